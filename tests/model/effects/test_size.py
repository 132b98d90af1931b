"""Formulas that would fill the memory or never finish are refused, and large ordinary ones are not."""

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.formula import parse

RANDOM = np.random.default_rng(0)
TOWS = pd.DataFrame({name: RANDOM.uniform(20, 90, 600) for name in ("depth", "east", "north")}).assign(
    year=np.arange(600) % 30, station=[f"s{number % 200}" for number in range(600)]
)


def columns(formula, memory=None):
    return FormulaColumns(parse(formula), TOWS, "tows.csv", {} if memory is None else memory)


@pytest.mark.parametrize(
    "formula",
    [
        "I(depth + 9**9**(10 + (2 < 1 < depth)))",
        "I(depth + 9**9**(10 + (depth is depth)))",
        "I(depth + 9**9**(10 + (1 in depth)))",
        "I(depth + 9**9**(10 + ([depth] == 1)))",
        "I(depth + 9**9**(10 + (cr(depth, df=3) == 1)))",
        "I(depth + 9**9**(10 + (Treatment(depth) == 1)))",
        "I(c(99999999999999999999) ** ((depth > 0) * 9999999999))",
        "I((9999999999 * 9999999999) ** ((depth > 0) * 9999999999))",
        "I(C([depth]) * 9999999999)",
        "I(C('abc', levels=depth) * 9999999999)",
        "I(poly(depth, 1) + scale(depth))",
        "bs(depth, knots=depth)",
        f"bs(depth, knots={list(range(200))})",
    ],
)
def test_arithmetic_without_a_bound_is_refused_unevaluated(formula):
    with pytest.raises(gd.InputError, match="Cannot use the formula"):
        parse(formula)


@pytest.mark.parametrize(
    "formula",
    [
        "cr(depth, df=100):cr(east, df=100):cr(north, df=100)",
        "poly(depth, 20):bs(east, df=40)",
        "C(depth):C(east)",
        "C(depth * 2):station",
        "station:C(year)",
        ":".join(f"C(depth > {limit})" for limit in range(30, 40)),
    ],
)
def test_too_many_columns_are_refused_unbuilt(formula):
    with pytest.raises(gd.InputError, match=r"tows\.csv: the formula .* limit"):
        columns(formula)


def test_a_saved_fit_is_held_to_the_same_limits():
    memory = {}
    columns("cr(depth, df=4)", memory)
    (saved,) = memory.values()
    with pytest.raises(gd.InputError, match="limit is 5,000"):
        columns("C(depth):C(east)", {"formula C(depth):C(east)": saved})
    (state,) = saved["transforms"].values()
    state["knots"] = np.linspace(20, 90, 100_000)
    with pytest.raises(gd.InputError, match="limit of 1,000 numbers"):
        columns("cr(depth, df=4)", memory)


@pytest.mark.parametrize(
    ("formula", "count"),
    [
        ("0 + C(year):cr(depth, df=5)", 150),
        ("0 + station:C(depth > 50)", 400),
        ("0 + C(depth // 30):C(east // 30)", 9),
        ("0 + I((20 < depth) & (depth < 50)) + I(2 ** (-depth / 10)) + I(station == 's1')", 3),
        ("0 + bs(log(depth), knots=log(c(40, 60)))", 5),
        ("0 + scale(depth, ddof=0) + I(scale(east) ** 2)", 2),
    ],
)
def test_ordinary_formulas_are_within_the_limits(formula, count):
    assert len(columns(formula).names) == count
