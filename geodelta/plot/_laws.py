"""What the figures of the three laws share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from geodelta.plot import style


def dots(ax: Axes, x: ArrayLike, y: ArrayLike, marker: str, **look: Any) -> None:
    """Points, which become pixels if there are very many."""
    ax.plot(x, y, marker, rasterized=np.size(x) > style.MANY_POINTS, **look)


def finish(ax: Axes, x: str, y: str, *, log: str = "", **legend: Any) -> Axes:
    """Label the axes, make those in ``log`` logarithmic, and add a legend if anything is named."""
    ax.set(xlabel=x, ylabel=y)
    style.log_scale(ax, log)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, **legend)
    return ax
