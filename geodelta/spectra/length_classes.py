"""The edges of each row's length class, in centimetres: from its columns, or else from the lengths themselves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._checks import check_positive_if_given
from geodelta._text import number, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.spectra import headings
from geodelta.spectra.rounding import closed_gaps
from geodelta.tables.columns import first_found, not_found
from geodelta.tables.sizes import LENGTH, LOWER, UPPER
from geodelta.tables.units import unit_size
from geodelta.tables.values import measured

_LONGEST_CM = 600  # a longer fish in a column with no unit was measured in mm
_LEAST_TOO_LONG = 3  # distinct lengths; fewer may be slips, or codes such as 999
_HEAVY_G = 2000  # few catches have so heavy a median fish, which one of 60 mm has if it is read as 60 cm
_WELL_SAMPLED = 10  # distinct lengths, enough for a species to show its own class width
_MOST_ON_STEP = 0.8  # of a species' lengths, if the rest are strays between its classes
_DECIMALS = 6  # of a centimetre, to which lengths are compared


@dataclass(frozen=True)
class LengthClasses:
    """What the user says of the lengths, as in `from_lengths`."""

    length: str | None = None
    unit: str | None = None
    width_cm: float | None = None
    resolution: float | None = None

    def __post_init__(self) -> None:
        check_positive_if_given(width_cm=self.width_cm, resolution=self.resolution)
        if self.width_cm and self.resolution:
            raise InputError(
                f"Give {spelled('width_cm')} for lengths that are lower edges, or {spelled('resolution')} for lengths "
                "that were rounded to the nearest, but not both."
            )

    def column(self, table: pd.DataFrame) -> str | None:
        choices = [headings.edges(LENGTH, LOWER), headings.lengths(), headings.edges(LENGTH, headings.MIDDLE)]
        return first_found(table, self.length, *choices, option="length")

    def known_unit(self, table: pd.DataFrame) -> str | None:
        """The unit that is stated, or mm if the lengths allow no other."""
        name = self.column(table)
        if name is None or self.unit or LENGTH.unit_of(name):
            return self.unit or LENGTH.unit_of(name)
        lengths = pd.to_numeric(table[name], errors="coerce")
        too_long = lengths[lengths.between(_LONGEST_CM, 10 * _LONGEST_CM, "right")].nunique()
        return "mm" if too_long >= _LEAST_TOO_LONG and not (lengths > 10 * _LONGEST_CM).any() else None

    def read(self, table: pd.DataFrame, keys: pd.DataFrame, notes: Notes) -> tuple[pd.Series, pd.Series, bool]:
        """The two edges, and whether their unit is known. ``keys`` are each row's species and then its groups."""
        name = self.column(table)
        if name is None:
            raise not_found(table, "length column, such as 'length_cm'", f"Name it with {spelled('length')}.")
        unit = self.known_unit(table)
        stated = None if self.unit or LENGTH.unit_of(name) else LENGTH.row_units(table, notes)
        length = LENGTH.read(table, name, unit, notes) if stated is None else measured(table[name], "length") * stated
        known = bool(unit) or stated is not None
        if not known and length.max() > _LONGEST_CM:
            cure = f"Correct it, or set {spelled('length_unit', 'mm')}."
            raise InputError(f"Column {name!r} reaches {length.max():g}, too long for cm. {cure}")
        scale = unit_size(unit or "cm", LENGTH.units) if stated is None else stated
        if self.resolution:
            notes.add(f"Took each length as rounded to the nearest {self.resolution:g}.")
            return length - scale * self.resolution / 2, length + scale * self.resolution / 2, known
        middle = first_found(table[[name]], None, headings.edges(LENGTH, headings.MIDDLE)) is not None
        width = self._widths(table, length, scale, middle=middle)
        if width is None:
            width = _spacing(length, keys, "middle" if middle else "lower edge", notes)
        low = length - width / 2 if middle else length
        return low, low + width, known

    def _widths(
        self, table: pd.DataFrame, length: pd.Series, scale: float | np.ndarray, *, middle: bool
    ) -> float | np.ndarray | None:
        def in_cm(name: str) -> np.ndarray:
            unit = LENGTH.unit_of(name)
            return measured(table[name], "length").to_numpy() * (LENGTH.units[unit] if unit else scale)

        if self.width_cm is not None:
            return self.width_cm
        if not middle and (upper := first_found(table, None, headings.edges(LENGTH, UPPER), option="width_cm")):
            return closed_gaps(length.to_numpy(), in_cm(upper)) - length.to_numpy()
        width = first_found(table, None, headings.widths(LENGTH), option="width_cm")
        return in_cm(width) if width else None


def unit_doubts(bins: pd.DataFrame) -> Notes:
    """For lengths that name no unit and were read as cm: the masses that they give."""
    usable = bins[(bins["count"] > 0) & np.isfinite(bins["count"])].sort_values("low")
    notes = Notes()
    if len(usable):
        median = usable["low"].iloc[np.searchsorted(usable["count"].cumsum(), usable["count"].sum() / 2)]
        if median > _HEAVY_G:
            cause = f"The lengths name no unit. In cm, they make the median animal weigh {number(median / 1000)} kg."
            notes.warn(cause, f"Set {spelled('length_unit', 'mm')}, or cm if that is right.")
    return notes


def _spacing(length: pd.Series, keys: pd.DataFrame, position: str, notes: Notes) -> np.ndarray:
    """Each species' step between lengths, in each group that shows one. A rare species gets the most usual step."""
    values = pd.Series(length.where(length.between(0, np.inf, "left")).round(_DECIMALS).to_numpy())
    species, *groups = (keys.iloc[:, place].to_numpy() for place in range(keys.shape[1]))
    by_species = values.groupby(species)
    steps = by_species.agg(_step)
    known = steps[by_species.nunique() >= _WELL_SAMPLED]
    usual = known.mode().max() if len(known) else steps.min()
    if np.isnan(usual):
        raise InputError(f"No species has two lengths to show how wide a class is. Set {spelled('width_cm')}.")
    overall = pd.Series(species).map(known).fillna(usual).to_numpy(dtype=float)
    own = values.groupby([species, *groups], dropna=False).transform(_whole_step)
    widths = np.fmax(overall, own.to_numpy())
    found = np.unique(widths)
    shown = " or ".join(f"{width:g}" for width in found) if len(found) <= 3 else f"{found[0]:g} to {found[-1]:g}"
    notes.add(
        f"Took each length as the {position} of a class {shown} cm wide, from their spacing.",
        f"If that is wrong, set {spelled('width_cm')}, or {spelled('resolution')} if they were rounded to the nearest.",
    )
    return widths


def _steps(lengths: pd.Series) -> tuple[np.ndarray, float, float]:
    """The steps between distinct lengths, the commonest, and the share of the lengths that keep to it."""
    distinct = np.unique(lengths.dropna())
    steps = np.diff(distinct).round(_DECIMALS)
    if len(distinct) < _WELL_SAMPLED:
        return steps, np.nan, 0.0
    sizes, times = np.unique(steps, return_counts=True)
    commonest = sizes[times.argmax()]
    places = (distinct - distinct[np.argmax(steps == commonest)]) / commonest
    return steps, float(commonest), float(np.isclose(places, places.round()).mean())


def _step(lengths: pd.Series) -> float:
    steps, commonest, share = _steps(lengths)
    if share >= _MOST_ON_STEP:
        return commonest
    return float(steps.min()) if len(steps) else np.nan


def _whole_step(lengths: pd.Series) -> float:
    _, commonest, share = _steps(lengths)
    return commonest if share == 1 else np.nan
