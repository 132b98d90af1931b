"""The options for pictures and GIS exports, and writing them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from geodelta.cli._groups import in_panel, items
from geodelta.errors import InputError

if TYPE_CHECKING:
    from geodelta.plot.land import Land
    from geodelta.plot.report.gallery import Picture
    from geodelta.plot.report.results import Results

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
    land: Annotated[Path | None, _option("Polygons to draw in place of the built-in coastline.", metavar="FILE")] = None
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
            from geodelta.export.files import check_format

            key = word.lower().lstrip(".")
            if (name := EXPORTS.get(_ALSO_CALLED.get(key, key))) is None:
                raise InputError(f"--export {word} is not one of {', '.join(EXPORTS)}.")
            check_format(name)
            names.append(name)
        return list(dict.fromkeys(names))

    def write_exports(self, results: "Results", out: Path, shares: Sequence[float] = (0.5, 0.75, 0.95)) -> None:
        for name in self.files():
            from geodelta.export import core_areas, files

            if name == EXPORTS["core"]:
                files.write_core_areas(core_areas(results.density, shares=shares), out / name)
            else:
                files.write_density(results.density, out / name, unit=results.density_unit, pixel_km=self.pixel_km)


def save_pictures(gallery: list["Picture"], folder: Path, suffix: str = "png", dpi: float = 200) -> dict[str, Path]:
    """Draw each picture to a file of its name."""
    from geodelta.plot.style import save

    paths = {picture.name: folder / f"{picture.name}.{suffix}" for picture in gallery}
    for picture in gallery:
        save(picture.draw(), paths[picture.name], dpi=dpi)
    return paths
