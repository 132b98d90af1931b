"""The steps to which boards and scales round, and the small fish that a scale cannot weigh."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from geodelta.stats.regression import Floats
from geodelta.tables.units import CENTIMETRES, GRAMS
from geodelta.weight_length._robust import FEWEST, robust_line

_METRIC = (100.0, 50.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.1, 0.01)
BOARD_STEPS = (*_METRIC, *(CENTIMETRES["in"] * part for part in (1, 0.5, 0.25, 0.1)))
SCALE_STEPS = (
    *(1000.0, 500.0, 250.0, 25.0, 20.0, *_METRIC, 0.001),
    *(GRAMS["lb"] * part for part in (1, 0.5, 0.25, 0.1, 0.01)),
    *(GRAMS["oz"] * part for part in (1, 0.5, 0.1)),
)
_ON_STEP = 1e-6  # allows for a conversion of units
_MOSTLY = 0.9  # the share of values on a step, as a few may come from a finer scale
_PILE = 3  # specimens of one least weight; fewer are just the smallest fish
_PILE_SPAN = 1.2  # longest over shortest; fish of more similar length may really weigh the same
_BELOW_PILE = 0.25  # lighter rows, from a finer scale, as a share of the pile
_COARSE_STEPS = 2  # a reading of so few steps may be a quarter out
_CLEAR_OF_FLOOR = 2.0  # a fish that should weigh this many times the coarse readings seldom gets one
_FEW_ON_FLOOR = 0.75  # the share of specimens above it, from which it cannot capture a robust line
_SCATTER = ndtri((np.arange(25) + 0.5) / 25)  # evenly spread standard normal values, to average over


class Floor(NamedTuple):
    """The heaviest reading that says little, the specimens that have one, and those long enough to be clear of it.

    ``bias`` is what the scale would do to b, if the small fish lay on the line of the others.
    """

    weight: float
    on: NDArray[np.bool_]
    clear: NDArray[np.bool_]
    bias: float


def measures(rows: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    return rows["length_cm"].to_numpy(), rows["weight_g"].to_numpy(), rows["count"].to_numpy()


def step_of(values: Floats, steps: tuple[float, ...]) -> float:
    """The coarsest of the steps that nearly all values are multiples of, or 0.

    >>> step_of(np.array([15.0, 20, 135]), SCALE_STEPS)
    5.0
    """
    distinct, repeats = np.unique(values, return_counts=True)
    multiples = distinct / np.array(steps)[:, None]
    on_step = (np.abs(multiples - multiples.round()) < _ON_STEP) @ repeats >= _MOSTLY * len(values)
    return float(np.max(steps, where=on_step, initial=0.0))


def log_error(values: Floats, steps: tuple[float, ...]) -> Floats:
    """The error in log10 from half a step."""
    return np.log10(1 + np.minimum(step_of(values, steps) / values, 1) / 2)


def coarse_limit(length: Floats, weight: Floats, count: Floats) -> float:
    """The heaviest reading that says little, or 0: two steps of the scale, or a least weight that many sizes share."""
    if not len(weight) or not np.ptp(weight):
        return 0.0
    limit = max(_COARSE_STEPS * step_of(weight, SCALE_STEPS), _pile(length, weight)) * (1 + _ON_STEP)
    return limit if count[weight <= limit].sum() >= _PILE else 0.0


def trusted(length: Floats, weight: Floats) -> NDArray[np.bool_]:
    """The specimens to draw a robust line through: all, unless so many are on the floor that it would follow them."""
    limit = coarse_limit(length, weight, np.ones_like(weight))
    above = weight > limit
    enough = (weight > _CLEAR_OF_FLOOR * limit).sum() >= FEWEST
    return above if enough and above.mean() < _FEW_ON_FLOOR else np.ones_like(above)


def find_floor(length: Floats, weight: Floats, count: Floats) -> Floor | None:
    """The small end of a sample, if the scale was too coarse for it.

    There, weights are raised to the least that the scale shows, or lost as zeros, and either flattens the line.
    Specimens are told apart by length, because a choice by weight would flatten it too.
    """
    limit = coarse_limit(length, weight, count)
    on = weight <= limit
    if not on.any() or not np.ptp(length):
        return None
    if (~on).sum() < FEWEST:
        return Floor(weight[on].max(), on, np.zeros_like(on), np.nan)
    x = np.log10(length)
    clear = ~on
    for _ in range(2):  # the first line is of fish chosen by weight, and so too flat
        if clear.sum() >= FEWEST:
            line = robust_line(x[clear], np.log10(weight[clear]), usual_slope=3.0)
        expected = line.intercept + line.slope * x
        clear = expected >= np.log10(_CLEAR_OF_FLOOR * limit)
    true = 10 ** (expected[~clear, None] + line.sd * _SCATTER)
    step = step_of(weight, SCALE_STEPS)
    shown = np.maximum(np.round(true / step) * step if step else true, max(step, _pile(length, weight)))
    errors = np.zeros_like(x)
    errors[~clear] = np.log10(shown / true).mean(axis=1)
    return Floor(weight[on].max(), on, clear, float(np.polyfit(x, errors, 1, w=np.sqrt(count))[0]))


def _pile(length: Floats, weight: Floats) -> float:
    """The least weight, if fish of quite different lengths have it. Otherwise 0."""
    readings, rows = np.unique(weight, return_counts=True)
    piles = readings[(rows >= _PILE) & (np.cumsum(rows) - rows <= _BELOW_PILE * rows)]
    if len(piles) and np.ptp(np.log(length[weight == piles[0]])) > np.log(_PILE_SPAN):
        return float(piles[0])
    return 0.0
