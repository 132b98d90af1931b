"""The one way from a file to a `Domain`, for `read_domain`, the commands and studies."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelta._files import PathLike
from geodelta.data import Domain
from geodelta.data.domain import FEW_POLYGONS
from geodelta.errors import InputError
from geodelta.io.files.options import Options
from geodelta.io.files.table import TableFile
from geodelta.tables.columns import YEAR, matching
from geodelta.tables.steps import StepOrder
from geodelta.tables.table import geometry_name, has_polygons
from geodelta.tables.where import select

_EQUAL_AREA = "EPSG:6933"
_LARGEST_CELL = 100  # km²: density hardly varies within less, so cutting it up gains nothing
_ONE_SIZE = 1.01  # the ratio by which projection makes equal cells differ


def read_domain(
    path: PathLike,
    *,
    area: str | float | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    area_unit: str | None = None,
    cell_size: float | None = None,
    step: str | None = None,
    step_order: StepOrder = None,
    drop_incomplete: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Domain:
    """Read a grid, one row a cell, from any file that `read_table` reads. The options are those of it and `Domain`.

    A file of under 20 polygons holds regions, which are cut into cells as by `Domain.from_polygon`, unless `area`,
    `area_unit`, `x` or `y` is given, or they are small and all of one size.
    With `cell_size`, in km, any number are cut.
    """
    file = TableFile(path, Options(encoding, delimiter, decimal, sheet))
    options: dict[str, Any] = {
        "area": area,
        "x": x,
        "y": y,
        "crs": crs,
        "area_unit": area_unit,
        "drop_incomplete": drop_incomplete,
    }
    options |= {"step": step, "step_order": step_order}
    if cell_size is not None and (_names_cells(options) or geometry_name(file.frame) is None):
        raise InputError(
            f"{file.source}: only polygons can be cut into cells, and they need no area, area_unit, x or y. "
            "Leave those out for an outline, or leave cell_size out for a grid."
        )
    return domain_in(file, outline=cell_size is not None, cell_size=cell_size, **options)


def domain_in(
    file: TableFile,
    *,
    outline: bool = False,
    cell_size: float | None = None,
    where: Mapping[str, Any] | None = None,
    **options: Any,
) -> Domain:
    """The cells in a file, or those that its regions are cut into. `options` are those of `Domain`.

    With `outline`, the file must hold regions.
    """
    notes = file.notes()
    frame = file.frame[select(file.frame, where, file.source, notes, noun="row")]
    if outline or (has_polygons(frame) and (cell_size is not None or _are_regions(frame, options))):
        return Domain.from_polygon(frame, cell_size=cell_size, crs=options.get("crs"), source=file.source, notes=notes)
    return Domain(frame, **options, source=file.source, notes=notes)


def _names_cells(options: Mapping[str, Any]) -> bool:
    return any(options.get(name) is not None for name in ("area", "x", "y", "area_unit"))


def _are_regions(polygons: pd.DataFrame, options: Mapping[str, Any]) -> bool:
    """Polygons that come again for each year are cells, as cutting them up would keep only the first year's."""
    if len(polygons) >= FEW_POLYGONS or _names_cells(options) or _are_like_cells(polygons):
        return False
    return not (matching(polygons, YEAR) and polygons.geometry.to_wkb().duplicated().any())


def _are_like_cells(polygons: Any) -> bool:
    """Whether a GeoDataFrame holds several small polygons of one size."""
    if len(polygons) < 2 or polygons.crs is None or not polygons.is_valid.all():
        return False
    km2 = polygons.to_crs(_EQUAL_AREA).area / 1e6
    return bool(km2.max() <= min(_LARGEST_CELL, _ONE_SIZE * km2.min()))
