"""Each row's step of time: its year, or a quarter, month or season of that year."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.tables import columns
from geodelta.tables.months import month_number, months_of_dates
from geodelta.tables.names import as_list, normalise, words
from geodelta.tables.table import Table
from geodelta.tables.time import (
    CALENDAR_YEAR,
    IN_A_YEAR,
    NOUNS,
    SEASON,
    TIME,
    Season,
    TimeAxis,
    calendar_years,
    is_label,
    seasons_in,
)
from geodelta.tables.years import is_date, read_years, within_year

StepOrder = str | Sequence[str | int] | None

_KINDS = {"quarter": "Q", "qtr": "Q", "month": "M"}  # by a word in the step's name
_NUMBERED = re.compile(r"(?i)(q|qtr|quarter|m|month)?[ _-]?(\d+)")
# The seasons that lie within one calendar year. The fourth spans the new year, and surveys count it to either side.
_NORTHERN = {"spring": 1, "summer": 2, "autumn": 3, "fall": 3}
_SOUTHERN = {"autumn": 1, "fall": 1, "winter": 2, "spring": 3}
_MOST_SEASONS = 53  # a year's weeks: a column with more values numbers something else
_LONGEST_PAUSE = 6  # months without a tow: a season with a longer pause ends in the year after it began


class StepColumns(NamedTuple):
    """Where a table says when. The column ``part`` divides the years, and may be the column of ``time`` itself."""

    time: str
    step: str | None = None
    part: str | None = None


def find_steps(table: Table, when: str, step: str | None, order: StepOrder) -> StepColumns:
    if step is None or (step in ("year", when) and _are_years(table.frame[when])):
        if order is not None:
            raise table.error(f"{spelled('step_order')} orders the parts of a year. Name them with {spelled('step')}.")
        return StepColumns(when)
    if step not in NOUNS.values() or columns.matching(table.frame, [step]):
        return StepColumns(when, step, columns.find_column(table.frame, step, source=table.source))
    if not _are_years(table.frame[when]):
        return StepColumns(when, step, when)
    others = [] if step == SEASON else columns.matching(table.frame, ["month", *columns.DATE])
    if not others:
        lacking = "column of seasons" if step == SEASON else f"column of {step}s or dates"
        raise table.not_found(lacking, repr(step), f"Give its name as {spelled('step')}.")
    return StepColumns(when, step, others[0])


def _are_years(column: pd.Series) -> bool:
    return all(str(value).strip().removesuffix(".0").isdecimal() and float(value) < 1e4 for value in _distinct(column))


def _distinct(column: pd.Series) -> list[Any]:
    return column.dropna().drop_duplicates().tolist()


def read_steps(table: Table, found: StepColumns, order: StepOrder, southern: Callable[[], bool] = bool) -> np.ndarray:
    """Each row's label. ``southern`` is asked only if the hemisphere must give the order of the seasons."""
    when, step, part = found
    if order is None and _has_labels(table.frame, found):
        return table.frame[when].to_numpy(object)
    years = read_years(table, when, divided=step is not None)
    if step is None or part is None:
        return years
    kind, values = _parts_of_years(table, step, part)
    if kind in IN_A_YEAR and order is None:
        count = IN_A_YEAR[kind]
        seasons = {number: Season.numbered(kind, number, count) for number in range(1, count + 1)}
        table.notes.add(f"A step of time is a {NOUNS[kind]}, from {part!r}.")
    else:
        ordered = _given_order(table, values, kind, order) if order else _own_order(table, found, values, southern)
        seasons = {
            value: Season.numbered("S", number, len(ordered), _word(kind, value))
            for number, value in enumerate(ordered, start=1)
        }
        table.notes.add(f"Each year has the steps {listed(each.name for each in seasons.values())}, in that order.")
    codes, pairs = pd.MultiIndex.from_arrays([years, values]).factorize()
    return np.array([seasons[value].label(year) for year, value in pairs], object)[codes]


def steps_like(axis: TimeAxis, table: Table, when: str) -> np.ndarray:
    """Each row's label among a survey's kind of steps, from its label, its date, or its year and its season."""
    seasons = axis.seasons
    if not seasons:
        return read_years(table, when)
    if all(map(is_label, _distinct(table.frame[when]))):
        return table.frame[when].to_numpy(object)
    names = [season.name for season in seasons]
    kind = _kind_of_values(names)
    step = NOUNS[kind] if kind and SEASON not in table.frame else SEASON
    labels = read_steps(table, find_steps(table, when, step, None), names)
    own = {label: seasons[int(Season.of(label).code) - 1].label(calendar_years([label])[0]) for label in set(labels)}
    return np.array([own[label] for label in labels], object)


def _has_labels(frame: pd.DataFrame, found: StepColumns) -> bool:
    """Whether the times are geodelta's own labels, in another survey's frame or in a table that has steps."""
    meant = found.step is not None or (found.time == TIME and {CALENDAR_YEAR, SEASON} <= set(frame.columns))
    labels = _distinct(frame[found.time]) if meant else []
    if not labels or not all(map(is_label, labels)):
        return False
    seasons = seasons_in(labels)
    one_style = len({(season.kind, len(season.code)) for season in seasons}) == 1
    return one_style and _kind(found.step or "") in (None, seasons[0].kind)


def _parts_of_years(table: Table, step: str, part: str) -> tuple[str, pd.Series]:
    """The kind of step, and each row's quarter or month as a number, or its season as text."""
    column = table.frame[part]
    texts = {value: str(value).strip().removesuffix(".0") for value in _distinct(column)}
    kind = _kind(step)
    if all(within_year(text) != text and is_date(text, part) for text in texts.values()):
        if kind is None:
            raise table.error(f"{part!r} holds dates. Give step='quarter' or step='month', or a column of seasons.")
        months = months_of_dates(table, part)
    else:
        names = {value: within_year(text) or text for value, text in texts.items()}
        own = _kind(part) or _kind_of_values(list(names.values())) or (kind if step in NOUNS.values() else None)
        if own is None:
            return "S", _named(table, part, column.astype(object).map(names))
        numbers = column.astype(object).map({value: _number(own, name) for value, name in names.items()}).astype(int)
        cure = f"Write them as 1 to {IN_A_YEAR[own]}."
        table.refuse(~numbers.between(1, IN_A_YEAR[own]), f"{part!r} is not a {NOUNS[own]}", cure, column)
        if own == "Q" and kind == "M":
            raise table.error(f"{part!r} holds quarters, which do not say the month. Give step='quarter'.")
        if own == (kind or own):
            return own, numbers
        months = numbers.to_numpy()
    return str(kind), pd.Series(months if kind == "M" else (months + 2) // 3, column.index)


def _kind(name: str) -> str | None:
    return next((_KINDS[word] for word in words(name).split("_") if word in _KINDS), None)


def _kind_of_values(names: list[str]) -> str | None:
    """Values such as Q3, M07 or July."""
    if all(re.fullmatch(r"(?i)q[1-4]", name) for name in names):
        return "Q"
    months = [re.fullmatch(r"M\d\d?", name) or (name.isalpha() and month_number(name)) for name in names]
    return "M" if all(months) else None


def _number(kind: str, text: str) -> int:
    """A quarter's or a month's number, or else 0."""
    if numbered := _NUMBERED.fullmatch(text):
        return int(numbered[2])
    return month_number(text) if kind == "M" else 0


def _named(table: Table, part: str, names: pd.Series) -> pd.Series:
    """Names that differ only in case or spacing are one season. A bare number is named after its column."""
    usual: dict[str, str] = {}
    names = names.mask(names.str.isdecimal(), f"{part} " + names)
    names = names.map({name: usual.setdefault(_key(name), " ".join(name.split())) for name in names.unique()})
    if len(usual) > _MOST_SEASONS:
        raise table.error(f"{part!r} has {len(usual):,} values, too many to be the parts of a year. Name another.")
    return names


def _key(name: str) -> str:
    return normalise(name) or name


def _word(kind: str, value: Any) -> str:
    return Season.numbered(kind, value, IN_A_YEAR[kind]).name if kind in IN_A_YEAR else value


def _given_order(table: Table, values: pd.Series, kind: str, order: Any) -> list[Any]:
    ordered: list[Any] = [str(each).strip() for each in (as_list(order, ()) if isinstance(order, str) else order)]
    if kind in IN_A_YEAR:
        ordered = [_number(kind, each) for each in ordered]
    else:
        spelt = {_key(name): name for name in values.unique()}
        spelt |= {name.split()[-1]: name for name in values.unique() if name.split()[-1].isdecimal()}
        ordered = [spelt.get(_key(each), each) for each in ordered]
    cure = "Add it there, or leave those rows out."
    table.refuse(~values.isin(ordered), f"the step is not in {spelled('step_order', order)}", cure, values)
    return list(dict.fromkeys(ordered))


def _own_order(table: Table, found: StepColumns, values: pd.Series, southern: Callable[[], bool]) -> list[str]:
    """By the dates, the column's own order, the numbers in the names, or the names of the seasons."""
    names = list(values.unique())
    column = table.frame[found.part]
    if found.part != found.time and all(is_date(str(each), found.time) for each in _distinct(table.frame[found.time])):
        return _by_dates(table, found.time, values)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        return column.cat.codes.groupby(values.to_numpy()).min().sort_values().index.tolist()
    if len({re.sub(r"\d+", "0", name, count=1).casefold() for name in names}) == 1:
        return sorted(names, key=lambda name: [int(each) for each in re.findall(r"\d+", name)])
    usual = _SOUTHERN if southern() else _NORTHERN
    ranks = [usual.get(name.casefold()) for name in names]
    if None in ranks or len(set(ranks)) < len(ranks):
        raise table.error(
            f"nothing shows in which order {listed(names)} come within a year. "
            f"List them from first to last, as in {spelled('step_order', sorted(names))}."
        )
    return [name for _, name in sorted(zip(ranks, names, strict=True))]


def _by_dates(table: Table, when: str, values: pd.Series) -> list[str]:
    months = pd.Series(months_of_dates(table, when)).groupby(values.to_numpy())
    for name, own in months:
        if np.diff(np.unique(own)).max(initial=0) > _LONGEST_PAUSE:
            raise table.error(
                f"{name!r} spans the new year, so the dates in {when!r} would put its tows in two years. Give a "
                f"column with each survey's own year as {spelled('time')}, and the order as {spelled('step_order')}."
            )
    return months.mean().sort_values().index.tolist()
