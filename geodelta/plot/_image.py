"""An image of cells that is quick to draw. Matplotlib would colour every pixel of the data, and then resample them."""

from math import ceil, floor
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.transforms import IdentityTransform

Extent = tuple[float, float, float, float]  # left, right, bottom, top


def show_cells(ax: Axes, values: np.ndarray, colours: str | Colormap, norm: Normalize, extent: Extent) -> None:
    """As ``imshow`` with no interpolation. Rows run from the top down."""
    image = _CellImage(ax, cmap=colours, norm=norm, origin="upper", interpolation="none", resample=True)
    image.set_data(values)
    image.set_extent(extent)
    image.set_clip_path(ax.patch)
    ax.add_image(image)


class _CellImage(AxesImage):
    """Picks the value under each pixel of the output first, and then colours each run of equal values once."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        values: np.ma.MaskedArray = np.ma.asarray(self.get_array())
        transform = self.get_transform()
        view = self.get_clip_box()
        restyled = self.get_alpha() is not None or self.get_interpolation() != "none" or values.ndim != 2
        upright = transform.is_affine and transform is self.axes.transData
        if unsampled or restyled or not upright or view is None or not self.get_clip_on():
            return super().make_image(renderer, magnification, unsampled)
        left, right, bottom, top = self.get_extent()
        across, down = magnification * transform.transform([(left, top), (right, bottom)]).T
        x, columns = _sampled(magnification * view.intervalx, across, values.shape[1])
        y, rows = _sampled(magnification * view.intervaly, down, values.shape[0])
        if not len(x) or not len(y):
            return None, 0, 0, None
        data, blank = (each.take(rows, 0).take(columns, 1) for each in (values.data, np.ma.getmaskarray(values)))
        pixels = self._coloured(data.ravel(), blank.ravel()).reshape(len(y), len(x), 4)
        return pixels, x[0] / magnification, y[0] / magnification, IdentityTransform()

    def _coloured(self, data: np.ndarray, blank: np.ndarray) -> np.ndarray:
        changes = (blank[1:] != blank[:-1]) | (~blank[1:] & (data[1:] != data[:-1]))
        starts = np.flatnonzero(np.append(True, changes))
        colours = np.asarray(self.to_rgba(np.ma.array(data[starts], mask=blank[starts]), bytes=True))
        return colours.repeat(np.diff(starts, append=len(data)), axis=0)


def _sampled(view: np.ndarray, ends: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The pixels in view whose centres fall on a line of so many values between these ends, and the value of each."""
    pixels = np.arange(floor(view.min()), ceil(view.max()))
    under = np.floor((pixels + 0.5 - ends[0]) / (ends[1] - ends[0]) * count)
    inside = (under >= 0) & (under < count)
    return pixels[inside], under[inside].astype(int)
