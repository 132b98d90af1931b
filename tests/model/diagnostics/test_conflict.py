"""A prior or a held value that the tows contradict is named, and one that they allow is not."""

import re

import pytest
from cases import TRUTH, fitted, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.model.diagnostics.checks import ContradictedRules


def fit_with(**rules):
    return gd.Model("poisson", **rules).fit(simulated("poisson").survey, square_mesh())


def finding(fit):
    return ContradictedRules(fit._solution).finding()


def test_true_values_raise_no_doubt():
    truth = {name: TRUTH["poisson"]["catch"][name] for name in ("range", "spatial_sd", "spatiotemporal_sd")}
    assert finding(fit_with(fixed=truth | {"C(year)[2001]": 1.5})).level == "ok"


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ({"fixed": {"spatiotemporal_sd": 0.01}}, "the held spatiotemporal_sd (catch) of 0.01 (a higher"),
        ({"fixed": {"C(year)[2001]": 9}}, "the held C(year)[2001] (catch) of 9 (a lower"),
        ({"priors": {"spatiotemporal_sd": {"below": 0.002}}}, "the prior on spatiotemporal_sd (catch) (a higher"),
    ],
)
def test_a_gross_conflict_doubts_the_index_and_its_gain_is_real(rules, said):
    fit = fit_with(**rules)
    found = finding(fit)
    assert said in found and "The tows contradict" in str(fit)
    assert 5 <= int(re.search(r"at least (\d+)", found)[1]) <= fit.nll - fitted("poisson").nll
    with pytest.warns(gd.DoubtWarning, match="The tows contradict"):
        assert set(fit.index(square_domain())["flag"]) == {"doubtful"}


def test_conflicts_are_sought_once_for_a_fit():
    solution = fit_with(fixed={"spatiotemporal_sd": 0.2})._solution
    assert ContradictedRules(solution).conflicts is ContradictedRules(solution).conflicts


def test_a_slight_conflict_is_information():
    assert finding(fit_with(fixed={"spatiotemporal_sd": 0.2})).level == "note"


def test_a_range_held_below_the_mesh_is_noted():
    (note,) = fit_with(fixed={"range": 10}).notes
    assert "held at 10 km, below the" in note and note.level == "note"


def test_a_held_correlation_did_not_run_anywhere():
    fit = fit_with(spatiotemporal="ar1", fixed={"rho": 0.995})
    assert not any("ran to" in note for note in fit.notes) and fit.parameters["estimate"].iloc[-1] == 0.995
