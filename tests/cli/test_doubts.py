"""A doubtful index says so in the command's last lines, its files, its report and its exit status."""

import html
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import geodelta as gd
from geodelta.model.diagnostics import refinement

FIT = ("fit", "tows.csv", "--grid", "grid.csv", "--out", "out", "--spatiotemporal", "off", "--knots")


@pytest.fixture(autouse=True)
def half_surveyed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey, domain, _ = gd.datasets.simulated_shelf(years=2, tows=400, cell_size=20)
    tows = survey.frame[["year", "lon", "lat", "catch_kg", "area_swept_km2"]]
    tows[tows["lat"] < tows["lat"].quantile(0.35)].to_csv("tows.csv", index=False)
    domain.frame[["lon", "lat", "area_km2", "stratum"]].to_csv("grid.csv", index=False)


@pytest.mark.usefixtures("small_pictures")
def test_doubt_is_in_the_last_lines_the_files_and_the_top_of_the_report(run):
    code, printed = run(*FIT, 15, "--export", "gpkg", "--no-land")
    assert code == 0
    assert printed.splitlines()[-1].startswith("WARNING: The index may be wrong in every year")
    assert "--trim" in printed and "All checks passed" not in printed
    for name in ("index", "assessment"):
        assert set(pd.read_csv(f"out/{name}.csv")["flag"]) == {"doubtful"}
    assert pd.read_csv("out/checks.csv").set_index("check").loc["surveyed ground", "status"] == "warning"
    years = ", ".join(map(str, pd.read_csv("out/index.csv")["year"]))
    assert pyogrio.read_info("out/density.gpkg")["layer_metadata"]["doubtful_years"] == years
    top = html.unescape(Path("out/report.html").read_text(encoding="utf-8")).partition("<nav>")[0]
    assert 'class="verdict warning"' in top and "from any tow" in top and "that figure is in doubt" in top


def test_strict_fails_after_writing_the_results_and_trim_cures_it(run):
    assert run(*FIT, 15, "--no-report", "--strict")[0] == 3
    code, printed = run("map", "out", "--show", "none", "--strict")
    assert code == 3 and printed.splitlines()[-1].startswith("WARNING")
    assert run("map", "out", "--show", "none", "--strict", "--trim")[0] == 0
    code, printed = run(*FIT, 15, "--no-report", "--strict", "--trim")
    assert (code, printed.splitlines()[-1]) == (0, "All checks passed.")
    assert "Trimmed to the ground within" in printed


def test_auto_knots_say_what_they_chose(run, monkeypatch):
    monkeypatch.setattr(refinement, "_FIRST", 10)
    code, printed = run(*FIT, "auto", "--no-report", "--trim")
    assert code == 0
    assert f"that with {len(gd.Mesh.load('out/mesh.geojson').knots)} was chosen" in " ".join(printed.split())
    assert run(*FIT, "many")[0] == 2
    assert "either --mesh" in run(*FIT, "auto", "--mesh", "out/mesh.geojson")[1]
