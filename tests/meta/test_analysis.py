import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import geodelta as gd
from geodelta._jax import compiled
from geodelta.meta.lattice import tabulated
from geodelta.meta.likelihood import Years, log_likelihood, padded
from geodelta.meta.marginal import stock_terms
from geodelta.meta.series import read_series
from geodelta.meta.simulate import simulate_indices

TAXA, SEAS = {"cods": 0.0, "skates": 0.15, "soles": 0.3}, {"east": -0.1, "north": 0.0, "west": 0.1}


def grouped(stocks=90, seed=1):
    number = np.arange(stocks)
    groups = pd.DataFrame({"taxon": np.array([*TAXA])[number % 3], "ecosystem": np.array([*SEAS])[number // 3 % 3]})
    groups["encounter_rate"] = np.random.default_rng(seed).uniform(0.1, 0.9, stocks)
    mean = groups["taxon"].map(TAXA) + groups["ecosystem"].map(SEAS)
    indices = simulate_indices(stocks, mean=mean, sigma=0.07, seed=seed)
    return indices.join(groups.loc[indices.index // 20].reset_index(drop=True))


@pytest.fixture(scope="module")
def indices():
    return grouped()


@pytest.fixture(scope="module")
def result(indices):
    return gd.meta_analysis(indices, stock="stock", by=["taxon", "ecosystem"])


def dense_log_likelihood(points, slope, s, tau):
    """One normal density over all years, with the two means given so wide a prior that it is flat."""
    wide, count = 1e5, len(points)
    truth = np.array([[s**2, slope * s**2], [slope * s**2, slope**2 * s**2 + tau**2]])
    covariance = np.kron(np.eye(count), truth) + wide * np.kron(np.ones((count, count)), np.eye(2))
    for year, (a, b, c) in enumerate(points[["log_biomass_se", "log_effective_area_se", "log_covariance"]].to_numpy()):
        covariance[2 * year : 2 * year + 2, 2 * year : 2 * year + 2] += [[a**2, c], [c, b**2]]
    values = points[["log_biomass", "log_effective_area"]]
    values = (values - values.mean()).to_numpy().ravel()
    squares = values @ np.linalg.solve(covariance, values)
    return -0.5 * (squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) + np.log(2 * np.pi * wide)


@pytest.mark.parametrize("at", [(0.05, 0.5, 0.1), (0.6, 0.8, 0.0), (-0.2, 0.1, 0.3)])
def test_likelihood_matches_one_dense_normal(at):
    series = read_series(simulate_indices(3, 17), ["stock"], [], 5, "paper")
    found = compiled(log_likelihood)(*at, Years(*(array[1] for array in padded(series))))
    assert found == pytest.approx(dense_log_likelihood(series.points.query("stock == 'stock 2'"), *at), abs=1e-5)


@pytest.mark.parametrize(("kind", "mean", "sigma"), [("even", 0.05, 0.1), ("noisy", 0.6, 0.3), ("uneven", -0.2, 0.01)])
def test_integrals_match_brute_force(kind, mean, sigma):
    years = padded(read_series(simulate_indices(3, 17, mean=mean, kind=kind), ["stock"], [], 5, "paper"))
    terms = stock_terms(np.tile([mean, sigma, *np.log([0.4, 0.1, 0.2, 0.4])], (3, 1)), tabulated(years))
    z, logistic = np.linspace(-6, 6, 61), np.linspace(-9, 9, 61)
    slopes = mean + sigma * z
    stock = Years(*(array[1] for array in years))
    grid = np.meshgrid(slopes, 0.4 * np.exp(0.2 * logistic), 0.1 * np.exp(0.4 * logistic), indexing="ij")
    logs = compiled(jax.vmap(log_likelihood, (0, 0, 0, None)))(*map(np.ravel, grid), stock).reshape(grid[0].shape)
    masses = 0.3 * stats.logistic.pdf(logistic)
    density = np.exp(logs) @ masses @ masses * 0.2 * stats.norm.pdf(z)
    variance = np.cov(slopes, aweights=density, ddof=0)
    assert terms.nll[1] == pytest.approx(-np.log(density.sum()), abs=0.03)
    assert terms.slope[1] == pytest.approx(np.average(slopes, weights=density), abs=0.02 * variance**0.5)
    assert terms.slope_variance[1] == pytest.approx(variance, rel=0.03)


def exact(slopes, scatter):
    """Stocks without errors, whose least-squares slopes are these, and which are otherwise the same."""
    x = np.linspace(-1, 1, 20)
    residuals = scatter * np.tile([1, -1, -1, 1], 5)
    stocks = [
        pd.DataFrame({"stock": number, "biomass_plugin": np.exp(x), "effective_area": np.exp(slope * x + residuals)})
        for number, slope in enumerate(slopes)
    ]
    table = pd.concat(stocks, ignore_index=True).assign(log_biomass_se=0, log_effective_area_se=0, log_covariance=0)
    return table.assign(half=table["stock"] % 2)


def test_for_equal_stocks_the_tests_are_students():
    slopes = np.array([0.3, -0.1, 0.5, 0.05, 0.2, 0.1])
    with pytest.warns(gd.DoubtWarning, match="is 0"):
        result = gd.meta_analysis(exact(slopes, 0.02), by="half")
    test = stats.ttest_1samp(slopes, 0)
    assert result.mean[2:] == pytest.approx([*test.confidence_interval(), test.pvalue], abs=1e-4)
    halves = slopes.reshape(3, 2)
    reach = stats.t.ppf(0.975, 4) * np.sqrt(halves.var(axis=0, ddof=1).mean() / 3)
    assert result.coefficients["high"].to_numpy() == pytest.approx(halves.mean(axis=0) + reach, abs=1e-4)
    assert result.slopes["plain_slope"].to_numpy() == pytest.approx(slopes)
    gain = 6 * np.log(slopes.var() / halves.var(axis=0).mean())  # of least squares: a restricted one would differ
    assert result.design().aic - result.aic == pytest.approx(gain - 2, abs=1e-2)


def test_stocks_that_agree_by_chance_give_no_narrower_interval_than_their_errors_allow():
    with pytest.warns(gd.DoubtWarning, match="is 0"):
        result = gd.meta_analysis(exact([0.1, 0.101, 0.099, 0.1], 0.2))
    own = 0.2 * np.sqrt(20 / 19 / (np.linspace(-1, 1, 20) ** 2).sum())
    assert result.sigma == 0
    assert result.mean.high - 0.1 == pytest.approx(1.96 * own / 2, rel=0.05)
    assert (result.slopes["se"] > 1.2 * result.mean.se).all()  # sigma may well be above 0


def test_a_steep_slope_is_recovered_from_short_noisy_series():
    result = gd.meta_analysis(simulate_indices(200, 12, mean=0.6, kind="noisy"))
    assert result.mean.low < 0.6 < result.mean.high < result.mean.low + 0.15
    assert result.slopes["plain_slope"].mean() < 0.3


def test_a_group_for_each_stock_gives_each_its_own_slope():
    indices = simulate_indices(4, sigma=0.3)
    result = gd.meta_analysis(indices.assign(name=indices["stock"]), by="name")
    assert result.sigma == 0
    for column in ("low", "high"):
        assert result.slopes[column].to_numpy() == pytest.approx(result.coefficients[column], abs=0.01)


def test_mean_slope_is_recovered_where_plain_regression_is_biased():
    indices = simulate_indices(200, mean=0.06, correlation=-0.5)
    result = gd.meta_analysis(indices)
    assert result.mean.low < 0.06 < result.mean.high
    assert result.slopes["plain_slope"].mean() < 0
    assert result.supports == "basin"
    assert 0.07 < result.sigma < 0.12
    truth, slopes = indices.groupby("stock", sort=False)["true_slope"].first().to_numpy(), result.slopes
    assert ((slopes["low"] < truth) & (truth < slopes["high"])).mean() > 0.92


def test_correlated_errors_alone_make_no_basin():
    result = gd.meta_analysis(simulate_indices(120, mean=0, sigma=0, correlation=0.6))
    assert result.slopes["plain_slope"].mean() > 0.05
    assert result.supports == "proportional_density"


def test_coefficients_are_those_of_the_design_asked_for(result):
    table = result.coefficients.set_index("level")
    assert table.index.tolist() == [*TAXA, *SEAS]
    assert (abs(table["estimate"] - pd.Series(TAXA | SEAS)) < 2.5 * table["se"]).all()
    assert table.loc[[*SEAS], "estimate"].sum() == pytest.approx(0, abs=1e-12)
    assert ((table["p_value"] < 0.05) == (table["low"] * table["high"] > 0)).all()


def test_designs_are_ranked_and_match_separate_fits(result, indices):
    designs = result.designs.set_index("design")
    assert designs.index.tolist() == ["taxon + ecosystem", "taxon", "ecosystem", "constant"]
    assert designs["coefficients"].tolist() == [5, 3, 3, 1]
    assert result.aic == designs["aic"].iloc[0]
    alone = gd.meta_analysis(indices, by="ecosystem")
    assert alone.aic == pytest.approx(designs.loc["ecosystem", "aic"], abs=1e-3)
    pd.testing.assert_frame_equal(alone.coefficients, result.design("ecosystem").coefficients, atol=1e-5)
    assert result.variance_explained == pytest.approx(1 - (result.sigma / result.design().sigma) ** 2)
    assert sum(result.shares.values()) == pytest.approx(1)


def test_units_and_row_order_do_not_matter(result, indices):
    changed = indices.assign(biomass_plugin=indices["biomass_plugin"] / 1000).sample(frac=1, random_state=0)
    again = gd.meta_analysis(changed, by=["taxon", "ecosystem"])
    pd.testing.assert_frame_equal(again.coefficients, result.coefficients, atol=1e-5)
    assert again.aic == pytest.approx(result.aic, abs=1e-3)


@pytest.mark.parametrize("labels", [["year"], ["stock"], ["stock", "year"]])
def test_the_index_does_not_matter(result, indices, labels):
    again = gd.meta_analysis(indices.set_index(labels, drop=False), by="taxon")
    pd.testing.assert_frame_equal(again.series, result.series)


def test_encounter_check_finds_a_trend_only_where_there_is_one(result):
    assert result.encounter.p_value > 0.05
    rates = np.linspace(0.1, 0.9, 60)
    trend = gd.meta_analysis(
        simulate_indices(60, mean=0.5 * rates).assign(encounter_rate=np.repeat(rates, 20))
    ).encounter
    assert 0 < trend.low < 0.5 < trend.high


def test_empty_years_and_short_series_are_left_out_by_name():
    indices = simulate_indices(8).assign(flag="ok")
    indices.loc[0, "biomass_plugin"], indices.loc[1, "log_biomass_se"], indices.loc[2, "flag"] = 0, np.nan, "unsurveyed"
    indices = indices.drop(range(23, 40))
    result = gd.meta_analysis(indices)
    notes = " ".join(result.notes)
    for words in (
        "no catch (1): 'stock 1 2001'",
        "missing (1): 'stock 1 2002'",
        "no survey (1): 'stock 1 2003'",
        "stock 2 (3)",
    ):
        assert words in notes
    assert result.slopes["years"].tolist() == [17, *[20] * 6]
    assert result.aic == pytest.approx(gd.meta_analysis(indices.drop([0, 1, 2, 20, 21, 22])).aic)


def test_confounded_groups_are_named_and_get_no_number(indices):
    result = gd.meta_analysis(
        indices.assign(family=indices["taxon"] + " family", sea="one"), by=["taxon", "family", "sea"]
    )
    assert result.coefficients["estimate"].isna().all()
    assert result.aic == pytest.approx(result.design("taxon").aic, abs=1e-3)
    assert "taxon ('cods', 'skates', 'soles') and family ('cods family'" in " ".join(result.notes)
    assert "All stocks have the same sea" in " ".join(result.notes)


def test_a_stock_whose_biomass_never_changes_may_have_any_of_the_others_slopes():
    indices = simulate_indices(30, sigma=0.2)
    indices.loc[:19, "biomass_plugin"] = 500.0
    with pytest.warns(gd.DoubtWarning, match="'stock 1' varies far less"):
        result = gd.meta_analysis(indices)
    assert result.slopes["low"][0] < result.mean.estimate - 1.5 * result.sigma
    assert result.slopes["high"][0] > result.mean.estimate + 1.5 * result.sigma
    assert np.isnan(result.slopes["plain_slope"][0])


def test_stocks_may_be_identified_by_several_columns(indices, result):
    table = indices.assign(species=[f"fish {n % 3}{n // 9}" for n in indices.index // 20])
    with pytest.raises(gd.InputError, match="several columns"):
        gd.meta_analysis(table, stock="species")
    assert gd.meta_analysis(table, stock=["ecosystem", "species"]).aic == pytest.approx(result.design().aic)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("biomass_plugin", -9999, "'biomass_plugin' is negative in row 3 .-9999"),
        ("effective_area", "big", "not a finite number in row 3 .'big'"),
        ("log_covariance", -0.5, "row 3 .* not a correlation"),
        ("stock", None, "'stock' is missing in row 3"),
        ("year", 2001, "repeats a stock and year in row 3"),
        ("taxon", "eels", "another group in row 3 .'eels'"),
        ("encounter_rate", 55, "from 0 to 1 in row 3"),
    ],
)
def test_a_bad_value_is_named(indices, column, value, message):
    table = indices.astype({column: object})
    table.loc[3, column] = value
    with pytest.raises(gd.InputError, match=message):
        gd.meta_analysis(table, by="taxon")


def test_unusable_tables_are_refused(indices):
    for table, message in [
        (indices.drop(columns="log_covariance"), "column of zeros"),
        (indices[:40], "at least 3 stocks, and there are 2"),
        (indices[:0], "at least 3 stocks, and there are 0"),
        ("indices.csv", "must be a DataFrame"),
    ]:
        with pytest.raises(gd.InputError, match=message):
            gd.meta_analysis(table)


def test_errors_that_swamp_the_signal_give_no_verdict():
    indices = simulate_indices(10).assign(log_biomass_se=2.5, log_covariance=0.0)
    with pytest.warns(gd.DoubtWarning, match="varies far less between years"):
        assert gd.meta_analysis(indices).supports == "undecided"


def test_bayesian_fit_agrees():
    result = gd.meta_analysis(grouped(30), by="taxon")
    posterior = result.bayesian(chains=2, warmup=200, draws=400)
    gap = abs(posterior.coefficients["estimate"] - result.coefficients["estimate"])
    assert (gap < 0.5 * result.coefficients["se"]).all()
    assert posterior.sigma_ci[0] < result.sigma < posterior.sigma_ci[1]
    assert np.corrcoef(posterior.slopes["slope"], result.slopes["slope"])[0, 1] > 0.98
    assert posterior.r_hat < 1.05
    assert "divergences" in str(posterior)
