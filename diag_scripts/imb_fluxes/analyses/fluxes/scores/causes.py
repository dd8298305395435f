"""Each score of conduction or growth as the sum of its causes, and the likeliest of them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from imb_fluxes.analyses import causes
from imb_fluxes.analyses.causes import STATE_PARTS
from imb_fluxes.analyses.fluxes.scores.equal_ice import CONDUCTED
from imb_fluxes.analyses.fluxes.scores.pairs import Ensemble, Pairs
from imb_fluxes.analyses.fluxes.scores.sampling import SURFACE
from imb_fluxes.physics import slab
from imb_fluxes.stats.means import finite_mean
from imb_fluxes.stats.shapley import shares

_PARTS = [
    f"from_{name}" for name in (*STATE_PARTS, "conductance", "heat_storage", "ocean_heat", "rest")
]
COLUMNS = [
    *(f"model_{SURFACE}", f"buoy_{SURFACE}", *_PARTS),
    *(f"from_{name}_error" for name in STATE_PARTS),
    "cause",
]
#: For `with_causes` alone: the flux of the slab that has the model's state.
SLAB_FLUX = "slab_flux"
_WEATHER_OR_PHYSICS = "weather_or_conductance"
_WEAKEST = 3.0  # W m-2: a smaller loss at the top says nothing of the conductance
_LEAST_KNOWN = 0.75  # of a score's weight


def state_parts(
    quantity: str, pairs: Pairs, state: Mapping[str, Ensemble], conductivities: tuple[float, float]
) -> tuple[Pairs, dict[str, NDArray]]:
    """By pair, what each of `STATE_PARTS` adds to the buoys' flux, and `SLAB_FLUX`.

    The slab follows Fourier's law where both sides have a cold surface. Otherwise it keeps its
    forcing, as the scores at equal ice do, and the surface has no part.
    """
    column, sign = CONDUCTED[quantity]
    for parts in (list(STATE_PARTS), [name for name in STATE_PARTS if name != SURFACE]):
        known = np.isfinite(pairs.observed(column))
        for name in map(STATE_PARTS.__getitem__, parts):
            known &= np.isfinite(pairs.simulated(state[name]) + pairs.observed(name))
        if pairs.weights[known].sum() < _LEAST_KNOWN:
            continue
        used = pairs.where(known)
        seen = min(used.mean(used.observed(column)), 0)
        coldness = slab.BASE_TEMPERATURE - used.mean(used.observed(SURFACE))
        # Autumn's cold has hardly reached the base: its parts are then small, and that is right.
        strong = seen < -_WEAKEST or column != "top_conduction"
        if strong and (SURFACE not in parts or coldness > slab.LEAST_DIFFERENCE):
            found = _shared_out(used, state, parts, conductivities)
            return used, {name: sign * seen * values for name, values in found.items()}
    return pairs, {}


def _shared_out(
    pairs: Pairs,
    state: Mapping[str, Ensemble],
    parts: list[str],
    conductivities: tuple[float, float],
) -> dict[str, NDArray]:
    """In units of the mean flux of the slab that has the buoys' state."""
    own = {part: pairs.members(state[STATE_PARTS[part]]) for part in parts}

    def flux(models: frozenset[str]) -> NDArray:
        chosen = {p: own[p] if p in models else pairs.observed(STATE_PARTS[p])[None] for p in parts}
        lengths = (np.maximum(chosen[part], 0) for part in ("thickness", "snow"))
        resistance = slab.insulance(next(lengths), next(lengths), *conductivities)
        if SURFACE not in parts:
            return finite_mean(slab.transmission(resistance, slab.SURFACE_FEEDBACK), axis=0)
        across = chosen[SURFACE] - slab.BASE_TEMPERATURE
        return finite_mean(across * slab.conductance(resistance), axis=0)

    unit = pairs.mean(flux(frozenset()))
    found = shares(flux, parts) | {SLAB_FLUX: flux(frozenset(parts))}
    return {name: values / unit for name, values in found.items()}


def with_causes(table: pd.DataFrame) -> pd.DataFrame:
    """Add the parts that rest on other scores, and the ``cause`` of each significant one."""
    keys = ["dataset", "region", "season"]
    of_state = table[_PARTS[: len(STATE_PARTS)]].sum(axis=1, min_count=1)

    def that_of(quantity: str, values: pd.Series) -> pd.Series:
        chosen = table[keys].assign(value=values)[table["quantity"] == quantity]
        return table[keys].merge(chosen, "left", keys)["value"].set_axis(table.index)

    # A cover that conducts a tenth too well at the top does so at the base too.
    excess = that_of("top_conduction", (table["bias"] - of_state) / table[SLAB_FLUX])
    conductance = excess * table[SLAB_FLUX]
    # What reaches the base otherwise than it left the top was stored on the way.
    stored = that_of("conduction_at_base", table["bias"] - of_state - conductance)
    table = table.assign(
        from_conductance=conductance,
        from_heat_storage=stored
        * table["quantity"].map({"conduction_at_base": 1, "basal_growth": -1}),
        from_ocean_heat=-that_of("ocean_heat", table["bias"]).where(
            table["quantity"] == "basal_growth"
        ),
    )
    table["from_rest"] = table["bias"] - table[_PARTS[:-1]].sum(axis=1, min_count=1)
    cause = pd.Series([_cause(row) for row in table.to_dict("records")], table.index, object)
    return table.assign(cause=cause.where(table["significant"].fillna(False), ""))


def _cause(row: Mapping) -> str:
    # What is not due to the state is as uncertain as the score itself.
    doubt = {f"{name}_error": row["standard_error"] for name in _PARTS[len(STATE_PARTS) :]}
    warmer = row[f"model_{SURFACE}"] - row[f"buoy_{SURFACE}"]
    cause = causes.likeliest(doubt | dict(row), _PARTS, warmer).removeprefix("from_")
    if cause == "conductance" and np.isnan(row[f"from_{SURFACE}"]):
        return _WEATHER_OR_PHYSICS
    return "" if cause == "rest" else cause


def cause_in_words(row: pd.Series) -> str:
    cause = row["cause"]
    if not cause:
        return f"{causes.NO_CAUSE}."
    size = row["from_conductance" if cause == _WEATHER_OR_PHYSICS else f"from_{cause}"]
    if cause in STATE_PARTS:
        name = STATE_PARTS[cause]
        words = causes.state_in_words(cause, row[f"model_{name}"] - row[f"buoy_{name}"])
    else:
        too_well = CONDUCTED[row["quantity"]][1] * size < 0
        words = {
            "conductance": causes.conductance_in_words(too_well),
            _WEATHER_OR_PHYSICS: causes.WEATHER_OR_PHYSICS,
            "ocean_heat": f"its ocean gives the ice too {'much' if size < 0 else 'little'} heat",
            "heat_storage": "its snow and ice store heat otherwise than the buoys'",
        }[cause]
    return causes.cause_sentence(words, size)
