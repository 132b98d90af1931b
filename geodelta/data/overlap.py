"""Checking that a survey and a domain are in the same place, which catches slips that neither shows alone."""

import numpy as np
from scipy.spatial import KDTree

from geodelta.data.geometry import projection
from geodelta.data.located import Located
from geodelta.errors import InputError

_SAMPLE = 2000  # points, which show where a survey is and keep the check quick on a large grid


def check_overlap(survey: Located, domain: Located) -> None:
    """Refuse a domain that is farther from the tows than either is long."""
    tows = _sample_lonlat(survey)
    cells = _sample_lonlat(domain)
    if _near(tows, cells):
        return
    cure = "Check that both are of one region, that each has the right CRS, and that metres are not mixed with km."
    if _near(tows[:, ::-1], cells) or _near(tows, cells[:, ::-1]):
        cure = "Longitude and latitude look swapped in one of them."
    elif _near(tows * [-1, 1], cells) or _near(tows * [1, -1], cells):
        cure = "A sign looks wrong in one of them: west and south are negative."
    raise InputError(
        f"The tows of {survey.source} (near {_place(tows)}) are far from the cells of {domain.source} "
        f"(near {_place(cells)}). {cure}"
    )


def _sample_lonlat(part: Located) -> np.ndarray:
    return projection.to_lonlat(part.coordinates()[:: len(part) // _SAMPLE + 1], part.crs)


def _near(first: np.ndarray, second: np.ndarray) -> bool:
    a = projection.on_sphere(first)
    b = projection.on_sphere(second)
    return bool(KDTree(a).query(b)[0].min() <= max(np.linalg.norm(np.ptp(points, axis=0)) for points in (a, b)))


def _place(lonlat: np.ndarray) -> str:
    lon, lat = lonlat[len(lonlat) // 2]
    return f"longitude {lon:.1f}, latitude {lat:.1f}"
