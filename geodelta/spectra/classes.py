"""Sharing out a sample among size classes, for plots and for the test of fit."""

import numpy as np
import pandas as pd

from geodelta.spectra.power_law import ROUNDING, PowerLaw
from geodelta.spectra.regression import totals
from geodelta.stats.regression import Floats


def columns_of(data: pd.DataFrame) -> list[Floats]:
    return [data[name].to_numpy() for name in ("low", "high", "count")]


def pooled(rows: pd.DataFrame) -> pd.DataFrame:
    """The distinct occupied bins, in order of size."""
    occupied = rows["count"].to_numpy() > 0
    low, high, count = (column[occupied] for column in columns_of(rows))
    pairs, codes = np.unique(low + 1j * high, return_inverse=True)
    return pd.DataFrame({"low": pairs.real, "high": pairs.imag, "count": np.bincount(codes, count)})


def class_totals(data: pd.DataFrame, law: PowerLaw, edges: Floats, *, biomass: bool = False) -> Floats:
    """Numbers or biomass in each class. A bin that crosses an edge is split as the law would split it."""
    low, high, count = columns_of(data)
    if np.array_equal(low, high):
        return totals(low, count * low if biomass else count, edges, closed="left")
    first = np.clip(np.searchsorted(edges, low, side="right") - 1, 0, len(edges) - 2)
    crossed = np.clip(np.searchsorted(edges, high) - first, 1, len(edges) - 1 - first)
    row = np.repeat(np.arange(len(low)), crossed)
    cell = first[row] + np.arange(len(row)) - np.repeat(np.cumsum(crossed) - crossed, crossed)
    start = np.maximum(low[row], edges[cell])
    end = np.minimum(high[row], edges[cell + 1])
    share = law._moment(int(biomass), start, end) / np.maximum(law._moment(0, low, high), np.finfo(float).tiny)[row]
    return np.bincount(cell, count[row] * share, len(edges) - 1).astype(float)


def overlap(data: pd.DataFrame) -> bool:
    """Whether any of these bins, which are in order of size, overlap."""
    low, high, _ = columns_of(data)
    return bool(np.any(low[1:] < high[:-1] * (1 - ROUNDING)))


def own_edges(data: pd.DataFrame) -> Floats | None:
    """The edges of binned data, unless the sizes are exact or the bins overlap."""
    low, high, _ = columns_of(data)
    if np.array_equal(low, high) or overlap(data):
        return None
    return distinct(np.concatenate([low, high]))


def distinct(edges: Floats) -> Floats:
    """Sorted edges, without those that differ from the last by mere rounding."""
    edges = np.sort(edges)
    return edges[np.append(True, np.diff(edges) > ROUNDING * edges[1:])]
