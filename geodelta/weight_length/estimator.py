"""From rows to a line: which rows count, and how much each tells."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geodelta._text import counted, number
from geodelta.findings import Notes
from geodelta.stats.regression import Line, clustered, fit_line
from geodelta.tables.grouping import labels
from geodelta.tables.repeats import group_numbers
from geodelta.tables.rows import too_few
from geodelta.tables.sizes import LENGTH, WEIGHT
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measurements
from geodelta.weight_length.cautions import MATERIAL_B, NARROW_RANGE, ordinary
from geodelta.weight_length.rounding import coarse_limit, find_floor, measures
from geodelta.weight_length.rows import are_means, per_fish, weighed
from geodelta.weight_length.units import named_long

_STEEPEST = 50  # a larger b comes from specimens of one size, and would overflow a
_ROUNDING = 1e-9  # a smaller slope, or relative spread of lengths, is none
_FEWEST_CLEAR = 10  # specimens above the floor of the scale that can stand for all
_MANY_COARSE = 0.1  # the share of coarse readings that biases b
_FEWEST_TAGS = 10  # fewer fish give no usable limits of their own
_REPEATS = 1.1  # captures a fish; fewer cannot matter
_WIDER = 1.2  # limits that repeat captures widen by less stay as they are


def specimen_rows(
    length_cm: ArrayLike,
    weight_g: ArrayLike,
    counts: ArrayLike | None,
    groups: ArrayLike | pd.DataFrame | None,
    notes: Notes,
    *,
    stated: bool = False,
    species: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """``length_cm`` and ``weight_g`` of one fish, and ``count``, with two reasons to trust an odd shape.

    ``slim``: the name is that of an eel or the like, or the units are ``stated`` and the whole table is slim.
    ``among_fish``: the groups are species, and most are ordinary. An odd year or lake is more likely in other units.
    ``species`` has the columns that name them, if they are not simply among the groups.
    """
    rows = measurements(counts, length_cm=length_cm, weight_g=weight_g)
    keys = pd.DataFrame(index=range(len(rows))) if groups is None else labels(groups, len(rows))
    rows = per_fish(rows, group_codes(keys), notes)
    names = [getattr(column, "name", None) for column in (length_cm, weight_g)]
    # A column keeps its name when it is converted, so length_mm may hold cm. length_in is the very doubt.
    stated = stated or (LENGTH.unit_of(names[0]) in ("cm", "mm") and WEIGHT.unit_of(names[1]) in ("g", "kg"))
    species = keys[specimen_species(keys, None)] if species is None else species
    by_species = len(keys.columns) > 0 and set(keys) <= set(species)
    usual = ordinary(rows[weighed(rows)])
    slim = named_long(keys) | named_long(species) | (stated and not usual)
    return rows.assign(slim=slim, among_fish=usual and by_species)


def group_codes(keys: pd.DataFrame) -> NDArray[np.int64]:
    if keys.columns.empty:
        return np.zeros(len(keys), dtype=int)
    return group_numbers(keys, list(keys.columns))


def line_through(rows: pd.DataFrame, excluded: Mapping[str, int], level: float, notes: Notes) -> Line:
    """Least squares on logarithms. The line's ``n`` is the number of independent points."""
    advice = "With few specimens of one size, Relationship.from_specimens sets b = 3 and finds a."
    length = rows["length_cm"]
    usable = min(len(rows), rows["count"].sum())
    if usable < 3:
        raise too_few(f"A fit needs 3 specimens on separate rows, but has {usable:g}. {advice}", excluded)
    if length.max() - length.min() < _ROUNDING * length.max():
        raise too_few(f"Every specimen is {length.iloc[0]:g} cm long, so b cannot be estimated. {advice}", excluded)
    x, y = np.log10(measures(rows)[:2])
    if are_means(rows):
        notes.add("Each row was read as the mean of its specimens, so the limits rest on the scatter of the rows.")
        line = fit_line(x, y, weights=rows["count"], level=level)
    else:
        line = fit_line(x, y, frequencies=rows["count"], level=level)
    if line.slope < _ROUNDING or line.slope > _STEEPEST:
        problem = f"Weight does not rise with length as a body's can (b = {line.slope:.3g})."
        raise too_few(f"{problem} Check the columns, or add specimens of other sizes. {advice}", excluded)
    return _for_repeats(line, rows, notes) if "fish" in rows else line


def below_floor(rows: pd.DataFrame, notes: Notes, *, always: bool) -> float:
    """The length below which the scale was too coarse, if that biases b or ``always``. Otherwise 0."""
    if len(rows) < _FEWEST_CLEAR:
        return 0.0
    limit = coarse_limit(*measures(rows))
    if not limit:
        return 0.0
    rows = rows[(rows["flag"] == "") | (rows["weight_g"] <= limit)]  # entry errors are another matter
    length, weight, count = measures(rows)
    floor = find_floor(length, weight, count)
    if floor is None or floor.clear.all():
        return 0.0
    clear = length[floor.clear]
    if len(clear) < _FEWEST_CLEAR or clear.max() < NARROW_RANGE * clear.min():
        if (share := np.average(floor.on, weights=count)) >= _MANY_COARSE:
            cause = f"{share:.0%} of the weights are the scale's lowest, {number(floor.weight)} g or less."
            notes.warn(cause, "That biases b. Weigh small fish on a finer scale, or add larger ones.")
        return 0.0
    if abs(floor.bias) < MATERIAL_B and not always:
        return 0.0
    every = fit_line(np.log10(length), np.log10(weight), frequencies=count).slope
    rest = fit_line(np.log10(clear), np.log10(weight[floor.clear]), frequencies=count[floor.clear]).slope
    if abs(every - rest) < MATERIAL_B and not always:
        return 0.0
    cause = f"The scale is too coarse for fish under {number(clear.min())} cm, with which b would be {every:.3f}."
    notes.add(cause, "They are left out.")
    return float(clear.min())


def _for_repeats(line: Line, rows: pd.DataFrame, notes: Notes) -> Line:
    """A fish that is plump at one capture is plump at the next, so its rows are not independent."""
    fish = rows["fish"].nunique()
    if fish < _FEWEST_TAGS or len(rows) < _REPEATS * fish:
        return line
    x, y = np.log10(measures(rows)[:2])
    wider = clustered(line, x, y, rows["fish"], rows["count"])
    at_centre = np.ptp(wider.limits(line.x_mean)) > _WIDER * np.ptp(line.limits(line.x_mean))
    if not at_centre and wider.slope_se <= _WIDER * line.slope_se:
        return line
    notes.add(f"The {counted(len(rows), 'row')} are of {fish:,} tagged fish.", "The limits allow for repeat captures.")
    return wider
