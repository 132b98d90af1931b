"""Whether the values of effort and density fit their unit, and what they show where none is stated."""

import re

import numpy as np

from geodelta._text import number, spelled
from geodelta.tables import columns, units
from geodelta.tables.names import words
from geodelta.tables.quantities import Measured
from geodelta.tables.table import Table
from geodelta.tables.units import UNKNOWN_EFFORT, Unit

_M2 = units.KM2_IN["m²"]
_SMALL_TOW_KM2 = 500 * _M2  # a dredge's, or a small beam trawl's
_LARGE_TOW_KM2 = 1.0  # trawl surveys sweep 0.01 to 0.3 km² a tow, which is 1 to 30 in hectares
_LARGEST_UNSTATED_KM2 = 5.0  # beyond this, an effort in no stated unit is not even taken for km²
_LARGEST_KM2 = 100.0  # a stretch of an aerial survey may cover tens of km²
_SMALLEST_TOW_KM2 = 1 * _M2  # only a sampler of fixed size covers less
_USUAL_GRAB_KM2 = 0.099 * _M2  # a smaller number of m² could be a tow's km²
_SMALLEST_GRAB_KM2 = 0.02 * _M2
_SAMPLERS = 3  # the most sizes of grab or quadrat in one survey
_APART = 30  # times the median: tows differ by less, and hectares are 100 times km²
_STRAY_SHARE = 0.02  # of the tows: fewer wrong efforts hardly move a mean
_SHORT_HOURS = 0.25  # the shortest usual tow, and more than most sweep in km²
_ROUNDED_MINUTES = 0.31  # hours with two decimals are this close to whole minutes
_HOOKS = (50, 5000)  # on a usual longline: more than a tow's hectares, and fewer than its m²
_DENSEST_KG_M2 = 100.0  # a survey's mean. Kelp and mussel beds reach half of it
_OTHER_MEASURE = re.compile(r"_(?:sq)?(?:mi|miles?|nmi?|m|ft|yds?|yards?)_?(?:2|sq)?$")  # whatever it means, not km²
_LENGTHS = ("length", "dist")
_DURATIONS = ("duration", "time", "soak", "hour", "minute")


def check_swept(table: Table, effort: Measured, km2: np.ndarray, *, confirmed: bool) -> None:
    """Refuse areas that no sample covers, and doubt odd ones unless the user `confirmed` their unit."""
    median = np.median(km2)
    said = f"effort {effort}, in {effort.unit}, makes the median tow {number(median)} km²"
    cure = f"Give its true unit with {spelled('effort_unit')}"
    fixed = len(np.unique(km2)) <= _SAMPLERS
    grab = fixed and (effort.unit.effort == "cm²" or median >= _SMALLEST_GRAB_KM2)
    if median > _LARGEST_KM2 or (median < _SMALLEST_TOW_KM2 and not grab):
        densities = columns.matching(table.frame, columns.CPUE, any_unit=True)
        raise table.error(
            f"{said}, but trawls sweep about 0.01 to 0.3 km². {cure}. If it is something else, such as the area of a "
            f"stratum, name the effort with {spelled('effort')}, or a density with "
            f"{spelled('catch', densities[0] if densities else None)}."
        )
    problem = f"effort {effort} is over {_LARGEST_KM2:g} km²"
    table.refuse(km2 > _LARGEST_KM2, problem, "No tow sweeps so much: correct those tows, or remove them.", km2)
    if confirmed or (km2 == units.km2_in(effort.unit.effort)).all():  # an effort of 1 stands beside a density
        return
    if median > _LARGE_TOW_KM2 or (median < _USUAL_GRAB_KM2 and effort.unit.effort != "cm²"):
        table.notes.warn(f"The {said}, but trawls sweep about 0.01 to 0.3 km².", f"{cure}, even if it is that one.")
    else:
        _note_strays(table, effort, km2)


def _note_strays(table: Table, effort: Measured, km2: np.ndarray) -> None:
    """Tows that look to be in another unit than the rest."""
    strays = km2 > max(_LARGE_TOW_KM2, _APART * np.median(km2))
    if strays.any():
        cause = f"Effort {effort} is over {_APART} times its median in {table.name_rows(strays, km2)}."
        advice = (
            f"If units are mixed, give each row's in a column '{effort.name}_unit'. "
            f"If not, confirm the unit with {spelled('effort_unit')}."
        )
        say = table.notes.warn if strays.mean() > _STRAY_SHARE else table.notes.add
        say(cause, advice)


def kind_in(name: str | float) -> str | None:
    """A stand-in for the unit of an effort whose heading says only that it is a length, a time or a volume."""
    text = words(name)
    kinds = {"length": _LENGTHS, "time": _DURATIONS, "volume": ("volume",)}
    found = (f"units of {kind}" for kind, signs in kinds.items() if any(sign in text for sign in signs))
    return None if names_an_area(name) else next(found, None)


def names_an_area(name: str | float) -> bool:
    return "area" in words(name)


def judge_unstated(table: Table, effort: Measured, values: np.ndarray, catch: np.ndarray) -> str | None:
    """The unit for an effort that states none: None if it is taken as km², with a warning unless the values agree."""
    median = np.median(values)
    flag = spelled("effort_unit")
    if names_an_area(effort.name) and median > _LARGEST_UNSTATED_KM2:
        raise table.error(
            f"{effort} names no unit, and its median of {median:g} is too large for a tow in km². "
            f"Give its unit (km2, ha, m2 or nmi2) with {flag}."
        )
    other = _OTHER_MEASURE.search(words(effort.name)) or (_like_hours(values) and not names_an_area(effort.name))
    if _SMALL_TOW_KM2 <= median < _LARGE_TOW_KM2 and not other:
        _note_strays(table, effort, values)
        return None
    counts_on_hooks = _HOOKS[0] <= median <= _HOOKS[1] and not (values % 1).any() and not (catch % 1).any()
    if counts_on_hooks or (values == 1).all():
        return UNKNOWN_EFFORT
    table.notes.warn(
        f"Effort {effort} states no unit that is known, and its median of {number(median)} does not show it to be km².",
        f"Give its unit, such as km2, ha, m2, nmi, hours or hooks, with {flag}.",
    )
    return None if _SMALLEST_TOW_KM2 <= median <= _LARGEST_UNSTATED_KM2 else UNKNOWN_EFFORT


def _like_hours(values: np.ndarray) -> bool:
    minutes = 60 * values
    return bool(np.median(values) >= _SHORT_HOURS and (abs(minutes - minutes.round()) <= _ROUNDED_MINUTES).all())


def check_density(table: Table, catch: Measured, per_km2: np.ndarray, unit: Unit) -> None:
    """Refuse more weight than any ground holds."""
    kg_m2 = per_km2.mean() * (units.grams_in(unit.amount) or 0) / units.GRAMS["kg"] * _M2
    if kg_m2 > _DENSEST_KG_M2:
        raise table.error(
            f"{catch}, in {unit}, makes the mean density {number(kg_m2)} kg per m², which no stock reaches. "
            f"Give its true unit with {spelled('catch_unit')}."
        )
