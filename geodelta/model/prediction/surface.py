"""Density at places in one step of time, and how uncertain it is. Every prediction and index passes through here."""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from geodelta._text import spelled
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.laplace.posterior import Slope
from geodelta.model.families.base import Expectation
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution, State
from geodelta.model.linear import unfounded
from geodelta.model.prediction.places import Places
from geodelta.tables.rows import name_rows

_ROWS_AT_ONCE = 20_000  # so that memory does not grow with cells × parameters
_NEVER = 1e-3  # a chance of a catch so small that the size of one need not be known
_LARGEST_DENSITY = 1e100  # leaves room for its square, times areas and variances, below the largest float


def expected_at(state: State, places: Places) -> Expectation:
    """The chance of a catch is that of a tow with the survey's median effort."""
    log_effort = np.full(len(places.points.rows), np.log(state.layout.typical_effort))
    expected = state.layout.family.expect(state.dispersion, state.eta(places.predictors), log_effort)
    overflows = ~(np.abs(expected.density) < _LARGEST_DENSITY)
    if overflows.any():
        raise _overflow_error(state.layout, places, overflows)
    return expected


def _overflow_error(layout: Layout, places: Places, overflows: np.ndarray) -> InputError:
    labels = places.row_labels
    beyond = []
    for name, (low, high) in layout.towed_ranges.items():
        values = places.rows.numbers(name)
        outside = overflows & ((values < low) | (values > high))
        if outside.any():
            named = name_rows(labels[outside], values[outside])
            beyond.append(f"{name!r} is beyond the tows' range of {low:.6g} to {high:.6g} in {named}")
    cause = f"{places.rows.covariates.source}: the density in {places.label} is too large to compute"
    if not beyond:
        advice = "A coefficient or a field has no sensible size there. Simplify the model, or leave those rows out."
        return InputError(Finding(f"{cause} in {name_rows(labels[overflows])}.", advice, "failed"))
    advice = (
        "Check those values for no-data codes, and for the tows' units and sign. If they are right, leave the rows "
        f"out, or hold covariates within the tows' range with the model's {spelled('clamp', True)}."
    )
    return InputError(Finding(f"{cause}: {'; '.join(beyond)}.", advice, "failed"))


class Prediction:
    """The density at the mode. In a step that is ``empty``, it and all its derivatives are zero."""

    def __init__(self, solution: Solution, places: Places) -> None:
        self.places = places
        self.empty = bool(solution.known.empty[places.step])
        self.expected = expected_at(solution.mode, places)
        self._posterior = solution.posterior
        self._parts = solution.layout.parts
        self._terms = [
            (number, term, design)
            for number, predictor in enumerate(places.predictors)
            for term, design in predictor.designs.items()
            if term in self._posterior.modes
        ]
        if self.empty:
            self.expected = Expectation(*map(np.zeros_like, self.expected))
        else:
            self._check_founded(solution)

    @cached_property
    def shortfall(self) -> np.ndarray:
        """How far the density d falls short of its mean, given the parameters.

        By the epsilon method, the mean is d + ½ tr(Z∇²d) − aᵀ∇d, where a is the skew of the random effects.
        """
        skews = np.column_stack([predictor.of_terms(self._posterior.skews) for predictor in self.places.predictors])
        curvature = np.einsum("nij,nij->n", self.expected.hessian, self._covariance) / 2
        return curvature - np.einsum("ni,ni->n", self.expected.gradient, skews)

    def variance(self, gradient: np.ndarray) -> np.ndarray:
        """That of a quantity at each place with this gradient in the predictors, given the parameters."""
        return np.einsum("ni,nij,nj->n", gradient, self._covariance, gradient)

    @property
    def log_density_se(self) -> np.ndarray:
        """The standard error that comes from both the random effects and the parameters."""
        gradient = self.expected.log_gradient
        if self.empty:
            return np.full(len(gradient), np.nan)
        blocks = [(number, predictor.fixed) for number, predictor in enumerate(self.places.predictors)]
        blocks += [(number, design) for number, _, design in self._terms]
        responses = self._responses()
        variance = self.variance(gradient)
        for start in range(0, len(variance), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            reach = [sparse.diags_array(gradient[rows, number]) @ block[rows] for number, block in blocks]
            moves = sparse.hstack(reach, "csr") @ responses
            variance[rows] += np.einsum("ij,ij->i", moves, moves)
        return np.sqrt(variance)

    def slopes(self, weights: np.ndarray, quantities: np.ndarray) -> tuple[list[Slope], np.ndarray]:
        """The gradients of weighted sums of density, a column a sum: in the terms, and in the parameters."""
        by_part = [weights * column[:, None] for column in self.expected.gradient.T]
        by_parameter = np.zeros((len(self._posterior.place), weights.shape[1]))
        for number, predictor in enumerate(self.places.predictors):
            columns, parameters = self._estimated(number)
            by_parameter[parameters] += (predictor.fixed.T @ by_part[number])[columns]
        step = self.places.step
        slopes = [Slope(term, step, quantities, design.T @ by_part[number]) for number, term, design in self._terms]
        return slopes, by_parameter

    @cached_property
    def _covariance(self) -> np.ndarray:
        """That of each place's predictors, given the parameters."""
        half = np.zeros_like(self.expected.hessian)
        for (i, one, first), (j, other, second) in combinations_with_replacement(self._terms, 2):
            block = self._posterior.between(one, other, self.places.step)
            if block is not None:
                share = 0.5 if one is other else 1.0
                half[:, i, j] += share * self.places.points.covariance(first, block, second)
        return half + half.mT

    def _responses(self) -> np.ndarray:
        """How each part's coefficients, and then each term, move with independent errors in the parameters."""
        root = self._posterior.root
        blocks = [np.zeros((len(part.coefficients), len(root))) for part in self._parts]
        for number, block in enumerate(blocks):
            columns, parameters = self._estimated(number)
            block[columns] = root[parameters]
        blocks += [term.in_period(self._posterior.responses[term], self.places.step) for _, term, _ in self._terms]
        return np.vstack(blocks)

    def _estimated(self, number: int) -> tuple[list[int], list[int]]:
        """Those of a part's coefficients that were estimated, and their places among the parameters."""
        place = self._posterior.place
        found = {column: place[each] for column, each in enumerate(self._parts[number].coefficients) if each in place}
        return list(found), list(found.values())

    def _check_founded(self, solution: Solution) -> None:
        """Refuse places whose density rests on a coefficient that has no estimate.

        That does not matter where the first part is at its limit, or where nothing will be caught whatever its size.
        """
        places = self.places
        for number, (part, blind) in enumerate(zip(self._parts, solution.known.blind, strict=True)):
            if not blind.size or (number == 0 and solution.known.offsets[places.step, 0]):
                continue
            fixed = places.predictors[number].fixed
            bad = np.flatnonzero(unfounded(fixed, blind) & ((number == 0) | (self.expected.encounter > _NEVER)))
            if len(bad):
                names = ", ".join(part.coefficients[column].name for column in fixed[bad[:1]].indices)
                raise InputError(
                    f"No catch determines the {part.name} part in {places.label} for the places in "
                    f"{name_rows(places.row_labels[bad])}. The first rests on {names or 'the reference level'}. Merge "
                    "that level with another, simplify the formula, or leave those places out."
                )
