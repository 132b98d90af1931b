"""Refusing a formula with too many columns, from its factors alone. An interaction multiplies their widths."""

import copy
from collections.abc import Mapping
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from geodelta.errors import InputError
from geodelta.model.effects.expressions import unalias
from geodelta.model.effects.formula import Formula

_MOST_COLUMNS = 5000  # their Gram matrix takes 200 MB, and the optimiser's matrices as much
_MOST_VALUES = 100_000_000  # that are not zero
_ALWAYS_BUILT = 500  # columns: so few are quick to build, and a later check names those that the tows cannot tell apart
_MOST_CROSSED = 6  # factors with levels in one term: formulaic's time grows fourfold with each
_LARGEST_STATE = 1000  # numbers that a saved transform holds, such as a spline's knots


class _Width(NamedTuple):
    columns: int
    filled: int  # of those, in any one row
    has_levels: bool = False


def check_size(
    formula: Formula, data: pd.DataFrame, functions: Mapping[str, Any], transforms: dict[str, Any], source: str
) -> None:
    """``data`` has the formula's columns under their aliases, and ``transforms`` is what a saved fit knows of them."""

    def refuse(problem: str) -> InputError:
        return InputError(
            f"{source}: the formula {formula.text[:200]!r} {problem}. Use fewer interactions, smaller splines, or a "
            "random intercept, written (1 | group), for a factor with many levels."
        )

    if any(_count(state) > _LARGEST_STATE for state in transforms.values()):
        raise refuse(f"was saved with a transform that is past the limit of {_LARGEST_STATE:,} numbers")
    names = {**TRANSFORMS, **functions, **dict(data.items())}
    widths: dict[str, _Width] = {}
    columns = filled = 0
    for term in formula.fixed:
        for factor in term.factors:
            if factor.expr not in widths:
                widths[factor.expr] = _width(factor, names, copy.deepcopy(transforms))
        own = [widths[factor.expr] for factor in term.factors]
        columns += prod(each.columns for each in own)
        filled += prod(each.filled for each in own)
        reached = f"by the term {unalias(str(term))[:200]}"
        if columns > _MOST_COLUMNS:
            raise refuse(f"has {columns:,} columns {reached}, and the limit is {_MOST_COLUMNS:,}")
        if filled > max(len(data), _ALWAYS_BUILT):
            raise refuse(f"has {filled:,} columns {reached}, and the limit is one for each of {len(data):,} tows")
        if filled * len(data) > _MOST_VALUES:
            raise refuse(f"has {filled * len(data):,} values {reached}, and the limit is {_MOST_VALUES:,}")
        if sum(each.has_levels for each in own) > _MOST_CROSSED:
            raise refuse(f"crosses more than the limit of {_MOST_CROSSED} factors in one term")


def _width(factor: Factor, names: dict[str, Any], transforms: dict[str, Any]) -> _Width:
    try:
        values = stateful_eval(factor.expr, names, {}, transforms, None)
    except Exception:  # formulaic meets the same error before it builds any column, and explains it
        return _Width(1, 1)
    about = getattr(values, "__formulaic_metadata__", None)
    values = getattr(values, "__wrapped__", values)
    if isinstance(values, dict):
        return _Width(len(values), len(values))
    if np.ndim(values) != 1:
        return _Width(prod(np.shape(values)[1:]), prod(np.shape(values)[1:]))
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = len(values.dtype.categories)
    elif about is not None and about.kind is Factor.Kind.CATEGORICAL:
        levels = len(pd.unique(values))
    else:
        return _Width(1, 1)
    return _Width(max(levels, factor.expr.count(",")), 1, has_levels=True)  # levels=[...] may list more


def _count(state: Any) -> int:
    if isinstance(state, dict | list | tuple):
        return sum(map(_count, state.values() if isinstance(state, dict) else state))
    return prod(getattr(state, "shape", ()))
