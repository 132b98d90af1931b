"""The one way from a file to a `Domain`, for `read_domain`, the commands and studies."""

import math
from collections.abc import Mapping
from typing import Any

from geodelta._files import PathLike
from geodelta.data import Domain
from geodelta.data.domain import is_outline
from geodelta.errors import InputError
from geodelta.io.files.options import Options
from geodelta.io.files.table import TableFile
from geodelta.tables.table import geometry_name, has_polygons
from geodelta.tables.where import select


def read_domain(
    path: PathLike,
    *,
    area: str | float | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    area_unit: str | None = None,
    cell_size: float | None = None,
    drop_incomplete: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Domain:
    """Read a grid, one row a cell, from any file that `read_table` reads. The options are those of it and `Domain`.

    A file of one polygon is a region's outline, and is cut into cells as by `Domain.from_polygon`. So is a file of
    several if `cell_size` is given, in km.
    """
    file = TableFile(path, Options(encoding, delimiter, decimal, sheet))
    is_grid = (area, x, y) != (None, None, None)
    is_cut = cell_size is not None or (is_outline(file.frame) and not is_grid)
    if is_cut and (is_grid or area_unit is not None or geometry_name(file.frame) is None):
        raise InputError(
            f"{file.source}: only polygons can be cut into cells, and they need no area, area_unit, x or y. "
            "Leave those out for an outline, or leave cell_size out for a grid."
        )
    options = {"area": area, "x": x, "y": y, "crs": crs, "area_unit": area_unit, "drop_incomplete": drop_incomplete}
    return domain_in(file, fewest_cells=math.inf if is_cut else 0, cell_size=cell_size, **options)


def domain_in(
    file: TableFile,
    *,
    fewest_cells: float,
    cell_size: float | None = None,
    where: Mapping[str, Any] | None = None,
    **options: Any,
) -> Domain:
    """The cells in a file, or those that its outline is cut into. `options` are those of `Domain`.

    Polygons are an outline if there are under `fewest_cells`, or if `cell_size` is given. With infinity, the file
    must be one.
    """
    notes = file.notes()
    frame = file.frame[select(file.frame, where, file.source, notes, noun="row")]
    if fewest_cells == math.inf or (has_polygons(frame) and (cell_size is not None or len(frame) < fewest_cells)):
        return Domain.from_polygon(frame, cell_size=cell_size, crs=options.get("crs"), source=file.source, notes=notes)
    return Domain(frame, **options, source=file.source, notes=notes)
