"""What ``taylor``, ``spectrum``, ``weight-length`` and ``meta`` share: reading a table, and writing results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta._files import check_folder, write_csv
from geodelta._text import as_flag
from geodelta.cli._reading import WHERE_HELP, Decimal, Delimiter, Encoding, Sheet, conditions
from geodelta.errors import InputError, gathered_doubts, warn
from geodelta.findings import Finding, Notes, warnings_in

if TYPE_CHECKING:
    import pandas as pd

Count = Annotated[str | None, typer.Option(help="The column of individuals on each row, or none.")]
LengthUnit = Annotated[str | None, typer.Option(help="mm, cm, m or in, if the column's name does not end in it.")]


@dataclass
class FileOptions:
    encoding: Encoding = None
    delimiter: Delimiter = None
    decimal: Decimal = None
    sheet: Sheet = None

    def read(self, file: Path) -> "pd.DataFrame":
        from geodelta.io import read_table

        return read_table(file, **vars(self))


@dataclass
class LawOptions:
    out: Annotated[Path | None, typer.Option(help="A folder for the tables and figures.")] = None
    by: Annotated[list[str] | None, typer.Option(help="Fit each value of this column separately; may be repeated.")] = (
        None
    )
    where: Annotated[list[str] | None, typer.Option(help=WHERE_HELP)] = None
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.95

    def rows(self, table: "pd.DataFrame") -> tuple["pd.DataFrame", Notes]:
        """The rows that --where keeps, and the notes so far."""
        from geodelta.tables.where import select

        notes = Notes(table.attrs["notes"])
        return table[select(table, conditions(self.where), notes=notes, noun="row")], notes


def refuse_unused(task: str, **options: object) -> None:
    """An option that would be ignored is more likely a misunderstanding."""
    if given := [as_flag(name) for name, value in options.items() if value not in (None, False)]:
        raise InputError(f"{' and '.join(given)} cannot be used {task}. Leave {'them' if given[1:] else 'it'} out.")


@contextmanager
def about(file: Path, table: object) -> Iterator[None]:
    """Start every error with the table's source. That is taken off the table, so that no error names it twice."""
    source = getattr(table, "attrs", {}).pop("source", file.name)
    try:
        yield
    except InputError as error:
        raise InputError(error.finding.after(f"{source}:")) from error


@contextmanager
def doubts_last() -> Iterator[None]:
    """Around a command: end with all that it warned of, each thing once, since users read the last lines."""
    with gathered_doubts() as doubts:
        try:
            yield
        finally:
            every = list(dict.fromkeys(doubts))
            # A result's one warning joins those of its notes, which `show` has passed on too.
            causes = {doubt.cause for doubt in every}
            said = [doubt for doubt in every if not any(doubt.cause in other for other in causes - {doubt.cause})]
            if said:
                print("", *(f"Warning: {doubt}" for doubt in said), sep="\n")


def show(*parts: object, notes: Iterable[Finding] = ()) -> None:
    """Print results or text, and then ``notes``. The warnings of both are kept for `doubts_last`."""
    from geodelta.stats.summary import marked, with_notes

    notes = list(notes)
    text = "\n" + with_notes(map(str, parts), notes)
    for doubt in warnings_in([*(note for part in parts for note in getattr(part, "notes", ())), *notes]):
        text = text.replace(f"\n{marked(doubt)}", "")
        warn(doubt)
    print(text[1:], flush=True)


@dataclass
class LawOutput:
    """The tables and figures so far, by the names of their files."""

    law: str
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    figures: dict[str, Callable[..., Any]] = field(default_factory=dict)

    def add(self, name: str, result: object, table: "pd.DataFrame", figure: str | None = None) -> None:
        """Print a result at once, as a later step may be slow, and keep its table and figure."""
        show("", result)
        self.tables[name] = table
        if figure:
            self.draw(name, figure, result)

    def draw(self, name: str, figure: str, result: object, **options: str) -> None:
        """Keep a figure of ``gd.plot.<law>``. matplotlib is loaded only if it is written."""
        module = f"geodelta.plot.{self.law}"
        self.figures[name] = lambda ax: getattr(import_module(module), figure)(result, ax=ax, **options)

    def write(self, out: Path, *inputs: Path) -> None:
        from geodelta.plot import style

        check_folder(out, self.tables, inputs)
        for name, table in self.tables.items():
            write_csv(table, out / f"{name}.csv")
        for name, draw in self.figures.items():
            style.save(draw(style.figure().add_subplot()), out / f"{name}.png")
        files = [f"{name}.csv" for name in self.tables] + [f"{name}.png" for name in self.figures]
        print(f"\nWrote {', '.join(files)} in {out}")
