"""Units of catch, effort, area, length and weight: read from a column's name, or from what the user typed."""

import re
from typing import NamedTuple

from geodelta.errors import InputError
from geodelta.tables.names import words

KM2 = "km²"
COUNT = "individuals"
KM2_IN = {KM2: 1.0, "ha": 0.01, "m²": 1e-6, "nmi²": 1.852**2}
CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54}
GRAMS = {"mg": 0.001, "g": 1.0, "kg": 1000.0, "oz": 28.349523125, "lb": 453.59237}

# The other ways in which a heading spells the unit of one animal's length or weight, which is converted.
SIZE_SPELLINGS = {
    **dict.fromkeys(["gram", "grams", "gr"], "g"),
    **dict.fromkeys(["inch", "inches"], "in"),
    **dict.fromkeys(["lbs", "pounds"], "lb"),
    **dict.fromkeys(["kgs", "kilograms"], "kg"),
    **dict.fromkeys(["millimetres", "millimeters"], "mm"),
    **dict.fromkeys(["centimetres", "centimeters"], "cm"),
}

# Those of a catch, which is only labelled, and of effort. They are patterns over `words(name)`.
_AMOUNTS = {
    "kg": "kgs?|kilos?|kilograms?",
    "t": "t|mt|tonnes?|metric_tons?",
    "g": "g|grams?",
    "lb": "lbs?|pounds?",
    COUNT: "n|no|num|numbers?|counts?|ind|individuals|fish",
}
_EFFORTS = {
    KM2: "km_?2|km_?sq|sq_?km|square_km|square_kilomet(?:re|er)s?",
    "nmi²": "nmi?_?2|nmi?_?sq|sq_?nmi?|square_nmi?|square_nautical_miles?",
    "m²": "m_?2|m_?sq|sq_?m|square_m|square_met(?:re|er)s?",
    "ha": "ha|hectares?",
    "hooks": "hooks?",
    "traps": "traps?|pots?",
    "hours": "h|hrs?|hours?",
    "minutes": "mins?|minutes?",
    "tows": "tows?|hauls?|sets?",
}
_AMOUNT = "|".join(_AMOUNTS.values())
_EFFORT = "|".join(_EFFORTS.values())
# Not rates, though they look it: nm2 (square nautical miles), and n_hooks or num_tows (how many there were).
_NO_RATE = f"nm_?(?:2|sq)|(?:{_AMOUNTS[COUNT]})_?(?:{'|'.join(_EFFORTS[e] for e in _EFFORTS if e not in KM2_IN)})$"
_RATE_ENDING = re.compile(f"(?:^|_)(?!{_NO_RATE})(?P<amount>{_AMOUNT})_?(?:per_?)?(?P<effort>{_EFFORT})(?:_1)?$")
_PER_ENDING = re.compile(f"(?:^|_)(?:(?P<amount>{_AMOUNT})_)?per_(?P<effort>(?:\\d+_?)?(?:{_EFFORT}))$")
_AMOUNT_ENDING = re.compile(f"(?:^|_)(?:in_)?(?P<amount>{_AMOUNT})$")
_EFFORT_ENDING = re.compile(f"(?:^|_)(?:in_)?(?P<effort>{_EFFORT})$")
_MULTIPLE = re.compile(r"_(?:10+|thousands?|millions?)$")  # as in area_1000_m2, which is not in m²


class Unit(NamedTuple):
    """An amount (kg), an effort (ha), or both, which is an amount per effort (kg/ha). None is unknown."""

    amount: str | None = None
    effort: str | None = None


def split_unit(name: object) -> tuple[str, Unit]:
    """A column's name without the unit that ends it, and that unit.

    >>> split_unit("CPUE (kg/ha)")
    ('cpue', Unit(amount='kg', effort='ha'))
    >>> split_unit("AreaSwept_km2")
    ('area_swept', Unit(amount=None, effort='km²'))
    """
    text = words(name)
    for ending in (_RATE_ENDING, _PER_ENDING, _EFFORT_ENDING, _AMOUNT_ENDING):
        found = ending.search(text)
        if found and not _MULTIPLE.search(text[: found.start()]):
            parts = found.groupdict()
            unit = Unit(_standard(parts.get("amount"), _AMOUNTS), _standard(parts.get("effort"), _EFFORTS))
            return text[: found.start()], unit
    return text, Unit()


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
    return Unit(_standard(words(amount) or None, _AMOUNTS), effort_unit(per[0]) if per else None)


def effort_unit(text: str) -> str:
    """The unit that the user gave for effort. An unknown one is refused, as it may be an area that needs converting.

    >>> effort_unit("sq km"), effort_unit("100 hooks")
    ('km²', '100 hooks')
    """
    rest, unit = split_unit(text)
    if unit.effort and not unit.amount and not rest:
        return unit.effort
    if unit.effort and not unit.amount and rest.isdigit() and unit.effort not in KM2_IN:
        return f"{rest} {unit.effort}"
    raise InputError(
        f"{text.strip()!r} is not a unit of effort that geodelta knows. Use an area (km2, ha, m2, nmi2), "
        "or hooks, traps, hours, minutes or tows."
    )


def unit_size(unit: str, sizes: dict[str, float]) -> float:
    """The size of a unit of length or weight that the user gave, from `CENTIMETRES` or `GRAMS`."""
    if unit.lower() not in sizes:
        raise InputError(f"The unit {unit!r} is not known. Choose from {', '.join(sizes)}.")
    return sizes[unit.lower()]


def area_unit(text: str) -> str:
    """The unit that the user gave for an area.

    >>> KM2_IN[area_unit("Hectares")]
    0.01
    """
    rest, unit = split_unit(text)
    if rest or unit.amount or unit.effort is None or unit.effort not in KM2_IN:
        raise InputError(f"{text!r} is not a unit of area that geodelta knows. Use km2, ha, m2 or nmi2.")
    return unit.effort
