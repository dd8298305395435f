"""A line for each dataset of a table, beside the buoys, and their legend."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from imb_fluxes.report.style import BUOY_COLOUR, legend_below, line_style, note_missing, plain


def datasets_of(table: pd.DataFrame) -> list[str]:
    return list(pd.unique(table["dataset"]))


def dataset_legend(figure: Figure, datasets: Sequence[str], others: Sequence = ()) -> None:
    """Under the figure, in as many columns as its width and the names allow."""
    lines = [Line2D([], [], label=plain(name), **line_style(i)) for i, name in enumerate(datasets)]
    legend_below(figure, [*lines, *others])


def draw_datasets(
    axes: Axes, rows: pd.DataFrame, datasets: Sequence[str], x: str, y: str, **style: Any
) -> None:
    """A line for each dataset, or a note if none has a value."""
    beside_buoys = any(line.get_label() == "Buoys" for line in axes.lines)
    for index, name in enumerate(datasets):
        own = rows[rows["dataset"] == name].sort_values(x)
        line: dict = {"lw": 1.2} | line_style(index) | style
        axes.plot(own[x], own[y], **line)
    if rows[y].isna().all() and beside_buoys:
        axes.set_title("no model has it", loc="right", fontsize=8, color="0.4")
    elif rows[y].isna().all():
        note_missing(axes)


def buoy_band(axes: Axes, rows: pd.DataFrame) -> list:
    """The buoys' monthly mean and standard deviation. Returns their legend entries."""
    buoys = rows.drop_duplicates("month").sort_values("month")
    month, mean, spread = buoys["month"], buoys["imb_mean"], buoys["imb_std"]
    axes.fill_between(month, mean - spread, mean + spread, color="0.87", lw=0)
    (line,) = axes.plot(month, mean, c=BUOY_COLOUR, lw=2, marker=".", label="Buoys", zorder=3)
    return [line, Patch(color="0.87", label="± 1 standard deviation")]
