"""Counting the ground of a domain's polygons once: overlaps, and stated areas that exceed the polygons'."""

import numpy as np
import shapely
from pyproj import CRS

from geodelta._text import counted, spelled
from geodelta.data._cover import NOTICEABLE, SAME_AREA, Patches, first_rows, keeping, without_copies
from geodelta.data.geometry.room import lattice, overlapping_share
from geodelta.data.geometry.shapes import true_areas, without_overlaps
from geodelta.tables.table import Table

_MOSTLY_LAND = 0.5  # of the polygons' area: less is more likely in another unit than the part that is sea
_SLIVER = 1e-6  # of a polygon: what is left of it after its overlaps is rounding


def polygons_counted_once(table: Table, cells: Patches, crs: CRS, size: str | float | None, named: bool) -> Patches:
    """As `centres_counted_once`. Areas are held against the polygons, each less its overlap with earlier ones.

    If the user `named` the areas, they are never replaced.
    """
    cells = without_copies(table, cells)
    assert cells.polygons is not None
    whole = cells.areas if size is None else true_areas(cells.polygons, crs)
    trimmed = cells.polygons.copy()
    years = [cells.years == year for year in np.unique(cells.years)]
    if overlapping_share(trimmed[max(years, key=np.count_nonzero)]) > NOTICEABLE / 2:
        for rows in years:
            trimmed[rows] = without_overlaps(trimmed[rows])
    left = shapely.area(trimmed) / shapely.area(cells.polygons)
    ground = np.where(left < 1 - _SLIVER, whole * left, whole)
    overlap = f"overlap by {cells.total(whole - ground)}" if (left < 1 - _SLIVER).any() else ""
    if size is None:
        if not overlap:
            return cells
        table.notes.add(f"The polygons {overlap}, which is counted once, in the earlier one.")
        areas = ground
    else:
        areas = _stated_areas(table, cells, ground, overlap, size, named)
        if areas is cells.areas:
            return cells
    cells = keeping(table, cells._replace(areas=areas, polygons=trimmed), left > _SLIVER)
    return cells._replace(points=shapely.get_coordinates(shapely.centroid(cells.polygons)))


def _stated_areas(
    table: Table, cells: Patches, ground: np.ndarray, overlap: str, size: str | float, named: bool
) -> np.ndarray:
    """The table's own areas, which may be of the sea alone, but cut down where they exceed the polygons' `ground`."""
    stated = cells.areas
    over = stated > SAME_AREA * ground
    cause = f"The cells add up to {cells.total()} by {size!r}, but their polygons cover {cells.total(ground)}"
    cause += f" and {overlap}." if overlap else "."
    excess = min(stated.sum() - ground.sum(), (stated - ground)[over].sum())  # rough outlines err both ways
    if excess <= NOTICEABLE * stated.sum() or _are_symbols(cells, ground):
        if stated.sum() < _MOSTLY_LAND * ground.sum() and not named:
            advice = f"Check its unit. If it is the part of each cell that counts, say so with {spelled('area', size)}."
            table.notes.warn(cause, advice)
        elif not 1 / SAME_AREA < stated.sum() / ground.sum() < SAME_AREA:
            table.notes.add(cause)
        return stated
    if named:
        table.notes.warn(cause, f"Leave out {spelled('area')}, so that no cell counts for more than its polygon.")
        return stated
    table.notes.add(
        f"{cause} It is too large in {counted(over.sum(), 'cell')}, as after an overlay or where it is a whole "
        "stratum's, so those have the area of their polygons."
    )
    return np.where(over, ground, stated)


def _are_symbols(cells: Patches, ground: np.ndarray) -> bool:
    """Whether the polygons only mark the cells, whose spacing bears out their stated areas."""
    firsts = first_rows(cells)
    even = lattice(cells.points[firsts])
    if even is None or len(firsts) * len(np.unique(cells.years)) < len(ground):
        return False
    rows = firsts[even.rows]
    return bool(SAME_AREA * np.median(ground[rows]) < np.median(cells.areas[rows]) <= SAME_AREA * even.area)
