"""A warning from the reading of a survey or a domain follows every result that rests on it."""

from dataclasses import replace

import pytest
from cases import CRS, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.findings import Finding
from geodelta.study.fingerprint import fingerprint, version_1_fingerprint
from geodelta.study.stock import Stock, fit_stock

DOUBT = Finding("The unit is a guess.", "State it.", "warning")
PLAIN = gd.Model("delta_gamma", spatial=False, spatiotemporal="off")


def inputs(survey=(), domain=()):
    tows = gd.Survey(simulated().survey.frame, crs=CRS, notes=survey)
    return tows, gd.Domain(square_domain().frame, crs=CRS, notes=domain)


@pytest.mark.parametrize("where", ["survey", "domain"])
def test_a_warning_doubts_both_indices_and_survives_saving(where, tmp_path):
    survey, domain = inputs(**{where: [DOUBT]})
    PLAIN.fit(survey, square_mesh()).save(tmp_path / "fit.zip", domain=domain)
    fit = gd.load(tmp_path / "fit.zip")
    assert fit.check().doubts == {f"notes of the {where}": DOUBT}
    for index in (fit.index, lambda: gd.design_index(survey, domain)):
        with pytest.warns(gd.DoubtWarning, match="The unit is a guess. State it.") as caught:
            assert set(index()["flag"]) == {"doubtful"}
        assert len(caught) == 1


def test_plain_notes_doubt_nothing_and_the_same_cells_are_judged_by_their_own_notes():
    survey, domain = inputs(["A remark."], ["Another."])
    fit = PLAIN.fit(survey, square_mesh())
    assert not fit.check(inputs(domain=[DOUBT])[1]).ok
    assert fit.check(domain).ok and "flag" not in gd.design_index(survey, domain)


@pytest.mark.parametrize("where", ["survey", "domain"])
def test_a_study_tries_no_simpler_model_and_refits_once_the_doubt_is_settled(where):
    stock = Stock("sea", "cod", *inputs(**{where: [DOUBT]}), square_mesh(), PLAIN)
    outcome = fit_stock(stock)
    assert outcome.status == "doubtful" and list(outcome.failures) == ["as asked"]
    survey, domain = inputs()
    settled = replace(stock, survey=survey, domain=domain)
    assert fingerprint(settled) != fingerprint(stock)
    assert version_1_fingerprint(settled) != version_1_fingerprint(stock)
