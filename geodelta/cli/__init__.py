"""The ``geodelta`` command. Each subcommand imports what it needs when it runs, so ``--help`` answers at once."""

import sys
from typing import Annotated

import typer

from geodelta import __version__
from geodelta.cli import _process, demo, fit, map, meta, spectrum, study, taylor, weight_length
from geodelta.errors import GeodeltaError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _module in (demo, fit, map, study, meta, taylor, spectrum, weight_length):
    app.command(_module.__name__.rpartition(".")[2].replace("_", "-"))(_module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"geodelta {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Spatio-temporal geostatistics for ecological surveys."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and report a known error in plain words. Without arguments, it runs the process's own."""
    if arguments is None:
        _process.take_over()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console lacks some characters
    try:
        app(arguments, prog_name="geodelta")
    except GeodeltaError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
