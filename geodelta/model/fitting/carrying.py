"""Carrying a fit's estimates over to a related one: with other tows, more years, another mesh or another family.

They only start the search. Whatever the earlier fit knew poorly starts as usual, since a value far out on a flat
likelihood might never come back.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geodelta.data.geometry.projection import to_km
from geodelta.laplace.earlier import Earlier
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.posterior import Posterior
from geodelta.laplace.terms import Term
from geodelta.mesh import Mesh
from geodelta.mesh.locate import locate
from geodelta.model.fitting.layout import Layout

_VAGUE = 1.0  # the standard error, in a variance parameter or through a coefficient in a predictor, of a poor start


def carried(
    before: Layout, posterior: Posterior, layout: Layout, *, will_do: bool = False
) -> tuple[dict[Parameter, float], Earlier]:
    """A layout's starting values and all else that another's posterior knows. ``will_do`` is as in `Earlier`."""
    values = sure_values(before, posterior)
    modes = _modes(before, posterior.modes, layout)
    if before.family is not layout.family:  # in which the dispersion means something else
        values = {each: value for each, value in values.items() if each.role != "dispersion"}
    if before.family is not layout.family or not _are_alike(before.mesh, layout.mesh):  # the curvature would mislead
        return values, Earlier(modes)
    places = [posterior.place[each] for each in values]
    return values, Earlier(modes, list(values), posterior.estimate.covariance[np.ix_(places, places)], will_do)


def sure_values(layout: Layout, posterior: Posterior) -> dict[Parameter, float]:
    """The estimates that are known well enough to start from."""
    estimate = posterior.estimate
    errors = np.sqrt(np.diag(estimate.covariance).clip(0)) * _units(layout, estimate.parameters)
    return {
        each: value for (each, value), error in zip(estimate.values.items(), errors, strict=True) if 0 < error < _VAGUE
    }


def _units(layout: Layout, parameters: list[Parameter]) -> np.ndarray:
    """The most that a unit of each coefficient moves a predictor, and 1 for the other parameters."""
    units: dict[Parameter, float] = {}
    for part, predictor in zip(layout.parts, layout.at_tows, strict=True):
        if predictor.fixed.nnz:
            units.update(zip(part.coefficients, abs(predictor.fixed).max(axis=0).toarray().ravel(), strict=True))
    return np.array([units.get(each, 1.0) for each in parameters])


def _modes(before: Layout, modes: Mapping[Term, np.ndarray], layout: Layout) -> dict[Term, np.ndarray]:
    """A term is known by its scale. It is zero in a new step, and beyond the earlier mesh."""
    by_scale = {term.scale: mode for term, mode in modes.items()}
    rows = pd.Index(before.time.labels).get_indexer(layout.time.labels)
    corners, weights = _holders(before.mesh, layout.mesh)
    found = {}
    for term in layout.effects:
        if (mode := by_scale.get(term.scale)) is None:
            continue
        if term.neighbours is layout.space.neighbours:
            mode = (mode[:, corners] * weights).sum(axis=2)
        if len(mode) > 1:
            mode = np.where(rows[:, None] >= 0, mode[rows], 0.0)
        if mode.shape == term.shape:
            found[term] = mode
    return found


def _are_alike(one: Mesh, other: Mesh) -> bool:
    return np.array_equal(one.vertices, other.vertices)


def _holders(before: Mesh, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the earlier triangle that holds each vertex, and their weights, which are zero if none does."""
    if _are_alike(before, mesh):
        return np.arange(len(mesh.vertices))[:, None], np.ones(1)
    holder, weights = locate(to_km(mesh.vertices, mesh.crs, before.crs), before.vertices, before.triangles)
    return before.triangles[holder], weights
