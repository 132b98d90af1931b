"""Priors and held values that are offered can be pasted, in each spelling, and cure the fit."""

import ast
import re
import shlex
import tomllib
from dataclasses import replace
from functools import partial

import numpy as np
from cases import empty_tows, square_mesh

import geodelta as gd
from geodelta._text import options_spelled
from geodelta.cli import _rules
from geodelta.model.diagnostics.checks import check
from geodelta.model.diagnostics.offers import offered_priors
from geodelta.model.fitting.layout import Layout
from geodelta.study.settings import as_key

TOWS = empty_tows()
MESH = square_mesh()
SIZES = np.random.default_rng(0).gamma(2, 3, len(TOWS))


def followed(model, advice):
    """The model with the advice pasted in. Its flags must say the same as its Python."""
    changes = {}
    for setting, python, flags in re.findall(r'(priors|fixed)=(.*?) \((--.*?")\)', advice):
        changes[setting] = ast.literal_eval(python)
        typed = getattr(_rules, setting)(shlex.split(flags)[1::2])
        assert replace(model, **{setting: typed}) == replace(model, **{setting: changes[setting]})
    assert changes
    return replace(model, **changes)


def test_the_offer_cures_a_failure():
    survey = TOWS.with_catch(np.isin(np.arange(len(TOWS)), [5, 200, 400]) * SIZES)
    failed = gd.Model().fit(survey, MESH)
    assert not failed.converged
    assert followed(failed.model, failed.message.advice).fit(survey, MESH).converged


def test_the_offer_cures_a_runaway_field_in_its_own_part():
    x = TOWS.frame["x"] + np.random.default_rng(0).normal(0, 4, len(TOWS))
    survey = TOWS.with_catch((x < 50) * SIZES)
    fit = gd.Model().fit(survey, MESH)
    model = followed(fit.model, check(fit._solution).findings["runaway fields"].advice)
    assert model.priors[1] == {}
    assert check(model.fit(survey, MESH)._solution).findings["runaway fields"].level == "ok"


def test_an_offer_keeps_the_models_rules_and_suits_a_covariates_unit():
    priors = ({}, {"spatial_sd": {"below": 1.234567, "chance": 0.9}})
    model = gd.Model(spatial_varying="metres", priors=priors, fixed=({"range": 40}, {}))
    tows = TOWS.with_catch(SIZES)
    tows.frame["metres"] = np.where(tows.frame["x"] < 50, -100.0, 100.0)
    layout = Layout(model, tows, MESH)
    offered = followed(model, offered_priors(layout, layout.parameters))
    first, second = offered.priors
    assert "range" not in first and second["range"]["above"] > layout.space.spacing
    assert second["spatial_sd"] == priors[1]["spatial_sd"]
    assert first["varying_sd[metres]"]["below"] == first["spatial_sd"]["below"] / 100
    with options_spelled(partial(as_key, "model")):
        assert replace(model, **tomllib.loads(offered_priors(layout, layout.parameters))["model"]) == offered
    assert offered_priors(Layout(offered, tows, MESH), layout.parameters) == ""
