"""The area that a DATRAS haul swept between its wings, with the gaps in the measurements filled."""

import numpy as np
import pandas as pd

from geodelta._text import counted
from geodelta.findings import Notes

_METRES_A_MINUTE_IN_A_KNOT = 1852 / 60
_TOWING_KNOTS = (0.5, 10)  # a distance that implies another speed is in the wrong unit
_PLAUSIBLE = (0.5, 2)  # times the gear's median: anything else is a slip or a sensor's fault
_FEWEST_TO_FIT = 10  # distinct depths; a line through fewer is mostly noise


def swept_area(hauls: pd.DataFrame, notes: Notes) -> pd.Series:
    """Distance times wing spread, in km². NaN for a gear whose spread was never measured."""
    distance, measured_distance = _distance(hauls)
    width, measured_width = _width(hauls)
    area = distance * width / 1e6
    if area.notna().any():
        distances = (area.notna() & ~measured_distance).sum()
        widths = (area.notna() & ~measured_width).sum()
        notes.add(
            "Swept area is distance times wing spread. Where missing or implausible, distance comes from speed and "
            f"duration ({counted(distances, 'haul')}), and wing spread from depth ({counted(widths, 'haul')})."
        )
    return area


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


def _width(hauls: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    beams = np.where(hauls["GearExp"] == "DB", 2, 1)
    beam = hauls["Gear"].str.extract(r"^BT(\d+)", expand=False).astype(float) * beams
    measured = beam.fillna(_plausible(hauls["WingSpread"], hauls["Gear"]))
    log_depth = np.log(hauls["Depth"].where(hauls["Depth"] > 0))
    expected = [_from_depth(widths, log_depth[widths.index]) for _, widths in measured.groupby(hauls["Gear"])]
    return measured.fillna(pd.concat(expected)), measured.notna()


def _from_depth(width: pd.Series, log_depth: pd.Series) -> pd.Series:
    """One gear's spread as a line in log depth, held within the depths measured. With few of those, its median."""
    known = width.notna() & log_depth.notna()
    if log_depth[known].nunique() < _FEWEST_TO_FIT:
        return pd.Series(width.median() if width.notna().any() else np.nan, width.index)
    slope, intercept = np.polyfit(log_depth[known], width[known], 1)
    return (intercept + slope * log_depth.clip(log_depth[known].min(), log_depth[known].max())).fillna(width.median())
