"""Which bin a rounded size stands for. It is the one around it, unless another reading alone fits the law."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.within import Reasons, Within
from geodelta.tables.rows import TooFewError

_REJECTED = 0.01  # the p-value at which other readings of rounded sizes are tried
_TENABLE = 0.001  # and that which one of them must reach to be taken
_PART_CLASS = "in the smallest class, which the rest show to be part-filled or to hold the floor of a scale"


@dataclass(frozen=True)
class Reading:
    """One way to read rounded sizes as bins, in which each size has this ``position``."""

    within: Within
    rows: pd.DataFrame
    reasons: Reasons
    position: str
    spectrum: Spectrum

    @classmethod
    def of(cls, within: Within, rows: pd.DataFrame, reasons: Reasons, position: str) -> "Reading":
        return cls(within, rows, reasons, position, within.binned(rows, reasons))

    @property
    def p_value(self) -> float:
        return self.spectrum._p_value

    @property
    def tenable(self) -> bool:
        return self.p_value > _TENABLE

    def without_smallest(self) -> "Reading":
        low, high, _ = self.spectrum.data.iloc[0]
        reasons = dict(self.reasons) | {_PART_CLASS: self.rows["low"] == low}
        return self.of(replace(self.within, xmin=high), self.rows, reasons, self.position)


def best_reading(nearest: Reading, down: Reading | None) -> Reading:
    """Sizes rounded to the ``nearest`` step or ``down``, with their smallest class or without it."""
    if not nearest.p_value < _REJECTED:
        return nearest
    others = [down] if down else []
    with suppress(TooFewError):
        others.append(nearest.without_smallest())
        if down and not any(other.tenable for other in others):
            others.append(down.without_smallest())
    return max((other for other in others if other.tenable), key=lambda other: other.p_value, default=nearest)
