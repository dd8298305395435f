"""Several fields of one grid side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from imb_fluxes.analyses.mass_budget.terms import TERMS
from imb_fluxes.report.field_map import draw_field
from imb_fluxes.report.polar import polar_axes
from imb_fluxes.report.style import DIVERGING, SEQUENTIAL, new_figure, plain, typeset

_COLUMNS = 5


def budget_maps(
    maps: xr.Dataset, limits: Mapping[str, tuple[float, float]], title: str, edge_latitude: float
) -> Figure:
    """A panel for each variable, coloured between its ``limits``; about zero if they span it."""
    rows = -(-len(maps.data_vars) // _COLUMNS)
    figure = new_figure(2.7 * _COLUMNS, 0.4 + 3.6 * rows)
    figure.set_layout_engine(None)  # round maps of one size need no solver, which is slow
    figure.subplots_adjust(0.01, 0.09, 0.99, 0.9, wspace=0.06, hspace=0.42)
    cells = None
    for place, (name, field) in enumerate(maps.data_vars.items(), 1):
        axes = polar_axes(figure, rows, _COLUMNS, place, edge_latitude=edge_latitude)
        if np.isnan(field).all():
            axes.set_title(f"{field.long_name}: missing", fontsize=10, y=1, color="0.4")
            continue
        low, high = limits[str(name)]
        scale: dict[str, Any] = {"vmin": low, "vmax": high}
        scale["cmap"] = DIVERGING if low < 0 else SEQUENTIAL
        cells = _cell_of_each_pixel(axes, maps, edge_latitude > 0) if cells is None else cells
        # Where a term runs either way, one colour is a loss in every panel.
        either_way = low < 0 and name in TERMS
        sign = TERMS[str(name)].gain if either_way else 1
        pixels = sign * np.append(field.values, np.nan)[cells]
        extent = (*axes.get_xlim(), *axes.get_ylim())
        image = axes.imshow(pixels, origin="lower", extent=extent, interpolation="nearest", **scale)
        axes.set_title(field.long_name, fontsize=10, y=1)
        bar = figure.colorbar(
            image,
            cax=axes.inset_axes((0.1, -0.09, 0.8, 0.045)),
            orientation="horizontal",
            extend="both" if low < 0 else "max",
            ticks=[low, (low + high) / 2, high],
            format="%.2g" if high < 10 else "%.0f",
        )
        bar.set_label("Gain, " * either_way + typeset(field.units))
    figure.suptitle(plain(title))
    return figure


def _cell_of_each_pixel(axes: Axes, maps: xr.Dataset, north: bool) -> NDArray[np.intp]:
    """-1 where there is none. The search is the slow part of a map, so the panels share it."""
    lat, lon = maps["lat"].values, maps["lon"].values
    image = draw_field(axes, lat, lon, np.arange(lat.size, dtype=float), north)
    image.remove()
    return np.ma.asarray(image.get_array()).filled(-1).astype(np.intp)
