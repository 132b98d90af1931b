import re

import geopandas as gpd
import numpy as np
import pytest

import geodelta as gd


@pytest.fixture(scope="module")
def fitted():
    survey, domain, _ = gd.datasets.simulated_shelf(years=3, tows=80, cell_size=20)
    return gd.Model(spatiotemporal="off").fit(survey, gd.Mesh.from_kmeans(survey, 20, domain=domain)), domain


@pytest.fixture(autouse=True)
def saved(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted[0].save("fit.zip", domain=fitted[1])


@pytest.mark.usefixtures("small_pictures")
def test_a_saved_fit_is_all_that_is_needed(run, tmp_path):
    code, printed = run("map", tmp_path, "--dpi", 30)
    assert code == 0, printed
    names = "centre change core_areas density encounter mesh uncertainty"
    assert sorted(path.stem for path in (tmp_path / "maps").glob("*.png")) == names.split()


@pytest.mark.usefixtures("small_pictures")
def test_years_formats_and_exports_can_be_chosen(run, tmp_path, fitted):
    flags = "--show density,change --years 2013-2030 --before 2012 --after 2014 --format svg --export parquet --out o"
    code, printed = run("map", "fit.zip", *flags.split())
    assert code == 0, printed
    assert re.findall(r"<!-- (20\d\d) -->", (tmp_path / "o/density.svg").read_text(encoding="utf-8")) == [
        "2013",
        "2014",
    ]
    assert "From 2012 to 2014" in (tmp_path / "o/change.svg").read_text(encoding="utf-8")
    cells = gpd.read_parquet("o/density.parquet")
    np.testing.assert_allclose(cells["density_2014"], fitted[0].density(fitted[1], years=2014)["density"])
    assert "density_2012" not in cells


def test_a_fit_saved_without_a_domain_takes_a_grid_or_says_it_used_the_footprint(run, fitted):
    fitted[0].save("bare.zip")
    fitted[1].frame[["lon", "lat", "area_km2"]].head(50).to_csv("grid.csv", index=False)
    assert run("map", "bare.zip", "--grid", "grid.csv", "--show", "none", "--export", "gpkg")[0] == 0
    assert len(gpd.read_file("maps/density.gpkg")) == 50
    assert "No grid was given" in run("map", "bare.zip", "--show", "mesh", "--dpi", 30)[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--years 1999", "Choose among 2012, 2013, 2014"),
        ("--years recent", "2015-2019"),
        ("--before 2012", "both --before and --after"),
        ("--limits 5", "two rising numbers"),
        ("--shares 50", "at most 1"),
        ("--format gif", "not one of png"),
        ("--show fish", "Choose among index"),
    ],
)
def test_mistakes_are_explained(run, tmp_path, flags, message):
    code, printed = run("map", "fit.zip", *flags.split())
    assert code != 0
    assert message in printed
    assert not (tmp_path / "maps").exists()


@pytest.mark.usefixtures("small_pictures")
def test_catch_per_hook_is_not_labelled_as_per_km2(run, tmp_path, fitted):
    fit, domain = fitted
    sets = fit.survey.frame[["year", "lon", "lat"]].assign(count=fit.survey.frame["catch"].round(), hooks=100)
    fit.model.fit(gd.Survey(sets), fit.mesh).save("hooks.zip", domain=domain)
    assert run("map", "hooks.zip", "--show", "density,index", "--years", 2012, "--format", "svg")[0] == 0
    assert "Density (individuals/hook)" in (tmp_path / "maps/density.svg").read_text(encoding="utf-8")
    assert "relative units)" in (tmp_path / "maps/index.svg").read_text(encoding="utf-8")
