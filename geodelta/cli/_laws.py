"""What ``taylor``, ``spectrum`` and ``weight-length`` share: choosing rows and columns, and writing results."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta._files import check_folder, write_csv
from geodelta.cli._reading import conditions
from geodelta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

By = Annotated[list[str] | None, typer.Option(help="Fit each value of this column separately; may be repeated.")]
Where = Annotated[list[str] | None, typer.Option(help="Keep only rows with COLUMN=VALUE; may be repeated.")]
Out = Annotated[Path | None, typer.Option(help="A folder for the tables and figures.")]
Level = Annotated[float, typer.Option(help="The confidence level.")]
Count = Annotated[str | None, typer.Option(help="The column of individuals on each row, or none.")]
LengthUnit = Annotated[str | None, typer.Option(help="mm, cm, m or in, if the column's name does not end in it.")]


def chosen_rows(table: pd.DataFrame, where: list[str] | None, notes: list[str]) -> pd.DataFrame:
    from geodelta.tables.where import select

    notes.extend(table.attrs["notes"])
    chosen = select(table, conditions(where), table.attrs["source"], [], noun="row")
    if where:
        notes.append(f"Kept the {chosen.sum():,} of {len(table):,} rows with {', '.join(where)}.")
    return table[chosen]


def grouping(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    from geodelta.tables.columns import find_columns

    return table[find_columns(table, by, table.attrs["source"])]


def column(table: pd.DataFrame, given: str | None, usual: Iterable[str], option: str, *, required: bool = False) -> Any:
    from geodelta.tables.columns import find_column, first_found

    if given == "none" and given not in table and not required:
        return None
    find = find_column if required else first_found
    return find(table, given, usual, option=option, any_unit=True)


def counts(table: pd.DataFrame, given: str | None, usual: Iterable[str], notes: list[str]) -> pd.Series | None:
    from geodelta.tables.columns import first_found

    if given == "none" and given not in table:
        return None
    name = first_found(table, given, usual, option="count")
    if name is None:
        return None
    if not given and len(table) > 10 and table[name].is_unique and table[name].is_monotonic_increasing:
        raise InputError(
            f'Column {name!r} could count individuals or number them. Give --count "{name}" or --count none.'
        )
    notes.append(
        f"Read {name!r} as the individuals on each row." + ("" if given else " To ignore it, give --count none.")
    )
    return table[name]


def refuse_unused(task: str, **options: object) -> None:
    """An option that would be ignored is more likely a misunderstanding."""
    if given := [f"--{name.replace('_', '-')}" for name, value in options.items() if value not in (None, False)]:
        raise InputError(f"{' and '.join(given)} cannot be used {task}. Leave {'them' if given[1:] else 'it'} out.")


@contextmanager
def about(file: Path) -> Iterator[None]:
    """Name the file in errors that do not."""
    try:
        yield
    except InputError as error:
        if file.name in str(error):
            raise
        raise InputError(f"{file}: {error}") from error


def drawing(law: str, name: str, result: object) -> Callable[..., Any]:
    """A figure of ``gd.plot.<law>`` for `write` to draw. matplotlib is loaded only then."""
    return lambda ax: getattr(import_module(f"geodelta.plot.{law}"), name)(result, ax=ax)


@dataclass
class Findings:
    """What has been found so far. Text is printed at once, as a later step may be slow."""

    law: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Callable[..., Any]] = field(default_factory=dict)

    def add(self, name: str, result: object, table: pd.DataFrame, figure: str | None = None) -> None:
        print(f"\n{result}", flush=True)
        self.tables[name] = table
        if figure:
            self.figures[name] = drawing(self.law, figure, result)


def write(
    out: Path,
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Callable[..., Any]],
    inputs: Iterable[Path],
) -> None:
    """Write each table, and each figure that a function draws on ``ax``."""
    from geodelta.plot import style

    check_folder(out, tables, inputs)
    for name, table in tables.items():
        write_csv(table, out / f"{name}.csv")
    for name, draw in figures.items():
        style.save(draw(ax=style.figure().add_subplot()), out / f"{name}.png")
    print(f"\nWrote {', '.join([*(f'{name}.csv' for name in tables), *(f'{name}.png' for name in figures)])} in {out}")
