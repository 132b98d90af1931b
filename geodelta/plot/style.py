"""The look that all figures share. It is set on each figure, so the user's own matplotlib settings stay as they are."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike
from PIL import Image

from geodelta._files import PathLike, atomic
from geodelta._text import number
from geodelta.errors import InputError
from geodelta.tables.time import instants, is_label

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#777777"
FAINT = "#E4E4E4"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
SEQUENTIAL = "viridis"

DASHES = ("-", "--", "-.", ":")
MANY_POINTS = 5000  # beyond this, points are drawn as pixels, which keeps a PDF small
SIZE = (6.4, 4.0)  # inches
DPI = 200

_PNG_EFFORT = 3  # of zlib's 9: the usual 6 takes half as long again, for files that are 7% smaller
_SHORT_SERIES = 3  # years: in less, the ticks of whole years are too few to tell the steps by
_MOST_LABELS = 8
_LOG_STEPS = (  # the least ratio of a scale's ends, and ticks within a decade that do not crowd it
    (300, (1,)),
    (50, (1, 3)),
    (10, (1, 2, 5)),
    (3, (1, 1.5, 2, 3, 5, 7)),
    (0, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)),
)


def figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure for a file. It is unknown to pyplot, so it needs no display and no closing."""
    return Figure(figsize=size, layout="constrained")


def shown_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that appears in a notebook, or with ``plt.show()``."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def drop_layout(figure: Figure) -> None:
    """Leave the axes where they are. With any layout engine, matplotlib draws a figure twice to save it."""
    figure.set_layout_engine(None)  # "none" alone would leave an idle engine in the place of the last
    if figure.get_layout_engine() is not None:  # that of the user's matplotlib settings
        figure.set_layout_engine("none")


def axes(ax: Axes | None = None, *, size: tuple[float, float] = SIZE) -> Axes:
    """The given axes, or those of a new shown figure, with an open frame and a faint grid."""
    if ax is None:
        ax = shown_figure(size).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def plain(text: object) -> str:
    r"""A user's text as a label that matplotlib will not read as mathematics.

    >>> print(plain("US$ and CA$"))
    US\$ and CA\$
    """
    return str(text).replace("$", r"\$")


def year_ticks() -> MaxNLocator:
    """Whole, round years."""
    return MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def time_axis(ax: Axes, labels: ArrayLike = ()) -> None:
    """Label the x axis with years or, in a short series of steps within years, with those steps' labels."""
    steps = np.unique(labels)
    if len(steps) and is_label(steps[0]) and np.ptp(instants(steps)) < _SHORT_SERIES:
        every = ceil(len(steps) / _MOST_LABELS)
        ax.set_xticks(instants(steps)[::every], list(map(plain, steps[::every])), rotation=30, ha="right")
        return
    ax.xaxis.set(major_locator=year_ticks(), major_formatter="{x:.0f}")
    ax.set_xlabel("Year")


def log_ticks(low: float, high: float) -> LogLocator:
    """Round numbers for a logarithmic scale of this span."""
    return LogLocator(subs=next(steps for span, steps in _LOG_STEPS if high >= span * low))


def log_scale(ax: Axes, which: str = "xy") -> None:
    """Make axes logarithmic, labelled in ordinary numbers. Call it after drawing, as the ticks suit the data's span."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = ax.xaxis if name == "x" else ax.yaxis
        axis.set_major_locator(log_ticks(*sorted(axis.get_view_interval())))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axis.set_minor_formatter(NullFormatter())


def legend_above(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """A legend over the axes, where it hides no data."""
    columns = int(np.clip(60 // (max(map(len, labels)) + 7), 1, 5))
    place = {"bbox_to_anchor": (0, 1), "borderaxespad": 0}
    ax.legend(handles, labels, loc="lower left", ncols=columns, frameon=False, fontsize=9, **place)


def diverging() -> ListedColormap:
    """Blue through pale grey to red. The middle stays visible on white paper."""
    return ListedColormap(0.95 * colormaps["RdBu_r"](np.linspace(0, 1, 255))[:, :3])


def ellipse(matrix: np.ndarray) -> np.ndarray:
    """Points v round the origin with vᵀ matrix⁻¹ v = 1."""
    values, vectors = np.linalg.eigh(matrix)
    angle = np.linspace(0, 2 * np.pi, 121)
    return np.column_stack([np.cos(angle), np.sin(angle)]) * np.sqrt(values.clip(0)) @ vectors.T


def require(table: object, source: str, *columns: str) -> None:
    """Refuse anything but a table with rows and these columns, saying where the right one comes from."""
    if not set(columns) <= set(getattr(table, "columns", ())) or getattr(table, "empty", True):
        raise InputError(f"Expected the table that {source} returns, with rows and the columns {', '.join(columns)}.")


def whole_figure(drawing: Figure | Axes) -> Figure:
    """The figure that holds a drawing."""
    root = drawing.figure.figure
    assert isinstance(root, Figure)
    return root


def rendered(drawing: Figure | Axes, dpi: float = DPI) -> Image.Image:
    """The pixels of a figure that is for a file, on white. ``savefig`` would draw it twice to lay it out."""
    figure = whole_figure(drawing)
    figure.set(dpi=dpi, facecolor="white", frameon=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = canvas.buffer_rgba()
    height, width, _ = pixels.shape
    image = Image.frombytes("RGB", (width, height), pixels, "raw", "RGBX")
    image.info["dpi"] = (dpi, dpi)
    return image


def write_png(image: Image.Image, path: PathLike) -> None:
    """Write rendered pixels atomically."""
    with atomic(path) as scratch:
        image.save(scratch, "PNG", dpi=image.info["dpi"], compress_level=_PNG_EFFORT)


def save(drawing: Figure | Axes, path: PathLike, *, dpi: float = DPI) -> None:
    """Write a figure atomically, in the format that its suffix names."""
    if Path(path).suffix.lower() == ".png":
        write_png(rendered(drawing, dpi), path)
        return
    with atomic(path) as scratch:
        whole_figure(drawing).savefig(scratch, dpi=dpi, facecolor="white")
