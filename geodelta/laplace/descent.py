"""Quasi-Newton descent on the marginal likelihood, within bounds, with standard deviations free to reach zero."""

from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from geodelta.laplace import steps
from geodelta.laplace.marginal import ACCURATE
from geodelta.laplace.mode import SUFFICIENT, NoModeError
from geodelta.laplace.objective import Objective
from geodelta.laplace.parameters import Parameter, pick

_MEMORY = 4  # recent steps that correct the cheap curvature; uncorrected, it can take twice as many
_REACH = 4.0  # the most that one step may move a predictor: from far below a count, Newton's step is vastly too long
_TYPICAL_SE = 0.2  # a variance parameter's step is judged against this too, lest Hessians be taken too soon
_CAUTION = 50  # but it counts as at most this many times its gain, lest a ridge that gains nothing be followed
_TRIALS = 6  # lengths tried for a step, so that one that overshoots does not end the descent
_SHRINK = 2.5  # from each length to the next, so that the last is a hundredth of the first
_NOISE = 1e-7  # a rise this small may be an error in the values, and must not block the last steps
_OF_MODE = 1e-5  # and so may one up to the last mode's tolerance, or this if it is less
_SNAP = 1e-9  # this close to a bound is on it, lest rounding keep a scale from vanishing

_LEVELLING = 3  # steps at most, from an earlier fit, before the terms' parameters may move ...
_LEVEL = 5.0  # ... which they may once the others have no more than this to gain

_OF_GAIN = 1e-3  # the mode's tolerance, as a share of the step's gain: a finer search is wasted on a long step
_ROUGH = 1e-2  # the loosest such tolerance, and that at the start, where a finer search is wasted too
_FINE = 1e-9  # the tightest: a leap alone promises no gain, and a tolerance of zero is never met

_SMALL = 5.0  # a scale this close to its lower bound may leap, or it would creep down and never vanish
_FOLD = 10  # it leaps if its variance should change this many times over; leaps for less overshoot a small optimum
_LEAP = 2.5  # the longest leap, lest a scale be thrown far above its optimum
_WORTH = 1e-5  # the least gain for a leap upwards, which would otherwise revive a term that explains nothing


class Proposal(NamedTuple):
    step: np.ndarray
    gain: float  # twice the fall that the step should bring; the squared distance in standard errors
    leaps: bool


class Descent:
    """The optimiser's position. ``report`` is called with the value after each step, and with None before Hessians."""

    def __init__(
        self,
        objective: Objective,
        theta: np.ndarray,
        report: Callable[[float | None], None],
        taken: int = 0,
        tolerance: float | None = None,
    ) -> None:
        self.objective = objective
        self.theta = theta
        self._report = report
        self.steps = taken
        self.value = objective.move(theta, tolerance or _ROUGH)
        self._error = objective.rounding  # by which the value may be too low
        self._gradients = objective.gradients()
        self._pairs: deque[tuple[np.ndarray, list[np.ndarray]]] = deque(maxlen=_MEMORY)

    @property
    def gradient(self) -> np.ndarray:
        return self.objective.total(self._gradients)

    @property
    def held(self) -> np.ndarray:
        """Which parameters are fixed or given, press against a bound, or have no effect."""
        gradient = self.gradient
        at_lower = (self.theta <= self.objective.lower) & (gradient >= 0)
        at_upper = (self.theta >= self.objective.upper) & (gradient <= 0)
        return at_lower | at_upper | self.objective.given | self.objective.idle(self.theta)

    @property
    def vanished(self) -> list[Parameter]:
        """The scales that are at zero."""
        return [each for each, value in self.objective.named(self.theta).items() if each.vanishes(value)]

    def without(self, scales: Collection[Parameter]) -> "Descent":
        """A new descent from here, on the model that lacks the terms with these scales."""
        smaller = self.objective.without(scales)
        return Descent(smaller, pick(self.objective.named(self.theta), smaller.parameters), self._report, self.steps)

    def hessians(self) -> list[np.ndarray]:
        """Measure them here."""
        self._report(None)
        return self.objective.hessians(self.theta)

    def covariance(self, hessians: list[np.ndarray]) -> np.ndarray:
        """That of the parameters, taking the held ones as known."""
        free = ~self.held
        block = np.ix_(free, free)
        result = np.zeros((len(free), len(free)))
        result[block] = steps.covariance(self.objective.total(hessians)[block], self.objective.linear[free])
        return result

    def run(self, tolerance: float, limit: int, hessians: list[np.ndarray] | None = None) -> bool:
        """Step until the distance left is below the tolerance, which gives True, or no step helps, or to the limit.

        Curvature comes from the given Hessians, or else from the cheap approximation at each position.
        """
        self._pairs.clear()
        for _ in range(limit):
            proposal = self.propose(hessians or self.objective.curvatures())
            # A long step in a poorly determined parameter changes the Hessian, if hardly the likelihood.
            distance = np.clip((self.shift(proposal.step) / _TYPICAL_SE) ** 2, proposal.gain, _CAUTION * proposal.gain)
            if distance < tolerance and not proposal.leaps:
                return True
            if not self._take(proposal):
                self.settle()
                if not self._pairs:
                    break
                self._pairs.clear()
        return False

    def level(self) -> None:
        """Bring the coefficients and dispersions near their optimum, with the terms' parameters held.

        From an earlier fit those are nearly right, and would be thrown far off to explain what is wrong with these.
        """
        objective = self.objective
        of_terms = np.array([each.role in ("scale", "shape") for each in objective.parameters], bool)
        for _ in range(_LEVELLING):
            step = self._within_bounds(objective.total(objective.curvatures()), ~self.held & ~of_terms)
            gain = -step @ self.gradient
            if gain < _LEVEL or not self._take(Proposal(step, gain, False)):
                break
        self._pairs.clear()

    def shift(self, step: np.ndarray) -> float:
        """The most that a step moves a variance parameter."""
        return np.abs(step[~self.objective.linear]).max(initial=0.0)

    def settle(self) -> None:
        """Expand accurately at the present position."""
        self.value = self.objective.move(self.theta, ACCURATE)
        self._error = 0.0
        self._gradients = self.objective.gradients()

    def propose(self, curvatures: list[np.ndarray]) -> Proposal:
        objective = self.objective
        pieces = []
        for number, (curvature, places) in enumerate(zip(curvatures, objective.places, strict=True)):
            pairs = [(step[places], changes[number]) for step, changes in self._pairs]
            pieces.append(steps.corrected(steps.positive(curvature, objective.linear[places], steps.LEVEL), pairs))
        hessian = objective.total(pieces)
        leap = self._leaps(np.diag(objective.total(curvatures)))
        step = self._within_bounds(hessian, ~self.held & (leap == 0))
        return Proposal(step + leap, -step @ self.gradient, bool(leap.any()))

    def _within_bounds(self, hessian: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The Newton step. Whichever parameter would first cross a bound stops there, and the others adjust."""
        step = np.zeros(len(free))
        gradient = self.gradient
        while True:
            pull = gradient + hessian[:, ~free] @ step[~free]
            step[free] = steps.newton_step(pull[free], hessian[np.ix_(free, free)], self.objective.linear[free])
            room = np.where(step < 0, self.objective.lower, self.objective.upper) - self.theta
            crossing = np.flatnonzero(free & (np.abs(step) > np.abs(room)))
            if not len(crossing):
                return step
            first = crossing[np.argmin(room[crossing] / step[crossing])]
            step[first] = room[first]
            free[first] = False

    def _leaps(self, curvature: np.ndarray) -> np.ndarray:
        """Long steps for small scales.

        Near zero the likelihood is quadratic in the variance but all but flat in its logarithm, where Newton's
        method would creep down for ever, and never climb back.
        """
        gradient = self.gradient
        height = self.theta - self.objective.lower
        ratio = 1 - 2 * gradient / np.abs(curvature).clip(steps.TINY)  # of the variance after a Newton step to before
        small = self.objective.scales & (height < _SMALL)
        falls = small & (ratio < 1 / _FOLD) & (height > 0)
        rises = small & (ratio > _FOLD) & (-gradient * ratio > _WORTH)
        return np.select([falls, rises], [-np.minimum(height, _LEAP), (np.log(ratio.clip(1)) / 2).clip(0, _LEAP)])

    def _take(self, proposal: Proposal) -> bool:
        """Go along the step, or as much of it as lowers the value. False if none does."""
        objective = self.objective
        tolerance = float(np.clip(_OF_GAIN * proposal.gain, _FINE, _ROUGH))
        length = _REACH / max(objective.reach(proposal.step), _REACH)
        for _ in range(_TRIALS):
            theta = self.theta + length * proposal.step
            for bound in (objective.lower, objective.upper):
                theta = np.where(np.abs(theta - bound) < _SNAP, bound, theta)
            try:
                value = objective.move(theta, tolerance)
            except NoModeError:
                value = np.inf
            if value <= self.value - SUFFICIENT * length * proposal.gain + _NOISE + self._error:
                break
            length /= _SHRINK
        else:
            return False
        gradients = objective.gradients()
        if proposal.leaps:
            self._pairs.clear()
        else:
            changes = [new - old for new, old in zip(gradients, self._gradients, strict=True)]
            self._pairs.append((theta - self.theta, changes))
        self._gradients = gradients
        self.theta = theta
        self.value = value
        self._error = objective.rounding + min(tolerance, _OF_MODE)
        self.steps += 1
        self._report(value)
        return True
