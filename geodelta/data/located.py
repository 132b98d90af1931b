"""What a survey and a domain share: rows with positions in km."""

from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta.data.geometry import projection
from geodelta.findings import Finding


class Located:
    """A checked table whose `x` and `y` are km in `crs`. `notes` say how it was read from its `source`."""

    frame: pd.DataFrame
    crs: CRS
    source: str
    notes: tuple[Finding, ...]
    _labels_read: pd.Index | None = None

    def coordinates(self, crs: Any = None) -> np.ndarray:
        """The tows' positions or the cells' centres as an (n, 2) array, in their own km or in another CRS."""
        target = self.crs if crs is None else projection.as_crs(crs)
        points = projection.transform(np.array([self.frame["x"], self.frame["y"]]).T, self.crs, target)
        projection.check_shown(points, target, f"the positions of {self.source}")
        return points

    def __len__(self) -> int:
        return len(self.frame)


def labelled(located: Located) -> pd.DataFrame:
    """The frame under the row labels of the user's own table, so that an error names the row that is to be mended."""
    labels = located._labels_read
    if labels is None or not located.frame.index.equals(pd.RangeIndex(len(labels))):  # the user has changed its rows
        return located.frame
    return located.frame.set_axis(labels.to_flat_index().rename(None))  # a name could be taken for a column
