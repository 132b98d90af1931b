"""Weights on tows, which multiply their log likelihoods."""

import numpy as np

from geodelta._text import number
from geodelta.tables.table import Table

WEIGHT = "likelihood_weight"
"""The column of a survey's frame that holds them. A column called weight is more often the catch."""


def find_weight(table: Table, weight: str | None) -> str | None:
    """The column that was named, or that of another survey's frame."""
    if weight is None:
        return WEIGHT if WEIGHT in table.frame else None
    return table.find(weight, option="weight")


def read_weights(table: Table, name: str, catch: str) -> np.ndarray:
    if name == catch:
        raise table.error(
            f"{name!r} is the catch, so it cannot also weight the tows. weight= says how much each tow counts in the "
            "likelihood. Leave it out unless some tows should count for more than others."
        )
    weights = table.numbers(name)
    table.refuse(weights < 0, f"the weight {name!r} is negative", "Give zero or more.", weights)
    if not weights.any():
        raise table.error(f"every weight in {name!r} is 0, so no tow would count.")
    table.notes.add(f"Tows are weighted by {name!r}, from {number(weights.min())} to {number(weights.max())}.")
    return weights
