"""Choosing between the unshrunk series and the paper's, and showing both."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.meta.methods import METHODS
from geodelta.meta.simulate import simulate_indices

PAPER = list(METHODS["paper"])
UNSHRUNK = list(METHODS["unshrunk"])


@cache
def both():
    """As from fits, whose own series shows none of the slope."""
    table = simulate_indices(12, 24, mean=0.0, sigma=0.0).assign(mean_density=1.0)
    table[UNSHRUNK] = simulate_indices(12, 24, mean=0.4, seed=1)[PAPER].to_numpy()
    return table


def test_the_unshrunk_series_is_the_default_and_the_papers_is_beside_it():
    result = gd.meta_analysis(both())
    paper = gd.meta_analysis(both(), method="paper")
    assert (result.method, paper.method) == ("unshrunk", "paper")
    assert result.mean.low < 0.4 < result.mean.high
    assert paper.mean.low < 0 < paper.mean.high
    pd.testing.assert_frame_equal(result.methods, paper.methods[::-1].reset_index(drop=True))
    assert "draws each year's surface" in " ".join(str(result).split())


def test_a_fits_own_series_warns_unless_asked_for_and_never_shows_proportional_density():
    indices = simulate_indices(32, 24, mean=0.0, sigma=0.0).assign(mean_density=1.0)
    assert gd.meta_analysis(indices.drop(columns="mean_density")).supports == "proportional_density"
    assert gd.meta_analysis(indices, method="paper").supports == "undecided"
    with pytest.warns(gd.DoubtWarning, match=r"too near 0.*area_slope"):
        assert gd.meta_analysis(indices).methods["method"].tolist() == ["paper"]


def test_a_stock_with_no_unshrunk_series_is_left_out_aloud():
    indices = both().copy()
    indices.loc[indices["stock"] == "stock 2", UNSHRUNK] = np.nan
    result = gd.meta_analysis(indices)
    assert result.methods["stocks"].tolist() == [11, 12]
    assert [(note.level, "'stock 2'" in note) for note in result.notes] == [("warning", True)]


def test_errors_that_rival_the_changes_in_biomass_draw_a_warning():
    with pytest.warns(gd.DoubtWarning, match="of the variance of log biomass"):
        gd.meta_analysis(both().assign(unshrunk_log_biomass_se=0.35))


def test_a_method_that_is_unknown_or_lacks_its_columns_is_refused():
    with pytest.raises(gd.InputError, match="Did you mean 'unshrunk'"):
        gd.meta_analysis(both(), method="unshrunken")
    with pytest.raises(gd.InputError, match=r"unshrunk_biomass.*area_slope"):
        gd.meta_analysis(both().drop(columns=UNSHRUNK), method="unshrunk")


def test_imprecise_stocks_count_in_the_mean_when_their_slopes_are_steeper():
    rng = np.random.default_rng(0)
    rank = np.linspace(0, 1, 40).repeat(24)
    error = 0.04 * 12**rank
    x = rng.normal(0, 0.5, len(rank))
    values = [np.exp(x), np.exp(0.3 * rank * x + rng.normal(0, error)), 0.01, error, 0.0]
    indices = pd.DataFrame(dict(zip(UNSHRUNK, values, strict=True))).assign(stock=np.arange(40).repeat(24))
    result = gd.meta_analysis(indices)
    assert result.mean.low < 0.15 < result.mean.high
    assert result.sigma == pytest.approx(0.3 * rank.std(), rel=0.3)
    assert result.slopes["expected_slope"].to_numpy() == pytest.approx(result.mean.estimate)
    assert result.designs["coefficients"].tolist() == [1]
    assert gd.meta_analysis(indices.rename(columns=dict(zip(UNSHRUNK, PAPER, strict=True)))).mean.high < 0.15
