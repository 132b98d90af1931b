"""The option that turns doubt into a failing exit status."""

from typing import Annotated

import typer

DOUBT_STATUS = 3  # beside 1 for an error and 2 for a mistyped command

Strict = Annotated[bool, typer.Option("--strict", help=f"Exit with status {DOUBT_STATUS} if a result may be wrong.")]


def exit_if(doubtful: bool, strict: bool) -> None:
    if doubtful and strict:
        raise typer.Exit(DOUBT_STATUS)
