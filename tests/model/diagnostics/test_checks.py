"""What a fit says of its own parameters."""

from dataclasses import replace

import numpy as np
import pytest
from cases import as_survey, empty_tows, simulated, square_domain, square_mesh

import geodelta as gd


def levels(checks):
    return checks.table.set_index("check")["status"]


def test_a_level_without_catches_is_information():
    tows = simulated().survey.frame
    survey = as_survey(tows.assign(catch=tows["catch"] * (tows["vessel"] != "Cy")))
    fit = gd.Model(catchability="vessel").fit(survey, square_mesh(3))
    findings = fit.check(square_domain()).table.query("status == 'note'").set_index("check")["finding"]
    assert findings["coefficients"] == "The data put no limit on vessel[T.Cy] (encounter)."
    assert "No catch informs vessel[T.Cy] (positive)" in " ".join(fit.notes)
    assert fit.check(square_domain())


def test_collapsed_fields_and_a_correlation_of_one_are_information():
    tows = simulated().survey.frame.query("year == 2001")
    repeated = as_survey(tows.loc[tows.index.repeat(3)].assign(year=np.tile([2001, 2002, 2003], len(tows))))
    for settings, name in [
        ({}, "collapsed fields"),
        ({"spatial": False, "spatiotemporal": "ar1"}, "correlation in time"),
    ]:
        checks = gd.Model(**settings).fit(repeated, square_mesh()).check(square_domain())
        assert levels(checks)[name] == "note"
        assert ("may be too narrow" in checks.findings[name]) == (name == "collapsed fields")
        assert checks.ok


@pytest.mark.parametrize(
    "formula", ["year + kelvin", "center(year) + I(1000 * depth)", "scale(year) + I(depth / 1000)"]
)
def test_verdicts_do_not_depend_on_centring_or_scaling(formula):
    survey, domain = simulated().survey, square_domain()
    survey = as_survey(survey.frame.assign(kelvin=survey.frame["depth"] + 273))
    domain.frame["kelvin"] = domain.frame["depth"] + 273
    one, other = (gd.Model(formula=each).fit(survey, square_mesh()).check(domain) for each in (formula, "year + depth"))
    assert levels(one).to_dict() == levels(other).to_dict()
    assert levels(one)["coefficients"] == "ok"


@pytest.fixture(scope="module")
def lumpy():
    """Counts whose log has an SD of 1 from tow to tow, and from vessel to vessel, around a level density."""
    rng, tows = np.random.default_rng(0), empty_tows(tows=300).frame
    tows = tows.assign(tow=tows.index, boat=tows.index % 10)
    by = {"tow": rng.normal(size=len(tows)), "boat": np.linspace(-0.9, 0.9, 10)[tows["boat"]]}
    return {
        name: as_survey(tows.assign(catch=rng.poisson(20 * tows["effort"] * np.exp(each)))) for name, each in by.items()
    }


def test_an_intercept_for_each_tow_says_that_the_index_is_a_median_and_its_advice_works(lumpy):
    model = gd.Model("poisson", "0 + C(year) + (1 | tow)", spatial=False, spatiotemporal="off")
    fit, domain = model.fit(lumpy["tow"], square_mesh()), square_domain()
    with pytest.warns(gd.DoubtWarning, match=r"median group, and the mean catch is 1\.[56]\d times.*negative_binomial"):
        assert set(fit.index(domain)["flag"]) == {"doubtful"}
    cured = replace(model, family="negative_binomial", formula="0 + C(year)").fit(lumpy["tow"], square_mesh())
    truth = 20 * np.exp(0.5) * domain.frame["area"].sum()
    np.testing.assert_allclose(cured.index(domain)["biomass"], truth, rtol=0.2)


def test_an_intercept_for_each_vessel_is_information(lumpy):
    model = gd.Model("poisson", "0 + C(year) + (1 | boat)", spatial=False, spatiotemporal="off")
    checks = model.fit(lumpy["boat"], square_mesh()).check(square_domain())
    assert levels(checks)["random intercepts"] == "note"
    assert checks.ok


def test_a_note_that_is_a_warning_doubts_the_index():
    tows = empty_tows().frame
    presence = as_survey(tows.assign(catch=(tows["depth"] > 1) * 1.0, effort=1.0))
    fit = gd.Model("poisson", spatial=False, spatiotemporal="off").fit(presence, square_mesh())
    with pytest.warns(gd.DoubtWarning, match="positive catch"):
        assert set(fit.index(square_domain())["flag"]) == {"doubtful"}
