"""From a column of text to numbers or clean text."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes

_MISSING_TEXT = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N"]
_MISSING_NUMBER = {"na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "missing", ".", "-", "--", "–", "—", "?"}
_MISSING_CODES = (-999, -999.9, -9999, -9999.9, -99999)
_EITHER_MARK = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 and 1,234 are each two numbers
_ICES_RECTANGLE = r"\d\dE\d"  # 44E8 is a place, not 4.4 billion
_CODES_WITH_A_POINT = ("lngtcode", "lengthcode")  # in DATRAS, "." means millimetres, not missing
_LARGEST_EXACT = 2**53  # a float would merge larger codes
_SAMPLE = 200  # cells that are tried one by one in Python, so that a long column stays quick
_MARK_SAMPLE = 1000  # the same for a decimal mark, which few cells may show


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def is_number(text: str) -> bool:
    """Whether text is a number under either decimal mark.

    >>> [is_number(text) for text in ("1.234,5", "−3", "1 200", "31.01.2024", "kg")]
    [True, True, True, False, False]
    """
    return any(pattern.fullmatch(_ascii_digits(text)) for pattern in _NUMBER.values())


def is_missing(text: str) -> bool:
    """Whether text is a usual mark for a number that is missing."""
    return text.lower() in _MISSING_NUMBER or text in _MISSING_TEXT


def is_ambiguous(text: str) -> bool:
    return re.fullmatch(_EITHER_MARK, text) is not None


def clean_text(text: str) -> str:
    """One spelling for text that looks the same: accents composed, spaces plain, invisible marks gone."""
    return " ".join(re.sub("[\u200b\ufeff\xad]", "", unicodedata.normalize("NFC", text)).split())


def clean_column(cells: pa.Array) -> pa.Array:
    """Apply `clean_text`, and make empty cells null."""
    cells = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.match_substring_regex(cells, "[^ -~]|  ")).as_py():
        cells = _map_distinct(cells, clean_text)
    return pc.if_else(pc.equal(cells, ""), None, cells)


def _map_distinct(cells: pa.Array, change: Callable[[str], str | None]) -> pa.Array:
    coded = cells.dictionary_encode()
    return pa.array(map(change, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _ascii_digits(text: str) -> str:
    if text.isascii() or re.search("[²³¹]", text):
        return text
    return re.sub(r"^[−–](?=.)", "-", unicodedata.normalize("NFKC", text))


def typed_columns(
    columns: dict[str, pa.Array],
    rows: np.ndarray,
    *,
    decimal: str | None,
    usual: str | None,
    source: str,
    notes: Notes,
) -> pd.DataFrame:
    """Make numbers of each column that holds nothing else. Any other column stays text, for its user to judge.

    Without `decimal`, a column's own values settle its decimal mark, then the other columns, then the `usual` mark.
    """
    columns = {
        name: pc.if_else(pc.is_in(cells, pa.array(_MISSING_TEXT)), None, cells) for name, cells in columns.items()
    }
    marks = {name: decimal or _shown_mark(cells) for name, cells in columns.items()}
    shown = set(marks.values()) - {None}
    shared = next(iter(shown)) if len(shown) == 1 else None
    if len(shown) > 1:
        usual = None
    if "," in marks.values():
        notes.add(f"{source} was read with decimal commas.")
    typed = {}
    for name, cells in columns.items():
        mark = marks[name] or shared or _undisputed_mark(cells, usual, rows, f"{source}, column {name!r}")
        typed[name] = _typed(cells, mark, name, notes)
    return pd.DataFrame(typed).set_axis(pd.Index(rows, name="row"))


def _matches(cells: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(cells, f"^({pattern})$")


def _all_match(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.all(_matches(cells, pattern)).as_py())


def _shown_mark(cells: pa.Array) -> str | None:
    """The decimal mark that a column of numbers can only have."""
    for part in (cells[:_MARK_SAMPLE], cells):
        marked = part.filter(_matches(part, r"[^A-DF-Za-df-z]*[.,][^A-DF-Za-df-z]*"))
        telling = marked.filter(pc.invert(_matches(marked, _EITHER_MARK)))[:_MARK_SAMPLE].to_pylist()
        votes = {mark: sum(_has_fraction(_ascii_digits(text), mark) for text in telling) for mark in _NUMBER}
        if any(votes.values()):
            return max(votes, key=votes.__getitem__) if _mostly_numbers(cells) else None
    return None


def _has_fraction(text: str, mark: str) -> bool:
    return mark in text and _NUMBER[mark].fullmatch(text) is not None


def _mostly_numbers(cells: pa.Array) -> bool:
    sample = [text for text in cells.drop_null()[:_SAMPLE].to_pylist() if not is_missing(text)]
    return 2 * sum(map(is_number, sample)) >= len(sample)


def _undisputed_mark(cells: pa.Array, usual: str | None, rows: np.ndarray, place: str) -> str:
    disputed = _matches(cells, _EITHER_MARK.replace("[.,]", ",") if usual == "." else _EITHER_MARK)
    first = pc.index(disputed, True).as_py()
    if first < 0 or not _mostly_numbers(cells):
        return "."
    text = cells[first].as_py()
    mark, other = ".," if "." in text else ",."
    raise InputError(
        f"{place}, row {rows[first]}: {text!r} can mean {text.replace(mark, '.')} or {text.replace(mark, '')}, and "
        f"nothing else in the file settles it. Give the decimal mark: {spelled('decimal', mark)} for the first, "
        f'"{other}" for the second.'
    )


def _typed(cells: pa.Array, mark: str, name: str, notes: Notes) -> pd.Series:
    if name.lower() in _CODES_WITH_A_POINT or not _mostly_numbers(cells) or _all_match(cells, _ICES_RECTANGLE):
        return _text_or_truth(cells)
    numbers = _cast(cells) if mark == "." else None
    if numbers is None:
        if any(is_number(text) and not _NUMBER[mark].fullmatch(_ascii_digits(text)) for text in _distinct(cells)):
            return cells.to_pandas()  # with both marks in use, 1.200 is unsafe to read
        plain = _map_distinct(cells, lambda text: _plain_number(text, mark))
        numbers = _cast(plain)
        if numbers is None:
            return plain.to_pandas()
        blanked = cells.filter(plain.is_null()).drop_null()
        if len(blanked):
            marks = listed(_distinct(blanked), 8)
            notes.add(f"Column {name!r}: {marks} was read as missing, not as zero ({counted(len(blanked), 'cell')}).")
    return without_missing_codes(numbers.to_pandas(), name, notes)


def _distinct(cells: pa.Array) -> list[str]:
    return cells.drop_null().unique().to_pylist()


def _text_or_truth(cells: pa.Array) -> pd.Series:
    if not _all_match(cells, "TRUE|True|true|FALSE|False|false"):
        return cells.to_pandas()
    return cells.cast(pa.bool_()).to_pandas().astype("boolean" if cells.null_count else bool)


def _plain_number(text: str, mark: str) -> str | None:
    """A number as Python writes it, None for a mark of absence, and other text as it is."""
    digits = _ascii_digits(text)
    if _NUMBER[mark].fullmatch(digits):
        return digits.translate(_TO_PLAIN[mark])
    return None if is_missing(text) else text


def _cast(cells: pa.Array) -> pa.Array | None:
    """The cells as numbers. None if some are not, or are codes so long that a float would merge them."""
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    if not _all_match(cells[:100], r"-?\d+"):
        return numbers
    if cells.null_count == 0:
        try:
            return cells.cast(pa.int64())
        except pa.ArrowInvalid:
            pass
    return None if _LARGEST_EXACT < pc.max(numbers).as_py() < np.inf else numbers


def without_missing_codes(values: pd.Series, name: str, notes: Notes) -> pd.Series:
    """Blank -999, -9999 and the like where they lie far below every other value.

    >>> without_missing_codes(pd.Series([3.5, -9999]), "temperature", Notes()).tolist()
    [3.5, nan]
    """
    coded = values.isin(_MISSING_CODES)
    if not coded.any() or (values[~coded] < values[coded].max() / 2).any():
        return values
    codes = ", ".join(f"{code:g}" for code in values[coded].unique())
    notes.add(f"Column {name!r}: {codes} was read as missing ({counted(coded.sum(), 'cell')}).")
    return values.mask(coded)
