"""Fitting W = a·L^b to specimens, by least squares on logarithms."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import Readable, counted, p_text
from geodelta.errors import say_doubts
from geodelta.findings import DOUBTFUL, Finding, Notes, warnings_in
from geodelta.stats.regression import Line
from geodelta.stats.summary import with_limits, with_notes
from geodelta.tables.rows import exclusion_notes, sift, unusable
from geodelta.tables.values import positive
from geodelta.weight_length import entry_errors
from geodelta.weight_length.cautions import cautions, other_units
from geodelta.weight_length.estimator import below_floor, line_through, specimen_rows
from geodelta.weight_length.relationship import Relationship, fulton_condition
from geodelta.weight_length.rows import in_other_units, missing_codes


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Readable, Relationship):
    """A fitted `Relationship`. Printed, it gives what Froese (2006) asks a report to state.

    ``specimens`` has each usable row under its original index, with ``length_cm, weight_g, count, fitted_g,
    condition`` (Fulton's), ``relative_condition, flag`` and ``used``. ``excluded`` counts rows left out, by reason.
    """

    specimens: pd.DataFrame
    excluded: Mapping[str, int]
    length_type: str | None
    line: Line
    _findings: tuple[Finding, ...] = ()

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def n(self) -> float:
        """The number of specimens fitted."""
        n = float(self.used["count"].sum())
        return int(n) if n.is_integer() else n

    @property
    def a_ci(self) -> tuple[float, float]:
        low, high = np.power(10.0, np.minimum(self.line.intercept_ci, 300)).tolist()  # more would overflow
        return low, high

    @property
    def b_ci(self) -> tuple[float, float]:
        return self.line.slope_ci

    @property
    def r_squared(self) -> float:
        return self.line.r_squared

    @property
    def isometry_p_value(self) -> float:
        """Of the two-sided t-test of b = 3."""
        return self.line.p_value(3.0)

    @property
    def growth(self) -> str:
        """One of isometric (the interval of b holds 3), positive allometric and negative allometric."""
        if self.isometry_p_value >= 1 - self.line.level:
            return "isometric"
        return "positive allometric" if self.b > 3 else "negative allometric"

    @property
    def cv(self) -> float:
        """The residual standard deviation over the mean of log10 weight, as in Froese's equation 16."""
        mean = float(self.line.predict(self.line.x_mean))
        return self.line.residual_sd / mean if mean else np.nan

    @property
    def flagged(self) -> pd.DataFrame:
        """The specimens that look like entry errors, with the likely slip in ``flag``."""
        return self.specimens[self.specimens["flag"] != ""]

    @property
    def table(self) -> pd.DataFrame:
        """The fit as one row."""
        return pd.DataFrame([self.row()])

    def predict(self, length_cm: ArrayLike) -> pd.DataFrame:
        """Weight at each length.

        ``weight_g`` is a·L^b, with confidence limits ``low`` and ``high``; one fish lies between ``individual_low``
        and ``individual_high``. ``mean_weight_g`` is corrected for the logarithm's bias: use it to sum biomass.
        """
        length = positive(length_cm, "length_cm").ravel()
        weight = self.weight(length)
        low, high = self.line.limits(np.log10(length))
        single_low, single_high = self.line.limits(np.log10(length), individual=True)
        shortest, longest = self.length_range
        columns = {
            "length_cm": length,
            "weight_g": weight,
            "low": 10**low,
            "high": 10**high,
            "individual_low": 10**single_low,
            "individual_high": 10**single_high,
            "mean_weight_g": weight * np.exp((np.log(10) * self.line.residual_sd) ** 2 / 2),
            "extrapolated": (length < shortest) | (length > longest),
        }
        return pd.DataFrame(columns, index=length_cm.index if isinstance(length_cm, pd.Series) else None)

    @property
    def notes(self) -> tuple[Finding, ...]:
        """Rows left out, and reasons for caution."""
        return (*exclusion_notes(self.excluded), *self._findings)

    @property
    def used(self) -> pd.DataFrame:
        return self.specimens[self.specimens["used"]]

    @property
    def length_range(self) -> tuple[float, float]:
        return self.used["length_cm"].min(), self.used["length_cm"].max()

    def row(self) -> dict[str, object]:
        shortest, longest = self.length_range
        weight = self.used["weight_g"]
        return {
            "n": self.n,
            **with_limits("a", self.a, self.a_ci),
            **with_limits("b", self.b, self.b_ci),
            "r_squared": self.r_squared,
            "cv": self.cv,
            "isometry_p_value": self.isometry_p_value,
            "growth": self.growth,
            "form_factor": self.form_factor(),
            "length_type": self.length_type,
            "length_min_cm": shortest,
            "length_max_cm": longest,
            "weight_min_g": weight.min(),
            "weight_max_g": weight.max(),
            "flagged": len(self.flagged),
            "excluded": sum(self.excluded.values()),
            "flag": DOUBTFUL if warnings_in(self._findings) else "",
        }

    def __str__(self) -> str:
        shortest, longest = self.length_range
        weight = self.used["weight_g"]
        limits = f"{100 * self.line.level:g}% limits"
        lines = [
            f"W = {self.a:.4g} L^{self.b:.3f}  (W in g, L in cm; {counted(self.n, 'specimen')})",
            f"  length       {shortest:,g} to {longest:,g} cm ({self.length_type or 'type not stated'})",
            f"  weight       {weight.min():,g} to {weight.max():,g} g",
            f"  a            {self.a:.4g}  ({limits} {self.a_ci[0]:.4g} to {self.a_ci[1]:.4g})",
            f"  b            {self.b:.3f}  ({limits} {self.b_ci[0]:.3f} to {self.b_ci[1]:.3f})",
            f"  r²           {self.r_squared:.4f}  (CV {self.cv:.2g})",
            f"  growth       {self.growth} in this sample (test of b = 3: {p_text(self.isometry_p_value)})",
            f"  form factor  {self.form_factor():.3g}",
        ]
        return with_notes(lines, self.notes)


def fit(
    length_cm: ArrayLike,
    weight_g: ArrayLike,
    *,
    counts: ArrayLike | None = None,
    drop_flagged: bool = False,
    length_type: str | None = None,
    level: float = 0.95,
) -> Fit:
    """Fit W = a·L^b. Rows with a missing, zero or negative value are left out and counted.

    ``counts`` gives the specimens behind each row, whose weight may be their mean or their total.
    Likely entry errors are flagged, and left out if ``drop_flagged``.
    ``length_type``, such as "total length", is only carried into the report. A fit that may be wrong raises a
    `DoubtWarning`.

    >>> result = fit([12, 20, 31, 44, 60], [15, 73, 270, 820, 2090])
    >>> round(result.a, 4), round(result.b, 2), result.growth
    (0.0074, 3.07, 'positive allometric')
    """
    notes = Notes()
    rows = specimen_rows(length_cm, weight_g, counts, None, notes)
    result = Fitter(drop_flagged, length_type, level, tuple(notes)).fit(rows)
    say_doubts(warnings_in(result.notes))
    return result


@dataclass(frozen=True)
class Fitter:
    """The settings of a fit, and the ``notes`` on the table that every fit to its rows carries."""

    drop_flagged: bool
    length_type: str | None
    level: float
    notes: tuple[Finding, ...] = ()

    def fit(self, rows: pd.DataFrame, *, above_floor: bool = False) -> Fit:
        """Fit rows from `specimen_rows`. ``above_floor`` leaves out coarse weights even if they hardly move b."""
        notes = Notes(self.notes)
        rows, excluded = _usable(rows, notes)
        rows = rows.assign(flag=entry_errors.flag(rows["length_cm"].to_numpy(), rows["weight_g"].to_numpy()))
        start = below_floor(rows, notes, always=above_floor)
        small = (rows["length_cm"] < start).to_numpy()
        if small.any():  # they bent the line that the others were judged by
            flags = np.full(len(rows), "", dtype=object)
            flags[~small] = entry_errors.flag(*rows[["length_cm", "weight_g"]].to_numpy()[~small].T)
            rows = rows.assign(flag=flags)
        wrong = (rows["flag"] != "").to_numpy() & self.drop_flagged
        used, dropped = sift(rows, {"too small for the scale": small, "flagged as a likely entry error": wrong})
        excluded += dropped
        line = line_through(used, excluded, self.level, notes)
        notes.extend(cautions(used, line))
        relationship = Relationship(10**line.intercept, line.slope)
        length = rows["length_cm"]
        weight = rows["weight_g"]
        specimens = rows[["length_cm", "weight_g", "count"]].assign(
            fitted_g=relationship.weight(length),
            condition=fulton_condition(length, weight),
            relative_condition=relationship.relative_condition(length, weight),
            flag=rows["flag"].to_numpy(),
            used=~(small | wrong),
        )
        return Fit(relationship.a, relationship.b, specimens, dict(excluded), self.length_type, line, tuple(notes))


def _usable(rows: pd.DataFrame, notes: Notes) -> tuple[pd.DataFrame, Counter[str]]:
    """The rows that hold a length and a weight in the sample's units, and the count of the rest by reason."""
    reasons = unusable(rows["length_cm"], "length") | unusable(rows["weight_g"], "weight")
    rows, excluded = sift(rows, reasons | unusable(rows["count"], "count"))
    rows, coded = sift(rows, missing_codes(rows))
    foreign = in_other_units(rows)
    if not foreign.any():
        return rows, excluded + coded
    notes.append(other_units(rows[foreign]))
    rows, unlike = sift(rows, {"in other units, or of another species": foreign})
    return rows, excluded + coded + unlike
