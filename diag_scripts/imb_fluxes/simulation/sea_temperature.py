"""The sea temperature that a user gives for a column's mixed layer."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from imb_fluxes.buoys.readers.units import celsius_offset
from imb_fluxes.errors import InputError
from imb_fluxes.files.dates import month_number
from imb_fluxes.files.text import TextFile
from imb_fluxes.physics.thermal import Floats
from imb_fluxes.simulation.climate import MONTH_LENGTHS

_FLAG = "--sea-temperature"
_RANGE = (-3.0, 15.0)  # C
_TEMPERATURE = {"temperature": ["sea_temperature", "sst", "tos"]}
_MISSING = (-9999, -999)


def read_sea_temperature(given: Sequence[str]) -> tuple[Floats, list[str]]:
    """Daily values in C as (year, day), from one number, twelve, or a file; and notes on them."""
    try:
        numbers = np.array([float(word) for word in given])
    except ValueError:
        numbers = None
    if numbers is None and len(given) == 1:
        monthly, notes = _from_file(Path(given[0]).expanduser())
        return _daily(monthly), notes
    if numbers is None or numbers.size not in (1, 12) or not _plausible(numbers).all():
        remedy = f"Give a file, or one or twelve numbers from {_RANGE[0]:g} to {_RANGE[1]:g} C."
        raise InputError(_FLAG, f"cannot be {' '.join(given)}", remedy)
    return _daily(np.resize(numbers, 12)), []


def _plausible(values: Floats) -> np.ndarray:
    return (values >= _RANGE[0]) & (values <= _RANGE[1])


def _from_file(path: Path) -> tuple[Floats, list[str]]:
    """The monthly means of whole years."""
    optional = {"month": [], "year": [], "time": ["date", "datetime", "timestamp"]}
    table = TextFile(path).table(_TEMPERATURE, optional)
    values = table.numbers("temperature", _MISSING)
    values = values + celsius_offset(table.unit("temperature"), path, "temperature")
    for row in np.flatnonzero(np.isfinite(values) & ~_plausible(values))[:1]:
        remedy = "Give degrees C, or add (K) to the column's name."
        raise table.error(int(row), "temperature", "is no temperature of a polar sea", remedy)
    if table.has("time"):
        time = pd.DatetimeIndex(table.times("time"))
        year, month = time.year.to_numpy(float), time.month.to_numpy(float)
    elif table.has("month"):
        month = np.array([month_number(cell) for cell in table.text("month")])
        year = table.numbers("year") if table.has("year") else np.ones(len(table))
    else:
        raise InputError(path, "has no column 'month' or 'date'", "Add one.")
    count = pd.Series(values, 12 * year + month - 1)
    known = count[count.index.notna()].dropna()
    means = known.groupby(known.index.astype(int)).mean()
    years = means.index // 12
    gaps = (
        np.setdiff1d(np.arange(12 * years.min(), 12 * years.max() + 12), means.index)
        if len(means)
        else [0]
    )
    if len(gaps):
        when = f"month {gaps[0] % 12 + 1}" + f" of {gaps[0] // 12}" * bool(gaps[0] >= 24)
        raise InputError(path, f"has no temperature for {when}", "Give every month of whole years.")
    dropped = len(table) - len(known)
    return means.to_numpy(), [f"{path}: left out {dropped} incomplete rows"] * bool(dropped)


def _daily(monthly: Floats) -> Floats:
    """Linear between the middles of the months. The last year leads on to the first."""
    lengths = np.tile(MONTH_LENGTHS, monthly.size // 12)
    middles, days = np.cumsum(lengths) - lengths / 2, np.arange(lengths.sum()) + 0.5
    return np.interp(days, middles, monthly, period=days.size).reshape(monthly.size // 12, -1)
