"""Coordinate reference systems. Everything inside geodelta is in km on a plane, with x (east) first."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from geodelta.errors import InputError

LONLAT = "EPSG:4326"
MAX_DISTORTION = 0.05  # of a distance: any more would bend the ranges that are fitted
JUMP_KM = 1  # between the two sides of a seam: a datum's shift, or rounding, jumps by less
_ELSEWHERE_KM = 100  # a position that converts back so far from itself was not on the map
_WALK = 200  # steps along the ground across a gap, to see whether the map jumps on the way
_LEAP = 10  # times the usual step on the map: scale alone does not change so much within a region
_ROUND_THE_POLE = 350  # degrees of longitude: positions that span more have no east or west end
_KILOMETRE = {"type": "LinearUnit", "name": "kilometre", "conversion_factor": 1000}


def as_crs(crs: Any) -> CRS:
    """A horizontal CRS from an EPSG code, a PROJ string, WKT or a CRS."""
    try:
        found = crs if isinstance(crs, CRS) else CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(
            f"{str(crs)[:200]!r} is not a coordinate reference system. Give an EPSG code such as 'EPSG:4326' "
            "(longitude and latitude), or a PROJ string such as '+proj=utm +zone=9 +datum=WGS84 +units=km'."
        ) from error
    if not (found.is_projected or found.is_geographic):
        raise InputError(
            f"The CRS {found.name!r} is neither longitude and latitude nor a map projection. Use one that is."
        )
    return found.to_2d() if len(found.axis_info) > 2 else found


def km_per_unit(crs: CRS) -> float:
    """The length of a projected CRS's unit in km."""
    return crs.axis_info[0].unit_conversion_factor / 1000


def in_km(crs: CRS) -> CRS:
    """The same projection, with km as its unit."""
    if km_per_unit(crs) == 1:
        return crs
    description, projected = _with_unit(crs, _KILOMETRE)
    projected["name"] += " (km)"
    return CRS.from_json_dict(description)


@lru_cache(maxsize=32)  # the search for a code takes a tenth of a second or more
def in_metres(crs: CRS) -> CRS:
    """The same projection, with metres as its unit, under its EPSG code if it has one."""
    description, projected = _with_unit(crs, "metre")
    name = projected["name"].removesuffix(" (km)")
    projected["name"] = projected["conversion"]["method"]["name"] if name == "unknown" else name
    target = CRS.from_json_dict(description)
    code = target.to_epsg()
    return CRS.from_epsg(code) if code else target


def _with_unit(crs: CRS, unit: object) -> tuple[dict[str, Any], dict[str, Any]]:
    """The CRS as PROJJSON in another unit, and the part of that which describes the projection."""
    description = crs.to_json_dict()
    projected = description.get("source_crs", description)
    for identity in ("id", "ids"):
        projected.pop(identity, None)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = unit
    return description, projected


def working_crs(points: np.ndarray, written: CRS) -> CRS:
    """The CRS in km to analyse points in. A projection in km is kept, and any other unless it distorts distances.

    None is kept whose seam runs between the points.
    """
    if written.is_projected and not is_torn(points, written):
        crs = in_km(written)
        if crs is written or distortion(points * km_per_unit(written), crs) <= MAX_DISTORTION:
            return crs
    return local_crs(to_lonlat(points, written))


def local_crs(lonlat: ArrayLike) -> CRS:
    """The Lambert azimuthal equal-area projection in km, centred on the whole degree nearest the points' middle.

    >>> describe(local_crs([[179.0, 52.0], [-177.0, 52.0]]))
    '+proj=laea +lat_0=52 +lon_0=-179 +datum=WGS84 +units=km'
    """
    x, y, z = on_sphere(lonlat).mean(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return CRS(f"+proj=laea +lat_0={round(lat)} +lon_0={round(lon)} +datum=WGS84 +units=km")


def on_sphere(lonlat: ArrayLike) -> np.ndarray:
    """Unit vectors from the Earth's centre, which have no seam at 180° or at the poles."""
    lon, lat = np.radians(np.asarray(lonlat, float)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def transform(points: ArrayLike, source_crs: Any, target_crs: Any) -> np.ndarray:
    """A new (n, 2) array of the points in another CRS. Longitude or easting always comes first."""
    points = np.array(points, float).reshape(-1, 2)
    source = as_crs(source_crs)
    target = as_crs(target_crs)
    if source is target or source == target:
        return points
    if source.is_geographic:
        points[:, 0] = np.where(np.abs(points[:, 0]) > 180, (points[:, 0] + 180) % 360 - 180, points[:, 0])
    x, y = points[0] if len(points) == 1 else points.T  # pyproj takes an array of one for a scalar, and warns
    return np.column_stack(transformer(source, target).transform(x, y))


def transformer(source: Any, target: Any) -> Transformer:
    """With longitude or easting first. It is kept, as PROJ takes long to find one."""
    return _transformer(as_crs(source).srs, as_crs(target).srs)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def to_km(points: np.ndarray, written: CRS, crs: CRS) -> np.ndarray:
    """Points in a CRS in km. A mere change of unit is done by scaling, which loses nothing."""
    if written.is_projected and in_km(written) == crs:
        return points * km_per_unit(written)
    return transform(points, written, crs)


def to_lonlat(points: ArrayLike, crs: Any) -> np.ndarray:
    """Longitude (−180 to 180) and latitude on WGS 84.

    >>> to_lonlat([[0, 0]], "+proj=laea +lat_0=58 +lon_0=-169 +units=km").round(6).tolist()
    [[-169.0, 58.0]]
    """
    return transform(points, crs, LONLAT)


def distortion(points: np.ndarray, crs: CRS) -> float:
    """The largest relative error of a short distance near the points, which are in the km of `crs`."""
    extremes = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
    start = np.repeat(np.vstack([points[extremes], points[:: len(points) // 50 + 1]]), 4, axis=0)
    angle = np.resize(np.radians([0, 45, 90, 135]), len(start))
    end = start + np.column_stack([np.cos(angle), np.sin(angle)])
    metres = Geod(ellps="WGS84").inv(*to_lonlat(start, crs).T, *to_lonlat(end, crs).T)[2]
    return float(np.abs(1000 / metres - 1).max())


def area_scale(points: np.ndarray, crs: CRS) -> np.ndarray:
    """The area on the map of 1 km² of ground at each point, in the km of `crs`. It is 1 unless `crs` distorts."""
    if not distortion(points, crs) > MAX_DISTORTION:
        return np.ones(len(points))
    local = local_crs(to_lonlat(points, crs))
    start = transform(points, crs, local)
    east, north = (transform(points + step, crs, local) - start for step in np.eye(2))
    return 1 / np.abs(east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0])


def is_torn(points: np.ndarray, crs: CRS) -> bool:
    """Whether a seam of the projection runs between the points, so that neighbours are far apart on the map.

    >>> [is_torn(transform([[179, 52], [-179, 52]], LONLAT, code), CRS(code)) for code in (3857, 3832)]
    [True, False]
    """
    for values in points.T if len(points) > 1 else ():
        order = np.argsort(values)
        widest = np.diff(values[order]).argmax()
        ends = to_lonlat(points[order[widest : widest + 2]], crs)
        if not np.isfinite(ends).all():
            continue
        walk = Geod(ellps="WGS84").npts(
            ends[0, 0], ends[0, 1], ends[1, 0], ends[1, 1], _WALK, initial_idx=0, terminus_idx=0
        )
        with np.errstate(invalid="ignore"):
            steps = np.hypot(*np.diff(transform(walk, LONLAT, crs), axis=0).T) * km_per_unit(crs)
        if steps.max() > max(_LEAP * np.median(steps), JUMP_KM):
            return True
    return False


def is_past_the_edge(points: np.ndarray, crs: CRS) -> bool:
    """Whether coordinates run on past the projection's seam, where no position is ever converted to."""
    ends = points[np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])]
    back = transform(to_lonlat(ends, crs), LONLAT, crs)
    return not np.abs(back - ends).max() * km_per_unit(crs) < _ELSEWHERE_KM


def check_shown(points: np.ndarray, crs: CRS, what: str) -> None:
    """Refuse a CRS that gave some points no coordinates."""
    if not np.isfinite(points).all():
        raise InputError(f"Some of {what} lie beyond the reach of {describe(crs)}. Choose a CRS made for the region.")


def describe(crs: CRS) -> str:
    """A short name for a CRS, for people to read."""
    if not crs.name.startswith("unknown"):
        return crs.name
    if crs.srs.startswith("+"):
        return crs.srs.replace(" +type=crs", "").replace(" +no_defs", "")
    operation = crs.coordinate_operation
    return f"{operation.method_name} ({crs.axis_info[0].unit_name})" if operation else crs.name


def longitudes_near(longitudes: np.ndarray, middle: ArrayLike) -> np.ndarray:
    """The same meridians, written within 180° of `middle`.

    >>> longitudes_near(np.array([179.0, -179.0]), 178).tolist()
    [179.0, 181.0]
    """
    return longitudes - 360 * np.round((longitudes - np.asarray(middle)) / 360)


def unbroken_longitudes(longitudes: np.ndarray) -> np.ndarray:
    """Longitudes that rise from west to east: as they are written or, if they jump, running on from the west end.

    >>> [unbroken_longitudes(np.array(each)).tolist() for each in ([179.0, -179.0], [-170.0, -160.0], [359.0, 1.0])]
    [[179.0, 181.0], [-170.0, -160.0], [-1.0, 1.0]]
    """
    around = np.unique(longitudes % 360)
    gaps = np.diff(around, prepend=around[-1] - 360)
    span = 360 - gaps.max()
    if span > _ROUND_THE_POLE or np.ptp(longitudes) < span + 360 - _ROUND_THE_POLE:
        return longitudes
    return longitudes_near(longitudes, longitudes_near(around[gaps.argmax()], 0) + span / 2)
