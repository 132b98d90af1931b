"""Linked year effects, and the forecasts that they give."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from cases import as_survey, doubted, empty_tows, square_domain, square_mesh
from dense import Oracle, in_time, matern
from jax.scipy import stats

import geodelta as gd

MESH = square_mesh(3)
DOMAIN = square_domain(3)
SURVEYED = (2001, 2002, 2003, 2005, 2006, 2007)
YEARS = np.arange(2001, 2011)
WARMTH = pd.DataFrame({"Year": YEARS, "warmth": np.cos(2.0 * YEARS)})  # as the tows have it
PLAIN = {"spatial": False, "spatiotemporal": "off"}
pytestmark = doubted  # the range is long for the mesh


@pytest.fixture(scope="module")
def survey():
    truth = {"C(year)": [0.2, 0.8, 1.0, 0.4, -0.3, -0.4], "range": 120, "spatial_sd": 0.7}
    model = gd.Model("poisson", spatiotemporal="off")
    return gd.simulate(model, empty_tows(SURVEYED, 60), MESH, {"catch": truth}).survey


@pytest.fixture(scope="module")
def walk(survey):
    return gd.Model("poisson", "1 + rw(year)", **PLAIN).fit(survey, MESH, until=2010, domain=DOMAIN)


@pytest.mark.parametrize("kind", ["rw", "ar1"])
def test_the_index_its_errors_and_its_bias_correction_equal_the_dense_ones(survey, kind):
    fit = gd.Model("poisson", f"1 + {kind}(year)", spatiotemporal="off").fit(survey, MESH, until=2008)
    vertices = len(MESH.vertices)
    catch, effort = survey.frame[["catch", "effort"]].to_numpy().T

    def density(u, value, frame):
        field = MESH.interpolation(frame[["x", "y"]]).toarray() @ u[:vertices]
        return jnp.exp(value["catch", "Intercept"] + field + u[vertices:][frame["year"].to_numpy() - 2001])

    def log_joint(u, value):
        space = jnp.exp(2 * value["catch", "spatial_sd"]) * matern(MESH, jnp.exp(value["catch", "range"]))
        years = jnp.exp(2 * value["catch", "year_sd"]) * in_time(kind, 8, jnp.tanh(value.get(("catch", "year_rho"), 0)))
        prior = stats.multivariate_normal.logpdf(u, np.zeros(len(u)), jax.scipy.linalg.block_diag(space, years))
        return stats.poisson.logpmf(catch, effort * density(u, value, survey.frame)).sum() + prior

    Oracle(fit, DOMAIN, vertices + 8, log_joint, density).assert_agrees()


def test_a_walks_variance_grows_by_one_step_a_year(walk):
    index = walk.index().set_index("year")
    assert index["flag"].tolist() == [*["ok"] * 3, "unsurveyed", *["ok"] * 3, *["forecast"] * 3]
    step = walk.parameters.set_index("name")["estimate"]["year_sd"]
    np.testing.assert_allclose(np.diff(index.loc[2007:, "log_biomass_se"] ** 2), step**2, rtol=1e-6)
    np.testing.assert_allclose(index.loc[2008:, "biomass_plugin"], index.loc[2007, "biomass_plugin"])
    assert index.loc[2004, "log_biomass_se"] > 2 * index.loc[[2003, 2005], "log_biomass_se"].max()


def test_every_result_flags_the_years_with_no_tows(walk):
    flags = walk.index().set_index("year")["flag"]
    for table in (walk.density(), walk.predict(DOMAIN.frame, crs=DOMAIN.crs), walk.range_edges()):
        assert (table["flag"] == table["year"].map(flags)).all()
    assert walk.draws(n=2)["flag"].to_numpy().tolist() == flags.tolist()
    assert walk.assessment_table()["year"].tolist() == list(SURVEYED)
    assert gd.export.to_xarray(walk.density()).attrs["forecast_years"] == "2008, 2009, 2010"
    assert "Forecast" in [text.get_text() for text in gd.plot.biomass(walk.index()).texts]


def test_a_forecast_leaves_the_surveyed_years_as_they_were(walk, survey):
    short = walk.model.fit(survey, MESH, until=2007)
    assert short.nll == pytest.approx(walk.nll, abs=1e-6)
    pd.testing.assert_frame_equal(short.index(DOMAIN), walk.index()[:7], rtol=1e-3, atol=1e-6)


def test_yearly_covariates_serve_the_years_with_no_tows_and_tows_that_lack_them(survey):
    model = gd.Model("poisson", "1 + warmth", **PLAIN)
    fit = model.fit(as_survey(survey.frame.drop(columns="warmth")), MESH, until=2010, yearly=WARMTH, domain=DOMAIN)
    intercept, slope = model.fit(survey, MESH, yearly=WARMTH).parameters["estimate"]
    want = DOMAIN.frame["area"].sum() * np.exp(intercept + slope * WARMTH["warmth"])
    np.testing.assert_allclose(fit.index()["biomass_plugin"], want, rtol=1e-6)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).index(), fit.index())


def test_a_yearly_covariate_beyond_the_surveyed_ones_is_doubted_or_held(survey):
    hot = WARMTH.assign(warmth=WARMTH["warmth"].mask(YEARS == 2009, 5.0))
    free, held = (
        gd.Model("poisson", "1 + warmth", clamp=clamp, **PLAIN).fit(survey, MESH, until=2009, yearly=hot)
        for clamp in (False, True)
    )
    assert "In 2009, warmth is 5" in free.check(DOMAIN).doubts["yearly covariates"]
    warmest = held.index(DOMAIN).set_index("year").loc[[survey.frame["year"][survey.frame["warmth"].idxmax()], 2009]]
    assert "yearly covariates" not in held.check(DOMAIN).doubts
    assert np.ptp(warmest["biomass_plugin"]) == 0


def test_a_domain_with_no_cells_for_the_forecast_says_so(walk):
    cells = pd.concat([DOMAIN.frame.assign(year=year) for year in YEARS[:-1]])
    assert "none for '2010'" in walk.check(gd.Domain(cells, crs=DOMAIN.crs)).findings["cells of the forecast"]


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("0 + C(year)", {"until": 2009}, r"no forecast with C\(year\).*rw\(year\)"),
        ("0 + C(year) + rw(year)", {}, r"C\(year\) already"),
        ("1 + rw(depth)", {}, r"s\(depth\)"),
        ("1 + rw(year) + ar1(year)", {}, "both estimate 'year_sd'"),
        ("1 + rw(year)", {"until": 2005}, "from the last tows, in 2007"),
        ("1 + rw(year)", {"until": 20250}, "100 years after"),
        ("1 + rw(year)", {"until": 2009.5}, "whole year"),
        ("1 + rw(year)", {"until": "2009-Q1"}, "whole year"),
        ("1 + warmth", {"until": 2009}, "needs 'warmth' in '2008', '2009'.*yearly="),
        ("1 + warmth", {"until": 2012, "yearly": WARMTH}, "needs 'warmth' in '2011', '2012'"),
        ("1 + warmth", {"yearly": WARMTH.assign(warmth=2 * WARMTH["warmth"])}, "but that year's tows have"),
        ("1 + warmth", {"yearly": pd.concat([WARMTH, WARMTH])}, "comes twice"),
        ("1 + depth", {"yearly": WARMTH.assign(depth=1.0)}, "varies between the tows of one year"),
        ("1 + ice", {"yearly": WARMTH.assign(ice=1.0)[1:]}, "no 'ice' for 2001"),
        ("1", {"yearly": WARMTH}, "none of its columns"),
    ],
)
def test_what_makes_no_sense_is_refused(survey, formula, options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Model("poisson", formula, **PLAIN).fit(survey, MESH, **options)


def test_leaving_the_future_out_scores_forecasts_from_the_earlier_tows_alone(walk, survey):
    scores = gd.cross_validate(walk.model, survey, MESH, folds=2, ahead=2)
    assert scores.table["fold"].tolist() == [2006, 2007]
    for year, tows in scores.tows.groupby("fold"):
        earlier = walk.model.fit(survey.subset(survey.frame["year"] <= year - 2), MESH, until=year)
        last = earlier.index(DOMAIN).iloc[-1]
        density = last["biomass_plugin"] / DOMAIN.frame["area"].sum() * np.exp(last["log_biomass_se"] ** 2 / 2)
        by_draws = tows["predicted"] / survey.frame["effort"][tows.index]
        np.testing.assert_allclose(by_draws, density, rtol=0.25 * last["log_biomass_se"])  # 3.5 errors of 200 draws


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("0 + C(year)", {"folds": 1}, r"cannot be left out with C\(year\)"),
        ("1 + rw(year)", {"folds": 4}, "leaves 2 surveyed years"),
        ("1 + rw(year)", {"folds": "vessel"}, "Give their number"),
    ],
)
def test_a_future_that_cannot_be_left_out_is_refused(survey, formula, options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.cross_validate(gd.Model("poisson", formula), survey, MESH, ahead=1, **options)
