"""Where a table's rows are: finding the coordinates, catching the usual slips, and projecting to km."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta._text import spelled
from geodelta.data.geometry import projection
from geodelta.tables import columns
from geodelta.tables.degrees import read_degrees
from geodelta.tables.headings import best_degree_pairs, degree_pairs, plane_pairs
from geodelta.tables.names import normalise, words
from geodelta.tables.table import Table, geometry_name, has_polygons

_EARTH_RADIUS = 6371.0
_FAR_KM = 1000  # a nearer tow may be an outlying station, however compact the rest are
_REACH = 3  # times the distance from the centre that holds three quarters of the tows: the rest lie within that
_LARGEST_KM = 65_000  # beyond any projection's coordinates, even with a zone's number in front of the easting
_LARGEST_NORTHING_KM = 10_000  # coordinates "in metres" that are all smaller may be km
_WIDEST_REGION_KM = 4000  # "metres" that span more are a small region, and not a large one in km
_THIN = 200  # a region so many times longer than wide has one axis in km
_JUMP = 50  # rows so many times smaller than all others are in km
_SAME_MERIDIAN = 0.5  # degrees: a tow's start or a cell's corner is no further from its middle
_DEGREE_WORDS = {"lon": "lon|long|lng|longitude", "lat": "lat|latitude"}
_DEGREE_NAMES = {
    "lon": (columns.LONGITUDE, columns.MID_LONGITUDE, columns.START_LONGITUDE),
    "lat": (columns.LATITUDE, columns.MID_LATITUDE, columns.START_LATITUDE),
}
_KM_EXAMPLE = "'+proj=utm +zone=9 +datum=WGS84 +units=km'"
_MIXED = (
    f"Metres and km are mixed: give a CRS in the coordinates' own unit ('EPSG:32609' is in metres, {_KM_EXAMPLE} in km)"
)


class Place(NamedTuple):
    """The columns that hold positions (x and y, or one of geometries), and the CRS they are written in."""

    names: tuple[str, ...]
    crs: CRS
    outlines: bool = False  # polygons, whose far corners are no slip


class Positions(NamedTuple):
    """Each row's point in the km of `crs`, and its polygon if every row has one."""

    points: np.ndarray
    crs: CRS
    polygons: np.ndarray | None


def find_place(table: Table, x: str | None, y: str | None, crs: Any) -> Place:
    """Choose the coordinate columns and their CRS. Only longitude and latitude may come without one."""
    given = None if crs is None else projection.as_crs(crs)
    geometry = geometry_name(table.frame)
    if x is None and y is None and geometry is not None:
        return Place((geometry,), _geometry_crs(table, given), has_polygons(table.frame))
    names = _find_pair(table, x, y, given)
    if _says(names[0], "lat") or _says(names[1], "lon"):
        swapped = f"x is {names[0]!r} and y is {names[1]!r}, which is swapped. x is longitude, y is latitude."
        raise table.error(swapped).suggesting(x=names[1], y=names[0])
    in_degrees = (_says(names[0], "lon") and _says(names[1], "lat")) or names in degree_pairs(names)
    if given is None and not in_degrees:
        raise table.error(
            f"{names[0]!r} and {names[1]!r} have no coordinate reference system. Give it with {spelled('crs')}: "
            f"'EPSG:4326' for longitude and latitude, a code such as 'EPSG:32609' for metres, or {_KM_EXAMPLE} for km."
        ).suggesting(crs=projection.LONLAT if _could_be_degrees(table, names) else None)
    return Place(names, given or projection.as_crs(projection.LONLAT))


def _could_be_degrees(table: Table, names: tuple[str, str]) -> bool:
    x, y = (pd.to_numeric(table.frame[name], errors="coerce").abs().max() for name in names)
    return not (x > 360 or y > 90)


def _geometry_crs(table: Table, given: CRS | None) -> CRS:
    own = table.frame.crs
    if own is None and given is None:
        raise table.error(
            f"the geometry has no coordinate reference system. Give it with {spelled('crs', 'EPSG:4326')}."
        )
    if own is not None and given is not None and not projection.as_crs(own).equals(given, ignore_axis_order=True):
        raise table.error(
            f"the geometry is in {projection.describe(own)}, but crs is {projection.describe(given)}. "
            "Leave crs out, or convert the table first with .to_crs()."
        )
    return given or projection.as_crs(own)


def _find_pair(table: Table, x: str | None, y: str | None, crs: CRS | None) -> tuple[str, str]:
    projected = crs is not None and crs.is_projected
    others = best_degree_pairs(table.frame.columns)
    pairs = [*zip(*_DEGREE_NAMES.values(), strict=True)]
    pairs.insert(0 if projected else len(pairs), (columns.X, columns.Y))
    for x_names, y_names in pairs:
        if x_names is columns.X and crs is None and others and x is None and y is None:
            break  # x and y would need a CRS
        first = table.find(x, x_names, option="x")
        second = table.find(y, y_names, option="y")
        if first is not None and first == second:
            raise table.error(f"x and y are both {first!r}. x is longitude or easting, y is latitude or northing.")
        if first is not None and second is not None:
            return first, second
    planar = plane_pairs(table.frame.columns)
    others = (planar or others) if projected else (others or planar)
    others = [pair for pair in others if x in (None, pair[0]) and y in (None, pair[1])]
    if len(others) == 1:
        return others[0]
    cure = f"Name them with {spelled('x')} and {spelled('y')}."
    if others:
        choices = ", or ".join(f"{first!r} and {second!r}" for first, second in others)
        raise table.error(f"the positions could be {choices}. {cure}").suggesting(x=others[0][0], y=others[0][1])
    examples = "'lon' and 'lat' (longitude and latitude), or 'x' and 'y'"
    raise table.not_found("pair of coordinate columns", examples, cure).suggesting(x=x, y=y)


def _says(name: str, axis: str) -> bool:
    """Whether a column is named as a longitude or as a latitude."""
    known = {usual.replace("_", "") for names in _DEGREE_NAMES[axis] for usual in names}
    return normalise(name) in known or bool(re.search(f"(^|_)({_DEGREE_WORDS[axis]})\\d*($|_)", words(name)))


def read_positions(table: Table, place: Place) -> Positions:
    """Each row's position in km. A line or a polygon stands at its centroid."""
    if len(place.names) == 2:
        if place.crs.is_geographic:
            written = read_degrees(table, place.names)
        else:
            written = np.column_stack([table.numbers(name) for name in place.names])
        crs = _checked_crs(table, written, place, np.arange(len(written)))
        return Positions(projection.to_km(written, place.crs, crs), crs, None)
    import shapely

    from geodelta.data.geometry.shapes import are_polygons, project

    shapes = table.frame.geometry.to_numpy()
    corners, rows = shapely.get_coordinates(shapes, return_index=True)
    crs = _checked_crs(table, corners, place, rows)
    shapes = project(shapes, place.crs, crs)
    table.refuse(shapely.is_empty(shapes), "the polygon has no area", "Correct or remove those rows.")
    polygons = shapes if are_polygons(shapes).all() else None
    return Positions(shapely.get_coordinates(shapely.centroid(shapes)), crs, polygons)


def is_southern(table: Table, place: Place) -> bool:
    """Whether most rows are south of the equator. It adds nothing to the table's notes."""
    points, crs, _ = read_positions(Table(table.frame, table.source), place)
    return bool(np.median(projection.to_lonlat(points, crs)[:, 1]) < 0)


def _checked_crs(table: Table, points: np.ndarray, place: Place, rows: np.ndarray) -> CRS:
    """Check the points as written, and choose the projection in km that they are analysed in. Points lie in `rows`."""
    table = table.taking(rows)
    written = place.crs
    named = " and ".join(map(repr, place.names))
    if written.is_geographic:
        _check_degrees(table, points, named)
        if not place.outlines:
            _check_strays(table, projection.to_lonlat(points, written), points)
    else:
        _check_lengths(table, points, place, named)
        lonlat = projection.to_lonlat(points, written)
        cure = f"Check the CRS and its unit ({written.axis_info[0].unit_name}): are metres mixed with km?"
        table.refuse(~np.isfinite(lonlat).all(axis=1), "the position is not on the Earth", cure, points)
    crs = projection.working_crs(points, written)
    if written.is_projected and projection.is_past_the_edge(points, written):
        crs = projection.local_crs(projection.to_lonlat(points, written))
    table.notes.add(f"Positions are {named}, {_how_projected(written, crs)} {projection.describe(crs)}.")
    error = projection.distortion(projection.to_km(points, written, crs), crs)
    if not error <= projection.MAX_DISTORTION:
        cure = "Ranges and centres are in its km. For true km, give the positions in degrees or in metres."
        table.notes.add(
            f"That projection distorts distances here by up to {error:.0%}.", cure if crs is written else ""
        )
    return crs


def is_longitude(values: np.ndarray, longitudes: np.ndarray) -> bool:
    """Whether a column holds its rows' longitudes, under any name and in any convention."""
    return bool(np.abs(projection.longitudes_near(values, longitudes) - longitudes).max() < _SAME_MERIDIAN)


def _how_projected(written: CRS, crs: CRS) -> str:
    if written.is_geographic:
        return "in degrees, projected to"
    if crs is written:
        return "in km of"
    if crs == projection.in_km(written):
        return f"converted from {written.axis_info[0].unit_name} to km of"
    return f"in {projection.describe(written)}, which distorts distances here or has its seam here, so moved to"


def _check_degrees(table: Table, points: np.ndarray, named: str) -> None:
    lon, lat = np.abs(points).T
    impossible = ~((lon <= 360) & (lat <= 90))
    if not impossible.any():
        return
    if ((lon <= 90) & (lat <= 360))[impossible].all():
        cure = "Longitude and latitude look swapped: x is longitude, y is latitude."
    elif impossible.mean() > 0.5:
        cure = f"Write decimal degrees or, if these are projected coordinates, give their CRS with {spelled('crs')}."
    else:
        cure = "Correct those rows. If the number stands for a missing value, leave the cell empty."
    table.refuse(impossible, f"{named}: latitude is beyond ±90° or longitude beyond ±360°", cure, points)


def _check_strays(table: Table, lonlat: np.ndarray, written: np.ndarray) -> None:
    """Refuse the few rows that lie far from the rest where a common slip explains it, and note any others."""
    centre = np.median(projection.on_sphere(lonlat), axis=0)
    centre /= np.linalg.norm(centre) or 1

    def distance(points: np.ndarray) -> np.ndarray:
        return _EARTH_RADIUS * np.arccos(np.clip(projection.on_sphere(points) @ centre, -1, 1))

    away = distance(lonlat)
    reach = _REACH * np.quantile(away, 0.75, method="lower")
    stray = away > max(2 * reach, _FAR_KM)
    if not stray.any():
        return
    problem = f"the position is over {_FAR_KM:,} km from the others"
    cure = "(0, 0) usually stands for a missing position: leave those cells empty."
    table.refuse(stray & (lonlat == 0).all(axis=1), problem, cure, written)
    swapped = (np.abs(lonlat[:, 0]) <= 90) & (distance(lonlat[:, ::-1]) <= reach)
    slips = {
        "Longitude and latitude look swapped there: correct those rows.": swapped,
        "The longitude seems to have the wrong sign: west is negative.": distance(lonlat * [-1, 1]) <= reach,
        "The latitude seems to have the wrong sign: south is negative.": distance(lonlat * [1, -1]) <= reach,
    }
    for cure, explains in slips.items():
        if explains[stray].mean() > 0.5:
            table.refuse(stray & explains, problem, cure, written)
    table.notes.add(f"Check {table.name_rows(stray, written)}: over {_FAR_KM:,} km from the others.")


def _check_lengths(table: Table, points: np.ndarray, place: Place, named: str) -> None:
    """Refuse projected coordinates that cannot be in their CRS's unit."""
    scale = projection.km_per_unit(place.crs)
    unit = place.crs.axis_info[0].unit_name
    size = np.abs(points).max(axis=1)
    if _says(place.names[0], "lon") and size.max() <= 360:
        raise table.error(
            f"{named} are in degrees, but the CRS is a map projection. crs says how the coordinates are written: "
            "leave it out for longitude and latitude."
        )
    for name in place.names:
        stated = {"km": 1.0, "m": 0.001}.get(words(name).rpartition("_")[2], scale)
        if stated != scale:
            raise table.error(f"the name {name!r} disagrees with the CRS, whose unit is the {unit}. {_MIXED}.")
    problem = f"the position is too large for a CRS whose unit is the {unit}"
    table.refuse(size * scale > _LARGEST_KM, problem, f"{_MIXED}.", points)
    if scale < 0.01:  # metres or feet
        _check_not_km(table, points, scale, f"the unit of {named} is the {unit} by their CRS")


def _check_not_km(table: Table, points: np.ndarray, scale: float, claim: str) -> None:
    size = np.abs(points).max(axis=1)
    small = size <= _LARGEST_NORTHING_KM
    spans = np.ptp(points, axis=0)
    if small.all() and spans.max() < _WIDEST_REGION_KM:
        raise table.error(
            f"{claim}, which puts them all within {size.max() * scale:.2g} km of its origin. "
            f"{_MIXED}, or 'EPSG:4326' if they are degrees. If the region is really so small, write it in km."
        )
    if np.abs(points[:, spans.argmin()]).max() <= _LARGEST_NORTHING_KM and 0 < _THIN * spans.min() < spans.max():
        raise table.error(f"{claim}, but {'xy'[spans.argmin()]} seems to be in km. Metres and km are mixed: use one.")
    if small.any() and not small.all() and size[~small].min() > _JUMP * size[small].max():
        cure = "Metres and km are mixed: write all rows in one unit."
        table.refuse(small, "the position seems to be in km, unlike the rest,", cure, points)
