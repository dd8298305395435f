"""Does conduction balance what the atmosphere takes from the surface? (Sledd et al., 2024, 4.2)"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.constants import Stefan_Boltzmann

from imb_fluxes.buoys.companion import Companion
from imb_fluxes.buoys.record import BuoyRecord
from imb_fluxes.buoys.series import at_elevation
from imb_fluxes.buoys.snow.profiles import WARMEST, sunlit_at
from imb_fluxes.physics.constants import ZERO_CELSIUS
from imb_fluxes.stats.paired import fit_line

#: A file of surface fluxes needs these columns.
FLUX_COLUMNS = ("longwave_down", "longwave_up", "sensible_up", "latent_up")
#: The sky counts as clear if the net longwave is below this, in W m-2.
CLEAR_SKY = -20.0
WINDOW = "6h"
_EMISSIVITY = 0.985
_THINNEST_SNOW = 0.05  # m: the bulk flux divides by the depth


def atmospheric_fluxes(winter: BuoyRecord, measured: Companion) -> pd.DataFrame:
    """Six-hour means of the net fluxes, positive downward, and of the surface temperature."""
    given = measured.beside(winter)
    net_longwave = given["longwave_down"] - given["longwave_up"]
    net = net_longwave - given["sensible_up"] - given["latent_up"]
    if measured.has("shortwave_down", "shortwave_up"):
        net = net + given["shortwave_down"] - given["shortwave_up"]
    else:
        net = net.mask(sunlit_at(given.index.to_numpy(), winter))
    emitted = given["longwave_up"] - (1 - _EMISSIVITY) * given["longwave_down"]
    skin = (emitted / (_EMISSIVITY * Stefan_Boltzmann)) ** 0.25 - ZERO_CELSIUS
    if measured.has("surface_temperature"):
        skin = given["surface_temperature"].fillna(skin)
    table = {"net_longwave": net_longwave, "net_atmosphere": net, "surface_temperature": skin}
    complete = pd.DataFrame(table).assign(wind_speed=given.get("wind_speed", np.nan))
    return complete.dropna(subset=list(table)).resample(WINDOW).mean().dropna(subset=list(table))


def bulk_conduction(
    winter: BuoyRecord, surface_temperature: pd.Series, snow_conductivity: float
) -> pd.Series:
    """ks (T_surface - T_ice_top) / hs (eq. 5), for strings too coarse for the inversion."""
    columns = {
        "ice_top": at_elevation(winter.temperature, winter.z, winter.interface),
        "depth": np.where(winter.snow_depth >= _THINNEST_SNOW, winter.snow_depth, np.nan),
    }
    buoy = pd.DataFrame(columns, index=winter.time).resample(WINDOW).mean()
    return snow_conductivity * (surface_temperature - buoy["ice_top"]) / buoy["depth"]


def budget_rows(
    winter: BuoyRecord, profiles: xr.Dataset | None, measured: Companion, snow_conductivity: float
) -> pd.DataFrame:
    """The rows of ``energy_budget.csv``; without ``profiles``, from the bulk conduction.

    ``residual`` is the net atmospheric flux minus the conduction, both positive downward. It is
    negative if too little heat is conducted up to cover the surface's loss.
    """
    table = atmospheric_fluxes(winter, measured)
    if profiles is None:
        conduction = bulk_conduction(winter, table["surface_temperature"], snow_conductivity)
    else:
        conduction = profiles["near_surface_conduction"].to_series().resample(WINDOW).mean()
    table["conduction"] = conduction.reindex(table.index)
    table["residual"] = table["net_atmosphere"] - table["conduction"]
    table = table[table["surface_temperature"] <= WARMEST].dropna(subset="residual")
    table["wind_speed"] = table.pop("wind_speed")  # last, for whoever reads by position
    labels = {
        "buoy": winter.name,
        "time": table.index,
        "method": "bulk" if profiles is None else "inversion",
        "sky": np.where(table["net_longwave"] < CLEAR_SKY, "clear", "cloudy"),
    }
    return pd.DataFrame(labels).join(table.reset_index(drop=True))


def closure(budget: pd.DataFrame) -> pd.DataFrame:
    """The mean terms and the residual's spread, by buoy: for all skies, clear and cloudy."""
    both = pd.concat([budget.assign(sky="all"), budget])
    summary = both.groupby(["buoy", "method", "sky"]).agg(
        n=("residual", "size"),
        net_atmosphere=("net_atmosphere", "mean"),
        conduction=("conduction", "mean"),
        residual=("residual", "mean"),
        residual_std=("residual", "std"),
    )
    return summary.reset_index()


def residual_relations(budget: pd.DataFrame) -> pd.DataFrame:
    """By buoy, the line of the residual on the net longwave and on the wind (their figure 10)."""
    return pd.DataFrame(
        {"buoy": buoy, "method": method, "against": name} | fit_line(rows[name], rows["residual"])
        for (buoy, method), rows in budget.groupby(["buoy", "method"])
        for name in ("net_longwave", "wind_speed")
    )
