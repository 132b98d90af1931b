"""Rows that repeat one another in some columns, as the records of one haul do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def group_numbers(frame: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """Number the distinct combinations of these columns, in order of appearance."""
    codes = pd.DataFrame({name: _codes(frame[name]) for name in names})
    return codes.groupby(list(codes.columns), sort=False).ngroup().to_numpy()


def varies(values: pd.Series, first: np.ndarray) -> np.ndarray:
    """Which rows differ from the first of their group, whose position `first` gives for each."""
    try:
        codes = _codes(values)
    except TypeError:  # cells that hold lists
        return np.ones(len(values), bool)
    return codes != codes[first]


def _codes(values: pd.Series) -> np.ndarray:
    return pd.factorize(values.to_wkb() if values.dtype.name == "geometry" else values)[0]
