"""Every winter of many buoys: inverted, or refused with the reason."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from imb_fluxes.buoys.companion import Companion
from imb_fluxes.buoys.quality import Screened
from imb_fluxes.buoys.record import BuoyRecord
from imb_fluxes.buoys.snow import evolution, summary
from imb_fluxes.buoys.snow.energy_budget import budget_rows
from imb_fluxes.buoys.snow.profiles import Refusal, snow_profiles
from imb_fluxes.buoys.snow.store import SnowResults
from imb_fluxes.buoys.snow.winters import winters


@dataclass
class SnowCollection:
    """Takes buoys one at a time, and keeps only their summaries."""

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    surface_fluxes: Companion | None = None
    bulk_conductivity: float = np.nan  # for the energy budget of winters without profiles
    #: The snow conductivities behind each row of the table of winters.
    values: list[np.ndarray] = field(default_factory=list, init=False)
    _winters: list[dict] = field(default_factory=list, init=False)
    _days: list[pd.DataFrame] = field(default_factory=list, init=False)
    _profiles: list[pd.DataFrame] = field(default_factory=list, init=False)
    _courses: list[pd.DataFrame] = field(default_factory=list, init=False)
    _refused: list[tuple] = field(default_factory=list, init=False)
    _budget: list[pd.DataFrame] = field(default_factory=list, init=False)

    def add(self, screened: Screened) -> list[xr.Dataset]:
        """Work through a buoy's winters, and return the profiles of those that have any."""
        return list(self._invert(_without_suspect_levels(screened)))

    def _invert(self, record: BuoyRecord) -> Iterator[xr.Dataset]:
        parts = winters(record, self.start, self.end)
        if not parts:
            chosen = self.start is not None or self.end is not None
            period = "in a winter between the dates given" if chosen else "from November to March"
            self._refuse(record, f"it has no data {period}")
        for winter in parts:
            profiles = None
            try:
                profiles = snow_profiles(winter)
            except Refusal as refusal:
                self._refuse(winter, str(refusal))
            if self.surface_fluxes:
                rows = budget_rows(winter, profiles, self.surface_fluxes, self.bulk_conductivity)
                self._budget += [rows] if len(rows) else []
            if profiles is not None:
                self.values.append(summary.counted(profiles))
                self._winters.append(summary.winter_row(profiles))
                self._days.append(summary.daily_rows(profiles))
                self._profiles.append(evolution.mean_profile(profiles))
                self._courses.append(evolution.course(profiles))
                yield profiles

    def _refuse(self, record: BuoyRecord, reason: str) -> None:
        self._refused.append((record.name, *record.time[[0, -1]].astype("datetime64[D]"), reason))

    def results(self) -> SnowResults:
        """Needs at least one winter with profiles."""
        return SnowResults(pd.DataFrame(self._winters), pd.concat(self._days, ignore_index=True))

    def evolution(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Every winter's mean profile and its course. Needs at least one."""
        return pd.concat(self._profiles), pd.concat(self._courses, ignore_index=True)

    def refused(self) -> pd.DataFrame:
        return pd.DataFrame(self._refused, columns=["buoy", "start", "end", "reason"])

    def budget(self) -> pd.DataFrame:
        return pd.concat(self._budget, ignore_index=True) if self._budget else pd.DataFrame()


def _without_suspect_levels(screened: Screened) -> BuoyRecord:
    """The ice top stays: the inversion needs it only roughly, and finds the snow by itself."""
    record = screened.record
    return replace(
        record,
        surface=np.where(screened.top_suspect, np.nan, record.surface),
        base=np.where(screened.base_suspect, np.nan, record.base),
    )
