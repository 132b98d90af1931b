"""Worked examples are those of Froese (2006)."""

import numpy as np
import pytest

from geodelta import InputError
from geodelta import weight_length as wl

COD = wl.Relationship(0.00728, 3.07)
COMBER = [wl.Relationship(*ab) for ab in [(0.0326, 2.601), (0.0207, 2.767), (0.0126, 2.955), (0.0135, 2.914)]]


def test_a_cod_of_60_cm():
    assert np.round([COD.weight(60), *COD.weight_limits(60, cv=0.0068)]).tolist() == [2094, 1891, 2319]
    assert COD.length(COD.weight(60)) == pytest.approx(60)


def test_limits_stay_in_order_below_one_gram():
    low, high = COD.weight_limits(2, cv=0.02)
    assert low < COD.weight(2) < high


def test_condition_of_a_small_and_a_large_fish():
    fish, length, weight = wl.Relationship(0.01, 3.2), [10, 50], [17, 2500]
    assert wl.fulton_condition(length, weight) == pytest.approx([1.7, 2.0])
    assert fish.mean_condition(length).round(1).tolist() == [1.6, 2.2]
    assert fish.relative_condition(length, weight).round(3).tolist() == [1.073, 0.915]
    assert fish.relative_weight(length, weight).round(1).tolist() == [107.3, 91.5]


def test_the_comber():
    asymptotic = wl.asymptotic_length(28)
    assert np.round([asymptotic, wl.optimum_length(asymptotic)], 1).tolist() == [29.4, 18.0]
    assert [season.mean_condition(18).round(2) for season in COMBER] == [1.03, 1.06, 1.11, 1.05]


def test_optimum_length_is_where_a_cohorts_biomass_peaks():
    age = np.linspace(0, 30, 30_001)
    fish = wl.Relationship(0.01, 3)
    weight = fish.weight_at_age(age, asymptotic_length_cm=120, k=0.2, t0=-0.5)
    peak = fish.length(weight[np.argmax(weight * np.exp(-0.35 * age))])
    assert wl.optimum_length(120, mortality=0.35, k=0.2) == pytest.approx(peak, abs=0.01)


def test_growth_in_weight_follows_growth_in_length():
    weights = COD.weight_at_age([-1, 3], asymptotic_length_cm=120, k=0.2)
    assert weights == pytest.approx([0, COD.weight(120 * (1 - np.exp(-0.6)))])
    assert COD.weight(40) * np.exp(COD.growth_rate(40, 52)) == pytest.approx(COD.weight(52))


@pytest.mark.parametrize(
    ("length_unit", "weight_unit", "factor"),
    [("mm", "g", 10**3.1), ("cm", "kg", 1000), ("mm", "mg", 10**3.1 / 1000), ("mm", "kg", 10**3.1 * 1000)],
)
def test_unit_conversions(length_unit, weight_unit, factor):
    converted = wl.Relationship.from_units(1e-5, 3.1, length_unit=length_unit, weight_unit=weight_unit)
    assert (converted.a, converted.b) == pytest.approx((1e-5 * factor, 3.1))


def test_a_fish_weighs_the_same_whichever_length_is_measured():
    assert COD.to_total_length(ratio=1.2).weight(48) == pytest.approx(COD.weight(40))
    assert COD.to_total_length(ratio=1.1, intercept=2, max_length_cm=80).weight(46) == pytest.approx(COD.weight(40))
    converted = wl.total_length_condition(wl.fulton_condition(40, 600), ratio=1.2)
    assert converted == pytest.approx(wl.fulton_condition(48, 600))


def test_form_factor_and_body_shapes():
    assert wl.Relationship(10 ** (4.544 - 2.174 * 3.2), 3.2).form_factor(slope=-2.174) == pytest.approx(10**-1.978)
    shapes = ["Eel-like", "elongate", "fusiform / normal", "short and deep"]
    assert [wl.Relationship.from_shape(shape).a for shape in shapes] == [0.00131, 0.00838, 0.0137, 0.0187]
    fusiform = wl.Relationship.from_shape("fusiform", b=3.2)
    assert np.log10(fusiform.form_factor()) == pytest.approx(2.189 - 1.358 * 3, abs=5e-4)  # Figure 9


def test_a_few_specimens_set_b_to_three():
    guess = wl.Relationship.from_specimens([10, 10], [5, 20])
    assert (guess.a, guess.b) == pytest.approx((0.01, 3))


def test_missing_values_stay_missing():
    assert np.isnan(COD.weight([np.nan, 10])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: COD.weight([10, -9]), r"'length_cm' is not .* above zero in row 1 \(-9\)"),
        (lambda: wl.fulton_condition(0, 5), "length_cm is 0"),
        (lambda: wl.Relationship(-2.1, 3), "a is -2.1"),
        (lambda: wl.Relationship.from_shape("flat"), "Choose from eel_like"),
        (lambda: wl.Relationship.from_units(1, 3, length_unit="ft"), "Choose from mm"),
        (lambda: COD.to_total_length(ratio=1.1, intercept=2), "max_length_cm"),
        (lambda: wl.optimum_length(100, k=0.2), "both mortality and k"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
