"""Fitting one spectrum, to individual sizes or to counts in bins."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._checks import check_level, check_positive_if_given
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.spectra import likelihood
from geodelta.spectra.classes import columns_of
from geodelta.spectra.power_law import ROUNDING
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.stats.regression import fit_line
from geodelta.tables.rows import refuse, sift, too_few, unusable
from geodelta.tables.values import measurements

_NAMES = {name.lower(): name for name in (*METHODS, "MLE")}
_ON_BOUND = 1e-12  # keeps a size that equals a bound, but for rounding


def fit(
    sizes: ArrayLike,
    method: str = "MLE",
    *,
    counts: ArrayLike | None = None,
    xmin: float | None = None,
    xmax: float | None = None,
    bins: Bins = None,
    resolution: float | None = None,
    level: float = 0.95,
) -> Spectrum:
    """Fit a size spectrum to body masses or lengths. Missing, zero and negative sizes are left out and counted.

    ``method`` is MLE, or one of the regressions Llin, LT, LTplus1, LBmiz, LBbiom, LBNbiom and LCD, whose ``bins`` are
    a number or a list of edges. ``xmin`` and ``xmax`` fix the bounds and leave out sizes beyond them; by default
    they are the extreme sizes. ``counts`` gives the individuals on each row. If sizes were rounded to the nearest
    ``resolution``, each is fitted as the bin that it stands for.

    >>> from geodelta.spectra import PowerLaw
    >>> round(fit(PowerLaw(-2, 1, 1000).sample(1000, seed=1)).b, 1)
    -2.0
    """
    return SpectrumEstimator(xmin, xmax, level, method, bins, resolution).fit_sizes(measurements(counts, size=sizes))


def fit_bins(
    low: ArrayLike,
    high: ArrayLike,
    counts: ArrayLike,
    *,
    xmin: float | None = None,
    xmax: float | None = None,
    level: float = 0.95,
) -> Spectrum:
    """Fit a size spectrum to counts in bins, by maximum likelihood. Bins may overlap and counts may be fractional.

    The bounds default to the outer edges of the occupied bins. If ``xmin`` or ``xmax`` cuts a bin, that bin is left
    out and the bound moves in to the next edge.

    >>> round(fit_bins([1, 2, 4, 8], [2, 4, 8, 16], [800, 400, 200, 100]).b, 6)
    -2.0
    """
    return SpectrumEstimator(xmin, xmax, level).fit_bins(bin_rows(low, high, counts))


def compare_methods(
    sizes: ArrayLike,
    *,
    counts: ArrayLike | None = None,
    xmin: float | None = None,
    xmax: float | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """All eight methods on one sample, a row each.

    A method that cannot be used says why in ``problem``. ``attrs["notes"]`` says which rows were left out.
    """
    rows = measurements(counts, size=sizes)
    best = SpectrumEstimator(xmin, xmax, level).fit_sizes(rows)
    results = []
    for method in METHODS:
        try:
            results.append(SpectrumEstimator(xmin, xmax, level, method).fit_sizes(rows).row() | {"problem": ""})
        except InputError as error:
            results.append({"method": method, "problem": str(error)})
    table = pd.DataFrame([*results, best.row() | {"problem": ""}], columns=[*best.row(), "problem"])
    table.attrs["notes"] = best.notes
    return table


def bin_rows(low: ArrayLike, high: ArrayLike, counts: ArrayLike | None) -> pd.DataFrame:
    rows = measurements(counts, low=low, high=high)
    check_order(rows)
    return rows


def check_order(rows: pd.DataFrame) -> None:
    backwards = (rows["high"] <= rows["low"]) & (rows["high"] > 0)
    cure = "Check the order of the columns; fit exact sizes as sizes, not as bins."
    refuse(rows, backwards, "A bin's upper edge is not above its lower edge", cure, rows[["low", "high"]])


@dataclass
class SpectrumEstimator:
    """The options of `fit`, checked once, and applied to the rows of one sample or of each group."""

    xmin: float | None
    xmax: float | None
    level: float
    method: str = "MLE"
    bins: Bins = None
    resolution: float | None = None

    def __post_init__(self) -> None:
        name = _NAMES.get(str(self.method).lower())
        if name is None:
            known = ", ".join(_NAMES.values())
            raise InputError(f"There is no method {self.method!r}. Choose from {known}; binned counts need fit_bins.")
        self.method = name
        if self.bins is not None and name in ("MLE", "LCD"):
            raise InputError(f"{name} uses no bins. Leave bins out, or use fit_bins for counts that are in bins.")
        if self.resolution is not None and name != "MLE":
            raise InputError(f"Only MLE can allow for rounding, not {name}. Leave resolution out, or use MLE.")
        check_level(self.level)
        check_positive_if_given(resolution=self.resolution, xmin=self.xmin, xmax=self.xmax)
        if self.xmin and self.xmax and self.xmin >= self.xmax:
            raise InputError(f"xmin is {self.xmin:g} and xmax is {self.xmax:g}, but xmin must be the smaller.")

    def fit_sizes(self, rows: pd.DataFrame) -> Spectrum:
        """From rows with a ``size`` and a ``count``."""
        size = rows["size"]
        if self.resolution is not None:
            half = self.resolution / 2
            return self.fit_bins(rows.assign(low=np.maximum(size - half, 0), high=size + half), unusable(size, "size"))
        rows, excluded = self._sift(rows.assign(low=size, high=size), unusable(size, "size"))
        data = _pooled(rows)
        sizes, _, counts = columns_of(data)
        if len(sizes) < 2 or sizes[-1] < sizes[0] * (1 + ROUNDING):
            found = f"every size is {sizes[0]:g}" if len(sizes) else "there are none"
            problem = f"A spectrum needs at least 2 distinct sizes, but {found}."
            raise too_few(f"{problem} Add data or widen the bounds.", excluded)
        xmin = float(self.xmin or sizes[0])
        xmax = float(self.xmax or sizes[-1])
        if self.method == "MLE":
            estimate = likelihood.maximise(sizes, sizes, counts, xmin, xmax, self.level)
            return Spectrum("MLE", *estimate, self.level, xmin, xmax, data, dict(excluded))
        x, y = METHODS[self.method].points(sizes, counts, self.bins)
        if len(x) < 3:
            problem = f"{self.method} needs 3 points for its line, but has {len(x)}."
            raise too_few(f"{problem} Use more bins, or MLE.", excluded)
        line = fit_line(x, y, level=self.level)
        estimate = (line.slope, line.slope_ci, line.slope_se)
        return Spectrum(self.method, *estimate, self.level, xmin, xmax, data, dict(excluded))

    def fit_bins(self, rows: pd.DataFrame, reasons: Mapping[str, pd.Series] | None = None) -> Spectrum:
        """From rows with a ``low``, a ``high`` and a ``count``. ``reasons`` are further ones to leave rows out."""
        edges = unusable(rows["low"], "the lower edge") | unusable(rows["high"], "the upper edge")
        kept, excluded = self._sift(rows, dict(reasons or {}) | edges)
        data = _pooled(kept)
        low, high, counts = columns_of(data)
        xmin = _bound(self.xmin, rows, kept["low"].min(), data["low"].min())
        xmax = _bound(self.xmax, rows, kept["high"].max(), data["high"].max())
        if len(data) < 2 or low.max() <= xmin * (1 + ROUNDING) or high.min() >= xmax * (1 - ROUNDING):
            problem = f"A spectrum needs counts in at least 2 separate bins, but has them in {min(len(data), 1)}."
            raise too_few(f"{problem} Add data, use finer bins or widen the bounds.", excluded)
        remarks = Notes()
        for name, given, used in (("xmin", self.xmin, xmin), ("xmax", self.xmax, xmax)):
            if given is not None and not np.isclose(used, given, rtol=ROUNDING, atol=0):
                remarks.add(f"{name} = {given:g} cuts a bin, so the bound moved in to the next edge.")
        estimate = likelihood.maximise(low, high, counts, xmin, xmax, self.level)
        return Spectrum("MLEbin", *estimate, self.level, xmin, xmax, data, dict(excluded), tuple(remarks))

    def _sift(self, rows: pd.DataFrame, reasons: dict[str, pd.Series]) -> tuple[pd.DataFrame, Mapping[str, int]]:
        """Leave rows out for these reasons, for their count, or for lying beyond a bound."""
        reasons = reasons | unusable(rows["count"], "count", zero_allowed=True)
        if self.xmin is not None:
            reasons[f"below xmin = {self.xmin:g}"] = rows["low"] < self.xmin * (1 - _ON_BOUND)
        if self.xmax is not None:
            reasons[f"above xmax = {self.xmax:g}"] = rows["high"] > self.xmax * (1 + _ON_BOUND)
        return sift(rows, reasons)


def _bound(given: float | None, rows: pd.DataFrame, next_edge: float, occupied_edge: float) -> float:
    """A bound left inside a dropped bin would make the rest of that bin look empty, and bias b."""
    if given is None:
        return float(occupied_edge)
    cut = (rows["low"].fillna(0) < given) & (given < rows["high"].fillna(np.inf))
    return float(next_edge if (cut & (rows["low"].notna() | rows["high"].notna())).any() else given)


def _pooled(rows: pd.DataFrame) -> pd.DataFrame:
    """The distinct occupied bins, in order of size."""
    low, high, count = columns_of(rows[rows["count"] > 0])
    pairs, codes = np.unique(low + 1j * high, return_inverse=True)
    return pd.DataFrame({"low": pairs.real, "high": pairs.imag, "count": np.bincount(codes, count)})
