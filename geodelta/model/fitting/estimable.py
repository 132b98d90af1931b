"""What the catches can say about the coefficients.

In a year with no catches, or no zeros, a year effect has its estimate at infinity. Such a year gets a fixed offset
that stands for the limit, and the coefficients that only it informed are left out. A family's first part is the one
that decides whether anything is caught.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.findings import UNSURVEYED
from geodelta.model.families.base import LINKS
from geodelta.model.fitting.aliases import refuse_aliases
from geodelta.model.fitting.held import determined, free_columns
from geodelta.model.fitting.layout import Layout
from geodelta.model.linear import least_squares, unfounded

_LIMIT = 40.0  # stands for infinity: exp(−40) is below the rounding of a probability
_ROUNDING = 1e-6  # in a predictor, from solving for coefficients: less than this is an exact fit


class Estimable(NamedTuple):
    flags: np.ndarray  # for each step: ok, no_catch, no_zeros or unsurveyed
    offsets: np.ndarray  # a row a step, a column a part
    empty: np.ndarray  # the steps whose biomass is exactly zero
    informative: list[np.ndarray]  # for each part, the tows that say something about it
    columns: list[np.ndarray]  # for each part, the coefficients that are held, or that those tows determine
    blind: list[np.ndarray]  # for each part, the directions in its coefficients that those tows cannot see


def estimable(layout: Layout, used: np.ndarray) -> Estimable:
    """``used`` marks the tows to be fitted."""
    refuse_aliases(layout)
    family = layout.family
    steps = layout.tows.steps
    fixed = [predictor.fixed[:, free_columns(layout, number)] for number, predictor in enumerate(layout.at_tows)]
    used = used & layout.counting
    flags = _flags(layout, used)
    _refuse_weightless_steps(layout, fixed)

    offsets = np.zeros((len(flags), len(fixed)))
    emptied = [
        _free_steps(matrix, steps, (flags == "no_catch") & LINKS[link].vanishes)
        for matrix, link in zip(fixed, family.links, strict=True)
    ]
    offsets[emptied[0], 0] = -_LIMIT
    if family.certain:
        moving = [matrix for matrix, sign in zip(fixed, family.certain, strict=True) if sign]
        certain = np.all([_free_steps(matrix, steps, flags == "no_zeros") for matrix in moving], axis=0)
        always = certain[flags != UNSURVEYED].all()
        offsets[certain | always] = _LIMIT * np.array(family.certain)

    informative = [used & rows for rows in family.informing(layout.catch)]
    informative[0] &= offsets[steps, 0] == 0
    columns, blind = zip(*(determined(layout, number, rows) for number, rows in enumerate(informative)), strict=True)
    return Estimable(flags, offsets, np.any(emptied, axis=0), informative, list(columns), list(blind))


def check_reference_levels(layout: Layout, used: np.ndarray) -> None:
    """Predictions are for the first level of each catchability factor, so that level must have caught something."""
    caught = used & layout.counting & layout.family.support.caught(layout.catch)
    for number, part in enumerate(layout.parts):
        if any(effect.coefficients and not effect.predicts for effect in part.effects):
            blind = determined(layout, number, caught)[1]
            if unfounded(part.predictor(layout.tows, of_density=True).fixed[caught], blind).any():
                raise InputError(
                    "The index is for the first level of each catchability factor, but no catch ties that level to "
                    f"the others in the {part.name} part. Choose another, as in C(vessel, Treatment('Bo'))."
                )


def _refuse_weightless_steps(layout: Layout, fixed: list[sparse.csr_array]) -> None:
    """A step in which no tow counts is unsurveyed, so other steps must be able to predict it."""
    steps = layout.tows.steps
    weightless = np.zeros(len(layout.time), bool)
    weightless[steps] = True
    weightless[steps[layout.counting]] = False
    unknown = np.any([_free_steps(matrix, steps, weightless) for matrix in fixed], axis=0)
    if unknown.any():
        raise InputError(
            f"{layout.survey.source}: every tow of {listed(layout.time.labels[unknown])} has a weight of 0, so nothing "
            "determines the year effect there. Leave those tows out with survey.subset, or use a formula that "
            "links the years, such as '1 + rw(year)'."
        )


def _flags(layout: Layout, used: np.ndarray) -> np.ndarray:
    support = layout.family.support
    tows = np.bincount(layout.tows.steps[used], minlength=len(layout.time))
    catches = np.bincount(layout.tows.steps[used & support.caught(layout.catch)], minlength=len(layout.time))
    cases = {UNSURVEYED: tows == 0, "no_catch": catches == 0, "no_zeros": (catches == tows) & support.zeros}
    return np.select(list(cases.values()), list(cases), "ok")


def _free_steps(fixed: sparse.csr_array, steps: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Which of some steps the coefficients can shift, singly or all together, and leave the others as they are."""
    free = np.zeros_like(candidates)
    together = np.flatnonzero(candidates)
    if len(together):
        for shifted in [*together[:, None], together]:
            target = np.isin(steps, shifted).astype(float)
            free[shifted] |= np.abs(fixed @ least_squares(fixed, target) - target).max() < _ROUNDING
    return free
