"""The flags of a table whose rows may be wrong or have no tows, and the rule for covariates beyond the tows'."""

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.findings import DOUBTFUL, FORECAST, UNSURVEYED
from geodelta.tables.time import TIME

_WELL_BEYOND = 0.05  # of the width of the tows' range: a curve hardly bends in a shorter stretch


def with_flags(table: pd.DataFrame, doubtful: np.ndarray, surveyed: np.ndarray) -> pd.DataFrame:
    """The table, with a column ``flag`` if any row may be wrong or is not in one of the ``surveyed`` steps.

    A doubt outranks the other flags, and rows that were doubtful stay so.
    """
    if "flag" in table:
        doubtful = doubtful | (table["flag"] == DOUBTFUL).to_numpy()
    future = (table[TIME] > surveyed[-1]).to_numpy()
    codes = np.select([doubtful, future, ~table[TIME].isin(surveyed).to_numpy()], [1, 2, 3]).astype(np.int8)
    if codes.any():
        flags = pd.Categorical.from_codes(codes, pd.Index(["ok", DOUBTFUL, FORECAST, UNSURVEYED]))
        table["flag"] = flags.remove_categories([each for each in (FORECAST, UNSURVEYED) if each not in flags])
    return table


def well_beyond(values: pd.Series, low: float, high: float) -> np.ndarray:
    """Which values of a covariate lie clearly outside the range of the tows."""
    margin = _WELL_BEYOND * (high - low)
    return ~values.between(low - margin, high + margin).to_numpy()


def clamp_advice() -> str:
    return f"Hold covariates within the tows' range, with the model's {spelled('clamp', True)}."
