"""Whatever takes or gives positions is right across 180°, and across the seam of any other CRS."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import pyplot
from pyproj import CRS, Transformer
from surfaces import ALEUTIAN, density_table

import geodelta as gd
from geodelta.plot.land import land_around

MERCATOR_KM = "+proj=merc +datum=WGS84 +units=km"
FEET = "+proj=lcc +lat_0=51 +lon_0=-176 +lat_1=54 +lat_2=52 +x_0=914400 +datum=WGS84 +units=us-ft"
CYLINDERS = [3857, 6933, "+proj=merc +datum=WGS84 +units=us-ft"]
OTHER_SEAMS = [8857, "ESRI:54030", "+proj=aea +lat_1=30 +lat_2=60 +lon_0=0 +datum=WGS84"]
SEAMLESS = [3832, 3338, 32660, 3995, 3413, FEET]
EVERY = CYLINDERS + OTHER_SEAMS + SEAMLESS


def surface(crs):
    return density_table(years=[2001], turn=0.3).to_crs(crs)


def ground_areas(shapes, crs):
    """Edges are followed as the straight lines that they are in `crs`, as a GIS would draw them."""
    step = 2000 / CRS(crs).axis_info[0].unit_conversion_factor
    return gpd.GeoSeries(shapely.segmentize(np.asarray(shapes), step), crs=crs).to_crs(ALEUTIAN).area.to_numpy()


def tows(lat=52.0, count=200):
    rng = np.random.default_rng(0)
    lon = rng.uniform(178, 182, count)
    place = {"lon": (lon + 180) % 360 - 180, "lat": lat + rng.uniform(-1, 1, count)}
    return pd.DataFrame({"year": 2001, **place, "count": rng.poisson(np.exp(lon - 179)), "area_km2": 1.0})


def cells(lat=52.0):
    lon, lat = (each.ravel() for each in np.meshgrid(np.arange(178.1, 182, 0.2), lat + np.arange(-0.9, 1, 0.2)))
    return pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat, "area_km2": 496 * np.cos(np.radians(lat))})


def written_in(frame, crs, **options):
    x, y = Transformer.from_crs(4326, crs, always_xy=True, **options).transform(frame["lon"], frame["lat"])
    return frame.drop(columns=["lon", "lat"]).assign(east=x, north=y)


@pytest.fixture(scope="module")
def fit():
    survey = gd.Survey(tows())
    return gd.Model("poisson", "1").fit(survey, gd.Mesh.from_kmeans(survey, 12, domain=gd.Domain(cells())))


@pytest.mark.parametrize("crs", EVERY)
def test_exported_polygons_cover_their_own_ground(crs, tmp_path):
    for name, read in {"cells.gpkg": gpd.read_file, "cells.parquet": gpd.read_parquet}.items():
        gd.export.write_density(surface(crs), tmp_path / name)
        saved = read(tmp_path / name)
        assert saved.is_valid.all()
        np.testing.assert_allclose(ground_areas(saved.geometry, saved.crs), 100, rtol=0.005)
    (core,) = gd.export.core_areas(surface(crs), shares=[1]).geometry
    assert ground_areas([core], crs)[0] == pytest.approx(100 * len(saved), rel=0.005)


@pytest.mark.parametrize("crs", SEAMLESS)
def test_a_raster_has_each_cells_value_at_its_place(crs):
    dataset = gd.export.to_xarray(surface(crs), pixel_km=2)
    table = surface(ALEUTIAN)
    x, y = Transformer.from_crs(ALEUTIAN, dataset["crs"].crs_wkt, always_xy=True).transform(table["x"], table["y"])
    found = dataset["density"][0].sel(x=x, y=y, method="nearest").to_numpy().diagonal()
    np.testing.assert_allclose(found, table["density"], rtol=1e-6)


@pytest.mark.parametrize("crs", CYLINDERS + OTHER_SEAMS)
def test_a_raster_that_would_span_the_world_is_refused_with_a_crs_that_works(crs, tmp_path):
    with pytest.raises(gd.InputError, match="both sides of the seam") as refusal:
        gd.export.write_density(surface(crs), tmp_path / "cells.tif")
    assert gd.export.to_xarray(surface(str(refusal.value).split("'")[1])).sizes["x"] < 40


@pytest.mark.parametrize("crs", CYLINDERS)
def test_a_cylindrical_map_runs_on_past_its_edge(crs):
    ax, _ = gd.plot.density_map(surface(crs)).axes
    assert np.ptp(ax.get_xlim()) * CRS(crs).axis_info[0].unit_conversion_factor < 300_000
    assert "180°" in [label.get_text() for label in ax.get_xticklabels()]
    assert len(np.unique(ax.images[0].get_array().compressed())) == len(surface(crs))
    pyplot.close("all")


@pytest.mark.parametrize("crs", OTHER_SEAMS)
def test_any_other_map_across_a_seam_is_refused(crs):
    with pytest.raises(gd.InputError, match="both sides of the seam"):
        gd.plot.density_map(surface(crs))


def test_a_crs_that_cannot_show_the_region_is_refused():
    far_side = "+proj=ortho +lat_0=-40 +lon_0=0 +datum=WGS84"
    domain = gd.Domain(cells())
    for ask in (domain.coordinates, domain.polygons, lambda crs: gd.export.core_areas(surface(crs))):
        with pytest.raises(gd.InputError, match="beyond the reach"):
            ask(far_side)


@pytest.mark.parametrize("crs", EVERY)
def test_a_domains_polygons_go_to_any_crs_and_come_back(crs):
    domain = gd.Domain(cells().eval("lon = lon + 0.05"))
    areas = shapely.area(domain.polygons())
    np.testing.assert_allclose(ground_areas(domain.polygons(crs), crs), areas, rtol=0.005)
    torn = gpd.GeoDataFrame(geometry=domain.polygons(), crs=domain.crs).to_crs(crs)
    for given in (torn, torn.set_geometry(domain.polygons(crs), crs=crs)):
        again = gd.Domain(given)
        np.testing.assert_allclose(again.frame["area"], areas, rtol=0.005)
        np.testing.assert_allclose(again.coordinates(domain.crs), domain.coordinates(), atol=1)


@pytest.mark.parametrize("lat", [0.0, 52.0])
@pytest.mark.parametrize("crs", [3857, 6933, MERCATOR_KM])
@pytest.mark.parametrize("runs_on", [False, True])
def test_tows_on_either_side_of_a_seam_are_neighbours(crs, lat, runs_on):
    frame = tows(lat).eval("lon = lon % 360") if runs_on else tows(lat)
    survey = gd.Survey(written_in(frame, crs, force_over=runs_on), x="east", y="north", crs=crs)
    np.testing.assert_allclose(survey.coordinates(), gd.Survey(tows(lat)).coordinates(), atol=1e-3)


def test_a_mesh_and_tow_lines_across_a_seam_stay_whole():
    corners = written_in(pd.DataFrame({"lon": [179, -179, 179], "lat": [0, 0, 1]}), 3857).to_numpy()
    assert np.ptp(gd.Mesh(corners, [[0, 1, 2]], crs=3857).vertices[:, 0]) == pytest.approx(222.6, abs=0.1)
    lines = gpd.GeoSeries(shapely.linestrings([[[179.9, 52], [-179.95, 52]], [[179, 52], [179.1, 52]]]), crs=4326)
    frame = gpd.GeoDataFrame(tows(count=2).drop(columns=["lon", "lat"]), geometry=lines).to_crs(3857)
    np.testing.assert_allclose(gd.Survey(frame).coordinates(4326)[:, 0], [179.975, 179.05], atol=1e-4)


@pytest.mark.parametrize("crs", [4326, 3857, 8857, 3338])
def test_a_region_a_stratum_and_land_across_a_seam_take_the_short_way(crs):
    box = gpd.GeoSeries([shapely.box(179, 51.6, 181, 52.4)], crs=4326).segmentize(0.3)
    given = box.to_crs(ALEUTIAN).to_crs(crs)
    area = box.to_crs(ALEUTIAN).area[0]
    assert gd.Domain.from_polygon(given, cell_size=20).frame["area"].sum() == pytest.approx(area, rel=0.002)
    assert gd.Domain(cells()).strata({"box": given}).notna().sum() == 40
    land = land_around(given, CRS(ALEUTIAN), (-200, -200, 200, 200))
    assert land.geom_type == "Polygon" and land.area == pytest.approx(area, rel=0.002)
    wet, whole = (gd.Domain.from_survey(gd.Survey(tows()), max_gap=99, land=each) for each in (given, None))
    assert whole.frame["area"].sum() - wet.frame["area"].sum() == pytest.approx(area, rel=0.03)


@pytest.mark.parametrize(
    ("bounds", "rule"),
    [
        ((0, -90, 180, 90), "lon > 0"),
        ((-180, -90, 0, 90), "lon < 0"),
        ((180, 0, 360, 90), "lon < 0"),
        ((-180, -90, 180, 52), "lat < 52"),
        ((-180, 52, 180, 90), "lat > 52"),
    ],
)
def test_a_stratum_may_be_half_the_world(bounds, rule):
    inside = gd.Domain(cells()).strata({"half": shapely.box(*bounds)}).notna()
    np.testing.assert_array_equal(inside, cells().eval(rule))


@pytest.mark.parametrize("reach", [3e6, 1e7, 1e9])
def test_a_stratum_may_be_a_box_that_runs_off_the_map(reach):
    frame = written_in(cells(), 3338)
    domain = gd.Domain(frame, x="east", y="north", crs=3338)
    inside = domain.strata({"north": shapely.box(-reach, 6e5, reach, max(reach, 8e6))}).notna()
    np.testing.assert_array_equal(inside, frame["north"] > 6e5)


def test_a_footprint_in_mercators_km_has_its_area_on_the_ground():
    frame = tows().query("lon > 0")
    inflated = gd.Survey(written_in(frame, MERCATOR_KM), x="east", y="north", crs=MERCATOR_KM)
    found, true = (gd.Domain.from_survey(each).frame["area"].sum() for each in (inflated, gd.Survey(frame)))
    assert found == pytest.approx(true, rel=0.05)


def test_cells_in_mercators_km_are_drawn_without_gaps():
    domain = gd.Domain(written_in(cells(70).query("lon > 0"), MERCATOR_KM), x="east", y="north", crs=MERCATOR_KM)
    ratios = ground_areas(domain.polygons(), MERCATOR_KM) / domain.frame["area"]
    np.testing.assert_allclose(ratios, 1, rtol=0.05)


@pytest.mark.parametrize("crs", [3857, FEET, MERCATOR_KM])
def test_predictions_do_not_depend_on_the_crs_of_the_places(fit, crs):
    found = fit.predict(written_in(cells(), crs), x="east", y="north", crs=crs)
    np.testing.assert_allclose(found["density"], fit.predict(cells())["density"], rtol=0.005)


def test_longitude_as_a_covariate_means_the_same_however_it_is_written(fit):
    model = gd.Model("poisson", "lon", spatial=False, spatiotemporal="off")
    smooth = model.fit(gd.Survey(tows().eval("lon = lon % 360")), fit.mesh)
    density = smooth.predict(cells())["density"]
    np.testing.assert_allclose(density, np.exp(cells()["lon"] % 360 - 179), rtol=0.25)
    np.testing.assert_allclose(smooth.predict(cells().eval("lon = lon % 360"))["density"], density)
    assert not smooth.notes
    (note,) = model.fit(gd.Survey(tows()), fit.mesh).notes
    assert note.level == "warning" and "from 0 to 360" in note.advice


def test_range_edges_run_from_west_to_east_along_any_column_of_longitudes(fit):
    domain = gd.Domain(cells().assign(meridian=cells()["lon"]))
    edges = fit.range_edges(domain, axes=["lon", "meridian"]).groupby("axis")["edge"].agg(list)
    assert 178 < edges["lon"][0] < 180 < edges["lon"][1] < edges["lon"][2] < 182
    np.testing.assert_allclose(edges["meridian"], edges["lon"])
    assert -179.5 < fit.index(domain)["centre_lon"][0] < -178.5
    for first in range(8):
        western = gd.Domain(cells().query("lon < 0").iloc[first::7])
        assert (fit.range_edges(western, axes="lon")["edge"] < 0).all()


def test_range_edges_along_eastings_that_jump_are_refused(fit):
    with pytest.raises(gd.InputError, match="'east' jumps at the seam"):
        fit.range_edges(gd.Domain(written_in(cells(), 3857), x="east", y="north", crs=3857), axes="east")


def test_triangles_and_cells_around_a_pole_tile_it_in_degrees(tmp_path):
    polar = "+proj=laea +lat_0=90 +datum=WGS84 +units=km"
    corners = [[-90, -70], [130, -80], [10, 120], [160, 110], [-150, 130]]
    gd.Mesh(corners, [[0, 1, 2], [1, 3, 2], [0, 2, 4]], crs=polar).save(tmp_path / "mesh.geojson")
    features = json.loads((tmp_path / "mesh.geojson").read_text())["features"]
    triangles = [shapely.geometry.shape(each["geometry"]) for each in features[:3]]
    grid = pd.DataFrame([(x, y) for x in (-9, 1, 11) for y in (-8, 2, 12)], columns=["x", "y"])
    for shapes in (triangles, gd.Domain(grid, area=100, crs=polar).polygons(4326)):
        assert shapely.is_valid(shapes).all()
        assert [round(east - west) for west, _, east, north in shapely.bounds(shapes) if north == 90] == [360]
        assert sum(east - west > 180 for west, _, east, _ in shapely.bounds(shapes)) == 1


@pytest.mark.parametrize("crs", [4326, 3857])
def test_sites_on_either_side_of_180_are_near_each_other(crs):
    sites = pd.DataFrame({"site": [0, 1, 2], "lon": [179.5, -179.5, 181.5], "lat": 0.0})
    frame = written_in(sites, crs).merge(pd.DataFrame({"year": range(20)}), how="cross")
    frame["n"] = np.random.default_rng(0).gamma(2, size=len(frame))
    pairs = gd.taylor.correlation_by_distance(frame, "n", x="east", y="north", crs=crs, permutations=19).pairs
    np.testing.assert_allclose(pairs["distance"], [111.32, 222.64, 111.32], atol=0.01)
