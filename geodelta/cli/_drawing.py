"""The options for pictures and GIS exports, and writing them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geodelta as gd
from geodelta.cli._groups import in_panel, items
from geodelta.cli._process import free_garbage
from geodelta.errors import InputError
from geodelta.plot.report.results import MapChoices, Results

if TYPE_CHECKING:
    from geodelta.plot.land import Land
    from geodelta.plot.report.gallery import Gallery

_option = in_panel("Maps and exports")

EXPORTS = {
    "gpkg": "density.gpkg",
    "parquet": "density.parquet",
    "tif": "density.tif",
    "nc": "density.nc",
    "core": "core_areas.gpkg",
}
_ALSO_CALLED = {"geopackage": "gpkg", "geoparquet": "parquet", "geotiff": "tif", "tiff": "tif", "netcdf": "nc"}


@dataclass
class Drawing:
    land: Annotated[
        Path | None,
        _option("Polygons to draw in place of the built-in coastline; 'fine' downloads some.", metavar="FILE"),
    ] = None
    no_land: Annotated[bool, _option("Draw no land.", "--no-land")] = False
    export: Annotated[
        list[str] | None, _option("Density as gpkg, parquet, tif or nc; core areas as core.", metavar="FORMATS")
    ] = None
    pixel_km: Annotated[float | None, _option("The side of a pixel in tif and nc.", metavar="KM", min=0.001)] = None

    def coast(self) -> "Land":
        """The land to draw, read and checked."""
        if self.land is None:
            return not self.no_land
        if self.no_land:
            raise InputError("Give either --land or --no-land, not both.")
        from geodelta.plot.land import read_land

        return read_land(self.land)

    def files(self) -> list[str]:
        """The names of the exports asked for, if they can be written."""
        names = []
        for word in items(self.export):
            key = word.lower().lstrip(".")
            name = EXPORTS.get(_ALSO_CALLED.get(key, key))
            if name is None:
                raise InputError(f"--export {word} is not one of {', '.join(EXPORTS)}.")
            gd.export.files.check_format(name)
            names.append(name)
        return list(dict.fromkeys(names))

    def check_exports(self, survey: "gd.Survey") -> None:
        if self.export and survey.catches is not None:
            raise InputError(
                "An export is of one category. Write it from the saved fit: geodelta map FIT --category NAME --export."
            )

    def write_exports(self, results: Results, choices: MapChoices, out: Path) -> None:
        for name in self.files():
            if name == EXPORTS["core"]:
                gd.export.files.write_core_areas(results.density, out / name, choices.shares)
            else:
                gd.export.write_density(results.density, out / name, unit=results.density_unit, pixel_km=self.pixel_km)


def save_pictures(gallery: "Gallery", folder: Path, suffix: str, dpi: float) -> dict[str, Path]:
    """Draw each picture to a file of its name."""
    from geodelta.plot.style import save

    paths = {name: folder / f"{name}.{suffix}" for name in gallery}
    for name, draw in gallery.items():
        save(draw(), paths[name], dpi=dpi)
        free_garbage()
    return paths
