"""A failure names its true cause, and its advice works. Records of presence never pass for biomass."""

import numpy as np
import pytest
from cases import empty_tows, square_mesh

import geodelta as gd

TOWS = empty_tows()
EFFORT = TOWS.frame["effort"]
PRESENT = np.random.default_rng(1).random(len(TOWS)) < 0.6
NO_FIELDS = {"spatial": False, "spatiotemporal": "off"}


def fit_to(catch, *family, **settings):
    return gd.Model(*family, **settings).fit(TOWS.with_catch(catch), square_mesh())


def doubts(fit):
    return [note for note in fit.notes if note.level == "warning"]


@pytest.mark.parametrize(
    ("family", "catch", "said"),
    [("poisson_link_lognormal", PRESENT * 2.5, "(2.5)"), ("delta_gamma", PRESENT * EFFORT, "(1 per")],
)
def test_equal_catches_are_named_as_the_cause(family, catch, said):
    message = fit_to(catch, family).message
    assert message.level == "failed" and f"every positive catch is the same {said}" in message.cause
    assert "too few" not in message and "family='poisson'" in message.advice


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "tweedie", "delta_gamma"])
def test_presences_that_can_be_fitted_are_not_called_biomass(family, tmp_path):
    fit = fit_to(PRESENT, family, **NO_FIELDS)
    (doubt,) = doubts(fit)
    assert "every positive catch is the same (1)" in doubt and "not biomass" in doubt
    fit.save(tmp_path / "fit.zip")
    assert doubts(gd.load(tmp_path / "fit.zip")) == [doubt]


def test_single_fish_of_a_rare_species_raise_no_doubt():
    fit = fit_to(np.arange(len(TOWS)) % 20 == 0, "poisson", **NO_FIELDS)
    assert fit.converged and not doubts(fit)


def test_the_advice_for_too_few_catches_works():
    catch = np.zeros(len(TOWS))
    catch[[5, 200, 400]] = 1, 2, 3
    assert "family='tweedie' with spatial=False and spatiotemporal='off'" in fit_to(catch).message.advice
    assert fit_to(catch, "tweedie", **NO_FIELDS).converged


def test_many_catches_that_are_matched_exactly_are_not_called_too_few():
    catch = PRESENT * EFFORT * (TOWS.frame["year"] - 2000)
    message = fit_to(catch).message
    assert "reproduces every positive catch" in message and "too few" not in message
    assert fit_to(catch, "tweedie").converged


def test_a_field_that_runs_off_is_named():
    catch = (TOWS.frame["x"] < 50) * np.random.default_rng(0).gamma(2, 3, len(TOWS))
    message = fit_to(catch).message
    assert "without spatial_sd (encounter)" in message.advice and "too few" not in message
    assert fit_to(catch, spatial=(False, True), spatiotemporal=("off", "iid")).converged
    assert fit_to(catch, "tweedie").converged
