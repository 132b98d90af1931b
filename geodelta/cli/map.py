"""``geodelta map``: pictures and exports from a saved fit, without refitting."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geodelta as gd
from geodelta.cli import _folder, _reading
from geodelta.cli._drawing import Drawing, save_pictures
from geodelta.cli._extras import Extras
from geodelta.cli._folder import File
from geodelta.cli._groups import command_line, grouped, in_panel, items, numbers
from geodelta.cli._inputs import Region, Tows
from geodelta.cli._process import importing
from geodelta.cli._strict import Strict, exit_if
from geodelta.errors import ConvergenceError, InputError, gathered_doubts
from geodelta.plot.report.results import MapChoices, Results

if TYPE_CHECKING:
    from geodelta.plot.land import Land
    from geodelta.plot.report.gallery import Gallery
    from geodelta.tables.time import Label

_look = in_panel("What to draw")
_MAPS = ("density", "change", "centre", "core_areas", "encounter", "uncertainty", "category_maps", "mesh")
_FORMATS = ("png", "pdf", "svg")


@dataclass
class Looks:
    show: Annotated[
        list[str] | None, _look(f"Which pictures, or 'all' or 'none'. Default: {', '.join(_MAPS)}.", metavar="NAMES")
    ] = None
    category: Annotated[str | None, _look("One category of the fit, to draw by itself.", metavar="NAME")] = None
    years: Annotated[str | None, _look("Such as 1990,2015-2019. Default: all.", metavar="YEARS")] = None
    before: Annotated[str | None, _look("The years that the map of change starts from.", metavar="YEARS")] = None
    after: Annotated[str | None, _look("The years that it compares with them.", metavar="YEARS")] = None
    limits: Annotated[str | None, _look("The ends of the density scale.", metavar="LOW,HIGH")] = None
    shares: Annotated[str, _look("Shares of the biomass for core areas.", metavar="X,X,…")] = "0.5,0.75,0.95"
    format: Annotated[str, _look("png, pdf or svg.", metavar="WORD")] = "png"
    dpi: Annotated[int, _look("Dots an inch.", metavar="N", min=30, max=1200)] = 200

    def part_of(self, fit: "gd.Fit") -> "gd.Fit":
        from geodelta.tables.categories import find_label

        if self.category is None:
            return fit
        if fit.survey.catches is None:
            raise InputError("This fit has no categories. Leave --category out.")
        label = find_label(fit.survey.catches.columns, self.category)
        if label not in fit.categories:
            raise InputError(f"No tow caught {fit.survey.catches.columns.name} {label}, so it has no maps.")
        return fit.categories[label]

    def choices(self, fit: "gd.Fit", land: "Land") -> MapChoices:
        from geodelta.data.density import checked_shares

        if self.format not in _FORMATS:
            raise InputError(f"--format {self.format} is not one of {', '.join(_FORMATS)}.")
        before = _years(self.before, "--before", fit)
        after = _years(self.after, "--after", fit)
        if bool(before) != bool(after):
            raise InputError("The map of change needs both --before and --after, or neither.")
        limits = numbers(self.limits, float, "--limits", "1,1000")
        if limits and (len(limits) != 2 or not 0 < limits[0] < limits[1]):
            raise InputError(f"--limits {self.limits} must be two rising numbers above 0, such as 1,1000.")
        shares = checked_shares(numbers(self.shares, float, "--shares", "0.5,0.95"))
        for_print = self.format != "png" or self.dpi > Looks.dpi
        return MapChoices(land, (before, after) if before else None, tuple(limits) or None, shares, for_print)

    def chosen(self, gallery: "Gallery") -> "Gallery":
        wanted = items(self.show) or _MAPS
        if unknown := set(items(self.show)) - {*gallery, "all", "none"}:
            raise InputError(f"This fit has no picture called {min(unknown)!r}. Choose among {', '.join(gallery)}.")
        return {name: draw for name, draw in gallery.items() if "all" in wanted or name in wanted}


def _years(text: str | None, flag: str, fit: "gd.Fit") -> list["Label"]:
    """The years or steps that are named. A span takes in those of the fit's years that fall within it."""
    from geodelta.tables.time import TimeAxis, calendar_years, is_label

    def named(item: str) -> list["Label"]:
        if is_label(item):
            return [item]
        ends: list[Any] = [int(end) for end in item.replace("–", "-").split("-")]
        return [year for year in calendar_years(fit.years).tolist() if ends[0] <= year <= ends[-1]] or ends

    years = [year for each in numbers(text, named, flag, "2015-2019") for year in each]
    return sorted(set(TimeAxis(fit.years).chosen(years))) if years else []


def _steps_of(fit: "gd.Fit") -> dict[str, Any]:
    """The options with which a grid's steps are read as the fit's were."""
    from geodelta.tables.time import SEASON, TimeAxis

    time = TimeAxis(fit.years)
    order = ",".join(season.name for season in time.seasons)
    return {"step": time.noun, "step_order": order if time.noun == SEASON else None}


@grouped
@gathered_doubts()  # the last lines say them
def command(
    saved: Annotated[Path, typer.Argument(help="A saved fit, or the folder that holds its fit.zip.", metavar="FIT")],
    looks: Looks,
    drawing: Drawing,
    region: Region,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to. Default: maps, beside FIT.", metavar="DIR")
    ] = None,
    report: Annotated[bool, typer.Option("--report", help="Write the fit's report too.")] = False,
    strict: Strict = False,
    encoding: _reading.Encoding = None,
    delimiter: _reading.Delimiter = None,
    decimal: _reading.Decimal = None,
) -> None:
    """Draw maps and write GIS exports from a saved fit, over the domain that was saved with it or another."""
    with importing():
        from geodelta.cli._analysis import describe, say, say_verdict
        from geodelta.plot.report.fit import render
        from geodelta.plot.report.gallery import pictures

    path = saved / File.FIT if saved.is_dir() else saved
    out = out or path.parent / "maps"
    _folder.check_writable(out)
    exports = drawing.files()
    fit = gd.load(path)
    if not fit.converged:
        raise ConvergenceError(f"{path} has nothing to map. {fit.message}")
    fit = looks.part_of(fit)
    drawing.check_exports(fit.survey)
    choices = looks.choices(fit, drawing.coast())
    domain = fit.domain
    if domain is None or region != Region(trim=region.trim):
        reading = Tows(path, **_steps_of(fit), encoding=encoding, delimiter=delimiter, decimal=decimal)
        domain = region.read(fit.survey, reading, choices.land)
        describe(domain)
    elif region.trim:
        domain = domain.trimmed(fit.survey)
        describe(domain)

    years = _years(looks.years, "--years", fit) or None
    results = Results(fit, domain, years=years, **Extras().prepare(fit.model, fit.survey, domain))
    gallery = pictures(results, choices)
    drawn = save_pictures(looks.chosen(gallery), out, looks.format, looks.dpi)
    drawing.write_exports(results, choices, out)
    written = [each.name for each in drawn.values()] + exports
    if report:
        again = command_line("map", saved, looks, drawing, region, "--report")
        render(results, gallery, out / File.REPORT, command=again, files=[path])
        written.append(File.REPORT)
    say(f"Wrote to {out}:", [", ".join(written)])
    if results.doubts:
        say_verdict(results)
    exit_if(bool(results.doubts), strict)
