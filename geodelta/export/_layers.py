"""What every export shares: its quantities, and coordinates in metres, which is what GIS programs expect."""

import numpy as np
import shapely
from pyproj import CRS

from geodelta import __version__
from geodelta.data.density import Surface
from geodelta.data.geometry import projection
from geodelta.data.relative import INDEX_UNIT, RELATIVE

_STAMP = {"source": f"geodelta {__version__}", "geodelta_format": "1"}
_QUANTITIES = {
    "density": "density",
    "log_density_se": "standard error of log density",
    "encounter_probability": "probability of encounter",
}


def quantities(surface: Surface) -> dict[str, str]:
    """The names and descriptions of the quantities that the surface has."""
    return {name: meaning for name, meaning in _QUANTITIES.items() if surface.has(name)}


def yearly_columns(surface: Surface) -> dict[str, np.ndarray]:
    """A value for each cell under names such as ``density_2019``."""
    return {
        f"{name}_{year}": values
        for name in quantities(surface)
        for year, values in zip(surface.years, surface.values(name), strict=True)
    }


def stamp(surface: Surface) -> dict[str, str]:
    """The metadata of every file."""
    return _STAMP | {f"{flag}_years": ", ".join(map(str, years)) for flag, years in surface.flagged_years.items()}


def tags(surface: Surface, unit: str | None) -> dict[str, str]:
    """The metadata of a file of density."""
    plain = surface.unit(unit).replace("²", "2").replace("³", "3")
    return stamp(surface) | {"density_unit": plain} | ({INDEX_UNIT: RELATIVE} if surface.is_relative(unit) else {})


def in_metres(polygons: np.ndarray, crs: CRS) -> tuple[np.ndarray, CRS]:
    """The same polygons in the same projection, measured in metres, under its EPSG code if it has one."""
    metres = crs.axis_info[0].unit_conversion_factor
    if metres == 1:
        return polygons, crs
    return shapely.transform(polygons, lambda points: points * metres), projection.in_metres(crs)
