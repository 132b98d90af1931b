"""DATRAS exchange files: small ones worked by hand, and the real samples against a plain tally."""

import csv
import io
import re
import zipfile
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.io import read_datras, read_survey

KEY = {"Quarter": 1, "Country": "DK", "Ship": "26D4", "Gear": "GOV", "StNo": "7", "HaulNo": 1, "Year": 2020}
HAUL = {"HaulDur": 30, "ShootLat": 56.5, "ShootLong": 3.5, "Depth": 50, "HaulVal": "V", "StdSpecRecCode": 1}
HAUL |= {"DataType": "R", "Distance": 4000, "WingSpread": 20, "GroundSpeed": 4, "GearExp": -9}
RECORD = {"SpecCodeType": "W", "SpecCode": 126436, "SpecVal": 1, "Sex": -9, "TotalNo": 2, "CatIdentifier": 1}
RECORD |= {"SubFactor": 1, "CatCatchWgt": 600, "LngtCode": 1, "LngtClass": 30, "HLNoAtLngt": 2}


def blocks(hauls, records):
    hh = [{"RecordType": "HH", **KEY, **HAUL, "HaulNo": number, **haul} for number, haul in enumerate(hauls, 1)]
    return pd.DataFrame(hh), pd.DataFrame([{"RecordType": "HL", **KEY, **RECORD, **record} for record in records])


@pytest.fixture
def read(tmp_path):
    def read(hauls=({},), records=({},), **options):
        (tmp_path / "a.csv").write_text("".join(block.to_csv(index=False) for block in blocks(hauls, records)))
        return read_datras(tmp_path / "a.csv", **options)

    return read


def catches(surveys):
    return surveys["cod"].frame["catch"].tolist()


def test_a_haul_worked_by_hand(read):
    surveys = read([{}, {}], [{"SubFactor": 3, "TotalNo": 6, "CatCatchWgt": 1800}])
    assert surveys["Gadus morhua"].frame[["catch", "effort"]].to_dict("list") == {
        "catch": [1.8, 0],
        "effort": [0.08] * 2,
    }
    assert surveys.lengths.iloc[0].to_dict() == {
        **{"year": 2020, "quarter": 1, "haul": "2020:1:DK:26D4:GOV:7:1", "species": "126436"},
        **{"species_name": "Gadus morhua", "length_cm": 30, "width_cm": 1, "number": 6, "hours": 0.5},
        **{"swept_area_km2": 0.08, "number_per_hour": 12, "number_per_km2": 75},
    }


@pytest.mark.parametrize(("data_type", "share"), [("C", 20 / 60), ("R", 1), ("S", 1), ("P", 1)])
def test_only_data_type_c_is_per_hour(read, data_type, share):
    surveys = read([{"DataType": data_type, "HaulDur": 20, "Distance": 2500}])
    assert (catches(surveys), surveys.lengths["number"].item()) == (
        pytest.approx([0.6 * share]),
        pytest.approx(2 * share),
    )


@pytest.mark.parametrize(
    ("code", "written", "expected"),
    [(".", 301, [30.1, 0.1]), (0, 305, [30.5, 0.5]), (1, 30, [30, 1]), (5, 30, [30, 5])],
)
def test_length_codes(read, code, written, expected):
    lengths = read(records=[{"LngtCode": code, "LngtClass": written}]).lengths
    assert lengths[["length_cm", "width_cm"]].iloc[0].tolist() == expected


def test_where_takes_fields_of_hh_and_passes_over_faults_in_other_hauls(read):
    hauls = [{}, {"HaulDur": 10}, {"Quarter": 3, "HaulNo": 9}, {"Quarter": 3, "HaulNo": 9, "Depth": 70}]
    with pytest.raises(InputError, match="different hauls share"):
        read(hauls)
    assert catches(read(hauls, where={"quarter <": 3})) == [0.6, 0]
    assert catches(read(hauls, where={"quarter": 1, "HaulDur >=": 15})) == [0.6]


def test_a_missing_raising_factor_comes_from_the_total(read):
    assert read(records=[{"SubFactor": -9, "TotalNo": 8}]).lengths["number"].item() == 8


@pytest.mark.parametrize(
    ("second", "kg", "count"),
    [
        ({"LngtClass": 31}, 0.6, 4),  # the category's weight is repeated on each of its lengths
        ({"Sex": "F"}, 0.6, 4),
        ({"CatIdentifier": 2}, 1.2, 4),
        ({"Sex": "F", "CatCatchWgt": 500}, 1.1, 4),
        ({"CatIdentifier": 2, "SubFactor": 2, "CatCatchWgt": 1000}, 1.6, 6),
        ({"CatIdentifier": 2, "CatCatchWgt": -9}, 1.2, 4),
        ({"CatIdentifier": 2, "CatCatchWgt": 0.6}, 1.2, 4),  # kg for grams
        (
            {"CatIdentifier": 2, "SpecVal": 7, "CatCatchWgt": 100, "TotalNo": 9, "LngtClass": -9, "HLNoAtLngt": -9},
            0.7,
            11,
        ),
        ({}, 0.6, 2),  # downloaded twice
    ],
)
def test_the_parts_of_a_catch_add_up(read, second, kg, count):
    assert catches(read(records=[{}, second])) == pytest.approx([kg])
    assert catches(read(records=[{}, second], catch="count")) == [count]


@pytest.mark.parametrize("validity", [0, 4, 5, 9])
def test_a_species_that_was_there_but_has_no_valid_weight_is_not_a_zero(read, validity):
    record = {"HaulNo": 2, "SpecVal": validity, "CatCatchWgt": 600 if validity in (0, 9) else -9}
    surveys = read([{}, {}, {}], [{}, record])
    assert catches(surveys) == [0.6, 0]
    assert len(surveys.lengths) == 1
    assert "Left out 1 length record" in " ".join(surveys.notes)


def test_weights_that_are_all_in_kg_are_not_believed(read):
    with pytest.raises(InputError, match="no 'catch_kg' in any haul"):
        read(records=[{"CatCatchWgt": 0.6}])["cod"]


def test_hauls_that_are_not_valid_are_counted(read):
    faults = [
        {"HaulVal": "I"},
        {"HaulVal": "A"},
        {"StdSpecRecCode": 0},
        {"DataType": -9},
        {"ShootLat": -9},
        {"HaulDur": 0},
    ]
    surveys = read([{"ShootLong": -9}, *faults], [{}, {"HaulNo": 2}])
    assert surveys.hauls["lon"].tolist() == [-9]
    assert "Kept 1 of 7 hauls, leaving out 1 with HaulVal A, 1 with HaulVal I" in " ".join(surveys.notes)


@pytest.mark.parametrize(
    ("haul", "area"),
    [
        ({"Distance": -9}, 4 * 1852 / 2 * 20),
        ({"Distance": 4}, 4 * 1852 / 2 * 20),
        ({"Distance": -9, "GroundSpeed": -9, "HaulDur": 15}, 2000 * 20),
        ({"WingSpread": -9}, 4000 * 20),
        ({"WingSpread": 200}, 4000 * 20),
        ({"Gear": "BT4A", "WingSpread": -9}, 4000 * 4),
        ({"Gear": "BT12", "GearExp": "DB"}, 4000 * 24),
    ],
)
def test_swept_area_where_measurements_are_missing_or_wrong(read, haul, area):
    assert read([{}, {}, haul]).hauls["swept_area_km2"][2] == pytest.approx(area / 1e6)


def warnings(surveys):
    return " ".join(note for note in surveys.notes if note.level == "warning")


def test_a_gear_with_no_wing_spread_has_it_from_its_doors(read):
    small = {"Gear": "TVS", "WingSpread": -9}
    surveys = read([{"DoorSpread": 80}, small | {"DoorSpread": 60}, small | {"DoorSpread": -9}])
    assert surveys["cod"].frame["effort"].tolist() == pytest.approx([0.08, 0.06, 0.06])
    assert not warnings(surveys)


def test_a_gear_with_no_spread_at_all_is_kept_with_a_warning_whose_advice_works(read):
    hauls = [{}, {}, {"Gear": "TVS", "WingSpread": -9}]
    surveys = read(hauls)
    assert surveys["cod"].frame["effort"].tolist() == pytest.approx([0.08] * 3)
    assert re.search("1 of 3 hauls .*'TVS'.*--effort hours.*gear=GOV", warnings(surveys))
    assert not warnings(read(hauls, effort="hours"))
    assert not warnings(read(hauls, where={"gear": "GOV"}))


def test_a_few_hauls_with_no_spread_are_left_out(read):
    surveys = read([{}] * 30 + [{"Gear": "ABD", "WingSpread": -9}])
    assert (len(surveys["cod"]), warnings(surveys)) == (30, "")


def test_a_beam_lends_no_width_to_an_otter_trawl(read):
    surveys = read([{}, {"Gear": "BT4A"}, {"Gear": "BT4A"}, {"Gear": "TVS", "WingSpread": -9}])
    assert surveys.hauls["swept_area_km2"].tolist() == pytest.approx([0.08, 0.016, 0.016, 0.08])


@pytest.mark.parametrize(
    "station", [{}, {"HaulDur": 0, "Distance": 0}, {"HaulDur": 5}, {"HaulDur": -9, "StdSpecRecCode": 3, "DataType": -9}]
)
def test_a_station_with_no_oxygen_is_a_zero_at_the_usual_effort(read, station):
    token = {"HaulNo": 2, "SpecVal": 0} | dict.fromkeys(["TotalNo", "CatCatchWgt", "LngtClass", "HLNoAtLngt"], -9)
    survey = read([{}, {"HaulVal": "N", **station}], [{}, token])["cod"]
    assert survey.frame["catch"].tolist() == [0.6, 0]
    assert survey.frame["effort"].tolist() == pytest.approx([0.08, 0.08])


def test_what_a_station_with_no_oxygen_did_catch_is_kept(read):
    assert catches(read([{}, {"HaulVal": "N"}], [{}, {"HaulNo": 2}])) == [0.6, 0.6]


@pytest.mark.parametrize("part", [{"CatIdentifier": 2}, {"Sex": "F"}])
@pytest.mark.parametrize(("each", "kg"), [(2, 1.2), (1, 0.6)])
def test_the_lengths_tell_equal_weights_from_a_repeated_one(read, part, each, kg):
    fish = {"HLNoAtLngt": each, "TotalNo": each}
    assert catches(read([{}, {}], [fish, fish | part, {"HaulNo": 2}])) == pytest.approx([kg, 0.6])


def test_the_portals_newer_headings(read):
    survey = {"Survey": "G1", "DATRASSurvey": "BITS"}
    old = {"HaulNo": 2, "SpecCodeType": "T", "SpecCode": 164712}
    records = [survey | {"AphiaID": 126436} | record for record in ({}, old)]
    assert catches(read([survey, survey], records, where={"survey": "BITS"})) == [0.6, 0.6]


def test_wing_spread_follows_depth(read):
    hauls = [{"Depth": depth, "WingSpread": 4 + 4 * np.log(depth)} for depth in range(20, 200, 10)]
    area = read([*hauls, {"Depth": 75, "WingSpread": -9}]).hauls["swept_area_km2"].iloc[-1]
    assert area == pytest.approx(0.004 * (4 + 4 * np.log(75)))


def test_with_no_wing_spread_effort_is_time(read):
    survey = read([{"WingSpread": -9}])["cod"]
    assert (survey.effort_unit, survey.frame["effort"].item()) == ("hours", 0.5)


@pytest.mark.parametrize(
    ("hauls", "records", "message"),
    [
        ([{}], [{"Ship": "DANA"}], "no HH record has the HL record's .* in row 4"),
        ([{}, {"HaulNo": 1, "Depth": 60}], [{}], "different hauls share .* in rows 2, 3"),
        ([{"HaulVal": "I"}], [{}], "no haul is valid: 1 with HaulVal I"),
        ([{}], [{}, {"SpecCodeType": "T", "SpecCode": 164712}], "TSN codes and others WoRMS"),
        ([{}], [{}, {}, {"SubFactor": "two"}], r"'SubFactor' is not a finite number in row 6 \('two'\)"),
    ],
)
def test_faults_are_refused(read, hauls, records, message):
    with pytest.raises(InputError, match=message):
        read(hauls, records)


@pytest.mark.parametrize("form", ["spreadsheet", "new names", "two files", "parquet"])
def test_other_forms_give_the_same_lengths(read, tmp_path, form):
    records = [
        {"LngtCode": ".", "LngtClass": 305, "SubFactor": 1.125},
        {"LngtCode": "1"},
        {"LngtCode": "1", "Sex": "F"},
    ]
    expected = read([{}, {}], records).lengths
    hh, hl = blocks([{}, {}], records)
    paths = [tmp_path / "hh.csv", tmp_path / "hl.csv"]
    if form == "parquet":
        hh.to_parquet(paths[0]), hl.astype({"Sex": str}).to_parquet(paths[1])
    elif form == "two files":
        hh.to_csv(paths[0], quoting=csv.QUOTE_NONNUMERIC), hl.drop(columns="RecordType").to_csv(paths[1])
    elif form == "new names":
        names = {
            "RecordType": "RecordHeader",
            "HaulNo": "HaulNumber",
            "Ship": "Platform",
            "HLNoAtLngt": "NumberAtLength",
        }
        paths.pop()
        paths[0].write_text("".join(block.rename(columns=names).to_csv(index=False) for block in (hl, hh)))
    else:
        paths.pop()
        text = "".join(block.to_csv(index=False, sep=";", decimal=",", float_format="%.4f") for block in (hh, hl))
        paths[0].write_text(text.replace("\n", ";;\n"), encoding="utf-16")
    pd.testing.assert_frame_equal(read_datras(*paths).lengths, expected)
    assert len(read_survey(paths[0], catch_table=paths[1] if paths[1:] else None)) == 2


def test_hauls_alone_are_not_enough(tmp_path):
    blocks([{}], [])[0].to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="no DATRAS HL records"):
        read_survey(tmp_path / "a.csv")


def plain_records(path):
    """The valid hauls and their length records as dictionaries, read with the standard library alone."""
    records = defaultdict(list)
    with zipfile.ZipFile(path) as archive, archive.open(archive.namelist()[0]) as file:
        for row in filter(None, csv.reader(io.TextIOWrapper(file, "latin-1"))):
            if row[0] == "RecordType":
                header = row
            elif row[0] != "CA":
                record = dict(zip(header, row, strict=False))
                records[row[0]].append((tuple(record[name] for name in KEY), record))
    hauls = {key: haul for key, haul in records["HH"] if haul["HaulVal"] == "V"}
    return hauls, [(key, record) for key, record in records["HL"] if key in hauls]


@pytest.mark.parametrize(("layout", "valid", "cod"), [(2010, 398, "164712"), (2018, 714, "126436")])
def test_the_real_samples_against_a_plain_tally(reference_data, layout, valid, cod):
    path = reference_data / "raw" / f"datras_exchange_{layout}_layout.zip"
    hauls, records = plain_records(path)
    numbers, cubes, grams = Counter(), 0, {}
    for key, record in records:
        species = record.get("ValidAphiaID") or record["SpecCode"]
        to_haul = float(hauls[key]["HaulDur"]) / 60 if hauls[key]["DataType"] == "C" else 1
        if record["SpecVal"] == "1" and record["LngtCode"] != "-9":
            number = float(record["HLNoAtLngt"]) * float(record["SubFactor"]) * to_haul
            numbers[species] += number
            if species == cod:
                cubes += number * (float(record["LngtClass"]) / (1 if record["LngtCode"] == "1" else 10) + 0.5) ** 3
                grams[key, record["CatCatchWgt"]] = float(record["CatCatchWgt"]) * to_haul
    surveys = read_datras(path)
    kg = surveys["cod"].frame["catch"].sum()
    assert len(surveys["cod"]) == len(hauls) == valid
    assert surveys.lengths.groupby("species")["number"].sum().to_dict() == pytest.approx(dict(+numbers), rel=1e-9)
    assert 1000 * kg / cubes == pytest.approx(0.01, rel=0.1)  # Fulton's condition factor for cod
    assert surveys.hauls["swept_area_km2"].median() == pytest.approx(0.068, rel=0.05)  # 3.5 km by 19 to 20 m
    if layout == 2018:  # where nearly every catch was weighed
        assert kg == pytest.approx(sum(grams.values()) / 1000, rel=0.005)
