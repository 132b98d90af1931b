"""Zeros that a table leaves out, where no other species shows which samples were taken."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geodelta._text import counted, listed
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.table import MAX_ROWS
from geodelta.taylor.catches import FILLING, NOT_FILLING
from geodelta.taylor.roles import group_codes, is_constant, repeated

_EXPECTED = 10  # zeros: where so many should be, none at all is beyond chance
_MATTERS = 0.02  # of the samples: fewer zeros hardly move a law
_LEAST_GROUPS = 5  # in a level of a factor, for its values to be judged apart
_SURE = 3.5  # standard errors of a rank correlation
_UNEVEN = 1.5  # the ratio of the largest group to the smallest, below which too few zeros are missing to matter
_LATTICE = 0.02  # the distance from a whole number that rounding leaves in a density over the smallest


def fill_grid(frame: pd.DataFrame, value: str, effort: str | None, site: list[str], time: list[str]) -> pd.DataFrame:
    """The table with a zero for each site at each time at which it has no row."""
    parts = []
    for key in (site, time):
        codes = group_codes(frame, key)
        kept = [name for name in frame if name not in (value, effort) and is_constant(frame[name], codes)]
        parts.append(frame.loc[~codes.duplicated().to_numpy(), kept].dropna(subset=key))
    sites, times = parts
    if len(sites) * len(times) > MAX_ROWS:
        raise InputError(f"{len(sites):,} sites at {len(times):,} times are too many to fill. Check the columns.")
    grid = sites.merge(times.drop(columns=sites.columns, errors="ignore"), how="cross")
    grid.index = sites.index.repeat(len(times))
    there = pd.concat([frame[site + time], grid[site + time]]).duplicated().to_numpy()[len(frame) :]
    zeros = grid[~there].assign(**{value: 0.0})
    if effort:
        zeros[effort] = frame[effort].median()  # Zero is zero per any effort.
    return pd.concat([frame, zeros])


def is_complete(frame: pd.DataFrame, value: str, site: list[str], time: list[str]) -> bool:
    """Whether every site has one value at every time, which leaves no room for a zero."""
    if not site or not time or frame[value].hasnans or repeated(frame, site + time):
        return False
    return len(frame) == group_codes(frame, site).nunique() * group_codes(frame, time).nunique()


def check_zeros(
    frame: pd.DataFrame, value: str, keys: Sequence[str], frequency: str | None, can_fill: bool, notes: Notes
) -> None:
    """Warn if the table, or one level of a factor such as the species, has no zero but should have many."""
    sign = lack_of_zeros(frame, value, keys, frequency)
    for key in keys if len(keys) > 1 and not sign and (frame[value] == 0).any() else ():
        levels = frame.groupby(key, observed=True)
        lowest = levels[value].min()
        parts = {name: levels.get_group(name) for name in lowest.index[lowest > 0]}
        sizes = {name: (group_codes(part, keys).nunique(), len(part)) for name, part in parts.items()}
        large = {name: parts[name] for name, (groups, rows) in sizes.items() if _LEAST_GROUPS <= groups < rows}
        if lacking := [name for name, part in large.items() if lack_of_zeros(part, value, keys, frequency)]:
            sign = f"for {key} {listed(lacking, 5)}, though its small values lead one to expect many"
            break
    if sign:
        filling = f", or give {FILLING} if every site was visited every time" if can_fill else ""
        cure = f"If empty samples were left out, add them as zeros{filling}. If there were none, give {NOT_FILLING}."
        notes.warn(f"{value!r} has no zeros {sign}. Without its zeros, the law is wrong.", cure)


def lack_of_zeros(frame: pd.DataFrame, value: str, keys: Sequence[str], frequency: str | None = None) -> str:
    """The sign that zeros were left out of values that have none, or nothing."""
    times = frame[frequency].fillna(0) if frequency else pd.Series(1.0, frame.index)
    used = (frame[value].notna() & (times > 0)).to_numpy()
    values = frame[value][used]
    if values.empty or (values == 0).any():
        return ""
    counts = values / (1 if not (values % 1).any() and values.min() > 1 and _coprime(values) else values.min())
    low = counts[counts < 10]
    if ((low - low.round()).abs() <= _LATTICE * low).all():
        ones, twos = (times[used][(counts.round() == count).to_numpy()].sum() for count in (1, 2))
        expected = ones * (ones - 1) / (2 * (twos + 1))  # Chao's lower bound, for any mixture of Poisson counts
        if (twos or values.min() == 1) and expected >= max(_EXPECTED, _MATTERS * times.sum()):
            return (
                f"in {counted(times[used].sum(), 'sample')}, though {ones:,.0f} have its least value, {values.min():g}"
            )
    groups = values.groupby(group_codes(frame, keys)[used].to_numpy()).agg(["size", "mean"])
    if frequency or len(groups) < _LEAST_GROUPS or groups["size"].max() < _UNEVEN * groups["size"].min():
        return ""
    ranks = np.clip(groups.corr("spearman").iloc[0, 1], -0.999, 0.999)
    if np.arctanh(ranks) * np.sqrt(len(groups) - 3) > _SURE:
        return "at all, and the groups with the lowest means have the fewest rows"
    return ""


def _coprime(values: pd.Series) -> bool:
    return bool(np.gcd.reduce(np.minimum(values, 2**53).to_numpy(np.int64)) == 1)
