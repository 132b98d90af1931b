"""The Laplace approximation of one problem, as its parameters move."""

from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from geodelta.laplace import probing
from geodelta.laplace.expansion import Expansion
from geodelta.laplace.hessian import Differenced, Probes, hessian
from geodelta.laplace.joint import Joint
from geodelta.laplace.mode import ModeFinder, NoModeError
from geodelta.laplace.parameters import Parameter, Values
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term

ACCURATE = 1e-10  # the mode's tolerance where results are read; the descent's rougher ones leave errors in the value
_HEAVY = 1e9  # operations in a factorisation, below which single precision saves less than checking it costs
_WORTH_PROBING = 900  # a plan's density, above which a column by probes costs under half of one by a new factor
_MOST_ROUNDING = 0.5  # of the value, beyond which single precision would misdirect the steps
_FIT_TO_DIFFERENCE = 0.05  # the same for the Hessian, which needs the small changes in the gradient


class Marginal:
    """L(θ) for one problem. Each evaluation starts from the one before, and replaces it.

    One that is ``hasty`` factorises in single precision, at half the cost, until it has measured its Hessian or finds
    the rounding too large. The last steps, and so all results, are in double precision.
    """

    expansion: Expansion

    def __init__(
        self, problem: Problem, start: Mapping[Term, np.ndarray] | None = None, *, hasty: bool = False
    ) -> None:
        self._hasty = hasty
        self.problem = problem
        self.parameters = problem.parameters
        self.terms = problem.terms
        unknowns = np.zeros(problem.size)
        for term in problem.terms:
            unknowns[problem.index[term]] = (start or {}).get(term, 0.0)
        self._finder = ModeFinder(unknowns)

    @property
    def is_heavy(self) -> bool:
        """Whether its factors take most of the time."""
        return self.problem.plan.operations > _HEAVY

    def move(self, values: Values, tolerance: float = ACCURATE) -> Expansion:
        """Expand at new parameter values, or raise NoModeError."""
        guess = self.expansion.mode_at(values) if hasattr(self, "expansion") else None
        hasty = self._hasty and tolerance > ACCURATE and self.is_heavy
        if hasty:
            with suppress(NoModeError):
                if self._expand(values, tolerance, guess, np.float32).rounding < _MOST_ROUNDING:
                    return self.expansion
        self._expand(values, tolerance, guess, np.float64)
        if hasty:
            self._hasty = False
        return self.expansion

    def hessian(self, theta: np.ndarray, estimated: np.ndarray) -> np.ndarray:
        """At the last move, which was to ``theta``. The marginal is left near there."""
        cheap = self.expansion.curvature
        rounding = self.expansion.rounding
        self._hasty = False

        def measured(precision: type, probes: Probes | None) -> Differenced:
            gradient = self.expansion.gradient

            def change(values: Values, tolerance: float) -> np.ndarray:
                return self._expand(values, tolerance, None, precision).gradient - gradient

            return hessian(self.problem, theta, estimated, cheap, change, probes, rough=precision is np.float32)

        probes = self._probed if self.problem.plan.density > _WORTH_PROBING else None
        if 0 < rounding < _FIT_TO_DIFFERENCE:
            with suppress(NoModeError):
                if (found := measured(np.float32, probes)).is_symmetric:
                    return found.matrix
            probes = None
        if rounding:
            self.move(dict(zip(self.parameters, theta, strict=True)))
        return measured(np.float64, probes).matrix

    def reach(self, step: np.ndarray) -> float:
        """The most that a step in the parameters changes any predictor through the coefficients."""
        return np.abs(self.problem.fixed @ step[: len(self.problem.coefficients)]).max(initial=0.0)

    def without(self, scales: Collection[Parameter]) -> "Marginal":
        """The marginal that lacks the terms with these scales. This one frees its factor until it next moves."""
        self.release()
        return Marginal(self.problem.without(scales), self.modes, hasty=self._hasty)

    def release(self) -> None:
        """Free the memory of the last expansion, and keep only its mode."""
        vars(self).pop("expansion", None)
        self._finder.factor = None

    @property
    def modes(self) -> dict[Term, np.ndarray]:
        return {term: self._finder.mode[index] for term, index in self.problem.index.items()}

    def _probed(self, directions: np.ndarray) -> probing.Probed | None:
        try:
            return probing.probed(self.expansion, directions)
        except np.linalg.LinAlgError:  # a prior may be singular but for the data
            return None

    def _expand(self, values: Values, tolerance: float, guess: np.ndarray | None, precision: type) -> Expansion:
        vars(self).pop("expansion", None)  # frees its factor
        self._finder.precision = precision
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                joint = Joint(self.problem, values)
                mode = self._finder.find(joint, tolerance, guess)
        except np.linalg.LinAlgError as error:
            raise NoModeError("the precision of the random effects is not positive definite") from error
        assert self._finder.factor
        self.expansion = Expansion(joint, mode, self._finder.factor)
        return self.expansion
