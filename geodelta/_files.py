"""Writing files safely: all or nothing, and with users' text kept as text."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from geodelta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LONGEST_STEM = 60  # Windows allows a whole path 260 characters
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it into place only if the block succeeds."""
    target = Path(path)
    # Not tempfile's: on Windows, its folders are for their owner alone, and a file moved out of one stays so.
    folder = target.parent / f".writing-{os.urandom(4).hex()}"
    try:
        folder.mkdir(parents=True)
        scratch = folder / target.name
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Close it if another program has it open, "
            "or choose another place."
        ) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(text: str, path: PathLike) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table atomically, without its index, so that a spreadsheet runs none of its text as a formula."""
    inert = table.rename(columns=_inert)
    for name in inert.select_dtypes(exclude=["number", "bool"]):
        inert[name] = inert[name].map(_inert)
    write_text(inert.to_csv(index=False, lineterminator="\n"), path)


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def file_stem(name: str) -> str:
    """A file name for any text. Different texts get different names, even where case is ignored.

    >>> file_stem("cod")
    'cod'
    >>> file_stem("../Gadus morhua")[:-9]
    'gadus_morhua'
    """
    plain = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:_LONGEST_STEM]
    if plain and plain == name and not _WINDOWS_DEVICES.fullmatch(plain):
        return plain
    return f"{plain or 'name'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def check_folder(folder: Path, tables: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse, before any work, a folder that cannot be made or where a result would replace an input."""
    results = [folder / f"{name}.csv" for name in tables]
    for source in inputs:
        if any(result.exists() and source.exists() and result.samefile(source) for result in results):
            raise InputError(f"The results would overwrite the input {source}. Choose another folder with out (--out).")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another with out (--out)."
        ) from error
