"""From bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import re

from geodelta._text import spelled
from geodelta.errors import InputError
from geodelta.findings import Notes

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1250", "cp1252"]
_FIELD_WITH_HIGH_BYTE = re.compile(rb'(?<![^,;\t\r\n"])[^,;\t\r\n"\x80-\xff]*+[\x80-\xff][^,;\t\r\n"]*')
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 1 << 16  # enough to tell text from other data, without searching a large file
# A code page is taken unasked only if so much text reads this well in it, on charset_normalizer's two scales.
_FEWEST_BYTES = 60
_LEAST_COHERENCE = 0.3
_MOST_CHAOS = 0.05


def to_utf8(data: bytes, encoding: str | None, source: str, notes: Notes) -> bytes:
    """Decode by the byte-order mark, else as told, else as UTF-8, else by what the letters show.

    >>> to_utf8("côte\\r\\n".encode("utf-16"), None, "a.csv", Notes()).decode()
    'côte\\n'
    """
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding not in (None, "utf-8") or not data.isascii():
        data = _decode(data, encoding, marked is not None, source, notes).replace("\ufeff", "").encode()
    if data.startswith(b"%PDF") or _is_binary(data):
        raise _not_text(source)
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").translate(None, b"\0\x1a")


def _is_binary(data: bytes) -> bool:
    """Whether over one byte in a hundred is a control code. Text has at most a stray one."""
    head = data[:_SAMPLE_BYTES]
    return len(_CONTROL_BYTE.findall(head)) > 1 + len(head) / 100


def _not_text(source: str) -> InputError:
    return InputError(f"{source} is not a table in a known format. Save it as CSV, Excel, Parquet, R or GeoPackage.")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str | None, marked: bool, source: str, notes: Notes) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding is not None and not (marked and encoding == "utf-8"):
            raise InputError(
                f"{source}, row {row}: the byte {data[error.start]:#04x} is not valid {encoding}. "
                "Give another encoding, or save the file as CSV UTF-8."
            ) from None
    if _is_binary(data):
        raise _not_text(source)
    return _decode_legacy(data, f"{source}, row {row}", source, notes)


def _decode_legacy(data: bytes, place: str, source: str, notes: Notes) -> str:
    """Numbers read alike in every code page, so only names are at stake. The note shows one."""
    fields = list(dict.fromkeys(_FIELD_WITH_HIGH_BYTE.findall(data)))
    legacy = [field for field in fields if not _decodes(field, "utf-8")]
    if all(map(_looks_western, legacy)):  # perhaps pasted into a file that is otherwise UTF-8
        encoding = "cp1252"
        text = re.sub("[\udc80-\udcff]", _as_cp1252, data.decode("utf-8", "surrogateescape"))
    else:
        encoding = _code_page(data, fields, place)
        text = data.decode(encoding)
    example = legacy[0].decode(encoding, "replace")[:40]
    notes.add(f"{source} is not UTF-8 and was read as {encoding}.", f"If {example!r} is misspelt, give the encoding.")
    return text


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _looks_western(field: bytes) -> bool:
    """Western languages scatter accents among ASCII letters; other scripts come in runs."""
    runs = re.findall(rb"[\x80-\xff]{2,}", field)
    short = all(len(run) == 2 for run in runs) and (not runs or re.search(rb"[A-Za-z0-9]", field) is not None)
    return short and _decodes(field, "cp1252")


def _as_cp1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252")


def _code_page(data: bytes, fields: list[bytes], place: str) -> str:
    """The one code page in which the text reads as a language, or else an error that shows the choices."""
    from charset_normalizer import from_bytes

    sample = b" ".join(fields[:2000])
    possible = [name for name in _CODE_PAGES if _decodes(sample, name) and _decodes(data, name)]
    matches = list(from_bytes(sample, cp_isolation=possible)) if possible else []
    likely = [match.encoding for match in matches if match.coherence >= _LEAST_COHERENCE and match.chaos < _MOST_CHAOS]
    if len(likely) == 1 and len(sample) >= _FEWEST_BYTES:
        return likely[0]
    ranked = list(dict.fromkeys([*(match.encoding for match in matches), *possible])) or ["latin-1"]
    readings = ", ".join(f"{fields[0].decode(name, 'replace')[:20]!r} in {name}" for name in ranked[:5])
    raise InputError(
        f"{place}: the text is not UTF-8, and its encoding is unclear. It reads {readings}. "
        f"Give the right one, as in {spelled('encoding', ranked[0])}, or save the file as CSV UTF-8."
    )
