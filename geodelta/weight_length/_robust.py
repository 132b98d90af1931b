"""A line through logarithms of weight that wild points cannot pull."""

from typing import NamedTuple

import numpy as np

from geodelta.stats.regression import Floats

FEWEST = 5  # below this, no point can be told from the rest
_BISQUARE = 4.685  # in standard deviations: a point further out has weight 0
_LEAST_SD = 0.025  # in log10: 6% of weight, so that ordinary differences in condition are never outliers
_START_POINTS = 400  # the cost of the start is quadratic in their number
_MAD_TO_SD = 1.4826  # for normal residuals
_MOST_STEPS = 100  # of reweighting, in case it never settles
_SETTLED = 1e-8  # a smaller step changes no flag
_NO_SPREAD = 1e-12  # a smaller sum of squares of x is rounding, and gives no slope


class RobustLine(NamedTuple):
    slope: float
    intercept: float
    sd: float
    residuals: Floats
    weights: Floats


def robust_line(x: Floats, y: Floats, *, usual_slope: float) -> RobustLine:
    """Tukey's bisquare from Siegel's repeated medians. Where x does not vary, the slope is ``usual_slope``.

    The scale stays fixed: re-estimated, as in statsmodels' RLM, it collapses to zero in small samples.
    """
    slope, intercept = _start(x, y, usual_slope)
    small_sample = 1 + 5 / max(len(x) - 2, 1)
    sd = max(_MAD_TO_SD * small_sample * float(np.median(np.abs(y - intercept - slope * x))), _LEAST_SD)
    for _ in range(_MOST_STEPS):
        residuals = y - intercept - slope * x
        weights = np.clip(1 - (residuals / (_BISQUARE * sd)) ** 2, 0, None) ** 2
        centre = float(np.average(x, weights=weights))
        spread = weights @ (x - centre) ** 2
        turn = float(weights @ ((x - centre) * residuals) / spread) if spread > _NO_SPREAD else 0.0
        lift = float(np.average(residuals, weights=weights))
        if abs(turn) + abs(lift) < _SETTLED:
            break
        slope += turn
        intercept = intercept + lift - turn * centre
    return RobustLine(float(slope), float(intercept), sd, residuals, weights)


def _start(x: Floats, y: Floats, usual_slope: float) -> tuple[float, float]:
    from scipy.stats import siegelslopes

    spaced = np.linspace(0, len(x) - 1, min(len(x), _START_POINTS)).round().astype(int)
    chosen = np.lexsort((y, x))[spaced]
    lower, upper = np.quantile(x, [0.25, 0.75])
    slope = siegelslopes(y[chosen], x[chosen]).slope if upper > lower else usual_slope
    return slope, float(np.median(y - slope * x))
