import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from cases import CRS, as_survey, doubted, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.model.effects.formula import parse
from geodelta.model.prediction.catches import ExpectedCatches

SURVEY = simulated("poisson").survey


def glm(formula, survey=SURVEY, **settings):
    return gd.Model("poisson", formula, spatial=False, spatiotemporal="off", **settings).fit(survey, square_mesh())


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').getcwd()",
        "I(open('made', 'w'))",
        "{open('made', 'w')}",
        "C(year, contrasts=open('made', 'w'))",
        "I(depth.to_csv('made'))",
        "np.save('made', depth)",
        "I((depth + 1).__class__)",
        "I([each for each in depth])",
        "I((lambda: depth)())",
        "I(depth[0])",
        "I(f'{depth}')",
        "I((made := depth))",
        "log(depth, **depth)",
        "C(year, levels=['`', open('made', 'w'), '`'])",
        "Q('depth')",
        "s(open('made', 'w'))",
        "(0 + I(open('made', 'w')) | vessel)",
        "I(depth + 9**9**9)",
        "I(depth * ('a' * 10000000000))",
        "bs(depth, df=1000000000)",
        "poly(depth, 1000000000)",
        "(year + depth + vessel)**1000000",
        "year**1000000",
    ],
)
def test_a_formula_cannot_run_code_or_exhaust_the_machine(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gd.InputError, match="Cannot use the formula"):
        gd.Model(formula=formula)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("s(x, y)", r"s\(x\) \+ s\(y\)"),
        ("s(x, 6)", r"s\(x, k=6\)"),
        ("s()", "must hold a column"),
        ("s(x, k=2)", "from 3 to 100"),
        ("s(x, k=1000000)", "from 3 to 100"),
        ("s(x, k=depth)", "options such as k=6"),
        ("s(x, m=1)", "takes no m="),
        ("s(x, _of='y')", "options such as k=6"),
        ("s(day, bs='cc')", r"cc\(day, df=4\)"),
        ("s(vessel, bs='re')", r"\(1 \| vessel\)"),
        ("s(x, bs='cr')", "leave out bs='cr'"),
        ("s(x, fx=TRUE)", r"cr\(x, df=4\)"),
        ("s(x, by=factor(gear))", r"cr\(x, df=4\):C\(gear\)"),
        ("s(x):z", r"cr\(x, df=4\):z"),
        ("s(x) * s(z)", "a term of its own"),
        ("te(x, z)", "tensor product"),
        ("1 + (depth | vessel)", r"correlated.*\(depth \|\| vessel\)"),
        ("(1 + depth | vessel)", r"\(1 \+ depth \|\| vessel\)"),
        ("(0 + x + y | vessel)", r"\(0 \+ x \+ y \|\| vessel\)"),
        ("(0 | vessel)", "nothing that varies"),
        ("x:(1 | vessel)", "a random effect is a term of its own"),
        ("C(year", "Cannot use"),
    ],
)
def test_what_is_not_supported_is_named(formula, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Model(formula=formula)


def test_random_intercepts_are_found_anywhere_in_the_sum():
    assert parse("0 + (x + (1 | vessel) + y)").calls == parse("(1 | vessel)").calls
    formula = parse("(1|vessel) + depth + ( 1 | `the pass`:year ) - 1")
    assert [call.columns for call in formula.calls] == [("vessel",), ("the pass", "year")]
    assert [str(term) for term in formula.fixed] == ["depth"]


def test_coefficients_and_their_errors_equal_a_glm():
    formula, tows = "C(year) * depth + vessel + I(depth**2)", SURVEY.frame
    want = sm.formula.glm(f"catch ~ {formula}", tows, family=sm.families.Poisson(), exposure=tows["effort"]).fit()
    fit = glm(formula)
    got = fit.parameters.sort_values("estimate")
    assert fit.aic == pytest.approx(want.aic)
    np.testing.assert_allclose(got["estimate"], want.params.sort_values(), atol=1e-4)
    np.testing.assert_allclose(got["se"], want.bse[want.params.sort_values().index], rtol=1e-3)


def test_r_spellings_and_awkward_column_names_give_the_same_fit():
    renamed = as_survey(SURVEY.frame.rename(columns={"depth": "Tiefe (m)", "vessel": "pass"}))
    fit = glm("catch ~ 0 + as.factor(year) + I(`Tiefe (m)`^2) + C(pass)", renamed)
    assert fit.nll == pytest.approx(glm("0 + C(year) + I(depth**2) + vessel").nll)
    assert {"C(year)[2001]", "I(Tiefe (m) ** 2)", "C(pass)[T.Bo]"} <= set(fit.parameters["name"])


@pytest.mark.parametrize(
    "term",
    [
        "scale(depth)",
        "poly(depth, 2)",
        "bs(depth, df=4)",
        "cr(depth, df=4)",
        "cr(sqrt(depth), df=3):vessel",
        "vessel",
        "x + y",
    ],
)
def test_prediction_reuses_the_fitted_transforms(term):
    fit = glm(f"0 + C(year) + {term}")
    few = SURVEY.frame.iloc[[400, 3]]
    np.testing.assert_allclose(
        fit.predict(few, crs=CRS)["density"] * few["effort"], ExpectedCatches(fit._solution.mode).mean[[400, 3]]
    )


def test_positions_as_covariates_do_not_depend_on_the_crs_of_the_places():
    fit, cells = glm("0 + C(year) + x + y"), square_domain()
    lon, lat = cells.coordinates("EPSG:4326").T
    same = gd.Domain(pd.DataFrame({"lon": lon, "lat": lat, "area": cells.frame["area"]}))
    np.testing.assert_allclose(fit.index(same)["biomass"], fit.index(cells)["biomass"], rtol=1e-6)


def test_prediction_names_an_unseen_level_and_a_missing_covariate():
    fit, places = glm("0 + C(year) + vessel + bs(depth, df=3)"), SURVEY.frame.head(3)
    for change, cause in [
        (places.assign(vessel="Dot"), "'vessel' has 'Dot'"),
        (places.drop(columns="depth"), "no column 'depth'"),
        (places.assign(depth=[1, np.nan, 1]), "missing in row 1"),
        (places.assign(depth=9.0), "beyond those of the tows"),
        (places.assign(year=2009), "no estimate for 2009"),
    ]:
        with pytest.raises(gd.InputError, match=cause):
            fit.predict(change, crs=CRS)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("0 + C(year) + warmth", "cannot tell 'warmth' apart"),
        ("1 + log(depth - 1)", "not a finite number"),
        ("1 + dept", "Did you mean 'depth'"),
        ("1 + (1 | boat)", "'boat'"),
    ],
)
def test_a_formula_that_does_not_suit_the_tows_is_refused(formula, cause):
    with pytest.raises(gd.InputError, match=cause):
        glm(formula)


@doubted
def test_catchability_is_fitted_but_left_out_of_predictions():
    apart, within = glm("0 + C(year)", catchability="vessel + depth"), glm("0 + C(year) + vessel + depth")
    cells = square_domain().frame
    standard = gd.Domain(cells.assign(vessel="Ada", depth=0.0), crs=CRS)
    assert apart.nll == pytest.approx(within.nll)
    columns = ["biomass", "log_biomass_se"]
    got = apart.index(gd.Domain(cells.drop(columns="depth"), crs=CRS))
    np.testing.assert_allclose(got[columns], within.index(standard)[columns], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("depth + depth^2", r"inside I\(\)"),
        ("log(depth)**2", r"inside I\(\)"),
        ("log(catch) ~ depth", "always the survey's catch"),
        ("log(depth, 10)", "takes one argument"),
        ("depth + log(2)", "no column in it"),
    ],
)
def test_what_would_silently_mean_something_else_is_refused(formula, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Model(formula=formula)


@pytest.mark.parametrize(
    ("in_r", "same"),
    [
        ("poly(depth, 2, raw=TRUE)", "depth + I(depth**2)"),
        ("C(vessel, contr.sum)", "vessel"),
        ("bs(depth, knots=c(0.8, 1.2))", "bs(depth, knots=[0.8, 1.2])"),
        ("as.numeric(year) + (1 | factor(vessel)/year)", "year + (1 | vessel) + (1 | vessel:year)"),
        ("I(year^-1) + I((depth > 1) & (x > 50))", "I(1 / year) + I((depth > 1) * (x > 50))"),
    ],
)
def test_more_of_rs_spellings(in_r, same):
    assert glm(in_r).nll == pytest.approx(glm(same).nll)


@pytest.mark.parametrize("name", ["C", "log", "area", "range"])
def test_a_covariate_may_share_its_name_with_a_function_or_the_cell_area(name):
    fit = glm(f"0 + C(year) + log({name} + 1)", as_survey(SURVEY.frame.rename(columns={"depth": name})))
    cells = gd.Domain(square_domain().frame.rename(columns={"area": "km2", "depth": name}), area="km2", crs=CRS)
    np.testing.assert_allclose(
        fit.index(cells)["biomass"], glm("0 + C(year) + log(depth + 1)").index(square_domain())["biomass"]
    )


@pytest.mark.parametrize("in_cells", [int, float, object, "category", "Int64"])
def test_a_column_keeps_the_meaning_that_it_has_in_the_tows(in_cells):
    def banded(frame, kind):
        return frame.assign(band=(frame["x"] // 34).astype(int).astype(kind))

    cells = gd.Domain(banded(square_domain().frame, in_cells), crs=CRS)
    for kind, same in (("category", "C(x // 34)"), (object, "I(x // 34)")):
        fit = glm("0 + C(year) + band", as_survey(banded(SURVEY.frame, kind)))
        np.testing.assert_allclose(fit.index(cells)["biomass"], glm(f"0 + C(year) + {same}").index(cells)["biomass"])


def test_a_reference_level_of_catchability_must_have_catches():
    tows = SURVEY.frame
    with pytest.raises(gd.InputError, match="Treatment"):
        glm("0 + C(year)", SURVEY.with_catch(tows["catch"] * (tows["vessel"] != "Ada")), catchability="vessel")
    fit = glm("0 + C(year)", catchability="C(vessel, Treatment('Bo'))")
    assert [name[-6:] for name in fit.parameters["name"][3:]] == ["T.Ada]", "[T.Cy]"]


def test_a_level_that_no_catch_determines_is_named_unless_nothing_is_ever_caught_there():
    tows = simulated().survey.frame.assign(side=lambda frame: np.where(frame["x"] < 50, "west", "east"))

    def by_side(formula, emptied):
        survey = as_survey(tows.assign(catch=tows["catch"] * ~emptied))
        fit = gd.Model(formula=formula, spatial=False, spatiotemporal="off").fit(survey, square_mesh())
        return fit.index(square_domain(), strata="side").groupby("stratum")["biomass"].sum()

    west = tows["side"] == "west"
    with pytest.raises(gd.InputError, match=r"positive part in 2002 for the places in rows 0, .*side\[west\]"):
        by_side(("0 + C(year)", "0 + C(year):side"), west & (tows["year"] == 2002))
    totals = by_side("0 + C(year) + side", west)
    assert totals["west"] < 1e-5 * totals["east"]


def test_an_error_names_the_row_of_the_users_own_table():
    tows = SURVEY.frame.set_axis(SURVEY.frame.index + 2)  # as a file's rows are numbered, below its heading
    gappy = as_survey(tows.assign(depth=tows["depth"].mask(tows.index == 9)))
    with pytest.raises(gd.InputError, match=r"'depth', which is missing in row 9\."):
        glm("depth", gappy.subset(np.arange(len(gappy)) > 3))
    with pytest.raises(gd.InputError, match=r"in row 9 \(0\.5\)"):
        glm("1", as_survey(tows.assign(catch=tows["catch"].mask(tows.index == 9, 0.5))))
    cells = pd.DataFrame({"depth": [1.0, np.nan]}, index=[2, 3])
    cells[["x", "y"]] = square_domain().coordinates()[:2]
    with pytest.raises(gd.InputError, match=r"'depth', which is missing in row 3\."):
        glm("depth").index(gd.Domain(cells, area=1, crs=CRS))


@pytest.mark.parametrize("labels", [["year"], ["year", "vessel"]])
def test_the_labels_of_the_rows_change_no_result(labels):
    relabelled = glm("depth", as_survey(SURVEY.frame.set_index(labels, drop=False)))
    pd.testing.assert_frame_equal(relabelled.predict(relabelled.survey), glm("depth").predict(SURVEY))
