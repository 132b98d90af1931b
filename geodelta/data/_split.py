"""Catches that are split into categories, in a long table or a wide one, as a row a tow and a column a category."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.data._long import of_tows_only, refuse_repeated_totals, tow_numbers
from geodelta.data.measure import Measure
from geodelta.tables import categories, columns
from geodelta.tables.names import as_list
from geodelta.tables.pooling import size_columns
from geodelta.tables.table import Table
from geodelta.tables.units import split_unit
from geodelta.tables.values import amounts

_TOW = " tow"  # a heading that no table has, for each tow's row among the catches
_MOST_CATCHES = 10**8  # tows times categories
_NOTICEABLE = 0.05  # of the tows: with more of them missing, the index is off by as much
_ROUNDING = 1e-12  # between two sums of the same catches, which must leave counts whole
_THIN = 0.01  # of the tows: if fewer have only one category, too few are empty to matter
_CODES = (99, 999, 9999)  # for a size that is not known, if far above all others


class Classes(NamedTuple):
    """How categories are to be pooled."""

    width: float | None
    plus_group: float | None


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
        pattern = str(name).casefold()
        alike = [each for each in frame.columns if "*" in pattern and fnmatchcase(str(each).casefold(), pattern)]
        found += alike or [columns.find_column(frame, name, option="category", source=table.source)]
    if not found:
        raise table.error(f"{spelled('category')} names no column.")
    return list(dict.fromkeys(found))


def count_beside(table: Table, category: str) -> str | None:
    """The usual column of numbers at age or length, which a weight on the same rows gives way to."""
    found = columns.matching(table.frame, columns.COUNT + columns.FREQUENCY)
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
    if np.isnan(values).any() and not (values == 0).any():
        blanks = counted(np.isnan(values).sum(), "empty cell")
        table.notes.add(f"No catch of a category is written as 0, so the {blanks} among them are taken as zeros.")
        values = np.nan_to_num(values)
    elif not drop:
        table.require(names, drop=False)
    heading, labels = categories.labels_of_headings(names)
    total = f"{names[0]} to {names[-1]}"
    table.frame = table.frame.drop(columns=list(names)).assign(**{total: values.sum(axis=1), _TOW: range(len(values))})
    bounds = categories.lower_bounds(labels)
    order = np.arange(len(labels)) if bounds is None else np.argsort(bounds, kind="stable")
    new, places = _pooled(table, categories.as_index(labels, heading)[order], classes, len(values))
    _note_incomplete(table, heading, values)
    return pd.DataFrame(values[:, order] @ np.eye(len(new))[places], columns=new), total


def from_long(
    table: Table,
    category: str,
    place: Sequence[str],
    measure: Measure,
    weight: str | None,
    classes: Classes,
    *,
    drop: bool,
) -> pd.DataFrame:
    """The catches. The table is left with a row a tow, and their totals. A tow that is incomplete has none."""
    frame = table.frame
    catch = measure.catch
    if category == catch:
        raise table.error(f"catch and category are both {catch!r}. Name two different columns.")
    codes, labels = categories.read_labels(frame[category])
    if not labels:
        raise table.error(f"column {category!r} is empty. Fill it in, or name another column.")
    _refuse_codes(table, category, codes, labels)
    values = amounts(frame[catch], source=table.source).to_numpy()
    unsorted = (codes < 0) & (values > 0)
    unmeasured = (codes >= 0) & np.isnan(values)
    if not drop:
        cure = f"Fill it in, or leave those tows out with {spelled('drop_incomplete', True)}."
        table.refuse(unsorted, f"a catch has no {category!r}", cure)
        table.refuse(unmeasured, f"{catch!r} is missing", f"Write 0 only where none was caught. {cure}")
    effort = [name for name in measure.names if name != catch]
    tows = tow_numbers(table, category, codes, place, effort)
    refuse_repeated_totals(table, category, catch, tows, values)

    new, places = _pooled(table, categories.as_index(labels, category), classes, tows.max() + 1)
    matrix = np.zeros((tows.max() + 1, len(new)))
    np.add.at(matrix, (tows[codes >= 0], places[codes[codes >= 0]]), values[codes >= 0])
    matrix[tows[unsorted]] = np.nan
    units = [each.beside for each in (measure.of_catch, measure.of_effort, measure.width) if each and each.beside]
    needed = [*effort, *units, *filter(None, [weight])]
    table.frame = of_tows_only(table, tows, needed, [category, catch]).drop(columns=category)
    table.frame = table.frame.assign(**{catch: matrix.sum(axis=1), _TOW: range(len(matrix))})
    _note_incomplete(table, category, matrix)
    if implied := len(matrix) * len(labels) - len(np.unique(tows[codes >= 0] * len(labels) + codes[codes >= 0])):
        table.notes.add(
            f"A tow with no row for some {category!r} caught none of it: {counted(implied, 'zero')} in all."
        )
        _note_empty_tows(table, category, matrix)
    return pd.DataFrame(matrix, columns=new)


def scaled(table: Table, catches: pd.DataFrame, totals: np.ndarray) -> pd.DataFrame:
    """The catches of the tows that are left in the table, in the unit that their totals were converted to."""
    kept = catches.iloc[table.frame[_TOW]].reset_index(drop=True)
    table.frame = table.frame.drop(columns=_TOW)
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
