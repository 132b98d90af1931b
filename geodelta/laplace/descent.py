"""Quasi-Newton descent on the marginal likelihood, within bounds, with standard deviations free to reach zero."""

from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from geodelta.laplace import steps
from geodelta.laplace.joint import NoModeError
from geodelta.laplace.objective import Objective
from geodelta.laplace.parameters import Parameter, pick

_MEMORY = 4
_REACH = 4.0  # the most that one step may move a predictor
_SMALL = 5.0  # a scale this close to its lower bound is treated as linear in the variance
_LEAP = 2.5
_TYPICAL_SE = 0.2


class Proposal(NamedTuple):
    step: np.ndarray
    gain: float  # twice the fall that the step should bring; the squared distance in standard errors
    leaps: bool


class Descent:
    """The optimiser's position. ``report`` is called with the value after each step."""

    def __init__(
        self, objective: Objective, theta: np.ndarray, report: Callable[[float], None], taken: int = 0
    ) -> None:
        self.objective, self.theta, self._report = objective, theta, report
        self.linear = objective.linear
        self.steps = taken
        self.value = objective.move(theta, 1e-2)
        self._gradients = objective.gradients()
        self._pairs: deque[tuple[np.ndarray, list[np.ndarray]]] = deque(maxlen=_MEMORY)

    @property
    def gradient(self) -> np.ndarray:
        return self.objective.total(self._gradients)

    @property
    def held(self) -> np.ndarray:
        """Which parameters are fixed, press against a bound, or have no effect."""
        objective, gradient = self.objective, self.gradient
        pressing = ((self.theta <= objective.lower) & (gradient >= 0)) | (
            (self.theta >= objective.upper) & (gradient <= 0)
        )
        return pressing | objective.idle(self.theta)

    @property
    def vanished(self) -> list[Parameter]:
        """The scales that are at zero."""
        return [each for each, value in self.objective.named(self.theta).items() if each.vanishes(value)]

    def without(self, scales: Collection[Parameter]) -> "Descent":
        """A new descent from here, on the model that lacks the terms with these scales."""
        smaller = self.objective.without(scales)
        return Descent(smaller, pick(self.objective.named(self.theta), smaller.parameters), self._report, self.steps)

    def covariance(self, hessians: list[np.ndarray]) -> np.ndarray:
        """That of the parameters, taking the held ones as known."""
        free, result = ~self.held, np.zeros((len(self.theta),) * 2)
        result[np.ix_(free, free)] = steps.covariance(
            self.objective.total(hessians)[np.ix_(free, free)], self.linear[free]
        )
        return result

    def run(self, tolerance: float, limit: int, hessians: list[np.ndarray] | None = None) -> None:
        """Step until the distance left is below the tolerance, no step helps, or the limit is reached.

        Curvature comes from the given Hessians, or else from the cheap approximation at each position.
        """
        self._pairs.clear()
        for _ in range(limit):
            proposal = self.propose(hessians or self.objective.curvatures())
            # A long step in a poorly determined parameter changes the Hessian, if hardly the likelihood.
            distance = np.clip((self.shift(proposal.step) / _TYPICAL_SE) ** 2, proposal.gain, 50 * proposal.gain)
            if distance < tolerance and not proposal.leaps:
                return
            if not self._take(proposal):
                self.settle()
                if not self._pairs:
                    return
                self._pairs.clear()

    def shift(self, step: np.ndarray) -> float:
        """The most that a step moves a variance parameter."""
        return np.abs(step[~self.linear]).max(initial=0.0)

    def settle(self) -> None:
        """Expand accurately at the present position."""
        self.value = self.objective.move(self.theta, 1e-10)
        self._gradients = self.objective.gradients()

    def propose(self, curvatures: list[np.ndarray]) -> Proposal:
        objective, gradient = self.objective, self.gradient
        pieces = []
        for number, (curvature, places) in enumerate(zip(curvatures, objective.places, strict=True)):
            pairs = [(step[places], changes[number]) for step, changes in self._pairs]
            pieces.append(steps.corrected(steps.positive(curvature, self.linear[places]), pairs))
        hessian = objective.total(pieces)
        leap = self._leaps(np.diag(objective.total(curvatures)))
        step = self._within_bounds(hessian, ~self.held & (leap == 0))
        return Proposal(step + leap, -step @ gradient, bool(leap.any()))

    def _within_bounds(self, hessian: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The Newton step. Whichever parameter would first cross a bound stops there, and the others adjust."""
        step, gradient = np.zeros(len(free)), self.gradient
        while True:
            pull = gradient + hessian[:, ~free] @ step[~free]
            step[free] = steps.newton_step(pull[free], hessian[np.ix_(free, free)], self.linear[free])
            room = np.where(step < 0, self.objective.lower, self.objective.upper) - self.theta
            crossing = np.flatnonzero(free & (np.abs(step) > np.abs(room)))
            if not len(crossing):
                return step
            first = crossing[np.argmin(room[crossing] / step[crossing])]
            step[first], free[first] = room[first], False

    def _leaps(self, curvature: np.ndarray) -> np.ndarray:
        """Long steps for small scales.

        Near zero the likelihood is quadratic in the variance but all but flat in its logarithm, where Newton's
        method would creep down for ever, and never climb back.
        """
        gradient, height = self.gradient, self.theta - self.objective.lower
        ratio = 1 - 2 * gradient / np.abs(curvature).clip(1e-200)  # of the variance after a Newton step to that before
        small = self.objective.scales & (height < _SMALL)
        falls = small & (ratio < 0.1) & (height > 0)
        rises = small & (ratio > 10) & (-gradient * ratio > 1e-5)
        return np.select([falls, rises], [-np.minimum(height, _LEAP), (np.log(ratio.clip(1)) / 2).clip(0, _LEAP)])

    def _take(self, proposal: Proposal) -> bool:
        objective, before = self.objective, self._gradients
        length = _REACH / max(objective.reach(proposal.step), _REACH)
        for _ in range(6):
            theta = self.theta + length * proposal.step
            for bound in (objective.lower, objective.upper):
                theta = np.where(np.abs(theta - bound) < 1e-9, bound, theta)
            try:
                value = objective.move(theta, float(np.clip(1e-3 * proposal.gain, 1e-9, 1e-2)))
            except NoModeError:
                value = np.inf
            if value <= self.value - 1e-4 * length * proposal.gain + 1e-7:
                break
            length /= 2.5
        else:
            return False
        self._gradients = objective.gradients()
        if not proposal.leaps:
            self._pairs.append(
                (theta - self.theta, [new - old for new, old in zip(self._gradients, before, strict=True)])
            )
        else:
            self._pairs.clear()
        self.theta, self.value, self.steps = theta, value, self.steps + 1
        self._report(value)
        return True
