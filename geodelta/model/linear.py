"""Least squares on sparse columns, whatever their units."""

import numpy as np
from scipy import linalg, sparse

_ALIASED = 1e-11  # of a column's squared length: less than this left over from the other columns is rounding


def independent_columns(matrix: sparse.csr_array) -> np.ndarray:
    """The columns that are not combinations of those before them."""
    left = _unit_gram(matrix)[0]
    kept = []
    for column in range(len(left)):
        if left[column, column] > _ALIASED:
            kept.append(column)
            rest = column + 1 + np.flatnonzero(left[column, column + 1 :])
            left[np.ix_(rest, rest)] -= np.outer(left[rest, column], left[column, rest]) / left[column, column]
    return np.array(kept, int)


def least_squares(matrix: sparse.csr_array, target: np.ndarray) -> np.ndarray:
    gram, scale = _unit_gram(matrix)
    return scale * linalg.lstsq(gram, scale * (matrix.T @ target))[0] if len(gram) else scale


def _unit_gram(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    gram = (matrix.T @ matrix).toarray()
    scale = 1 / np.sqrt(np.diag(gram).clip(1e-300))
    return gram * scale * scale[:, None], scale
