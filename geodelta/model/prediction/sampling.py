"""Density under many draws at once. On a fine grid a sample of the cells stands for all, so the cost does not grow."""

from typing import NamedTuple

import numpy as np

from geodelta.laplace.terms import Term
from geodelta.model.fitting.part import Predictor
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.places import Places

_CELLS_A_VERTEX = 4  # in a sample: a draw is linear between vertices, so more would add little
_FEWEST_CELLS = 400  # in a sample, so that covariates are followed on a coarse mesh too


class CellSample(NamedTuple):
    """Some of the cells in a step. Each stands for the area in ``weights``."""

    step: int
    cells: np.ndarray
    weights: np.ndarray
    predictors: list[Predictor]


def sample_cells(places: Places, area: np.ndarray, density: np.ndarray) -> CellSample:
    """A systematic sample, which favours the cells that weigh most in biomass and effective area."""
    chances = _chances(area, density, places.points.vertices)
    order = places.points.along_mesh
    cells = order[np.diff(np.floor(chances[order].cumsum() + 0.5), prepend=0) > 0]
    predictors = [
        Predictor(fixed[cells], {term: design[cells] for term, design in designs.items()}, steps[cells])
        for fixed, designs, steps in places.predictors
    ]
    return CellSample(places.step, cells, area[cells] / chances[cells], predictors)


def effective_area(area: np.ndarray, density: np.ndarray) -> np.ndarray:
    """(ΣAd)²/ΣAd², where density has a row a cell."""
    return (area @ density) ** 2 / (area @ density**2)


class DrawnSurfaces:
    """Draws of the parameters and of each term, along the last axis, as `Posterior` gives them."""

    def __init__(self, solution: Solution, theta: np.ndarray, effects: dict[Term, np.ndarray]) -> None:
        place = solution.posterior.place
        self._solution = solution
        self._effects = effects
        self._coefficients = [np.zeros((len(part.coefficients), theta.shape[1])) for part in solution.layout.parts]
        for part, drawn in zip(solution.layout.parts, self._coefficients, strict=True):
            for row, each in enumerate(part.coefficients):
                if each in place:
                    drawn[row] = theta[place[each]]

    def density(self, sample: CellSample) -> np.ndarray:
        """A row a cell, and a column a draw."""
        eta = []
        offsets = self._solution.known.offsets[sample.step]
        for offset, predictor, drawn in zip(offsets, sample.predictors, self._coefficients, strict=True):
            total = offset + predictor.fixed @ drawn
            for term, design in predictor.designs.items():
                if term in self._effects:
                    total += design @ term.in_period(self._effects[term], sample.step)
            eta.append(total)
        return self._solution.layout.family.densities(np.stack(eta, axis=-1))


def _chances(area: np.ndarray, density: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Each cell's chance of being sampled: 1 if they are few, and else in step with its shares of ΣA, ΣAd and ΣAd²."""
    count = max(_FEWEST_CELLS, _CELLS_A_VERTEX * int(np.count_nonzero(np.bincount(vertices, area))))
    if np.count_nonzero(area) <= count:
        return (area > 0).astype(float)
    shares = area * (1 / area.sum() + density / (area @ density) + density**2 / (area @ density**2))
    return np.minimum(count * shares / shares.sum(), 1)
