"""The index, and what was measured on the way to judge it by. One pass over the cells gives both."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geodelta.data import Domain
from geodelta.data.design import tow_cells
from geodelta.data.ground import Neighbourhood, usual_reach
from geodelta.model.diagnostics.coverage import Coverage
from geodelta.model.diagnostics.design_based import DesignBased
from geodelta.model.diagnostics.judgement import matters
from geodelta.model.diagnostics.shores import Shores
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.index import index
from geodelta.model.prediction.places import served
from geodelta.model.prediction.surface import Prediction
from geodelta.tables.time import TIME, Years

_FEW_CELLS = 5  # or a hundredth of the cells, if that is fewer
_OF_A_TOW = 0.1  # of the cells that a year has for each tow: on a fine grid, these are the few


class Evidence:
    """``rows`` has the rows of the ``index``, with further columns. One that could not be measured is NaN.

    | ``far_area``, ``far_biomass`` | The shares with no tow of any year within ``reach`` km |
    | ``unseen_area``, ``unseen_biomass`` | The same for the tows of the row's own year |
    | ``cells``, ``few``, ``in_few`` | The number of cells, how many are a few, and the richest few's share |
    | ``correction`` | What the closed-form bias correction multiplies biomass by |

    `DesignBased.measure`, `Coverage.measure` and `AreaDraws.table` describe the rest. ``stocked`` marks the rows that
    are not exactly 0.
    """

    def __init__(self, solution: Solution, domain: Domain, strata: Any, years: Years) -> None:
        layout = solution.layout
        labels = served(layout, domain, years)
        self.solution = solution
        self.what = layout.family.measures  # for messages
        self.reach = usual_reach(layout.survey)
        cells = tow_cells(layout.survey, domain)
        self.coverage = Coverage(solution, domain, labels)
        self.design = DesignBased(solution, domain, cells, self.coverage.constants)
        self.shores = None if layout.mesh.barrier is None else Shores(solution, domain)
        self.mismatches = list(self.coverage.mismatches(cells))
        self._around = Neighbourhood(domain.coordinates(layout.mesh.crs), self.reach)
        self._far = self._around.nearest(layout.tows.points.positions[layout.counting]) < 0
        self._typical_tows = np.median(layout.survey.frame[TIME].value_counts())
        self._step: tuple[int, np.ndarray, np.ndarray] | None = None
        self.index, measured = index(solution, domain, strata, years, self._measure)
        self.rows = self.index.join(measured)
        self.stocked = ~solution.known.empty[layout.time.steps(self.index[TIME])]

    @cached_property
    def matters(self) -> pd.Series:
        """The rows that are large enough to be worth an alarm."""
        return matters(self.rows)

    def where(self, marked: Any, most: int = 6) -> str:
        """The years of some rows, for a message, or their strata if there are strata."""
        rows = self.rows[marked]
        if "stratum" not in rows:
            return _years(rows[TIME], self.rows[TIME].nunique(), most)
        named = [
            f"stratum {name} ({_years(own[TIME], self.rows[TIME].nunique(), most // 2)})"
            for name, own in rows.groupby("stratum", sort=False)
        ]
        return _first(named, most // 2, "more strata")

    def _measure(self, prediction: Prediction, area: np.ndarray) -> dict:
        tows, nearest = self._tows_of(prediction)
        biomass = area * prediction.expected.density
        found = {"correction": 1 + area @ prediction.shortfall / biomass.sum()}
        for name, cells in (("far", self._far[prediction.places.points.rows]), ("unseen", nearest < 0)):
            found[f"{name}_area"] = area[cells].sum() / area.sum()
            found[f"{name}_biomass"] = biomass[cells].sum() / biomass.sum()
        if self.shores:
            found |= self.shores.measure(prediction, area)
        found |= self._concentration(biomass[area > 0], len(area))
        return found | self.coverage.measure(prediction, area) | self.design.measure(prediction, area, tows, nearest)

    def _tows_of(self, prediction: Prediction) -> tuple[np.ndarray, np.ndarray]:
        """The step's tows, and each cell's nearest among them. They are kept while the strata take their turns."""
        places = prediction.places
        if self._step is None or self._step[0] != places.step:
            every = self.solution.layout.tows
            tows = np.flatnonzero((every.steps == places.step) & self.solution.layout.counting)
            self._step = places.step, tows, self._around.nearest(every.points.positions[tows], places.points.rows)
        return self._step[1:]

    def _concentration(self, biomass: np.ndarray, whole: int) -> dict:
        cells = len(biomass)
        few = max(1, min(max(_FEW_CELLS, round(_OF_A_TOW * whole / self._typical_tows)), cells // 100))
        return {"cells": cells, "few": few, "in_few": np.partition(biomass, -few)[-few:].sum() / biomass.sum()}


def _years(labels: pd.Series, count: int, most: int) -> str:
    return "every year" if len(labels) == count > 1 else _first(list(map(str, labels)), most, "more years")


def _first(names: list[str], most: int, others: str) -> str:
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} {others}"
