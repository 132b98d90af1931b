"""Spectra by year, area or any other group, and their trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import Readable, p_text, spelled
from geodelta.errors import InputError, say_doubts
from geodelta.findings import DOUBTFUL, Finding, Notes
from geodelta.spectra.counts import Counted
from geodelta.spectra.estimator import LowerBound, SpectrumEstimator
from geodelta.spectra.fitting import bin_rows, headed
from geodelta.spectra.goodness import DEPARTS
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.within import UNBIASED
from geodelta.stats.regression import Line, fit_line
from geodelta.stats.summary import with_notes
from geodelta.tables.grouping import Grouped
from geodelta.tables.values import measurements
from geodelta.tables.years import CALENDAR

_MILLIONS = 1e6  # so many animals are written in full, as seven digits would need an exponent
_UNLIKE = 2  # the ratio of two lower bounds beyond which their spectra cover different sizes


@dataclass(frozen=True, repr=False, eq=False)
class Trend(Readable):
    """The change in b for each unit of ``by``: ``slope``, with limits ``ci`` and the ``p_value`` of no change."""

    by: str
    slope: float
    ci: tuple[float, float]
    p_value: float
    r_squared: float
    line: Line
    _flag: str = ""

    @property
    def table(self) -> pd.DataFrame:
        """The trend as one row."""
        row = {"by": self.by, "n": int(self.line.n), "slope": self.slope, "low": self.ci[0], "high": self.ci[1]}
        return pd.DataFrame([row | {"p_value": self.p_value, "r_squared": self.r_squared, "flag": self._flag}])

    def __str__(self) -> str:
        verdict = "no clear trend"
        if self.p_value < 1 - self.line.level:
            verdict = "steepening" if self.slope < 0 else "flattening"
        if self._flag:
            verdict += ", but from doubtful exponents"
        return (
            f"Trend in b: {self.slope:+.2g} per {self.by} ({100 * self.line.level:g}% limits {self.ci[0]:+.2g} to "
            f"{self.ci[1]:+.2g}; {p_text(self.p_value)}): {verdict}."
        )


class Spectra(Grouped[Spectrum]):
    """A `Spectrum` for each group, with ``table``, ``skipped`` and ``notes``."""

    _preparation: tuple[Finding, ...] = ()

    def trend(self) -> Trend:
        """Regress b on the groups, which must be numbers such as years, weighting each by 1/se²."""
        trend = self._trend()
        self._announced()
        return trend

    def _trend(self) -> Trend:
        table = self.table
        if len(self.by) > 1 or not pd.api.types.is_numeric_dtype(table.iloc[:, 0]):
            raise InputError(
                f"A trend needs one numeric grouping, such as year, but these are by {', '.join(self.by)}."
            )
        if len(self) < 3:
            raise InputError(" ".join([f"A trend needs 3 groups, but only {len(self)} could be fitted.", *self.notes]))
        if table["b"].isna().any() or not table["se"].between(0, np.inf, inclusive="neither").all():
            raise InputError("A trend needs b and a standard error above zero in every group. Use method='MLE'.")
        line = fit_line(table.iloc[:, 0], table["b"], weights=table["se"] ** -2, level=self.first.level)
        flag = DOUBTFUL if any(fit._doubts for fit in self.values()) else ""
        return Trend(self.by[0], line.slope, line.slope_ci, line.p_value(), line.r_squared, line, flag)

    @property
    def notes(self) -> tuple[Finding, ...]:
        return (*self._preparation, *super().notes, *self._departures(), *self._merged(lambda fit: fit._cautions))

    def _departures(self) -> Notes:
        """Where the law does not hold, b depends on the bounds."""
        notes = Notes()
        departing = [key for key, fit in self.items() if fit._p_value < DEPARTS]
        if not departing:
            return notes
        which = f"{len(departing):,} of {len(self):,} groups: {self._names_of(departing)}"
        if len(departing) == len(self):
            which = "every group"
        notes.add(f"The sizes depart from a bounded power law (p < {DEPARTS}) in {which}.")
        xmin = [fit.xmin for fit in self.values()]
        if max(xmin) > _UNLIKE * min(xmin):
            cause = f"The groups' lower bounds differ, from {min(xmin):.3g} to {max(xmin):.3g}, and b depends on them."
            notes.add(cause, f"To compare like with like, set one size as {spelled('xmin')}.")
        return notes

    def _announced(self) -> "Spectra":
        say_doubts(self._merged(lambda fit: fit._doubts))
        return self

    @property
    def yearly_trend(self) -> Trend | None:
        """The trend, if the groups are years. Other numbers, such as those of plots or strata, may be mere labels."""
        try:
            trend = self._trend()
        except InputError:
            return None
        return trend if self.table.iloc[:, 0].between(*CALENDAR).all() else None

    def __str__(self) -> str:
        table = self.table
        method = " and ".join(table["method"].unique())
        estimates = [] if method == "Llin" else ["b", "b_low", "b_high"]
        estimates += ["slope", "slope_low", "slope_high"] if method in METHODS else []
        formats = dict.fromkeys(estimates, "{:#.4g}".format) | dict.fromkeys(["n", "xmin", "xmax"], "{:,.7g}".format)
        if table["n"].max() >= _MILLIONS:
            formats["n"] = "{:,.0f}".format
        shown = table[[*table.columns[: len(self.by)], "n", "xmin", "xmax", *estimates]]
        if table["fit_p_value"].notna().any():
            shown = shown.assign(fit=table["fit_p_value"].map(p_text))
        if (table["flag"] == DOUBTFUL).any():
            shown = shown.assign(flag=table["flag"])
        meaning = f"; the slope estimates {self.first.slope_estimates}" if method in METHODS else ""
        title = f"Size spectra by {', '.join(self.by)} ({method}, {100 * self.first.level:g}% limits{meaning})"
        lines = [title, shown.to_string(index=False, formatters=formats)]
        if trend := self.yearly_trend:
            lines.append(str(trend))
        return with_notes(lines, self.notes)


def fit_groups(
    sizes: ArrayLike,
    groups: ArrayLike | pd.DataFrame,
    *,
    method: str = "MLE",
    counts: ArrayLike | None = None,
    xmin: LowerBound = None,
    xmax: float | None = None,
    bins: Bins = None,
    resolution: float | None = None,
    level: float = 0.95,
) -> Spectra:
    """`fit` for each group. ``groups`` is a column of labels, or a DataFrame of several."""
    fit = headed(SpectrumEstimator(xmin, xmax, level, method, bins, resolution), sizes, counts).fit_sizes
    return Spectra(measurements(counts, size=sizes), groups, fit)._announced()


def fit_binned_groups(
    low: ArrayLike,
    high: ArrayLike,
    counts: ArrayLike,
    groups: ArrayLike | pd.DataFrame,
    *,
    xmin: LowerBound = None,
    xmax: float | None = None,
    bound_rule: str = UNBIASED,
    level: float = 0.95,
) -> Spectra:
    """`fit_bins` for each group. ``groups`` is a column of labels, or a DataFrame of several."""
    fit = SpectrumEstimator(xmin, xmax, level, bound_rule=bound_rule, counted=Counted.of(counts)).fit_bins
    return Spectra(bin_rows(low, high, counts), groups, fit)._announced()
