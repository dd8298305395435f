"""``imb-fluxes column``: the sea-ice column with chosen processes, or with buoys frozen in."""

import argparse
import shlex
import sys
from pathlib import Path

import pandas as pd
import yaml
from tqdm import tqdm

from imb_fluxes.commands.buoy_batch import show
from imb_fluxes.errors import InputError
from imb_fluxes.files import output
from imb_fluxes.report.style import plain
from imb_fluxes.simulation import switches, tables
from imb_fluxes.simulation.column_run import Simulation
from imb_fluxes.simulation.figures import (
    heat_budget_figure,
    perturbations_figure,
    retrievals_figure,
    switches_figure,
)
from imb_fluxes.simulation.forcing_file import read_forcing
from imb_fluxes.simulation.retrieval_errors import (
    UNITS,
    compare_with_truth,
    error_table,
    method_errors,
)
from imb_fluxes.simulation.sea_temperature import read_sea_temperature
from imb_fluxes.simulation.snow_perturbations import perturbation_table, perturbed_days
from imb_fluxes.simulation.switch_list import DEFAULT_YEARS, SEA, SNOW
from imb_fluxes.simulation.virtual_buoy import drifting_floes

_MOST_YEARS = 100
_OF_SNOW = ("snow_perturbations.csv", "snow_perturbation_days.csv", "snow_perturbations.png")
_TABLES = (
    *("summary.csv", "seasonal_cycle.csv", "against_paper.csv", "conservation.csv"),
    "heat_budget.csv",
)
_FIGURES = ("seasonal_cycle.png", "heat_budget.png")
_SHOWN = (
    *("august_concentration", "march_ice_volume"),
    *("annual_top_melt", "annual_bottom_melt", "annual_lateral_melt"),
)
_OTHER_WEATHER = (2, 3)  # seeds: the error of a summer month depends on the year
_METHOD_ERROR_HEADER = """\
# RMS error of each retrieval on SYNTHETIC buoys with exact instruments: W m-2, January first.
# Written by `imb-fluxes column --virtual-buoy`.
"""
_ROUND_OFF = 1e-9  # of the largest flux across the boundary


def run(args: argparse.Namespace) -> int:
    if args.output.exists() and not args.output.is_dir():
        raise InputError(args.output, "is not a folder", "Give --output a folder.")
    output.check_writable(args.output)
    if not args.virtual_buoy:
        return _run_switches(args)
    for name in (
        "switches",
        "years",
        "forcing",
        "forcing_hours",
        "snow_conductivity",
        "sea_temperature",
    ):
        if getattr(args, name) is not None:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(flag, "does not apply to --virtual-buoy", "Run them separately.")
    return _run_virtual_buoys(args.output)


def _run_switches(args: argparse.Namespace) -> int:
    years = DEFAULT_YEARS if args.years is None else args.years
    if not 1 <= years <= _MOST_YEARS:
        raise InputError("--years", f"cannot be {years}", f"Give 1 to {_MOST_YEARS}.")
    forcing, forcing_name = None, "the built-in weather"
    names, sea = _chosen_runs(args), None
    inputs = filter(None, [args.forcing, *map(Path, args.sea_temperature or ())])
    output.refuse_to_overwrite(
        [args.output / name for name in _TABLES + _FIGURES + _OF_SNOW], inputs
    )
    if args.sea_temperature:
        sea, notes = read_sea_temperature(args.sea_temperature)
        if len(sea) not in (1, years):
            notes.append(f"The sea temperatures' {len(sea)} years are cut or repeated to {years}.")
        for note in notes:
            print(note, file=sys.stderr)
    if args.forcing:
        forcing = read_forcing(args.forcing, args.forcing_hours or 1)
        forcing_name = args.forcing.name
        for note in (*forcing.notes, *forcing.usage(years)):
            print(f"{args.forcing}: {note}", file=sys.stderr)
    elif args.forcing_hours:
        raise InputError("--forcing-hours", "describes a file", "Give that with --forcing.")

    progress = tqdm(names, "Running columns", unit="run", mininterval=1)
    runs = {name: switches.run_sites(name, years, forcing, sea=sea) for name in progress}
    cycles, budgets = tables.seasonal_cycles(runs), tables.conservation(runs)
    summary = tables.summary(cycles)
    directions = tables.against_paper(summary)
    heat, under = tables.heat_budget(runs), f"{years}-year mean under {plain(forcing_name)}"
    for name, table in zip(_TABLES, (summary, cycles, directions, budgets, heat), strict=True):
        output.write_csv(table, args.output / name)
    figures = (
        switches_figure(cycles, switches.REFERENCE, f"{under}; melt is per cell area"),
        heat_budget_figure(heat[heat["run"] == switches.REFERENCE], f"The reference, {under}"),
    )
    for name, figure in zip(_FIGURES, figures, strict=True):
        output.write_figure(figure, args.output / name, synthetic=True)
    _write_perturbations(runs[switches.REFERENCE], args.snow_conductivity, args.output)
    data = args.output / "data"
    if removed := switches.write_tree(data, runs, forcing_name):
        print(f"Removed {removed} files that an earlier run had written to {data}.")

    status = _report(summary, directions, budgets)
    print(f"\nWrote {args.output}. To evaluate the runs with the recipes:")
    print(f"  imb-fluxes init WORK --data {shlex.quote(str(data))}")
    return status


def _chosen_runs(args: argparse.Namespace) -> list[str]:
    names = [*(args.switches or ()), *(f"{SNOW}={k}" for k in args.snow_conductivity or ())]
    restored = [name for name in names if switches.run_called(name).restored]
    if restored and not args.sea_temperature:
        raise InputError("--switches", f"'{restored[0]}' needs a temperature", f"Give --{SEA}.")
    names += [SEA] * bool(args.sea_temperature and not restored)
    names = names if names or args.switches is not None else list(switches.SWITCHES)
    return list(dict.fromkeys([switches.REFERENCE, *names]))


def _write_perturbations(reference: Simulation, given: list[str] | None, folder: Path) -> None:
    if not given:
        if stale := [name for name in _OF_SNOW if (folder / name).exists()]:
            print(f"Not from this run, so out of date: {', '.join(stale)}", file=sys.stderr)
        return
    of_means, of_days, figure = (folder / name for name in _OF_SNOW)
    days = perturbed_days(reference, list(map(float, given)))
    output.write_csv(means := perturbation_table(days), of_means)
    output.write_csv(days, of_days)
    output.write_figure(perturbations_figure(days), figure, synthetic=True)
    show("Ten SYNTHETIC days of winter with other snow, W m-2 and C:", means, 2)


def _report(summary: pd.DataFrame, directions: pd.DataFrame, budgets: pd.DataFrame) -> int:
    means = summary.groupby("run", sort=False)[list(_SHOWN)].mean().reset_index()
    show("SYNTHETIC columns, mean of the sites. Volume and melt are m per cell area:", means, 2)
    agrees = directions["agrees"]
    print()
    if agrees.count():
        print(
            f"{agrees.sum()} of {agrees.count()} changes have the sign in Tsamados et al. (2015)."
        )
    if agrees.hasnans:
        print(f"{agrees.isna().sum()} changes are not set against the paper: no ice in August.")
    for (quantity, units), rows in budgets.groupby(["quantity", "units"], sort=False):
        print(
            f"Largest {quantity} residual: {rows['largest_residual'].max(skipna=False):.1e} {units}"
        )
    if (budgets["largest_residual"] <= _ROUND_OFF * budgets["largest_flux"]).all():
        return 0
    print("imb-fluxes: a budget does not close, so do not use these runs.", file=sys.stderr)
    return 1


def _run_virtual_buoys(folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    print("Drifting for a year, and then retrieving.", file=sys.stderr)
    floes = drifting_floes()
    others = [floe for seed in _OTHER_WEATHER for floe in drifting_floes(seed=seed)]
    comparisons = compare_with_truth(floes)
    errors = error_table(comparisons)
    output.write_csv(comparisons, folder / "virtual_buoy.csv")
    output.write_csv(errors, folder / "virtual_buoy_errors.csv")
    by_month = yaml.safe_dump(
        method_errors(floes + others), default_flow_style=None, sort_keys=False, width=100
    )
    output.write_text(_METHOD_ERROR_HEADER + by_month, folder / "method_error.yml")
    figure = retrievals_figure(comparisons[comparisons["parameters"] == "default"], UNITS)
    output.write_figure(figure, folder / "virtual_buoy.png", synthetic=True)
    show("Errors of the retrievals on SYNTHETIC buoys:", errors, 3)
    print(f"\nWrote {folder}.")
    return 0
