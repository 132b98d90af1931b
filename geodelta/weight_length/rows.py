"""Rows that are not one weighed fish: totals, means, codes for a missing value, and other units."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geodelta.findings import Notes
from geodelta.stats.regression import Floats
from geodelta.tables.units import CENTIMETRES, GRAMS
from geodelta.weight_length._robust import robust_line
from geodelta.weight_length.rounding import SCALE_STEPS, coarse_limit, log_error, measures, step_of, trusted

_OTHER_COUNT = 1.5  # a row with this many times the usual count, or as few, shows whether its weight is a total
_AS_TOTALS = (0.6, 1.4)  # the slope of log K on log count, which is 1 for totals and 0 for means
_CLASS_SIZE = 3  # with fewer specimens a row on average, tallies and means have nearly the same limits
_TALLY_GAP = 2  # steps of the scale between the weights at one length: a full tally has none missing
_CODE = re.compile(r"9{2,}|8{4,}|7{4,}")  # the digits of 99, 999.9, 9999 and so on
_SURE_CODE = 3  # digits; a lone 99 that is far from the line may be any other slip
_OFF_LINE = 5.0  # robust standard deviations
_ORDINARY_CONDITION = (0.1, 6.0)  # Fulton's K of 98% of the relationships in FishBase
_PLUMPEST = 3.6  # K of Froese's plumpest shape
_MAIN_SHARE = 0.2  # if so many rows are ordinary fish, theirs are the right units
_APART = 8.0  # times the usual K, or as little: no fish of the same species
_NEAR = 3.0  # rows between this and _APART show a slope other than 3, where a change of unit leaves a gap
_OTHER_UNIT = 13.0  # above a slipped decimal point (10), and below inches for cm (16)
_GAP = 4  # rows apart, for each one between
_BLOCK = (3, 0.1)  # the fewest rows, and the least share, that are a change of unit and no slips


def weighed(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows have a length, a weight and a count."""
    values = np.array(measures(rows))
    return np.all((values > 0) & (values < np.inf), axis=0)


def are_totals(rows: pd.DataFrame, groups: NDArray) -> bool:
    """Whether weight rises in proportion to the count, among fish of one group and length."""
    usable = weighed(rows)
    rows = rows[usable]
    counts = rows["count"].unique()
    if len(counts) < 2:  # equal batches show only in a shape that no fish has
        condition = 10 ** np.median(_log_condition(rows)) if len(counts) and counts[0] > 1 else 0
        return bool(condition > _PLUMPEST and _ORDINARY_CONDITION[0] < condition / counts[0] < _PLUMPEST)
    logs = pd.DataFrame({"k": _log_condition(rows), "count": np.log10(rows["count"].to_numpy())})
    logs -= logs.groupby(groups[usable]).transform("median")
    telling = logs[logs["count"].abs() >= np.log10(_OTHER_COUNT)]
    return len(telling) > 1 and _AS_TOTALS[0] < (telling["k"] / telling["count"]).median() < _AS_TOTALS[1]


def per_fish(rows: pd.DataFrame, groups: NDArray, notes: Notes) -> pd.DataFrame:
    """The rows with the weight of one fish each."""
    if not are_totals(rows, groups):
        return rows
    notes.add("Weight rises in proportion to the count, so each weight was read as a total and divided by its count.")
    return rows.assign(weight_g=rows["weight_g"] / rows["count"].where(rows["count"] > 0, 1).to_numpy())


def are_means(rows: pd.DataFrame) -> bool:
    """Whether a row is the mean of its specimens, and not a tally of those with that very length and weight."""
    if rows["count"].mean() < _CLASS_SIZE:
        return False
    distinct = rows[["length_cm", "weight_g"]].drop_duplicates().sort_values(["length_cm", "weight_g"])
    gaps = distinct.groupby("length_cm")["weight_g"].diff().dropna()
    return gaps.empty or gaps.median() > _TALLY_GAP * step_of(rows["weight_g"].to_numpy(), SCALE_STEPS)


def like_codes(values: Floats, units: dict[str, float]) -> NDArray[np.int64]:
    """The number of digits of each value that is all nines, or the like, in one of the units. Otherwise 0."""
    distinct, which = np.unique(values, return_inverse=True)
    digits = np.zeros(len(distinct), dtype=int)
    for size in {1.0, *(size for size in units.values() if np.log10(size) % 1)}:
        given = distinct / size
        for place in np.flatnonzero(given / 10 ** np.floor(np.log10(given)) > 7.7):
            if code := _CODE.fullmatch(f"{given[place]:.9g}".replace(".", "").strip("0")):
                digits[place] = len(code[0])
    return digits[which]


def missing_codes(rows: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """Each value such as 999 whose rows mostly lie far from the others' line, as a reason with its rows."""
    length, weight, _ = measures(rows)
    suspects = {"length": (length, like_codes(length, CENTIMETRES)), "weight": (weight, like_codes(weight, GRAMS))}
    plain = (suspects["length"][1] == 0) & (suspects["weight"][1] == 0)
    if plain.all() or plain.sum() < 2:
        return {}
    plain[plain] = trusted(length[plain], weight[plain])
    x, y = np.log10([length, weight])
    line = robust_line(x[plain], y[plain], usual_slope=3.0)
    far = np.abs(y - line.intercept - line.slope * x) > _OFF_LINE * line.sd + log_error(weight, SCALE_STEPS)
    reasons = {}
    for name, (values, digits) in suspects.items():
        for value in np.unique(values[digits > 0]):
            same = values == value
            if far[same].mean() > 0.5 and (far[same].sum() > 1 or digits[same][0] >= _SURE_CODE):
                shown = f"{value:g} {'cm' if name == 'length' else 'g'}"
                reasons[f"{name} is {shown}, which seems to be a code for a missing value"] = same
    return reasons


def in_other_units(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """A large part of the rows whose shape differs from the rest as a change of unit makes it. Usually none."""
    length, weight, count = measures(rows)
    none = np.zeros(len(rows), dtype=bool)
    if len(rows) < 2 * _BLOCK[0]:
        return none
    condition = _log_condition(rows)
    low, high = np.log10(_ORDINARY_CONDITION)
    ordinary = (condition > low) & (condition < high)
    main = condition[ordinary] if ordinary.mean() >= _MAIN_SHARE else condition
    distance = condition - np.quantile(main, 0.5, method="lower")
    floored = (weight <= coarse_limit(length, weight, count)) & (distance > 0)
    apart = (np.abs(distance) > np.log10(_APART)) & ~floored
    between = (np.abs(distance) > np.log10(_NEAR)) & ~apart & ~floored
    enough = apart.sum() >= max(_BLOCK[0], _GAP * between.sum()) and apart.mean() >= _BLOCK[1]
    return apart if enough and np.median(np.abs(distance[apart])) > np.log10(_OTHER_UNIT) else none


def _log_condition(rows: pd.DataFrame) -> Floats:
    return 2 + np.log10(rows["weight_g"].to_numpy()) - 3 * np.log10(rows["length_cm"].to_numpy())
