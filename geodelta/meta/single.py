"""One stock's slope of log area on log biomass, from its own series alone.

The errors' covariance is taken off the series' own, which leaves that of the true values, as in Fuller's estimator.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from geodelta._text import Readable
from geodelta.findings import WITHOUT_TOWS, Finding, Notes
from geodelta.meta.methods import METHODS, PAPER, UNSHRUNK, WHY_THEY_DIFFER
from geodelta.meta.verdict import WaldEstimate, detectable_slope, paragraphs, stock_verdict, supported, wald
from geodelta.tables.time import TIME

_FEWEST_YEARS = 4  # a line through three leaves one value to judge its error by
_CHANCE = 0.05  # that errors alone make a constant biomass vary as much, above which it has no slope to measure
_FULLER = 2  # years' worth of error that is left in, which keeps the ratio nearly unbiased and its moments finite
_LEAST_VARIANCE = 1e-12  # of a year about the line, so that exact data have a weight
_UNKNOWN = WaldEstimate(*[np.nan] * 5)


@dataclass(frozen=True, eq=False, repr=False)
class AreaSlope(Readable):
    """What ``Fit.area_slope`` returns: how a stock's effective area changes with its biomass.

    ``estimate`` is the slope of the logs, with its ``se``, 95% limits and two-sided test against 0. It is NaN if the
    series is too short, or if biomass changed no more than its errors explain. ``paper`` has the same five values by
    the paper's method. ``index`` is the fit's, with the unshrunk series in further columns, for ``meta_analysis``.
    """

    estimate: float
    se: float
    low: float
    high: float
    p_value: float
    paper: WaldEstimate
    index: pd.DataFrame
    notes: tuple[Finding, ...]

    @property
    def _slope(self) -> WaldEstimate:
        return WaldEstimate(self.estimate, self.se, self.low, self.high, self.p_value)

    @property
    def supports(self) -> str:
        """One of basin, proportional_density, neither (the slope is negative) and undecided."""
        return supported(self._slope)

    @property
    def detectable_slope(self) -> float:
        """The smallest slope that a survey like this would tell from 0 four times in five."""
        return detectable_slope(self._slope)

    @property
    def verdict(self) -> str:
        """The finding in plain words."""
        return stock_verdict(self._slope)

    def __str__(self) -> str:
        blocks = [self.verdict]
        if np.isfinite(self.paper.estimate):
            found = f"{self.paper.estimate:.3f} (SE {self.paper.se:.3f})"
            blocks.append(f"The paper's method gives {found}. {WHY_THEY_DIFFER}")
        return paragraphs(*blocks, notes=self.notes)


def area_slope(index: pd.DataFrame, doubts: Iterable[Finding]) -> AreaSlope:
    """From an index with both series, and the reasons why it may be wrong."""
    notes = Notes()
    used = _usable(index, UNSHRUNK)
    left_out = index[TIME][~index["flag"].isin(WITHOUT_TOWS) & ~index.index.isin(used.index)]
    if len(left_out):
        notes.add(f"Years left out, with too few catches: {', '.join(map(str, left_out))}.")
    slope = own_slope(index, UNSHRUNK)
    if len(used) < _FEWEST_YEARS:
        notes.add(f"A slope needs {_FEWEST_YEARS} years, and there are {len(used)}.")
    elif np.isnan(slope.estimate):
        notes.add("Biomass changed between years no more than its errors explain.", "Use more years, or more tows.")
    return AreaSlope(*slope, own_slope(index, PAPER), index, (*notes, *doubts))


def own_slope(index: pd.DataFrame, method: str) -> WaldEstimate:
    """The slope of one of a stock's series. Years are weighted by their variance about a first, unweighted line."""
    years = _usable(index, method)
    if len(years) < _FEWEST_YEARS:
        return _UNKNOWN
    biomass, area, x_se, y_se, covariance = years.to_numpy(float).T
    logs = np.log([biomass, area])
    errors = np.array([[x_se**2, covariance], [covariance, y_se**2]])
    if not _varies(logs[0], errors[0, 0]):
        return _UNKNOWN
    across = np.array([-np.polyfit(logs[0], logs[1], 1)[0], 1])
    of_errors = np.einsum("i,ijt,j->t", across, errors, across)
    scatter = max(np.var(across @ logs, ddof=2) - of_errors.mean(), _LEAST_VARIANCE)
    return _corrected(logs, errors, 1 / (scatter + of_errors))


def _usable(index: pd.DataFrame, method: str) -> pd.DataFrame:
    columns = METHODS[method]
    series = index[~index["flag"].isin(WITHOUT_TOWS)].reindex(columns=list(columns)).astype(float)
    positive = (series[columns.biomass] > 0) & (series[columns.effective_area] > 0)
    return series[np.isfinite(series).all(axis=1) & positive]


def _varies(values: np.ndarray, variances: np.ndarray) -> bool:
    weights = 1 / (variances + _LEAST_VARIANCE)
    squares = weights @ (values - np.average(values, weights=weights)) ** 2
    return bool(chdtrc(len(values) - 1, squares) < _CHANCE)


def _corrected(logs: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> WaldEstimate:
    count = len(weights)
    centred = logs - np.average(logs, axis=1, weights=weights)[:, None]
    noise = errors @ (weights * (1 - weights / weights.sum()))
    signal = (weights * centred) @ centred.T - noise * (1 - _FULLER / (count - 1))
    if not signal[0, 0] > 0:
        return _UNKNOWN
    slope = signal[0, 1] / signal[0, 0]
    residual = weights @ (centred[1] - slope * centred[0]) ** 2 / (count - 2)
    shared = weights * (errors[0, 1] - slope * errors[0, 0])  # between biomass's error and the residual
    variance = (residual * weights @ centred[0] ** 2 + shared @ shared) / signal[0, 0] ** 2
    return WaldEstimate(*map(float, wald([slope], [np.sqrt(variance)], count - 2).iloc[0]))
