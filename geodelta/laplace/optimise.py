"""Maximum marginal likelihood, with the covariance of the estimates."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np
from scipy import linalg

from geodelta.laplace import steps
from geodelta.laplace.descent import Descent
from geodelta.laplace.joint import NoModeError
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Mapper, Objective
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.problem import Problem

_ROUNDS = 10
_NEAR = 1e-3  # squared standard errors from the optimum, close enough to take the Hessian
_THERE = 1e-7
_ACCEPTABLE = 1e-4  # where rounding or a flat ridge stops the descent short of _THERE
_STALE = 0.02  # a shift in a variance parameter that calls for new Hessians
_SADDLE = -0.1
_VAGUE = 0.5  # the standard error of a log scale that may well be zero


@dataclass(frozen=True)
class Estimate:
    """Where the optimiser stopped. Vectors and the matrix follow ``parameters``.

    A term whose scale reached zero is left out, with the parameters that only it used. A parameter that is fixed, or
    held at any other bound, has no variance. The value and its derivatives include the priors' penalties.
    """

    parameters: list[Parameter]
    theta: np.ndarray
    covariance: np.ndarray
    gradient: np.ndarray
    value: float
    steps: int
    failure: str  # the cause alone, as a clause; empty if the fit converged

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
    values = {each: float(np.clip(start.get(each, each.start), *each.span)) for each in every}
    abandoned = Event()

    def heard(group: int, value: float) -> None:
        if abandoned.is_set():
            raise CancelledError  # so that an interrupt need not wait for the other threads' fits
        report(group, value)

    with ThreadPoolExecutor(threads) as pool, ExitStack() as leaving:
        leaving.callback(abandoned.set)
        mapper: Mapper = pool.map if min(threads, len(problems)) > 1 else map
        if len(values) < len(every):
            return _minimise(problems, values, mapper, partial(heard, 0))
        apart = list(mapper(lambda i: _minimise([problems[i]], values, map, partial(heard, i)), range(len(problems))))
    return _combined([estimate for estimate, _ in apart]), [marginal for _, (marginal,) in apart]


def _minimise(
    problems: Sequence[Problem], values: Values, mapper: Mapper, report: Callable[[float], None]
) -> tuple[Estimate, list[Marginal]]:
    objective = Objective([Marginal(problem) for problem in problems], mapper)
    theta = pick(values, objective.parameters)
    try:
        descent, hessians, failure = _search(Descent(objective, theta, report))
    except NoModeError as error:
        unknown = np.full((len(theta), len(theta)), np.nan)
        return Estimate(objective.parameters, theta, unknown, unknown[0], np.nan, 0, str(error)), objective.marginals
    objective, free = descent.objective, ~descent.held
    covariance, gradient = descent.covariance(hessians), np.where(free, descent.gradient, 0.0)
    estimate = Estimate(
        objective.parameters, descent.theta, covariance, gradient, descent.value, descent.steps, failure
    )
    return estimate, objective.marginals


def _search(descent: Descent) -> tuple[Descent, list[np.ndarray], str]:
    """Descend on cheap curvature, then measure the Hessian and finish with it. Most fits need one such round."""
    hessians: list[np.ndarray] = []
    tried: set[Parameter] = set()
    for round_number in range(_ROUNDS):
        descent.run(_NEAR, 8 if hessians else 20, hessians)
        while vanished := descent.vanished:
            descent = descent.without(vanished)
            descent.run(_NEAR, 20)
        hessians = descent.objective.hessians(descent.theta)
        failure = _finish(descent, hessians)
        if not failure or round_number == _ROUNDS - 1:
            break
        if (sliding := _sliding(descent, hessians)) and sliding not in tried:
            tried.add(sliding)
            smaller = descent.without([sliding])
            smaller.run(_NEAR / 10, 20)
            if smaller.value < descent.value + _ACCEPTABLE:
                descent, hessians = smaller, []
            else:
                descent.settle()
    return descent, hessians, failure


def _finish(descent: Descent, hessians: list[np.ndarray]) -> str:
    """Take the last Newton steps. Say what is wrong if they do not end at a minimum that the Hessians describe.

    On a flat ridge, a step gains next to nothing but outdates the Hessians, so there the steps only go across it.
    """
    start, proposal, stepping = descent.theta, descent.propose(hessians), hessians
    if proposal.gain < _ACCEPTABLE and descent.shift(proposal.step) > _STALE / 2:
        linear = [descent.linear[places] for places in descent.objective.places]
        stepping = [steps.positive(*each, floor=1.0) for each in zip(hessians, linear, strict=True)]
    descent.run(_THERE, 5, stepping)
    if descent.theta is start:
        descent.settle()
    if (gain := descent.propose(stepping).gain) > _ACCEPTABLE:
        return f"the optimiser stopped {np.sqrt(gain):.2g} standard errors short of an optimum"
    free = ~descent.held
    left = steps.profile(descent.objective.total(hessians)[np.ix_(free, free)], descent.linear[free])[2]
    if np.linalg.eigvalsh(left).min(initial=0.0) < _SADDLE:
        return "the Hessian is not positive definite where the optimiser stopped"
    if descent.shift(descent.theta - start) > _STALE or descent.vanished:
        return "the estimates were still moving when the optimiser ran out of steps"
    return ""


def _sliding(descent: Descent, hessians: list[np.ndarray]) -> Parameter | None:
    """The scale, if any, that is falling along a flat ridge.

    Where two terms can stand in for each other, the ridge often ends at one of them being zero, and fitting that
    smaller model gets there far sooner than following the ridge does.
    """
    covariance = descent.covariance(hessians)
    vague = descent.objective.scales & (np.diag(covariance) > _VAGUE**2)
    falls = vague * (covariance @ descent.gradient)
    return descent.objective.parameters[falls.argmax()] if falls.max(initial=0.0) > 0 else None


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
