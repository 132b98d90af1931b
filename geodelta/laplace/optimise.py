"""Maximum marginal likelihood, with the covariance of the estimates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from geodelta._threads import side_by_side, team_of
from geodelta.laplace import steps
from geodelta.laplace.descent import Descent
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.mode import NoModeError
from geodelta.laplace.objective import Objective
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term

# Limits, so that a fit with no optimum ends.
_ROUNDS = 10  # of Hessians; a start far from the optimum needs more than one
_FIRST_STEPS = 20  # on the cheap curvature
_LATER_STEPS = 8  # on the last round's Hessians
_LAST_STEPS = 5  # on fresh Hessians; more would creep down a ridge whose end `_sliding` finds sooner

# Distances from the optimum, in squared standard errors.
_NEAR = 1e-3  # close enough to take the Hessians: further off they must be taken again, and closer wastes steps
_NEAR_IF_HEAVY = 2e-2  # the same where a step costs most: one Newton step from there is still within _ACCEPTABLE
_NEARER = 1e-4  # close enough to compare two models' values to within _ACCEPTABLE, which _NEAR is not
_THERE = 1e-7  # further steps would change nothing that matters
_ACCEPTABLE = 1e-4  # will do on a flat ridge, which would otherwise be followed all the way to _THERE

_STALE = 0.02  # a shift in a variance parameter that calls for new Hessians, lest a scale stop on its way to zero
_ACROSS = 1.0  # the least curvature for the last steps on a flat ridge, which would otherwise wander along it
_SADDLE = -0.1  # curvature below this is no minimum; above it, a ridge that is all but flat does not fail the fit
_VAGUE = 0.5  # the standard error of a log scale that may well be zero; trying a surer one at zero would waste a fit


@dataclass(frozen=True)
class Estimate:
    """Where the optimiser stopped. Vectors and the matrix follow ``parameters``.

    A term whose scale reached zero is left out, with the parameters that only it used. A parameter that is fixed, or
    held at any other bound, has no variance. The gradient and the covariance include the priors' penalties, but the
    value is the negative log-likelihood alone.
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


class Warm(NamedTuple):
    """For a search that starts at the estimates of a related fit."""

    modes: Mapping[Term, np.ndarray]
    errors: bool = True  # if not, no Hessian is measured, and the covariance is only that of the cheap curvature


Fitted = tuple[Estimate, list[Marginal]]
Report = Callable[[int, float | None], None]


def minimise(
    problems: Sequence[Problem], start: Values, *, threads: int = 1, report: Report, warm: Warm | None = None
) -> Fitted:
    """Fit problems together, and return each one's marginal at the estimate.

    Parameters missing from ``start`` begin at their own starting values. ``report`` hears the number of a group of
    problems, and what its `Descent` reports.
    """
    values = starting_values(problems, start)

    def fitted(number: int, group: Sequence[Problem]) -> Fitted:
        return minimise_group(group, values, partial(report, number), warm)

    groups = apart(problems)
    with team_of(threads):
        return combined(side_by_side(fitted, range(len(groups)), groups))


def starting_values(problems: Sequence[Problem], start: Values) -> dict[Parameter, float]:
    every = [parameter for problem in problems for parameter in problem.parameters]
    return {each: float(np.clip(start.get(each, each.start), *each.span)) for each in every}


def apart(problems: Sequence[Problem]) -> list[Sequence[Problem]]:
    """Groups that can be fitted by themselves: each problem if they have no parameter in common, or else all as one."""
    every = [parameter for problem in problems for parameter in problem.parameters]
    return [problems] if len(set(every)) < len(every) else [[problem] for problem in problems]


def minimise_group(
    problems: Sequence[Problem], values: Values, report: Callable[[float | None], None], warm: Warm | None = None
) -> Fitted:
    objective = Objective([Marginal(problem, warm.modes if warm else None, hasty=True) for problem in problems])
    theta = pick(values, objective.parameters)
    try:
        descent = Descent(objective, theta, report)
        if warm:
            descent.level()
        if warm and not warm.errors and descent.run(_NEARER, _FIRST_STEPS) and not descent.vanished:
            if objective.rounding:
                descent.settle()
            return estimate_at(descent, objective.curvatures(), ""), objective.marginals
        descent, hessians, failure = search(descent, heavy=any(each.is_heavy for each in objective.marginals))
    except NoModeError as error:
        return failed(objective, theta, str(error))
    return estimate_at(descent, hessians, failure), descent.objective.marginals


def failed(objective: Objective[Marginal], theta: np.ndarray, failure: str) -> Fitted:
    unknown = np.full((len(theta), len(theta)), np.nan)
    return Estimate(objective.parameters, theta, unknown, unknown[0], np.nan, 0, failure), objective.marginals


def estimate_at(descent: Descent, hessians: list[np.ndarray], failure: str) -> Estimate:
    covariance = descent.covariance(hessians)
    gradient = np.where(descent.held, 0.0, descent.gradient)
    value = descent.value - descent.objective.penalty(descent.theta)
    return Estimate(descent.objective.parameters, descent.theta, covariance, gradient, value, descent.steps, failure)


def search(descent: Descent, *, heavy: bool = False) -> tuple[Descent, list[np.ndarray], str]:
    """Descend on cheap curvature, then measure the Hessian and finish with it. Most fits need one such round.

    Where steps are ``heavy``, those that would move the estimates by under a hundredth of a standard error are spared.
    """
    near, there = (_NEAR_IF_HEAVY, _ACCEPTABLE) if heavy else (_NEAR, _THERE)
    hessians: list[np.ndarray] = []
    tried: set[Parameter] = set()
    for round_number in range(_ROUNDS):
        descent.run(near, _LATER_STEPS if hessians else _FIRST_STEPS, hessians)
        while vanished := descent.vanished:
            descent = descent.without(vanished)
            descent.run(near, _FIRST_STEPS)
        hessians = descent.hessians()
        failure = _finish(descent, hessians, there)
        if not failure or round_number == _ROUNDS - 1:
            break
        sliding = _sliding(descent, hessians)
        if sliding and sliding not in tried:
            tried.add(sliding)
            smaller = descent.without([sliding])
            smaller.run(_NEARER, _FIRST_STEPS)
            if smaller.value < descent.value + _ACCEPTABLE:
                descent = smaller
                hessians = []
            else:
                descent.settle()
    return descent, hessians, failure


def _finish(descent: Descent, hessians: list[np.ndarray], there: float) -> str:
    """Take the last Newton steps. Say what is wrong if they do not end at a minimum that the Hessians describe.

    On a flat ridge, a step gains next to nothing but outdates the Hessians, so there the steps only go across it.
    """
    objective = descent.objective
    start = descent.theta
    proposal = descent.propose(hessians)
    stepping = hessians
    if proposal.gain < _ACCEPTABLE and descent.shift(proposal.step) > _STALE / 2:
        pieces = zip(hessians, objective.places, strict=True)
        stepping = [steps.positive(piece, objective.linear[places], _ACROSS) for piece, places in pieces]
    descent.run(there, _LAST_STEPS, stepping)
    if descent.theta is start:
        descent.settle()
    gain = descent.propose(stepping).gain
    if gain > _ACCEPTABLE:
        return f"the optimiser stopped {np.sqrt(gain):.2g} standard errors short of an optimum"
    free = ~descent.held
    left = steps.profile(objective.total(hessians)[np.ix_(free, free)], objective.linear[free])[2]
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
    falls = np.where(vague, covariance @ descent.gradient, 0.0)
    return descent.objective.parameters[falls.argmax()] if falls.max(initial=0.0) > 0 else None


def combined(found: Sequence[Fitted]) -> Fitted:
    """Groups that were fitted apart, as one."""
    estimates = [estimate for estimate, _ in found]
    whole = Estimate(
        [parameter for estimate in estimates for parameter in estimate.parameters],
        np.concatenate([estimate.theta for estimate in estimates]),
        linalg.block_diag(*(estimate.covariance for estimate in estimates)),
        np.concatenate([estimate.gradient for estimate in estimates]),
        sum(estimate.value for estimate in estimates),
        max(estimate.steps for estimate in estimates),
        next((estimate.failure for estimate in estimates if estimate.failure), ""),
    )
    return whole, [marginal for _, marginals in found for marginal in marginals]
