"""Catches that were caught but have no weight. None of them may become a zero."""

import numpy as np
import pandas as pd

from geodelta._text import counted
from geodelta.findings import Notes
from geodelta.io.request import Unweighed
from geodelta.tables.rows import name_rows
from geodelta.tables.time import TIME

_WELL_ABOVE_SCALE = 10  # so many times the smallest weight recorded cannot have been rounded to nothing
_LIGHT = 0.05  # the quantile of individual weight that stands for a light one; the lightest may be a slip


def smallest_weights(records: pd.DataFrame) -> pd.Series:
    """The smallest weight above zero in each year, which shows how fine the scale was."""
    return records["amount"].where(records["amount"] > 0).groupby(records[TIME]).min()


def settled_weights(records: pd.DataFrame, smallest: pd.Series, unweighed: Unweighed, notes: Notes) -> pd.Series:
    """One species' amounts, with NaN where it was caught and its weight stays unknown."""
    amount = _settle_zeros(records, smallest, notes)
    return _estimate_unweighed(records, amount, notes) if unweighed == "estimate" else amount


def _settle_zeros(records: pd.DataFrame, smallest: pd.Series, notes: Notes) -> pd.Series:
    """Amounts, where a weight of 0 with a count above 0 is taken as too light for the scale.

    Such a catch gets its count times the species' median individual weight, but at most half of the `smallest` weight
    recorded that year. If even light individuals would have shown on the scale, it was not weighed.
    """
    count = records["count"]
    amount = records["amount"].mask(records["amount"].isna() & (count == 0), 0.0)
    rounded = (amount == 0) & (count > 0)
    if not rounded.any():
        return amount
    individual = (amount / count)[(amount > 0) & (count > 0)]
    step = records[TIME].map(smallest)
    light = rounded & step.notna() & ~(count * individual.quantile(_LIGHT) > _WELL_ABOVE_SCALE * step)
    if light.any():
        notes.add(
            f"A weight of 0 with a count above 0 was taken as too light for the scale in "
            f"{counted(light.sum(), 'record')} ({name_rows(records['row'][light])}): it is the count times the "
            "median individual weight, but at most half the smallest weight recorded that year."
        )
    heavy = rounded & ~light
    if heavy.any():
        notes.add(
            f"A weight of 0 with a count too large for it was taken as not weighed in {counted(heavy.sum(), 'record')} "
            f"({name_rows(records['row'][heavy])})."
        )
    return amount.mask(rounded, np.fmin(count * individual.median(), step / 2).where(light))


def _estimate_unweighed(records: pd.DataFrame, amount: pd.Series, notes: Notes) -> pd.Series:
    """Amounts, with count times the median individual weight (of that year, if any) where there is none."""
    count = records["count"]
    individual = (amount / count).where((amount > 0) & (count > 0))
    typical = individual.groupby(records[TIME]).transform("median").fillna(individual.median())
    estimate = (count * typical).where(amount.isna())
    estimated = estimate.notna()
    if estimated.any():
        notes.add(
            f"Estimated the weight of {counted(estimated.sum(), 'record')} as the count times that year's median "
            f"individual weight ({name_rows(records['row'][estimated])})."
        )
    return amount.fillna(estimate)
