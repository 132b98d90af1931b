"""The Hessian's columns for the variance parameters of a large problem, from one factor and random probes.

Let Hᵢ be the change in H along direction i, the mode's move included. Differencing the gradient with Z = H⁻¹ held fixed
needs no new factor, and gives all of an entry but −½ Tᵢⱼ, where Tᵢⱼ = tr(Z Hᵢ Z Hⱼ). With H = L Lᵀ, Mᵢ = L⁻¹ Hᵢ L⁻ᵀ
and z a probe of random signs, Tᵢⱼ is the mean of zᵀMᵢMⱼz.

Most of T is what the prior's precision Q would give alone, and that is known exactly. So each probe goes through Q too,
and only the difference is estimated. The mean of zᵀMᵢz is known as well, and a regression on it takes out more noise.
"""

from typing import NamedTuple

import numpy as np

from geodelta._threads import side_by_side
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.expansion import Expansion

_STEP = 1e-4  # standard errors: T is many times the Hessian, so a longer difference would leave too much of it behind
_PROBES = 64  # they cost about two differences, and leave few directions that need one
MOST_DIRECTIONS = _PROBES // 3  # with more, the regression would leave too little to judge its errors by


class Probed(NamedTuple):
    """``columns`` has a row a parameter. It lacks ``missing``, whose rows and columns are both the directions."""

    columns: np.ndarray
    missing: np.ndarray
    errors: np.ndarray  # each probe's own, in ``missing``: their sum of squares is its variance


def probed(expansion: Expansion, directions: np.ndarray) -> Probed:
    """For directions about a standard error long, which are the columns of a matrix.

    To make room for the prior's factor, the expansion's own is rounded to single precision. Move on from it afterwards.
    """
    problem = expansion.problem
    joint = expansion.joint
    curvature = expansion.mode.observations.hessian
    no_curvature = np.zeros_like(curvature)
    here = expansion.nearby(np.zeros(len(directions))).gradient
    whole = problem.hessian(joint.priors, curvature)
    prior = problem.hessian(joint.priors, no_curvature)
    inverse = problem.plan.multiplicity * expansion.inverse

    def along(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        near = expansion.nearby(_STEP * direction)
        of_whole = (problem.hessian(near.joint.priors, near.mode.observations.hessian) - whole) / _STEP
        of_prior = (problem.hessian(near.joint.priors, no_curvature) - prior) / _STEP
        trace = of_whole @ inverse - (near.joint.prior_log_determinant - joint.prior_log_determinant) / _STEP
        return (near.gradient - here) / _STEP, of_whole.astype(np.float32), of_prior.astype(np.float32), trace

    columns, of_whole, of_prior, traces = map(list, zip(*side_by_side(along, directions.T), strict=True))
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (problem.size, _PROBES))
    squares, sums = _forms(expansion.factor.in_single(), of_whole, signs)
    of_whole.clear()
    prior_squares, prior_sums = _forms(Factor(problem.plan, prior).in_single(), of_prior, signs)
    mean, errors = _regressed(squares - prior_squares, sums - prior_sums - traces)
    known = directions.T @ expansion.prior_information @ directions
    return Probed(np.transpose(columns), -known - mean / 2, errors / 2)


def _forms(factor: Factor, changes: list[np.ndarray], signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """zᵀMᵢMⱼz and zᵀMᵢz for each column z of signs, given the stored entries of the factorised matrix's changes."""
    draws = factor.sample(signs).astype(np.float32)

    def along(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        product = factor.plan.matrix(change) @ draws
        whitened = np.ascontiguousarray(factor.whiten(product).T)
        return whitened, np.einsum("nk,nk->k", product, draws, dtype=float)

    whitened, sums = zip(*side_by_side(along, changes), strict=True)
    by_probe = (np.array(rows, float) for rows in zip(*whitened, strict=True))
    return np.array([rows @ rows.T for rows in by_probe]), np.transpose(sums)


def _regressed(samples: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of some samples, given controls whose own mean is zero; and residuals scaled to its standard error."""
    count = len(samples)
    design = np.column_stack([np.ones(count), controls])
    weights = np.linalg.pinv(design)
    residuals = samples - np.tensordot(design @ weights, samples, 1)
    scale = np.sqrt(weights[0] @ weights[0] / (count - design.shape[1]))
    return np.tensordot(weights[0], samples, 1), scale * residuals
