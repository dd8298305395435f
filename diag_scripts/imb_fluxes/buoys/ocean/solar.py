"""The sunlight that open water absorbs along a buoy's track, and how the flux follows it."""

import numpy as np
import pandas as pd

from imb_fluxes.buoys.companion import Companion, daily_means
from imb_fluxes.buoys.ocean.residual import interval_means
from imb_fluxes.buoys.ocean.store import middle
from imb_fluxes.buoys.ocean.summary import by_area
from imb_fluxes.buoys.record import BuoyRecord
from imb_fluxes.physics.ocean_exchange import open_water_solar
from imb_fluxes.physics.sun import daily_insolation
from imb_fluxes.stats.paired import fit_line

#: A solar file needs one of these columns.
SOLAR_COLUMNS = (("concentration",), ("shortwave_down",), ("cloud_fraction",))
SUNLIT_MONTHS = (5, 6, 7, 8, 9)
_LEAST_ICE = 0.15  # dividing by a smaller concentration explodes


def solar_intervals(
    record: BuoyRecord, intervals: pd.DataFrame, measured: Companion | None = None
) -> pd.DataFrame:
    """The rows of ``solar.csv``: all of a buoy's intervals, or those that ``measured`` covers.

    Without a measured shortwave, that at the top of the atmosphere is used, as in equation 5.
    """
    if measured is None:
        days = pd.date_range(intervals["start"].min(), intervals["end"].max())
        given = pd.DataFrame(index=days)
    else:
        given = daily_means(measured.beside(record))
    if measured and measured.has("shortwave_down"):
        source, shortwave, cloud = "surface", given["shortwave_down"].clip(lower=0), 0.0
    else:
        cloudy = measured is not None and measured.has("cloud_fraction")
        source = "top_of_atmosphere_with_cloud" if cloudy else "top_of_atmosphere"
        cloud = given["cloud_fraction"] if cloudy else 0.0
        lat = intervals.set_index("start")["lat"].reindex(given.index, method="ffill")
        shortwave = daily_insolation(given.index + pd.Timedelta(hours=12), lat)
    has_ice = measured is not None and measured.has("concentration")
    ice = given["concentration"].to_numpy() if has_ice else np.full(len(given), np.nan)
    solar_input = open_water_solar(shortwave, ice, cloud)
    daily = {
        "absorbed_by_water": open_water_solar(shortwave, 0.0, cloud),
        "concentration": ice,
        "solar_input": solar_input,
        "solar_input_per_ice": solar_input / np.where(ice >= _LEAST_ICE, ice, np.nan),
    }
    means = interval_means(pd.DataFrame(daily, index=given.index), intervals["start"])
    table = intervals[["buoy", "start", "end", "area", "ocean_heat"]]
    return table.assign(shortwave_source=source).join(means).dropna(subset="absorbed_by_water")


def predictor(solar: pd.DataFrame) -> str:
    """The column to relate the flux to: the solar input if the concentration is known."""
    known = solar["solar_input_per_ice"].notna().any()
    return "solar_input_per_ice" if known else "absorbed_by_water"


def sunlit(solar: pd.DataFrame) -> pd.DataFrame:
    """The intervals from May to September that have both the flux and its `predictor`."""
    in_season = middle(solar).dt.month.isin(SUNLIT_MONTHS)
    return solar[in_season].dropna(subset=["ocean_heat", predictor(solar)])


def solar_relation(solar: pd.DataFrame) -> pd.DataFrame:
    """By area, from May to September: the line of the flux on its `predictor`, and the means.

    ``open_water_needed`` is the fraction of open water whose sunlight would supply the mean flux.
    """
    name, rows = predictor(solar), []
    for area, inside in by_area(sunlit(solar)):
        flux, absorbed = inside["ocean_heat"].mean(), inside["absorbed_by_water"].mean()
        means = {
            "mean_ocean_heat": flux,
            "mean_predictor": inside[name].mean(),
            "open_water_needed": flux / (flux + absorbed) if flux > 0 else np.nan,
        }
        line = fit_line(inside[name], inside["ocean_heat"])
        rows.append({"area": area, "predictor": name} | line | means)
    return pd.DataFrame(rows)
