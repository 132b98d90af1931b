"""Each row's month, from a column of months or of dates."""

import re

import numpy as np
import pandas as pd

from geodelta.tables.table import Table
from geodelta.tables.years import MONTHS, within_year

_NAMED = re.compile(rf"(?i)(?<![a-z])({'|'.join(MONTHS)})")
_YEAR_FIRST = re.compile(r"\d{4}")


def month_number(text: str) -> int:
    """A month's number, from that or from its English name, or else 0."""
    start = text[:3].casefold()
    return int(text) if text.isdecimal() else MONTHS.index(start) + 1 if start in MONTHS else 0


def months_of_dates(table: Table, name: str) -> np.ndarray:
    """If the year comes last, the order of day and month is taken only from a day that is above 12."""
    column = table.frame[name]
    codes, values = pd.factorize(column)
    either = np.array([_months(str(value).strip().removesuffix(".0")) for value in values])[codes]
    possible = (either >= 1) & (either <= len(MONTHS))
    cure = "Write dates as 2019-07-31."
    table.refuse(~possible.any(axis=1), f"the month of {name!r} cannot be read", cure, column)
    orders = either[:, possible.all(axis=0)]
    if not orders.size:
        raise table.error(f"{name!r} has the day first in some dates, and the month first in others. {cure}")
    table.refuse(orders[:, 0] != orders[:, -1], f"{name!r} does not show whether day or month is first", cure, column)
    return orders[:, 0]


def _months(date: str) -> tuple[int, int]:
    """The month if it comes before the day, and if it comes after. 0 stands for none."""
    rest = within_year(date)
    if named := _NAMED.search(rest):
        return month_number(named[1]), month_number(named[1])
    numbers = [int(each) for each in re.findall(r"\d+", rest)]
    if not numbers or re.search(r"[^\W\d]{2}", rest):
        return 0, 0
    return numbers[0], numbers[0 if _YEAR_FIRST.match(date) else -1]
