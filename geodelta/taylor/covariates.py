"""Does the law survive other explanations? Regressions with covariates and their interactions, ranked by AIC."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import khatri_rao
from scipy.special import stdtrit

from geodelta.errors import InputError
from geodelta.stats.ranking import ranked_by_aic
from geodelta.stats.regression import Floats
from geodelta.stats.summary import with_limits
from geodelta.tables.names import OneOrSeveral, as_list
from geodelta.tables.rows import refuse
from geodelta.tables.values import numbers
from geodelta.taylor.law import Law, aic, logs
from geodelta.taylor.levels import describing

_MOST_COVARIATES = 5  # these give 674 models, and each one more gives five times as many
_RANK_TOLERANCE = 1e-10  # a smaller share of the largest singular value means that columns repeat each other
_IDENTIFIED = 1 - 1e-8  # 1, but for rounding

Blocks = list[tuple[int, ...]]  # Variables by position, 0 being log mean. Those in one block interact fully.


def covariate_models(law: Law, covariates: OneOrSeveral, *, categorical: OneOrSeveral = ()) -> pd.DataFrame:
    """Fit the law alone, and with every subset and pattern of interaction of the covariates. The best AIC is first.

    Three covariates give the 36 models of Xu et al. (2017), and the law itself. A column of text is a factor, as is any
    named in ``categorical``. Numbers are centred and factors sum to zero, so ``slope`` is that at average covariates.
    It is NaN where the data cannot identify it, and a model with as many coefficients as groups has no results at all.
    """
    factors = as_list(categorical)
    names = as_list([*as_list(covariates), *factors])
    if not 1 <= len(names) <= _MOST_COVARIATES:
        raise InputError(f"There are {len(names)} covariates. Name between 1 and {_MOST_COVARIATES}.")
    x, y = logs(law.points)
    columns = [x[:, None], *(_coded(describing(law, name), name in factors) for name in names)]
    labels = ["log_mean", *map(str, names)]
    rows = []
    for blocks in _models(len(names)):
        model = " + ".join(" * ".join(labels[i] for i in block) for block in blocks)
        rows.append({"model": model} | _regress(columns, blocks, y, law.level))
    return ranked_by_aic(pd.DataFrame(rows)).drop(columns="weight")


def _coded(values: pd.Series, categorical: bool) -> Floats:
    refuse(values, values.isna(), "is missing", "AIC needs the same groups in each model: fill it in, or drop them.")
    if values.nunique() < 2:
        raise InputError(f"{values.name!r} is {values.iloc[0]} in every group, so it explains nothing. Leave it out.")
    if categorical or not pd.api.types.is_numeric_dtype(values):
        codes, levels = pd.factorize(values)
        return (codes[:, None] == np.arange(1, len(levels))) - 1.0 * (codes[:, None] == 0)
    x = numbers(values).to_numpy()
    return ((x - x.mean()) / x.std())[:, None]


def _models(covariates: int) -> Iterator[Blocks]:
    for size in range(covariates + 1):
        for chosen in combinations(range(1, covariates + 1), size):
            yield from _partitions((0, *chosen))


def _partitions(items: tuple[int, ...]) -> Iterator[Blocks]:
    """Every way to split items into blocks.

    >>> list(_partitions((0, 1)))
    [[(0,), (1,)], [(0, 1)]]
    """
    if not items:
        yield []
        return
    for blocks in _partitions(items[:-1]):
        yield [*blocks, items[-1:]]
        for i, block in enumerate(blocks):
            yield [*blocks[:i], block + items[-1:], *blocks[i + 1 :]]


def _regress(columns: list[Floats], blocks: Blocks, y: Floats, level: float) -> dict[str, float]:
    terms = [term for block in blocks for size in range(len(block)) for term in combinations(block, size + 1)]
    width = 1 + sum(int(np.prod([columns[i].shape[1] for i in term])) for term in terms)
    if width >= len(y):
        return {"coefficients": width}
    products = [reduce(khatri_rao, (columns[i].T for i in term)).T for term in terms]
    design = np.column_stack([np.ones_like(y), *products])  # Log mean is the first term, so its coefficient is second.
    inverse = np.linalg.pinv(design, rtol=_RANK_TOLERANCE)
    identified = np.einsum("ij,ji->i", inverse, design)  # 1 for a coefficient that no other can stand in for.
    rank = round(identified.sum())
    df = len(y) - rank
    estimates = inverse @ y
    squares = float(np.sum((y - design @ estimates) ** 2))
    slope = estimates[1] if identified[1] > _IDENTIFIED else np.nan
    half = stdtrit(df, (1 + level) / 2) * np.sqrt(squares / df) * np.linalg.norm(inverse[1])
    return {
        "coefficients": rank,
        **with_limits("slope", slope, (slope - half, slope + half)),
        "adjusted_r_squared": 1 - squares / df / y.var(ddof=1) if np.ptp(y) else np.nan,
        "aic": aic(squares / len(y), len(y), rank),
    }
