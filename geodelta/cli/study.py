"""``geodelta study``: every stock of several ecosystems, and their meta-analysis."""

from pathlib import Path
from typing import Annotated

import typer

import geodelta as gd
from geodelta.cli._strict import Strict, exit_if
from geodelta.errors import gathered_doubts
from geodelta.findings import DOUBTFUL


def command(
    study: Annotated[Path, typer.Argument(help="A TOML file that lists the ecosystems, their files and species.")],
    out: Annotated[
        Path | None, typer.Option(help="The folder for results. Reuse it to resume.", show_default="STUDY-results")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local worker processes; 0 fits in this one.", show_default="one a core")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler to use instead, as tcp://host:8786.")] = None,
    strict: Strict = False,
) -> None:
    """Fit many stocks in parallel, then test whether area occupied grows with biomass."""
    try:
        with gathered_doubts():  # the summary ends with them
            result = gd.run_study(study, out=out, workers=workers, scheduler=scheduler)
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished stocks are saved: run the same command to resume.", err=True)
        raise typer.Exit(130) from None
    print(result)
    if result.indices.empty:
        raise typer.Exit(1)
    exit_if(bool((result.stocks["status"] == DOUBTFUL).any()), strict)
