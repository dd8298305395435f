"""Each model's change between two periods."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from imb_fluxes.fluxes import FLUXES
from imb_fluxes.report.panels import Styles, add_legend, by_dataset, region_panels
from imb_fluxes.report.style import FLUX_UNIT_LABEL, month_axis


def change_figure(
    table: pd.DataFrame, regions: Mapping[str, str], styles: Styles, title: str
) -> Figure:
    fluxes = [flux for flux in FLUXES if flux in set(table["flux"])]
    labels = {flux: f"{FLUXES[flux].label}\n({FLUX_UNIT_LABEL})" for flux in fluxes}
    figure, panels = region_panels(labels, regions, 1.9)
    for (flux, region), axes in panels.items():
        inside = table[(table["flux"] == flux) & (table["region"] == region)]
        for rows, style in by_dataset(inside, styles):
            year = rows.set_index("month").reindex(range(1, 13))
            axes.plot(year["change"], mfc="white", **style)
            axes.plot(year["change"][year["significant"].fillna(False)], ls="", **style)
        axes.axhline(0, c="0.5", lw=0.6)
        month_axis(axes)
        axes.label_outer()
    for fill, label in (("0.3", "Significant"), ("white", "Not significant, or untested")):
        axes.plot([], [], "o", c="0.3", mfc=fill, ms=4, label=label)
    figure.suptitle(title)
    add_legend(figure, styles, table["dataset"])
    return figure
