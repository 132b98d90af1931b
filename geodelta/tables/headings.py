"""Headings that are on no list of usual names, known by the words in them. They count only where no usual name does."""

import re
from collections.abc import Iterable

import pandas as pd

from geodelta.tables.names import words
from geodelta.tables.units import COUNT, km2_in, split_unit


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_YEAR = _set("year yr yyyy año ano anno année annee jahr jaar år aar vuosi rok")
_DATE = _set("date datetime fecha datum dato")
_OTHER_TIME = _set("class birth born cohort first last of day doy scaled modified updated created entry entered")
_CATCH = _set("catch cpue cpua biomass weight wt wgt captura peso poids fangst biomasa biomasse")
_COUNTED = _set("n no num number numbers count")
_AMOUNT = _set("count counts abundance dens density")
_TOTAL = re.compile("^tot|tot(al)?$")  # as in ptot, which comes before the catch of one sex
_SPECIES = _set("sp spp spec sci taxa latin")
_SWEPT = _set("swept sweptarea areaswept")
_DISTANCE = _set("distance dist towlength dtow")
_EFFORT = _set("effort duration dur hooks hook skates skate traps soak volume esfuerzo")
_AREA = _set("area size surface superficie")
# Words that make a heading a statistic of a quantity, a label for it, or that of one animal or one sample.
_DERIVED = _set("log ln sqrt scaled se sd cv var min max prop percent pct unit units id code flag type class method")
_OF_A_PART = _set("individual ind indiv mean avg average sub subsample sample sampled gonad liver stomach bait door")
_OF_A_REGION = _set("stratum strata strat total zone region swept")
_NO_CATCH = _set(
    "year yr month day hour time depth temp temperature salinity lat latitude lon long longitude x y station haul "
    "tow set vessel pass stratum strata age length performance area"
)
_MOST_SUGGESTED = 4
_SURVEYED_YEARS = (1850, 2100)
_IN_TEXT = r"(?<![\d.])(?:19|20)\d\d(?!\d)"  # a year, as in "Cycle 2009" or a date
_PEEK = 100  # rows, which show what a column of text holds

_LONGITUDE = re.compile("longitude|longitud|long|lon|lng")
_LATITUDE = re.compile("latitude|latitud|lat")
_NORTHINGS = {"x": "y", "e": "n", "east": "north", "easting": "northing", "eastings": "northings", "utmx": "utmy"}
_NOTATION = _set("deg degs degree degrees dd dec decimal ddmm dddmm dm dms n s e w north south east west")
_MOMENTS = (re.compile("mid|best|cent?"), re.compile("start|beg|shoot|shot|set|ini|deb|^s?#s?1?$"))
_PART_OF_A_DEGREE = re.compile("(min|mins|minutes?|sec|secs|seconds?|hem|hemi|hemisphere|dir|direction|ns|ew)$")

Pair = tuple[str, str]


def _parts(name: object) -> set[str]:
    return set(words(name).split("_"))


def everyday(names: Iterable[str], option: str) -> list[str]:
    """The headings that say they hold the `time`, the `catch`, the `effort` or the `area`.

    >>> everyday(["Whiting_kg_per_km2", "depth", "mean_weight"], "catch"), everyday(["cell", "Hectares"], "area")
    (['Whiting_kg_per_km2'], ['Hectares'])
    """
    plain = [name for name in names if not _parts(name) & _DERIVED]
    if option == "time":
        times = [name for name in plain if not _parts(name) & _OTHER_TIME]
        return _with(times, _YEAR) or _with(times, _DATE)
    if option == "catch":
        catches = [name for name in plain if _is_catch(name)]
        return [name for name in catches if not _parts(name) & _COUNTED] or catches
    if option == "effort":
        return [name for name in _with(plain, _SWEPT) if not _is_catch(name)]
    return [name for name in plain if _is_cell_area(name)] if option == "area" else []


def _with(names: Iterable[str], wanted: frozenset[str]) -> list[str]:
    return [name for name in names if _parts(name) & wanted]


def _is_catch(name: str) -> bool:
    """Grams may be one animal's, and a bare number may count anything."""
    unit = split_unit(name)[1]
    has_unit = all(unit) or unit.amount not in (None, "g", COUNT)
    return bool(has_unit or _parts(name) & _CATCH) and not _parts(name) & _OF_A_PART


def _is_cell_area(name: str) -> bool:
    stem, unit = split_unit(name)
    if unit.amount or not km2_in(unit.effort) or _parts(name) & _OF_A_REGION:
        return False
    return stem in ("", "cell") or bool(_parts(stem) & _AREA)


def likely(frame: pd.DataFrame, option: str) -> list[str]:
    """The columns that could be the one for an option, by heading or by values. They are offered, and never taken."""
    filled = frame.select_dtypes("number").dropna(axis=1, how="all")
    plain = [name for name in filled if filled[name].min() >= 0 and not _parts(name) & _DERIVED]
    if option == "time":
        years = [name for name in plain if filled[name].dropna().isin(range(*_SURVEYED_YEARS)).all()]
        texts = frame.drop(columns=frame.select_dtypes("number").columns).dropna(axis=1, how="all")
        found = years + [name for name in texts if texts[name].head(_PEEK).astype(str).str.contains(_IN_TEXT).all()]
    elif option == "catch":
        unknown = [name for name in plain if not _parts(name) & (_NO_CATCH | _SWEPT | _DISTANCE | _EFFORT)]
        skewed = [name for name in unknown if filled[name].nunique() > 2 and filled[name].min() == 0]
        totals = [name for name in skewed if any(map(_TOTAL.search, _parts(name)))]
        found = _with(unknown, _CATCH) + _with(unknown, _AMOUNT) + totals
        found += sorted(skewed, key=lambda name: -filled[name].skew())
    elif option == "effort":
        lengths = [name for name in _with(plain, _set("tow haul trawl")) if "length" in _parts(name)]
        found = _with(plain, _SWEPT) + lengths + _with(plain, _DISTANCE) + _with(plain, _EFFORT)
    elif option == "area":
        found = [name for name in _with(plain, _AREA) if not _parts(name) & _OF_A_REGION]
    elif option == "species_column":
        named = _with(frame.columns, _SPECIES)
        found = [name for name in named if name not in filled] + _with(named, _set("code id"))
    else:
        found = []
    return list(dict.fromkeys(found))[:_MOST_SUGGESTED]


def _template(name: str, axis: re.Pattern[str]) -> str | None:
    """What a longitude's heading has in common with its latitude's."""
    text = "".join(word for word in words(name).split("_") if word not in _NOTATION)
    return axis.sub("#", text, count=1) if axis.search(text) else None


def degree_pairs(names: Iterable[str]) -> list[Pair]:
    """Every longitude and latitude whose headings are otherwise alike.

    >>> degree_pairs(["plate", "BEGLAT", "BEGLON", "longline"])
    [('BEGLON', 'BEGLAT')]
    """
    names = list(names)
    latitudes = [(name, shape) for name in names if (shape := _template(name, _LATITUDE))]
    longitudes = [(name, shape) for name in names if (shape := _template(name, _LONGITUDE))]
    return [(x, y) for x, shape in longitudes for y, other in latitudes if shape == other and x != y]


def best_degree_pairs(names: Iterable[str]) -> list[Pair]:
    """The middle of a tow if it is there, or else its start, or else all the pairs."""
    templates = {pair: _template(pair[0], _LONGITUDE) or "" for pair in degree_pairs(names)}
    pairs = [pair for pair, text in templates.items() if not _PART_OF_A_DEGREE.search(text)]
    pairs = [pair for pair in pairs if not _parts(pair[0]) & _DERIVED]
    at_moments = ([pair for pair in pairs if moment.search(templates[pair])] for moment in _MOMENTS)
    return next(filter(None, at_moments), pairs)


def plane_pairs(names: Iterable[str]) -> list[Pair]:
    """Every easting and northing whose headings are otherwise alike.

    >>> plane_pairs(["POINT_X", "POINT_Y", "catch_n"])
    [('POINT_X', 'POINT_Y')]
    """
    spelt = {words(name): name for name in names}
    pairs = []
    for text, name in spelt.items():
        other = "_".join(_NORTHINGS.get(word, word) for word in text.split("_"))
        if other != text and other in spelt:
            pairs.append((name, spelt[other]))
    return pairs
