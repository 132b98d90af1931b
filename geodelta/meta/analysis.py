"""The entry point: check the indices, fit every design, and gather the notes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from geodelta.errors import ConvergenceError, InputError
from geodelta.meta.design import build_design
from geodelta.meta.estimate import DesignFit, fit_design
from geodelta.meta.likelihood import Years, padded
from geodelta.meta.result import MetaAnalysis
from geodelta.meta.series import MAX_GROUPINGS, Series, column_names, listed, read_series

_FEW_STOCKS, _FEW_YEARS = 20, 12  # below these, intervals by maximum likelihood are clearly too narrow
_RESERVED = (
    "stock",
    "years",
    "encounter_rate",
    "slope",
    "se",
    "low",
    "high",
    "p_value",
    "expected_slope",
    "plain_slope",
)


def meta_analysis(
    indices: pd.DataFrame,
    *,
    stock: str | Sequence[str] = "stock",
    by: str | Sequence[str] | None = None,
    min_years: int = 5,
) -> MetaAnalysis:
    """Estimate how log effective area rises with log biomass across stocks, allowing for the errors in both.

    ``indices`` has a row for each stock and year, with the columns of ``fit.index`` and perhaps ``encounter_rate``.
    ``stock`` names the column or columns that identify a stock. ``by`` names the groupings on which the mean slope
    depends: the first gets a mean for each level, and the others get offsets that sum to zero. The result is for that
    design; every simpler one is fitted too, and ranked in ``.designs``. A stock with fewer than ``min_years`` usable
    years is left out, with a note.

    >>> from geodelta.meta.simulate import simulate_indices
    >>> result = meta_analysis(simulate_indices(stocks=40, mean=0.2))
    >>> result.supports, round(result.mean.estimate, 1)
    ('basin', 0.2)
    """
    stock, by = column_names(stock), column_names(by)
    _check_arguments(indices, stock, by, min_years)
    series = read_series(indices, stock, by, min_years)
    years = padded(series)
    varying = tuple(name for name in by if series.groups[name].nunique() > 1)
    fits = _fit_designs(series, years, varying)
    encounter, unchecked = _encounter_fit(series, years, fits[varying])
    notes = [f"All stocks have the same {name}, so it is in no design." for name in by if name not in varying]
    notes += [note for fit in fits.values() for note in fit.design.confounding()]
    notes += unchecked + _thin_data(series, varying)
    return MetaAnalysis(varying, replace(series, notes=(*series.notes, *notes)), fits, encounter)


def _check_arguments(indices: object, stock: Sequence[str], by: Sequence[str], min_years: int) -> None:
    if not isinstance(indices, pd.DataFrame):
        raise InputError(
            f"indices must be a DataFrame, not {type(indices).__name__}. Read a file with gd.io.read_table, or join "
            'the stocks with pd.concat([fit.index(domain).assign(stock="cod"), ...]).'
        )
    if not stock:
        raise InputError('stock is empty. Name the column that identifies each stock, as in stock="stock".')
    if len(set(by)) < len(by) or len(by) > MAX_GROUPINGS:
        raise InputError(f"by is {list(by)}, but must name up to {MAX_GROUPINGS} different columns.")
    for name in set(by) & set(_RESERVED):
        raise InputError(f"by names {name!r}, which is also a column of the results. Group by another, or rename it.")
    if not isinstance(min_years, int | np.integer) or min_years < 3:
        raise InputError(f"min_years is {min_years!r}, but must be a whole number of at least 3.")


def _fit_designs(series: Series, years: Years, by: tuple[str, ...]) -> dict[tuple[str, ...], DesignFit]:
    """Each design starts from the best one nested in it."""
    fits: dict[tuple[str, ...], DesignFit] = {}
    for size in range(len(by) + 1):
        for factors in combinations(by, size):
            nested = [fit for inner, fit in fits.items() if set(inner) < set(factors)]
            start = min(nested, key=lambda fit: fit.nll, default=None)
            fits[factors] = fit_design(build_design(series.groups, factors), years, start)
    return fits


def _encounter_fit(series: Series, years: Years, fit: DesignFit) -> tuple[DesignFit | None, list[str]]:
    """The design with encounter rate added. Regressing the predicted slopes on it would mistake shrinkage for proof."""
    if "encounter_rate" not in series.stocks:
        return None, []
    rates, skipped = series.stocks["encounter_rate"], "Slope was not checked against encounter rate"
    if rates.isna().any():
        return None, [f"{skipped}, which is missing for {listed(list(rates.index[rates.isna()]))}."]
    design = build_design(series.groups, fit.design.by, rates)
    if not design.estimable[-1]:
        return None, [f"{skipped}, which does not vary within the groups."]
    try:
        return fit_design(design, years, fit), []
    except ConvergenceError:
        return None, [f"{skipped}, because that fit did not converge."]


def _thin_data(series: Series, by: Sequence[str]) -> list[str]:
    notes = []
    for name in by:
        sizes = series.groups[name].value_counts()
        if (sizes == 1).any():
            notes.append(f"These levels of {name} rest on one stock each: {listed(list(sizes.index[sizes == 1]))}.")
    stocks, years = len(series.stocks), series.stocks["years"].median()
    if stocks < _FEW_STOCKS or years < _FEW_YEARS:
        notes.append(
            f"With {stocks} stocks of typically {years:.0f} years, maximum likelihood tends to put sigma too low and "
            "make intervals too narrow. Check them against the Bayesian fit."
        )
    return notes
