"""Fits ranked by AIC, if their likelihoods are comparable."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from geodelta.errors import InputError
from geodelta.model.families import FAMILIES
from geodelta.model.families.base import PRESENCE
from geodelta.model.fit import Fit
from geodelta.model.model import Model
from geodelta.stats.ranking import ranked_by_aic

_ROUNDING = 1e-9  # of a weight that has been through a file


def compare(fits: Sequence[Fit] | Mapping[Any, Fit]) -> pd.DataFrame:
    """Rank fits of the same catches by AIC. A fit that did not converge comes last, with no figures."""
    given = fits.values() if isinstance(fits, Mapping) else fits
    every = list(given) if isinstance(given, Iterable) else []
    if not every or not all(isinstance(fit, Fit) for fit in every):
        raise InputError("Give a list of fits, or a mapping of names to fits, as in compare([one, other]).")
    _check_comparable(every)
    names = list(fits) if isinstance(fits, Mapping) else _differences(every)
    table = pd.DataFrame([(fit.converged, fit.nll, fit.aic) for fit in every], columns=["converged", "nll", "aic"])
    table.insert(0, "model", names)
    table.insert(3, "parameters", (table["aic"] / 2 - table["nll"]).round().astype("Int64"))
    return ranked_by_aic(table)


def _check_comparable(fits: list[Fit]) -> None:
    tows = [_counted_tows(fit) for fit in fits]
    kinds = {FAMILIES[fit.model.family].support.kind for fit in fits}
    if PRESENCE.kind in kinds and len(kinds) > 1:
        raise InputError(
            "AIC cannot compare a family for presence with one for the size of catches. Compare each kind alone."
        )
    if not all(np.array_equal(each[:, 0], tows[0][:, 0]) for each in tows):
        weighted = any(fit.survey.weights is not None for fit in fits)
        raise InputError(
            f"AIC compares fits of the same catches{' and weights' if weighted else ''}, and these differ. "
            "Fit each model to one survey."
        )
    if not all(np.allclose(each[:, 1], tows[0][:, 1], rtol=_ROUNDING, atol=0) for each in tows):
        raise InputError(
            "AIC compares fits whose tows have the same weights, and these differ. Fit each model to one survey."
        )
    if len(kinds) > 1:
        raise InputError(
            "AIC cannot compare a family for counts with one for continuous catches. Compare each kind alone."
        )


def _counted_tows(fit: Fit) -> np.ndarray:
    """The catch, as it was modelled, and the weight of each tow that counts, in an order that is not the survey's."""
    survey = fit.survey
    catches = survey.frame[["catch"]] if survey.catches is None else survey.catches
    catch = FAMILIES[fit.model.family].observed(catches.to_numpy().ravel())
    weights = (np.ones(len(survey)) if survey.weights is None else survey.weights).repeat(catches.shape[1])
    tows = np.column_stack([catch, weights])[np.lexsort((weights, catch))]
    return tows[tows[:, 1] > 0]


def _differences(fits: list[Fit]) -> list[str]:
    """Name each fit by the settings in which the fits differ."""
    settings = [
        {each.name: getattr(fit.model, each.name) for each in fields(Model)} | {"knots": len(fit.mesh.knots)}
        for fit in fits
    ]
    differing = [name for name in settings[0] if len({own[name] for own in settings}) > 1] or ["family"]
    return [", ".join(f"{name}={own[name]!r}" for name in differing) for own in settings]
