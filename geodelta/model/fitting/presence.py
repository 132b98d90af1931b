"""Catches that say only whether anything was caught, and not how much."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geodelta._text import number, spelled
from geodelta.findings import Finding
from geodelta.model.families.base import OCCUPIED, PRESENCE
from geodelta.model.fitting.layout import Layout
from geodelta.model.spec import parts_of
from geodelta.tables.time import TIME

_ROUNDING = 1e-4  # of a catch: less is the rounding of a file's figures
_BY_CHANCE = 1e-4  # true counts are all ones so seldom, when the catches are taken for presences
_UNEVEN = 2.0  # the ratio of the efforts that a tenth of the tows lie beyond: less hardly moves a chance of a catch
_DRIFT = 1.5  # the same for years' typical efforts. For a rare species, it is also the false ratio of their indices
_STANDS_FOR = 0.9  # the rank correlation at which a covariate, such as the duration, stands for effort
AMOUNTS_NEEDED = "Check that the column of catches holds weights or counts."


def sameness(layout: Layout) -> str | None:
    """A clause that says so, if all catches above zero are equal, in themselves or per unit of effort."""
    caught = layout.catch > 0
    if caught.sum() < 2:
        return None
    for unit, amounts in {"": layout.catch, " per unit of effort": layout.catch / layout.effort}.items():
        if np.ptp(amounts[caught]) <= _ROUNDING * amounts.max():
            return f"every positive catch is the same ({number(amounts.max())}{unit})"
    return None


def presence_notes(layout: Layout) -> list[Finding]:
    """A warning if the catches are too many to be the same by chance, as the single fish of a rare species may be."""
    if layout.family.measures == OCCUPIED:
        return [*_of_amounts(layout), *_of_effort(layout)]
    same = sameness(layout)
    support = layout.family.support
    if not same or not support.zeros or support.kind == PRESENCE.kind:
        return []
    caught = np.count_nonzero(layout.catch)
    share = caught / (len(layout.catch) + 1)
    single = -np.log1p(-share) * (1 - share) / share  # P(1 | 1 or more) for Poisson counts; clumping only lowers it
    if single**caught > _BY_CHANCE:
        return []
    cause = f"In {caught:,} tows, {same}, as in records of presence. The index measures occurrence, and not biomass."
    return [Finding(cause, f"{AMOUNTS_NEEDED} For presence, use {spelled('family', 'binomial')}.", "warning")]


def _of_amounts(layout: Layout) -> Iterator[Finding]:
    """What a family for presence makes of the catches."""
    catch = layout.survey.frame["catch"].to_numpy()
    amounts = not layout.family.support.holds(catch).all()
    taken = " Any catch above 0 counts as present, whatever its size." if amounts else ""
    yield Finding(f"Density is the chance of presence in a tow, so the index is the area occupied, in km².{taken}")
    if amounts and catch.max() <= 1 and layout.survey.weights is not None:
        yield Finding(
            "The catches lie between 0 and 1 and have weights, like shares of trials, but each counts as one presence.",
            "If they are shares, give each tow two rows: a catch of 1 weighted by successes, and 0 by failures.",
            "warning",
        )


def _of_effort(layout: Layout) -> Iterator[Finding]:
    """Longer tows find a species more often, and a family for presence knows that only through a covariate."""
    if _models_effort(layout):
        return
    advice = f"Allow for that with {spelled('catchability', 'log(effort)')}."
    yearly = np.exp(pd.Series(np.log(layout.effort)).groupby(layout.tows.steps).mean())
    low, high = np.quantile(layout.effort, [0.1, 0.9])
    if (drift := yearly.max() / yearly.min()) > _DRIFT:
        most, least = layout.time.labels[[yearly.idxmax(), yearly.idxmin()]]
        cause = f"Presence takes no account of effort, but a typical tow had {number(drift, 2)} times as much in {most}"
        yield Finding(f"{cause} as in {least}, which may pass for a change in the area occupied.", advice, "warning")
    elif high > _UNEVEN * low:
        cause = f"Presence takes no account of effort, which varies {number(high / low, 2)}-fold among ordinary tows."
        yield Finding(cause, advice)


def _models_effort(layout: Layout) -> bool:
    """Whether some covariate is the effort, under any name and in any unit or transformation."""
    names = [*layout.covariates]
    for part in parts_of(layout.spec):
        names += part.catchability.columns if part.catchability else []
        names += [column for call in part.calls for column in call.columns]
    frame = layout.survey.frame
    covariates = frame[list(dict.fromkeys(names))].select_dtypes("number").drop(columns=TIME, errors="ignore")
    likeness = covariates.assign(_effort=layout.effort).corr("spearman")["_effort"].drop("_effort")
    return bool((likeness.abs() > _STANDS_FOR).any())
