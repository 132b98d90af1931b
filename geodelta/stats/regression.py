"""Straight lines by least squares, and their comparison between groups. Callers pass finite numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from geodelta._checks import check_level
from geodelta.errors import InputError

Floats = NDArray[np.float64]

_ROUNDING = 1e-12  # relative; without it, an exact fit would differ significantly from its own true slope


@dataclass(frozen=True)
class Line:
    """y = intercept + slope·x, with Student-t intervals at confidence ``level``."""

    slope: float
    intercept: float
    slope_se: float
    intercept_se: float
    r_squared: float
    residual_sd: float
    n: float
    x_mean: float
    level: float

    @property
    def slope_ci(self) -> tuple[float, float]:
        return self.slope - self._t * self.slope_se, self.slope + self._t * self.slope_se

    @property
    def intercept_ci(self) -> tuple[float, float]:
        return self.intercept - self._t * self.intercept_se, self.intercept + self._t * self.intercept_se

    @property
    def _t(self) -> float:
        return float(special.stdtrit(self.n - 2, (1 + self.level) / 2))

    def p_value(self, slope: float = 0.0) -> float:
        """Two-sided test that the true slope is ``slope``. A difference of mere rounding counts as none."""
        difference = abs(self.slope - slope)
        if difference <= _ROUNDING * max(abs(slope), self.slope_se):
            return 1.0
        return float(2 * special.stdtr(self.n - 2, -difference / self.slope_se)) if self.slope_se else 0.0

    def predict(self, x: ArrayLike) -> Floats:
        return self.intercept + self.slope * np.asarray(x, dtype=float)

    def limits(self, x: ArrayLike, *, individual: bool = False) -> tuple[Floats, Floats]:
        """Limits of the line at ``x`` or, if ``individual``, of one new observation of weight 1."""
        at_centre = max(self.intercept_se**2 - (self.x_mean * self.slope_se) ** 2, 0.0)
        variance = at_centre + ((np.asarray(x, dtype=float) - self.x_mean) * self.slope_se) ** 2
        if individual:
            variance += self.residual_sd**2
        half = self._t * np.sqrt(variance)
        return self.predict(x) - half, self.predict(x) + half


def fit_line(
    x: ArrayLike,
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    level: float = 0.95,
) -> Line:
    """Fit a line. ``weights`` are inverse variances up to a factor; ``frequencies`` say how often each row occurred.

    >>> line = fit_line([1, 2, 3, 4], [2, 4, 5, 8])
    >>> round(line.slope, 3), [round(limit, 3) for limit in line.slope_ci]
    (1.9, [0.762, 3.038])
    """
    from statsmodels.regression.linear_model import WLS

    check_level(level)
    x = np.asarray(x, dtype=float)
    y = np.asarray(y, dtype=float)
    repeats = _or_ones(frequencies, x)
    n = float(repeats.sum())
    weight = repeats * _or_ones(weights, x)
    if n < 3 or np.ptp(x) == 0:
        raise InputError(
            f"A line with intervals needs 3 points, at 2 or more values of x, but there are {n:g} at {len(set(x))}."
        )
    centre = float(np.average(x, weights=weight))
    model = WLS(y, np.column_stack([np.ones_like(x), x - centre]), weights=weight)
    model.df_resid = n - 2
    fit = model.fit()
    height, slope = fit.params.tolist()
    height_se, slope_se = fit.bse.tolist()
    return Line(
        slope=slope,
        intercept=height - slope * centre,
        slope_se=slope_se,
        intercept_se=float(np.hypot(height_se, centre * slope_se)),
        r_squared=float(fit.rsquared) if np.ptp(y) else np.nan,
        residual_sd=float(np.sqrt(fit.scale)),
        n=n,
        x_mean=centre,
        level=level,
    )


def clustered(line: Line, x: Floats, y: Floats, clusters: ArrayLike, weights: ArrayLike) -> Line:
    """The line through these points, with sandwich errors that allow for any correlation within a cluster.

    Its intervals have one degree of freedom fewer than there are clusters.
    """
    from statsmodels.regression.linear_model import WLS

    codes = pd.factorize(pd.Series(clusters))[0]
    model = WLS(y, np.column_stack([np.ones_like(x), x - line.x_mean]), weights=np.asarray(weights))
    height_se, slope_se = model.fit(cov_type="cluster", cov_kwds={"groups": codes}).bse.tolist()
    intercept_se = float(np.hypot(height_se, line.x_mean * slope_se))
    return replace(line, slope_se=slope_se, intercept_se=intercept_se, n=float(codes.max() + 2))


def compare_lines(
    x: ArrayLike, y: ArrayLike, groups: ArrayLike, *, frequencies: ArrayLike | None = None
) -> pd.DataFrame:
    """ANCOVA: do the groups differ in slope and, given one slope, in intercept?

    The rows are ``slopes`` and ``intercepts``; the columns ``test, f, df, df_residual, p_value``.
    """
    x = np.asarray(x, dtype=float)
    y = np.asarray(y, dtype=float)
    repeats = _or_ones(frequencies, x)
    codes, names = pd.factorize(pd.Series(groups), use_na_sentinel=False)
    n = repeats.sum()
    k = len(names)
    if k < 2 or n <= 2 * k:
        raise InputError(f"Comparing lines needs 2 groups and over 2 points a group, but there are {n:g} in {k}.")
    for code, name in enumerate(names):
        if np.ptp(x[codes == code]) == 0:
            raise InputError(f"Group {name!r} has a single value of x, so it has no slope. Leave it out.")
    one = np.zeros_like(codes)
    single = _residual_squares(x, y, repeats, one, one)
    parallel = _residual_squares(x, y, repeats, codes, one)
    separate = _residual_squares(x, y, repeats, codes, codes)
    slopes = _f_test("slopes", parallel, separate, k - 1, n - 2 * k)
    intercepts = _f_test("intercepts", single, parallel, k - 1, n - k - 1)
    return pd.DataFrame([slopes, intercepts])


def _residual_squares(x: Floats, y: Floats, repeats: Floats, intercepts: NDArray, slopes: NDArray) -> float:
    """Of lines whose intercepts and slopes follow the given group codes. Centring spares a wide design matrix."""
    totals = np.bincount(intercepts, repeats)
    x, y = (values - (np.bincount(intercepts, repeats * values) / totals)[intercepts] for values in (x, y))
    slope = np.bincount(slopes, repeats * x * y) / np.bincount(slopes, repeats * x * x)
    return float(repeats @ (y - slope[slopes] * x) ** 2)


def _f_test(test: str, simpler: float, fuller: float, df: int, df_residual: float) -> dict[str, object]:
    with np.errstate(divide="ignore", invalid="ignore"):
        f = np.float64(max(simpler - fuller, 0.0) / df) / (fuller / df_residual)
    return {"test": test, "f": f, "df": df, "df_residual": df_residual, "p_value": special.fdtrc(df, df_residual, f)}


def _or_ones(values: ArrayLike | None, like: Floats) -> Floats:
    return np.ones_like(like) if values is None else np.asarray(values, dtype=float)
