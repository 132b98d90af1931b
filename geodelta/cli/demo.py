"""``geodelta demo``: the main job on a simulated survey, whose true answers are known."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodelta._files import write_csv
from geodelta.cli import _analysis, _folder
from geodelta.cli._analysis import say
from geodelta.cli._extras import Extras
from geodelta.cli._groups import command_line
from geodelta.errors import InputError
from geodelta.plot.report.results import Results

if TYPE_CHECKING:
    import pandas as pd

_KNOTS = 100
_TOWS = ["year", "lon", "lat", "catch_kg", "area_swept_km2", "depth_m", "stratum"]
_GRID = ["lon", "lat", "area_km2", "depth_m", "stratum"]


def command(
    out: Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")] = Path("geodelta-demo"),
) -> None:
    """Fit a simulated survey, offline, and set the estimate beside the truth."""
    from geodelta.data import Domain, Survey
    from geodelta.data.shelf import simulated_shelf
    from geodelta.mesh import Mesh
    from geodelta.model import Model

    _folder.check_writable(out)
    shelf = simulated_shelf()
    tows, grid, truth = shelf.survey.frame[_TOWS], shelf.domain.frame[_GRID], shelf.truth
    _write_example(tows, out / "tows.csv")
    _write_example(grid, out / "grid.csv")
    survey, domain = Survey(tows, source="tows.csv"), Domain(grid, source="grid.csv")
    say(f"A simulated shelf. {str(survey).strip('<>')}")
    fit = _analysis.fitted(Model(), survey, Mesh.from_kmeans(survey, _KNOTS, domain=domain), domain)

    results = Results(fit, domain, truth=truth, **Extras().prepare(survey, domain))
    _folder.set_aside(out)
    _analysis.write_tables(results, out)
    fit.mesh.save(out / _folder.MESH)
    write_csv(truth, out / "truth.csv")
    results.notes[:0] = _against_truth(results.index, truth)
    say("Against the truth:", results.notes[:2])
    say(*results.notes[2:])
    _analysis.write_report(results, out, False, command_line("demo"), title="Abundance index: a simulated shelf")
    again = command_line("fit", out / "tows.csv", "--grid", out / "grid.csv", "--knots", _KNOTS, "--out", out / "mine")
    say(f"\nOpen {out / _folder.REPORT} in a browser. To fit the same tows yourself:\n  {again}")


def _against_truth(index: "pd.DataFrame", truth: "pd.DataFrame") -> list[str]:
    covered = truth["biomass"].between(index["biomass_low"], index["biomass_high"]).sum()
    corrected, plugin = (
        (index[name] / truth["effective_area"]).mean() - 1 for name in ("effective_area_corrected", "effective_area")
    )
    return [
        f"The 95% interval holds the true biomass in {covered} of {len(truth)} years.",
        f"Effective area is on average {corrected:+.0%} from the truth ({plugin:+.0%} before bias correction). "
        "A fitted surface is smoother than the stock, which makes its area larger.",
    ]


def _write_example(table: "pd.DataFrame", path: Path) -> None:
    """The demo's file names are common ones, so it replaces only a file that starts as its own does."""
    if path.is_file() and not path.read_bytes().startswith(
        table.head(1).to_csv(index=False, lineterminator="\n").encode()
    ):
        raise InputError(f"The demo would replace {path}, which it did not write. Name another folder with --out.")
    write_csv(table, path)
