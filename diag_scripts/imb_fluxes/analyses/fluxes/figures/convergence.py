"""The heat that the ocean brings to a region, beside the heat that reaches the ice."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imb_fluxes.report.style import (
    BUOY_COLOUR,
    FLUX_UNIT_LABEL,
    UNLIKE,
    colour,
    legend_below,
    new_figure,
    plain,
)


def convergence_figure(table: pd.DataFrame, region_labels: Mapping[str, str]) -> Figure:
    labels = list(table["dataset"].unique())
    figure = new_figure(max(2.5 + 2.6 * len(region_labels), 7), 1.2 + 0.55 * len(labels))
    panels = figure.subplots(1, len(region_labels), sharex=True, sharey=True, squeeze=False)[0]
    place = np.arange(len(labels))
    for axes, (region, title) in zip(panels, region_labels.items(), strict=True):
        rows = table[table["region"] == region].set_index("dataset").reindex(labels)
        bars = {
            "Heat convergence (per sea area)": rows["convergence"],
            "Loss at the sea surface (per sea area)": -rows["surface_heat_gain"],
            "Ocean heat flux (per ice area)": rows["ocean_heat"],
        }
        for index, (name, values) in enumerate(bars.items()):
            axes.barh(place + 0.26 * (index - 1), values, 0.24, color=colour(index), label=name)
        axes.axvline(
            rows["imb_ocean_heat"].max(), c=BUOY_COLOUR, ls="--", label="Buoys' ocean heat flux"
        )
        axes.axvline(0, c="0.5", lw=0.6)
        axes.set(title=plain(title), xlabel=f"Annual mean ({FLUX_UNIT_LABEL})")
    unlike = set(table.loc[~table["comparable"], "dataset"])
    panels[0].set_yticks(place, [plain(label) + " †" * (label in unlike) for label in labels])
    panels[0].invert_yaxis()
    if unlike:
        panels[-1].plot([], [], " ", label=f"† Ocean heat flux: {UNLIKE.lower()}")
    legend_below(figure)
    return figure
