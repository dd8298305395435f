"""The figures of the Heat Conduction Index."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from imb_fluxes.report.field_map import draw_field, index_ends, index_limits, no_data_key
from imb_fluxes.report.panels import Styles, add_legend, by_dataset
from imb_fluxes.report.polar import polar_axes, project
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    DIVERGING,
    SEQUENTIAL,
    SIDE_PANEL,
    colour,
    legend_below,
    new_figure,
    plain,
)

type Field = tuple[NDArray, NDArray, NDArray]  # latitude, longitude, value

_INDEX = "Heat Conduction Index (dimensionless)"
_MOST_COLUMNS = 4
_MAP_EDGES = (50, 65)  # degrees: a map reaches just beyond the ice, within these


def _layout(count: int, size: float, most: int = _MOST_COLUMNS) -> tuple[Figure, int, int]:
    rows = ceil(count / most)
    columns = ceil(count / rows)
    size *= 1.5 if count == 1 else 1
    return new_figure(size * columns + 1.2, size * rows + 0.8), rows, columns


def _maps(
    fields: Mapping[str, Field], sign: int, title: str, label: str, **scale: Any
) -> tuple[Figure, list[Axes]]:
    reach = min(
        np.min(sign * lat, where=np.isfinite(values) & (sign * lat > 0), initial=90)
        for lat, _, values in fields.values()
    )
    edge = sign * float(np.clip(reach - 3, *_MAP_EDGES))
    figure, rows, columns = _layout(len(fields), 3.3)
    panels = []
    for number, (name, field) in enumerate(fields.items(), 1):
        panels.append(axes := polar_axes(figure, rows, columns, number, edge_latitude=edge))
        image = draw_field(axes, *field, sign > 0, **scale)
        axes.set_title(plain(name), fontsize=10)
    ends = "both" if scale["vmin"] < 0 else index_ends((scale["vmin"], scale["vmax"]))
    figure.colorbar(image, ax=panels, shrink=0.85 / rows**0.5, label=label, extend=ends)
    figure.suptitle(plain(title))
    return figure, panels


def index_maps(fields: Mapping[str, Field], sign: int, title: str, sites: pd.DataFrame) -> Figure:
    """One hemisphere (``sign`` 1 or -1) of each model, with crosses at the sites."""
    low, high = index_limits(values[sign * lat > 0] for lat, _, values in fields.values())
    figure, panels = _maps(fields, sign, title, _INDEX, cmap=SEQUENTIAL, vmin=low, vmax=high)
    sites = sites[sign * sites["lat"] > 0]
    for axes in panels:
        places = project(sites["lat"], sites["lon"], sign > 0)
        axes.plot(
            *places,
            "X",
            c="white",
            mec="black",
            mew=0.6,
            ms=7,
            zorder=3,
            label="Site" * (len(sites) > 0),
        )
    legend_below(figure, [no_data_key("Too little ice")])
    return figure


def difference_maps(fields: Mapping[str, Field], sign: int, title: str) -> Figure:
    sizes = np.concatenate([np.abs(values[sign * lat > 0]) for lat, _, values in fields.values()])
    limit = max(float(np.nanquantile(sizes, 0.99)), 0.01)
    label = "Difference in the index (dimensionless)"
    figure, panels = _maps(fields, sign, title, label, cmap=DIVERGING, vmin=-limit, vmax=limit)
    for axes in panels:
        # No difference is white, so no data must not be.
        axes.images[0].set_cmap(axes.images[0].get_cmap().with_extremes(bad="0.7"))
    legend_below(figure, [no_data_key("Too little ice in either model", "0.7")])
    return figure


def series_figure(
    series: pd.DataFrame, summary: pd.DataFrame, titles: Mapping[str, str], styles: Styles
) -> Figure:
    """Each site's ensemble means by year and, to their right, the medians and quartiles."""
    columns = min(len(titles), 2)
    rows = ceil(len(titles) / columns)
    figure = new_figure(1.5 + 4.8 * columns, 1 + 2.7 * rows)
    summary = summary[summary["n"] > 0]
    names = [name for name in styles if name in set(summary["dataset"])]
    grid = figure.add_gridspec(rows, 2 * columns, width_ratios=[14, 2 + len(names) / 3] * columns)
    shown = np.concatenate([series["hci"].dropna(), summary["q25"], summary["q75"]])
    limits = (shown.min() - 0.03, shown.max() + 0.03) if shown.size else (0, 1)
    for number, (site, title) in enumerate(titles.items()):
        axes = figure.add_subplot(grid[2 * number], xlabel="Year")
        bars = figure.add_subplot(
            grid[2 * number + 1], sharey=axes, xlim=(-1, len(names)), label=SIDE_PANEL
        )
        for table, style in by_dataset(series[series["site"] == site], styles):
            axes.plot(table.groupby("year")["hci"].mean(), **style)
        for table, style in by_dataset(summary[summary["site"] == site], styles):
            (row,) = table.itertuples()
            bars.vlines(names.index(row.dataset), row.q25, row.q75, style["color"])
            bars.plot(names.index(row.dataset), row.median, **style)
        if series.loc[series["site"] == site, "hci"].isna().all():
            note = "No model has snow-covered ice\nhere through the season"
            axes.text(0.5, 0.5, note, ha="center", color="0.4", transform=axes.transAxes)
        axes.set_ylim(limits)
        axes.set_xlim(series["year"].min() - 0.5, series["year"].max() + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set_title(plain(title), fontsize=10)
        axes.set_ylabel("HCI (dimensionless)" if number % columns == 0 else "")
        bars.set_title("Median,\nquartiles", fontsize=8)
        bars.set_xticks([])
        bars.tick_params(labelleft=False)
    add_legend(figure, styles, summary["dataset"])
    return figure


def _unit_square(axes: Axes, note: str) -> None:
    axes.plot([0, 1], [0, 1], c="0.4", lw=0.8, label="1:1")
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    axes.text(0.97, 0.03, note, ha="right", va="bottom", fontsize=8, transform=axes.transAxes)


def points_figure(
    locations: pd.DataFrame, agreement: pd.DataFrame, source: str, styles: Styles
) -> Figure:
    figure, rows, columns = _layout(len(agreement), 3.0)
    for number, row in enumerate(agreement.itertuples(), 1):
        axes, table = (
            figure.add_subplot(rows, columns, number),
            locations[locations["dataset"] == row.dataset],
        )
        dots = table["observed_median"], table["model_median"]
        axes.scatter(*dots, 10, styles[row.dataset]["color"], alpha=0.6, lw=0)
        _unit_square(axes, f"bias {row.bias:+.2f}, RMS {row.rms:.2f}, n = {row.n}")
        axes.set_title(plain(row.dataset), fontsize=10)
    figure.supxlabel(f"{source}: median HCI (dimensionless). The line is 1:1.", fontsize=10)
    figure.supylabel("Model: median HCI (dimensionless)", fontsize=10)
    return figure


def sensitivity_figure(months: pd.DataFrame, test: pd.Series) -> Figure:
    """The buoys' measured response against their index; ``test`` is that index's row."""
    figure = new_figure(5.4, 5.4)
    axes = figure.add_subplot(title="The index against what it stands for, at the buoys")
    dots = months["hci"], months["interface_sensitivity"]
    axes.scatter(*dots, 14, BUOY_COLOUR, alpha=0.55, lw=0, label="Buoy-month")
    ends = months["hci"].agg(["min", "max"])
    line = test["intercept"] + test["slope"] * ends
    axes.plot(ends, line, c=colour(5), label=f"Fit, slope {test['slope']:.2f}")
    note = f"index minus measured {test['bias']:+.3f}, RMS {test['rms']:.2f}"
    _unit_square(axes, f"{note}\nr = {test['r']:.2f}, n = {test['n']}")
    axes.set_ylim(0, max(1, 1.02 * dots[1].max()))
    axes.set(xlabel=_INDEX, ylabel="Measured d$T_{interface}$ / d$T_{surface}$ (K K$^{-1}$)")
    axes.legend(loc="upper left", frameon=False)
    return figure
