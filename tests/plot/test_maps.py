import geopandas as gpd
import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from pyproj import CRS, Transformer
from surfaces import ALEUTIAN, density_table

import geodelta as gd
from geodelta.data.geometry.pixels import rasterise
from geodelta.plot import _basemap
from geodelta.plot import land as _land


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def shown(ax, rows):
    """The values in a map's image at the cells' centres."""
    image = ax.images[0]
    left, right, bottom, top = image.get_extent()
    values = image.get_array().filled(np.nan)
    down = (top - rows["y"]) / (top - bottom) * values.shape[0]
    return values[down.astype(int), ((rows["x"] - left) / (right - left) * values.shape[1]).astype(int)]


def colour_at(ax, x, y):
    """What is on the paper at a position, once the canvas is drawn."""
    across, up = ax.transData.transform((x, y))
    return np.asarray(ax.figure.canvas.buffer_rgba())[-int(up) - 1, int(across), :3] / 255


def project(lon, lat, crs=ALEUTIAN):
    return Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


@pytest.mark.parametrize(
    ("draw", "column"),
    [("density_map", "density"), ("encounter_map", "encounter_probability"), ("uncertainty_map", "log_density_se")],
)
def test_each_year_shows_its_own_values_on_one_scale(draw, column):
    density, before = density_table(turn=0.4), dict(matplotlib.rcParams)
    *maps, _ = getattr(gd.plot, draw)(density.sample(frac=1, random_state=0), land=False).axes
    for ax, (year, rows) in zip(maps, density.groupby("year"), strict=True):
        assert ax.get_title() == str(year)
        assert ax.images[0].norm is maps[0].images[0].norm
        np.testing.assert_allclose(shown(ax, rows), rows[column], rtol=1e-6)
    assert dict(matplotlib.rcParams) == before


def test_the_paper_has_the_colours_of_a_log_scale():
    density = density_table(years=[2001])
    density.loc[[0, 1, 80], "density"] = 10, 0, 1000
    ax, bar = gd.plot.density_map(density, unit="kg", limits=(1, 1e4), land=False).axes
    assert bar.get_xlabel() == "Density (kg/km²)"
    ax.figure.canvas.draw()
    for row, level in ((0, 0.25), (1, 0.0), (80, 0.75)):
        expected = matplotlib.colormaps["viridis"](level)[:3]
        np.testing.assert_allclose(colour_at(ax, *density.loc[row, ["x", "y"]]), expected, atol=0.02)


def test_change_is_the_ratio_of_means():
    density = density_table()
    ax, _ = gd.plot.change_map(density, [2001, 2002], 2004, land=False).axes
    first, second, last = (rows for _, rows in density.groupby("year"))
    expected = 2 * last["density"].to_numpy() / (first["density"].to_numpy() + second["density"].to_numpy())
    np.testing.assert_allclose(shown(ax, last), expected, rtol=1e-6)
    assert ax.get_title() == "From 2001–2002 to 2004"


def test_the_core_map_agrees_with_the_polygons():
    density = density_table(years=[2001])
    ax, _ = gd.plot.core_area_map(density, land=False).axes
    outside = [
        ~shapely.contains_xy(core, density["x"], density["y"]) for core in gd.export.core_areas(density).geometry
    ]
    np.testing.assert_array_equal(shown(ax, density), sum(outside))


@pytest.mark.filterwarnings("error")
def test_a_year_without_fish_is_drawn():
    density = density_table(years=[2001]).assign(density=0.0)
    for draw in (gd.plot.density_map, gd.plot.core_area_map):
        assert np.isfinite(shown(draw(density, land=False).axes[0], density)).all()


def test_cells_listed_anew_for_each_year_appear_in_each():
    density = density_table().drop(index=[5, 100])
    density["cell"] = np.arange(len(density))
    for ax, (_, rows) in zip(gd.plot.density_map(density, land=False).axes, density.groupby("year"), strict=False):
        np.testing.assert_allclose(shown(ax, rows), rows["density"], rtol=1e-6)


def test_the_users_axes_are_used():
    figure, axes = pyplot.subplots(1, 2)
    assert gd.plot.density_map(density_table(), years=[2004, 2001], ax=axes, land=False) is figure
    assert [ax.get_title() for ax in axes] == ["2004", "2001"]


def test_the_graticule_runs_through_180():
    ax, _ = gd.plot.density_map(density_table(years=[2001]), land=False).axes
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels == ["179.5°E", "180°", "179.5°W"]
    lon, _ = Transformer.from_crs(ALEUTIAN, 4326, always_xy=True).transform(ax.get_xticks(), [ax.get_ylim()[0]] * 3)
    np.testing.assert_allclose(np.mod(lon, 360), [179.5, 180, 180.5], atol=1e-4)


@pytest.mark.parametrize(
    ("centre", "ashore", "at_sea"),
    [
        ((180, 52), [(172.95, 52.9), (179.6, 51.95), (-174.2, 52.3)], [(180, 53), (-176, 51)]),  # Attu to Atka
        ((180, 70), [(179.9, 71.2), (-179.9, 71.2), (-179, 67.5)], [(180, 70)]),  # Wrangel Island, Chukotka
        ((0, 90), [(-40, 82), (15, 79)], [(0, 89), (180, 85)]),  # Greenland, Spitsbergen
        ((0, -90), [(10, -85), (-100, -80)], [(-30, -69.5)]),
    ],
)
def test_the_built_in_land_is_where_it_should_be(centre, ashore, at_sea):
    crs = CRS(f"+proj=laea +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84 +units=km")
    land = _land.land_around(True, crs, (-1300, -1300, 1300, 1300))
    for points, expected in ((ashore, True), (at_sea, False)):
        assert (shapely.intersects_xy(land, *project(*np.transpose(points), crs)) == expected).all()


@pytest.mark.parametrize("crs", [4326, 3338, 32660, 3995])
def test_an_island_on_180_from_the_users_file_is_whole(tmp_path, crs):
    island = gpd.GeoSeries([shapely.box(-20, -20, 20, 20).difference(shapely.box(5, 5, 15, 15))], crs=ALEUTIAN)
    island = gpd.GeoSeries([shapely.box(179.7, 51.8, 180.3, 52.2)], crs=4326) if crs == 4326 else island.to_crs(crs)
    island.to_file(tmp_path / "land.gpkg")
    ax, _ = gd.plot.density_map(density_table(years=[2001]), land=tmp_path / "land.gpkg").axes
    ax.figure.canvas.draw()
    for x, y, ashore in ((-10, 0, True), (0, 0, True), (10, -5, True), (10, 10, crs == 4326), (45, 0, False)):
        assert np.allclose(colour_at(ax, x, y), to_rgb(_basemap._LAND), atol=0.01) == ashore


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table, {"years": 2003}, "2003. Choose among 2001, 2002, 2004"),
        (lambda table: table, {"limits": (0, 10)}, "above 0"),
        (lambda table: table, {"land": gpd.GeoSeries([shapely.box(0, 0, 1, 1)])}, "no coordinate reference system"),
        (lambda table: table, {"land": gpd.GeoSeries([shapely.Point(0, 0)], crs=4326)}, "no polygons"),
        (lambda table: table.to_crs(4326), {}, "projected"),
        (lambda table: table.drop(columns="density"), {}, r"fit\.density"),
        (lambda table: table.iloc[[0, 0, 1]], {}, "two rows"),
        (lambda table: table.head(0), {}, "no rows"),
    ],
)
def test_bad_input_is_explained(change, options, message):
    with pytest.raises(gd.InputError, match=message):
        gd.plot.density_map(change(density_table()), **{"land": False, **options})


@pytest.mark.parametrize("seed", range(3))
def test_rasterising_equals_asking_each_pixel(seed):
    points = shapely.multipoints(np.random.default_rng(seed).uniform(-2, 12, (30, 2)))
    polygons = shapely.get_parts(shapely.voronoi_polygons(points))[::2]
    x, y = np.meshgrid(0.37 * (np.arange(25) + 0.5), 10 - 0.37 * (np.arange(20) + 0.5))
    inside = shapely.contains_xy(polygons[:, None, None], x, y)
    expected = np.where(inside.any(axis=0), inside.argmax(axis=0), -1)
    np.testing.assert_array_equal(rasterise(polygons, 0, 10, 0.37, (20, 25)), expected)


@pytest.mark.parametrize("pixel", [0.37, 1, 2], ids=["off edges", "on some edges", "on corners"])
def test_rasterising_keeps_holes_parts_and_outlines(pixel):
    holed = shapely.box(1, 1, 9, 9) - shapely.box(3, 3, 6.5, 7)
    parted = shapely.box(9, 1, 11, 5) | shapely.box(12.5, 4.5, 30, 30)
    diamond = shapely.Polygon([(5, 3), (7, 5), (5, 7), (3, 5)])
    polygons = np.array([holed, None, parted, shapely.Polygon(), diamond])
    x, y = np.meshgrid(pixel * (np.arange(40) + 0.5), 10 - pixel * (np.arange(30) + 0.5))
    inside = shapely.intersects_xy(polygons[:, None, None], x, y)
    expected = np.where(inside, np.arange(len(polygons))[:, None, None], -1).max(axis=0)
    np.testing.assert_array_equal(rasterise(polygons, 0, 10, pixel, (30, 40)), expected)


@pytest.mark.parametrize("centre", ["+lat_0=52 +lon_0=180", "+lat_0=42 +lon_0=51", "+lat_0=-90", "+lon_0=-140"])
def test_the_built_in_land_in_view_is_that_cut_from_all_of_it(centre):
    crs, view = CRS(f"+proj=laea {centre} +units=km"), (-600, -500, 600, 500)
    whole = _land.land_around(_land.read_land(True), crs, view)
    assert _land.land_around(True, crs, view).equals(whole)
