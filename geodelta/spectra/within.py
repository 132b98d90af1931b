"""One fit to the sizes or bins that lie within two bounds, taken just as they are given."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta.findings import Notes
from geodelta.spectra import bounds, likelihood
from geodelta.spectra.classes import columns_of, overlap, pooled
from geodelta.spectra.counts import worth
from geodelta.spectra.power_law import ROUNDING
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.stats.regression import Floats, fit_line
from geodelta.tables.rows import sift, too_few, unusable

UNBIASED = "unbiased"
SIZE_SPECTRA = "sizeSpectra"
_ON_BOUND = 1e-12  # keeps a size that equals a bound, but for rounding

Reasons = Mapping[str, pd.Series]


@dataclass(frozen=True)
class Within:
    """Its rows have a ``low``, a ``high`` and a ``count``. ``reasons`` are further ones to leave rows out."""

    xmin: float | None
    xmax: float | None
    level: float
    bound_rule: str = UNBIASED
    modal: bool = False  # xmin is each group's own, so is not named as a number

    def sift(self, rows: pd.DataFrame, reasons: Reasons) -> tuple[pd.DataFrame, Mapping[str, int]]:
        """Leave rows out for these reasons, for their count, or for lying beyond a bound."""
        reasons = dict(reasons) | unusable(rows["count"], "count", zero_allowed=True)
        if self.xmin is not None:
            below = "below the commonest size" if self.modal else f"below xmin = {self.xmin:g}"
            reasons[below] = rows["low"] < self.xmin * (1 - _ON_BOUND)
        if self.xmax is not None:
            reasons[f"above xmax = {self.xmax:g}"] = rows["high"] > self.xmax * (1 + _ON_BOUND)
        return sift(rows, reasons)

    def exact(
        self, rows: pd.DataFrame, reasons: Reasons, method: str = "MLE", bins: Bins = None, *, weighted: bool = False
    ) -> Spectrum:
        """From sizes, for which low = high. If ``weighted``, each row is one animal whatever its count."""
        rows, excluded = self.sift(rows, reasons)
        data = pooled(rows)
        sizes, _, counts = columns_of(data)
        if len(sizes) < 2 or sizes[-1] < sizes[0] * (1 + ROUNDING):
            found = f"every size is {sizes[0]:g}" if len(sizes) else "there are none"
            problem = f"A spectrum needs at least 2 distinct sizes, but {found}."
            raise too_few(f"{problem} Add data or widen the bounds.", excluded)
        xmin = float(self.xmin or sizes[0])
        xmax = float(self.xmax or sizes[-1])
        if method == "MLE":
            each = worth(rows) if weighted else 1.0
            estimate = likelihood.maximise(sizes, sizes, each * counts, xmin, xmax, self.level)
            return Spectrum("MLE", *estimate, self.level, xmin, xmax, data, dict(excluded), _worth=each)
        x, y = METHODS[method].points(sizes, counts, bins)
        if len(x) < 3:
            problem = f"{method} needs 3 points for its line, but has {len(x)}."
            raise too_few(f"{problem} Use more bins, or MLE.", excluded)
        line = fit_line(x, y, level=self.level)
        return Spectrum(method, line.slope, line.slope_ci, line.slope_se, self.level, xmin, xmax, data, dict(excluded))

    def binned(self, rows: pd.DataFrame, reasons: Reasons) -> Spectrum:
        """From bins. Their rows may give the ``first`` and ``last`` edges that their species have within the bounds."""
        kept, excluded = self.sift(rows, dict(reasons) | open_ended(rows))
        data = pooled(kept)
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
            low, high, counts = columns_of(data)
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


def open_ended(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return unusable(rows["low"], "the lower edge") | unusable(rows["high"], "the upper edge")


def _bound(given: float, rows: pd.DataFrame, next_edge: float) -> float:
    """A bound left inside a dropped bin would make the rest of that bin look empty, and bias b."""
    cut = (rows["low"].fillna(0) < given) & (given < rows["high"].fillna(np.inf))
    return float(next_edge if (cut & (rows["low"].notna() | rows["high"].notna())).any() else given)


def _own_edges(rows: pd.DataFrame, occupied: pd.DataFrame, side: str, given: float, common: float) -> Floats:
    """Each occupied bin's ``first`` or ``last`` edge: as the rows state it, or else as their bins show it."""
    if side in occupied:
        return occupied[side].to_numpy()
    every = pooled(rows[(rows["low"] > 0) & (rows["high"] < np.inf)].assign(count=1.0))
    if not overlap(every):
        return np.full(len(occupied), common)
    low, high, _ = columns_of(every)
    edges = (bounds.first_edges if side == "first" else bounds.last_edges)(low, high, given, common)
    return edges[np.searchsorted(low + 1j * high, occupied["low"] + 1j * occupied["high"])]
