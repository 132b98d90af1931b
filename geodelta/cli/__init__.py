"""The ``geodelta`` command. Each subcommand imports what it needs when it runs, so ``--help`` answers at once."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from geodelta.errors import GeodeltaError

_COMMANDS = ("demo", "fit", "map", "study", "meta", "taylor", "spectrum", "weight-length")

app = typer.Typer(
    help="Spatio-temporal geostatistics for ecological surveys.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _name in _COMMANDS:
    _module = f"{__name__}.{_name.replace('-', '_')}"
    if find_spec(_module):
        app.command(_name)(import_module(_module).command)


@app.callback()
def _options() -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and report a known error in plain words."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console lacks some characters
    try:
        app(arguments, prog_name="geodelta")
    except GeodeltaError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
