"""An analysis's results, held until someone wants them written or shown."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from imb_fluxes.report.style import with_letters

#: A figure is given as the call that makes it, so that it is drawn only if and where it is wanted.
type Drawing = Callable[[], Figure]
type Content = pd.DataFrame | xr.Dataset | Drawing | str


@dataclass(frozen=True)
class Product:
    """One output, with the models and quantities that it rests on; None is all of them."""

    name: str
    suffix: str  # empty for a figure, whose type is chosen when it is written
    content: Content
    caption: str
    synthetic: bool = False
    datasets: Sequence[str] | None = None
    quantities: Sequence[str] | None = None

    @property
    def is_figure(self) -> bool:
        return not self.suffix


@dataclass(frozen=True)
class Section:
    """Text, and perhaps a small table."""

    title: str
    sentences: Sequence[str] = ()
    table: pd.DataFrame | None = None
    #: True for the cells of the table that are to stand out.
    marked: pd.DataFrame | None = None


@dataclass(frozen=True)
class Headline:
    """What the page opens with: a figure, by its name, and a section for each model."""

    title: str
    figure: str
    models: Sequence[Section]


@dataclass
class Report:
    """Names given to it are file stems: pass users' text through `files.output.file_stem`."""

    title: str
    references: Sequence[str] = ()  # tags of the files in references/
    synthetic: bool = False
    credits: str = ""
    headline: Headline | None = None
    products: list[Product] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: What was missing or left out. It stands first, on the page and in the summary.
    gaps: list[str] = field(default_factory=list)
    #: The result in words. If it is empty, the summary has the sections' sentences.
    summary: str = ""
    _quantities: Sequence[str] | None = None

    @contextmanager
    def resting_on(self, *quantities: str) -> Iterator[None]:
        """What is added inside rests on these model quantities only, for its provenance."""
        outer, self._quantities = self._quantities, quantities
        try:
            yield
        finally:
            self._quantities = outer

    def _add(
        self,
        name: str,
        suffix: str,
        content: Content,
        caption: str,
        datasets: Sequence[str] | None = None,
    ) -> None:
        about = caption, self.synthetic, datasets, self._quantities
        self.products.append(Product(name, suffix, content, *about))

    def table(self, name: str, table: pd.DataFrame, caption: str) -> None:
        self._add(name, ".csv", table, caption)

    def netcdf(
        self, name: str, dataset: xr.Dataset, caption: str, datasets: Sequence[str] | None = None
    ) -> None:
        about = {"title": caption, "synthetic": str(self.synthetic).lower()}
        about |= {"credits": self.credits}
        self._add(name, ".nc", dataset.assign_attrs(about), caption, datasets)

    def figure(
        self,
        name: str,
        figure: Drawing | Figure,
        caption: str,
        datasets: Sequence[str] | None = None,
    ) -> None:
        def lettered() -> Figure:
            return with_letters(figure() if callable(figure) else figure)

        self._add(name, "", lettered, caption, datasets)

    def text(self, file_name: str, text: str, caption: str) -> None:
        name, _, suffix = file_name.rpartition(".")
        self._add(name, f".{suffix}", text, caption)

    def section(
        self, title: str, sentences: Sequence[str] = (), table: pd.DataFrame | None = None
    ) -> None:
        self.sections.append(Section(title, sentences, table))

    def summarise(self) -> None:
        def listed(title: str, sentences: Sequence[str]) -> str:
            return "\n  ".join([f"{title}:", *sentences]) if sentences else ""

        parts = [listed("Left out", self.gaps)]
        parts += ["Contains SYNTHETIC data: not a real model or observation."] * self.synthetic
        parts += (
            [self.summary]
            if self.summary
            else [listed(s.title, s.sentences) for s in self.sections]
        )
        if self.warnings:
            parts.append(f"The report opens with {len(self.warnings)} warnings: read them first.")
        text = "\n\n".join(part.rstrip() for part in parts if part) + "\n"
        self.text("summary.txt", text, "What was left out, and the main results in words.")


def table_as_dataset(
    table: pd.DataFrame, keys: Sequence[str], columns: Mapping[str, Mapping[str, str]]
) -> xr.Dataset:
    """A table with its keys as dimensions. ``columns`` gives, by unit, each column's meaning."""
    flags = {name: float for name in table if table[name].dtype == "boolean"}
    table = table.astype(
        flags | {name: object for name in table if table[name].dtype.kind == "O"} | flags
    )
    dataset = xr.Dataset.from_dataframe(table.set_index(list(keys)))
    dataset = dataset.reindex({key: pd.unique(table[key]) for key in keys})
    for units, meanings in columns.items():
        for name in meanings.keys() & dataset.data_vars.keys():
            dataset[name].attrs = {"units": units, "long_name": meanings[name]}
    return dataset
