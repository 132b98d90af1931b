"""Priors and held values, from the model to every result."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import as_survey, doubted, fitted, simulated, square_domain, square_mesh
from scipy import integrate, stats

import geodelta as gd
from geodelta._jax import float64
from geodelta.laplace import penalty
from geodelta.model.fitting import rules
from geodelta.model.fitting.layout import Layout
from geodelta.study.ladder import ladder

MESH = square_mesh()
DOMAIN = square_domain()
COUNTS = simulated("poisson").survey
AMOUNTS = simulated().survey
NO_FIELDS = {"spatial": False, "spatiotemporal": "off"}
PRIORS = {"range": {"above": 60, "chance": 0.9}, "spatial_sd": {"below": 0.5}}


def table(fit):
    return fit.parameters.set_index("name")


def held(model):
    parameters = Layout(model, AMOUNTS, MESH).parameters
    return {(each.owner, each.name): each.fixed for each in parameters if each.fixed is not None}


@pytest.fixture(scope="module")
def penalised():
    return gd.Model("poisson", priors=PRIORS).fit(COUNTS, MESH)


def test_each_prior_is_a_density_that_gives_the_stated_chance():
    priors = {each.name: each.prior for each in Layout(gd.Model("poisson", priors=PRIORS), COUNTS, MESH).parameters}
    with float64():
        assert integrate.quad(lambda km: np.exp(priors["range"](km)), 60, np.inf)[0] == pytest.approx(0.9)
        assert integrate.quad(lambda sd: np.exp(priors["spatial_sd"](sd)), 0, 0.5)[0] == pytest.approx(0.95)


def test_the_estimates_and_errors_are_those_of_the_penalised_profile(penalised):
    own = table(penalised).loc[["range", "spatial_sd"]]

    def objective(*shift):
        reach, sd = own["estimate"] * np.exp(shift)
        nll = gd.Model("poisson", fixed={"range": reach, "spatial_sd": sd}).fit(COUNTS, MESH).nll
        return (
            nll
            - stats.invgamma.logpdf(reach, 1, scale=60 * np.log(10))
            - stats.expon.logpdf(sd, scale=0.5 / np.log(20))
        )

    step = 0.05
    centre = objective(0, 0)
    along = np.array(
        [[objective(*sign * step * np.array(axis)) for sign in (1, -1)] for axis in [(1, 0), (0, 1), (1, 1)]]
    )
    first, second, both = (along.sum(axis=1) - 2 * centre) / step**2
    cross = (both - first - second) / 2
    covariance = np.linalg.inv([[first, cross], [cross, second]])
    np.testing.assert_allclose(covariance @ np.diff(along[:2]).ravel() / (2 * step), 0, atol=2e-3)
    np.testing.assert_allclose(own["se"] / own["estimate"], np.sqrt(np.diag(covariance)), rtol=0.02)
    assert f"the objective is {centre:,.2f}"[:-1] in str(penalised)


def test_a_prior_never_improves_aic(penalised):
    ranked = gd.compare({"prior": penalised, "none": fitted("poisson")})
    assert ranked["model"].tolist() == ["none", "prior"] and ranked["parameters"].tolist() == [6, 6]
    there = gd.Model("poisson", fixed=table(penalised)["estimate"].to_dict()).fit(COUNTS, MESH)
    assert there.nll == pytest.approx(penalised.nll, abs=1e-5) and there.aic == 2 * there.nll


def test_other_numbers_need_no_other_compilation(penalised, monkeypatch):
    traced = []
    monkeypatch.setattr(rules, "_of_range", lambda *given, real=rules._of_range: traced.append(1) or real(*given))
    counts = []
    for km in (10, 20):
        parameters = Layout(gd.Model("poisson", priors={"range": {"above": km}}), COUNTS, MESH).parameters
        penalty.penalty(next(each for each in parameters if each.prior), 3.0)
        counts.append(len(traced))
    assert counts[0] == counts[1] > 0


def test_holding_an_estimate_changes_only_errors_and_aic():
    free = fitted("poisson")
    names = ["C(year)[2002]", "range", "spatiotemporal_sd"]
    fit = gd.Model("poisson", fixed=table(free)["estimate"][names].to_dict()).fit(COUNTS, MESH)
    np.testing.assert_allclose(table(fit)["estimate"], table(free)["estimate"], rtol=1e-3)
    np.testing.assert_allclose(fit.index(DOMAIN)["biomass"], free.index(DOMAIN)["biomass"], rtol=1e-3)
    assert fit.aic == pytest.approx(free.aic - 6, abs=1e-4)
    assert table(fit).query("rule == 'fixed'").index.tolist() == table(fit).query("se != se").index.tolist() == names
    assert str(fit).count("     fixed") == 3 and "rule" not in free.parameters
    assert fit.check(DOMAIN).table["status"].tolist().count("note") == free.check(DOMAIN).table[
        "status"
    ].tolist().count("note")


def test_a_coefficient_held_at_one_is_effort():
    """Warmth has one value a year, so only holding it tells it from the years."""
    tows = COUNTS.frame
    fit = gd.Model("poisson", "0 + C(year) + warmth", fixed={"warmth": 1}).fit(COUNTS, MESH)
    same = gd.Model("poisson").fit(as_survey(tows.assign(effort=tows["effort"] * np.exp(tows["warmth"]))), MESH)
    np.testing.assert_allclose(table(fit).drop("warmth")["estimate"], table(same)["estimate"], rtol=1e-3)
    np.testing.assert_allclose(table(fit).drop("warmth")["se"], table(same)["se"], rtol=0.02)  # the Hessian's accuracy
    columns = ["biomass", "log_biomass_se", "effective_area"]
    np.testing.assert_allclose(fit.index(DOMAIN)[columns], fitted("poisson").index(DOMAIN)[columns], rtol=5e-3)


def test_draws_leave_a_held_coefficient_alone():
    fit = gd.Model("poisson", "0 + C(year) + depth", fixed={"depth": 0.1}, **NO_FIELDS).fit(COUNTS, MESH)
    logs = np.log(fit.draws(DOMAIN, 5).to_numpy()) - 0.1 * DOMAIN.frame["depth"].to_numpy()
    assert np.ptp(logs, axis=2).max() < 1e-12 < np.ptp(logs, axis=0).min()


@doubted
def test_a_held_coefficient_stands_in_for_catches_that_are_lacking():
    tows = AMOUNTS.frame
    survey = as_survey(tows.assign(catch=tows["catch"] * (tows["year"] != 2002)))
    fit = gd.Model(fixed=({"C(year)[2002]": -6}, {"C(year)[2002]": 3}), **NO_FIELDS).fit(survey, MESH)
    year = fit.index(DOMAIN).set_index("year").loc[2002]
    assert year["biomass"] == pytest.approx(DOMAIN.frame["area"].sum() * np.exp(3) / (1 + np.exp(6)))
    assert np.isfinite(fit.draws(DOMAIN, 2)).all()


def test_rules_survive_saving_and_a_term_that_vanishes():
    model = gd.Model("poisson", priors={**PRIORS, "group_sd[vessel]": {"below": 0.1}}, fixed={"spatiotemporal_sd": 0.5})
    fit = replace(model, formula="0 + C(year) + (1 | vessel)").fit(COUNTS, MESH)
    assert "group_sd[vessel] (catch) reached zero under its prior" in " ".join(fit.notes)
    loaded = pickle.loads(pickle.dumps(fit))
    assert (loaded.model, loaded.aic, str(loaded)) == (fit.model, fit.aic, str(fit))
    pd.testing.assert_frame_equal(loaded.index(DOMAIN), fit.index(DOMAIN))


def test_a_part_that_is_not_fitted_holds_nothing():
    fit = gd.Model(fixed={"spatial_sd": 0.8}).fit(AMOUNTS.with_catch(AMOUNTS.frame["catch"] + 1), MESH)
    assert table(fit).loc["spatial_sd", ["estimate", "rule"]].to_numpy().tolist() == [[0, ""], [0.8, "fixed"]]
    assert str(fit).count("     fixed") == 1


def test_simulation_takes_held_values():
    given = {"C(year)": 1.5, "spatial_sd": 0.9, "spatiotemporal_sd": 0.5}
    survey = gd.simulate(gd.Model("poisson", fixed={"range": 45}), COUNTS, MESH, {"catch": given}).survey
    assert survey.frame["catch"].equals(COUNTS.frame["catch"])


def test_a_name_is_for_each_part_that_has_it():
    assert held(gd.Model(fixed={"range": 40, "dispersion": 2})) == {
        ("encounter", "range"): 40,
        ("positive", "dispersion"): 2,
        ("positive", "range"): 40,
    }
    pair = [{"dispersion": 2, "range": 40}, {"dispersion": 2, "h1": 0}]
    assert held(gd.Model(anisotropy=True, fixed=pair)) == {
        ("encounter", "range"): 40,
        ("positive", "dispersion"): 2,
        ("shared", "h1"): 0,
    }


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"fixed": {"rnage": 40}}, r"Did you mean 'range'\? .*'spatial_sd'.*'C\(year\)\[2001\]'"),
        ({"priors": {"spatial": {"below": 1}}}, "Did you mean 'spatial_sd'"),
        ({"formula": "(1 | vessel:year)", "fixed": {"group_sd": 1}}, r"Did you mean 'group_sd\[vessel:year\]'"),
        ({"fixed": [{"dispersion": 1}, {}]}, "the encounter part has no such"),
        ({"fixed": {"range": 0}}, "cannot be held at 0. Give a value from .* km"),
        ({"fixed": {"spatial_sd": 0}}, "take its term out"),
        ({"fixed": {"dispersion": -1}}, "cannot be held at -1"),
        ({"spatiotemporal": "ar1", "fixed": {"rho": 1}}, "from -0.999999 to 0.999999"),
        ({"family": "tweedie", "fixed": {"power": 2}}, "from 1.01 to 1.99"),
        ({"anisotropy": True, "fixed": [{"h0": 0}, {"h0": 1}]}, "The parts share 'h0'"),
        ({"priors": {"dispersion": {"below": 1}}}, "can be held with fixed"),
        ({"priors": {"range": {"below": 30}}}, "Say what it is 'above'"),
        ({"priors": {"spatial_sd": {"above": 1}}}, "Say what it is 'below'"),
    ],
)
def test_a_rule_that_does_not_suit_is_refused(settings, said):
    with pytest.raises(gd.InputError, match=said):
        gd.Model(**settings).fit(AMOUNTS, MESH)


def test_a_covariate_named_as_a_parameter_is_not_guessed_at():
    survey = as_survey(AMOUNTS.frame.rename(columns={"depth": "power"}))
    with pytest.raises(gd.InputError, match="both a covariate and a parameter"):
        gd.Model("tweedie", "power", fixed={"power": 1.5}).fit(survey, MESH)


def test_simpler_models_keep_the_rules_that_still_apply():
    model = gd.Model(
        spatiotemporal=("iid", "ar1"),
        anisotropy=True,
        priors=({"spatiotemporal_sd": {"below": 1}}, {"spatial_sd": {"below": 2}}),
        fixed={"rho": 0.5, "h0": 0, "dispersion": 2, "range": 40},
    )
    rungs = list(ladder(model).values())
    assert [len(held(each)) for each in rungs] == [5, 4, 3, 3, 1]
    assert rungs[-1].priors == model.priors[1] and rungs[-1].fixed == {"range": 40}
