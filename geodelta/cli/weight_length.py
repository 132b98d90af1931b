"""``geodelta weight-length``: fit specimens, or screen published relationships."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta.cli._groups import grouped
from geodelta.cli._laws import Count, FileOptions, LawOptions, LawOutput, LengthUnit, about, refuse_unused

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_FLAGS = 10  # of perhaps hundreds, which are all in the file


@grouped
def command(
    file: Annotated[Path, typer.Argument(help="A table with a length and a weight for each specimen.")],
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
    from geodelta.stats.summary import with_notes
    from geodelta.tables.sizes import row_counts
    from geodelta.weight_length.reading import COUNTS, group_columns, length_type_of, read_specimens

    table, notes = common.rows(reading.read(file))
    output = LawOutput("weight_length")
    units = {"length": length, "weight": weight, "length_unit": length_unit, "weight_unit": weight_unit}
    with about(file, table):
        if published:
            unused = {"by": common.by, "count": count, "drop_flagged": drop_flagged, "stanzas": stanzas}
            refuse_unused("with --published", **units, **unused, length_type=length_type, level=common.level != 0.95)
            text = _screen(output, table, species)
        else:
            sizes = read_specimens(table, notes, **units)
            options = {"counts": row_counts(table, count, COUNTS, notes), "drop_flagged": drop_flagged}
            options |= {"length_type": length_type or length_type_of(sizes[0].name), "level": common.level}
            text = _fit(output, sizes, table[group_columns(table, notes, common.by, species)], stanzas, options)
    print(with_notes([text], notes))
    if common.out:
        output.write(common.out, file)


def _fit(
    output: LawOutput, sizes: list["pd.Series"], groups: "pd.DataFrame", stanzas: bool, options: dict[str, Any]
) -> str:
    from geodelta.weight_length import Fit, Fits, fit, fit_groups, fit_stanzas

    lengths, weights = sizes
    result: Fit | Fits
    if groups.columns.empty:
        result = fit(lengths, weights, **options)
    else:
        refuse_unused("on several groups or species; choose one with --where", stanzas=stanzas)
        result = fit_groups(lengths, weights, groups, **options)
    text = str(result)
    output.tables["relationships"] = result.table
    output.tables["condition"] = result.specimens.sort_index().reset_index(allow_duplicates=True)
    output.draw("relationship", "relationship", result)
    output.draw("condition", "condition", result)
    if isinstance(result, Fits):
        output.tables["skipped"] = result.skipped
        if len(result) > 1:
            output.tables["comparison"] = result.compare()
    if stanzas:
        found = fit_stanzas(lengths, weights, **options)
        text += f"\n\n{found}"
        output.tables["stanzas"] = found.table
        output.draw("stanzas", "relationship", found)
    return text + _worst_flags(result.flagged, options["drop_flagged"]) + "\n"


def _worst_flags(flagged: "pd.DataFrame", dropped: bool) -> str:
    if flagged.empty:
        return ""
    worst = flagged.sort_values("relative_condition", key=lambda ratio: -(ratio + 1 / ratio)).head(_SHOWN_FLAGS)
    shown = worst.drop(columns=["count", "condition", "relative_condition", "used"]).reset_index(allow_duplicates=True)
    title = "Flagged" if len(worst) == len(flagged) else f"The {len(worst)} furthest of {len(flagged):,} flagged"
    advice = "" if dropped else " (--drop-flagged leaves them out)"
    return f"\n\n{title}{advice}:\n{shown.to_string(index=False, float_format='{:.5g}'.format)}"


def _screen(output: LawOutput, table: "pd.DataFrame", species: str | None) -> str:
    from geodelta.weight_length import screen

    result = screen(table, species=species)
    output.tables = {"screened": result.relationships.reset_index(), "species_means": result.means}
    output.draw("species_means", "published", result)
    return str(result)
