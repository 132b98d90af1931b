"""The mesh file: GeoJSON features for a GIS to draw, and the exact arrays in a member of their own."""

import json
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from geodelta._files import PathLike, write_text
from geodelta.data.geometry import projection
from geodelta.errors import InputError

VERSION = 2  # only a mesh with a barrier needs it, and a release that would ignore the barrier refuses it
MAX_BYTES = 50_000_000  # well above the largest mesh, so that a wrong file is refused before it is parsed
_MEMBER = "geodelta_mesh"
_PARTS = ("crs", "vertices", "triangles", "knots")  # those that every file has
_PARTS_BY_VERSION = {1: _PARTS, 2: (*_PARTS, "barrier", "barrier_range")}
_OTHER_FORMATS = (".gpkg", ".shp", ".csv", ".parquet", ".npz", ".zip", ".gz", ".rds")


def write_mesh(path: PathLike, record: dict[str, Any]) -> None:
    """Write `Mesh.record`. Longitudes run on past ±180° where the mesh does, so that a GIS draws it in one piece."""
    import shapely

    from geodelta.data.geometry import seams

    if Path(path).suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"A mesh is saved as GeoJSON. Call the file {Path(path).with_suffix('.geojson')}.")
    crs = projection.as_crs(record["crs"])
    vertices = np.array(record["vertices"])
    lonlat = projection.to_lonlat(np.vstack([vertices, record["knots"]]), crs)
    middle = projection.to_lonlat(vertices.mean(axis=0), crs)[0, 0]
    lonlat[:, 0] = projection.longitudes_near(lonlat[:, 0], middle)
    lonlat = lonlat.round(6)  # about 0.1 m
    outlines = shapely.orient_polygons(seams.unbroken(shapely.polygons(lonlat[np.array(record["triangles"])])))
    given = {name: value for name, value in record.items() if value is not None}
    land = set(given.get("barrier", ()))
    features = [
        _feature(
            "barrier" if number in land else "triangle", "Polygon", [shapely.get_coordinates(each).round(6).tolist()]
        )
        for number, each in enumerate(outlines)
    ]
    features += [_feature("knot", "Point", point) for point in lonlat[len(vertices) :].tolist()]
    member = {"version": VERSION if land else 1, **given}
    head = f'{{"type":"FeatureCollection",\n"{_MEMBER}":{_compact(member)},\n"features":[\n'
    write_text(head + ",\n".join(features) + "\n]}\n", path)


def _feature(part: str, kind: str, coordinates: list[Any]) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return _compact({"type": "Feature", "properties": {"part": part}, "geometry": geometry})


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def read_mesh(path: PathLike, wanted: Container[str]) -> dict[str, Any]:
    """The saved record: the parts that every file has, and any others that are wanted."""
    document = _read_json(Path(path))
    saved = document.get(_MEMBER) if isinstance(document, dict) else None
    if not isinstance(saved, dict):
        raise InputError(
            f"{path} is not a mesh that geodelta saved, or a GIS has saved it again without its {_MEMBER!r} part. "
            "For a mesh made elsewhere, use gd.Mesh(vertices, triangles, crs=...)."
        )
    version = saved.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"{path} is in mesh format {version}, newer than this geodelta's {VERSION}. Upgrade geodelta.")
    needed = _PARTS_BY_VERSION.get(version) if isinstance(version, int) else None
    lacking = [part for part in needed if saved.get(part) is None] if needed else ["version"]
    if lacking:
        raise InputError(f"{path} holds a damaged mesh, with no valid {lacking[0]!r}. Save it again.")
    return {part: value for part, value in saved.items() if part in _PARTS or part in wanted}


def _read_json(path: Path) -> object:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, too large for a mesh. Check the file's name.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the mesh {path}: {error.strerror or error}. Check the file's name.") from error
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is cut short, or is not a GeoJSON mesh file. Copy or save it again.") from error
