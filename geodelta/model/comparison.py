"""Choosing between models and meshes: AIC, and sensitivity to the number of knots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta.data import Domain, Survey
from geodelta.errors import ConvergenceError, InputError, gathered_doubts
from geodelta.mesh import Mesh
from geodelta.model.families import FAMILIES
from geodelta.model.fit import Fit
from geodelta.model.model import Model
from geodelta.model.spec import Spec
from geodelta.stats.ranking import ranked_by_aic


def compare(fits: Sequence[Fit] | Mapping[Any, Fit]) -> pd.DataFrame:
    """Rank fits of the same catches by AIC. A fit that did not converge comes last, with no figures."""
    given = fits.values() if isinstance(fits, Mapping) else fits
    every = list(given) if isinstance(given, Iterable) else []
    if not every or not all(isinstance(fit, Fit) for fit in every):
        raise InputError("Give a list of fits, or a mapping of names to fits, as in compare([one, other]).")
    catches = [np.sort(fit.survey.frame["catch"].to_numpy()) for fit in every]
    if not all(np.array_equal(each, catches[0]) for each in catches):
        raise InputError("AIC compares fits of the same catches, and these differ. Fit each model to one survey.")
    if len({FAMILIES[fit.model.family].support.discrete for fit in every}) > 1:
        raise InputError(
            "AIC cannot compare a family for counts with one for continuous catches. Compare each kind alone."
        )
    names = list(fits) if isinstance(fits, Mapping) else _differences(every)
    table = pd.DataFrame([(fit.converged, fit.nll, fit.aic) for fit in every], columns=["converged", "nll", "aic"])
    table.insert(0, "model", names)
    table.insert(3, "parameters", (table["aic"] / 2 - table["nll"]).round().astype("Int64"))
    return ranked_by_aic(table)


def _differences(fits: list[Fit]) -> list[str]:
    """Name each fit by the settings in which the fits differ."""
    settings = [
        {each.name: getattr(fit.model, each.name) for each in fields(Model)} | {"knots": len(fit.mesh.knots)}
        for fit in fits
    ]
    differing = [name for name in settings[0] if len({own[name] for own in settings}) > 1] or ["family"]
    return [", ".join(f"{name}={own[name]!r}" for name in differing) for own in settings]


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
    model: Model, survey: Survey, domain: Domain, *, knots: Sequence[int] = (50, 100, 200), seed: int = 0
) -> KnotSensitivity:
    """Fit on k-means meshes of several sizes, and measure how far the index moves."""
    expect(model, Spec)
    if np.ndim(knots) != 1 or len(set(knots)) < 2:
        raise InputError(f"knots={knots!r} must list at least two numbers of knots, such as (100, 200).")
    rows: list[dict[str, Any]] = []
    indices = {}
    for count in sorted(set(knots)):
        fit = model.fit(survey, Mesh.from_kmeans(survey, count, domain=domain, seed=seed))
        rows.append({"knots": count, "converged": fit.converged, "aic": fit.aic})
        if fit.converged:
            with gathered_doubts():  # a coarse mesh is expected to fall short, and its rows have their flags
                indices[count] = fit.index(domain)
    if not indices:
        raise ConvergenceError(f"No mesh gave a result. {fit.message}")
    finest = indices[max(indices)].query("biomass > 0")
    for row in rows:
        if row["converged"]:
            shift = np.log(indices[row["knots"]]["biomass"][finest.index] / finest["biomass"])
            se = finest["log_biomass_se"]
            row["scale"] = np.exp(shift.mean())
            row["largest_shift"] = (shift.abs() / se).max()
            row["largest_trend_shift"] = ((shift - shift.mean()).abs() / se).max()
    return KnotSensitivity(
        pd.DataFrame(rows), pd.concat(indices, names=["knots"]).reset_index("knots").reset_index(drop=True)
    )
