"""How the mean fluxes change with each assumption of the method."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from imb_fluxes.fluxes import RETRIEVED
from imb_fluxes.report import style

_NO_CHANGE = 1e-6  # W m-2
_ROWS = {True: "Change, within\nthe uncertainty", False: "Change, not part\nof the uncertainty"}
_SOURCES = {
    "maykut-untersteiner": "Maykut and Untersteiner (1971)",
    "pringle": "Pringle et al. (2007)",
}


def sensitivity_figure(table: pd.DataFrame) -> Figure:
    """For each flux, the standard seasonal cycle and below it each case's departure from it.

    Cases outside the uncertainty have a row of their own: they would flatten the others.
    """
    looks = _looks(table)
    changing = table.loc[
        [case in looks for case in zip(table["factor"], table["case"], strict=True)]
    ]
    kinds = {
        within: label
        for within, label in _ROWS.items()
        if within in set(changing["in_uncertainty"])
    }
    figure = style.new_figure(15, 2.2 + 2.2 * len(kinds))
    panels = figure.subplots(1 + len(kinds), len(RETRIEVED), sharex=True, squeeze=False)
    for (above, *below), (name, flux) in zip(panels.T, RETRIEVED.items(), strict=True):
        standard = table[table["flux"] == name].groupby("month")["standard"].first()
        above.plot(standard.reindex(range(1, 13)), color=style.BUOY_COLOUR, marker=".")
        above.set_title(flux.label)
        for axes, within in zip(below, kinds, strict=True):
            cases = changing[(changing["flux"] == name) & (changing["in_uncertainty"] == within)]
            for case, rows in cases.set_index("month").groupby(["factor", "case"], sort=False):
                if rows["change"].abs().max() > _NO_CHANGE:
                    axes.plot(rows["change"].reindex(range(1, 13)), **looks[case])
            if not axes.lines:
                style.note_missing(axes, "no change")
                axes.set_yticks([])
    for axes in panels.flat:
        axes.axhline(0, color="0.7", lw=0.6, zorder=0)
    for axes in panels[-1]:
        style.month_axis(axes)
    for axes, label in zip(panels[:, 0], ["Mean of all buoys", *kinds.values()], strict=True):
        axes.set_ylabel(f"{label}\n({style.FLUX_UNIT_LABEL})")
    style.legend_below(figure, [Line2D([], [], **look) for look in looks.values()])
    return style.with_letters(figure)


def _looks(table: pd.DataFrame) -> dict[tuple, dict]:
    """One colour for each factor; the first end of its range is dashed."""
    looks = {}
    for index, (factor, cases) in enumerate(table.groupby("factor", sort=False)):
        for end, (case, rows) in enumerate(cases.groupby("case", sort=False)):
            if rows["change"].abs().max() > _NO_CHANGE:
                value = _SOURCES.get(case) or style.typeset(case)
                unit = " g kg$^{-1}$" * ("salinity" in factor)
                line = {
                    "ls": "-" if end else "--",
                    "label": f"{factor.capitalize()}: {value}{unit}",
                }
                looks[factor, case] = style.line_style(index) | line
    return looks
