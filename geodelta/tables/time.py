"""The time axis: ordered steps with labels, read from a column of years or dates, or chosen by the user."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.tables.columns import YEAR, matching
from geodelta.tables.names import normalise, words
from geodelta.tables.table import Table

TIME = "year"
"""The column that holds each row's label on the time axis, in every table that geodelta keeps or gives."""

Years = int | Iterable[int] | None

_COMPACT_DATE = re.compile(r"((?:18|19|20)\d\d)(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[T ].*)?")
_CLOCK = re.compile(r"[T ]\d{1,2}:\d\d.*")
CALENDAR = (1800, 2200)  # outside these, a number among years is a slip; if all are below, they are steps 1, 2, 3
_LONGEST_PAUSE = 40  # a longer one between two-digit years is the turn of a century
_FULL_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(rf"(?i)(?<![a-z])(?:{'|'.join(MONTHS)})")
_PART_OF_YEAR = re.compile(r"(?i)(?<![a-z])(?:[qhs](?![a-z])|quart|qtr|half|sem|trim|season|leg|pass|wave|week|round)")
_SEASON = re.compile(r"(?i)spr|sum|aut|fall|win|wet|dry")
_DAY = re.compile(r"(?<!\d)(?:\d\d?([./-])\d\d?\1\d{4}|\d{4}([./-])\d\d?\2\d\d?)(?!\d)")
_LABELS_OFFERED = 60  # in advice that has to name one for each year


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Steps in order, each with a label. Code counts in steps, and users see labels.

    >>> axis = TimeAxis.of(pd.DataFrame({"year": [2004, 2001, 2004]}))
    >>> axis.steps([2004, 2001]), axis.filled().labels, str(axis)
    (array([1, 0]), array([2001, 2002, 2003, 2004]), '2 years (2001–2004)')
    """

    labels: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame) -> TimeAxis:
        """The steps that a table has rows for."""
        return cls(np.unique(frame[TIME].to_numpy()))

    def filled(self) -> TimeAxis:
        """With every step between the first and the last."""
        return TimeAxis(np.arange(self.labels[0], self.labels[-1] + 1))

    def steps(self, labels: ArrayLike) -> np.ndarray:
        """The number of each label's step. The labels must be on the axis."""
        return np.searchsorted(self.labels, labels)

    def chosen(self, years: Years, advice: str = "") -> list[int]:
        """The labels that ``years=`` asks for, in the order given: one, several, or all of them for None."""
        if years is None:
            return self.labels.tolist()
        wanted = np.array(list(years) if isinstance(years, Iterable) and not isinstance(years, str) else [years])
        if wanted.dtype.kind not in "iuf":
            raise InputError(f"years={years!r} must be a year or a list of years, as numbers.")
        others = np.setdiff1d(wanted, self.labels)
        if len(others) or not len(wanted):
            missing = ", ".join(map(str, others[:5])) or "an empty list of years"
            among = ", ".join(map(str, self.labels))
            raise InputError(f"There is no estimate for {missing}. Choose among {among}. {advice}".rstrip())
        return self.labels[self.steps(wanted)].tolist()

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        if len(self) == 1:
            return str(self.labels[0])
        return f"{len(self)} years ({self.labels[0]}–{self.labels[-1]})"


def read_years(table: Table, name: str) -> np.ndarray:
    """Each row's year. Day and month may come in either order, since only the four-digit year is read."""
    column = table.frame[name]
    codes, values = pd.factorize(column)
    texts = [str(value).strip().removesuffix(".0") for value in values]
    years = np.array([_year(text) for text in texts], dtype=np.int64)[codes]
    cure = "Write whole years (2019), or dates with four-digit years (2019-07-31, 31/07/2019)."
    table.refuse(years < 0, f"{name!r} is neither a year nor a date", cure, column)
    if years.max() < 100 and np.diff(np.unique(years)).max(initial=0) > _LONGEST_PAUSE:
        raise table.error(f"{name!r} seems to hold two-digit years from two centuries. Write all four digits.")
    if years.max() >= CALENDAR[0]:
        stray = (years < CALENDAR[0]) | (years > CALENDAR[1])
        table.refuse(stray, f"{name!r} is not a calendar year", "Correct or remove those rows.", column)
    plain = all(text.isdigit() and len(text) <= 4 for text in texts)
    labelled = [] if plain else [text for text in texts if not _is_date(text, name)]
    _refuse_merging(table, name, labelled)
    if plain:
        table.notes.add(f"Year is {name!r}.")
    else:
        kind = "labels" if len(labelled) == len(texts) else "dates"
        table.notes.add(f"Years are the calendar years of the {kind} in {name!r}.")
    return years


def _is_date(text: str, heading: str) -> bool:
    """Whether a text that holds a year names a day. Under a heading that says date, a month will do."""
    if _DAY.search(text) or _COMPACT_DATE.fullmatch(text):
        return True
    rest = _FULL_YEAR.sub(" ", _CLOCK.sub("", text))
    numbers = len(re.findall(r"\d+", rest))
    if _PART_OF_YEAR.search(rest) or _SEASON.search(rest):
        return False
    # A month may be in any language if it follows the day.
    named_month = bool(_MONTH.search(rest) or re.match(r"\d+\W*[^\W\d]{3}", text.replace(str(_year(text)), " ")))
    timed = bool(_CLOCK.search(text))
    return timed or numbers + named_month >= (1 if "date" in words(heading).split("_") else 2)


def _refuse_merging(table: Table, name: str, labels: list[str]) -> None:
    """Labels such as 2004_spring and 2004_autumn are meant as steps of their own."""
    by_year: dict[int, dict[str, str]] = {}
    for label in labels:
        by_year.setdefault(_year(label), {}).setdefault(normalise(label), label)
    merged = next((list(found.values()) for found in by_year.values() if len(found) > 1), None)
    if merged is None:
        return
    pattern = _FULL_YEAR.sub("*", next(label for label in merged if not label.isdigit()))
    around = pattern.replace("*", "")
    is_exact = sum(normalise(around) in normalise(_FULL_YEAR.sub("", label)) for label in merged) == 1
    one_a_year = [next(iter(found.values())) for found in by_year.values()][:_LABELS_OFFERED]
    keeping = spelled("where", {name: pattern if is_exact else one_a_year})
    plain = [other for other in matching(table.frame, YEAR) if other != name]
    pooling = spelled("time", plain[0]) if plain else f"a column of plain years, named with {spelled('time')}"
    raise table.error(
        f"{name!r} has several labels in one year, such as {listed(merged, 4)}, but a time step is a whole year. "
        f"Keep the rows of one label a year, as reading a file does with {keeping}. To pool them, use {pooling}."
    )


def _year(text: str) -> int:
    """The year in a text, or −1."""
    if text.isdecimal() and len(text) <= 4:
        return int(text)
    if compact := _COMPACT_DATE.fullmatch(text):
        return int(compact[1])
    if re.fullmatch(r"[-+]?\d*[.,]?\d*", text):
        return -1
    found = _FULL_YEAR.findall(_CLOCK.sub("", text)) or _FULL_YEAR.findall(text)
    return int(found[0]) if len(found) == 1 else -1
