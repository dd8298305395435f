"""A thickness distribution from a user's table, such as one from submarines or aircraft."""

from collections.abc import Collection
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from imb_fluxes.analyses.conduction.distributions import Case, Distributions
from imb_fluxes.buoys.readers.units import units_per_metre
from imb_fluxes.errors import InputError
from imb_fluxes.files.dates import month_number
from imb_fluxes.files.header import column_key
from imb_fluxes.files.text import TextFile, TextTable
from imb_fluxes.physics.thickness_distribution import category_totals, spread_totals

#: What the ``dataset`` column calls it.
GIVEN = "Given distribution"

_POINTS = {"thickness": ["ice_thickness", "sea_ice_thickness"]}
_BINS = {"low": ["lower", "thickness_min"], "high": ["upper", "thickness_max"]}
_OTHERS = {"share": ["fraction", "area_fraction", "weight", "count"], "region": [], "month": []}
_MISSING = (-99999, -9999, -999)
_HIGHEST_MEAN = 12.0  # m: the same number in centimetres is ordinary


def read_distribution(path: Path, regions: Collection[str]) -> tuple[Distributions, str]:
    """For these regions, and a sentence on the rows that were used."""
    file = TextFile(path)
    in_bins = not file.header_with(_POINTS) and bool(file.header_with(_BINS))
    table = file.table(_BINS if in_bins else _POINTS, _OTHERS)
    low, high = (_metres(table, n) for n in (_BINS if in_bins else [*_POINTS] * 2))
    if in_bins and not table.has("share"):
        raise InputError(path, "has bins without their shares", "Add the column 'share'.")
    share = table.numbers("share", _MISSING) if table.has("share") else np.ones(len(table))
    _refuse(table, share < 0, "share", "is negative", "Give each row's part of the ice area.")
    if in_bins:
        # Without one of its bins, a distribution is another.
        for name, lost in (("low", np.isnan(low) & (share > 0)), ("share", np.isnan(share))):
            _refuse(table, lost, name, "is missing", "Give every bin its edges and its share.")
        open_ended = np.isfinite(low) & (share > 0) & ~(np.isfinite(high) & (high > low))
        remedy = "Give every bin an upper edge, or give its mean as 'thickness'."
        _refuse(table, open_ended, "high", "is not above the lower edge", remedy)
    used = np.isfinite(low) & (high > 0) & (share > 0)
    names = np.array(
        [column_key(cell) for cell in table.text("region")] if table.has("region") else ""
    )
    months, found, applied = _months(table), dict[Case, NDArray](), np.zeros_like(used)
    for region, month in product(regions, range(1, 13)):
        rows = _most_specific(used, names == column_key(region), names == "")
        rows = _most_specific(rows, months == month, months == 0)
        if rows.any():
            found[region, month] = (
                spread_totals(low[rows], high[rows], share[rows])
                if in_bins
                else category_totals(low[rows], share[rows])
            )
            applied |= rows
    if not found:
        remedy = f"Give thicknesses above zero, for one of {', '.join(regions)} or for no region."
        raise InputError(path, "has no row with ice in the regions asked for", remedy)
    if (mean := np.average((low + high)[used] / 2, weights=share[used])) > _HIGHEST_MEAN:
        cause = f"has a mean thickness of {mean:.4g} m, as if in centimetres"
        raise InputError(path, cause, "Give metres, or declare the unit, as in 'thickness (cm)'.")
    counts = f"{applied.sum()} of the {len(table)} rows of {path.name}"
    others = "; the others are incomplete, open water or of other regions" * (not applied.all())
    return Distributions(given=found), f"{GIVEN} rests on {counts}{others}."


def _most_specific(rows: NDArray, named: NDArray, general: NDArray) -> NDArray:
    return rows & named if (rows & named).any() else rows & general


def _metres(table: TextTable, name: str) -> NDArray:
    values = table.numbers(name, _MISSING) / units_per_metre(table.unit(name), table.path, name)
    _refuse(table, values < 0, name, "is negative", "Give thicknesses, not drafts below zero.")
    return values


def _months(table: TextTable) -> NDArray:
    """0 for a row that holds all year."""
    cells = table.text("month") if table.has("month") else [""] * len(table)
    numbers = {cell: month_number(cell) if cell else 0 for cell in set(cells)}
    months = np.array([numbers[cell] for cell in cells], float)
    _refuse(table, np.isnan(months), "month", "is not a month", "Give 1 to 12, or its name.")
    return months


def _refuse(table: TextTable, wrong: NDArray, column: str, problem: str, remedy: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), column, problem, remedy)
