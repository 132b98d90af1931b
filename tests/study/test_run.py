import shutil
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

import geodelta as gd
from geodelta.findings import Notes
from geodelta.model.families import FAMILIES
from geodelta.model.fitting.solution import solve
from geodelta.study import run
from geodelta.study.ladder import ladder
from geodelta.study.settings import read_settings
from geodelta.study.simulate import simulate_sea
from geodelta.study.stock import Outcome


@pytest.fixture
def resume(undisturbed, tmp_path, monkeypatch, no_report):
    """Run a study on a copy of the finished folder, and return it with the species that it asked to have fitted."""
    shutil.copytree(undisturbed.folder, tmp_path / "study-results")

    def resume(path):
        asked = []
        monkeypatch.setattr(run, "fit_stock", lambda stock: asked.append(stock.species) or Outcome(final=False))
        return gd.run_study(path, workers=0, progress=False), sorted(asked)

    return resume


@pytest.mark.parametrize(("slope", "verdict"), [(0.4, "basin"), (0.0, "undecided")])
def test_surveys_with_a_basin_and_with_none_are_told_apart(slope, verdict, tmp_path, no_report):
    sea = simulate_sea({f"fish {number}": slope for number in range(8)}, years=10, tows=200)
    tables = {"hauls": sea.hauls, "catch": sea.catch, "domain": sea.domain}
    study = gd.run_study({"knots": 25, "ecosystems": {"sea": tables}}, out=tmp_path, workers=0, progress=False)
    assert study.meta.supports == verdict
    unshrunk, paper = study.meta.methods["estimate"]
    assert unshrunk > 1.5 * paper if slope else study.meta.detectable_slope < 0.2


def test_an_index_is_that_of_a_fit_by_hand(undisturbed, sea, tmp_path, no_report):
    survey, domain = gd.io.surveys_from_hauls(sea.hauls, sea.catch)["cod"], gd.Domain(sea.domain)
    mesh, model = gd.Mesh.from_kmeans(survey, 12, domain=domain), gd.Model("delta_gamma")
    ecosystem = {"surveys": {"cod": survey}, "domain": domain, "mesh": mesh, "model": model}
    study = gd.run_study({"ecosystems": {"bank": ecosystem}}, out=tmp_path, workers=0, progress=False)
    slope = model.fit(survey, mesh).area_slope(domain)
    expected = slope.index
    pd.testing.assert_frame_equal(study.indices[expected.columns], expected, check_dtype=False, check_exact=True)
    assert study.stocks[["unshrunk_slope", "paper_slope"]].iloc[0].tolist() == [slope.estimate, slope.paper.estimate]
    assert study.meta is None
    assert "at least 3 stocks" in study.warnings[0]


@pytest.mark.usefixtures("small_pictures")
def test_the_command_writes_tables_that_meta_reads_back(undisturbed, run, write_study, tmp_path):
    shutil.copytree(undisturbed.folder / "stocks", tmp_path / "out" / "stocks")
    code, printed = run("study", write_study(tmp_path, 'title = "<b>Banks</b>"'), "--out", tmp_path / "out")
    assert code == 0
    assert "Stocks to fit: 0" in printed
    assert "6 converged" in printed
    assert "&lt;b&gt;Banks" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert run("meta", tmp_path / "out" / "indices.csv", "--out", tmp_path / "again")[0] == 0
    for name in ("coefficients", "summary", "designs"):
        first, second = (pd.read_csv(tmp_path / folder / f"{name}.csv") for folder in ("out", "again"))
        pd.testing.assert_frame_equal(first, second, atol=1e-5)


@pytest.mark.usefixtures("small_pictures")
def test_the_papers_method_is_one_key_away_and_both_are_in_the_tables_and_report(undisturbed, write_study, tmp_path):
    shutil.copytree(undisturbed.folder / "stocks", tmp_path / "study-results" / "stocks")
    paper = gd.run_study(write_study(tmp_path, 'method = "paper"'), workers=0, progress=False)
    assert paper.stocks["cpu_seconds"].equals(undisturbed.stocks["cpu_seconds"])
    summary = pd.read_csv(undisturbed.folder / "summary.csv").iloc[0]
    assert summary["method"] == "unshrunk"
    assert [summary["estimate"], summary["paper_estimate"]] == pytest.approx(
        [undisturbed.meta.mean.estimate, paper.meta.mean.estimate]
    )
    assert "By both methods" in (undisturbed.folder / "report.html").read_text(encoding="utf-8")


def test_nothing_is_refitted_for_what_a_fit_does_not_use(resume, undisturbed, write_study, sea, tmp_path):
    path = write_study(tmp_path, 'exclude = ["Eel"]\nby = []')
    sea.hauls.assign(comment="calm").to_csv(tmp_path / "hauls.csv", index=False)
    study, asked = resume(path)
    assert asked == []
    kept = undisturbed.indices.query("species != 'eel'").drop(columns="taxon").reset_index(drop=True)
    pd.testing.assert_frame_equal(study.indices, kept, check_exact=True)


def test_only_the_changed_or_damaged_are_refitted(resume, write_study, sea, tmp_path):
    path, catch = write_study(tmp_path), sea.catch.copy()
    catch.loc[catch["species"].eq("sole").idxmax(), "catch_kg"] += 0.01
    catch.to_csv(tmp_path / "catch.csv", index=False)
    next((tmp_path / "study-results" / "stocks").glob("bank_dab*")).write_text('{"format": "geod')
    assert resume(path)[1] == ["dab", "sole"]


@pytest.mark.parametrize("change", ["knots = 13", "seed = 1", "model.anisotropy = true", "exclude_years = [2002]"])
def test_a_changed_setting_refits_all(resume, write_study, tmp_path, change):
    assert len(resume(write_study(tmp_path, end=change))[1]) == 6


@pytest.mark.usefixtures("small_pictures")
def test_a_failing_stock_goes_down_the_ladder_or_is_reported(write_study, tmp_path, monkeypatch, sea):
    def fussy(layout, **options):
        species = " ".join(layout.survey.notes)
        if "'eel'" in species or ("'dab'" in species and layout.spec.family != "tweedie"):
            raise gd.ConvergenceError("The gradient is too large.")
        return solve(layout, **options)

    monkeypatch.setattr("geodelta.study.stock.solve", fussy)
    path = write_study(tmp_path)
    sea.catch.assign(catch_kg=sea.catch["catch_kg"].mask(sea.catch["species"] == "ling")).to_csv(tmp_path / "catch.csv")
    study = gd.run_study(path, workers=0, progress=False)
    stocks = study.stocks.set_index("species")
    assert stocks["status"][["cod", "dab", "eel", "ling"]].tolist() == ["converged", "simplified", "failed", "failed"]
    assert stocks["model"]["dab"] == "one Tweedie predictor"
    assert set(study.meta.slopes["stock"]) == {"bank: cod", "bank: hake", "bank: sole", "bank: dab"}
    for text in (" ".join(study.warnings), (study.folder / "report.html").read_text(encoding="utf-8")):
        assert "bank: eel failed, and is left out. [as asked; one space-time field; one Tweedie predictor] The" in text
        assert "bank: ling failed" in text


@pytest.mark.usefixtures("small_pictures")
def test_a_fault_outside_the_data_is_reported_and_not_stored(write_study, tmp_path, monkeypatch, run):
    def starved(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("geodelta.study.stock.solve", starved)
    code, printed = run("study", write_study(tmp_path), "--workers", 0)
    assert code == 1
    assert "ran out of memory" in printed
    assert not (tmp_path / "study-results" / "stocks").exists()


def test_the_ladder_simplifies_step_by_step_and_keeps_a_yearly_field():
    model = gd.Model(formula=["1", "0 + C(year)"], spatiotemporal="ar1", anisotropy=True)
    assert list(ladder(model).values()) == [
        model,
        replace(model, anisotropy=False),
        replace(model, anisotropy=False, spatiotemporal="iid"),
        replace(model, anisotropy=False, spatiotemporal=("off", "iid")),
        gd.Model("tweedie"),
    ]
    assert list(ladder(gd.Model("negative_binomial"))) == ["as asked"]


def test_the_ladder_asks_a_family_for_its_parts_whatever_its_name(monkeypatch):
    monkeypatch.setitem(FAMILIES, "hurdle", FAMILIES["delta_gamma"])
    monkeypatch.setitem(FAMILIES, "delta_counts", FAMILIES["poisson"])
    assert list(ladder(gd.Model("hurdle"))) == list(ladder(gd.Model("delta_gamma")))
    assert list(ladder(gd.Model("delta_counts"))) == ["as asked"]


@pytest.mark.parametrize(
    ("family", "method", "warned"),
    [("delta_gamma", "paper", True), ("delta_gamma", "unshrunk", False), ("poisson_link_gamma", "paper", False)],
)
def test_a_basin_by_the_papers_method_with_a_logit_draws_a_warning(
    undisturbed, write_study, tmp_path, monkeypatch, family, method, warned
):
    found = SimpleNamespace(supports="basin", method=method)
    monkeypatch.setattr(run, "meta_analysis", lambda *arguments, **options: found)
    warnings = Notes()
    run._meta(undisturbed.indices, [], read_settings(write_study(tmp_path, f'model.family = "{family}"')), warnings)
    assert [(each.level, "poisson_link_gamma" in each.advice) for each in warnings] == (
        [("warning", True)] if warned else []
    )
