"""Categories from the command: its tables, its report, and what is drawn later from its fit."""

import numpy as np
import pandas as pd
import pytest
from cases import CRS, aged, square_domain, square_mesh

import geodelta as gd


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tows = aged().frame[["year", "x", "y"]].assign(area_swept_km2=aged().frame["effort"] / 10)
    rows = aged().catches.set_axis(pd.Index([10, 15, 20, 25, 30], name="length_cm"), axis=1).stack().rename("number")
    tows.join(rows.reset_index("length_cm")).to_csv("tows.csv", index=False)
    square_domain().frame.to_csv("grid.csv", index=False)
    square_mesh().save("mesh.geojson")
    files = ["tows.csv", "--crs", CRS, "--grid", "grid.csv", "--mesh", "mesh.geojson", "--out", "out"]
    return ["fit", *files, "--category", "length_cm", "--family", "tweedie"]


@pytest.mark.usefixtures("small_pictures")
def test_one_command_gives_all_the_results(run, command, tmp_path):
    code, text = run(*command, "--shared", "range", "--plus-group", 20, "--strata", "side", "--no-land")
    assert (code, text.splitlines()[-1]) == (0, "All checks passed.")
    out = tmp_path / "out"
    fit = gd.load(out / "fit.zip")
    assert fit.model.shared == ("range",)
    shares = pd.read_csv(out / "composition.csv")
    np.testing.assert_allclose(shares[["proportion", "se"]], fit.composition()[["proportion", "se"]], rtol=1e-4)
    table = pd.read_csv(out / "assessment.csv")
    assert table.columns.tolist() == ["year", "index", "log_se", "effective_n", "p_10", "p_15", "p_20+"]
    assert len(pd.read_csv(out / "index.csv")) == len(pd.read_csv(out / "design_index.csv")) == 9
    assert len(pd.read_csv(out / "composition_by_stratum.csv")) == 18
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "The largest share is that of length_cm 10" in report
    assert report.count("<figure>") == len(list((out / "figures").iterdir())) == 8

    assert run("map", "out", "--category", "20+", "--show", "none", "--export", "parquet")[0] == 0
    exported = pd.read_parquet(out / "maps" / "density.parquet")
    np.testing.assert_allclose(
        exported["density_2001"], fit.categories["20+"].density(years=2001)["density"], rtol=1e-6
    )
    assert "--category NAME" in run("map", "out", "--export", "parquet")[1]
    assert "There is no length_cm '12'" in run("map", "out", "--category", 12)[1]

    assert run("spectrum", "out", "--parameters", "0.01,3", "--out", "sizes")[0] == 0
    expected = gd.spectra.from_fit(fit, parameters=(0.01, 3)).table
    np.testing.assert_allclose(pd.read_csv("sizes/spectra.csv")[["b", "se"]], expected[["b", "se"]], rtol=1e-5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cross-validate", 3], "--cross-validate is for one category"),
        (["--export", "gpkg"], "An export is of one category"),
        (["--family", "binomial"], "presence has no amounts"),
        (["--shared", "rho"], "no such parameter"),
    ],
)
def test_what_categories_cannot_have_is_refused_before_any_fit(run, command, tmp_path, flags, message):
    code, text = run(*command, *flags)
    assert code
    assert message in " ".join(text.split())
    assert not (tmp_path / "out").exists()
