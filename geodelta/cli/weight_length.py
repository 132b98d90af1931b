"""``geodelta weight-length``: fit specimens, or screen published relationships."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta.cli import _laws
from geodelta.cli._laws import By, Count, LengthUnit, Level, Out, Where
from geodelta.cli._reading import Decimal, Delimiter, Encoding, Sheet
from geodelta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_FLAGS = 10


def command(
    file: Annotated[Path, typer.Argument(help="A table with a length and a weight for each specimen.")],
    out: Out = None,
    by: By = None,
    where: Where = None,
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
    level: Level = 0.95,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Fit weight = a × length^b, for each species if there are several."""
    from geodelta.io import read_table

    notes: list[str] = []
    table = read_table(file, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet)
    table = _laws.chosen_rows(table, where, notes)
    units = {"length": length, "weight": weight, "length_unit": length_unit, "weight_unit": weight_unit}
    with _laws.about(file):
        if published:
            unused = {"by": by, "count": count, "drop_flagged": drop_flagged, "stanzas": stanzas}
            _laws.refuse_unused("with --published", **units, **unused, length_type=length_type, level=level != 0.95)
            result, tables, figures = _screen(table, species)
        else:
            lengths, weights = _measurements(table, notes, **units)
            options = {"counts": _counts(table, count, notes), "drop_flagged": drop_flagged, "level": level}
            options["length_type"] = length_type or _length_type(lengths.name)
            result, tables, figures = _fit(lengths, weights, _groups(table, by, species, notes), stanzas, options)
    print("\n".join([result, *notes]))
    if out:
        _laws.write(out, tables, figures, [file])


def _measurements(
    table: pd.DataFrame,
    notes: list[str],
    length: str | None,
    weight: str | None,
    length_unit: str | None,
    weight_unit: str | None,
) -> tuple[pd.Series, pd.Series]:
    from geodelta.tables.columns import find_column, matching
    from geodelta.tables.sizes import LENGTH, WEIGHT
    from geodelta.weight_length.fitting import FISH_CONDITION

    if not weight and not matching(table, WEIGHT.names()) and len(matching(table, ["a", "b"])) == 2:
        raise InputError("This looks like a list of relationships, not of specimens. To screen it, add --published.")
    columns, unknown = [], []
    for quantity, given, unit in ((LENGTH, length, length_unit), (WEIGHT, weight, weight_unit)):
        name = find_column(table, given, quantity.names(), option=quantity.name, source=table.attrs["source"])
        columns.append(quantity.read(table, name, unit, notes))
        unknown += [] if unit or quantity.unit_of(name) else [f"--{quantity.name}-unit"]
    lengths, weights = columns
    condition = (100 * weights / lengths**3)[(lengths > 0) & (weights > 0)].median()
    if unknown and (condition < FISH_CONDITION[0] or condition > FISH_CONDITION[1]):
        raise InputError(
            f"In cm and g, these would have a condition factor of {condition:.2g}, where a fish has about 1. "
            f"Give the units with {' and '.join(unknown)}."
        )
    return lengths, weights


def _counts(table: pd.DataFrame, given: str | None, notes: list[str]) -> pd.Series | None:
    """Among specimens, "number" or "n" is as likely to be an identifier, so it must be asked for."""
    return _laws.counts(table, given, ["count", "frequency", "freq"], notes)


def _length_type(column: object) -> str | None:
    from geodelta.tables.names import words
    from geodelta.tables.sizes import LENGTH_TYPES

    return next((name for stem, name in LENGTH_TYPES.items() if f"{words(column)}_".startswith(f"{stem}_")), None)


def _groups(table: pd.DataFrame, by: list[str] | None, species: str | None, notes: list[str]) -> pd.DataFrame | None:
    """The columns asked for, after the species if there are several: one curve through many species means nothing."""
    from geodelta.tables.species import specimen_species

    if by == ["none"] and "none" not in table:
        return None
    asked, known = list(_laws.grouping(table, by or [])), specimen_species(table, species)
    if known and table[known[0]].nunique() > 1 and not set(known) & set(asked):
        notes.append(f"Fitted each {known[0]!r} separately. For one fit to all, give --by none.")
        asked.insert(0, known[0])
    return table[asked] if asked else None


def _fit(
    lengths: pd.Series, weights: pd.Series, groups: pd.DataFrame | None, stanzas: bool, options: dict[str, Any]
) -> tuple[str, dict[str, pd.DataFrame], dict[str, Any]]:
    from geodelta import weight_length

    result: weight_length.Fit | weight_length.Fits
    if groups is None:
        result = weight_length.fit(lengths, weights, **options)
    else:
        _laws.refuse_unused("on several groups or species; choose one with --where", stanzas=stanzas)
        result = weight_length.fit_groups(lengths, weights, groups, **options)
    text = str(result)
    tables = {
        "relationships": result.table,
        "condition": result.specimens.sort_index().reset_index(allow_duplicates=True),
    }
    figures = {name: _laws.drawing("weight_length", name, result) for name in ("relationship", "condition")}
    if isinstance(result, weight_length.Fits):
        tables |= {"skipped": result.skipped} | ({"comparison": result.compare()} if len(result) > 1 else {})
    if stanzas:
        found = weight_length.fit_stanzas(lengths, weights, **options)
        text += f"\n\n{found}"
        tables["stanzas"], figures["stanzas"] = found.table, _laws.drawing("weight_length", "relationship", found)
    return text + _worst_flags(result.flagged, options["drop_flagged"]) + "\n", tables, figures


def _worst_flags(flagged: pd.DataFrame, dropped: bool) -> str:
    if flagged.empty:
        return ""
    worst = flagged.sort_values("relative_condition", key=lambda ratio: -(ratio + 1 / ratio)).head(_SHOWN_FLAGS)
    shown = worst.drop(columns=["count", "condition", "relative_condition", "used"]).reset_index(allow_duplicates=True)
    title = "Flagged" if len(worst) == len(flagged) else f"The {len(worst)} furthest of {len(flagged):,} flagged"
    advice = "" if dropped else " (--drop-flagged leaves them out)"
    return f"\n\n{title}{advice}:\n{shown.to_string(index=False, float_format='{:.5g}'.format)}"


def _screen(table: pd.DataFrame, species: str | None) -> tuple[str, dict[str, pd.DataFrame], dict[str, Any]]:
    from geodelta.weight_length import screen

    result = screen(table, species=species)
    tables = {"screened": result.relationships.reset_index(), "species_means": result.means}
    return str(result), tables, {"species_means": _laws.drawing("weight_length", "published", result)}
