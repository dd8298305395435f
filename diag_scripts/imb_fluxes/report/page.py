"""A report as one HTML file that needs no other, and its summary for a notebook."""

import base64
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
import pandas as pd

from imb_fluxes import __version__
from imb_fluxes.report.citations import short_citation
from imb_fluxes.report.report import Product, Report

_LARGEST_ATTACHED = 4_000_000  # bytes: a page must stay small enough to be mailed
_ATTACHED = (".csv", ".json", ".txt", ".bibtex")


@dataclass(frozen=True)
class Written:
    product: Product
    path: Path
    png: bytes  # of a figure

    @property
    def size(self) -> tuple[int, int]:
        """Width and height in pixels."""
        return struct.unpack(">II", self.png[16:24])

    @property
    def address(self) -> str:
        """The file itself as a URL; empty for one that is only named."""
        if self.png:
            return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"
        if self.path.suffix not in _ATTACHED or self.path.stat().st_size > _LARGEST_ATTACHED:
            return ""
        return f"data:text/plain;base64,{base64.b64encode(self.path.read_bytes()).decode()}"


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("imb_fluxes.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["cell"] = _cell
    return templates


def page_of(report: Report, written: Sequence[Written]) -> str:
    figures = {item.product.name: item for item in written if item.png}
    leading = figures.pop(report.headline.figure) if report.headline else None
    shared: list[Written] = []
    by_model: dict[str, list[Written]] = {}
    for item in figures.values():
        datasets = item.product.datasets or ()
        (by_model.setdefault(datasets[0], []) if len(datasets) == 1 else shared).append(item)
    return (
        _templates()
        .get_template("report.html.j2")
        .render(
            report=report,
            leading=leading,
            figures=shared,
            by_model=by_model,
            files=[item for item in written if not item.png],
            citations=[short_citation(tag) for tag in report.references],
            version=__version__,
        )
    )


def summary_of(report: Report) -> str:
    """A fragment without figures."""
    return _templates().get_template("summary.html.j2").render(report=report)


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    return f"{value + 0.0:.4g}" if isinstance(value, float) else str(value)
