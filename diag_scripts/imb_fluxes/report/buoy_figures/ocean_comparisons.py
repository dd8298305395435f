"""The residual ocean heat flux against the bulk flux, the monthly flux and the sunlight."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imb_fluxes.buoys.ocean.bulk import COMPACT, NEAR_FREEZING
from imb_fluxes.regions import Region
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    FLUX_UNIT_LABEL,
    colour,
    date_axis,
    legend_below,
    line_style,
    new_figure,
    plain,
    with_letters,
)

_RESIDUAL = f"Residual method ({FLUX_UNIT_LABEL})"
_MOST_NAMED_BUOYS = 10
_PREDICTORS = {
    "solar_input_per_ice": "Solar input through open water, per ice area",
    "absorbed_by_water": "Sunlight that open water would absorb",
}
_SUNLIGHT = {
    "surface": "from the measured sunlight",
    "top_of_atmosphere": "from the light at the top of the atmosphere: an upper limit",
    "top_of_atmosphere_with_cloud": "from the light at the top of the atmosphere, less cloud",
}
_COVERS = {
    "compact": (f"Over {COMPACT:.0%} ice", "o"),
    "open": (f"{COMPACT:.0%} ice or less", "^"),
    "unknown": ("Cover unknown", "s"),
}
_WATERS = {
    "cold": (f"under {NEAR_FREEZING} K", BUOY_COLOUR),
    "warm": (f"{NEAR_FREEZING} K or more", "white"),
}


def monthly_figure(pairs: pd.DataFrame, seasons: Mapping[str, tuple[int, ...]]) -> Figure:
    """The 10-day fluxes, averaged to months, against the monthly reference."""
    figure = new_figure(5.2, 5)
    axes = figure.subplots()
    for index, (label, months) in enumerate(seasons.items()):
        rows = pairs[pairs["month"].isin(months)]
        axes.plot(
            rows["monthly"], rows["residual"], ls="", alpha=0.7, label=label, **line_style(index)
        )
    axes.set(xlabel=f"Monthly reference ({FLUX_UNIT_LABEL})", ylabel=_RESIDUAL)
    axes.set_title(f"Ocean heat flux in {len(pairs)} buoy-months", fontsize=10)
    _one_to_one(axes)
    axes.legend(frameon=False)
    return figure


def bulk_figure(bulk: pd.DataFrame) -> Figure:
    """Both methods in time, and against each other."""
    figure = new_figure(11, 4.3)
    series, scatter = figure.subplots(1, 2, width_ratios=(1.8, 1))
    bulk = bulk.assign(time=bulk["start"] + (bulk["end"] - bulk["start"]) / 2)
    named = bulk["buoy"].nunique() <= _MOST_NAMED_BUOYS
    for index, (buoy, rows) in enumerate(bulk.groupby("buoy", sort=False)):
        style = line_style(index) | {"ls": ""}
        label = f"Residual ± uncertainty, {plain(str(buoy)) if named else 'a colour a buoy'}"
        series.errorbar(
            rows["time"], rows["residual"], rows["uncertainty"], lw=0.6, label=label, **style
        )
    for (cover, water), rows in bulk.dropna(subset="residual").groupby(["cover", "water"]):
        (ice, marker), (warmth, fill) = _COVERS[cover], _WATERS[water]
        label = f"{ice}; {warmth} above freezing"
        scatter.plot(
            rows["bulk"], rows["residual"], marker, c=BUOY_COLOUR, mfc=fill, ms=5, label=label
        )
    means = bulk.groupby("time")[["bulk", "bulk_from_drift"]].mean()
    means = means.asfreq((bulk["end"] - bulk["start"]).iloc[0])  # so that gaps break the lines
    series.plot(means["bulk"], ".-", color=BUOY_COLOUR, label="Bulk")
    series.plot(means["bulk_from_drift"], "--", color="0.5", label="Bulk, friction from drift")
    series.axhline(0, color="0.6", lw=0.6)
    series.set_ylabel(f"Ocean heat flux ({FLUX_UNIT_LABEL})")
    date_axis(series)
    scatter.set(xlabel=f"Bulk method ({FLUX_UNIT_LABEL})", ylabel=_RESIDUAL)
    _one_to_one(scatter)
    legend_below(figure)
    return with_letters(figure)


def solar_figure(solar: pd.DataFrame, line: pd.Series, areas: Mapping[str, Region]) -> Figure:
    """The flux against the sunlight, with the ``line`` of `solar_relation` for all areas."""
    figure = new_figure(6.6, 5)
    axes, predictor = figure.subplots(), line["predictor"]
    for index, area in enumerate([*areas, "other"]):
        rows = solar[solar["area"] == area]
        if len(rows):
            label = areas[area].label if area in areas else "Elsewhere"
            axes.scatter(rows[predictor], rows["ocean_heat"], 14, colour(index), label=label)
    if np.isfinite(line["slope"]):
        ends = solar[predictor].agg(["min", "max"])
        label = f"Slope {line['slope']:.2g}, r = {line['r']:.2f}, n = {line['n']}"
        axes.plot(ends, line["intercept"] + line["slope"] * ends, color=BUOY_COLOUR, label=label)
    axes.set_title("May to September", fontsize=10)
    source = _SUNLIGHT[solar["shortwave_source"].iloc[0]]
    axes.set_xlabel(f"{_PREDICTORS[predictor]} ({FLUX_UNIT_LABEL}),\n{source}")
    axes.set_ylabel(f"Ocean heat flux ({FLUX_UNIT_LABEL})")
    legend_below(figure)
    return figure


def _one_to_one(axes: Axes) -> None:
    limits = (*axes.get_xlim(), *axes.get_ylim())
    span = min(limits), max(limits)
    axes.plot(span, span, color="0.5", lw=0.8, zorder=0, label="1:1")
    axes.set(xlim=span, ylim=span, aspect="equal")
