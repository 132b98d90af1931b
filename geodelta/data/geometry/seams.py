"""Shapes at a projection's seam: the meridian opposite its central one, where the map's two edges meet.

Converting a shape corner by corner tears it there, so that it runs the long way round the world. Here, an edge
that spans more than 180° of longitude is always taken the short way.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from geodelta.data.geometry import projection
from geodelta.errors import InputError

_CENTRAL = {"Longitude of natural origin", "Longitude of false origin", "Longitude of origin", "lon_0"}
_EASTING = {"False easting", "Easting at false origin", "x_0"}
_INSIDE = 1e-7  # degrees, about 1 cm: a cut edge stays this far on its own side of the seam
_ROUNDING = 1e-5  # degrees, about 1 m: the edge of the world may be written so roughly
_STEP = 0.1  # degrees: a longer cut would leave the seam, where that curves
GAP_KM = 1e-4  # more than the gap that a cut leaves, and less than matters


def straddling(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    """Which shapes have an edge that jumps from one side of the projection's seam to the other."""
    jumping = np.zeros(len(shapes), bool)
    parts, owner = shapely.get_parts(shapes, return_index=True)
    corners, part = shapely.get_coordinates(parts, return_index=True)
    if not len(corners) or not _has_seam(crs, corners[0]):
        return jumping
    longitudes = projection.transform(corners, crs, crs.geodetic_crs)[:, 0]
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(projection.longitudes_near(longitudes, _central_meridian(crs))))
    for number in np.unique(part[1:][(np.diff(part) == 0) & _is_jump(steps)]):
        jumping[owner[number]] |= _is_regional(shapely.get_coordinates(parts[number]), crs)
    return jumping


def _is_regional(corners: np.ndarray, crs: CRS) -> bool:
    """A box that was drawn to take in all of a map is not torn: it leaves the Earth, or goes half way round it."""
    longitudes = np.unwrap(projection.to_lonlat(corners, crs)[:, 0], period=360)
    return not projection.is_past_the_edge(corners, crs) and bool(np.ptp(longitudes) < 180)


def _is_jump(steps: np.ndarray) -> np.ndarray:
    """An edge of a whole turn is the side of a band that circles the Earth."""
    return (steps > 180) & (steps < 360 - _ROUNDING)


def in_degrees(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    """Shapes in the longitude and latitude of the CRS's own datum."""
    return shapely.transform(shapes, lambda points: projection.transform(points, crs, crs.geodetic_crs))


def unbroken(polygons: np.ndarray) -> np.ndarray:
    """Small polygons in degrees, each in one piece: run on past ±180°, or closed along the pole that it holds."""
    corners, owner = shapely.get_coordinates(polygons, return_index=True)
    corners[:, 0] = projection.longitudes_near(corners[:, 0], corners[np.searchsorted(owner, owner), 0])
    polygons = shapely.set_coordinates(polygons.copy(), corners)
    for number in np.unique(owner[1:][(np.diff(owner) == 0) & (np.abs(np.diff(corners[:, 0])) > 180)]):
        polygons[number] = unwrapped(polygons[number])
    return polygons


def unwrapped(shape: shapely.Geometry) -> shapely.Geometry:
    """A polygon in degrees, of any size, with no edge that goes the long way round."""
    polygons = []
    parts = shapely.get_parts(shapely.get_parts(shape))
    for part in parts[shapely.get_dimensions(parts) == 2]:
        shell, *holes = map(_unwrapped_ring, shapely.get_rings(part))
        for hole in holes:
            hole[:, 0] = projection.longitudes_near(hole[:, 0], (shell[:, 0].min() + shell[:, 0].max()) / 2)
        polygons.append(shapely.Polygon(shell, holes))
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def _unwrapped_ring(ring: shapely.LinearRing) -> np.ndarray:
    points = shapely.get_coordinates(ring)
    if not _is_jump(np.abs(np.diff(points[:, 0]))).any():
        return points
    points[:, 0] = np.unwrap(points[:, 0], period=360)
    if abs(points[-1, 0] - points[0, 0]) < 180:
        return points
    pole = np.copysign(90, points[:, 1].mean())
    return np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])


def whole(polygons: np.ndarray, crs: CRS) -> np.ndarray:
    """Polygons with none torn. In degrees they run on past ±180°, and in a projection they are cut at its seam."""
    polygons = polygons.copy()
    if crs.is_geographic:
        west, _, east, _ = shapely.bounds(polygons).T
        polygons[east - west > 180] = [unwrapped(each) for each in polygons[east - west > 180]]
    elif (torn := straddling(polygons, crs)).any():
        polygons[torn] = [_cut(unwrapped(each), crs) for each in in_degrees(polygons[torn], crs)]
    return polygons


def whole_cells(cells: np.ndarray, crs: CRS) -> np.ndarray:
    """As `whole`, for many small polygons in a projection, which is refused if it cannot show them."""
    projection.check_shown(shapely.get_coordinates(cells), crs, "the cells")
    if _widest_is_torn(cells, crs):
        cells = whole(cells, crs)
        if _widest_is_torn(cells, crs):
            raise InputError(f"{projection.describe(crs)} tears the cells apart. Choose a CRS made for the region.")
    return cells


def _widest_is_torn(cells: np.ndarray, crs: CRS) -> bool:
    parts = shapely.get_parts(cells)
    low, high = np.split(shapely.bounds(parts), 2, axis=1)
    widest = parts[np.nan_to_num(high - low).max(axis=1).argmax()]
    return projection.is_torn(shapely.get_coordinates(widest), crs)


def _cut(shape: shapely.Geometry, crs: CRS) -> shapely.Geometry:
    """A polygon in degrees as its pieces on each side of the seam, in the projection."""
    shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    middles = _central_meridian(crs) + np.array([-360, 0, 360])
    sides = shapely.box(middles - 180 + _INSIDE, -90, middles + 180 - _INSIDE, 90)
    pieces = shapely.get_parts(shapely.intersection(shape, sides))
    joined = shapely.segmentize(shapely.multipolygons(pieces[shapely.area(pieces) > 0]), _STEP)
    return shapely.transform(joined, lambda points: projection.transform(points, crs.geodetic_crs, crs))


def continued(crs: CRS, point: np.ndarray) -> CRS:
    """The same coordinates around a point, running on where they had a seam. Only a cylindrical projection can."""
    if not _has_seam(crs, point):
        return crs
    description = crs.to_json_dict()
    ((longitude, latitude),) = projection.transform(point, crs, crs.geodetic_crs)
    for parameter in _parameters(description):
        if parameter["name"] in _CENTRAL:
            parameter |= {"value": longitude, "unit": "degree"}
        elif parameter["name"] in _EASTING:
            parameter |= {"value": 1000 * projection.km_per_unit(crs) * point[0], "unit": "metre"}
    projected = description.get("source_crs", description)
    for part in (projected, projected["conversion"]):
        part.pop("id", None)
        part["name"] = "continued"
    moved = CRS.from_json_dict(description)
    probes = [[longitude, latitude], [longitude, latitude - np.copysign(1, latitude)]]
    before, after = (projection.transform(probes, crs.geodetic_crs, each) for each in (crs, moved))
    return moved if np.abs(after - before).max() * projection.km_per_unit(crs) < GAP_KM else crs


def _has_seam(crs: CRS, point: np.ndarray) -> bool:
    """Whether the two sides of the meridian opposite the central one lie apart, at a point's latitude."""
    latitude = projection.transform(point, crs, crs.geodetic_crs)[0, 1]
    central = _central_meridian(crs)
    sides = [[central - 180 + _INSIDE, latitude], [central + 180 - _INSIDE, latitude]]
    west, east = projection.transform(sides, crs.geodetic_crs, crs)
    if not np.isfinite([west, east]).all():
        return False
    return bool(np.hypot(*(east - west)) * projection.km_per_unit(crs) > projection.JUMP_KM)


def _central_meridian(crs: CRS) -> float:
    return next((float(each["value"]) for each in _parameters(crs.to_json_dict()) if each["name"] in _CENTRAL), 0.0)


def _parameters(description: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield from description.get("source_crs", description)["conversion"].get("parameters", ())
