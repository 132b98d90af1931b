"""Maximum likelihood for b, with a profile interval. An exact size is a bin of no width, so one likelihood serves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from geodelta.spectra.power_law import log_exprel
from geodelta.stats.regression import Floats

_SMALL_RATE = 1e-3  # below this, the closed form of the mean cancels, and its series takes over
_FARTHEST_STEP = 1e15  # a search that gets this far has no root to find

Estimate = tuple[float, tuple[float, float], float]


class Seen(NamedTuple):
    """The ``share`` of the individuals that the sample can hold, between each of the ``edges`` and the next."""

    edges: Floats
    share: Floats


def maximise(
    low: Floats, high: Floats, count: Floats, xmin: float, xmax: float, level: float, seen: Seen | None = None
) -> Estimate:
    """b, its limits, and the standard error that they imply. Some bin must lie clear of each bound, or b is infinite.

    On a log scale from 0 at xmin to 1 at xmax, sizes are truncated exponential with rate θ = (b + 1)·ln(xmax/xmin).
    The log likelihood is concave in θ, so its one maximum and two limits are each found as a root.
    """
    span = np.log(xmax / xmin)
    n = count.sum()
    mean_start = count @ np.log(low / xmin) / (span * n)
    wide = high > low
    width = np.log(high[wide] / low[wide]) / span
    share = count[wide] / n
    log_total, mean_position = (log_exprel, _mean_position) if seen is None else _thinned(seen, xmin, span)

    def mean_log_likelihood(theta: float) -> float:
        return theta * mean_start + share @ log_exprel(theta * width) - log_total(theta)

    def score(theta: float) -> float:
        return mean_start + share @ (width * _mean_position(theta * width)) - mean_position(theta)

    best = _root(score, 0.0, 1.0 if score(0.0) > 0 else -1.0)
    z = float(special.ndtri((1 + level) / 2))
    floor = mean_log_likelihood(best) - z**2 / (2 * n)
    limits = (_root(lambda theta: mean_log_likelihood(theta) - floor, best, step) for step in (-1.0, 1.0))
    b, lower, upper = (float(theta / span - 1) for theta in (best, *limits))
    return b, (lower, upper), (upper - lower) / (2 * z)


def _thinned(seen: Seen, xmin: float, span: float) -> tuple[Callable[..., Floats], Callable[..., Floats]]:
    """What takes the place of `log_exprel` and of its derivative, if only a share of each size is seen."""
    position = np.log(seen.edges / xmin) / span
    start = position[:-1][seen.share > 0]
    width = np.diff(position)[seen.share > 0]
    log_size = np.log(seen.share[seen.share > 0] * width)

    def pieces(theta: float) -> Floats:
        return log_size + theta * start + log_exprel(theta * width)

    def log_total(theta: float) -> Floats:
        return np.logaddexp.reduce(pieces(theta))

    def mean_position(theta: float) -> Floats:
        return special.softmax(pieces(theta)) @ (start + width * _mean_position(theta * width))

    return log_total, mean_position


def _mean_position(theta: Floats | float) -> Floats:
    """The mean of a variable on [0, 1] with density ∝ e^(θu): the derivative of `log_exprel`."""
    small = np.abs(theta) < _SMALL_RATE
    safe = np.where(small, 1.0, theta)
    return 0.5 + np.where(small, theta / 12, 0.5 / np.tanh(safe / 2) - 1 / safe)


def _root(function: Callable[[float], float], start: float, step: float) -> float:
    """The first root on one side of ``start``; infinite if there is none."""
    sign = np.sign(function(start))
    while sign and np.sign(function(start + step)) == sign:
        start += step
        step *= 2
        if abs(step) > _FARTHEST_STEP:
            return step * np.inf
    return optimize.brentq(function, start, start + step, xtol=1e-12)
