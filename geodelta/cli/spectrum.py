"""``geodelta spectrum``: size spectra from individual sizes, counts in bins, or numbers at length."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta.cli import _laws
from geodelta.cli._groups import in_panel
from geodelta.cli._laws import By, Count, LengthUnit, Level, Out, Where
from geodelta.cli._reading import Decimal, Delimiter, Encoding, Sheet, conditions, read_second_table
from geodelta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from geodelta.spectra import Spectra, Spectrum

_sizes = in_panel("Individual sizes")
_binned = in_panel("Counts in bins")
_lengths = in_panel("Numbers at length")


def command(
    file: Annotated[Path, typer.Argument(help="Sizes, counts in bins, numbers at length or DATRAS exchange data.")],
    out: Out = None,
    by: By = None,
    where: Where = None,
    count: Count = None,
    xmin: Annotated[float | None, typer.Option(help="The lower bound; smaller sizes are left out.")] = None,
    xmax: Annotated[float | None, typer.Option(help="The upper bound; larger sizes are left out.")] = None,
    level: Level = 0.95,
    size: Annotated[str | None, _sizes("The column of masses or lengths.")] = None,
    method: Annotated[str, _sizes("MLE, Llin, LT, LTplus1, LBmiz, LBbiom, LBNbiom, LCD, or all.")] = "MLE",
    bins: Annotated[str | None, _sizes("For a regression: a number of bins, or edges as 0,50,100.")] = None,
    resolution: Annotated[float | None, _sizes("Allow for sizes rounded to the nearest this.")] = None,
    low: Annotated[str | None, _binned("The column of lower edges.")] = None,
    high: Annotated[str | None, _binned("The column of upper edges.")] = None,
    parameters: Annotated[Path | None, _lengths("A table of species, a and b, for g and cm.")] = None,
    species: Annotated[str | None, _lengths("The column of species.")] = None,
    length: Annotated[str | None, _lengths("The column of each length class's lower edge.")] = None,
    length_unit: LengthUnit = None,
    width_cm: Annotated[float | None, _lengths("The width of every length class.")] = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Fit a size spectrum; from numbers at length, one for each year."""
    from geodelta.spectra import from_lengths

    notes: list[str] = []
    reading = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    data = _read(file, where, notes, **reading, sheet=sheet)
    bounds: dict[str, Any] = {"xmin": xmin, "xmax": xmax, "level": level}
    for_sizes = {"size": size, "method": method.upper() != "MLE", "bins": bins, "resolution": resolution}
    for_lengths: dict[str, Any] = {
        "species": species,
        "length": length,
        "length_unit": length_unit,
        "width_cm": width_cm,
    }
    label = "Body mass (g)"
    result: Spectrum | Spectra | pd.DataFrame
    if parameters or _holds_numbers_at_length(data, chosen=bool(size or low or high)):
        _laws.refuse_unused("with numbers at length", **for_sizes, low=low, high=high)
        table = read_second_table(parameters, None, **reading) if parameters else None
        names = [] if by == ["none"] else by and [name for text in by for name in text.split(",")]
        if count == "none" and hasattr(data, "columns"):
            data, count = data.assign(rows=1), "rows"
        with _laws.about(file):
            result = from_lengths(data, table, by=names, count=count, **for_lengths, **bounds)
    else:
        _laws.refuse_unused("without --parameters", **for_lengths)
        groups = _groups(data, by, notes)
        with _laws.about(file):
            if edges := None if size else _edge_columns(data, low, high):
                _laws.refuse_unused("with counts in bins", **for_sizes)
                result, label = _fit_bins(data, edges, count, groups, bounds, notes), edges[0]
            else:
                _laws.refuse_unused("with --size", low=low, high=high)
                label, options = _size_column(data, size, notes), bounds | {"counts": _counts(data, count, notes)}
                result = _fit_sizes(data[label], groups, method, _bins(bins), resolution, options)
    print("\n".join([_text(result), *notes]))
    if out:
        _laws.write(out, *_outputs(result, label), [file, parameters or file])


def _read(file: Path, where: list[str] | None, notes: list[str], *, sheet: str | None, **reading: Any) -> Any:
    """A table or, if the file is DATRAS exchange data, its hauls and numbers at length."""
    from geodelta.io.agencies.datras.reader import DatrasSurveys, read_table_or_datras

    data = read_table_or_datras(file, where=conditions(where), sheet=sheet, **reading)
    return data if isinstance(data, DatrasSurveys) else _laws.chosen_rows(data, where, notes)


def _holds_numbers_at_length(data: Any, *, chosen: bool) -> bool:
    from geodelta.spectra._parameters import has_parameters
    from geodelta.tables.columns import matching
    from geodelta.tables.sizes import LENGTH, LOWER

    if hasattr(data, "hauls"):
        raise InputError(
            "DATRAS data hold lengths, which need each species' weight–length parameters to become masses. "
            "Give a table of species (AphiaID), a and b with --parameters."
        )
    return not chosen and has_parameters(data) and bool(matching(data, [*LENGTH.names(), *LENGTH.edge_names(*LOWER)]))


def _groups(table: pd.DataFrame, by: list[str] | None, notes: list[str]) -> pd.DataFrame | None:
    from geodelta.tables.columns import YEAR, matching

    for year in [] if by else matching(table, YEAR)[:1]:
        if (years := table[year].nunique()) > 1:
            notes.append(f'Pooled {years:,} years. For a spectrum of each, give --by "{year}".')
    return _laws.grouping(table, by) if by and by != ["none"] else None


def _counts(table: pd.DataFrame, given: str | None, notes: list[str]) -> pd.Series | None:
    from geodelta.spectra.lengths import RATES
    from geodelta.tables.columns import FREQUENCY

    return _laws.counts(table, given, [*FREQUENCY, *RATES], notes)


def _edge_columns(table: pd.DataFrame, low: str | None, high: str | None) -> tuple[str, str] | None:
    from geodelta.tables.columns import first_found, not_found
    from geodelta.tables.sizes import LENGTH, LOWER, UPPER, WEIGHT

    def find(given: str | None, sides: tuple[str, ...], option: str) -> str | None:
        plain = [f"{stem}{side}" for stem in ("", "bin_", "size_") for side in sides]
        names = WEIGHT.edge_names(*sides), WEIGHT.names(plain), LENGTH.edge_names(*sides), LENGTH.names(plain)
        return first_found(table, given, *names, option=option)

    lower, upper = find(low, LOWER, "low"), find(high, UPPER, "high")
    if (low or high) and not (lower and upper):
        raise not_found(table, "column for the other edge of each bin", "Give both --low and --high.")
    return (lower, upper) if lower and upper else None


def _size_column(table: pd.DataFrame, given: str | None, notes: list[str]) -> str:
    from geodelta.tables.columns import first_found, not_found
    from geodelta.tables.sizes import LENGTH, WEIGHT

    sizes = [name for quantity in (WEIGHT, LENGTH) for name in quantity.names(["size", "body_size"])]
    name = first_found(table, given, WEIGHT.names(), sizes, LENGTH.names(), option="size")
    misread = any(letter.isdigit() for letter in table.columns[0])  # a mistyped value, taken for the heading
    if name is None and (len(table.columns) > 1 or misread):
        raise not_found(
            table, "column of sizes, such as 'mass_g'", "Name it with --size, or bins with --low and --high."
        )
    name = name or table.columns[0]
    notes.append(f"Read {name!r} as size.")
    return name


def _bins(text: str | None) -> int | list[float] | None:
    try:
        return None if text is None else [float(edge) for edge in text.split(",")] if "," in text else int(text)
    except ValueError:
        raise InputError(f"--bins is {text!r}. Give a whole number, or edges such as 0,50,100,150.") from None


def _fit_bins(
    table: pd.DataFrame,
    edges: tuple[str, str],
    count: str | None,
    groups: pd.DataFrame | None,
    bounds: dict[str, Any],
    notes: list[str],
) -> Spectrum | Spectra:
    from geodelta.spectra import fit_binned_groups, fit_bins
    from geodelta.tables.columns import not_found

    notes.append(f"Read {edges[0]!r} and {edges[1]!r} as the edges of bins.")
    low, high, counts = table[edges[0]], table[edges[1]], _counts(table, count, notes)
    if counts is None and count is None:
        raise not_found(table, "column of counts", "Name it with --count, or give --count none for one a row.")
    counts = [1] * len(table) if counts is None else counts
    return (
        fit_bins(low, high, counts, **bounds)
        if groups is None
        else fit_binned_groups(low, high, counts, groups, **bounds)
    )


def _fit_sizes(
    sizes: pd.Series,
    groups: pd.DataFrame | None,
    method: str,
    bins: int | list[float] | None,
    resolution: float | None,
    options: dict[str, Any],
) -> Spectrum | Spectra | pd.DataFrame:
    from geodelta.spectra import compare_methods, fit, fit_groups

    if method.lower() == "all":
        _laws.refuse_unused("with --method all", by=groups is not None, bins=bins, resolution=resolution)
        return compare_methods(sizes, **options)
    options = options | {"method": method, "bins": bins, "resolution": resolution}
    return fit(sizes, **options) if groups is None else fit_groups(sizes, groups, **options)


def _text(result: Spectrum | Spectra | pd.DataFrame) -> str:
    import pandas as pd

    if not isinstance(result, pd.DataFrame):
        return str(result)
    shown = result[["method", "slope", "slope_estimates", "b", "b_low", "b_high"]]
    lines = [shown.to_string(index=False, float_format="{:#.4g}".format, na_rep="–")]
    return "\n".join([*lines, *filter(None, result["problem"]), *result.attrs["notes"]])


def _outputs(result: Spectrum | Spectra | pd.DataFrame, label: str) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    from functools import partial

    from geodelta.plot import spectra as plot
    from geodelta.spectra import Spectra, Spectrum
    from geodelta.tables.sizes import LENGTH

    if not isinstance(result, Spectrum | Spectra):
        return {"spectra": result}, {}
    tables = {"spectra": result.table}
    if isinstance(result, Spectra):
        tables["skipped"] = result.skipped
        tables |= {"trend": result.trend().table} if result.yearly_trend else {}
    if result.table["b"].isna().any():
        return tables, {}
    if isinstance(result, Spectra) and len(result) > 1:
        return tables, {"exponents": partial(plot.exponents, result)}
    single = result.first if isinstance(result, Spectra) else result
    is_length = LENGTH.unit_of(label) or "length" in label.lower()  # lengths have no biomass spectrum
    drawings = [plot.abundance] if is_length else [plot.abundance, plot.biomass]
    return tables, {draw.__name__: partial(draw, single, label=label) for draw in drawings}
