"""The labels of categories, such as ages, length classes or species: reading them, and pooling them into classes.

A label is a number where it can be, and otherwise text. A plus group's is text, such as "15+".
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import check_positive
from geodelta._text import did_you_mean, listed, spelled
from geodelta.errors import InputError
from geodelta.tables.names import as_text, spelling, words

CATEGORY = "category"
"""The column that results gain."""
Category = int | float | str
MOST_CATEGORIES = 200  # each is a fit of its own: more are measurements, and not classes

_NUMBER = r"\d+(?:\.\d+)?"
_PLUS = r"[ _]?(?:\+|plus|p)"
_HEADING = re.compile(rf"(?i)(?P<before>\D*)(?P<number>{_NUMBER})(?P<plus>{_PLUS}(?![a-z]))?(?P<after>\D*)")
_SPAN = re.compile(rf"[\[(]?\s*({_NUMBER})\s*(?:[-–,_]|to)\s*({_NUMBER})\D*")
_DIGITS = 9  # decimals of a class's bound: the rest is rounding


def read_labels(values: pd.Series) -> tuple[np.ndarray, list[Category]]:
    """Each row's place among the labels, or −1 if it has none, and the labels in order.

    >>> read_labels(pd.Series(["10+", "2", None, " 02"]))
    (array([ 1,  0, -1,  0]), [2, '10+'])
    """
    texts = as_text(values)
    usual: dict[str, Category] = {}
    labels = {text: usual.setdefault(spelling(_label(text)), _label(text)) for text in texts.dropna().unique()}
    ordered = sorted(usual.values(), key=_natural)
    if isinstance(values.dtype, pd.CategoricalDtype) and (values.cat.ordered or lower_bounds(ordered) is None):
        levels = as_text(values.cat.categories.to_series())
        ordered = list(dict.fromkeys(labels[text] for text in levels if text in labels))
    places = {text: ordered.index(label) for text, label in labels.items()}
    return texts.map(places).astype(float).fillna(-1).to_numpy(int), ordered


def labels_of_headings(names: Sequence[Hashable]) -> tuple[str, list[Category]]:
    """What a row of headings is of, and their labels: the numbers, if only those differ.

    >>> labels_of_headings(["Age_1", "Age_2", "Age_3plus"]), labels_of_headings(["cod", "dab"])
    (('age', [1, 2, '3+']), ('category', ['cod', 'dab']))
    """
    found = [match for name in names if (match := _HEADING.fullmatch(str(name).strip()))]
    stems = {words(f"{each['before']} {each['after']}") for each in found}
    labels = [_label(each["number"] + ("+" if each["plus"] else "")) for each in found]
    if len(stems) == 1 and len(set(labels)) == len(names):
        return stems.pop() or CATEGORY, labels
    return CATEGORY, [str(name) for name in names]


def as_index(labels: Iterable[Category], name: str) -> pd.Index:
    every = list(labels)
    return pd.Index(every, object if any(isinstance(each, str) for each in every) else None, name=name)


def as_labels(columns: pd.Index) -> pd.Index:
    """The columns of a user's own table of catches, which must be distinct numbers or text."""
    labels = as_index(
        [each if isinstance(each, int | float) else str(each) for each in columns.tolist()],
        str(columns.name or CATEGORY),
    )
    if labels.has_duplicates:
        raise InputError(
            f"Several columns of the catches are called {listed(labels[labels.duplicated()])}. Add them up."
        )
    return labels


def as_column(labels: pd.Index, places: np.ndarray) -> Any:
    """The labels at some places, for a table. Text keeps the labels' order when it is sorted."""
    if labels.dtype.kind in "iuf":
        return labels.to_numpy()[places]
    return pd.Categorical.from_codes(places, labels.rename(None), ordered=True)


def find_label(labels: pd.Index, given: Any) -> Category:
    """The label that a user means, however it is typed."""
    known = {spelling(_label(str(each))): each for each in labels.tolist()}
    wanted = spelling(_label(str(given).strip()))
    if wanted not in known:
        raise InputError(
            f"There is no {labels.name} {given!r}.{did_you_mean(wanted, known)} There are {listed(labels)}."
        )
    return known[wanted]


def is_open(label: Category) -> bool:
    """Whether it is a plus group."""
    return isinstance(label, str) and re.fullmatch(rf"{_NUMBER}\+", label) is not None


def are_ages(name: str, labels: Iterable[Category]) -> bool:
    """Whether a heading and its labels are of whole years of age."""
    return "age" in words(name).split("_") and all(isinstance(each, int) or is_open(each) for each in labels)


def span_of(label: Category) -> tuple[float, float] | None:
    """The bounds that a label states.

    >>> span_of("10-15"), span_of("(0.5, 1.0]"), span_of(10)
    ((10.0, 15.0), (0.5, 1.0), None)
    """
    match = _SPAN.fullmatch(label) if isinstance(label, str) else None
    return (float(match[1]), float(match[2])) if match else None


def lower_bounds(labels: Iterable[Category]) -> np.ndarray | None:
    """Where each class starts. None unless all are classes of a number."""
    bounds = []
    for label in labels:
        if not isinstance(label, str):
            bounds.append(float(label))
        elif is_open(label):
            bounds.append(float(label[:-1]))
        elif span := span_of(label):
            bounds.append(span[0])
        else:
            return None
    return np.array(bounds)


def least_gap(bounds: np.ndarray) -> float:
    """The width of the narrowest class. It is infinite if there is only one."""
    return float(np.diff(np.unique(bounds)).min(initial=np.inf).round(_DIGITS))


def pooled(labels: pd.Index, width: float | None, plus_group: float | None) -> tuple[pd.Index, np.ndarray]:
    """The labels in wider classes and with a plus group, and each old one's place among them.

    An age or a class that lies between others is added, as an assessment needs a column for each.

    >>> pooled(pd.Index([1, 3, 4, 6], name="age"), None, 4)
    (Index([1, 2, 3, '4+'], dtype='object', name='age'), array([0, 2, 3, 3]))
    """
    name = str(labels.name)
    renamed = labels.tolist() if width is None else _in_classes(labels, width)
    new = list(dict.fromkeys(renamed))
    width = width or (1 if are_ages(name, new) else None)
    if plus_group is not None:
        grouped = _with_plus_group(as_index(new, name), plus_group, width)
        renamed = [grouped[new.index(each)] for each in renamed]
        new = list(dict.fromkeys([*grouped, _open(plus_group)]))
    if width:
        new = _filled(new, width)
    places = {label: place for place, label in enumerate(new)}
    return as_index(new, name), np.array([places[each] for each in renamed])


def _in_classes(labels: pd.Index, width: float) -> list[Category]:
    """Each label's class of this width, which is called by its lower bound."""
    check_positive(class_width=width)
    bounds = _bounds_for("class_width", labels)
    gap = least_gap(bounds)
    on_a_grid = np.isfinite(gap) and _is_whole((bounds - bounds[0]) / gap).all()
    uneven = on_a_grid and not _is_whole(width / gap)
    if uneven or any(span_of(each) for each in labels):
        found = f"come in steps of {gap:g}" if uneven else "are classes already"
        raise InputError(
            f"The values of {labels.name!r} {found}, which classes {width:g} wide would cut through. "
            f"{'Give a multiple of that' if uneven else 'Leave it out'}: {spelled('class_width')}."
        )
    classes = np.floor((bounds / width).round(_DIGITS)) * width
    plus = classes[-1] if is_open(labels[-1]) else np.inf  # which takes in the rest of the class that it starts in
    return [_open(each) if each == plus else _plain(each) for each in classes]


def _with_plus_group(labels: pd.Index, start: Any, width: float | None) -> list[Category]:
    """The labels, with one for all from `start` up. Classes are as wide as the narrowest, unless that is given."""
    bounds = _bounds_for("plus_group", labels)
    if not isinstance(start, Real) or not bounds[0] < start < np.inf:
        raise InputError(f"{spelled('plus_group', start)} must be a number above the least {labels.name}, {labels[0]}.")
    last = labels[bounds < start][-1]
    span = span_of(last)
    end = span[1] if span else bounds[bounds < start][-1] + (width or least_gap(bounds))
    if is_open(last) or round(end, _DIGITS) > start or (width and not _is_whole(start / width)):
        raise InputError(f"{spelled('plus_group', start)} would cut through a class. Start it where one starts.")
    return [each if bound < start else _open(start) for each, bound in zip(labels.tolist(), bounds, strict=True)]


def _filled(labels: list[Category], width: float) -> list[Category]:
    """With the classes of this width that lie between them, unless those are too many to be meant."""
    bounds = lower_bounds(labels)
    assert bounds is not None
    steps = np.round((bounds - bounds[0]) / width).astype(int).tolist()
    if steps[-1] >= MOST_CATEGORIES or len(set(steps)) < len(steps):
        return labels
    known = dict(zip(steps, labels, strict=True))
    return [known.get(step, _plain(bounds[0] + step * width)) for step in range(steps[-1] + 1)]


def _open(start: Any) -> str:
    return f"{_plain(start)}+"


def _bounds_for(option: str, labels: pd.Index) -> np.ndarray:
    bounds = lower_bounds(labels)
    if bounds is None or (np.diff(bounds) <= 0).any():
        raise InputError(f"{spelled(option)} needs categories that are rising numbers, and not {listed(labels, 5)}.")
    return bounds


def _is_whole(values: Any) -> np.ndarray:
    return np.isclose(values, np.round(values), rtol=0, atol=1e-6)


def _label(text: str) -> Category:
    if re.fullmatch(rf"-?{_NUMBER}", text):
        return _plain(float(text))
    plus = re.fullmatch(rf"(?i)({_NUMBER}){_PLUS}", text)
    return _open(plus[1]) if plus else text


def _plain(number: float) -> int | float:
    rounded = round(float(number), _DIGITS)
    return int(rounded) if rounded.is_integer() else rounded


def _natural(label: Category) -> list[Any]:
    """A key that sorts the numbers within text by their size."""
    if not isinstance(label, str):
        return ["", label]
    pieces = re.split(f"({_NUMBER})", label.casefold().lstrip("[("))
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)]
