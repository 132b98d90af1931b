"""Small R and Parquet files that unpack past the limits are refused before they are unpacked."""

import struct
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from geodelta.io import read_table

LONG = "x" * 50_000
ROWS = 100_000  # of LONG, 5 GB
END = struct.pack(">i", 254)


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def string(word):
    return ints(0x40009, len(word)) + word.encode()


def strings(*words):
    return ints(16, len(words)) + b"".join(map(string, words))


def attributes(**values):
    return b"".join(ints(0x402, 1) + string(key.replace("_", ".")) + value for key, value in values.items()) + END


def compact(kind, state, about=END):
    return ints(238, 2, 1) + string(kind) + END + state + about


def sequence(length, about=END):
    return compact("compact_intseq", ints(14, 3) + struct.pack(">3d", length, 1, 1), about)


def frame(rows, *columns):
    names = strings(*(f"c{at}" for at in range(len(columns))))
    about = attributes(names=names, row_names=ints(13, 2, -(2**31), -rows), **{"class": strings("data.frame")})
    return ints(0x313, len(columns)) + b"".join(columns) + about


def r_files():
    factor = attributes(levels=strings(LONG), **{"class": strings("factor")})
    return {
        "rows": frame(2 * 10**9, sequence(2 * 10**9)),
        "cells": frame(10**7, *[sequence(10**7)] * 100),
        "nested": frame(10**7, *[frame(10**7, *[sequence(10**7)] * 9)] * 9),
        "understated": frame(3, sequence(2 * 10**9)),
        "as_character": frame(10**9, compact("deferred_string", ints(2) + sequence(10**9) + ints(13, 1, 0))),
        "matrix": frame(10**6, sequence(10**9, attributes(dim=ints(13, 2, 10**6, 1000)))),
        "factor": frame(ROWS, ints(0x30D, ROWS) + ints(1) * ROWS + factor),
        "list": ints(19, 6 * 10**6) + END * 6 * 10**6,
    }


def write_parquet_files(folder):
    notes = pa.DictionaryArray.from_arrays(np.zeros(ROWS, "i4"), [LONG])
    columns = {
        "dictionary": notes,
        "in_list": pa.ListArray.from_arrays([0, ROWS], notes),
        "in_struct": pa.StructArray.from_arrays([notes], ["text"]),
    }
    for name, column in columns.items():
        parquet.write_table(pa.table({"a.b": column}), folder / name, store_schema=False, write_statistics=False)
    parquet.write_table(pa.table({"note": notes}), folder / "category", write_statistics=False)
    repeated = pa.table({"note": pa.chunked_array([pa.array([LONG] * 100)] * 250)})
    parquet.write_table(repeated, folder / "prefixes", use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY")


@pytest.mark.skipif(sys.platform != "linux", reason="caps and measures memory as Linux does")
def test_small_files_that_unpack_past_the_limits(tmp_path):
    for name, body in r_files().items():
        (tmp_path / name).write_bytes(b"X\n" + ints(2, 0x40300, 0x20300) + body)
    write_parquet_files(tmp_path)
    code = """
import pathlib, re, resource, geodelta as gd
resource.setrlimit(resource.RLIMIT_DATA, (3 * 10**9,) * 2)
for path in pathlib.Path().iterdir():
    try:
        gd.io.read_table(path)
    except gd.InputError as error:
        print(path if "more than the limit" in str(error) else error)
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True, timeout=120)
    *refused, kilobytes = output.splitlines()
    assert sorted(refused) == sorted(path.name for path in tmp_path.iterdir())
    assert int(kilobytes) < 1e6


@pytest.mark.parametrize("options", [{}, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}])
def test_measuring_leaves_an_ordinary_parquet_file_readable(tmp_path, options):
    columns = {"port": ["Hull", None, "Bergen"], "tags": [["a"], None, ["b", "c"]], "gear": [{"name": "GOV"}] * 3}
    notes = pa.array([[("wind", "calm")], [], None], pa.map_(pa.string(), pa.string()))
    parquet.write_table(pa.table(columns | {"notes": notes}), tmp_path / "a.parquet", row_group_size=2, **options)
    assert read_table(tmp_path / "a.parquet")["port"].fillna("").tolist() == ["Hull", "", "Bergen"]
