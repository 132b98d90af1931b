import gc
import hashlib
import html
import os
import re
import shlex
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import geodelta as gd
from geodelta.cli._folder import File
from geodelta.cli._modelling import _FAMILIES, Terms
from geodelta.model.families import FAMILIES

QUICK = ("--knots", 20, "--spatiotemporal", "off", "--no-report")
GRID = ("--grid", "grid.csv", "--out", "out")
pytestmark = pytest.mark.usefixtures("small_pictures")


@pytest.fixture(scope="module")
def shelf():
    survey, domain, _ = gd.datasets.simulated_shelf(years=2, tows=200, cell_size=20)
    tows = survey.frame[["year", "lon", "lat", "catch_kg", "area_swept_km2", "depth_m"]]
    return tows, domain.frame[["lon", "lat", "area_km2", "depth_m", "stratum"]]


@pytest.fixture(autouse=True)
def files(shelf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shelf[0].to_csv("tows.csv", index=False)
    shelf[1].to_csv("grid.csv", index=False)


@pytest.fixture(scope="module")
def expected(shelf):
    survey, domain = gd.Survey(shelf[0]), gd.Domain(shelf[1])
    return gd.Model(spatiotemporal="off").fit(survey, gd.Mesh.from_kmeans(survey, 20, domain=domain)).index(domain)


def table(name="index"):
    return pd.read_csv(f"out/{name}.csv")


def test_the_command_gives_what_python_gives(run, tmp_path, expected):
    code, printed = run("fit", "tows.csv", *GRID, *QUICK)
    assert code == 0, printed
    pd.testing.assert_frame_equal(table(), expected, check_dtype=False)
    pd.testing.assert_frame_equal(gd.load("out/fit.zip").index(), expected)
    np.testing.assert_allclose(table("assessment"), expected[["year", "biomass", "log_biomass_se"]])
    assert "stratified by 'stratum'" in printed
    written = "assessment.csv checks.csv design_index.csv fit.zip index.csv mesh.geojson parameters.csv"
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == written.split()


def test_a_second_run_can_use_the_mesh_and_sets_the_first_aside(run, tmp_path, expected):
    run("fit", "tows.csv", *GRID, *QUICK, "--strata", "stratum")
    (tmp_path / "out/notes.txt").write_text("mine")
    assert run("fit", "tows.csv", *GRID, *QUICK[2:], "--mesh", "out/mesh.geojson")[0] == 0
    np.testing.assert_allclose(table()["biomass"], expected["biomass"])
    assert not (tmp_path / "out/index_by_stratum.csv").exists()
    assert (tmp_path / "out/previous/index_by_stratum.csv").exists()
    assert (tmp_path / "out/notes.txt").exists()


def test_columns_units_and_crs_can_be_named_for_files_saved_differently(run, shelf, expected):
    tows, grid = shelf
    east, north = Transformer.from_crs(4326, 32626, always_xy=True).transform(tows["lon"], tows["lat"])
    odd = {"år": tows["year"], "ø": east, "n": north, "fangst": tows["catch_kg"], "areal": 100 * tows["area_swept_km2"]}
    pd.DataFrame(odd).to_csv("tows.csv", sep=";", decimal=",", encoding="cp1252", index=False)
    grid.drop(columns="area_km2").to_csv("grid.csv", index=False)
    flags = "--time år --x ø --y n --crs EPSG:32626 --catch fangst --catch-unit kg --effort areal --effort-unit ha"
    flags += " --encoding cp1252 --delimiter ; --decimal , --area 40000 --area-unit ha"
    code, printed = run("fit", "tows.csv", *GRID, *QUICK, *flags.split())
    assert code == 0, printed
    np.testing.assert_allclose(table()["biomass"], expected["biomass"], rtol=0.03)  # the knots differ a little


def test_a_grid_with_the_tows_columns_shares_their_crs(run, shelf):
    project = Transformer.from_crs(4326, 32626, always_xy=True).transform
    for name, frame in zip(("tows.csv", "grid.csv"), shelf, strict=True):
        east, north = project(frame["lon"], frame["lat"])
        frame.drop(columns=["lon", "lat"]).assign(e=east, n=north).to_csv(name, index=False)
    assert run("fit", "tows.csv", *GRID, *QUICK, "--x", "e", "--y", "n", "--crs", "EPSG:32626")[0] == 0
    np.testing.assert_allclose(gd.load("out/fit.zip").domain.coordinates(4326), shelf[1][["lon", "lat"]], atol=1e-6)


def test_a_footprint_is_announced_and_can_lose_its_land(run):
    gpd.GeoSeries([shapely.box(-30.3, 46.7, -29.6, 47.3)], crs=4326).to_file("island.gpkg")
    flags = ("tows.csv", "--out", "out", *QUICK, "--land", "island.gpkg", "--cell-size", 10)
    printed = " ".join(run("fit", *flags)[1].split())
    assert "No grid was given" in printed
    assert re.search(r"\d% of the footprint is land", printed)
    whole = gd.load("out/fit.zip").domain.frame["area"].sum()
    run("fit", *flags, "--drop-land")
    assert whole - gd.load("out/fit.zip").domain.frame["area"].sum() == pytest.approx(53.2 * 66.7, rel=0.2)


def test_a_region_with_strata_from_polygons_and_every_extra(run):
    halves = [shapely.box(-30.5, 46, -29.5, 47), shapely.box(-30.5, 47, -29.5, 48)]
    gpd.GeoDataFrame({"name": ["=south", "north"]}, geometry=halves, crs=4326).to_file("zones.geojson")
    flags = "--region zones.geojson --cell-size 10 --strata zones.geojson --design-strata zones.geojson --covariance"
    flags += " --range-edges lat --cross-validate 2 --knot-sensitivity 15 --export gpkg,core --export netcdf --out out"
    code, printed = run("fit", "tows.csv", *QUICK, *flags.split())
    assert code == 0, printed
    index, strata = table(), table("index_by_stratum")
    assert set(strata["stratum"]) == {"'=south", "north"}
    np.testing.assert_allclose(strata.groupby("year")["biomass"].sum(), index["biomass"])
    np.testing.assert_allclose(np.diag(table("index_covariance").set_index("year")), index["log_biomass_se"] ** 2)
    assert table("range_edges")["edge"].between(46, 48).all()
    assert len(table("cross_validation")) == 400
    assert set(table("knot_sensitivity")["knots"]) == {15, 20}
    cells = gpd.read_file("out/density.gpkg")
    assert cells["density_2013"] @ cells["area_km2"] == pytest.approx(index["biomass_plugin"][1])
    cores = gpd.read_file("out/core_areas.gpkg").to_crs(4326)
    assert cores.within(shapely.box(-30.51, 45.99, -29.49, 48.01)).tolist() == [True] * 6


def test_each_part_takes_its_own_settings():
    terms = Terms(
        "delta_lognormal",
        formula=["0 + C(year)", "0 + C(year) + poly(depth, 2)"],
        spatial=["on", "off"],
        spatiotemporal=["ar1,rw"],
        share_range=["off"],
        catchability=["", "C(vessel)"],
        spatial_varying=["a,b:2"],
        anisotropy=True,
        interpolation="nearest",
        clamp=True,
    )
    assert terms.build() == gd.Model(
        "delta_lognormal",
        ("0 + C(year)", "0 + C(year) + poly(depth, 2)"),
        spatial=(True, False),
        spatiotemporal=("ar1", "rw"),
        share_range=False,
        catchability=("", "C(vessel)"),
        spatial_varying=(["a"], ["a", "b"]),
        anisotropy=True,
        interpolation="nearest",
        clamp=True,
    )


def test_an_unconverged_fit_says_why_and_leaves_no_index(run, tmp_path, shelf):
    run("fit", "tows.csv", *GRID, *QUICK)
    good = (tmp_path / "out/index.csv").read_text()
    tows = shelf[0].assign(catch_kg=5.0 * (shelf[0]["catch_kg"] > 0), area_swept_km2=0.04)
    tows.to_csv("constant.csv", index=False)
    for _ in range(2):
        code, printed = run("fit", "constant.csv", *GRID, *QUICK[:-1], "--no-land")
        assert code == 1
        assert re.search("did not converge.*Try", printed)
        assert not [*(tmp_path / "out").glob("*.csv"), *(tmp_path / "out").glob("*.zip")]
        assert (tmp_path / "out/previous/index.csv").read_text() == good
    assert "There are no results" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    run("fit", "tows.csv", *GRID, *QUICK)
    assert not (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out tows.csv/results", "is a file"),
        ("--family gama", "not one of"),
        ("--export shp", "not one of gpkg"),
        ("--strata zone", "no column 'zone'"),
        ("--strata tows.csv", "holds no polygons"),
        ("--design-strata zone", "no column 'zone'"),
        ("--range-edges deep", "no column 'deep'"),
        ("--knot-sensitivity many", "100,200"),
        ("--knot-sensitivity 20,1000", "too many"),
        ("--formula area_swept_km2", "grid.csv: there is no column 'area_swept_km2'"),
        ("--knots 1000", "too many"),
        ("--knots 20 --mesh mesh.geojson", "either --mesh"),
        ("--region grid.csv", "either --grid"),
        ("--cell-size 5", "no use with --grid"),
        ("--grid-x depth_m --grid-y area_km2", "--grid-crs"),
        ("--land nowhere.gpkg", "nowhere.gpkg"),
        ("--catch cod", "no column 'cod'"),
        ("--grid out/index.csv", "would replace the input"),
    ],
)
def test_mistakes_are_found_before_fitting_and_lose_nothing(run, tmp_path, flags, message):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/index.csv").write_text("earlier")
    code, printed = run("fit", "tows.csv", *GRID, *flags.split())
    assert code != 0
    assert message in printed
    assert "Fitting" not in printed
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_help_loads_no_heavy_library():
    script = "import sys, geodelta.cli; print({'numpy', 'pandas', 'matplotlib', 'jax'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_a_fit_with_no_report_loads_only_what_it_uses_and_leaves_garbage_collection_on():
    unused = {"sklearn", "scipy.stats", "scipy.optimize", "matplotlib", "geopandas", "statsmodels", "numpyro", "dask"}
    script = (
        "import atexit, gc, sys, geodelta.cli\n"
        f"atexit.register(lambda: print({unused} & set(sys.modules), gc.isenabled(), gc.get_freeze_count() > 0))\n"
        "geodelta.cli.main()"
    )
    command = [sys.executable, "-c", script, "fit", "tows.csv", *GRID, *map(str, QUICK)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=True)
    assert done.stdout.splitlines()[-1] == "set() True True"


def test_a_command_run_from_python_leaves_the_process_alone(run, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    for name in ("freeze", "disable"):
        monkeypatch.setattr(gc, name, lambda: pytest.fail("Garbage collection was changed"))
    assert run("fit", "tows.csv", *GRID, *QUICK)[0] == 0
    assert "OPENBLAS_NUM_THREADS" not in os.environ


def test_fishglob_goes_from_file_to_a_report_that_repeats_itself(run, tmp_path, reference_data):
    source = reference_data / "raw/fishglob_NOR-BTS_std_clean.RData"
    flags = ("--species", "Gadus morhua", "--where", "year=2020", "--where", "year=2021", *QUICK[:-1], "--out", "out")
    code, printed = run("fit", source, *flags)
    assert code == 0, printed
    first, page = table(), (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert hashlib.sha256(source.read_bytes()).hexdigest() in page
    assert "own footprint" in page.split("<nav>")[0]
    assert page.count("<img") == len(list((tmp_path / "out/figures").iterdir())) > 12
    command = html.unescape(re.search(r"<pre>geodelta (.*)</pre>", page)[1])
    assert run(*shlex.split(command.replace("\\", "/")), "--no-report")[0] == 0
    pd.testing.assert_frame_equal(table(), first)


def test_a_grid_for_each_year_has_a_design_index_and_one_years_area(run, shelf, tmp_path):
    tows, grid = shelf
    pd.concat([grid.assign(year=year) for year in tows["year"].unique()]).to_csv("grid.csv", index=False)
    code, printed = run("fit", "tows.csv", *GRID, *QUICK[:-1], "--no-land")
    assert code == 0, printed
    expected = gd.design_index(gd.Survey(tows), gd.Domain(grid), strata="stratum")
    np.testing.assert_allclose(table("design_index")["biomass"], expected["biomass"])
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert f"{len(grid):,} cells from grid.csv, of {grid['area_km2'].sum():,.0f} km²" in report


def test_the_help_lists_every_family():
    assert re.split(", | or ", _FAMILIES.removesuffix(".")) == list(FAMILIES)


def test_a_run_can_start_from_the_results_that_it_replaces(run):
    assert run("fit", "tows.csv", *GRID, *QUICK)[0] == 0
    before = gd.load(f"out/{File.FIT}")
    for start in "out", f"out/{File.FIT}":
        assert run("fit", "tows.csv", *GRID, *QUICK, "--start", start)[0] == 0
        after = gd.load(f"out/{File.FIT}")
        assert after.nll == pytest.approx(before.nll, abs=1e-5)
        assert after._solution.posterior.estimate.steps < before._solution.posterior.estimate.steps
    code, printed = run("fit", "tows.csv", *GRID, *QUICK, "--start", "elsewhere")
    assert code == 1
    assert "elsewhere" in printed
