"""Coefficients that are held at a value. Their columns are an offset: always known, and never free to adjust."""

import numpy as np

from geodelta.model.fitting.layout import Layout
from geodelta.model.linear import independent_columns, null_space


def held_values(layout: Layout, number: int) -> np.ndarray:
    """The value of each of a part's coefficients, or NaN if it is to be estimated."""
    held = {each: each.fixed for each in layout.parameters if each.fixed is not None}
    return np.array([held.get(each, np.nan) for each in layout.parts[number].coefficients], float)


def free_columns(layout: Layout, number: int) -> np.ndarray:
    return np.flatnonzero(np.isnan(held_values(layout, number)))


def determined(layout: Layout, number: int, rows: np.ndarray, *, margin: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """A part's columns that are held or that some tows determine, and the directions that those tows cannot see."""
    fixed = layout.at_tows[number].fixed
    free = free_columns(layout, number)
    own = fixed[:, free]
    kept = independent_columns(own[rows], margin=margin)
    blind = np.zeros((fixed.shape[1], len(free) - len(kept)))
    blind[free] = null_space(own, rows, kept)
    return np.setdiff1d(np.arange(fixed.shape[1]), np.delete(free, kept)), blind
