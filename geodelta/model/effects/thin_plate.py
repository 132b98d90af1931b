"""The thin-plate regression spline of one covariate (Wood 2003), with its penalty made the identity.

A thin-plate spline is a line plus Σ δᵢ |x − xᵢ|³ / 12 over knots xᵢ, where Σδᵢ = Σδᵢxᵢ = 0. Its penalty ∫f″² is δᵀEδ,
with Eᵢⱼ = |xᵢ − xⱼ|³ / 12. For rank k, δ is confined to the k eigenvectors of E whose eigenvalues are largest in size,
which leaves k − 2 bends beside the line. Beyond the knots, each bend is straight.
"""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

_MOST_KNOTS = 2000  # as in mgcv: more would not change the leading eigenvectors
_DENSE = 250  # knots, up to which all eigenvectors are found; Lanczos's method needs over twice as many knots as k
_RESOLVED = 1e-12  # of the largest penalty: a smaller one is lost in rounding


def knots_of(distinct: np.ndarray) -> np.ndarray:
    """Sorted distinct values: all of them, or as many as will do, evenly spaced in rank from the first to the last."""
    return distinct[np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_KNOTS)).round().astype(int)]


def bends(knots: np.ndarray, k: int) -> np.ndarray:
    """The δ of each bend, a column each, smoothest first. Fewer than k − 2 if the knots are too crowded for more."""
    sizes, vectors = _leading(knots, k)
    free = linalg.null_space(np.vander(knots, 2).T @ vectors)
    penalties, axes = linalg.eigh(free.T * sizes @ free)
    resolved = np.flatnonzero(penalties > _RESOLVED * np.abs(sizes).max())[::-1]
    weights = vectors @ free @ axes[:, resolved] / np.sqrt(penalties[resolved])
    return weights * np.sign(weights[0])  # so that a seed gives the same simulation on any machine


def radial(x: np.ndarray, knots: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ δᵢ |x − xᵢ|³ / 12 for each column δ of the weights.

    Between two knots it is a cubic, whose coefficients are running sums. So the cost is not rows × knots.
    """
    passed = np.searchsorted(knots, x)
    total = np.zeros((len(x), weights.shape[1]))
    for power, binomial in enumerate((1, -3, 3, -1)):
        below = np.pad(np.cumsum(weights * knots[:, None] ** power, axis=0), ((1, 0), (0, 0)))
        total = total * x[:, None] + (binomial * (2 * below - below[-1]) / 12)[passed]
    return total


def _leading(knots: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The k eigenvalues of E that are largest in size, and their eigenvectors."""
    count = len(knots)
    if count <= _DENSE:
        sizes, vectors = linalg.eigh(np.abs(knots[:, None] - knots) ** 3 / 12)
        largest = np.argsort(-np.abs(sizes))[:k]
        return sizes[largest], vectors[:, largest]
    matrix = LinearOperator((count, count), lambda vector: radial(knots, knots, vector.reshape(-1, 1)), dtype=float)
    return eigsh(matrix, k, v0=np.random.default_rng(0).standard_normal(count))
