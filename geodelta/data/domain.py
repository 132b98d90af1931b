"""A domain: the cells that density is summed over, each with a position and an area."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta._checks import check_positive, expect
from geodelta._text import listed, number
from geodelta.data._areas import find_area, no_area, note_stated_total, own_area, read_area
from geodelta.data._cover import Patches, centres_counted_once
from geodelta.data.geometry import projection
from geodelta.data.geometry.grid import choose_cell_size
from geodelta.data.located import Located, labelled
from geodelta.data.positions import Place, find_place, is_southern, read_positions
from geodelta.data.survey import Survey
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables import columns
from geodelta.tables.gaps import attempt, find_all
from geodelta.tables.headings import everyday
from geodelta.tables.steps import StepOrder, find_steps, read_steps
from geodelta.tables.table import Table, has_polygons
from geodelta.tables.time import TIME, Label, TimeAxis

FEW_POLYGONS = 20  # fewer are more likely regions than cells
_SLIVER = 1e-6  # of the whole area: a smaller overlap is rounding along a shared border
_REPEATED = 0.75  # places for each place and year; with more, a year column only dates the cells


class Domain(Located):
    """The cells of a survey region, checked and converted to km and km².

    `frame` is a DataFrame of cell centres, or a GeoDataFrame of centres or of cell polygons. `area`, `x` and `y` name
    its columns; those left out are found among the usual names. `area` may be one number for all cells. It has no
    default, except that polygons supply their own. `crs` is the CRS that x and y are written in, and is needed unless
    they are longitude and latitude.

    Ground is counted once: exact repeats and overlaps are left out, and areas are checked against the polygons or the
    spacing of the centres.

    `.frame` has `x` and `y` (km in `.crs`), `area` (km²), and then the table's own columns. Covariates that change over
    time need the grid repeated for each year, with a year column: `.years` then lists those years.
    For steps within years, repeat it for each of those, and give `step` and `step_order` as for the `Survey`.

    >>> Domain(pd.DataFrame({"lon": [3.0, 3.1], "lat": [56.0, 56.0], "area_ha": [400, 250]}))
    <Domain: 2 cells, 6.5 km²>
    """

    _written_crs: CRS
    _polygons: np.ndarray | None

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        area: str | float | None = None,
        x: str | None = None,
        y: str | None = None,
        crs: Any = None,
        area_unit: str | None = None,
        step: str | None = None,
        step_order: StepOrder = None,
        drop_incomplete: bool = False,
        source: str | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        table = Table(frame, str(source or "domain"), notes)
        outlines = x is None and y is None and has_polygons(table.frame)
        if area is None and outlines and is_outline(table.frame):
            raise table.error(
                "one polygon is an outline, not a grid of cells. "
                "Cut it into cells with gd.Domain.from_polygon(frame), or give it to the command as --region."
            )
        placing = partial(find_place, table, x=x, y=y, crs=crs)
        sizing = partial(_find_size, table, placing, area=area, area_unit=area_unit, outlines=outlines)
        place, size = find_all(table.source, placing, sizing)
        table.require([*place.names, size if isinstance(size, str) else None], drop=drop_incomplete)
        points, self.crs, polygons = read_positions(table, place)
        centres = None if place.outlines else points
        areas = own_area(table, polygons, self.crs) if size is None else read_area(table, size, area_unit, centres)
        if place.outlines and len(points) < FEW_POLYGONS:
            advice = "If they are regions, cut them up with gd.Domain.from_polygon, or --region."
            table.notes.add("Each polygon is one cell.", advice)
        labels = _labels_of_cells(table, points, step, step_order, partial(is_southern, table, place))
        years, steps = np.unique(np.zeros(len(areas)) if labels is None else labels, return_inverse=True)
        cells = Patches(points, areas, steps, polygons)
        if polygons is None:
            cells = centres_counted_once(table, cells, size)
        else:
            from geodelta.data._polygon_cover import polygons_counted_once

            cells = polygons_counted_once(table, cells, self.crs, size, named=area is not None)
        standard = {"x": cells.points[:, 0], "y": cells.points[:, 1], "area": cells.areas}
        self.frame = table.with_columns(standard if labels is None else standard | {TIME: years[cells.years]})
        self._polygons = cells.polygons
        self.source = table.source
        self.notes = tuple(table.notes)
        self._labels_read = table.frame.index
        self._written_crs = place.crs

    @classmethod
    def from_polygon(
        cls,
        polygon: Any,
        *,
        cell_size: float | None = None,
        crs: Any = None,
        source: str | None = None,
        notes: Iterable[str] = (),
    ) -> Domain:
        """A region cut into square cells `cell_size` km wide, with those on its edge clipped to their true area.

        `polygon` is a shapely polygon in `crs`, a GeoSeries or a GeoDataFrame, whose columns pass to the cells.
        The default size is a round number that gives 5,000 to 20,000 cells.

        >>> import shapely
        >>> Domain.from_polygon(shapely.box(179, 51, -179, 52), crs="EPSG:4326", cell_size=20)
        <Domain: 48 cells, 15,451 km²>
        """
        import shapely

        from geodelta.data.geometry import shapes as _shapes

        source = str(source or "domain")
        table = Table(_shapes.as_frame(polygon, crs, source), source, notes)
        place = find_place(table, None, None, crs)
        table.frame = table.frame[~(table.frame.geometry.isna() | table.frame.is_empty)]
        outlines = _shapes.are_polygons(table.frame.geometry.to_numpy())
        table.refuse(~outlines, "the geometry is not a polygon", "For cell centres, use Domain(frame) itself.")
        if not len(outlines):
            raise table.error("the polygon is empty.")
        _, km, whole = read_positions(table, place)
        shapes = _shapes.without_overlaps(np.asarray(whole))
        total = shapely.area(shapes).sum()
        twice = shapely.area(whole).sum() - total
        if twice > _SLIVER * total:
            table.notes.add(f"The polygons overlap by {twice:,.4g} km², which is counted once, in the earlier one.")
        size = choose_cell_size(cell_size, total)
        pieces, owner = _shapes.cut_into_cells(shapes, size)
        areas = _shapes.true_areas(pieces, km)
        note_stated_total(table, areas.sum())
        table.notes.add(f"Cells are {size:g} km wide, and clipped to the polygon.")
        table.frame = table.frame.iloc[owner]
        x, y = shapely.get_coordinates(shapely.centroid(pieces)).T
        frame = table.with_columns({"x": x, "y": y, "area": areas})
        return cls._laid_out(frame, km, source, table.notes, place.crs, pieces)

    @classmethod
    def from_survey(
        cls, survey: Survey, *, cell_size: float | None = None, max_gap: float | None = None, land: Any = None
    ) -> Domain:
        """The survey's footprint, for when there is no official grid: the ground between the tows of all years.

        Gaps wider than `max_gap` km are left out, so that bays, large islands and unsurveyed deeps are not bridged.
        It defaults to about twice the spacing of one year's tows. `land` is a GeoDataFrame or GeoSeries of polygons
        to leave out as well. The default `cell_size` is a round number of km that gives some 5,000 to 20,000 cells.
        """
        from geodelta.data.geometry.footprint import footprint

        expect(survey, Survey)
        centres, size, gap, rim = footprint(survey.coordinates(), survey.frame[TIME].to_numpy(), cell_size, max_gap)
        if land is not None:
            from geodelta.data.geometry.shapes import off_land

            centres = centres[off_land(centres, survey.crs, land)]
        also = "" if land is None else " and land"
        note = (
            f"The domain is the survey's own footprint, in cells {size:g} km wide: the ground between tows, less gaps "
            f"over {gap:.3g} km wide{also}, with a rim of {rim:.2g} km."
        )
        areas = size**2 / projection.area_scale(centres, survey.crs)
        frame = pd.DataFrame({"x": centres[:, 0], "y": centres[:, 1], "area": areas})
        lonlat = projection.as_crs(projection.LONLAT)
        return cls._laid_out(frame, survey.crs, f"footprint of {survey.source}", [note], lonlat, None)

    def trimmed(self, survey: Survey, *, reach: float | None = None) -> Domain:
        """The surveyed ground: the cells that lie within `reach` km of a tow of any year.

        `reach` defaults to the distance that `fit.check` calls far, about one and a half times the spacing of a year's
        tows. A note says how much was left out.

        >>> tows = pd.DataFrame({"year": 2020, "lon": [3.0, 3.1, 3.0], "lat": [56.0, 56.0, 56.1], "cpue_kg_km2": 5.0})
        >>> Domain(pd.DataFrame({"lon": [3.0, 3.1, 4.0], "lat": 56.0}), area=4).trimmed(Survey(tows))
        <Domain: 2 cells, 8 km²>
        """
        from geodelta.data.ground import nearest_within, usual_reach

        expect(survey, Survey)
        reach = usual_reach(survey) if reach is None else reach
        check_positive(reach=reach)
        keep = nearest_within(self.coordinates(survey.crs), survey.coordinates(), reach) >= 0
        areas = self.frame["area"].to_numpy()
        if not areas[keep].any():
            raise InputError(
                f"No cell of {self.source} is within {number(reach)} km of a tow of {survey.source}. "
                "Check that both are of one region, or give a larger reach."
            )
        note = (
            f"Trimmed to the ground within {number(reach)} km of a tow, which leaves out {(~keep).sum():,} cells and "
            f"{areas[~keep].sum() / areas.sum():.0%} of the area."
        )
        frame = self.frame[keep].reset_index(drop=True)
        polygons = None if self._polygons is None else self._polygons[keep]
        domain = self._laid_out(frame, self.crs, self.source, [*self.notes, note], self._written_crs, polygons)
        domain._labels_read = labelled(self).index[keep]
        return domain

    @classmethod
    def _laid_out(
        cls, frame: pd.DataFrame, crs: CRS, source: str, notes: Iterable, written_crs: CRS, polygons: np.ndarray | None
    ) -> Domain:
        domain = cls.__new__(cls)
        domain.frame = frame
        domain.crs = crs
        domain.source = source
        domain.notes = tuple(Notes(notes))
        domain._written_crs = written_crs
        domain._polygons = polygons
        return domain

    def _in_year(self, year: Label) -> Domain:
        """The cells that serve a year."""
        if self.years is None:
            return self
        frame = self.frame[self.frame[TIME] == year].drop(columns=TIME).reset_index(drop=True)
        return self._laid_out(frame, self.crs, self.source, self.notes, self._written_crs, None)

    @cached_property
    def years(self) -> np.ndarray | None:
        """The years that have cells of their own, or None if the same cells serve every year."""
        dated = TIME in self.frame and _repeats(self.coordinates(), self.frame[TIME])
        return TimeAxis.of(self.frame).labels if dated else None

    def polygons(self, crs: Any = None) -> np.ndarray:
        """One shapely polygon a cell, in the domain's own km or in another CRS.

        Cells that came as centres are drawn to fill the grid without gaps, so their `area` is the one to sum, not
        their polygons'. In degrees, a cell that straddles 180° stays whole, and so pokes a little past it.
        In a projection, one on the seam is cut in two, with a piece at each edge.
        """
        from geodelta.data.geometry.shapes import reprojected
        from geodelta.data.geometry.tiles import tiles

        if self._polygons is None:
            centres = self.coordinates()
            self._polygons = tiles(centres, self.frame["area"].to_numpy() * projection.area_scale(centres, self.crs))
        return reprojected(self._polygons, self.crs, self.crs if crs is None else projection.as_crs(crs))

    def strata(self, strata: Any) -> pd.Categorical:
        """Each cell's stratum, missing where it is in none. A stratum with no area is an error.

        `strata` is the name of a column, one label a cell, or polygons that hold the cells' centres: a GeoDataFrame,
        a GeoSeries or a {name: polygon} mapping. Bare shapely polygons are in the CRS that the domain was written in,
        which for a footprint is longitude and latitude.

        >>> domain = Domain(pd.DataFrame({"lon": [3.0, 3.1], "lat": 56.0, "zone": ["west", "east"]}), area=4)
        >>> list(domain.strata("zone"))
        ['west', 'east']
        """
        cure = "Remove it, or correct the cells' areas."
        polygons = self._stratum_polygons(strata)
        if polygons is not None:
            from geodelta.data.geometry.shapes import containing

            cells = containing(polygons, self.coordinates())
            cure = (
                "It holds no cell's centre: remove it, use smaller cells, or check its CRS "
                f"(a bare shapely polygon is read in {projection.describe(self._written_crs)}, x or longitude first)."
            )
        else:
            cells = self._labels(strata)
        areas = np.bincount(cells.codes.astype(int) + 1, self.frame["area"], len(cells.categories) + 1)[1:]
        if not len(areas):
            raise InputError(f"{self.source}: no cell has a stratum. Give at least one.")
        if not areas.all():
            raise InputError(f"{self.source}: stratum {listed(cells.categories[areas == 0])} has no area. {cure}")
        return cells

    def _stratum_polygons(self, strata: Any) -> dict[Any, Any] | None:
        if not (isinstance(strata, Mapping | pd.DataFrame) or hasattr(strata, "geom_type")):
            return None
        from geodelta.data.geometry.shapes import named_polygons

        return named_polygons(strata, self._written_crs, self.crs)

    def _labels(self, strata: Any) -> pd.Categorical:
        if isinstance(strata, str):
            strata = self.frame[columns.find_column(self.frame, strata, source=self.source)]
        if np.shape(strata) != (len(self),):
            raise InputError(f"strata must be a column's name, polygons, or one label for each of {len(self):,} cells.")
        return pd.Categorical(strata).remove_unused_categories()

    def __repr__(self) -> str:
        years = 1 if self.years is None else len(self.years)
        area = self.frame["area"].sum() / years
        size = f"{area:,.0f}" if area >= 100 else f"{area:.3g}"
        each = f", in each of {years} {TimeAxis.of(self.frame).noun}s" if years > 1 else ""
        return f"<Domain: {round(len(self) / years):,} cells, {size} km²{each}>"


def is_outline(frame: Any) -> bool:
    """Whether a table is one polygon. That is a region and not a cell, even if a column gives its area."""
    return len(frame) == 1 and has_polygons(frame)


def _repeats(points: np.ndarray, years: pd.Series) -> bool:
    """Whether the same places come again in different years."""
    if years.nunique() < 2:
        return False
    dated = pd.DataFrame(points).assign(when=years.to_numpy()).drop_duplicates()
    return len(np.unique(points @ [1, 1j])) <= _REPEATED * len(dated)


def _labels_of_cells(
    table: Table, points: np.ndarray, step: str | None, order: StepOrder, southern: Callable[[], bool]
) -> np.ndarray | None:
    """Each cell's step of time, if the cells come again for each."""
    name = next(iter(columns.matching(table.frame, columns.YEAR) or everyday(table.frame.columns, "time")), None)
    if name is None:
        return None
    dividing = columns.matching(table.frame, [step]) if step else []
    if not _repeats(points, table.frame.groupby([name, *dividing], dropna=False, observed=True).ngroup()):
        return None
    when = find_steps(table, name, step, order)
    table.require([when.time, when.part], drop=False)
    table.notes.add(f"The cells are repeated for each {name!r}, so each year has its own cells and covariates.")
    return read_steps(table, when, order, southern)


def _find_size(table: Table, placing: Callable[..., Place], **options: Any) -> str | float | None:
    """As `find_area`, for cells that must have areas. `placing` finds their positions, if they can be found."""
    size = find_area(table, **options)
    if size is not None or options["outlines"]:
        return size
    positions = attempt(lambda **fixes: read_positions(table, placing(**fixes))).result
    raise no_area(table, None if positions is None else positions.points)
