"""Maps of the Heat Conduction Index, and of the buoys."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from imb_fluxes.regions import Region
from imb_fluxes.report.field_map import draw_field, index_ends, no_data_key
from imb_fluxes.report.polar import outline_region, polar_axes, project
from imb_fluxes.report.style import BUOY_COLOUR, SEQUENTIAL, colour, legend_below, new_figure, plain


def hci_map(
    lat: NDArray,
    lon: NDArray,
    hci: NDArray,
    buoys: pd.DataFrame,
    title: str,
    edge_latitude: float = 65,
    limits: tuple[float, float] = (0, 1),
) -> Figure:
    """A model's index, with the buoys' (``lat``, ``lon``, ``hci``) as dots on the same scale."""
    figure = new_figure(6.4, 5.6)
    axes = polar_axes(figure, edge_latitude=edge_latitude)
    north = edge_latitude > 0
    scale: dict[str, Any] = {"cmap": SEQUENTIAL, "vmin": limits[0], "vmax": limits[1]}
    image = draw_field(axes, lat, lon, hci, north, **scale)
    dots = project(buoys["lat"], buoys["lon"], north)
    axes.scatter(*dots, c=buoys["hci"], s=16, ec="white", lw=0.5, zorder=3, **scale)
    axes.set_title(plain(title), fontsize=11)
    figure.colorbar(
        image,
        ax=axes,
        shrink=0.8,
        label="Heat Conduction Index (dimensionless)",
        extend=index_ends(limits),
    )
    axes.plot([], [], "o", c="0.5", mec="white", ms=5, label="Buoy-month, on the same scale")
    legend_below(figure, [no_data_key("Too little ice")])
    return figure


def buoy_map(
    positions: pd.DataFrame, regions: Mapping[str, Region], edge_latitude: float = 65
) -> Figure:
    """Each buoy-month's mean position, and the regions."""
    figure = new_figure(6, 6.1)
    axes = polar_axes(figure, edge_latitude=edge_latitude)
    dots = project(positions["lat"], positions["lon"], edge_latitude > 0)
    label = f"{len(positions)} months of {positions['buoy'].nunique()} buoys"
    axes.scatter(*dots, s=7, c=BUOY_COLOUR, alpha=0.7, lw=0, zorder=3, label=label)
    for index, region in enumerate(regions.values()):
        dashes = ("-", "--", "-.")[index % 3]
        outline_region(axes, region, c=colour(index), ls=dashes, lw=2, label=plain(region.label))
    axes.set_title("Buoy positions and regions")
    legend_below(figure)
    return figure
