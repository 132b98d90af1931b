"""Users' polygons: projecting them truly, cutting them into cells, and finding the cells inside them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelta._text import listed
from geodelta.data.geometry import projection, seams
from geodelta.data.geometry.grid import grid_centres
from geodelta.data.geometry.windows import in_view
from geodelta.errors import InputError
from geodelta.tables import columns
from geodelta.tables.rows import refuse
from geodelta.tables.table import geometry_name

_STEP = 0.1  # degrees; a longer edge curves visibly once projected
_STEP_KM = 20  # the same, for an edge that moves from one projection to another
_SLIVER = 1e-9  # of a cell: a smaller piece is rounding where the outline runs along the grid
_VAST = 60  # degrees: a wider stratum may reach where a local projection folds or fails
_KM_A_DEGREE = 111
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
    elif (torn := seams.straddling(shapes, written)).any():
        shapes[torn] = project(seams.in_degrees(shapes[torn], written), projection.as_crs(written.geodetic_crs), crs)
        shapes[~torn] = project(shapes[~torn], written, crs)
        return shapes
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
    """A new array of small polygons in another CRS, with none torn at 180° or at a projection's seam."""
    if source == target:
        return polygons.copy()
    moved = shapely.transform(polygons, lambda points: projection.transform(points, source, target))
    return seams.unbroken(moved) if target.is_geographic else seams.whole_cells(moved, target)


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
    coast = np.append(
        coast[~are_polygons(coast)], seams.whole(coast[are_polygons(coast)], projection.as_crs(frame.crs))
    )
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


class Outline(NamedTuple):
    """A stratum's polygons: the `local` ones in the km of `crs`, and any too `vast` for that as they were `written`."""

    local: np.ndarray
    vast: np.ndarray
    written: CRS
    crs: CRS

    def around(self, points: np.ndarray) -> shapely.Geometry:
        """One polygon in km, which is right wherever the points are."""
        view = (*(points.min(axis=0) - _STEP_KM), *(points.max(axis=0) + _STEP_KM))
        clipped = [in_view(self.vast, self.written, self.crs, view)] if len(self.vast) else []
        return shapely.union_all([*self.local, *shapely.make_valid(clipped)])


def named_polygons(strata: Any, default_crs: CRS, crs: CRS) -> dict[Any, Outline]:
    """Each stratum's polygons, for use in the km of `crs`. Bare shapely polygons are taken to be in `default_crs`."""
    if isinstance(strata, Mapping):
        return {name: _outline(_polygon_frame(part, default_crs, name), crs, name) for name, part in strata.items()}
    frame = _polygon_frame(strata, default_crs, "strata")
    names = _stratum_names(frame)
    return {name: _outline(frame[names == name], crs, "strata") for name in pd.unique(names)}


def _polygon_frame(polygons: Any, default_crs: CRS, name: object) -> Any:
    frame = _with_crs(polygons, default_crs, str(name))
    others = ~are_polygons(frame.geometry.to_numpy())
    refuse(frame, others, "the geometry is not a polygon", "Give polygons only.", source=str(name))
    return frame


def _outline(frame: Any, crs: CRS, name: object) -> Outline:
    written = projection.as_crs(frame.crs)
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    corners = shapely.get_coordinates(shapes)
    low, high = np.split(shapely.bounds(shapes), 2, axis=1)
    longest = _VAST if written.is_geographic else _VAST * _KM_A_DEGREE / projection.km_per_unit(written)
    vast = (high - low).max(axis=1) > longest
    local = project(shapes[~vast], written, crs)
    beyond_the_poles = written.is_geographic and (np.abs(corners[:, 1]) > 90).any()
    if beyond_the_poles or not np.isfinite(shapely.get_coordinates(local)).all():
        raise InputError(
            f"{name}: the polygons are not on the Earth in {projection.describe(frame.crs)}. "
            "Check their CRS, and that longitude comes before latitude."
        )
    return Outline(local, shapes[vast], written, crs)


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


def containing(polygons: dict[Any, Outline], points: np.ndarray) -> pd.Categorical:
    """The polygon that holds each point. A point on a shared border goes to the first."""
    names = list(polygons)
    shapes = [outline.around(points) for outline in polygons.values()]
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
