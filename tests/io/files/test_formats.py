"""Archives, workbooks, Parquet, R and GIS files, and the limits on their size."""

import bz2
import datetime
import gzip
import lzma
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

from geodelta.errors import InputError
from geodelta.io import read_domain, read_table
from geodelta.io.files import limits as _limits

SAMPLES = Path(__file__).parent / "samples"
TABLE = pd.DataFrame({"year": [2001, 2002, 2003], "catch_kg": [1.234, 0, np.nan], "port": ["Tromsø", "Hull", "Hull"]})
CSV = TABLE.to_csv(index=False).encode()
POINTS = geopandas.GeoDataFrame(TABLE, geometry=geopandas.points_from_xy([3, 4, 5], [56, 57, 58]), crs=4326)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def zipped_shapefile(path):
    POINTS.to_file(path.with_suffix(""))
    zipped(path, {part.name: part.read_bytes() for part in path.parent.iterdir()})


WRITERS = {
    "csv.gz": lambda path: path.write_bytes(gzip.compress(CSV)),
    "csv.bz2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "csv.xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "zip": lambda path: zipped(path, {"a/tows.csv": CSV, "__MACOSX/a/._tows.csv": b"\0", "ReadMe.txt": b"Hello"}),
    "xlsx": lambda path: TABLE.to_excel(path, index=False),
    "parquet": lambda path: TABLE.astype({"port": "category", "year": "Int16"}).to_parquet(path),
    "rds": lambda path: rdata.write_rds(path, TABLE.astype({"port": object, "year": "int32"})),
    "rda": lambda path: rdata.write_rda(path, {"tows": TABLE.astype({"port": object, "year": "int32"})}),
    "geoparquet": POINTS.to_parquet,
    **dict.fromkeys(["gpkg", "geojson", "shp"], POINTS.to_file),
    "shp.zip": zipped_shapefile,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    path = tmp_path / "Tøws (copy)" / f"tows.{request.param}"
    path.parent.mkdir()
    WRITERS[request.param](path)
    return path


def test_every_format_gives_the_same_table(saved):
    table = read_table(saved)
    pd.testing.assert_frame_equal(pd.DataFrame(table[list(TABLE)]).reset_index(drop=True), TABLE)
    if "geometry" in table:
        assert table.crs.equals(4326, ignore_axis_order=True)
        assert table.geometry.y.tolist() == [56, 57, 58]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_file_cut_short_is_named(saved):
    saved.write_bytes(saved.read_bytes()[: saved.stat().st_size // 2])
    with pytest.raises(InputError, match=r"Cannot read tows\."):
        read_table(saved)


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 50), ("MAX_ROWS", 2), ("MAX_COLUMNS", 1), ("MAX_CELLS", 5)])
def test_every_format_has_every_limit(saved, monkeypatch, limit, value):
    monkeypatch.setattr(_limits, limit, value)
    with pytest.raises(InputError, match="more than the limit"):
        read_table(saved)


@pytest.mark.parametrize("name", ["big.csv.gz", "big.zip"])
def test_the_limit_holds_for_the_unpacked_size(tmp_path, monkeypatch, name):
    path, content = tmp_path / name, CSV * 10_000
    zipped(path, {"big.csv": content}) if name.endswith("zip") else path.write_bytes(gzip.compress(content))
    monkeypatch.setattr(_limits, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_table(path)


def test_content_counts_for_more_than_the_extension(tmp_path):
    TABLE.to_excel(tmp_path / "a.xlsx", index=False)
    (tmp_path / "b.xls").write_bytes(CSV)
    assert read_table((tmp_path / "a.xlsx").rename(tmp_path / "a.csv")).equals(read_table(tmp_path / "b.xls"))


def test_one_of_several_tables_must_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        TABLE.to_excel(book, sheet_name="Spring", index=False)
        TABLE[:1].to_excel(book, sheet_name="Autumn", index=False)
    zipped(tmp_path / "both.zip", {"Spring.csv": CSV, "Autumn.csv": TABLE[:1].to_csv()})
    POINTS.to_file(tmp_path / "layers.gpkg", layer="Spring")
    POINTS[:1].to_file(tmp_path / "layers.gpkg", layer="Autumn")
    for name in ("book.xlsx", "both.zip", "layers.gpkg"):
        with pytest.raises(InputError, match=r"several tables: 'Spring.*'Autumn.*--sheet"):
            read_table(tmp_path / name)
        with pytest.raises(InputError, match="no single table named 'Winter'"):
            read_table(tmp_path / name, sheet="Winter")
        assert len(read_table(tmp_path / name, sheet="autumn")) == 1


def test_a_sheet_may_start_anywhere_and_keep_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.create_sheet("Empty")
    book.active["B2"] = "Spring cruise"
    for row, values in enumerate([("date", "kg"), (datetime.date(2001, 3, 4), "2.5"), ("2002-03-04", 1.234)], 4):
        book.active.cell(row, 2, values[0]), book.active.cell(row, 3, values[1])
    book.save(tmp_path / "a.xlsx")
    expected = {5: {"date": "2001-03-04", "kg": 2.5}, 6: {"date": "2002-03-04", "kg": 1.234}}
    assert read_table(tmp_path / "a.xlsx").to_dict("index") == expected
    assert read_table(tmp_path / "a.xlsx", decimal=".").to_dict("index") == expected


@pytest.mark.parametrize("decimal", [None, ",", "."])
def test_old_excel_files_and_their_numbers_under_any_decimal_mark(decimal):
    table = read_table(SAMPLES / "tows.xls", decimal=decimal)
    assert table.loc[4].tolist() == ["2001-03-04", 1.234, "Dana"]


def test_dates_factors_and_encodings_as_r_wrote_them():
    table = read_table(SAMPLES / "tows.rds")
    first = [pd.Timestamp("2001-12-31"), pd.Timestamp("2001-12-31 23:30"), "Dana", "Tromsø", 1, 0, True]
    assert table.loc[1].tolist() == first
    assert table.loc[2, "port"] == "Мурманск"
    assert table.isna().sum().tolist() == [1] * 7


def test_sf_objects_and_matrices_in_lists_as_r_wrote_them():
    path = SAMPLES / "several.rda"
    assert read_table(path, sheet="grid").to_dict("list") == {"Lon": [3, 4], "Lat": [56, 57]}
    assert read_table(path, sheet="points").geometry.y.tolist() == [56, 57]
    assert read_domain(path, sheet="cells").frame["area"].tolist() == pytest.approx([4, 4], rel=2e-3)


@pytest.mark.parametrize(
    ("path", "message"),
    [("absent.csv", "no file"), (".", "is a folder"), ("https://example.invalid/a.csv", "web address")],
)
def test_paths_that_are_not_files(path, message):
    with pytest.raises(InputError, match=message):
        read_table(path)


def test_a_plain_csv_loads_no_heavy_library(tmp_path):
    (tmp_path / "a.csv").write_text("year,lon,lat,cpue_kg_km2\n2001,3,56,0\n2001,4,57,2\n")
    heavy = "{'geopandas', 'shapely', 'openpyxl', 'rdata', 'xarray', 'charset_normalizer', 'scipy', 'jax', 'pooch'}"
    code = f"import sys, geodelta; geodelta.read_survey('a.csv'); print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "[]"
