"""The maps of the budget as files and figures."""

import calendar
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from imb_fluxes.analyses.mass_budget.gridded import MAPS
from imb_fluxes.analyses.mass_budget.map_figure import budget_maps
from imb_fluxes.analyses.mass_budget.terms import EITHER_WAY
from imb_fluxes.files.output import file_stem
from imb_fluxes.report.report import Report

_SCALE_QUANTILE = 0.98  # a few cells at the ice edge would otherwise take the whole scale


def add_maps(
    report: Report,
    means: Mapping[str, xr.Dataset],
    changes: Mapping[str, xr.Dataset],
    reference_run: str,
    months: Sequence[int],
    edge: float,
) -> None:
    """Every figure of a kind has the same colour scales, so that models can be compared."""
    period = ", ".join(calendar.month_abbr[m] for m in months) if len(months) < 12 else "the year"
    about = (
        f"mean over {period}, per unit cell area, in ice of 917 kg m-3. Melt and sublimation are "
        "positive for a loss of ice, growth and dynamics for a gain."
    )
    colours = "A bar marked 'Gain' has the sign of the change in ice, whatever the file's."
    limits = _limits(means.values(), EITHER_WAY)
    for label, maps in means.items():
        stem, caption = f"maps_{file_stem(label)}", f"The budget terms of {label}: {about}"
        report.netcdf(stem, maps, caption, [label])
        figure = partial(budget_maps, maps, limits, f"{label}, mean over {period}", edge)
        report.figure(stem, figure, f"{caption} {colours} Numbers: {stem}.nc.", [label])

    limits = _limits(changes.values(), list(MAPS))
    for label, maps in changes.items():
        stem, title = f"difference_{file_stem(label)}", f"{label} minus {reference_run}"
        report.netcdf(stem, maps, f"{title}: {about}", [label, reference_run])
        figure = partial(budget_maps, maps, limits, f"{title}, mean over {period}", edge)
        report.figure(
            stem, figure, f"{title}: {about} {colours} Numbers: {stem}.nc.", [label, reference_run]
        )
    if apart := [label for label in means if label not in (*changes, reference_run)]:
        note = f"None for {', '.join(apart)}: not on the grid of {reference_run}."
        report.section("Difference maps", [note, "Nothing is regridded."])


def _limits(sets: Iterable[xr.Dataset], signed: Sequence[str]) -> dict[str, tuple[float, float]]:
    sets, limits = list(sets), {}
    for name in MAPS:
        sizes = np.abs(np.concatenate([[0], *(maps[name].values.ravel() for maps in sets)]))
        sizes = sizes[sizes > 0]
        high = float(f"{np.quantile(sizes, _SCALE_QUANTILE):.2g}") if sizes.size else 1.0
        limits[name] = (-high if name in signed else 0.0, high)
    return limits
