"""Which part of a bias is its likeliest cause, and that in words."""

from collections.abc import Mapping, Sequence

import numpy as np

NO_CAUSE = "No cause stands out"
WEATHER_OR_PHYSICS = (
    "not its ice or snow depth, but its weather or its physics, which only a surface temperature "
    "can tell apart"
)
#: The parts that the state of the ice explains, and the quantity behind each.
STATE_PARTS = {
    "thickness": "ice_thickness",
    "snow": "snow_depth",
    "surface_temperature": "surface_temperature",
}

_LEAST_SHARE = 0.5  # of the bias
_LEAST_LEAD = 1.5  # times any other part of its sign
_LEAST_ERRORS = 2
# K. A buoy's highest thermistors feel the air, which is a kelvin or so above the surface.
_LEAST_SURFACE_DIFFERENCE = 2.0
# What differs, in which unit, and the words for less and for more.
_STATE_WORDS = {
    "thickness": ("ice", "{:.2f} m", 1, "thinner", "thicker"),
    "snow": ("snow", "{:.0f} cm", 100, "thinner", "deeper"),
    "surface_temperature": ("surface", "{:.1f} K", 1, "colder", "warmer"),
}


def likeliest(row: Mapping, parts: Sequence[str], surface_difference: float) -> str:
    """The part of ``row["bias"]`` that stands out from the others and from its error, or ``""``."""
    along = {name: row[name] / row["bias"] for name in parts if row["bias"] and row[name]}
    along = {name: share for name, share in along.items() if np.isfinite(share)}
    first = max(along, key=along.__getitem__, default="")
    others = [_LEAST_LEAD * share for name, share in along.items() if name != first]
    if not first or along[first] < max([_LEAST_SHARE, *others]):
        return ""
    if (
        first.endswith("surface_temperature")
        and abs(surface_difference) < _LEAST_SURFACE_DIFFERENCE
    ):
        return ""
    return "" if abs(row[first]) < _LEAST_ERRORS * row.get(f"{first}_error", 0) else first


def state_in_words(part: str, difference: float) -> str:
    """``difference`` is the model's mean less the buoys'."""
    subject, size, factor, less, more = _STATE_WORDS[part]
    amount = size.format(abs(difference) * factor)
    return f"its {subject} is {amount} {less if difference < 0 else more} than the buoys'"


def conductance_in_words(too_well: bool) -> str:
    how = "well" if too_well else "poorly"
    return f"its cover conducts too {how} for its depth and temperature"


def cause_sentence(words: str, size: float) -> str:
    return f"Likeliest cause: {words} ({size:+.1f} W m-2)."
