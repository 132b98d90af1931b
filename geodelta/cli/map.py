"""``geodelta map``: pictures and exports from a saved fit, without refitting."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodelta.cli import _folder, _reading
from geodelta.cli._analysis import say
from geodelta.cli._drawing import Drawing, save_pictures
from geodelta.cli._extras import Extras
from geodelta.cli._groups import command_line, grouped, in_panel, items, numbers
from geodelta.cli._inputs import Region, Tows
from geodelta.errors import ConvergenceError, InputError
from geodelta.plot.report.results import Results

if TYPE_CHECKING:
    from geodelta.model import Fit
    from geodelta.plot.land import Land
    from geodelta.plot.report.gallery import MapChoices, Picture

_look = in_panel("What to draw")
_MAPS = ("density", "change", "centre", "core_areas", "encounter", "uncertainty", "mesh")
_FORMATS = ("png", "pdf", "svg")


@dataclass
class Looks:
    show: Annotated[
        list[str] | None, _look(f"Which pictures, or 'all' or 'none'. Default: {', '.join(_MAPS)}.", metavar="NAMES")
    ] = None
    years: Annotated[str | None, _look("Such as 1990,2015-2019. Default: all.", metavar="YEARS")] = None
    before: Annotated[str | None, _look("The years that the map of change starts from.", metavar="YEARS")] = None
    after: Annotated[str | None, _look("The years that it compares with them.", metavar="YEARS")] = None
    limits: Annotated[str | None, _look("The ends of the density scale.", metavar="LOW,HIGH")] = None
    shares: Annotated[str, _look("Shares of the biomass for core areas.", metavar="X,X,…")] = "0.5,0.75,0.95"
    format: Annotated[str, _look("png, pdf or svg.", metavar="WORD")] = "png"
    dpi: Annotated[int, _look("Dots an inch.", metavar="N", min=30, max=1200)] = 200

    def choices(self, fit: "Fit", land: "Land") -> "MapChoices":
        from geodelta.data.density import checked_shares
        from geodelta.plot.report.gallery import MapChoices

        if self.format not in _FORMATS:
            raise InputError(f"--format {self.format} is not one of {', '.join(_FORMATS)}.")
        before, after = _years(self.before, "--before", fit), _years(self.after, "--after", fit)
        if bool(before) != bool(after):
            raise InputError("The map of change needs both --before and --after, or neither.")
        limits = numbers(self.limits, float, "--limits", "1,1000")
        if limits and (len(limits) != 2 or not 0 < limits[0] < limits[1]):
            raise InputError(f"--limits {self.limits} must be two rising numbers above 0, such as 1,1000.")
        shares = checked_shares(numbers(self.shares, float, "--shares", "0.5,0.95"))
        return MapChoices(land, (before, after) if before else None, tuple(limits) or None, shares)

    def chosen(self, gallery: list["Picture"]) -> list["Picture"]:
        wanted, names = items(self.show), [picture.name for picture in gallery]
        if unknown := set(wanted) - {*names, "all", "none"}:
            raise InputError(f"This fit has no picture called {min(unknown)!r}. Choose among {', '.join(names)}.")
        return [picture for picture in gallery if "all" in wanted or picture.name in (wanted or _MAPS)]


def _years(text: str | None, flag: str, fit: "Fit") -> list[int]:
    """The years that are named. A span takes in those of the fit's years that fall within it."""
    import numpy as np

    from geodelta.tables.time import TimeAxis

    known = fit.years.tolist()
    years: list[int] = []
    for span in numbers(text, lambda item: [int(end) for end in item.replace("–", "-").split("-")], flag, "2015-2019"):
        years += [year for year in known if span[0] <= year <= span[-1]] or span
    return TimeAxis(np.array(known)).chosen(sorted(set(years))) if years else []


@grouped
def command(
    saved: Annotated[Path, typer.Argument(help="A saved fit, or the folder that holds its fit.zip.", metavar="FIT")],
    looks: Looks,
    drawing: Drawing,
    region: Region,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to. Default: maps, beside FIT.", metavar="DIR")
    ] = None,
    report: Annotated[bool, typer.Option("--report", help="Write the fit's report too.")] = False,
    encoding: _reading.Encoding = None,
    delimiter: _reading.Delimiter = None,
    decimal: _reading.Decimal = None,
) -> None:
    """Draw maps and write GIS exports from a saved fit, over the domain that was saved with it or another."""
    from geodelta.model import load
    from geodelta.plot.report.fit import render
    from geodelta.plot.report.gallery import pictures

    path = saved / _folder.FIT if saved.is_dir() else saved
    out = out or path.parent / "maps"
    _folder.check_writable(out)
    names = drawing.files()
    fit = load(path)
    if not fit.converged:
        raise ConvergenceError(f"{path} has nothing to map. {fit.message}")
    choices, domain = looks.choices(fit, drawing.coast()), fit.domain
    if domain is None or region != Region():
        domain = region.read(
            fit.survey, Tows(path, encoding=encoding, delimiter=delimiter, decimal=decimal), choices.land
        )
        say(str(domain).strip("<>"), domain.notes)

    results = Results(
        fit, domain, years=_years(looks.years, "--years", fit) or None, **Extras().prepare(fit.survey, domain)
    )
    gallery = pictures(results, choices)
    drawn = save_pictures(looks.chosen(gallery), out, looks.format, looks.dpi)
    drawing.write_exports(results, out, choices.shares)
    if report:
        again = command_line("map", saved, looks, drawing, region, "--report")
        render(results, gallery, out / _folder.REPORT, command=again, files=[path])
    say(f"Wrote to {out}:", [", ".join([*(each.name for each in drawn.values()), *names, *[_folder.REPORT] * report])])
