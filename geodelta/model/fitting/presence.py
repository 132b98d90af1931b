"""Catches that say only whether anything was caught, and not how much."""

import numpy as np

from geodelta._text import number
from geodelta.findings import Finding
from geodelta.model.fitting.layout import Layout

_ROUNDING = 1e-4  # of a catch: less is the rounding of a file's figures
_BY_CHANCE = 1e-4  # true counts are all ones so seldom, when the catches are taken for presences
AMOUNTS_NEEDED = "Check that the column of catches holds weights or counts."


def sameness(layout: Layout) -> str | None:
    """A clause that says so, if all catches above zero are equal, in themselves or per unit of effort."""
    caught = layout.catch > 0
    if caught.sum() < 2:
        return None
    for unit, amounts in {"": layout.catch, " per unit of effort": layout.catch / layout.effort}.items():
        if np.ptp(amounts[caught]) <= _ROUNDING * amounts.max():
            return f"every positive catch is the same ({number(amounts.max())}{unit})"
    return None


def presence_notes(layout: Layout) -> list[Finding]:
    """A warning if the catches are too many to be the same by chance, as the single fish of a rare species may be."""
    same = sameness(layout)
    support = layout.family.support
    if not same or not support.zeros or not support.holds(np.array([2.0])).all():  # the last is a family for presence
        return []
    caught = np.count_nonzero(layout.catch)
    share = caught / (len(layout.catch) + 1)
    single = -np.log1p(-share) * (1 - share) / share  # P(1 | 1 or more) for Poisson counts; clumping only lowers it
    if single**caught > _BY_CHANCE:
        return []
    cause = f"In {caught:,} tows, {same}, as in records of presence. The index measures occurrence, and not biomass."
    return [Finding(cause, AMOUNTS_NEEDED, "warning")]
