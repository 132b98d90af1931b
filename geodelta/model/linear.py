"""Least squares on sparse columns, whatever their units."""

import numpy as np
from scipy import linalg, sparse

_ALIASED = 1e-11  # of a column's squared length: less than this left over from the other columns is rounding
_ILL_CONDITIONED = 1e-4  # the same: after a column with so little left, rounding in the Gram matrix can pass _ALIASED
_PRECISION = 1e-13  # the same: with less left, the optimiser cannot resolve the column's coefficient
_ROWS_AT_ONCE = 5000  # of a design that are made dense, so that memory does not grow with tows × columns
_UNSEEN = 1e-5  # in a predictor: a smaller trace of a coefficient that was left out is rounding
_TRACE = 1e-9  # of a column's largest value: a smaller summand of it is rounding
_EXACT = 1e-7  # of a column's largest value: a sum that misses it by less is the column itself


def independent_columns(matrix: sparse.csr_array, *, margin: float = 1.0) -> np.ndarray:
    """The columns that are not combinations of those before them.

    With a ``margin``, a column must stand so many times clear of the limit that rounding sets on a fit.
    """
    left = _unit_gram(matrix)[0]
    kept = []
    for column in range(len(left)):
        if _ALIASED < left[column, column] < _ILL_CONDITIONED:
            return _independent_by_qr(matrix, margin * _PRECISION)
        if left[column, column] > _ALIASED:
            kept.append(column)
            rest = column + 1 + np.flatnonzero(left[column, column + 1 :])
            left[np.ix_(rest, rest)] -= np.outer(left[rest, column], left[column, rest]) / left[column, column]
    return np.array(kept, int)


def _independent_by_qr(matrix: sparse.csr_array, precision: float) -> np.ndarray:
    """Slower, but accurate for columns far from zero. Each is judged by its spread, which no centring changes."""
    count = matrix.shape[0]
    triangle = np.zeros((0, matrix.shape[1]))
    for start in range(0, count, _ROWS_AT_ONCE):
        stacked = np.vstack([triangle, matrix[start : start + _ROWS_AT_ONCE].toarray()])
        triangle = linalg.qr(stacked, mode="r")[0][: matrix.shape[1]]
    squares = (triangle**2).sum(axis=0)
    least = np.maximum(_ALIASED * (squares - matrix.sum(axis=0) ** 2 / count), precision * squares)
    kept = []
    for column, left in enumerate(triangle.T):
        if left @ left > least[column]:
            kept.append(column)
            triangle[:, column + 1 :] -= np.outer(left, left @ triangle[:, column + 1 :]) / (left @ left)
    return np.array(kept, int)


def least_squares(matrix: sparse.csr_array, target: np.ndarray) -> np.ndarray:
    gram, scale = _unit_gram(matrix)
    return scale * linalg.lstsq(gram, scale * (matrix.T @ target))[0] if len(gram) else scale


def combination(matrix: sparse.csr_array, targets: sparse.csr_array) -> np.ndarray | None:
    """The weights that make each column of the targets from those of the matrix. None if there are none."""
    gram, scale = _unit_gram(matrix)
    weights = scale[:, None] * linalg.lstsq(gram, scale[:, None] * (matrix.T @ targets).toarray())[0]
    sizes = largest(targets)
    weights[np.abs(weights) * largest(matrix)[:, None] < _TRACE * sizes] = 0
    return weights if (largest(matrix @ sparse.csr_array(weights) - targets) <= _EXACT * sizes).all() else None


def largest(matrix: sparse.csr_array) -> np.ndarray:
    """The largest size of a value in each column."""
    return abs(matrix).max(axis=0).toarray()


def null_space(fixed: sparse.csr_array, rows: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A direction for each column left out, scaled so that the column's largest value counts as 1."""
    dropped = np.setdiff1d(np.arange(fixed.shape[1]), kept)
    directions = np.zeros((fixed.shape[1], len(dropped)))
    seen = fixed[rows]
    for direction, column in zip(directions.T, dropped, strict=True):
        direction[column] = 1
        target = seen @ direction
        if target.any():
            direction[kept] = -least_squares(seen[:, kept], target)
        direction /= abs(fixed[:, [column]]).max() or 1.0
    return directions


def unfounded(fixed: sparse.csr_array, blind: np.ndarray) -> np.ndarray:
    """The rows whose predictor depends on coefficients that were left out."""
    return (np.abs(fixed @ blind) > _UNSEEN).any(axis=1)


def _unit_gram(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    gram = (matrix.T @ matrix).toarray()
    scale = 1 / np.sqrt(np.diag(gram).clip(1e-300))
    return gram * scale * scale[:, None], scale
