"""``imb-fluxes snow``: the snow's conductivity in every winter, and what follows from it."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from imb_fluxes.buoys.companion import FARTHEST, Companion, read_companion
from imb_fluxes.buoys.quality import Screened
from imb_fluxes.buoys.snow import TEMPERATURE_RANGES, SnowResults, observed_conductivity
from imb_fluxes.buoys.snow.collection import SnowCollection
from imb_fluxes.buoys.snow.energy_budget import FLUX_COLUMNS, closure, residual_relations
from imb_fluxes.buoys.snow.evolution import trends
from imb_fluxes.buoys.snow.regression import DEPTHS, in_range, regress_on_depth
from imb_fluxes.buoys.snow.store import save_snow
from imb_fluxes.buoys.snow.winters import cold_year
from imb_fluxes.commands.buoy_batch import Batch, show
from imb_fluxes.errors import InputError
from imb_fluxes.files import output
from imb_fluxes.files.cells import BadCell
from imb_fluxes.files.dates import parse_times
from imb_fluxes.report.buoy_figures.snow_fluxes import budget_figure, regression_figure
from imb_fluxes.report.buoy_figures.snow_sections import (
    distribution_figure,
    evolution_figure,
    section_figure,
)

_OUTPUTS = (
    *("snow_conductivity.csv", "snow_conductivity.png", "snow_daily.csv", "snow.nc"),
    *("refused.csv", "regressions.csv", "regressions.png"),
    *("energy_budget.csv", "energy_budget_closure.csv", "energy_budget.png"),
    *("mean_profiles.csv", "snow_course.csv", "snow_trends.csv", "snow_evolution.png"),
    "energy_budget_relations.csv",
)


def run(args: argparse.Namespace) -> int:
    start, end = _date(args.start, "--start"), _date(args.end, "--end")
    if start is not None and end is not None and end < start:
        raise InputError("--end", f"{end} is before --start {start}", "Swap or correct the dates.")
    batch = Batch(args, _OUTPUTS, [args.surface_fluxes])
    fluxes = read_companion(args.surface_fluxes, [FLUX_COLUMNS]) if args.surface_fluxes else None
    conductivity = (args.snow_conductivity or observed_conductivity()) if fluxes else np.nan
    found = SnowCollection(start, end, fluxes, conductivity)

    def take(screened: Screened) -> None:
        for profiles in found.add(screened):
            _write_profiles(profiles, args.output / "profiles", screened.record.synthetic)

    batch.read(take)
    if not batch.buoys:
        return 2
    refused, budget = found.refused(), found.budget()
    for reason, rows in refused.groupby("reason", sort=False):
        print(f"Refused {', '.join(rows['buoy'].unique())}: {reason}.")
    if not found.values and budget.empty:
        cause = refused["reason"].iloc[0] if refused["reason"].nunique() == 1 else "see above"
        also = f"; and {fluxes.path} covers none of these winters" if fluxes else ""
        raise InputError(
            args.paths[0],
            f"gives no snow conductivity ({cause}){also}",
            "Give a buoy with sensors 2 cm apart, such as a SIMB3 or a SIMBA, and cold dates.",
        )
    batch.write("refused.csv", refused)
    if found.values:
        _write_conductivity(batch, found.results(), found.values)
        _write_evolution(batch, *found.evolution())
    if fluxes:
        _write_budget(batch, budget, fluxes, conductivity)
    return batch.finish()


def _date(text: str | None, flag: str) -> np.datetime64 | None:
    if text is None:
        return None
    try:
        (day,) = parse_times([text], end=flag == "--end").astype("datetime64[D]")
    except BadCell as bad:
        raise InputError(flag, f"{text!r} {bad.problem}", "Write it like 2019-11-01.") from None
    if np.isnat(day):
        raise InputError(flag, f"{text!r} is not a date", "Write it like 2019-11-01.")
    return day


def _write_profiles(profiles: xr.Dataset, folder: Path, synthetic: bool) -> None:
    year = cold_year(profiles["time"].values[0])
    stem = f"{output.file_stem(profiles.attrs['buoy'])}_{year}-{year + 1}"
    output.write_netcdf(profiles, folder / f"{stem}.nc")
    output.write_figure(section_figure(profiles), folder / f"{stem}.png", synthetic)


def _write_conductivity(batch: Batch, results: SnowResults, values: list[np.ndarray]) -> None:
    winters, daily = results.winters, results.daily
    lines = pd.concat([regress_on_depth(daily, depth) for depth in DEPTHS])
    samples = {name: in_range(daily, name) for name in TEMPERATURE_RANGES}
    save_snow(results, batch.attributes, batch.path("snow.nc"))
    batch.write("snow_conductivity.csv", winters)
    batch.write("snow_conductivity.png", distribution_figure(winters, values))
    batch.write("snow_daily.csv", daily)
    batch.write("regressions.csv", lines)
    batch.write("regressions.png", regression_figure(samples, lines))
    columns = ["buoy", "start", "end", "median", "q25", "q75", "n", "profiles", "flagged"]
    show("Snow conductivity, W m-1 K-1", winters[columns], 3)
    print(f"Median of the buoy-winters: {winters['median'].median():.3f}")
    title = "Conduction (W m-2, positive downward) against effective depth (m)"
    show(title, lines[lines["depth"] == DEPTHS[0]].drop(columns="depth"), 2)


def _write_evolution(batch: Batch, profiles: pd.DataFrame, courses: pd.DataFrame) -> None:
    batch.write("mean_profiles.csv", profiles)
    batch.write("snow_course.csv", courses)
    batch.write("snow_trends.csv", table := trends(courses))
    batch.write("snow_evolution.png", evolution_figure(profiles, courses))
    show("Trend of the snow conductivity, W m-1 K-1 in 30 days", table, 3)


def _write_budget(batch: Batch, budget: pd.DataFrame, fluxes: Companion, bulk: float) -> None:
    if budget.empty:
        batch.fall_short(
            f"{fluxes.path}: has no complete row in the winter of any buoy within "
            f"{FARTHEST / 1000:.0f} km. Check its dates, positions and buoy names."
        )
        return
    means = closure(budget)
    batch.write("energy_budget.csv", budget)
    batch.write("energy_budget_closure.csv", means)
    batch.write("energy_budget.png", budget_figure(budget))
    batch.write("energy_budget_relations.csv", relations := residual_relations(budget))
    show("Surface energy budget, W m-2, positive downward", means)
    show("Its residual against net longwave (W m-2) and wind (m s-1)", relations, 2)
    if (budget["method"] == "bulk").any():
        print(f"The bulk conduction assumes a snow conductivity of {bulk:.3f} W m-1 K-1.")
    if not fluxes.has("shortwave_down", "shortwave_up"):
        print("The file lacks shortwave_down or shortwave_up, so sunlit times are left out.")
