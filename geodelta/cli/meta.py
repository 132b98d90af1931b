"""``geodelta meta``: the abundance–area meta-analysis of a table of indices."""

from collections.abc import Container
from pathlib import Path
from typing import Annotated

import typer

from geodelta._files import check_folder
from geodelta.cli._reading import Decimal, Delimiter, Encoding, Sheet

_USUAL_GROUPS = ("taxon", "ecosystem")


def command(
    indices: Annotated[Path, typer.Argument(help="A row for each stock and year, with the columns of index.csv.")],
    out: Annotated[Path | None, typer.Option(help="A folder for the tables and the report.")] = None,
    stock: Annotated[
        list[str] | None, typer.Option(help="The column that names each stock; may be repeated.", show_default="stock")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(help="A grouping column, or none; may be repeated.", show_default="taxon and ecosystem, if there"),
    ] = None,
    min_years: Annotated[int, typer.Option(help="Leave out stocks with fewer usable years.")] = 5,
    bayesian: Annotated[
        bool, typer.Option("--bayesian", help="Add a NumPyro fit, which takes about a minute.")
    ] = False,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Test whether area occupied grows with biomass, from the indices of many stocks."""
    from geodelta.errors import InputError
    from geodelta.io import read_table
    from geodelta.meta import meta_analysis
    from geodelta.meta.series import COLUMNS
    from geodelta.study import output
    from geodelta.tables.columns import find_column, matching

    table = read_table(indices, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet)
    for name in ("stock", *COLUMNS, *_USUAL_GROUPS):
        if (
            name not in table
            and name not in [*(stock or ()), *(by or ())]
            and len(found := matching(table, [name])) == 1
        ):
            table = table.rename(columns={found[0]: name})
    stock = [find_column(table, name, source=str(indices)) for name in _names(stock, table.columns)] or ["stock"]
    groups = _names(by, table.columns) or [name for name in _USUAL_GROUPS if name in table]
    groups = [find_column(table, name, source=str(indices)) for name in groups if name != "none" or name in table]
    try:
        result = meta_analysis(table, stock=stock, by=groups, min_years=min_years)
    except InputError as error:
        raise InputError(f"{indices}: {error}") from error
    if out:
        check_folder(out, output.META_TABLES, [indices])
    print(result, flush=True)
    posterior = result.bayesian() if bayesian else None
    if posterior:
        print(f"\n{posterior}")
    if out:
        from geodelta.plot.report.meta import write_meta_report

        output.write_meta_tables(out, result, posterior)
        write_meta_report(result, out / output.REPORT, title=f"Area and abundance: {indices.name}", bayesian=posterior)
        print(f"\nThe tables and report are in {out}")


def _names(given: list[str] | None, columns: Container[str]) -> list[str]:
    """Names given one at a time or separated by commas."""
    return [name.strip() for text in given or () for name in ([text] if text in columns else text.split(","))]
