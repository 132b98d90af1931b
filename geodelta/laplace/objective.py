"""Several problems' marginal likelihoods plus the priors' penalties, as a function of one vector of parameters."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from geodelta.laplace.hessian import hessian
from geodelta.laplace.joint import NoModeError
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.penalty import least_penalty, penalty, total_penalty

Mapper = Callable[..., Iterable[Any]]


class Objective:
    """Problems that are independent given the parameters, some of which they may share.

    Derivatives come in a piece for each problem. Those that share a parameter each take an equal part of its penalty.
    """

    def __init__(self, marginals: list[Marginal], mapper: Mapper = map) -> None:
        self.marginals = marginals
        self._map = mapper
        self.parameters = list(dict.fromkeys(each for marginal in marginals for each in marginal.problem.parameters))
        place = {parameter: number for number, parameter in enumerate(self.parameters)}
        self.places = [np.array([place[each] for each in marginal.problem.parameters], int) for marginal in marginals]
        self.lower, self.upper = np.reshape([each.span for each in self.parameters], (-1, 2)).T
        self.estimated = np.array([each.fixed is None for each in self.parameters], bool)
        self.linear = np.array([each.role == "coefficient" for each in self.parameters], bool)
        self.scales = np.array([each.role == "scale" for each in self.parameters], bool) & self.estimated
        self._penalised = {each: place[each] for each in self.parameters if each.prior is not None}
        self._sharers = np.bincount(np.concatenate(self.places))
        self._slopes = np.zeros(len(place))  # of one problem's part of each penalty, at the last move
        self._bends = np.zeros(len(place))
        self._constant = 0.0  # the penalties of parameters that left with their terms, so that values stay comparable

    def without(self, scales: Collection[Parameter]) -> "Objective":
        """The objective that lacks the terms with these scales. This one frees its factors until it next moves."""
        smaller = Objective([Marginal(each.problem.without(scales), each.modes) for each in self.marginals], self._map)
        gone = [each for each in self._penalised if each not in smaller.parameters]
        smaller._constant = self._constant + sum(map(least_penalty, gone))
        for each in self.marginals:
            each.release()
        return smaller

    def named(self, theta: np.ndarray) -> dict[Parameter, float]:
        return dict(zip(self.parameters, theta.tolist(), strict=True))

    def move(self, theta: np.ndarray, tolerance: float) -> float:
        values = self.named(theta)
        return self._penalise(theta) + sum(self._each(lambda marginal: marginal.move(values, tolerance).value))

    def penalty(self, theta: np.ndarray) -> float:
        """The priors' part of the value."""
        return self._constant + total_penalty(self._penalised, self.named(theta))

    def gradients(self) -> list[np.ndarray]:
        """Each problem's gradient in its own parameters, at the last move."""
        pieces = self._each(lambda marginal: marginal.expansion.gradient)
        return [piece + self._slopes[places] for piece, places in zip(pieces, self.places, strict=True)]

    def curvatures(self) -> list[np.ndarray]:
        return self._completed(self._each(lambda marginal: marginal.expansion.curvature))

    def hessians(self, theta: np.ndarray) -> list[np.ndarray]:
        """Each problem's Hessian at the last move, which was to ``theta``. Move again before asking for more."""
        thetas = [theta[places] for places in self.places]
        estimated = [self.estimated[places] for places in self.places]
        return self._completed(self._map(hessian, self.marginals, thetas, estimated))

    def total(self, pieces: Sequence[np.ndarray]) -> np.ndarray:
        """Add up the problems' vectors or matrices."""
        total = np.zeros((len(self.parameters),) * pieces[0].ndim)
        for places, piece in zip(self.places, pieces, strict=True):
            total[np.ix_(*[places] * piece.ndim)] += piece
        return total

    def reach(self, step: np.ndarray) -> float:
        """The most that a step in the coefficients changes any predictor."""
        pairs = zip(self.marginals, self.places, strict=True)
        changes = [each.problem.fixed @ step[places][self.linear[places]] for each, places in pairs]
        return max(np.abs(change).max(initial=0.0) for change in changes)

    def idle(self, theta: np.ndarray) -> np.ndarray:
        """Which parameters shape only terms that have vanished."""
        vanished = {each for each, value in self.named(theta).items() if each.vanishes(value)}
        terms = [term for marginal in self.marginals for term in marginal.problem.terms]
        working = {each for term in terms if term.scale not in vanished for each in term.parameters}
        return np.array([each.role == "shape" and each not in working for each in self.parameters], bool)

    def _penalise(self, theta: np.ndarray) -> float:
        """The sum of the penalties. Their derivatives are kept."""
        total = self._constant
        for parameter, place in self._penalised.items():
            terms = penalty(parameter, theta[place])
            if not np.isfinite(terms).all():
                raise NoModeError(f"the prior of {parameter.name} ({parameter.owner}) is not finite")
            total += float(terms[0])
            self._slopes[place], self._bends[place] = terms[1:] / self._sharers[place]
        return total

    def _completed(self, curvatures: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Add the penalties, and cut fixed parameters loose, so that their rows cannot bend the others' steps."""
        pieces = []
        for curvature, places in zip(curvatures, self.places, strict=True):
            both_estimated = np.outer(self.estimated[places], self.estimated[places])
            pieces.append(np.where(both_estimated, curvature + np.diag(self._bends[places]), np.eye(len(places))))
        return pieces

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
