"""A model's settings."""

import dataclasses
import json
import pickle
import tomllib

import pytest

import geodelta as gd


def test_a_model_is_an_immutable_value():
    model = gd.Model(spatiotemporal=["IID", "iid"], spatial_varying="warmth")
    assert {model} == {gd.Model(spatial_varying=["warmth"])}
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.family = "tweedie"


def test_priors_and_fixed_values_keep_a_model_a_plain_value():
    given = {"spatial_sd": {"chance": 0.9, "below": 2}, "range": {"above": 30}}
    model = gd.Model(priors=[given, given], fixed=[None, {"dispersion": 2}])
    written = """
    priors = {range.above = 30.0, range.chance = 0.95, spatial_sd = {below = 2, chance = 0.9}}
    fixed = [{}, {dispersion = 2}]
    """
    copies = [
        gd.Model(**tomllib.loads(written)),
        gd.Model(**json.loads(json.dumps(dataclasses.asdict(model)))),
        pickle.loads(pickle.dumps(model)),
        dataclasses.replace(model),
        eval(repr(model), {"Model": gd.Model}),
    ]
    given["range"]["above"] = 1
    assert set(copies) == {model} and {repr(each) for each in copies} == {repr(model)}
    assert "fixed=({}, {'dispersion': 2.0})" in repr(model)
    assert dataclasses.replace(model, priors=None, fixed=[{}, {}]) == gd.Model() != model
    with pytest.raises(TypeError, match=r"dataclasses\.replace"):
        model.priors["range"]["above"] = 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"family": "delta_gama"}, "Did you mean 'delta_gamma'"),
        ({"spatiotemporal": "ar2"}, "off, iid, ar1, rw"),
        ({"family": "tweedie", "spatial": (True, False)}, "takes one value"),
        ({"anisotropy": "no"}, "True or False"),
        ({"formula": None}, "must be text"),
        ({"spatial_varying": 3}, "column names"),
        ({"priors": "range>30"}, "must be a mapping"),
        ({"priors": {"range": 30}}, "must be like"),
        ({"priors": {"range": {"abov": 30}}}, "Did you mean 'above'"),
        ({"priors": {"range": {"above": 30, "below": 90}}}, "must be like"),
        ({"priors": {"range": {"above": 0}}}, "above=0, which must be a number above 0"),
        ({"priors": {"range": {"above": 30, "chance": 1}}}, "above 0 and below 1"),
        ({"priors": {"range": {"above": 30, "chance": 95}}}, "such as 0.95"),
        ({"fixed": {"range": float("nan")}}, "one finite number"),
        ({"fixed": {"range": True}}, "one finite number"),
        ({"fixed": {"range": [40, 50]}}, "a mapping for each part"),
        ({"family": "tweedie", "fixed": [{"range": 40}, {}]}, "takes one value"),
        ({"priors": {"range": {"above": 30}}, "fixed": [{}, {"range": 40}]}, "Both priors and fixed name 'range'"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Model(**settings)
