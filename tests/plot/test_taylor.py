import numpy as np
import pandas as pd
import pytest
from pytest import approx

from geodelta import InputError, taylor
from geodelta.plot import style
from geodelta.plot import taylor as plot
from geodelta.taylor.surveys import SamplingPlan


@pytest.fixture
def ax():
    return style.figure().add_subplot()


@pytest.fixture(scope="module")
def samples():
    year, site = np.indices((20, 16)).reshape(2, -1)
    fish = np.random.default_rng(0).lognormal(site / 5 + np.sin(year), 0.5)
    return pd.DataFrame({"year": year, "site": site, "fish": fish, "gear": np.where(site % 2, "$a_$", "_b"), "y": 0})


@pytest.fixture(scope="module")
def dynamics(samples):
    return taylor.yule_walker(samples, "fish")


def test_a_law_is_its_points_and_line(samples, ax):
    law = taylor.temporal(samples, "fish")
    points, line = plot.law(law, ax=ax).lines[:2]
    assert points.get_xydata() == approx(law.points[["mean", "variance"]].to_numpy())
    assert line.get_ydata() == approx(law.a * line.get_xdata() ** law.slope)
    assert ax.get_xscale() == ax.get_yscale() == "log"


def test_a_curved_relation_shows_its_parabola(ax):
    x = np.linspace(0, 2, 8)
    curve = plot.law(taylor.fit(10**x, 10 ** (x**2)), ax=ax).lines[-1]
    assert np.log10(curve.get_ydata()) == approx(np.log10(curve.get_xdata()) ** 2, abs=1e-9)


@pytest.mark.parametrize("draw", [plot.law, plot.slopes])
def test_level_names_stay_text(samples, ax, draw):
    draw(taylor.fit_by(taylor.temporal(samples, "fish"), "gear"), ax=ax).figure.draw_without_rendering()
    texts = " ".join(text.get_text() for text in [*ax.get_yticklabels(), *ax.get_legend().get_texts()])
    assert r"\$a_\$" in texts and "_b" in texts


@pytest.mark.parametrize("slope", [1.5, 2, 2.5])
def test_the_stop_line_gives_the_precision_everywhere(ax, slope):
    stop = taylor.PowerLaw(slope=slope, intercept=0).stopping_point([0, *[4] * 300])
    _, line, point = plot.stop_line(stop, ax=ax).lines
    n, total = line.get_data()
    assert np.sqrt((total / n) ** (slope - 2) / n) == approx(0.1)
    assert point.get_xdata()[0] == stop.samples


def test_samples_needed(samples, ax):
    law = taylor.spatial(samples, "fish")
    mean, needed = plot.samples_needed(SamplingPlan(law, 0.2), ax=ax).lines[0].get_data()
    assert needed == approx(law.variance(mean) / (0.2 * mean) ** 2)


def test_a_check_marks_the_observed_slopes(dynamics, ax):
    observed = plot.check(dynamics.check(k=0, rho=0.5, n=20), ax=ax).lines[1].get_xdata()
    assert observed == approx(4 * [dynamics.spatial.slope] + 4 * [dynamics.temporal.slope])


def test_synchrony_counts_every_draw(dynamics, ax):
    assert sum(bar.get_height() for bar in plot.synchrony(dynamics.synchrony(n=100, keep=20), ax=ax).patches) == 20


@pytest.mark.parametrize(("site", "lines"), [(None, 17), (0, 2)])
def test_series(dynamics, ax, site, lines):
    assert len(plot.series(dynamics, site=site, ax=ax).lines) == lines


def test_correlation_makes_its_own_axes(samples):
    from matplotlib import pyplot

    ax = plot.correlation(taylor.correlation_by_distance(samples, "fish", x="site", y="y", crs=None, permutations=19))
    pyplot.close(ax.figure)
    assert len(ax.lines[0].get_xdata()) == 120


def test_what_cannot_be_drawn(dynamics):
    with pytest.raises(InputError, match="was not fitted"):
        plot.series(dynamics, site=99)
    with pytest.raises(InputError, match="Every sample is 0"):
        plot.stop_line(dynamics.spatial.stopping_point([0, 0]))
