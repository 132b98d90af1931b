import numpy as np
import pandas as pd
import pytest

LENGTH = np.arange(10.0, 50)
WEIGHT = 0.01 * LENGTH**3.1


@pytest.fixture
def fitted(run, monkeypatch):
    """The table of fits, and the command's last line. Figures would take most of the time, so none is drawn."""
    monkeypatch.setattr("geodelta.cli._laws.LawOutput.draw", lambda *_: None)

    def fitted(file, *flags):
        code, text = run("weight-length", file, "--out", file.parent / "out", *flags)
        assert code == 0, text
        return pd.read_csv(file.parent / "out" / "relationships.csv", keep_default_na=False), text.splitlines()[-1]

    return fitted


@pytest.fixture
def save(tmp_path):
    def save(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "fish.csv", index=False)
        return tmp_path / "fish.csv"

    return save


def test_units_and_length_type_come_from_the_headings(run, save):
    code, text = run("weight-length", save({"Fork length (mm)": LENGTH * 10, "WeightKg": WEIGHT / 1000}))
    assert (code, "W = 0.01 L^3.100" in text, "(fork length)" in text) == (0, True, True)


@pytest.mark.parametrize(
    "columns",
    [
        {"length": LENGTH, "weight": WEIGHT},
        {"tl": LENGTH * 10, "w": WEIGHT},
        {"sl": LENGTH * 8, "fl": LENGTH * 9, "tl": LENGTH * 10, "wght": WEIGHT},
        {"midLengths": LENGTH, "meanWeight": WEIGHT},
        {"length": LENGTH / 2.54, "weight_lb": WEIGHT / 453.59237},
        {"inches": LENGTH / 2.54, "lbs": WEIGHT // 453.59237, "oz": WEIGHT % 453.59237 / 28.349523125},
        {"length": LENGTH * np.tile([1, 10], 20), "length_units": ["cm", "MM"] * 20, "weight": WEIGHT},
        {"length": LENGTH, "n": np.arange(40) * 7 % 5 + 1, "weight": WEIGHT * (np.arange(40) * 7 % 5 + 1)},
    ],
)
def test_usual_headings_and_units_need_no_flags(fitted, save, columns):
    table, last = fitted(save(columns))
    assert table.loc[0, ["a", "b", "flag"]].tolist() == [pytest.approx(0.01), pytest.approx(3.1), ""]
    assert last.startswith("Wrote")


def test_units_that_the_values_do_not_settle_are_doubted_last(run, fitted, save):
    table, last = fitted(save({"tl": LENGTH + 0.3, "w": 0.01 * (LENGTH + 0.3) ** 3.1 / 1000}))
    assert (table.a[0], table.flag[0]) == (pytest.approx(0.01), "doubtful")
    assert last.endswith(
        "--length-unit cm --weight-unit kg if the first is right, or --length-unit mm --weight-unit g."
    )
    assert "Give the units with --length-unit" in run("weight-length", save({"tl": LENGTH, "w_g": WEIGHT * 1e12}))[1]


def test_inches_and_pounds_do_not_pass_for_a_pipefish(fitted, save):
    columns = {"length": LENGTH / 2.54, "weight": WEIGHT / 453.59237}
    table, last = fitted(save(columns))
    assert table.flag[0] == "doubtful" and "--length-unit in --weight-unit lb" in last
    table, _ = fitted(save(columns), "--length-unit", "in", "--weight-unit", "lb")
    assert (table.a[0], table.flag[0]) == (pytest.approx(0.01), "")
    for pipefish in (
        columns | {"species": "Syngnathus typhle"},
        {"tl_cm": columns["length"], "w_g": columns["weight"]},
    ):
        assert fitted(save(pipefish))[0].flag[0] == ""


def test_species_under_any_heading_are_not_pooled_silently(run, fitted, save):
    columns = {"length_cm": LENGTH, "weight_g": WEIGHT * np.tile([1, 0.5], 20)}
    assert '--by "kind"' in run("weight-length", save(columns | {"kind": ["bream", "pike"] * 20}))[1]
    table, _ = fitted(save(columns | {"spname": ["Bream", "pike", "bream", "pike"] * 10}))
    assert table.a.tolist() == pytest.approx([0.01, 0.005])


def test_repeat_captures_get_the_limits_of_their_fish(fitted, save):
    weight = WEIGHT * np.random.default_rng(0).lognormal(0, 0.1, 40)
    once, _ = fitted(save({"length_cm": LENGTH, "weight_g": weight}))
    again, _ = fitted(save({"PIT tag": [*range(40)] * 9, "length_cm": [*LENGTH] * 9, "weight_g": [*weight] * 9}))
    assert (again.b_high - again.b_low)[0] == pytest.approx((once.b_high - once.b_low)[0], rel=0.25)  # not a third


def test_datras_records_of_single_fish(run, fitted, tmp_path):
    lines = ["RecordType,Survey,HaulNo,HaulVal", "HH,BITS,1,V"]
    lines += ["RecordType,HaulNo,SpecCode,LngtCode,LngtClass,CANoAtLngt,IndWgt", "CA,1,126436,1,30,1,-9"]
    for cm in range(10, 30):
        for species, code, lower, width in (
            (126436, "1", cm, 1),
            (126417, "0", 10 * cm, 0.5),
            (126417, ".", 10 * cm, 0.1),
        ):
            lines.append(f"CA,1,{species},{code},{lower},2,{0.01 * (cm + width / 2) ** 3.1}")
    (tmp_path / "exchange.csv").write_text("\n".join(lines))
    table, _ = fitted(tmp_path / "exchange.csv")
    assert table[["SpecCode", "n", "excluded"]].to_numpy().tolist() == [[126417, 80, 0], [126436, 40, 1]]
    assert table[["a", "b"]].to_numpy() == pytest.approx(np.array([[0.01, 3.1]] * 2))
    (tmp_path / "exchange.csv").write_text("\n".join(lines[:2]))
    assert "has no DATRAS CA records" in run("weight-length", tmp_path / "exchange.csv")[1]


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
    assert "5 relationships for 1 species" in run("weight-length", file)[1]
    assert run("weight-length", file, "--published", "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "screened.csv").status.tolist() == ["ok"] * 4 + ["outlier"]


def test_text_among_the_weights_is_located(run, save):
    code, text = run("weight-length", save({"length_cm": [10, 20, 30], "weight_g": ["10", "lost", "270"]}))
    assert (code, "fish.csv: 'weight_g' is not a finite number in row 3 ('lost')" in text) == (1, True)
