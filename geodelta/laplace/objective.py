"""Several problems' marginal likelihoods plus the priors' penalties, as a function of one vector of parameters."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from geodelta._threads import side_by_side
from geodelta.laplace.mode import NoModeError
from geodelta.laplace.parameters import Parameter, Values
from geodelta.laplace.penalty import least_penalty, penalty, total_penalty
from geodelta.laplace.terms import Term


class Summand(Protocol):
    """What an objective needs of each `Marginal`.

    Its ``expansion`` has a value, the ``rounding`` of that, a gradient and a cheap curvature.
    """

    parameters: list[Parameter]
    expansion: Any

    @property
    def terms(self) -> list[Term]: ...

    def move(self, values: Values, tolerance: float) -> Any: ...

    def hessian(self, theta: np.ndarray, estimated: np.ndarray) -> np.ndarray: ...

    def reach(self, step: np.ndarray) -> float: ...

    def without(self, scales: Collection[Parameter]) -> Self: ...


AnySummand = TypeVar("AnySummand", bound=Summand)


class Objective(Generic[AnySummand]):
    """Problems that are independent given the parameters, some of which they may share.

    Derivatives come in a piece for each problem. Those that share a parameter each take an equal part of its penalty.
    A parameter that is ``given`` belongs to a larger fit: it has derivatives here, but no penalty, and is not moved.
    """

    def __init__(self, marginals: list[AnySummand], given: Collection[Parameter] = ()) -> None:
        self.marginals = marginals
        self._given = given
        self.parameters = list(dict.fromkeys(each for marginal in marginals for each in marginal.parameters))
        place = {parameter: number for number, parameter in enumerate(self.parameters)}
        self.places = [np.array([place[each] for each in marginal.parameters], int) for marginal in marginals]
        self.given = np.array([each in given for each in self.parameters], bool)
        self.lower, self.upper = np.reshape([each.span for each in self.parameters], (-1, 2)).T
        self.estimated = np.array([each.fixed is None for each in self.parameters], bool)
        self.linear = np.array([each.role == "coefficient" for each in self.parameters], bool)
        self.scales = np.array([each.role == "scale" for each in self.parameters], bool) & self.estimated & ~self.given
        self._penalised = {
            each: place[each] for each in self.parameters if each.prior is not None and each not in given
        }
        self._sharers = np.bincount(np.concatenate(self.places))
        self._slopes = np.zeros(len(place))  # of one problem's part of each penalty, at the last move
        self._bends = np.zeros(len(place))
        self._constant = 0.0  # the penalties of parameters that left with their terms, so that values stay comparable

    def without(self, scales: Collection[Parameter]) -> "Objective[AnySummand]":
        """The objective that lacks the terms with these scales."""
        smaller = Objective([each.without(scales) for each in self.marginals], self._given)
        gone = [each for each in self._penalised if each not in smaller.parameters]
        smaller._constant = self._constant + sum(map(least_penalty, gone))
        return smaller

    def named(self, theta: np.ndarray) -> dict[Parameter, float]:
        return dict(zip(self.parameters, theta.tolist(), strict=True))

    def move(self, theta: np.ndarray, tolerance: float) -> float:
        values = self.named(theta)
        return self._penalise(theta) + sum(self._each(lambda marginal: marginal.move(values, tolerance).value))

    @property
    def rounding(self) -> float:
        """What single precision may have added to the value, at the last move."""
        return sum(marginal.expansion.rounding for marginal in self.marginals)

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

        def measured(marginal: AnySummand, places: np.ndarray) -> np.ndarray:
            return marginal.hessian(theta[places], self.estimated[places])

        return self._completed(side_by_side(measured, self.marginals, self.places))

    def total(self, pieces: Sequence[np.ndarray]) -> np.ndarray:
        """Add up the problems' vectors or matrices."""
        total = np.zeros((len(self.parameters),) * pieces[0].ndim)
        for places, piece in zip(self.places, pieces, strict=True):
            total[np.ix_(*[places] * piece.ndim)] += piece
        return total

    def reach(self, step: np.ndarray) -> float:
        """The most that a step in the coefficients changes any predictor."""
        return max(each.reach(step[places]) for each, places in zip(self.marginals, self.places, strict=True))

    def idle(self, theta: np.ndarray) -> np.ndarray:
        """Which parameters shape only terms that have vanished."""
        vanished = {each for each, value in self.named(theta).items() if each.vanishes(value)}
        terms = [term for marginal in self.marginals for term in marginal.terms]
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

    def _each(self, work: Callable[[AnySummand], Any]) -> list[Any]:
        def attempt(marginal: AnySummand) -> Any:
            try:
                return work(marginal)
            except ArithmeticError as error:  # raised only once every problem has stopped working
                return error

        results = side_by_side(attempt, self.marginals)
        for result in results:
            if isinstance(result, ArithmeticError):
                raise result
        return results
