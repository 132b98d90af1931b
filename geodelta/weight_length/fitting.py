"""Fitting W = a·L^b to specimens, by least squares on logarithms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import Readable, counted, p_text
from geodelta.findings import Finding, Notes
from geodelta.stats.regression import Line, fit_line
from geodelta.stats.summary import with_limits, with_notes
from geodelta.tables.rows import exclusion_notes, sift, too_few, unusable
from geodelta.tables.values import measurements, positive
from geodelta.weight_length import entry_errors
from geodelta.weight_length.relationship import Relationship, fulton_condition

_USUAL_B = (2.5, 3.5)  # Froese's range for nearly all fish
_STEEPEST = 50  # a larger b comes from specimens of one size, and would overflow a
_FISH_CONDITION = (0.01, 10.0)  # Fulton's K; Froese's thinnest and plumpest shapes have 0.03 and 3.6
_ADVISED_SPECIMENS = 30  # Froese's ten each of small, medium and large
_NARROW_RANGE = 1.5  # longest over shortest
_ROUNDING = 1e-9  # a smaller slope, or relative spread of lengths, is none
CHECK_UNITS = "Check that the units are cm and g."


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

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def n(self) -> float:
        """The number of specimens fitted."""
        return int(self.line.n) if self.line.n.is_integer() else self.line.n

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
        notes = Notes(exclusion_notes(self.excluded))
        if kept := self._flagged_but_used:
            notes.warn(f"The fit includes {counted(kept, 'row')} flagged as likely entry errors.")
        if self.n < _ADVISED_SPECIMENS:
            notes.add(f"Only {counted(self.n, 'specimen')}.", "About 10 each of small, medium and large are advised.")
        shortest, longest = self.length_range
        if longest < _NARROW_RANGE * shortest:
            notes.warn("The lengths span a narrow range, which makes b unreliable.")
        if not _USUAL_B[0] <= self.b <= _USUAL_B[1]:
            advice = "Look for a narrow size range, entry errors or growth stanzas."
            notes.warn(f"b is outside the usual {_USUAL_B[0]} to {_USUAL_B[1]}.", advice)
        if unlike_a_fish(self._condition):
            notes.warn(f"Fulton's K is about {self._condition:.2g}, unlike any fish.", CHECK_UNITS)
        return tuple(notes)

    @property
    def used(self) -> pd.DataFrame:
        return self.specimens[self.specimens["used"]]

    @property
    def length_range(self) -> tuple[float, float]:
        return self.used["length_cm"].min(), self.used["length_cm"].max()

    @property
    def _flagged_but_used(self) -> int:
        return int(self.flagged["used"].sum())

    @property
    def _condition(self) -> float:
        return float(self.used["condition"].median())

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

    ``counts`` gives the specimens behind each row. Likely entry errors are flagged, and left out if ``drop_flagged``.
    ``length_type``, such as "total length", is only carried into the report.

    >>> result = fit([12, 20, 31, 44, 60], [15, 73, 270, 820, 2090])
    >>> round(result.a, 4), round(result.b, 2), result.growth
    (0.0074, 3.07, 'positive allometric')
    """
    rows = measurements(counts, length_cm=length_cm, weight_g=weight_g)
    return fit_rows(rows, drop_flagged=drop_flagged, length_type=length_type, level=level)


def fit_rows(rows: pd.DataFrame, *, drop_flagged: bool, length_type: str | None, level: float) -> Fit:
    reasons = unusable(rows["length_cm"], "length") | unusable(rows["weight_g"], "weight")
    rows, excluded = sift(rows, reasons | unusable(rows["count"], "count"))
    rows = rows.assign(flag=entry_errors.flag(rows["length_cm"].to_numpy(), rows["weight_g"].to_numpy()))
    rows = rows.assign(used=(rows["flag"] == "") | (not drop_flagged))
    used, dropped = sift(rows, {"flagged as a likely entry error": ~rows["used"]})
    excluded += dropped
    line = _line(used, excluded, level)
    relationship = Relationship(10**line.intercept, line.slope)
    length = rows["length_cm"]
    weight = rows["weight_g"]
    specimens = rows[["length_cm", "weight_g", "count"]].assign(
        fitted_g=relationship.weight(length),
        condition=fulton_condition(length, weight),
        relative_condition=relationship.relative_condition(length, weight),
        flag=rows["flag"].to_numpy(),
        used=rows["used"].to_numpy(),
    )
    return Fit(relationship.a, relationship.b, specimens, dict(excluded), length_type, line)


def unlike_a_fish(condition: float) -> bool:
    return condition < _FISH_CONDITION[0] or condition > _FISH_CONDITION[1]


def _line(rows: pd.DataFrame, excluded: Mapping[str, int], level: float) -> Line:
    advice = "With few specimens of one size, Relationship.from_specimens sets b = 3 and finds a."
    length = rows["length_cm"]
    usable = min(len(rows), rows["count"].sum())
    if usable < 3:
        raise too_few(f"A fit needs 3 specimens on separate rows, but has {usable:g}. {advice}", excluded)
    if length.max() - length.min() < _ROUNDING * length.max():
        raise too_few(f"Every specimen is {length.iloc[0]:g} cm long, so b cannot be estimated. {advice}", excluded)
    line = fit_line(np.log10(length), np.log10(rows["weight_g"]), frequencies=rows["count"], level=level)
    if line.slope < _ROUNDING or line.slope > _STEEPEST:
        problem = f"Weight does not rise with length as a body's can (b = {line.slope:.3g})."
        raise too_few(f"{problem} Check the columns, or add specimens of other sizes. {advice}", excluded)
    return line
