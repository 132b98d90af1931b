"""R's serialised objects, parsed within the limits. Vectors stay as the file holds them until they are wanted."""

import io
import re
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from rdata import parser
from rdata.parser import RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from geodelta.io.files.limits import check_count

_HEADER = re.compile(rb"(?:RD[XA]\d\n)?([XA])\r?\n")
_STRING_START = struct.Struct(">ii")  # flags, length
_STRING_TYPE = RObjectType.CHAR.value
_SPECIAL_VALUES = (250, 252)  # the base namespace and the unbound value, which rdata does not know
_string_info = lru_cache(parse_r_object_info)


def parse(data: bytes, source: str) -> parser.RData:
    header = _HEADER.match(data)
    if header is None:
        raise ValueError("unknown file format")
    if header[1] == b"X":
        return _Binary(data, header.end(), source).parse_all()
    return _Text(data[header.end() :], source).parse_all()


def pairs(pairlist: RObject | None) -> Iterator[tuple[RObject | None, RObject]]:
    """The name, if any, and the value of each entry of a pairlist."""
    while pairlist is not None and pairlist.info.type is RObjectType.LIST:
        symbol = pairlist.tag and (pairlist.tag.referenced_object or pairlist.tag)
        value, pairlist = pairlist.value
        yield symbol and symbol.value, value


def attribute(item: RObject, name: str) -> RObject | None:
    return next((value for key, value in pairs(item.attributes) if key and key.value == name.encode()), None)


def _sequence(kind: RObjectType, state: RObject) -> tuple[parser.RObjectInfo, range]:
    """R keeps 1:n as three numbers, however large n is."""
    count, start, step = map(int, state.value)
    return parse_r_object_info(kind.value), range(start, start + count * step, step)


def _numbers_as_text(state: RObject) -> tuple[parser.RObjectInfo, Any]:
    """What as.character() gives is kept as the numbers that it came from."""
    return parse_r_object_info(RObjectType.STR.value), state.value[0].value


_COMPACT: dict[bytes, Any] = {
    **parser.DEFAULT_ALTREP_MAP,
    b"compact_intseq": lambda state: _sequence(RObjectType.INT, state),
    b"compact_realseq": lambda state: _sequence(RObjectType.REAL, state),
    b"deferred_string": _numbers_as_text,
}


class _Limited(Parser):
    """Counts what it is about to parse. Integers and logicals are left as R has them, with a code for NA."""

    source: str
    objects = 0
    items = 0

    def parse_nullable_int_array(self, **_: Any) -> np.ndarray:
        return self._parse_array(np.int32)

    def parse_nullable_bool_array(self, **_: Any) -> np.ndarray:
        return self._parse_array(np.int32)

    def parse_R_object(self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None) -> Any:
        self.objects += 1
        check_count(self.objects, "R objects", self.source)
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        if bytecode_rep_list is None:
            repeated = self.parse_int()
            check_count(repeated, "R objects", self.source)
            bytecode_rep_list = [None] * repeated
        return super()._parse_bytecode(reference_list, bytecode_rep_list)

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[RObject]:
        length = self.parse_int()
        self.items += length
        check_count(length, "rows", self.source)
        check_count(self.items, "cells", self.source)
        return self._parse_items(length, reference_list, bytecode_rep_list)

    def _parse_items(self, length: int, *references: Any) -> list[RObject]:
        check_count(self.objects + length, "R objects", self.source)
        items = [self.parse_R_object(*references) for _ in range(min(length, 2))]
        sizes = [len(item.value) for item in items if item.info.type is RObjectType.STR]
        if len(sizes) == 2 and sizes[0] == sizes[1]:  # columns of text, which are slow to parse
            check_count(sizes[0] * length, "cells", self.source)
        return items + [self.parse_R_object(*references) for _ in range(length - len(items))]


class _Text(_Limited, ParserASCII):
    def __init__(self, data: bytes, source: str) -> None:
        super().__init__(memoryview(data), expand_altrep=True, altrep_constructor_dict=_COMPACT)
        self.source = source

    def _parse_array(self, dtype: Any) -> np.ndarray:
        length = self.parse_int()
        self.items += length
        check_count(self.items, "cells", self.source)
        return self._parse_array_values(dtype, length)


class _Binary(_Limited, ParserXDR):
    def __init__(self, data: bytes, start: int, source: str) -> None:
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=_COMPACT)
        self.source = source
        self.data = data
        self.file = io.BytesIO(data)  # which shares bytes, but would copy a view of them
        self.file.seek(start)

    def parse_int(self) -> int:
        return struct.unpack(">i", self.file.read(4))[0]

    def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
        if length < 0:  # the mark of a vector of over two billion
            check_count(2**31, "rows", self.source)
        values = np.frombuffer(self.data, np.dtype(dtype).newbyteorder(">"), length, self.file.tell())
        self.file.seek(values.nbytes, 1)
        return values

    def _next_type(self) -> int:
        return self.data[self.file.tell() + 3]

    def parse_R_object(self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None) -> Any:
        """Steps over raw bytes and R's special values, which no table needs."""
        if info_int is not None or self._next_type() not in (RObjectType.RAW.value, *_SPECIAL_VALUES):
            return _Limited.parse_R_object(self, reference_list, bytecode_rep_list, info_int)
        self.objects += 1
        is_raw = self._next_type() == RObjectType.RAW.value
        info = parse_r_object_info(self.parse_int() & ~0xFF | RObjectType.RAW.value)
        if is_raw:
            self._parse_array(np.uint8)
        return RObject(info, None, self.parse_R_object(reference_list, bytecode_rep_list) if info.attributes else None)

    def _parse_items(self, length: int, *references: Any) -> list[RObject]:
        """Makes each distinct string of a vector once. Survey tables repeat a few names a million times."""
        if length <= 0 or self._next_type() != _STRING_TYPE:
            return super()._parse_items(length, *references)
        read = self.file.read
        strings = []
        seen: dict[bytes, RObject] = {}
        for _ in range(length):
            start = read(_STRING_START.size)
            flags, size = _STRING_START.unpack(start)
            text = read(size) if size > 0 else b""
            if (key := start + text) not in seen:
                seen[key] = RObject(_string_info(flags), text if size >= 0 else None, None)
            strings.append(seen[key])
        return strings
