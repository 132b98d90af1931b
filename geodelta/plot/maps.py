"""Maps of the table that ``fit.density(domain)`` returns.

Each function draws one panel a year on a shared colour scale and returns the figure. They share these options:

years
    One year or several. All of them if left out.
land
    True for the built-in coastline, "fine" for a finer one that is downloaded, False for none, or polygons: a
    GeoDataFrame or the path of a GIS file.
ax
    Axes to draw on, one for each panel. Their coordinates become those of the table's CRS.
"""

from collections.abc import Iterable

import geopandas as gpd
from matplotlib.figure import Figure

from geodelta.plot._atlas import Atlas
from geodelta.plot._panels import Where
from geodelta.plot.land import Land
from geodelta.tables.time import Years


def density_map(
    density: gpd.GeoDataFrame,
    *,
    years: Years = None,
    unit: str | None = None,
    limits: tuple[float, float] | None = None,
    land: Land = True,
    ax: Where = None,
) -> Figure:
    """Map density by year, on one log scale.

    ``unit`` is the catch's unit, such as "kg", or the density's if that is not per km², such as "fish/hook".
    ``limits`` sets the ends of the scale, which otherwise covers the top four orders of magnitude.
    """
    return Atlas(density, land).density(years, unit, limits, ax)


def encounter_map(density: gpd.GeoDataFrame, *, years: Years = None, land: Land = True, ax: Where = None) -> Figure:
    """Map by year the probability that a tow catches anything."""
    return Atlas(density, land).encounter(years, ax)


def uncertainty_map(density: gpd.GeoDataFrame, *, years: Years = None, land: Land = True, ax: Where = None) -> Figure:
    """Map by year the standard error of log density, which is near the coefficient of variation when small."""
    return Atlas(density, land).uncertainty(years, ax)


def change_map(
    density: gpd.GeoDataFrame,
    before: int | Iterable[int],
    after: int | Iterable[int],
    *,
    land: Land = True,
    ax: Where = None,
) -> Figure:
    """Map the ratio of density after to density before. Each is a year, or several years to average.

    Cells that are all but empty at both times, below 1/10,000 of the highest density, are left blank.
    """
    return Atlas(density, land).change(before, after, ax)


def core_area_map(
    density: gpd.GeoDataFrame,
    *,
    years: Years = None,
    shares: Iterable[float] = (0.5, 0.75, 0.95),
    land: Land = True,
    ax: Where = None,
) -> Figure:
    """Map by year the smallest areas that hold given shares of the biomass. ``export.core_areas`` has the polygons."""
    return Atlas(density, land).core_areas(years, shares, ax)
