"""What the tows alone say of biomass, over the ground that they share with the index."""

from typing import Any

import numpy as np
import pandas as pd

from geodelta.data import Domain
from geodelta.data.design import stratified, tow_strata, usual_strata
from geodelta.errors import InputError
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.exposure import Exposure
from geodelta.model.prediction.surface import Prediction


class DesignBased:
    """Estimates for one step at a time. ``strata`` is the domain's column of them, if any.

    ``cells`` is from `tow_cells`. Catches are first put on the index's scale, with ``constants`` as in `Exposure`.
    If the tows have weights, every mean is weighted by them, as the model's is.
    """

    def __init__(self, solution: Solution, domain: Domain, cells: np.ndarray, constants: dict[str, Any]) -> None:
        survey = solution.layout.survey
        self.strata = usual_strata(domain)
        self._cells = cells
        self._size = len(domain)
        exposure = Exposure(solution, constants)
        self._density = solution.layout.catch / exposure.catch_per_density
        self._fishing = exposure.fishing
        self._weights = solution.layout.weights
        labels = pd.Categorical(np.zeros(len(domain)) if self.strata is None else domain.frame[self.strata])
        self._cell_strata = labels.codes
        self._count = len(labels.categories)
        try:
            self._tow_strata = tow_strata(survey, domain, self.strata, labels, cells)
        except InputError:  # the tows' own labels are of other strata
            self._tow_strata = tow_strata(survey, domain, None, labels, cells)

    def measure(self, prediction: Prediction, area: np.ndarray, tows: np.ndarray, nearest: np.ndarray) -> dict:
        """From the step's ``tows``, and each cell's ``nearest`` among them (−1 if none is near).

        The shared ground is the cells that have area, a tow near them, and a tow in their stratum. There, the model
        has ``shared_plugin`` and ``shared_corrected``, and the tows have ``stratified``, ``plain`` without strata, and
        ``nearest``, in which each cell has the density of its nearest tow. An ``_se`` is that of the log. Over all
        the cells, `design_index` would give ``whole_stratified`` or ``whole_plain``.
        """
        rows = prediction.places.points.rows
        counted = np.zeros(self._size + 1, bool)  # the last stands for no cell
        counted[rows] = area > 0
        used = counted[self._cells[tows]] & (self._tow_strata[tows] >= 0) & self._fishing[tows]
        density = self._density[tows[used]]
        strata = self._tow_strata[tows[used]]
        ground = (area > 0) & (nearest >= 0) & np.isin(self._cell_strata[rows], strata)
        if not ground.any():
            return {}
        areas = np.bincount(self._cell_strata[rows][ground], area[ground], self._count)
        own = self._weights[tows[used]]
        shares = own / np.bincount(strata, own)[strata]
        linearised = _linearised(density, strata, shares)
        by_strata = stratified(linearised, strata, areas)
        mean = np.average(density, weights=own)
        in_strata = self._cell_strata[rows] >= 0
        whole = np.bincount(self._cell_strata[rows][in_strata], area[in_strata], self._count)
        weights = np.bincount(nearest[ground], area[ground], len(tows)) * self._fishing[tows] * self._weights[tows]
        weights *= areas.sum() / weights.sum()
        by_nearest = weights @ self._density[tows]
        spread = np.linalg.norm(weights * (self._density[tows] - by_nearest / weights.sum()))
        plugin = area[ground] @ prediction.expected.density[ground]
        parts = density * areas[strata] * shares
        return {
            "shared_plugin": plugin,
            "shared_corrected": plugin + area[ground] @ prediction.shortfall[ground],
            "tows": len(density),
            "catches": np.count_nonzero(density),
            "stratified": by_strata["biomass"],
            "stratified_se": by_strata["log_biomass_se"],
            "plain": mean * areas.sum(),
            "whole_stratified": stratified(linearised, strata, whole)["biomass"],
            "whole_plain": mean * area.sum(),
            "nearest": by_nearest,
            "nearest_se": np.sqrt(np.log1p((spread / by_nearest) ** 2)),
            "top_tow": tows[used][parts.argmax()],
            "top_tow_share": parts.max() / parts.sum(),
        }


def _linearised(density: np.ndarray, strata: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Values whose plain mean in each stratum is the weighted mean of the densities, and has that mean's variance."""
    means = np.bincount(strata, shares * density)[strata]
    return means + np.bincount(strata)[strata] * shares * (density - means)
