"""Finding specimens whose length or weight was probably entered wrongly."""

import numpy as np
from numpy.typing import NDArray

from geodelta.stats.regression import Floats
from geodelta.weight_length._robust import FEWEST, robust_line
from geodelta.weight_length.rounding import BOARD_STEPS, SCALE_STEPS, log_error, trusted

_THRESHOLD = 5.0  # robust standard deviations, so that chance flags next to nothing among 100,000 fish
_SLIP_TOLERANCE = 3.0  # a slip is named only if undoing it brings the specimen this near the line


def flag(length: Floats, weight: Floats) -> NDArray[np.object_]:
    """For each specimen, "" or what seems wrong with it.

    A specimen is flagged if it is far from a robust line even after its rounding is allowed for. Without that
    allowance, most flags would fall on small fish, where a centimetre or a gram is a large share.
    """
    flags = np.full(len(length), "", dtype=object)
    if len(length) < FEWEST:
        return flags
    x = np.log10(length)
    y = np.log10(weight)
    chosen = trusted(length, weight)
    line = robust_line(x[chosen], y[chosen], usual_slope=3.0)
    residuals = y - line.intercept - line.slope * x
    rounding = abs(line.slope) * log_error(length, BOARD_STEPS) + log_error(weight, SCALE_STEPS)
    far = np.abs(residuals) > _THRESHOLD * line.sd + rounding
    flags[far] = np.where(residuals[far] > 0, "too heavy", "too light")
    corrections = {
        "weight 10 times too high?": (x, y - 1),
        "weight 10 times too low?": (x, y + 1),
        "weight 100 times too high?": (x, y - 2),
        "weight 100 times too low?": (x, y + 2),
        "weight in kg?": (x, y + 3),
        "weight in mg?": (x, y - 3),
        "length in mm?": (x - 1, y),
        "length 10 times too low?": (x + 1, y),
        "length and weight swapped?": (y, x),
    }
    closest = np.full(len(x), _SLIP_TOLERANCE * line.sd)
    for name, (new_x, new_y) in corrections.items():
        distance = np.abs(new_y - line.intercept - line.slope * new_x)
        in_range = (new_x >= x[~far].min()) & (new_x <= x[~far].max())
        better = far & in_range & (distance < closest)
        flags[better] = name
        closest[better] = distance[better]
    return flags
