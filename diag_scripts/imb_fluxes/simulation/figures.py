"""Figures of the column: what each switch does, and what the virtual buoys retrieve."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imb_fluxes.physics.column.heat_terms import HEAT_TERMS, ICE, OCEAN
from imb_fluxes.report.style import (
    BUOY_COLOUR,
    CONDUCTIVITY_UNIT_LABEL,
    DIVERGING,
    FLUX_UNIT_LABEL,
    colour,
    legend_below,
    line_style,
    month_axis,
    new_figure,
    typeset,
    with_letters,
)

_ACROSS = 5
_STORES = {ICE: "ice and snow", OCEAN: "mixed layer"}
_PANELS = {
    "concentration": "Concentration\n(fraction)",
    "ice_volume": "Ice volume\n(m per cell area)",
    "top_melt": "Top melt\n(cm day$^{-1}$)",
    "bottom_melt": "Bottom melt\n(cm day$^{-1}$)",
    "lateral_melt": "Lateral melt\n(cm day$^{-1}$)",
    "mixed_layer_temperature": "Mixed-layer\ntemperature (°C)",
    "mixed_layer_salinity": "Mixed-layer\nsalinity (practical)",
    "mixed_layer_depth": "Mixed-layer\ndepth (m)",
}


def _site_label(site: str) -> str:
    return site.replace("_", ", ").capitalize() + " ice"


def switches_figure(cycles: pd.DataFrame, reference: str, title: str) -> Figure:
    """For each quantity, the reference's year and, site by site, each run's difference from it."""
    sites = list(cycles["site"].unique())
    runs = [run for run in cycles["run"].unique() if run != reference]
    columns = 1 + len(sites) * bool(runs)
    height = max(0.5 + 0.135 * len(runs), 1.5) * len(_PANELS)
    figure = new_figure(max(3 + 2.3 * columns, 6), height + 0.6)
    grid = figure.subplots(len(_PANELS), columns, sharex=True, squeeze=False)
    for (own, *others), (name, label) in zip(grid, _PANELS.items(), strict=True):
        wide = cycles.pivot(index=["site", "run"], columns="month", values=name)
        for index, site in enumerate(sites):
            own.plot(wide.loc[site, reference], label=_site_label(site), **line_style(index))
        own.set_ylabel(label, fontsize=9)
        changes = [wide.loc[site].loc[runs] - wide.loc[site, reference] for site in sites]
        if runs:
            _draw_changes(others, changes, label.replace("\n", " "))
    for axes, heading in zip(grid[0], ["Reference", *map(_site_label, sites)], strict=False):
        axes.set_title(heading)
    for axes in grid[-1]:
        month_axis(axes)
    figure.suptitle(title, fontsize=11)
    legend_below(figure)
    return with_letters(figure)


def _draw_changes(panels: Sequence[Axes], changes: Sequence[pd.DataFrame], label: str) -> None:
    limit = max(float(np.nanmax(np.abs(changes))), 1e-6)
    for axes, change in zip(panels, changes, strict=True):
        places = change.columns, range(len(change))
        mesh = axes.pcolormesh(*places, change, cmap=DIVERGING, vmin=-limit, vmax=limit)
        names = change.index if axes is panels[0] else []
        axes.set_yticks(range(len(names)), names, fontsize=7)
        axes.set_ylim(len(change) - 0.5, -0.5)
    bar = axes.figure.colorbar(mesh, ax=axes, aspect=12)
    bar.set_label(f"Run minus reference\n{label[label.rindex('(') :]}", fontsize=8)


def heat_budget_figure(budget: pd.DataFrame, title: str) -> Figure:
    """One run's rows of `tables.heat_budget`."""
    sites = list(budget["site"].unique())
    figure = new_figure(0.6 + 3 * len(sites), 6)
    grid = figure.subplots(len(_STORES), len(sites), sharex=True, sharey="row")
    styles = {
        name: line_style(i) | {"label": t.label} for i, (name, t) in enumerate(HEAT_TERMS.items())
    }
    styles["storage"] = {"color": BUOY_COLOUR, "lw": 2, "label": "Sum: the change in heat content"}
    for (store, site, term), rows in budget.groupby(["store", "site", "term"], sort=False):
        axes = grid[list(_STORES).index(store), sites.index(site)]
        axes.plot(rows["month"], rows["heat"], **{"lw": 1.1} | styles[term])
    for axes, label in zip(grid[:, 0], _STORES.values(), strict=True):
        axes.set_ylabel(f"Heat into the {label}\n({FLUX_UNIT_LABEL} of the cell)")
    for (top, bottom), site in zip(grid.T, sites, strict=True):
        top.set_title(_site_label(site))
        month_axis(bottom)
    for axes in grid.flat:
        axes.axhline(0, c="0.6", lw=0.6, zorder=0)
    figure.suptitle(title, fontsize=11)
    legend_below(figure)
    return with_letters(figure)


def perturbations_figure(days: pd.DataFrame) -> Figure:
    """The rows of `perturbed_days`."""
    figure = new_figure(11, 3.7)
    flux, surface, scatter = figure.subplots(1, 3)
    for index, (value, rows) in enumerate(days.groupby("snow_conductivity")):
        label = f"Snow of {value:g} {CONDUCTIVITY_UNIT_LABEL}"
        by_day = rows.groupby("day")
        flux.plot(by_day["top_conduction"].mean(), label=label, **line_style(index))
        surface.plot(by_day["surface_temperature"].mean(), **line_style(index))
        scatter.scatter(rows["longwave"], rows["top_conduction"], 6, colour(index), alpha=0.6, lw=0)
    conduction, day = f"Top conduction ({FLUX_UNIT_LABEL})", "Day, from 30 January"
    flux.set(xlabel=day, ylabel=conduction, title="Mean of the years and sites")
    surface.set(xlabel=day, ylabel="Surface temperature (°C)", title="Mean of the years and sites")
    scatter.set(
        xlabel=f"Downward longwave ({FLUX_UNIT_LABEL})", ylabel=conduction, title="Each day"
    )
    legend_below(figure)
    return with_letters(figure)


def retrievals_figure(comparisons: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    """Retrieved against true values, one panel for each quantity in ``units``."""
    rows = -(-len(units) // _ACROSS)
    figure = new_figure(14, 3 * rows + 0.3)
    grid = figure.subplots(rows, _ACROSS)
    for axes in grid.flat[len(units) :]:
        axes.set_axis_off()
    cases = comparisons.groupby(["spacing", "noise"])
    for axes, (quantity, unit) in zip(grid.flat, units.items(), strict=False):
        for index, ((spacing, noisy), case) in enumerate(cases):
            pairs = case[case["quantity"] == quantity]
            label = f"sensors {100 * spacing:.0f} cm apart, {'noisy' if noisy else 'exact'}"
            style = line_style(index) | {"ls": "", "mfc": "none", "mew": 0.7}
            axes.plot(pairs["truth"], pairs["retrieved"], label=label, **style)
        limits = min(axes.get_xlim() + axes.get_ylim()), max(axes.get_xlim() + axes.get_ylim())
        axes.plot(limits, limits, color=BUOY_COLOUR, lw=0.7, label="1:1")
        unit = typeset(unit)
        axes.set(xlim=limits, ylim=limits, xlabel=f"True ({unit})", ylabel=f"Retrieved ({unit})")
        axes.set_title(quantity.replace("_", " ").capitalize(), fontsize=10)
    legend_below(figure)
    return with_letters(figure)
