"""Fitting models, including those that end on a boundary or fail."""

import dataclasses
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from cases import CRS, TRUTH, as_survey, doubted, empty_tows, fitted, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.laplace import descent
from geodelta.laplace.optimise import minimise
from geodelta.model.fitting import limits
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import posed, solve


def one_year(family="delta_gamma"):
    survey = simulated(family).survey
    return survey.subset(survey.frame["year"] == 2001)


def estimates(fit):
    return fit.parameters.set_index(["part", "name"])["estimate"]


def test_bad_surveys_are_named():
    tows = simulated().survey.frame
    for survey, cause in [
        (tows, "Expected a Survey"),
        (empty_tows(), "every catch is zero"),
        (as_survey(tows.eval("x = x + 50")), "tows are outside the mesh"),
    ]:
        with pytest.raises(gd.InputError, match=cause):
            gd.Model().fit(survey, square_mesh())


def test_a_model_too_large_for_the_machine_is_refused_with_a_size_that_fits(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1e9)
    with pytest.raises(gd.InputError, match=r"needs about .* GB .* up to [\d,]+ vertices"):
        gd.Model(spatiotemporal="ar1").fit(simulated().survey, square_mesh(50))


def test_results_do_not_depend_on_threads_row_order_or_the_catchs_unit():
    fit, domain = fitted(), square_domain()
    assert gd.Model().fit(fit.survey, fit.mesh, threads=1).nll == fit.nll
    shuffled = as_survey(fit.survey.frame.sample(frac=1, random_state=0).eval("catch = catch * 1e6"))
    index = gd.Model().fit(shuffled, fit.mesh).index(domain)
    np.testing.assert_allclose(index["biomass"] / 1e6, fit.index(domain)["biomass"], rtol=1e-4)


def test_another_survey_and_mesh_compile_nothing_and_leave_jax_as_it_was(caplog):
    fitted().index(square_domain())
    survey = simulated(years=(1990, 1991), tows=90).survey
    with jax.log_compiles():
        gd.Model().fit(survey, square_mesh(5), threads=1).index(square_domain(4))
    assert "Compiling" not in caplog.text
    assert jax.numpy.ones(1).dtype == "float32"


def test_importing_the_package_or_asking_for_help_loads_no_numerical_library():
    code = (
        "import sys, contextlib, geodelta.cli\n"
        "with contextlib.suppress(SystemExit): geodelta.cli.main(['--help'])\n"
        "sys.exit(', '.join({'numpy', 'pandas', 'jax', 'scipy'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""


def test_a_variance_that_reaches_zero_gives_the_model_without_it():
    tows = one_year().frame
    survey = as_survey(pd.concat([tows.assign(year=year) for year in (2001, 2002, 2003)]))  # no year differs
    fit, without = (gd.Model(spatiotemporal=kind).fit(survey, square_mesh()) for kind in ("iid", "off"))
    assert fit.nll == pytest.approx(without.nll, abs=1e-5)
    assert fit.aic == pytest.approx(without.aic + 4, abs=1e-4)
    assert estimates(fit)["positive", "spatiotemporal_sd"] == 0
    assert "spatiotemporal_sd (positive) reached zero" in " ".join(fit.notes)
    assert fit.check().table.set_index("check").loc["collapsed fields", "status"] == "note"
    pd.testing.assert_frame_equal(fit.index(square_domain()), without.index(square_domain()), rtol=2e-3, atol=1e-5)


def test_a_small_variance_is_found_from_a_start_at_zero():
    solution = fitted()._solution
    start = {each: each.lower for each in solution.values if each.name == "spatiotemporal_sd"}
    _, problems, usual = posed(solution.layout, np.ones(len(solution.layout.survey), bool))
    estimate, _ = minimise(problems, {**usual, **start}, report=lambda *_: None)
    assert estimate.value == pytest.approx(fitted().nll, abs=1e-5)


def test_the_table_of_parameters_alone_holds_a_value_or_gives_a_prior():
    free = fitted("poisson")
    rules = {"spatiotemporal_sd": {"fixed": 1e-4}, "range": {"prior": lambda km: -(((km - 80) / 0.01) ** 2) / 2}}
    layout = Layout(free.model, free.survey, free.mesh)
    layout.parameters = [dataclasses.replace(each, **rules.get(each.name, {})) for each in layout.parameters]
    fit = gd.Fit(solve(layout))
    table = fit.parameters.set_index("name")
    assert table.loc["range", ["estimate", "se"]].tolist() == pytest.approx([80, 0.01], rel=1e-3)
    assert table.loc["spatiotemporal_sd", "estimate"] == pytest.approx(1e-4) and not fit.notes
    assert fit.aic / 2 - fit.nll == pytest.approx(free.aic / 2 - free.nll - 1)


def test_a_correlation_that_runs_to_one_is_a_reported_result():
    tows = one_year("poisson").frame
    survey = as_survey(pd.concat([tows.assign(year=year) for year in range(2001, 2005)]))
    fit = gd.Model("poisson", spatial=False, spatiotemporal="ar1").fit(survey, square_mesh())
    still = gd.Model("poisson", spatiotemporal="off").fit(survey, square_mesh())
    assert "rho (catch) ran to 1" in " ".join(fit.notes)
    assert fit.nll == pytest.approx(still.nll, abs=0.01)
    columns = ["biomass", "log_biomass_se"]
    np.testing.assert_allclose(fit.index(square_domain())[columns], still.index(square_domain())[columns], rtol=5e-3)


def test_little_skate_converges_with_ar1_fields(reference_data):
    folder = reference_data / "ecosystems" / "northeast_us"
    survey = gd.read_survey(folder / "hauls.csv", catch_table=folder / "catch.csv.gz", species="Leucoraja erinacea")
    domain = gd.Domain.from_survey(survey, cell_size=20)
    mesh = gd.Mesh.from_kmeans(survey, 100, domain=domain)
    fit = gd.Model(spatiotemporal="ar1").fit(survey, mesh)
    assert "rho (encounter) ran to 1" in " ".join(fit.notes)
    assert fit.nll < gd.Model().fit(survey, mesh).nll
    assert fit.index(domain)["log_biomass_se"].between(0.02, 0.5).all()


def test_a_survey_without_any_zeros_is_its_positive_part():
    fit = fitted()
    positive = gd.Model().fit(fit.survey.subset(fit.survey.frame["catch"] > 0), fit.mesh)
    np.testing.assert_allclose(estimates(positive)["positive"], estimates(fit)["positive"], rtol=1e-3)
    assert (positive.density(square_domain())["encounter_probability"] == 1).all()


def test_one_year_has_one_field():
    fit = gd.Model(spatiotemporal="ar1").fit(one_year(), square_mesh())
    assert "spatiotemporal_sd" not in set(fit.parameters["name"])
    assert "With one year" in " ".join(fit.notes)


@pytest.mark.parametrize("kind", ["off", "iid", "ar1", "rw"])
def test_unsurveyed_years_get_an_estimate_where_the_formula_allows(kind):
    survey = simulated("poisson", years=(2001, 2002, 2005)).survey

    def index(formula):
        return gd.Model("poisson", formula, spatiotemporal=kind).fit(survey, square_mesh()).index(square_domain())

    filled = index("1")
    assert filled["flag"].tolist() == ["ok", "ok", "unsurveyed", "unsurveyed", "ok"]
    assert kind == "off" or filled["log_biomass_se"][2] > 1.5 * filled["log_biomass_se"][1]
    assert index("0 + C(year)")["year"].tolist() == index("1 + warmth")["year"].tolist() == [2001, 2002, 2005]


def test_varying_coefficients_random_intercepts_and_correlation_are_recovered():
    model = gd.Model("poisson", "1 + warmth + (1 | vessel:year)", spatiotemporal="ar1", spatial_varying=["warmth"])
    truth = {**TRUTH["poisson"]["catch"], "rho": 0.6, "varying_sd[warmth]": 0.7, "group_sd[vessel:year]": 0.4}
    truth |= {"Intercept": truth.pop("C(year)"), "warmth": 0.3}
    survey = gd.simulate(model, empty_tows(tuple(range(2001, 2013))), square_mesh(), {"catch": truth}).survey
    table = model.fit(survey, square_mesh()).parameters
    assert set(table["name"]) == set(truth)
    assert (abs(table["estimate"] - table["name"].map(truth)) < 3 * table["se"]).all()


def assert_gives_no_numbers(fit, cause):
    assert not fit.converged and np.isnan(fit.nll) and np.isnan(fit.aic)
    assert cause in fit.message and "Try " in fit.message and "did not converge" in str(fit)
    assert fit.check().table["status"].tolist() == ["failed"]
    for ask in (lambda: fit.index(square_domain()), lambda: fit.parameters, fit.residuals, fit.simulate):
        with pytest.raises(gd.ConvergenceError, match=cause):
            ask()


def test_a_fit_that_stops_short_gives_no_numbers(monkeypatch):
    monkeypatch.setattr(descent.Descent, "_take", lambda *_: False)
    assert_gives_no_numbers(gd.Model().fit(simulated().survey, square_mesh()), "standard errors short")


def test_one_catch_a_year_gives_no_numbers():
    catch = np.zeros(450)
    catch[[5, 200, 400]] = 1, 2, 3
    assert_gives_no_numbers(gd.Model().fit(empty_tows().with_catch(catch), square_mesh()), "too few catches")


@doubted
def test_a_domain_with_years_gives_each_year_its_own_covariates():
    fit, cells = (
        gd.Model("poisson", "0 + C(year) + depth").fit(simulated("poisson").survey, square_mesh()),
        square_domain().frame,
    )
    yearly = gd.Domain(pd.concat([cells.assign(year=2003, depth=cells["depth"] + 1), cells.assign(year=2001)]), crs=CRS)
    ratio = fit.index(yearly).set_index("year")["biomass"] / fit.index(square_domain()).set_index("year")["biomass"]
    np.testing.assert_allclose(ratio, [1, np.nan, np.exp(estimates(fit)["catch", "depth"])])
