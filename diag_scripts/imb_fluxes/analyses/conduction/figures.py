"""The figures of the conduction analysis, each from its table."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imb_fluxes.analyses.conduction.given_distribution import GIVEN
from imb_fluxes.analyses.conduction.samples import CONDUCTION
from imb_fluxes.fluxes import FLUXES
from imb_fluxes.report.panels import (
    Styles,
    add_legend,
    by_dataset,
    draw_bins,
    draw_means,
    region_panels,
)
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    CONDUCTIVITY_UNIT_LABEL,
    FLUX_UNIT_LABEL,
    month_axis,
    new_figure,
    plain,
)


def flux_labels(*fluxes: str) -> dict[str, str]:
    return {flux: f"{FLUXES[flux].label} ({FLUX_UNIT_LABEL})" for flux in fluxes}


def rows_of(table: pd.DataFrame, flux: str, region: str) -> pd.DataFrame:
    return table[(table["flux"] == flux) & (table["region"] == region)]


def bins_figure(
    bins: pd.DataFrame, regions: Mapping[str, str], styles: Styles, quantity: str, season: str
) -> Figure:
    figure, panels = region_panels(flux_labels(*CONDUCTION), regions)
    for (flux, region), axes in panels.items():
        draw_bins(axes, rows_of(bins, flux, region), styles)
        axes.set_xlabel(f"{quantity} (m)")
        axes.grid(lw=0.3)
        axes.label_outer()
    axes.set_xlim(left=0)
    figure.suptitle(f"Conduction (positive downward) by {quantity.lower()}, {season}")
    add_legend(figure, styles, bins["dataset"])
    return figure


def _finish_year(figure: Figure, title: str, styles: Styles, shown: pd.Series) -> Figure:
    for axes in figure.axes:
        axes.axhline(0, c="0.5", lw=0.6)
        month_axis(axes)
        axes.label_outer()
    figure.suptitle(title)
    add_legend(figure, styles, shown)
    return figure


def thin_ice_figure(biases: pd.DataFrame, regions: Mapping[str, str], styles: Styles) -> Figure:
    biases = biases.dropna(subset="sampling_bias")
    styles = {**styles, GIVEN: {"color": BUOY_COLOUR, "marker": "*", "ms": 7, "lw": 1.2}}
    fluxes = [flux for flux in FLUXES if flux in set(biases["flux"])]
    figure, panels = region_panels(flux_labels(*fluxes), regions, 1.9)
    for (flux, region), axes in panels.items():
        for rows, style in by_dataset(rows_of(biases, flux, region), styles):
            dashes = "--" if rows["distribution"].iloc[0] == "gamma" else "-"
            year = rows.set_index("month")["sampling_bias"].reindex(range(1, 13))
            axes.plot(year, ls=dashes, **style)
    title = (
        "Buoy mean minus true mean, if the true thickness distribution were each dataset's\n"
        "(solid: its own distribution; dashed: a gamma distribution about its thickness)"
    )
    return _finish_year(figure, title, styles, biases["dataset"])


def storage_figure(storage: pd.DataFrame, regions: Mapping[str, str], styles: Styles) -> Figure:
    label = f"Top minus basal conduction ({FLUX_UNIT_LABEL})"
    figure, panels = region_panels({"gain": label}, regions, 3)
    for (_, region), axes in panels.items():
        draw_means(axes, storage[storage["region"] == region], "month", styles)
    title = "Heat that conduction leaves in the snow and ice (negative: they cool)"
    return _finish_year(figure, title, styles, storage["dataset"])


def _draw_conductivities(axes: Axes, table: pd.DataFrame, styles: Styles) -> None:
    for place, row in enumerate(table.itertuples()):
        style = styles[row.dataset]
        axes.plot([row.q25, row.q75], [place] * 2, c=style["color"], lw=2)
        axes.plot(row.median, place, style["marker"], c=style["color"], ms=7)
        # The names fill the empty cell to the right, so they take no part in the layout.
        name = f"{row.median:.2f}  {plain(row.dataset)} ({row.method})"
        beside = axes.get_yaxis_transform()
        axes.text(1.015, place, name, transform=beside, va="center", fontsize=9, in_layout=False)
    observed = table.iloc[0]
    axes.axvspan(observed["q25"], observed["q75"], color=BUOY_COLOUR, alpha=0.15, lw=0, zorder=0)
    axes.set_yticks([])
    axes.set(ylim=(len(table) - 0.5, -0.5), xlim=(0, 1.15 * table["q75"].max()))
    axes.set_xlabel(f"Snow conductivity, median and quartiles ({CONDUCTIVITY_UNIT_LABEL})")


def snow_figure(
    conductivities: pd.DataFrame, bins: pd.DataFrame, lines: pd.DataFrame, styles: Styles
) -> Figure:
    """``conductivities`` has one row for each dataset, the observed first."""
    heights = [0.8 + 0.27 * len(conductivities), 3.6 + 0.06 * len(conductivities)]
    figure = new_figure(10.5, sum(heights) + 0.6)
    ranges = lines.drop_duplicates("range")
    grid = figure.add_gridspec(2, len(ranges), height_ratios=heights)
    _draw_conductivities(figure.add_subplot(grid[0, :-1]), conductivities, styles)
    lower = grid[1, :].subgridspec(1, len(ranges))
    (panels,) = lower.subplots(sharex=True, sharey=True, squeeze=False)
    for axes, line in zip(panels, ranges.itertuples(), strict=True):
        draw_bins(axes, bins[bins["range"] == line.range], styles)
        axes.set_title(f"Surface {line.coldest:g} to {line.warmest:g} °C", fontsize=10)
        axes.set_xlabel("Effective depth (m)")
        axes.grid(lw=0.3)
    panels[0].set_ylabel(f"Conduction, positive downward ({FLUX_UNIT_LABEL})", fontsize=9)
    add_legend(figure, styles, bins["dataset"])
    return figure
