"""``geodelta meta``: the abundance–area meta-analysis of a table of indices."""

from pathlib import Path
from typing import Annotated

import typer

from geodelta._files import check_folder
from geodelta.cli._groups import grouped
from geodelta.cli._laws import FileOptions, about
from geodelta.errors import gathered_doubts

_USUAL_GROUPS = ("taxon", "ecosystem")


@grouped
def command(
    indices: Annotated[Path, typer.Argument(help="A row for each stock and year, with the columns of index.csv.")],
    *,
    out: Annotated[Path | None, typer.Option(help="A folder for the tables and the report.")] = None,
    stock: Annotated[
        list[str] | None, typer.Option(help="The column that names each stock; may be repeated.", show_default="stock")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(help="A grouping column, or none; may be repeated.", show_default="taxon and ecosystem, if there"),
    ] = None,
    min_years: Annotated[int, typer.Option(help="Leave out stocks with fewer usable years.")] = 5,
    method: Annotated[
        str | None,
        typer.Option(help="unshrunk, or paper.", show_default="unshrunk, if the table has its columns"),
    ] = None,
    bayesian: Annotated[
        bool, typer.Option("--bayesian", help="Add a NumPyro fit, which takes about a minute.")
    ] = False,
    reading: FileOptions,
) -> None:
    """Test whether area occupied grows with biomass, from the indices of many stocks."""
    from geodelta.meta import meta_analysis
    from geodelta.meta.series import COLUMNS
    from geodelta.study import output
    from geodelta.tables.columns import find_columns, matching
    from geodelta.tables.names import as_list

    table = reading.read(indices)
    named = [*table.columns, *(stock or ()), *(by or ())]
    for name in ("stock", *COLUMNS, *_USUAL_GROUPS):
        found = matching(table, [name])
        if name not in named and len(found) == 1:
            table = table.rename(columns={found[0]: name})
    groups = as_list(by, table.columns) or [name for name in _USUAL_GROUPS if name in table]
    with about(indices, table), gathered_doubts() as doubts:
        groups = find_columns(table, [name for name in groups if name != "none" or name in table])
        names = find_columns(table, stock) or ["stock"]
        result = meta_analysis(table, stock=names, by=groups, min_years=min_years, method=method)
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
    if doubts and (posterior or out):  # the summary ended with them, and is no longer last
        print(f"\nWarning: {doubts[0]}")
