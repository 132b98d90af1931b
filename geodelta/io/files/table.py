"""One reader for every kind of table file."""

from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from geodelta._files import PathLike
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.io.files.cells import clean_column, clean_text, typed_columns, without_missing_codes
from geodelta.io.files.delimited import find_delimiter, split
from geodelta.io.files.encoding import to_utf8
from geodelta.io.files.excel import sheet_cells
from geodelta.io.files.layout import distinct_names, named_columns
from geodelta.io.files.limits import check_shape
from geodelta.io.files.options import Options
from geodelta.io.files.stored import read_gis, read_parquet
from geodelta.io.files.unpack import Contents, unpack
from geodelta.tables.frames import as_pandas
from geodelta.tables.table import Table


def read_table(
    path: PathLike,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table from CSV or other text, Excel, Parquet, R or GIS files, compressed or not.

    The options are needed only where a file is ambiguous, and the error then names the one to give. `sheet` chooses
    among the sheets of a workbook, the layers of a GIS file, the objects of an R file or the files in a zip.

    The result is a GeoDataFrame if the file holds geometry. A column is numeric if all its values are numbers or
    missing, and otherwise text. The index, named "row", numbers the rows as a spreadsheet or R does.
    `attrs["source"]` is the file's name, and `attrs["notes"]` says what was skipped or inferred.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tows.csv")
    ...     _ = path.write_text("Spring cruise\\nyear;catch_kg\\n2001;1,5\\n2002;NA\\n")
    ...     read_table(path).to_dict("index")
    {3: {'year': 2001, 'catch_kg': 1.5}, 4: {'year': 2002, 'catch_kg': nan}}
    """
    return TableFile(path, Options(encoding, delimiter, decimal, sheet)).frame


class TableFile:
    """An open file, which is parsed when its table is first wanted. A DataFrame may stand for it, under a `name`."""

    def __init__(self, given: PathLike | pd.DataFrame, options: Options | None = None, name: str = "the table") -> None:
        self.options = options or Options()
        self.contents: Contents | None = None
        given = as_pandas(given)
        if isinstance(given, pd.DataFrame):
            self.frame = given
            self.source: str = given.attrs.get("source", name)
        else:
            self.contents = unpack(given, self.options.sheet)
            self.source = self.contents.source

    @cached_property
    def frame(self) -> pd.DataFrame:
        assert self.contents is not None
        notes = Notes()
        if self.contents.kind in ("text", "xlsx", "xls"):
            table = _from_cells(self.contents, self.options, notes)
        else:
            table = _tidied(_from_typed_file(self.contents, self.options, notes), self.source, notes)
        table.attrs = {"source": self.source, "notes": tuple(notes)}
        return table

    def notes(self) -> Notes:
        return Notes(self.frame.attrs.get("notes", ()))

    def table(self) -> Table:
        """A table of its own for a reader to work on."""
        frame = self.frame.copy(deep=False)
        frame.attrs = {}  # pandas would copy them at every step
        return Table(frame, self.source, self.notes())


def _from_cells(contents: Contents, options: Options, notes: Notes) -> pd.DataFrame:
    source = contents.source
    if contents.kind == "text":
        data = to_utf8(contents.data, options.encoding, source, notes)
        delimiter = options.delimiter or find_delimiter(data)
        cells = split(data, delimiter, source, notes)
        usual = "." if delimiter in ", " or len(cells.names) == 1 else None
    else:
        cells = sheet_cells(contents, options.decimal, notes)
        usual = None
    columns, rows = named_columns(cells, source, notes)
    return typed_columns(columns, rows, decimal=options.decimal, usual=usual, source=source, notes=notes)


def _from_typed_file(contents: Contents, options: Options, notes: Notes) -> pd.DataFrame:
    if contents.kind == "r":
        from geodelta.io.files.r import read_r

        return read_r(contents, options.encoding, notes)
    return read_parquet(contents) if contents.kind == "parquet" else read_gis(contents, options.encoding)


def _tidied(table: pd.DataFrame, source: str, notes: Notes) -> pd.DataFrame:
    """Give a typed table the names, types and row numbers that its CSV would have."""
    check_shape(len(table), len(table.columns), source)
    if table.empty:
        raise InputError(f"{source} has no rows of data. Check the export that made it.")
    table.columns = distinct_names([clean_text(str(name)) for name in table.columns], source, notes)
    table.index = pd.RangeIndex(1, len(table) + 1, name="row")
    for name in table.columns:
        table[name] = _plain(table[name], source, notes)
    return table


def _plain(values: pd.Series, source: str, notes: Notes) -> pd.Series:
    name = str(values.name)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object).infer_objects()
    kind = pd.api.types.infer_dtype(values) if values.dtype.name != "geometry" else "geometry"
    if kind == "string":
        cells = {name: clean_column(pa.array(values.to_numpy(object, na_value=None), pa.string()))}
        rows = values.index.to_numpy()
        try:
            return typed_columns(cells, rows, decimal=None, usual=".", source=source, notes=notes)[name]
        except InputError:  # stored as text, so it can stay text
            return cells[name].to_pandas().set_axis(values.index)
    if kind in ("integer", "floating", "decimal"):
        whole = kind == "integer" and not values.hasnans
        return without_missing_codes(values.astype(np.int64 if whole else float), name, notes)
    return values
