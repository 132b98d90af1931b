"""Fitting one spectrum, to individual sizes or to counts in bins."""

from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from geodelta.errors import InputError, say_doubts
from geodelta.findings import warnings_in
from geodelta.spectra.counts import Counted
from geodelta.spectra.estimator import LowerBound, SpectrumEstimator
from geodelta.spectra.headings import is_length
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.within import UNBIASED
from geodelta.tables.rows import refuse
from geodelta.tables.values import measurements


def fit(
    sizes: ArrayLike,
    method: str = "MLE",
    *,
    counts: ArrayLike | None = None,
    xmin: LowerBound = None,
    xmax: float | None = None,
    bins: Bins = None,
    resolution: float | None = None,
    level: float = 0.95,
) -> Spectrum:
    """Fit a size spectrum to body masses or lengths. Missing, zero and negative sizes are left out and counted.

    ``method`` is MLE, or one of the regressions Llin, LT, LTplus1, LBmiz, LBbiom, LBNbiom and LCD, whose ``bins`` are
    a number or a list of edges. ``xmin`` and ``xmax`` fix the bounds and leave out sizes beyond them; by default
    they are the extreme sizes, and ``xmin="mode"`` is the commonest. ``counts`` gives the individuals on each row.
    If sizes were rounded to the nearest ``resolution``, each is fitted as the bin that it stands for. By default
    the sizes show whether they were, and 0 takes them as exact. A result that may be wrong raises a `DoubtWarning`.

    >>> from geodelta.spectra import PowerLaw
    >>> round(fit(PowerLaw(-2, 1, 1000).sample(1000, seed=1)).b, 1)
    -2.0
    """
    estimator = headed(SpectrumEstimator(xmin, xmax, level, method, bins, resolution), sizes, counts)
    return estimator.fit_sizes(measurements(counts, size=sizes))._announced()


def fit_bins(
    low: ArrayLike,
    high: ArrayLike,
    counts: ArrayLike,
    *,
    xmin: LowerBound = None,
    xmax: float | None = None,
    bound_rule: str = UNBIASED,
    level: float = 0.95,
) -> Spectrum:
    """Fit a size spectrum to counts in bins, by maximum likelihood. Bins may overlap and counts may be fractional.

    The bounds default to the outer edges of the occupied bins. If ``xmin`` or ``xmax`` cuts a bin, that bin is left
    out and the bound moves in to the next edge. Where bins overlap, the fit allows for the gap that this leaves in
    each species, unless ``bound_rule`` is "sizeSpectra".

    >>> round(fit_bins([1, 2, 4, 8], [2, 4, 8, 16], [800, 400, 200, 100]).b, 6)
    -2.0
    """
    estimator = SpectrumEstimator(xmin, xmax, level, bound_rule=bound_rule, counted=Counted.of(counts))
    return estimator.fit_bins(bin_rows(low, high, counts))._announced()


def compare_methods(
    sizes: ArrayLike,
    *,
    counts: ArrayLike | None = None,
    xmin: LowerBound = None,
    xmax: float | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """All eight methods on one sample, a row each.

    A method that cannot be used says why in ``problem``. ``attrs["notes"]`` says which rows were left out.
    """
    estimator = headed(SpectrumEstimator(xmin, xmax, level), sizes, counts)
    table = all_methods(estimator, measurements(counts, size=sizes))
    say_doubts(warnings_in(table.attrs["notes"]))
    return table


def all_methods(estimator: SpectrumEstimator, rows: pd.DataFrame) -> pd.DataFrame:
    best = estimator.fit_sizes(rows)
    notes = dict.fromkeys(best.notes)
    results = []
    for method in METHODS:
        try:
            spectrum = replace(estimator, method=method, doubts=tuple(best._doubts)).fit_sizes(rows)
            notes |= dict.fromkeys(spectrum._doubts)
            results.append(spectrum.row() | {"problem": ""})
        except InputError as error:
            results.append({"method": method, "problem": str(error)})
    table = pd.DataFrame([*results, best.row() | {"method": "MLE", "problem": ""}], columns=[*best.row(), "problem"])
    table.attrs["notes"] = tuple(notes)
    return table


def headed(estimator: SpectrumEstimator, sizes: ArrayLike, counts: ArrayLike | None) -> SpectrumEstimator:
    """With what the names of these columns say, if they have any."""
    return replace(estimator, counted=Counted.of(counts), lengths=is_length(getattr(sizes, "name", "")))


def bin_rows(low: ArrayLike, high: ArrayLike, counts: ArrayLike | None) -> pd.DataFrame:
    rows = measurements(counts, low=low, high=high)
    check_order(rows)
    return rows


def check_order(rows: pd.DataFrame) -> None:
    backwards = (rows["high"] <= rows["low"]) & (rows["high"] > 0)
    cure = "Check the order of the columns; fit exact sizes as sizes, not as bins."
    refuse(rows, backwards, "A bin's upper edge is not above its lower edge", cure, rows[["low", "high"]])
