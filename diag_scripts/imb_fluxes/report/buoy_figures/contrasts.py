"""Boxplots of the buoys' fluxes, region against region and period against period."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, IdentityTransform
from numpy.typing import ArrayLike, NDArray

from imb_fluxes.fluxes import FLUXES
from imb_fluxes.regions import REGIONS
from imb_fluxes.report import style

_MONTH_WIDTH = 0.8
_KEY = (
    "Range, quartiles, median and mean (dot), above the number of buoy-months. "
    "A bracket joins two groups that differ (Welch's test, p < 0.05)."
)


def contrasts_figure(statistics: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    """A row of panels for each flux, and a column for each comparison."""
    # Laid out by hand, with few artists: automatic layout takes as long as 40 buoys do.
    figure = Figure(figsize=(12, 11))
    margins = {"left": 0.065, "right": 0.99, "bottom": 0.075, "top": 0.93}
    grid = figure.add_gridspec(4, 2, width_ratios=(2, 3.6), hspace=0.16, wspace=0.03, **margins)
    panels = np.asarray(grid.subplots(sharey="row"))
    colours = {group: style.colour(i) for i, group in enumerate(statistics["group"].unique())}
    differing = tests[tests["significant"].fillna(False)]
    for column, (comparison, rows) in enumerate(statistics.groupby("comparison", sort=False)):
        groups = list(rows["group"].unique())
        for axes, flux in zip(panels[:, column], FLUXES, strict=True):
            _boxes(axes, rows[rows["flux"] == flux], colours)
            here = differing[(differing["comparison"] == comparison) & (differing["flux"] == flux)]
            _brackets(axes, here, groups)
            axes.set(xlim=(0.5, 12.5), xticks=[])
            axes.yaxis.set(major_locator=MaxNLocator(5), visible=column == 0)
            axes.set_ylabel(f"{FLUXES[flux].label} ({style.FLUX_UNIT_LABEL})")
        style.month_axis(panels[-1, column])
        patches = [
            Patch(color=colours[group], label=REGIONS[group].label if group in REGIONS else group)
            for group in groups
        ]
        panels[0, column].legend(
            handles=patches, loc="lower center", bbox_to_anchor=(0.5, 1.1), ncols=4, frameon=False
        )
    for axes in panels[:, 0]:
        low, high = axes.get_ylim()
        axes.set_ylim(low - 0.1 * (high - low), high + 0.2 * (high - low))
    figure.text(0.5, 0.005, _KEY, ha="center", fontsize=9)
    return style.with_letters(figure)


def _places(month: ArrayLike, place: ArrayLike, groups: int) -> NDArray:
    return np.asarray(month) + _MONTH_WIDTH * ((np.asarray(place) + 0.5) / groups - 0.5)


def _brackets(axes: Axes, pairs: pd.DataFrame, groups: list[str]) -> None:
    """A line from the one group's box to the other's, stacked from the top of the panel."""
    ends = [
        _places(pairs["month"], pairs[f"group_{side}"].map(groups.index), len(groups))
        for side in "ab"
    ]
    y = 0.965 - 0.033 * pairs.groupby("month").cumcount().to_numpy()
    strokes = (np.column_stack([*pair, y * np.nan]).ravel() for pair in (ends, (y, y)))
    line = Line2D(*strokes, c="black", lw=1, marker="|", ms=4, transform=axes.get_xaxis_transform())
    axes.add_artist(line)


def _boxes(axes: Axes, rows: pd.DataFrame, colours: dict[str, str]) -> None:
    place, groups = pd.factorize(rows["group"])
    slot = _MONTH_WIDTH / len(groups)
    x = _places(rows["month"], place, len(groups))
    left, right, gap = x - 0.42 * slot, x + 0.42 * slot, x * np.nan
    low, q25, median, q75, high = rows[["min", "q25", "median", "q75", "max"]].to_numpy().T
    filled = rows["n"].to_numpy() > 0
    corners = np.array([(left, q25), (right, q25), (right, q75), (left, q75)]).transpose(2, 0, 1)
    faces = [colours[group] for group in rows["group"][filled]]
    axes.add_collection(PolyCollection(corners[filled], fc=faces, ec="black", lw=0.4, zorder=3))
    for xs, ys, order in (((x, x), (low, high), 2), ((left, right), (median, median), 4)):
        strokes = (np.column_stack([*ends, gap]).ravel() for ends in (xs, ys))
        axes.add_line(Line2D(*strokes, color="black", lw=0.7, zorder=order))
    axes.plot(x, rows["mean"].to_numpy(), "o", c="black", mec="white", mew=0.4, ms=3.5, zorder=5)
    _write_counts(axes, x, 0.012 + 0.042 * (place % 2), rows["n"])
    axes.axhline(0, color="0.7", lw=0.6, zorder=1)


def _write_counts(axes: Axes, x: NDArray, y: NDArray, counts: pd.Series) -> None:
    """As one collection: hundreds of texts take longer to draw than all the rest."""
    numbers = PathCollection(
        list(map(_outline, counts)),
        sizes=[1],
        offsets=np.column_stack([x, y]),
        offset_transform=axes.get_xaxis_transform(),
        transform=IdentityTransform(),
        facecolor="0.2",
        lw=0,
    )
    axes.add_collection(numbers, autolim=False)


@cache
def _outline(count: int) -> Path:
    digits = TextPath((0, 0), str(count), size=6.5)
    return digits.transformed(Affine2D().translate(-digits.vertices[:, 0].max() / 2, 0))
