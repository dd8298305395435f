"""Ice thickness distributions in the five categories of West et al. (2020), appendix A."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc

from imb_fluxes.physics.thermal import Floats

#: m. The last category has no upper bound.
LOWER_BOUNDS = np.array([0.0, 0.6, 1.4, 2.4, 3.6])


def category_of(thickness: ArrayLike) -> NDArray[np.intp]:
    """0 to 4, for thicknesses that are not NaN."""
    return np.digitize(np.asarray(thickness), LOWER_BOUNDS[1:])


def category_totals(thickness: NDArray, area: NDArray) -> Floats:
    """(2, category): the area and the volume of these pieces of ice."""
    category, count = category_of(thickness), LOWER_BOUNDS.size
    return np.stack([np.bincount(category, w, count) for w in (area, area * thickness)])


def spread_totals(low: NDArray, high: NDArray, area: NDArray) -> Floats:
    """As `category_totals`, for areas that are each spread evenly between two thicknesses."""
    edges = np.clip(np.append(LOWER_BOUNDS, np.inf), low[:, None], high[:, None])
    density = area / (high - low)
    return np.stack([density @ np.diff(edges), density @ np.diff(edges**2) / 2])


def gamma_totals(mean_thickness: ArrayLike, shape: float) -> Floats:
    """As `category_totals`, for unit areas of ice, each a gamma distribution about its mean.

    The standard deviation of each is its mean over the square root of ``shape``.
    """
    mean = np.atleast_1d(np.asarray(mean_thickness, float))[:, None]
    bounds = shape * np.append(LOWER_BOUNDS, np.inf) / mean
    area, volume = np.diff(gammainc(shape, bounds)), mean * np.diff(gammainc(shape + 1, bounds))
    return np.stack([area.sum(axis=0), volume.sum(axis=0)])
