"""The seasonal cycle and the maps of the buoys' ocean heat flux."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure

from imb_fluxes.buoys.ocean import ALL
from imb_fluxes.buoys.ocean.store import middle
from imb_fluxes.regions import Region
from imb_fluxes.report.polar import outline_region, polar_axes, project
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    FLUX_UNIT_LABEL,
    SEQUENTIAL,
    date_axis,
    legend_below,
    line_style,
    month_axis,
    new_figure,
    plain,
    with_letters,
)

_MAP_TICKS = (-2, 0, 2, 5, 10, 20, 50)
_TERMS = {
    "latent": "Latent (+ melting)",
    "sensible": "Sensible (+ warming)",
    "conductive": "Conductive (+ downward)",
}


def _draw_terms(axes: Axes, x: pd.Series, rows: pd.DataFrame, flux: str) -> None:
    axes.axhline(0, color="0.6", lw=0.6)
    for index, (term, label) in enumerate(_TERMS.items()):
        axes.plot(x, rows[term], lw=1, label=label, **line_style(index))
    axes.plot(x, rows[flux], "o-", color=BUOY_COLOUR, lw=2, ms=4, label="Ocean heat flux")
    axes.set_ylabel(f"Flux ({FLUX_UNIT_LABEL})")


def series_figure(intervals: pd.DataFrame) -> Figure:
    """One buoy's heat balance at the base (Lin and Zhao, 2019, figure 3)."""
    figure = new_figure(8, 3.4)
    axes, time = figure.subplots(), middle(intervals)
    _draw_terms(axes, time, intervals, "ocean_heat")
    flux, error = intervals["ocean_heat"], intervals["uncertainty"]
    axes.vlines(time, flux - error, flux + error, BUOY_COLOUR, lw=0.8, label="Its uncertainty")
    gaps = [(row.start, row.end - row.start) for row in intervals[flux.isna()].itertuples()]
    if gaps:
        label, across = "No flux: see the table's flag", axes.get_xaxis_transform()
        axes.broken_barh(gaps, (0, 1), color="0.92", lw=0, zorder=0, label=label, transform=across)
    axes.set_title(
        f"{plain(intervals['buoy'].iloc[0])}: latent + sensible \N{MINUS SIGN} conductive"
    )
    date_axis(axes)
    legend_below(figure)
    return figure


def cycle_figure(cycle: pd.DataFrame, areas: Mapping[str, Region]) -> Figure:
    """A panel for each area of a `seasonal_cycle` table that has a flux, and one for all."""
    counts = cycle.groupby("area", sort=False)["n"].sum()
    shown = [area for area in areas if counts[area]]
    # With every interval in one area, the panel for all would repeat that area's.
    shown += [ALL] * (counts[ALL] not in set(counts[shown]))
    rows, columns = (2, 2) if len(shown) == 4 else (1, len(shown))
    figure = new_figure(max(4.3 * columns, 6.5), 3.2 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, area in zip(panels, shown, strict=True):
        inside = cycle[cycle["area"] == area]
        month, mean, std = inside["month"], inside["mean"], inside["std"]
        _draw_terms(axes, month, inside, "mean")
        axes.fill_between(
            month, mean - std, mean + std, color="0.88", label="± 1 standard deviation"
        )
        name = areas[area].label if area in areas else "All buoys"
        axes.set_title(f"{name} ({counts[area]} intervals)", fontsize=10)
        month_axis(axes)
        axes.label_outer()
    if empty := [region.label for area, region in areas.items() if area not in shown]:
        figure.suptitle(f"No flux in: {', '.join(empty)}", fontsize=9, color="0.35")
    legend_below(figure)
    return with_letters(figure)


def map_figure(seasons: Mapping[str, pd.DataFrame], areas: Mapping[str, Region]) -> Figure:
    """One map per titled table of intervals, all on one scale, with the outlines of the areas."""
    figure = new_figure(3.2 * len(seasons) + 0.8, 3.7)
    # Stretched near zero, where the whole winter lies.
    scale = AsinhNorm(linear_width=4, vmin=_MAP_TICKS[0], vmax=_MAP_TICKS[-1])
    for position, (title, intervals) in enumerate(seasons.items(), start=1):
        axes = polar_axes(figure, 1, len(seasons), position, edge_latitude=68)
        for area, dashes in zip(areas.values(), ("--", "-", ":"), strict=True):
            outline_region(axes, area, color=BUOY_COLOUR, ls=dashes, lw=1, label=area.label)
        ordered = intervals.sort_values("ocean_heat")
        places = project(ordered["lat"], ordered["lon"])
        dots = axes.scatter(
            *places, 10, ordered["ocean_heat"], cmap=SEQUENTIAL, norm=scale, zorder=5
        )
        axes.set_title(f"{title} ({len(intervals)})", fontsize=10)
    label = f"Ocean heat flux ({FLUX_UNIT_LABEL})"
    bar = figure.colorbar(dots, ax=figure.axes, shrink=0.85, pad=0.02, extend="both", label=label)
    bar.set_ticks(
        _MAP_TICKS, labels=[f"{tick}".replace("-", "\N{MINUS SIGN}") for tick in _MAP_TICKS]
    )
    bar.minorticks_off()
    figure.suptitle("10-day intervals, with their number in brackets", fontsize=10)
    legend_below(figure)
    return with_letters(figure)
