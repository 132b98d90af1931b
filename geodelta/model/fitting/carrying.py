"""Carrying a fit's estimates over to a related one: with other tows, more years, another mesh or another family.

They only start the search. Whatever the earlier fit knew poorly starts as usual, since a value far out on a flat
likelihood might never come back.
"""

import numpy as np
import pandas as pd

from geodelta.data.geometry.projection import to_km
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.posterior import Posterior
from geodelta.laplace.terms import Term
from geodelta.mesh import Mesh
from geodelta.mesh.locate import locate
from geodelta.model.fitting.layout import Layout

_VAGUE = 1.0  # the standard error, in a variance parameter or through a coefficient in a predictor, of a poor start


def carried_values(before: Layout, posterior: Posterior, layout: Layout) -> dict[Parameter, float]:
    """Those of an earlier layout's estimates that are known well enough for another to start from."""
    estimate = posterior.estimate
    errors = np.sqrt(np.diag(estimate.covariance).clip(0)) * _units(before, estimate.parameters)
    sure = [each for each, error in zip(estimate.parameters, errors, strict=True) if 0 < error < _VAGUE]
    if before.family is not layout.family:  # in which the dispersion means something else
        sure = [each for each in sure if each.role != "dispersion"]
    values = estimate.values
    return {each: values[each] for each in sure}


def carried_modes(before: Layout, posterior: Posterior, layout: Layout) -> dict[Term, np.ndarray]:
    """A term is known by its scale. It is zero in a new step, and beyond the earlier mesh."""
    by_scale = {term.scale: mode for term, mode in posterior.modes.items()}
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


def _units(layout: Layout, parameters: list[Parameter]) -> np.ndarray:
    """The most that a unit of each coefficient moves a predictor, and 1 for the other parameters."""
    units: dict[Parameter, float] = {}
    for part, predictor in zip(layout.parts, layout.at_tows, strict=True):
        if predictor.fixed.nnz:
            units.update(zip(part.coefficients, abs(predictor.fixed).max(axis=0).toarray().ravel(), strict=True))
    return np.array([units.get(each, 1.0) for each in parameters])


def _holders(before: Mesh, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the earlier triangle that holds each vertex, and their weights, which are zero if none does."""
    if np.array_equal(before.vertices, mesh.vertices):
        return np.arange(len(mesh.vertices))[:, None], np.ones(1)
    holder, weights = locate(to_km(mesh.vertices, mesh.crs, before.crs), before.vertices, before.triangles)
    return before.triangles[holder], weights
