"""What a fit knows about its unknowns and parameters, and about any quantity derived from them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta.laplace.expansion import Expansion
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term

UNBOUNDED = 20.0  # a standard error, on the predictor's scale, that means the data set no limit


class Slope(NamedTuple):
    """The gradient of some derived quantities in one period of a term: a row an element, a column a quantity."""

    term: Term
    period: int
    quantities: np.ndarray
    gradient: np.ndarray


class Posterior:
    """The Gaussian approximation at an estimate. A marginal that is not yet expanded there is, when first needed."""

    def __init__(self, estimate: Estimate, marginals: Sequence[Marginal]) -> None:
        self.estimate = estimate
        self._marginals = list(marginals)
        self._problems = [marginal.problem for marginal in marginals]
        self.place = {parameter: number for number, parameter in enumerate(estimate.parameters)}
        self.modes = {term: mode for marginal in marginals for term, mode in marginal.modes.items()}
        self._home = {term: number for number, marginal in enumerate(marginals) for term in marginal.problem.terms}
        self._solved: dict[Term, tuple[int, np.ndarray]] = {}

    def release(self) -> None:
        """Free the factors and all that was planned for them. They are made again when next needed."""
        self._marginals = [Marginal(replace(each.problem), self.modes) for each in self._marginals]
        self._problems = [marginal.problem for marginal in self._marginals]
        self._solved.clear()
        for name in ("expansions", "responses"):
            vars(self).pop(name, None)

    @cached_property
    def expansions(self) -> list[Expansion]:
        values = self.estimate.values
        return [getattr(each, "expansion", None) or each.move(values) for each in self._marginals]

    @cached_property
    def skews(self) -> dict[Term, np.ndarray]:
        """How far each term's mode lies above its mean, to first order."""
        return self._by_term([each.skew for each in self.expansions])

    @cached_property
    def responses(self) -> dict[Term, np.ndarray]:
        """How each term's mode moves with independent standard normal errors in the parameters; see ``root``."""
        moves = [-each.factor.solve(each.cross.toarray()) @ self.root[self._places(each)] for each in self.expansions]
        return self._by_term(moves)

    @cached_property
    def root(self) -> np.ndarray:
        """A matrix that, times its transpose, is the covariance of the parameters."""
        return self._root_and_axes[0]

    @cached_property
    def _root_and_axes(self) -> tuple[np.ndarray, np.ndarray]:
        scale = np.ones(len(self.place))
        for problem in self._problems:  # coefficients in units of the predictor
            if problem.fixed.nnz:
                largest = abs(problem.fixed).max(axis=0).toarray()
                scale[self._coefficients(problem)] = 1 / np.where(largest > 0, largest, 1)  # a held one may meet no tow
        sizes, axes = np.linalg.eigh(self.estimate.covariance / np.outer(scale, scale))
        scale[[each.fixed is not None for each in self.place]] = 0  # lest rounding move a held value
        return scale[:, None] * axes * np.sqrt(sizes.clip(0)), axes

    @cached_property
    def _bounded(self) -> np.ndarray:
        """The columns of ``root`` that may be drawn.

        Where the data separate, as when a level has no zeros, a coefficient's estimate is at infinity. Its normal
        error is vast and spans both signs, although only one is possible, so draws leave it at the estimate.
        """
        reaches = [
            np.abs(each.fixed @ self.root[self._coefficients(each)]).max(axis=0, initial=0) for each in self._problems
        ]
        return np.max(reaches, axis=0) < UNBOUNDED

    def between(self, one: Term, other: Term, period: int) -> np.ndarray | None:
        """The covariance of two terms' elements in a period, given the parameters. None if they are independent.

        For terms on the same nodes it is read from the selected inverse, and is NaN except between neighbours.
        For any others it is solved for, at the cost of a column for each element of the smaller.
        """
        if self._home[one] != self._home[other]:
            return None
        expansion = self.expansions[self._home[one]]
        rows, columns = (expansion.problem.unknowns(each, period) + np.arange(each.shape[1]) for each in (one, other))
        if one.neighbours is not None and one.neighbours is other.neighbours:
            first, second = one.neighbours
            block = np.full((len(rows), len(columns)), np.nan)
            block[first, second] = expansion.inverse[expansion.problem.plan.slots(rows[first], columns[second])]
            return block
        if len(rows) < len(columns):
            return self._inverse_columns(one, rows)[columns].T
        return self._inverse_columns(other, columns)[rows]

    def _inverse_columns(self, term: Term, unknowns: np.ndarray) -> np.ndarray:
        """H⁻¹ in the columns of one period of a term. The last are kept, so a shared term is solved for once."""
        if term not in self._solved or self._solved[term][0] != unknowns[0]:
            expansion = self.expansions[self._home[term]]
            units = np.zeros((expansion.problem.size, len(unknowns)))
            units[unknowns, np.arange(len(unknowns))] = 1
            self._solved[term] = unknowns[0], expansion.factor.solve(units)
        return self._solved[term][1]

    def covariance(self, slopes: Sequence[Slope], by_parameter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The delta method's two terms: ∇φᵀH⁻¹∇φ and J Cov(θ) Jᵀ, where J = ∂φ/∂θ + ∇φᵀ dû/dθ.

        ``by_parameter`` is ∂φ/∂θ, with a row a parameter and a column a quantity.
        """
        given, total = self.spread(slopes, by_parameter)
        return given, total.T @ self.estimate.covariance @ total

    def spread(self, slopes: Sequence[Slope], by_parameter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first of those terms, and Jᵀ."""
        count = by_parameter.shape[1]
        given = np.zeros((count, count))
        total = by_parameter.copy()
        for number, expansion in enumerate(self.expansions):
            if own := [slope for slope in slopes if self._home[slope.term] == number]:
                both = expansion.factor.quadratic(sparse.hstack([_columns(expansion, own, count), expansion.cross]))
                given += both[:count, :count]
                total[self._places(expansion)] -= both[count:, :count]
        return given, total

    def pulls(self, slopes: Sequence[Slope], by_parameter: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """How far each problem's observations pull on a quantity, and the variance that the model gives each pull.

        There is a quantity for each period, and an observation's is that of its own. With c the covariance of its
        predictors with the quantity, its pull is −cᵀ∇ℓ. At the mode, ∇ℓ has the variance W − WVW.
        """
        count = by_parameter.shape[1]
        with_parameters = self.estimate.covariance @ self.spread(slopes, by_parameter)[1]
        found = []
        for number, expansion in enumerate(self.expansions):
            problem = expansion.problem
            push = -(expansion.cross @ with_parameters[self._places(expansion)])
            if own := [slope for slope in slopes if self._home[slope.term] == number]:
                push += _columns(expansion, own, count).toarray()
            periods = problem.periods.repeat(problem.offset.shape[1])
            reach = _times_own_column(problem.design, expansion.factor.solve(push), periods)
            reach += _times_own_column(problem.fixed, with_parameters[self._coefficients(problem)], periods)
            reach = reach.reshape(problem.offset.shape)
            _, gradient, weight = expansion.mode.observations
            left = weight - weight @ problem.predictor_covariance(expansion.inverse) @ weight
            found.append((-np.einsum("ni,ni->n", reach, gradient), np.einsum("ni,nij,nj->n", reach, left, reach)))
        return found

    def draw(
        self, rng: np.random.Generator, count: int, *, parameters: bool
    ) -> tuple[np.ndarray, dict[Term, np.ndarray]]:
        """Joint draws, along the last axis, of the parameters and each term. The parameters may be held fixed."""
        errors = (self.root * self._bounded) @ rng.standard_normal((len(self.root), count)) * parameters
        unknowns = []
        for each in self.expansions:
            noise = each.factor.sample(rng.standard_normal((each.problem.size, count)))
            if parameters:
                noise -= each.factor.solve(each.cross @ errors[self._places(each)])
            unknowns.append((each.mode.unknowns - each.skew)[:, None] + noise)
        return self.estimate.theta[:, None] + errors, self._by_term(unknowns)

    def mirrored_draws(self, rng: np.random.Generator, pairs: int) -> tuple[np.ndarray, dict[Term, np.ndarray]]:
        """As ``draw``, for quantities that depend on how far the terms spread. Each noise n is used twice, as ±n.

        The parameters also change that spread: if they change the prior's precision by δQ, then n − ½H⁻¹δQn has the
        covariance (H + δQ)⁻¹, to first order.
        """
        by_name = [self.place[each] for each in sorted(self.place, key=lambda each: (each.owner, each.name))]
        axes = self._root_and_axes[1][by_name]  # so that neither the parameters' order nor the axes' signs matter
        normals = self._bounded[:, None] * (axes.T @ rng.standard_normal((len(axes), pairs)))
        errors = self.root @ normals
        effects = {}
        for each in self.expansions:
            problem = each.problem
            noise = each.factor.sample(rng.standard_normal((problem.size, pairs)))
            change = np.empty_like(noise)
            for term, prior in zip(problem.terms, each.joint.priors, strict=True):
                moves = errors[[self.place[parameter] for parameter in term.parameters]]
                change[problem.index[term]] = prior.changes_times(moves, noise[problem.index[term]])
            noise -= each.factor.solve(change) / 2
            for term, index in problem.index.items():
                mean = (each.mode.unknowns - each.skew)[index, None] + self.responses[term] @ normals
                effects[term] = np.concatenate([mean + noise[index], mean - noise[index]], axis=-1)
        return self.estimate.theta[:, None] + np.tile(errors, 2), effects

    def _coefficients(self, problem: Problem) -> list[int]:
        return [self.place[parameter] for parameter in problem.coefficients]

    def _places(self, expansion: Expansion) -> list[int]:
        return [self.place[parameter] for parameter in expansion.problem.parameters]

    def _by_term(self, arrays: Sequence[np.ndarray]) -> dict[Term, np.ndarray]:
        pairs = zip(self._marginals, arrays, strict=True)
        return {term: array[index] for each, array in pairs for term, index in each.problem.index.items()}


def _times_own_column(matrix: sparse.csr_array, vectors: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each row of a matrix times the one of some vectors that is named for it."""
    entries = matrix.tocoo()
    products = entries.data * vectors[entries.col, columns[entries.row]]
    return np.bincount(entries.row, products, matrix.shape[0]).astype(float)


def _columns(expansion: Expansion, slopes: Sequence[Slope], count: int) -> sparse.csr_array:
    entries = []
    for term, period, quantities, gradient in slopes:
        elements, own = np.nonzero(gradient)
        entries.append((gradient[elements, own], expansion.problem.unknowns(term, period) + elements, quantities[own]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(expansion.problem.size, count))
