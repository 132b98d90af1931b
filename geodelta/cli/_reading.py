"""Options shared by every command that reads a table. Each defaults to None: found from the file."""

from typing import Annotated

import typer

_PANEL = "Reading files"

Encoding = Annotated[
    str | None,
    typer.Option("--encoding", help="Text encoding, such as cp1252 or shift_jis.", rich_help_panel=_PANEL),
]
Delimiter = Annotated[
    str | None,
    typer.Option("--delimiter", help="What separates columns: a character, 'tab' or 'space'.", rich_help_panel=_PANEL),
]
Decimal = Annotated[
    str | None,
    typer.Option("--decimal", help="The decimal mark: '.' or ','.", rich_help_panel=_PANEL),
]
Sheet = Annotated[
    str | None,
    typer.Option(
        "--sheet",
        help="Which table, in a file that holds several: a sheet, layer, R object or file in a zip.",
        rich_help_panel=_PANEL,
    ),
]
