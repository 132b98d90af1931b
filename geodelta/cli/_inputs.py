"""The options that say where the tows and the domain are, and how to read them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta.cli import _reading
from geodelta.cli._groups import in_panel, items
from geodelta.errors import InputError

if TYPE_CHECKING:
    from geodelta.data import Domain, Survey
    from geodelta.plot.land import Land

_column = in_panel("Columns and units of the tows (found from the headings if left out)")
_domain = in_panel("Domain (the survey's own footprint if there is no grid or region)")


@dataclass
class Tows:
    tows: Annotated[Path, typer.Argument(help="The tows: CSV, Excel, R, Parquet, GIS, DATRAS, FishGlob or RACE.")]
    catch: Annotated[str | None, _column("The catch or CPUE.", metavar="COLUMN")] = None
    effort: Annotated[str | None, _column("Area swept or other effort, or one number for all.", metavar="COLUMN")] = (
        None
    )
    time: Annotated[str | None, _column("The year or date.", metavar="COLUMN")] = None
    x: Annotated[str | None, _column("Longitude or easting.", metavar="COLUMN")] = None
    y: Annotated[str | None, _column("Latitude or northing.", metavar="COLUMN")] = None
    crs: Annotated[str | None, _column("The CRS of eastings and northings, such as EPSG:32609.", metavar="CRS")] = None
    catch_unit: Annotated[str | None, _column("Such as kg, t or kg/ha.", metavar="UNIT")] = None
    effort_unit: Annotated[str | None, _column("Such as km2, ha, m2 or nmi2.", metavar="UNIT")] = None
    drop_incomplete: Annotated[bool, _column("Leave out rows with a missing value.", "--drop-incomplete")] = False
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
        return read_survey(options.pop("tows"), **options)


@dataclass
class Region:
    grid: Annotated[Path | None, _domain("The cells to sum over, each with its position and area.", metavar="FILE")] = (
        None
    )
    region: Annotated[Path | None, _domain("Polygons to cut into cells, in place of a grid.", metavar="FILE")] = None
    cell_size: Annotated[float | None, _domain("Cell width for a region or the footprint.", metavar="KM")] = None
    max_gap: Annotated[float | None, _domain("The widest gap that the footprint bridges.", metavar="KM")] = None
    drop_land: Annotated[bool, _domain("Take land out of the footprint.", "--drop-land")] = False
    area: Annotated[str | None, _domain("The grid's cell area, or one number for all.", metavar="COLUMN")] = None
    area_unit: Annotated[str | None, _domain("Such as km2, ha, m2 or nmi2.", metavar="UNIT")] = None
    grid_x: Annotated[str | None, _domain("The grid's longitude or easting.", metavar="COLUMN")] = None
    grid_y: Annotated[str | None, _domain("The grid's latitude or northing.", metavar="COLUMN")] = None
    grid_crs: Annotated[str | None, _domain("The grid's CRS, if it differs from the tows'.", metavar="CRS")] = None
    grid_sheet: Annotated[str | None, _domain("The grid's sheet or layer.", metavar="NAME")] = None

    def read(self, survey: "Survey", tows: Tows, land: "Land") -> "Domain":
        self._check()
        if (path := self.grid or self.region) is None:
            return self._footprint(survey, land)
        reading = {"encoding": tows.encoding, "delimiter": tows.delimiter, "decimal": tows.decimal}
        try:
            return self._from_table(_reading.read_second_table(path, self.grid_sheet, **reading), tows)
        except InputError as error:  # the grid's flags differ from the tows', which the library's messages name
            raise InputError(re.sub(r"--(x|y|crs|sheet)\b", r"--grid-\1", str(error))) from error

    def _footprint(self, survey: "Survey", land: "Land") -> "Domain":
        """Land is taken out only on request: a coastline knows nothing of lakes and lagoons."""
        import geopandas
        import shapely

        from geodelta.data import Domain
        from geodelta.plot.land import land_around

        domain = Domain.from_survey(survey, cell_size=self.cell_size, max_gap=self.max_gap)
        x, y = domain.coordinates().T
        land = self.drop_land if land is False else land
        ashore = land_around(land, domain.crs, (x.min() - 1, y.min() - 1, x.max() + 1, y.max() + 1))
        shapely.prepare(ashore)
        share = shapely.intersects_xy(ashore, x, y).mean()
        if self.drop_land and share:
            coast = geopandas.GeoSeries([ashore], crs=domain.crs)
            domain = Domain.from_survey(survey, cell_size=self.cell_size, max_gap=self.max_gap, land=coast)
        elif share >= 0.01:
            domain.notes += (f"{share:.0%} of the footprint is land. To leave that out, add --drop-land.",)
        domain.notes = ("No grid was given (--grid), so the scale of biomass depends on this area.", *domain.notes)
        return domain

    def _check(self) -> None:
        if self.grid and self.region:
            raise InputError("Give either --grid or --region, not both.")
        shared = ("grid_crs", "grid_sheet")
        useful = ("area", "area_unit", "grid_x", "grid_y", *shared) if self.grid else ("cell_size", *shared)
        useful = ("grid", "region", *useful) if self.grid or self.region else ("cell_size", "max_gap", "drop_land")
        for name, value in vars(self).items():
            if value is not None and value is not False and name not in useful:
                kind = "with --grid" if self.grid else "with --region" if self.region else "without --grid"
                raise InputError(f"--{name.replace('_', '-')} has no use {kind}. Leave it out.")

    def _from_table(self, table: Any, tows: Tows) -> "Domain":
        from geodelta.data import Domain
        from geodelta.tables import columns

        about = {"source": table.attrs["source"], "notes": table.attrs["notes"]}
        if self.region:
            return Domain.from_polygon(table, cell_size=self.cell_size, crs=self.grid_crs, **about)
        x, y, crs = self.grid_x, self.grid_y, self.grid_crs
        if not hasattr(table, "geom_type"):
            alike = all(name and columns.matching(table, [name]) for name in (tows.x, tows.y)) and not (x or y)
            x, y = (tows.x, tows.y) if alike else (x, y)
            in_degrees = columns.matching(table[[x]] if x in table else table, columns.LONGITUDE)
            crs = crs or (tows.crs if alike or not in_degrees else None)
        area = {"area": self.area, "area_unit": self.area_unit}
        return Domain(table, x=x, y=y, crs=crs, drop_incomplete=tows.drop_incomplete, **area, **about)  # type: ignore[arg-type]
