"""``imb-fluxes ocean-heat``: the ocean heat flux in 10-day intervals, and its comparisons."""

import argparse
from dataclasses import asdict

import pandas as pd

from imb_fluxes.buoys.companion import FARTHEST, Companion, read_companion
from imb_fluxes.buoys.method import Method
from imb_fluxes.buoys.ocean import ALL, AREAS, SEASONS, solar, summary
from imb_fluxes.buoys.ocean.bulk import COMPACT, NEAR_FREEZING, OCEAN_COLUMNS, bulk_intervals
from imb_fluxes.buoys.ocean.residual import ocean_heat_intervals
from imb_fluxes.buoys.ocean.store import middle, save_ocean_heat
from imb_fluxes.buoys.quality import Screened
from imb_fluxes.buoys.reference import load_reference
from imb_fluxes.commands.buoy_batch import Batch, show
from imb_fluxes.files.output import file_stem, write_figure
from imb_fluxes.report.buoy_figures.ocean_comparisons import (
    bulk_figure,
    monthly_figure,
    solar_figure,
)
from imb_fluxes.report.buoy_figures.ocean_cycle import cycle_figure, map_figure, series_figure
from imb_fluxes.workers import side_by_side

_OUTPUTS = (
    *("ocean_heat.csv", "ocean_heat.nc", "ocean_heat_map.png"),
    *("seasonal_cycle.csv", "seasonal_cycle.png", "seasonal_means.csv", "closed_means.csv"),
    *("monthly.csv", "monthly_agreement.csv", "monthly.png"),
    *("bulk.csv", "bulk_agreement.csv", "bulk_regimes.csv", "bulk.png"),
    *("solar.csv", "solar_relation.csv", "solar.png"),
)
_MAPS = {
    "January to March": SEASONS["jan_mar"],
    "April and May": (4, 5),
    "June to September": SEASONS["jun_sep"],
    "October to December": SEASONS["oct_dec"],
}
_HALVES = {"October to May": SEASONS["oct_may"], "June to September": SEASONS["jun_sep"]}
_NO_OVERLAP = (
    f"covers no 10-day interval of any buoy within {FARTHEST / 1000:.0f} km. "
    "Check its dates, positions and buoy names; it needs values on 7 days in 10."
)


def run(args: argparse.Namespace) -> int:
    batch = Batch(args, _OUTPUTS, [args.ocean, args.solar, args.reference])
    ocean = read_companion(args.ocean, OCEAN_COLUMNS) if args.ocean else None
    sunlight = read_companion(args.solar, solar.SOLAR_COLUMNS) if args.solar else None
    monthly = load_reference(args.reference)
    method = Method.from_choices(monthly.attrs)
    salinities = {"base_salinity": args.base_salinity, "layer_salinity": args.layer_salinity}
    residual, bulk, absorbed = [], [], []

    def take(screened: Screened) -> None:
        residual.append(ocean_heat_intervals(screened, **salinities, method=method))
        absorbed.append(solar.solar_intervals(screened.record, residual[-1], sunlight))
        if ocean:
            ice = absorbed[-1]["concentration"]
            bulk.append(bulk_intervals(screened.record, residual[-1], ocean, args.roughness, ice))

    batch.read(take)
    if not batch.buoys:
        return 2
    intervals = pd.concat(residual, ignore_index=True)
    save_ocean_heat(
        intervals, batch.attributes | salinities | asdict(method), batch.path("ocean_heat.nc")
    )
    batch.synthetic |= monthly.attrs["synthetic"]
    _write_residual(batch, intervals)
    _write_closed(batch, intervals)
    _write_monthly(batch, summary.beside_monthly(intervals, monthly))
    if ocean:
        _write_bulk(batch, pd.concat(bulk, ignore_index=True), ocean)
    _write_solar(batch, pd.concat(absorbed, ignore_index=True), sunlight)
    return batch.finish()


def _write_residual(batch: Batch, intervals: pd.DataFrame) -> None:
    batch.write("ocean_heat.csv", intervals)
    outcomes = intervals["flag"].replace("", "with a flux").value_counts()
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    print(f"Buoys: {batch.buoys}. Intervals: {counts}.")
    known = intervals.dropna(subset="ocean_heat")
    if known.empty:
        batch.fall_short("no interval has a flux; the flag column of ocean_heat.csv says why.")
        return
    cycle, means = summary.seasonal_cycle(intervals), summary.beside_published(intervals)
    batch.write("seasonal_cycle.csv", cycle)
    batch.write("seasonal_cycle.png", cycle_figure(cycle, AREAS))
    batch.write("seasonal_means.csv", means)
    month = middle(known).dt.month
    seasons = {title: known[month.isin(months)] for title, months in _MAPS.items()}
    batch.write("ocean_heat_map.png", map_figure(seasons, AREAS))
    _write_series(batch, intervals[intervals["buoy"].isin(known["buoy"])])
    _show_means("Mean ocean heat flux in Lin and Zhao's form", means[means["years"] == "all"])


def _write_series(batch: Batch, intervals: pd.DataFrame) -> None:
    def write(name: str) -> None:
        figure = series_figure(intervals[intervals["buoy"] == name])
        write_figure(figure, batch.folder / "series" / f"{file_stem(name)}.png", batch.synthetic)

    list(side_by_side(write, list(intervals["buoy"].unique()), threads=False))


def _write_closed(batch: Batch, intervals: pd.DataFrame) -> None:
    known, fast = intervals["ocean_heat_closed"].count(), intervals["fast_ice"].sum()
    print(
        f"\n{known} of {len(intervals)} intervals have an energy-closed flux; "
        f"closed_reason says why the others do not. {fast} are on fast ice."
    )
    means = summary.closed_means(intervals)
    batch.write("closed_means.csv", means)
    if means["mean"].notna().any():
        _show_means("Mean energy-closed flux under pack ice", means)


def _show_means(title: str, means: pd.DataFrame) -> None:
    table = means.pivot(index="area", columns="season", values="mean")
    show(f"{title}, W m-2", table.loc[[*AREAS, ALL], list(SEASONS)].reset_index())


def _write_monthly(batch: Batch, pairs: pd.DataFrame) -> None:
    if pairs.empty:
        print("\nNo month of these buoys is in the monthly reference; see --reference.")
        return
    agreement = summary.agreement_by_season(pairs, pairs["month"], ["monthly"])
    batch.write("monthly.csv", pairs)
    batch.write("monthly_agreement.csv", agreement)
    batch.write("monthly.png", monthly_figure(pairs, _HALVES))
    show("Against the monthly reference, W m-2", agreement[agreement["n"] > 0], 2)


def _write_bulk(batch: Batch, table: pd.DataFrame, ocean: Companion) -> None:
    if table.empty:
        batch.fall_short(f"{ocean.path}: {_NO_OVERLAP}")
        return
    methods = ["bulk", "bulk_from_drift"]
    agreement = summary.agreement_by_season(table, middle(table).dt.month, methods)
    batch.write("bulk.csv", table)
    batch.write("bulk_agreement.csv", agreement)
    batch.write("bulk.png", bulk_figure(table))
    show("Against the bulk method, W m-2", agreement, 2)
    batch.write("bulk_regimes.csv", regimes := summary.agreement_by_regime(table))
    show(f"Split at {COMPACT:.0%} ice and {NEAR_FREEZING} K above freezing", regimes, 2)
    if (table["cover"] == "unknown").any():
        print("A column 'concentration' in the --ocean or --solar file would give the cover.")


def _write_solar(batch: Batch, table: pd.DataFrame, sunlight: Companion | None) -> None:
    if table.empty and sunlight:
        batch.fall_short(f"{sunlight.path}: {_NO_OVERLAP}")
        return
    batch.write("solar.csv", table)
    in_season, relation = solar.sunlit(table), solar.solar_relation(table)
    if in_season.empty:
        print("\nNo flux from May to September, so there is none to relate to the sunlight.")
        return
    batch.write("solar_relation.csv", relation)
    batch.write("solar.png", solar_figure(in_season, relation.set_index("area").loc[ALL], AREAS))
    shown = relation[relation["n"] > 0].drop(columns="predictor")
    show(f"Against {solar.predictor(table)}, May to September", shown, 3)
    if table["concentration"].isna().all():
        print("Without the ice concentration (--solar) the solar input itself is unknown.")
