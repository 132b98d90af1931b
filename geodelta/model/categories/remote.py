"""The categories' fits in worker processes. A worker lays its category out again, and only numbers come back."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geodelta._processes import Crew, Worker
from geodelta._threads import check_wanted
from geodelta.data import Survey
from geodelta.laplace import tied
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import Estimate, Fitted, apart
from geodelta.laplace.parameters import Parameter, Values
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term
from geodelta.mesh import Mesh
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import Outlook
from geodelta.model.fitting.solution import posed
from geodelta.model.spec import Spec

_held: list[tied.Profile] = []  # in a worker: its profiles, which the parent knows by their places


class _Returned(NamedTuple):
    """A `Fitted` without its problems. The modes are by their terms' scales."""

    estimate: Estimate
    modes: dict[Parameter, np.ndarray]


class _Handle(NamedTuple):
    place: int
    parameters: list[Parameter]


class RemoteFits:
    """Begins the groups of `tied.minimise_tied` on a crew's workers."""

    def __init__(self, crew: Crew, layouts: Sequence[Layout], problems: Sequence[Sequence[Problem]]) -> None:
        self._crew = crew
        self._layouts = layouts
        self._problems = problems

    def begin(self, task: tied.Task, report: Callable[[float | None], None]) -> "RemoteProfile | Fitted":
        layout = self._layouts[task.fit]
        group = apart(self._problems[task.fit])[task.group]

        def waiting() -> None:
            check_wanted()
            report(np.nan)

        with self._crew.free_worker() as worker:
            waiting()
            state = worker.call(_begin, layout.spec, layout.survey, layout.mesh, layout.outlook, task, waiting=waiting)
        return RemoteProfile(worker, state, group, waiting) if isinstance(state, _Handle) else _restored(state, group)

    def finish(self) -> None:
        """Free the workers' memory."""
        for worker in self._crew.workers:
            worker.call(_forget, waiting=lambda: None)


class RemoteProfile:
    """Stands for a `tied.Profile` that a worker holds."""

    expansion: tied.Quadratic

    def __init__(self, worker: Worker, handle: _Handle, group: Sequence[Problem], waiting: Callable[[], None]) -> None:
        self.parameters = _own(handle.parameters, group)
        self._worker = worker
        self._handle = handle
        self._group = group
        self._waiting = waiting
        self.terms: list[Term] = [term for problem in group for term in problem.terms]

    def move(self, values: Values, tolerance: float) -> tied.Quadratic:
        self.expansion = self._ask("move", values, tolerance)
        return self.expansion

    def hessian(self, theta: np.ndarray, estimated: np.ndarray) -> np.ndarray:
        return self._ask("hessian", theta, estimated)

    def reach(self, step: np.ndarray) -> float:
        return self._ask("reach", step)

    def without(self, scales: Collection[Parameter]) -> "RemoteProfile":
        return RemoteProfile(self._worker, self._ask("without", scales), self._group, self._waiting)

    def fitted(self, common: Estimate) -> Fitted:
        return _restored(self._ask("fitted", common), self._group)

    def abandoned(self, failure: str) -> Fitted:
        return _restored(self._ask("abandoned", failure), self._group)

    def _ask(self, method: str, *arguments: Any) -> Any:
        answer, scales = self._worker.call(_answer, self._handle.place, method, arguments, waiting=self._waiting)
        self.terms = [term for term in self.terms if term.scale in scales]
        return answer


def _own(parameters: Sequence[Parameter], group: Sequence[Problem]) -> list[Parameter]:
    """This process's parameters in place of their copies."""
    entries = {each: each for problem in group for each in problem.parameters}
    return [entries[each] for each in parameters]


def _restored(returned: _Returned, group: Sequence[Problem]) -> Fitted:
    estimate, modes = returned
    marginals = []
    for problem in group:
        smaller = problem.without([term.scale for term in problem.terms if term.scale not in modes])
        marginals.append(Marginal(smaller, {term: modes[term.scale] for term in smaller.terms}))
    return replace(estimate, parameters=_own(estimate.parameters, group)), marginals


# The rest runs in a worker.


def _begin(spec: Spec, survey: Survey, mesh: Mesh, outlook: Outlook, task: tied.Task) -> _Handle | _Returned:
    problems = posed(Layout(spec, survey, mesh, outlook=outlook), np.ones(len(survey), bool)).problems
    return _portable(tied.begun(apart(problems)[task.group], task, lambda _: None))


def _answer(place: int, method: str, arguments: tuple[Any, ...]) -> tuple[Any, list[Parameter]]:
    """With the scales of the terms that the profile has left."""
    profile = _held[place]
    answer = getattr(profile, method)(*arguments)
    if method in ("without", "fitted", "abandoned"):
        answer = _portable(answer)
    return answer, [term.scale for term in profile.terms]


def _portable(state: tied.Profile | Fitted) -> _Handle | _Returned:
    if isinstance(state, tied.Profile):
        _held.append(state)
        return _Handle(len(_held) - 1, state.parameters)
    estimate, marginals = state
    return _Returned(estimate, {term.scale: mode for each in marginals for term, mode in each.modes.items()})


def _forget() -> None:
    _held.clear()
