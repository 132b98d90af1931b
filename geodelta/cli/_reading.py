"""Options shared by the commands that read tables and surveys. None means: find it from the file."""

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

Species = Annotated[
    str | None,
    typer.Option("--species", help="Which species, by name or code, in a file of several.", rich_help_panel=_PANEL),
]
SpeciesColumn = Annotated[
    str | None,
    typer.Option("--species-column", help="The column that names the species.", rich_help_panel=_PANEL),
]
CatchTable = Annotated[
    str | None,
    typer.Option(
        "--catch-table", help="The file or sheet of catches that goes with a table of hauls.", rich_help_panel=_PANEL
    ),
]
Haul = Annotated[
    str | None,
    typer.Option("--haul", help="The columns that identify a haul, with commas between.", rich_help_panel=_PANEL),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", help="Keep only hauls with COLUMN=VALUE. May be repeated.", rich_help_panel=_PANEL),
]
Unweighed = Annotated[
    str,
    typer.Option(
        "--unweighed",
        help="For a catch with no weight: 'drop' the haul, or 'estimate' the weight from the count.",
        rich_help_panel=_PANEL,
    ),
]


def conditions(where: list[str] | None) -> dict[str, list[str]]:
    """The `where` argument of `read_survey`, from each --where. Several values of one column are alternatives.

    >>> conditions(["quarter=1", "ship=DAN2", "ship=SCO3"])
    {'quarter': ['1'], 'ship': ['DAN2', 'SCO3']}
    """
    wanted: dict[str, list[str]] = {}
    for condition in where or ():
        column, equals, value = condition.partition("=")
        if not equals:
            raise typer.BadParameter(f"{condition!r} must be COLUMN=VALUE, such as quarter=1.", param_hint="--where")
        wanted.setdefault(column.strip(), []).append(value.strip())
    return wanted
