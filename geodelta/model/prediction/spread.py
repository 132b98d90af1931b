"""The standard deviation that a field really has on its mesh, against the one that was asked for.

A Matérn field has unit variance on the unbounded plane. On a mesh, its variance at the tows is the diagonal of
A Q⁻¹ Aᵀ: more where the range reaches the mesh's edge, which reflects it, and less where it is below the spacing.
"""

import numpy as np

from geodelta._text import number
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.laplace.parameters import Values
from geodelta.laplace.terms import Precision, Structure, Term
from geodelta.model.fitting.layout import Layout

_TOLERATED = 4 / 3  # times the standard deviation, either way: ordinary meshes stay within this
_LONGEST = 1000  # range, in lengths of the mesh: beyond this, rounding swamps the precision matrix
_ROUND_RANGES = np.outer(10.0 ** np.arange(-3, 5), [1, 1.5, 2, 3, 5, 7]).ravel()  # km, to offer in its place
_TRIED = 10  # offered ranges reach this many times below the mesh's spacing, and above its length


class SpreadNote(Finding):
    """A note about one simulation's fields, which a later simulation at the same tows does not inherit."""


def missed_spreads(layout: Layout, values: Values) -> list[Finding]:
    """A warning for each range at which fields miss their standard deviation, or an error if they cannot be drawn."""
    fields: dict[Structure, list[Term]] = {}
    for term in layout.effects:
        if term.scale in values and layout.space.ranges.intersection(term.within.parameters):
            fields.setdefault(term.within, []).append(term)
    found = []
    for within, terms in fields.items():
        factor = _factor(layout, within, values)
        if not _is_near(factor):
            finding = Finding(_cause(terms, values, factor), _advice(layout, within, values, factor), "warning")
            if np.isnan(factor):
                raise InputError(finding)
            found.append(finding)
    return found


def _factor(layout: Layout, within: Structure, values: Values) -> float:
    """The root mean square over the tows of a unit field's standard deviation. NaN if the precision is singular."""
    if np.exp(values[within.parameters[0]]) > _LONGEST * _length(layout):
        return np.nan
    try:
        covariance = within.basis.matrix(Precision(within, values).inverse_entries)
    except np.linalg.LinAlgError:
        return np.nan
    interpolation = layout.tows.points.interpolation
    return float(np.sqrt((interpolation @ covariance).multiply(interpolation).sum() / len(layout.tows)))


def _length(layout: Layout) -> float:
    return np.ptp(layout.mesh.vertices, axis=0).max()


def _is_near(factor: float) -> bool:
    return 1 / _TOLERATED <= factor <= _TOLERATED


def _cause(terms: list[Term], values: Values, factor: float) -> str:
    reach, *anisotropy = terms[0].within.parameters
    stretched = ", with its anisotropy," if any(values[each] for each in anisotropy) else ""
    fault = "too short for the mesh's triangles" if factor < 1 else "too long for the mesh, whose edges reflect it"
    cause = f"The {reach.name} of {number(np.exp(values[reach]))} km in {reach.owner!r}{stretched} is {fault}"
    if np.isnan(factor):
        return f"{cause}, so the field cannot be drawn."
    asked = {term.scale.name: np.exp(values[term.scale]) for term in terms}
    missed = ", and ".join(f"{name} is {number(sd * factor, 2)}, not {number(sd)}" for name, sd in asked.items())
    return f"{cause}. At the tows, the simulated {missed}."


def _advice(layout: Layout, within: Structure, values: Values, factor: float) -> str:
    reach, *anisotropy = within.parameters
    tried = [km for km in _ROUND_RANGES if layout.space.spacing / _TRIED < km < _TRIED * _length(layout)]
    held = [km for km in tried if _is_near(_factor(layout, within, {**values, reach: np.log(km)}))]
    mesh = "more knots" if factor < 1 else "a mesh that reaches a whole range beyond the tows"
    if not held:
        return f"Use {mesh}{', or h0 and h1 nearer to 0' if anisotropy else ''}."
    span = " to ".join(dict.fromkeys(map(number, (held[0], held[-1]))))
    return f"Give a {reach.name} of {span} km, or use {mesh}."
