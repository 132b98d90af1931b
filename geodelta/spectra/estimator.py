"""From rows of sizes or of bins to a spectrum: which rows count, where the bounds lie, and the estimate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._checks import check_level, check_positive_if_given
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.spectra import bounds, likelihood
from geodelta.spectra.classes import columns_of, overlap
from geodelta.spectra.power_law import ROUNDING
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.stats.regression import Floats, fit_line
from geodelta.tables.rows import sift, too_few, unusable

UNBIASED = "unbiased"
SIZE_SPECTRA = "sizeSpectra"
_RULES = {name.lower(): name for name in (UNBIASED, SIZE_SPECTRA)}
_NAMES = {name.lower(): name for name in (*METHODS, "MLE")}
_ON_BOUND = 1e-12  # keeps a size that equals a bound, but for rounding


@dataclass
class SpectrumEstimator:
    """The options of `fit`, checked once, and applied to the rows of one sample or of each group."""

    xmin: float | None
    xmax: float | None
    level: float
    method: str = "MLE"
    bins: Bins = None
    resolution: float | None = None
    bound_rule: str = UNBIASED

    def __post_init__(self) -> None:
        name = _NAMES.get(str(self.method).lower())
        if name is None:
            known = ", ".join(_NAMES.values())
            raise InputError(f"There is no method {self.method!r}. Choose from {known}; binned counts need fit_bins.")
        self.method = name
        if str(self.bound_rule).lower() not in _RULES:
            raise InputError(f"There is no bound rule {self.bound_rule!r}. Choose {UNBIASED} or {SIZE_SPECTRA}.")
        self.bound_rule = _RULES[self.bound_rule.lower()]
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
        whole = self._whole_bins(rows, kept) if len(data) > 1 else None
        if whole is None or not whole.separate:
            problem = f"A spectrum needs counts in at least 2 separate bins, but has them in {min(len(data), 1)}."
            raise too_few(f"{problem} Add data, use finer bins or widen the bounds.", excluded)
        xmin = float(whole.first.min())
        xmax = float(whole.last.max())
        remarks = Notes()
        unseen = None
        if whole.first.max() > xmin * (1 + ROUNDING) or whole.last.min() < xmax * (1 - ROUNDING):
            estimate, unseen = bounds.maximise_whole(whole, self.level)
            remarks.add("Classes that a bound cuts are left out, and the fit allows for the gap in each species.")
        else:
            estimate = likelihood.maximise(low, high, counts, xmin, xmax, self.level)
            for name, given, used in (("xmin", self.xmin, xmin), ("xmax", self.xmax, xmax)):
                if given is not None and not np.isclose(used, given, rtol=ROUNDING, atol=0):
                    why = "cuts a bin" if self.bound_rule == UNBIASED else "is no edge of an occupied bin"
                    remarks.add(f"{name} = {given:g} {why}, so the bound moved in to the next edge.")
        return Spectrum("MLEbin", *estimate, self.level, xmin, xmax, data, dict(excluded), tuple(remarks), unseen)

    def _whole_bins(self, rows: pd.DataFrame, kept: pd.DataFrame) -> bounds.WholeBins:
        """The occupied bins, each with the bounds that hold for it."""
        occupied = kept[kept["count"] > 0]
        low, high, count = columns_of(occupied)
        first = np.full(len(low), low.min())
        last = np.full(len(low), high.max())
        if self.bound_rule == SIZE_SPECTRA:
            return bounds.WholeBins(low, high, count, first, last)
        if self.xmin is not None:
            edge = _bound(self.xmin, rows, kept["low"].min())
            first = _own_edges(rows, occupied, "first", self.xmin, edge)
        if self.xmax is not None:
            edge = _bound(self.xmax, rows, kept["high"].max())
            last = _own_edges(rows, occupied, "last", self.xmax, edge)
        return bounds.WholeBins(low, high, count, np.minimum(first, low), np.maximum(last, high))

    def _sift(self, rows: pd.DataFrame, reasons: dict[str, pd.Series]) -> tuple[pd.DataFrame, Mapping[str, int]]:
        """Leave rows out for these reasons, for their count, or for lying beyond a bound."""
        reasons = reasons | unusable(rows["count"], "count", zero_allowed=True)
        if self.xmin is not None:
            reasons[f"below xmin = {self.xmin:g}"] = rows["low"] < self.xmin * (1 - _ON_BOUND)
        if self.xmax is not None:
            reasons[f"above xmax = {self.xmax:g}"] = rows["high"] > self.xmax * (1 + _ON_BOUND)
        return sift(rows, reasons)


def _bound(given: float, rows: pd.DataFrame, next_edge: float) -> float:
    """A bound left inside a dropped bin would make the rest of that bin look empty, and bias b."""
    cut = (rows["low"].fillna(0) < given) & (given < rows["high"].fillna(np.inf))
    return float(next_edge if (cut & (rows["low"].notna() | rows["high"].notna())).any() else given)


def _own_edges(rows: pd.DataFrame, occupied: pd.DataFrame, side: str, given: float, common: float) -> Floats:
    """Each occupied bin's ``first`` or ``last`` edge: as the rows state it, or else as their bins show it."""
    if side in occupied:
        return occupied[side].to_numpy()
    every = _pooled(rows[(rows["low"] > 0) & (rows["high"] < np.inf)].assign(count=1.0))
    if not overlap(every):
        return np.full(len(occupied), common)
    low, high, _ = columns_of(every)
    edges = (bounds.first_edges if side == "first" else bounds.last_edges)(low, high, given, common)
    return edges[np.searchsorted(low + 1j * high, occupied["low"] + 1j * occupied["high"])]


def _pooled(rows: pd.DataFrame) -> pd.DataFrame:
    """The distinct occupied bins, in order of size."""
    low, high, count = columns_of(rows[rows["count"] > 0])
    pairs, codes = np.unique(low + 1j * high, return_inverse=True)
    return pd.DataFrame({"low": pairs.real, "high": pairs.imag, "count": np.bincount(codes, count)})
