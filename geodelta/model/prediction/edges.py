"""Range edges: where, along some axis, given shares of the biomass have been passed.

The interval is Woodruff's (1952): the delta method gives the standard error of the share of biomass below the edge,
and the same cumulative curve turns its limits, taken on the logit scale, back into positions.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from geodelta.data import Domain
from geodelta.data.geometry.projection import describe, is_torn, to_lonlat, unbroken_longitudes
from geodelta.data.located import labelled
from geodelta.data.positions import is_longitude
from geodelta.data.stored import crs_as_written
from geodelta.errors import InputError
from geodelta.model.effects.covariates import numbers
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.surface import Prediction
from geodelta.model.prediction.totals import Totals, stacked, summarise, within_steps
from geodelta.stats import Z95
from geodelta.tables.time import TIME

_CURVE = np.linspace(-14, 14, 1401)  # logits of the shares at which each year's curve is kept
_SAME_COLUMN = 1e-3  # of its span: a column that is so near the eastings holds them, rounded


def range_edges(
    solution: Solution, domain: Domain, axes: str | Sequence[str], quantiles: Sequence[float], strata: Any
) -> pd.DataFrame:
    names = [axes] if isinstance(axes, str) else list(axes)
    shares = np.asarray(pd.to_numeric(np.ravel(quantiles), errors="coerce"), float)
    if not (len(shares) and names and ((shares > 0) & (shares < 1)).all()):
        raise InputError(
            f"Range edges need an axis, and quantiles between 0 and 1 such as (0.05, 0.95), not {quantiles!r}."
        )
    scales = [np.unique(_axis(solution, domain, name), return_inverse=True) for name in names]

    def summary(prediction: Prediction, area: np.ndarray) -> tuple[Any, np.ndarray]:
        density = prediction.expected.density
        weights = area / (area @ density)
        rows = prediction.places.points.rows
        found = [_along(levels, ranks[rows], weights * density, shares) for levels, ranks in scales]
        edges, curves, gradients = zip(*found, strict=True)
        return (edges, curves), weights[:, None] * np.hstack(gradients)

    def table(totals: Totals) -> pd.DataFrame:
        errors = np.sqrt(np.einsum("taa->ta", within_steps(totals.covariance))).reshape(-1, len(names), len(shares))
        rows = []
        for label, result, by_axis in zip(totals.labels, totals.results, errors, strict=True):
            for name, edges, curve, error in zip(names, *result, by_axis, strict=True):
                reach = Z95 * error / (shares * (1 - shares))
                low = np.minimum(np.interp(logit(shares) - reach, _CURVE, curve), edges)
                high = np.maximum(np.interp(logit(shares) + reach, _CURVE, curve), edges)
                rows += [(label, name, *each) for each in zip(shares, edges, low, high, strict=True)]
        return pd.DataFrame(rows, columns=[TIME, "axis", "quantile", "edge", "low", "high"])

    return stacked(summarise(solution, domain, strata, summary), table)


def _along(
    levels: np.ndarray, ranks: np.ndarray, share: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges, the whole curve, and the gradient of the share below each edge in each cell's own share."""
    mass = np.bincount(ranks, share, len(levels))
    present = mass > 0
    if not present.any():
        return np.full(len(wanted), np.nan), np.full(len(_CURVE), np.nan), np.zeros((len(share), len(wanted)))
    before = mass.cumsum() - mass
    curve = (before + mass / 2)[present], levels[present]
    below = ((wanted - before[:, None]) / mass.clip(1e-300)[:, None]).clip(0, 1)[ranks]
    return np.interp(wanted, *curve), np.interp(expit(_CURVE), *curve), below - wanted


def _axis(solution: Solution, domain: Domain, name: str) -> np.ndarray:
    if name in ("x", "y"):
        return domain.coordinates(solution.layout.mesh.crs)[:, "xy".index(name)]
    lon, lat = to_lonlat(domain.coordinates(), domain.crs).T
    if name in ("lon", "lat"):
        return lat if name == "lat" else unbroken_longitudes(lon)
    values = numbers(labelled(domain), name, domain.source)
    if is_longitude(values, lon):
        return unbroken_longitudes(values)
    _refuse_torn_easting(domain, name, values)
    return values


def _refuse_torn_easting(domain: Domain, name: str, values: np.ndarray) -> None:
    written = crs_as_written(domain)
    if written.is_projected:
        points = domain.coordinates(written)
        if np.abs(values - points[:, 0]).max() < _SAME_COLUMN * np.ptp(values) and is_torn(points, written):
            raise InputError(
                f"{domain.source}: {name!r} jumps at the seam of {describe(written)}, which runs through the domain. "
                "Take the edges along 'lon' or 'x'."
            )
