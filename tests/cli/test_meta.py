import pandas as pd
import pytest

import geodelta as gd
from geodelta.meta.simulate import simulate_indices
from geodelta.plot.report import html


@pytest.fixture(scope="module")
def indices():
    table = simulate_indices(12)
    return table.assign(taxon=table.index // 80, guild=table.index // 20 % 2)


@pytest.mark.parametrize(
    ("options", "design"),
    [([], "taxon"), (["--by", "none"], "constant"), (["--by", "guild,taxon"], "guild + taxon")],
)
def test_a_spreadsheets_table_gives_the_answer_of_python(run, indices, tmp_path, options, design):
    indices.rename(columns=str.upper).to_csv(tmp_path / "indices.csv", sep=";", decimal=",", index=False)
    code, printed = run("meta", tmp_path / "indices.csv", *options)
    assert code == 0
    assert f"The mean slope is {gd.meta_analysis(indices).mean.estimate:.3f}" in " ".join(printed.split())
    assert f"design {design}:" in printed.lower()


def test_a_missing_column_is_named_with_its_file(run, indices, tmp_path):
    indices.drop(columns="effective_area").to_csv(tmp_path / "indices.csv", index=False)
    code, printed = run("meta", tmp_path / "indices.csv")
    assert code == 1
    assert "indices.csv: there is no column 'effective_area'" in printed


def test_a_bad_value_is_named_by_its_row_in_the_file(run, indices, tmp_path):
    indices.assign(effective_area=indices["effective_area"].mask(indices.index == 3, -1)).to_csv(tmp_path / "a.csv")
    assert "a.csv: 'effective_area' is negative in row 5 (-1)" in run("meta", tmp_path / "a.csv")[1]


def test_a_doubt_ends_the_output_and_heads_the_report(run, indices, tmp_path, monkeypatch):
    monkeypatch.setattr(html, "_picture", lambda drawing, caption: "")
    percent = indices["log_biomass_se"].mask(indices["stock"] == "stock 2", lambda errors: 100 * errors)
    indices.assign(log_biomass_se=percent).to_csv(tmp_path / "a.csv")
    code, printed = run("meta", tmp_path / "a.csv", "--by", "none", "--out", tmp_path / "out")
    assert code == 0
    assert "CV in percent" in printed.partition("The tables and report are in")[2]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.index("CV in percent") < page.index("The mean slope is")
    summary = pd.read_csv(tmp_path / "out" / "summary.csv").iloc[0]
    assert summary["stocks"] == 11
    assert f"a mean slope of {summary['detectable_slope']:.2g} or more" in page
