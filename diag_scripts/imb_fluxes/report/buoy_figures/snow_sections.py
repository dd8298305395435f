"""One buoy-winter's profiles in time, and the conductivities of all winters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from imb_fluxes.buoys.snow.evolution import WINDOW_DAYS
from imb_fluxes.buoys.snow.snowpack import SNOW_THRESHOLD
from imb_fluxes.buoys.snow.winters import cold_year
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    CONDUCTIVITY_UNIT_LABEL,
    DIVERGING,
    FLUX_UNIT_LABEL,
    SEQUENTIAL,
    colour,
    date_axis,
    legend_below,
    line_style,
    new_figure,
    plain,
    with_letters,
)

# Logarithmic, so that the snow and the ice under it both show.
_CONDUCTIVITY_TICKS = (0.1, 0.2, 0.3, 0.6, 1, 2, 3)
_NO_VALUE = "0.85"
_SECTIONS = {
    "conductivity": (f"Conductivity\n({CONDUCTIVITY_UNIT_LABEL})", SEQUENTIAL, 0.1, 3, "log"),
    "density": ("Density\n(kg m$^{-3}$)", "cividis", 100, 950, "linear"),
    "conductive_flux": (f"Conduction, + down\n({FLUX_UNIT_LABEL})", DIVERGING, -60, 60, "linear"),
}
_DEEPEST_SHOWN = -0.4  # m


def section_figure(profiles: xr.Dataset) -> Figure:
    """Conductivity, density and flux in the snow and the upper ice, and why there are gaps."""
    figure = new_figure(9, 8)
    *panels, strip = figure.subplots(4, sharex=True, height_ratios=(1, 1, 1, 0.6))
    shown = _with_gaps(profiles.sel(height=profiles["height"] > _DEEPEST_SHOWN))
    time, bottom = shown["time"].values, profiles.attrs["snow_bottom_height"]
    for axes, (name, (label, cmap, low, high, norm)) in zip(panels, _SECTIONS.items(), strict=True):
        scale: dict[str, Any] = {"cmap": cmap, "vmin": low, "vmax": high, "norm": norm}
        mesh = axes.pcolormesh(time, shown["height"], shown[name].T, rasterized=True, **scale)
        axes.axhline(bottom, color="black", lw=0.9, ls="--", label="Bottom of the snow")
        axes.set(ylabel="Height (m)", facecolor=_NO_VALUE)
        bar = figure.colorbar(mesh, label=label, extend="both", pad=0.01, aspect=10)
        if norm == "log":
            bar.set_ticks(_CONDUCTIVITY_TICKS, labels=list(map(str, _CONDUCTIVITY_TICKS)))
            bar.minorticks_off()
    figure.suptitle(plain(profiles.attrs["buoy"]))
    reasons = profiles["flag"].attrs["flag_meanings"].replace("_", "\xa0").split(" ")
    flagged = profiles["flag"].to_series().loc[lambda flag: flag > 0]
    strip.plot(flagged.index, flagged, "|", color=colour(5), ms=5)
    strip.set_yticks(range(1, len(reasons)), reasons[1:], fontsize=7)
    strip.set(ylim=(0.4, len(reasons) - 0.4), title="Why a time has no profile")
    date_axis(strip)
    legend_below(figure, [Patch(color=_NO_VALUE, label="Air, or no profile")])
    return with_letters(figure)


def _with_gaps(profiles: xr.Dataset) -> xr.Dataset:
    """Empty profiles at both ends of each silence, which would otherwise be painted over."""
    time = profiles["time"].values
    step = np.median(np.diff(time))
    before = np.flatnonzero(np.diff(time) > 3 * step)
    padded = np.sort(np.concatenate([time, time[before] + step, time[before + 1] - step]))
    return profiles[list(_SECTIONS)].reindex(time=padded)


def distribution_figure(winters: pd.DataFrame, values: Sequence[np.ndarray]) -> Figure:
    """A violin of each winter's ``values``, with the quartiles of its row in ``winters``."""
    figure = new_figure(7.5 + 0.03 * winters["buoy"].str.len().max(), 1.3 + 0.32 * len(winters))
    axes, rows = figure.subplots(), np.arange(len(winters))
    for row, sample in zip(rows, values, strict=True):
        counts, edges = np.histogram(sample, np.linspace(0, 0.8, 41))
        half = 0.45 * counts / counts.max()
        middles = (edges[1:] + edges[:-1]) / 2
        axes.fill_between(
            middles, row - half, row + half, color=colour(4), lw=0, label="All values"
        )
    axes.hlines(rows, winters["q25"], winters["q75"], color=BUOY_COLOUR, label="Quartiles")
    axes.plot(winters["median"], rows, "o", color=BUOY_COLOUR, ms=4, label="Median")
    names = [f"{plain(w.buoy)}, {w.start:%b %Y} to {w.end:%b %Y}" for w in winters.itertuples()]
    axes.set_yticks(rows, names, fontsize=8)
    axes.set(xlim=(0, 0.8), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel(f"Snow conductivity ({CONDUCTIVITY_UNIT_LABEL})")
    axes.grid(axis="x", lw=0.3)
    legend_below(figure)
    return figure


def evolution_figure(profiles: pd.DataFrame, courses: pd.DataFrame) -> Figure:
    """Each winter's mean profile, and its snow's conductivity in time."""
    figure = new_figure(11, 4.6)
    upright, in_time = figure.subplots(1, 2, width_ratios=(1, 1.7))
    profiles = profiles[profiles["height"] > _DEEPEST_SHOWN]
    for index, ((buoy, start), days) in enumerate(courses.groupby(["buoy", "start"], sort=False)):
        year = cold_year(np.datetime64(start))
        style = line_style(index) | {"lw": 1.2, "markevery": 0.12}
        layers = profiles[(profiles["buoy"] == buoy) & (profiles["start"] == start)]
        label = f"{plain(buoy)}, {year}-{(year + 1) % 100:02}"
        upright.plot(layers["conductivity"], layers["height"], label=label, **style)
        # All winters on one calendar, which has a 29 February.
        dates = days["date"] + pd.DateOffset(years=1999 - year)
        in_time.plot(dates, days["running_mean"], **style | {"markevery": 14})
    upright.axvline(SNOW_THRESHOLD, c="0.4", ls="--", lw=0.8, label="Most that snow conducts")
    upright.set(
        xscale="log", xlabel=f"Conductivity ({CONDUCTIVITY_UNIT_LABEL})", title="Mean profile"
    )
    upright.set_xticks(_CONDUCTIVITY_TICKS, map(str, _CONDUCTIVITY_TICKS))
    upright.minorticks_off()
    upright.set_ylabel("Height above the ice (m)")
    in_time.set_title(f"Median in the snow, as a running mean of {WINDOW_DAYS} days")
    in_time.set_ylabel(f"Conductivity ({CONDUCTIVITY_UNIT_LABEL})")
    in_time.xaxis.set_major_formatter(DateFormatter("%d %b"))
    legend_below(figure)
    return with_letters(figure)
