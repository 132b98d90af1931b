"""Cells as pixels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geodelta._checks import check_positive_if_given
from geodelta.data.density import Surface
from geodelta.data.geometry.pixels import rasterise
from geodelta.errors import InputError
from geodelta.export._layers import in_metres, quantities, tags
from geodelta.export._udunits import udunits
from geodelta.tables.time import TIME, is_label

if TYPE_CHECKING:
    import xarray as xr

_MOST_PIXELS = 10_000_000  # in one year
_MOST_VALUES = 1_000_000_000  # over all years and quantities: 4 GB
_OFF_LATTICE = 0.01  # of a cell's side: how far rounded coordinates may put a corner from its lattice


@dataclass(frozen=True)
class Pixels:
    """A north-up raster in metres, with the cell that each pixel shows (-1 for none)."""

    cell: np.ndarray
    left: float
    top: float
    size: float
    crs: CRS

    def image(self, values: np.ndarray) -> np.ndarray:
        """One value a cell, along the last axis, as rows and columns of pixels."""
        outside = np.full((*values.shape[:-1], 1), np.nan)
        return np.concatenate([values, outside], axis=-1).astype(np.float32)[..., self.cell]


def pixels(surface: Surface, pixel_km: float | None) -> Pixels:
    """The raster that covers a surface, refused if it is too large."""
    check_positive_if_given(pixel_km=pixel_km)
    surface.check_in_one_piece("a raster")
    polygons, crs = in_metres(surface.polygons, surface.crs)
    size = 1000 * pixel_km if pixel_km else _pixel_size(polygons)
    left, bottom, right, top = shapely.total_bounds(polygons)
    rows, columns = (max(int(np.ceil(span / size - 1e-3)), 1) for span in (top - bottom, right - left))
    if rows * columns > min(_MOST_PIXELS, _MOST_VALUES / (len(surface.years) * len(quantities(surface)))):
        raise InputError(
            f"Pixels of {size / 1000:.3g} km make a raster of {rows:,} × {columns:,} for each of {len(surface.years)} "
            "years, which is too large. Give a larger pixel_km or fewer years, or export polygons (.gpkg)."
        )
    return Pixels(rasterise(polygons, left, top, size, (rows, columns)), left, top, size, crs)


def _pixel_size(polygons: np.ndarray) -> float:
    """The side of the cells, if they are equal upright squares on one lattice; otherwise half a typical cell's."""
    areas = shapely.area(polygons)
    bounds = shapely.bounds(polygons)
    step = np.median(bounds[:, 2] - bounds[:, 0])
    steps = (bounds - np.tile(bounds[0, :2], 2)) / step
    aligned = np.allclose(steps, steps.round(), rtol=0, atol=_OFF_LATTICE)
    square = np.allclose(areas, step**2, rtol=2 * _OFF_LATTICE)
    return float(step if aligned and square else np.sqrt(np.median(areas)) / 2)


def to_xarray(density: gpd.GeoDataFrame, *, unit: str | None = None, pixel_km: float | None = None) -> xr.Dataset:
    """``fit.density`` as a CF dataset over ``year``, ``y`` and ``x`` (metres), with its CRS in the variable ``crs``.

    Each pixel has the value of the cell under its centre. ``unit`` is the catch's unit.
    """
    import xarray as xr

    surface = Surface(density)
    grid = pixels(surface, pixel_km)
    variables: dict = {}
    for name, meaning in quantities(surface).items():
        about = {"long_name": meaning, "grid_mapping": "crs", "units": "1"}
        if name == "density":
            kind = "relative density" if surface.is_relative(unit) else meaning
            about |= {"long_name": f"{kind} ({surface.unit(unit)})", "units": udunits(surface.unit(unit))}
        variables[name] = ((TIME, "y", "x"), grid.image(surface.values(name)), about)
    rows, columns = grid.cell.shape
    coordinates = {
        TIME: (
            TIME,
            np.array(surface.years, object if is_label(surface.years[0]) else np.int32),
            {"long_name": "year of the survey"},
        ),
        "y": ("y", grid.top - (np.arange(rows) + 0.5) * grid.size, _axis("y")),
        "x": ("x", grid.left + (np.arange(columns) + 0.5) * grid.size, _axis("x")),
    }
    variables["crs"] = ((), np.int32(0), grid.crs.to_cf())
    return xr.Dataset(
        variables, coordinates, {"Conventions": "CF-1.8", "title": "Estimated density", **tags(surface, unit)}
    )


def _axis(name: str) -> dict[str, str]:
    return {"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()}
