"""Whether a column of counts holds numbers of individuals, which the limits and the test of fit take them for."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from geodelta._text import number
from geodelta.findings import Notes
from geodelta.spectra.power_law import ROUNDING
from geodelta.tables.names import words
from geodelta.tables.units import grams_in, split_unit

_RATE = re.compile(r"(^|_)(per|cpue|cpua|dens|density|percent|pct|proportion|prop)(_|$)")
_PER_SIZE = re.compile(r"(^|_)(norm|normali[sz]ed|per_(g|gram|mg|cm|mm))(_|$)")
_BIOMASS = re.compile(r"(^|_)(biom|biomass|weight|wt|wgt|wcpue|wtcpue)(_|$)")
_LEAST_ROWS = 20  # fewer show too little of what a row is
_LEAST_FOR_FACTOR = 12  # so many true counts share a factor once in 4,000 tables
_RAREST = 0.1  # the quantile of the counts that is taken to stand for one individual
_MORE_THAN_ONE = 1.5  # if it is larger, the limits are too narrow by a fifth or more
_REPEATS = 3  # rows for each size, in a table that lists individuals and is no tally
_RISING = 0.3  # the rank correlation of count with weight, if each row's weight is that of all its individuals
_CHANCE = 0.001  # of so high a correlation, below which it is real
_CURE = "For sound limits and tests, give the numbers that were measured; b does not depend on the counts' unit."


@dataclass(frozen=True)
class Counted:
    """What the heading of a column of counts says that it holds."""

    heading: str = ""

    @classmethod
    def of(cls, counts: object) -> "Counted":
        name = getattr(counts, "name", None)
        return cls(name if isinstance(name, str) else "")

    @property
    def rate(self) -> bool:
        return bool(_RATE.search(words(self.heading)) or split_unit(self.heading)[1].effort) or self.per_size

    @property
    def per_size(self) -> bool:
        """Whether each count has been divided by the width of its bin."""
        return bool(_PER_SIZE.search(words(self.heading)))

    @property
    def biomass(self) -> bool:
        in_weight = grams_in(split_unit(self.heading)[1].amount) and not self.per_size
        return bool(_BIOMASS.search(words(self.heading)) or in_weight)

    def weighs(self, rows: pd.DataFrame) -> bool:
        """Whether rows of unrounded sizes are single animals, each with the density that it stands for."""
        return len(rows) >= _LEAST_ROWS and (self.rate or _fractional(rows))

    def heading_doubts(self, *, binned: bool) -> Notes:
        notes = Notes()
        if self.biomass:
            cause = f"{self.heading!r} seems to hold biomass, and was counted as individuals, which adds about 1 to b."
            notes.warn(cause, "Give the numbers, or rename the column if it holds them.")
        if self.per_size and binned:
            notes.add(f"Multiplied {self.heading!r} by the width of each bin, as it is per unit of size.")
        elif self.per_size:
            notes.warn(f"{self.heading!r} seems to be per unit of size, but the sizes show no bins.", "Give the edges.")
        return notes

    def cautions(self, rows: pd.DataFrame, *, tally: bool) -> Notes:
        """For occupied rows whose counts were taken as individuals. In a ``tally``, many may truly share a size."""
        count = rows["count"].to_numpy()
        rarest = np.quantile(count, _RAREST, method="lower")
        notes = Notes()
        if _fractional(rows) or self.rate:
            kind = "fractional" if _fractional(rows) else "densities or rates"
            if rarest <= _MORE_THAN_ONE:
                notes.add(f"The counts are {kind}. Limits and tests take them as individuals, so depend on their unit.")
            else:
                notes.warn(f"The counts are {kind}, and their unit may make the limits too narrow.", _CURE)
        elif len(rows) >= _LEAST_FOR_FACTOR and (factor := np.gcd.reduce(count.round().astype(np.int64))) > 1:
            cause = f"Every count is a multiple of {factor:,}, as densities may be."
            notes.warn(f"{cause} If so, the limits are {number(np.sqrt(factor), 2)} times too narrow.", _CURE)
        elif len(rows) >= _LEAST_ROWS and count.min() > 1 and (not tally or _repeated(rows)):
            cause = "No row counts a single individual, so the counts may be densities, and the limits too narrow."
            notes.warn(cause, _CURE)
        return notes


def worth(rows: pd.DataFrame) -> float:
    """The individuals that a count of 1 is worth, if each row is one animal: the model's variance over the sandwich."""
    count = rows["count"].to_numpy()
    log_size = np.log(rows["low"].to_numpy())
    spread = (log_size - np.average(log_size, weights=count)) ** 2
    return float(count @ spread / (count**2 @ spread))


def row_total_doubts(rows: pd.DataFrame) -> Notes:
    """Small animals are the commonest. If the rows with most animals are the heaviest, their weights are totals."""
    notes = Notes()
    if len(rows) >= _LEAST_ROWS and rows["count"].nunique() > 1 and not _fractional(rows):
        rising = rows["count"].rank().corr(rows["low"].rank())
        if rising > _RISING and special.ndtr(-rising * np.sqrt(len(rows) - 1)) < _CHANCE:
            cause = "The rows with more individuals have larger sizes, so each may be the total weight of its row."
            notes.warn(cause, "If so, divide it by the count.")
    return notes


def _fractional(rows: pd.DataFrame) -> bool:
    return not np.allclose(rows["count"], rows["count"].round(), rtol=ROUNDING, atol=0)


def _repeated(rows: pd.DataFrame) -> bool:
    return len(rows) >= _REPEATS * rows["low"].nunique()
