"""New surveys, from a fit or from chosen parameters."""

import re
import warnings

import numpy as np
import pytest
from cases import TRUTH, empty_tows, square_domain, square_mesh

import geodelta as gd


def test_simulations_under_fitted_fields_resemble_the_survey_and_under_new_ones_do_not(precise):
    def likeness(fields):
        surveys = precise.simulate(20, fields=fields)
        return np.mean([each.frame["catch"].corr(precise.survey.frame["catch"], method="spearman") for each in surveys])

    assert likeness("fitted") > likeness("new") + 0.2
    assert precise.simulate(seed=3)[0].frame.equals(precise.simulate(seed=3)[0].frame)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rnage": 3}, "no parameter 'rnage'"),
        ({"range": -1}, "cannot be -1"),
        ({"C(year)": [1, 2]}, "has 3 coefficients"),
    ],
)
def test_bad_parameters_for_a_simulation_are_named(change, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.simulate(gd.Model("poisson"), empty_tows(), square_mesh(), {"catch": TRUTH["poisson"]["catch"] | change})


def with_field(field, model=None, survey=None):
    """Catches so large and precise that their logs are the field itself."""
    model = model or gd.Model("poisson", "1", spatial=False)
    survey = survey or empty_tows(tuple(range(1901, 2001)), tows=10)
    return gd.simulate(
        model, survey, square_mesh(), {"catch": {"Intercept": 15.0, **field}}, domain=square_domain(2)
    ).survey


def real_sd(survey):
    return np.log(survey.frame["catch"] / survey.frame["effort"]).std()


@pytest.mark.parametrize(("reach", "fault"), [(1000, "too long"), (5, "too short")])
def test_a_field_that_misses_its_sd_says_by_how_much_and_which_ranges_would_do(reach, fault):
    with pytest.warns(gd.DoubtWarning, match=f"range of {reach:,} km in 'catch' is {fault}") as caught:
        survey = with_field({"range": reach, "spatiotemporal_sd": 0.4})
    note = survey.notes[-1]
    assert note == str(caught[0].message) and caught[0].filename == __file__
    assert real_sd(survey) == pytest.approx(float(re.search(r"_sd is ([\d.]+)", note)[1]), rel=0.15)
    for offered in re.search(r"range of (\d+) to (\d+) km", note.advice).groups():
        with warnings.catch_warnings(action="error"):
            cured = with_field({"range": float(offered), "spatiotemporal_sd": 0.4}, survey=survey)
        assert real_sd(cured) == pytest.approx(0.4, rel=0.35) and cured.notes == survey.notes[:-1]


@pytest.mark.parametrize(
    ("settings", "field", "said"),
    [
        ({"spatiotemporal": "off"}, {"range": 500, "spatial_sd": 0.4}, "spatial_sd is 1.9"),
        ({"spatial": False, "spatiotemporal": "rw"}, {"range": 500, "spatiotemporal_sd": 0.4}, "temporal_sd is 1.9"),
        (
            {"share_range": False},
            {"range": 45, "spatial_sd": 1, "spatiotemporal_range": 500, "spatiotemporal_sd": 0.4},
            "The spatiotemporal_range of 500",
        ),
        (
            {"spatial": False, "spatiotemporal": "off", "spatial_varying": ["depth"]},
            {"range": 500, "varying_sd[depth]": 0.4},
            r"varying_sd\[depth\] is 1.9",
        ),
    ],
)
def test_every_kind_of_field_is_measured(settings, field, said):
    with pytest.warns(gd.DoubtWarning, match=said) as caught:
        with_field(field, gd.Model("poisson", "1", **settings), empty_tows())
    assert len(caught) == 1


def test_anisotropy_that_the_mesh_cannot_hold_is_named():
    model = gd.Model("poisson", "1", spatiotemporal="off", anisotropy=True)
    parameters = {"catch": {"Intercept": 1, "range": 45, "spatial_sd": 0.4}, "shared": {"h0": 6, "h1": 0}}
    with pytest.warns(gd.DoubtWarning, match="with its anisotropy"):
        gd.simulate(model, empty_tows(), square_mesh(), parameters)


@pytest.mark.parametrize("reach", [50_000, 1e6, 1e9])
def test_a_field_too_wild_to_draw_from_blames_its_range(reach):
    with pytest.raises(gd.InputError, match=r"too long for the mesh.*Give a range of 30 to 100 km"):
        with_field({"range": reach, "spatiotemporal_sd": 0.4})
