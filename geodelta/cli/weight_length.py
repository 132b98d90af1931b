"""``geodelta weight-length``: fit specimens, or screen published relationships."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodelta.cli._groups import grouped
from geodelta.cli._laws import (
    Count,
    FileOptions,
    LawOptions,
    LawOutput,
    LengthUnit,
    about,
    doubts_last,
    refuse_unused,
    show,
)

if TYPE_CHECKING:
    import pandas as pd

    from geodelta.weight_length.fitting import Fitter
    from geodelta.weight_length.reading import Specimens

_SHOWN_FLAGS = 10  # of perhaps hundreds, which are all in the file


@grouped
@doubts_last()
def command(
    file: Annotated[Path, typer.Argument(help="A length and a weight for each specimen, or DATRAS CA records.")],
    *,
    common: LawOptions,
    length: Annotated[str | None, typer.Option(help="The column of lengths.")] = None,
    weight: Annotated[str | None, typer.Option(help="The column of weights.")] = None,
    count: Count = None,
    length_unit: LengthUnit = None,
    weight_unit: Annotated[str | None, typer.Option(help="mg, g, kg, oz or lb, likewise.")] = None,
    length_type: Annotated[str | None, typer.Option(help="Which length was measured, for the report.")] = None,
    drop_flagged: Annotated[bool, typer.Option("--drop-flagged", help="Leave out likely entry errors.")] = False,
    stanzas: Annotated[bool, typer.Option("--stanzas", help="Look for a length at which b changes.")] = False,
    published: Annotated[
        bool, typer.Option("--published", help="The file lists species, a and b: find outliers and species means.")
    ] = False,
    species: Annotated[str | None, typer.Option(help="The column of species.")] = None,
    reading: FileOptions,
) -> None:
    """Fit weight = a × length^b, for each species if there are several."""
    from geodelta.io.agencies.datras.fish import read_table_or_fish
    from geodelta.weight_length.fitting import Fitter
    from geodelta.weight_length.reading import Columns, lists_relationships, read_specimens

    table, notes = common.rows(read_table_or_fish(file, **vars(reading)))
    output = LawOutput("weight_length")
    columns = Columns(length, weight, count, length_unit, weight_unit)
    with about(file, table):
        if published or (not weight and lists_relationships(table)):
            unused = {"by": common.by, "drop_flagged": drop_flagged, "stanzas": stanzas, "length_type": length_type}
            refuse_unused("with published relationships", **vars(columns), **unused, level=common.level != 0.95)
            parts = _screen(output, table, species)
        else:
            specimens = read_specimens(table, notes, columns, common.by, species)
            fitter = Fitter(drop_flagged, length_type or specimens.length_type, common.level, specimens.findings)
            parts = _fit(output, specimens, fitter, stanzas)
    show(*parts, notes=notes)
    if common.out:
        output.write(common.out, file)


def _fit(output: LawOutput, specimens: "Specimens", fitter: "Fitter", stanzas: bool) -> list[object]:
    from geodelta.weight_length import Fit, Fits
    from geodelta.weight_length.stanzas import find_stanzas

    result: Fit | Fits
    if specimens.groups.columns.empty:
        result = fitter.fit(specimens.rows)
    else:
        refuse_unused("on several groups or species; choose one with --where", stanzas=stanzas)
        result = Fits(specimens.rows, specimens.groups, fitter.fit)
    parts: list[object] = [result]
    output.tables["relationships"] = result.table
    output.tables["condition"] = result.specimens.sort_index().reset_index(allow_duplicates=True)
    output.draw("relationship", "relationship", result)
    output.draw("condition", "condition", result)
    if isinstance(result, Fits):
        output.tables["skipped"] = result.skipped
        if len(result) > 1:
            output.tables["comparison"] = result.compare()
    if stanzas:
        found = find_stanzas(specimens.rows, fitter)
        parts += ["", found]
        output.tables["stanzas"] = found.table
        output.draw("stanzas", "relationship", found)
    return [*parts, _worst_flags(result.flagged, fitter.drop_flagged)]


def _worst_flags(flagged: "pd.DataFrame", dropped: bool) -> str:
    if flagged.empty:
        return ""
    worst = flagged.sort_values("relative_condition", key=lambda ratio: -(ratio + 1 / ratio)).head(_SHOWN_FLAGS)
    shown = worst.drop(columns=["count", "condition", "relative_condition", "used"]).reset_index(allow_duplicates=True)
    title = "Flagged" if len(worst) == len(flagged) else f"The {len(worst)} furthest of {len(flagged):,} flagged"
    advice = "" if dropped else " (--drop-flagged leaves them out)"
    return f"\n{title}{advice}:\n{shown.to_string(index=False, float_format='{:.5g}'.format)}\n"


def _screen(output: LawOutput, table: "pd.DataFrame", species: str | None) -> list[object]:
    from geodelta.weight_length import screen

    result = screen(table, species=species)
    output.tables = {"screened": result.relationships.reset_index(), "species_means": result.means}
    output.draw("species_means", "published", result)
    return [result]
