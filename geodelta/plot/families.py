"""The figure of a comparison of families."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from geodelta._text import number
from geodelta.data.relative import INDEX_UNIT
from geodelta.errors import InputError
from geodelta.plot import series, style

if TYPE_CHECKING:
    from geodelta.model.comparison import FamilyComparison

SIZE = (8, 4.8)  # inches


def index_by_family(comparison: FamilyComparison, *, ax: Axes | None = None) -> Axes:
    """From ``compare_families``: each family's index with 95% intervals, the best first, and its AIC above the best's.

    A family whose index measures something else, as that of presence does, is left out.
    """
    if not hasattr(comparison, "fits"):
        raise InputError("Expected the result of gd.compare_families(model, survey, mesh, domain).")
    table = comparison.table.dropna(subset="scale")
    best = table.iloc[0]
    labels = {}
    for row in table.itertuples():
        support = f"ΔAIC {number(round(row.delta_aic, 1))}" if row.kind == best["kind"] else "not ranked"
        labels[row.family] = f"{row.family} ({support})"
    indices = comparison.indices[comparison.indices["family"].isin(labels)]
    if INDEX_UNIT in indices and indices[INDEX_UNIT].isna().all():
        indices = indices.drop(columns=INDEX_UNIT)
    ax = style.axes(ax, size=SIZE)
    unit = comparison.fits[best["family"]].survey.catch_unit
    series.biomass(indices.assign(stratum=indices["family"].map(labels)), unit=unit, ax=ax)
    handles, names = ax.get_legend_handles_labels()
    ax.legend(handles, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)
    return ax
