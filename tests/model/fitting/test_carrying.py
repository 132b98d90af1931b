"""A fit that starts from an earlier one is the fit that a cold start gives, and takes fewer factors."""

from dataclasses import replace

import numpy as np
import pytest
from cases import aged, doubted, empty_tows, fitted, fitted_ages, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.laplace.joint import Joint
from geodelta.model.diagnostics import cross_validation
from geodelta.model.fitting import solution
from geodelta.model.fitting.carrying import carried_modes, carried_values
from geodelta.model.fitting.layout import Layout


@pytest.fixture
def with_work(monkeypatch):
    """A call's result, and the factors that it made."""
    made = []
    factorise = Joint.factorise
    monkeypatch.setattr(Joint, "factorise", lambda *given: made.append(1) or factorise(*given))

    def call(function, *arguments, **options):
        made.clear()
        return function(*arguments, **options), len(made)

    return call


def assert_same(warm, cold):
    assert warm.nll == pytest.approx(cold.nll, abs=1e-4)
    assert not ((warm.parameters["estimate"] - cold.parameters["estimate"]).abs() > 0.01 * cold.parameters["se"]).any()
    np.testing.assert_allclose(warm.parameters["se"], cold.parameters["se"], rtol=0.02)


@pytest.mark.parametrize("spatiotemporal", ["iid", "ar1"])
def test_a_year_is_added_to_a_saved_fit(spatiotemporal, with_work, tmp_path):
    survey = simulated("poisson", years=tuple(range(2001, 2008))).survey
    model = gd.Model("poisson", spatiotemporal=spatiotemporal)
    model.fit(survey.subset(survey.frame["year"] < 2007), square_mesh()).save(tmp_path / "fit")
    before = gd.load(tmp_path / "fit")
    warm, less = with_work(model.fit, survey, before.mesh, start=before)
    cold, more = with_work(model.fit, survey, before.mesh)
    assert_same(warm, cold)
    assert less < more


@pytest.mark.parametrize(
    ("model", "side"),
    [
        (gd.Model(), 9),
        (gd.Model("delta_lognormal"), 7),
        (gd.Model("poisson_link_gamma"), 7),
        (gd.Model(formula="1 + rw(year) + depth", spatiotemporal="off"), 5),
    ],
)
def test_the_start_may_have_another_mesh_family_or_terms(model, side):
    given = fitted().survey, square_mesh(side)
    assert_same(model.fit(*given, start=fitted()), model.fit(*given))


def test_a_start_in_another_unit_does_no_harm():
    grams = fitted().survey.with_catch(1e6 * fitted().survey.frame["catch"])
    assert_same(gd.Model().fit(grams, square_mesh(), start=fitted()), gd.Model().fit(grams, square_mesh()))


def test_a_held_value_is_held_whatever_the_start():
    fit = gd.Model(fixed={"range": 20}).fit(fitted().survey, square_mesh(), start=fitted())
    assert fit.parameters.query("name == 'range'")["estimate"].tolist() == pytest.approx([20, 20])


def test_a_start_that_fails_is_followed_by_the_usual_one(monkeypatch):
    monkeypatch.setattr(solution, "carried_values", lambda *given: dict.fromkeys(carried_values(*given), 800.0))
    assert_same(gd.Model().fit(fitted().survey, square_mesh(), start=fitted()), fitted())


def test_what_was_poorly_known_is_not_carried():
    before = fitted()._solution
    estimate = before.posterior.estimate
    vague = np.array([each.name == "range" for each in estimate.parameters])
    posterior = type(before.posterior)(replace(estimate, covariance=np.diag(np.where(vague, 4.0, 0.01))), [])
    carried = carried_values(before.layout, posterior, before.layout)
    assert [each not in carried for each in estimate.parameters] == vague.tolist()


def test_fields_are_interpolated_to_another_mesh_and_are_zero_in_a_new_year():
    before = fitted()._solution
    finer = Layout(gd.Model(), simulated(years=(2002, 2003, 2004)).survey, square_mesh(13))
    between = before.layout.mesh.interpolation(finer.mesh.vertices)
    earlier = {term.scale: mode @ between.T for term, mode in before.posterior.modes.items()}
    modes = carried_modes(before.layout, before.posterior, finer)
    assert len(modes) == 4
    for term, mode in modes.items():
        own = earlier[term.scale]
        np.testing.assert_allclose(mode, own if len(own) == 1 else [*own[1:], 0 * own[0]], atol=1e-9)


def test_cross_validation_scores_as_cold_fits_do(with_work, monkeypatch):
    given = gd.Model("poisson"), simulated("poisson").survey, square_mesh()
    warm, less = with_work(gd.cross_validate, *given)
    monkeypatch.setattr(cross_validation, "solve", lambda layout, used, **_: solution.solve(layout, used=used))
    cold, more = with_work(gd.cross_validate, *given)
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=0.05)
    assert less < 0.7 * more


def test_categories_start_from_their_own():
    before = fitted_ages()
    assert before.model.fit(before.survey, before.mesh, start=before).nll == pytest.approx(before.nll, abs=1e-3)


@doubted
def test_the_search_for_enough_knots_takes_a_start():
    options = {"knots": "auto", "domain": square_domain()}
    assert_same(gd.Model().fit(fitted().survey, **options, start=fitted()), gd.Model().fit(fitted().survey, **options))


def test_a_start_that_cannot_serve_is_refused_with_its_cause():
    failed = gd.Model().fit(empty_tows().with_catch(np.arange(450) == 0), square_mesh())
    for survey, start, cause in [
        (fitted().survey, "results/fit.geodelta", "Fit"),
        (fitted().survey, failed, "did not converge"),
        (fitted().survey, fitted_ages(), "has categories, but .* has none"),
        (aged(), fitted(), "has categories, but the fit in .* has none"),
    ]:
        with pytest.raises(gd.InputError, match=cause):
            gd.Model().fit(survey, square_mesh(), start=start)
