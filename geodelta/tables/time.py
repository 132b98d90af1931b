"""The time axis: ordered steps with labels.

A label is a whole year or, for a part of one, text that sorts in order of time: 2004-Q3, 2004-M07 or 2004-S2 autumn.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import spelled
from geodelta.errors import InputError

TIME = "year"
"""The column that holds each row's label on the time axis, in every table that geodelta keeps or gives."""
CALENDAR_YEAR = "calendar_year"
SEASON = "season"
"""The two columns that a survey gains if its steps are parts of years."""

Label = int | str
Years = Label | Iterable[Label] | None

_LABEL = re.compile(r"(\d{4})-(Q(?=[1-4]$)|M(?=0[1-9]$|1[0-2]$)|S)(\d\d?)(?: (.+))?")
NOUNS = {"Q": "quarter", "M": "month", "S": SEASON}
IN_A_YEAR = {"Q": 4, "M": 12}  # other seasons are as many as a survey has
_MOST_LISTED = 60  # labels in a message


class Season(NamedTuple):
    """A part of every year. ``code`` is its number as labels write it, and ``word`` what the user calls it."""

    kind: str
    code: str
    word: str | None = None

    @classmethod
    def numbered(cls, kind: str, number: int, count: int, word: str | None = None) -> Season:
        """One of ``count``. The number is padded, so that labels sort in order."""
        return cls(kind, str(number).zfill(len(str(count))), word)

    @classmethod
    def of(cls, label: str) -> Season:
        return cls(*_parts(label)[1:])

    @property
    def name(self) -> str:
        return self.word or f"{self.kind}{self.code}"

    def label(self, year: int) -> str:
        return f"{year:04}-{self.kind}{self.code} {self.word or ''}".rstrip()


def is_label(value: object) -> bool:
    """Whether a value is the label of a part of a year."""
    return isinstance(value, str) and _LABEL.fullmatch(value) is not None


def seasons_in(labels: Iterable[object]) -> list[Season]:
    """The seasons that some labels have, in order. Whole years have none."""
    return sorted({Season.of(str(label)) for label in labels if is_label(label)})


def _parts(label: str) -> tuple[Any, ...]:
    match = _LABEL.fullmatch(str(label))
    if match is None:
        raise InputError(f"{label!r} in the column {TIME!r} is neither a number nor a label such as '2004-Q3'.")
    return match.groups()


def calendar_years(labels: ArrayLike) -> np.ndarray:
    """The year that each label is in."""
    labels = np.asarray(labels)
    if labels.dtype.kind in "iuf":
        return labels
    codes, distinct = pd.factorize(labels)
    return np.array([int(_parts(label)[0]) for label in distinct], int)[codes]


def instants(labels: ArrayLike, among: ArrayLike = ()) -> np.ndarray:
    """Where each label stands on a scale of years. A whole year stands at its number, and a part at its middle.

    The year is shared equally by as many seasons as these labels have, and those that they are ``among``.

    >>> instants([2004]), instants(["2004-Q1", "2004-Q4"])
    (array([2004]), array([2004.125, 2004.875]))
    """
    values = pd.Series(np.asarray(labels)).infer_objects().to_numpy()
    if values.dtype.kind in "iuf" or not len(values):
        return values
    codes, distinct = pd.factorize(values)
    seasons = [Season.of(label) for label in distinct]
    numbers = np.array([int(season.code) for season in seasons])
    count = max([numbers.max(), *(int(Season.of(label).code) for label in np.asarray(among))])
    return calendar_years(values) + (numbers[codes] - 0.5) / IN_A_YEAR.get(seasons[0].kind, count)


def calendar_columns(labels: ArrayLike) -> dict[str, Any]:
    """Each label's year and season, as covariates. Whole years have neither."""
    values = np.asarray(labels)
    if not len(values) or not is_label(values[0]):
        return {}
    codes, distinct = pd.factorize(values)
    seasons = [Season.of(label) for label in distinct]
    names = np.array([season.name for season in seasons], object)[codes]
    order = [season.name for season in sorted(set(seasons))]
    return {CALENDAR_YEAR: calendar_years(distinct)[codes], SEASON: pd.Categorical(names, order)}


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Steps in order, each with a label. Code counts in steps, and users see labels.

    >>> axis = TimeAxis.of(pd.DataFrame({"year": [2004, 2001, 2004]}))
    >>> axis.steps([2004, 2001]), axis.filled().labels, str(axis)
    (array([1, 0]), array([2001, 2002, 2003, 2004]), '2 years (2001–2004)')
    >>> TimeAxis.of(pd.DataFrame({"year": ["2001-Q3", "2002-Q1"]})).filled(until="2002-Q2").labels.tolist()
    ['2001-Q3', '2001-Q4', '2002-Q1', '2002-Q2']
    """

    labels: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame) -> TimeAxis:
        """The steps that a table has rows for."""
        return cls(np.sort(pd.unique(frame[TIME].to_numpy())))

    @property
    def seasons(self) -> list[Season]:
        """The steps that each year has. There are none if the steps are whole years."""
        found = seasons_in(self.labels)
        if not found or found[0].kind not in IN_A_YEAR:
            return found
        count = IN_A_YEAR[found[0].kind]
        return [Season.numbered(found[0].kind, number, count) for number in range(1, count + 1)]

    @property
    def noun(self) -> str:
        """What a step is called."""
        return NOUNS[Season.of(self.labels[0]).kind] if is_label(self.labels[0]) else "year"

    def filled(self, until: Label | None = None) -> TimeAxis:
        """With every step from the first to the last, or on to a later label, or to the end of a later year."""
        until = self.labels[-1] if until is None else until
        years = np.arange(calendar_years(self.labels[:1])[0], calendar_years([until])[0] + 1)
        if not (seasons := self.seasons):
            return TimeAxis(years)
        labels = np.array([season.label(year) for year in years for season in seasons], object)
        within = labels <= until if isinstance(until, str) else True
        return TimeAxis(labels[(labels >= self.labels[0]) & within])

    def steps(self, labels: ArrayLike) -> np.ndarray:
        """The number of each label's step. The labels must be on the axis."""
        return np.searchsorted(self.labels, labels)

    def chosen(self, years: Years, advice: str = "") -> list[Label]:
        """The labels that ``years=`` asks for, in the order given: one, several, or all of them for None.

        Among parts of years, a year stands for all of its own.
        """
        if years is None:
            return self.labels.tolist()
        asked = list(years) if isinstance(years, Iterable) and not isinstance(years, str) else [years]
        if self.seasons:
            wanted = np.array([label for each in asked for label in self._within(each)], object)
        elif (wanted := np.array(asked)).dtype.kind not in "iuf":
            raise InputError(f"years={years!r} must be a year or a list of years, as numbers.")
        others = np.setdiff1d(wanted, self.labels)
        if len(others) or not len(wanted):
            missing = ", ".join(map(str, others[:5])) or "an empty list of years"
            among = ", ".join(map(str, self.labels)) if len(self) <= _MOST_LISTED else f"the {self}"
            raise InputError(f"There is no estimate for {missing}. Choose among {among}. {advice}".rstrip())
        return self.labels[self.steps(wanted)].tolist()

    def _within(self, asked: object) -> list[str]:
        return self.labels[calendar_years(self.labels) == asked].tolist() or [str(asked)]

    def check_alike(self, labels: ArrayLike, source: str) -> None:
        """Refuse another table's labels if they divide the year otherwise."""
        other = TimeAxis(pd.unique(np.asarray(labels)))
        seasons = self.seasons
        taken = {key for season in seasons for key in (season.code, season.name)}
        clashing = [each for each in other.seasons if each not in seasons and taken & {each.code, each.name}]
        if other.noun != self.noun or clashing:
            label = next((each for each in other.labels if clashing and Season.of(each) in clashing), other.labels[0])
            raise InputError(
                f"{source} has steps such as {label}, but the survey's are such as {self.labels[0]}. Read both with "
                f"the same {spelled('step')} and {spelled('step_order')}, and name their seasons alike."
            )

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        if len(self) == 1:
            return str(self.labels[0])
        return f"{len(self)} {self.noun}s ({span(self.labels[0], self.labels[-1])})"


def span(first: Label, last: Label) -> str:
    return f"{first} – {last}" if isinstance(first, str) else f"{first}–{last}"
