"""The flags for seasons, forecasts, weights, priors, barriers and families give what the same calls in Python do."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from cases import doubted

import geodelta as gd

GRID = ("--grid", "grid.csv", "--out", "out", "--knots", 20, "--family", "tweedie")
PLAIN = ("--spatiotemporal", "off")
pytestmark = doubted  # the models are too plain for the shelf


@pytest.fixture(autouse=True)
def shelf(tmp_path, monkeypatch):
    survey, domain, _ = gd.datasets.simulated_shelf(years=4, tows=100, cell_size=25)
    tows = survey.frame[["year", "lon", "lat", "catch_kg", "area_swept_km2"]]
    step = tows["year"] - tows["year"].min()
    tows = tows.assign(year=2001 + step // 2, season=np.where(step % 2, "dry", "wet"), trust=np.tile([0.5, 1.5], 200))
    monkeypatch.chdir(tmp_path)
    tows.to_csv("tows.csv", index=False)
    domain.frame[["lon", "lat", "area_km2"]].to_csv("grid.csv", index=False)
    return tows, gd.read_domain("grid.csv")


def assert_same_index(fit):
    written = pd.read_csv("out/index.csv")
    want = fit.index()
    assert written[["year", "flag"]].to_numpy().tolist() == want[["year", "flag"]].to_numpy().tolist()
    np.testing.assert_allclose(written[["biomass", "log_biomass_se"]], want[["biomass", "log_biomass_se"]], rtol=1e-4)


@pytest.mark.usefixtures("small_pictures")
def test_a_seasonal_forecast_goes_through_to_the_report_and_the_maps(run, shelf):
    tows, domain = shelf
    rain = pd.DataFrame({"year": [2001, 2002, 2003], "rain": [1.0, 3.0, 2.0]})
    rain.to_csv("rain.csv", index=False)
    steps = ("--step", "season", "--step-order", "wet,dry", "--until", 2003, "--yearly", "rain.csv")
    more = ("--cross-validate", 1, "--ahead", 1, "--export", "gpkg", "--no-land")
    code, printed = run("fit", "tows.csv", *GRID, *PLAIN, *steps, "--formula", "1 + rain + rw(year)", *more)
    assert code == 0, printed
    survey = gd.Survey(tows, step="season", step_order=["wet", "dry"])
    model = gd.Model("tweedie", "1 + rain + rw(year)", spatiotemporal="off")
    assert_same_index(model.fit(survey, knots=20, domain=domain, until=2003, yearly=rain))
    assert set(pd.read_csv("out/cross_validation.csv")["fold"]) == {"2002-S2 dry"}
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "Biomass in 2002-S2 dry is" in report and "at least 1 step before it" in report
    layer = pyogrio.read_info("out/density.gpkg")
    assert "density_2001-S1 wet" in layer["fields"]
    assert layer["layer_metadata"]["forecast_years"] == "2003-S1 wet, 2003-S2 dry"

    code, printed = run(
        "map", "out", "--show", "none", "--years", "2001,2003-S1 wet", "--export", "parquet", "--no-land"
    )
    assert code == 0, printed
    names = [name for name in gpd.read_parquet("out/maps/density.parquet") if name.startswith("density")]
    assert names == ["density_2001-S1 wet", "density_2001-S2 dry", "density_2003-S1 wet"]


def test_weights_rules_and_a_barrier_reach_the_fit_and_the_other_families(run, shelf):
    tows, domain = shelf
    lon, lat = tows[["lon", "lat"]].median()
    land = gpd.GeoSeries([shapely.box(lon, lat, lon + 0.02, lat + 5)], crs="EPSG:4326")
    land.to_file("land.gpkg")
    rules = ("--weight", "trust", "--prior", "spatial_sd<2@0.9", "--fix", "range=150")
    more = ("--barrier", "land.gpkg", "--barrier-range", 0.1, "--compare-families", "delta_gamma", "--no-report")
    code, printed = run("fit", "tows.csv", *GRID, *PLAIN, *rules, *more)
    assert code == 0, printed
    survey = gd.Survey(tows, weight="trust")
    mesh = gd.Mesh.from_kmeans(survey, 20, domain=domain, barrier=land, barrier_range=0.1)
    priors = {"spatial_sd": {"below": 2, "chance": 0.9}}
    fit = gd.Model("tweedie", spatiotemporal="off", priors=priors, fixed={"range": 150}).fit(
        survey, mesh, domain=domain
    )
    assert len(mesh.barrier) and gd.Mesh.load("out/mesh.geojson").barrier.tolist() == mesh.barrier.tolist()
    assert_same_index(fit)
    ranked = pd.read_csv("out/family_comparison.csv").set_index("family")
    assert ranked["aic"]["tweedie"] == pytest.approx(fit.aic)
    assert set(pd.read_csv("out/index_by_family.csv")["family"]) == set(ranked.index) == {"tweedie", "delta_gamma"}


def test_a_barrier_that_comes_to_nothing_is_said(run, shelf):
    lon, lat = shelf[0][["lon", "lat"]].median()
    gpd.GeoSeries([shapely.box(lon, lat, lon + 0.01, lat + 0.01)], crs="EPSG:4326").to_file("rock.gpkg")
    code, printed = run("fit", "tows.csv", *GRID, *PLAIN, "--barrier", "rock.gpkg", "--no-report")
    assert code == 0 and "The mesh has no barrier" in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--until", 2005), "rw(year)"),
        (("--until", "soon"), "whole year"),
        (("--ahead", 1), "Add --cross-validate"),
        (("--cross-validate", 2, "--ahead", 1), "cannot be left out with C(year)"),
        (("--step", "season"), "--step-order"),
        (("--weight", "catch_kg"), "is the catch"),
        (("--compare-families", "gama"), "is not one of"),
        (("--barrier", "nowhere.gpkg"), "nowhere.gpkg"),
    ],
)
def test_what_makes_no_sense_is_refused_before_the_fit(run, flags, cause):
    code, printed = run("fit", "tows.csv", *GRID, *flags)
    assert code == 1 and cause in " ".join(printed.split()) and "Fitting" not in printed
