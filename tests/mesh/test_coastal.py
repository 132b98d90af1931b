"""Meshes that follow a shore."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import CRS
from coasts import SPINES, barrier_of, cells_around, correlations, facing, peninsula, tows_around
from scipy.spatial import Delaunay

import geodelta as gd
from geodelta.data.geometry.triangles import signed_areas
from geodelta.mesh.constrained import constrained_triangles

MAINLAND = shapely.box(70, -200, 300, 300)


def around(land, knots=30, seed=0, **options):
    return gd.Mesh.from_kmeans(tows_around(land, seed=seed), knots, seed=seed, barrier=land, **options)


def water_of(mesh):
    return shapely.union_all(shapely.polygons(mesh.vertices[np.delete(mesh.triangles, mesh.barrier, axis=0)]))


@pytest.mark.parametrize("seed", range(5))
def test_constrained_triangles_have_the_segments_and_fill_the_square(seed):
    rng = np.random.default_rng(seed)
    ends = np.column_stack([np.tile([0.01, 0.99], 6), np.sort(rng.uniform(0, 1, (6, 2)), axis=0).ravel()])
    points = np.vstack([[[0, 0], [1, 0], [1, 1], [0, 1]], ends, rng.uniform(0, 1, (100, 2))])
    segments = np.vstack([[[0, 1], [1, 2], [2, 3], [3, 0]], np.arange(4, 16).reshape(-1, 2)])
    triangles = constrained_triangles(points, segments)
    areas = signed_areas(points[triangles])
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(1)
    assert all((np.isin(triangles, segment).sum(axis=1) == 2).any() for segment in segments)
    unconstrained = constrained_triangles(points, segments[:4])
    assert set(map(frozenset, unconstrained)) == set(map(frozenset, Delaunay(points).simplices))


@pytest.mark.parametrize("shape", SPINES)
@pytest.mark.parametrize(("width", "seed"), [(0.5, 0), (3, 1)])
def test_correlation_goes_round_a_peninsula_far_narrower_than_the_knots_spacing(shape, width, seed):
    land = peninsula(shape, width)
    mesh = around(land, seed=seed, domain=cells_around(land))
    places = facing(shape)
    assert np.abs(correlations(mesh, places)).max() < 0.1
    assert correlations(mesh, places[[0, 4, 1, 5]]).min() > 0.65  # along each shore
    assert correlations(mesh, np.array([[45, 95], [55, 95]])) > 0.65  # beyond the tip
    assert len(mesh.knots) == 30
    assert len(mesh.vertices) < 130
    np.testing.assert_array_equal(mesh.knots, mesh.vertices[:30])
    assert signed_areas(mesh.vertices[mesh.triangles]).sum() == pytest.approx(
        shapely.multipoints(mesh.vertices).convex_hull.area
    )


@pytest.mark.parametrize("width", [0.2, 2])
def test_a_narrow_winding_channel_stays_open(width):
    wall = shapely.box(47, -200, 53, 300)
    east = np.linspace(40, 60, 200)
    channel = shapely.LineString(np.column_stack([east, 50 + np.sin(east)])).buffer(width / 2)
    places = np.array([[45, 50], [55, 50]])
    closed, opened = around(wall), around(wall - channel)
    assert len(shapely.get_parts(water_of(closed))) == 2
    assert water_of(opened).geom_type == "Polygon"
    assert correlations(opened, places) > correlations(closed, places) + width / 10


def test_a_detailed_coast_keeps_only_what_parts_the_tows():
    rng = np.random.default_rng(0)
    fjords = [shapely.LineString([(60, y), (85, y + 1), (110, y)]).buffer(0.1) for y in np.arange(-20, 45, 1.5)]
    surveyed = shapely.box(60, 68, 100, 72)
    skerries = shapely.buffer(shapely.points(rng.uniform((55, 0), (68, 100), (150, 2))), 0.2)
    island = shapely.Point(30, 50).buffer(10, quad_segs=200)
    land = shapely.union_all([MAINLAND - shapely.union_all([*fjords, surveyed]), *skerries, island])
    survey = tows_around(land | shapely.union_all(fjords) & MAINLAND)
    mesh = gd.Mesh.from_kmeans(survey, 50, barrier=land)
    kept = barrier_of(mesh)
    assert len(mesh.vertices) < 130
    assert len(kept.geoms) == 2
    assert kept.contains(shapely.box(73, 5, 85, 40) | shapely.Point(30, 50).buffer(7))
    assert (survey.frame["x"] > 80).any()
    assert not shapely.intersects_xy(kept, *survey.coordinates().T).any()


def test_land_is_the_same_in_any_form_and_crs(tmp_path):
    land = shapely.segmentize(peninsula("straight", 2), 5)
    survey = tows_around(land)
    frame = geopandas.GeoDataFrame(geometry=[land], crs=CRS)
    frame.to_crs(32626).to_file(tmp_path / "land.gpkg")
    degrees = frame.to_crs(4326).geometry
    halves = [land & shapely.box(0, -200, 100, 30), land & shapely.box(0, 30.001, 100, 100)]  # with a crack of 1 m
    for given in frame, degrees, degrees[0], halves, tmp_path / "land.gpkg":
        kept = barrier_of(gd.Mesh.from_kmeans(survey, 20, barrier=given))
        assert kept.geom_type == "Polygon"
        assert shapely.hausdorff_distance(kept, land & shapely.box(0, kept.bounds[1], 100, 100)) < 0.5


def in_degrees(west, east, south, north):
    lon, lat = np.random.default_rng(0).uniform((west, south), (east, north), (300, 2)).T
    return gd.Survey(pd.DataFrame({"year": 2001, "lon": (lon + 180) % 360 - 180, "lat": lat, "catch": 1, "effort": 1}))


@pytest.mark.parametrize(
    "wall",
    [
        shapely.box(170, 52, 190, 52.02),
        shapely.MultiPolygon([shapely.box(170, 52, 180, 52.02), shapely.box(-180, 52, -170, 52.02)]),
    ],
)
def test_a_barrier_is_whole_across_180(wall):
    mesh = gd.Mesh.from_kmeans(in_degrees(179, 181, 51.5, 52.5), 20, barrier=wall)
    assert barrier_of(mesh).geom_type == "Polygon"
    assert len(shapely.get_parts(water_of(mesh))) == 2


def test_the_built_in_coast_parts_the_two_sides_of_baja_california():
    survey = in_degrees(-116, -110, 25, 29)
    mesh = gd.Mesh.from_kmeans(survey, 40, barrier=True)
    places = geopandas.GeoSeries.from_xy([-113.8, -111.7], [26.4, 27.4], crs=4326).to_crs(mesh.crs)
    assert np.abs(correlations(mesh, shapely.get_coordinates(places), reach=500)) < 0.1


@pytest.mark.parametrize(
    ("barrier", "message"),
    [
        (shapely.box(500, 500, 600, 600), "misses the mesh.*span x 500 to 600"),
        (shapely.box(-200, -200, 300, 300) - peninsula(), "covers 300 of the 300 tows.*not the water"),
        (shapely.LineString([(0, 0), (100, 100)]), "holds no polygons"),
        ([0, 1], "holds no polygons"),
        (geopandas.GeoSeries([MAINLAND]), "no coordinate reference system"),
        (geopandas.GeoSeries([shapely.box(4e5, 5e6, 5e5, 6e6)], crs=4326), "misses the mesh"),
        ("absent.gpkg", "absent.gpkg"),
    ],
)
def test_land_that_cannot_be_meant_is_refused(barrier, message):
    with pytest.raises(gd.InputError, match=message):
        gd.Mesh.from_kmeans(tows_around(peninsula()), 20, barrier=barrier)


def test_degrees_that_miss_a_survey_in_degrees_are_not_read_as_km():
    with pytest.raises(gd.InputError, match=r"misses the mesh.*WGS 84"):
        gd.Mesh.from_kmeans(in_degrees(-31, -29, 44, 46), 20, barrier=shapely.box(0, -40, 20, 40))


@pytest.mark.parametrize(("barrier", "message"), [(True, "no land within"), (shapely.box(95, 95, 96, 96), "too small")])
def test_a_mesh_that_is_left_with_no_barrier_says_so(barrier, message):
    survey = tows_around(peninsula())
    with pytest.warns(gd.DoubtWarning, match=message):
        mesh = gd.Mesh.from_kmeans(survey, 20, barrier=barrier, barrier_range=0.1)
    assert mesh.record() == gd.Mesh.from_kmeans(survey, 20, barrier=False).record()
