"""Guessing the CRS of a grid that is written in eastings and northings, for an error to offer."""

from itertools import product

import numpy as np
import pandas as pd

from geodelta.data.geometry import projection
from geodelta.data.survey import Survey
from geodelta.tables.columns import matching
from geodelta.tables.headings import plane_pairs

_ZONE_WIDTH = 6  # degrees
_NEIGHBOURS = (0, -1, 1, -2, 2)  # a wide region is often written in the zone of one of its ends
_SAMPLE = 200  # tows
_NEAR = 0.03  # of the grid's length: the next zone would shift the tows by hundreds of km
_MOST = 0.8  # of the tows


def zone_under(survey: Survey, grid: pd.DataFrame, x: str | None, y: str | None) -> str | None:
    """The UTM zone, in metres or km, that puts the grid's cells under most of the tows, if there is one."""
    from scipy.spatial import KDTree

    named = matching(grid, [x or ""]) + matching(grid, [y or ""])
    names = named if len(named) == 2 else next(iter(plane_pairs(grid.columns)), ())
    cells = grid[list(names)].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    cells = cells[np.isfinite(cells).all(axis=1)]
    if not cells.size:
        return None
    tree = KDTree(cells)
    reach = _NEAR * np.ptp(cells, axis=0).max()
    tows = survey.coordinates(projection.LONLAT)[:: len(survey) // _SAMPLE + 1]
    lon, lat = tows[len(tows) // 2]
    for step, unit in product(_NEIGHBOURS, ("km", "m")):
        zone = int((lon + 180) // _ZONE_WIDTH + step) % 60 + 1
        crs = f"+proj=utm +zone={zone}{' +south' if lat < 0 else ''} +datum=WGS84 +units={unit}"
        points = projection.transform(tows, projection.LONLAT, crs)
        if np.isfinite(points).all() and (tree.query(points)[0] <= reach).mean() >= _MOST:
            return crs
    return None
