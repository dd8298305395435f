"""Small summaries of samples that merge over members, and the table columns made from them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from math import nan
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from imb_fluxes.stats.summary import Summary

_FEWEST_PAIRS = 3
_NO_SPREAD = 1e-12  # of the mean square: what is left of a constant's variance by round-off
_QUANTILES = 200
# `Summary` resolves 1/16 of a unit, so it gets lengths in centimetres and ratios in thousandths.
_CM, MILLI = 100, 1000


@dataclass(frozen=True)
class PairSums:
    """What a weighted line through pairs needs: the sums of the products of 1, x and y."""

    count: int
    sums: NDArray[np.float64]

    @classmethod
    def of(cls, x: ArrayLike, y: ArrayLike, weights: ArrayLike) -> "PairSums":
        columns = np.array(np.broadcast_arrays(1.0, x, y, weights), float)
        columns = columns[:, np.isfinite(columns).all(axis=0)]
        return cls(columns.shape[1], (columns[:3] * columns[3]) @ columns[:3].T)

    @classmethod
    def merge(cls, parts: list["PairSums"]) -> "PairSums":
        return cls(sum(part.count for part in parts), np.sum([part.sums for part in parts], 0))

    @property
    def means(self) -> NDArray[np.float64]:
        """Of x and y."""
        return self.sums[0, 1:] / self.sums[0, 0]

    def line(self) -> dict[str, float]:
        """What `stats.paired.fit_line` gives for all the pairs."""
        line = {"n": self.count, "slope": nan, "intercept": nan, "r": nan}
        if self.count < _FEWEST_PAIRS:
            return line
        squares = self.sums[1:, 1:] / self.sums[0, 0]
        (of_x, of_both), (_, of_y) = squares - np.outer(self.means, self.means)
        if of_x > _NO_SPREAD * squares[0, 0]:
            line["slope"] = of_both / of_x
            line["intercept"] = self.means[1] - line["slope"] * self.means[0]
            if of_y > _NO_SPREAD * squares[1, 1]:
                line["r"] = of_both / np.sqrt(of_x * of_y)
        return line


def pool[K: Hashable](members: Iterable[Mapping[K, Any]]) -> dict[K, Any]:
    """Merge members key by key."""
    parts: dict[K, list] = {}
    for member in members:
        for key, part in member.items():
            parts.setdefault(key, []).append(part)
    return {key: _merged(found) for key, found in parts.items()}


class MergesByField:
    """For a dataclass whose every field merges over members by itself."""

    @classmethod
    def merge(cls, parts: list[Self]) -> Self:
        return cls(*(_merged([vars(part)[name] for part in parts]) for name in vars(parts[0])))


def _merged(parts: list) -> Any:
    """Counts and arrays add up, sets join and dictionaries pool; all else has a ``merge``."""
    first = parts[0]
    if isinstance(first, int | np.ndarray):
        return sum(parts)
    if isinstance(first, frozenset):
        return frozenset().union(*parts)
    return pool(parts) if isinstance(first, dict) else first.merge(parts)


def binned(x: ArrayLike, y: ArrayLike, weights: ArrayLike, edges: NDArray) -> dict[int, Summary]:
    """y in each occupied bin of x. A bin holds its lower edge; the last has no upper one."""
    x, y, weights = np.asarray(x), np.asarray(y), np.asarray(weights, float)
    used = np.isfinite(y) & (x >= edges[0])
    # In single precision 1.4 lies just below the edge that it names.
    bins = (np.digitize(x[used], edges.astype(x.dtype)) - 1).astype(np.int8)
    order = np.argsort(bins, kind="stable")
    y, weights = y[used][order], weights[used][order]
    occupied, starts, counts = np.unique(bins[order], return_index=True, return_counts=True)
    return {
        int(number): Summary.of(y[start : start + count], weights[start : start + count])
        for number, start, count in zip(occupied, starts, counts, strict=True)
    }


def bin_columns(edges: NDArray, number: int) -> dict[str, float]:
    return {"low": edges[number], "high": edges[number + 1] if number + 1 < edges.size else nan}


def described(summary: Summary, scale: float = 1.0) -> dict[str, float]:
    """The columns that every distribution has in a table; ``scale`` is divided out."""
    q25, median, q75 = summary.quantiles([0.25, 0.5, 0.75])
    values = {"mean": summary.mean, "std": summary.std, "min": summary.minimum, "q25": q25}
    values |= {"median": median, "q75": q75, "max": summary.maximum}
    return {"n": summary.count} | {name: value / scale for name, value in values.items()}


DESCRIBED = list(described(Summary()))


def length_summary(metres: ArrayLike, weights: ArrayLike) -> Summary:
    return Summary.of(_CM * np.asarray(metres), weights)


def typical_lengths(summary: Summary) -> NDArray[np.float64]:
    """Equally likely lengths in metres that stand for a whole `length_summary`."""
    return summary.quantiles((np.arange(_QUANTILES) + 0.5) / _QUANTILES) / _CM
