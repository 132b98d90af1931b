"""The text of --prior and --fix."""

import pytest

import geodelta as gd
from geodelta.cli import _rules


def test_priors_have_a_side_a_limit_and_perhaps_a_chance():
    model = gd.Model(priors=_rules.priors(["range > 30", "group_sd[vessel:year]<=1.5e0 @ .9"]))
    assert model.priors == {
        "range": {"above": 30, "chance": 0.95},
        "group_sd[vessel:year]": {"below": 1.5, "chance": 0.9},
    }


@pytest.mark.parametrize(
    "name", ["C(year)[2003]", "I(depth > 100)", "cr(depth, df=4)[1]", "depth:warmth", "C(gear)[T.a:1]", "I(x**2)"]
)
def test_any_coefficient_can_be_named(name):
    assert _rules.fixed([f"{name}=-0.5"]) == {name: -0.5}
    assert _rules.fixed([f"{name}:2=1"]) == [{}, {name: 1}]


def test_a_parts_own_rule_replaces_that_for_every_part():
    assert _rules.fixed(["range:2=60", "range=40", "rho=0.5"]) == [{"range": 40, "rho": 0.5}, {"range": 60, "rho": 0.5}]


def test_no_flag_changes_nothing():
    assert gd.Model(priors=_rules.priors(None), fixed=_rules.fixed([])) == gd.Model()


@pytest.mark.parametrize(
    ("read", "texts", "said"),
    [
        (_rules.priors, ["range"], "in quotes so that the shell"),
        (_rules.priors, ["range=30"], "must be written like"),
        (_rules.priors, ["range>30km"], "must be written like"),
        (_rules.priors, ["range>30,spatial_sd<1"], "Repeat the flag"),
        (_rules.fixed, ["range=40,rho=0.5"], "Repeat the flag"),
        (_rules.fixed, ["range=1,5"], "must be written like"),
        (_rules.fixed, ["range=nan"], "must be written like"),
        (_rules.fixed, ["=40"], "must be written like"),
        (_rules.fixed, ["range:3=40"], "parts 1 and 2"),
        (_rules.fixed, ["range=40", "range=50"], "twice for 'range'"),
    ],
)
def test_bad_text_is_refused(read, texts, said):
    with pytest.raises(gd.InputError, match=said):
        read(texts)
