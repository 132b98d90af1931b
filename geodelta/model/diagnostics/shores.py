"""What a barrier does to the fields in a domain's cells: it damps them on land, and swells them in enclosed water.

A shore reflects a field, which about doubles its variance. Between shores that are close against the range it can be
many times that at the tows, and where no tow pins the field down, the bias correction turns it into biomass.
"""

import numpy as np

from geodelta.data import Domain
from geodelta.laplace.terms import Precision
from geodelta.mesh.ashore import ashore
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.surface import Prediction

SWOLLEN = 3.0  # times the fields' median variance at the tows: more than an open shore gives


class Shores:
    """The cells of a fit whose mesh has a barrier. ``swelling`` is each one's variance against that at the tows."""

    def __init__(self, solution: Solution, domain: Domain) -> None:
        layout = solution.layout
        positions = domain.coordinates(layout.mesh.crs)
        interpolation = layout.mesh.interpolation(positions, layout.spec.interpolation, what="cells")
        self._ashore = ashore(layout.mesh, positions, interpolation)
        self.swelling = np.zeros(len(positions))
        for within in {term.within for term in solution.posterior.modes if term.neighbours is layout.space.neighbours}:
            variances = Precision(within, solution.values).inverse_entries[within.basis.rows == within.basis.columns]
            usual = np.median(layout.tows.points.interpolation @ variances)
            self.swelling = np.maximum(self.swelling, interpolation @ variances / usual)

    def measure(self, prediction: Prediction, area: np.ndarray) -> dict[str, float]:
        """Shares of the area and of the biomass. Those on the barrier count the bias correction as biomass.

        | ``barrier_area``, ``barrier_biomass`` | On the barrier |
        | ``inland_area``, ``inland_biomass`` | So far onto it that the fields are damped |
        | ``swollen_area``, ``swollen_correction`` | In swollen cells, and what the bias correction adds in those |
        """
        rows = prediction.places.points.rows
        biomass = area * prediction.expected.density
        corrected = biomass + area * prediction.shortfall.clip(0)
        swollen = self.swelling[rows] > SWOLLEN
        found = {
            "swollen_area": area[swollen].sum() / area.sum(),
            "swollen_correction": area[swollen] @ prediction.shortfall[swollen] / biomass.sum(),
        }
        for name, cells in (("barrier", self._ashore.on_barrier[rows]), ("inland", self._ashore.inland[rows])):
            found[f"{name}_area"] = area[cells].sum() / area.sum()
            found[f"{name}_biomass"] = corrected[cells].sum() / corrected.sum()
        return found
