"""Users' polygons: projecting them truly, cutting them into cells, and finding the cells inside them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelta._text import listed
from geodelta.data.geometry import projection
from geodelta.data.geometry.grid import grid_centres
from geodelta.errors import InputError
from geodelta.tables import columns
from geodelta.tables.rows import refuse
from geodelta.tables.table import geometry_name

_STEP = 0.1  # degrees; a longer edge curves visibly once projected
_STEP_KM = 20  # the same, for an edge that moves from one projection to another
_SLIVER = 1e-9  # of a cell: a smaller piece is rounding where the outline runs along the grid
_BORDER_KM = 0.05  # borders drawn twice seldom agree more closely


def are_polygons(shapes: np.ndarray) -> np.ndarray:
    return shapely.get_dimensions(shapes) == 2


def project(shapes: np.ndarray, written: CRS, crs: CRS) -> np.ndarray:
    """Valid shapes in the km of `crs`. An edge stays the straight line that it was in the CRS it was written in."""
    shapes = shapely.force_2d(shapes)
    if written.is_geographic:
        low, high = np.split(shapely.bounds(shapes), 2, axis=1)
        large = are_polygons(shapes) & ((high - low).max(axis=1) > 2 * _STEP)
        shapes[large] = [_densified(shape) for shape in shapes[large]]
    elif projection.in_km(written) != crs:
        shapes = shapely.segmentize(shapes, _STEP_KM / projection.km_per_unit(written))
    shapes = shapely.transform(shapes, lambda points: projection.to_km(points, written, crs))
    broken = are_polygons(shapes) & ~shapely.is_valid(shapes) & np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def _densified(shape: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(shape))
    rings = [[_densified_ring(ring) for ring in shapely.get_rings(part)] for part in parts[are_polygons(parts)]]
    polygons = [shapely.Polygon(shell, holes) for shell, *holes in rings]
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def _densified_ring(ring: shapely.LinearRing) -> np.ndarray:
    """Edges take the short way round, across 180° if need be, except in a band that circles the Earth."""
    points = shapely.get_coordinates(ring)
    unwrapped = np.unwrap(points[:, 0], period=360)
    if np.ptp(unwrapped) > 0:
        points[:, 0] = unwrapped
    return shapely.get_coordinates(shapely.segmentize(shapely.LineString(points), _STEP))


def reprojected(polygons: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    """A new array of small polygons in another CRS, with none torn in two at 180°."""
    if source == target:
        return polygons.copy()
    corners, owner = shapely.get_coordinates(polygons, return_index=True)
    corners = projection.transform(corners, source, target)
    if target.is_geographic:
        corners[:, 0] = projection.longitudes_near(corners[:, 0], corners[np.searchsorted(owner, owner), 0])
    return shapely.set_coordinates(polygons.copy(), corners)


def true_areas(polygons: np.ndarray, crs: CRS) -> np.ndarray:
    """Areas on the ground in km², even where `crs` is not equal-area."""
    operation = crs.coordinate_operation
    if operation is not None and "Equal Area" in operation.method_name:
        return shapely.area(polygons)
    middles = projection.to_lonlat(shapely.get_coordinates(shapely.centroid(polygons)), crs)
    return shapely.area(reprojected(polygons, crs, projection.local_crs(middles)))


def off_land(points: np.ndarray, crs: CRS, land: Any) -> np.ndarray:
    """Which points no land polygon holds. The points go to the land's CRS, as a world coastline fits no local one."""
    frame = _with_crs(land, projection.LONLAT, "land")
    there = projection.transform(points, crs, frame.crs)
    coast = frame.geometry.to_numpy()
    at_sea = np.ones(len(points), bool)
    for shift in (0, 360, -360) if frame.crs.is_geographic else (0,):
        at_sea[shapely.STRtree(shapely.points(there[:, 0] + shift, there[:, 1])).query(coast, "intersects")[1]] = False
    if not at_sea.any():
        raise InputError("The land covers the whole footprint. Check that the polygons are the land, and not the sea.")
    return at_sea


def as_frame(polygons: Any, crs: Any, source: str) -> Any:
    """A GeoDataFrame of polygons from any of the ways they may be given."""
    import geopandas

    if isinstance(polygons, geopandas.GeoSeries):
        polygons = geopandas.GeoDataFrame(geometry=polygons)
    elif isinstance(polygons, shapely.Geometry):
        polygons = geopandas.GeoDataFrame(geometry=[polygons], crs=crs and projection.as_crs(crs))
    if geometry_name(polygons) is None:
        kind = type(polygons).__name__
        raise InputError(f"{source}: expected a shapely polygon, a GeoSeries or a GeoDataFrame, not a {kind}.")
    return polygons


def _with_crs(polygons: Any, default_crs: Any, source: str) -> Any:
    frame = as_frame(polygons, default_crs, source)
    if frame.crs is None:
        raise InputError(f"{source}: the polygons have no coordinate reference system. Give them one with .set_crs().")
    return frame


def without_overlaps(shapes: np.ndarray) -> np.ndarray:
    """Each shape less the earlier ones."""
    later, earlier = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    trimmed = shapes.copy()
    for first, second in zip(earlier[earlier < later], later[earlier < later], strict=True):
        trimmed[second] = trimmed[second].difference(shapes[first])
    return trimmed


def cut_into_cells(shapes: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """The pieces that a square grid cuts the shapes into, and the shape that each is from."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    pieces = []
    owners = []
    for part, shape in zip(parts[shapely.area(parts) > 0], owner[shapely.area(parts) > 0], strict=True):
        centres = grid_centres(np.array(part.bounds[:2]), np.array(part.bounds[2:]), size)
        outline = part.buffer(0.75 * size, quad_segs=4)  # just over half a cell's diagonal
        centres = centres[shapely.contains_xy(outline, *centres.T)]
        squares = shapely.box(*(centres - size / 2).T, *(centres + size / 2).T)
        shapely.prepare(part)
        edge = ~shapely.contains(part, squares)
        squares[edge] = shapely.intersection(squares[edge], part)
        kept = shapely.get_parts(squares)
        pieces.append(kept[shapely.area(kept) > _SLIVER * min(size**2, part.area)])
        owners.append(np.full(len(pieces[-1]), shape))
    return np.concatenate(pieces), np.concatenate(owners)


def named_polygons(strata: Any, default_crs: CRS, crs: CRS) -> dict[Any, shapely.Geometry]:
    """Each stratum's polygon in the km of `crs`. Bare shapely polygons are taken to be in `default_crs`."""
    if isinstance(strata, Mapping):
        return {name: shapely.union_all(projected(part, default_crs, crs, name)) for name, part in strata.items()}
    frame = as_frame(strata, default_crs, "strata")
    shapes = projected(frame, default_crs, crs, "strata")
    names = _stratum_names(frame)
    return {name: shapely.union_all(shapes[names == name]) for name in pd.unique(names)}


def projected(polygons: Any, default_crs: Any, crs: CRS, name: object) -> np.ndarray:
    """Polygons, however they were given, in the km of `crs`."""
    frame = _with_crs(polygons, default_crs, str(name))
    shapes = frame.geometry.to_numpy()
    refuse(frame, ~are_polygons(shapes), "the geometry is not a polygon", "Give polygons only.", source=str(name))
    shapes = project(shapes, projection.as_crs(frame.crs), crs)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(
            f"{name}: the polygons are not on the Earth in {projection.describe(frame.crs)}. "
            "Check their CRS, and that longitude comes before latitude."
        )
    return shapes


def _stratum_names(frame: Any) -> np.ndarray:
    others = [name for name in frame.columns if name != geometry_name(frame)]
    found = columns.matching(frame, columns.STRATUM) or columns.matching(frame, ["name", "stratum_name"])
    if not found and (not others or frame.index.name not in (None, "line", "row")):
        return frame.index.to_numpy()
    if len(found or others) > 1:
        raise InputError(f"Any of {listed(found or others)} could name the strata. Call the right one 'stratum'.")
    names = frame[(found or others)[0]]
    refuse(frame, names.isna(), f"the stratum has no {names.name!r}", "Give it one.")
    return names.to_numpy()


def containing(polygons: dict[Any, shapely.Geometry], points: np.ndarray) -> pd.Categorical:
    """The polygon that holds each point. A point on a shared border goes to the first."""
    names = list(polygons)
    shapes = list(polygons.values())
    codes = np.full(len(points), -1)
    for code, shape in enumerate(shapes):
        inside = shapely.intersects_xy(shape, *points.T)
        shared = np.flatnonzero(inside & (codes >= 0))
        for other in np.unique(codes[shared]):
            core = shape.intersection(shapes[other]).buffer(-_BORDER_KM)
            if count := shapely.contains_xy(core, *points[shared].T).sum():
                raise InputError(
                    f"The strata {str(names[other])!r} and {str(names[code])!r} overlap, in {count:,} cells. "
                    "A cell has one stratum: trim them, or ask for each in a call of its own."
                )
        codes[inside & (codes < 0)] = code
    return pd.Categorical.from_codes(codes, categories=pd.Index(names, tupleize_cols=False))
