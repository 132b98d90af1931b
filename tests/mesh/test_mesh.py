import pickle

import numpy as np
import pytest
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

from geodelta import InputError, Mesh
from geodelta.data.geometry.projection import transform

KM = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"
SQUARE, HALVES = [[0, 0], [10, 0], [10, 10], [0, 10]], [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("seed", range(3))
def test_linear_interpolation_on_a_holed_mesh_that_is_not_delaunay(seed):
    random = np.random.default_rng(seed)
    vertices, points, field = random.random((80, 2)), random.random((2000, 2)), random.normal(size=80)
    delaunay = Delaunay(vertices)
    hole = np.argmax((delaunay.neighbors >= 0).all(axis=1))
    triangles = random.permuted(np.delete(delaunay.simplices, hole, axis=0), axis=1)
    shear = np.array([[300, 0], [250, 20]])  # keeps barycentric weights, but not the Delaunay property
    mesh = Mesh(vertices @ shear, triangles, crs=KM)
    points = np.vstack([points[~np.isin(delaunay.find_simplex(points), [-1, hole])], vertices])
    expected = LinearNDInterpolator(delaunay, field)(points)
    np.testing.assert_allclose(mesh.interpolation(points @ shear) @ field, expected, atol=1e-9)
    with pytest.raises(InputError, match="outside the mesh"):
        mesh.interpolation([vertices[delaunay.simplices[hole]].mean(axis=0) @ shear])


def test_points_on_edges_are_inside():
    points = shapely.get_coordinates(shapely.segmentize(shapely.LineString([*SQUARE, SQUARE[0], SQUARE[2]]), 0.7))
    mesh = pickle.loads(pickle.dumps(Mesh(SQUARE, HALVES, crs=KM)))
    np.testing.assert_allclose(mesh.interpolation(points + 1e-9) @ mesh.vertices, points, atol=1e-8)
    assert mesh.interpolation(np.empty((0, 2))).shape == (0, 4)


def test_nearest_takes_the_nearest_knot_and_no_other_vertex():
    mesh = Mesh(SQUARE, HALVES, knots=[[10, 10], [0, 0]], crs=KM)
    assert mesh.interpolation([[9, 0.5], [9, 2]], "nearest").toarray().tolist() == [[1, 0, 0, 0], [0, 0, 1, 0]]
    with pytest.raises(InputError, match="every knot to be a vertex"):
        Mesh(SQUARE, HALVES, knots=[[5, 5]], crs=KM).interpolation([[1, 1]], "nearest")


@pytest.mark.parametrize("method", ["linear", "nearest"])
def test_points_off_the_mesh_are_named(method):
    with pytest.raises(InputError, match=r"1 of 2 tows are outside the mesh.*number 2.*3\.0 km.*from_kmeans"):
        Mesh(SQUARE, HALVES, crs=KM).interpolation([[5, 5], [13, 0]], method, what="tows")


@pytest.mark.parametrize("crs", [4326, 32626, 3857])
def test_any_crs_becomes_km(crs):
    mesh = Mesh(transform(SQUARE, KM, crs), HALVES, crs=crs)
    assert shapely.Polygon(mesh.vertices).area == pytest.approx(100, rel=0.005)
    np.testing.assert_allclose(transform(mesh.knots, mesh.crs, KM), SQUARE, atol=1e-5)


@pytest.mark.parametrize(
    ("vertices", "triangles", "message"),
    [
        (SQUARE, np.add(HALVES, 1), "triangles - 1"),
        (SQUARE, [[0, 1, 2], [0, 2, 7]], r"does not exist \(rows 1,"),
        (SQUARE, [[0, 1, 2], [0, 2, 2.5]], "does not exist"),
        (SQUARE, [0, 1, 2], r"\(m, 3\)"),
        (SQUARE, HALVES[:1], r"in no triangle \(rows 3,"),
        (SQUARE, [*HALVES, [2, 1, 0]], "overlap or repeat"),
        (SQUARE, [[0, 1, 2], [0, 1, 3]], "overlap or repeat"),
        ([*SQUARE, [5, 5]], [*HALVES, [0, 4, 2]], r"no area.*rows 2,"),
        ([*SQUARE, [0, 0]], [[0, 1, 2], [4, 2, 3]], r"repeat an earlier vertex \(rows 4,"),
        ([*SQUARE[:3], [np.nan, 0]], HALVES, "missing or infinite"),
        (np.transpose(SQUARE), HALVES, r"\(n, 2\)"),
        ([["a", "b"]], HALVES, "array of numbers"),
        (np.multiply(SQUARE, 10_000), HALVES, "metres mixed with km"),
        (np.zeros((20_001, 2)), HALVES, "limit of 20,000"),
    ],
)
def test_a_bad_mesh_is_named(vertices, triangles, message):
    with pytest.raises(InputError, match=message):
        Mesh(vertices, triangles, crs=KM)
