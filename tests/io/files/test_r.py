"""R's odd columns. samples/make.R wrote the files."""

from pathlib import Path

import pandas as pd
import pytest

from geodelta.io import read_table

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(scope="module")
def odd():
    """The file also holds a function, a model's terms and the sequence 1:2e9."""
    return read_table(SAMPLES / "odd.rda")


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("id", [7, 8, 9]),
        ("depth_scaled", [-1, 0, 1]),
        ("named", [-1, 0, 1]),
        ("by_year", [10, 20, 30]),
        ("xy.lon", [3, 4, 5]),
        ("xy.lat", [56, 57, 58]),
        ("wide.2", [4, 5, None]),
        ("words.2", ["d", "e", "f"]),
        ("gear.name", ["GOV", None, "BT"]),
        ("gear.width", [-1, 0, 1]),
        ("single", [1.5, None, 3]),
        ("shot", [pd.Timestamp("2001-12-31 23:30"), pd.Timestamp("2002-01-01 00:30"), None]),
        ("last", [pd.Timestamp("1970-01-01"), None, None]),
        ("series", [4, 5, 6]),
    ],
)
def test_odd_columns_become_plain_ones(odd, column, values):
    assert [None if pd.isna(value) else value for value in odd[column]] == values


def test_columns_with_no_single_value_are_left_out_and_named(odd):
    (note,) = odd.attrs["notes"]
    assert all(repr(name) in note.cause and name not in odd for name in ("lengths", "nested", "bytes"))
    assert note.level != "warning"


def test_the_text_format_and_a_column_that_cbind_repeated():
    expected = {"year": [2001, 2002, 2003], "id": [7, 8, 9], "depth_scaled": [-1, 0, 1]}
    assert read_table(SAMPLES / "text.rds").to_dict("list") == expected
