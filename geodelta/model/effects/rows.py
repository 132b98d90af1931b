"""Tows, or places to predict at, as effects see them: each has a position, a step of time and covariates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geodelta.laplace.problem import padded
from geodelta.model.effects.covariates import numbers

_CORNERS = 3  # the most entries that a field has in a row of its design


@dataclass(frozen=True, eq=False)
class Points:
    """Some rows of a table, located on the mesh."""

    rows: np.ndarray
    positions: np.ndarray
    interpolation: sparse.csr_array

    def covariance(self, one: sparse.csr_array, block: np.ndarray, other: sparse.csr_array) -> np.ndarray:
        """The diagonal of one × block × otherᵀ: the covariance of two effects at each point, given their elements'."""
        if other.nnz > one.nnz:
            return self.covariance(other, block.T, one)
        if one.nnz > _CORNERS * len(self.rows):  # as for a smoother, where pairs of entries would fill the memory
            return one.multiply(other @ block.T).sum(axis=1)
        plain_fields = one is self.interpolation and other is self.interpolation
        return (self._own_products if plain_fields else _products(one, other)) @ block.ravel()

    @cached_property
    def vertices(self) -> np.ndarray:
        """The vertex that has the most weight at each point."""
        columns, weights = padded(self.interpolation)
        return columns[np.arange(len(columns)), weights.argmax(axis=1)]

    @cached_property
    def along_mesh(self) -> np.ndarray:
        """An order of the points that keeps those of a vertex together, whatever their order in the table."""
        return np.lexsort((*self.positions.T, self.vertices))

    @cached_property
    def _own_products(self) -> sparse.csr_array:
        return _products(self.interpolation, self.interpolation)


@dataclass(frozen=True, eq=False)
class Covariates:
    """Distinct rows of covariates. Several steps of time share one table, as evaluating a formula has a fixed cost."""

    frame: pd.DataFrame
    source: str
    evaluated: dict[Callable[..., Any], Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Rows:
    """``steps`` has each row's step on the time axis, and ``kinds`` its row among the ``covariates``."""

    points: Points
    steps: np.ndarray
    covariates: Covariates
    kinds: np.ndarray

    def __len__(self) -> int:
        return len(self.kinds)

    def evaluate(self, function: Callable[[pd.DataFrame, str], Any]) -> Any:
        """Each row's row of ``function(frame, source)``, which is called only once for a table of covariates."""
        table = self.covariates
        if function not in table.evaluated:
            table.evaluated[function] = function(table.frame, table.source)
        return table.evaluated[function][self.kinds]

    def numbers(self, column: str) -> np.ndarray:
        """Each row's value of a covariate that must be finite numbers."""
        return numbers(self.covariates.frame, column, self.covariates.source)[self.kinds]


def indicators(elements: np.ndarray, count: int) -> sparse.csr_array:
    """The design in which each row takes one of so many elements, or none where it has −1."""
    rows = np.flatnonzero(elements >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, elements[rows])), shape=(len(elements), count))


def _products(one: sparse.csr_array, other: sparse.csr_array) -> sparse.csr_array:
    """The Kronecker product of each row of one with the same row of the other."""
    first, first_weights = padded(one)
    second, second_weights = padded(other)
    columns = first[:, :, None] * other.shape[1] + second[:, None, :]
    products = first_weights[:, :, None] * second_weights[:, None, :]
    starts = np.arange(len(first) + 1) * first.shape[1] * second.shape[1]
    shape = (len(first), one.shape[1] * other.shape[1])
    return sparse.csr_array((products.ravel(), columns.ravel(), starts), shape=shape)
