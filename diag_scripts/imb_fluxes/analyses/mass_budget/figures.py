"""The mass budget's annual totals, seasonal cycles, closure and ice state."""

import calendar
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from imb_fluxes.analyses.mass_budget.terms import TERMS
from imb_fluxes.report.dataset_lines import (
    buoy_band,
    dataset_legend,
    datasets_of,
    draw_datasets,
)
from imb_fluxes.report.style import (
    colour,
    legend_below,
    line_style,
    month_axis,
    new_figure,
    note_missing,
    plain,
    typeset,
)

type Labels = Mapping[str, str]

# Warm for melt, cool for growth, and the rest apart.
_TERM_COLOURS = tuple(map(colour, (1, 5, 8, 0, 4, 6, 2, 9)))
_SMALLEST_LABELLED = 0.09  # of the axis: a narrower bar has no room for its share


def budget_figure(budget: pd.DataFrame, regions: Labels, terms: Labels, reference: str) -> Figure:
    """Stacked gains and losses by region, and beside them the differences from the reference."""
    datasets = datasets_of(budget)
    panels = {"mass_change": "Change in ice mass", "difference": "Difference from the reference"}
    columns = list(panels)[: len(datasets)]
    figure = new_figure(4 + 4.5 * len(columns), 0.7 + len(regions) * (1.1 + 0.42 * len(datasets)))
    grid = figure.subplots(
        len(regions),
        len(columns),
        squeeze=False,
        sharey="row",
        width_ratios=[3, 2][: len(columns)],
    )
    for row, (region, label) in zip(grid, regions.items(), strict=True):
        inside = budget[budget["region"] == region]
        datasets = datasets_of(inside)
        wide = inside.pivot(index="dataset", columns="term").reindex(datasets)
        for axes, column in zip(row, columns, strict=True):
            _stack(axes, wide[column][list(terms)].astype(float), column == "mass_change")
            axes.set_xlabel(f"{panels[column]} (Gt year$^{{-1}}$)")
        names = [_budget_label(inside[inside["dataset"] == name], terms) for name in datasets]
        row[0].set_yticks(range(len(datasets)), names, fontsize=8)
        row[0].set_ylim(len(datasets) - 0.5, -0.5)
        row[0].set_title(plain(label), loc="left")
        if len(columns) > 1 and reference in datasets:
            row[1].text(0, datasets.index(reference), " reference", va="center", color="0.4")
        elif len(columns) > 1:
            row[1].set_visible(False)
    handles = [Patch(color=c, label=n) for c, n in zip(_TERM_COLOURS, terms.values(), strict=True)]
    legend_below(figure, handles)
    figure.suptitle("Percentages are shares of all gains, or of all losses", fontsize=10)
    return figure


def _budget_label(rows: pd.DataFrame, terms: Labels) -> str:
    lacking = [terms[name].lower() for name in rows.loc[rows["annual_total"].isna(), "term"]]
    listed = ", ".join(lacking) if len(lacking) < 4 else f"{len(lacking)} terms"
    remarks = [f"missing: {listed}"] * bool(lacking)
    remarks += ["DOES NOT CLOSE"] * bool((rows["closure"] == "does not close").any())
    return "\n".join([plain(rows["dataset"].iloc[0]), *filter(None, ["; ".join(remarks)])])


def _stack(axes: Axes, values: pd.DataFrame, with_shares: bool) -> None:
    values = values.fillna(0)
    gains, losses = values.clip(lower=0).cumsum(axis=1), values.clip(upper=0).cumsum(axis=1)
    starts = gains.where(values > 0, losses) - values
    reach = max(gains.max(axis=None), -losses.min(axis=None)) or 1
    shares = (values.clip(lower=0) / gains.to_numpy()[:, -1:]).where(
        values > 0, values / losses.to_numpy()[:, -1:]
    )
    for name, fill in zip(values, _TERM_COLOURS, strict=True):
        axes.barh(range(len(values)), values[name], 0.7, starts[name], color=fill)
        for place, share in enumerate(shares[name] if with_shares else []):
            width, start = values[name].iloc[place], starts[name].iloc[place]
            if pd.notna(share) and abs(width) > _SMALLEST_LABELLED * reach:
                ink = "black" if fill in (colour(1), colour(4)) else "white"
                text = f"{share:.0%}"
                axes.text(start + width / 2, place, text, ha="center", va="center", c=ink, size=8)
    axes.axvline(0, c="black", lw=0.8)
    axes.set_xlim(-1.04 * reach, 1.04 * reach)


def cycle_figure(cycle: pd.DataFrame, terms: Labels, region_label: str) -> Figure:
    """One region's seasonal cycle of every term."""
    datasets, figure = datasets_of(cycle), new_figure(12, 5.6)
    grid = figure.subplots(2, 4)
    # Melt above and growth below, each with one of the terms that run either way.
    order = np.array(list(terms))[[0, 1, 2, 6, 3, 4, 5, 7]]
    for axes, name in zip(grid.flat, order, strict=True):
        axes.axhline(0, c="0.6", lw=0.6)
        rows = cycle[cycle["term"] == name]
        draw_datasets(
            axes, rows.assign(gain=TERMS[name].gain * rows["rate"]), datasets, "month", "gain"
        )
        axes.set_title(terms[name], fontsize=10)
        month_axis(axes)
    for axes in grid[:, 0]:
        axes.set_ylabel(f"Gain of ice ({typeset('cm day-1')})")
    figure.suptitle(f"{plain(region_label)}, per ice area: a loss is negative in every panel")
    dataset_legend(figure, datasets)
    return figure


def buoy_figure(comparison: pd.DataFrame, regions: Labels, rates: Labels) -> Figure:
    """Models and buoys: a row for each region, and a column for each thing that buoys measure."""
    datasets, figure = datasets_of(comparison), new_figure(12, 0.4 + 2.6 * len(regions))
    grid = figure.subplots(len(regions), len(rates), squeeze=False)
    for row, (region, label) in zip(grid, regions.items(), strict=True):
        for axes, (name, title) in zip(row, rates.items(), strict=True):
            rows = comparison[(comparison["region"] == region) & (comparison["term"] == name)]
            entries = buoy_band(axes, rows)
            draw_datasets(axes, rows, datasets, "month", "model_mean")
            axes.set_title(f"{plain(label)}\n{title}", fontsize=10)
            axes.set_ylabel(typeset(rows["units"].iloc[0]))
            axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
            month_axis(axes)
    dataset_legend(figure, datasets, entries)
    return figure


def closure_figure(closure: pd.DataFrame, cycle: pd.DataFrame, regions: Labels) -> Figure:
    """The first region's mean year, and every member's two misfits against their tolerances."""
    datasets = datasets_of(closure)
    figure = new_figure(13, max(3.8, 1.4 + 0.45 * len(datasets)))
    year, *panels = figure.subplots(1, 3, width_ratios=[3, 2, 2])
    region, label = next(iter(regions.items()))
    rows = cycle[cycle["region"] == region]
    draw_datasets(year, rows, datasets, "month", "mass_change", marker="")
    draw_datasets(year, rows, datasets, "month", "sum_of_terms", ls="", markersize=5)
    year.set_title(f"{plain(label)}: change in mass (lines),\nsum of the terms (markers)", size=10)
    year.set_ylabel("Gt since the month before")
    month_axis(year)
    titles = {"annual": "Annual residual (% of turnover)", "monthly": "RMS residual (% of change)"}
    for axes, (kind, title) in zip(panels, titles.items(), strict=True):
        for index, name in enumerate(datasets):
            own = closure[closure["dataset"] == name]
            place = index + 0.6 * ((own["region"].map(list(regions).index) + 0.5) / len(regions))
            axes.plot(100 * own[f"{kind}_tolerance"], place - 0.3, "|", c="black")
            axes.plot(100 * own[f"{kind}_misfit"], place - 0.3, ls="", **line_style(index))
        axes.set_xscale("symlog", linthresh=1)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlim(-0.1, max(axes.get_xlim()[1], 120))
        axes.set(xlabel=title, ylim=(len(datasets) - 0.5, -0.5), yticks=[])
    verdicts = closure.groupby("dataset", sort=False)["verdict"].unique()
    names = [f"{plain(n)}\n{textwrap.fill(' / '.join(verdicts[n]), 30)}" for n in datasets]
    panels[0].set_yticks(range(len(datasets)), names, fontsize=8)
    tolerance = Line2D([], [], c="black", marker="|", ls="", label="Tolerance")
    dataset_legend(figure, datasets, [tolerance])
    return figure


def state_figure(
    state: pd.DataFrame, statistics: pd.DataFrame, month: int, region_label: str, reference: str
) -> Figure:
    """One region's area, extent and volume: the year, one month's series, and its statistics."""
    datasets = datasets_of(statistics)
    given = statistics.dropna(subset="mean").drop_duplicates("quantity")
    figure = new_figure(13, 0.5 + 2.7 * len(given))
    grid = figure.subplots(len(given), 3 + (len(datasets) > 1), squeeze=False)
    name = calendar.month_name[month]
    for row, quantity, units in zip(grid, given["quantity"], given["units"], strict=True):
        rows, unit = statistics[statistics["quantity"] == quantity], typeset(units)
        draw_datasets(row[0], rows, datasets, "month", "mean")
        row[0].set_ylabel(f"Ice {quantity} ({unit})")
        month_axis(row[0])
        series = state[state["month"] == month]
        draw_datasets(row[1], series, datasets, "year", quantity, markersize=2.5)
        row[1].set(xlabel="Year", ylabel=f"{name} ({unit})")
        row[1].xaxis.set_major_locator(MaxNLocator(4, integer=True))
        _state_scatters(row[2:], rows[rows["month"] == month], datasets, reference)
        row[2].set(xlabel=f"{name} mean ({unit})", ylabel=f"Trend ({unit} a decade)")
        for axis in (row[0].yaxis, row[1].yaxis, row[2].xaxis):
            _hide_round_off(axis)
    figure.suptitle(plain(region_label))
    bar = Line2D([], [], c="0.3", marker="|", ms=12, ls="", label="± 1 standard error of the trend")
    same = Line2D([], [], c="0.6", lw=0.6, label="Unchanged by detrending")
    dataset_legend(figure, datasets, [bar, same][: 1 + (len(datasets) > 1)])
    return figure


def _hide_round_off(axis: Axis) -> None:
    """A region that is always full of ice has a constant extent, and nothing to zoom in on."""
    low, high = axis.get_view_interval()
    if high - low < 0.01 * high:
        axis.axes.set(**{f"{axis.axis_name}lim": (0.99 * low, 1.01 * high)})  # type: ignore[attr-defined]


def _state_scatters(
    panels: Sequence[Axes], rows: pd.DataFrame, datasets: Sequence[str], reference: str
) -> None:
    panels[0].axhline(0, c="0.6", lw=0.6)
    panels[0].margins(0.15)
    for row in rows.itertuples():
        style: dict = line_style(datasets.index(row.dataset)) | {"markersize": 6}
        panels[0].errorbar(row.mean, row.trend, np.nan_to_num(row.trend_error), **style)
        if row.dataset != reference:
            panels[1].plot(row.correlation, row.detrended_correlation, **style)
    if rows["trend"].isna().all():
        note_missing(panels[0], "too few years")
    for axes in panels[1:]:
        axes.plot([-1, 1], [-1, 1], c="0.6", lw=0.6, zorder=0)
        axes.set(xlabel="Correlation with the reference", ylabel="After detrending")
        if rows.loc[rows["dataset"] != reference, "detrended_correlation"].isna().all():
            note_missing(axes, "too few common years,\nor no variation")
