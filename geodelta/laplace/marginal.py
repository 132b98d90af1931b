"""The Laplace approximation L(θ) = f(û, θ) + ½ log det H, with its gradient and an approximate Hessian.

Nothing is differentiated through a factorisation. With Z = H⁻¹ held constant, s(u, θ) = ½ tr(Z H) has the same first
derivatives as ½ log det H. Then, with a = H⁻¹∇ᵤs and C = ∂²f/∂u∂θ, the gradient is ∂f/∂θ + ∂s/∂θ − Cᵀa.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geodelta.laplace import likelihood
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.hessian import Measured, hessian
from geodelta.laplace.joint import Joint, Point
from geodelta.laplace.mode import ModeFinder, NoModeError
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term

ACCURATE = 1e-10  # the mode's tolerance where results are read; the descent's rougher ones leave errors in the value
_HEAVY = 1e9  # operations in a factorisation, below which single precision saves less than checking it costs
_MOST_ROUNDING = 0.5  # of the value, beyond which single precision would misdirect the steps
_FIT_TO_DIFFERENCE = 0.05  # the same for the Hessian, which needs the small changes in the gradient


@dataclass(eq=False)
class Expansion:
    """A problem's Gaussian approximation at its mode. Vectors and matrices follow ``problem.parameters``."""

    joint: Joint
    mode: Point
    factor: Factor

    @property
    def problem(self) -> Problem:
        return self.joint.problem

    @property
    def value(self) -> float:
        return float(self.mode.value + self.factor.log_determinant / 2)

    @cached_property
    def rounding(self) -> float:
        """What single precision may have added to the value."""
        return self.joint.rounding(self.mode, self.factor) if self.factor.dtype == np.float32 else 0.0

    @cached_property
    def inverse(self) -> np.ndarray:
        """Z, in the plan's slots."""
        return self.factor.selected_inverse()

    @cached_property
    def skew(self) -> np.ndarray:
        """a: to first order, the mean of the unknowns is their mode less this."""
        pull = self.problem.design.T @ self._sensitivities.s_by_predictor.ravel()
        return self.factor.solve(pull + self.mode.gradient)  # the last term mends what the mode still lacks

    @cached_property
    def gradient(self) -> np.ndarray:
        problem = self.problem
        by = self._sensitivities
        observations = self.mode.observations
        shift = (problem.design @ self.skew).reshape(problem.offset.shape)
        by_predictor = observations.gradient + by.s_by_predictor - np.einsum("nij,nj->ni", observations.hessian, shift)
        by_dispersion = (by.value_by_dispersion + by.s_by_dispersion).sum(axis=0)
        by_dispersion -= np.einsum("nij,ni->j", by.gradient_by_dispersion, shift)
        gradient = np.zeros(len(problem.parameters))
        gradient[: self._first_of_terms] = np.concatenate([problem.fixed.T @ by_predictor.ravel(), by_dispersion])
        for term, prior, slots in zip(problem.terms, self.joint.priors, problem.prior_slots, strict=True):
            centre = (self.mode.unknowns / 2 - self.skew)[problem.index[term]]
            quadratic = np.tensordot(self._prior_slopes[term], centre)
            gradient[self._places(term)] += prior.trace_gradient(self.inverse[slots]) + quadratic
        return gradient

    @cached_property
    def cross(self) -> sparse.csr_array:
        """C, so that the mode moves with the parameters as dû/dθ = −H⁻¹C."""
        problem = self.problem
        start = len(problem.coefficients)
        rest = np.zeros((problem.size, len(problem.parameters) - start))
        by_dispersion = self._sensitivities.gradient_by_dispersion.reshape(problem.offset.size, len(problem.dispersion))
        rest[:, : len(problem.dispersion)] = problem.design.T @ by_dispersion
        for term, slopes in self._prior_slopes.items():
            rest[problem.index[term][..., None], self._places(term) - start] = np.moveaxis(slopes, 0, -1)
        return sparse.hstack([problem.design.T @ self._weighted_fixed, sparse.csr_array(rest)], format="csr")

    def mode_at(self, values: Values) -> np.ndarray | None:
        """The mode at other parameter values, to first order. None if C is not at hand, as it would cost too much."""
        if "cross" not in vars(self):
            return None
        return self.mode.unknowns - self.factor.solve(
            self.cross @ (pick(values, self.problem.parameters) - self.joint.theta)
        )

    @cached_property
    def curvature(self) -> np.ndarray:
        """A cheap Hessian: f's Schur complement for the coefficients, and the average information for the terms."""
        problem = self.problem
        scores = self._sensitivities.value_by_dispersion
        if problem.weights is not None:  # information grows with a weight, and not with its square
            scores = scores / np.sqrt(problem.weights)[:, None]
        count = len(problem.coefficients)
        first = self._first_of_terms
        explained = self.factor.quadratic(self.cross)
        curvature = np.zeros_like(explained)
        curvature[:count, :count] = (problem.fixed.T @ self._weighted_fixed).toarray() - explained[:count, :count]
        curvature[count:first, count:first] = scores.T @ scores
        curvature[first:, first:] = -explained[first:, first:] / 2
        for (term, slopes), prior in zip(self._prior_slopes.items(), self.joint.priors, strict=True):
            places = self._places(term)
            curvature[np.ix_(places, places)] += np.tensordot(slopes, prior.solve(slopes), ((1, 2), (1, 2))) / 2
        return curvature

    @cached_property
    def _sensitivities(self) -> likelihood.Sensitivities:
        covariance = self.problem.predictor_covariance(self.inverse)
        derive = likelihood.sensitivities(self.problem.log_density)
        found = derive(self.joint.dispersion, self.mode.predictors, self.problem.data, covariance)
        found = found._replace(value_by_dispersion=found.value_by_dispersion - self.joint.base_by_dispersion)
        return likelihood.weighted(found, self.problem.weights)

    @cached_property
    def _prior_slopes(self) -> dict[Term, np.ndarray]:
        pairs = zip(self.problem.terms, self.joint.priors, strict=True)
        return {term: prior.slopes_times(self.mode.unknowns[self.problem.index[term]]) for term, prior in pairs}

    @cached_property
    def _weighted_fixed(self) -> sparse.csr_array:
        blocks = self.mode.observations.hessian
        steps = np.arange(len(blocks) + 1)
        return sparse.bsr_array((blocks, steps[:-1], steps)).tocsr() @ self.problem.fixed

    @property
    def _first_of_terms(self) -> int:
        return len(self.problem.coefficients) + len(self.problem.dispersion)

    def _places(self, term: Term) -> np.ndarray:
        return np.array([self.problem.parameters.index(parameter) for parameter in term.parameters])


class Marginal:
    """L(θ) for one problem. Each evaluation starts from the one before, and replaces it.

    One that is ``hasty`` factorises in single precision, at half the cost, until it has measured its Hessian or finds
    the rounding too large. The last steps, and so all results, are in double precision.
    """

    expansion: Expansion

    def __init__(
        self, problem: Problem, start: Mapping[Term, np.ndarray] | None = None, *, hasty: bool = False
    ) -> None:
        self._hasty = hasty
        self.problem = problem
        self.parameters = problem.parameters
        self.terms = problem.terms
        unknowns = np.zeros(problem.size)
        for term in problem.terms:
            unknowns[problem.index[term]] = (start or {}).get(term, 0.0)
        self._finder = ModeFinder(unknowns)

    def move(self, values: Values, tolerance: float = ACCURATE) -> Expansion:
        """Expand at new parameter values, or raise NoModeError."""
        guess = self.expansion.mode_at(values) if hasattr(self, "expansion") else None
        hasty = self._hasty and tolerance > ACCURATE and self.problem.plan.operations > _HEAVY
        if hasty:
            with suppress(NoModeError):
                if self._expand(values, tolerance, guess, np.float32).rounding < _MOST_ROUNDING:
                    return self.expansion
        self._expand(values, tolerance, guess, np.float64)
        if hasty:
            self._hasty = False
        return self.expansion

    def hessian(self, theta: np.ndarray, estimated: np.ndarray) -> np.ndarray:
        """At the last move, which was to ``theta``. The marginal is left near there."""
        cheap = self.expansion.curvature
        rounding = self.expansion.rounding
        self._hasty = False

        def measured(precision: type) -> Measured:
            gradient = self.expansion.gradient

            def change(values: Values, tolerance: float) -> np.ndarray:
                return self._expand(values, tolerance, None, precision).gradient - gradient

            return hessian(self.problem, theta, estimated, cheap, change, rough=precision is np.float32)

        if 0 < rounding < _FIT_TO_DIFFERENCE:
            with suppress(NoModeError):
                if (found := measured(np.float32)).is_symmetric:
                    return found.matrix
        if rounding:
            self.move(dict(zip(self.parameters, theta, strict=True)))
        return measured(np.float64).matrix

    def reach(self, step: np.ndarray) -> float:
        """The most that a step in the parameters changes any predictor through the coefficients."""
        return np.abs(self.problem.fixed @ step[: len(self.problem.coefficients)]).max(initial=0.0)

    def without(self, scales: Collection[Parameter]) -> "Marginal":
        """The marginal that lacks the terms with these scales. This one frees its factor until it next moves."""
        self.release()
        return Marginal(self.problem.without(scales), self.modes, hasty=self._hasty)

    def release(self) -> None:
        """Free the memory of the last expansion, and keep only its mode."""
        vars(self).pop("expansion", None)
        self._finder.factor = None

    @property
    def modes(self) -> dict[Term, np.ndarray]:
        return {term: self._finder.mode[index] for term, index in self.problem.index.items()}

    def _expand(self, values: Values, tolerance: float, guess: np.ndarray | None, precision: type) -> Expansion:
        vars(self).pop("expansion", None)  # frees its factor
        self._finder.precision = precision
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                joint = Joint(self.problem, values)
                mode = self._finder.find(joint, tolerance, guess)
        except np.linalg.LinAlgError as error:
            raise NoModeError("the precision of the random effects is not positive definite") from error
        assert self._finder.factor
        self.expansion = Expansion(joint, mode, self._finder.factor)
        return self.expansion
