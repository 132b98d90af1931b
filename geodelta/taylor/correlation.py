"""How the correlation between two sites' series changes with the distance between them."""

from collections import Counter
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from geodelta._checks import check_whole
from geodelta._text import Readable, p_text
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding, warnings_in
from geodelta.stats.regression import Floats
from geodelta.stats.summary import with_notes
from geodelta.tables.columns import column
from geodelta.tables.rows import exclusion_notes, refuse
from geodelta.tables.values import numbers
from geodelta.taylor.panel import Panel, read_panel
from geodelta.taylor.preparing import read_samples
from geodelta.taylor.simulation import moments

_MOST_SITES = 5_000  # 12 million pairs, and each permutation visits them all
_ROUNDING = 1e-12  # distances or correlations that differ by less are equal


@dataclass(frozen=True, eq=False, repr=False)
class Correlations(Readable):
    """correlation = intercept + slope·log₁₀ distance, over the ``pairs`` of sites.

    Pairs share sites, so ``p_value`` comes from permuting the sites' positions (Mantel's test).
    """

    pairs: pd.DataFrame
    slope: float
    intercept: float
    r_squared: float
    p_value: float
    notes: tuple[Finding, ...]

    def __str__(self) -> str:
        r = self.pairs["correlation"]
        positive = ((r > 0) & (self.pairs["p_value"] < 0.05)).mean()
        lines = [
            f"Correlation over time in {len(r):,} pairs of sites: mean {r.mean():.3f}, SD {r.std():.3f}; "
            f"{positive:.1%} are significantly positive.",
            f"It changes by {self.slope:.3f} for each tenfold distance (R2 {self.r_squared:.3f}; "
            f"Mantel test, {p_text(self.p_value)}).",
        ]
        return with_notes(lines, self.notes)


def correlation_by_distance(
    frame: pd.DataFrame,
    value: str | None = None,
    *,
    x: str,
    y: str,
    crs: Any,
    site: str = "site",
    time: str = "year",
    effort: str | None = None,
    fill_zeros: bool | None = None,
    min_samples: int = 15,
    permutations: int = 999,
    seed: int = 0,
) -> Correlations:
    """Correlate the densities of every two sites with ``min_samples`` times in common, and regress on distance.

    With a ``crs`` (such as ``"EPSG:4326"``, where x is longitude) distances are in km along the ellipsoid. With
    ``crs=None`` they are straight lines in the unit of x and y. Where a site moves, its first position is used.
    """
    check_whole("min_samples", min_samples, 3)
    check_whole("permutations", permutations, 19)
    check_whole("seed", seed, 0)
    samples = read_samples(frame, value, effort=effort, site=[site], time=[time], fill_zeros=fill_zeros)
    panel = read_panel(samples)
    positions = _positions(samples.frame, site, x, y, crs)
    panel = _usable(panel, positions, min_samples)
    table = pd.DataFrame(panel.density).corr(min_periods=min_samples).to_numpy()
    distances = _distances(positions.loc[panel.sites].to_numpy(), crs)
    i, j = np.nonzero(np.triu(np.isfinite(table), 1))
    n = (panel.seen.T.astype(float) @ panel.seen)[i, j].astype(int)
    r = table[i, j].clip(-1, 1)
    pairs = pd.DataFrame({"site": panel.sites[i], "other": panel.sites[j], "n": n, "distance": distances[i, j]})
    pairs = pairs.assign(correlation=r, p_value=special.betainc((n - 2) / 2, 0.5, 1 - r**2))
    trend = _trend(r, distances, (i, j), permutations, seed)
    lost = Counter({f"fewer than {min_samples} common times at which both vary": comb(len(panel.sites), 2) - len(r)})
    lost["at one position, so not in the trend"] = (pairs["distance"] == 0).sum()
    say_doubts(warnings_in(panel.notes))
    return Correlations(pairs, *trend, notes=panel.notes + exclusion_notes(+lost, "pair"))


def _usable(panel: Panel, positions: pd.DataFrame, min_samples: int) -> Panel:
    rules = {
        f"fewer than {min_samples} samples": panel.seen.sum(axis=0) < min_samples,
        "a constant density": ~(moments(panel.density, "temporal", 2)[1] > 0),
        "no position": ~panel.sites.isin(positions.index),
    }
    panel = panel.without(rules, "Add sites, or lower min_samples.", least=3)
    if len(panel.sites) > _MOST_SITES:
        raise InputError(
            f"There are {len(panel.sites):,} sites, and the limit is {_MOST_SITES:,}. Take a sample of them."
        )
    return panel


def _positions(frame: pd.DataFrame, site: str, x: str, y: str, crs: Any) -> pd.DataFrame:
    """Each site's first position: in degrees if there is a CRS."""
    east, north = (numbers(column(frame, name)) for name in (x, y))
    known = (east.notna() & north.notna()).to_numpy()
    points = np.column_stack([east, north])
    if crs is not None:
        points = _degrees(points, crs)
        cure = "Check the CRS, and that x is the longitude or easting."
        refuse(north, known & ~(np.abs(points[:, 1]) <= 90), f"is no position in {crs}", cure)
    positions = pd.DataFrame(points, index=frame[site].to_numpy())[known]
    return positions[~positions.index.duplicated()]


def _degrees(points: Floats, crs: Any) -> Floats:
    import pyproj

    try:
        return np.column_stack(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T))
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"{crs!r} is not a known CRS. Give a code such as 'EPSG:4326', or None for a local grid."
        ) from error


def _distances(points: Floats, crs: Any) -> Floats:
    from scipy.spatial.distance import pdist, squareform

    if crs is None:
        return squareform(pdist(points))
    import pyproj

    i, j = np.triu_indices(len(points), 1)
    return squareform(pyproj.Geod(ellps="WGS84").inv(*points[i].T, *points[j].T)[2] / 1000)


def _trend(
    r: Floats, distances: Floats, pairs: tuple[np.ndarray, np.ndarray], permutations: int, seed: int
) -> tuple[float, float, float, float]:
    """Slope, intercept, R² and the two-sided permutation p-value."""
    log_distances = np.log10(np.where(distances > 0, distances, np.nan))

    def placed(order: np.ndarray) -> tuple[Floats, Floats]:
        x = log_distances[order[pairs[0]], order[pairs[1]]]
        return x[np.isfinite(x)], r[np.isfinite(x)]

    x, y = placed(np.arange(len(distances)))
    if len(x) < 3 or np.ptp(x) < _ROUNDING:
        raise InputError(
            "A trend needs 3 pairs of sites, at 2 or more distances. Check the positions, or lower min_samples."
        )
    random = np.random.default_rng(seed)
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = np.corrcoef(x, y)[0, 1]
        shuffled = [np.corrcoef(*placed(random.permutation(len(distances))))[0, 1] for _ in range(permutations)]
    extreme = np.sum(~(np.abs(shuffled) < abs(observed) - _ROUNDING))
    slope, intercept = np.polyfit(x, y, 1).tolist()
    return slope, intercept, float(observed**2), float((extreme + 1) / (permutations + 1))
