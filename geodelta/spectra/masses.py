"""Length classes as bins of mass."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_ON_EDGE = 1e-9  # of a class's width: a bound this near an edge cuts nothing


def mass_bins(
    low_cm: ArrayLike,
    high_cm: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    xmin: float | None = None,
    xmax: float | None = None,
) -> pd.DataFrame:
    """The ``low`` and ``high`` of each class in grams, by W = a·L^b. With a ``count``, `SpectrumEstimator` fits them.

    With a bound, ``first`` or ``last`` is the outermost edge within it, among classes as wide as the row's own.

    >>> mass_bins([10, 20], [15, 25], 0.01, 3, xmin=4).round(2).to_dict("list")
    {'low': [10.0, 80.0], 'high': [33.75, 156.25], 'first': [10.0, 10.0]}
    """
    low, high, scale, power = (np.asarray(values, dtype=float) for values in (low_cm, high_cm, a, b))
    width = high - low
    lengths = {"low": low, "high": high}
    with np.errstate(invalid="ignore", divide="ignore"):  # classes with no upper edge are left out later
        if xmin is not None:
            lengths["first"] = low - width * np.floor((low - (xmin / scale) ** (1 / power)) / width + _ON_EDGE)
        if xmax is not None:
            lengths["last"] = high + width * np.floor(((xmax / scale) ** (1 / power) - high) / width + _ON_EDGE)
    return pd.DataFrame({name: scale * np.maximum(length, 0) ** power for name, length in lengths.items()})
