"""A layout with its estimates: what every result is computed from."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from geodelta._processes import thread_limit
from geodelta.findings import UNSURVEYED
from geodelta.laplace.optimise import Warm, minimise
from geodelta.laplace.parameters import Parameter, Values, pick
from geodelta.laplace.posterior import Posterior
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import Term
from geodelta.model.fitting import assembly
from geodelta.model.fitting.carrying import carried_modes, carried_values
from geodelta.model.fitting.estimable import Estimable, check_reference_levels, estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.part import Predictor
from geodelta.model.fitting.presence import presence_notes
from geodelta.model.fitting.progress import Progress

_SMALL = 12_000  # unknowns and observations, below which a second thread mostly waits for Python's lock


@dataclass(frozen=True)
class State:
    """One set of values for a layout's parameters and random effects. What is absent from them is zero."""

    layout: Layout
    offsets: np.ndarray
    values: Values
    effects: Mapping[Term, np.ndarray]

    @cached_property
    def dispersion(self) -> np.ndarray:
        return pick(self.values, self.layout.family.dispersion)

    def eta(self, predictors: Sequence[Predictor]) -> np.ndarray:
        """The value of each part's predictor at tows or at places, a column a part."""
        eta = self.offsets[predictors[0].steps]
        for column, part, predictor in zip(eta.T, self.layout.parts, predictors, strict=True):
            column += predictor.fixed @ np.array([self.values.get(each, 0.0) for each in part.coefficients])
            column += predictor.of_terms(self.effects)
        return eta


@dataclass(frozen=True)
class Solution:
    layout: Layout
    known: Estimable
    problems: list[Problem]  # as first posed, with any terms that have since vanished
    posterior: Posterior

    def __post_init__(self) -> None:
        """Notes on the catches are made here, so that a fit that is loaded has them too."""
        self.layout.notes += [note for note in presence_notes(self.layout) if note not in self.layout.notes]

    @cached_property
    def values(self) -> dict[Parameter, float]:
        return self.posterior.estimate.values

    @property
    def size(self) -> int:
        """The number of random effects."""
        return sum(problem.size for problem in self.problems)

    @cached_property
    def mode(self) -> State:
        return State(self.layout, self.known.offsets, self.values, self.posterior.modes)

    @property
    def surveyed(self) -> np.ndarray:
        """The labels of the steps that have tows which count."""
        return self.layout.time.labels[self.known.flags != UNSURVEYED]

    @property
    def empty_tows(self) -> np.ndarray:
        """The tows in steps whose biomass is exactly zero."""
        return self.known.empty[self.layout.tows.steps]

    def draw(self, rng: np.random.Generator) -> State:
        """One draw of the random effects, given the parameters."""
        return self.draws(rng, 1, parameters=False)[0]

    def draws(self, rng: np.random.Generator, count: int, *, parameters: bool) -> list[State]:
        """Joint draws of the random effects, and of the parameters too unless they are held fixed."""
        return self.states(*self.posterior.draw(rng, count, parameters=parameters))

    def states(self, theta: np.ndarray, effects: Mapping[Term, np.ndarray]) -> list[State]:
        """One for each of the posterior's draws, which run along the last axis."""
        return [
            State(
                self.layout,
                self.known.offsets,
                dict(zip(self.values, theta[:, draw], strict=True)),
                {term: values[..., draw] for term, values in effects.items()},
            )
            for draw in range(theta.shape[1])
        ]


def solve(
    layout: Layout,
    *,
    used: np.ndarray | None = None,
    start: Solution | None = None,
    errors: bool = True,
    progress: bool | None = False,
    task: str = "Fitting",
    threads: int | None = None,
) -> Solution:
    """Fit the tows that are marked as used, or all of them.

    The search begins at the estimates of a related fit, if one is given as the ``start``. If that fails, or takes one
    of them to a bound, it begins again as usual. With a start and no wish for ``errors``, the covariance is rough.
    """
    used = np.ones(len(layout.survey), bool) if used is None else used
    most = thread_limit(threads)
    with one_blas_thread(), Progress(progress, task) as report:
        known, problems, usual = posed(layout, used)
        is_small = sum(problem.size + len(problem.data) for problem in problems) < _SMALL
        search = partial(minimise, problems, threads=1 if is_small else most, report=report)
        if start is not None:
            values = carried_values(start.layout, start.posterior, layout)
            warm = Warm(carried_modes(start.layout, start.posterior, layout), errors)
            estimate, marginals = search({**usual, **values}, warm=warm)
            strayed = any(each in values and each.at_limit(value) for each, value in estimate.values.items())
            if not estimate.failure and not strayed:
                return Solution(layout, known, problems, Posterior(estimate, marginals))
            del marginals  # and so their factors
        return Solution(layout, known, problems, Posterior(*search(usual)))


class Posed(NamedTuple):
    known: Estimable
    problems: list[Problem]
    start: Values


def posed(layout: Layout, used: np.ndarray) -> Posed:
    """What is to be optimised for some tows, or an error if their catches cannot be fitted."""
    assembly.check_catches(layout, used)
    known = estimable(layout, used)
    check_reference_levels(layout, used)
    return Posed(known, assembly.problems(layout, known, used), assembly.start(layout, known, used))


def one_blas_thread() -> AbstractContextManager[Any]:
    """The solver's matrices are small: further BLAS threads would spin, and cost more than they gain."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
