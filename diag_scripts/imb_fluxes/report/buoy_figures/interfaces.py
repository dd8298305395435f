"""The interfaces found in a string's temperatures, on its section."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from imb_fluxes.buoys.record import LEVELS, BuoyRecord
from imb_fluxes.report import style
from imb_fluxes.report.buoy_figures.record import draw_section, section_legend

_OWN = style.colour(5)
_BAND: dict[str, Any] = {"facecolor": "white", "alpha": 0.55, "lw": 0}


def interfaces_figure(pairs: Sequence[tuple[BuoyRecord, BuoyRecord]]) -> Figure:
    """A panel for each deployment, from the record as read and with the interfaces found."""
    figure = style.new_figure(10, 0.8 + 3.8 * len(pairs))
    panels = figure.subplots(len(pairs), squeeze=False)[:, 0]
    for axes, (read, found) in zip(panels, pairs, strict=True):
        section = pd.DataFrame(found.temperature, found.time, found.z).resample("D").median()
        levels = pd.DataFrame({name: getattr(found, name) for name in LEVELS}, found.time)
        daily = levels.resample("D").mean().reset_index(names="date")
        draw_section(axes, section.where((section > -60) & (section < 30)), daily)
        for index, name in enumerate(LEVELS):
            error = np.nan if found.errors is None else found.errors[:, index]
            axes.fill_between(found.time, levels[name] - error, levels[name] + error, **_BAND)
            axes.plot(read.time, getattr(read, name), color=_OWN, lw=1, zorder=1.5)
        lowest = np.fmin.reduce(np.append(found.base, read.base))
        axes.set_ylim(np.fmax(found.z[-1], lowest - 0.6), found.z[0])
        style.date_axis(axes)
        axes.set_title(f"{style.plain(found.name)}: empty where not found", loc="left")
    handles = [*section_legend(), Patch(label="standard error", fc="white", ec="0.5", lw=0.5)]
    if any(read.has_elevations for read, _ in pairs):
        handles.append(Line2D([], [], color=_OWN, lw=1, label="the file's own, not used"))
    style.legend_below(figure, handles)
    return style.with_letters(figure)
