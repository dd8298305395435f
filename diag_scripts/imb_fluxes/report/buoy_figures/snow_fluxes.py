"""Conduction through the snow against its depth, and in the surface energy budget."""

from collections.abc import Mapping
from textwrap import shorten

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imb_fluxes.buoys.snow.energy_budget import CLEAR_SKY
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    FLUX_UNIT_LABEL,
    colour,
    date_axis,
    legend_below,
    new_figure,
    plain,
    signed,
    with_letters,
)
from imb_fluxes.stats.paired import fit_line

_AGAINST = {"net_longwave": f"Net longwave ({FLUX_UNIT_LABEL})", "wind_speed": "Wind (m s$^{-1}$)"}


def regression_figure(samples: Mapping[str, pd.DataFrame], lines: pd.DataFrame) -> Figure:
    """A panel for each row of `regress_on_depth`; ``samples`` has those of each range."""
    depths = list(dict.fromkeys(lines["depth"]))
    figure = new_figure(10, 2.5 * len(depths))
    panels = figure.subplots(len(depths), len(samples), sharex="row", sharey=True, squeeze=False)
    for line in lines.itertuples():
        column = list(samples).index(line.range)
        axes, rows = panels[depths.index(line.depth), column], samples[line.range]
        axes.scatter(
            rows[line.depth],
            rows["conduction"],
            6,
            colour(0),
            alpha=0.4,
            lw=0,
            label="A buoy's day",
        )
        note = f"n = {line.n}"
        if np.isfinite(line.slope):
            ends = rows[line.depth].agg(["min", "max"])
            axes.plot(
                ends, line.intercept + line.slope * ends, color=BUOY_COLOUR, label="Fitted line"
            )
            note = f"{line.slope:.1f} {FLUX_UNIT_LABEL} per m, r = {line.r:.2f}, {note}"
        axes.text(0.98, 0.03, note, ha="right", fontsize=8, transform=axes.transAxes)
        axes.set_xlabel(f"{line.depth.replace('_', ' ').capitalize()} (m)")
        if line.depth == depths[0]:
            axes.set_title(f"Surface {line.coldest:g} to {line.warmest:g} °C", fontsize=10)
    figure.supylabel(f"Daily conduction, positive downward ({FLUX_UNIT_LABEL})", fontsize=10)
    legend_below(figure)
    return with_letters(figure)


def budget_figure(budget: pd.DataFrame) -> Figure:
    """The two sides of the budget in time, and their difference by sky, longwave and wind."""
    against = {name: label for name, label in _AGAINST.items() if budget[name].notna().any()}
    figure = new_figure(10.5, 6.3)
    panels = figure.subplot_mosaic([["time"] * (1 + len(against)), ["counts", *against]])
    time, counts = panels["time"], panels["counts"]
    series = budget.groupby("time")[["net_atmosphere", "conduction"]].mean().asfreq("6h")
    time.plot(series["net_atmosphere"], color=colour(2), lw=0.8, label="Net atmospheric flux")
    methods = " and ".join(budget["method"].unique())
    time.plot(series["conduction"], color=BUOY_COLOUR, lw=0.8, label=f"Conduction ({methods})")
    buoys = budget["buoy"].unique()
    names = "Mean of " * (len(buoys) > 1) + shorten(
        ", ".join(buoys), 100, placeholder=" and others"
    )
    time.set(ylabel=f"Flux, positive downward ({FLUX_UNIT_LABEL})", title=plain(names))
    date_axis(time)
    edges = np.histogram_bin_edges(budget["residual"], 30).tolist()
    for index, (sky, side) in enumerate((("clear", "below"), ("cloudy", "above"))):
        rows = budget[budget["sky"] == sky]
        limit = f"{signed(CLEAR_SKY)[:-2]} {FLUX_UNIT_LABEL}"
        label = f"{sky.capitalize()}: net longwave {side} {limit} (n = {len(rows)})"
        counts.hist(rows["residual"], edges, histtype="step", color=colour(index), label=label)
        for name in against:
            panels[name].scatter(rows[name], rows["residual"], 6, colour(index), alpha=0.6, lw=0)
    residual = f"Residual ({FLUX_UNIT_LABEL})"
    counts.set(xlabel=residual, ylabel="Six-hour means", title="Atmospheric flux minus conduction")
    counts.axvline(0, color="0.6", lw=0.6)
    for name, label in against.items():
        line, ends = fit_line(budget[name], budget["residual"]), budget[name].agg(["min", "max"])
        panels[name].plot(
            ends, line["intercept"] + line["slope"] * ends, "--", c="0.2", label="Fitted line"
        )
        panels[name].set(
            xlabel=label, ylabel=residual, title=f"Slope {line['slope']:.2f}, r = {line['r']:.2f}"
        )
    for name in ("time", *against):
        panels[name].axhline(0, color="0.6", lw=0.6)
    legend_below(figure)
    return with_letters(figure)
