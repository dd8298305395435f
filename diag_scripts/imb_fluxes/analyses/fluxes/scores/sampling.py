"""One member in the cells where the buoys were, on pack ice such as they stand on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from imb_fluxes.analyses.comparability import Notes, notes_on
from imb_fluxes.analyses.samples import Sites
from imb_fluxes.fluxes import SCORED
from imb_fluxes.models.caveats import Caveat
from imb_fluxes.models.fields import Fields
from imb_fluxes.models.variables import FLUX_SOURCES
from imb_fluxes.regions import Region

#: Above this concentration it hardly matters how a model weights its fluxes by it.
PACK_CONCENTRATION = 0.8
STATE = ("ice_thickness", "snow_depth")
SURFACE = "surface_temperature"


@dataclass(frozen=True)
class AtBuoys:
    """Arrays are (year, row of the reference), in the row's calendar month; NaN off the pack."""

    years: NDArray
    #: The scored quantities that the member has, its `STATE` and its `SURFACE`.
    values: dict[str, NDArray]
    #: By quantity, how much it would change if its fields were weighted by the concentration.
    weighting: dict[str, NDArray]
    notes: Notes


def sample_at_buoys(
    fields: Fields,
    regions: Mapping[str, Region],
    sites: Sites,
    pack_concentration: float = PACK_CONCENTRATION,
) -> AtBuoys:
    found = fields.grid.nearest(sites.lat, sites.lon)
    cells, column = np.unique(found, return_inverse=True)
    pack = replace(
        fields,
        values={name: values[..., cells] for name, values in fields.values.items()},
        min_concentration=max(pack_concentration, fields.min_concentration),
    )
    steps = 12 * np.arange(fields.years.size)[:, None] + sites.month - 1

    def at_sites(values: NDArray) -> NDArray:
        return np.where(found >= 0, values[steps, column], np.float32(np.nan))

    values = {name: at_sites(pack.flux(name)) for name in SCORED if pack.has_flux(name)}
    weighted = _divided_again(pack) if values else pack
    weighting = {name: at_sites(weighted.flux(name)) - values[name] for name in values}
    if pack.has(*STATE):
        values["ice_thickness"] = at_sites(pack.per_ice("ice_thickness"))
        values["snow_depth"] = at_sites(pack.snow_depth())
    if pack.has("ice_fraction", SURFACE) and Caveat.SUSPECT not in pack.caveats.get(SURFACE, ()):
        values[SURFACE] = at_sites(pack.per_ice(SURFACE))
    return AtBuoys(fields.years, values, weighting, notes_on(fields, SCORED, regions))


def _divided_again(fields: Fields) -> Fields:
    """What we divide by the concentration ourselves is known; the rest may hold one factor more."""
    fraction = np.where(fields.ice, fields.values["ice_fraction"], np.float32(1))
    doubted: dict[str, NDArray] = {
        name: fields.values[name] / fraction
        for quantity in SCORED
        for name in FLUX_SOURCES[quantity]
        if fields.has(name)
        and (fields.basis[name] != "cell" or Caveat.WEIGHTED_TWICE in fields.caveats.get(name, ()))
    }
    return replace(fields, values=fields.values | doubted)
