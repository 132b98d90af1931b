"""Density surfaces for a GIS or for xarray, and core areas as polygons."""

from geodelta.export.areas import core_areas
from geodelta.export.files import write_density
from geodelta.export.raster import to_xarray

__all__ = ["core_areas", "to_xarray", "write_density"]
