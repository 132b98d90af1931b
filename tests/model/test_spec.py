"""A model's settings."""

import dataclasses

import pytest

import geodelta as gd


def test_a_model_is_an_immutable_value():
    model = gd.Model(spatiotemporal=["IID", "iid"], spatial_varying="warmth")
    assert {model} == {gd.Model(spatial_varying=["warmth"])}
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.family = "tweedie"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"family": "delta_gama"}, "Did you mean 'delta_gamma'"),
        ({"spatiotemporal": "ar2"}, "off, iid, ar1, rw"),
        ({"family": "tweedie", "spatial": (True, False)}, "takes one value"),
        ({"anisotropy": "no"}, "True or False"),
        ({"formula": None}, "must be text"),
        ({"spatial_varying": 3}, "column names"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Model(**settings)
