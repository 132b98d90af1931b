"""Fits with categories, against each category's own fit, closed forms and resampling."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import aged, doubted, empty_tows, fitted, fitted_ages, square_domain, square_mesh

import geodelta as gd

DOMAIN = square_domain()
GROUND = DOMAIN.frame["area"].sum()
MEANS = gd.Model("poisson", spatial=False, spatiotemporal="off")


def by_year(table, name):
    return table.pivot(index="year", columns="category", values=name)


def counted(means, *, luck=0.0, tows=400, seed=0, years=(2001, 2002)):
    """Poisson counts with no fields. ``luck`` is the spread of a factor that all of a tow's ages share."""
    design = empty_tows(years, tows, seed)
    rng = np.random.default_rng(seed)
    rates = design.frame[["effort"]].to_numpy() * np.exp(rng.normal(0, luck, (len(design), 1))) * means
    return design.with_catch(pd.DataFrame(rng.poisson(rates), columns=pd.Index(range(1, len(means) + 1), name="age")))


def test_with_nothing_shared_each_category_has_its_own_fit():
    survey = aged().with_catch(aged().catches[[1, 2]])
    model = gd.Model("tweedie")
    fit = model.fit(survey, square_mesh(), threads=1)
    alone = {age: model.fit(survey.with_catch(survey.catches[age]), square_mesh()) for age in (1, 2)}
    assert (fit.nll, fit.aic) == pytest.approx(
        [sum(getattr(each, name) for each in alone.values()) for name in ("nll", "aic")]
    )
    expected = pd.concat([each.index(DOMAIN) for each in alone.values()], ignore_index=True)
    pd.testing.assert_frame_equal(fit.index(DOMAIN).drop(columns="category"), expected)

    tied = replace(model, shared=["range"]).fit(survey, square_mesh())
    assert tied.nll > fit.nll
    assert gd.compare([fit, tied]).set_index("model")["parameters"].to_dict() == {
        "shared=()": 16,
        "shared=('range',)": 15,
    }
    with pytest.raises(gd.InputError, match="same catches"):
        gd.compare([fit, alone[1]])


def test_a_shared_parameter_has_one_value_and_is_listed_once():
    fit = fitted_ages()
    (row,) = fit.parameters.query("name == 'range'").itertuples()
    assert row.category == "all"
    assert row.low < 45 < row.high
    for age in (1, 2, 3):
        own = fit.categories[age].parameters.set_index("name").loc["range"]
        assert (own["estimate"], own["se"]) == pytest.approx((row.estimate, row.se))
    assert fit.parameters.query("name == 'spatial_sd'")["category"].tolist() == [1, 2, 3]
    assert "5 categories" in str(fit)


def test_the_proportions_are_those_of_the_index():
    fit = fitted_ages()
    table = fit.composition()
    assert table.columns[:5].tolist() == ["year", "category", "proportion", "se", "effective_n"]
    biomass = by_year(fit.index(), "biomass")
    np.testing.assert_allclose(by_year(table, "proportion"), biomass.div(biomass.sum(axis=1), axis=0))
    assert table["proportion"].between(table["proportion_low"], table["proportion_high"]).all()
    assessment = fit.assessment_table().set_index("year")
    assert assessment.columns.tolist() == ["index", "log_se", "effective_n", "p_1", "p_2", "p_3", "p_4", "p_5"]
    np.testing.assert_allclose(assessment.filter(like="p_").mul(assessment["index"], axis=0), biomass)


def test_absent_and_rare_categories_need_nothing_from_the_user():
    fit = fitted_ages()
    assert fit.check().ok
    assert list(fit.categories) == [1, 2, 3, 5]
    table = fit.composition().set_index(["category", "year"])
    assert not table.isna().any(axis=None)
    absent = table.loc[[(4, 2001), (4, 2002), (4, 2003), (5, 2002)]]
    assert (absent[["proportion", "se"]] == 0).all(axis=None)
    assert set(absent["flag"]) == {"no_catch"}
    rare = fit.index().query("category == 5")
    design = gd.design_index(fit.survey, DOMAIN).query("category == 5")
    np.testing.assert_allclose(rare["biomass"], design["biomass"], rtol=0.3)
    assert rare[["effective_area", "centre_x"]].isna().all(axis=None)
    assert "too few catches of age 5" in " ".join(fit.notes)


def test_a_single_catch_borrows_a_dispersion():
    catches = aged().catches[[1, 4]].copy()
    catches.loc[7, 4] = 2.0
    fit = gd.Model(spatiotemporal="off").fit(aged().with_catch(catches), square_mesh())
    shapes = fit.parameters.query("name == 'dispersion'")["estimate"]
    assert shapes.iloc[1] == pytest.approx(shapes.iloc[0])
    (row,) = fit.index(DOMAIN).query("category == 4 and biomass > 0").itertuples()
    assert row.biomass == pytest.approx(GROUND * 2 / aged().frame["effort"][7] / 150, rel=1e-3)
    assert row.log_biomass_se == pytest.approx(np.sqrt(149 / 150 + 1 / shapes.iloc[0]), rel=0.02)


def test_independent_counts_have_multinomial_errors():
    """Poisson counts given their total are multinomial, so the effective sample size is the number of fish."""
    survey = counted([20, 10, 4, 1], tows=1500)
    fit = MEANS.fit(survey, square_mesh(), domain=DOMAIN)
    fish = survey.catches.groupby(survey.frame["year"]).sum()
    shares = fish.div(fish.sum(axis=1), axis=0)
    table = fit.composition()
    np.testing.assert_allclose(by_year(table, "proportion"), shares, rtol=1e-4)
    np.testing.assert_allclose(
        by_year(table, "se"), np.sqrt((shares * (1 - shares)).div(fish.sum(axis=1), axis=0)), rtol=0.05
    )
    np.testing.assert_allclose(fit.assessment_table()["effective_n"], fish.sum(axis=1), rtol=0.1)
    assert fit.check().findings["errors by category"].level == "ok"


def test_ages_that_school_together_have_the_errors_of_resampled_tows():
    survey = counted([20, 10, 4, 1], luck=0.8, years=(2001,))
    fit = MEANS.fit(survey, square_mesh(), domain=DOMAIN)
    again = np.random.default_rng(1).multinomial(len(survey), np.full(len(survey), 1 / len(survey)), 2000)
    rates = again @ survey.catches.to_numpy() / (again @ survey.frame[["effort"]].to_numpy())
    shares = rates / rates.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fit.composition()["se"], shares.std(axis=0), rtol=0.07)
    assert fit.assessment_table()["log_se"].item() == pytest.approx(np.log(rates.sum(axis=1)).std(), rel=0.07)
    too_small = np.log(rates).std(axis=0) / fit.index()["log_biomass_se"]
    said = re.search(r"age 1, 2, 3\b.* up to (\S+) times", fit.check().findings["errors by category"])
    assert float(said[1]) == pytest.approx(too_small.max(), rel=0.07)
    plus = fit.composition(plus_group=2)
    assert plus["category"].tolist() == [1, "2+"]
    np.testing.assert_allclose(plus["se"], shares[:, 1:].sum(axis=1).std(), rtol=0.07)


def test_the_error_of_a_shared_coefficient_moves_the_total_and_no_proportion():
    """Few tows are by the vessel that the index is for, so its catchability is most of the total's error."""
    survey = counted([20, 10], tows=1500, years=(2001,))
    survey.frame["vessel"] = np.where(survey.frame.index < 15, "Ada", "Bo")
    model = replace(MEANS, catchability="C(vessel)", shared=["C(vessel)"])
    fit = model.fit(survey, square_mesh(), domain=DOMAIN)
    fish = survey.catches.sum()
    assert fit.assessment_table()["log_se"].item() == pytest.approx(survey.frame["catch"][:15].sum() ** -0.5, rel=0.02)
    np.testing.assert_allclose(fit.composition()["se"], np.sqrt(fish.prod() / fish.sum() ** 3), rtol=0.05)


def with_a_wrong_category(scale, names):
    """The third category lies in the east, which is towed most, and the model has no field to know that by."""
    survey = counted([3 * scale, 2 * scale], tows=1500, years=(2001,))
    third = np.where(survey.frame["x"] > 93, 40, survey.frame.index % 40 == 0)
    survey = survey.with_catch(survey.catches.assign(third=third).set_axis(names, axis=1))
    return MEANS.fit(
        survey.subset((survey.frame["x"] > 93) | (survey.frame.index % 20 == 0)), square_mesh(), domain=DOMAIN
    )


def test_a_doubt_is_an_alarm_only_if_its_category_matters():
    slight = with_a_wrong_category(4000, [1, 2, 3])
    assert slight.check().ok
    assert (slight.index()["flag"] == "doubtful").tolist() == [False, False, True]
    assert set(slight.composition()["flag"]) == {"ok"}

    for scale, names, flagged in ((200, [1, 2, 3], 1), (10, [1, 2, 3], 3), (4000, ["cod", "dab", "ling"], 1)):
        fit = with_a_wrong_category(scale, names)
        assert not fit.check().ok
        with pytest.warns(gd.DoubtWarning, match=f"For category {names[2]}: .* design-based") as caught:
            assert fit.composition()["flag"].tolist() == ["ok"] * (3 - flagged) + ["doubtful"] * flagged
        assert len(caught) == 1
        with pytest.warns(gd.DoubtWarning):
            assert fit.assessment_table()["flag"].tolist() == ["doubtful"]


def test_where_a_rare_category_lies_is_doubted():
    fit = fitted_ages()
    with pytest.warns(gd.DoubtWarning, match="For age 5: .*spread evenly"):
        density = fit.density(years=2001)
    assert density.groupby("category")["flag"].first().to_dict() == {1: "ok", 2: "ok", 3: "ok", 5: "doubtful"}
    totals = (density["density"] * density["area"]).groupby(density["category"]).sum()
    np.testing.assert_allclose(totals, by_year(fit.index(), "biomass_plugin").loc[2001, [1, 2, 3, 5]])
    strata = fit.index(strata="side")
    assert set(strata.query("category == 5 and biomass > 0")["flag"]) == {"doubtful"}
    shares = fit.composition(strata="side")
    np.testing.assert_allclose(shares.groupby(["stratum", "year"])["proportion"].sum(), 1)


@doubted
def test_other_results_are_each_categorys_own():
    fit = fitted_ages()
    own = fit.categories[2]
    places = aged().subset(aged().frame.index < 5)
    for ask in (lambda each: each.predict(places), lambda each: each.range_edges(axes="x")):
        table = ask(fit)
        np.testing.assert_allclose(table[table["category"] == 2].select_dtypes(float), ask(own).select_dtypes(float))
    np.testing.assert_allclose(fit.index_covariance().loc[2], own.index_covariance())
    residuals = fit.residuals().pivot(columns="category", values="residual")
    assert abs(residuals[1].corr(residuals[2])) < 0.15
    (drawn,) = fit.simulate()
    assert drawn.catches.columns.equals(aged().catches.columns)
    np.testing.assert_allclose(drawn.catches.sum()[:3], aged().catches.sum()[:3], rtol=0.3)
    for ask in (fit.area_slope, fit.draws):
        with pytest.raises(gd.InputError, match=r"fit.categories\[1\]"):
            ask()


def test_years_with_no_tows_have_proportions_but_are_kept_from_an_assessment():
    survey = aged().with_catch(aged().catches[[1, 2, 5]])
    model = gd.Model("tweedie", "1 + rw(year)", spatiotemporal="off", fixed={"year_sd": 0.5})
    fit = model.fit(survey, square_mesh(), domain=DOMAIN, until=2004)
    future = fit.composition().query("year == 2004")
    assert set(future["flag"]) == {"forecast"}
    assert future["proportion"].sum() == pytest.approx(1)
    assert fit.assessment_table()["year"].tolist() == [2001, 2002, 2003]


def test_it_is_saved_and_pickled_whole(tmp_path):
    fit = fitted_ages()
    fit.save(tmp_path / "ages.fit")
    for again in (gd.load(tmp_path / "ages.fit"), pickle.loads(pickle.dumps(fit))):
        assert (again.model, again.notes, str(again)) == (fit.model, fit.notes, str(fit))
        pd.testing.assert_frame_equal(again.survey.catches, fit.survey.catches)
        pd.testing.assert_frame_equal(again.composition(), fit.composition(), rtol=1e-4)


def test_worker_processes_give_the_same_results_and_this_one_factorises_nothing(monkeypatch):
    here = fitted_ages()
    expected = here.composition()
    monkeypatch.setattr("geodelta.model.fitting.split._LARGE", 0)
    with monkeypatch.context() as patch:
        patch.setattr("geodelta.laplace.marginal.Marginal.move", None)
        fit = here.model.fit(aged(), square_mesh(), domain=DOMAIN, threads=2)
        pd.testing.assert_frame_equal(fit.composition(), expected, rtol=1e-5)
        pd.testing.assert_frame_equal(fit.index(), here.index(), rtol=1e-5)
    pd.testing.assert_frame_equal(fit.parameters, here.parameters)
    pd.testing.assert_frame_equal(fit.residuals(), here.residuals(), atol=1e-5)
    assert not any("expansions" in vars(each._solution.posterior) for each in fit.categories.values())


def test_a_fit_that_converges_for_no_category_says_why():
    survey = counted([20, 10])
    fit = gd.Model(spatial=False, spatiotemporal="off").fit(
        survey.with_catch((survey.catches > 0) * survey.frame[["effort"]].to_numpy()), square_mesh()
    )
    assert not fit.converged
    assert not fit.check().ok
    with pytest.raises(gd.ConvergenceError, match="did not converge"):
        fit.composition(DOMAIN)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: gd.Model(shared="rang").fit(aged(), square_mesh()), "Did you mean 'range'"),
        (lambda: gd.Model(shared=[1]), "must list names"),
        (lambda: gd.Model(shared="range").fit(empty_tows(), square_mesh()), "has none"),
        (lambda: gd.Model("poisson").fit(aged(), square_mesh()), "For age 1: .*not whole"),
        (lambda: fitted_ages().density(years=1990), "^(?!For ).*1990"),
        (lambda: fitted().composition(DOMAIN), "no categories"),
        (lambda: fitted().assessment_table(DOMAIN, plus_group=3), "no categories"),
        (lambda: gd.cross_validate(gd.Model(), aged(), square_mesh()), r"one at a time.*catches\[1\]"),
        (lambda: gd.knot_sensitivity(gd.Model(), aged(), DOMAIN), "one at a time"),
        (lambda: gd.compare_families(gd.Model(), aged(), square_mesh(), DOMAIN), "one at a time"),
    ],
)
def test_what_makes_no_sense_is_refused(ask, message):
    with pytest.raises(gd.InputError, match=message):
        ask()
