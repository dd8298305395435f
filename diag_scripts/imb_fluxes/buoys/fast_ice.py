"""Ice that is held by a coast, and so is not the drifting pack that a model's cell describes."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from imb_fluxes.buoys.series import Floats
from imb_fluxes.physics.sphere import chord_to_distance, unit_vectors

if TYPE_CHECKING:
    from scipy.spatial import KDTree

STILL_DAYS = 20  # longer than the calm between two storms
STILL_RADIUS = 2e3  # m: above the scatter of Argos fixes, and below a quiet day's drift
COASTAL = 100e3  # m from land. Farther out, pack ice that jams for weeks is still pack ice
SAME_ICE = 30e3  # m from where it stood: the floe is about to freeze in, or has just broken out
_ROUND_OFF = 1e-3  # m


def fast_days(track: Floats) -> Floats:
    """1 for a day on fast ice and 0 for another, from daily unit vectors; NaN without a fix."""
    fixed = np.isfinite(track).all(axis=1)
    fast = np.where(fixed, 0.0, np.nan)
    # A receiver's fixes wander. One unchanging position was typed in, and shows nothing.
    if not np.any(_distance(track[fixed], track[fixed][:1]) > _ROUND_OFF):
        return fast
    places = _resting_places(track)
    if len(places):
        places = places[chord_to_distance(_coast().query(places)[0]) < COASTAL]
    if len(places):
        fast[fixed] = _distance(track[fixed, None], places).min(axis=1) < SAME_ICE
    return fast


def _resting_places(track: Floats) -> Floats:
    """The centre of each spell in which the buoy, heard on most days, did not move."""
    spells = sliding_window_view(track, STILL_DAYS, axis=0).swapaxes(1, 2)
    spells = spells[np.isfinite(spells[..., 0]).mean(axis=1) > 0.5]
    centres = np.nanmean(spells, axis=1)
    return centres[~np.any(_distance(spells, centres[:, None]) > STILL_RADIUS, axis=1)]


def _distance(one: Floats, other: Floats) -> Floats:
    return chord_to_distance(np.linalg.norm(one - other, axis=-1))


@cache
def _coast() -> "KDTree":
    """Points along every shore. Few buoys need them, so the libraries are loaded only here."""
    from scipy.spatial import KDTree

    from imb_fluxes.files.coast import ocean_outline

    lon, lat = ocean_outline().T
    shore = (np.abs(lon) < 179.9) & (lat < 89)  # the rest is the frame of the map
    return KDTree(unit_vectors(lat[shore], lon[shore]), balanced_tree=False)
