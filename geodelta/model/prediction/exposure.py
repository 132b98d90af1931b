"""What turns a tow's catch into a density on the index's scale: its effort, and its catchability."""

from typing import Any

import numpy as np

from geodelta.data.located import labelled
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.places import over_rows
from geodelta.model.prediction.surface import expected_at

_BLIND = 0.01  # of the index's catchability: the empty tows of gear that catches less say nothing of density


class Exposure:
    """``catch_per_density`` has each tow's expected catch at a density of 1, and ``fishing`` marks those that count.

    ``constants`` are covariates at which the index is held: a domain that gives all its cells one gear or one date
    uses those for catchability too.
    """

    def __init__(self, solution: Solution, constants: dict[str, Any]) -> None:
        catchability = _catchability(solution, constants)
        self.catch_per_density = _effort(solution) * catchability
        self.fishing = solution.layout.counting & (catchability > _BLIND)


def _effort(solution: Solution) -> np.ndarray:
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
    without_groups = [each.without(part.groups) for part, each in zip(layout.parts, layout.at_tows, strict=True)]
    actual = layout.family.expect(state.dispersion, state.eta(without_groups), layout.data[:, 1]).density
    tows = labelled(layout.survey).assign(**constants)
    years = layout.survey.years
    for places in over_rows(layout, tows, layout.tows.points.positions, years, layout.survey.source, "tows"):
        rows = places.points.rows
        ratios[rows] = actual[rows] / expected_at(state, places).density
    return np.where(np.isfinite(ratios), ratios.clip(_BLIND), 1)
