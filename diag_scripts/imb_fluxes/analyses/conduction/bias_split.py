"""A model's conduction bias as what its ice, its snow and its surface explain, and the rest.

The model is a slab, into which the buoys' state is put in place of its own, month by month. With
both sides' surface temperatures its flux follows Fourier's law. Without them its forcing is kept,
and its flux is that times `slab.transmission`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from imb_fluxes.analyses.causes import STATE_PARTS, likeliest
from imb_fluxes.analyses.conduction.pooling import (
    MergesByField,
    PairSums,
    length_summary,
    typical_lengths,
)
from imb_fluxes.analyses.conduction.samples import CONDUCTION
from imb_fluxes.analyses.options import conductivities
from imb_fluxes.physics import slab
from imb_fluxes.stats.calibrated import FEWEST_YEARS
from imb_fluxes.stats.means import finite_mean
from imb_fluxes.stats.shapley import shares
from imb_fluxes.stats.summary import Summary

_SURFACE = "surface_temperature"
PARTS = ("bias", "thickness", "snow", "rest", _SURFACE)
_STATE = ["ice_thickness", "snow_depth"]
_MEANS = [f"{side}_{name}" for name in ("mean", *_STATE, _SURFACE) for side in ("model", "imb")]
# Those of the surface come last, for whoever reads the columns by position.
_COLUMNS = sorted(
    [
        *("dataset", "region", "flux", *PARTS, *(f"{part}_error" for part in PARTS)),
        *(*_MEANS, "months", "imb_n", "imb_winters", "note"),
    ],
    key=lambda name: _SURFACE in name,
)
_MOST_WITHOUT_SURFACE = 0.05  # of a model's samples


@dataclass(frozen=True)
class Slab:
    """A dataset's conductivities, and the surface feedback."""

    ice_conductivity: float
    snow_conductivity: float
    feedback: float

    @classmethod
    def of(cls, options: Mapping[str, Any], facets: Mapping[str, Any] | None = None) -> "Slab":
        """As the options have it, unless a dataset line says otherwise."""
        return cls(*conductivities(facets or {}, options), options["surface_feedback"])

    def insulance(self, thickness: ArrayLike, snow: ArrayLike) -> NDArray:
        return slab.insulance(thickness, snow, self.ice_conductivity, self.snow_conductivity)

    def transmission(self, thickness: ArrayLike, snow: ArrayLike) -> NDArray:
        return slab.transmission(self.insulance(thickness, snow), self.feedback)

    def conductance(self, thickness: ArrayLike, snow: ArrayLike) -> NDArray:
        return slab.conductance(self.insulance(thickness, snow))


@dataclass(frozen=True)
class MonthState(MergesByField):
    """A model's samples in one region and calendar month."""

    transmission_and_flux: PairSums
    conductance_and_surface: PairSums
    thickness: Summary
    snow: Summary

    @property
    def surface(self) -> float:
        """Its mean, weighted by conductance as the flux is; NaN if too many samples lack it."""
        known, sums = self.conductance_and_surface.count, self.conductance_and_surface.sums
        if known < (1 - _MOST_WITHOUT_SURFACE) * self.transmission_and_flux.count:
            return nan
        return float(sums[1, 2] / sums[0, 1])


type States = dict[tuple[str, str, int], MonthState]  # region, flux, month


def month_states(samples: pd.DataFrame, region: str, column: Slab) -> States:
    states = {}
    for flux in CONDUCTION:
        needed = [flux, *_STATE, "weight", "month"]
        complete = samples.reindex(columns=[*needed, _SURFACE]).dropna(subset=needed)
        for month, rows in complete.groupby("month"):
            thickness, snow, weight = (rows[name] for name in (*_STATE, "weight"))
            states[region, flux, month] = MonthState(
                PairSums.of(column.transmission(thickness, snow), rows[flux], weight),
                PairSums.of(column.conductance(thickness, snow), rows[_SURFACE], weight),
                length_summary(thickness, weight),
                length_summary(snow, weight),
            )
    return states


def _surface_of(buoys: pd.DataFrame, column: Slab) -> float:
    """As `MonthState.surface`."""
    conductance = column.conductance(*buoys[_STATE].to_numpy(float).T)
    return float(finite_mean(buoys[_SURFACE].to_numpy(float), conductance))


def _splitter(
    state: MonthState, buoys: pd.DataFrame, flux: str, column: Slab, by_surface: bool
) -> Callable[[NDArray], list[float]]:
    """A function from a choice of one month's buoy rows to the `PARTS`."""
    response, model_mean = state.transmission_and_flux.means
    law = column.conductance if by_surface else column.transmission
    drive = model_mean / (state.conductance_and_surface.means[0] if by_surface else response)
    own = typical_lengths(state.thickness), typical_lengths(state.snow)
    seen, seen_thickness, seen_snow = buoys[[flux, *_STATE]].to_numpy(float).T
    # By whether the thickness, and whether the snow, is the model's.
    fluxes = {
        (own_ice, own_snow): drive * law(thickness[:, None], snow)
        for own_ice, thickness in ((False, seen_thickness), (True, own[0]))
        for own_snow, snow in ((False, seen_snow), (True, own[1]))
    }

    def split(chosen: NDArray) -> list[float]:
        seen_drive = 1.0
        if by_surface:
            surface = _surface_of(buoys[chosen], column)
            surface = surface if np.isfinite(surface) else _surface_of(buoys, column)
            seen_drive = (surface - slab.BASE_TEMPERATURE) / (state.surface - slab.BASE_TEMPERATURE)

        def mean_flux(models: frozenset[str]) -> float:
            own_ice, own_snow = "thickness" in models, "snow" in models
            values = fluxes[own_ice, own_snow]
            values = values if own_ice else values[chosen]
            values = values if own_snow else values[:, chosen]
            return float(values.mean()) * (1 if _SURFACE in models else seen_drive)

        parts, bias = shares(mean_flux, list(STATE_PARTS)), model_mean - seen[chosen].mean()
        parts |= {"bias": bias, "rest": bias - sum(parts.values())}
        return [parts[name] if by_surface or name != _SURFACE else nan for name in PARTS]

    return split


def split_bias(
    states: Mapping[int, MonthState], buoys: pd.DataFrame, flux: str, column: Slab
) -> dict[str, float] | None:
    """Means over the calendar months that both have; None if there are none."""
    buoys = buoys[buoys["month"].isin(list(states))].dropna(subset=[flux, *_STATE])
    if buoys.empty:
        return None
    buoys = buoys.reindex(columns=[flux, *_STATE, _SURFACE, "month", "winter"])
    winters, months = buoys["winter"].unique(), dict(list(buoys.groupby("month")))
    surfaces = np.array([[states[m].surface, _surface_of(r, column)] for m, r in months.items()])
    by_surface = bool((surfaces < slab.BASE_TEMPERATURE - slab.LEAST_DIFFERENCE).all())
    parts, means = [], []
    for month, rows in months.items():
        state, winter = states[month], rows["winter"].to_numpy()
        split = _splitter(state, rows, flux, column, by_surface)
        # First with every buoy-month, then without each winter unless that leaves none.
        choices = [np.ones(len(rows), bool), *(winter != left_out for left_out in winters)]
        parts.append([split(chosen if chosen.any() else choices[0]) for chosen in choices])
        lengths = (typical_lengths(summary).mean() for summary in (state.thickness, state.snow))
        model = [state.transmission_and_flux.means[1], *lengths]
        means.append(np.column_stack([model, rows[[flux, *_STATE]].mean()]).ravel())
    whole, *jackknife = np.mean(parts, axis=0)
    errors = np.std(jackknife, axis=0) * np.sqrt(winters.size - 1)
    if buoys.groupby("month")["winter"].nunique().min() < FEWEST_YEARS:
        errors[:] = nan
    return (
        dict(zip(PARTS, whole, strict=True))
        | {f"{part}_error": error for part, error in zip(PARTS, errors, strict=True)}
        | dict(zip(_MEANS, np.hstack([means, surfaces]).mean(axis=0), strict=True))
        | {"months": len(parts), "imb_n": len(buoys), "imb_winters": winters.size}
    )


def split_table(
    models: Mapping[str, States], buoys: Mapping[str, pd.DataFrame], columns: Mapping[str, Slab]
) -> pd.DataFrame:
    """``buoys`` are by region, and ``columns`` by model."""
    rows = []
    for label, states in models.items():
        for region, observed in buoys.items():
            for flux in CONDUCTION:
                months = {key[2]: s for key, s in states.items() if key[:2] == (region, flux)}
                if split := split_bias(months, observed, flux, columns[label]):
                    rows.append({"dataset": label, "region": region, "flux": flux} | split)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table["note"] = [_why_no_surface(row) for row in rows]
    warmer = table[f"model_{_SURFACE}"] - table[f"imb_{_SURFACE}"]
    return table.assign(
        cause=[likeliest(r, PARTS[1:], k) for r, k in zip(rows, warmer, strict=True)]
    )


def _why_no_surface(row: Mapping) -> str:
    if np.isfinite(row[_SURFACE]):
        return ""
    why = "the surface is too warm in some month to be set apart"
    for side, name in (("imb", "the buoys lack"), ("model", "the model lacks")):
        why = f"{name} the surface temperature" if np.isnan(row[f"{side}_{_SURFACE}"]) else why
    return f"{why}, so the rest holds the weather too"
