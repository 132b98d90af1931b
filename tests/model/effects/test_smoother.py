"""Smoothers and random slopes."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, doubted, empty_tows, square_domain, square_mesh
from dense import Oracle, matern
from jax.scipy import stats
from scipy import linalg

import geodelta as gd
from geodelta.laplace.terms import priors
from geodelta.model.effects import thin_plate
from geodelta.model.effects.smoother import _basis
from geodelta.model.fitting import assembly
from geodelta.model.fitting.estimable import estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.prediction.exposure import Exposure

MESH = square_mesh(3)
DOMAIN = square_domain(4)
TOWS = empty_tows().frame
pytestmark = doubted  # the toy ranges are long for the mesh


def counted(log_density, tows=TOWS):
    return as_survey(tows.assign(catch=np.random.default_rng(1).poisson(tows["effort"] * np.exp(log_density))))


def dome(depth):
    return 3 - 2 * (depth - 1) ** 2


DOMED = counted(dome(TOWS["depth"]))


def glmm(formula, survey=DOMED, **settings):
    return gd.Model("poisson", formula, spatial=False, spatiotemporal="off", **settings).fit(survey, MESH)


def bends_by_hand(towed, k):
    """Wood's construction with dense matrices, as a function of the covariate."""
    sizes, vectors = np.linalg.eigh(np.abs(towed[:, None] - towed) ** 3)
    leading = np.argsort(-np.abs(sizes))[:k]
    free = linalg.null_space(np.vstack([np.ones(len(towed)), towed]) @ vectors[:, leading])
    weights = vectors[:, leading] @ free @ np.linalg.inv(np.linalg.cholesky(free.T * sizes[leading] @ free)).T
    at_tows = np.abs(towed[:, None] - towed) ** 3 @ weights
    return lambda x: (np.abs(x[:, None] - towed) ** 3 @ weights - at_tows.mean(0)) / np.sqrt(at_tows.var(0).sum())


@pytest.mark.parametrize(
    ("count", "k", "want"),
    [
        (40, 5, [1.448652, 1.0197773, 0.3158842, -0.9409402, -0.4601064, 2.6825961]),
        (1500, 10, [1.3335568, 0.9765274, 0.328594, -0.8777073, -0.8102736, 1.8037899]),
    ],
)
def test_the_bends_have_the_covariance_of_mgcvs(count, k, want):
    """The numbers are from smoothCon and smooth2random of mgcv 1.8-41, over the mean variance at the data."""
    basis = _basis(np.exp(3 * np.arange(1, count + 1) / count), k, "x", "tows")
    places = (np.array([0, 1.5, 4, 9, 19, 30]) - basis["centre"]) / basis["width"]
    bends = thin_plate.radial(places, basis["knots"], basis["weights"]) - basis["means"]
    np.testing.assert_allclose(bends @ bends[0], want, atol=1e-7)


def test_the_basis_does_not_grow_with_the_tows():
    assert _basis(np.random.default_rng(0).random(100_000), 10, "x", "tows")["weights"].shape == (2000, 8)


def test_a_smoother_and_every_kind_of_slope_equal_the_dense_oracle():
    formula = "1 + s(log(depth + 1), k=6) + (1 + depth || year) + (0 + depth | vessel)"
    model = gd.Model("poisson", formula, spatiotemporal="off")
    sizes = {"spatial_sd": 9, "smooth_sd[log(depth + 1)]": 4, "group_sd[year]": 4}
    sizes |= {"slope_sd[depth|year]": 4, "slope_sd[depth|vessel]": 3}
    truth = {"Intercept": 2, "s(log(depth + 1))": 0.3, "range": 120, **dict.fromkeys(sizes, 0.5)}
    design = empty_tows(years=(2001, 2002, 2004), tows=100)  # 2003 has no survey
    fit = model.fit(gd.simulate(model, design, MESH, {"catch": truth}).survey, MESH)
    tows = fit.survey.frame
    towed = np.log1p(tows["depth"].to_numpy())
    bends = bends_by_hand(towed, 6)
    splits = np.cumsum(list(sizes.values()))[:-1]

    def density(u, value, frame):
        field, heights, levels, slopes, _ = jnp.split(u, splits)
        depth = frame["depth"].to_numpy()
        year = frame["year"].to_numpy() - 2001
        curve = (
            value["catch", "s(log(depth + 1))"] * (np.log1p(depth) - towed.mean()) + bends(np.log1p(depth)) @ heights
        )
        rest = MESH.interpolation(frame[["x", "y"]]).toarray() @ field + levels[year] + slopes[year] * depth
        return jnp.exp(value["catch", "Intercept"] + curve + rest)

    def log_joint(u, value):
        by_vessel = jnp.split(u, splits)[-1][pd.factorize(tows["vessel"])[0]] * tows["depth"].to_numpy()
        mean = tows["effort"].to_numpy() * density(u, value, tows) * jnp.exp(by_vessel)
        shapes = [matern(MESH, jnp.exp(value["catch", "range"])), *map(np.eye, list(sizes.values())[1:])]
        blocks = [jnp.exp(2 * value["catch", sd]) * shape for sd, shape in zip(sizes, shapes, strict=True)]
        prior = stats.multivariate_normal.logpdf(u, np.zeros(len(u)), jax.scipy.linalg.block_diag(*blocks))
        return stats.poisson.logpmf(tows["catch"].to_numpy(), mean).sum() + prior

    assert (fit.parameters.set_index("name")["se"][list(sizes)] > 0).all()
    Oracle(fit, DOMAIN, sum(sizes.values()), log_joint, density).assert_agrees()
    assert [note for note in fit.notes if "leave out" in note] == [
        "Predictions leave out (0 + depth | vessel), so the index has the slope of the average group."
    ]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).index(DOMAIN), fit.index(DOMAIN))


def test_smoothers_in_two_predictors_give_the_dense_hessian_and_covariances():
    layout = Layout(gd.Model("poisson_link_gamma", ("s(depth) + s(x, k=6)", "s(depth, k=7)")), DOMED, MESH)
    used = np.ones(len(TOWS), bool)
    (problem,) = assembly.problems(layout, estimable(layout, used), used)
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(len(TOWS), 2, 2))
    design = problem.design.toarray().reshape(len(TOWS), 2, -1)
    want = design.reshape(-1, problem.size).T @ (roots @ roots.mT @ design).reshape(-1, problem.size)
    pairs = np.nonzero(want)
    slots = problem.plan.slots(*pairs)
    nothing = {each: each.start + 40 * (each.role == "scale") for each in problem.parameters}  # priors of no precision
    stored = problem.hessian(priors(problem.terms, nothing), roots @ roots.mT)
    np.testing.assert_allclose(stored[slots], want[pairs], atol=1e-9)
    np.testing.assert_allclose(problem.predictor_covariance(stored), design @ want @ design.mT, rtol=1e-9, atol=1e-9)


def test_a_curve_is_recovered_whatever_the_covariates_unit_and_is_kept_by_new_simulations():
    fit = glmm("s(depth)")
    cells = fit.density(DOMAIN, years=2001)
    errors = (np.log(cells["density"]) - dome(DOMAIN.frame["depth"])) / cells["log_density_se"]
    assert np.abs(errors).max() < 3 and cells["log_density_se"].max() < 0.2
    assert glmm("s(depth * -1e6 + 1e8)").nll == pytest.approx(fit.nll, abs=1e-4)
    totals = [each.frame["catch"].sum() for each in fit.simulate(3, fields="new")]
    np.testing.assert_allclose(totals, DOMED.frame["catch"].sum(), rtol=0.06)


def test_a_smoother_with_no_variance_is_a_straight_line():
    survey = counted(2 + TOWS["depth"])
    fit = glmm("s(depth)", survey)
    assert fit.nll == pytest.approx(glmm("depth", survey).nll)
    assert list(fit.notes) == ["smooth_sd[depth] (catch) reached zero, so s(depth) is a straight line there."]
    assert fit.check().findings["collapsed fields"].level == "ok"


def test_a_smoother_of_catchability_is_held_at_its_average_over_the_tows():
    apart, within = glmm("1", catchability="s(depth)"), glmm("s(depth)")
    at_tows = within.predict(DOMED)["density"]
    bare = gd.Domain(DOMAIN.frame.drop(columns="depth"), crs=CRS)
    held = apart.density(bare)["density"]
    np.testing.assert_allclose(np.log(held), np.log(at_tows).mean(), atol=1e-4)
    assert "an average over the tows' values of 'depth'" in " ".join(apart.notes)
    exposure = Exposure(apart._solution, {}).catch_per_density
    np.testing.assert_allclose(exposure * held[0], at_tows * TOWS["effort"], rtol=1e-3)


def test_beyond_the_tows_a_smoother_is_straight_unless_it_is_clamped():
    places = TOWS.head(3).assign(depth=TOWS["depth"].max() + np.arange(3))
    free, held = (np.log(glmm("s(depth)", clamp=each).predict(places, crs=CRS)["density"]) for each in (False, True))
    assert free[1] < free[0] and np.diff(free, 2) == pytest.approx(0, abs=1e-8)
    np.testing.assert_allclose(held, free[0])


def test_a_smoother_of_the_year_spans_unsurveyed_ones():
    tows = empty_tows(years=(2001, 2002, 2003, 2005, 2006, 2007), tows=50).frame
    index = glmm("s(year, k=5)", counted(4 - 0.1 * (tows["year"] - 2004) ** 2, tows)).index(DOMAIN)
    want = DOMAIN.frame["area"].sum() * np.exp(4 - 0.1 * (np.arange(7) - 3) ** 2)
    np.testing.assert_allclose(index["biomass"], want, rtol=0.1)


def test_slopes_are_recovered_from_simulation_and_the_index_follows_those_by_year():
    rng = np.random.default_rng(0)
    tows = empty_tows(years=range(2001, 2031), tows=40).frame
    tows["vessel"] = rng.integers(40, size=len(tows))
    yearly, own = rng.normal(0, 0.5, 30), rng.normal(0, 0.3, 40)
    centred = tows["depth"] - 1
    survey = counted(4 + (0.4 + yearly[tows["year"] - 2001] + own[tows["vessel"]]) * centred, tows)
    fit = glmm("depth + (0 + I(depth - 1) | year) + (0 + I(depth - 1) | vessel)", survey)
    got = fit.parameters.set_index("name")["estimate"]
    assert got["slope_sd[I(depth - 1)|year]"] == pytest.approx(yearly.std(), rel=0.1)
    assert got["slope_sd[I(depth - 1)|vessel]"] == pytest.approx(own.std(), rel=0.15)
    deep = fit.predict(tows.head(1).drop(columns=["year", "vessel"]).assign(depth=2.0), crs=CRS)
    errors = (np.log(deep["density"]) - (4.4 + yearly + own.mean())) / deep["log_density_se"]
    assert np.abs(errors).max() < 3 and deep["log_density_se"].max() < 0.2


@pytest.mark.parametrize(
    ("formula", "catchability", "cause"),
    [
        ("s(year)", "", r"3 values of year\. Write s\(year, k=3\)"),
        ("s(I(depth > 1))", "", r"without s\(\)"),
        ("s(vessel)", "", r"vessel is a factor.*\(1 \| vessel\)"),
        ("s(cr(depth, df=3))", "", "one number for each tow"),
        ("s(log(depth - 1))", "", "not a finite number"),
        ("s(dept)", "", "Did you mean 'depth'"),
        ("s(depth + 1e7 * (x > 99.5), k=20)", "", "too crowded"),
        ("0 + C(year) + depth + s(depth)", "", "already holds a straight line, so take out depth"),
        ("0 + C(year) + s(warmth, k=3)", "", "year effects already contain"),
        ("s(depth)", "vessel + vessel:depth", "only the other levels"),
        ("s(depth)", "s(depth)", "in the formula alone"),
        ("s(depth) + s(depth, k=5)", "", r"both estimate 'smooth_sd\[depth\]'"),
        ("(0 + vessel | year)", "", r"vessel is a factor.*\(1 \| year:"),
        ("(0 + I(0 * depth) | vessel)", "", "zero in all the tows"),
    ],
)
def test_what_the_tows_cannot_support_says_what_to_write(formula, catchability, cause):
    with pytest.raises(gd.InputError, match=cause):
        glmm(formula, catchability=catchability)
