"""The flags of the commands that run or evaluate models."""

import argparse
from pathlib import Path

from imb_fluxes import analyses
from imb_fluxes.models.variables import PROJECTS
from imb_fluxes.regions import REGIONS
from imb_fluxes.simulation.switch_list import DEFAULT_YEARS, SWITCH_LIST, WITH_VALUES

CALENDARS = {"noleap": "noleap", "360_day": "360_day", "standard": "proleptic_gregorian"}


def demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("demo_output"),
        metavar="DIR",
        help="default: %(default)s",
    )
    parser.add_argument(
        "--all", action="store_true", help="run every recipe, not just the main one"
    )


def init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder to write")
    parser.add_argument(
        "--data",
        type=Path,
        action="append",
        default=[],
        metavar="ROOT",
        help="a folder with CMIP files or a model's own history files, whose runs the recipes will "
        "list (may be repeated); without it, ESGF is searched",
    )
    _add_naming(parser)
    parser.add_argument(
        "--project",
        action="append",
        choices=PROJECTS,
        default=[],
        help="also accept dataset lines of this project (CMIP6 and those under ROOT always are)",
    )
    parser.add_argument("--force", action="store_true", help="replace files that were edited")


def check(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recipe", type=Path, metavar="RECIPE")
    parser.add_argument(
        "--config_dir",
        "--config-dir",
        type=Path,
        metavar="DIR",
        help="as for esmvaltool run; by default the folder 'config' beside the recipe, if any",
    )


def evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="history or CMIP files, or folders")
    add("--output", type=Path, required=True, metavar="DIR", help="for the report and its files")
    add(
        "--analysis",
        action="append",
        default=[],
        choices=[*analyses.NAMES, "all"],
        help="may be repeated; several each get a folder in DIR (default: fluxes)",
    )
    add(
        "--option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option of the recipe, such as 'regions=[arctic]' (may be repeated)",
    )
    add(
        "--override",
        action="append",
        default=[],
        nargs=2,
        metavar=("MODEL", "KEY=VALUE"),
        help="a key of that model's dataset line, such as timerange=2005/2014 (may be repeated)",
    )
    add("--reference-file", type=Path, metavar="FILE.nc", help="your own buoy reference")
    _add_naming(parser)
    add("--figure-type", default="png", choices=("png", "pdf", "svg"), help="default: png")


def budget(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("tables", nargs="+", type=Path, metavar="TABLE", help="ice and snow tables, or a folder")
    add("--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    add(
        "--reference-run",
        metavar="NAME",
        help="the run that others are compared with, or a part of its name (default: the first)",
    )
    add(
        "--region",
        choices=REGIONS,
        default="arctic",
        help="the region of northern tables, which chooses their buoys (default: %(default)s)",
    )
    add(
        "--calendar",
        choices=CALENDARS,
        default="noleap",
        help="gives the months their lengths (default: %(default)s)",
    )
    add(
        "--trend-month",
        type=int,
        choices=range(1, 13),
        metavar="1-12",
        help="the month of the figure of trends (default: 9, or 2 in the south)",
    )
    add("--reference-file", type=Path, metavar="FILE.nc", help="your own buoy reference")


def column(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    meanings = {name: meaning for name, (meaning, _) in SWITCH_LIST.items()} | WITH_VALUES
    listed = (f"  {name:24}{meaning}" for name, meaning in meanings.items())
    parser.epilog = "\n".join(["switches:", *listed])
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="for the results")
    parser.add_argument(
        "--switches",
        nargs="*",
        metavar="NAME",
        help="the runs beside the reference; NAME+NAME changes several processes in one run "
        "(default: each that needs no value, unless one of the next two flags is given)",
    )
    parser.add_argument(
        "--snow-conductivity",
        nargs="+",
        metavar="K",
        help="W m-1 K-1: for each, a run, and ten days of winter from the reference's ice",
    )
    parser.add_argument(
        "--sea-temperature",
        nargs="+",
        metavar="C|FILE",
        help="a run whose mixed layer is restored to one value, twelve from January, or a table's",
    )
    parser.add_argument(
        "--years", type=int, metavar="N", help=f"after the spin-up (default: {DEFAULT_YEARS})"
    )
    parser.add_argument(
        "--forcing",
        type=Path,
        metavar="FILE",
        help="an Icepack-style text file, in place of the built-in weather",
    )
    parser.add_argument(
        "--forcing-hours",
        type=int,
        choices=(1, 2, 3, 4, 6, 8, 12, 24),
        metavar="H",
        help="hours between its rows (default: 1)",
    )
    parser.add_argument(
        "--virtual-buoy",
        action="store_true",
        help="instead, test every buoy retrieval on floes whose fluxes are known",
    )


def _add_naming(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--naming",
        type=Path,
        action="append",
        default=[],
        metavar="FILE.yml",
        help="the names, units, signs and area bases of a model other than CICE and NEMO-SI3",
    )
