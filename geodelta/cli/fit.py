"""``geodelta fit``: from a file of tows to the index, maps and a report."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geodelta.cli import _folder
from geodelta.cli._correcting import read_both
from geodelta.cli._drawing import Drawing
from geodelta.cli._extras import Extras
from geodelta.cli._folder import File
from geodelta.cli._groups import command_line, grouped, named_files
from geodelta.cli._inputs import Region, Tows
from geodelta.cli._modelling import Forecast, Knots, Terms
from geodelta.cli._process import importing
from geodelta.cli._strict import Strict, exit_if
from geodelta.errors import ConvergenceError, GeodeltaError, gathered_doubts
from geodelta.plot.report.results import MapChoices, Results


@grouped
@gathered_doubts()  # the last lines say them
def command(
    out: Annotated[Path, typer.Option(help="The folder for index.csv and the other results.", metavar="DIR")],
    region: Region,
    knots: Knots,
    terms: Terms,
    forecast: Forecast,
    extras: Extras,
    drawing: Drawing,
    tows: Tows,
    start: Annotated[
        Path | None,
        typer.Option(help="An earlier fit, or its folder, to begin from. It only saves time.", metavar="FIT"),
    ] = None,
    strict: Strict = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip the pictures and the report.")] = False,
) -> None:
    """Estimate biomass, effective area and density from survey tows.

    Most surveys need only: geodelta fit tows.csv --grid grid.csv --out results
    """
    with importing():
        from geodelta.cli._analysis import (
            describe,
            earlier_fit,
            fitted,
            fitted_on_enough_knots,
            say,
            say_verdict,
            write_report,
            write_tables,
        )

    groups = tows, region, knots, terms, forecast, extras, drawing
    files = named_files(*groups)
    _folder.check_writable(out)
    _folder.check_apart(out, files)
    drawing.files()
    model = terms.build()
    placing = knots.placing()
    choices = MapChoices(drawing.coast())
    switches = [flag for flag, given in (("--strict", strict), ("--no-report", no_report)) if given]
    rest = knots, terms, forecast, extras, drawing, "--out", out, *switches
    survey, domain = read_both(tows, region, choices.land, lambda *inputs: command_line("fit", *inputs, *rest))
    drawing.check_exports(survey)
    describe(survey)
    describe(domain)
    survey, outlook = forecast.read(model, survey)
    prepared = extras.prepare(model, survey, domain)
    say(*prepared["notes"])
    solving: dict[str, Any] = {"threads": terms.threads, "start": earlier_fit(start, survey) if start else None}
    if knots.automatic:
        fit = fitted_on_enough_knots(model, survey, domain, **placing, outlook=outlook, **solving)
    else:
        fit = fitted(model, survey, knots.build(survey, domain), domain, outlook, **solving)

    results = Results(fit, domain, **prepared)
    if knots.barrier is not None and fit.mesh.barrier is None:
        results.notes.add("The mesh has no barrier: no land within it is large enough to matter between its knots.")
        say(results.notes[-1])
    write_tables(results, out)
    if fit.converged:
        failures = extras.write(results, out, placing, terms.threads)
        shares = f", the proportions in {File.COMPOSITION}, and both in {File.ASSESSMENT}" if results.is_split else ""
        say(f"\nThe index is in {out / File.INDEX}{shares}.")
    if not no_report:
        title = f"{results.subject}: {' + '.join(tows.species)}" if tows.species else None
        write_report(results, out, choices, command_line("fit", *groups, "--out", out), files, title)
        say(f"The report is {out / File.REPORT}.")
    if not fit.converged:
        raise ConvergenceError(f"{fit.message} No index was written.")
    drawing.write_exports(results, choices, out)
    say_verdict(results)
    if failures:
        raise GeodeltaError(" ".join(failures))
    exit_if(bool(results.doubts), strict)
