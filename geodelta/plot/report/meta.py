"""The HTML report of a meta-analysis, alone or as part of a study."""

from collections.abc import Callable, Mapping, Sequence
from math import ceil
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geodelta._files import PathLike
from geodelta.meta import BayesianMetaAnalysis, MetaAnalysis
from geodelta.meta.methods import WHY_THEY_DIFFER
from geodelta.plot import meta, style
from geodelta.plot.report.html import write_page
from geodelta.tables.time import TIME

_MOST_PANELS = 150  # past these a grid or a forest plot cannot be read, and the tables serve
_MOST_ROWS = 300


def write_meta_report(
    result: MetaAnalysis, path: PathLike, *, title: str, bayesian: BayesianMetaAnalysis | None = None
) -> None:
    """Write the report of a meta-analysis."""
    _write("meta.html", path, title=title, meta=result, bayesian=bayesian, figures=_figures(result))


def write_study_report(study: Any, path: PathLike, *, title: str, notes: Mapping[str, Sequence[str]]) -> None:
    """Write the report of what ``run_study`` returns. ``notes`` says how each ecosystem's files were read."""
    figures = _figures(study.meta) if study.meta else {}
    figures["footprint"] = _footprint(study.footprint)
    _write("study.html", path, title=title, notes=notes, figures=figures, **vars(study))


def _write(template: str, path: PathLike, **values: Any) -> None:
    write_page(template, path, why_they_differ=WHY_THEY_DIFFER, **values)


def _figures(result: MetaAnalysis) -> dict[str, Axes | Figure]:
    def drawn(draw: Callable[..., Axes], *arguments: Any, size: tuple[float, float] = style.SIZE) -> Axes:
        return draw(result, *arguments, ax=style.figure(size).add_subplot())

    slopes = result.slopes.sort_values("slope")
    figures: dict[str, Axes | Figure] = {
        "slopes": drawn(meta.slopes),
        "lowest": drawn(meta.stock, slopes["stock"].iloc[0], size=(5, 3.8)),
        "highest": drawn(meta.stock, slopes["stock"].iloc[-1], size=(5, 3.8)),
    }
    if result.encounter:
        figures["encounter"] = drawn(meta.encounter)
    if len(slopes) <= _MOST_ROWS:
        figures["forest"] = drawn(meta.forest, size=meta.forest_size(result))
    levels = slopes[list(result.by)].nunique().tolist()
    columns, rows = [*levels, 1, 1][:2]  # one, where there is no such grouping
    if 1 < rows * columns <= _MOST_PANELS:
        figures["grid"] = figure = style.figure(meta.grid_size(result))
        meta.grid(result, ax=figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False))
    return figures


def _footprint(footprint: pd.DataFrame) -> Figure:
    ecosystems = footprint.groupby("ecosystem", sort=False)
    columns = min(3, len(ecosystems))
    rows = ceil(len(ecosystems) / columns)
    figure = style.figure((0.8 + 2.8 * columns, 0.4 + 1.8 * rows))
    for number, (name, years) in enumerate(ecosystems, 1):
        ax = style.axes(figure.add_subplot(rows, columns, number))
        short = years[years["short"]]
        ax.plot(years[TIME], years["coverage"], ".-", color=style.BLUE, linewidth=0.9)
        ax.plot(short[TIME], short["coverage"], "o", color=style.VERMILION, markersize=4.5)
        ax.set_title(style.plain(name), loc="left", fontsize="medium")
        ax.set_ylim(min(0.8, footprint["coverage"].min() - 0.03), 1.02)
        ax.xaxis.set(major_locator=MaxNLocator(4, integer=True), major_formatter="{x:.0f}")
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
