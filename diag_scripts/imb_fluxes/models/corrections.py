"""Corrections that are made before the audit: known factors, and a dataset line's own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from imb_fluxes.errors import InputError
from imb_fluxes.models.known_cases import Case, known_cases
from imb_fluxes.models.member import Finding, Member, Outcome
from imb_fluxes.models.origin import Origin
from imb_fluxes.models.variables import QUANTITIES, Quantity

OVERRIDE_KINDS = ("sign", "scale", "area_basis")
_CLEARLY = 10  # factor by which a size must be more typical without a known scale than with it


@dataclass
class Correction:
    """What is done to one variable before its physics is checked."""

    area_basis: str | None
    sign: int | None = None  # None leaves it to the table and the data
    scale: float = 1.0
    basis_is_given: bool = False  # by the dataset line
    #: Known cases that are judged once all of the member's fields are there.
    later: list[Case] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def correction_for(
    member: Member, quantity: str, origin: Origin, size: Callable[[], float]
) -> Correction:
    """``size`` gives the field's mean size as published, against which a known scale is judged."""
    variable = QUANTITIES[quantity].variables[member.project]
    own = overrides(member.facets, member.project).get(variable.short_name, {})
    correction = Correction(origin.basis or variable.basis, basis_is_given="area_basis" in own)

    def note(finding: str, action: str, outcome: Outcome) -> None:
        correction.findings.append(member.finding(quantity, finding, action, outcome))

    for case in known_cases(member, origin.field_name or variable.short_name, origin.component):
        changes = {key: value for key, value in case.effects.items() if key not in own}
        line = ", ".join(f"{variable.short_name}_{key}: {value}" for key, value in changes.items())
        if case.effects and not changes:
            continue
        if case.inferred:
            offer = f"; to apply it, add '{line}' to the dataset line" if changes else ""
            action = f"not corrected, because this is only inferred{offer}"
            note(case.finding, action, Outcome.DOUBTFUL)
        elif changes.keys() & {"area_basis", "caveat"}:
            correction.later.append(case)
        elif _is_mended(QUANTITIES[quantity], size(), case.effects.get("scale", 1)):
            note(case.finding, "not applied, as its size is right without it", Outcome.USED)
        else:
            vars(correction).update(changes)
            note(case.finding, f"applied the known case '{line}'", Outcome.CORRECTED)
    for key, value in own.items():
        setattr(correction, key, value)
        line = f"{variable.short_name}_{key}: {value}"
        note(f"the dataset line overrides it with '{line}'", "applied", Outcome.CORRECTED)
    return correction


def _is_mended(quantity: Quantity, size: float, scale: float) -> bool:
    if not quantity.peak or not size > 0:
        return False
    typical = math.sqrt(math.prod(quantity.peak))
    without, scaled = (abs(math.log(factor * size / typical)) for factor in (1, scale))
    return scaled > without + math.log(_CLEARLY)


def overrides(facets: Mapping[str, Any], project: str) -> dict[str, dict[str, Any]]:
    """A dataset line's ``<variable>_sign``, ``_scale`` and ``_area_basis``, checked."""
    known = {
        quantity.name_in(project): quantity
        for quantity in QUANTITIES.values()
        if project in quantity.variables and quantity.name != "cell_area"
    }
    found: dict[str, dict[str, Any]] = {}
    for key, value in facets.items():
        short_name, _, kind = key.partition("_")
        if kind not in OVERRIDE_KINDS and short_name not in known:
            continue
        line = f"dataset {facets.get('dataset')}"
        if kind not in OVERRIDE_KINDS or short_name not in known:
            raise InputError(
                line,
                f"'{key}' is not a known override",
                f"Write VARIABLE_sign, VARIABLE_scale or VARIABLE_area_basis, with one of: "
                f"{', '.join(sorted(known))}.",
            )
        if kind == "area_basis" and known[short_name].basis is None:
            raise InputError(line, f"{short_name} has no area basis", f"Remove '{key}'.")
        found.setdefault(short_name, {})[kind] = _checked(line, key, value, known[short_name].bases)
    return found


def _checked(line: str, key: str, value: Any, bases: list[str]) -> Any:
    kind = key.partition("_")[2]
    if kind == "area_basis" and value in bases:
        return value
    try:
        number = float(value)  # YAML reads 1e3 as text
    except (TypeError, ValueError):
        number = math.nan
    if kind == "sign" and number in (1, -1):
        return int(number)
    if kind == "scale" and 0 < number < math.inf:
        return number
    valid = {"sign": "1 or -1", "scale": "a positive number"}.get(kind, " or ".join(bases))
    raise InputError(line, f"'{key}' is {value!r}", f"Give {valid}.")
