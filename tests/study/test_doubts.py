"""A stock whose index may be wrong goes down the ladder, or is left out with the reason."""

import json
import shutil

import pandas as pd
import pytest

import geodelta as gd
from geodelta.model.diagnostics import checks, refinement

pytestmark = pytest.mark.usefixtures("no_report")


class Suspicious(checks.Check):
    name = "suspicious"
    passed = "Nothing is odd."
    failed = "The {} are odd."
    advice = "Count them again."

    def faults(self):
        layout = self.solution.layout
        species = " ".join(layout.survey.notes)
        odd = "'eel'" in species or ("'dab'" in species and layout.family.name != "tweedie")
        return ["catches"] if odd else []


def test_a_doubtful_stock_goes_down_the_ladder_or_is_left_out(write_study, tmp_path, monkeypatch, run):
    monkeypatch.setattr(checks, "CHECKS", [Suspicious])
    path = write_study(tmp_path, 'exclude = ["sole"]')
    with pytest.warns(gd.DoubtWarning, match="'bank: eel' may be wrong"):
        study = gd.run_study(path, workers=0, progress=False)
    stocks = study.stocks.set_index("species")
    assert stocks["status"][["cod", "dab", "eel"]].tolist() == ["converged", "simplified", "doubtful"]
    assert stocks["model"][["dab", "eel"]].tolist() == ["one Tweedie predictor", "as asked"]
    assert "The catches are odd. Count them again." in stocks["message"]["eel"]
    assert set(study.indices.query("flag == 'doubtful'")["species"]) == {"eel"}
    assert set(study.meta.slopes["stock"]) == {"bank: cod", "bank: dab", "bank: hake", "bank: ling"}
    code, printed = run("study", path, "--strict")
    assert code == 3 and "Stocks to fit: 0" in printed and "bank: eel may be wrong, and is left out" in printed
    assert run("study", path)[0] == 0


def test_unsurveyed_ground_is_not_taken_down_the_ladder_and_trim_cures_it(sea, tmp_path):
    hauls = sea.hauls[sea.hauls["lat"] < sea.hauls["lat"].quantile(0.4)]
    survey = gd.io.surveys_from_hauls(sea.hauls, sea.catch)["cod"]
    survey = survey.subset(survey.frame["lat"] <= hauls["lat"].max())
    study = {"knots": 8, "ecosystems": {"bank": {"surveys": {"cod": survey}, "domain": sea.domain}}}
    with pytest.warns(gd.DoubtWarning):
        message = gd.run_study(study, out=tmp_path, workers=0, progress=False).stocks["message"][0]
    assert message.startswith("[as asked] ") and message.count("[") == 1 and "trim = true" in message
    assert gd.run_study(study | {"trim": True}, out=tmp_path, workers=0).stocks["status"][0] == "converged"


def test_auto_knots_are_chosen_for_each_stock_and_are_not_taken_for_a_fixed_mesh(write_study, tmp_path, monkeypatch):
    monkeypatch.setattr(refinement, "_FIRST", 12)
    fixed = gd.run_study(write_study(tmp_path, end='species = ["cod"]'), workers=0)
    auto = gd.run_study(write_study(tmp_path, end='species = ["cod"]\nknots = "auto"'), workers=0)
    assert "was chosen" not in fixed.stocks["notes"][0]
    assert "Of meshes with 12, 24" in auto.stocks["notes"][0]


@pytest.mark.parametrize("times", [5000, 1.8, -1])
def test_a_stored_index_that_was_never_checked_is_refitted_if_it_looks_wrong(undisturbed, write_study, tmp_path, times):
    shutil.copytree(undisturbed.folder / "stocks", tmp_path / "study-results" / "stocks")
    for path in (tmp_path / "study-results" / "stocks").iterdir():
        record = json.loads(path.read_text()) | {"version": 2}
        if record["stock"] == "bank: cod":
            record["index"]["biomass"] = [times * each for each in record["index"]["biomass"]]
        path.write_text(json.dumps(record))
    study = gd.run_study(write_study(tmp_path), workers=0, progress=False)
    pd.testing.assert_frame_equal(study.indices, undisturbed.indices)
    assert study.stocks["species"][~study.stocks["notes"].str.contains("checked only")].tolist() == ["cod"]


def test_a_meta_analysis_leaves_out_a_stock_with_a_doubtful_year(undisturbed):
    indices = undisturbed.indices.copy()
    indices.loc[indices["species"].eq("cod").idxmax(), "flag"] = "doubtful"
    result = gd.meta_analysis(indices)
    assert result.mean == gd.meta_analysis(indices.query("species != 'cod'")).mean
    assert "flagged doubtful (1): 'bank: cod'" in result.notes[0]
