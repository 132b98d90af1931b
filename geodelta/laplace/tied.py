"""Many fits that have a few parameters s in common, at a cost in proportion to their number.

Fit c has its own parameters o. Its profile is P(s) = min over o of L(s, o), and the usual optimiser minimises ΣP(s).
With H the Hessian of L, the optimum o moves with s as F = −H_oo⁻¹H_os. P has the gradient ∂L/∂s + Fᵀ∂L/∂o, and the
Hessian H_ss + H_so F. If s has the covariance S, then that of o is H_oo⁻¹ + F S Fᵀ.
"""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geodelta._threads import side_by_side, team_of
from geodelta.laplace import optimise
from geodelta.laplace.descent import Descent
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.mode import NoModeError
from geodelta.laplace.objective import Objective
from geodelta.laplace.optimise import Estimate, Fitted, Report
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term

_STEPS = 20  # of a fit's own parameters after each move, so that one with no optimum does not hold up the rest
_LOOSER = 30  # times the mode's tolerance, over all fits: what they leave undone is then small beside a step's gain
_CLOSEST = 1e-6  # squared standard errors from a fit's own optimum: Newton's estimate of the rest is then exact enough
_QUADRATIC = 1e-2  # squared standard errors from it, within which that estimate can be trusted
_FURTHEST = 1.0  # that a variance parameter or a predictor is carried along with s: flat directions overshoot


class Quadratic(NamedTuple):
    """A profile near some s."""

    value: float
    gradient: np.ndarray
    curvature: np.ndarray
    rounding: float = 0.0


class Profile:
    """P(s) for one group of problems. It stands in an objective where a `Marginal` would."""

    expansion: Quadratic
    _follows: np.ndarray  # how all the group's parameters move with s

    def __init__(self, descent: Descent, slack: float, report: Callable[[float | None], None]) -> None:
        objective = descent.objective
        self.parameters = [each for each, given in zip(objective.parameters, objective.given, strict=True) if given]
        self._descent = descent
        self._slack = slack
        self._report = report
        self._hessians: list[np.ndarray] = []
        self._failure = ""
        self._follows = self._selection()

    @property
    def terms(self) -> list[Term]:
        return [term for marginal in self._descent.objective.marginals for term in marginal.terms]

    def move(self, values: Values, tolerance: float) -> Quadratic:
        before = self._descent
        objective = before.objective
        given = [each for each in objective.parameters if each in self.parameters]
        theta = before.theta.copy()
        theta[objective.given] = pick(values, given)
        carried = self._follows @ (self._selection().T @ (theta - before.theta)) * ~objective.given
        theta += carried * _FURTHEST / max(before.shift(carried), objective.reach(carried), _FURTHEST)
        theta = theta.clip(objective.lower, objective.upper)
        self._descent = Descent(objective, theta, self._report, before.steps, tolerance)
        self._descent.run(max(self._slack * tolerance, _CLOSEST), _STEPS, self._hessians)
        self.expansion = self._profiled(self._hessians or objective.curvatures())
        return self.expansion

    def hessian(self, theta: np.ndarray, estimated: np.ndarray) -> np.ndarray:
        """The group's own fit is finished first, which may leave out terms or fail."""
        try:
            self._descent, self._hessians, self._failure = optimise.search(self._descent)
        except NoModeError as error:
            self._hessians = []
            self._failure = str(error)
            return self.expansion.curvature
        return self._profiled(self._hessians).curvature

    def reach(self, step: np.ndarray) -> float:
        return self._descent.objective.reach(self._selection() @ step)

    def without(self, scales: Collection[Parameter]) -> "Profile":
        if not any(term.scale in scales for term in self.terms):
            return copy(self)
        return Profile(self._descent.without(scales), self._slack, self._report)

    def fitted(self, common: Estimate) -> Fitted:
        """The group's estimate, whose covariance allows for that of s."""
        if not self._hessians:
            return self.abandoned(self._failure)
        own = optimise.estimate_at(self._descent, self._hessians, self._failure)
        places = [common.parameters.index(each) for each in self.parameters]
        added = self._follows @ common.covariance[np.ix_(places, places)] @ self._follows.T
        return replace(own, covariance=own.covariance + added), self._descent.objective.marginals

    def abandoned(self, failure: str) -> Fitted:
        return optimise.failed(self._descent.objective, self._descent.theta, failure)

    def _selection(self) -> np.ndarray:
        """A row for each of the group's parameters, with a 1 in its column of s. Some of s may have left with terms."""
        own = self._descent.objective.parameters
        return np.array([[each == common for common in self.parameters] for each in own], float)

    def _profiled(self, curvatures: list[np.ndarray]) -> Quadratic:
        descent = self._descent
        selection = self._selection()
        hessian = descent.objective.total(curvatures)
        inverse = descent.covariance(curvatures)
        self._follows = selection - inverse @ hessian @ selection
        left = min(descent.gradient @ inverse @ descent.gradient, _QUADRATIC)
        return Quadratic(
            descent.value - left / 2, descent.gradient @ self._follows, selection.T @ hessian @ self._follows
        )


class Task(NamedTuple):
    """The start of one of a fit's groups of problems, as `optimise.apart` makes them."""

    fit: int
    group: int
    start: Values
    common: Values
    slack: float


Begin = Callable[[Task, Callable[[float | None], None]], Any]
"""Gives what `begun` does, or something that stands for its profile."""


def minimise_tied(
    fits: Sequence[Sequence[Problem]],
    starts: Sequence[Values],
    shared: Collection[Parameter],
    *,
    report: Report,
    elsewhere: Begin | None = None,
) -> tuple[list[Fitted], str]:
    """Each fit's estimate, as from `optimise.minimise`, and why the common parameters have none, if so.

    A common parameter starts at the median of the fits' starts, and its prior counts once. If the work is done
    ``elsewhere``, all the groups are asked at once.
    """
    values = [optimise.starting_values(problems, start) for problems, start in zip(fits, starts, strict=True)]
    groups = {
        (number, place): group for number, own in enumerate(fits) for place, group in enumerate(optimise.apart(own))
    }
    estimated = dict.fromkeys(each for own in values for each in own if each in shared and each.fixed is None)
    common = {each: float(np.median([own[each] for own in values if each in own])) for each in estimated}
    tasks = [Task(number, place, values[number], common, _LOOSER / len(groups)) for number, place in groups]

    def begin(task: Task) -> Any:
        hear = partial(report, task.fit)
        return elsewhere(task, hear) if elsewhere else begun(groups[task.fit, task.group], task, hear)

    with team_of(len(tasks) if elsewhere else 1):
        states = side_by_side(begin, tasks)
        profiles = [each for each in states if not isinstance(each, tuple)]
        finished, failure = _finished(profiles, common) if profiles else ([], "")
    in_turn = iter(finished)
    found: list[list[Fitted]] = [[] for _ in fits]
    for task, state in zip(tasks, states, strict=True):
        found[task.fit].append(state if isinstance(state, tuple) else next(in_turn))
    return list(map(optimise.combined, found)), failure


def begun(group: Sequence[Problem], task: Task, report: Callable[[float | None], None]) -> Profile | Fitted:
    """The group's profile, or its whole fit if it has nothing in common with others or cannot start."""
    _, _, start, common, slack = task
    given = [each for problem in group for each in problem.parameters if each in common and each.fixed is None]
    if not given:
        return optimise.minimise_group(group, start, report)
    objective = Objective([Marginal(problem) for problem in group], given=given)
    theta = pick({**start, **{each: common[each] for each in given}}, objective.parameters)
    try:
        return Profile(Descent(objective, theta, report), slack, report)
    except NoModeError as error:
        return optimise.failed(objective, theta, str(error))


def _finished(profiles: list[Profile], start: Values) -> tuple[list[Fitted], str]:
    objective = Objective(profiles)
    try:
        descent, hessians, failure = optimise.search(
            Descent(objective, pick(start, objective.parameters), lambda _: None)
        )
    except NoModeError as error:
        return [each.abandoned(str(error)) for each in profiles], str(error)
    common = optimise.estimate_at(descent, hessians, failure)
    return [each.fitted(common) for each in descent.objective.marginals], failure
