import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from geodelta import InputError, taylor

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def transect():
    """Twelve sites a degree apart along the equator, across 180°, whose correlation decays with distance."""
    site = np.arange(12)
    values = 20 + np.random.default_rng(0).multivariate_normal(0 * site, 0.7 ** abs(site - site[:, None]), 50)
    year, site = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame(
        {"site": site, "year": year, "voles": values.ravel(), "lon": (site + 355) % 360 - 180, "lat": 0.0}
    )


def correlate(frame, **options):
    return taylor.correlation_by_distance(frame, "voles", **{"x": "lon", "y": "lat", "crs": 4326} | options)


def test_pairs_and_trend_match_scipy(transect):
    result = correlate(transect.drop([0, 13]))
    pairs, wide = result.pairs, transect.pivot(index="year", columns="site", values="voles")
    assert pairs["distance"].to_numpy() == approx(111.3195 * (pairs["other"] - pairs["site"]).to_numpy())
    assert tuple(pairs.loc[0, ["n", "correlation", "p_value"]]) == approx(
        (48, *stats.pearsonr(wide[0][2:], wide[1][2:]))
    )
    line = stats.linregress(np.log10(pairs["distance"]), pairs["correlation"])
    assert (result.slope, result.intercept, result.r_squared) == approx((line.slope, line.intercept, line.rvalue**2))
    assert result.slope < 0 and result.p_value == 0.001


def test_the_mantel_test_holds_its_level(transect):
    random = np.random.default_rng(1)
    placed = (transect.assign(lon=random.uniform(size=12)[transect["site"]]) for _ in range(40))
    assert np.mean([correlate(frame, crs=None, permutations=39).p_value for frame in placed]) == approx(0.5, abs=0.12)


def test_unusable_sites_and_pairs_are_counted(transect):
    transect.loc[transect["site"] == 0, "voles"] = 0.1
    transect.loc[transect["site"] == 1, "lat"] = np.nan
    transect.loc[transect["site"] == 2, "lon"] = 178
    assert correlate(transect, permutations=19).notes == (
        "Left out 1 site: a constant density.",
        "Left out 1 site: no position.",
        "Left out 1 pair: at one position, so not in the trend.",
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "lat", "y": "lon"}, "x is the longitude"),
        ({"crs": "nonsense"}, "not a known CRS"),
        ({"x": "lat"}, "2 or more distances"),
        ({"min_samples": 51}, "Usable sites: 0, of the 3"),
    ],
)
def test_bad_input(transect, options, message):
    with pytest.raises(InputError, match=message):
        correlate(transect, **options)
