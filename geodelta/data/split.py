"""Catches that are split into categories, in a long table or a wide one, as a row a tow and a column a category."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.data._long import TowColumns, of_tows_only, refuse_repeated_totals, tow_numbers
from geodelta.data.measure import Measure
from geodelta.tables import categories, columns
from geodelta.tables.names import as_list, words
from geodelta.tables.pooling import size_columns
from geodelta.tables.table import Table
from geodelta.tables.units import split_unit
from geodelta.tables.values import amounts

_TOW = " tow"  # a heading that no table has, for each tow's row among the catches
_MOST_CATCHES = 10**8  # tows times categories
_NOTICEABLE = 0.05  # of the tows: with more of them missing, the index is off by as much
_ROUNDING = 1e-12  # between two sums of the same catches, which must leave counts whole
_THIN = 0.01  # of the tows: if fewer have only one category, too few are empty to matter
_AT_SIZE = ("numlen", "n_at_age", "n_at_length", "number_at_age", "number_at_length", "no_at_length")
_AS_WRITTEN = 0.01  # between a total and the sum of its parts, once a file has rounded them
_CODES = (99, 999, 9999)  # for a size that is not known, if far above all others


class Classes(NamedTuple):
    """How categories are to be pooled."""

    width: float | None
    plus_group: float | None


class CategoryRows(NamedTuple):
    """Each row's place among the labels, or −1 if it has none, and its catch."""

    codes: np.ndarray
    labels: pd.Index
    amounts: np.ndarray


def find_categories(table: Table, category: Any, classes: Classes) -> list[Any]:
    """The one column of a long table, or the several of a wide one, which a pattern such as "age_*" may name."""
    frame = table.frame
    if category is None:
        if classes != (None, None):
            raise table.error(f"class_width and plus_group pool categories. Name those with {spelled('category')}.")
        return []
    if isinstance(category, str):
        given = as_list(category, frame.columns)
    else:
        given = list(category) if isinstance(category, Iterable) else [category]
    found = []
    for name in given:
        alike = _like(table, name) if isinstance(name, str) and "*" in name and name not in frame else []
        found += alike or [columns.find_column(frame, name, option="category", source=table.source)]
    if not found:
        raise table.error(f"{spelled('category')} names no column.")
    return list(dict.fromkeys(found))


def _like(table: Table, pattern: str) -> list[Any]:
    """The columns that a pattern names. Among numbered ones, any other is more likely a total or a stray."""
    wanted = pattern.casefold()
    found = [
        name for name in table.frame if any(fnmatchcase(each, wanted) for each in (str(name).casefold(), words(name)))
    ]
    others = [name for name in found if not any(map(str.isdigit, str(name)))]
    if 0 < len(others) < len(found) / 2:
        raise table.error(
            f"{pattern!r} takes in {listed(others, 5)}, unlike the numbered columns. List the categories, or narrow "
            "the pattern, as in 'age_[0-9]*'."
        )
    return found


def count_beside(table: Table, category: str) -> str | None:
    """The usual column of numbers at age or length, which a weight on the same rows gives way to."""
    found = columns.matching(table.frame, _AT_SIZE) or columns.matching(table.frame, columns.COUNT + columns.FREQUENCY)
    return found[0] if len(found) == 1 and category in size_columns(table.frame) else None


def from_wide(
    table: Table, names: Sequence[Any], catch: str | None, classes: Classes, *, drop: bool
) -> tuple[pd.DataFrame, str]:
    """The catches, and the heading of the column of their totals that takes the place of theirs in the table."""
    if catch is not None:
        raise table.error(f"the columns of the categories hold the catches, so leave {spelled('catch')} out.")
    if len({split_unit(str(name))[1] for name in names}) > 1:
        raise table.error(f"{listed(names, 6)} are not in one unit. Convert and rename them.")
    values = np.column_stack([amounts(table.frame[name], source=table.source) for name in names])
    _refuse_total(table, names, np.nan_to_num(values))
    heading, labels = categories.labels_of_headings(names)
    if np.isnan(values).any() and not (values == 0).any():
        blanks = counted(np.isnan(values).sum(), "empty cell")
        table.notes.add(f"No catch of a category is written as 0, so the {blanks} among them are taken as zeros.")
        values = np.nan_to_num(values)
        _note_empty_tows(table, heading, values)
    elif not drop:
        table.require(names, drop=False)
    bounds = categories.lower_bounds(labels)
    order = np.arange(len(labels)) if bounds is None else np.argsort(bounds, kind="stable")
    new, places = _pooled(table, categories.as_index(labels, heading)[order], classes, len(values))
    _note_incomplete(table, heading, values)
    catches = pd.DataFrame(values[:, order] @ np.eye(len(new))[places], columns=new)
    total = f"{names[0]} to {names[-1]}"
    table.frame = with_totals(table.frame.drop(columns=list(names)), total, catches)
    return catches, total


def from_long(
    table: Table,
    category: str,
    time: Sequence[str | None],
    position: Sequence[str],
    measure: Measure,
    weight: str | None,
    classes: Classes,
    *,
    drop: bool,
) -> pd.DataFrame:
    """The catches. The table is left with a row a tow, and their totals."""
    catch = measure.catch
    rows = read_rows(table, category, catch, drop=drop)
    if (blank := (rows.codes < 0) & np.isnan(rows.amounts)).any():
        table.notes.add(f"Rows with no {category!r} and no catch stand for empty tows ({table.name_rows(blank)}).")
    effort = [name for name in measure.names if name != catch]
    tows = tow_numbers(table, category, rows.codes, TowColumns([name for name in time if name], list(position), effort))
    refuse_repeated_totals(table, category, catch, tows, rows.amounts)
    catches = by_tow(table, rows, tows, tows.max() + 1, classes)
    written = pd.DataFrame({"tow": tows, "code": rows.codes})[rows.codes >= 0].drop_duplicates()
    if implied := len(catches) * len(rows.labels) - len(written):
        zeros = counted(implied, "zero")
        table.notes.add(f"A tow with no row for some {category!r} caught none of it: {zeros} in all.")
        _note_empty_tows(table, category, catches.to_numpy())
    units = [each.beside for each in (measure.of_catch, measure.of_effort, measure.width) if each and each.beside]
    kept = of_tows_only(table, tows, [*effort, *units, *filter(None, [weight])], [category, catch])
    table.frame = with_totals(kept.drop(columns=category), catch, catches)
    return catches


def read_rows(table: Table, category: str, catch: str, *, drop: bool) -> CategoryRows:
    """A row with no category and no catch stands for a tow that caught nothing."""
    if category == catch:
        raise table.error(f"catch and category are both {catch!r}. Name two different columns.")
    codes, labels = categories.read_labels(table.frame[category])
    if not labels:
        raise table.error(f"column {category!r} is empty. Fill it in, or name another column.")
    _refuse_codes(table, category, codes, labels)
    values = amounts(table.frame[catch], source=table.source).to_numpy()
    if not drop:
        cure = f"Fill it in, or leave those tows out with {spelled('drop_incomplete', True)}."
        table.refuse((codes < 0) & (values > 0), f"a catch has no {category!r}", cure)
        table.refuse((codes >= 0) & np.isnan(values), f"{catch!r} is missing", f"If none was caught, write 0. {cure}")
    return CategoryRows(codes, categories.as_index(labels, category), values)


def by_tow(table: Table, rows: CategoryRows, tows: np.ndarray, count: int, classes: Classes) -> pd.DataFrame:
    """Add up the rows of each of so many tows. One that is incomplete is left with NaN."""
    labels, places = _pooled(table, rows.labels, classes, count)
    known = rows.codes >= 0
    catches = np.zeros((count, len(labels)))
    np.add.at(catches, (tows[known], places[rows.codes[known]]), rows.amounts[known])
    catches[tows[~known & (rows.amounts > 0)]] = np.nan
    _note_incomplete(table, str(labels.name), catches)
    return pd.DataFrame(catches, columns=labels)


def with_totals(tows: pd.DataFrame, name: str, catches: pd.DataFrame) -> pd.DataFrame:
    """The tows with their total catches, and with their places among the catches, lest any tow be left out later."""
    return tows.assign(**{name: catches.to_numpy().sum(axis=1), _TOW: range(len(catches))})


def without_places(tows: pd.DataFrame) -> pd.DataFrame:
    return tows.drop(columns=_TOW)


def scaled(tows: pd.DataFrame, catches: pd.DataFrame, totals: np.ndarray) -> pd.DataFrame:
    """The catches of what is left of `with_totals`, in the unit that the totals were converted to."""
    kept = catches.iloc[tows[_TOW]].reset_index(drop=True)
    as_read = kept.to_numpy().sum(axis=1)
    factors = np.divide(totals, as_read, out=np.ones(len(totals)), where=as_read > 0)
    return kept.mul(np.where(np.isclose(factors, 1, rtol=_ROUNDING, atol=0), 1, factors), axis=0)


def _pooled(table: Table, labels: pd.Index, classes: Classes, tows: int) -> tuple[pd.Index, np.ndarray]:
    """As `categories.pooled`, if that leaves a number that can be fitted."""
    name = labels.name
    new, places = categories.pooled(labels, *classes)
    if len(new) < 2:
        raise table.error(f"there is only one {name!r}, {new[0]}. Leave {spelled('category')} out.")
    if len(new) > categories.MOST_CATEGORIES or len(new) * tows > _MOST_CATCHES:
        raise table.error(
            f"{name!r} has {len(new):,} values, and each would be fitted to {counted(tows, 'tow')}. The limits are "
            f"{categories.MOST_CATEGORIES} and {_MOST_CATCHES:,} catches. Pool them with {spelled('class_width')} or "
            f"{spelled('plus_group')}, or keep fewer."
        )
    table.notes.add(f"Categories are {name!r}: {len(new)} of them, from {new[0]} to {new[-1]}.")
    return new, places


def _refuse_total(table: Table, names: Sequence[Any], values: np.ndarray) -> None:
    largest = values.sum(axis=0).argmax()
    if len(names) > 2 and values.any() and np.allclose(2 * values[:, largest], values.sum(axis=1), rtol=_AS_WRITTEN):
        raise table.error(f"{names[largest]!r} is the total of the other columns. Leave it out of the categories.")


def _refuse_codes(table: Table, category: str, codes: np.ndarray, labels: list[categories.Category]) -> None:
    bounds = categories.lower_bounds(labels)
    if bounds is None or category not in size_columns(table.frame):
        return
    odd = bounds < 0
    odd[-1] |= len(bounds) > 1 and bounds[-1] in _CODES and bounds[-1] > 2 * bounds[-2]
    cure = "If the number stands for a missing value, leave the cell empty."
    table.refuse(odd[codes] & (codes >= 0), f"{category!r} is no possible size", cure, table.frame[category])


def _note_incomplete(table: Table, category: str, matrix: np.ndarray) -> None:
    totals = matrix.sum(axis=1)
    lost = np.isnan(totals).sum()
    share = lost / max(lost + (totals > 0).sum(), 1)
    if share > _NOTICEABLE:
        table.notes.warn(
            f"{share:.0%} of the tows with a catch are left out, as it is not all split by {category!r}. "
            "Empty tows are kept, so the index is too low.",
            "Share those catches out first, as with an age–length key.",
        )


def _note_empty_tows(table: Table, category: str, matrix: np.ndarray) -> None:
    """Where catches thin out to one category, other tows will have had none."""
    caught = (matrix[~np.isnan(matrix).any(axis=1)] > 0).sum(axis=1)
    if not caught.all():
        return
    cause = "Every tow in the table has a catch, so any that caught nothing are missing."
    advice = f"Give each of those a row with a catch of 0, or read the hauls too, with {spelled('catch_table')}."
    if (thin := np.mean(caught == 1)) > _THIN:
        likely = f"There are likely to be some, as {thin:.0%} have only one {category!r}, so the index may be too high."
        table.notes.warn(f"{cause} {likely}", advice)
    else:
        table.notes.add(cause, advice)
