"""Options shared by the commands that read tables and surveys. None means: find it from the file."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodelta.cli._groups import in_panel
from geodelta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_option = in_panel("Reading files")
WHERE_HELP = "Keep only rows with COLUMN=VALUE, or with !=, <, <=, > or >= (in quotes). May be repeated."

Encoding = Annotated[str | None, _option("Text encoding, such as cp1252 or shift_jis.")]
Delimiter = Annotated[str | None, _option("What separates columns: a character, 'tab' or 'space'.")]
Decimal = Annotated[str | None, _option("The decimal mark: '.' or ','.")]
Sheet = Annotated[
    str | None, _option("Which table, in a file that holds several: a sheet, layer, R object or file in a zip.")
]
Species = Annotated[list[str] | None, _option("Which species, by name or code. Repeat it to join names as one.")]
SpeciesColumn = Annotated[str | None, _option("The column that names the species.")]
CatchTable = Annotated[str | None, _option("The file or sheet of catches that goes with a table of hauls.")]
Haul = Annotated[str | None, _option("The columns that identify a haul, with commas between.")]
Where = Annotated[list[str] | None, _option(WHERE_HELP)]
Unweighed = Annotated[
    str, _option("For a catch with no weight: 'drop' the haul, or 'estimate' the weight from the count.")
]


def conditions(where: list[str] | None) -> dict[str, list[str]]:
    """The `where` argument of `read_survey`, from each --where. Several values of one column are alternatives.

    >>> conditions(["quarter=1", "ship=DAN2", "ship=SCO3", "gear != GOV", "depth<200"])
    {'quarter': ['1'], 'ship': ['DAN2', 'SCO3'], 'gear !=': ['GOV'], 'depth<': ['200']}
    """
    wanted: dict[str, list[str]] = {}
    for condition in where or ():
        # The first = decides, as a heading or a value may hold < or >.
        parts = re.fullmatch(r"(?s)([^=]*[!<>]=)(.*)|([^=]*)=(.*)|(.+[<>])(.+)", condition)
        if not parts:
            raise typer.BadParameter(
                f'{condition!r} must be COLUMN=VALUE, such as quarter=1, or like "gear!=GOV" or "depth<200".',
                param_hint="--where",
            )
        key, value = (part.strip() for part in parts.groups() if part is not None)
        wanted.setdefault(key, []).append(value)
    return wanted


def read_second_table(path: Path, sheet: str | None, **options: str | None) -> "pd.DataFrame":
    """A file that goes with the main one. It may be saved differently, so the options apply only if it needs them."""
    from geodelta.io import read_table

    try:
        return read_table(path, sheet=sheet)
    except InputError:
        if not any(options.values()):
            raise
        return read_table(path, sheet=sheet, **options)
