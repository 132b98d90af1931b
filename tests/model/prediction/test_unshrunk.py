"""The yearly series that is not drawn towards the usual pattern, and a fit's slope of area on biomass."""

from functools import cache

import numpy as np
import pytest
from cases import as_survey, doubted, empty_tows, fitted, simulated, square_domain, square_mesh
from scipy.spatial.distance import cdist

import geodelta as gd
from geodelta.meta.methods import METHODS
from geodelta.model.prediction import unshrunk

SERIES = list(METHODS["unshrunk"])
CELLS = square_domain(20)
YEARS = np.arange(2001, 2031)


def hills(x, y):
    return np.sin(x / 17) * np.cos(y / 21)


def flatten(x, y, biomass):
    return np.exp(1.5 * np.exp(-0.4 * biomass) * hills(x, y))


def steepen(x, y, biomass):
    return flatten(x, y, -biomass)


def spill(x, y, biomass):
    return np.exp(-((x - 30) ** 2 + (y - 60) ** 2) / 600) + 0.1 * np.exp(biomass) * np.exp(hills(y, x))


def proportional(x, y, biomass):
    return flatten(x, y, 0 * biomass)


@cache
def surveyed(response):
    """Tows that are three times denser in the east, and the true slope."""
    rng = np.random.default_rng(0)
    biomass = rng.permutation(np.linspace(-1, 1, len(YEARS)))
    x, y, area = CELLS.frame[["x", "y", "area"]].to_numpy().T
    patterns = response(x, y, biomass[:, None])
    truth = np.polyfit(biomass, np.log((patterns @ area) ** 2 / (patterns**2 @ area)), 1)[0]
    tows = empty_tows(YEARS, 100).frame
    tows["x"] = 100 * np.log1p(0.02 * tows["x"]) / np.log(3)
    step = tows["year"].to_numpy() - YEARS[0]
    level = np.exp(biomass) / (patterns @ area) * 1e5
    mean = response(tows["x"], tows["y"], biomass[step]) * level[step] * tows["effort"]
    return as_survey(tows.assign(catch=rng.negative_binomial(3, 3 / (3 + mean)))), truth


def series(survey, **settings):
    fit = gd.Model("negative_binomial", **settings).fit(survey, square_mesh())
    return fit.area_slope(square_domain()).index.set_index("year")[SERIES]


@pytest.mark.parametrize("response", [flatten, steepen, spill, proportional])
def test_the_true_slope_is_found_where_the_papers_method_finds_part_of_it(response):
    survey, truth = surveyed(response)
    slope = gd.Model("negative_binomial").fit(survey, square_mesh()).area_slope(CELLS)
    assert slope.low < truth < slope.high
    assert slope.se < 0.05
    if response is not proportional:
        assert slope.supports == ("basin" if truth > 0 else "neither")
        assert not slope.paper.low < truth < slope.paper.high
    assert f"The paper's method gives {slope.paper.estimate:.3f}" in " ".join(str(slope).split())


def test_the_sums_are_those_of_a_loop_over_neighbours():
    rng = np.random.default_rng(0)
    positions = rng.random((60, 2))
    weights, usual, density = rng.gamma(2, size=(3, 60))
    pairs = [(i, j) for i in range(60) for j in np.argsort(cdist(positions, positions)[i])[1:4]]

    def paired(one, other):
        return sum(weights[i] * (one[i] * other[j] + one[j] * other[i]) / 6 for i, j in pairs)

    sharpening = paired(usual * density, np.ones(60)) / paired(usual, density)
    biomass = weights @ density
    expected = [biomass, paired(density, density) * sharpening**2 / biomass**2]
    assert unshrunk.TowSums(positions, weights, usual).of(density[:, None])[:, 0] == pytest.approx(expected)


def test_the_blur_of_the_usual_pattern_is_undone_for_any_small_change():
    rng = np.random.default_rng(1)
    positions = 100 * rng.random((80, 2))
    usual = np.exp(2 * hills(*positions.T))
    sums = unshrunk.TowSums(positions, np.ones(80), usual)
    density = usual[:, None] * np.column_stack([np.ones(80), 1 + 1e-6 * rng.standard_normal((80, 5))])
    exact = np.log(sums._pairs.sum(axis=1) @ density**2 / density.sum(axis=0) ** 2)
    found = np.log(sums.of(density)[1])
    assert found[1:] - found[0] == pytest.approx(exact[1:] - exact[0], rel=1e-3)


def test_a_tow_is_never_its_own_neighbour_even_among_tows_at_one_place():
    means = unshrunk._neighbour_means(np.repeat([[0.0, 0], [5, 5]], 8, axis=0)).toarray()
    assert not means.diagonal().any()
    assert means.sum(axis=1) == pytest.approx(1)
    assert not means[:8, 8:].any()


def test_three_years_give_no_slope_and_say_why():
    slope = fitted().area_slope(square_domain())
    assert np.isnan(slope.estimate)
    assert slope.supports == "undecided"
    assert slope.notes == ("A slope needs 4 years, and there are 3.",)


def test_gear_that_catches_more_on_one_side_is_not_taken_for_a_gathering():
    tows = simulated("negative_binomial").survey.frame
    wide = (tows["year"] == 2002) & (tows["x"] < 50) | (tows.index % 3 == 0)
    stated = series(as_survey(tows.assign(effort=tows["effort"] / np.where(wide, 5, 1))))
    geared = tows.assign(effort=tows["effort"] / np.where(wide, 5, 1), gear=np.where(wide, "wide", "narrow"))
    allowed = series(as_survey(geared), catchability="C(gear)")
    plain = series(as_survey(tows))
    assert np.log(allowed / plain)["unshrunk_effective_area"].abs().max() < 0.08
    assert np.log(stated / plain)["unshrunk_effective_area"].abs().max() > 0.2


@doubted
def test_years_with_too_few_catches_have_no_series_and_are_named():
    tows = simulated("negative_binomial", years=tuple(range(2001, 2007)), tows=60).survey.frame
    few = (tows["year"] == 2002) & (tows[tows["catch"] > 0].groupby("year").cumcount().reindex(tows.index) >= 4)
    survey = as_survey(tows.assign(catch=tows["catch"].mask(few | (tows["year"] == 2004), 0)))
    slope = gd.Model("negative_binomial").fit(survey, square_mesh()).area_slope(square_domain())
    assert slope.index["year"][slope.index[SERIES].isna().all(axis=1)].tolist() == [2002, 2004]
    assert "too few catches: 2002, 2004" in slope.notes[0]


def test_a_doubt_about_the_index_is_one_about_the_slope():
    survey = simulated("negative_binomial").survey
    fit = gd.Model("negative_binomial").fit(survey.subset(survey.frame["x"].to_numpy() < 45), square_mesh())
    with pytest.warns(gd.DoubtWarning):
        slope = fit.area_slope(CELLS)
    assert slope.notes[-1].level == "warning"
    assert "Warning:" in str(slope)


def test_ordinary_years_share_their_errors_and_a_wild_one_keeps_its_own():
    covariances = np.multiply.outer([1.0, 2, 3, 40], [[1, -0.5], [-0.5, 2]])
    assert unshrunk._pooled(covariances)[:, 0, 0].tolist() == [2, 2, 2, 40]
