"""The area that a DATRAS haul swept between its wings, with the gaps in the measurements filled."""

import numpy as np
import pandas as pd

from geodelta._text import counted, listed
from geodelta.findings import Notes

_METRES_A_MINUTE_IN_A_KNOT = 1852 / 60
_TOWING_KNOTS = (0.5, 10)  # a distance that implies another speed is in the wrong unit
_PLAUSIBLE = (0.5, 2)  # times the gear's median: anything else is a slip or a sensor's fault
_FEWEST_TO_FIT = 10  # distinct depths; a line through fewer is mostly noise
FEW_HAULS = 0.05  # of a year's: so many can go without an area, or have a rough one, and the index hardly moves


def swept_area(hauls: pd.DataFrame, notes: Notes) -> tuple[pd.Series, pd.Series]:
    """Distance times wing spread, in km², and whether it had to be borrowed from other gears.

    A gear with no measurements has NaN if its hauls are few. Otherwise, leaving them out would leave ground unsampled.
    """
    distance, measured_distance = _distance(hauls)
    width, measured_width = _width(hauls)
    from_doors = _from_doors(hauls, width).where(width.isna())
    width = width.fillna(from_doors)
    area = distance * width / 1e6
    if area.notna().any():
        distances = (area.notna() & ~measured_distance).sum()
        widths = (area.notna() & ~measured_width & from_doors.isna()).sum()
        notes.add(
            "Swept area is distance times wing spread. Where missing or implausible, distance comes from speed and "
            f"duration ({counted(distances, 'haul')}), and wing spread from depth ({counted(widths, 'haul')})."
        )
    if from_doors.notna().any():
        notes.add(
            f"No wing spread is given for {listed(hauls['Gear'][from_doors.notna()].unique())} "
            f"({counted(from_doors.count(), 'haul')}), so it is door spread times the other gears' ratio of the two."
        )
    lacking = area.isna()
    if not lacking.all() and lacking.groupby(hauls["Year"]).mean().max() > FEW_HAULS:
        distance = distance.fillna((distance / hauls["HaulDur"]).median() * hauls["HaulDur"])
        others = width[_beam(hauls).isna()].dropna()
        area = distance * width.fillna(others.median()) / 1e6
    return area, lacking & area.notna()


def _plausible(values: pd.Series, gear: pd.Series) -> pd.Series:
    """Blank what is under half, or over twice, the median for its gear."""
    values = values.where(values > 0)
    ratio = values / values.groupby(gear).transform("median")
    return values.where(ratio.between(*_PLAUSIBLE))


def _distance(hauls: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    measured = hauls["Distance"] / hauls["HaulDur"]
    knots = measured / _METRES_A_MINUTE_IN_A_KNOT
    measured = _plausible(measured.where(knots.between(*_TOWING_KNOTS)), hauls["Gear"])
    speed = measured.fillna(_plausible(hauls["GroundSpeed"], hauls["Gear"]) * _METRES_A_MINUTE_IN_A_KNOT)
    for alike in (["Gear", "Ship"], ["Gear"]):
        speed = speed.fillna(speed.groupby([hauls[name] for name in alike]).transform("median"))
    return hauls["Distance"].where(measured.notna(), speed * hauls["HaulDur"]), measured.notna()


def _beam(hauls: pd.DataFrame) -> pd.Series:
    beams = np.where(hauls["GearExp"] == "DB", 2, 1)
    return hauls["Gear"].str.extract(r"^BT(\d+)", expand=False).astype(float) * beams


def _width(hauls: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    measured = _beam(hauls).fillna(_plausible(hauls["WingSpread"], hauls["Gear"]))
    return _filled(measured, hauls), measured.notna()


def _from_doors(hauls: pd.DataFrame, width: pd.Series) -> pd.Series:
    """Door spread, times the ratio of wing spread to it in the gears that have both."""
    doors = _filled(_plausible(hauls["DoorSpread"], hauls["Gear"]), hauls).where(_beam(hauls).isna())
    return doors * (width / doors).dropna().median()


def _filled(spread: pd.Series, hauls: pd.DataFrame) -> pd.Series:
    log_depth = np.log(hauls["Depth"].where(hauls["Depth"] > 0))
    expected = [_from_depth(widths, log_depth[widths.index]) for _, widths in spread.groupby(hauls["Gear"])]
    return spread.fillna(pd.concat(expected))


def _from_depth(width: pd.Series, log_depth: pd.Series) -> pd.Series:
    """One gear's spread as a line in log depth, held within the depths measured. With few of those, its median."""
    known = width.notna() & log_depth.notna()
    if log_depth[known].nunique() < _FEWEST_TO_FIT:
        return pd.Series(width.median() if width.notna().any() else np.nan, width.index)
    slope, intercept = np.polyfit(log_depth[known], width[known], 1)
    return (intercept + slope * log_depth.clip(log_depth[known].min(), log_depth[known].max())).fillna(width.median())
