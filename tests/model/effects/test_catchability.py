"""The catchability that an index is for. The right answer is the same terms in the formula, on a grid that has it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, empty_tows, square_domain, square_mesh

import geodelta as gd

MESH = square_mesh(4)
CELLS = square_domain().frame.assign(depth=lambda frame: frame["depth"] + 2)
DOMAIN = gd.Domain(CELLS, crs=CRS)
COLUMNS = ["biomass", "biomass_plugin", "log_biomass_se", "effective_area"]


@cache
def tows():
    rng = np.random.default_rng(0)
    frame = empty_tows(tows=80).frame
    count = len(frame)
    frame = frame.assign(
        depth=frame["depth"] + 2,
        side=np.where(frame["x"] < 50, "west", "east"),
        day=rng.integers(150, 200, count),
        speed=rng.uniform(0.7, 3, count),
        hour=rng.uniform(0.5, 24, count),
        code=rng.integers(101, 104, count),
        half=rng.choice([-0.5, 0.5], count),
        night=rng.integers(0, 2, count),
        gear=rng.choice(["a", "b"], count),
    )
    frame["late"] = frame["day"] - frame["day"].mean()
    frame["late2"] = frame["late"] ** 2
    catchability = 0.02 * frame["late"] - 0.001 * frame["late2"] + 0.3 * (frame["gear"] == "b") * frame["depth"]
    mean = frame["effort"] * np.exp(2 + 0.3 * frame["depth"] + np.sin(frame["y"] / 25) + catchability)
    return frame.assign(catch=rng.poisson(mean))


def median(name):
    return tows()[name].quantile(0.5, interpolation="lower")


def glm(formula, catchability="", frame=None, **settings):
    model = gd.Model(
        "poisson", formula, catchability=catchability, **{"spatial": False, "spatiotemporal": "off"} | settings
    )
    return model.fit(as_survey(tows() if frame is None else frame), MESH)


def index(fit, **values):
    return fit.index(gd.Domain(CELLS.assign(**values), crs=CRS))[COLUMNS]


@pytest.mark.parametrize(
    ("terms", "values", "said"),
    [
        ("day + I(day**2)", {"day": median("day")}, f"day = {median('day')} (the median tow's)"),
        ("log(day)", {"day": median("day")}, "median"),
        ("center(day) + I(day**2)", {"day": median("day")}, "median"),
        ("code", {"code": 102}, "code = 102"),
        ("vessel * day", {"vessel": "Ada", "day": median("day")}, "vessel = 'Ada', day = "),
        ("C(vessel, Treatment('Bo')):day", {"vessel": "Bo", "day": median("day")}, "vessel = 'Bo'"),
        ("day * half", {"day": median("day"), "half": 0}, "half = 0"),
        ("I(day / speed)", {"day": median("day"), "speed": median("speed")}, "speed = "),
        ("gear + I((gear == 'a') * day)", {"gear": "a", "day": median("day")}, "gear = 'a', day = "),
        ("exp(late / 50)", {"late": 0}, "late = 0"),
    ],
)
def test_a_covariate_whose_zero_is_beyond_the_tows_is_held_at_an_observed_value(terms, values, said):
    fit = glm("0 + C(year)", terms)
    np.testing.assert_allclose(index(fit), index(glm(f"0 + C(year) + {terms}"), **values), rtol=1e-5)
    assert said in fit.notes[0]


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ("half + night", "half = 0, night = 0."),
        ("late + late2", "late = 0, late2 = 0."),
        ("scale(day) + I(scale(day)**2)", f"day = {tows()['day'].mean():.7g}."),
        ("center(day) * gear", "gear = 'a'"),
        ("I(day - 175.5) + I((day - 175.5)**2)", "day = 175.5."),
        ("I((speed - 2)**2)", "speed = 2."),
        ("log(speed)", "speed = 1."),
        ("night + night:day", "night = 0"),
        ("bs(day, df=4)", "day = 150."),
        ("poly(day, 2)", "an average over the tows' values of 'day'"),
        ("cr(day, df=3) + cc(hour, df=3)", "values of 'hour'"),
        ("sin(hour * 0.2618) + cos(hour * 0.2618)", "values of 'hour'"),
        ("I(hour - speed)", "values of 'hour', 'speed'"),
        ("C(code)", "code = 101."),
        ("C(day // 20)", "day = 15"),
        ("I(day > 175)", "day = 16"),
        ("C(vessel, Sum())", "the average of the levels of 'vessel'"),
    ],
)
def test_terms_that_are_zero_within_the_tows_are_left_out(terms, said):
    fit = glm("0 + C(year)", terms)
    years = fit.parameters["estimate"][:3]
    np.testing.assert_allclose(index(fit)["biomass"], CELLS["area"].sum() * np.exp(years), rtol=1e-12)
    assert said in fit.notes[0]


@pytest.mark.parametrize("terms", ["C(vessel, Sum()) * day", "C(vessel, Sum()) + C(vessel, Sum()):day"])
def test_sum_contrasts_give_the_average_level_at_the_observed_value(terms):
    each = [index(glm("0 + C(year) + vessel * day"), vessel=name, day=median("day")) for name in ("Ada", "Bo", "Cy")]
    want = np.exp(np.mean([np.log(table["biomass"]) for table in each], axis=0))
    np.testing.assert_allclose(index(glm("0 + C(year)", terms))["biomass"], want, rtol=1e-5)


def test_errors_and_bias_correction_follow_the_reference_also_in_a_saved_fit(tmp_path):
    glm("0 + C(year)", "day + I(day**2)", spatial=True).save(tmp_path / "fit.zip")
    fit = gd.load(tmp_path / "fit.zip")
    centred = glm("0 + C(year)", f"I(day - {median('day')}) + I((day - {median('day')})**2)", spatial=True)
    assert (index(centred)["biomass"] != index(centred)["biomass_plugin"]).all()
    np.testing.assert_allclose(index(fit), index(centred), rtol=1e-4)
    np.testing.assert_allclose(fit.predict(DOMAIN), centred.predict(DOMAIN), rtol=1e-3)


def test_each_part_says_its_own_reference():
    frame = tows().assign(catch=tows()["catch"] * (tows().index % 4 > 0))
    for catchability, said in [
        ("gear", ["catchability at gear = 'a'."]),
        (("", "code"), ["positive part at code = 102"]),
    ]:
        model = gd.Model(catchability=catchability, spatial=False, spatiotemporal="off")
        notes = model.fit(as_survey(frame), MESH).notes
        assert [text in note for text, note in zip(said, notes, strict=True)] == [True]


@pytest.mark.parametrize(
    ("formula", "terms", "whole", "values"),
    [
        ("log(depth)", "gear + gear:log(depth)", "gear * log(depth)", {"gear": "a"}),
        ("log(depth)", "gear * log(depth)", "gear * log(depth)", {"gear": "a"}),
        ("log(depth)", "log(depth) * C(vessel, Treatment('Cy'))", "vessel * log(depth)", {"vessel": "Cy"}),
        ("depth", "gear * scale(depth)", "gear * depth", {"gear": "a"}),
        ("poly(depth, 2)", "gear + gear:depth", "poly(depth, 2) + gear + I((gear == 'b') * depth)", {"gear": "a"}),
        ("log(depth)", "day * log(depth)", "day * log(depth)", {"day": median("day")}),
        ("log(depth)", "day + day:log(depth)", "day * log(depth)", {"day": median("day")}),
        ("side", "gear * side", "gear * side", {"gear": "a"}),
        ("side", "gear:side", "gear * side", {"gear": "a"}),
        ("depth", "gear * C(year)", "depth + gear + gear:C(year)", {"gear": "a"}),
        ("depth", "gear + gear:C(year)", "depth + gear + gear:C(year)", {"gear": "a"}),
    ],
)
def test_a_term_crossed_with_the_formula_gives_the_reference_at_each_cells_own_value(formula, terms, whole, values):
    fit = glm(f"0 + C(year) + {formula}", terms)
    by_hand = glm(f"0 + C(year) + {whole}")
    assert fit.aic == pytest.approx(by_hand.aic)
    np.testing.assert_allclose(index(fit), index(by_hand, **values), rtol=1e-5)
    assert "depth" not in fit.notes[0]


def test_the_coefficients_of_a_crossed_term_are_differences_from_the_reference(tmp_path):
    glm("0 + C(year) + depth", "gear + gear:depth").save(tmp_path / "fit.zip")
    got = gd.load(tmp_path / "fit.zip").parameters
    want = glm("0 + C(year) + depth + gear + I((gear == 'b') * depth)").parameters
    assert list(got["name"][3:]) == ["depth", "gear[T.b]", "gear[b]:depth"]
    pd.testing.assert_frame_equal(got[["estimate", "se"]], want[["estimate", "se"]], rtol=1e-5)


@pytest.mark.parametrize("year", [2001, 2002])
def test_only_the_reference_gear_must_fish_in_every_year_that_it_is_crossed_with(year):
    frame = tows()[(tows()["year"] != year) | (tows()["gear"] == "a")]
    totals = frame[frame["gear"] == "a"].groupby("year")[["catch", "effort"]].sum()
    want = CELLS["area"].sum() * totals["catch"] / totals["effort"]
    np.testing.assert_allclose(index(glm("0 + C(year)", "gear * C(year)", frame))["biomass"], want, rtol=1e-5)
    with pytest.raises(gd.InputError, match="Choose one that has them"):
        glm("0 + C(year)", "C(gear, Treatment('b')) * C(year)", frame)


@pytest.mark.parametrize(
    ("formula", "terms", "advice"),
    [
        ("log(depth)", "gear + log(depth)", "both the formula and catchability"),
        ("depth", "scale(depth)", "in density or in catchability"),
        ("warmth", "", r"apart from 'C\(year\)'.*year effects already contain"),
        ("depth", "C(year > 2001)", "random intercept"),
        ("depth + I(2 * depth)", "", "apart from 'depth' .*one of the terms that overlap"),
        ("I(depth > 0)", "", "one value in all the tows"),
        ("I(depth * (depth > 9))", "", "No tow has that"),
        ("I(depth + 1e4) + I((depth + 1e4)**2)", "", r"poly\(\)"),
    ],
)
def test_terms_that_are_truly_aliased_get_advice_that_fits(formula, terms, advice):
    with pytest.raises(gd.InputError, match=advice):
        glm(f"0 + C(year) + {formula}", terms)
