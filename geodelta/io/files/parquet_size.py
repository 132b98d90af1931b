"""What a Parquet file decodes to. The sizes that it states are those before repeated values are written out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from geodelta.io.files.limits import check_bytes, check_count, check_shape

_BATCH_BYTES = 200_000_000  # the most that is decoded at a time, to be measured
_BATCH_ROWS = 65_536
_DICTIONARIES = {"PLAIN_DICTIONARY", "RLE_DICTIONARY"}
_SHARED_PREFIXES = "DELTA_BYTE_ARRAY"


def check_parquet(data: bytes, source: str) -> None:
    about = parquet.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    check_shape(max(about.num_rows, sum(group.num_rows for group in groups)), about.num_columns, source)
    check_bytes(sum(group.total_byte_size for group in groups), source, unpacked=True)
    chunks = [[group.column(column) for group in groups] for column in range(about.num_columns)]
    check_count(sum(chunk.num_values for column in chunks for chunk in column), "cells", source)
    size = 0
    for column, own in enumerate(chunks):
        for part in _text_sizes(data, about, column, own):
            size += part
            check_bytes(size, source, unpacked=True)


def _text_sizes(data: bytes, about: Any, column: int, chunks: list[Any]) -> Iterator[int]:
    """The bytes in a column of text or binary values, a few rows at a time."""
    leaf = about.schema.column(column)
    encodings = {name for chunk in chunks for name in chunk.encodings}
    if leaf.physical_type == "FIXED_LEN_BYTE_ARRAY":
        yield leaf.length * sum(chunk.num_values for chunk in chunks)
    elif leaf.physical_type != "BYTE_ARRAY":
        return
    elif _SHARED_PREFIXES in encodings:  # no value is longer than its chunk
        longest = max(chunk.total_uncompressed_size for chunk in chunks)
        file = parquet.ParquetFile(pa.BufferReader(data), metadata=about)
        yield from _measured(file, leaf.path, int(np.clip(_BATCH_BYTES // max(longest, 1), 1, _BATCH_ROWS)))
    elif encodings & _DICTIONARIES:
        file = parquet.ParquetFile(pa.BufferReader(data), metadata=about, read_dictionary=[column])
        yield from _measured(file, leaf.path, _BATCH_ROWS)
    else:
        yield sum(chunk.total_uncompressed_size for chunk in chunks)


def _measured(file: parquet.ParquetFile, path: str, rows: int) -> Iterator[int]:
    for group in range(file.num_row_groups):  # each has its own dictionary
        for batch in file.iter_batches(rows, row_groups=[group], columns=[path], use_threads=False):
            yield sum(map(_decoded_bytes, batch.columns))


def _decoded_bytes(values: pa.Array) -> int:
    if isinstance(values, pa.ExtensionArray):
        return _decoded_bytes(values.storage)
    if isinstance(values, pa.StructArray):
        return sum(map(_decoded_bytes, values.flatten()))
    if pa.types.is_nested(values.type):
        return _decoded_bytes(values.values)
    if isinstance(values, pa.DictionaryArray):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    return values.nbytes
