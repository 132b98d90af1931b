"""Signs that the specimens of one fit are not of one kind."""

import numpy as np
import pandas as pd

from geodelta.stats.regression import Floats
from geodelta.weight_length._robust import robust_line

_FEWEST = 30  # specimens; fewer fall into two bands by chance
_LEAST_SHARE = 0.1  # of the smaller band
_CLEAR = 4.5  # the gap over the SD within bands: halves of a normal scatter have 2.7, and of an even one 3.5
_UNLIKE = 1.3  # a ratio of weights at one length beyond that between sexes or seasons
_WIDEST = 0.15  # the robust SD of log10 weight, which is about 0.05 within a species
_PASSES = 4  # of splitting and refitting, which settles at once if there are bands
_MOST_LABELS = 200  # a column with more is no list of species, gears or years
_FEW_CODES = 10  # so few numbers may be codes that rise with weight by chance
_WITH_WEIGHT = 0.7  # the correlation with weight of another measure of size
_EACH_LABEL = 5  # specimens that a label needs
_EXPLAINED = 0.5  # the share of the scatter that such a column must account for
_UNLIKE_LABELS = 1.5  # a ratio of weights at one length beyond that between ripe and spent fish


def two_bands(x: Floats, y: Floats) -> float | None:
    """The ratio between two parallel bands of log weight ``y`` against log length ``x``, if there are two."""
    if len(x) < _FEWEST or np.ptp(x) == 0:
        return None
    for slope in (3.0, np.polyfit(x, y, 1)[0]):  # species of different sizes tilt the common line
        for _ in range(_PASSES):
            upper = _split(y - slope * x)
            slope, heights, sd = _parallel(x, y, upper.astype(int))
        gap = np.ptp(heights)
        if min(upper.mean(), 1 - upper.mean()) >= _LEAST_SHARE and gap > max(_CLEAR * sd, np.log10(_UNLIKE)):
            return float(10**gap)
    return None


def wide_scatter(x: Floats, y: Floats) -> float | None:
    """The usual factor between a weight and the line, if it is more than one species has."""
    if len(x) < _FEWEST or _parallel(x, y, np.zeros(len(x), dtype=int))[2] < _WIDEST:
        return None
    sd = robust_line(x, y, usual_slope=3.0).sd
    return 10**sd if sd > _WIDEST else None


def dividing_column(x: Floats, y: Floats, labels: pd.DataFrame) -> tuple[str, float] | None:
    """The column whose labels best divide the specimens into unlike shapes, if any does, with the greatest ratio."""
    found = []
    for name, column in labels.items():
        if _is_measurement(column, y):
            continue
        codes = pd.factorize(column)[0]
        common = (codes >= 0) & (np.bincount(codes + 1)[codes + 1] >= _EACH_LABEL)
        if not 0 < codes.max() < _MOST_LABELS or common.mean() < 0.5:
            continue
        codes = pd.factorize(codes[common])[0]
        _, heights, sd = _parallel(x[common], y[common], codes)
        pooled = _parallel(x[common], y[common], np.zeros_like(codes))[2]
        if sd**2 < (1 - _EXPLAINED) * pooled**2 and np.ptp(heights) > np.log10(_UNLIKE_LABELS):
            found.append((sd / pooled, str(name), float(10 ** np.ptp(heights))))
    return min(found)[1:] if found else None


def _is_measurement(column: pd.Series, y: Floats) -> bool:
    """Such as girth or gutted weight, which explains the scatter and names nothing."""
    if column.dtype.kind not in "iuf" or column.nunique() <= _FEW_CODES or not np.ptp(y):
        return False
    return bool(column.rank().corr(pd.Series(y, column.index)) > _WITH_WEIGHT)


def _split(values: Floats) -> np.ndarray:
    """Which values lie above the cut that leaves the least variance within the two parts."""
    ordered = np.sort(values)
    below = np.arange(1, len(values))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    return values > ordered[between.argmax()]


def _parallel(x: Floats, y: Floats, codes: np.ndarray) -> tuple[float, Floats, float]:
    """The slope, heights and residual SD of a line for each code."""
    sizes = np.bincount(codes)
    mean_x = np.bincount(codes, x) / sizes
    mean_y = np.bincount(codes, y) / sizes
    along = x - mean_x[codes]
    up = y - mean_y[codes]
    slope = float(np.linalg.lstsq(along[:, None], up)[0][0])
    return slope, mean_y - slope * mean_x, float(np.std(up - slope * along))
