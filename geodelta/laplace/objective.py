"""The sum of several problems' marginal likelihoods, as a function of one vector of parameters."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from geodelta.laplace.hessian import hessian
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.parameters import Parameter

Mapper = Callable[..., Iterable[Any]]


class Objective:
    """Problems that are independent given the parameters, some of which they may share."""

    def __init__(self, marginals: list[Marginal], mapper: Mapper = map) -> None:
        self.marginals, self._map = marginals, mapper
        self.parameters = list(dict.fromkeys(each for marginal in marginals for each in marginal.problem.parameters))
        place = {parameter: number for number, parameter in enumerate(self.parameters)}
        self.places = [np.array([place[each] for each in marginal.problem.parameters], int) for marginal in marginals]
        self.lower = np.array([parameter.lower for parameter in self.parameters])
        self.upper = np.array([parameter.upper for parameter in self.parameters])
        self.roles = np.array([parameter.role for parameter in self.parameters], str)

    def without(self, scales: Collection[Parameter]) -> "Objective":
        """The objective that lacks the terms with these scales. This one frees its factors until it next moves."""
        smaller = [Marginal(each.problem.without(scales), each.modes) for each in self.marginals]
        for each in self.marginals:
            each.release()
        return Objective(smaller, self._map)

    def named(self, theta: np.ndarray) -> dict[Parameter, float]:
        return dict(zip(self.parameters, theta.tolist(), strict=True))

    def move(self, theta: np.ndarray, tolerance: float) -> float:
        values = self.named(theta)
        return sum(self._each(lambda marginal: marginal.move(values, tolerance).value))

    def gradients(self) -> list[np.ndarray]:
        """Each problem's gradient in its own parameters, at the last move."""
        return self._each(lambda marginal: marginal.expansion.gradient)

    def curvatures(self) -> list[np.ndarray]:
        return self._each(lambda marginal: marginal.expansion.curvature)

    def hessians(self, theta: np.ndarray) -> list[np.ndarray]:
        """Each problem's Hessian at the last move, which was to ``theta``. Move again before asking for more."""
        return list(self._map(hessian, self.marginals, [theta[places] for places in self.places]))

    def total(self, pieces: Sequence[np.ndarray]) -> np.ndarray:
        """Add up the problems' vectors or matrices."""
        total = np.zeros((len(self.parameters),) * pieces[0].ndim)
        for places, piece in zip(self.places, pieces, strict=True):
            total[np.ix_(*[places] * piece.ndim)] += piece
        return total

    def reach(self, step: np.ndarray) -> float:
        """The most that a step in the coefficients changes any predictor."""
        problems = [marginal.problem for marginal in self.marginals]
        changes = [
            each.fixed @ step[at[: len(each.coefficients)]] for each, at in zip(problems, self.places, strict=True)
        ]
        return max(np.abs(change).max(initial=0.0) for change in changes)

    def idle(self, theta: np.ndarray) -> np.ndarray:
        """Which parameters shape only terms that have vanished."""
        values = self.named(theta)
        terms = [term for marginal in self.marginals for term in marginal.problem.terms]
        working = {each for term in terms if values[term.scale] > term.scale.lower for each in term.parameters}
        return np.array([each.role == "shape" and each not in working for each in self.parameters], bool)

    def _each(self, work: Callable[[Marginal], Any]) -> list[Any]:
        def attempt(marginal: Marginal) -> Any:
            try:
                return work(marginal)
            except ArithmeticError as error:  # raised only once every problem has stopped working
                return error

        results = list(self._map(attempt, self.marginals))
        for result in results:
            if isinstance(result, ArithmeticError):
                raise result
        return results
