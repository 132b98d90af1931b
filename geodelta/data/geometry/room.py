"""How much ground a grid has room for, by the spacing of its centres or the overlap of its polygons."""

from typing import NamedTuple

import numpy as np

_FEWEST_PLACES = 10  # the centres of fewer cells do not show how much ground there is
_PATCH = 400  # neighbouring centres, which show the spacing however large the grid is
_EVEN = 1.1  # the most that triangles of one lattice differ by, through rounding and projection
_SAMPLE = 400  # polygons, whose overlaps stand for those of all


class Lattice(NamedTuple):
    """The `area` that each centre has to itself, among these `rows` in the middle of a grid."""

    area: float
    rows: np.ndarray


def lattice(places: np.ndarray) -> Lattice | None:
    """Of distinct centres in km, if they are evenly spaced. Each triangle between them is then half a cell."""
    if len(places) < _FEWEST_PLACES:
        return None
    import shapely

    middle = places[np.hypot(*(places - np.median(places, axis=0)).T).argmin()]
    rows = np.argpartition(np.hypot(*(places - middle).T), min(_PATCH, len(places)) - 1)[:_PATCH]
    triangles = shapely.area(shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(places[rows] - middle))))
    if len(triangles) < len(rows):
        return None
    usual = np.median(triangles)
    even = (triangles < usual * _EVEN) & (triangles > usual / _EVEN)
    return Lattice(float(2 * usual), rows) if even.sum() >= len(rows) else None


def even_area(places: np.ndarray) -> float | None:
    """The area of every cell, if the lattice is the same at the grid's southern and northern ends as in its middle."""
    northward = places[np.argsort(places[:, 1])]
    end = max(_PATCH, len(places) // 10)
    found = [lattice(part) for part in (places, northward[:end], northward[-end:])]
    areas = [each.area for each in found if each]
    return areas[0] if found[0] and max(areas) <= _EVEN * min(areas) else None


def hull_area(places: np.ndarray) -> float | None:
    """The area around distinct centres, with a rim of half their spacing. None if they are few, or on a line."""
    if len(places) < _FEWEST_PLACES:
        return None
    import shapely

    hull = shapely.linestrings(places).convex_hull
    spacing = np.sqrt(hull.area / len(places))
    return hull.buffer(spacing / 2).area if spacing > hull.length / len(places) / 2 else None


def overlapping_share(polygons: np.ndarray) -> float:
    """Roughly what share of the polygons' ground another of them covers too."""
    import shapely

    sample = np.unique(np.random.default_rng(0).permutation(len(polygons))[:_SAMPLE])
    first, second = shapely.STRtree(polygons).query(polygons[sample])
    first = sample[first]
    others = first != second
    shared = shapely.area(shapely.intersection(polygons[first[others]], polygons[second[others]]))
    return float(shared.sum() / 2 / shapely.area(polygons[sample]).sum())
