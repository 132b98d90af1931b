import numpy as np
import pytest
from scipy import integrate, stats

from geodelta import InputError
from geodelta.spectra import PowerLaw


@pytest.mark.parametrize("b", [-3.5, -2, -1 - 1e-12, -1, -1 + 1e-9, -0.9, 0, 1.5])
def test_every_function_matches_quadrature(b):
    law = PowerLaw(b, 2, 500)

    def share(power, low, high):
        return integrate.quad(lambda x: x**power, low, high)[0] / integrate.quad(lambda x: x**b, 2, 500)[0]

    assert law.cdf(17) == pytest.approx(share(b, 2, 17))
    assert law.sf(17) == pytest.approx(share(b, 17, 500))
    assert integrate.quad(law.pdf, 5, 17)[0] == pytest.approx(share(b, 5, 17))
    assert law.biomass(5, 17, n=30) == pytest.approx(30 * share(b + 1, 5, 17))
    assert integrate.quad(lambda x: law.biomass_density(x, n=30), 2, 500)[0] == pytest.approx(law.biomass(n=30))
    assert law.cdf(law.quantile([0, 0.01, 0.5, 0.99, 1])) == pytest.approx([0, 0.01, 0.5, 0.99, 1])


def test_nothing_lies_beyond_the_bounds():
    law, x = PowerLaw(-2, 1, 10), [-1, 0, 0.5, 11, np.inf]
    assert law.pdf(x).tolist() == law.biomass_density(x).tolist() == [0] * 5
    assert law.cdf(x).tolist() == [0, 0, 0, 1, 1]
    assert np.isnan([law.pdf(np.nan), law.cdf(np.nan)]).all()


@pytest.mark.parametrize("b", [-400, 400])
def test_extreme_exponents_do_not_overflow(b):
    law = PowerLaw(b, 1e-6, 1e6)
    assert law.cdf(law.quantile(0.3)) == pytest.approx(0.3)


def test_samples_follow_scipys_truncated_pareto_and_repeat_by_seed():
    sizes = PowerLaw(-1.7, 2, 2000).sample(20_000, seed=0)
    assert stats.kstest(sizes, stats.truncpareto(0.7, 1000, scale=2).cdf).pvalue > 0.05
    assert np.array_equal(sizes, PowerLaw(-1.7, 2, 2000).sample(20_000, seed=0))


@pytest.mark.parametrize("parameters", [(-2, 0, 1), (-2, 5, 5), (-2, 1, np.inf), (np.nan, 1, 2)])
def test_impossible_parameters_are_refused(parameters):
    with pytest.raises(InputError, match="no distribution"):
        PowerLaw(*parameters)
