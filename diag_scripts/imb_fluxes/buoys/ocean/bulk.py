"""The bulk flux from a mixed layer measured beside a buoy, set against the residual method."""

import numpy as np
import pandas as pd

from imb_fluxes.buoys.companion import Companion
from imb_fluxes.buoys.ocean.residual import interval_means
from imb_fluxes.buoys.record import BuoyRecord
from imb_fluxes.physics import ocean_exchange as exchange
from imb_fluxes.physics.constants import SECONDS_PER_DAY
from imb_fluxes.physics.sphere import chord_to_distance, positions, unit_vectors

_PRACTICAL = ("temperature", "salinity")
_TEOS10 = ("conservative_temperature", "absolute_salinity")
#: An ocean file needs one of these sets of columns.
OCEAN_COLUMNS = (_PRACTICAL, _TEOS10)
#: Lin and Zhao (2019) find that the two methods agree above this concentration, in water that is
#: less than so many kelvin above freezing.
COMPACT, NEAR_FREEZING = 0.7, 0.15


def daily_drift(record: BuoyRecord) -> pd.DataFrame:
    """``lat`` and ``drift_speed`` (m s-1) on each day, from its first fix to the next day's.

    A whole day leaves out inertial loops, which Rossby similarity does not describe.
    """
    fixes = pd.DataFrame(unit_vectors(record.lat, record.lon), index=record.time)
    fixes = fixes.assign(days=(record.time - record.time[0]) / np.timedelta64(1, "D")).dropna()
    first = fixes.resample("D").first()
    step = -first.diff(-1)
    distance = chord_to_distance(np.linalg.norm(step[[0, 1, 2]], axis=1))
    speed = distance / (step["days"] * SECONDS_PER_DAY)
    return pd.DataFrame({"lat": positions(first[[0, 1, 2]])[0], "drift_speed": speed})


def bulk_intervals(
    record: BuoyRecord,
    intervals: pd.DataFrame,
    ocean: Companion,
    roughness: float = exchange.ROUGHNESS_LENGTH,
    concentration: pd.Series | None = None,
) -> pd.DataFrame:
    """The rows of ``bulk.csv``: those of a buoy's intervals that the ocean file covers.

    ``bulk`` uses the file's friction velocity where it has one, and else the drift.
    ``bulk_from_drift`` always uses the drift: the file's where it has one, and else the buoy's.
    ``concentration``, on the intervals' index, serves where the ocean file has none.
    """
    water = ocean.beside(record)
    if ocean.has(*_PRACTICAL):
        temperature, salinity = (water[name] for name in _PRACTICAL)
    else:
        temperature, salinity = exchange.from_teos10(*(water[name] for name in _TEOS10))
    water = water.reindex(columns=["pressure", "friction_velocity", "drift_speed", "concentration"])
    water["driving"] = exchange.thermal_driving(temperature, salinity, water["pressure"].fillna(0))
    water = water.resample("D").mean()
    drift = daily_drift(record).reindex(water.index)
    speed = water["drift_speed"].fillna(drift["drift_speed"])
    from_drift = exchange.rossby_friction_velocity(speed, drift["lat"].ffill().bfill(), roughness)
    friction = np.where(water["friction_velocity"].isna(), from_drift, water["friction_velocity"])
    daily = {
        "bulk": exchange.bulk_heat_flux(water["driving"], friction),
        "bulk_from_drift": exchange.bulk_heat_flux(water["driving"], from_drift),
        "thermal_driving": water["driving"],
        "friction_velocity": friction,
        "friction_velocity_from_drift": from_drift,
        "drift_speed": speed,
        "concentration": water["concentration"],
    }
    means = interval_means(pd.DataFrame(daily, index=water.index), intervals["start"])
    if concentration is not None:
        means["concentration"] = means["concentration"].fillna(concentration)
    ice = means["concentration"]
    means["cover"] = np.select([ice > COMPACT, ice <= COMPACT], ["compact", "open"], "unknown")
    means["water"] = np.where(means["thermal_driving"] < NEAR_FREEZING, "cold", "warm")
    residual = intervals[["buoy", "start", "end", "ocean_heat", "uncertainty"]]
    return residual.rename(columns={"ocean_heat": "residual"}).join(means).dropna(subset="bulk")
