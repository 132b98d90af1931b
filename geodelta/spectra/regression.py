"""The seven regression methods of Edwards et al. (2017), Table 1: the points to which each fits a line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from geodelta.errors import InputError
from geodelta.stats.regression import Floats

Bins = int | ArrayLike | None
Points = tuple[Floats, Floats]

_USUAL_BINS = 8  # as in the paper
_MOST_BINS = 100_000  # more is a slip, and would fill the memory
_MOST_RANKS = 50_000_000  # LCD keeps a few numbers for each individual
_UNEVEN = 0.01  # how far widths may differ through rounding in the edges typed
_EDGE_SLACK = 1e-7  # of a bin's width: a size this near an edge is on it


def _llin(size: Floats, count: Floats, bins: Bins) -> Points:
    middle, number = _linear_counts(size, count, bins)
    return middle[number > 0], np.log(number[number > 0])


def _lt(size: Floats, count: Floats, bins: Bins) -> Points:
    middle, log_number = _llin(size, count, bins)
    return np.log(middle), log_number


def _ltplus1(size: Floats, count: Floats, bins: Bins) -> Points:
    middle, number = _linear_counts(size, count, bins)
    return np.log10(middle), np.log10(number + 1)


def _lbmiz(size: Floats, count: Floats, bins: Bins) -> Points:
    edges = _edges(size, _USUAL_BINS if bins is None else bins, _mizer_edges)
    _require_even(_log_edges(edges[:-1]), "LBmiz needs edges in a constant ratio, the last one aside")
    number = totals(size, count, edges, closed="right")
    return np.log(edges[:-1][number > 0]), np.log(number[number > 0])


def _lbbiom(size: Floats, count: Floats, bins: Bins) -> Points:
    edges = _edges(size, bins, log_spaced_edges)
    _require_even(_log_edges(edges), "LBbiom needs edges in a constant ratio")
    return _log_points(edges, totals(size, count * size, edges, closed="left"))


def _lbnbiom(size: Floats, count: Floats, bins: Bins) -> Points:
    edges = _edges(size, bins, log_spaced_edges)
    return _log_points(edges, totals(size, count * size, edges, closed="left") / np.diff(edges))


def _lcd(size: Floats, count: Floats, bins: Bins) -> Points:
    if np.any(count != count.round()) or count.sum() > _MOST_RANKS:
        raise InputError(f"LCD ranks individuals, so it needs whole counts, at most {_MOST_RANKS:,} in all. Use MLE.")
    descending = np.sort(np.repeat(size, count.astype(int)))[::-1]
    return np.log(descending), np.log(np.arange(1, len(descending) + 1) / len(descending))


class Method(NamedTuple):
    points: Callable[[Floats, Floats, Bins], Points]
    offset: float  # the slope estimates b + offset


METHODS = {
    "Llin": Method(_llin, np.nan),
    "LT": Method(_lt, 0),
    "LTplus1": Method(_ltplus1, 0),
    "LBmiz": Method(_lbmiz, 1),
    "LBbiom": Method(_lbbiom, 2),
    "LBNbiom": Method(_lbnbiom, 1),
    "LCD": Method(_lcd, 1),
}


def totals(size: Floats, amount: Floats, edges: Floats, *, closed: str) -> Floats:
    """Sum amounts by bin. A bin holds its ``closed`` edge, and the outermost edges both count as inside."""
    slack = _EDGE_SLACK if closed == "right" else -_EDGE_SLACK
    inner = edges[1:-1] + slack * np.diff(edges)[:-1]
    return np.bincount(np.searchsorted(inner, size), amount, len(edges) - 1).astype(float)


def pretty_edges(smallest: float, largest: float, bins: int) -> Floats:
    """About ``bins`` equal bins, 1, 2 or 5 times a power of ten wide: the edges that R's ``hist`` chooses.

    >>> pretty_edges(1.0, 398.8, 8).tolist()
    [0.0, 50.0, 100.0, 150.0, 200.0, 250.0, 300.0, 350.0, 400.0]
    """
    rough = (largest - smallest) / bins
    power = 10 ** np.floor(np.log10(rough))
    width = power * (1, 2, 5, 10)[np.searchsorted([1.4, 2.8, 7.0], rough / power)]
    return width * np.arange(np.floor(smallest / width + _EDGE_SLACK), np.ceil(largest / width - _EDGE_SLACK) + 1)


def log_spaced_edges(smallest: float, largest: float, bins: int | None) -> Floats:
    """Powers of two that span the sizes, or that many bins in a constant ratio."""
    if bins is None:
        return 2 ** np.arange(np.floor(np.log2(smallest)), np.ceil(np.log2(largest)) + 1)
    return np.geomspace(smallest, largest, bins + 1)


def _mizer_edges(smallest: float, largest: float, bins: int) -> Floats:
    """Edges in a constant ratio, except that the last bin is as wide as the one before it."""
    span = np.log(largest / smallest)
    step = optimize.brentq(lambda step: (bins - 1) * step + np.log(2 - np.exp(-step)) - span, 0, span, xtol=1e-15)
    return np.append(smallest * np.exp(step * np.arange(bins)), largest)


def _linear_counts(size: Floats, count: Floats, bins: Bins) -> Points:
    edges = _edges(size, _USUAL_BINS if bins is None else bins, pretty_edges)
    _require_even(edges, "Llin, LT and LTplus1 need bins of equal width")
    return (edges[:-1] + edges[1:]) / 2, totals(size, count, edges, closed="right")


def _edges(size: Floats, bins: Bins, choose: Callable[..., Floats]) -> Floats:
    if bins is None or (isinstance(bins, int | np.integer) and 3 <= bins <= _MOST_BINS):
        return choose(size.min(), size.max(), bins)
    edges = np.asarray([] if isinstance(bins, str) else bins, dtype=float)
    if edges.ndim != 1 or len(edges) < 4 or not (np.all(np.diff(edges) > 0) and edges[0] >= 0 and edges[-1] < np.inf):
        raise InputError(
            f"bins is {bins!r}. Give a number from 3 to {_MOST_BINS:,}, or 4 or more rising edges from 0 up."
        )
    if size.min() < edges[0] or size.max() > edges[-1]:
        raise InputError(
            f"The bins run from {edges[0]:g} to {edges[-1]:g}, but the sizes from {size.min():g} to {size.max():g}. "
            "Widen the bins, or select sizes with xmin and xmax."
        )
    return edges


def _log_edges(edges: Floats) -> Floats:
    if edges[0] == 0:
        raise InputError("Logarithmic bins cannot start at 0. Give a first edge above zero.")
    return np.log(edges)


def _require_even(edges: Floats, rule: str) -> None:
    if not np.allclose(np.diff(edges), np.diff(edges).mean(), rtol=_UNEVEN, atol=0):
        raise InputError(f"{rule}, or the slope says nothing of b. Change the edges, or use MLE.")


def _log_points(edges: Floats, amount: Floats) -> Points:
    middle = (edges[:-1] + edges[1:]) / 2
    return np.log10(middle[amount > 0]), np.log10(amount[amount > 0])
