"""Maximum marginal likelihood, with the covariance of the estimates."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from geodelta.laplace import steps
from geodelta.laplace.descent import Descent
from geodelta.laplace.joint import NoModeError
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Mapper, Objective
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.problem import Problem

_ROUNDS = 8
_NEAR = 1e-3  # squared standard errors from the optimum, close enough to take the Hessian
_THERE = 1e-7
_ACCEPTABLE = 1e-4  # where rounding stops the descent short of _THERE
_SADDLE = -0.1


@dataclass(frozen=True)
class Estimate:
    """Where the optimiser stopped. Vectors and the matrix follow ``parameters``.

    A term whose scale reached zero is left out, with the parameters that only it used. A parameter held at any other
    bound has no variance.
    """

    parameters: list[Parameter]
    theta: np.ndarray
    covariance: np.ndarray
    gradient: np.ndarray
    value: float
    steps: int
    failure: str  # empty if the fit converged

    @property
    def values(self) -> dict[Parameter, float]:
        return dict(zip(self.parameters, self.theta.tolist(), strict=True))


def minimise(
    problems: Sequence[Problem], start: Values, *, threads: int = 1, report: Callable[[int, float], None]
) -> tuple[Estimate, list[Marginal]]:
    """Fit problems together, and return each one's marginal at the estimate.

    Parameters missing from ``start`` begin at their own starting values. ``report`` hears the number of a group of
    problems and its value after each step.
    """
    every = [parameter for problem in problems for parameter in problem.parameters]
    values = {each: float(np.clip(start.get(each, each.start), each.lower, each.upper)) for each in every}
    with ThreadPoolExecutor(threads) as pool:
        mapper: Mapper = pool.map if min(threads, len(problems)) > 1 else map
        if len(values) < len(every):
            return _minimise(problems, values, mapper, partial(report, 0))
        apart = list(mapper(lambda i: _minimise([problems[i]], values, map, partial(report, i)), range(len(problems))))
    return _combined([estimate for estimate, _ in apart]), [marginal for _, (marginal,) in apart]


def _minimise(
    problems: Sequence[Problem], values: Values, mapper: Mapper, report: Callable[[float], None]
) -> tuple[Estimate, list[Marginal]]:
    objective, taken = Objective([Marginal(problem) for problem in problems], mapper), 0
    theta = pick(values, objective.parameters)
    try:
        descent, hessians = Descent(objective, theta, report), None
        for _ in range(_ROUNDS):
            descent.run(_NEAR, 30 if hessians is None else 6, hessians)
            theta = descent.theta
            if (smaller := _without_vanished(objective, theta, mapper)) is not None:
                taken, theta, objective = (
                    taken + descent.steps,
                    pick(objective.named(theta), smaller.parameters),
                    smaller,
                )
                descent, hessians = Descent(objective, theta, report), None
                continue
            hessians = objective.hessians(theta)
            failure = _finish(descent, hessians)
            if not failure:
                break
        else:
            descent.settle()
            failure = _finish(descent, hessians := objective.hessians(descent.theta))
    except NoModeError as error:
        unknown = np.full((len(theta), len(theta)), np.nan)
        return Estimate(
            objective.parameters, theta, unknown, unknown[0], np.nan, taken, str(error)
        ), objective.marginals
    free, covariance = ~descent.held, np.zeros((len(theta), len(theta)))
    covariance[np.ix_(free, free)] = steps.covariance(
        objective.total(hessians)[np.ix_(free, free)], descent.linear[free]
    )
    gradient = np.where(free, descent.gradient, 0.0)
    estimate = Estimate(
        objective.parameters, descent.theta, covariance, gradient, descent.value, taken + descent.steps, failure
    )
    return estimate, objective.marginals


def _without_vanished(objective: Objective, theta: np.ndarray, mapper: Mapper) -> Objective | None:
    values = objective.named(theta)
    vanished = [
        term for each in objective.marginals for term in each.problem.terms if values[term.scale] <= term.scale.lower
    ]
    if not vanished:
        return None
    return Objective([Marginal(each.problem.without(vanished), each.modes) for each in objective.marginals], mapper)


def _finish(descent: Descent, hessians: list[np.ndarray]) -> str:
    """Take the last Newton steps. Say what is wrong if they do not end at a minimum that the Hessians describe."""
    before, value = descent.steps, descent.value
    arrived = descent.run(_THERE, 8, hessians)
    if descent.steps == before:
        descent.settle()
    gain = descent.propose(hessians).gain
    free = ~descent.held
    left = steps.profile(descent.objective.total(hessians)[np.ix_(free, free)], descent.linear[free])[2]
    scales = descent.objective.roles == "scale"
    if not (arrived or gain < _ACCEPTABLE):
        return f"the optimiser stopped {np.sqrt(gain):.2g} standard errors short of an optimum"
    if np.linalg.eigvalsh(left).min(initial=0.0) < _SADDLE:
        return "the Hessian is not positive definite where the optimiser stopped"
    if value - descent.value > 5 * _NEAR or (descent.theta <= descent.objective.lower)[scales].any():
        return "the estimates were still moving when the optimiser ran out of steps"
    return ""


def _combined(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(
        [parameter for estimate in estimates for parameter in estimate.parameters],
        np.concatenate([estimate.theta for estimate in estimates]),
        linalg.block_diag(*(estimate.covariance for estimate in estimates)),
        np.concatenate([estimate.gradient for estimate in estimates]),
        sum(estimate.value for estimate in estimates),
        max(estimate.steps for estimate in estimates),
        next((estimate.failure for estimate in estimates if estimate.failure), ""),
    )
