"""Longitudes and latitudes that are not written as decimal degrees."""

import numpy as np
from numpy.typing import ArrayLike


def from_packed(values: ArrayLike) -> np.ndarray:
    """Decimal degrees from degrees and minutes packed as DDMM.mm. Where the minutes are 60 or more, NaN.

    >>> from_packed([4530.0, -1215.0, 45.0, 4575.0]).tolist()
    [45.5, -12.25, 0.75, nan]
    """
    packed = np.asarray(values, float)
    whole, minutes = np.divmod(np.abs(packed), 100)
    return np.where(minutes < 60, np.copysign(whole + minutes / 60, packed), np.nan)
