"""Units of catch, effort, area, length and weight: read from a column's name, or from what the user typed."""

import re
from functools import lru_cache
from typing import NamedTuple

from geodelta._text import nearest
from geodelta.errors import InputError
from geodelta.tables.names import words

KM2 = "km²"
COUNT = "individuals"
TOWS = "tows"
UNKNOWN_EFFORT = "units of effort"  # of an effort that is no area, as far as anything shows
KM2_IN = {KM2: 1.0, "ha": 0.01, "m²": 1e-6, "nmi²": 1.852**2}
KM_IN = {"km": 1.0, "m": 1e-3, "nmi": 1.852, "ft": 0.3048e-3, "dm": 1e-4, "cm": 1e-5}
CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54}
GRAMS = {"mg": 0.001, "g": 1.0, "kg": 1000.0, "oz": 28.349523125, "lb": 453.59237}
_AREAS = KM2_IN | {"cm²": 1e-10, "ft²": KM_IN["ft"] ** 2, "acres": 43_560 * KM_IN["ft"] ** 2}
_VOLUMES = {"m³": 1.0, "litres": 1e-3, "km³": 1e9}
_TIMES = {"hours": 1.0, "minutes": 1 / 60, "seconds": 1 / 3600, "days": 24.0}
_WEIGHTS = GRAMS | {"t": 1e6}

# The other ways in which a heading spells the unit of one animal's length or weight, which is converted.
SIZE_SPELLINGS = {
    **dict.fromkeys(["gram", "grams", "gr", "gm", "gms"], "g"),
    **dict.fromkeys(["inch", "inches"], "in"),
    **dict.fromkeys(["lbs", "pound", "pounds"], "lb"),
    **dict.fromkeys(["ounce", "ounces"], "oz"),
    "milligrams": "mg",
    **dict.fromkeys(["kgs", "kilograms"], "kg"),
    **dict.fromkeys(["millimetres", "millimeters"], "mm"),
    **dict.fromkeys(["centimetres", "centimeters"], "cm"),
}


def _squared(length: str) -> str:
    return f"(?:{length})_?(?:2|sq|squared)|(?:sq|square)_?(?:{length})"


# Those of a catch, which is only labelled, and of effort. They are patterns over `words(name)`.
_AMOUNTS = {
    "kg": "kgs?|kilos?|kilograms?",
    "t": "t|mt|tonnes?|metric_tons?",
    "g": "g|grams?",
    "lb": "lbs?|pounds?",
    COUNT: "n|no|num|numbers?|counts?|ind|individuals|fish",
}
_KM = "kms?|kilomet(?:re|er)s?"
_NMI = "nmi?|n_?miles?|naut(?:ical)?_mi(?:les?)?"
_M = "m|met(?:re|er)s?"
_CM = "cm|centimet(?:re|er)s?"
_FT = "ft|foot|feet"
_USUAL = {
    KM2: _squared(_KM),
    "nmi²": _squared(_NMI),
    "m²": _squared(_M),
    "ha": "ha|hectares?",
    "hooks": "hooks?",
    "traps": "traps?|pots?",
    "hours": "h|hrs?|hours?",
    "minutes": "mins?|minutes?",
    TOWS: "tows?|hauls?|sets?",
}
# The rest end the headings of much else, such as depth_m. They count only in a rate, or in a column of effort.
_EFFORTS = _USUAL | {
    "cm²": _squared(_CM),
    "ft²": _squared(_FT),
    "acres": "acres?",
    "m³": f"(?:{_M})_?3|(?:cu|cubic)_?(?:{_M})",
    "km³": f"(?:{_KM})_?3|(?:cu|cubic)_?(?:{_KM})",
    "litres": "l|lit(?:re|er)s?",
    "km": _KM,
    "nmi": _NMI,
    "m": _M,
    "dm": "dm",
    "cm": _CM,
    "ft": _FT,
    "miles": "mi|miles?",
    "seconds": "s|secs?|seconds?",
    "days": "days?",
    "skates": "skates?",
}
_AMOUNT = "|".join(_AMOUNTS.values())
_USUAL_EFFORT = "|".join(_USUAL.values())
_EFFORT = "|".join(_EFFORTS.values())
_AREA = "|".join(_EFFORTS[unit] for unit in _AREAS)
_NAMED_NUMBERS = {"hundred": "100", "thousand": "1000", "million": "1000000"}
_NAMED_NUMBER = f"(?:{'|'.join(_NAMED_NUMBERS)})s?"
_NUMBER = rf"0_\d+|[1-9]\d*(?:_000)*(?:_\d\d?)?|{_NAMED_NUMBER}"
# With no "per" or amount before it, a number multiplies a unit only if it is round or joined to it, and is no age.
_ROUND = rf"(?<!age_)(?:1(?:0|_000)+|0_\d+|[1-9]\d*(?=[a-z])|{_NAMED_NUMBER})"
_TIMES_ROUND = rf"(?:x?(?P<times>{_ROUND})(?:_of)?_?)?"
_TIMES_ANY = rf"(?:(?P<times>{_NUMBER})_?)?"
# Not rates, though they look it: nm2 (square nautical miles), and n_hooks or num_tows (how many there were).
_COUNTABLE = "|".join(_EFFORTS[unit] for unit in ("hooks", "traps", "hours", "minutes", TOWS, "days", "skates"))
_NO_RATE = f"(?:{_EFFORTS['nmi²']}|{_NMI}|(?:{_AMOUNTS[COUNT]})_?(?:{_COUNTABLE}))$"
_RATE = f"(?:^|_)(?!{_NO_RATE})(?P<amount>{_AMOUNT})"
_RATE_ENDINGS = (
    re.compile(f"{_RATE}_?(?:per_?)?{_TIMES_ANY}(?P<effort>{_USUAL_EFFORT}|{_EFFORTS['m³']})(?:_1)?$"),
    re.compile(f"{_RATE}(?:_?per_?|_(?![a-z]$)){_TIMES_ANY}(?P<effort>{_EFFORT})(?:_1)?$"),
    re.compile(f"(?:^|_)per_?{_TIMES_ANY}(?P<effort>{_EFFORT})$"),
)
_USUAL_ENDING = re.compile(f"(?:^|_)(?:in_)?{_TIMES_ROUND}(?P<effort>{_USUAL_EFFORT})$")
_AMOUNT_ENDING = re.compile(f"(?:^|_)(?:in_)?(?P<amount>{_AMOUNT})$")
_EFFORT_ENDING = re.compile(f"(?:^|_)(?:in_)?{_TIMES_ROUND}(?P<effort>{_EFFORT})$")
_AREA_WITHIN = re.compile(rf"(?:^|_){_TIMES_ROUND}(?P<effort>{_AREA})(?=(?:_[^\W\d_]+)*$)")
_EFFORT_ALONE = re.compile(f"(?:(?:{_AMOUNTS[COUNT]})_(?:of_)?(?={_COUNTABLE}))?{_TIMES_ANY}(?P<effort>{_EFFORT})")
_PER_ANYTHING = re.compile(f"(?:^|_)(?:(?P<amount>{_AMOUNT})_)?per_(?P<effort>.+)$")
_MULTIPLE = re.compile(r"(?:^|(?<!age)_)(?:10+|000|thousands?|millions?)$")  # catch_1000_kg is not in kg
_POWER_OF_TEN = re.compile(r"(?<!\d)(?:10(?:\^|\*\*|(?=[⁻⁰¹²³⁴-⁹]))|1[eE]\+?)([-⁻]?[\d⁰¹²³⁴-⁹])")
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_LIKE_AN_AREA = re.compile(r"2$|(?:^|_)(?:sq|per_)")
_TYPING_SLIP = 0.8  # the similarity to the name of an area at which an unknown unit is taken for a slip


class Unit(NamedTuple):
    """An amount (kg), an effort (ha, or 100 m²), or both, which is an amount per effort (kg/ha). None is unknown."""

    amount: str | None = None
    effort: str | None = None

    def __str__(self) -> str:
        return " per ".join(filter(None, self))

    def filled(self, other: "Unit") -> "Unit":
        """With the other's parts where this has none."""
        return Unit(self.amount or other.amount, self.effort or other.effort)


def split_unit(name: object) -> tuple[str, Unit]:
    """A column's name without the unit that ends it, and that unit.

    >>> split_unit("CPUE (kg/ha)")
    ('cpue', Unit(amount='kg', effort='ha'))
    >>> split_unit("AreaSwept_km2")
    ('area_swept', Unit(amount=None, effort='km²'))
    """
    return _split(_words(name))


@lru_cache(maxsize=10_000)  # every search for a column goes over all the headings
def _split(text: str) -> tuple[str, Unit]:
    for ending in (*_RATE_ENDINGS, _USUAL_ENDING, _AMOUNT_ENDING):
        found = ending.search(text)
        if found and not _MULTIPLE.search(text[: found.start()]):
            return text[: found.start()], _unit(found)
    return text, Unit()


def split_effort(name: object) -> tuple[str, str | None]:
    """As `split_unit`, for a column that holds effort, an area or a width.

    >>> split_effort("Tow length (nmi)"), split_effort("area_swept_ha_der")
    (('tow_length', 'nmi'), ('area_swept', 'ha'))
    """
    text = _words(name)
    found = _AREA_WITHIN.search(text) or _EFFORT_ENDING.search(text)
    return (text[: found.start()], _unit(found).effort) if found else (text, None)


def catch_unit_in(name: object) -> Unit:
    """The unit in the name of a column that holds a catch or a CPUE, wherever it stands and whatever it is per.

    >>> catch_unit_in("cpue_kg_per_ha_der"), catch_unit_in("Fish per dive")
    (Unit(amount='kg', effort='ha'), Unit(amount='individuals', effort='dive'))
    """
    text = _words(name)
    stem, unit = _split(text)
    if unit.effort:
        return unit
    if unit.amount:
        return unit.filled(catch_unit_in(stem))
    if area := _AREA_WITHIN.search(text):
        return _split(text[: area.end()])[1].filled(_unit(area))
    if per := _PER_ANYTHING.search(text):
        vague = re.fullmatch("(?:unit_?)?(?:of_|swept_)?(?:area|effort|unit)(?:_swept)?", per["effort"])
        return _unit(per)._replace(effort=None) if vague else _unit(per)
    effort = split_effort(name)[1]
    return Unit(None, effort) if _is_extent(effort) else unit


def _words(name: object) -> str:
    """`words`, with the signs that it would lose written out."""
    text = _POWER_OF_TEN.sub(lambda found: _plain(10.0 ** int(found[1].translate(_RAISED))) + " ", str(name))
    return words(re.sub(r"#\s*(?=/|per\b)", " n ", text))


def _plain(number: float) -> str:
    return f"{number:.9f}".rstrip("0").rstrip(".")


def _unit(found: re.Match[str]) -> Unit:
    parts = found.groupdict()
    effort = _standard(parts.get("effort"), _EFFORTS)
    if times := parts.get("times"):
        digits = _NAMED_NUMBERS.get(times.rstrip("s")) or re.sub(r"(?<!^0)_(?=000)", "", times).replace("_", ".")
        effort = effort if digits == "1" else f"{digits} {effort}"
    return Unit(_standard(parts.get("amount"), _AMOUNTS), effort)


def _standard(spelling: str | None, units: dict[str, str]) -> str | None:
    if spelling is None:
        return None
    known = (unit for unit, pattern in units.items() if re.fullmatch(pattern, spelling))
    return next(known, spelling.replace("_", " "))


def catch_unit(text: str) -> Unit:
    """The unit that the user gave for a catch or a CPUE. An amount is never converted, so any name will do.

    >>> catch_unit("tonnes"), catch_unit("baskets/ha")
    (Unit(amount='t', effort=None), Unit(amount='baskets', effort='ha'))
    """
    rest, unit = split_unit(text)
    if not rest and unit.amount:
        return unit
    amount, *per = re.split(r"/|\bper\b", text, maxsplit=1)
    if rest and unit.effort and not per and (unit.amount or _is_extent(unit.effort)):  # as in mg m-2
        return Unit(" ".join(filter(None, [rest.replace("_", " "), unit.amount])), unit.effort)
    return Unit(_standard(words(amount) or None, _AMOUNTS), effort_unit(per[0]) if per else None)


def effort_unit(text: str) -> str:
    """The unit that the user gave for effort. Any will do, but for what may be an area that needs converting.

    >>> effort_unit("sq km"), effort_unit("100 hooks"), effort_unit("trap-nights")
    ('km²', '100 hooks', 'trap nights')
    """
    spelling = _words(text)
    if found := _EFFORT_ALONE.fullmatch(spelling):
        return str(_unit(found).effort)
    slip = nearest(spelling, ["hectares", "acres"], similarity=_TYPING_SLIP) or _AREA_WITHIN.search(spelling)
    if slip or _LIKE_AN_AREA.search(spelling) or not re.search(r"[^\W\d_]", spelling):
        raise InputError(
            f"{text.strip()!r} is not a unit of effort that geodelta knows. Use an area (km2, ha, m2, nmi2), a length "
            "(km, m, nmi), or another kind of effort, such as hooks, hours or m3."
        )
    return spelling.replace("_", " ")


def unit_size(unit: str, sizes: dict[str, float]) -> float:
    """The size of a unit of length or weight that the user gave, from `CENTIMETRES` or `GRAMS`."""
    if unit.lower() not in sizes:
        raise InputError(f"The unit {unit!r} is not known. Choose from {', '.join(sizes)}.")
    return sizes[unit.lower()]


def area_unit(text: str) -> str:
    """The unit that the user gave for an area.

    >>> km2_in(area_unit("Hectares"))
    0.01
    """
    found = _EFFORT_ALONE.fullmatch(_words(text))
    if found is None or not km2_in(_unit(found).effort):
        raise InputError(f"{text!r} is not a unit of area that geodelta knows. Use km2, ha, m2 or nmi2.")
    return str(_unit(found).effort)


def split_multiple(unit: str) -> tuple[float, str]:
    """The number and the plain unit in one such as '100 m²'."""
    found = re.fullmatch(r"(?!0+ )(\d+(?:\.\d+)?) (.+)", unit)
    return (float(found[1]), found[2]) if found else (1.0, unit)


def _size(unit: str | None, sizes: dict[str, float]) -> float | None:
    times, plain = split_multiple(unit or "")
    return times * sizes[plain] if plain in sizes else None


def km2_in(unit: str | None) -> float | None:
    """The km² in a unit, or None if it is no area."""
    return _size(unit, _AREAS)


def km_in(unit: str | None) -> float | None:
    """The km in a unit, or None if it is no length."""
    return _size(unit, KM_IN)


def grams_in(unit: str | None) -> float | None:
    """The grams in a unit, or None if it is no weight."""
    return _size(unit, _WEIGHTS)


def _is_extent(unit: str | None) -> bool:
    """Whether a unit is an area or a volume."""
    return bool(_size(unit, _AREAS | _VOLUMES))


def is_usual(effort: str | None) -> bool:
    return effort is None or effort in _USUAL


def is_known(unit: Unit) -> bool:
    """Whether each part that it has is in the vocabulary."""
    return unit.amount in (None, *_AMOUNTS) and (unit.effort is None or split_multiple(unit.effort)[1] in _EFFORTS)


def is_relative(effort: str | None) -> bool:
    """Whether a survey with this unit of effort gives only a relative index. None is a unit that was taken as km²."""
    return effort not in (None, KM2)


def rate_label(amount: str | None, effort: str | None) -> str:
    """The unit of density, as figures and files show it.

    >>> rate_label(None, None), rate_label("kg", "hours"), rate_label("fish", "100 hooks")
    ('catch/km²', 'kg/hour', 'fish/100 hooks')
    """
    per = effort or KM2
    one = per.removesuffix("s") if per in _EFFORTS else per.replace("units of", "unit of")
    return f"{amount or 'catch'}/{one}"


def rate_in(label: str) -> Unit:
    """The parts of a unit of density, which may be any text that a user chose to show."""
    try:
        return catch_unit(label)
    except InputError:
        return Unit(catch_unit(label.partition("/")[0].partition("per")[0]).amount)


def ratio(unit: str | None, other: str | None) -> float | None:
    """How many of the other there are in a unit, or None if they measure different things.

    >>> ratio("t", "kg"), ratio("100 hooks", "hooks"), ratio("ha", "hours")
    (1000.0, 100.0, None)
    """
    if unit == other:
        return 1.0
    for sizes in (_AREAS, KM_IN, _VOLUMES, _TIMES, _WEIGHTS, {split_multiple(unit or "")[1]: 1.0}):
        one = _size(unit, sizes)
        another = _size(other, sizes)
        if one and another:
            return one / another
    return None
