"""Numbers, names and options as messages and summaries write them."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

RELATIVE_UNITS = "relative units"  # of an index whose effort is no area
KM2_OCCUPIED = "km² occupied"  # the unit of an index of presence
CHANCE_OF_PRESENCE = "chance of presence"  # and that of its density

_SPELL: ContextVar[Callable[[str, object], str] | None] = ContextVar("spell", default=None)


def number(value: float, digits: int = 3) -> str:
    """A number for reading: a few significant digits, and no exponent at ordinary sizes.

    >>> [number(value) for value in (1234567.8, 12.345, 0.00123456, 0, 3e-9)]
    ['1,234,568', '12.3', '0.00123', '0', '3e-09']
    """
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e13 else f"{value:.{digits}g}"


def counted(count: float, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(12000, "row"), counted(4799.288, "individual")
    ('1 row', '12,000 rows', '4,799.29 individuals')
    """
    if count == 1:
        return f"1 {noun}"
    if count == round(count):
        return f"{count:,.0f} {noun}s"
    return f"{count:,.6g} {noun}s" if count < 1e5 else f"{count:,.1f} {noun}s"


def listed(names: Iterable[object], limit: int = 30) -> str:
    """Names in quotes, cut short if there are many.

    >>> listed(["a", "b", "c"], 2)
    "'a', 'b' and 1 more"
    """
    quoted = [repr(str(name)[:60]) for name in names]
    more = f" and {len(quoted) - limit:,} more" if len(quoted) > limit else ""
    return (", ".join(quoted[:limit]) or "none") + more


def did_you_mean(given: object, known: Iterable[object]) -> str:
    """The question that ends an error about an unknown name, with a space before it. Nothing if no name is close.

    >>> did_you_mean("dept", ["depth", "lon"]), did_you_mean("sex", ["depth", "lon"])
    (" Did you mean 'depth'?", '')
    """
    return offering(map(repr, nearest(given, known)))


def nearest(given: object, known: Iterable[object], *, most: int = 1, similarity: float = 0.6) -> list[str]:
    """The known names that are most like the one given, on a scale from 0 to 1."""
    return difflib.get_close_matches(str(given), [str(name) for name in known], most, similarity)


def offering(choices: Iterable[str]) -> str:
    """`did_you_mean`, for choices that are already found and described."""
    text = ", ".join(choices)
    return f" Did you mean {text}?" if text else ""


def spelled(option: str, value: object = None, python: str = "", flags: str = "") -> str:
    """An option as it is typed in Python and on the command line, or as `options_spelled` says.

    ``python`` is its spelling there, if that is not a keyword argument, and ``flags`` that on the command line, if
    `as_flag` does not give it.

    >>> spelled("effort_unit", "ha")
    "effort_unit='ha' (--effort-unit ha)"
    """
    if spell := _SPELL.get():
        return spell(option, value)
    python = python or f"{option}={'' if value is None else repr(value)}"
    return f"{python} ({flags or as_flag(option, value)})"


def spelled_together(options: Mapping[str, object]) -> str:
    """Several options that go together.

    >>> spelled_together({"family": "tweedie", "spatial": ("on", "off")})
    "family='tweedie', spatial=('on', 'off') (--family tweedie --spatial on,off)"
    """
    if spell := _SPELL.get():
        return ", ".join(spell(option, value) for option, value in options.items())
    keywords = ", ".join(f"{option}={value!r}" for option, value in options.items())
    return f"{keywords} ({' '.join(as_flag(option, value) for option, value in options.items())})"


@contextmanager
def options_spelled(spell: Callable[[str, object], str]) -> Iterator[None]:
    """Have messages write options, each with a value or None, as the user types them in this place.

    >>> with options_spelled(lambda option, value: as_flag(f"grid_{option}", value)):
    ...     spelled("x")
    '--grid-x'
    """
    before = _SPELL.set(spell)
    try:
        yield
    finally:
        _SPELL.reset(before)


def as_flag(option: str, value: object = None) -> str:
    """An option as it is typed on the command line.

    >>> as_flag("drop_incomplete", True), as_flag("decimal", ","), as_flag("where", {"quarter": 1})
    ('--drop-incomplete', '--decimal ","', '--where "quarter=1"')
    """
    flag = "--" + option.replace("_", "-")
    if value is None or value is True:
        return flag
    if isinstance(value, tuple):
        return f"{flag} {','.join(value)}"
    if isinstance(value, Mapping):
        pairs = [(str(name), each) for name, given in value.items() for each in _each(given)]
        return " ".join(_condition(flag, name, each) for name, each in pairs)
    if isinstance(value, list):
        return " ".join(as_flag(option, each) for each in value)
    return f"{flag} {value}" if re.fullmatch(r"\w[\w:/.-]*", str(value)) else f'{flag} "{value}"'


def _each(given: object) -> list[object]:
    return given if isinstance(given, list) else [given]


def _condition(flag: str, name: str, value: object) -> str:
    signed = re.fullmatch(r"(.+?) ?(!=|[<>]=?)", name)
    return f'{flag} "{signed[1]}{signed[2]}{value}"' if signed else f'{flag} "{name}={value}"'


def p_text(p_value: float) -> str:
    """The result of a test.

    >>> p_text(0.0312), p_text(1e-9)
    ('p = 0.031', 'p < 0.0001')
    """
    if math.isnan(p_value):
        return "not testable"
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


class Readable:
    """A result that shows its summary at the prompt and in a notebook, as it does when printed."""

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        raise NotImplementedError
