"""Frequency tables, in which a row is a count and the number of samples that had it."""

from collections.abc import Sequence

import pandas as pd

from geodelta._text import counted, spelled
from geodelta.findings import Notes
from geodelta.tables.columns import POSITION, YEAR, column, matching
from geodelta.tables.rows import refuse
from geodelta.tables.values import amounts
from geodelta.taylor.roles import (
    DAY,
    PLACE,
    SAMPLE,
    VISIT,
    group_codes,
    is_constant,
    is_whole,
    labelling,
    parts_of,
    repeated,
)

FREQUENCY = ("freq", "frequency", "frequencies", "tally", "f_obs", "obs_freq", "observed_frequency")
# These count samples only where the values show a tally: elsewhere they are effort, or the catch itself.
_UNITS = "n f samples plants quadrats plots leaves trees hosts units observed count counts number"
_TIES = 10  # pairs of equal values that chance would have given, so that none at all shows a tally
_DWINDLING = -0.3  # the rank correlation of a count with its frequency


def frequency_column(
    frame: pd.DataFrame, given: str | None, value: str, keys: Sequence[str], effort: str | None, notes: Notes
) -> str | None:
    """The column that says how many samples each row stands for, if there is one."""
    if given == "none" and given not in frame:
        return None
    name = given or _found(frame, value, keys, effort, notes)
    if name is not None:
        times = amounts(column(frame, name))
        refuse(times, times % 1 > 0, "is not a whole number", "Give numbers of samples, and not their shares.")
        notes.add(f"Each row stands for {name!r} samples: {counted(times.sum(), 'sample')} in all.")
    return name


def _found(frame: pd.DataFrame, value: str, keys: Sequence[str], effort: str | None, notes: Notes) -> str | None:
    codes = group_codes(frame, keys)
    taken = [value, effort, *keys, *matching(frame, (*PLACE, *VISIT, *DAY, *SAMPLE, *YEAR, *POSITION))]
    varying = [name for name in frame.select_dtypes("number") if name not in taken and frame[name].min() >= 0]
    if not varying:
        return None
    named = [name for name in matching(frame, FREQUENCY) if name in varying and not is_constant(frame[name], codes)]
    whole = [name for name in varying if is_whole(frame[name])]
    units = [name for name in whole if parts_of(name) & set(_UNITS.split())]
    labels = [name for name in labelling(frame, [value, *named, *units]) if repeated(frame, [*keys, name])]
    cells = next((each for each in ([*keys], [*keys, *labels]) if _lists_once(frame, each, value)), None)
    if cells and len(named) == 1 and named[0] in whole:
        return named[0]
    suspects = named
    if cells and not named and _ties_expected(frame, cells, value) >= _TIES:
        suspects = [name for name in units or varying if not is_constant(frame[name], group_codes(frame, cells))]
        if len(suspects) == 1 and suspects[0] in units:
            return suspects[0]
    if suspects:
        name = suspects[0]
        cause = f"Each row was taken for one sample, but {name!r} may be the number of samples with that {value!r}."
        notes.warn(cause, f"If it is, give {spelled('frequency', name)}, and if not, {spelled('frequency', 'none')}.")
    elif classes := [name for name in whole if _is_tallied(frame, keys, name, value)]:
        cause = f"{value!r} was taken for the counts, but may be the number of samples with each {classes[0]!r}."
        notes.warn(cause, f"If it is, give {spelled('value', classes[0])}, and if not, {spelled('frequency', 'none')}.")
    return None


def _is_tallied(frame: pd.DataFrame, keys: Sequence[str], name: str, value: str) -> bool:
    """Whether a column runs 0, 1, 2 and so on in each group, as far as it needs, while the values dwindle."""
    if frame[name].min() != 0:
        return False
    if not _lists_once(frame, keys, name) or _ties_expected(frame, keys, name) < _TIES:
        return False
    ends = frame[name].groupby(group_codes(frame, keys).to_numpy()).max()
    return bool(ends.nunique() > len(ends) / 2 and frame[[name, value]].corr("spearman").iloc[0, 1] < _DWINDLING)


def _lists_once(frame: pd.DataFrame, cells: Sequence[str], value: str) -> bool:
    """Whether these columns mark sets of several rows, in which no value comes twice."""
    return repeated(frame, cells) >= 1 / 2 and not repeated(frame, [*cells, value])


def _ties_expected(frame: pd.DataFrame, cells: Sequence[str], value: str) -> float:
    """The pairs of equal counts among as many samples, spread evenly over twice the middle half of each cell's."""
    if not is_whole(frame[value]):
        return 0.0
    counts = frame[value].groupby(group_codes(frame, cells).to_numpy())
    span = 2 * (counts.quantile(0.75) - counts.quantile(0.25)) + 1
    return float((counts.count() * (counts.count() - 1) / 2 / span).sum())
