"""The flags of a table that may be wrong, and the advice for covariates beyond the tows'."""

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.findings import DOUBTFUL


def with_flags(table: pd.DataFrame, doubtful: np.ndarray) -> pd.DataFrame:
    """The table, with a column ``flag`` if any of its rows may be wrong. Rows that were doubtful stay so."""
    if doubtful.any():
        if "flag" in table:
            doubtful = doubtful | (table["flag"] == DOUBTFUL).to_numpy()
        table["flag"] = pd.Categorical.from_codes(doubtful.astype(np.int8), pd.Index(["ok", DOUBTFUL]))
    return table


def clamp_advice() -> str:
    return f"Hold covariates within the tows' range, with the model's {spelled('clamp', True)}."
