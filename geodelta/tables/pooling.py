"""Saying what a table of tows pools: seasons, surveys, gears, and rows that are only parts of a tow."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.findings import Finding
from geodelta.tables import columns
from geodelta.tables.columns import matching
from geodelta.tables.headings import likely
from geodelta.tables.months import month_number
from geodelta.tables.names import as_text, normalise, spelling
from geodelta.tables.species import specimen_species
from geodelta.tables.time import TIME
from geodelta.tables.where import where_advice


def _headings(stems: str, others: str) -> tuple[str, ...]:
    endings = ("", "_name", "_type", "_code", "_id", "_desc")
    return (*(stem + ending for stem in stems.split() for ending in endings), *others.split())


_SEASONS = _headings("season quarter", "qtr semester trimester survey_season saison")
_SURVEYS = _headings("survey project", "survey_unit srvy survey_abbrev survey_series survey_series_id")
_GEARS = _headings("gear", "svgear trawl_type net_type sampling_gear sampling_method data_type engin")
POOLED = _SEASONS + _SURVEYS + _GEARS

_SIZE = re.compile(r"(fork|total|standard|fish)?(length|len|lngt|size|age)(class|bin|group)?(mm|cm|in|years?)?")
_CLASSES = _headings("sex stage maturity category", "catch_sex gender life_stage size_category catch_category")

_SHOWN = 6  # values of a column in a note
_OFF_SEASON = 2  # months with no tows, both before and after, that set one season apart from another
_MINOR = 0.1  # of the tows: fewer are strays, and no season of their own
_IN_PARTS = 0.05  # of the rows: fewer at another's place and time, with another sex or length, may be chance
_STACKED = 0.4  # so many rows at another's place and time suggest species under a heading that was not recognised


def size_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if _SIZE.fullmatch(normalise(name))]


def part_columns(frame: pd.DataFrame) -> list[str]:
    """The columns by which one species' catch in one haul may be split into rows."""
    return size_columns(frame) + matching(frame, _CLASSES)


def pooled_hauls(hauls: pd.DataFrame, years: np.ndarray, *, in_file: bool, divided: bool) -> list[Finding]:
    """A note each for seasons, surveys and gears. The advice is for a file's reader, or else for a `Survey`.

    Seasons are not pooled if the years are ``divided`` into steps.
    """
    notes = [_pooled(hauls, years, kind, in_file) for kind in (_SURVEYS, _GEARS)]
    if not divided:
        own_steps = f"Or give each its own step of time, with {spelled('step')}."
        seasons = _pooled(hauls, years, _SEASONS, in_file) or _pooled_months(hauls, years, in_file)
        notes.insert(0, seasons and Finding(seasons.cause, f"{seasons.advice} {own_steps}"))
    return [note for note in notes if note]


def _pooled(hauls: pd.DataFrame, years: np.ndarray, headings: Sequence[str], in_file: bool) -> Finding | None:
    for name in matching(hauls, headings):
        texts = as_text(hauls[name])
        usual: dict[str, str] = {}
        texts = texts.map({text: usual.setdefault(spelling(text), text) for text in texts.dropna().unique()})
        counts = texts.value_counts()
        if len(counts) < 2 or len(counts) > max(len(hauls) / 2, _SHOWN):  # so many values number the hauls
            continue
        pairs = pd.DataFrame({"value": texts.to_numpy(), TIME: years}).dropna().drop_duplicates()
        if headings is _SURVEYS and len(counts) > 2 and pairs["value"].is_unique and pairs[TIME].is_unique:
            continue  # each year's cruise has a name
        shown = ", ".join(f"{value} ({counted(count, 'haul')})" for value, count in counts.head(_SHOWN).items())
        more = f" and {len(counts) - _SHOWN:,} more" if len(counts) > _SHOWN else ""
        cause = f"The hauls pool more than one {name!r}: {shown}{more}.{_changing_mix(pairs, counts.index[:_SHOWN])}"
        first = counts.index[0]
        held = hauls[name][texts == first].iloc[:1].tolist()[0]
        subset = f"Keep one with survey.subset(survey.frame[{name!r}] == {held!r})."
        return Finding(cause, where_advice(name, first) if in_file else subset)
    return None


def _changing_mix(pairs: pd.DataFrame, values: Sequence[str]) -> str:
    for value in values:
        lacking = np.setdiff1d(pairs[TIME], pairs[TIME][pairs["value"] == value])
        if len(lacking):
            return (
                f" There is no {value} in {year_spans(lacking)}, so a change in the mix may pass for one in abundance."
            )
    return ""


def year_spans(years: Sequence[float] | np.ndarray) -> str:
    """Years in order, with runs shortened.

    >>> year_spans([2001, 2002, 2003, 2007])
    '2001–2003, 2007'
    """
    whole = np.asarray(years, int)
    runs = np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1)
    shown = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_SHOWN])
    return shown + (" and later years" if len(runs) > _SHOWN else "")


def _pooled_months(hauls: pd.DataFrame, years: np.ndarray, in_file: bool) -> Finding | None:
    """Seasons that no column names, but that show as separate runs of months."""
    named = matching(hauls, ["month"])
    dated = matching(hauls, columns.DATE)
    if named:
        written = as_text(hauls[named[0]])
        months = written.map({text: month_number(text) for text in written.dropna().unique()}).astype(float)
    elif dated:
        months = pd.to_numeric(hauls[dated[0]].astype(str).str.extract(r"^\d{4}-(\d\d)-\d\d")[0])
    else:
        return None
    counts = months[months.isin(range(1, 13))].astype(int).value_counts().sort_index()
    towed = counts.index[counts > _MINOR * len(hauls) / 12].to_numpy()
    ends = np.flatnonzero(np.diff(towed, append=towed[:1] + 12) > _OFF_SEASON)
    runs = np.split(np.roll(towed, -ends[0] - 1), ends[1:] - ends[0]) if len(ends) else []
    runs = [run for run in runs if counts[run].sum() >= _MINOR * len(hauls)]
    if len(runs) < 2:
        return None
    runs.sort(key=lambda run: run[0])
    shown = " and ".join(f"{', '.join(map(str, run))} ({counted(counts[run].sum(), 'haul')})" for run in runs)
    cause = f"The hauls pool more than one season: {(named or dated)[0]!r} has the months {shown}."
    if not in_file:
        return Finding(cause, "Keep one with survey.subset.")
    if named:
        where = {named[0]: written[months.isin(runs[0]).to_numpy()].unique().tolist()}
    else:
        where = {dated[0]: [f"*-{month:02}-*" for month in runs[0]]}
    return Finding(cause, f"Keep one with {spelled('where', where)}.")


def stacked_rows(tows: pd.DataFrame, *, in_file: bool) -> list[Finding]:
    """A finding if the rows of a survey's frame seem to be species, sexes or lengths within tows."""
    place = [TIME, "x", "y", "effort"]
    repeats = tows.duplicated(place).mean()
    if repeats < _IN_PARTS:
        return []
    visit = list(dict.fromkeys(place + matching(tows, columns.HAUL + columns.CONTEXT + POOLED)))
    again = tows.duplicated(visit)
    species = specimen_species(tows, None)
    adding = f"name the columns that identify a haul with {spelled('haul')}" if in_file else "add them up first"
    unsure = likely(tows, "species_column")
    for name in [*species, *unsure, *part_columns(tows)]:
        parts = again & ~tows.duplicated([*visit, name])
        if parts.mean() >= _IN_PARTS:
            cause = (
                f"Each row was taken for a tow, but {counted(parts.sum(), 'row')} repeat another's year, position and "
                f"effort with another {name!r}, such as {listed(as_text(tows[name]).dropna().unique()[:3])}."
            )
            choosing = "Choose one species with gd.read_survey or gd.io.surveys_from_hauls, which fill in its zeros."
            advice = choosing if name in species else f"If they are parts of one tow's catch, {adding}."
            advice += f" To estimate each, give {spelled('category', name)}."
            if name in unsure and name not in species:
                advice = f"If they are species, read the file with {spelled('species_column', name)} and choose one."
            return [Finding(cause, advice, "warning")]
    if repeats < _STACKED:
        return []
    cause = f"Check that each row is a tow: {repeats:.0%} repeat another's year, position and effort."
    choosing = f"name that column with {spelled('species_column')}" if in_file else "keep one"
    return [Finding(cause, f"If they are different species, {choosing}. If they are parts of one catch, {adding}.")]


def pooled_species(tows: pd.DataFrame) -> list[Finding]:
    """A note if a frame that was taken for one species' tows names several."""
    for name in specimen_species(tows, None)[:1]:
        found = as_text(tows[name]).dropna().drop_duplicates()
        if found.map(spelling).nunique() > 1:
            cause = f"The rows pool more than one {name!r}: {listed(found, _SHOWN)}."
            return [
                Finding(cause, "To choose one and fill in its zeros, use gd.read_survey or gd.io.surveys_from_hauls.")
            ]
    return []
