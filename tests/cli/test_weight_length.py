import numpy as np
import pandas as pd
import pytest

LENGTH = np.arange(10.0, 50)
WEIGHT = 0.01 * LENGTH**3.1


@pytest.fixture
def save(tmp_path):
    def save(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "fish.csv", index=False)
        return tmp_path / "fish.csv"

    return save


def test_units_and_length_type_come_from_the_headings(run, save):
    code, text = run("weight-length", save({"Fork length (mm)": LENGTH * 10, "WeightKg": WEIGHT / 1000}))
    assert (code, "W = 0.01 L^3.100" in text, "(fork length)" in text) == (0, True, True)


def test_unnamed_units_must_suit_a_fish(run, save):
    assert "as it names no unit" in run("weight-length", save({"length": LENGTH, "weight": WEIGHT}))[1]
    file = save({"length": LENGTH * 10, "weight": WEIGHT})
    assert "Give the units with --length-unit and --weight-unit" in run("weight-length", file)[1]
    assert "W = 0.01 L^3.100" in run("weight-length", file, "--length-unit", "mm")[1]


def test_species_are_kept_apart_and_flags_name_the_spreadsheets_row(run, save, tmp_path):
    weight = WEIGHT * np.tile([1, 0.2], 20) * np.where(LENGTH == 20, 10, 1)
    file = save({"species": ["cod", "eel"] * 20, "length_cm": LENGTH, "weight_g": weight})
    assert run("weight-length", file, "--drop-flagged", "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "relationships.csv").a.tolist() == pytest.approx([0.01, 0.002])
    assert pd.read_csv(tmp_path / "condition.csv").dropna(subset="flag").row.tolist() == [12]
    assert "choose one with --where" in run("weight-length", file, "--stanzas")[1]
    assert "No evidence" in run("weight-length", file, "--stanzas", "--where", "species=eel")[1]


def test_published_relationships(run, save, tmp_path):
    file = save({"species": "cod", "a": [0.01, 0.011, 0.009, 0.0105, 0.1], "b": 3.0})
    assert "add --published" in run("weight-length", file)[1]
    assert run("weight-length", file, "--published", "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "screened.csv").status.tolist() == ["ok"] * 4 + ["outlier"]


def test_text_among_the_weights_is_located(run, save):
    code, text = run("weight-length", save({"length_cm": [10, 20, 30], "weight_g": ["10", "lost", "270"]}))
    assert (code, "fish.csv: 'weight_g' is not a finite number in row 3 ('lost')" in text) == (1, True)
