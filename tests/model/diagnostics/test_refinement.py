"""``knots="auto"``."""

import numpy as np
import pandas as pd
import pytest
from cases import as_survey, empty_tows, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.model.diagnostics import refinement
from geodelta.model.fitting import limits

MODEL = gd.Model("negative_binomial", spatiotemporal="off")
DOMAIN = square_domain(30)


@pytest.fixture(autouse=True)
def few_knots(monkeypatch):
    monkeypatch.setattr(refinement, "_FIRST", 8)


def test_a_smooth_stock_settles_at_once_and_the_fit_is_that_on_the_chosen_mesh(tmp_path):
    survey = simulated("negative_binomial").survey
    MODEL.fit(survey, knots="auto", domain=DOMAIN).save(tmp_path / "fit.zip")
    fit = gd.load(tmp_path / "fit.zip")
    assert "Of meshes with 8, 16 knots, that with 16 was chosen. The index has settled" in fit.notes[-1]
    again = MODEL.fit(survey, knots=16, domain=DOMAIN, start=MODEL.fit(survey, knots=8, domain=DOMAIN))
    pd.testing.assert_frame_equal(fit.index(), again.index(), rtol=1e-6)
    assert fit.nll == pytest.approx(MODEL.fit(survey, knots=16, domain=DOMAIN).nll, abs=1e-6)


def test_a_stock_with_small_patches_gets_the_true_index(monkeypatch):
    monkeypatch.setattr(refinement, "_FIRST", 24)

    def density(places):
        return np.exp(2 + 3 * np.sin(places["x"] / 7) * np.sin(places["y"] / 7))

    tows = empty_tows(tows=400).frame
    survey = as_survey(tows.assign(catch=np.random.default_rng(0).poisson(tows["effort"] * density(tows))))
    fit = MODEL.fit(survey, knots="auto", domain=DOMAIN)
    np.testing.assert_allclose(fit.index()["biomass"], DOMAIN.frame["area"] @ density(DOMAIN.frame), rtol=0.1)


def test_it_stops_at_the_machines_memory(monkeypatch):
    def check(family, parts, tows, space, years):
        if len(space.mesh.knots) > 13:
            raise gd.InputError("This model needs too much.")

    monkeypatch.setattr("geodelta.model.fitting.layout.check_memory", check)
    monkeypatch.setattr(refinement, "_TYPICAL", 0)
    fit = MODEL.fit(simulated("negative_binomial").survey, knots="auto", domain=DOMAIN)
    assert "8, 13 knots, that with 13 was chosen, as no finer mesh is possible (This model needs too" in fit.notes[-1]


def test_a_first_mesh_that_does_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1e6)
    with pytest.raises(gd.InputError, match="GB"):
        MODEL.fit(simulated("negative_binomial").survey, knots="auto", domain=DOMAIN)


def test_an_index_that_never_settles_is_doubted(monkeypatch):
    for name, value in {"_TYPICAL": 0, "_UNSETTLED": 0, "_MOST": 16}.items():
        monkeypatch.setattr(refinement, name, value)
    fit = MODEL.fit(simulated("negative_binomial").survey, knots="auto", domain=DOMAIN)
    with pytest.warns(gd.DoubtWarning, match="has not settled"):
        assert set(fit.index()["flag"]) == {"doubtful"}


def test_a_finer_mesh_that_fails_the_checks_is_passed_over(monkeypatch):
    trial = refinement._trial

    def spoilt(solution, domain, before):
        found = trial(solution, domain, before)
        return found._replace(sound=found.knots <= 16, shifts=None)

    monkeypatch.setattr(refinement, "_trial", spoilt)
    fit = MODEL.fit(simulated("negative_binomial").survey, knots="auto", domain=DOMAIN)
    assert len(fit.mesh.knots) == 16
    assert "8, 16, 32, 64 knots, that with 16 was chosen, as the index on any finer one failed" in fit.notes[-1]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({}, "either a mesh or knots"),
        ({"mesh": square_mesh(), "knots": 20}, "either a mesh or knots"),
        ({"knots": "auto"}, "over a domain"),
        ({"knots": "many", "domain": DOMAIN}, "whole number"),
        ({"knots": "auto", "domain": "grid.csv"}, "Expected a Domain"),
    ],
)
def test_a_wrong_call_says_the_right_one(arguments, said):
    with pytest.raises(gd.InputError, match=said):
        MODEL.fit(empty_tows(), **arguments)


def test_a_mesh_alone_cannot_be_refined():
    with pytest.raises(gd.InputError, match=r"model.fit\(survey, knots='auto'"):
        gd.Mesh.from_kmeans(empty_tows(), "auto")
