"""The mesh that the random fields live on."""

from __future__ import annotations

from inspect import signature
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geodelta._checks import check_whole, expect
from geodelta._files import PathLike
from geodelta.data import Domain, Survey
from geodelta.data.geometry import projection
from geodelta.errors import InputError
from geodelta.mesh.barrier import checked_barrier, checked_range, nearest_by_water
from geodelta.mesh.geojson import read_mesh, write_mesh
from geodelta.mesh.locate import locate
from geodelta.mesh.validate import checked_points, checked_triangles

AUTO = "auto"  # in place of a number of knots
MAX_KNOTS = 5_000  # far more than a fit can use, so that a slip of the keyboard is refused before k-means runs
_ON_VERTEX = 1e-5  # of the mesh's length: a knot this close is on its vertex, though the two were rounded differently


class Mesh:
    """A triangulation in km. Build one with `Mesh.from_kmeans`, or pass in one that was made elsewhere.

    `vertices` is (n, 2), in `crs`. `triangles` is (m, 3), and counts vertices from 0. `knots` are the positions of the
    vertices that nearest-knot interpolation may use: all of them, if left out. A CRS in km is kept as it is,
    and any other is converted as a `Survey`'s is.

    `barrier` lists the triangles that are land, from 0, so that correlation goes round them. `barrier_range` is the
    range there as a fraction of that in water: 0.02, if left out. Both are None on a mesh without a barrier.

    >>> mesh = Mesh([[0, 0], [10, 0], [0, 10]], [[0, 1, 2]], crs="+proj=laea +lat_0=45 +lon_0=-30 +units=km")
    >>> mesh.interpolation([[2.5, 5.0]]).toarray()
    array([[0.25, 0.25, 0.5 ]])
    """

    barrier: np.ndarray | None = None
    barrier_range: float | None = None

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        *,
        knots: ArrayLike | None = None,
        crs: Any,
        barrier: ArrayLike | None = None,
        barrier_range: float | None = None,
    ) -> None:
        if crs is None:
            raise InputError("A mesh needs the CRS that its vertices are written in. Give it with crs=.")
        written = projection.as_crs(crs)
        corners = checked_points(vertices, "vertices")
        centres = corners if knots is None else checked_points(knots, "knots")
        if len(corners) < 3 or not len(centres):
            raise InputError("A mesh needs at least three vertices, and either some knots or knots=None.")
        lonlat = projection.to_lonlat(np.vstack([corners, centres]), written)
        if not np.isfinite(lonlat).all() or (written.is_geographic and (np.abs(corners) > [360, 90]).any()):
            raise InputError(
                f"Some vertices or knots are not on the Earth in {projection.describe(written)}. Check the CRS: "
                "are metres mixed with km, or longitude and latitude swapped?"
            )
        self.crs = projection.working_crs(corners, written)
        self.vertices = projection.to_km(corners, written, self.crs)
        self.knots = projection.to_km(centres, written, self.crs)
        self.triangles = checked_triangles(triangles, self.vertices)
        fraction = checked_range(barrier_range, barrier)
        self.barrier = None if barrier is None else checked_barrier(barrier, len(self.triangles))
        self.barrier_range = None if self.barrier is None else fraction

    @classmethod
    def from_kmeans(
        cls,
        survey: Survey,
        knots: int = 250,
        *,
        domain: Domain | None = None,
        seed: int = 0,
        on: str = "tows",
        barrier: Any = None,
        barrier_range: float | None = None,
    ) -> Mesh:
        """A mesh in the survey's CRS that covers the tows and the domain, with a coarse margin around them.

        Knots are k-means centres of the tows or, with `on="domain"`, of the domain's area. The same positions and
        seed give the same mesh. Further vertices keep every angle above 21°, and triangles over the domain small.

        `barrier` is land for correlation to go round: polygons (shapely, a GeoSeries or a GeoDataFrame), a GIS file, or
        True for the built-in coast. The triangles then follow its shore, simplified, and may be thin where land or
        water is narrow. Islands that are small against the knots' spacing are dropped.
        `barrier_range` is as in `Mesh`.
        """
        from geodelta.data.overlap import check_overlap
        from geodelta.mesh.knots import kmeans_knots
        from geodelta.mesh.triangulate import expanse_of, triangulate

        _check_settings(survey, knots, domain, seed, on)
        barrier = None if barrier is False else barrier
        checked_range(barrier_range, barrier)
        covered = points = survey.coordinates()
        weights = np.ones(len(points))
        if domain is not None:
            check_overlap(survey, domain)
            cells = domain.coordinates(survey.crs)
            covered = np.vstack([points, cells])
            if on == "domain":
                areas = domain.frame["area"].to_numpy()
                points = cells[areas > 0]
                weights = areas[areas > 0]
        centres = kmeans_knots(points, weights, knots, seed=seed, what="tows" if on == "tows" else "domain's cells")
        expanse = expanse_of(centres, covered)
        if not np.isfinite(projection.to_lonlat(expanse.ring, survey.crs)).all():
            raise InputError(
                f"The region of {survey.source} is too large for one flat mesh: it is "
                f"{np.ptp(covered, axis=0).max():,.0f} km across, and the margin around it would run off the map. "
                "Split it into smaller regions, and fit each on its own."
            )
        if barrier is not None:
            from geodelta.mesh.coastal import triangulate_around
            from geodelta.mesh.land import shore_for

            if (land := shore_for(barrier, survey, domain, expanse, knots)) is not None:
                vertices, triangles, ashore = triangulate_around(land, centres, expanse)
                return cls(
                    vertices,
                    triangles,
                    knots=vertices[:knots],
                    crs=survey.crs,
                    barrier=ashore,
                    barrier_range=barrier_range,
                )
        vertices, triangles = triangulate(centres, expanse)
        return cls(vertices, triangles, knots=vertices[:knots], crs=survey.crs)

    def record(self) -> dict[str, Any]:
        """All that defines the mesh, as plain lists and text. `Mesh(**mesh.record())` is the same mesh."""
        arrays = {"vertices": self.vertices, "triangles": self.triangles, "knots": self.knots}
        land = {"barrier": None if self.barrier is None else self.barrier.tolist(), "barrier_range": self.barrier_range}
        return {"crs": self.crs.srs} | {name: array.tolist() for name, array in arrays.items()} | land

    def save(self, path: PathLike) -> None:
        """Write the mesh as GeoJSON, which a GIS opens in place and `Mesh.load` reads back exactly."""
        write_mesh(path, self.record())

    @classmethod
    def load(cls, path: PathLike) -> Mesh:
        """Read a mesh that `save` wrote."""
        parts = read_mesh(path, wanted=signature(cls).parameters)
        try:
            return cls(**parts)
        except InputError as error:
            raise InputError(f"{path} holds a damaged mesh. {error}") from error

    def interpolation(self, points: ArrayLike, method: str = "linear", *, what: str = "points") -> sparse.csr_array:
        """The (points × vertices) matrix that takes a field at the vertices to the points, which are km in `.crs`.

        "linear" is barycentric within each triangle. "nearest" gives each point the value of its nearest knot,
        by water if there is a barrier. `what` names the points in the error for those that are off the mesh.
        """
        if method not in ("linear", "nearest"):
            raise InputError(f"Interpolation is 'linear' or 'nearest', not {method!r}.")
        points = checked_points(points, what)
        holder, weights = locate(points, self.vertices, self.triangles)
        if (holder < 0).any():
            raise self._off_mesh(points, np.flatnonzero(holder < 0), what)
        if method == "linear":
            vertex = self.triangles[holder]
        else:
            vertex = self._nearest_knots(points, holder)[:, None]
            weights = np.ones(vertex.shape)
        starts = np.arange(len(points) + 1) * vertex.shape[1]
        matrix = sparse.csr_array((weights.ravel(), vertex.ravel(), starts), shape=(len(points), len(self.vertices)))
        matrix.sort_indices()
        return matrix

    def _nearest_knots(self, points: np.ndarray, holder: np.ndarray) -> np.ndarray:
        """The vertex number of each point's nearest knot."""
        from scipy.spatial import KDTree

        gap, vertex = KDTree(self.vertices).query(self.knots)
        apart = gap > _ON_VERTEX * np.ptp(self.vertices, axis=0).max()
        if apart.any():
            raise InputError(
                f"Nearest-knot interpolation needs every knot to be a vertex, but {apart.sum()} are not: knot "
                f"{gap.argmax()} is {gap.max():.3g} km from one. Use interpolation='linear', or leave out knots=."
            )
        if self.barrier is not None:
            return nearest_by_water(points, holder, vertex, self.vertices, self.triangles, self.barrier)
        return vertex[KDTree(self.knots).query(points)[1]]

    def _off_mesh(self, points: np.ndarray, rows: np.ndarray, what: str) -> InputError:
        lon, lat = projection.to_lonlat(points[rows[0]], self.crs)[0]
        centre = projection.to_lonlat(self.vertices.mean(axis=0), self.crs)[0]
        gap = np.hypot(*(self.vertices - points[rows[0]]).T).min()
        cure = "Build a mesh that covers them, with Mesh.from_kmeans(survey, domain=domain), or remove them."
        if len(rows) == len(points):
            cure = (
                f"The mesh lies around longitude {centre[0]:.1f}, latitude {centre[1]:.1f}. Check that it is for this "
                "region, that longitude and latitude are not swapped, and that metres are not mixed with km."
            )
        return InputError(
            f"{len(rows):,} of {len(points):,} {what} are outside the mesh. The first is number {rows[0] + 1:,}, "
            f"at longitude {lon:.3f}, latitude {lat:.3f}, {gap:,.1f} km from the nearest vertex. {cure}"
        )

    def __repr__(self) -> str:
        sizes = f"{len(self.knots):,} knots, {len(self.vertices):,} vertices, {len(self.triangles):,} triangles"
        land = "" if self.barrier is None else f", {len(self.barrier):,} of them a barrier"
        return f"<Mesh: {sizes}{land}>"


def _check_settings(survey: object, knots: int, domain: object, seed: int, on: str) -> None:
    expect(survey, Survey)
    if domain is not None:
        expect(domain, Domain)
    if isinstance(knots, str) and knots == AUTO:
        raise InputError(
            "knots='auto' refines a mesh by fitting on it: call model.fit(survey, knots='auto', domain=domain)."
        )
    check_whole("knots", knots, 3)
    if knots > MAX_KNOTS:
        raise InputError(f"{knots:,} knots is too many: the limit is {MAX_KNOTS:,}. Most surveys use 100 to 500.")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"seed is {seed!r}, but must be a whole number from 0 to {2**32 - 1}.")
    if on not in ("tows", "domain"):
        raise InputError(f"Knots go on 'tows' or on 'domain', not on {on!r}.")
    if on == "domain" and domain is None:
        raise InputError("on='domain' needs a domain: call Mesh.from_kmeans(survey, domain=domain, on='domain').")
