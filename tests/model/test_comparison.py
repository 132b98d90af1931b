"""Comparing meshes and families."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, doubted, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.findings import Finding
from geodelta.model.comparison.verdict import doubt_about, verdict
from geodelta.plot import style
from geodelta.plot.families import index_by_family

DOMAIN = square_domain()
MESH = square_mesh()
PLAIN = gd.Model(spatial=False, spatiotemporal="off")
COUNTS = simulated("negative_binomial").survey


def test_knot_sensitivity_measures_shifts_against_the_finest_mesh(precise):
    result = gd.knot_sensitivity(precise.model, precise.survey, DOMAIN, knots=(40, 12))
    coarse, fine = (result.indices.query("knots == @count").reset_index() for count in (12, 40))
    shift = (np.log(coarse["biomass"] / fine["biomass"]) / fine["log_biomass_se"]).abs().max()
    assert result.table["largest_shift"].tolist() == pytest.approx([shift, 0])


@pytest.fixture(scope="module")
def kinds():
    families = ["binomial", "delta_gamma", "Negative-Binomial-1", "negative_binomial"]
    return gd.compare_families(PLAIN, COUNTS, MESH, DOMAIN, families=families)


def test_each_kind_of_family_is_ranked_by_itself_and_biomass_is_set_against_the_best(kinds):
    table = kinds.table.set_index("family")
    assert table["kind"].tolist() == ["counts", "counts", "continuous", "presence"]
    best, other = (replace(PLAIN, family=name).fit(COUNTS, MESH, domain=DOMAIN) for name in table.index[:2])
    assert table["delta_aic"].tolist() == pytest.approx([0, other.aic - best.aic, 0, 0])
    ratios = kinds.fits["delta_gamma"].index()["biomass"] / best.index()["biomass"]
    assert table.loc["delta_gamma", "scale"] == pytest.approx(np.exp(np.log(ratios).mean()))
    assert np.isnan(table.loc["binomial", "scale"])
    assert "AIC cannot rank it against delta_gamma and binomial" in kinds.verdict
    with pytest.raises(gd.InputError, match="family for presence"):
        gd.compare([kinds.fits["binomial"], best])


def test_the_figure_has_each_index_of_biomass(kinds):
    ax = index_by_family(kinds, ax=style.figure().add_subplot())
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert [label.split()[0] for label in labels] == kinds.table["family"][:3].tolist()
    assert labels[0].endswith("(ΔAIC 0)") and labels[2] == "delta_gamma (not ranked)"
    assert ax.get_ylabel().startswith("Biomass")


@doubted  # a model without fields may make the tail too heavy
def test_whole_numbers_get_the_families_for_counts_unless_they_are_weights():
    counted = gd.compare_families(replace(PLAIN, family="poisson"), COUNTS, MESH, DOMAIN)
    assert set(counted.fits) == {"poisson", "negative_binomial", "negative_binomial_1"}
    weighed = gd.Survey(COUNTS.frame, crs=CRS, catch_unit="kg", effort_unit="km2")
    result = gd.compare_families(replace(PLAIN, formula=("1", "0 + C(year)")), weighed, MESH, DOMAIN)
    assert set(result.table["kind"]) == {"continuous"}
    assert result.table["aic"].notna().tolist() == 6 * [True] + [False]
    assert "tweedie takes one value" in result.table.set_index("family")["finding"]["tweedie"]


def test_a_family_that_does_not_converge_has_its_row_and_if_none_does_that_is_an_error():
    ones = as_survey(COUNTS.frame.assign(catch=1.0 * (COUNTS.frame["catch"] > 0), effort=1.0))
    result = gd.compare_families(PLAIN, ones, MESH, DOMAIN, families=["delta_gamma", "binomial"])
    assert result.table["status"].tolist() == ["ok", "failed"]
    assert not result.fits["delta_gamma"].converged and "did not converge" in str(result)
    with pytest.raises(gd.ConvergenceError, match="No family gave a result"):
        gd.compare_families(PLAIN, ones, MESH, DOMAIN, families=["delta_gamma", "delta_lognormal"])


def test_a_doubt_about_the_best_family_is_passed_on():
    survey = COUNTS.subset(np.ones(len(COUNTS), bool))
    survey.notes = (Finding("The nets were torn.", level="warning"),)
    with pytest.warns(gd.DoubtWarning, match="may be wrong. The nets were torn") as said:
        result = gd.compare_families(PLAIN, survey, MESH, DOMAIN, families=["poisson", "negative_binomial"])
    assert len(said) == 1 and "WARNING: AIC favours negative_binomial" in str(result)


@pytest.mark.parametrize(("delta_aic", "shift", "level"), [(1, 0.5, "ok"), (1, 2, "warning"), (9, 2, "ok")])
def test_only_equally_supported_families_that_disagree_are_warned_of(delta_aic, shift, level):
    columns = {"delta_aic": [0, delta_aic], "scale": [1, 1.3], "largest_shift": [0, shift], "largest_trend_shift": 0}
    table = pd.DataFrame({"family": ["one", "other"], "kind": "counts", "status": "ok", **columns})
    assert verdict(table, {}).level == level


@pytest.mark.parametrize(
    ("model", "families", "cause"),
    [
        (PLAIN, "tweedie", "at least two families"),
        (PLAIN, ["tweedie", "delta_gama"], "Did you mean 'delta_gamma'"),
        (gd.Model("binomial"), None, "only family for presence"),
        (gd.Model(fixed={"dispersion": 1}), None, "something else in each family"),
        (gd.Model(formula="1 + vessel"), None, "vessel"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused_before_any_fit(model, families, cause, monkeypatch):
    monkeypatch.delattr(gd.Model, "fit")
    with pytest.raises(gd.InputError, match=cause):
        gd.compare_families(model, COUNTS, MESH, DOMAIN, families=families)


@pytest.mark.parametrize(
    ("family", "delta_aic", "shift", "status", "doubted"),
    [
        ("second", 50, 1.5, "ok", True),
        ("second", 50, 0.5, "ok", False),
        ("second", 50, 1.5, "warning", False),
        ("first", 2, 1.5, "ok", True),
        ("first", 2, 1.5, "warning", False),
        ("first", 50, 1.5, "ok", False),
    ],
)
def test_a_chosen_family_is_doubted_only_for_a_sound_rival_that_disagrees(family, delta_aic, shift, status, doubted):
    table = pd.DataFrame({"family": ["first", "second"], "kind": "counts", "delta_aic": [0, delta_aic], "scale": 1.2})
    table = table.assign(largest_shift=[0, shift], largest_trend_shift=0.0)
    table["status"] = np.where(table["family"] == family, "ok", status)
    assert (doubt_about(family, table) is not None) == doubted
