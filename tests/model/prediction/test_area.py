"""The limits of effective area, and the patches that the mesh cannot hold."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, doubted, empty_tows, fitted, simulated, square_domain, square_mesh
from scipy import integrate, special, stats

import geodelta as gd
from geodelta.laplace.terms import priors
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.prediction import patches, sampling

LIMITS = ["effective_area_low", "effective_area_corrected", "effective_area_high"]
ON_MESH = ["on_mesh_low", "on_mesh_high"]
FINE = square_domain(50)


def measured(fit, domain):
    return Evidence(fit._solution, domain, None, None).rows


def effective(density, domain):
    cells = domain.frame["area"].to_numpy()
    return (density @ cells) ** 2 / (density**2 @ cells)


@cache
def rippled(height):
    """A fit to hills on the mesh, times lasting ripples that it cannot hold; and the true area."""
    mesh = square_mesh()
    hills = 1.2 * np.sin(mesh.vertices[:, 0] / 17) * np.cos(mesh.vertices[:, 1] / 21)

    def density(frame):
        ripples = 1 + height * np.sin(frame["x"] / 4.5) * np.sin(frame["y"] / 4.5)
        return (40 * np.exp(mesh.interpolation(frame[["x", "y"]]) @ hills) * ripples).to_numpy()

    tows = empty_tows(tows=700).frame
    rng = np.random.default_rng(0)
    catch = (rng.random(len(tows)) < 0.9) * rng.gamma(5, density(tows) * tows["effort"] / 5)
    model = gd.Model(spatial=("off", "on"), spatiotemporal="off")
    return model.fit(as_survey(tows.assign(catch=catch)), mesh), effective(density(FINE.frame), FINE)


def test_patches_below_the_mesh_are_measured_and_taken_off_with_a_note_but_no_doubt():
    fit, truth = rippled(0.95)
    index = fit.index(FINE)
    assert (np.log(index["effective_area"] / truth) > 3 * index["log_effective_area_se"]).all()
    assert ((index["effective_area_low"] < truth) & (truth < index["effective_area_high"])).all()
    np.testing.assert_allclose(index["effective_area_corrected"], truth, rtol=0.08)
    checks = fit.check(FINE)
    assert (checks.findings["patches"].level, checks.ok, set(index["flag"])) == ("note", True, {"ok"})


def test_a_stock_without_patches_may_keep_its_whole_area_and_gets_no_note():
    fit, truth = rippled(0.0)
    assert (measured(fit, FINE)["patches_high"] > 0.99).all()
    assert fit.index(FINE).eval(f"effective_area_low < {truth} < effective_area_high").all()
    assert fit.check(FINE).findings["patches"].level == "ok"


def test_patches_within_a_cell_do_not_count():
    assert (measured(rippled(0.95)[0], square_domain(3))["patches"] == 1).all()


@doubted
def test_a_stratum_of_one_small_cell_occupies_just_that():
    cells = gd.Domain(FINE.frame[["x", "y", "area"]].assign(zone=np.where(FINE.frame.index == 700, "a", "b")), crs=CRS)
    index = rippled(0.95)[0].index(cells, strata="zone")
    np.testing.assert_allclose(index.loc[index["stratum"] == "a", LIMITS], FINE.frame["area"][700])


def test_the_limits_on_the_mesh_are_near_those_of_many_plain_draws():
    domain = square_domain()
    drawn = effective(fitted().draws(domain, 600).to_numpy(), domain)
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    misses = (measured(fitted(), domain)[ON_MESH].to_numpy().T - [low, high]) / (high - low)
    assert np.abs(misses).max() < 0.2


def test_a_sample_of_the_cells_gives_the_limits_of_all_in_any_order(monkeypatch):
    sampled = measured(fitted(), FINE)
    shuffled = gd.Domain(FINE.frame[["x", "y", "area"]].sample(frac=1, random_state=0), crs=CRS)
    pd.testing.assert_frame_equal(measured(fitted(), shuffled)[LIMITS], sampled[LIMITS], rtol=1e-9)
    monkeypatch.setattr(sampling, "_FEWEST_CELLS", len(FINE))
    np.testing.assert_allclose(sampled[LIMITS], measured(fitted(), FINE)[LIMITS], rtol=0.03)


@doubted
def test_an_empty_year_has_no_limits_and_an_unsurveyed_one_has_wide_ones():
    domain = square_domain()
    tows = simulated().survey.frame
    empty = as_survey(tows.assign(catch=tows["catch"].where(tows["year"] != 2002, 0)))
    assert gd.Model().fit(empty, square_mesh()).index(domain)[LIMITS].isna().sum(axis=1).tolist() == [0, 3, 0]
    gap = gd.Model(formula="1").fit(as_survey(tows[tows["year"] != 2002]), square_mesh()).index(domain)
    assert (np.diff(gap[LIMITS].assign(ground=domain.frame["area"].sum())) > 0).all()
    assert (gap["effective_area_high"] / gap["effective_area_low"]).idxmax() == 1


def test_the_change_in_a_priors_precision_is_that_of_differences():
    solution = fitted()._solution
    term = next(each for each in solution.posterior.modes if each.shape[0] > 1)
    rng = np.random.default_rng(0)
    moves = 1e-6 * rng.standard_normal((len(term.parameters), 2))
    unknowns = rng.standard_normal((*term.shape, 2))
    (prior,) = priors([term], solution.values)
    moved = {each: solution.values[each] + move for each, move in zip(term.parameters, moves[:, 1], strict=True)}
    change = priors([term], moved)[0].times(unknowns[..., 1]) - prior.times(unknowns[..., 1])
    np.testing.assert_allclose(prior.changes_times(moves, unknowns)[..., 1], change, atol=1e-4 * np.abs(change).max())


@pytest.mark.parametrize("x", [0, 0.4, 1.0, 1.7])
def test_the_correlation_of_patches_is_the_integral_of_their_spectrum(x):
    integral = integrate.quad(lambda t: 2 * special.j0(x * t) / t**3, 1, 400, limit=1000)[0]
    assert patches._correlation(np.array([x]))[0] == pytest.approx(integral, abs=1e-4)


def test_a_multiple_is_a_cut_normal_and_without_evidence_is_exponential():
    expected = stats.truncnorm(-0.5, 1.5, 1, 2).ppf(patches._SHARES)
    np.testing.assert_allclose(patches._cut_normal(1, 2, 4), expected)
    nothing = patches._Pairs(*np.zeros((4, 0)), np.zeros((0, 2)))
    np.testing.assert_allclose(patches._multiple(nothing, 0, 0.0, 100), stats.expon.ppf(patches._SHARES), rtol=1e-4)
