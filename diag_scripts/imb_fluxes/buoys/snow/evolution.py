"""A winter's mean profile, and how its snow changes through it (Sledd et al., 2024, figure 7)."""

import numpy as np
import pandas as pd
import xarray as xr

from imb_fluxes.buoys.snow.snowpack import HIGHEST_COUNTED
from imb_fluxes.stats.trends import linear_trend

WINDOW_DAYS = 14
_FEWEST_DAYS = 5  # in a window
_FEWEST_WINDOWS = 4  # the error of a line through three is itself a matter of chance
_FEWEST_PROFILES = 0.25  # of those of the winter, in a layer
_MONTH = 30  # days


def _labels(profiles: xr.Dataset) -> dict[str, object]:
    return {"buoy": profiles.attrs["buoy"], "start": profiles["time"].to_index()[0].normalize()}


def mean_profile(profiles: xr.Dataset) -> pd.DataFrame:
    """The rows of ``mean_profiles.csv``. Heights are above the top of the ice."""
    good = profiles.isel(time=profiles["flag"].values == 0)
    known = good["conductivity"].notnull()
    columns = {name: good[name].mean("time") for name in ("conductivity", "density")}
    columns |= {
        "snow_share": good["is_snow"].sum("time") / known.sum("time"),
        "n": known.sum("time"),
    }
    table = pd.DataFrame(_labels(profiles) | {"height": good["height"]} | columns)
    return table[table["n"] >= _FEWEST_PROFILES * good.sizes["time"]]


def course(profiles: xr.Dataset) -> pd.DataFrame:
    """The rows of ``snow_course.csv``: each day's median in the snow, and its running mean."""
    values = profiles["conductivity"].where(profiles["is_snow"] == 1)
    medians = pd.DataFrame(values.where(values < HIGHEST_COUNTED).to_pandas()).median(axis=1)
    daily = medians.resample("D").mean()
    running = daily.rolling(WINDOW_DAYS, _FEWEST_DAYS, center=True).mean().where(daily.notna())
    columns = {"date": daily.index, "conductivity": daily.array, "running_mean": running.array}
    return pd.DataFrame(_labels(profiles) | columns)


def trends(courses: pd.DataFrame) -> pd.DataFrame:
    """Each winter's trend in W m-1 K-1 for 30 days.

    One day is much like the next, so the line goes through windows that do not overlap.
    """
    rows = []
    for (buoy, start), days in courses.dropna(subset="conductivity").groupby(
        ["buoy", "start"], sort=False
    ):
        day = (days["date"] - start).dt.days
        windows = days[["conductivity"]].assign(day=day).groupby(day // WINDOW_DAYS)
        means = windows.mean()[windows.size() >= _FEWEST_DAYS]
        trend = linear_trend(means["day"] / _MONTH, means["conductivity"])
        found = {"trend": trend.slope, "trend_error": trend.error}
        found = found if len(means) >= _FEWEST_WINDOWS else dict.fromkeys(found, np.nan)
        found["windows"] = len(means)
        span = days["running_mean"].max() - days["running_mean"].min()
        rows.append({"buoy": buoy, "start": start} | found | {"running_range": span})
    return pd.DataFrame(rows)
