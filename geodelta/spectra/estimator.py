"""From rows of sizes or of bins to a spectrum, allowing for how they were recorded, and with its doubts."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from geodelta._checks import check_level, check_positive_if_given
from geodelta._text import number, spelled
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.spectra.classes import columns_of, pooled
from geodelta.spectra.counts import Counted, row_total_doubts
from geodelta.spectra.ends import MATERIAL, MODE, end_doubts, modal_edge
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.rounded import Reading, best_reading
from geodelta.spectra.rounding import Grid, closed_gaps, common_step, find_grid, starts_with_heap
from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.within import SIZE_SPECTRA, UNBIASED, Reasons, Within, open_ended
from geodelta.stats.regression import Floats
from geodelta.tables.rows import TooFewError, unusable

LowerBound = float | Literal["mode"] | None

_RULES = {name.lower(): name for name in (UNBIASED, SIZE_SPECTRA)}
_NAMES = {name.lower(): name for name in (*METHODS, "MLE")}
_LEAST_ROUNDED = 20  # single individuals; fewer show no rounding


@dataclass
class SpectrumEstimator:
    """The options of `fit`, checked once, and applied to the rows of one sample or of each group.

    ``counted`` and ``lengths`` are what the headings say of the counts and of the sizes.
    ``doubts`` are those about the whole table, which every spectrum then carries.
    """

    xmin: LowerBound
    xmax: float | None
    level: float
    method: str = "MLE"
    bins: Bins = None
    resolution: float | None = None
    bound_rule: str = UNBIASED
    counted: Counted = field(default_factory=Counted)
    lengths: bool = False
    doubts: tuple[Finding, ...] = ()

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
        if self.resolution and name != "MLE":
            raise InputError(f"Only MLE can allow for rounding, not {name}. Leave resolution out, or use MLE.")
        check_level(self.level)
        if isinstance(self.xmin, str) and self.xmin != MODE:
            raise InputError(f"xmin is {self.xmin!r}. Give a size, or {MODE!r} to start at the commonest size.")
        xmin = None if isinstance(self.xmin, str) else self.xmin
        check_positive_if_given(resolution=self.resolution or None, xmin=xmin, xmax=self.xmax)
        if xmin and self.xmax and xmin >= self.xmax:
            raise InputError(f"xmin is {xmin:g} and xmax is {self.xmax:g}, but xmin must be the smaller.")

    def fit_sizes(self, rows: pd.DataFrame) -> Spectrum:
        """From rows with a ``size`` and a ``count``."""
        size = rows["size"].to_numpy()
        rows = rows.assign(low=size, high=size)
        reasons = unusable(rows["size"], "size")
        if self.resolution:
            half = self.resolution / 2
            return self._rounded(rows.assign(low=np.maximum(size - half, 0), high=size + half), reasons)
        within = self._within(rows)
        used = _occupied(within, rows, reasons)
        sizes, _, counts = columns_of(pooled(used))
        telling = len(used) >= _LEAST_ROUNDED or (used["count"] != 1).any()
        grid = (find_grid(sizes, counts) if telling else None) or common_step(sizes, counts)
        coarse = grid if grid and self.resolution is None and grid.matters(sizes[0]) else None
        if coarse and self.method == "MLE":
            low, high = coarse.edges(size)
            with suppress(TooFewError):
                return self._rounded(rows.assign(low=low, high=high), reasons, coarse)
        notes = self.counted.heading_doubts(binned=False)
        if coarse:
            notes.warn(f"The sizes are {coarse}, which biases b.", "Use MLE, which allows for their resolution.")
        weighted = self.method == "MLE" and grid is None and self.counted.weighs(used)
        if self.method == "MLE" and self.resolution is None:
            animals = np.unique(used["low"], return_counts=True)[1].astype(float) if weighted else counts
            within, heaps = _without_heaps(within, rows, sizes, animals)
            reasons |= heaps
        spectrum = within.exact(rows, reasons, self.method, self.bins, weighted=weighted)
        if weighted:
            notes.add("The counts are densities or weights, so the limits and tests take each row as one animal.")
        else:
            notes += self.counted.cautions(used, tally=grid is not None)
        if grid is None or used["low"].duplicated().any():
            notes += row_total_doubts(used)
        if self.method == "MLE":
            notes += end_doubts(
                spectrum, lambda **bound: replace(within, **bound).exact(rows, reasons, weighted=weighted)
            )
        return self._with_notes(spectrum, notes)

    def fit_bins(self, rows: pd.DataFrame) -> Spectrum:
        """From rows with a ``low``, a ``high`` and a ``count``."""
        low, high, _ = columns_of(rows)
        closed = closed_gaps(low, high)
        notes = Notes()
        if closed is not high:
            notes.add("The classes are written with a gap after each, so each was taken to reach the next.")
        rows = self._as_numbers(rows.assign(high=closed))
        within = self._within(rows)
        return self._checked_bins(within.binned(rows, {}), within, rows, {}, notes)

    def lower_bound(self, rows: pd.DataFrame) -> float | None:
        """``xmin`` as a size, for these rows."""
        if isinstance(self.xmin, str):
            return modal_edge(rows if self.xmax is None else rows[rows["high"] <= self.xmax])
        return self.xmin

    def _within(self, rows: pd.DataFrame) -> Within:
        return Within(self.lower_bound(rows), self.xmax, self.level, self.bound_rule, modal=self.xmin == MODE)

    def _as_numbers(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(count=rows["count"] * (rows["high"] - rows["low"])) if self.counted.per_size else rows

    def _rounded(self, rows: pd.DataFrame, reasons: Reasons, found: Grid | None = None) -> Spectrum:
        """From the bins around sizes that were rounded: as the user says, or to a grid that was ``found``."""
        rows = self._as_numbers(rows)
        nearest = Reading.of(self._within(rows), rows, reasons, "the middle")
        down = None
        if found and not found.logarithmic and not found.origin:
            low, high = found.edges(rows["size"].to_numpy(), below=0)
            lower = rows.assign(low=low, high=high)
            with suppress(TooFewError):
                down = Reading.of(self._within(lower), lower, reasons, "the lower edge")
        best = best_reading(nearest, down)
        notes = Notes()
        if found:
            cause = f"The sizes are {found}, so each was fitted as {best.position} of its class."
            cure = f"give the edges of the classes, or set {spelled('resolution')}: 0 for exact sizes."
            apart = max(MATERIAL, nearest.spectrum.se)
            if self.lengths and down and best is nearest and abs(down.spectrum.b - nearest.spectrum.b) > apart:
                other = f"Lengths are often rounded down, and then b is {down.spectrum.b:.2f}."
                notes.warn(f"{cause} {other}", f"To say which, {cure}")
            else:
                notes.add(cause, f"If that is wrong, {cure}")
        used = _occupied(best.within, best.rows, best.reasons)
        if used["low"].duplicated().any():
            notes += row_total_doubts(used)
        return self._checked_bins(best.spectrum, best.within, best.rows, best.reasons, notes)

    def _checked_bins(
        self, spectrum: Spectrum, within: Within, rows: pd.DataFrame, reasons: Reasons, notes: Notes
    ) -> Spectrum:
        def refit(**bound: float) -> Spectrum:
            edges = {"first" if name == "xmin" else "last" for name in bound}
            moved = replace(within, **bound)  # type: ignore[arg-type]
            return moved.binned(rows.drop(columns=list(edges), errors="ignore"), reasons)

        used = _occupied(within, rows, dict(reasons) | open_ended(rows))
        notes += self.counted.heading_doubts(binned=True)
        notes += self.counted.cautions(used, tally=True)
        notes += end_doubts(spectrum, refit)
        return self._with_notes(spectrum, notes)

    def _with_notes(self, spectrum: Spectrum, notes: Notes) -> Spectrum:
        return replace(spectrum, _remarks=(*spectrum._remarks, *notes, *self.doubts))


def _occupied(within: Within, rows: pd.DataFrame, reasons: Reasons) -> pd.DataFrame:
    kept = within.sift(rows, reasons)[0]
    return kept[kept["count"] > 0]


def _without_heaps(
    within: Within, rows: pd.DataFrame, sizes: Floats, counts: Floats
) -> tuple[Within, dict[str, pd.Series]]:
    """A scale shows its limit for all that lies beyond it, so the law starts or ends there, without those rows."""
    reasons = {}
    if starts_with_heap(counts):
        within = replace(within, xmin=sizes[1])
        reasons[f"heaped at {number(sizes[0], 4)}, as at the floor of a scale"] = rows["low"] == sizes[0]
    if starts_with_heap(counts[::-1]):
        within = replace(within, xmax=sizes[-2])
        reasons[f"heaped at {number(sizes[-1], 4)}, as at the top of a scale"] = rows["low"] == sizes[-1]
    return within, reasons
