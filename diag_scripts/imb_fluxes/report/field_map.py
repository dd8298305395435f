"""A field on any native grid, on a polar map."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from imb_fluxes.report.polar import project

_PIXELS = 400
_NEIGHBOURS = 6


def draw_field(
    axes: Axes, lat: NDArray, lon: NDArray, values: NDArray, north: bool = True, **style: Any
) -> AxesImage:
    """Colour each pixel of `polar_axes` as its nearest cell: this needs no bounds and no topology.

    Pass the cells without a value too, as NaN, so that their neighbours do not spread over them.
    """
    lat, lon, values = (np.ravel(array) for array in (lat, lon, values))
    near = lat > 20 if north else lat < -20
    radius = axes.get_xlim()[1]
    image = np.full((_PIXELS, _PIXELS), np.nan)
    if near.sum() > 1:
        tree = KDTree(np.column_stack(project(lat[near], lon[near], north)), balanced_tree=False)
        centres = np.linspace(-radius, radius, 2 * _PIXELS + 1)[1::2]
        distance, cell = tree.query(np.stack(np.meshgrid(centres, centres), axis=-1))
        spacing = tree.query(tree.data, k=[min(_NEIGHBOURS, tree.n)])[0][:, 0]
        # Near the pole a regular grid's nearest neighbours are far nearer than its next row.
        reach = 0.75 * np.maximum(spacing, np.median(spacing))
        image = np.where(distance <= reach[cell], values[near][cell], np.nan)
    extent = (-radius, radius, -radius, radius)
    return axes.imshow(
        image, origin="lower", extent=extent, interpolation="nearest", zorder=1, **style
    )


def index_limits(samples: Iterable[ArrayLike]) -> tuple[float, float]:
    """The part of 0 to 1 that an index fills, in twentieths, without each sample's few extremes."""
    known = [values[np.isfinite(values)] for values in map(np.asarray, samples)]
    ends = [np.quantile(values, [0.02, 0.98]) for values in known if values.size] or [np.arange(2)]
    low = min(np.floor(20 * np.min(ends)) / 20, 0.9)
    return float(low), float(max(np.ceil(20 * np.max(ends)) / 20, low + 0.1))


def index_ends(limits: tuple[float, float]) -> str:
    """Where the colour bar of an index has arrows."""
    return ("neither", "min", "max", "both")[(limits[0] > 0) + 2 * (limits[1] < 1)]


def no_data_key(label: str, fill: str = "white") -> Patch:
    return Patch(fc=fill, ec="0.4", lw=0.6, label=label)
