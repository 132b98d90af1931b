"""Samples at fixed sites over equal steps of time, as arrays shaped (time, site)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._checks import check_positive
from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.stats.regression import Floats
from geodelta.stats.summary import marked
from geodelta.tables.rows import exclusion_notes, refuse
from geodelta.tables.values import numbers
from geodelta.taylor.preparing import SampleTable
from geodelta.taylor.repeats import find_repeats, mixed_column
from geodelta.taylor.samples import usable_samples

_MOST_TIMES = 10_000  # more steps than this come from a date among the years
_MOST_CELLS = 20_000_000  # times × sites: 160 MB an array


@dataclass(frozen=True, eq=False)
class Panel:
    """``values`` is NaN, and ``effort`` 0, where there is no sample. Effort is in the unit that densities refer to."""

    times: np.ndarray
    sites: pd.Index
    values: Floats
    effort: Floats
    notes: tuple[Finding, ...]
    excluded: pd.DataFrame

    @property
    def seen(self) -> np.ndarray:
        return self.effort > 0

    @property
    def density(self) -> Floats:
        return self.per_effort(self.values)

    def per_effort(self, values: Floats) -> Floats:
        return values / np.where(self.seen, self.effort, np.nan)

    def without(self, rules: dict[str, np.ndarray], advice: str, *, least: int = 1) -> Panel:
        """Leave out, and count, the sites that each rule marks."""
        reasons = np.select(list(rules.values()), list(rules), "")
        keep = reasons == ""
        lost = pd.DataFrame({"site": self.sites[~keep], "reason": reasons[~keep]})
        notes = self.notes + exclusion_notes(lost["reason"].value_counts(), "site")
        if keep.sum() < least:
            problem = f"Usable sites: {keep.sum()}, of the {least} needed."
            raise InputError(" ".join([problem, *map(marked, notes), advice]))
        excluded = pd.concat([self.excluded, lost], ignore_index=True)
        return Panel(self.times, self.sites[keep], self.values[:, keep], self.effort[:, keep], notes, excluded)

    def tidy(self, **columns: Floats) -> pd.DataFrame:
        """Arrays shaped (time, site) as a table with a row for each ``site`` and ``time``."""
        index = pd.MultiIndex.from_product([self.sites, self.times], names=["site", "time"])
        return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index=index).reset_index()


def read_panel(samples: SampleTable, per: float | None = None) -> Panel:
    """Arrange samples by time and site. Densities are per ``per`` units of effort, by default the median effort."""
    frame = samples.frame
    [site] = samples.site
    [time] = samples.time
    table, notes = usable_samples(samples, [site, time])
    rows = frame.iloc[table.index]
    if mixed := mixed_column(rows, samples.value, [site]):
        cause = f"The series of one {site} passes through more than one {mixed!r}."
        notes.warn(cause, "Keep one, or give each its own sites.")
    when, times = _steps(numbers(rows[time]))
    where, sites = pd.factorize(rows[site], sort=True)
    if len(times) * len(sites) > _MOST_CELLS:
        raise InputError(f"{len(sites):,} sites at {len(times):,} times are too many. Check the columns' names.")
    repeated = pd.Series(when * len(sites) + where).duplicated()
    if repeated.any():
        refuse(rows[time], repeated, f"is a time at which that {site} already has a sample", _cure(samples, rows))
    per = float(table["effort"].median()) if per is None else per
    check_positive(per=per)
    values = np.full((len(times), len(sites)), np.nan)
    values[when, where] = table["value"]
    efforts = np.zeros_like(values)
    efforts[when, where] = table["effort"] / per
    if samples.effort is not None or per != 1:
        notes.add(f"Density is {samples.value} per {per:g} {samples.effort or 'samples'}.")
    if len(times) > 1 and times[1] - times[0] != 1:
        notes.add(f"One step of {time} is {times[1] - times[0]}.")
    unsampled = pd.Index(frame[site].dropna().unique()).difference(sites)
    excluded = pd.DataFrame({"site": unsampled, "reason": "no samples"})
    notes += exclusion_notes(excluded["reason"].value_counts(), "site")
    return Panel(times, sites, values, efforts, tuple(notes), excluded)


def _cure(samples: SampleTable, rows: pd.DataFrame) -> str:
    """For sites with several samples at one time."""
    repeats = find_repeats(rows, samples.site + samples.time, [samples.value, samples.effort])
    if not repeats or not repeats.telling:
        return "Keep one species, or add up repeats and their effort."
    name = repeats.telling[0]
    first = rows[name].iloc[:1].tolist()[0]
    keeping = spelled("where", {name: first}, python=f"frame[frame[{name!r}] == {first!r}]")
    return f"They differ in {listed(repeats.telling)}. Keep one, as in {keeping}, or add them up with their effort."


def _steps(times: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's position among equally spaced times, and those times."""
    refuse(times, times % 1 != 0, "is not a whole number", "Give years, or number the sampling periods 1, 2, 3...")
    first = int(times.min())
    span = times.max() - first
    since = (times - first).to_numpy()
    step = int(np.gcd.reduce(np.minimum(since, 2**53).astype(np.int64))) or 1
    if span / step >= _MOST_TIMES:
        raise InputError(
            f"{times.name!r} runs from {first} to {times.max():.0f}, which is over {_MOST_TIMES:,} steps. "
            "Correct any wrong time, or number the sampling periods 1, 2, 3..."
        )
    return (since // step).astype(int), first + step * np.arange(int(span // step) + 1)
