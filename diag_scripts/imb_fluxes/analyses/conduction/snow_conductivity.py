"""The snow conductivity that a model's winter output implies, where it can be trusted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imb_fluxes.analyses.conduction.pooling import MILLI, PairSums
from imb_fluxes.analyses.samples import BUOYS
from imb_fluxes.buoys.snow import SnowResults
from imb_fluxes.physics.slab import BASE_TEMPERATURE, layer_conductivity
from imb_fluxes.stats.summary import Summary

#: The better first. ``interface`` reads the snow-ice temperature; ``column`` works it out.
METHODS = ("interface", "column")
LARGEST_ERROR = 0.05  # W m-1 K-1

_THINNEST_SNOW = 0.05  # m
_SURFACE = (-60.0, -4.0)  # C: no melt, and no undeclared fill value
_WEAKEST_FLUX = 1.0  # W m-2, upward
_WEAKEST_DIFFERENCE = 1.0  # K across the snow
# An interface temperature that is interpolated between layers, blind to their conductivities, has
# an error that shrinks as the snow deepens, by a quarter or more of itself for each e-folding.
_VISIBLE_SHARE = 0.25
_ICE_DOUBT = 0.12  # models' ice conducts 2.0 to 2.3 W m-1 K-1
_COLUMNS = ["dataset", "method", "median", "q25", "q75", "n", "screened", "error", "note"]


@dataclass(frozen=True)
class Implied:
    """One method's samples."""

    values: Summary
    tried: int
    #: The logarithm of the conductivity against that of snow depth over ice thickness.
    drift: PairSums
    ice_conductivity: float

    @classmethod
    def merge(cls, parts: list["Implied"]) -> "Implied":
        return cls(
            Summary.merge(part.values for part in parts),
            sum(part.tried for part in parts),
            PairSums.merge([part.drift for part in parts]),
            parts[0].ice_conductivity,
        )

    def quantile(self, share: float) -> float:
        return float(self.values.quantiles(share)) / MILLI

    def errors(self, method: str) -> dict[str, float]:
        """By cause. A material constant is the same in every cell, whatever its snow and ice."""
        line, median = self.drift.line(), self.quantile(0.5)
        if np.isnan(line["slope"]):
            return {"there are too few cells and months with different snow to test it": np.inf}
        slope_error = np.nan_to_num(
            abs(line["slope"]) * np.sqrt(max(line["r"] ** -2 - 1, 0) / (line["n"] - 2))
        )
        errors = {
            "it changes with the depth of snow, as when the interface temperature is interpolated "
            "or a cell has several thicknesses": median
            * (abs(line["slope"]) + slope_error)
            / _VISIBLE_SHARE,
            "its cells and months disagree, as when a cell has several thicknesses": (
                self.quantile(0.9) - self.quantile(0.1)
            )
            / 2,
        }
        if method == "column":
            ice_over_snow = median / self.ice_conductivity / np.exp(self.drift.means[0])
            errors["it rests on an assumed conductivity of the ice"] = (
                _ICE_DOUBT * median * ice_over_snow
            )
        return errors


def implied_conductivity(samples: pd.DataFrame, method: str, ice_conductivity: float) -> pd.Series:
    """For each sample that has the method's inputs; NaN where they are too weak to divide by."""
    top, interface = samples["top_conduction"], samples["interface_temperature"]
    if method == "column":
        in_ice = (top + samples["basal_conduction"].fillna(top)) / 2
        interface = BASE_TEMPERATURE + in_ice * samples["ice_thickness"] / ice_conductivity
    snow, surface = samples["snow_depth"], samples["surface_temperature"]
    difference = surface - interface
    strong = (top <= -_WEAKEST_FLUX) & (difference <= -_WEAKEST_DIFFERENCE)
    usable = strong & (snow >= _THINNEST_SNOW) & surface.between(*_SURFACE)
    conductivity = pd.Series(layer_conductivity(top, snow, difference), samples.index)
    return conductivity.where(usable)[(top + snow + difference).notna()]


def implied_by_method(samples: pd.DataFrame, ice_conductivity: float) -> dict[str, Implied]:
    found = {}
    for method in METHODS:
        values = implied_conductivity(samples, method, ice_conductivity)
        if len(values):
            rows = samples.loc[values.index]
            depths = (rows["snow_depth"] / rows["ice_thickness"]).where(values.notna())
            drift = PairSums.of(np.log(depths), np.log(values), rows["weight"])
            summary = Summary.of(MILLI * values, rows["weight"])
            found[method] = Implied(summary, len(values), drift, ice_conductivity)
    return found


def judged(methods: Mapping[str, Implied]) -> Iterator[dict]:
    """A row for each method, with a value only if its error is within `LARGEST_ERROR`."""
    trusted = None
    for method, implied in methods.items():
        count = implied.values.count
        row: dict = {"method": method, "n": count, "screened": implied.tried - count}
        if not count:
            yield row | {"note": "no sample has cold snow of at least 5 cm"}
            continue
        errors, median = implied.errors(method), implied.quantile(0.5)
        error = sum(errors.values())
        if trusted:
            error = min(error, trusted["error"] + abs(median - trusted["median"]))
        row["error"] = error if np.isfinite(error) else np.nan
        if error <= LARGEST_ERROR:
            quartiles = {"q25": implied.quantile(0.25), "q75": implied.quantile(0.75)}
            row |= {"median": median} | quartiles
            trusted = trusted or row
        else:
            cause = max(errors, key=errors.__getitem__)
            row["note"] = f"the output cannot give it to {LARGEST_ERROR}: {cause}"
        yield row


def conductivity_table(
    models: Mapping[str, Mapping[str, Implied]], observed: SnowResults
) -> pd.DataFrame:
    """The buoys' row is over buoy-winters, each counted once by its median."""
    medians = observed.winters["median"]
    quartiles = medians.describe().rename({"25%": "q25", "50%": "median", "75%": "q75"})
    rows = [{"dataset": BUOYS, "method": "profiles", **quartiles, "n": len(medians), "screened": 0}]
    rows += [
        {"dataset": label} | row for label, methods in models.items() for row in judged(methods)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)
