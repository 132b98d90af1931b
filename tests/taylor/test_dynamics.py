from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, stats

from geodelta import ConvergenceError, InputError, taylor

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SERIES = [12, 30, 41, 18, 7, 9, 25, 52, 33, 11, 6, 14, 38, 44, 20, 8, 10, 27]


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [([], (0.6592237832, -0.86222308, 0.3182291869)), ([4, 10], (0.2597213876, -0.5598969564, 0.4881547564))],
)
@pytest.mark.parametrize("step", [1, 2])
def test_yule_walker_matches_r(gaps, expected, step):
    """R's ar.yw, without its factor n/(n - 3) on the variance."""
    frame = pd.DataFrame({"site": "a", "year": 1990 + step * np.arange(18), "voles": SERIES}).drop(gaps)
    row = taylor.yule_walker(frame[::-1], "voles").parameters.iloc[0]
    assert (1 + row["a1"], row["a2"], row["sd"]) == approx(expected)


def test_zeros_are_excluded_or_shifted_as_asked(populations):
    frame = populations(sites=8, level=500)
    frame.loc[0, "count"] = 0
    frame.loc[frame["site"] == 1, "count"] = 0
    frame.loc[frame["site"] == 2, "count"] = 7
    frame = frame.query("site != 3 or year < 1965")
    reasons = taylor.yule_walker(frame, "count").excluded.set_index("site")["reason"].sort_index()
    assert reasons.tolist() == [
        "a zero, which has no logarithm",
        "only zeros",
        "a constant density",
        "fewer than 15 samples",
    ]
    assert taylor.yule_walker(frame, "count", add=0.5).parameters["site"].tolist() == [0, 4, 5, 6, 7]


@pytest.mark.parametrize("function", [taylor.yule_walker, taylor.gompertz])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"count": -3}, "negative"),
        ({"count": 0}, "Left out 30 sites: only zeros"),
        ({"site": 1}, "already has a sample"),
        ({"year": lambda f: f["year"] / 7}, "not a whole number"),
        ({"year": lambda f: f["year"].replace(1999, 19990101)}, "Correct any wrong time"),
    ],
)
def test_bad_series(populations, function, change, message):
    with pytest.raises(InputError, match=message):
        function(populations().assign(**change), "count")


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        ("density", {}, "not a whole number .* Give raw counts"),
        ("count", {"draws": 10**7}, "memory"),
        ("count", {"warmup": 0}, "at least 10"),
        ("count", {"target_accept": 90}, "between 0 and 1"),
    ],
)
def test_bad_sampling_requests(populations, count, options, message):
    with pytest.raises(InputError, match=message):
        taylor.gompertz(populations(), count, **options)


def test_results_do_not_depend_on_the_unit_of_effort(populations):
    frame = populations()
    one, other = (
        taylor.yule_walker(frame.assign(effort=frame["effort"] * unit), "count", effort="effort", add=0.5)
        for unit in (1, 150)
    )
    pd.testing.assert_frame_equal(one.simulate(k=one.k), other.simulate(k=other.k))


@pytest.fixture(scope="module")
def fit(populations):
    return taylor.yule_walker(populations(sites=40, years=60, sd=np.linspace(0.8, 0.4, 40), rho=0.617), "density")


@pytest.mark.parametrize(("k", "rho"), [(0, 0), (0.174, 0), (0.174, 0.617)])
def test_simulated_shocks_have_the_sd_and_correlation_asked_for(populations, k, rho):
    """With the voles' k and rho."""
    fit = taylor.yule_walker(populations(sites=6, years=4000, sd=1.0), "density")
    a1, a2, sd, mean = fit.parameters[["a1", "a2", "sd", "mean"]].to_numpy().T
    observed, simulated = (
        np.log(table.pivot(index="time", columns="site", values="density").to_numpy())
        for table in (fit.density, fit.simulate(k=k, rho=rho))
    )
    y = simulated - observed.mean(axis=0)
    shocks = y[2:] - (1 + a1) * y[1:-1] - a2 * y[:-2]
    assert simulated[:2] == approx(observed[:2])
    assert shocks.mean(axis=0) == approx(0, abs=0.05)
    assert shocks.std(axis=0) == approx(sd - k * np.log(mean), rel=0.04)
    assert np.corrcoef(shocks.T)[np.triu_indices(6, 1)].mean() == approx(rho**2, abs=0.02)


def test_k_is_recovered(populations):
    sd = 0.5 - 0.174 * np.log(np.geomspace(0.3, 3, 30))
    fit = taylor.yule_walker(populations(years=2000, sd=sd), "density")
    assert fit.k == approx(-np.polyfit(np.log(fit.parameters["mean"]), sd, 1)[0], abs=0.005)


@pytest.mark.parametrize("rho", [0.2, 0.617, 0.9])
def test_abc_recovers_synchrony(populations, rho):
    result = taylor.yule_walker(populations(sites=20, years=120, rho=rho), "density").synchrony(n=1000, keep=50)
    low, high = result.rho_ci
    assert low < rho < high and high - low < 0.4
    assert f"rho = {result.rho:.3f}" in str(result)


def test_only_synchronised_simulations_reproduce_a_synchronised_spatial_law(populations):
    fit = taylor.yule_walker(populations(sites=60, years=60, rho=0.8), "density")
    check = fit.check(n=200)
    slopes = check.table.query("law == 'spatial' and quantity == 'slope'").set_index("simulation")
    assert slopes["reproduced"][["fundamental", "adjusted", "synchronised only"]].tolist() == [False, False, True]
    assert check.ok
    assert slopes["observed"].iloc[0] == approx(taylor.spatial(fit.density, "observed", time="time").slope)


def test_a_negative_adjusted_sd_is_reported(fit):
    assert "would be negative at 40 sites" in str(fit.check(k=5, rho=0, n=20))


def test_a_few_sites_are_checked_by_the_temporal_law_alone(populations):
    check = taylor.yule_walker(populations(sites=8), "density").check(n=20)
    assert set(check.table["law"]) == {"temporal"} and "no spatial law" in str(check)


def test_regression_on_the_parameters(fit):
    table = fit.regression().set_index(["data", "response"]).sort_index().loc["observed", "log10_variance"]
    design = fit.parameters[["a1", "a2", "sd"]].assign(intercept=1)
    response = np.log10(fit.density.groupby("site")["observed"].var())
    assert table["estimate"].to_numpy() == approx(np.linalg.lstsq(design, response)[0])
    scaled = np.linalg.lstsq(stats.zscore(design.to_numpy()[:, :3]), stats.zscore(response))[0]
    assert table["standardised"].to_numpy()[:3] == approx(scaled)


def test_simulations_follow_the_seed_and_refuse_a_bad_rho(fit):
    assert fit.simulate(seed=1).equals(fit.simulate(seed=1)) and not fit.simulate(seed=1).equals(fit.simulate())
    with pytest.raises(InputError, match="between 0 and 1"):
        fit.simulate(rho=1.5)


def test_the_sampled_density_is_the_models_with_its_jacobian():
    """Against a dense multivariate normal, SciPy's Poisson and a numerical Jacobian, up to a constant."""
    from numpyro.infer.util import log_density

    from geodelta._jax import compiled
    from geodelta.taylor.state_space import model

    counts, effort = np.array([3.0, 0, 0, 40, 7, 1]), np.array([1, 2, 0, 1.5, 1, 0.5])

    @compiled
    def evaluate(own, noise):
        values = {"own": own[None], "noise": noise[:, None]}
        joint, trace = log_density(model, (counts[:, None], effort[:, None], False), {}, values)
        return joint, [trace[name]["value"].ravel() for name in ("a1", "a2", "sd", "log_density")]

    def gap(own, noise):
        """The level is normal, so it is integrated out of both sides at a fixed path."""
        joint, ([a1], [a2], [sd], x) = evaluate(own, noise)
        units = np.eye(7)
        jacobian = np.column_stack([evaluate(own, noise + unit)[1][3] - x for unit in units])
        free = linalg.null_space(jacobian)[:, 0]
        left, middle, right = (evaluate(own, noise + step * free)[0] for step in (-1, 0, 1))
        curvature = 2 * middle - left - right
        marginal = joint + (right - left) ** 2 / (8 * curvature) - np.log(curvature) / 2
        state = linalg.solve_discrete_lyapunov(np.array([[1 + a1, a2], [1, 0]]), np.diag([sd**2, 0]))
        gamma = list(state[0])
        for _ in range(4):
            gamma.append((1 + a1) * gamma[-1] + a2 * gamma[-2])
        prior = stats.multivariate_normal(np.full(6, np.log(51 / 6)), linalg.toeplitz(gamma) + 2**2).logpdf(x)
        expected = stats.norm.logpdf(own).sum() + prior + stats.poisson.logpmf(counts, effort * np.exp(x)).sum()
        return marginal - expected - np.linalg.slogdet(jacobian @ jacobian.T)[1] / 2

    random = np.random.default_rng(0)
    assert np.ptp([gap(random.normal(size=3), random.normal(size=7)) for _ in range(5)]) < 1e-8


@pytest.fixture(scope="module")
def counted(populations):
    frame = populations(sites=16, years=30, level=4).sample(frac=0.95, random_state=0)
    return frame, taylor.gompertz(frame, "count", effort="effort", per=1, warmup=200, draws=400)


def test_the_state_space_fit_recovers_the_truth_through_zeros_and_gaps(counted):
    import jax

    frame, fit = counted
    assert (frame["count"] == 0).any() and fit.converged
    typical, truth = fit.typical, np.array([-0.6, -0.3, 0.6])
    assert ((typical["low"] < truth) & (truth < typical["high"])).all()
    assert (
        np.abs(typical["estimate"] - truth) < np.abs(np.array([-1, 0, 0.4]) - truth) / 2
    ).all()  # Far from the prior.
    both = frame.merge(fit.density, left_on=["site", "year"], right_on=["site", "time"], suffixes=("", "_fitted"))
    fitted, raw = (np.abs(both[name] - both["density"]).mean() for name in ("density_fitted", "observed"))
    assert fitted < raw and fit.density["density"].notna().all()
    assert "R-hat" in str(fit) and "0 divergences" in str(fit)
    assert fit.posterior.draws("sd").dtype == np.float64 and not jax.config.jax_enable_x64


def test_a_state_space_fit_simulates_counts_where_there_were_samples(counted):
    frame, fit = counted
    both = frame.merge(fit.simulate(), left_on=["site", "year"], right_on=["site", "time"], how="outer")
    counts = (both["density_y"] * both["effort"]).to_numpy()
    assert len(both) == len(frame) and counts == approx(counts.round())
    assert fit.check(k=0, rho=0, n=200).ok


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"r_hat": 1.2}, "chains disagree"), ({"ess": 20.0}, "sample size is 20"), ({"divergences": 3}, "3 transitions")],
)
def test_an_unconverged_fit_says_so_and_is_not_simulated(counted, fault, message):
    fit = replace(counted[1], posterior=replace(counted[1].posterior, **fault))
    assert not fit.converged and message in str(fit)
    with pytest.raises(ConvergenceError, match=message):
        fit.check()


def test_the_real_count_sets(reference_data):
    tits = pd.read_csv(reference_data / "taylor" / "swiss_crested_tit.csv")
    portal = pd.read_csv(reference_data / "taylor" / "portal_rodents.csv").query("species == 'Onychomys torridus'")
    birds = taylor.yule_walker(tits, "count", effort="n_surveys", add=0.5)
    mice = taylor.yule_walker(portal, "count", site="plot", effort="trap_nights", add=0.5)
    assert len(birds.parameters) + len(birds.excluded) == 267 and len(mice.parameters) == 24
    assert birds.temporal.slope == approx(taylor.temporal(tits, "count", effort="n_surveys").slope)
    assert mice.synchrony(n=500, keep=25).rho_ci[0] > birds.synchrony(n=500, keep=25).rho_ci[1]
