"""Weighted k-means in the plane: greedy k-means++ (Arthur and Vassilvitskii 2007), then Lloyd's iterations.

A seed gives the centres that it gives in scikit-learn's ``KMeans``, which takes many times longer to import than to
run. Rounding settles the ties on a regular grid, so sums are taken in the same form and order as there.
"""

import numpy as np
from threadpoolctl import threadpool_limits

_MOST_ITERATIONS = 300
_SETTLED = 1e-4  # of the points' variance: the centres' squared moves add up to no more once they have settled
_AT_ONCE = 256  # points, whose distances to all the centres stay in the processor's cache
_ROUNDING = 1e-12  # a start that is better by a smaller share has found the same clusters


def kmeans(points: np.ndarray, weights: np.ndarray, count: int, *, starts: int, seed: int) -> np.ndarray:
    """The centres, from the start that leaves the least weighted sum of squares. The points must be distinct.

    >>> points = np.array([[0.0, 0], [0, 1], [10, 0], [10, 1]])
    >>> sorted(kmeans(points, np.array([1.0, 3, 1, 1]), 2, starts=1, seed=0).tolist())
    [[0.0, 0.75], [10.0, 0.5]]
    """
    random = np.random.RandomState(seed)  # unlike a Generator's, its numbers are the same in every NumPy
    middle = points.mean(axis=0)
    points = points - middle
    least = np.inf
    with threadpool_limits(1):  # threads add up their parts in no fixed order
        for _ in range(starts):
            centres = _settled(points, weights, _spread_out(points, weights, count, random))
            squares = weights @ _squared(points - centres[_nearest(points, centres)])
            if squares < least * (1 - _ROUNDING):
                least = squares
                best = centres
    return best + middle


def _spread_out(points: np.ndarray, weights: np.ndarray, count: int, random: np.random.RandomState) -> np.ndarray:
    """Each centre is the best of a few points, drawn in proportion to their squared distance from those before."""
    lengths = _squared(points)

    def squares_from(rows: np.ndarray) -> np.ndarray:
        return np.maximum(-2 * (points[rows] @ points.T) + lengths[rows, None] + lengths, 0)

    chosen = [random.choice(len(points), p=weights / weights.sum())]
    closest = squares_from(np.array(chosen))[0]
    total = closest @ weights
    for _ in range(1, count):
        draws = random.uniform(size=2 + int(np.log(count))) * total
        candidates = np.minimum(np.searchsorted(np.cumsum(weights * closest), draws), len(points) - 1)
        trials = np.minimum(closest, squares_from(candidates))
        totals = trials @ weights
        best = totals.argmin()
        chosen.append(candidates[best])
        closest = trials[best]
        total = totals[best]
    return points[chosen]


def _settled(points: np.ndarray, weights: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Move each centre to the mean of the points that are nearest to it, until they all but stop."""
    tolerance = _SETTLED * points.var(axis=0).mean()
    for _ in range(_MOST_ITERATIONS):
        before = centres
        centres = _means(points, weights, _clusters(points, centres), centres)
        if _squared(centres - before).sum() <= tolerance:
            break
    return centres


def _clusters(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each point's nearest centre, except that a centre with no points takes one of those that are farthest out."""
    cluster = _nearest(points, centres)
    empty = np.flatnonzero(np.bincount(cluster, minlength=len(centres)) == 0)
    if len(empty):
        farthest = np.argsort(-_squared(points - centres[cluster]), kind="stable")
        cluster[farthest[: len(empty)]] = empty
    return cluster


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The nearest centre c to a point p has the least |c|² − 2p·c, which is one product of matrices."""
    left = np.column_stack([points, np.ones(len(points))])
    right = np.vstack([-2 * centres.T, _squared(centres)])
    batches = np.split(left, range(_AT_ONCE, len(left), _AT_ONCE))
    return np.concatenate([(batch @ right).argmin(axis=1) for batch in batches])


def _means(points: np.ndarray, weights: np.ndarray, cluster: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """A centre whose only point was taken from it stays where it is."""
    x, y, total = (np.bincount(cluster, values, len(centres)) for values in (*(points.T * weights), weights))
    held = total > 0
    means = centres.copy()
    means[held] = np.column_stack([x, y])[held] * (1 / total[held, None])
    return means


def _squared(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", vectors, vectors)
