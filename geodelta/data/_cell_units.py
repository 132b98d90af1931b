"""The unit of the cells' areas, and whether the spacing of their centres bears it out."""

import numpy as np

from geodelta._text import number, spelled
from geodelta.tables import units
from geodelta.tables.quantities import AREA_ROLE, Measured, find_quantity
from geodelta.tables.table import Table
from geodelta.tables.units import Unit

_FEWEST_CELLS = 25  # fewer have no typical spacing
_SAMPLED = 40  # cells whose nearest neighbour is looked for
_EVEN = 0.7  # the lower quartile of the spacing over the upper: that of a lattice is higher
_WHOLE_CELL = 0.9  # the quantile of area that stands for a cell that no edge has clipped
# A whole cell's area over its spacing squared. It is 1 on a square lattice, and more for oblong or scattered cells.
_FILL_STATED = (0.012, 30.0)  # hectares for km² give 0.01, and the reverse 100
_FILL_UNSTATED = (0.35, 30.0)  # nmi² for km² give 0.29
_FILL_SCATTERED = (0.012, 100.0)


def find_area_unit(table: Table, size: str | float, area_unit: str | None) -> Measured:
    named = units.split_effort(size)[1] if isinstance(size, str) else None
    given = Unit(None, units.area_unit(area_unit) if area_unit else None)
    return find_quantity(table, size, AREA_ROLE, given, Unit(None, named if units.km2_in(named) else None))


def check_spacing(table: Table, size: Measured, km2: np.ndarray, points: np.ndarray) -> None:
    """Doubt a column of areas that would cover far more or far less than the ground between the cells."""
    if len(points) < _FEWEST_CELLS or not isinstance(size.name, str):
        return
    places = points @ [1, 1j]
    gaps = (abs(places - place) for place in places[:: max(len(places) // _SAMPLED, 1)])
    low, spacing, high = np.quantile(
        [gap[gap > 0].min(initial=np.inf) for gap in gaps], [0.25, 0.5, 0.75], method="lower"
    )
    stated = size.unit.effort is not None or list(table.frame.columns[:3]) == ["x", "y", "area"]  # a domain's frame
    even = low > _EVEN * high
    if not np.isfinite(spacing) or (stated and not even):
        return
    least, most = _FILL_STATED if stated else _FILL_UNSTATED if even else _FILL_SCATTERED
    whole = np.quantile(km2[km2 > 0], _WHOLE_CELL)
    if not least <= whole / spacing**2 <= most:
        table.notes.warn(
            f"Cell area {size}, in {size.unit.effort or 'no stated unit'}, makes a cell {number(whole)} km², but "
            f"cells that are {number(spacing)} km apart cover about {number(spacing**2)} km² each.",
            f"Give its true unit (km2, ha, m2 or nmi2) with {spelled('area_unit')}, even if the areas are right.",
        )
