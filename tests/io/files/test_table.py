"""Text tables, however they were saved, give the clean file's result or an error that names the cause."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.io import read_table

CLEAN = "year,lon,catch_kg,port\n2001,-3.5,1234.5,Tromsø\n2002,4.25,0,Skagen\n2003,5.75,,Hull\n"
EXPECTED = pd.DataFrame(
    {
        "year": [2001, 2002, 2003],
        "lon": [-3.5, 4.25, 5.75],
        "catch_kg": [1234.5, 0, np.nan],
        "port": ["Tromsø", "Skagen", "Hull"],
    }
)
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "tows.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


SAVED_AS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\u202f234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "typographic minus": CLEAN.replace("-", "−"),
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",Hull", ', "Hull"'),
    "title": "Spring cruise, all tows\n\n" + CLEAN,
    "title in cells": "Spring cruise,,,\nYear:,2020,,\n,,,\n" + CLEAN,
    "group names": "When and where,When and where,Catch,Catch\n" + CLEAN,
    "comments": "# made by: a,b,c,d\n" + CLEAN.replace("2002,", "# gear changed\n2002,"),
    "commented header": "# " + CLEAN,
    "units row": f"{HEADER}\n,deg,kg,\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "delimiter ends the data rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "totals and footnote": CLEAN + "Total,,1234.5,\n\nSource: the cruise report\n",
    "joined files": CLEAN.replace("2002,", f"{HEADER}\n2002,"),
    **{f"missing as {mark}": CLEAN.replace(",,", f",{mark},") for mark in ("NA", "n/a", "#N/A", ".", "-", "-9999")},
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_gives_the_same_table(read, content):
    pd.testing.assert_frame_equal(read(content).reset_index(drop=True), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        (BODY, "no row of column names above row 1"),
        (CLEAN.replace("4.25", "4,25"), "row 3 has 5 cells where the header has 4"),
        (CLEAN + "2004,6.5,1,234,\n", "row 5 has 5 cells"),
        (CLEAN + "2004,6.", "row 5 has 2 cells"),
        (CLEAN.replace("Skagen", '"Skagen'), "row 3: a quotation mark"),
        (CLEAN.replace("Hull\n", '"Hull'), "row 4: a quotation mark"),
        ("year;n\n2001;7\n2002;1.234\n", r"column 'n', row 3: '1.234' can mean 1.234 or 1234.*--decimal"),
        ('year,n\n2001,"1,234"\n', "can mean 1.234 or 1234"),
        ('a,b,n\n0.5,"0,5",1.234\n', "can mean 1.234 or 1234"),
        (f"{HEADER}\n,deg,t,\n{BODY}", "unit 't' for column 'catch_kg'"),
        (CLEAN.replace("Tromsø", "Кола").encode("cp1251"), "row 2.*'Кола' in cp1251.*--encoding"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ('{"type": "FeatureCollection"}', "holds JSON"),
        (bytes(range(256)) * 4, "not a table"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"tows.csv.*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("year;n\n2002;1.234\n", decimal=",")["n"].item() == 1234
    assert read("year;n\n2002;1.234\n", decimal=".")["n"].item() == 1.234
    assert read("n,port\n1,Кола\n".encode("cp1251"), encoding="cp1251")["port"].item() == "Кола"
    assert read("a:b\n1:2\n", delimiter=":")["b"].item() == 2


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"delimiter": ";;"}, {"encoding": "klingon"}, {"encoding": "hex"}]
)
def test_impossible_options_are_refused(read, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(CLEAN, **options)


def test_other_columns_settle_the_decimal_mark(read):
    assert read("kg;n\n0,5;1.234\n")["n"].item() == 1234
    assert read("kg;n\n0.5;1.234\n")["n"].item() == 1.234
    assert read("size\n1,5\n2\n")["size"].tolist() == [1.5, 2]


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    table = read('Title\n\nyear,note\n2001,"two\nlines"\n\n2002,b\n')
    assert table.index.tolist() == [4, 6]
    assert table.attrs["source"] == "tows.csv"


def test_whatever_is_skipped_or_inferred_is_noted(read):
    notes = " ".join(read(("Title\n" + CLEAN.replace(",,", ",-,") + "Total,,1,\n").encode("cp1252")).attrs["notes"])
    for finding in ("cp1252", "'Tromsø'", "header in row 2", "totals (row 6", "'-' was read as missing, not as zero"):
        assert finding in notes
    assert read(CLEAN).attrs["notes"] == ()


def test_a_column_with_a_stray_word_stays_text_in_which_only_that_word_is_not_a_number(read):
    assert read("a;kg\n1;1,5\n2;trace\n3;2,5\n")["kg"].tolist() == ["1.5", "trace", "2.5"]


def test_a_column_with_both_decimal_marks_is_left_as_written(read):
    assert read("a;kg\n1;1,5\n2;2,5\n3;3.5\n4;1.200\n")["kg"].tolist() == ["1,5", "2,5", "3.5", "1.200"]


def test_codes_are_not_mangled_into_numbers(read):
    table = read("n,rectangle,id,LngtCode\n1,44E8,90071992547409931,.\n2,44E9,,1\n3,45E9,90071992547409932,1\n")
    assert table.loc[2].tolist() == [1, "44E8", "90071992547409931", "."]


def test_true_and_false_are_not_left_as_text(read):
    assert read("n,pelagic\n1,TRUE\n2,False\n")["pelagic"].tolist() == [True, False]


def test_a_real_value_of_minus_999_is_kept(read):
    assert read("x_km,y\n-999,1\n-998,2\n")["x_km"].tolist() == [-999, -998]


def test_a_row_of_units_joins_the_names(read):
    assert list(read("catch,area,lat\n(t),ha,deg\n1,2,3\n4,5,6\n")) == ["catch (t)", "area (ha)", "lat"]


@pytest.mark.parametrize("rows", [2, 50, 5000])
def test_a_row_of_units_changes_no_number(read, rows):
    """Before pyarrow 24, if_else garbled text that had lost its first row (apache/arrow 41479)."""
    catches = [7, 500] * (rows // 2)
    table = read("year,catch\n,kg\n" + "".join(f"2001,{catch}\n" for catch in catches))
    assert table["catch (kg)"].tolist() == catches


@pytest.mark.parametrize("header", ["site,2001,2002,2003", "year,21740,10110,471"])
def test_names_may_be_numbers(read, header):
    assert list(read(f"{header}\n1,5,0,2\n2,3,1,0\n")) == header.split(",")


def test_a_table_of_text_alone_has_a_header(read):
    assert read("Taxa\nspecies,taxon\ncod,Gadiformes\ndab,Flatfish\n")["species"].tolist() == ["cod", "dab"]


def test_no_repeated_name_is_taken_for_the_other(read):
    assert list(read("year,kg,kg\n2001,1,2\n")) == ["year", "kg_column_2", "kg_column_3"]


@pytest.mark.parametrize(
    "text", ['"year" "kg"\n"1" 2001 2.5\n"2" 2002 3\n', '"","year","kg"\n"1",2001,2.5\n"2",2002,3\n']
)
def test_row_names_from_r_do_not_shift_the_columns(read, text):
    assert read(text)[["year", "kg"]].to_numpy().tolist() == [[2001, 2.5], [2002, 3]]


def test_rows_may_leave_off_a_last_column_of_remarks(read):
    assert read("year,kg,remark\n2001,1\n2002,2,torn net\n")["kg"].tolist() == [1, 2]


def test_enough_text_shows_its_code_page(read):
    names = [
        "треска атлантическая",
        "пикша северная",
        "камбала морская",
        "окунь золотистый",
        "зубатка полосатая",
        "сельдь",
    ]
    text = "n,species\n" + "".join(f"{n},{name}\n" for n, name in enumerate(names))
    assert read(text.encode("cp1251"))["species"].tolist() == names


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_survive_random_dialects(read, seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 30)
    table = pd.DataFrame(
        {
            "year": random.integers(1980, 2020, size),
            "note": random.choice(["a, b", "c; d", 'the "Dana"', "é ü", "plain"], size),
            "kg": random.lognormal(0, 4, size),
            "lon": random.uniform(-180, 180, size).round(random.integers(1, 6)),
        }
    )[random.permutation(["year", "note", "kg", "lon"])]
    buffer = io.StringIO()
    buffer.write(random.choice(["", "Cruise report\n\n"]))
    quoting = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL][random.integers(2)]
    table.to_csv(
        buffer, index=False, sep=str(random.choice([*",;\t"])), decimal=str(random.choice([*".,"])), quoting=quoting
    )
    result = read(buffer.getvalue().encode(random.choice(["utf-8", "utf-16", "cp1252"])))
    pd.testing.assert_frame_equal(result.reset_index(drop=True), table, check_exact=True, check_column_type=False)
