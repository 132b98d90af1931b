"""The pictures and tables of a fit with categories."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geodelta.data.relative import INDEX_UNIT
from geodelta.plot import categories, diagnostics, series, style
from geodelta.plot.report.results import MapChoices, Results
from geodelta.stats import Z95
from geodelta.tables.time import TIME


def pictures(results: Results, choices: MapChoices) -> dict[str, Callable[[], Figure | Axes]]:
    name = results.category_name

    def axes(size: tuple[float, float]) -> Axes:
        return style.figure(size).add_subplot()

    def maps() -> Figure:
        years = results.years or [results.assessment[TIME].iloc[-1]]
        return categories.draw_category_maps(
            results.fit.density(results.domain, years=years), None, choices.land, style.figure
        )

    return {
        "composition": lambda: categories.composition(results.composition, ax=axes(categories.SIZE)),
        "composition_by_year": lambda: categories.composition_sheet(results.composition, name),
        "index": lambda: series.biomass(
            total_index(results), design=results.design_total, unit=results.unit, ax=axes((8, 3.9))
        ),
        "index_by_category": lambda: categories.index_sheet(results.index, results.design, results.unit, name),
        "category_maps": maps,
        "residual_quantiles": lambda: diagnostics.residual_quantiles(results.residuals, ax=axes(diagnostics.SIZE)),
        "residuals_by_fitted": lambda: diagnostics.residuals_by_fitted(results.residuals, ax=axes(diagnostics.SIZE)),
    }


def total_index(results: Results) -> pd.DataFrame:
    """The categories' total, under the headings of an index."""
    table = results.assessment
    spread = np.exp(Z95 * table["log_se"])
    limits = {
        "biomass": table["index"],
        "biomass_low": table["index"] / spread,
        "biomass_high": table["index"] * spread,
    }
    return table.filter([TIME, INDEX_UNIT]).assign(**limits, flag=table.get("flag", "ok"))
