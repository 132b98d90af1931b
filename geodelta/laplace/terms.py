"""Gaussian terms of a latent model, each with precision R ⊗ Q: one structure across periods, and one within."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import jax
import numpy as np
from scipy import sparse

from geodelta._jax import compiled
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.plan import Plan


class Basis:
    """Fixed symmetric matrices whose weighted sums are precision matrices. ``positions`` places their rows."""

    def __init__(self, matrices: Sequence[sparse.sparray], positions: np.ndarray | None = None) -> None:
        self.size = matrices[0].shape[0]
        self.positions = np.arange(self.size).repeat(2).reshape(-1, 2) if positions is None else positions
        self._pattern = sparse.csr_array(sum(abs(matrix) for matrix in matrices)).sorted_indices()
        self.rows, self.columns = self._pattern.tocoo().coords
        self.entries = np.array([sparse.csr_array(matrix)[self.rows, self.columns] for matrix in matrices])

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.rows, self.columns, self.size, 1, self.positions)

    @cached_property
    def slots(self) -> np.ndarray:
        return self.plan.slots(self.rows, self.columns)

    def matrix(self, entries: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((entries, self._pattern.indices, self._pattern.indptr), shape=self._pattern.shape)


@dataclass(frozen=True)
class Structure:
    """The matrix Σ wₘ(θ) Mₘ, where ``weights`` is a JAX function of the vector of ``parameters``."""

    basis: Basis
    weights: Callable[[jax.Array], jax.Array]
    parameters: tuple[Parameter, ...] = ()


class Precision:
    """A structure at given parameter values."""

    def __init__(self, structure: Structure, values: Values) -> None:
        self.basis = structure.basis
        weights, jacobian = _with_jacobian(structure.weights)(pick(values, structure.parameters))
        self.entries = weights @ self.basis.entries
        self.slopes = jacobian.T @ self.basis.entries  # a row a parameter
        self.matrix = self.basis.matrix(self.entries)
        stored = np.empty(len(self.basis.plan.multiplicity))
        stored[self.basis.slots] = self.entries
        self.factor = Factor(self.basis.plan, stored)

    @cached_property
    def inverse_entries(self) -> np.ndarray:
        return self.factor.selected_inverse()[self.basis.slots]

    def traces(self) -> tuple[np.ndarray, np.ndarray]:
        """tr(Aᵢ) and tr(AᵢAⱼ), where Aᵢ is the matrix's inverse times its derivative in a parameter."""
        changes = [self.factor.solve(self.basis.matrix(slope).toarray()) for slope in self.slopes]
        products = [np.sum(one * other.T) for one in changes for other in changes]
        return np.array([np.trace(each) for each in changes]), np.reshape(products, (len(changes),) * 2)


@cache
def _with_jacobian(weights: Callable[[jax.Array], jax.Array]) -> Callable[[np.ndarray], Any]:
    return compiled(lambda theta: (weights(theta), jax.jacfwd(weights)(theta)))


@dataclass(frozen=True, eq=False)
class Term:
    """A matrix of Gaussian unknowns, with a row a period or a single row that all periods share.

    ``neighbours`` are the pairs of elements that one prediction may combine. Terms that hold the same object
    lie on the same nodes, and their covariances on those pairs are kept.
    """

    scale: Parameter
    across: Structure
    within: Structure
    neighbours: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.across.basis.size, self.within.basis.size

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.across.parameters, *self.within.parameters)

    def in_period(self, values: np.ndarray, period: int) -> np.ndarray:
        """The row, of an array with the term's rows, that serves a period."""
        return values[period if self.shape[0] > 1 else 0]


@dataclass(frozen=True)
class Prior:
    """A term's distribution at given parameter values. Its methods take the unknowns in the term's shape."""

    across: Precision
    within: Precision

    @property
    def log_determinant(self) -> float:
        return (
            self.within.basis.size * self.across.factor.log_determinant
            + self.across.basis.size * self.within.factor.log_determinant
        )

    def times(self, unknowns: np.ndarray) -> np.ndarray:
        return _sandwich(self.across.matrix, unknowns, self.within.matrix)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The covariance times each of a stack of arrays."""
        count, periods, size = right.shape
        within = self.within.factor.solve(right.reshape(-1, size).T).T.reshape(count, periods, size)
        across = self.across.factor.solve(within.swapaxes(0, 1).reshape(periods, -1))
        return across.reshape(periods, count, size).swapaxes(0, 1)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        normals = rng.standard_normal((self.within.basis.size, self.across.basis.size))
        return self.across.factor.sample(self.within.factor.sample(normals).T)

    def slopes_times(self, unknowns: np.ndarray) -> np.ndarray:
        """(∂Q/∂θ) u for each of the term's parameters."""
        pairs = [(self.across.basis.matrix(slope), self.within.matrix) for slope in self.across.slopes]
        pairs += [(self.across.matrix, self.within.basis.matrix(slope)) for slope in self.within.slopes]
        return np.array([_sandwich(across, unknowns, within) for across, within in pairs])

    def changes_times(self, moves: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        """Σ δθ (∂Q/∂θ) u, for moves δθ of the term's parameters and unknowns u that pair up along their last axes."""
        count = len(self.across.slopes)

        def changed(own: Precision, shifts: np.ndarray, columns: np.ndarray) -> np.ndarray:
            total = np.zeros(columns.shape)
            for slope, shift in zip(own.slopes, shifts, strict=True):
                total += _along_first(own.basis.matrix(slope), columns) * shift
            return total

        turned = np.ascontiguousarray(unknowns.swapaxes(0, 1))
        by_across = changed(self.across, moves[:count], _along_first(self.within.matrix, turned).swapaxes(0, 1))
        return by_across + _along_first(self.across.matrix, changed(self.within, moves[count:], turned).swapaxes(0, 1))

    def information(self) -> np.ndarray:
        """½ tr(Q⁻¹ ∂Q/∂θᵢ Q⁻¹ ∂Q/∂θⱼ) for each pair of the term's parameters."""
        across, across_pairs = self.across.traces()
        within, within_pairs = self.within.traces()
        mixed = np.outer(across, within)
        blocks = [[self.within.basis.size * across_pairs, mixed], [mixed.T, self.across.basis.size * within_pairs]]
        return np.block(blocks) / 2

    def trace_gradient(self, covariance: np.ndarray) -> np.ndarray:
        """½ tr[(Z − Q⁻¹) ∂Q/∂θ] for each parameter, given Z at each pair of an entry across and an entry within."""
        by_across = covariance @ self.within.entries - self.within.basis.size * self.across.inverse_entries
        by_within = self.across.entries @ covariance - self.across.basis.size * self.within.inverse_entries
        return np.concatenate([self.across.slopes @ by_across, self.within.slopes @ by_within]) / 2


def _sandwich(across: sparse.csr_array, unknowns: np.ndarray, within: sparse.csr_array) -> np.ndarray:
    return across @ (within @ unknowns.T).T


def _along_first(matrix: sparse.csr_array, array: np.ndarray) -> np.ndarray:
    return (matrix @ array.reshape(len(array), -1)).reshape(array.shape)


def priors(terms: Sequence[Term], values: Values) -> list[Prior]:
    """Each term's prior. A structure that several terms share is factorised once."""
    structures = dict.fromkeys(structure for term in terms for structure in (term.across, term.within))
    precisions = {structure: Precision(structure, values) for structure in structures}
    return [Prior(precisions[term.across], precisions[term.within]) for term in terms]
