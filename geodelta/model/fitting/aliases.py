"""Terms that the tows cannot tell apart, and what to do about each kind."""

import numpy as np
from scipy import sparse

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.model.fitting.held import determined
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.part import Part
from geodelta.model.linear import largest

_INVOLVED = 1e-6  # of the aliased column's size: another column that makes up less of it plays no part
_NARROW = 0.2  # of a column's size: over a shorter span, rounding can hide how a power or a product bends
_TINY = 1e-4  # of a column's size: over a shorter span, it can hide that the column varies at all
_SAME = 1e-9  # of a column's size: values that differ by less are one
_MARGIN = 3.0  # over the limit of precision, so that the tows with a catch, which are fewer, also stand clear of it
_MOST_NAMED = 5  # coefficients or terms in one error


def refuse_aliases(layout: Layout) -> None:
    """Raise an error if some column of a part is a combination of the others. Held ones do not count."""
    for number, (part, predictor) in enumerate(zip(layout.parts, layout.at_tows, strict=True)):
        fixed = predictor.fixed
        kept, blind = determined(layout, number, np.ones(fixed.shape[0], bool), margin=_MARGIN)
        aliased = np.setdiff1d(np.arange(fixed.shape[1]), kept)
        if not len(aliased):
            continue
        involved = np.flatnonzero(np.abs(blind[:, 0]) * largest(fixed) > _INVOLVED)
        terms = [term for effect in part.effects for term, own in effect.coefficients.items() for _ in own]
        others = dict.fromkeys(terms[column] for column in involved if column != aliased[0])
        partners = listed(["Intercept" if term == "1" else term for term in others], _MOST_NAMED)
        names = listed([part.coefficients[column].name for column in aliased], _MOST_NAMED)
        cause = f"The tows cannot tell {names} apart from {partners if others else 'zero'} in the {part.name} part."
        advice = _advice(part, fixed, predictor.steps, aliased[0], involved, terms)
        raise InputError(Finding(cause, advice, "failed"))


def _advice(
    part: Part, fixed: sparse.csr_array, steps: np.ndarray, column: int, involved: np.ndarray, terms: list[str]
) -> str:
    """For the first aliased column, given those that it is a combination of and the term that each column is in."""
    values = fixed[:, [column]].toarray().ravel()
    size = np.abs(values).max()
    of_formula = sum(map(len, part.effects[0].coefficients.values()))
    if not size:
        return "No tow has that value or that combination of levels. Merge some levels, or take the term out."
    if np.ptp(values) <= _SAME * size:
        return "It has one value in all the tows, so take it out."
    if part.catchability and column >= of_formula and terms[column] in part.catchability.crossed:
        return (
            "The index is for the reference level of catchability, so that level needs tows at every level, or at "
            "several values, of what it is crossed with. Choose one that has them, as in C(gear, Treatment('b')), or "
            "take the interaction out."
        )
    is_smoother = terms[column] in (each.name for each in part.smoothers.values())
    if is_smoother and (lines := [terms[i] for i in involved if i != column and _in_line(fixed, i, values)]):
        return f"{terms[column]} already holds a straight line, so take out {lines[0]} or the smoother."
    if is_smoother and any(":" in terms[i] for i in involved):
        return (
            f"{terms[column]} already holds the slope that all levels share. Give only the other levels their own, "
            "as in I((gear == 'b') * depth)."
        )
    if column >= of_formula and terms[column] in terms[:of_formula]:
        return "It is in both the formula and catchability. Keep it in the formula alone if it affects density."
    multiplies = "*" in terms[column] or ":" in terms[column]
    if _SAME * size < np.ptp(values[values != 0]) < (_NARROW if multiplies else _TINY) * size:
        return "Its values are too far from zero for their spread. Use poly(), or center() each covariate first."
    if _is_yearly(sparse.csr_array(fixed[:, involved]), steps):
        return (
            "Take out one of them: year effects already contain anything that is constant within each year. A factor "
            "nested in years, such as a vessel, can be a random intercept: (1 | vessel)."
        )
    if column >= of_formula and involved.min() < of_formula:
        return (
            "The tows cannot say whether that is a difference in density or in catchability. Keep it in the formula or "
            "in catchability, but not both. A factor can also be a random intercept: (1 | vessel)."
        )
    return "Take out one of the terms that overlap. A factor nested in another can be a random intercept: (1 | vessel)."


def _in_line(fixed: sparse.csr_array, column: int, values: np.ndarray) -> bool:
    """Whether a column is a straight line of some values."""
    own = fixed[:, [column]].toarray().ravel()
    return bool(np.ptp(own)) and abs(np.corrcoef(own, values)[0, 1]) > 1 - _SAME


def _is_yearly(columns: sparse.csr_array, steps: np.ndarray) -> bool:
    """Whether each column has one value in each step."""
    _, firsts, inverse = np.unique(steps, return_index=True, return_inverse=True)
    return bool((largest(columns - columns[firsts[inverse]]) <= _SAME * largest(columns)).all())
