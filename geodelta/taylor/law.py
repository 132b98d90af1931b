"""Taylor's law fitted to pairs of mean and variance, with its inclusion rules and its test of curvature."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from geodelta._checks import check_level, check_whole
from geodelta._text import counted, p_text
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL, Finding, warnings_in
from geodelta.stats.regression import Floats, Line, fit_line
from geodelta.stats.summary import interval, marked, with_notes
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import exclusion_notes
from geodelta.tables.values import amounts, measurements, positive
from geodelta.taylor.power_law import PowerLaw

RESULT_COLUMNS = ("n", "mean", "variance", "reason")  # of points and excluded, beside those that describe the groups
_EXACT = 1e-10  # differences in log₁₀ below this are rounding


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Law(PowerLaw):
    """log₁₀ variance = intercept + slope·log₁₀ mean, by least squares.

    ``points`` holds the groups used, ``excluded`` the others with a ``reason``, and ``notes`` counts all that was left
    out. ``coefficients`` has the intercept and slope of the line, and the ``quadratic`` term of a parabola.
    """

    kind: str
    level: float
    points: pd.DataFrame
    excluded: pd.DataFrame
    notes: tuple[Finding, ...]
    coefficients: pd.DataFrame
    _line: Line

    @property
    def n(self) -> int:
        """The number of groups used."""
        return len(self.points)

    @property
    def slope_se(self) -> float:
        return self._line.slope_se

    @property
    def slope_ci(self) -> tuple[float, float]:
        return self._line.slope_ci

    @property
    def intercept_ci(self) -> tuple[float, float]:
        return self._line.intercept_ci

    @property
    def p_value(self) -> float:
        """Of the test that the slope is 0."""
        return self._line.p_value()

    @property
    def quadratic(self) -> float:
        """The coefficient of (log₁₀ mean)² in a parabola. NaN if there are too few groups to test one."""
        return float(self.coefficients["estimate"].iloc[2])

    @property
    def quadratic_p_value(self) -> float:
        return float(self.coefficients["p_value"].iloc[2])

    @property
    def adjusted_r_squared(self) -> float:
        return 1 - (1 - self._line.r_squared) * (self.n - 1) / (self.n - 2)

    @property
    def rmse(self) -> float:
        """The root of the mean squared residual, in log₁₀ variance."""
        return self._line.residual_sd * float(np.sqrt((self.n - 2) / self.n))

    @property
    def aic(self) -> float:
        """As R gives it, counting the residual variance as a parameter."""
        return aic(self.rmse**2, self.n, 2)

    @property
    def holds(self) -> bool:
        """Whether the slope differs from 0, and the quadratic term does not."""
        return stands(self, 1 - self.level)

    def variance_limits(self, mean: ArrayLike, *, individual: bool = False) -> tuple[Floats, Floats]:
        """Confidence limits of the line at each mean or, if ``individual``, prediction limits for one new group."""
        low, high = self._line.limits(np.log10(positive(mean, "mean")), individual=individual)
        return 10**low, 10**high

    def __str__(self) -> str:
        curve = "not testable"
        if np.isfinite(self.quadratic):
            limits = tuple(self.coefficients[["low", "high"]].iloc[2])
            curve = f"{interval(self.quadratic, limits)}, {p_text(self.quadratic_p_value)}"
        lines = [
            f"{self.kind.capitalize()} Taylor's law from {self.n:,} groups: {super().__str__()}".lstrip(),
            f"  slope b          {interval(self.slope, self.slope_ci)}, {p_text(self.p_value)}",
            f"  log10 a          {interval(self.intercept, self.intercept_ci)}",
            f"  quadratic term   {curve}",
            f"  adjusted R2 {self.adjusted_r_squared:.3f}, RMSE {self.rmse:.3f}, AIC {self.aic:.1f}; "
            f"intervals are {100 * self.level:g}%",
        ]
        return with_notes([*lines, self._verdict()], self.notes)

    def _verdict(self) -> str:
        if not self.p_value < 1 - self.level:
            return "The law is not supported: the slope does not differ from 0."
        if not self.holds:
            return "The law is rejected: the relation is curved on log scales."
        if np.isnan(self.quadratic):
            return "The law stands, but there are too few distinct means to test for curvature."
        return "The law stands: the slope differs from 0, and the quadratic term does not."


def fit(
    mean: ArrayLike,
    variance: ArrayLike,
    *,
    n: ArrayLike | None = None,
    groups: pd.DataFrame | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """Fit Taylor's law to means and variances (not their logarithms).

    ``n`` gives the number of samples behind each pair, so that ``min_samples`` can apply. ``groups`` has a row for
    each pair, in the same order, with columns to use in ``fit_by`` and ``covariate_models``.

    >>> law = fit([1, 2, 4, 8, 16], [2.1, 5.5, 16.3, 44.0, 130.0])
    >>> round(law.slope, 3), round(law.intercept, 3), law.holds
    (1.49, 0.309, True)
    """
    given = {"mean": mean, "variance": variance}
    if n is not None:
        given = {"n": n} | given
    pairs = measurements(None, **{name: amounts(values, name) for name, values in given.items()})
    labels = pd.DataFrame(as_pandas(groups)).drop(columns=list(RESULT_COLUMNS), errors="ignore")
    if groups is not None and len(labels) != len(pairs):
        raise InputError(f"There are {len(pairs)} means, but groups has {len(labels)} rows. Give a row for each mean.")
    pairs = pd.concat([part.reset_index(drop=True) for part in (labels, pairs[list(given)])], axis=1)
    return fit_pairs(pairs, min_samples=min_samples, min_groups=min_groups, level=level)


def fit_pairs(
    pairs: pd.DataFrame,
    *,
    kind: str = "",
    notes: Sequence[Finding] = (),
    min_samples: int = 2,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """Apply the inclusion rules to a table with ``mean``, ``variance`` and perhaps ``n``, and fit what is left."""
    check_whole("min_samples", min_samples, 2)
    check_whole("min_groups", min_groups, 3)
    check_level(level)
    reasons = _reasons(pairs, min_samples)
    points = pairs[reasons == ""].reset_index(drop=True)
    excluded = pairs.assign(reason=reasons)[reasons != ""].reset_index(drop=True)
    notes = (*notes, *exclusion_notes(excluded["reason"].value_counts(), "group"))
    if lack := shortfall(points, min_groups):
        advice = "Add groups, or lower min_groups (to 3 at least) or min_samples."
        raise InputError(" ".join([f"Taylor's law cannot be fitted with {lack}.", *map(marked, notes), advice]))
    x, y = logs(points)
    line = fit_line(x, y, level=level)
    return Law(
        slope=line.slope,
        intercept=line.intercept,
        kind=kind,
        level=level,
        points=points,
        excluded=excluded,
        notes=notes,
        coefficients=flagged(_coefficients(line, x, y), notes),
        _line=line,
    )


def flagged(table: pd.DataFrame, notes: Iterable[Finding]) -> pd.DataFrame:
    """The table with a ``flag`` on its rows, if a note says that they may be wrong."""
    return table.assign(flag=DOUBTFUL) if warnings_in(notes) else table


def logs(points: pd.DataFrame) -> tuple[Floats, Floats]:
    return np.log10(points["mean"].to_numpy()), np.log10(points["variance"].to_numpy())


def shortfall(points: pd.DataFrame, min_groups: int) -> str:
    """What keeps these usable groups from a fit, or nothing."""
    if len(points) < min_groups:
        return f"{counted(len(points), 'usable group')}, as it needs {min_groups}"
    if np.ptp(logs(points)[0]) < _EXACT:
        return f"a single distinct mean ({points['mean'].iloc[0]:g}), as a slope needs two"
    return ""


def stands(law: Law, alpha: float) -> bool:
    return law.p_value < alpha and not law.quadratic_p_value < alpha


def aic(mean_square: float, n: int, coefficients: int) -> float:
    with np.errstate(divide="ignore"):
        return float(n * (np.log(2 * np.pi * mean_square) + 1) + 2 * (coefficients + 1))


def _reasons(pairs: pd.DataFrame, min_samples: int) -> np.ndarray:
    n = pairs.get("n", pd.Series(np.inf, index=pairs.index))
    rules = {
        "no number of samples": n.isna(),
        f"fewer than {min_samples} samples": n < min_samples,
        "a missing mean or variance": pairs["mean"].isna() | pairs["variance"].isna(),
        "a mean of 0": pairs["mean"] == 0,
        "a variance of 0": pairs["variance"] == 0,
    }
    return np.select(list(rules.values()), list(rules), "")


def _coefficients(line: Line, x: Floats, y: Floats) -> pd.DataFrame:
    rows = [
        _term("intercept", line.intercept, line.intercept_se, len(x) - 2, line.level),
        _term("slope", line.slope, line.slope_se, len(x) - 2, line.level) | {"p_value": line.p_value()},
        _term("quadratic", *_quadratic(line, x, y), len(x) - 3, line.level),
    ]
    return pd.DataFrame(rows)


def _quadratic(line: Line, x: Floats, y: Floats) -> tuple[float, float]:
    """The quadratic term of a parabola, and its standard error."""
    from statsmodels.regression.linear_model import OLS

    if len(x) < 4 or np.sum(np.diff(np.sort(x)) > _EXACT) < 2:
        return np.nan, np.nan
    if line.residual_sd < _EXACT:
        return 0.0, 0.0
    parabola = OLS(y, np.vander((x - x.mean()) / x.std(), 3)).fit()
    return parabola.params[0] / x.var(), parabola.bse[0] / x.var()


def _term(term: str, estimate: float, se: float, df: int, level: float) -> dict[str, object]:
    half = se * special.stdtrit(df, (1 + level) / 2)
    p_value = 2 * special.stdtr(df, -abs(estimate) / se) if se else float(estimate == 0)
    limits = {"low": estimate - half, "high": estimate + half}
    return {"term": term, "estimate": estimate, "se": se, **limits, "p_value": p_value}
