"""Counting a domain's ground once: repeated cells, and areas that the cells have no room for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, number, spelled
from geodelta.data.geometry.room import hull_area, lattice
from geodelta.tables.table import Table, geometry_name

NOTICEABLE = 0.01  # of the area: less moves no index to speak of
SAME_AREA = 1.05  # a cell's nominal area and that of its polygon differ by less, through projection and rounding
_FEWEST_PLACES = 10  # the centres of fewer cells do not show how much ground there is
_OVERFULL = 10  # times the square that holds the cells; an area in ha or m² taken for km² is far beyond it
_CROWDED = 1.5  # times the room between the centres: projection and uneven edges explain less
_CROWDED_HULL = 3  # the same for uneven centres, as those of large or long cells lie well inside their ground
_FILLS = 0.75  # of a lattice's cell: a smaller area may be one of several pieces that share its centre
_FILLS_HULL = 0.2  # the same for uneven centres, whose hull also spans bays and land


class Patches(NamedTuple):
    """A domain's rows while they are checked, in km and km². `years` is the same for all if the cells have none."""

    points: np.ndarray
    areas: np.ndarray
    years: np.ndarray
    polygons: np.ndarray | None

    def total(self, areas: np.ndarray | None = None) -> str:
        """One year's sum of the cells' areas or of others, for a message."""
        return f"{number((self.areas if areas is None else areas).sum() / len(np.unique(self.years)))} km²"


def centres_counted_once(table: Table, cells: Patches, size: str | float | None) -> Patches:
    """The cells with no ground counted twice, or else with a warning. Rows that go are taken out of `table` too.

    `size` is where the areas came from, as `find_area` gives it.
    """
    cells = without_copies(table, cells)
    _check_room(table, cells, size)
    _check_repeats(table, cells)
    return cells


def keeping(table: Table, cells: Patches, keep: np.ndarray) -> Patches:
    table.frame = table.frame[keep]
    polygons = None if cells.polygons is None else cells.polygons[keep]
    return Patches(cells.points[keep], cells.areas[keep], cells.years[keep], polygons)


def first_rows(cells: Patches) -> np.ndarray:
    """One row for each place."""
    return np.flatnonzero(~pd.Index(cells.points @ [1, 1j]).duplicated())


def _places(cells: Patches) -> np.ndarray:
    """A number for each place in each year."""
    return pd.factorize(pd.factorize(cells.points @ [1, 1j])[0] + len(cells.areas) * cells.years)[0]


def _each_fills_its_place(cells: Patches) -> bool:
    """If not, rows at one place may be different ground: pieces of a cell, or cells whose positions were rounded."""
    firsts = first_rows(cells)
    if even := lattice(cells.points[firsts]):
        return bool(np.median(cells.areas[firsts][even.rows]) >= _FILLS * even.area)
    return bool(cells.areas[firsts].sum() >= _FILLS_HULL * (hull_area(cells.points[firsts]) or 0))


def without_copies(table: Table, cells: Patches) -> Patches:
    places = _places(cells)
    if places.max() + 1 == len(places) or not _each_fills_its_place(cells):
        return cells
    copies = _as_labels(table).assign(**{"": places}).duplicated().to_numpy()
    if not copies.any():
        return cells
    rows = table.name_rows(copies)
    table.notes.add(f"Left out {counted(copies.sum(), 'exact repeat')} of an earlier cell, to count it once ({rows}).")
    return keeping(table, cells, ~copies)


def _as_labels(table: Table) -> pd.DataFrame:
    """The table in values that can be compared, as lists and shapes cannot."""
    frame = pd.DataFrame(table.frame).drop(columns=geometry_name(table.frame) or [])
    return frame.astype(dict.fromkeys(frame.columns[frame.dtypes == "object"], str))


def _check_repeats(table: Table, cells: Patches) -> None:
    places = _places(cells)
    again = pd.Index(places).duplicated()
    if not again.any():
        return
    by_place = pd.Series(cells.areas).groupby(places)
    whole_cell = np.maximum(by_place.max(), np.quantile(cells.areas, 0.9))
    excess = (by_place.sum() - whole_cell)[by_place.sum() > SAME_AREA * whole_cell].to_numpy()
    cause = f"{again.sum():,} cells are at the same place as another"
    if excess.sum() <= NOTICEABLE * cells.areas.sum() or not _each_fills_its_place(cells):
        table.notes.add(f"{cause}. The areas of all count.")
        return
    differing = _as_labels(table).groupby(places).nunique().max()
    names = listed(differing.index[differing > 1], 4)
    table.notes.warn(
        f"{cause} ({table.name_rows(again)}) and differ in {names}, so {cells.total(excess)} of "
        f"{cells.total()} is ground counted more than once.",
        "Keep one row for each cell, or give each piece of a cell its own area. If the grid is repeated for each "
        "year, call that column 'year'.",
    )


def _check_room(table: Table, cells: Patches, size: str | float | None) -> None:
    """Refuse or doubt cells that add up to more ground than they stand on, which would multiply the biomass."""
    firsts = first_rows(cells)
    points = cells.points[firsts]
    areas = cells.areas[firsts]
    if len(points) < _FEWEST_PLACES:
        return
    span = np.ptp(points, axis=0).max()
    absurd = np.median(cells.areas) * len(points) > _OVERFULL * span**2
    if even := lattice(points):
        room = areas.sum() * even.area / (np.median(areas[even.rows]) or even.area)
    else:
        room = hull_area(points) or np.inf
    if areas.sum() <= (_CROWDED if even else _CROWDED_HULL) * room and not absurd:
        return
    spaced = f"{even.area:.4g}" if even else None
    fits = f"their spacing leaves {spaced} km² for each" if even else f"all lie within {span:,.3g} km"
    cause = f"cells add up to {cells.total()}, but {fits}."
    own = f"Name the column of each cell's own area, or give one number for all, with {spelled('area', spaced)}."
    if group := _repeated_for(table, cells, size, even.area * len(points) if even else room):
        cause += f" {size!r} seems to be the area of a whole {group}, repeated on each of its cells."
        advice = own
    else:
        advice = f"Are metres mixed with km? Give the areas' unit (km2, ha, m2 or nmi2) with {spelled('area_unit')}, "
        advice += f"or check the CRS. {own}"
    if absurd:
        error = table.error(f"the {cause} {advice}")
        raise error.suggesting(area=spaced) if group else error
    table.notes.warn(f"The {cause}", advice)


def _repeated_for(table: Table, cells: Patches, size: str | float | None, room: float) -> str | None:
    """What the areas are of, if each distinct one, taken once, would fill the grid."""
    if not isinstance(size, str):
        return None
    frame = _as_labels(table).drop(columns=size)
    for name in frame.columns:
        areas = pd.Series(cells.areas).groupby(frame[name].to_numpy().astype(str))
        if (areas.nunique() == 1).all() and _FILLS_HULL * room < areas.first().sum() < _CROWDED * room:
            return repr(name)
    return "region" if _FILLS_HULL * room < np.unique(cells.areas).sum() < _CROWDED * room else None
