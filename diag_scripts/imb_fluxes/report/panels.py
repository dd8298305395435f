"""Panels by region, in which each dataset has its style, its means and its quartiles."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from imb_fluxes.report.style import (
    BUOY_COLOUR,
    legend_below,
    line_style,
    new_figure,
    note_missing,
    plain,
)

type Styles = Mapping[str, dict[str, Any]]

_MOST_BANDS = 3  # with more models than this, their bands would hide one another
_FEWEST_JOINED = 3  # the mean of fewer samples is an open marker, off the line


def dataset_styles(observed: str, models: Sequence[str]) -> Styles:
    """A model keeps its colour and marker in every figure, whichever others are there."""
    buoys = {"color": BUOY_COLOUR, "marker": "o", "markersize": 4, "lw": 2, "zorder": 3}
    return {observed: buoys} | {name: line_style(i) | {"lw": 1.2} for i, name in enumerate(models)}


def region_panels(
    rows: Mapping[str, str],
    regions: Mapping[str, str],
    height: float = 2.6,
    share_x: Literal["all", "row"] = "all",
) -> tuple[Figure, dict[tuple[str, str], Axes]]:
    """Panels by row and region; both are given as names with their labels."""
    figure = new_figure(max(1 + 3.3 * len(regions), 7), 0.9 + height * len(rows))
    grid = figure.subplots(len(rows), len(regions), sharex=share_x, sharey="row", squeeze=False)
    for axes, title in zip(grid[0], regions.values(), strict=True):
        axes.set_title(plain(title), fontsize=10)
    for axes, label in zip(grid[:, 0], rows.values(), strict=True):
        axes.set_ylabel(label, fontsize=9)
    keys = [(row, region) for row in rows for region in regions]
    return figure, dict(zip(keys, grid.flat, strict=True))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """A row for each name from the top down, with a line between them."""
    axes.set_yticks(range(len(names)), list(map(plain, names)), fontsize=9)
    axes.set_ylim(len(names) - 0.5, -0.5)
    for place in range(1, len(names)):
        axes.axhline(place - 0.5, c="0.85", lw=0.6, zorder=0)


def by_dataset(table: pd.DataFrame, styles: Styles) -> Iterator[tuple[pd.DataFrame, dict]]:
    for label, style in styles.items():
        if len(rows := table[table["dataset"] == label]):
            yield rows, style


def draw_means(axes: Axes, table: pd.DataFrame, x: str, styles: Styles) -> None:
    """Each dataset's ``mean``, with its quartiles as a band. Lines break where x has no row."""
    few = table["dataset"].nunique() <= _MOST_BANDS + 1
    places = sorted(table[x].unique())
    for rows, style in by_dataset(table, styles):
        rows = rows.set_index(x).reindex(places)
        scarce = rows["n"] < _FEWEST_JOINED
        axes.plot(places, rows["mean"].mask(scarce), **style)
        axes.plot(places, rows["mean"].where(scarce), **style, ls="", mfc="white")
        if few or style["color"] == BUOY_COLOUR:
            band = rows[["q25", "q75"]].mask(scarce, axis=0).to_numpy(float).T
            axes.fill_between(places, *band, color=style["color"], alpha=0.15, lw=0)
            whose = "Quartiles" if few else "Quartiles of the buoys"
            axes.fill_between([], [], color=BUOY_COLOUR, alpha=0.15, lw=0, label=whose)
        if scarce.any():
            axes.plot([], [], "o", c="0.3", mfc="white", ms=4, label="One or two samples")
    if table.empty:
        note_missing(axes, "no samples")


def draw_bins(axes: Axes, table: pd.DataFrame, styles: Styles) -> None:
    """As `draw_means`, at the middles of the bins that have two edges."""
    middles = table.assign(middle=(table["low"] + table["high"]) / 2).dropna(subset="middle")
    draw_means(axes, middles, "middle", styles)


def left_out(styles: Styles, shown: Iterable[str]) -> list[str]:
    """The models that are not among these."""
    names = set(shown)
    return [n for n, style in styles.items() if n not in names and style["color"] != BUOY_COLOUR]


def add_legend(figure: Figure, styles: Styles, shown: Iterable[str]) -> None:
    names = set(shown)
    lines = [Line2D([], [], label=plain(n), **style) for n, style in styles.items() if n in names]
    legend_below(figure, lines, left_out(styles, names))
