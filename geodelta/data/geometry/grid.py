"""Square grids, for domains that geodelta lays out itself."""

import numpy as np

from geodelta._checks import check_positive
from geodelta.errors import InputError
from geodelta.tables.table import MAX_ROWS

_USUAL_CELLS = 5_000  # at the least: enough for a smooth map, and few enough to predict quickly
_BOX_CELLS = 4 * MAX_ROWS  # in the box around a region, most of which may be thrown away


def choose_cell_size(given: float | None, area: float) -> float:
    """The width in km that was given, or else a round one that cuts the area into 5,000 to 20,000 cells."""
    if given is None:
        widest = np.sqrt(area / _USUAL_CELLS)
        widths = 10.0 ** np.floor(np.log10(widest)) * np.array([0.5, 1, 2, 2.5, 4, 5])
        return float(widths[widths <= widest].max())
    check_positive(cell_size=given)
    if area > MAX_ROWS * given**2:
        raise _too_fine(given)
    return float(given)


def grid_centres(low: np.ndarray, high: np.ndarray, size: float) -> np.ndarray:
    """The centres of the squares that cover a box, on the grid that has a corner at the origin."""
    first = np.floor(low / size)
    last = np.floor(high / size)
    if np.prod(last - first + 1) > _BOX_CELLS:
        raise _too_fine(size)
    x, y = np.meshgrid(*(np.arange(a, b + 1) for a, b in zip(first, last, strict=True)))
    return (np.column_stack([x.ravel(), y.ravel()]) + 0.5) * size


def _too_fine(size: float) -> InputError:
    return InputError(
        f"Cells {size:g} km wide would pass the limit of {MAX_ROWS:,} cells. Give a larger cell_size, in km."
    )
