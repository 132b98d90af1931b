"""What a check of the index returns, and what such checks share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import number
from geodelta.findings import Finding
from geodelta.tables.time import TIME

NEGLIGIBLE = 0.01  # of a year's total: no error in a stratum that holds less is worth an alarm
MOST = 0.5  # of the area or the biomass


class Judgement(NamedTuple):
    """A finding, and the rows of the index that may be wrong because of it."""

    finding: Finding
    rows: np.ndarray | bool = False


def passed(text: str) -> Judgement:
    return Judgement(Finding(text, level="ok"))


def doubted(rows: pd.Series, cause: str, advice: str) -> Judgement:
    return Judgement(Finding(cause, advice, "warning"), rows.to_numpy())


def share_of_year(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Each stratum's share of its year's total. It is 1 without strata."""
    return values / values.groupby(rows[TIME]).transform("sum")


def matters(rows: pd.DataFrame) -> pd.Series:
    """The rows that hold more than a negligible part of their year's biomass, by the model or by the tows.

    The tows' total keeps one stratum that has run away from making all others seem negligible.
    """
    totals = rows.filter(["biomass", "whole_stratified"]).groupby(rows[TIME]).transform("sum")
    return rows["biomass"] > NEGLIGIBLE * totals.where(totals > 0).min(axis=1)


def between(values: pd.Series) -> str:
    """The least and the greatest, or the one figure if both round to it."""
    return " to ".join(dict.fromkeys([number(values.min(), 2), number(values.max(), 2)]))
