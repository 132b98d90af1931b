"""Density at places in one year, and how uncertain it is. Every prediction and index passes through here."""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from geodelta.errors import InputError
from geodelta.laplace.posterior import Slope
from geodelta.model.estimable import unfounded
from geodelta.model.families.base import Expectation
from geodelta.model.layout import Field
from geodelta.model.places import Places
from geodelta.model.solution import Solution, State

_ROWS_AT_ONCE = 20_000
_NEVER = 1e-3  # a chance of a catch


def predictors(state: State, places: Places) -> np.ndarray:
    """η, a column a part. Effort, catchability and random intercepts are left out."""
    eta = np.empty((len(places.kinds), len(places.fixed)))
    for number, (part, fixed) in enumerate(zip(state.layout.parts, places.fixed, strict=True)):
        total = (fixed @ state.coefficients[number][: fixed.shape[1]] + state.offsets[places.period, number])[
            places.kinds
        ]
        for field in part.fields:
            if field.term in state.effects:
                total += _at(places, field, state.effects[field.term])
        eta[:, number] = total
    return eta


def expect(state: State, places: Places) -> Expectation:
    """The chance of a catch is that of a tow with the survey's median effort."""
    log_effort = np.full(len(places.kinds), np.log(state.layout.typical_effort))
    return state.layout.family.expect(state.dispersion, predictors(state, places), log_effort)


def check_founded(solution: Solution, places: Places, encounter: np.ndarray) -> None:
    """Refuse places whose density rests on a coefficient that has no estimate.

    That does not matter where the first part is at its limit, or where nothing will be caught whatever its size.
    """
    known, parts = solution.known, solution.layout.parts
    for number, (part, fixed, blind) in enumerate(zip(parts, places.fixed, known.blind, strict=True)):
        if known.empty[places.period] or not blind.size or (number == 0 and known.offsets[places.period, 0]):
            continue
        if (bad := unfounded(fixed, blind)[places.kinds] & ((number == 0) | (encounter > _NEVER))).any():
            names = ", ".join(part.design.names[column] for column in fixed[[places.kinds[bad][0]]].indices)
            raise InputError(
                f"No catch determines the {part.name} part in {places.year} for {bad.sum():,} places, the first of "
                f"which is row {places.points.rows[bad][0]} ({names or 'the reference level'}). Merge that level with "
                "another, simplify the formula, or leave those places out."
            )


class Surface:
    def __init__(self, solution: Solution, places: Places) -> None:
        self.places, self._posterior, self._parts = places, solution.posterior, solution.layout.parts
        self._expected = expect(solution.mode, places)
        check_founded(solution, places, self._expected.encounter)
        self.empty = bool(solution.known.empty[places.period])
        self.density = np.exp(self._expected.log_density) * (not self.empty)
        self.encounter = self._expected.encounter * (not self.empty)
        self._fields = [
            (number, field)
            for number, part in enumerate(self._parts)
            for field in part.fields
            if field.term in self._posterior.modes
        ]

    def shortfall(self, power: int) -> np.ndarray:
        """The share by which φ = densityᵖᵒʷᵉʳ falls short of its mean, given the parameters.

        By the epsilon method, the mean is φ + ½ tr(Z∇²φ) − aᵀ∇φ, where a is the skew of the random effects.
        """
        return power * self._log_shortfall + power**2 * self._log_variance / 2

    @property
    def log_density_se(self) -> np.ndarray:
        """The standard error that comes from both the fields and the parameters."""
        variance = self._log_variance.copy()
        for start in range(0, len(variance), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            moves = self._reach(rows) @ self._responses
            variance[rows] += np.einsum("ij,ij->i", moves, moves)
        return np.full(len(variance), np.nan) if self.empty else np.sqrt(variance)

    def slopes(self, weights: np.ndarray, quantities: np.ndarray) -> tuple[list[Slope], np.ndarray]:
        """The gradients of weighted sums of log density, a column a sum: in the fields, and in the parameters."""
        places = self.places
        by_part = [weights * column[:, None] for column in self._expected.gradient.T]
        by_parameter = np.zeros((len(self._posterior.place), weights.shape[1]))
        for number, fixed in enumerate(places.fixed):
            by_kind = np.column_stack([np.bincount(places.kinds, column) for column in by_part[number].T])
            columns, parameters = self._estimated(number)
            by_parameter[parameters] = (fixed.T @ by_kind)[columns]
        spread = places.points.interpolation.T
        return [
            Slope(
                field.term, places.period, quantities, spread @ (by_part[number].T * places.varying[field.covariate]).T
            )
            for number, field in self._fields
        ], by_parameter

    @cached_property
    def _log_variance(self) -> np.ndarray:
        return np.einsum("ni,nij,nj->n", self._expected.gradient, self._covariance, self._expected.gradient)

    @cached_property
    def _log_shortfall(self) -> np.ndarray:
        total = np.einsum("nij,nij->n", self._expected.hessian, self._covariance) / 2
        for number, field in self._fields:
            total -= self._expected.gradient[:, number] * _at(self.places, field, self._posterior.skews[field.term])
        return total

    @cached_property
    def _covariance(self) -> np.ndarray:
        """That of each place's predictors, given the parameters."""
        places, half = self.places, np.zeros_like(self._expected.hessian)
        for (i, one), (j, other) in combinations_with_replacement(self._fields, 2):
            covariance = self._posterior.neighbour_covariance(one.term, other.term, places.period)
            if covariance is not None:
                factor = (0.5 if one is other else 1) * places.varying[one.covariate] * places.varying[other.covariate]
                half[:, i, j] += factor * (places.points.pairs @ covariance)
        return half + half.mT

    def _reach(self, rows: slice) -> sparse.csr_array:
        """The gradient of each place's log density in each part's coefficients, and then in each field."""
        places, gradient = self.places, self._expected.gradient
        blocks = [fixed[places.kinds[rows]] * gradient[rows, number, None] for number, fixed in enumerate(places.fixed)]
        interpolation = places.points.interpolation[rows]
        blocks += [
            interpolation * (gradient[:, i] * places.varying[field.covariate])[rows, None] for i, field in self._fields
        ]
        return sparse.hstack(blocks, format="csr")

    @cached_property
    def _responses(self) -> np.ndarray:
        """How the columns of ``_reach`` move with independent errors in the parameters."""
        root, blocks = self._posterior.root, []
        for number, fixed in enumerate(self.places.fixed):
            columns, parameters = self._estimated(number)
            blocks.append(np.zeros((fixed.shape[1], len(root))))
            blocks[-1][columns] = root[parameters]
        responses = self._posterior.responses
        return np.vstack(blocks + [_in_period(responses[field.term], self.places.period) for _, field in self._fields])

    def _estimated(self, number: int) -> tuple[list[int], list[int]]:
        """Those of a part's predictive columns that were estimated, and their places among the parameters."""
        place, coefficients = self._posterior.place, self._parts[number].coefficients
        columns = [column for column in range(self.places.fixed[number].shape[1]) if coefficients[column] in place]
        return columns, [place[coefficients[column]] for column in columns]


def _at(places: Places, field: Field, values: np.ndarray) -> np.ndarray:
    return places.varying[field.covariate] * (places.points.interpolation @ _in_period(values, places.period))


def _in_period(values: np.ndarray, period: int) -> np.ndarray:
    return values[period if len(values) > 1 else 0]
