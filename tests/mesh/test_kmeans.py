import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from geodelta import Domain, InputError, Mesh, Model, Survey
from geodelta.mesh import kmeans

KM = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"


def survey_at(points):
    return Survey({"year": 2020, "x": points[:, 0], "y": points[:, 1], "cpue": 1}, crs=KM)


def scatter(n=600, seed=0):
    return np.random.default_rng(seed).uniform(0, [300, 200], (n, 2))


def stations(jitter):
    places = np.repeat(37.0 * np.mgrid[:12, :10].reshape(2, -1).T, 25, axis=0)
    return places + np.random.default_rng(0).normal(0, jitter, places.shape)


def assert_sound(mesh, *covered):
    """No angle under 21°, no gap or overlap, and a margin all round."""
    corners = mesh.vertices[mesh.triangles] @ [1, 1j]
    angles = np.angle((np.roll(corners, 1, axis=1) - corners) / (np.roll(corners, -1, axis=1) - corners), deg=True)
    assert angles.min() >= 21 - 1e-6
    hull = shapely.MultiPoint(mesh.vertices).convex_hull
    assert shapely.area(shapely.polygons(mesh.vertices[mesh.triangles])).sum() == pytest.approx(hull.area)
    points = np.vstack([part.coordinates(mesh.crs) for part in covered])
    assert shapely.contains_xy(hull.buffer(-0.07 * np.ptp(points, axis=0).max()), *points.T).all()
    assert np.array_equal(mesh.vertices[: len(mesh.knots)], mesh.knots)


@pytest.mark.parametrize("seed", range(25))
def test_any_layout_gives_a_sound_mesh(seed):
    random = np.random.default_rng(seed)
    centres = random.normal(0, 100, (random.integers(1, 6), 2))
    points = np.vstack([centre + random.normal(0, 10 ** random.uniform(0.3, 2, 2), (150, 2)) for centre in centres])
    survey, knots = survey_at(points * 10 ** random.uniform(-3, 0.5)), int(10 ** random.uniform(0.5, 1.6))
    mesh = Mesh.from_kmeans(survey, knots)
    assert len(mesh.knots) == knots
    assert_sound(mesh, survey)


def test_the_mesh_depends_on_the_seed_but_not_on_row_order_or_threads():
    points = np.vstack([scatter(2000), stations(0)])
    with threadpool_limits(1):
        mesh = Mesh.from_kmeans(survey_at(points), 60)
    with threadpool_limits(4):
        again = Mesh.from_kmeans(survey_at(np.random.default_rng(1).permutation(points)), 60)
    assert np.array_equal(mesh.vertices, again.vertices)
    assert np.array_equal(mesh.triangles, again.triangles)
    assert not np.array_equal(mesh.knots, Mesh.from_kmeans(survey_at(points), 60, seed=1).knots)


@pytest.mark.parametrize("jitter", [0, 0.01, 1])
@pytest.mark.parametrize("knots", [80, 120])
def test_fixed_stations_give_no_slivers_and_no_flood(jitter, knots):
    survey = survey_at(stations(jitter))
    mesh = Mesh.from_kmeans(survey, knots)
    assert_sound(mesh, survey)
    assert len(mesh.vertices) < 1.6 * knots
    assert KDTree(mesh.knots).query(mesh.knots, k=2)[0][:, 1].min() > 20


@pytest.mark.parametrize("knots", [121, 250, 2000, 5000])
def test_more_knots_than_stations_are_refused_with_a_number_that_works(knots):
    survey = survey_at(stations(1))
    with pytest.raises(InputError, match=r"too many.*only 120 distinct places.*at most 120 knots"):
        Mesh.from_kmeans(survey, knots)


def test_cells_far_from_tows_get_small_triangles_and_knots_can_follow_them():
    survey, domain = survey_at(scatter() / 3), Domain.from_polygon(shapely.box(0, 0, 300, 200), crs=KM, cell_size=5)
    on_tows, on_domain = (Mesh.from_kmeans(survey, 60, domain=domain, on=on) for on in ("tows", "domain"))
    even = np.sqrt(300 * 200 / 60)
    for mesh in on_tows, on_domain:
        assert_sound(mesh, survey, domain)
        assert KDTree(mesh.vertices).query(domain.coordinates())[0].max() < 2 * even
    assert on_tows.knots.max() < 100
    assert KDTree(on_domain.knots).query(domain.coordinates())[0].max() < even


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (scatter(20), {"knots": 21}, "too many"),
        (scatter(), {"knots": 10**9}, "limit is 5,000"),
        (scatter(), {"knots": 2}, "at least 3"),
        (scatter(), {"knots": 50.5}, "whole number"),
        (scatter(), {"seed": -1}, "seed"),
        (scatter(), {"on": "grid"}, "'tows' or on 'domain'"),
        (scatter(), {"on": "domain"}, "needs a domain"),
        (scatter(), {"domain": pd.DataFrame()}, "gd.Domain"),
        (scatter(), {"domain": Domain({"lon": [30.0], "lat": [45.5]}, area=1)}, "sign looks wrong"),
        (scatter()[:, [0, 0]], {"knots": 10}, "one straight line"),
        (np.ones((9, 2)), {"knots": 3}, "one place"),
    ],
)
def test_impossible_meshes_are_named(points, options, message):
    with pytest.raises(InputError, match=message):
        Mesh.from_kmeans(survey_at(points), **options)


def read(folder, tows, grid):
    return Survey(pd.read_csv(folder / f"surveys/{tows}.csv")), Domain(pd.read_csv(folder / f"grids/{grid}.csv"))


@pytest.mark.parametrize(
    ("tows", "grid", "knots", "most"),
    [
        ("ebs_arrowtooth", "ebs", 250, 340),
        ("ebs_arrowtooth", "ebs", 500, 850),
        ("aleutian_ocean_perch", "aleutian", 100, 240),
    ],
)
def test_real_surveys_need_few_extra_vertices(reference_data, tows, grid, knots, most):
    survey, domain = read(reference_data, tows, grid)
    mesh = Mesh.from_kmeans(survey, knots, domain=domain)
    assert_sound(mesh, survey, domain)
    assert len(mesh.vertices) <= most


@pytest.mark.parametrize("knots", [600, 1500])
def test_stray_tows_around_real_stations_do_not_admit_more_knots(reference_data, knots):
    with pytest.raises(InputError, match=r"at most 5\d\d knots"):
        Mesh.from_kmeans(read(reference_data, "ebs_arrowtooth", "ebs")[0], knots)


def test_the_cod_index_on_our_own_mesh_is_within_a_standard_error_of_sdmtmbs(reference_data):
    survey, domain = read(reference_data, "qcs_pacific_cod", "qcs")
    expected = pd.read_csv(reference_data / "reference/qcs_cod_gamma/expected_index.csv")
    index = Model().fit(survey, Mesh.from_kmeans(survey, 100, domain=domain)).index(domain)
    assert index["year"].tolist() == expected["year"].tolist()
    assert (np.abs(np.log(index["biomass"]) - expected["log_biomass"]) < expected["log_biomass_se"]).all()


def test_a_region_that_is_too_large_is_called_that():
    lon, lat = np.meshgrid(np.arange(120, 291, 10), np.arange(-55, 56, 10))
    survey = Survey({"year": 2020, "lon": lon.ravel(), "lat": lat.ravel(), "cpue_kg_km2": 1.0})
    with pytest.raises(InputError, match="too large for one flat mesh"):
        Mesh.from_kmeans(survey, 40)


@pytest.mark.parametrize(("count", "starts"), [(3, 3), (40, 3), (200, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_the_centres_are_those_of_scikit_learn(count, starts, seed):
    cluster = pytest.importorskip("sklearn.cluster")
    points = scatter(1500, seed) + np.array([400, 5600])
    weights = np.random.default_rng(seed).uniform(1, 20, len(points))
    with threadpool_limits(1):
        expected = cluster.KMeans(count, n_init=starts, random_state=seed).fit(points, sample_weight=weights)
    centres = kmeans.kmeans(points, weights, count, starts=starts, seed=seed)
    np.testing.assert_allclose(centres, expected.cluster_centers_, rtol=1e-12)


def test_a_centre_with_no_points_takes_the_farthest():
    points = np.array([[0.0, 0], [1, 0], [2, 0], [9, 0]])
    centres = kmeans._settled(points, np.ones(4), np.array([[1.0, 0], [100, 100]]))
    assert centres.tolist() == [[1, 0], [9, 0]]
