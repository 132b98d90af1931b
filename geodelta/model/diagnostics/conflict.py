"""Whether the tows contradict a prior or a held value.

A score test picks out the suspects at little cost. Each is then freed of its rule for a few steps of the optimiser.
What the likelihood gains by those is a lower bound on its ratio, so the score's roughness raises no false alarm.
Parameters that categories share are not tested, and stay as they are: one category cannot speak for all.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from geodelta.laplace import steps
from geodelta.laplace.descent import Descent
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.mode import NoModeError
from geodelta.laplace.objective import Objective
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.penalty import penalty, total_penalty
from geodelta.laplace.posterior import Posterior
from geodelta.model.diagnostics.parameters import vanished
from geodelta.model.fitting.solution import Solution, one_blas_thread

_STRONG = 5.4  # a gain in log-likelihood that a true value allows once in 1,000 fits
_GROSS = 25.0  # a gain at which a wrong variance parameter starts to move an index by about its error
_SUSPECT = 1.5  # standard errors of the score, which stays near 2 where the fields swell to absorb a gross error
_MOST_TRIED = 3  # suspects, the worst first: each costs some steps, and one conflict is enough to say
_STEPS = 6  # for each suspect: enough for a standard deviation to climb from near zero
_SETTLED = 0.1  # squared standard errors from the optimum: further steps would gain nothing that matters here
_FAR = np.log(1.5)  # on the working scale or in a predictor: a shorter move is harmless, however sure many tows make it


class Conflict(NamedTuple):
    """Freed of its rule, a parameter ``rises`` or falls, and gains at least ``gain``. It ``matters`` to the index."""

    parameter: Parameter
    gain: float
    rises: bool
    matters: bool


_found: WeakKeyDictionary[Posterior, list[Conflict]] = WeakKeyDictionary()


def conflicts(solution: Solution) -> list[Conflict]:
    """They are sought once for a fit, though its summary and each of its audits ask."""
    if solution.posterior not in _found:
        _found[solution.posterior] = _sought(solution)
    return _found[solution.posterior]


def _sought(solution: Solution) -> list[Conflict]:
    with one_blas_thread():
        scores = dict(_scores(solution))
        suspects = sorted((each for each in scores if scores[each] > _SUSPECT), key=lambda each: -scores[each])
        crushed = [each for each in vanished(solution) if each.prior and each not in solution.layout.shared]
        found = [_freed(solution, each) for each in [*suspects[:_MOST_TRIED], *crushed]]
    return [each for each in found if each]


def _scores(solution: Solution) -> Iterator[tuple[Parameter, float]]:
    """The likelihood's slope in each parameter that has a rule, in standard errors, by the cheap curvature."""
    posterior = solution.posterior
    estimate = posterior.estimate
    slopes = np.zeros(len(estimate.theta))
    curvature = np.zeros_like(estimate.covariance)
    for expansion in posterior.expansions:
        places = [posterior.place[each] for each in expansion.problem.parameters]
        slopes[places] += expansion.gradient
        curvature[np.ix_(places, places)] += expansion.curvature
    bends = np.diag([penalty(each, value)[2] if each.prior else 0.0 for each, value in estimate.values.items()])
    linear = np.array([each.role == "coefficient" for each in estimate.parameters], bool)
    shared = np.array([each in solution.layout.shared for each in estimate.parameters], bool)
    for place, each in enumerate(estimate.parameters):
        if (each.prior or each.fixed is not None) and not shared[place]:
            others = (np.diag(estimate.covariance) > 0) & ~shared
            others[place] = False
            covariance = steps.covariance((curvature + bends)[np.ix_(others, others)], linear[others])
            information = curvature[place, place] - curvature[place, others] @ covariance @ curvature[others, place]
            yield each, abs(slopes[place]) / np.sqrt(information) if information > 0 else 0.0


def _freed(solution: Solution, parameter: Parameter) -> Conflict | None:
    objective, before = _without_rule(solution, parameter)
    fitted = np.array([solution.values.get(each, each.start) for each in objective.parameters])
    start = fitted.copy()
    place = objective.parameters.index(parameter)
    crushed = parameter not in solution.values
    if crushed:  # only a value whose penalty is above _STRONG can gain that much, and still lose to zero
        fitted[place] = parameter.lower
        start[place] = parameter.lower + np.log(_STRONG / penalty(parameter, parameter.lower)[1])
    try:
        descent = Descent(objective, start.clip(objective.lower, objective.upper), lambda value: None)
    except NoModeError:
        return None
    if crushed and descent.value > before + _SETTLED:
        return None
    linear = parameter.role == "coefficient"
    for tried in range(1, _STEPS + 1):
        descent.run(_SETTLED, 1)
        gain = before - descent.value
        move = descent.theta - fitted
        size = objective.reach(move) if linear else abs(move[place])
        matters = size > _FAR and gain > (_STRONG if linear else _GROSS)
        if matters or descent.steps < tried or _is_near(descent, (_GROSS if gain > _STRONG else _STRONG) - gain):
            break
    return Conflict(parameter, gain, bool(move[place] > 0), matters) if gain > _STRONG else None


def _is_near(descent: Descent, gain: float) -> bool:
    """Whether the optimum is a short step away, which cannot gain this much."""
    proposal = descent.propose(descent.objective.curvatures())
    return proposal.gain < gain and descent.shift(proposal.step) < _FAR


def _without_rule(solution: Solution, parameter: Parameter) -> tuple[Objective, float]:
    """The objective of the problems that a parameter bears on, less its rule, and the value to beat."""
    table = [
        replace(each, prior=None, fixed=None) if each == parameter else each for each in solution.layout.parameters
    ]
    gone = [each for each in vanished(solution) if each != parameter]
    linked = {each for problem in solution.problems if parameter in problem.parameters for each in problem.parameters}
    problems = [problem for problem in solution.problems if linked.intersection(problem.parameters)]
    modes = solution.posterior.modes
    marginals = [Marginal(replace(problem.without(gone), table=table), modes) for problem in problems]
    objective = Objective(marginals, given=solution.layout.shared)
    own = [each for each in solution.posterior.expansions if linked.intersection(each.problem.parameters)]
    unshared = [each for each in objective.parameters if each not in solution.layout.shared]
    return objective, sum(each.value for each in own) + total_penalty(unshared, solution.values)
