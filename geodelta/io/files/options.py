"""The options that settle what a file leaves open."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import PurePosixPath

from geodelta._text import listed, spelled
from geodelta.errors import InputError

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DOCUMENTATION = re.compile(r"read.?me|metadata|notes$|licen[sc]e|citation|disclaimer|references", re.IGNORECASE)


@dataclass
class Options:
    """How to read a file. None means: find it from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_WORDS.get(self.delimiter.lower(), self.delimiter)
            if len(self.delimiter) != 1 or not self.delimiter.isascii() or self.delimiter in '"\r\n':
                raise InputError(f"The delimiter {self.delimiter!r} must be one character, 'tab' or 'space'.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark {self.decimal!r} must be '.' or ','.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except LookupError:
                raise InputError(
                    f"The encoding {self.encoding!r} is unknown. Usual ones are utf-8, cp1252, cp1251 and cp932."
                ) from None


FILE_OPTIONS = tuple(field.name for field in fields(Options))


def choose_table(names: Sequence[str], wanted: str | None, source: str) -> str:
    """The table asked for, or the only one in a file that is not its documentation."""
    if not names:
        raise InputError(f"{source} holds no table. Check that it is the right file, and export it again.")
    if wanted is None:
        found = [name for name in names if not _DOCUMENTATION.match(PurePosixPath(name).stem)] or list(names)
        problem = "holds several tables"
    else:
        key = str(wanted).strip().casefold()
        found = [name for name in names if name == wanted] or [name for name in names if key in _spellings(name)]
        problem = f"has no single table named {wanted!r}; it holds"
    if len(found) != 1:
        raise InputError(f"{source} {problem}: {listed(names, 20)}. Choose one, as in {spelled('sheet', names[0])}.")
    return found[0]


def _spellings(name: str) -> tuple[str, ...]:
    path = PurePosixPath(name.strip().casefold())
    return str(path), path.name, path.stem
