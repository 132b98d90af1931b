"""What the catches can say about the coefficients.

In a year with no catches, or no zeros, a year effect has its estimate at infinity. Such a year gets a fixed offset
that stands for the limit, and the coefficients that only it informed are left out.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from geodelta.errors import InputError
from geodelta.model.layout import Layout, Part

_LIMIT = 40.0  # exp(−40) is below the rounding of a probability
_ALIASED = 1e-11


class Estimable(NamedTuple):
    flags: np.ndarray  # for each period: ok, no_catch, no_zeros or unsurveyed
    offsets: np.ndarray  # a row a period, a column a part
    empty: np.ndarray  # the periods whose biomass is exactly zero
    informative: list[np.ndarray]  # for each part, the tows that say something about it
    columns: list[np.ndarray]  # for each part, the coefficients that those tows determine
    blind: list[np.ndarray]  # for each part, the directions in its coefficients that those tows cannot see


def estimable(layout: Layout, used: np.ndarray) -> Estimable:
    """``used`` marks the tows to be fitted."""
    caught = (layout.survey.frame["catch"].to_numpy() > 0) & used
    tows, catches = (np.bincount(layout.periods[rows], minlength=len(layout.years)) for rows in (used, caught))
    flags = np.select([tows == 0, catches == 0, catches == tows], ["unsurveyed", "no_catch", "no_zeros"], "ok")
    for part in layout.parts:
        _refuse_aliases(part)

    offsets = np.zeros((len(layout.years), len(layout.parts)))
    free = [_free_years(layout, part, flags == "no_catch") for part in layout.parts]
    offsets[free[0], 0] = -_LIMIT
    if direction := layout.family.certain:
        moving = [part for part, sign in zip(layout.parts, direction, strict=True) if sign]
        certain = np.all([_free_years(layout, part, flags == "no_zeros") for part in moving], axis=0)
        offsets[certain | certain[tows > 0].all()] = _LIMIT * np.array(direction)
    informative = [used & (offsets[layout.periods, 0] == 0), caught][: len(layout.parts)]
    columns = [independent_columns(part.fixed[rows]) for part, rows in zip(layout.parts, informative, strict=True)]
    blind = [_null_space(*each) for each in zip(layout.parts, informative, columns, strict=True)]
    return Estimable(flags, offsets, np.any(free, axis=0), informative, columns, blind)


def unfounded(fixed: sparse.csr_array, blind: np.ndarray) -> np.ndarray:
    """The rows whose predictor depends on coefficients that were left out. Absent columns count as zero."""
    return (np.abs(fixed @ blind[: fixed.shape[1]]) > 1e-5).any(axis=1)


def check_reference_levels(layout: Layout, used: np.ndarray) -> None:
    """Predictions are for the first level of each catchability factor, so that level must have caught something."""
    caught = used & (layout.survey.frame["catch"].to_numpy() > 0)
    for part in layout.parts:
        if len(part.coefficients) > len(part.design.names):
            blind = _null_space(part, caught, independent_columns(part.fixed[caught]))
            if unfounded(part.design.tows[caught], blind).any():
                raise InputError(
                    "The index is for the first level of each catchability factor, but no catch ties that level to "
                    f"the others in the {part.name} part. Choose another, as in C(vessel, Treatment('Bo'))."
                )


def _null_space(part: Part, rows: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A direction for each column left out, scaled so that the column's largest value counts as 1."""
    dropped = np.setdiff1d(np.arange(part.fixed.shape[1]), kept)
    directions, fixed = np.zeros((part.fixed.shape[1], len(dropped))), part.fixed[rows]
    for direction, column in zip(directions.T, dropped, strict=True):
        direction[column] = 1
        if (target := fixed @ direction).any():
            direction[kept] = -least_squares(fixed[:, kept], target)
        direction /= abs(part.fixed[:, [column]]).max()
    return directions


def independent_columns(matrix: sparse.csr_array) -> np.ndarray:
    """The columns that are not combinations of those before them."""
    left = _unit_gram(matrix)[0]
    kept = []
    for column in range(len(left)):
        if left[column, column] > _ALIASED:
            kept.append(column)
            rest = column + 1 + np.flatnonzero(left[column, column + 1 :])
            left[np.ix_(rest, rest)] -= np.outer(left[rest, column], left[column, rest]) / left[column, column]
    return np.array(kept, int)


def least_squares(matrix: sparse.csr_array, target: np.ndarray) -> np.ndarray:
    gram, scale = _unit_gram(matrix)
    return scale * linalg.lstsq(gram, scale * (matrix.T @ target))[0] if len(gram) else scale


def _unit_gram(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    gram = (matrix.T @ matrix).toarray()
    scale = 1 / np.sqrt(np.diag(gram).clip(1e-300))
    return gram * scale * scale[:, None], scale


def _free_years(layout: Layout, part: Part, candidates: np.ndarray) -> np.ndarray:
    """Which of some years the coefficients can shift, singly or all together, and leave the others as they are."""
    free = np.zeros_like(candidates)
    for years in [*np.flatnonzero(candidates)[:, None], np.flatnonzero(candidates)] if candidates.any() else ():
        target = np.isin(layout.periods, years).astype(float)
        free[years] |= np.abs(part.fixed @ least_squares(part.fixed, target) - target).max() < 1e-6
    return free


def _refuse_aliases(part: Part) -> None:
    aliased = np.setdiff1d(np.arange(len(part.coefficients)), independent_columns(part.fixed))
    if len(aliased):
        names = ", ".join(part.coefficients[column].name for column in aliased[:5]) + (
            ", …" if len(aliased) > 5 else ""
        )
        raise InputError(
            f"The tows cannot tell {names} apart from the other terms of the {part.name} part. Take out one of the "
            "terms that overlap. Year effects already contain anything that is constant within each year. A factor "
            "nested in years, such as a vessel, can be a random intercept: (1 | vessel). Powers of a large number, "
            "such as the year, need poly() or center()."
        )
