"""How far the index depends on the number of knots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta.data import Domain, Survey
from geodelta.data.survey import expect_unsplit
from geodelta.errors import ConvergenceError, InputError, gathered_doubts
from geodelta.mesh import Mesh
from geodelta.model.comparison.shifts import shifts, stacked
from geodelta.model.model import Model
from geodelta.model.spec import Spec


@dataclass(frozen=True)
class KnotSensitivity:
    """`indices` holds each mesh's index, and `table` how far each lies from that of the finest mesh that converged.

    `scale` is the mean ratio of the biomass to the finest's. `largest_shift` is the largest difference in any year, in
    the finest's standard errors, and `largest_trend_shift` is the same once the scale is taken out.
    """

    table: pd.DataFrame
    indices: pd.DataFrame

    def __repr__(self) -> str:
        return self.table.to_string(index=False, float_format="{:.2f}".format)


def knot_sensitivity(
    model: Model,
    survey: Survey,
    domain: Domain,
    *,
    knots: Sequence[int] = (50, 100, 200),
    seed: int = 0,
    barrier: Any = None,
    barrier_range: float | None = None,
    threads: int | None = None,
) -> KnotSensitivity:
    """Fit on k-means meshes of several sizes, and measure how far the index moves.

    `barrier` and `barrier_range` are as in `Mesh.from_kmeans`, and `threads` as in `Model.fit`.
    """
    expect(model, Spec)
    expect_unsplit(survey)
    if np.ndim(knots) != 1 or len(set(knots)) < 2:
        raise InputError(f"knots={knots!r} must list at least two numbers of knots, such as (100, 200).")
    rows: list[dict[str, Any]] = []
    indices = {}
    coarser = None
    for count in sorted(set(knots)):
        mesh = Mesh.from_kmeans(survey, count, domain=domain, seed=seed, barrier=barrier, barrier_range=barrier_range)
        fit = model.fit(survey, mesh, start=coarser, threads=threads)
        rows.append({"knots": count, "converged": fit.converged, "aic": fit.aic})
        if fit.converged:
            coarser = fit
            with gathered_doubts():  # a coarse mesh is expected to fall short, and its rows have their flags
                indices[count] = fit.index(domain)
    if not indices:
        raise ConvergenceError(f"No mesh gave a result. {fit.message}")
    for row in rows:
        if row["converged"]:
            row |= shifts(indices[row["knots"]], indices[max(indices)])
    return KnotSensitivity(pd.DataFrame(rows), stacked(indices, "knots"))
