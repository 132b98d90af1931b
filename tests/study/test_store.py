"""The samples are simulated, and each was fitted by a geodelta that wrote that version. Never write them again."""

import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.findings import Finding
from geodelta.study import output, run, settings, store
from geodelta.study.ecosystem import prepare
from geodelta.study.fingerprint import fingerprint, version_1_fingerprint
from geodelta.study.stock import Outcome

HERE = Path(__file__).parent
SAMPLE = HERE / "sample_v1"
ECOSYSTEMS = ["given_linear", "given_nearest", "own_linear", "own_nearest"]


@dataclass(frozen=True)
class LaterModel(gd.Model):
    weights: str | None = None


@pytest.fixture
def resume(tmp_path, monkeypatch):
    """Run a copy of the samples' study on one version's stocks. Returns it, and the ecosystems that it would refit."""
    shutil.copytree(HERE / "sample_study", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(output, "write_study", lambda *arguments: None)

    def resume(version, method="paper"):
        asked = []
        text = (HERE / "sample_study" / "study.toml").read_text()
        (tmp_path / "study.toml").write_text(f'method = "{method}"\n{text}')
        shutil.copytree(HERE / f"sample_v{version}", tmp_path / f"v{version}", dirs_exist_ok=True)
        monkeypatch.setattr(run, "fit_stock", lambda stock: asked.append(stock.ecosystem) or Outcome(final=False))
        return gd.run_study(tmp_path / "study.toml", out=tmp_path / f"v{version}", workers=0), sorted(asked)

    return resume


@pytest.fixture(scope="module")
def stock():
    ecosystems = settings.read_settings(HERE / "sample_study" / "study.toml").ecosystems
    return prepare(ecosystems[0], []).stocks[0]


def with_fewer_knots(mesh):
    return gd.Mesh(**mesh.record() | {"knots": mesh.knots[:-1]})


@pytest.mark.parametrize("version", [2, 3, 4])
def test_later_versions_resume_with_no_fit(resume, version):
    study, asked = resume(version)
    assert asked == []
    assert study.stocks["notes"].str.contains("checked only").tolist() == [version == 2] * 4
    assert study.indices.groupby("ecosystem").size().to_dict() == dict.fromkeys(ECOSYSTEMS, 3)


@pytest.mark.parametrize("version", [1, 3, 4])
def test_a_stock_that_was_stored_with_no_unshrunk_series_is_fitted_again_for_it(resume, version, capsys):
    study, asked = resume(version, "unshrunk")
    assert asked == (ECOSYSTEMS if version < 4 else [])
    assert ("has no unshrunk series" in capsys.readouterr().err) == (version < 4)
    if version == 4:
        assert study.indices["unshrunk_effective_area"].notna().all()


def test_version_1_resumes_wherever_it_can_vouch_for_the_knots(resume, capsys):
    study, asked = resume(1)
    assert asked == ["given_nearest"]
    assert "given_nearest: cod: The stored fit does not record its knots" in capsys.readouterr().err
    assert study.stocks["ecosystem"][study.stocks["notes"].str.contains("knots")].tolist() == ["own_nearest"]
    expected = resume(2)[0].indices.query("ecosystem != 'given_nearest'").reset_index(drop=True)
    pd.testing.assert_frame_equal(study.indices, expected, rtol=1e-6)


@pytest.mark.parametrize(("version", "refitted"), [(1, ["given_nearest"]), (2, ["given_linear", "given_nearest"])])
def test_other_knots_on_the_same_vertices_never_reuse_a_stale_fit(resume, tmp_path, version, refitted):
    with_fewer_knots(gd.Mesh.load(tmp_path / "mesh.geojson")).save(tmp_path / "mesh.geojson")
    assert resume(version)[1] == refitted


@pytest.mark.parametrize("version", [1, 2])
def test_a_changed_covariate_refits_the_model_that_uses_it(resume, tmp_path, version):
    grid = pd.read_csv(tmp_path / "grid.csv")
    grid.assign(depth=grid["depth"] + 1).to_csv(tmp_path / "grid.csv", index=False)
    assert set(resume(version)[1]) - {"given_nearest"} == {"own_linear"}


@pytest.mark.parametrize("digest", [fingerprint, version_1_fingerprint])
def test_a_later_release_moves_no_fingerprint_until_its_setting_is_used(stock, digest, monkeypatch):
    before = digest(stock)
    monkeypatch.setattr(gd, "__version__", "9.0")
    later = replace(stock, model=LaterModel(**vars(stock.model)), version="9.0")
    assert digest(later) == before
    assert digest(replace(later, model=replace(later.model, weights="depth"))) != before


@pytest.mark.parametrize("digest", [fingerprint, version_1_fingerprint])
@pytest.mark.parametrize(
    ("settings", "in_grid", "refitted"),
    [
        ({"formula": "warmth"}, {}, False),
        ({"formula": "warmth"}, {"warmth": 0.0}, True),
        ({"catchability": "scale(day)"}, {}, False),
        ({"catchability": "day"}, {}, True),
        ({"formula": "depth", "catchability": "C(day % 2) * depth"}, {}, True),
    ],
)
def test_only_what_the_first_release_predicted_wrongly_is_refitted(
    stock, digest, settings, in_grid, refitted, monkeypatch
):
    tows = stock.survey.frame
    tows = tows.assign(warmth=np.cos(tows["year"]), day=150 + tows.index % 50)
    survey = gd.Survey(tows[["year", "catch", "effort", "x", "y", "depth", "warmth", "day"]], crs=stock.survey.crs)
    domain = gd.Domain(stock.domain.frame[["x", "y", "area", "depth"]].assign(**in_grid), crs=stock.domain.crs)
    changed = replace(stock, survey=survey, domain=domain, model=gd.Model(**settings))
    now = digest(changed)
    monkeypatch.setattr("geodelta.study.fingerprint._corrections", lambda stock: b"")
    assert (digest(changed) != now) == refitted


def test_the_fingerprint_has_the_meshs_knots_and_crs_but_not_its_last_digits(stock):
    def on(**changes):
        return fingerprint(replace(stock, mesh=gd.Mesh(**stock.mesh.record() | changes)))

    assert on(knots=stock.mesh.knots + 1e-12) == fingerprint(stock)
    assert on(knots=stock.mesh.knots[:-1]) != fingerprint(stock)
    assert on(crs="+proj=laea +lat_0=45 +lon_0=-31 +units=km") != fingerprint(stock)


def test_findings_keep_their_fields(tmp_path):
    failure = Finding("The gradient is too large.", "Use fewer knots.", "failed")
    note = Finding("Nothing was caught in 2002.", "Leave it out.", "warning")
    store.save(tmp_path, "cod", "0123", Outcome(failures={"as asked": failure}, notes=[note]))
    outcome = store.load(tmp_path, "cod", "0123")
    assert outcome.failures["as asked"].record() == failure.record()
    assert outcome.notes[0].record() == note.record()
    assert outcome.message.advice == "Use fewer knots."


@pytest.mark.parametrize("damage", [{"notes": [{"cause": "?"}]}, {"failures": []}, {"index": {}}, {"version": "2"}])
def test_a_damaged_file_is_passed_over(tmp_path, damage):
    store.save(tmp_path, "cod", "0123", Outcome("as asked", {"year": [2001]}))
    path = tmp_path / "stocks" / "cod.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    assert store.load(tmp_path, "cod", "0123") is None


def test_a_stored_stock_of_version_1_loads():
    outcome = store.load(SAMPLE, "bank: cod", "0123")
    assert outcome.status == "simplified"
    assert outcome.index["biomass_plugin"] == [23900.5, 0.0]
    assert outcome.index["effective_area"] == [15100.25, None]
    assert outcome.message == "[as asked] The gradient is too large."
    assert (outcome.failures["as asked"].level, outcome.notes[0].level) == ("failed", "note")
    assert store.load(SAMPLE, "bank: cod", "4567") is None


def test_a_later_format_is_refused_not_overwritten(tmp_path):
    shutil.copytree(SAMPLE / "stocks", tmp_path / "stocks")
    path = next((tmp_path / "stocks").glob("bank_cod*"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 5}))
    with pytest.raises(gd.InputError, match="format version 5"):
        store.load(tmp_path, "bank: cod", "0123")


def test_names_are_never_paths(tmp_path):
    names = ["../../up: cod", "C:\\sea: cod/haddock", "sea: Cod", "sea: cod"]
    for name in names:
        store.save(tmp_path / "a" / "b", name, name, Outcome(notes=[name]))
    assert {path.parent for path in tmp_path.rglob("*.json")} == {tmp_path / "a" / "b" / "stocks"}
    assert [store.load(tmp_path / "a" / "b", name, name).notes[0] for name in names] == names
