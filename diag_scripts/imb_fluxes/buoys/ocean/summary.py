"""Seasonal cycles and means of the 10-day intervals, and their match with monthly fluxes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from imb_fluxes.buoys.ocean.areas import ALL, AREAS, PUBLISHED, PUBLISHED_YEARS, SEASONS
from imb_fluxes.buoys.ocean.store import INTERVAL_DAYS, middle
from imb_fluxes.stats.paired import agreement

_TERMS = ("conductive", "sensible", "latent")
_LEAST_OF_MONTH = 0.9


def by_area(intervals: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The intervals that have a flux, with their ``month``: in each area, and then all."""
    known = intervals.assign(month=middle(intervals).dt.month).dropna(subset="ocean_heat")
    for area in AREAS:
        yield area, known[known["area"] == area]
    yield ALL, known


def seasonal_cycle(intervals: pd.DataFrame) -> pd.DataFrame:
    """One row per area and month: ``area, month, mean, std, n, buoys`` and the mean terms."""
    rows = [
        {"area": area, "month": month} | _statistics(inside, (month,))
        for area, inside in by_area(intervals)
        for month in range(1, 13)
    ]
    return pd.DataFrame(rows)


def seasonal_means(intervals: pd.DataFrame) -> pd.DataFrame:
    """One row per area and season, like `seasonal_cycle`.

    Means are over the monthly means, because buoys are few in summer. A season that lacks one
    of its months has none.
    """
    rows = [
        {"area": area, "season": season} | _statistics(inside, months)
        for area, inside in by_area(intervals)
        for season, months in SEASONS.items()
    ]
    return pd.DataFrame(rows)


def closed_means(intervals: pd.DataFrame) -> pd.DataFrame:
    """`seasonal_means` of the energy-closed flux, without fast ice."""
    pack = intervals[intervals["fast_ice"] == 0]
    means = seasonal_means(pack.assign(ocean_heat=pack["ocean_heat_closed"]))
    return means.drop(columns=list(_TERMS))


def beside_published(intervals: pd.DataFrame) -> pd.DataFrame:
    """`seasonal_means` for all ``years``, then for the paper's with its ``published`` values."""
    first, last = PUBLISHED_YEARS
    theirs = seasonal_means(intervals[middle(intervals).dt.year.between(first, last)])
    keys = zip(theirs["area"], theirs["season"], strict=True)
    theirs["published"] = [PUBLISHED.get(key, np.nan) for key in keys]
    tables = {"all": seasonal_means(intervals), f"{first}-{last}": theirs}
    return pd.concat(tables, names=["years"]).reset_index("years").reset_index(drop=True)


def _statistics(intervals: pd.DataFrame, months: tuple[int, ...]) -> dict[str, float]:
    inside = intervals[intervals["month"].isin(months)]
    monthly = inside.groupby("month")[["ocean_heat", *_TERMS]].mean()
    means = monthly.reindex(months).mean(skipna=False)
    return {
        "mean": means["ocean_heat"],
        "std": inside["ocean_heat"].std(),
        "n": len(inside),
        "buoys": inside["buoy"].nunique(),
        **means[list(_TERMS)],
    }


def beside_monthly(intervals: pd.DataFrame, monthly: pd.DataFrame) -> pd.DataFrame:
    """``buoy, year, month, residual, monthly`` for the buoy-months that both retrievals cover."""
    known = intervals.dropna(subset="ocean_heat").reset_index(drop=True)
    days = known.loc[known.index.repeat(INTERVAL_DAYS)]
    date = (days["start"] + pd.to_timedelta(days.groupby(level=0).cumcount(), "D")).dt
    days = days.assign(year=date.year, month=date.month, share=1 / date.days_in_month)
    keys = ["buoy", "year", "month"]
    months = days.groupby(keys).agg(residual=("ocean_heat", "mean"), share=("share", "sum"))
    covered = months.loc[months["share"] >= _LEAST_OF_MONTH, ["residual"]].reset_index()
    theirs = monthly[[*keys, "ocean_heat"]].dropna().rename(columns={"ocean_heat": "monthly"})
    return covered.merge(theirs, on=keys)


def agreement_by_season(pairs: pd.DataFrame, month: pd.Series, others: list[str]) -> pd.DataFrame:
    """How ``residual`` agrees with each other method's column, season by season."""
    rows = [
        {"method": method, "season": season}
        | agreement(*pairs.loc[month.isin(months), ["residual", method]].to_numpy(float).T)
        for method in others
        for season, months in SEASONS.items()
    ]
    return pd.DataFrame(rows).rename(columns={"first": "residual_mean", "second": "method_mean"})


def agreement_by_regime(bulk: pd.DataFrame) -> pd.DataFrame:
    """How ``residual`` agrees with ``bulk`` for each kind of cover and water, in summer and not."""
    summer = middle(bulk).dt.month.isin(SEASONS["jun_sep"])
    known = bulk.assign(season=np.where(summer, "jun_sep", "oct_may")).dropna(subset="residual")
    keys = ["season", "cover", "water"]
    rows = [
        dict(zip(keys, regime, strict=True)) | agreement(inside["residual"], inside["bulk"])
        for regime, inside in known.groupby(keys)
    ]
    table = pd.DataFrame(rows, columns=[*keys, *agreement([], [])])
    table["ratio"] = table["first"] / table["second"].where(table["second"] > 0)
    return table.rename(columns={"first": "residual_mean", "second": "bulk_mean"})
