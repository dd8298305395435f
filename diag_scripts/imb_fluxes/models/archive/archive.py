"""The one place that decides what a dataset line's variable is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from imb_fluxes.errors import InputError, did_you_mean
from imb_fluxes.models.archive.catalogue import Catalogue, scan
from imb_fluxes.models.archive.cmip_files import table_of
from imb_fluxes.models.archive.loose import loose_run
from imb_fluxes.models.archive.naming import load_namings
from imb_fluxes.models.archive.offers import cmip_series, native_series
from imb_fluxes.models.archive.run import ALL, Entry, Headers, Run
from imb_fluxes.models.archive.series import Series
from imb_fluxes.models.archive.stamps import Span
from imb_fluxes.models.origin import Origin, month_name, some
from imb_fluxes.models.outcome import Outcome
from imb_fluxes.models.producers import registered_models
from imb_fluxes.models.variables import NATIVE, QUANTITIES

type Line = Mapping[str, Any]

#: What tells runs apart, from the broadest to the narrowest.
RUN_KEYS = ("project", "dataset", "exp", "grid", "ensemble")


class Archive:
    """Scans its folders when first asked, and reads each header once."""

    def __init__(self, roots: Sequence[Path], namings: Sequence[Path] = ()) -> None:
        self.roots, self.own_namings, self._namings = list(roots), namings, load_namings(namings)
        self._headers = Headers(self._namings)
        self._catalogues: dict[str | None, Catalogue] = {}

    def catalogue(self, model: str | None = None) -> Catalogue:
        """Of everything; for a registered model it may lack the other models."""
        model = model if model in registered_models() and None not in self._catalogues else None
        if model not in self._catalogues:
            self._catalogues[model] = scan(self.roots, self._namings, self._headers, model)
        return self._catalogues[model]

    def only(self, name: str, parts: Sequence[Path]) -> Run:
        """Hold nothing but the one run that these parts make up."""
        run = loose_run(name, parts, self._headers, self._namings)
        self._catalogues = {None: Catalogue(self._headers, [run])}
        return run

    def runs(self, line: Line, keys: Sequence[str] = RUN_KEYS) -> list[Run]:
        """Those that a dataset line matches, in the order of its experiments."""
        for model in (str(line["dataset"]), None):
            found = [run for run in self.catalogue(model).runs if _matches(run, line, keys)]
            if found:
                break
        return sorted(found, key=lambda run: _experiment(run, line))

    def series(self, line: Line, quantity: str, wanted: Span | None) -> Series:
        """A line that names one member, or experiments to be joined."""
        runs = self.runs(line)
        if cause := self.why_nothing(line, wanted):
            origin = Origin(has_data=False, has_run=False)
            origin.note(cause, "not evaluated", Outcome.MISSING)
            return Series(origin)
        if line["project"] == NATIVE:
            return native_series(runs[0], quantity, wanted, self._headers)
        variable = QUANTITIES[quantity].variables[line["project"]]
        if quantity == "cell_area":
            # Archives often hold it for one run only, so any of the model's will do.
            runs += [r for r in self.runs(line, ("project", "dataset", "grid")) if r not in runs]

        def entries(table: str, name: str | None) -> list[Entry]:
            return [
                replace(entry, experiment=number)
                for number, run in enumerate(runs)
                for entry in run.files.get((table, name or ""), [])
                if entry.overlaps(wanted) and _is_version(entry, line.get("version"))
            ]

        def ice_grid() -> Series | None:
            return None if quantity == "ice_fraction" else self.series(line, "ice_fraction", wanted)

        def read(name: str) -> Series:
            found = entries(table_of(variable), name)
            return cmip_series(found, name, quantity, wanted, self._headers, ice_grid)

        series = read(variable.short_name)
        if not series.pieces and (name := variable.per_cell_substitute):
            substitute = read(name)
            if substitute.pieces:
                origin = substitute.origin
                origin.field_name, origin.basis = name, "cell"
                origin.notes += series.origin.notes
                action = f"{name} divided by the concentration serves"
                origin.note("has no usable file", action, Outcome.CORRECTED)
                return substitute
        return series

    def why_nothing(self, line: Line, wanted: Span | None) -> str:
        """Why a dataset line matches no monthly file, with what there is; empty if it does."""
        where = " or ".join(map(str, self.roots))
        for count, key in enumerate(RUN_KEYS, 1):
            if not self.runs(line, RUN_KEYS[:count]):
                wider = self.runs(line, RUN_KEYS[: count - 1])
                held = sorted({run.facets[key] for run in wider if key in run.facets})
                cause = f"no monthly files found with {key} '{line.get(key)}' under {where}"
                return f"{cause} ({_alternatives(str(line.get(key)), held)})"
        files = [entries for run in self.runs(line) for entries in run.files.values()]
        spans = [entry.span for entries in files for entry in entries if entry.span]
        if not wanted or not spans or any(a <= wanted[1] and wanted[0] <= b for a, b in spans):
            return ""
        first, last = min(span[0] for span in spans), max(span[1] for span in spans)
        return (
            f"no monthly files found in its timerange: they run from {month_name(first)} to "
            f"{month_name(last)}"
        )

    def holds(self, project: str, quantity: str) -> bool:
        """Whether any run has files of the quantity, or a naming that knows it."""
        variable = QUANTITIES[quantity].variables[project]
        return any(
            self._native_holds(run, quantity)
            if run.naming
            else (table_of(variable), variable.short_name) in run.files
            for run in self.catalogue().runs
            if run.facets["project"] == project
        )

    def _native_holds(self, run: Run, quantity: str) -> bool:
        assert run.naming
        for path in {run.files[ALL][-1].path, *run.neighbours}:
            try:
                if run.naming.has(quantity, self._headers[path]):
                    return True
            except InputError:
                continue
        return False


def _alternatives(wanted: str, held: Sequence[str]) -> str:
    there = f"there is {some(held)}" if held else "there is no model output at all"
    return did_you_mean(wanted, held).strip().replace("Did", "did", 1) or there


def _listed(value: Any) -> list[str]:
    return [str(item) for item in value] if isinstance(value, list | tuple) else [str(value)]


def _matches(run: Run, line: Line, keys: Sequence[str]) -> bool:
    wanted = {key: _listed(line.get(key, "*")) for key in keys if key in run.facets}
    if "ensemble" in wanted and line.get("sub_experiment", "none") != "none":
        wanted["ensemble"] = [f"{line['sub_experiment']}-{name}" for name in wanted["ensemble"]]
    return all(
        any(run.facets[key] == name or fnmatchcase(run.facets[key], name) for name in names)
        for key, names in wanted.items()
    )


def _experiment(run: Run, line: Line) -> int:
    names = _listed(line.get("exp", ""))
    return names.index(run.facets["exp"]) if run.facets.get("exp") in names else 0


def _is_version(entry: Entry, wanted: Any) -> bool:
    """A dataset line may pin the version."""
    digits = [name.removeprefix("v") for name in _listed(wanted)]
    pinned = [f"{int(number):08}" for number in digits if number.isdigit()]
    return not pinned or not entry.version or entry.version in pinned
