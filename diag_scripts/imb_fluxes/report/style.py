"""What all figures share. The palettes are safe for colour-blind readers."""

import calendar
import math
import re
from collections.abc import Sequence
from string import ascii_lowercase
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

FLUX_UNIT_LABEL = "W m$^{-2}$"
CONDUCTIVITY_UNIT_LABEL = "W m$^{-1}$ K$^{-1}$"
BUOY_COLOUR = "#222222"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
#: In a legend, for what is not `comparable`; the caption says why.
UNLIKE = "Not like with like"
#: The label of axes that belong to the panel beside them, and get no letter.
SIDE_PANEL = "<side>"

# Okabe and Ito's palette without black and yellow, then four of Paul Tol's muted colours.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#999999"),
)
MARKERS = "osD^vP<>X"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line_style(index: int) -> dict:
    """Colour and marker of the n-th series; pairs stay distinct long after the colours repeat."""
    return {"color": colour(index), "marker": MARKERS[index % len(MARKERS)], "markersize": 4}


def plain(text: str) -> str:
    """Users' text as matplotlib must get it: no mathtext, and no hiding from the legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def typeset(units: str) -> str:
    """``W m-2`` or ``1e6 km2`` with raised exponents."""
    units = re.sub(r"\b1e(\d+)", r"10$^{\1}$", units)
    return re.sub(r"(?<=[A-Za-z])(-?\d+)\b", r"$^{\1}$", units)


def signed(value: float) -> str:
    """To one decimal, with its sign."""
    return f"{round(value, 1) + 0:+.1f}".replace("-", "\N{MINUS SIGN}")


def with_letters(figure: Figure) -> Figure:
    """Put (a), (b) and so on before the titles of a figure's panels, row by row."""
    places = {axes.get_subplotspec(): axes for axes in reversed(figure.axes) if _is_panel(axes)}

    def reading_order(axes: Axes) -> tuple[float, float]:
        box = axes.get_position(original=True)
        return -round(box.y1, 2), box.x0

    panels = sorted(places.values(), key=reading_order) if len(places) > 1 else []
    for index, axes in enumerate(panels):
        rounds, place = divmod(index, len(ascii_lowercase))
        letter = f"({ascii_lowercase[place] * (rounds + 1)})"
        # A map has no left edge to write at.
        side: Any = "left" if axes.axison else "center"
        own = (axes.get_title() or axes.get_title("left")).removeprefix(letter).lstrip()
        title = f"{letter} {own}".rstrip()
        axes.title.set_text("")
        axes.set_title(title, loc=side, fontsize=10, pad=_title_pad(axes), y=1)
    return figure


def _is_panel(axes: Axes) -> bool:
    drawn = axes.get_visible() and (axes.axison or bool(axes.patches))
    return drawn and axes.get_label() not in ("<colorbar>", SIDE_PANEL)


def _title_pad(axes: Axes) -> float:
    """In points."""
    return float(axes.titleOffsetTrans.get_matrix()[1, 2] * 72 / axes.figure.dpi)  # type: ignore[attr-defined]


def legend_below(
    figure: Figure, first: Sequence[Artist] = (), left_out: Sequence[str] = ()
) -> None:
    """One legend of these and of all that has a label in any panel. The figure grows to hold it."""
    entries = {str(handle.get_label()): handle for handle in first}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if not entries:
        return
    widths = [0.78 + 0.068 * len(label) for label in entries]  # inches

    def fits(columns: int) -> bool:
        return sum(map(max, np.array_split(widths, columns))) <= figure.get_figwidth()

    columns = next(filter(fits, range(len(entries), 0, -1)), 1)
    lacking = "Not shown, for lack of data: " + ", ".join(left_out) if left_out else ""
    lines = wrap(lacking, int(13 * figure.get_figwidth()), break_on_hyphens=False)
    rows = math.ceil(len(entries) / columns) + len(lines)
    figure.set_figheight(figure.get_figheight() + 0.21 * rows)
    look: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "handlelength": 2.6}
    look |= {"fontsize": 9, "title_fontsize": 9, "title": plain("\n".join(lines)) or None}
    figure.legend(list(entries.values()), list(entries), ncols=columns, **look)


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_xlabel("Date (UTC)")


def note_missing(axes: Axes, text: str = "missing") -> None:
    """In the middle of a panel that is empty."""
    axes.text(0.5, 0.55, text, ha="center", color="0.4", fontsize=9, transform=axes.transAxes)


def new_figure(width: float, height: float) -> Figure:
    """A figure, sized in inches, that needs no display and no global state."""
    return Figure(figsize=(width, height), layout="constrained")


def month_axis(axes: Axes) -> None:
    """Label an x axis that runs over the months 1 to 12."""
    axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
    axes.set_xlim(0.5, 12.5)
    axes.set_xlabel("Month")
