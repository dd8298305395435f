"""The table of scores: each bias with its errors and its verdict, or the reason for none."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from imb_fluxes.analyses.comparability import comparable, in_words, northern_month
from imb_fluxes.analyses.comparison import below, member_spread
from imb_fluxes.analyses.fluxes.ice_equivalent import ice_equivalent
from imb_fluxes.analyses.fluxes.scores import causes
from imb_fluxes.analyses.fluxes.scores.equal_ice import CONDUCTED, ice_effect
from imb_fluxes.analyses.fluxes.scores.pairs import Columns, Ensemble, Pairs
from imb_fluxes.analyses.fluxes.scores.sampling import STATE, SURFACE, AtBuoys
from imb_fluxes.analyses.fluxes.scores.sites import site_months
from imb_fluxes.buoys.method_error import method_error
from imb_fluxes.buoys.reference import in_region
from imb_fluxes.fluxes import SCORED, SEASONS
from imb_fluxes.physics.constants import ICE_CONDUCTIVITY, SNOW_CONDUCTIVITY
from imb_fluxes.regions import Region
from imb_fluxes.stats.calibrated import (
    FEWEST_YEARS,
    Variability,
    adjust_for_false_discovery,
    calibrated_test,
    persistence,
)
from imb_fluxes.stats.means import finite_mean

# The systematic errors are limits, and add up. The method's is an RMS, and twice that is a limit.
_ERRORS = {"buoy_uncertainty": 1, "method_error": 2, "weighting_error": 1}
# Melt opens the cover, so what is left of a model that has lost this share is its colder part.
_MUCH_OFF_PACK = 0.25
_COUNTS = [
    *("months", "years", "buoy_months", "site_months"),
    *("other_years", "off_pack", "fast_ice", "sparse_months"),
]
COLUMNS = [
    *("dataset", "region", "quantity", "season", "model", "buoys", "bias", "bias_low", "bias_high"),
    *("p", "significant", "note", "p_adjusted", "standard_error", "dof", "systematic_error"),
    *(*_ERRORS, "bias_at_equal_ice", "equal_ice_low", "equal_ice_high"),
    *(f"{side}_{name}" for name in STATE for side in ("model", "buoy")),
    *("ice_cm_per_year", "same_years", *_COUNTS, "members", "member_spread"),
    *causes.COLUMNS,
]


@dataclass(frozen=True)
class ScoreRules:
    level: float = 0.05
    include_fast_ice: bool = False
    #: Of ice and snow, for the scores at equal ice.
    conductivities: tuple[float, float] = (ICE_CONDUCTIVITY, SNOW_CONDUCTIVITY)


def score_table(
    models: Mapping[str, Sequence[AtBuoys]],
    reference: pd.DataFrame,
    regions: Mapping[str, Region],
    rules: ScoreRules,
) -> pd.DataFrame:
    """One row per dataset, region, quantity and season."""
    buoys = {name: column.to_numpy() for name, column in reference.select_dtypes("number").items()}
    # December belongs with the winter that follows it.
    buoys |= {"site": site_months(reference), "winter": buoys["year"] + (buoys["month"] == 12)}
    inside = {name: in_region(reference, region) for name, region in regions.items()}
    rows = []
    for label, members in models.items():
        scorers = [_Scorer(quantity, members, buoys, rules) for quantity in SCORED]
        for (name, region), scorer in product(regions.items(), scorers):
            keys = {"dataset": label, "region": name, "quantity": scorer.quantity}
            rows += [keys | row for row in scorer.seasons(name, region, inside[name])]
    columns = [*COLUMNS, "equal_ice_error", "equal_ice_dof", causes.SLAB_FLUX]
    return causes.with_causes(_judge(pd.DataFrame(rows, columns=columns), rules.level))[COLUMNS]


class _Scorer:
    """One quantity of one model."""

    def __init__(
        self, quantity: str, members: Sequence[AtBuoys], buoys: Columns, rules: ScoreRules
    ) -> None:
        self.quantity, self._buoys, self._rules = quantity, buoys, rules
        self._members = members = [member for member in members if quantity in member.values]
        if members:
            self._model = Ensemble.of(members, [m.values[quantity] for m in members])
            self._weighting = Ensemble.of(members, [m.weighting[quantity] for m in members])
            self._state = {
                name: Ensemble.of(members, [m.values.get(name) for m in members])
                for name in (*STATE, SURFACE)
            }

    def seasons(self, name: str, region: Region, inside: NDArray) -> Iterator[dict[str, Any]]:
        chosen = {season: self._choose(name, inside, months) for season, months in SEASONS.items()}
        # Model and buoys share a forced trend in the same years, so there it is no persistence.
        autocorrelation = {
            same: persistence((p.series(self._model) for p, _ in chosen.values() if p), same)
            for same in {pairs.same_years for pairs, _ in chosen.values() if pairs}
        }
        for season, (pairs, row) in chosen.items():
            if pairs:
                variability = pairs.variability(self._model, autocorrelation[pairs.same_years])
                row |= self._score(pairs, variability, region)
            yield {"season": season} | row

    def _choose(
        self, region: str, inside: NDArray, months: Sequence[int]
    ) -> tuple[Pairs | None, dict[str, Any]]:
        """The pairs to score, if any, with the note and the counts of what is left out."""
        buoys, quantity = self._buoys, self.quantity
        if not self._members:
            return None, {"note": "the model lacks a field that it needs; see the input audit"}
        if np.isnan(buoys[quantity]).all():
            return None, {"note": "the reference lacks it; 'imb-fluxes reference' makes a new one"}
        notes = {
            month: {n for m in self._members for n in m.notes.get((region, quantity, month), ())}
            for month in months
        }
        usable = [month for month in months if comparable(notes[month])]
        objections = in_words(n for month in months for n in notes[month] if n.rules_out)
        if not usable:
            return None, {"note": objections}

        rows = np.flatnonzero(inside & np.isin(buoys["month"], usable) & ~np.isnan(buoys[quantity]))
        fast = (buoys["fast_ice"][rows] == 1) & (not self._rules.include_fast_ice)
        pairs = Pairs.choose(buoys, rows := rows[~fast], self._model)
        outside = ~self._model.covers(buoys["year"][rows])
        other = int(outside.sum()) if pairs.same_years and pairs.rows.size else 0
        counts = {
            "fast_ice": np.count_nonzero(fast),
            "other_years": other,
            "off_pack": rows.size - other - pairs.rows.size,
        }
        if not pairs.rows.size:
            why = "the model has no pack ice at the buoys" if rows.size else "no buoy measured it"
            return None, counts | {"note": why}

        on_pack, pairs = pairs.rows.size, pairs.in_full_months()
        counts["sparse_months"] = on_pack - pairs.rows.size
        scored = [month for month in months if month in pairs.observed("month")]
        remarks = [in_words(note for month in scored for note in notes[month])]
        remarks += _remarks(quantity, pairs, self._model)
        if counts["off_pack"] > _MUCH_OFF_PACK * (placed := rows.size - other):
            remarks.append(f"the model has pack ice at {on_pack} of {placed} buoy-months")
        if len(scored) < len(months):
            only = f"{' and '.join(calendar.month_name[month] for month in scored)} only"
            few = "another month has too few years of pairs" * (len(scored) < len(usable))
            remarks.insert(0, f"{only}, since {' and '.join(filter(None, (objections, few)))}")
        return pairs, counts | {"months": len(scored), "note": "; ".join(filter(None, remarks))}

    def _score(self, pairs: Pairs, variability: Variability, region: Region) -> dict[str, Any]:
        quantity = self.quantity
        model, buoys = pairs.simulated(self._model), pairs.observed(quantity)
        months = [northern_month(month, region) for month in pairs.observed("month")]
        random_errors = pairs.observed(f"{quantity}_random_error")
        error, dof = pairs.error(model - buoys, variability, random_errors)
        by_member = finite_mean(pairs.members(self._model) - buoys, pairs.weights, axis=1)
        row = {
            "model": pairs.mean(model),
            "buoys": pairs.mean(buoys),
            "bias": pairs.mean(model - buoys),
            "standard_error": error,
            "dof": dof,
            # Each of these is the same for every buoy, so it does not average out.
            "buoy_uncertainty": pairs.mean(pairs.observed(f"{quantity}_uncertainty")),
            "method_error": pairs.mean(np.array([method_error(quantity, m) for m in months])),
            "weighting_error": abs(pairs.mean(pairs.simulated(self._weighting))),
            "same_years": pairs.same_years,
            "years": pairs.years,
            "buoy_months": pairs.rows.size,
            "site_months": np.unique(pairs.observed("site")).size,
            "members": np.count_nonzero(np.isfinite(by_member)),
            "member_spread": member_spread(by_member),
        }
        for name, values in self._state.items():
            row[f"model_{name}"] = pairs.mean(pairs.simulated(values))
            row[f"buoy_{name}"] = pairs.mean(pairs.observed(name))
        if quantity in CONDUCTED:
            row |= self._state_parts(pairs, variability)
            rest = (
                model - buoys - ice_effect(quantity, pairs, self._state, self._rules.conductivities)
            )
            if (known := np.isfinite(rest)).any():
                pairs, rest = pairs.where(known), rest[known]
                error, dof = pairs.error(rest, variability, random_errors[known])
                row |= {"bias_at_equal_ice": pairs.mean(rest)}
                row |= {"equal_ice_error": error, "equal_ice_dof": dof}
        return row

    def _state_parts(self, pairs: Pairs, variability: Variability) -> dict[str, float]:
        conductivities = self._rules.conductivities
        pairs, parts = causes.state_parts(self.quantity, pairs, self._state, conductivities)
        row = {causes.SLAB_FLUX: pairs.mean(parts.pop(causes.SLAB_FLUX))} if parts else {}
        for name, values in parts.items():
            row[f"from_{name}"] = pairs.mean(values)
            row[f"from_{name}_error"] = pairs.error(values, variability, 0 * values)[0]
        return row


def _remarks(quantity: str, pairs: Pairs, model: Ensemble) -> Iterator[str]:
    if not pairs.same_years:
        yield "too few years overlap, so all the buoys' years stand against all the model's"
    if pairs.years < FEWEST_YEARS:
        yield f"untested, with fewer than {FEWEST_YEARS} years of buoys"
    elif model.values[..., 0].size < 2:
        yield "untested, with one year of the model"
    if np.isnan(pairs.observed(f"{quantity}_uncertainty")).all():
        yield "the reference gives no uncertainty"


def _judge(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """Add the test, the intervals and the verdict."""
    bias, at_equal_ice = table["bias"], table["bias_at_equal_ice"]
    systematic = (table[list(_ERRORS)] * pd.Series(_ERRORS)).sum(axis=1, min_count=1)
    p, noise, _ = calibrated_test(bias, table["standard_error"], table["dof"], 0, level)
    _, equal_noise, _ = calibrated_test(
        at_equal_ice, table["equal_ice_error"], table["equal_ice_dof"], 0, level
    )
    reach, equal_reach = np.hypot(noise, systematic), np.hypot(equal_noise, systematic)
    # Within each model, so that its verdict does not depend on the company that it is in.
    adjusted = pd.Series(p).groupby(table["dataset"]).transform(adjust_for_false_discovery)
    warming = bias.where(table["quantity"] != "basal_growth", -bias)
    return table.assign(
        bias_low=bias - reach,
        bias_high=bias + reach,
        p=p,
        p_adjusted=adjusted,
        significant=below(adjusted, level) & below(reach - bias.abs(), 0),
        systematic_error=systematic,
        equal_ice_low=at_equal_ice - equal_reach,
        equal_ice_high=at_equal_ice + equal_reach,
        ice_cm_per_year=ice_equivalent(warming, table["months"]),
    ).astype(dict.fromkeys([*_COUNTS, "members"], "Int64") | {"same_years": "boolean"})
