import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

from geodelta import Domain, InputError, Survey, design_index

KM = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"


def lattice(nx=10, ny=10, dx=2.0, dy=2.0, turn=0.0):
    i, j = np.mgrid[:nx, :ny].reshape(2, -1) + 0.5
    place = (i * dx + 1j * j * dy) * np.exp(1j * np.radians(turn))
    return pd.DataFrame({"x": place.real, "y": place.imag, "area_km2": dx * dy})


def ellipsoid_area(west, south, east, north):
    outline = shapely.segmentize(shapely.box(west, south, east, north), 0.01)
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(outline)[0]) / 1e6


def survey_at(points, years=1):
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "cpue": 1, "year": np.arange(len(points)) % years})
    return Survey(frame, crs=KM)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Area (ha)": 400}, {}),
        ({"cell_area": 4e6}, {"area_unit": "m2"}),
        ({"size_nmi2": 4 / 1.852**2}, {"area": "size_nmi2"}),
        ({"area": 4}, {}),
        ({"area": "north"}, {"area": 4}),
    ],
)
def test_areas_become_km2(columns, options):
    domain = Domain(lattice()[["x", "y"]].assign(**columns), crs=KM, **options)
    np.testing.assert_allclose(domain.frame["area"], 4)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (lattice()[["x", "y"]], "no cell area column.*--area"),
        (lattice().assign(area_km2=[-1] + [4] * 99), r"negative in row 0 \(-1\)"),
        (lattice().assign(area_km2=[None] + [4] * 99), "missing in row 0"),
        (geopandas.GeoDataFrame(geometry=[shapely.box(0, 0, 99, 99)]), "from_polygon"),
        (lattice().assign(area_km2=0), "every cell"),
        (lattice().assign(area_km2=4e6), "metres mixed with km.*--area-unit"),
    ],
)
def test_bad_grids_are_named(frame, message):
    with pytest.raises(InputError, match=message):
        Domain(frame, crs=KM)


@pytest.mark.parametrize("crs", [4326, 3857, 32631])
def test_cell_polygons_supply_their_true_area(crs):
    boxes = [(west, 55, west + 1, 55.5) for west in range(3)]
    cells = geopandas.GeoDataFrame({"AREA": [0.5] * 3}, geometry=[shapely.box(*box) for box in boxes], crs=4326)
    domain = Domain(cells.set_geometry(cells.segmentize(0.05)).to_crs(crs))
    np.testing.assert_allclose(domain.frame["area"], ellipsoid_area(*boxes[0]), rtol=1e-5)
    np.testing.assert_allclose(shapely.bounds(domain.polygons(4326)), boxes, atol=1e-6)
    assert Domain(cells.assign(area_km2=7)).frame["area"].tolist() == [7] * 3


@pytest.mark.parametrize(
    ("polygon", "box"),
    [
        (shapely.box(-10, -3, 10, 3), (-10, -3, 10, 3)),
        (shapely.box(179, 51, -179, 52), (0, 51, 2, 52)),
        (shapely.box(175, 50, 190, 55), (0, 50, 15, 55)),
        (shapely.box(-185, 50, -170, 55), (0, 50, 15, 55)),
        (shapely.box(175, 50, 180, 55) | shapely.box(-180, 50, -170, 55), (0, 50, 15, 55)),
        (shapely.box(-180, 85, 180, 90), (-180, 85, 180, 90)),
        (shapely.box(0, 50, 4, 54) - shapely.box(1, 51, 3, 53), None),
    ],
)
def test_a_polygon_keeps_its_area_on_the_ellipsoid(polygon, box):
    domain = Domain.from_polygon(polygon, crs=4326, cell_size=40)
    area = ellipsoid_area(*box) if box else ellipsoid_area(0, 50, 4, 54) - ellipsoid_area(1, 51, 3, 53)
    assert domain.frame["area"].sum() == pytest.approx(area, rel=1e-4)
    assert domain.frame["area"].max() == pytest.approx(1600)
    np.testing.assert_allclose(shapely.area(domain.polygons()), domain.frame["area"])
    west, _, east, north = shapely.bounds(domain.polygons(4326)).T
    assert (east - west)[north < 87].max() < 10


def test_polygons_pass_on_their_columns_and_overlap_once():
    shapes = [shapely.box(0, 0, 55, 40), shapely.box(45, 0, 100, 40)]
    domain = Domain.from_polygon(geopandas.GeoDataFrame({"zone": ["a", "b"]}, geometry=shapes, crs=KM))
    assert domain.frame.groupby("zone")["area"].sum().to_dict() == pytest.approx({"a": 2200, "b": 1800})
    assert 5_000 <= len(domain) <= 21_000
    assert any("overlap by 400" in note for note in domain.notes)


@pytest.mark.parametrize(
    ("polygon", "options", "message"),
    [
        (shapely.box(0, 0, 1, 1), {}, "no coordinate reference system"),
        (shapely.Point(0, 0), {"crs": 4326}, "not a polygon"),
        (shapely.Polygon(), {"crs": 4326}, "empty"),
        ([(0, 0), (1, 1), (0, 1)], {"crs": 4326}, "expected a shapely polygon"),
        (shapely.box(50, -170, 55, -160), {"crs": 4326}, "swapped"),
        (shapely.box(0, 0, 9, 9), {"crs": 4326, "cell_size": 0.001}, "limit of 5,000,000 cells"),
        (shapely.box(0, 0, 1, 1), {"crs": 4326, "cell_size": -1}, "above zero"),
    ],
)
def test_bad_polygons_are_named(polygon, options, message):
    with pytest.raises(InputError, match=message):
        Domain.from_polygon(polygon, **options)


@pytest.mark.parametrize("years", [1, 10])
def test_a_footprint_follows_a_bay_and_an_island(years):
    sea = shapely.box(0, 0, 400, 300) - shapely.box(220, 80, 400, 220) - shapely.Point(100, 150).buffer(45)
    points = np.random.default_rng(1).uniform(0, [400, 300], (3000, 2))
    survey = survey_at(points[shapely.contains_xy(sea, *points.T)], years)
    domain = Domain.from_survey(survey)
    assert domain.frame["area"].sum() == pytest.approx(sea.area, rel=0.1)
    assert shapely.contains_xy(sea.buffer(15), *domain.coordinates().T).all()
    assert Domain.from_survey(survey, max_gap=1000).frame["area"].sum() > 0.98 * 400 * 300


def test_a_footprint_of_fixed_stations_gives_each_its_square():
    stations = np.repeat(lattice(12, 12, 37, 37)[["x", "y"]].to_numpy(), 20, axis=0)
    survey = survey_at(stations + np.random.default_rng(0).normal(0, 0.3, stations.shape), 20)
    assert Domain.from_survey(survey).frame["area"].sum() == pytest.approx(144 * 37**2, rel=0.05)
    land = geopandas.GeoSeries([shapely.box(100, 100, 200, 200)], crs=KM).segmentize(5).to_crs(4326)
    whole, wet = (Domain.from_survey(survey, cell_size=10, land=coast) for coast in (None, land))
    assert len(whole) - len(wet) == 100


def test_tows_on_a_line_have_no_footprint():
    with pytest.raises(InputError, match="one line"):
        Domain.from_survey(survey_at(np.arange(20.0).reshape(10, 2)))


@pytest.mark.parametrize("shape", [{}, {"turn": 27}, {"dx": 1, "dy": 3.5, "turn": 100}, {"nx": 1}, {"nx": 1, "ny": 1}])
def test_drawn_cells_are_the_grids_own(shape):
    frame = lattice(**shape)
    frame = frame.drop([33, 34, 50, 99], errors="ignore")
    polygons = Domain(frame, crs=KM).polygons()
    np.testing.assert_allclose(shapely.area(polygons), frame["area_km2"], rtol=1e-3)
    np.testing.assert_allclose(shapely.get_coordinates(shapely.centroid(polygons)), frame[["x", "y"]], atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_part_cells_and_repeats_leave_no_gap_or_overlap(seed):
    random = np.random.default_rng(seed)
    halves = [shapely.Point(0, 0).buffer(40) & side for side in shapely.Point(random.normal(0, 9, 2)).buffer([99, 21])]
    cut = Domain.from_polygon(geopandas.GeoSeries(halves[::-1], crs=KM), cell_size=4)
    domain = Domain(pd.concat([cut.frame, cut.frame.iloc[:5].assign(area=0)]), crs=KM)
    polygons = domain.polygons()
    assert shapely.is_valid(polygons).all()
    assert shapely.intersects_xy(polygons, *domain.coordinates().T).all()
    union = shapely.union_all(polygons)
    assert union.contains(shapely.Point(0, 0).buffer(38))
    assert union.area == pytest.approx(shapely.area(polygons[:-5]).sum())
    assert union.area == pytest.approx(np.pi * 40**2, rel=0.1)
    assert shapely.equals(pickle.loads(pickle.dumps(domain)).polygons(), polygons).all()


def test_strata_come_from_a_column_labels_or_polygons():
    side = np.where(lattice()["x"] < 6, "west", np.where(lattice()["x"] < 14, "east", None))
    domain = Domain(lattice().assign(Side=side), crs=KM)
    boxes = {"west": shapely.box(0, 0, 6, 20), "east": shapely.box(6, 0, 14, 20)}
    series = geopandas.GeoSeries(boxes, crs=KM)
    named = geopandas.GeoDataFrame({"Name": list(boxes), "depth": [1, 2]}, geometry=list(series), crs=KM)
    for strata in "side", side, boxes, series, named.to_crs(4326), named.to_crs(3857):
        assert pd.Series(domain.strata(strata)).astype(object).fillna("").tolist() == [name or "" for name in side]


def test_bare_strata_are_in_the_domains_own_degrees():
    domain = Domain({"lon": [178.0, 179.5, -179.5, -178.0], "lat": 52.0}, area=1)
    assert domain.strata({"dateline": shapely.box(179, 50, -179, 54)}).codes.tolist() == [-1, 0, 0, -1]


@pytest.mark.parametrize(
    ("strata", "message"),
    [
        ("depth", "no column 'depth'"),
        ("zone", "stratum 'dry' has no area"),
        ({"here": shapely.box(0, 0, 9, 9), "away": shapely.box(50, 50, 60, 60)}, "stratum 'away' has no area"),
        ({"a": shapely.box(0, 0, 9, 9), "b": shapely.box(4, 4, 20, 20)}, "'a' and 'b' overlap"),
        ({"a": shapely.Point(1, 1)}, "not a polygon"),
        (geopandas.GeoSeries([shapely.box(0, 0, 9, 9)]), "no coordinate reference system"),
        (["a", "b"], "each of 100 cells"),
        ({}, "no cell has a stratum"),
    ],
)
def test_bad_strata_are_named(strata, message):
    domain = Domain(lattice().assign(zone=["dry"] + ["wet"] * 99, area_km2=[0] + [4] * 99), crs=KM)
    with pytest.raises(InputError, match=message):
        domain.strata(strata)


def test_a_grid_repeated_by_year_is_not_counted_twice():
    domain = Domain(pd.concat([lattice().assign(Year=year) for year in (2001, 2002)]), crs=KM)
    once = Domain(lattice().assign(year=np.arange(100) + 1900), crs=KM)  # a year that only describes each cell
    assert domain.years.tolist() == [2001, 2002] and once.years is None
    assert repr(domain) == repr(once).replace(">", ", in each of 2 years>")
    tows = lattice()[["x", "y"]].assign(year=[2001, 2002] * 50, cpue_kg_km2=np.arange(100.0))
    pd.testing.assert_frame_equal(*(design_index(Survey(tows, crs=KM), each) for each in (domain, once)))
