"""The generalised gamma through Q = 0, and where its tail is too heavy."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from cases import empty_tows, fitted, square_domain, square_mesh
from scipy import integrate, special, stats

import geodelta as gd
from geodelta.laplace import likelihood
from geodelta.model.families import FAMILIES
from geodelta.model.families.gengamma import GeneralisedGamma, share_of_largest

AMOUNT = GeneralisedGamma()
POSITIVE = FAMILIES["delta_gengamma"].components[1].log_likelihood
CATCH = np.array([0.02, 0.4, 0.75, 1.1, 6.0, 40.0])
PLAIN = gd.Model("delta_gengamma", "1", spatial=False, spatiotemporal="off")
MESH = square_mesh()


def arguments(sigma, q, catch=CATCH):
    """For a mean of 1."""
    return np.array([np.log(sigma), q]), np.zeros((len(catch), 1)), np.column_stack([catch, 0 * catch])


def log_gamma(x):
    """Less ½ log 2π, by Stirling's series at x + 200."""
    z = x + 200
    series = 1 / (12 * z) - 1 / (360 * z**3) + 1 / (1260 * z**5) - 1 / (1680 * z**7)
    return (z - Decimal("0.5")) * z.ln() - z + series - np.prod([x + step for step in range(200)]).ln()


def textbook(catch, log_mean, log_sigma, q):
    """Prentice's log density as it is written, plus ½ log 2π, in decimals long enough to outlast its cancelling."""
    k = 1 / q**2
    sigma = log_sigma.exp()
    w = (catch.ln() - log_mean - log_gamma(k) + log_gamma(k + sigma / q) - sigma / q * k.ln()) / sigma
    return abs(q).ln() + k * k.ln() - log_gamma(k) - log_sigma - catch.ln() + k * (q * w - (q * w).exp())


@pytest.mark.parametrize("q", [-1.1, -0.3163, -0.1249, -1e-3, -1e-7, 0, 1e-5, 0.03, 0.1251, 0.3162, 2.5])
def test_the_density_and_its_derivatives_hold_through_zero(q):
    value, by_eta, _ = likelihood.slopes(POSITIVE)(*arguments(0.8, q))
    by = likelihood.sensitivities(POSITIVE)(*arguments(0.8, q), np.ones((len(CATCH), 1, 1)))
    with localcontext(prec=90):
        at = np.array([Decimal(0), Decimal(np.log(0.8)), Decimal(q or 1e-14)])
        eta, log_sigma, shape = np.eye(3, dtype=int) * Decimal("1e-6")

        def slope(catch, at, step, *more):
            ends = [slope(catch, each, *more) if more else textbook(catch, *each) for each in (at + step, at - step)]
            return (ends[0] - ends[1]) / Decimal("2e-6")

        for row, catch in list(enumerate(map(Decimal, CATCH)))[::2]:
            assert -value[row] + np.log(2 * np.pi) / 2 == pytest.approx(float(textbook(catch, *at)), rel=1e-11)
            got = [by_eta[row, 0], *by.value_by_dispersion[row], 2 * by.s_by_dispersion[row, 1]]
            want = [-float(slope(catch, at, *steps)) for steps in ([eta], [log_sigma], [shape], [eta, eta, shape])]
            np.testing.assert_allclose(got, want, rtol=1e-7)


@pytest.mark.parametrize("q", [-0.9, -1.001e-3, -0.999e-3, 0, 1e-9, 0.999e-3, 0.02, 0.8, 4.0])
def test_the_distribution_function_integrates_the_density_and_samples_follow_it(q):
    logs = np.linspace(np.log(0.05), np.log(8), 2001)
    density = np.exp(logs - likelihood.slopes(POSITIVE)(*arguments(0.8, q, np.exp(logs))).value)
    chances = AMOUNT.cdf(np.exp(logs), np.ones(len(logs)), 0.8, q)
    np.testing.assert_allclose(chances[1:] - chances[0], integrate.cumulative_simpson(density, x=logs), atol=1e-7)
    means = np.full(20_000, 3.0)
    drawn = AMOUNT.sample(np.random.default_rng(0), means, 0.8, q)
    assert stats.kstest(AMOUNT.cdf(drawn, means, 0.8, q), "uniform").pvalue > 0.001


def test_holding_q_at_zero_gives_the_lognormal_fit():
    lognormal = fitted("delta_lognormal")
    assert gd.Model("delta_gengamma", fixed={"Q": 0}).fit(lognormal.survey, MESH).aic == pytest.approx(lognormal.aic)


def inverse_gamma(shape):
    """Catches for which σQ is −1/shape."""
    rng = np.random.default_rng(0)
    tows = empty_tows()
    return tows.with_catch(tows.frame["effort"] * (rng.random(450) < 0.7) / rng.gamma(shape, size=450))


def test_an_infinite_variance_doubts_the_index_and_a_lighter_tail_does_not():
    assert PLAIN.fit(inverse_gamma(4), MESH).check(square_domain()).ok
    with pytest.warns(gd.DoubtWarning, match="infinite variance.*delta_lognormal"):
        assert set(PLAIN.fit(inverse_gamma(1.3), MESH).index(square_domain())["flag"]) == {"doubtful"}


def test_the_share_of_the_largest_catches_equals_an_integral():
    catches = stats.gengamma(1.5, -1, scale=1 / special.poch(1.5, -1))
    want = catches.expect(lb=catches.isf(0.01))
    assert share_of_largest(1.5**-0.5, -(1.5**-0.5), 0.01) == pytest.approx(want, rel=1e-6)


@pytest.mark.parametrize("shape", [0.3, 0.5, 0.7])
def test_catches_with_no_mean_fail_and_say_why(shape):
    assert "too heavy for a generalised gamma to have a mean" in PLAIN.fit(inverse_gamma(shape), MESH).message


def test_values_with_no_mean_are_refused():
    values = {"Q": -2, "dispersion": 0.5}
    with pytest.raises(gd.InputError, match="has no mean"):
        gd.Model("delta_gengamma", fixed=values).fit(inverse_gamma(4), MESH)
    with pytest.raises(gd.InputError, match="has no mean"):
        gd.simulate(PLAIN, empty_tows(), MESH, {"encounter": {"Intercept": 0}, "positive": {"Intercept": 0, **values}})
