"""The layout of an ICES DATRAS exchange file: blocks of HH, HL and CA records, each under its own header."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.io.files.cells import typed_columns
from geodelta.io.files.delimited import split
from geodelta.io.files.encoding import to_utf8
from geodelta.io.files.layout import named_columns
from geodelta.io.files.table import TableFile
from geodelta.tables.names import normalise
from geodelta.tables.table import Table
from geodelta.tables.values import numbers

HAUL_KEY = ["Survey", "Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo"]

_NUMBERS = {
    "HH": "Year Quarter Month HaulDur ShootLat ShootLong HaulLat HaulLong Depth Distance WingSpread DoorSpread "
    "GroundSpeed",
    "HL": "Year Quarter TotalNo SubFactor CatCatchWgt LngtClass HLNoAtLngt",
}
_CODES = {
    "HH": "Survey Country Ship Gear StNo HaulNo GearExp HaulVal DataType StdSpecRecCode BycSpecRecCode StatRec",
    "HL": "Survey Country Ship Gear StNo HaulNo SpecCodeType SpecCode ValidAphiaID ScientificName SpecVal Sex "
    "CatIdentifier DevStage LngtCode",
}
_OPTIONAL = (
    "Survey Month HaulLat HaulLong Depth Distance WingSpread DoorSpread GroundSpeed GearExp StatRec "
    "StdSpecRecCode BycSpecRecCode SpecCodeType ValidAphiaID ScientificName DevStage"
)
_OTHER_NAMES = {
    "RecordType": "RecordHeader",
    "Ship": "Platform",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "HaulDur": "HaulDuration",
    "ShootLat": "ShootLatitude",
    "ShootLong": "ShootLongitude",
    "HaulLat": "HaulLatitude",
    "HaulLong": "HaulLongitude",
    "Depth": "BottomDepth",
    "GroundSpeed": "SpeedGround",
    "GearExp": "GearEx GearExceptions",
    "StatRec": "StatisticalRectangle",
    "HaulVal": "HaulValidity",
    "StdSpecRecCode": "StandardSpeciesCode",
    "BycSpecRecCode": "BySpecRecCode BycatchSpeciesCode",
    "SpecCodeType": "SpeciesCodeType",
    "SpecCode": "SpeciesCode",
    "ValidAphiaID": "Valid_Aphia",
    "ScientificName": "ScientificName_WoRMS",
    "SpecVal": "SpeciesValidity",
    "Sex": "SpeciesSex",
    "TotalNo": "TotalNumber",
    "CatIdentifier": "SpeciesCategory",
    "SubFactor": "SubsamplingFactor",
    "CatCatchWgt": "SpeciesCategoryWeight",
    "DevStage": "DevelopmentStage",
    "LngtCode": "LengthCode",
    "LngtClass": "LengthClass LngtClas",
    "HLNoAtLngt": "NumberAtLength",
}
_FIELDS = {
    normalise(spelling): name
    for name in " ".join(["RecordType", *_NUMBERS.values(), *_CODES.values()]).split()
    for spelling in [name, *_OTHER_NAMES.get(name, "").split()]
}
_FIELDS |= {"aphiaid": "ValidAphiaID", "aphia": "ValidAphiaID", "datrassurvey": "Survey"}
# Of two columns for one field, these win. Beside DATRASSurvey, Survey holds a code such as G1022, not a name.
_PREFERRED = ("datrassurvey", "validaphiaid", "validaphia")
_HEAD_BYTES = 8000  # enough for a title and the first records, so that no large file is searched to its end
_HEADER = re.compile(rb'\n[^\n]{0,4}?record[ _]?(?:type|header)[" ]*([,;\t])', re.IGNORECASE)
_WANTED_RECORD = re.compile(rb'\n(?:"?\d*"?[,;\t])?[" ]*H[HL]\b', re.IGNORECASE)
_FISH_RECORD = re.compile(rb'\n(?:"?\d*"?[,;\t])?[" ]*CA\b', re.IGNORECASE)


class _Block(NamedTuple):
    columns: dict[str, pa.Array]
    rows: np.ndarray
    decimal: str | None
    usual: str | None  # the decimal mark, if nothing shows it


def is_exchange_text(file: TableFile) -> bool:
    """Whether a text file starts, perhaps below a title, with the header of a DATRAS record."""
    if file.contents is None or file.contents.kind != "text":
        return False
    head = b"\n" + file.contents.data[:_HEAD_BYTES].replace(b"\0", b"").replace(b"\r", b"\n")
    return bool(_HEADER.search(head) and re.search(rb"(?i)haul[ _]?val|l[e]?ngth?[ _]?code", head))


def is_exchange_table(table: pd.DataFrame) -> bool:
    """Whether a table holds HH or HL records, as one that was saved from R or Excel may."""
    fields = {_FIELDS.get(normalise(name)) for name in table.columns}
    return {"HaulNo", "StNo", "HaulVal", "DataType", "ShootLat"} <= fields or {"HaulNo", "StNo", "HLNoAtLngt"} <= fields


def read_records(files: Sequence[TableFile]) -> tuple[Table, Table]:
    """The haul (HH) and length (HL) records, under the names of the 2018 layout, with -9 as missing."""
    source = " and ".join(dict.fromkeys(file.source for file in files))
    blocks: dict[str, list[pd.DataFrame]] = {"HH": [], "HL": []}
    notes = Notes()
    for file in files:
        for block in _text_blocks(file, notes) if is_exchange_text(file) else [_table_block(file.frame)]:
            spelt = {normalise(name): cells for name, cells in block.columns.items()}
            fields = {_FIELDS[name]: cells for name, cells in spelt.items() if name in _FIELDS}
            fields |= {_FIELDS[name]: spelt[name] for name in _PREFERRED if name in spelt}
            if "SpecCode" not in fields or "TotalNo" in fields:
                kind = "HL" if "SpecCode" in fields else "HH"
                blocks[kind].append(_typed(kind, block._replace(columns=fields), file.source))
    for kind, what in (("HH", "hauls"), ("HL", "catches")):
        if not blocks[kind]:
            raise InputError(
                f"{source} has no DATRAS {kind} records, which hold the {what}. Download the exchange data with both "
                "HH and HL ticked. If they are two files, give the HL file as the catch table."
            )
    return Table(pd.concat(blocks["HH"]), source, notes), Table(pd.concat(blocks["HL"]), source)


def read_fish_records(file: TableFile) -> pd.DataFrame:
    """The records of single fish (CA) in exchange text, as `read_table` would give them if they stood alone."""
    notes = Notes()
    frames = []
    for block in _text_blocks(file, notes, _FISH_RECORD):
        marks = {"decimal": block.decimal, "usual": block.usual}
        frame = typed_columns(block.columns, block.rows, **marks, source=file.source, notes=notes)
        codes = [name for name in frame if _FIELDS.get(normalise(name)) == "LngtCode"]  # "." is a code, and no gap
        frames.append(frame.assign(**{name: _code(block.columns[name], name).array for name in codes}))
    if not frames:
        raise InputError(
            f"{file.source} has no DATRAS CA records, which hold the weights of single fish. "
            "Download the exchange data with CA ticked."
        )
    table = pd.concat(frames)
    table.attrs = {"source": file.source, "notes": tuple(dict.fromkeys(notes))}
    return table


def _table_block(table: pd.DataFrame) -> _Block:
    texts = {name: table[name].astype("string").to_numpy(object, na_value=None) for name in table.columns}
    columns = {name: pa.array(text, pa.string()) for name, text in texts.items()}
    return _Block(columns, table.index.to_numpy(), ".", ".")


def _text_blocks(file: TableFile, notes: Notes, wanted: re.Pattern[bytes] = _WANTED_RECORD) -> Iterator[_Block]:
    """The wanted blocks. Those of single fish (CA), often half of the file, are parsed only if asked for."""
    assert file.contents is not None
    data = b"\n" + to_utf8(file.contents.data, file.options.encoding, file.source, notes)
    headers = list(_HEADER.finditer(data))
    row = data.count(b"\n", 0, headers[0].start()) + 1
    ends = [header.start() for header in headers[1:]] + [len(data)]
    for header, end in zip(headers, ends, strict=True):
        block = data[header.start() + 1 : end]
        if wanted.search(block, 0, _HEAD_BYTES):
            delimiter = file.options.delimiter or header[1].decode()
            cells = split(block, delimiter, file.source, notes, first_row=row)
            columns, rows = named_columns(cells, file.source, notes)
            yield _Block(columns, rows, file.options.decimal, "." if delimiter == "," else None)
        row += block.count(b"\n") + 1


def _typed(kind: str, block: _Block, source: str) -> pd.DataFrame:
    measures = _NUMBERS[kind].split()
    codes = _CODES[kind].split()
    if lacking := [name for name in measures + codes if name not in block.columns and name not in _OPTIONAL.split()]:
        raise InputError(
            f"{source}: the DATRAS {kind} records lack {listed(lacking)}. Download the exchange data again."
        )
    fields = dict.fromkeys(measures + codes, pa.nulls(len(block.rows), pa.string())) | block.columns
    cells = {name: fields[name] for name in measures}
    frame = typed_columns(cells, block.rows, decimal=block.decimal, usual=block.usual, source=source, notes=Notes())
    frame = frame.assign(**{name: numbers(frame[name], keep="infinite", source=source) for name in measures})
    missing = frame == -9
    if kind == "HH":  # 9°W is a real longitude, so a position is missing when its latitude is
        missing[["ShootLong", "HaulLong"]] = missing[["ShootLat", "HaulLat"]]
    return frame.mask(missing).assign(**{name: _code(fields[name], name).array for name in codes})


def _code(cells: pa.Array, name: str) -> pd.Series:
    """Codes as text, the same after a spreadsheet has been at them. A missing code is empty."""
    coded = cells.fill_null("").dictionary_encode()
    distinct = pc.replace_substring_regex(coded.dictionary, r"^0*(-?\d+)([.,]0*)?$", r"\1")
    distinct = pc.replace_substring_regex(distinct, r"^(-9|NA)$", "")
    distinct = distinct if name in ("ScientificName", "Survey") else pc.utf8_upper(distinct)
    return distinct.take(coded.indices).to_pandas()
