"""The limits of effective area, from joint draws of the parameters and the fields, and the patches below the mesh.

A new peak anywhere shrinks the area, and nothing enlarges it as much. So its errors are skewed, which limits from a
standard error would miss.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.patches import FinePatches
from geodelta.model.prediction.sampling import CellSample, DrawnSurfaces, effective_area, sample_cells
from geodelta.model.prediction.surface import Prediction

_PAIRS = 100  # of draws: a limit then has a Monte Carlo error of about a twentieth of the interval's width
_AT_ONCE = 25  # pairs, which keeps their memory below that of the fit
_TAILS = (0.025, 0.975)
_COLUMNS = ["on_mesh_low", "on_mesh_high", "patches_low", "patches_high", "patches"]


class AreaSample(NamedTuple):
    """What the draws need of a stratum in a step."""

    cells: CellSample
    scale: float  # the effective area over all the cells, divided by that over these, at the mode
    ground: float  # the area of all the cells
    implied: np.ndarray  # the variance of lasting and of yearly patches, where the biomass is


class AreaDraws:
    """Takes a sample of cells from each row of an index, and then draws for all rows together, with fixed seeds."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._patches = FinePatches(solution)

    def sample(self, prediction: Prediction, area: np.ndarray) -> AreaSample | None:
        """None if there is no biomass."""
        places = prediction.places
        density = prediction.expected.density
        if not area @ density**2 > 0:
            return None
        sample = sample_cells(places, area, density)
        cells = sample.cells
        effective = float(effective_area(area, density))
        interpolation = places.points.interpolation[cells]
        slopes = prediction.expected.log_gradient[cells]
        implied = self._patches.implied(sample.predictors, interpolation, slopes, area[cells], effective)
        scale = effective / float(effective_area(sample.weights, density[cells]))
        mean = np.average(implied, axis=0, weights=sample.weights * density[cells] ** 2)
        return AreaSample(sample, scale, area.sum(), mean)

    def table(self, samples: Sequence[AreaSample | None]) -> pd.DataFrame:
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

    def _batch(self, samples: list[AreaSample], rng: np.random.Generator) -> list[np.ndarray]:
        surfaces = DrawnSurfaces(self._solution, *self._solution.posterior.mirrored_draws(rng, _AT_ONCE))
        areas = []
        for cells, scale, ground, _ in samples:
            with np.errstate(all="ignore"):  # a draw that overflows has no area
                areas.append(np.minimum(scale * effective_area(cells.weights, surfaces.density(cells)), ground))
        return areas
