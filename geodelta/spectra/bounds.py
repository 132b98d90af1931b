"""Bounds that cut through bins, where the bins of several species overlap.

A cut bin is left out. So each species is seen only from its ``first`` whole edge above xmin to its ``last`` below
xmax, and just inside a bound only a share c(x) of the community is seen. The sizes that remain have the density
c(x)·x^b. c(x) sums the shares of the species that are seen at x, each estimated from its numbers near that bound.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta.spectra.likelihood import Estimate, Seen, maximise
from geodelta.spectra.power_law import ROUNDING, log_integral
from geodelta.stats.regression import Floats

_NEAR = 1.25  # shares are estimated up to this many times the size from which every species is seen
_SAME_EDGE = 7  # decimals of the logarithm, so that edges still meet after a file has rounded them
_SETTLED = 1e-8  # the change in b at which b and the shares agree
_MOST_ROUNDS = 30  # of estimating each from the other; a handful is usual
_STEP = 1e-4  # in b, for derivatives


@dataclass(frozen=True)
class WholeBins:
    """Occupied bins, each with the ``first`` and ``last`` edge that its species has within the bounds."""

    low: Floats
    high: Floats
    count: Floats
    first: Floats
    last: Floats

    @property
    def separate(self) -> bool:
        """Whether some bin lies clear of each bound. If not, b is infinite."""
        return bool((self.low > self.first * (1 + ROUNDING)).any() and (self.high < self.last * (1 - ROUNDING)).any())


class _Shares:
    """The share of the community that is seen between each edge and the next, if the exponent is b."""

    def __init__(self, bins: WholeBins, b: float) -> None:
        self.bins = bins
        self.b = b
        every = np.sort(np.concatenate([bins.first, bins.last]))
        edges = every[np.unique(_key(every), return_index=True)[1]]
        self.low = edges[:-1]
        self.high = edges[1:]
        self.middle = np.sqrt(self.low * self.high)
        self.rising = _weights(bins, b, bins.first, np.minimum(bins.last, bins.first.max() * _NEAR))
        self.falling = _weights(bins, b, np.maximum(bins.first, bins.last.min() / _NEAR), bins.last)
        self.begun = _sum_below(bins.first, self.rising, self.middle)
        self.lasting = _sum_below(-bins.last, self.falling, -self.middle)
        self.seen = Seen(edges, self.begun * self.lasting)
        chance = np.exp(log_integral(b, self.low, self.high) - log_integral(b, edges[0], edges[-1]))
        self.per_individual = chance / (chance @ self.seen.share)

    def estimate(self, level: float, worth: float = 1.0) -> Estimate:
        bins = self.bins
        return maximise(bins.low, bins.high, worth * bins.count, self.low[0], self.high[-1], level, self.seen)

    def added_variance(self) -> float:
        """The variance of the score over what it would be with known shares: each individual also moves them."""
        bins = self.bins
        log_size = _mean_log(self.b, self.low, self.high)
        centre = (self.per_individual * self.seen.share) @ log_size
        excess = self.per_individual * (log_size - centre)
        moved = self.rising * _sum_below(-self.middle, excess * self.lasting, -bins.first)
        moved += self.falling * _sum_below(self.middle, excess * self.begun, bins.last)
        direct = _mean_log(self.b, bins.low, bins.high) - centre
        return float(bins.count @ (direct - bins.count.sum() * moved / bins.count) ** 2 / (bins.count @ direct**2))


def maximise_whole(bins: WholeBins, level: float) -> tuple[Estimate, pd.DataFrame]:
    """The estimate, and the ``low, high, count`` that it expects of the cut bins between the outermost edges.

    The limits are widened for the error in the shares, by the ratio of the two sandwich variances.
    """
    b = maximise(bins.low, bins.high, bins.count, bins.first.min(), bins.last.max(), level)[0]
    for _ in range(_MOST_ROUNDS):
        shares = _Shares(bins, b)
        b = shares.estimate(level)[0]
        if abs(b - shares.b) < _SETTLED or not np.isfinite(b):
            break
    feedback = (_Shares(bins, shares.b + _STEP).estimate(level)[0] - b) / _STEP
    widening = max(1.0, shares.added_variance() / (1 - feedback) ** 2)
    count = bins.count.sum() * shares.per_individual * (1 - shares.seen.share)
    unseen = pd.DataFrame({"low": shares.low, "high": shares.high, "count": count})
    return shares.estimate(level, 1 / widening), unseen[shares.seen.share < 1 - ROUNDING]


def _mean_log(b: float, low: Floats, high: Floats) -> Floats:
    return (log_integral(b + _STEP, low, high) - log_integral(b - _STEP, low, high)) / (2 * _STEP)


def _weights(bins: WholeBins, b: float, start: Floats, end: Floats) -> Floats:
    """Each bin's share in the height of the spectrum between two sizes, or else in the whole count."""
    low = np.clip(bins.low, start, end)
    high = np.clip(bins.high, start, end)
    inside = log_integral(b, low, high) - log_integral(b, bins.low, bins.high)
    height = inside - log_integral(b, start, end)
    weights = bins.count * np.exp(height - height.max()) if np.isfinite(height.max()) else bins.count
    return weights / weights.sum()


def _sum_below(edge: Floats, weight: Floats, size: Floats) -> Floats:
    order = np.argsort(edge)
    total = np.append(0, np.cumsum(weight[order]))
    return total[np.searchsorted(edge[order], size)]


def first_edges(low: Floats, high: Floats, bound: float, otherwise: float) -> Floats:
    """For each bin, where its run of bins, each starting where the last ends, first clears a lower bound.

    It stands in for the species, which a table of bins does not give. A run that no cut bin starts gets ``otherwise``.

    >>> first_edges(np.array([1.0, 2, 3, 5, 6]), np.array([3.0, 5, 6, 9, 8]), 2.5, 3).tolist()
    [3.0, 5.0, 3.0, 5.0, 3.0]
    """
    first = np.full(len(low), float(otherwise))
    width = np.log(high / low)
    starts = _key(low)
    ends = _key(high)
    ending: dict[float, list[int]] = defaultdict(list)
    for row in np.argsort(low):
        if low[row] < bound < high[row]:
            first[row] = high[row]
        elif low[row] > bound and (before := ending[starts[row]]):
            first[row] = first[before[np.abs(width[before] - width[row]).argmin()]]
        ending[ends[row]].append(row)
    return first


def last_edges(low: Floats, high: Floats, bound: float, otherwise: float) -> Floats:
    """As `first_edges`, for an upper bound."""
    return 1 / first_edges(1 / high, 1 / low, 1 / bound, 1 / otherwise)


def _key(edges: Floats) -> Floats:
    return np.log(edges).round(_SAME_EDGE)
