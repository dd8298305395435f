"""Models against the buoys' ocean heat flux, and what lies behind their differences."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from imb_fluxes.regions import Region
from imb_fluxes.report.dataset_lines import (
    buoy_band,
    dataset_legend,
    datasets_of,
    draw_datasets,
)
from imb_fluxes.report.field_map import draw_field, no_data_key
from imb_fluxes.report.polar import outline_region, polar_axes, project
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    FLUX_UNIT_LABEL,
    SEQUENTIAL,
    UNLIKE,
    colour,
    legend_below,
    line_style,
    month_axis,
    new_figure,
    note_missing,
    plain,
)

type Labels = Mapping[str, str]

# Column: the label of its axis.
_CYCLES = {
    "model_mean": f"Ocean heat flux\n({FLUX_UNIT_LABEL} of ice)",
    "bulk_flux": f"Bulk flux\n({FLUX_UNIT_LABEL} of ice)",
    "thermal_driving": "Water above\nfreezing (K)",
    "solar_input_per_ice": f"Sunlight into open water\n({FLUX_UNIT_LABEL} of ice)",
}
_PARTS = {"ocean_part": "Water and drift", "exchange_part": "Strength of the exchange"}
_MAPS_IN_A_ROW = 4
_REGIONAL: dict[str, Any] = {"c": colour(0), "marker": "d", "ms": 4, "ls": ""}


def _width(regions: Labels) -> float:
    return max(3.1 * len(regions), 6.5)


def marked_names(table: pd.DataFrame) -> dict[str, str]:
    """Each dataset's name, which says so if any of its rows is not `comparable`."""
    like = table.groupby("dataset", sort=False)["comparable"].all()
    return {str(name): f"{name}{'' if ok else f' ({UNLIKE.lower()})'}" for name, ok in like.items()}


def cycles_figure(monthly: pd.DataFrame, regions: Labels) -> Figure:
    """A column for each region; a row for the flux, and for each driver that some model has."""
    shown = [name for name in _CYCLES if name == "model_mean" or monthly[name].notna().any()]
    datasets, figure = datasets_of(monthly), new_figure(_width(regions), 0.8 + 2.2 * len(shown))
    grid = figure.subplots(len(shown), len(regions), squeeze=False, sharex=True)
    for column, (region, label) in zip(grid.T, regions.items(), strict=True):
        rows = monthly[monthly["region"] == region]
        for axes, name in zip(column, shown, strict=True):
            if name in ("model_mean", "bulk_flux"):
                entries = buoy_band(axes, rows)
            draw_datasets(axes, rows, datasets, "month", name)
        column[0].set_title(plain(label), fontsize=11)
        month_axis(column[-1])
    for axes, name in zip(grid[:, 0], shown, strict=True):
        axes.set_ylabel(_CYCLES[name])
    dataset_legend(figure, list(marked_names(monthly).values()), entries)
    return figure


def bias_figure(seasonal: pd.DataFrame, regions: Labels, seasons: Labels) -> Figure:
    """Each bias with its confidence interval, over bars for its two parts."""
    datasets = datasets_of(seasonal)
    height = 0.4 + len(seasons) * (0.9 + 0.33 * len(datasets))
    figure = new_figure(1.5 + _width(regions), height)
    grid = figure.subplots(len(seasons), len(regions), squeeze=False, sharey=True)
    panels = seasonal.groupby(["season", "region"])
    for row, (season, months) in zip(grid, seasons.items(), strict=True):
        for axes, (region, label) in zip(row, regions.items(), strict=True):
            rows = panels.get_group((season, region))
            _draw_biases(axes, rows)
            buoys = rows["imb_mean"].iloc[0]
            observed = f" (buoys: {buoys:.1f})" if pd.notna(buoys) else ""
            axes.set_title(f"{plain(label)}\n{months}{observed}", fontsize=9)
    grid[0, 0].set_yticks(range(len(datasets)), [plain(name) for name in datasets])
    grid[0, 0].set_ylim(len(datasets) - 0.5, -0.5)
    for axes in grid[-1]:
        axes.set_xlabel(f"Model minus buoys ({FLUX_UNIT_LABEL})")
    dot: dict[str, Any] = {"c": BUOY_COLOUR, "marker": "o"}
    handles: list = [
        Line2D([], [], label="At the buoys' places, with interval: significant", **dot)
    ]
    handles += [Line2D([], [], mfc="white", label="Not significant, or untested", **dot)]
    handles += [Line2D([], [], label="Over the whole region", **_REGIONAL)]
    if seasonal["exchange_part"].notna().any():
        handles += [Patch(color=colour(4 + i), label=n) for i, n in enumerate(_PARTS.values())]
    legend_below(figure, handles)
    return figure


def _draw_biases(axes: Axes, rows: pd.DataFrame) -> None:
    place = np.arange(len(rows))
    axes.use_sticky_edges = False
    axes.axvline(0, c="0.4", lw=0.8)
    if rows["bias"].isna().all():
        note_missing(axes, "not compared")
        return
    for index, name in enumerate(_PARTS):
        part = rows[name].where(rows["bias"].notna()).fillna(0)
        axes.barh(place + 0.4 * index - 0.2, part, 0.34, color=colour(4 + index))
    axes.hlines(place, rows["bias_low"], rows["bias_high"], color=BUOY_COLOUR, lw=1.2)
    faces = np.where(rows["significant_calibrated"].fillna(False), BUOY_COLOUR, "#FFFFFF")
    like = rows["comparable"]
    axes.plot(rows["bias"].where(like), place, **_REGIONAL)
    axes.scatter(rows["tested_bias"].where(like), place, 28, faces, ec=BUOY_COLOUR, zorder=3)
    for absent, text in ((rows["bias"].isna() & like, "missing"), (~like, UNLIKE.lower())):
        for row in place[absent]:
            style: dict[str, Any] = {"color": "0.4", "fontsize": 8, "backgroundcolor": "white"}
            axes.text(
                0.5,
                row,
                text,
                ha="center",
                va="center",
                transform=axes.get_yaxis_transform(),
                **style,
            )


def exchange_figure(rows: pd.DataFrame, regions: Labels, season: str) -> Figure:
    """Each model's flux against its bulk flux, in one season."""
    datasets, figure = list(marked_names(rows).values()), new_figure(_width(regions), 3.5)
    rows = rows.assign(model_mean=rows["model_mean"].where(rows["comparable"]))
    grid = figure.subplots(1, len(regions), squeeze=False)[0]
    for axes, (region, label) in zip(grid, regions.items(), strict=True):
        inside = rows[rows["region"] == region]
        for index, row in enumerate(inside.itertuples()):
            axes.plot(row.bulk_flux, row.model_mean, **line_style(index) | {"markersize": 7})
        fluxes = inside[["bulk_flux", "model_mean", "imb_mean"]].to_numpy(float)
        limits = np.nanmin(fluxes, initial=0), 1.15 * np.nanmax(fluxes, initial=1)
        (same,) = axes.plot(limits, limits, c="0.5", ls="--", lw=1, label="Observed coefficient")
        buoys = axes.axhline(inside["imb_mean"].iloc[0], c=BUOY_COLOUR, lw=1.5, label="Buoys")
        axes.set(xlim=limits, ylim=limits, xlabel=f"Bulk flux ({FLUX_UNIT_LABEL})")
        axes.set_title(f"{plain(label)}, {season}", fontsize=10)
    grid[0].set_ylabel(f"Ocean heat flux ({FLUX_UNIT_LABEL})")
    dataset_legend(figure, datasets, [buoys, same])
    return figure


def summer_maps(
    fields: Mapping[str, xr.DataArray],
    intervals: pd.DataFrame,
    regions: Mapping[str, Region],
    season: str,
    edge_latitude: float,
) -> Figure:
    """Each model's mean flux, and last the buoys' intervals, all on one scale."""
    columns = min(len(fields) + 1, _MAPS_IN_A_ROW)
    rows, north = -(-(len(fields) + 1) // columns), edge_latitude > 0
    figure = new_figure(0.9 + 3.2 * columns, 3.5 * rows)
    panels = [
        polar_axes(figure, rows, columns, place + 1, edge_latitude=edge_latitude)
        for place in range(len(fields) + 1)
    ]
    # The ice edge's hundreds of W m-2 would hide the pack, where the buoys are.
    typical = [np.nanquantile(np.append(field, 0), 0.75) for field in fields.values()]
    highest = np.nanmax([intervals["ocean_heat"].quantile(0.95), np.median(typical), 1])
    scale: dict[str, Any] = {"cmap": SEQUENTIAL, "vmin": 0, "vmax": highest}
    for axes, (label, field) in zip(panels, fields.items(), strict=False):
        image = draw_field(axes, field.lat.values, field.lon.values, field.values, north, **scale)
        axes.set_title(fill(plain(label), 28), fontsize=10)
    dots = project(intervals["lat"], intervals["lon"], north)
    panels[-1].scatter(*dots, c=intervals["ocean_heat"], s=9, lw=0, zorder=3, **scale)
    panels[-1].set_title("Buoys, 10-day intervals", fontsize=10)
    for axes in panels:
        for region in regions.values():
            outline_region(axes, region, c=colour(5), lw=0.8, label="Regions")
    label = f"Ocean heat flux, {season} ({FLUX_UNIT_LABEL} of ice)"
    figure.colorbar(image, ax=panels, shrink=0.9 / rows**0.5, extend="both", label=label)
    legend_below(figure, [no_data_key("Too little ice, or no buoy")])
    return figure
