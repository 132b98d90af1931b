"""Categories from files: one table, hauls with catches, several species, and agencies' formats."""

import pandas as pd
import pytest

import geodelta as gd

HAULS = pd.DataFrame({"haul": [1, 2, 3, 4], "year": 2020, "lon": [3, 3.5, 4, 4.5], "lat": 56.0, "area_km2": 0.05})
RECORDS = pd.DataFrame(
    [
        (1, "cod", "F", 1, 4, 0.8),
        (1, "cod", "M", 1, 2, 0.5),
        (1, "cod", "F", 2, 3, 2.1),
        (2, "cod", "M", 2, 7, 5.0),
        (2, "dab", "F", 5, 9, 1.2),
        (3, "dab", "F", 4, 1, 0.1),
    ],
    columns=["haul", "species", "sex", "age", "number", "weight_kg"],
)
COD = {1: [6, 0, 0, 0], 2: [3, 7, 0, 0]}


@pytest.fixture
def read(tmp_path):
    def read(table, records=None, **options):
        table.to_csv(tmp_path / "a.csv", index=False)
        if records is not None:
            records.to_csv(tmp_path / "b.csv", index=False)
            options["catch_table"] = tmp_path / "b.csv"
        return gd.read_survey(tmp_path / "a.csv", **{"category": "age"} | options).catches.to_dict("list")

    return read


def test_one_species_at_age_has_every_haul(read):
    cod = RECORDS[RECORDS["species"] == "cod"]
    assert read(HAULS, RECORDS, species="cod") == COD
    assert read(HAULS, cod.drop(columns="species")) == COD
    assert read(HAULS.merge(RECORDS, how="left"), species="cod") == COD
    assert read(HAULS.merge(cod, how="left").assign(species="cod"), species="cod") == COD
    assert read(HAULS.merge(cod.drop(columns="species"), how="left").rename(columns={"haul": "id"}), haul="id") == COD
    assert read(HAULS, RECORDS, species="cod", catch="weight_kg") == {1: [1.3, 0, 0, 0], 2: [2.1, 5, 0, 0]}


def test_a_condition_on_records_keeps_their_hauls_as_zeros(read):
    females = {1: [4, 0, 0, 0], 2: [3, 0, 0, 0]}
    assert read(HAULS, RECORDS, species="cod", where={"sex": "F"}) == females
    assert read(HAULS.merge(RECORDS[:4].drop(columns="species"), how="left"), where={"sex": "F"}) == females
    assert read(HAULS, RECORDS, species="cod", where={"haul >": 1}, plus_group=3) == {2: [7, 0, 0], "3+": [0, 0, 0]}


def test_species_are_categories(read):
    both = {"cod": [3.4, 5, 0, 0], "dab": [0, 1.2, 0.1, 0]}
    assert read(HAULS, RECORDS, category="species") == {name: pytest.approx(each) for name, each in both.items()}
    assert list(read(HAULS.merge(RECORDS, how="left"), category="species", species=["dab", "cod"])) == ["dab", "cod"]


def test_a_column_for_each_age(read):
    wide = HAULS.assign(Age_1=COD[1], Age_2=COD[2], species="cod")
    assert read(wide, category="age_*") == COD
    two = pd.concat([wide, wide.assign(species="dab", Age_1=1)])
    assert read(two, category="age_*", where={"species": "cod"}) == COD
    with pytest.raises(gd.InputError, match="Keep one species with where"):
        read(two, category="age_*", species="cod")


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (RECORDS.assign(age=RECORDS["age"].mask(RECORDS.index == 3)), {}, r"a catch has no 'age' in row 5\b"),
        (RECORDS.drop(columns="age"), {}, "no column 'age'"),
        (RECORDS, {"category": "species", "species": ["cod", "COD"]}, "are one species"),
        (RECORDS, {"species": None}, "species"),
    ],
)
def test_records_that_cannot_be_split_are_refused(read, records, options, message):
    with pytest.raises(gd.InputError, match=message):
        read(HAULS, records, **{"species": "cod"} | options)


def test_a_weight_that_is_repeated_for_each_length_is_refused(read):
    records = HAULS[["haul"]].merge(pd.DataFrame({"length": [10, 20, 30]}), how="cross")
    with pytest.raises(gd.InputError, match="total that is repeated"):
        read(HAULS, records.assign(species="cod", weight_kg=1.5 * records["haul"]), category="length")


def test_exchange_data_give_their_own_numbers_at_length(reference_data):
    path = reference_data / "raw" / "datras_exchange_2018_layout.zip"
    surveys = gd.io.read_datras(path, category="length", class_width=5)
    survey = surveys["herring"]
    lengths = surveys.lengths[surveys.lengths["species"] == "126417"]
    expected = lengths.groupby(lengths["length_cm"] // 5 * 5)["number"].sum()
    assert survey.catches.sum().to_dict() == pytest.approx(expected.to_dict())
    assert len(survey) == len(surveys.hauls)


def test_a_study_refuses_categories(tmp_path):
    ecosystem = {"hauls": HAULS, "catch": RECORDS, "survey_options": {"category": "age"}}
    with pytest.raises(gd.InputError, match="takes no category"):
        gd.run_study({"ecosystems": {"sea": ecosystem}}, out=tmp_path / "study")
