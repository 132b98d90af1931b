"""How far one index lies from another, in scale and in trend."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def shifts(index: pd.DataFrame, reference: pd.DataFrame) -> dict[str, float]:
    """The mean ratio of biomass, and the largest difference in the reference's standard errors, with and without it.

    The two have the same rows. Years in which the reference is exact, as when nothing was caught, are passed over.
    """
    known = reference.query("biomass > 0 and log_biomass_se > 0")
    shift = np.log(index["biomass"][known.index] / known["biomass"])
    se = known["log_biomass_se"]
    return {
        "scale": np.exp(shift.mean()),
        "largest_shift": (shift.abs() / se).max(),
        "largest_trend_shift": ((shift - shift.mean()).abs() / se).max(),
    }


def stacked(indices: Mapping[Any, pd.DataFrame], name: str) -> pd.DataFrame:
    """Several indices as one table, whose first column tells them apart."""
    return pd.concat(indices, names=[name]).reset_index(name).reset_index(drop=True)
