"""Fitting one spectrum, to individual sizes or to counts in bins."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from geodelta._checks import check_level, check_positive_if_given
from geodelta.errors import InputError
from geodelta.spectra import likelihood
from geodelta.spectra.regression import METHODS, Bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.stats.regression import fit_line
from geodelta.tables.rows import sift, too_few, unusable
from geodelta.tables.values import measurements

_NAMES = (*METHODS, "MLE")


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
    rows = measurements(counts, size=sizes)
    return fit_size_rows(rows, method=method, xmin=xmin, xmax=xmax, bins=bins, resolution=resolution, level=level)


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
    return fit_bin_rows(bin_rows(low, high, counts), xmin=xmin, xmax=xmax, level=level)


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
    best, rows = fit(sizes, counts=counts, xmin=xmin, xmax=xmax, level=level), []
    for method in METHODS:
        try:
            rows.append(fit(sizes, method, counts=counts, xmin=xmin, xmax=xmax, level=level).row() | {"problem": ""})
        except InputError as error:
            rows.append({"method": method, "problem": str(error)})
    table = pd.DataFrame([*rows, best.row() | {"problem": ""}], columns=[*best.row(), "problem"])
    table.attrs["notes"] = best.notes
    return table


def bin_rows(low: ArrayLike, high: ArrayLike, counts: ArrayLike) -> pd.DataFrame:
    rows = measurements(counts, low=low, high=high)
    check_order(rows)
    return rows


def check_order(rows: pd.DataFrame) -> None:
    for position in np.flatnonzero((rows["high"] <= rows["low"]) & (rows["high"] > 0))[:1]:
        raise InputError(
            f"The bin in row {rows.index[position]} runs from {rows['low'].iloc[position]:g} to "
            f"{rows['high'].iloc[position]:g}, but its upper edge must be above its lower edge. "
            "Check the order of the columns; fit exact sizes as sizes, not as bins."
        )


def fit_size_rows(
    rows: pd.DataFrame,
    *,
    method: str,
    xmin: float | None,
    xmax: float | None,
    bins: Bins,
    resolution: float | None,
    level: float,
) -> Spectrum:
    method = _method_name(method, bins, resolution)
    _check_options(xmin, xmax, level)
    size = rows["size"]
    if resolution is not None:
        binned = rows.assign(low=np.maximum(size - resolution / 2, 0), high=size + resolution / 2)
        return fit_bin_rows(binned, xmin=xmin, xmax=xmax, level=level, reasons=unusable(size, "size"))
    reasons = unusable(size, "size") | unusable(rows["count"], "count", zero_allowed=True)
    rows, excluded = sift(rows, reasons | _beyond(size, size, xmin, xmax))
    data = _pooled(rows["size"], rows["size"], rows["count"])
    if len(data) < 2 or data["low"].iloc[-1] < data["low"].iloc[0] * (1 + 1e-9):
        found = f"every size is {data['low'].iloc[0]:g}" if len(data) else "there are none"
        raise too_few(
            f"A spectrum needs at least 2 distinct sizes, but {found}. Add data or widen the bounds.", excluded
        )
    xmin, xmax = float(xmin or data["low"].min()), float(xmax or data["high"].max())
    if method == "MLE":
        return _by_likelihood(method, data, xmin, xmax, level, excluded)
    x, y = METHODS[method].points(data["low"].to_numpy(), data["count"].to_numpy(), bins)
    if len(x) < 3:
        raise too_few(f"{method} needs 3 points for its line, but has {len(x)}. Use more bins, or MLE.", excluded)
    line = fit_line(x, y, level=level)
    return Spectrum(method, line.slope, line.slope_ci, line.slope_se, level, xmin, xmax, data, dict(excluded))


def fit_bin_rows(
    rows: pd.DataFrame,
    *,
    xmin: float | None,
    xmax: float | None,
    level: float,
    reasons: Mapping[str, pd.Series] | None = None,
) -> Spectrum:
    _check_options(xmin, xmax, level)
    low, high = rows["low"], rows["high"]
    reasons = {**(reasons or {}), **unusable(low, "the lower edge"), **unusable(high, "the upper edge")}
    reasons |= unusable(rows["count"], "count", zero_allowed=True) | _beyond(low, high, xmin, xmax)
    kept, excluded = sift(rows, reasons)
    data = _pooled(kept["low"], kept["high"], kept["count"])
    lower = _bound(xmin, rows, kept["low"].min(), data["low"].min())
    upper = _bound(xmax, rows, kept["high"].max(), data["high"].max())
    if len(data) < 2 or data["low"].max() <= lower * (1 + 1e-9) or data["high"].min() >= upper * (1 - 1e-9):
        problem = f"A spectrum needs counts in at least 2 separate bins, but has them in {min(len(data), 1)}."
        raise too_few(f"{problem} Add data, use finer bins or widen the bounds.", excluded)
    remarks = tuple(
        f"{name} = {given:g} cuts a bin, so the bound moved in to the next edge."
        for name, given, used in (("xmin", xmin, lower), ("xmax", xmax, upper))
        if given is not None and not np.isclose(used, given, rtol=1e-9, atol=0)
    )
    return _by_likelihood("MLEbin", data, lower, upper, level, excluded, remarks)


def _by_likelihood(
    method: str,
    data: pd.DataFrame,
    xmin: float,
    xmax: float,
    level: float,
    excluded: Mapping[str, int],
    remarks: tuple[str, ...] = (),
) -> Spectrum:
    low, high, count = (data[name].to_numpy() for name in ("low", "high", "count"))
    b, ci = likelihood.maximise(low, high, count, xmin, xmax, level)
    se = float((ci[1] - ci[0]) / (2 * special.ndtri((1 + level) / 2)))
    return Spectrum(method, b, ci, se, level, xmin, xmax, data, dict(excluded), remarks)


def _bound(given: float | None, rows: pd.DataFrame, next_edge: float, occupied_edge: float) -> float:
    """A bound left inside a dropped bin would make the rest of that bin look empty, and bias b."""
    if given is None:
        return float(occupied_edge)
    cut = (rows["low"].fillna(0) < given) & (given < rows["high"].fillna(np.inf))
    return float(next_edge if (cut & (rows["low"].notna() | rows["high"].notna())).any() else given)


def _beyond(low: pd.Series, high: pd.Series, xmin: float | None, xmax: float | None) -> dict[str, pd.Series]:
    reasons = {}
    if xmin is not None:
        reasons[f"below xmin = {xmin:g}"] = low < xmin * (1 - 1e-12)
    if xmax is not None:
        reasons[f"above xmax = {xmax:g}"] = high > xmax * (1 + 1e-12)
    return reasons


def _pooled(low: pd.Series, high: pd.Series, count: pd.Series) -> pd.DataFrame:
    """The distinct occupied bins, in order of size."""
    occupied = count.to_numpy() > 0
    pairs, codes = np.unique((low.to_numpy() + 1j * high.to_numpy())[occupied], return_inverse=True)
    return pd.DataFrame({"low": pairs.real, "high": pairs.imag, "count": np.bincount(codes, count[occupied])})


def _method_name(method: str, bins: Bins, resolution: float | None) -> str:
    name = {name.lower(): name for name in _NAMES}.get(str(method).lower())
    if name is None:
        raise InputError(
            f"There is no method {method!r}. Choose from {', '.join(_NAMES)}; binned counts need fit_bins."
        )
    if bins is not None and name in ("MLE", "LCD"):
        raise InputError(f"{name} uses no bins. Leave bins out, or fit counts that are already binned with fit_bins.")
    if resolution is not None and name != "MLE":
        raise InputError(f"Only MLE can allow for rounding, not {name}. Leave resolution out, or use MLE.")
    check_positive_if_given(resolution=resolution)
    return name


def _check_options(xmin: float | None, xmax: float | None, level: float) -> None:
    check_level(level)
    check_positive_if_given(xmin=xmin, xmax=xmax)
    if xmin is not None and xmax is not None and xmin >= xmax:
        raise InputError(f"xmin is {xmin:g} and xmax is {xmax:g}, but xmin must be the smaller.")
