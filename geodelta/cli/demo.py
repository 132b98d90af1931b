"""``geodelta demo``: the main job on a simulated survey, whose true answers are known."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import geodelta as gd
from geodelta._files import write_csv
from geodelta.cli import _folder
from geodelta.cli._extras import Extras
from geodelta.cli._folder import File
from geodelta.cli._groups import command_line
from geodelta.cli._process import importing
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.plot.report.results import MapChoices, Results

if TYPE_CHECKING:
    import pandas as pd

_KNOTS = 100
_TOWS = ["lon", "lat", "catch_kg", "area_swept_km2", "depth_m", "stratum"]
_GRID = ["lon", "lat", "area_km2", "depth_m", "stratum"]


def command(
    out: Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")] = Path("geodelta-demo"),
) -> None:
    """Fit a simulated survey, offline, and set the estimate beside the truth."""
    with importing():
        from geodelta.cli._analysis import fitted, say, say_verdict, write_report, write_tables
        from geodelta.data.shelf import simulated_shelf
        from geodelta.tables.time import TIME

    _folder.check_writable(out)
    shelf = simulated_shelf()
    survey = gd.Survey(_example(shelf.survey.frame[[TIME, *_TOWS]], out / "tows.csv"), source="tows.csv")
    domain = gd.Domain(_example(shelf.domain.frame[_GRID], out / "grid.csv"), source="grid.csv")
    say(f"A simulated shelf. {str(survey).strip('<>')}")
    fit = fitted(gd.Model(), survey, gd.Mesh.from_kmeans(survey, _KNOTS, domain=domain), domain)

    results = Results(fit, domain, truth=shelf.truth, **Extras().prepare(fit.model, survey, domain))
    write_tables(results, out)
    write_csv(shelf.truth, out / File.TRUTH)
    against_truth = _against_truth(results.index, shelf.truth, fit.check(domain).findings["patches"].cause)
    say("Against the truth:", against_truth)
    say(*results.notes)
    say_verdict(results)
    results.notes[:0] = against_truth
    write_report(results, out, MapChoices(land=False), command_line("demo"), title="Abundance index: a simulated shelf")
    again = command_line("fit", out / "tows.csv", "--grid", out / "grid.csv", "--knots", _KNOTS, "--out", out / "mine")
    say(f"\nOpen {out / File.REPORT} in a browser. To fit the same tows yourself:\n  {again}")


def _against_truth(index: "pd.DataFrame", truth: "pd.DataFrame", patches: str) -> Notes:
    covered = truth["biomass"].between(index["biomass_low"], index["biomass_high"]).sum()
    held = truth["effective_area"].between(index["effective_area_low"], index["effective_area_high"]).sum()
    corrected = (index["effective_area_corrected"] / truth["effective_area"]).mean() - 1
    plugin = (index["effective_area"] / truth["effective_area"]).mean() - 1
    limits = f"The 95% interval holds the true biomass in {covered} of {len(truth)} years, and the true area in {held}."
    area = f"Effective area is on average {corrected:+.0%} from the truth ({plugin:+.0%} before bias correction)."
    rest = "All years share one fitted pattern, so their errors tend to lie on one side."
    return Notes([limits, f"{area} {patches} {rest}"])


def _example(table: "pd.DataFrame", path: Path) -> "pd.DataFrame":
    """Write a table and return it. The names are common ones, so it replaces only a file that starts as it does."""
    start = table.head(1).to_csv(index=False, lineterminator="\n").encode()
    if path.is_file() and not path.read_bytes().startswith(start):
        raise InputError(f"The demo would replace {path}, which it did not write. Name another folder with --out.")
    write_csv(table, path)
    return table
