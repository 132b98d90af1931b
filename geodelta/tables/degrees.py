"""Longitudes and latitudes that are not written as signed decimal degrees."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta.tables.names import normalise, words
from geodelta.tables.table import Table

_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<minus>[-−–])?\+?(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*(?:[°º˚:D-]|DEG)\s*|\s+)(?P<minutes>{_NUMBER})"
    rf"(?:(?:\s*['′’´:M-]\s*|\s+)(?P<seconds>{_NUMBER}))?)?"
    r"""[\s°º˚'′’´"″”]*(?P<after>[NSEW]|NORTH|SOUTH|EAST|WEST)?"""
)
_DEGREE_WORD = re.compile("(degrees?|degs?|d)$")
_MINUTES = ("min", "mins", "minute", "minutes", "decmin")
_SECONDS = ("sec", "secs", "second", "seconds", "s", "ss")
_HEMISPHERE = ("hem", "hemi", "hemisphere", "dir", "direction", "h", "ns", "ew")
_NEAR_ITS_BOUND = 1  # degrees: a lat_min that is always so near to lat is a minimum
_NEAR_THE_LINE = 5  # degrees: a survey in two hemispheres comes so near to the line between them
_FEWEST_PACKED = 10  # positions: fewer could all end in under 60 by chance
_FULL_MINUTES = 50  # minutes that reach so far and stop short of 60 are not hundredths of a degree


class _Axis(NamedTuple):
    name: str
    positive: str
    negative: str
    largest: int


_AXES = (_Axis("longitude", "east", "west", 360), _Axis("latitude", "north", "south", 90))


def from_packed(values: ArrayLike) -> np.ndarray:
    """Decimal degrees from degrees and minutes packed as DDMM.mm. Where the minutes are 60 or more, NaN.

    >>> from_packed([4530.0, -1215.0, 45.0, 4575.0]).tolist()
    [45.5, -12.25, 0.75, nan]
    """
    packed = np.asarray(values, float)
    whole, minutes = np.divmod(np.abs(packed), 100)
    return np.where(minutes < 60, np.copysign(whole + minutes / 60, packed), np.nan)


def read_degrees(table: Table, names: tuple[str, ...]) -> np.ndarray:
    """The columns of longitude and latitude as an (n, 2) array of decimal degrees, however they are written."""
    points = np.column_stack([_angles(table, name, axis) for name, axis in zip(names, _AXES, strict=True)])
    points = _unpacked(table, names, points)
    for column, (name, axis) in enumerate(zip(names, _AXES, strict=True)):
        values = points[:, column]
        if values.min() >= 0 and values.max() <= axis.largest:
            values[_on_negative_side(table, name, names[1 - column], axis, values) & (values <= 180)] *= -1
    return points


def _angles(table: Table, name: str, axis: _Axis) -> np.ndarray:
    column = table.frame[name]
    if column.dtype.kind == "O" and pd.to_numeric(column.astype(object), errors="coerce").hasnans:
        return _from_text(table, name, axis)
    return _with_minutes(table, name, table.numbers(name))


def _from_text(table: Table, name: str, axis: _Axis) -> np.ndarray:
    column = table.frame[name]
    codes, distinct = pd.factorize(column)
    parsed = [_parse(str(text)) for text in distinct]
    degrees = np.array([value for value, _ in parsed])[codes]
    letters = np.array([letter for _, letter in parsed])[codes]
    cure = "Write decimal degrees, or degrees and minutes under 60, as in 45°38.36'N or 45:38:22."
    table.refuse(np.isnan(degrees), f"{name!r} is not a finite number or an angle", cure, column)
    own = ["", axis.positive[0].upper(), axis.negative[0].upper()]
    cure = "Longitude and latitude look swapped: x is longitude, y is latitude."
    table.refuse(~np.isin(letters, own), f"{name!r} is not a {axis.name}", cure, column)
    if own[2] in letters and own[1] not in letters:
        cure = f"Others are {axis.negative}: add the letter."
        table.refuse((letters == "") & (degrees > 0), f"{name!r} has no hemisphere", cure, column)
    table.notes.add(f"{name!r} is read as degrees: {column.iloc[0]} is {degrees[0]:.8g}.")
    return degrees


def _parse(text: str) -> tuple[float, str]:
    """An angle in degrees or NaN, and its hemisphere's letter if it has one."""
    found = _ANGLE.fullmatch(text.strip().upper())
    if not found or (found["before"] and found["after"]):
        return np.nan, ""
    letter = (found["before"] or found["after"] or "")[:1]
    parts = [float(part.replace(",", ".")) for part in found.group("degrees", "minutes", "seconds") if part]
    is_valid = all(part < 60 for part in parts[1:]) and all(part.is_integer() for part in parts[:-1])
    if not is_valid or (found["minus"] and letter in ("N", "E")):
        return np.nan, ""
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if found["minus"] or letter in ("S", "W") else size, letter


def _beside(frame: pd.DataFrame, name: str, endings: tuple[str, ...]) -> str | None:
    """The column whose heading is this one's with another ending, as lat_min is to lat_deg."""
    stem = _DEGREE_WORD.sub("", normalise(name))
    wanted = {stem + ending for ending in endings} | {normalise(name) + ending for ending in endings}
    wanted |= {re.sub("degrees?|degs?", ending, normalise(name)) for ending in endings}
    return next((other for other in frame.columns if other != name and normalise(other) in wanted), None)


def _with_minutes(table: Table, name: str, degrees: np.ndarray) -> np.ndarray:
    """Whole degrees with the minutes and seconds of other columns. Beside a lat_max, a lat_min holds no minutes."""
    minutes = _beside(table.frame, name, (*_MINUTES, "m") if _DEGREE_WORD.search(normalise(name)) else _MINUTES)
    if minutes is None or (degrees % 1).any() or _beside(table.frame, name, ("max",)):
        return degrees
    if np.abs(table.numbers(minutes) - degrees).max() <= _NEAR_ITS_BOUND and len(np.unique(degrees)) > 1:
        return degrees
    names = [each for each in (minutes, _beside(table.frame, name, _SECONDS)) if each is not None]
    size = np.abs(degrees)
    negative = np.signbit(degrees)
    for place, each in enumerate(names, 1):
        part = table.numbers(each)
        cure = f"Correct it or, if it is no part of {name!r}, rename the column."
        table.refuse(np.abs(part) > 60, f"{each!r} is over 60", cure, part)
        size += np.abs(part) / 60**place
        negative |= part < 0
    if (degrees < 0).any() and not (degrees > 0).any() and ((degrees == 0) & ~negative).any():
        cause = f"{name!r} is 0 in {table.name_rows((degrees == 0) & ~negative)}, which has no sign and is taken as +0."
        table.notes.warn(cause, f"If those rows are on the negative side, as the others are, give {minutes!r} a minus.")
    table.notes.add(f"{name!r} is whole degrees, with the rest in {' and '.join(map(repr, names))}.")
    return np.where(negative, -size, size)


def _unpacked(table: Table, names: tuple[str, ...], points: np.ndarray) -> np.ndarray:
    """DDMM.mm, if the headings say so, or if the values cannot be degrees and their minutes always stop short of 60."""
    limits = [axis.largest for axis in _AXES]
    stated = all("ddmm" in normalise(name) for name in names)
    if not stated and (np.abs(points) > limits).any(axis=1).mean() <= 0.5:
        return points
    degrees = from_packed(points)
    named = " and ".join(map(repr, names))
    if stated:
        table.refuse(np.isnan(degrees).any(axis=1), f"{named} have 60 minutes or more", "Correct those rows.", points)
    elif not (np.abs(degrees) <= limits).all() or np.abs(points[:, 1]).max() <= limits[0]:
        return points  # they may be swapped, or projected
    elif len(np.unique(points, axis=0)) < _FEWEST_PACKED or (np.abs(points) % 100).max() < _FULL_MINUTES:
        raise table.error(
            f"{named} are not decimal degrees, and are too few or too alike to show whether they are DDMM.mm. "
            "If they are, call the columns 'lon_ddmm' and 'lat_ddmm'. If they are projected, give their CRS."
        )
    table.notes.add(f"{named} are degrees and minutes (DDMM.mm): {points[0, 1]:.8g} is {degrees[0, 1]:.6g}°.")
    return degrees


def _on_negative_side(table: Table, name: str, partner: str, axis: _Axis, values: np.ndarray) -> np.ndarray:
    """The rows that a column of hemispheres, or the heading, puts west or south.

    Far from the line between the hemispheres, a column with both letters names two stocks or areas.
    """
    frame = table.frame
    first = axis.positive[0]
    second = axis.negative[0]
    bare = (first + second, f"{first}or{second}", "hemisphere")
    candidates = [_beside(frame, name, _HEMISPHERE), *(other for other in frame.columns if normalise(other) in bare)]
    for other in filter(None, candidates):
        sides = frame[other].astype(str).str.strip().str.lower()
        negative = sides.isin([second, axis.negative]).to_numpy()
        positive = sides.isin([first, axis.positive]).to_numpy()
        near = np.minimum(values, np.abs(180 - values)).min() < _NEAR_THE_LINE
        if negative.any() and (near or not positive.any()):
            unknown = ~(negative | positive)
            table.refuse(unknown, f"{other!r} is not {first.upper()} or {second.upper()}", "Correct it.", frame[other])
            table.notes.add(f"{name!r} is {axis.negative} where {other!r} says so.")
            return negative
    stem, _, ending = words(name).rpartition("_")
    is_start = ending == "s" and words(partner).endswith("_s")
    is_edge = any(words(other) in (f"{stem}_{first}", f"{stem}_{axis.positive}") for other in frame.columns)
    stated = ending in (second, axis.negative) and not is_start and not is_edge
    if stated:
        table.notes.add(f"{name!r} is degrees {axis.negative}, so it is made negative.")
    return np.full(len(frame), stated)
