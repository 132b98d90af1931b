"""How a doubt reaches the user with a table: as a warning, and as a flag in its rows."""

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.errors import warn
from geodelta.findings import DOUBTFUL, Finding, joined


def say_doubts(findings: list[Finding]) -> None:
    """One warning for all of them, if there are any."""
    if findings:
        warn(joined(findings).after("The result may be wrong."))


def with_flags(table: pd.DataFrame, doubtful: np.ndarray) -> pd.DataFrame:
    """The table, with a column ``flag`` if any of its rows may be wrong. Rows that were doubtful stay so."""
    if doubtful.any():
        if "flag" in table:
            doubtful = doubtful | (table["flag"] == DOUBTFUL).to_numpy()
        table["flag"] = pd.Categorical.from_codes(doubtful.astype(np.int8), pd.Index(["ok", DOUBTFUL]))
    return table


def clamp_advice() -> str:
    return f"Hold covariates within the tows' range, with the model's {spelled('clamp', True)}."
