"""Each format is read back, and looked up by longitude and latitude through the CRS that the file itself states."""

from functools import cache

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer
from surfaces import ALEUTIAN, density_table

import geodelta as gd
from geodelta.data.geometry.projection import in_km
from geodelta.export import files

QUANTITIES = ["density", "log_density_se", "encounter_probability"]
PLACES = {
    "across 180°": {"crs": ALEUTIAN},
    "a turned grid": {"crs": ALEUTIAN, "turn": 0.5},
    "UTM in km": {"crs": in_km(CRS("EPSG:32609")), "origin": (450, 5700)},
    "northing first": {"crs": in_km(CRS("EPSG:3035")), "origin": (4000, 3700)},
    "at the pole": {"crs": "+proj=laea +lat_0=90 +lon_0=0 +datum=WGS84 +units=km"},
}


@pytest.fixture(params=PLACES)
def density(request):
    return density_table(**PLACES[request.param])


@cache
def transformer(source, target):
    return Transformer.from_crs(source, target, always_xy=True)


def positions(density, crs):
    lon, lat = transformer(density.crs, 4326).transform(density["x"], density["y"])
    return transformer(4326, crs).transform(lon, lat)


@pytest.mark.parametrize(("name", "read"), [("d.gpkg", gpd.read_file), ("d.parquet", gpd.read_parquet)])
def test_polygons_come_back_in_place(tmp_path, density, name, read):
    gd.export.write_density(density, tmp_path / name)
    cells = read(tmp_path / name)
    assert cells.crs.axis_info[0].unit_name == "metre"
    for year, rows in density.groupby("year"):
        np.testing.assert_allclose(cells.centroid.get_coordinates().T, positions(rows, cells.crs), atol=0.01)
        np.testing.assert_array_equal(cells[[f"{each}_{year}" for each in QUANTITIES]], rows[QUANTITIES])
        np.testing.assert_array_equal(cells["area_km2"], rows["area"])


def test_a_geotiff_comes_back_in_place(tmp_path, density):
    gd.export.write_density(density, tmp_path / "d.tif", unit="kg")
    with rasterio.open(tmp_path / "d.tif") as file:
        assert file.tags()["density_unit"] == "kg/km2"
        for year, rows in density.groupby("year"):
            bands = [file.descriptions.index(f"{each}_{year}") + 1 for each in QUANTITIES]
            found = list(file.sample(zip(*positions(rows, file.crs.to_wkt()), strict=True), bands))
            np.testing.assert_allclose(found, rows[QUANTITIES], rtol=1e-7)


def test_a_netcdf_comes_back_in_place_in_xarray_and_in_gdal(tmp_path, density):
    gd.export.write_density(density, tmp_path / "d.nc", unit="kg")
    with xr.open_dataset(tmp_path / "d.nc") as dataset:
        x, y = positions(density, CRS.from_cf(dataset[dataset["density"].grid_mapping].attrs))
        at = {"x": ("row", x), "y": ("row", y), "year": ("row", density["year"])}
        found = dataset.sel({name: xr.Variable(*values) for name, values in at.items()}, method="nearest")
        np.testing.assert_allclose(found[QUANTITIES].to_dataarray().T, density[QUANTITIES], rtol=1e-7)
        assert dataset["density"].units == "kg/km2"
    last = density[density["year"] == 2004]
    with rasterio.open(f'NETCDF:"{tmp_path / "d.nc"}":density') as file:
        found = list(file.sample(zip(*positions(last, file.crs.to_wkt()), strict=True), 3))
    np.testing.assert_allclose(np.ravel(found), last["density"], rtol=1e-7)


def test_upright_squares_are_one_pixel_each_and_the_rest_is_empty():
    dataset = gd.export.to_xarray(density_table())
    assert dict(dataset.sizes) == {"year": 3, "y": 8, "x": 12}
    assert dataset["density"].isnull().sum() == 3 * 3
    assert gd.export.to_xarray(density_table(), pixel_km=5).sizes["x"] == 24


def test_a_known_projection_keeps_its_code(tmp_path):
    gd.export.write_density(density_table(**PLACES["UTM in km"]), tmp_path / "d.gpkg")
    assert gpd.read_file(tmp_path / "d.gpkg").crs.srs == "EPSG:32609"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("d.xyz", {}, "End it in .gpkg"),
        ("d.tif", {"pixel_km": 0.001}, "too large"),
        ("d.nc", {"pixel_km": 0}, "above zero"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(gd.InputError, match=message):
        gd.export.write_density(density_table(), tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "package"), [("d.tif", "rasterio"), ("d.nc", "netCDF4")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, package):
    monkeypatch.setattr(files, "find_spec", lambda _: None)
    with pytest.raises(gd.InputError, match=f"'raster' extra.*pip install {package}"):
        gd.export.write_density(density_table(), tmp_path / name)


@pytest.mark.parametrize(
    ("unit", "units"),
    [
        (None, "1/km2"),
        ("individuals", "1/km2"),
        ("tonnes", "t/km2"),
        ("1000 t", "1000 t/km2"),
        ("baskets", "1/km2"),
        ("fish/hook", "1"),
        ("individuals/1000 hooks", "1/1000"),
        ("individuals/100 m³", "1/(100 m3)"),
        ("kg/nmi", "kg/nautical_mile"),
        ("kg/unit of effort", "kg"),
        ("kg/yd2", "kg"),
    ],
)
def test_netcdf_units_are_those_of_udunits_and_the_long_name_has_the_words(unit, units):
    density = gd.export.to_xarray(density_table(), unit=unit)["density"]
    assert density.units == units
    assert (unit or "catch") in density.long_name
