"""Samples at fixed sites over equal steps of time, as arrays shaped (time, site)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geodelta._checks import check_positive
from geodelta.errors import InputError
from geodelta.stats.regression import Floats
from geodelta.taylor._input import column, exclusions, numbers, refuse, samples

_MOST_TIMES = 10_000
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Panel:
    """``values`` is NaN, and ``effort`` 0, where there is no sample. Effort is in the unit that densities refer to."""

    times: np.ndarray
    sites: pd.Index
    values: Floats
    effort: Floats
    notes: tuple[str, ...]
    excluded: pd.DataFrame

    @property
    def seen(self) -> np.ndarray:
        return self.effort > 0

    @property
    def density(self) -> Floats:
        return self.values / np.where(self.seen, self.effort, np.nan)

    def without(self, rules: dict[str, np.ndarray], advice: str, *, least: int = 1) -> Panel:
        """Leave out, and count, the sites that each rule marks."""
        reasons = np.select(list(rules.values()), list(rules), "")
        keep = reasons == ""
        lost = pd.DataFrame({"site": self.sites[~keep], "reason": reasons[~keep]})
        notes = self.notes + exclusions(lost["reason"], "site")
        if keep.sum() < least:
            raise InputError(" ".join([f"Usable sites: {keep.sum()}, of the {least} needed.", *notes, advice]))
        excluded = pd.concat([self.excluded, lost], ignore_index=True)
        values, effort = self.values[:, keep], self.effort[:, keep]
        return replace(self, sites=self.sites[keep], values=values, effort=effort, notes=notes, excluded=excluded)

    def tidy(self, **columns: Floats) -> pd.DataFrame:
        """Arrays shaped (time, site) as a table with a row for each ``site`` and ``time``."""
        index = pd.MultiIndex.from_product([self.sites, self.times], names=["site", "time"])
        return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index=index).reset_index()


def read_panel(
    frame: pd.DataFrame, value: str, *, site: str, time: str, effort: str | None, per: float | None = None
) -> Panel:
    """Arrange samples by time and site. Densities are per ``per`` units of effort, by default the median effort."""
    table, notes = samples(frame, value, effort, [site, time])
    rows = frame.iloc[table["row"]]
    when, times = _steps(numbers(column(rows, time)))
    where, sites = pd.factorize(rows[site], sort=True)
    if len(times) * len(sites) > _MOST_CELLS:
        raise InputError(f"{len(sites):,} sites at {len(times):,} times are too many. Check the columns' names.")
    refuse(
        pd.Series(when * len(sites) + where).duplicated(),
        rows[time],
        f"that {site} already has a sample at that time. Keep one species, or add up repeats and their effort.",
    )
    per = float(table["effort"].median()) if per is None else per
    check_positive(per=per)
    values, efforts = np.full((len(times), len(sites)), np.nan), np.zeros((len(times), len(sites)))
    values[when, where], efforts[when, where] = table["value"], table["effort"] / per
    if effort is not None or per != 1:
        notes += (f"Density is {value} per {per:g} {effort or 'samples'}.",)
    if len(times) > 1 and times[1] - times[0] != 1:
        notes += (f"One step of {time} is {times[1] - times[0]}.",)
    unsampled = pd.Index(frame[site].dropna().unique()).difference(sites)
    excluded = pd.DataFrame({"site": unsampled, "reason": "no samples"})
    return Panel(times, sites, values, efforts, notes + exclusions(excluded["reason"], "site"), excluded)


def _steps(times: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's position among equally spaced times, and those times."""
    refuse(times % 1 != 0, times, "times must be whole numbers, such as years. Number the sampling periods 1, 2, 3...")
    first, span = int(times.min()), times.max() - times.min()
    since = (times - first).to_numpy()
    step = int(np.gcd.reduce(np.minimum(since, 2**53).astype(np.int64))) or 1
    if span / step >= _MOST_TIMES:
        raise InputError(
            f"{times.name!r} runs from {first} to {times.max():.0f}, which is over {_MOST_TIMES:,} steps. "
            "Correct any wrong time, or number the sampling periods 1, 2, 3..."
        )
    return (since // step).astype(int), first + step * np.arange(int(span // step) + 1)
