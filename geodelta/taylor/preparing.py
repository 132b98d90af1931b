"""From a table as it was kept to one with a row for each sample, with notes on all that was done or doubted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.tables.columns import CATCH, CPUE, first_found, matching, not_found, require_columns
from geodelta.tables.frames import as_pandas
from geodelta.tables.headings import likely
from geodelta.tables.rows import refuse
from geodelta.tables.values import amounts
from geodelta.tables.where import read_conditions, select
from geodelta.taylor import codes, roles, wide, zeros
from geodelta.taylor.catches import NOT_FILLING, CatchList, catch_list
from geodelta.taylor.tallies import FREQUENCY, frequency_column


@dataclass(frozen=True, eq=False)
class SampleTable:
    """A table and the roles of its columns. ``site`` and ``time`` are lists, which are empty if there is none."""

    frame: pd.DataFrame
    value: str
    effort: str | None
    site: list[str]
    time: list[str]
    frequency: str | None = None
    notes: tuple[Finding, ...] = ()

    def codes(self, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """A number for each time and species among these rows, and one for each site. With no sites, a row is one."""
        times = roles.group_codes(rows, [*self.time, *roles.species_names(rows, self.value)[:1]])
        return times, roles.group_codes(rows, self.site) if self.site else pd.Series(range(len(rows)), rows.index)


def find_values(
    frame: pd.DataFrame, value: str | None, site: str | None, time: str | None, notes: Notes
) -> wide.Stacked:
    """The column of values, given or usual. A table that has none, but is wide, is made long."""
    require_columns(frame, [])
    if value is not None:
        usual = (*roles.COUNTS, *CATCH, *CPUE, "value")
        # A usual name that no column has says what a wide table holds.
        unheaded = isinstance(value, str) and value in usual and not matching(frame, usual, any_unit=True)
        stacked = wide.stack(frame, site, time, notes, value) if unheaded else None
        return stacked or wide.Stacked(frame, value, None, None)
    filled = frame.dropna(axis=1, how="all")
    if filled.columns.empty:
        raise InputError("The table has no values. Give it a row for each sample.")
    rates = [name for name in filled.select_dtypes("number") if roles.is_rate(name)]
    choices = (roles.COUNTS, (*CATCH, *CPUE, "value"), rates if len(rates) == 1 else ())
    found = first_found(filled, None, *choices, option="value", any_unit=True)
    if (not found or wide.has_year_columns(frame)) and (stacked := wide.stack(frame, site, time, notes)):
        return stacked
    # The one-letter headings of unmarked and of R's tables may as well be a northing or a number of samples.
    terse = [name for name in matching(filled, ("c", "y", "n", *FREQUENCY)) if roles.is_whole(frame[name])]
    terse = [name for name in terse if name.lower() != "y" or not matching(frame, ["x"])]
    if not found and len(terse) == 1:
        found = _terse_value(filled, terse[0])
    if not found:
        raise _no_values(frame)
    if others := [name for name in matching(filled, (*CATCH, *CPUE), any_unit=True) if name != found]:
        notes.add(f"Used {found!r}, and not {listed(others)}.", f"Choose with {spelled('value')}.")
    return wide.Stacked(frame, found, None, None)


def _no_values(frame: pd.DataFrame) -> InputError:
    likely_ones = [name for name in likely(frame, "catch") if name not in matching(frame, FREQUENCY)]
    offer = f"It may be {listed(likely_ones)}. " if likely_ones else ""
    what = "column of values, such as 'count', 'catch' or 'density', nor one for each year, site or species"
    return not_found(frame, what, f"{offer}Name it with {spelled('value')}.")


def _terse_value(frame: pd.DataFrame, name: str) -> str | None:
    """Beside another column of small counts, 'n' or 'freq' may be the number of samples that had each."""
    if name.lower() in ("c", "y"):
        return name
    labels = {*roles.usual_sites(frame), *roles.usual_times(frame), *roles.in_order(frame, roles.VISIT), name}
    small = [
        other for other in frame if other not in labels and roles.is_whole(frame[other]) and frame[other].min() <= 1
    ]
    if len(small) == 1 and frame[small[0]].min() == 0 and name in matching(frame, FREQUENCY):
        return small[0]
    return None if small else name


def read_samples(
    frame: pd.DataFrame,
    value: str | None,
    *,
    effort: str | None,
    site: Sequence[str] = (),
    time: Sequence[str] = (),
    groups: Sequence[str] = (),
    frequency: str | None = None,
    fill_zeros: bool | None = None,
) -> SampleTable:
    """The samples of a table that comes from Python. Sites and times that are not given have their usual names."""
    frame = as_pandas(frame)
    notes = Notes()
    require_columns(frame, [])
    known = [next((name for name in names if name in frame), None) for names in (site, time)]
    found = find_values(frame, value, known[0], known[1], notes)
    was_wide = found.frame is not frame
    made = {found.site: site, found.time: time}
    names = {old: new[0] for old, new in made.items() if old and new and new[0] not in found.frame}
    frame = found.frame.rename(columns=names)
    keys = [*site, *time, *groups]
    require_columns(frame, [found.value, *keys, *([effort] if effort else [])])
    frame = pd.DataFrame(frame.loc[:, ~frame.columns.duplicated(keep=False)])
    rest = frame.drop(columns=[found.value, *site, *time], errors="ignore")
    site = site or ([found.site] if found.site else roles.usual_sites(rest))
    time = time or ([found.time] if found.time else roles.usual_times(rest))
    table = SampleTable(frame, found.value, effort, list(site), list(time), frequency, tuple(notes))
    return prepare(table, keys, fill_zeros, blank_is_zero=was_wide)


def prepare(
    table: SampleTable,
    keys: Sequence[str],
    fill_zeros: bool | None,
    where: Mapping[str, Any] | None = None,
    *,
    blank_is_zero: bool = False,
) -> SampleTable:
    """Keep the rows that ``where`` asks for, and make them samples. ``keys`` are the columns that will group them.

    ``blank_is_zero`` is for a table that was wide, where zeros are filled into its empty cells.
    """
    if table.value in keys:
        raise InputError(f"{table.value!r} is both the value and a grouping column. Group by another column.")
    notes = Notes(table.notes)
    table = replace(table, frame=table.frame.rename_axis([None] * table.frame.index.nlevels))  # A column may share it.
    kept = select(table.frame, where, notes=notes, noun="row")
    rows = _as_amounts(table, kept, notes)
    if blank_is_zero and fill_zeros:
        rows = _filled_blanks(rows, table.value, notes)
    frequency = frequency_column(rows, table.frequency, table.value, keys, table.effort, notes)
    conditions = read_conditions(where, table.frame)
    catches = None
    by_value = any(each.on(table.frame, None).column == table.value for each in conditions)
    if not frequency and not by_value:  # A row that was dropped for its value is no zero.
        everything = rows if kept.all() else _leniently(table)
        catches = catch_list(everything, table.value, table.effort, keys, table.site, table.time)
    settled = False
    if catches:
        rows, settled = _from_catches(table, catches.sampled(conditions), rows, fill_zeros, notes)
    if not settled and fill_zeros and not blank_is_zero:
        rows = _filled_grid(table, rows, notes)
    if not settled and fill_zeros is None and not zeros.is_complete(rows, table.value, table.site, table.time):
        can_fill = blank_is_zero or bool(table.site and table.time and not frequency)
        zeros.check_zeros(rows, table.value, keys, frequency, can_fill, notes)
    codes.check_presence(rows[table.value], notes)
    if table.effort and not frequency:
        codes.check_effort(rows[table.value], rows[table.effort], *table.codes(rows), notes)
    return replace(table, frame=rows, frequency=frequency, notes=tuple(notes))


def _as_amounts(table: SampleTable, kept: np.ndarray, notes: Notes) -> pd.DataFrame:
    rows = table.frame[kept].copy()
    values = rows[table.value] = codes.without_codes(rows[table.value], notes)
    if table.effort:
        efforts = rows[table.effort] = codes.without_codes(rows[table.effort], notes)
        problem = f"is 0, but {table.value!r} is not,"
        refuse(efforts, (efforts == 0) & (values > 0), problem, "Correct it, or leave it empty.")
    return rows


def _leniently(table: SampleTable) -> pd.DataFrame:
    """All the rows. Those that were not asked for only show which samples there were, so none is refused."""
    frame = table.frame.copy()
    for name in filter(None, (table.value, table.effort)):
        values = pd.to_numeric(frame[name].astype(object), errors="coerce").astype(float)
        frame[name] = amounts(values.where(values.between(0, np.inf, inclusive="left")))
    return frame


def _from_catches(
    table: SampleTable, catches: CatchList, rows: pd.DataFrame, fill_zeros: bool | None, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """The rows as samples, and whether the list has settled which are zeros."""
    filling = bool(catches.kind) and fill_zeros is not False and (fill_zeros or catches.is_shared())
    rows = catches.added_up(rows, notes)
    if not filling:
        return rows, False
    said = len(notes)
    filled = catches.filled(rows, bool(fill_zeros), notes)
    if len(filled) <= len(rows):
        return filled, bool(fill_zeros or notes[said:])
    totals = catches.totals()
    complete = zeros.is_complete(totals, table.value, table.site, table.time)
    counts = roles.is_whole(totals[table.value])
    if not fill_zeros and not complete and counts and zeros.lack_of_zeros(totals, table.value, []):
        cause = "Many samples held just one individual, and none is empty, so empty ones seem to have no row."
        notes.warn(cause, "Add a row for each, with no species and a value of 0, since the law needs its zeros.")
    elif table.site and table.time and not roles.repeated(totals, table.site + table.time):
        cells = roles.group_codes(totals, table.site).nunique() * roles.group_codes(totals, table.time).nunique()
        if cells > len(totals):
            notes.add(f"Took {cells - len(totals):,} of {cells:,} sites and times, with no row at all, as not sampled.")
    return filled, True


def _filled_blanks(rows: pd.DataFrame, value: str, notes: Notes) -> pd.DataFrame:
    notes.add(f"Took {counted(rows[value].isna().sum(), 'empty cell')} for zeros.")
    return rows.fillna({value: 0.0})


def _filled_grid(table: SampleTable, rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    species = [name for name in roles.species_names(rows, table.value)[:1] if rows[name].nunique() > 1]
    site = list(dict.fromkeys([*table.site, *species]))
    visits = [name for name in roles.in_order(rows, roles.VISIT) if name not in (*site, table.value)]
    time = list(dict.fromkeys([*table.time, *(visits if roles.repeated(rows, site + table.time) else ())]))
    if not table.site or not time:
        raise InputError(
            "Zeros cannot be filled in, as no columns of sites and times show which samples were taken. "
            f"Add the zeros to the table, or give {NOT_FILLING}."
        )
    filled = zeros.fill_grid(rows, table.value, table.effort, site, time)
    if len(filled) == len(rows) and not (rows[table.value] == 0).any():
        return _filled_blanks(rows, table.value, notes)
    notes.add(f"Added {counted(len(filled) - len(rows), 'zero')}, where a site has no row at some {listed(time)}.")
    return filled
