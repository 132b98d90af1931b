"""The ground that a survey has seen: the places that lie within reach of its tows."""

import numpy as np
from scipy.spatial import KDTree

from geodelta.data.geometry.footprint import yearly_sides
from geodelta.data.survey import Survey
from geodelta.tables.time import TIME

# Of the distances between a year's neighbouring tows. Tows placed at random leave 0.1% of a region farther than this
# from them. It is above the short distances within a cluster or a transect, and below those that span a bay.
_QUANTILE = 0.8
_MOST_YEARS = 8  # that the distances are taken from, as triangulating every year would be slow
_POOLED = 0.2  # of the reach: places in a square this wide share one distance, so that a fine grid costs no more


def usual_reach(survey: Survey) -> float:
    """How far, in km, a place can be from a tow and still lie between its neighbours."""
    years = survey.years[np.linspace(0, len(survey.years) - 1, _MOST_YEARS).round().astype(int)]
    chosen = survey.frame[TIME].isin(years).to_numpy()
    points = survey.coordinates()
    sides = yearly_sides(points[chosen], survey.frame[TIME].to_numpy()[chosen])
    if not len(sides):
        sides = yearly_sides(points, np.zeros(len(points)))
    if not len(sides):  # the tows are on a line, or in one place
        return float(np.ptp(points, axis=0).max()) or 1.0
    return float(np.quantile(sides, _QUANTILE))


class Neighbourhood:
    """Some places, in km, to be asked again and again which tow each is nearest to."""

    def __init__(self, places: np.ndarray, reach: float) -> None:
        self._reach = reach
        squares = np.floor(places / (_POOLED * reach)) @ [1, 1j]
        _, firsts, self._square = np.unique(squares, return_index=True, return_inverse=True)
        self._samples = places[firsts]

    def nearest(self, tows: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For these rows of the places, as `nearest_within`."""
        return nearest_within(self._samples, tows, self._reach)[self._square[rows]]


def nearest_within(places: np.ndarray, tows: np.ndarray, reach: float) -> np.ndarray:
    """The number of each place's nearest tow, or −1 if there is none within so many km."""
    distance, nearest = KDTree(tows).query(places, distance_upper_bound=reach)
    return np.where(np.isfinite(distance), nearest, -1)
