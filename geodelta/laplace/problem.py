"""A latent Gaussian model: observations whose predictors are linear in coefficients and in Gaussian terms."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta.laplace.likelihood import LogBase, LogDensity
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.plan import Plan
from geodelta.laplace.terms import Prior, Term

_NARROW = 3  # entries in a row of a design: with more, listing every pair of them costs more than a dense product


class Loading(NamedTuple):
    """How a term enters one predictor. ``design`` has a row an observation, and a column an element of its period."""

    term: Term
    predictor: int
    design: sparse.csr_array

    @property
    def is_dense(self) -> bool:
        """Whether all periods share the term, and each observation has most of its many elements."""
        rows, columns = self.design.shape
        return self.term.shape[0] == 1 and self.design.nnz > rows * max(_NARROW, columns / 2)


def padded(design: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The columns and values of each row's entries. Rows with fewer repeat their first column, with no weight.

    >>> padded(sparse.csr_array([[0, 2, 3], [0, 0, 4]]))
    (array([[1, 2],
           [2, 2]]), array([[2., 3.],
           [4., 0.]]))
    """
    counts = np.diff(design.indptr)
    stored = np.arange(counts.max(initial=0)) < counts[:, None]
    columns = np.zeros(stored.shape, np.int64)
    values = np.zeros(stored.shape)
    columns[stored] = design.indices
    values[stored] = design.data
    return np.where(stored, columns, columns[:, :1]), values


@dataclass(frozen=True, eq=False)
class Problem:
    """Observations with predictors η = offset + Xβ + Au, and the layout of the unknowns u.

    ``offset`` has a row an observation and a column a predictor; ``fixed`` (X) has a row for each of its elements.
    A parameter takes its prior and any fixed value from its entry in ``table``, if it has one.
    An observation's log density is ``log_density`` plus any ``log_base``, times its entry in any ``weights``, which
    are above zero.
    """

    log_density: LogDensity
    data: np.ndarray
    periods: np.ndarray
    offset: np.ndarray
    fixed: sparse.csr_array
    coefficients: tuple[Parameter, ...]
    dispersion: tuple[Parameter, ...]
    loadings: tuple[Loading, ...]
    table: Sequence[Parameter] = ()
    weights: np.ndarray | None = None
    log_base: LogBase | None = None

    def without(self, scales: Collection[Parameter]) -> "Problem":
        """The problem that lacks the terms with these scales."""
        kept = tuple(loading for loading in self.loadings if loading.term.scale not in scales)
        return self if len(kept) == len(self.loadings) else replace(self, loadings=kept)

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The values that the first datum takes, and each observation's place among them."""
        return np.unique(self.data[:, 0], return_inverse=True)

    @cached_property
    def terms(self) -> list[Term]:
        return [loading.term for loading in self.loadings]

    @cached_property
    def parameters(self) -> list[Parameter]:
        of_terms = [parameter for term in self.terms for parameter in term.parameters]
        entries = {each: each for each in self.table}
        return [entries.get(each, each) for each in dict.fromkeys([*self.coefficients, *self.dispersion, *of_terms])]

    @cached_property
    def size(self) -> int:
        return sum(term.shape[0] * term.shape[1] for term in self.terms)

    @cached_property
    def index(self) -> dict[Term, np.ndarray]:
        """Where each term lies among the unknowns: period after period, then the terms that all periods share."""
        block = sum(term.shape[1] for term in self._varying)
        index = {}
        start = 0
        for term in self._varying:
            index[term] = start + block * np.arange(term.shape[0])[:, None] + np.arange(term.shape[1])
            start += term.shape[1]
        start *= self._period_count
        for term in self.terms:
            if term not in index:
                index[term] = start + np.arange(term.shape[1])[None]
                start += term.shape[1]
        return index

    def unknowns(self, term: Term, period: int | np.ndarray) -> np.ndarray:
        """The first of a term's unknowns in a period. The rest follow it."""
        return self.index[term][np.minimum(period, term.shape[0] - 1), 0]

    @cached_property
    def design(self) -> sparse.csr_array:
        """A, with a row for each element of ``offset``."""
        columns, weights, predictors = self._side_by_side(self.loadings)
        rows = np.arange(self.offset.size).reshape(self.offset.shape)[:, predictors]
        return sparse.csr_array((weights.ravel(), (rows.ravel(), columns.ravel())), shape=(self.offset.size, self.size))

    @cached_property
    def plan(self) -> Plan:
        entries = [self._observed_pairs(), *map(self._prior_entries, self.terms), *self._neighbour_entries()]
        entries.append(self._dense_pairs)
        rows, columns = (np.concatenate([entry[side].ravel() for entry in entries]) for side in (0, 1))
        positions = np.concatenate([np.empty((0, 2)), *(term.within.basis.positions for term in self._varying)])
        return Plan(rows, columns, self.size, self._period_count, positions)

    @cached_property
    def prior_slots(self) -> list[np.ndarray]:
        """For each term, the slot of every pair of an entry across periods and an entry within."""
        return [self.plan.slots(*self._prior_entries(term)) for term in self.terms]

    def hessian(self, priors: Sequence[Prior], curvature: np.ndarray) -> np.ndarray:
        """The stored entries of H = Q + AᵀWA, given each observation's W."""
        values = self._spread.T @ curvature.ravel() / self.plan.multiplicity
        if self._dense.size:
            weighted = (curvature @ self._dense).reshape(self.offset.size, -1)
            values[self._dense_slots] += (self.design.T @ weighted)[self._met]
        for prior, slots in zip(priors, self.prior_slots, strict=True):
            values[slots] += np.outer(prior.across.entries, prior.within.entries)  # mirror images write one slot once
        return values

    def predictor_covariance(self, inverse: np.ndarray) -> np.ndarray:
        """The covariance of each observation's predictors, given the stored entries of H⁻¹."""
        count = self.offset.shape[1]
        lopsided = (self._spread @ inverse).reshape(-1, count, count)
        if self._dense.size:
            columns = np.zeros((self.size, len(self._dense_unknowns)))
            columns[self._met] = 2 * inverse[self._dense_slots]  # for each pair and its mirror image ...
            columns[self._dense_unknowns] /= 2  # ... which among these is listed too
            lopsided += (self.design @ columns).reshape(self._dense.shape) @ self._dense.mT
        return (lopsided + lopsided.mT) / 2

    @cached_property
    def _varying(self) -> list[Term]:
        return [term for term in self.terms if term.shape[0] > 1]

    @cached_property
    def _period_count(self) -> int:
        return max((term.shape[0] for term in self.terms), default=1)

    @cached_property
    def _loaded(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The loadings whose entries are paired one by one."""
        return self._side_by_side([loading for loading in self.loadings if not loading.is_dense])

    @cached_property
    def _dense_unknowns(self) -> np.ndarray:
        own = [self.index[loading.term][0] for loading in self.loadings if loading.is_dense]
        return np.concatenate([np.empty(0, int), *own])

    @cached_property
    def _dense(self) -> np.ndarray:
        """The columns of A that dense loadings have, by observation, predictor and unknown."""
        return self.design[:, self._dense_unknowns].toarray().reshape(*self.offset.shape, len(self._dense_unknowns))

    @cached_property
    def _met(self) -> np.ndarray:
        """The unknowns that some observation has, and so pairs with those of the dense loadings."""
        return np.union1d(self._loaded[0], self._dense_unknowns) if len(self._dense_unknowns) else np.empty(0, int)

    @property
    def _dense_pairs(self) -> list[np.ndarray]:
        return list(np.broadcast_arrays(self._met[:, None], self._dense_unknowns))

    @cached_property
    def _dense_slots(self) -> np.ndarray:
        return self.plan.slots(*self._dense_pairs)

    def _side_by_side(self, loadings: Sequence[Loading]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each observation's unknowns and weights, and each column's predictor."""
        columns = [np.empty((len(self.data), 0), int)]
        weights = [np.empty((len(self.data), 0))]
        predictors = []
        for term, predictor, design in loadings:
            elements, values = padded(design)
            columns.append(self.unknowns(term, self.periods)[:, None] + elements)
            weights.append(values)
            predictors += [predictor] * elements.shape[1]
        return np.hstack(columns), np.hstack(weights), np.array(predictors, int)

    def _observed_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        columns = self._loaded[0]
        first, second = np.triu_indices(columns.shape[1])
        return columns[:, first], columns[:, second]

    @cached_property
    def _spread(self) -> sparse.csr_array:
        """The matrix that takes stored entries Z to each observation's block of A Z Aᵀ, up to symmetry."""
        _, weights, predictors = self._loaded
        first, second = np.triu_indices(len(predictors))
        count = self.offset.shape[1]
        rows = count**2 * np.arange(len(weights))[:, None] + count * predictors[first] + predictors[second]
        products = weights[:, first] * weights[:, second] * (2.0 - (first == second))
        slots = self.plan.slots(*self._observed_pairs())
        shape = (len(weights) * count**2, len(self.plan.multiplicity))
        return sparse.csr_array((products.ravel(), (rows.ravel(), slots.ravel())), shape=shape)

    def _prior_entries(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        index = self.index[term]
        across = term.across.basis
        within = term.within.basis
        return index[across.rows][:, within.rows], index[across.columns][:, within.columns]

    def _neighbour_entries(self) -> list[list[np.ndarray]]:
        return [
            list(np.broadcast_arrays(self.index[one][:, one.neighbours[0]], self.index[other][:, one.neighbours[1]]))
            for one, other in combinations_with_replacement(self.terms, 2)
            if one.neighbours is not None and one.neighbours is other.neighbours
        ]
