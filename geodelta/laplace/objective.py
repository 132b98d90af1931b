"""The sum of several problems' marginal likelihoods, as a function of one vector of parameters."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from geodelta.laplace.marginal import Marginal
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.steps import positive

Mapper = Callable[..., Iterable[Any]]

_DIFFERENCE = 0.003  # in standard errors, and at most this on the parameters' own scale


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
        return list(self._map(_hessian, self.marginals, [theta[places] for places in self.places]))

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


def _hessian(marginal: Marginal, theta: np.ndarray) -> np.ndarray:
    """Difference the gradient in the variance parameters, and keep the cheap block for the coefficients.

    The differences run along the axes of the cheap curvature, so that a nearly flat ridge is measured as accurately
    as the steep directions beside it.
    """
    parameters, count = marginal.problem.parameters, len(marginal.problem.coefficients)
    hessian, gradient = marginal.expansion.curvature.copy(), marginal.expansion.gradient
    sizes, axes = np.linalg.eigh(positive(hessian[count:, count:], np.zeros(len(theta) - count, bool)))
    lengths = _DIFFERENCE / np.sqrt(sizes.clip(1))
    columns = np.zeros((len(theta), len(sizes)))
    for number, (axis, length) in enumerate(zip(axes.T, lengths, strict=True)):
        moved = theta + length * np.concatenate([np.zeros(count), axis])
        columns[:, number] = marginal.move(dict(zip(parameters, moved, strict=True)), 1e-5).gradient - gradient
    columns /= lengths
    along = np.triu(axes.T @ columns[count:])  # of each pair of axes, trust the flatter one's gradient
    hessian[count:, count:] = axes @ (along + np.triu(along, 1).T) @ axes.T
    hessian[:count, count:] = columns[:count] @ axes.T
    hessian[count:, :count] = hessian[:count, count:].T
    return hessian
