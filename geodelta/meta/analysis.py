"""The entry point: check the indices, fit every design, and gather the notes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta._text import listed
from geodelta.errors import ConvergenceError, GeodeltaError, InputError, say_doubts
from geodelta.findings import Finding, Notes
from geodelta.meta.design import build_design
from geodelta.meta.estimate import DesignFit, fit_design
from geodelta.meta.lattice import StockLattice, tabulated
from geodelta.meta.likelihood import Years, padded
from geodelta.meta.methods import PAPER, UNSHRUNK, check_method, methods_in, shrinkage_doubt
from geodelta.meta.result import MetaAnalysis
from geodelta.meta.series import NAMES_SHOWN, Series, read_series
from geodelta.meta.verdict import WaldEstimate
from geodelta.tables.frames import as_pandas
from geodelta.tables.names import as_list

_MAX_GROUPINGS = 4  # each one more doubles the number of designs to fit
_SPARE_STOCKS = 20  # beyond one for each coefficient: with fewer, allowing for precision costs more than it mends
_RESERVED = {"stock", "years", "encounter_rate", "slope", "expected_slope", "plain_slope", *WaldEstimate._fields[1:]}


def meta_analysis(
    indices: pd.DataFrame,
    *,
    stock: str | Sequence[str] = "stock",
    by: str | Sequence[str] | None = None,
    min_years: int = 5,
    method: str | None = None,
) -> MetaAnalysis:
    """Estimate how log effective area rises with log biomass across stocks, allowing for the errors in both.

    ``indices`` has a row for each stock and year, with the columns of ``fit.index`` and perhaps ``encounter_rate``.
    ``stock`` names the column or columns that identify a stock. ``by`` names the groupings on which the mean slope
    depends: the first gets a mean for each level, and the others get offsets that sum to zero. The result is for that
    design; every simpler one is fitted too, and ranked in ``.designs``. A stock with fewer than ``min_years`` usable
    years is left out, with a note. Values or errors that seem to be on the wrong scale raise a ``DoubtWarning``.

    ``method`` is "unshrunk", which takes the further columns of a study's indices or of ``fit.area_slope().index``,
    or "paper", which takes the fitted surfaces' own values and understates slopes. By default it is the first if the
    table has those columns.

    >>> from geodelta.meta.simulate import simulate_indices
    >>> result = meta_analysis(simulate_indices(stocks=40, mean=0.2))
    >>> result.supports, round(result.mean.estimate, 1)
    ('basin', 0.2)
    """
    indices = as_pandas(indices)
    stock = as_list(stock)
    by = as_list(by)
    _check_arguments(indices, stock, by, min_years)
    available = methods_in(indices)
    chosen = [*available, PAPER][0] if method is None else method
    check_method(chosen)
    series = read_series(indices, stock, by, min_years, chosen)
    doubts = list(series.doubts)
    if method is None and series.shrunk:
        doubts.append(shrinkage_doubt())
    notes = Notes(series.notes)
    others = []
    for name in [each for each in available if each != chosen]:
        try:
            other = read_series(indices.drop(columns="encounter_rate", errors="ignore"), stock, [], min_years, name)
            others.append(_analysed(other, [], name))
            doubts += [doubt.after(f"By the {name} method:") for doubt in other.doubts]
        except GeodeltaError as error:
            notes.append(error.finding.after(f"The {name} method gives nothing to compare.", "note"))
    say_doubts(doubts)
    result = _analysed(replace(series, notes=tuple(notes), doubts=tuple(doubts)), by, chosen)
    return replace(result, _others=tuple(others))


def _analysed(series: Series, by: Sequence[str], method: str) -> MetaAnalysis:
    years = padded(series)
    varying = tuple(name for name in by if series.groups[name].nunique() > 1)
    lattice = tabulated(years)
    precision = _precision_ranks(series, years, lattice, varying) if method == UNSHRUNK else np.zeros(len(years.x))
    fits = _fit_designs(series, years, lattice, varying, precision)
    notes = Notes(series.notes)
    notes += [Finding(f"All stocks have the same {name}, so it is in no design.") for name in by if name not in varying]
    notes += [fit.design.confounding() for fit in fits.values() if not fit.design.estimable.all()]
    encounter = _encounter_fit(series, years, lattice, fits[varying], precision, notes)
    _note_lone_stocks(series, varying, notes)
    return MetaAnalysis(varying, replace(series, notes=tuple(notes)), fits, encounter, method)


def _check_arguments(indices: object, stock: Sequence[str], by: Sequence[str], min_years: int) -> None:
    if not isinstance(indices, pd.DataFrame):
        raise InputError(
            f"indices must be a DataFrame, not {type(indices).__name__}. Read a file with gd.io.read_table, or join "
            'the stocks with pd.concat([fit.index(domain).assign(stock="cod"), ...]).'
        )
    if not stock:
        raise InputError('stock is empty. Name the column that identifies each stock, as in stock="stock".')
    if len(by) > _MAX_GROUPINGS:
        raise InputError(f"by is {by}, but must name up to {_MAX_GROUPINGS} columns.")
    for name in _RESERVED.intersection(by):
        raise InputError(f"by names {name!r}, which is also a column of the results. Group by another, or rename it.")
    check_whole("min_years", min_years, 3)


def _precision_ranks(series: Series, years: Years, lattice: StockLattice, by: tuple[str, ...]) -> np.ndarray:
    """How well each stock's series fixes its slope, as a rank up to 1. All 0 if there are too few to allow for it.

    Stocks that gather in a small core tend to have both steep and uncertain slopes. Weights alone would play them down.
    """
    count = len(series.stocks)
    if count - build_design(series.groups, by).size < _SPARE_STOCKS:
        return np.zeros(count)
    information = fit_design(build_design(series.groups, ()), years, lattice).weights.information
    return pd.Series(information).rank(pct=True).to_numpy()


def _fit_designs(
    series: Series, years: Years, lattice: StockLattice, by: tuple[str, ...], precision: np.ndarray
) -> dict[tuple[str, ...], DesignFit]:
    """Each design starts from the best one nested in it."""
    fits: dict[tuple[str, ...], DesignFit] = {}
    for size in range(len(by) + 1):
        for factors in combinations(by, size):
            nested = [fit for inner, fit in fits.items() if set(inner) < set(factors)]
            start = min(nested, key=lambda fit: fit.nll, default=None)
            design = build_design(series.groups, factors).allowing_for(precision)
            fits[factors] = fit_design(design, years, lattice, start)
    return fits


def _encounter_fit(
    series: Series, years: Years, lattice: StockLattice, fit: DesignFit, precision: np.ndarray, notes: Notes
) -> DesignFit | None:
    """The design with encounter rate added. Regressing the predicted slopes on it would mistake shrinkage for proof."""
    if "encounter_rate" not in series.stocks:
        return None
    rates = series.stocks["encounter_rate"]
    skipped = "Slope was not checked against encounter rate"
    if rates.hasnans:
        notes.add(f"{skipped}, which is missing for {listed(rates.index[rates.isna()], NAMES_SHOWN)}.")
        return None
    design = build_design(series.groups, fit.design.by, rates)
    if not design.estimable[-1]:
        notes.add(f"{skipped}, which does not vary within the groups.")
        return None
    try:
        return fit_design(design.allowing_for(precision), years, lattice, fit)
    except ConvergenceError:
        notes.add(f"{skipped}, because that fit did not converge.")
        return None


def _note_lone_stocks(series: Series, by: Sequence[str], notes: Notes) -> None:
    for name in by:
        sizes = series.groups[name].value_counts()
        if (sizes == 1).any():
            notes.add(f"These levels of {name} rest on one stock each: {listed(sizes.index[sizes == 1], NAMES_SHOWN)}.")
