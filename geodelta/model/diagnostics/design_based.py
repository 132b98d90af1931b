"""What the tows alone say of biomass, over the ground that they share with the index."""

from typing import Any

import numpy as np
import pandas as pd

from geodelta.data import Domain
from geodelta.data.design import stratified, tow_strata, usual_strata
from geodelta.data.located import labelled
from geodelta.errors import InputError
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.places import over_rows
from geodelta.model.prediction.surface import Prediction, expected_at

_BLIND = 0.01  # of the index's catchability: the empty tows of gear that catches less say nothing of density


class DesignBased:
    """Estimates for one step at a time. ``strata`` is the domain's column of them, if any.

    ``cells`` is from `tow_cells`. Catches are first put on the index's level of catchability, and of any
    ``constants``: a domain that gives all its cells one gear or one date uses those for catchability too.
    """

    def __init__(self, solution: Solution, domain: Domain, cells: np.ndarray, constants: dict[str, Any]) -> None:
        survey = solution.layout.survey
        self.strata = usual_strata(domain)
        self._cells = cells
        self._size = len(domain)
        catchability = _catchability(solution, constants)
        self._density = solution.layout.catch / _exposure(solution) / catchability
        self._fishing = catchability > _BLIND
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
        by_strata = stratified(density, strata, areas)
        in_strata = self._cell_strata[rows] >= 0
        whole = np.bincount(self._cell_strata[rows][in_strata], area[in_strata], self._count)
        weights = np.bincount(nearest[ground], area[ground], len(tows)) * self._fishing[tows]
        weights *= areas.sum() / weights.sum()
        by_nearest = weights @ self._density[tows]
        spread = np.linalg.norm(weights * (self._density[tows] - by_nearest / weights.sum()))
        plugin = area[ground] @ prediction.expected.density[ground]
        parts = density * areas[strata] / np.bincount(strata)[strata]
        return {
            "shared_plugin": plugin,
            "shared_corrected": plugin + area[ground] @ prediction.shortfall[ground],
            "tows": len(density),
            "catches": np.count_nonzero(density),
            "stratified": by_strata["biomass"],
            "stratified_se": by_strata["log_biomass_se"],
            "plain": density.mean() * areas.sum(),
            "whole_stratified": stratified(density, strata, whole)["biomass"],
            "whole_plain": density.mean() * area.sum(),
            "nearest": by_nearest,
            "nearest_se": np.sqrt(np.log1p((spread / by_nearest) ** 2)),
            "top_tow": tows[used][parts.argmax()],
            "top_tow_share": parts.max() / parts.sum(),
        }


def _exposure(solution: Solution) -> np.ndarray:
    """Each tow's expected catch at a density of 1. That is its effort, if the family takes any."""
    layout = solution.layout
    eta = np.ones((len(layout.survey), len(layout.parts)))
    expected = layout.family.expect(solution.mode.dispersion, eta, layout.data[:, 1])
    return expected.mean / expected.density


def _catchability(solution: Solution, constants: dict[str, Any]) -> np.ndarray:
    """How many times more each tow is expected to catch than one at the index's level of catchability."""
    layout = solution.layout
    ratios = np.ones(len(layout.survey))
    if not constants and not any(part.catchability for part in layout.parts):
        return ratios
    state = solution.mode
    without_groups = [
        part.predictor(layout.tows, of_density=True)._replace(fixed=at_tows.fixed)
        for part, at_tows in zip(layout.parts, layout.at_tows, strict=True)
    ]
    actual = layout.family.expect(state.dispersion, state.eta(without_groups), layout.data[:, 1]).density
    tows = labelled(layout.survey).assign(**constants)
    years = layout.survey.years
    for places in over_rows(layout, tows, layout.tows.points.positions, years, layout.survey.source, "tows"):
        rows = places.points.rows
        ratios[rows] = actual[rows] / expected_at(state, places).density
    return np.where(np.isfinite(ratios), ratios.clip(_BLIND), 1)
