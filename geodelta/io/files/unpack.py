"""From a path to the bytes of one table, whether it is plain, compressed or in a zip."""

import bz2
import gzip
import io
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from geodelta._files import PathLike
from geodelta.errors import InputError
from geodelta.io.files.limits import check_bytes
from geodelta.io.files.options import choose_table

Kind = Literal["text", "xlsx", "xls", "parquet", "r", "gis"]

_GIS_SUFFIXES = {".gpkg", ".shp", ".dbf", ".geojson", ".json", ".fgb", ".gml", ".kml", ".gpx", ".sqlite", ".mif"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".tab", ".gz", ".xlsx", ".xls", ".parquet", ".rda", ".rdata", ".rds"}
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_SIGNATURES: dict[Kind, tuple[bytes, ...]] = {
    "xls": (b"\xd0\xcf\x11\xe0",),
    "parquet": (b"PAR1\x15",),
    "r": (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n1", b"A\n3\n2"),
    "gis": (b"SQLite format 3", b"!table"),
}
_CHUNK = 1 << 25  # bytes unpacked at a time, so that a file past the limit is never held whole


@dataclass(frozen=True)
class Contents:
    """One table's bytes. GIS files are read from `path` instead, at `member` if it is a zip."""

    kind: Kind
    data: bytes
    source: str
    path: Path
    member: str | None = None
    sheet: str | None = None  # the choice of table that is still to be made


def unpack(path: PathLike, sheet: str | None = None) -> Contents:
    """Open a file, and tell its kind from what it holds rather than from its name wherever that is possible."""
    file = _existing(path)
    contents = Contents("gis", b"", file.name, file, sheet=sheet)
    if file.is_dir():
        return contents
    with _opening(file):
        check_bytes(file.stat().st_size, file.name)
        return _identify(replace(contents, data=file.read_bytes()), file.name)


def _existing(path: PathLike) -> Path:
    if "://" in str(path):
        raise InputError(f"{path} is a web address. Download the file, and give its path.")
    file = Path(path).expanduser()
    with _opening(file):
        if not file.exists():
            raise InputError(f"There is no file {file}. Check the name, and the folder ({file.absolute().parent}).")
        if file.is_dir() and file.suffix.lower() != ".gdb":
            raise InputError(f"{file} is a folder. Give the path of one file in it.")
    return file


@contextmanager
def _opening(file: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(f"Cannot open {file}: permission denied. Close it if another program has it open.") from error
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise damaged(file.name, error) from error


def damaged(source: str, error: Exception) -> InputError:
    """The error for a file that its format's own library cannot read."""
    reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
    return InputError(
        f"Cannot read {source} ({reason}). It may be cut short, damaged or locked with a password. "
        "Download or export it again, as CSV if you can."
    )


def _identify(contents: Contents, name: str) -> Contents:
    data = _decompressed(contents.data, contents.source)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_zip(replace(contents, data=data))
    kind: Kind = "gis" if PurePosixPath(name.lower()).suffix in _GIS_SUFFIXES else "text"
    kind = next((known for known, starts in _SIGNATURES.items() if data.startswith(starts)), kind)
    return replace(contents, kind=kind, data=data)


def _decompressed(data: bytes, source: str) -> bytes:
    opener = next((opener for start, opener in _DECOMPRESSORS.items() if data.startswith(start)), None)
    if opener is None:
        return data
    with opener(io.BytesIO(data)) as stream:
        first = stream.read(_CHUNK)
        size = len(first)
        while chunk := stream.read(_CHUNK):  # measure a large file before holding it
            size += len(chunk)
            check_bytes(size, source, unpacked=True)
        check_bytes(size, source, unpacked=True)
        if size == len(first):
            return first
        stream.seek(0)
        whole = io.BytesIO()
        shutil.copyfileobj(stream, whole)  # read() would hold the pieces and the whole at once
        return whole.getvalue()


def _from_zip(contents: Contents) -> Contents:
    source = contents.source
    with zipfile.ZipFile(io.BytesIO(contents.data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), source, unpacked=True)
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return replace(contents, kind="xlsx")
        if "content.xml" in names or "xl/workbook.bin" in names:
            raise InputError(f"{source} is a kind of spreadsheet that cannot be read. Save it as .xlsx or CSV.")
        if contents.member is not None:
            raise InputError(f"{source} is a zip inside a zip. Unzip the outer one first.")
        tables = _tables(names)
        several = len(tables) > 1
        member = choose_table(tables, contents.sheet if several else None, source)
        data = archive.read(member)
    inner = replace(contents, data=data, member=member, sheet=None if several else contents.sheet)
    return _identify(replace(inner, source=f"{source} ({member})") if several else inner, member)


def _tables(names: list[str]) -> list[str]:
    """The members that can be tables: not folders, the hidden files of macOS, or the companions of a shapefile."""
    paths = {name: PurePosixPath(name.lower()) for name in names if not name.endswith("/")}
    paths = {name: path for name, path in paths.items() if not path.name.startswith((".", "~$"))}
    shapes = {path.with_suffix(".dbf") for path in paths.values() if path.suffix == ".shp"}
    known = _TABLE_SUFFIXES | _GIS_SUFFIXES
    return [name for name, path in paths.items() if path.suffix in known and path not in shapes] or list(paths)
