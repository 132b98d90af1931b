"""Each row's year, from a column of years, dates or labels."""

import re

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.tables.columns import YEAR, matching
from geodelta.tables.names import normalise, words
from geodelta.tables.table import Table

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


def read_years(table: Table, name: str, *, divided: bool = False) -> np.ndarray:
    """Day and month may come in either order, since only the four-digit year is read.

    Several labels in one year are refused, unless the years are to be ``divided`` into steps.
    """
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
    labelled = [] if plain else [text for text in texts if not is_date(text, name)]
    if not divided:
        _refuse_merging(table, name, labelled)
    if plain:
        table.notes.add(f"Year is {name!r}.")
    else:
        kind = "labels" if len(labelled) == len(texts) else "dates"
        table.notes.add(f"Years are the calendar years of the {kind} in {name!r}.")
    return years


def within_year(text: str) -> str:
    """What a date or a label says beside its year and its time of day.

    >>> [within_year(text) for text in ("2004_spring", "31/07/2004 12:30", "20040731", "Q3 2004")]
    ['spring', '31/07', '07-31', 'Q3']
    """
    if _COMPACT_DATE.fullmatch(text):
        return f"{text[4:6]}-{text[6:8]}"
    return _FULL_YEAR.sub(" ", _CLOCK.sub("", text)).strip(" _-./,:")


def is_date(text: str, heading: str) -> bool:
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
        f"Keep the rows of one label a year, as reading a file does with {keeping}. To pool them, use {pooling}. "
        f"To make each a step of its own, give {spelled('step', name)}."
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
