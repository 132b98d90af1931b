"""The options that say where the tows and the domain are, and how to read them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta._text import as_flag, options_spelled
from geodelta.cli import _reading
from geodelta.cli._groups import in_panel, items
from geodelta.errors import InputError
from geodelta.findings import Finding

if TYPE_CHECKING:
    from geodelta.data import Domain, Survey
    from geodelta.plot.land import Land

_SOME_LAND = 0.01  # a smaller share of a footprint is within the error of a coastline
GRID_PREFIXED = ("x", "y", "crs", "sheet")  # the tows have flags of these names
_column = in_panel("Columns and units of the tows (found from the headings if left out)")
_split = in_panel("Categories")
_domain = in_panel("Domain (the survey's own footprint if there is no grid or region)")


@dataclass
class Tows:
    tows: Annotated[Path, typer.Argument(help="The tows: CSV, Excel, R, Parquet, GIS or an agency's format.")]
    catch: Annotated[str | None, _column("The catch or CPUE.", metavar="COLUMN")] = None
    effort: Annotated[str | None, _column("Area swept or other effort, or a number for all.", metavar="COLUMN")] = None
    time: Annotated[str | None, _column("The year or date.", metavar="COLUMN")] = None
    step: Annotated[
        str | None, _column("Steps within years: 'quarter', 'month', or a column of seasons.", metavar="WORD|COLUMN")
    ] = None
    step_order: Annotated[str | None, _column("A year's steps, from first to last.", metavar="NAMES")] = None
    x: Annotated[str | None, _column("Longitude or easting.", metavar="COLUMN")] = None
    y: Annotated[str | None, _column("Latitude or northing.", metavar="COLUMN")] = None
    crs: Annotated[str | None, _column("The CRS of eastings and northings, such as EPSG:32609.", metavar="CRS")] = None
    catch_unit: Annotated[str | None, _column("Such as kg, t or kg/ha.", metavar="UNIT")] = None
    effort_unit: Annotated[str | None, _column("Such as km2, ha, m2, km, hours or hooks.", metavar="UNIT")] = None
    net_width: Annotated[str | None, _column("Makes an area of a tow's length; or metres.", metavar="COLUMN")] = None
    weight: Annotated[str | None, _column("What multiplies each tow's log likelihood.", metavar="COLUMN")] = None
    category: Annotated[
        str | None,
        _split("The column of ages, lengths or species; or a column for each, as in 'age_*'.", metavar="COLUMNS"),
    ] = None
    class_width: Annotated[float | None, _split("Pool them into classes this wide.", metavar="N")] = None
    plus_group: Annotated[float | None, _split("Pool all from this one up.", metavar="N")] = None
    drop_incomplete: Annotated[bool, _column("Leave out rows with a gap or no effort.", "--drop-incomplete")] = False
    species: _reading.Species = None
    species_column: _reading.SpeciesColumn = None
    catch_table: _reading.CatchTable = None
    haul: _reading.Haul = None
    where: _reading.Where = None
    unweighed: _reading.Unweighed = "drop"
    encoding: _reading.Encoding = None
    delimiter: _reading.Delimiter = None
    decimal: _reading.Decimal = None
    sheet: _reading.Sheet = None

    def read(self) -> "Survey":
        from geodelta.io import read_survey

        options = vars(self) | {"haul": items(self.haul) or None, "where": _reading.conditions(self.where)}
        options["species"] = self.species or None
        return read_survey(options.pop("tows"), **options)


@dataclass
class Region:
    grid: Annotated[Path | None, _domain("The cells to sum over, with positions and areas.", metavar="FILE")] = None
    region: Annotated[Path | None, _domain("Polygons to cut into cells, in place of a grid.", metavar="FILE")] = None
    cell_size: Annotated[float | None, _domain("Cell width for a region or the footprint.", metavar="KM")] = None
    max_gap: Annotated[float | None, _domain("The widest gap that the footprint bridges.", metavar="KM")] = None
    drop_land: Annotated[bool, _domain("Take land out of the footprint.", "--drop-land")] = False
    trim: Annotated[bool, _domain("Leave out the cells that are far from any tow.", "--trim")] = False
    area: Annotated[str | None, _domain("The grid's cell area, or one number for all.", metavar="COLUMN")] = None
    area_unit: Annotated[str | None, _domain("Such as km2, ha, m2 or nmi2.", metavar="UNIT")] = None
    grid_x: Annotated[str | None, _domain("The grid's longitude or easting.", metavar="COLUMN")] = None
    grid_y: Annotated[str | None, _domain("The grid's latitude or northing.", metavar="COLUMN")] = None
    grid_crs: Annotated[str | None, _domain("The grid's CRS, if it differs from the tows'.", metavar="CRS")] = None
    grid_sheet: Annotated[str | None, _domain("The grid's sheet or layer.", metavar="NAME")] = None

    def read(self, survey: "Survey", tows: Tows, land: "Land") -> "Domain":
        domain = self.from_file(survey, tows) if self.grid or self.region else self._footprint(survey, land)
        return domain.trimmed(survey) if self.trim else domain

    def from_file(self, survey: "Survey | None", tows: Tows) -> "Domain":
        """The grid or the region. If it lacks a CRS, the error offers any that puts its cells under the tows."""
        from geodelta.data.zones import zone_under

        self._check()
        path = self.grid or self.region
        assert path is not None
        reading = {"encoding": tows.encoding, "delimiter": tows.delimiter, "decimal": tows.decimal}
        with options_spelled(_grid_flag):
            table = _reading.read_second_table(path, self.grid_sheet, **reading)
            try:
                return self._from_table(table, tows)
            except InputError as error:
                if survey is None or "crs" not in error.fixes:
                    raise
                zone = zone_under(survey, table, self.grid_x or tows.x, self.grid_y or tows.y)
                if zone is None:
                    raise
                raise InputError(
                    f"{path}: the positions have no coordinate reference system. Give it with --grid-crs. "
                    f"The cells lie under the tows if it is {zone!r}."
                ).suggesting(crs=zone) from error

    def _footprint(self, survey: "Survey", land: "Land") -> "Domain":
        """Land is taken out only on request: a coastline knows nothing of lakes and lagoons."""
        import geopandas
        import shapely

        from geodelta.data import Domain
        from geodelta.plot.land import land_around

        self._check()
        domain = Domain.from_survey(survey, cell_size=self.cell_size, max_gap=self.max_gap)
        x, y = domain.coordinates().T
        land = self.drop_land if land is False else land
        ashore = land_around(land, domain.crs, (x.min() - 1, y.min() - 1, x.max() + 1, y.max() + 1))
        shapely.prepare(ashore)
        share = shapely.intersects_xy(ashore, x, y).mean()
        if self.drop_land and share:
            coast = geopandas.GeoSeries([ashore], crs=domain.crs)
            domain = Domain.from_survey(survey, cell_size=self.cell_size, max_gap=self.max_gap, land=coast)
        elif share >= _SOME_LAND:
            domain.notes += (Finding(f"{share:.0%} of the footprint is land.", "To leave that out, add --drop-land."),)
        no_grid = Finding("No grid was given (--grid), so the scale of biomass depends on this area.")
        domain.notes = (no_grid, *domain.notes)
        return domain

    def _check(self) -> None:
        if self.grid and self.region:
            raise InputError("Give either --grid or --region, not both.")
        if self.grid:
            kind = "with --grid"
            useful = ["grid", "area", "area_unit", "grid_x", "grid_y", "grid_crs", "grid_sheet"]
        elif self.region:
            kind = "with --region"
            useful = ["region", "cell_size", "grid_crs", "grid_sheet"]
        else:
            kind = "without --grid"
            useful = ["cell_size", "max_gap", "drop_land"]
        for name, value in vars(self).items():
            if value is not None and value is not False and name not in (*useful, "trim"):
                raise InputError(f"{as_flag(name)} has no use {kind}. Leave it out.")

    def _from_table(self, table: Any, tows: Tows) -> "Domain":
        from geodelta.io.domain import domain_in
        from geodelta.io.files.table import TableFile
        from geodelta.tables.columns import LONGITUDE, X, matching
        from geodelta.tables.headings import degree_pairs

        if self.region:
            return domain_in(TableFile(table), outline=True, cell_size=self.cell_size, crs=self.grid_crs)
        options: dict[str, Any] = {"x": self.grid_x, "y": self.grid_y, "crs": self.grid_crs}
        if not hasattr(table, "geom_type"):
            named = self.grid_x or self.grid_y
            if not named and all(name and matching(table, [name]) for name in (tows.x, tows.y)):
                options = {"x": tows.x, "y": tows.y, "crs": self.grid_crs or tows.crs}
            else:
                own = table[[self.grid_x]] if self.grid_x in table else table
                if not matching(own, LONGITUDE) and (matching(own, X) or not degree_pairs(own)):
                    options["crs"] = self.grid_crs or tows.crs
        options |= {"area": self.area, "area_unit": self.area_unit, "drop_incomplete": tows.drop_incomplete}
        return domain_in(TableFile(table), **options, step=tows.step, step_order=tows.step_order)


def _grid_flag(option: str, value: object) -> str:
    """Where the tows have a flag of the same name, the grid's has a prefix."""
    return as_flag(f"grid_{option}" if option in GRID_PREFIXED else option, value)
