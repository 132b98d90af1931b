"""The Laplace approximation L(θ) = f(û, θ) + ½ log det H, with its gradient and an approximate Hessian.

Nothing is differentiated through a factorisation. With Z = H⁻¹ held constant, s(u, θ) = ½ tr(Z H) has the same first
derivatives as ½ log det H. Then, with a = H⁻¹∇ᵤs and C = ∂²f/∂u∂θ, the gradient is ∂f/∂θ + ∂s/∂θ − Cᵀa.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geodelta._threads import unlocked_property
from geodelta.laplace import likelihood
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.joint import Joint, Point
from geodelta.laplace.parameters import Values, pick
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term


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

    @unlocked_property
    def rounding(self) -> float:
        """What single precision may have added to the value."""
        return self.joint.rounding(self.mode, self.factor) if self.factor.dtype == np.float32 else 0.0

    @unlocked_property
    def inverse(self) -> np.ndarray:
        """Z, in the plan's slots."""
        return self.factor.selected_inverse()

    @unlocked_property
    def skew(self) -> np.ndarray:
        """a: to first order, the mean of the unknowns is their mode less this."""
        return self.factor.solve(self._pull)

    @unlocked_property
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

    @unlocked_property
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

    @unlocked_property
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

    @unlocked_property
    def prior_information(self) -> np.ndarray:
        """½ tr(Q⁻¹ ∂Q/∂θᵢ Q⁻¹ ∂Q/∂θⱼ): what the unknowns would say of the parameters, if they were seen."""
        information = np.zeros((len(self.problem.parameters),) * 2)
        for term, prior in zip(self.problem.terms, self.joint.priors, strict=True):
            information[np.ix_(self._places(term), self._places(term))] += prior.information()
        return information

    def nearby(self, step: np.ndarray) -> "Expansion":
        """The expansion after a very short step in the parameters, but with Z as it is here. It has no value."""
        joint = Joint(self.problem, dict(zip(self.problem.parameters, self.joint.theta + step, strict=True)))
        near = Expansion(joint, joint.at(self.mode.unknowns - self.factor.solve(self.cross @ step)), self.factor)
        near.inverse = self.inverse
        near.skew = self.skew + self.factor.solve(near._pull - joint.hessian_times(near.mode, self.skew))
        return near

    @property
    def _pull(self) -> np.ndarray:
        """∇ᵤs, and the gradient that a mode found only roughly still has."""
        return self.problem.design.T @ self._sensitivities.s_by_predictor.ravel() + self.mode.gradient

    @unlocked_property
    def _sensitivities(self) -> likelihood.Sensitivities:
        covariance = self.problem.predictor_covariance(self.inverse)
        derive = likelihood.sensitivities(self.problem.log_density)
        found = derive(self.joint.dispersion, self.mode.predictors, self.problem.data, covariance)
        found = found._replace(value_by_dispersion=found.value_by_dispersion - self.joint.base_by_dispersion)
        return likelihood.weighted(found, self.problem.weights)

    @unlocked_property
    def _prior_slopes(self) -> dict[Term, np.ndarray]:
        pairs = zip(self.problem.terms, self.joint.priors, strict=True)
        return {term: prior.slopes_times(self.mode.unknowns[self.problem.index[term]]) for term, prior in pairs}

    @unlocked_property
    def _weighted_fixed(self) -> sparse.csr_array:
        blocks = self.mode.observations.hessian
        steps = np.arange(len(blocks) + 1)
        return sparse.bsr_array((blocks, steps[:-1], steps)).tocsr() @ self.problem.fixed

    @property
    def _first_of_terms(self) -> int:
        return len(self.problem.coefficients) + len(self.problem.dispersion)

    def _places(self, term: Term) -> np.ndarray:
        return np.array([self.problem.parameters.index(parameter) for parameter in term.parameters])
