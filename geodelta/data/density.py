"""A density table as arrays, which maps and exports both start from."""

from collections.abc import Iterable
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelta.data.geometry import projection, seams
from geodelta.data.relative import unit_of_density
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS
from geodelta.tables import units
from geodelta.tables.time import TIME, Label, TimeAxis

_NEEDED = (TIME, "cell", "area", "density")


class Surface:
    """The result of ``fit.density``, with each cell's polygon held once."""

    def __init__(self, density: gpd.GeoDataFrame) -> None:
        _check(density)
        self._table = density
        self.crs = projection.as_crs(density.crs)
        axis = TimeAxis.of(density)
        self._year = axis.steps(density[TIME])
        self._cell, self.cells = pd.factorize(_cell_numbers(density), sort=True)
        self.years: list[Label] = axis.labels.tolist()
        if np.bincount(self._year * len(self.cells) + self._cell).max() > 1:
            raise InputError(
                "The density table has two rows for one cell and year. Give one fit's density at a time, or one "
                "category's, as from fit.categories[3].density(domain)."
            )
        row = np.empty(len(self.cells), dtype=int)
        row[self._cell] = np.arange(len(density))
        self.polygons = seams.whole_cells(np.asarray(density.geometry.array[row]), self.crs)

    def unit(self, given: str | None) -> str:
        """The unit of density, from that of the catch or as it was given."""
        return unit_of_density(self._table, given)

    def is_relative(self, given: str | None) -> bool:
        """Whether density is per something other than area."""
        per = units.rate_in(self.unit(given)).effort
        return per is not None and not units.km2_in(per)

    @cached_property
    def flagged_years(self) -> dict[str, list[Label]]:
        """The years whose rows have each flag, with doubt last."""
        table = self._table
        if "flag" not in table:
            return {}
        found = {flag: TimeAxis.of(table[[TIME]][table["flag"] == flag]) for flag in (*WITHOUT_TOWS, DOUBTFUL)}
        return {flag: axis.labels.tolist() for flag, axis in found.items() if len(axis)}

    def check_in_one_piece(self, product: str) -> None:
        """Refuse cells that lie at opposite edges of the projection, for something that would span all between."""
        corners = shapely.get_coordinates(self.polygons)
        if projection.is_torn(corners, self.crs):
            raise self._split(corners, product)

    def side_by_side(self) -> tuple[np.ndarray, CRS]:
        """The polygons with their CRS. If its seam parts them, the fewer are put beside the rest, past its edge."""
        corners = shapely.get_coordinates(self.polygons)
        if not projection.is_torn(corners, self.crs):
            return self.polygons, self.crs
        crs = seams.continued(self.crs, corners[corners[:, 0].argsort()[len(corners) // 2]])
        moved = projection.transform(corners, self.crs, crs)
        if projection.is_torn(moved, crs):
            raise self._split(corners, "a map")
        return shapely.set_coordinates(self.polygons.copy(), moved), crs

    def _split(self, corners: np.ndarray, product: str) -> InputError:
        local = projection.describe(projection.local_crs(projection.to_lonlat(corners, self.crs)))
        return InputError(
            f"The cells lie on both sides of the seam of {projection.describe(self.crs)}, so {product} would have them "
            "at opposite edges. Leave the table as fit.density gave it, or choose a CRS that is centred on the "
            f"region, such as density.to_crs({local!r}). Polygons (.gpkg or .parquet) can be written as they are."
        )

    def has(self, column: str) -> bool:
        """Whether the column is there and holds any value."""
        return column in self._table and bool(self._table[column].notna().any())

    def values(self, column: str) -> np.ndarray:
        """A column as years × cells, with NaN where the table has no row."""
        if not self.has(column):
            raise InputError(f"The density table has no values in a column {column!r}. Give it as fit.density made it.")
        values = np.full((len(self.years), len(self.cells)), np.nan)
        values[self._year, self._cell] = self._table[column].to_numpy(dtype=float)
        return values

    def share_above(self) -> np.ndarray:
        """For each year and cell, the share of biomass in denser cells. NaN in a year without biomass.

        The cells where it is below X make the smallest area that holds X of the biomass.
        """
        density = self.values("density")
        order = np.argsort(-density, axis=1, kind="stable")
        biomass = np.take_along_axis(density * self.values("area"), order, axis=1)
        total = np.nansum(biomass, axis=1, keepdims=True)
        share = np.empty_like(density)
        before = (np.nancumsum(biomass, axis=1) - biomass) / np.where(total > 0, total, np.nan)
        np.put_along_axis(share, order, before, axis=1)
        return share


def _cell_numbers(density: gpd.GeoDataFrame) -> np.ndarray:
    """A domain that lists its cells anew for each year has a row for each: those in one place are one cell."""
    if density[TIME].nunique() == 1 or not {"x", "y"} <= set(density.columns) or density["cell"].duplicated().any():
        return density["cell"].to_numpy()
    repeat = density.groupby([TIME, "x", "y"]).cumcount().to_numpy()
    return density.groupby(["x", "y", repeat])["cell"].transform("min").to_numpy()


def checked_shares(shares: Iterable[float]) -> list[float]:
    """Shares of biomass, in rising order."""
    rising = sorted(set(shares))
    if not rising or not all(0 < share <= 1 for share in rising):
        raise InputError(f"Shares of biomass must lie above 0 and at most 1, such as (0.5, 0.95), not {rising}.")
    return rising


def _check(density: gpd.GeoDataFrame) -> None:
    if not isinstance(density, gpd.GeoDataFrame) or not set(_NEEDED) <= set(density.columns):
        raise InputError(
            f"Expected the result of fit.density(domain): a GeoDataFrame with the columns {', '.join(_NEEDED)}."
        )
    if density.empty:
        raise InputError("The density table has no rows. Check how it was filtered.")
    if density.crs is None or not density.crs.is_projected:
        raise InputError(
            "The density table must be in a projected coordinate system, as fit.density gives it. "
            "Leave it so, or choose one with density.to_crs(...)."
        )
