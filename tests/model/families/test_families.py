"""One battery of tests, run over every family."""

import numpy as np
import pytest
from cases import TRUTH, as_survey, empty_tows, fitted, simulated, square_domain, square_mesh
from scipy import special, stats

import geodelta as gd
from geodelta._jax import rowwise
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Objective
from geodelta.model.diagnostics import cross_validation
from geodelta.model.families import FAMILIES
from geodelta.model.prediction.catches import ExpectedCatches

every_family = pytest.mark.parametrize("name", FAMILIES)


def tweedie_log_pdf(catch, mean, phi, power, most=3000):
    rate, lumps = mean ** (2 - power) / (phi * (2 - power)), np.arange(1, most)[:, None]
    sums = stats.gamma(lumps * (2 - power) / (power - 1), scale=phi * (power - 1) * mean ** (power - 1))
    return np.where(
        catch > 0, special.logsumexp(stats.poisson(rate).logpmf(lumps) + sums.logpdf(catch + 1e-300), 0), -rate
    )


def scipy_log_likelihood(name, catch, effort, eta, dispersion):
    mean = effort * np.exp(eta.sum(axis=1))
    if name == "poisson":
        return stats.poisson(mean).logpmf(catch)
    if name == "negative_binomial":
        return stats.nbinom(dispersion[0], dispersion[0] / (dispersion[0] + mean)).logpmf(catch)
    if name == "negative_binomial_1":
        return stats.nbinom(mean / dispersion[0], 1 / (1 + dispersion[0])).logpmf(catch)
    if name == "binomial":
        return stats.bernoulli(special.expit(eta[:, 0])).logpmf(catch)
    if name == "tweedie":
        return tweedie_log_pdf(catch, mean, *dispersion, most=300)
    if name.startswith("delta"):
        p, mean = special.expit(eta[:, 0]), effort * np.exp(eta[:, 1])
    else:
        p = 1 - np.exp(-effort * np.exp(eta[:, 0]))
        mean = mean / p
    amount = scipy_amount(name.rpartition("_")[2], mean, *dispersion)
    return np.where(catch > 0, np.log(p) + amount.logpdf(catch + 1e-300), np.log1p(-p))


def scipy_amount(name, mean, d, q=None):
    if name == "gengamma":
        return stats.gengamma(q**-2, q / d, scale=mean / special.poch(q**-2, d / q))
    return stats.gamma(d, scale=mean / d) if name == "gamma" else stats.lognorm(d, scale=mean / np.exp(d**2 / 2))


def of_effort(name, effort):
    """What effort multiplies an expected catch by."""
    return 1 if name == "binomial" else effort


def score(family, dispersion, eta, data):
    """The log likelihoods, once the family's whole density has agreed with the sum of its components."""
    whole = rowwise(family.log_likelihood)(dispersion, eta, data)
    np.testing.assert_allclose(family.predictive(dispersion, eta[None], data)[1][0], whole, rtol=1e-9, atol=1e-7)
    return whole


def working(family, dispersion):
    return np.array(
        [each.link.working(value) for each, value in zip(family.dispersion, dispersion, strict=True)], float
    )


def test_the_battery_has_every_family():
    assert set(TRUTH) == set(FAMILIES)


@every_family
def test_the_likelihood_equals_scipys(name):
    family, tows = FAMILIES[name], simulated(name).survey.frame
    catch, effort = tows["catch"].to_numpy(), tows["effort"].to_numpy()
    eta, dispersion = (
        np.random.default_rng(0).normal(0.5, 0.8, (len(tows), len(family.parts))),
        [1.7, 1.4][: len(family.dispersion)],
    )
    got = score(family, working(family, dispersion), eta, np.column_stack([catch, np.log(effort)]))
    np.testing.assert_allclose(got, scipy_log_likelihood(name, catch, effort, eta, dispersion), rtol=1e-9)


@pytest.mark.parametrize("power", [1.02, 1.3, 1.6, 1.9, 1.98])
@pytest.mark.parametrize("phi", [0.1, 1.0, 30.0])
def test_the_tweedie_series_holds_from_few_lumps_to_thousands(power, phi):
    family, catch = FAMILIES["tweedie"], np.geomspace(1e-3, 200, 40)
    got = score(family, working(family, [phi, power]), np.log(catch)[:, None], np.column_stack([catch, 0 * catch]))
    np.testing.assert_allclose(got, tweedie_log_pdf(catch, catch, phi, power), rtol=1e-7, atol=1e-7)


@every_family
def test_samples_have_the_stated_mean_share_of_zeros_and_distribution(name):
    family, count = FAMILIES[name], 20_000
    dispersion = [0.9, 1.4][: len(family.dispersion)]
    expected = family.expect(
        working(family, dispersion), np.full((count, len(family.parts)), 0.4), np.full(count, np.log(0.5))
    )
    mean = expected.mean
    np.testing.assert_allclose(mean, of_effort(name, 0.5) * expected.density)
    catch = family.sample(np.random.default_rng(0), mean, expected.encounter, *dispersion)
    assert catch.mean() == pytest.approx(mean[0], abs=4 * stats.sem(catch))
    assert (catch > 0).mean() == pytest.approx(expected.encounter[0], abs=0.015)
    levels = np.arange(4.0)
    shares = family.cdf(levels, mean[:4], expected.encounter[:4], *dispersion)
    np.testing.assert_allclose((catch[:, None] <= levels).mean(axis=0), shares, atol=0.015)


@every_family
def test_the_gradient_equals_differences(name):
    solution, rng = fitted(name)._solution, np.random.default_rng(0)
    objective = Objective([Marginal(problem) for problem in solution.problems])
    theta = np.array([solution.values.get(each, each.start) for each in objective.parameters])
    theta += rng.normal(0, 0.2, len(theta))
    objective.move(theta, 1e-12)
    gradient = objective.total(objective.gradients())
    for direction in rng.normal(size=(3, len(theta))):
        rise = objective.move(theta + 1e-5 * direction, 1e-12) - objective.move(theta - 1e-5 * direction, 1e-12)
        assert rise / 2e-5 == pytest.approx(gradient @ direction, rel=1e-5, abs=1e-5)


@every_family
def test_a_refit_recovers_what_was_simulated(name):
    survey, truth = simulated(name, years=tuple(range(2001, 2007)), tows=400)
    fit = gd.Model(name).fit(survey, square_mesh())
    index = fit.index(square_domain())
    assert np.abs(np.log(index["biomass"] / truth["biomass"]) / index["log_biomass_se"]).max() < 3.5
    assert (
        np.abs(np.log(index["effective_area"] / truth["effective_area"]) / index["log_effective_area_se"]).max() < 3.5
    )
    for row in fit.parameters.itertuples():
        assert abs(row.estimate - TRUTH[name][row.part][row.name.partition("[")[0]]) < 4 * row.se, row
    assert stats.kstest(fit.residuals()["quantile"], "uniform").pvalue > 0.001
    for row in fit.calibration(bins=5).itertuples():
        assert stats.binomtest(round(row.observed * row.tows), row.tows, row.predicted).pvalue > 0.001
        assert (row.low, row.high) == pytest.approx(
            stats.binomtest(round(row.observed * row.tows), row.tows).proportion_ci(method="wilson")
        )


@every_family
def test_index_prediction_and_cross_validation_treat_effort_alike(name, monkeypatch):
    """Calling every tow four times as large makes every density a quarter, and leaves the catches as likely."""
    fit, domain = fitted(name), square_domain()
    tows = gd.Survey(fit.survey.frame.eval("effort = 4 * effort"), effort_unit="km2", crs=fit.survey.crs)
    larger = gd.Model(name).fit(tows, fit.mesh)
    assert larger.nll == pytest.approx(fit.nll, abs=1e-4)
    np.testing.assert_allclose(
        of_effort(name, 4) * larger.index(domain)["biomass"], fit.index(domain)["biomass"], rtol=1e-3
    )

    cells = fit.predict(domain)
    totals = (cells["density"] * domain.frame["area"].to_numpy()[cells.index]).groupby(cells["year"]).sum()
    np.testing.assert_allclose(totals, fit.index(domain)["biomass_plugin"])
    at_tows = fit.predict(fit.survey)["density"] * of_effort(name, fit.survey.frame["effort"])
    np.testing.assert_allclose(at_tows, ExpectedCatches(fit._solution.mode).mean)

    plain = gd.Model(name, spatial=False, spatiotemporal="off")
    monkeypatch.setattr(cross_validation, "_DRAWS", 2)  # with no random effects, all draws are the same
    held = gd.cross_validate(plain, fit.survey, fit.mesh, folds=2).tows
    training = plain.fit(fit.survey.subset(held["fold"] == 1), fit.mesh)
    expected = training.predict(fit.survey)["density"] * of_effort(name, fit.survey.frame["effort"])
    np.testing.assert_allclose(held["predicted"][held["fold"] == 2], expected[held["fold"] == 2], rtol=1e-3)


@every_family
def test_without_fields_the_likelihood_is_the_sum_over_tows(name):
    fit = gd.Model(name, spatial=False, spatiotemporal="off").fit(simulated(name).survey, square_mesh())
    mode, layout = fit._solution.mode, fit._solution.layout
    assert fit.nll == pytest.approx(-score(layout.family, mode.dispersion, mode.eta(layout.at_tows), layout.data).sum())


@every_family
def test_an_empty_year_and_a_year_without_zeros_need_nothing(name):
    tows = simulated(name, years=(2001, 2002, 2003, 2004)).survey.frame
    tows = tows[(tows["year"] != 2003) | (tows["catch"] > 0)]
    fit = gd.Model(name).fit(as_survey(tows.assign(catch=tows["catch"] * (tows["year"] != 2001))), square_mesh())
    without = gd.Model(name).fit(as_survey(tows[tows["year"] != 2001]), square_mesh())
    index = fit.index(square_domain())
    assert index["flag"].tolist() == ["no_catch", "ok", "no_zeros", "ok"]
    assert index.loc[0, ["biomass", "biomass_low", "biomass_high", "biomass_plugin"]].tolist() == [0, 0, 0, 0]
    assert index.loc[0, ["log_biomass_se", "effective_area", "centre_lon"]].isna().all()
    assert fit.nll == pytest.approx(without.nll, abs=1e-4)
    for column in ("biomass", "log_biomass_se"):
        np.testing.assert_allclose(index[column][1:], without.index(square_domain())[column], rtol=5e-3)
    assert fit.assessment_table(square_domain())["year"].tolist() == [2002, 2003, 2004]
    assert not fit.density(square_domain(), years=2001)["density"].any()
    assert np.isfinite(fit.residuals()["residual"]).all()
    assert "Nothing was caught in 2001" in str(fit)


@pytest.mark.parametrize("family", [name for name in TRUTH if name != "binomial"])
def test_the_unshrunk_series_is_within_its_errors_of_the_truth(family):
    index = fitted(family).area_slope(square_domain()).index
    truth = simulated(family).truth
    for name in ("biomass", "effective_area"):
        misses = np.log(index[f"unshrunk_{name}"] / truth[name]) / index[f"unshrunk_log_{name}_se"]
        assert misses.abs().max() < 3.5


@pytest.mark.parametrize("name", ["poisson", "negative_binomial", "negative_binomial_1"])
def test_counts_must_be_whole(name):
    with pytest.raises(gd.InputError, match="not whole numbers"):
        gd.Model(name).fit(empty_tows().with_catch(np.full(450, 0.5)), square_mesh())
