"""The limits of effective area, from joint draws of the parameters and the fields, and the patches below the mesh.

A new peak anywhere shrinks the area, and nothing enlarges it as much. So its errors are skewed, which limits from a
standard error would miss. On a fine grid a sample of the cells stands for all, so the draws' cost does not grow.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta.laplace.terms import Term
from geodelta.model.fitting.part import Predictor
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.patches import FinePatches
from geodelta.model.prediction.surface import Prediction

_PAIRS = 100  # of draws: a limit then has a Monte Carlo error of about a twentieth of the interval's width
_AT_ONCE = 25  # pairs, which keeps their memory below that of the fit
_CELLS_A_VERTEX = 4  # in a sample: a draw is linear between vertices, so more would add little
_FEWEST_CELLS = 400  # in a sample, so that covariates are followed on a coarse mesh too
_TAILS = (0.025, 0.975)
_COLUMNS = ["on_mesh_low", "on_mesh_high", "patches_low", "patches_high", "patches"]


class CellSample(NamedTuple):
    """Some of a stratum's cells in a step. Each stands for the area in ``weights``."""

    step: int
    predictors: list[Predictor]
    weights: np.ndarray
    scale: float  # the effective area over all the cells, divided by that over these, at the mode
    ground: float  # the area of all the cells
    implied: np.ndarray  # the variance of lasting and of yearly patches, where the biomass is


class AreaDraws:
    """Takes a sample of cells from each row of an index, and then draws for all rows together, with fixed seeds."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._patches = FinePatches(solution)

    def sample(self, prediction: Prediction, area: np.ndarray) -> CellSample | None:
        """None if there is no biomass."""
        places = prediction.places
        density = prediction.expected.density
        if not area @ density**2 > 0:
            return None
        chances = _chances(area, density, places.points.vertices)
        order = places.points.along_mesh
        cells = order[np.diff(np.floor(chances[order].cumsum() + 0.5), prepend=0) > 0]  # a systematic sample
        weights = area[cells] / chances[cells]
        predictors = [
            Predictor(fixed[cells], {term: design[cells] for term, design in designs.items()}, steps[cells])
            for fixed, designs, steps in places.predictors
        ]
        effective = float(_effective(area, density))
        interpolation = places.points.interpolation[cells]
        slopes = prediction.expected.log_gradient[cells]
        implied = self._patches.implied(predictors, interpolation, slopes, area[cells], effective)
        scale = effective / float(_effective(weights, density[cells]))
        mean = np.average(implied, axis=0, weights=weights * density[cells] ** 2)
        return CellSample(places.step, predictors, weights, scale, area.sum(), mean)

    def table(self, samples: Sequence[CellSample | None]) -> pd.DataFrame:
        """A row for each sample, which is NaN if there is none.

        | ``on_mesh_low``, ``on_mesh_high`` | The 95% limits of the area, if the mesh holds the whole stock |
        | ``patches``, ``patches_low``, ``patches_high`` | What finer patches multiply it by, with 95% limits |
        """
        table = pd.DataFrame(np.nan, range(len(samples)), _COLUMNS)
        stocked = {row: sample for row, sample in enumerate(samples) if sample}
        if not stocked:
            return table
        rng = np.random.default_rng(0)
        areas = np.hstack([self._batch(list(stocked.values()), rng) for _ in range(_PAIRS // _AT_ONCE)])
        factors = 1 / (1 + np.array([sample.implied for sample in stocked.values()]) @ self._patches.multiples)
        table.iloc[list(stocked)] = np.column_stack(
            [
                *np.nanquantile(areas, _TAILS, axis=1, method="weibull"),  # the method whose coverage is exact
                *np.quantile(factors, _TAILS, axis=1),
                np.exp(np.log(factors).mean(axis=1)),
            ]
        )
        return table

    def _batch(self, samples: list[CellSample], rng: np.random.Generator) -> list[np.ndarray]:
        posterior = self._solution.posterior
        theta, effects = posterior.mirrored_draws(rng, _AT_ONCE)
        coefficients = [np.zeros((len(part.coefficients), theta.shape[1])) for part in self._solution.layout.parts]
        for part, drawn in zip(self._solution.layout.parts, coefficients, strict=True):
            for row, each in enumerate(part.coefficients):
                if each in posterior.place:
                    drawn[row] = theta[posterior.place[each]]
        return [self._areas(sample, coefficients, effects) for sample in samples]

    def _areas(self, sample: CellSample, coefficients: list[np.ndarray], effects: dict[Term, np.ndarray]) -> np.ndarray:
        eta = []
        offsets = self._solution.known.offsets[sample.step]
        for offset, predictor, drawn in zip(offsets, sample.predictors, coefficients, strict=True):
            total = offset + predictor.fixed @ drawn
            for term, design in predictor.designs.items():
                if term in effects:
                    total += design @ term.in_period(effects[term], sample.step)
            eta.append(total)
        density = self._solution.layout.family.densities(np.stack(eta, axis=-1))
        with np.errstate(all="ignore"):  # a draw that overflows has no area
            return np.minimum(sample.scale * _effective(sample.weights, density), sample.ground)


def _chances(area: np.ndarray, density: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Each cell's chance of being sampled: 1 if they are few, and else in step with its shares of ΣA, ΣAd and ΣAd²."""
    count = max(_FEWEST_CELLS, _CELLS_A_VERTEX * int(np.count_nonzero(np.bincount(vertices, area))))
    if np.count_nonzero(area) <= count:
        return (area > 0).astype(float)
    shares = area * (1 / area.sum() + density / (area @ density) + density**2 / (area @ density**2))
    return np.minimum(count * shares / shares.sum(), 1)


def _effective(area: np.ndarray, density: np.ndarray) -> np.ndarray:
    return (area @ density) ** 2 / (area @ density**2)
