import numpy as np
import pytest
from matplotlib.figure import Figure

from geodelta import DoubtWarning, InputError, plot, spectra

SIZES = spectra.PowerLaw(-2, 1, 1000).sample(1000, seed=0)


def line(ax, start):
    return next(line for line in ax.lines if line.get_label().startswith(start)).get_xydata()


def test_the_recommended_pair_shows_the_data_and_the_fit():
    result = spectra.fit(SIZES)
    top, bottom = plot.spectra.recommended(result, ax=Figure().subplots(2)).axes
    assert line(top, "Observed")[1, 1] == pytest.approx(SIZES[(SIZES >= 2) & (SIZES < 4)].sum() / 2)
    assert np.polyfit(*np.log(line(top, "MLE")).T, 1)[0] == pytest.approx(result.b + 1)
    assert line(bottom, "Observed")[:, 1].tolist() == list(range(1000, 0, -1))
    assert line(bottom, "MLE")[0] == pytest.approx([SIZES.min(), 1000])


@pytest.mark.filterwarnings("ignore:.*their unit may make the limits too narrow")
def test_exact_bins_lie_on_the_biomass_line_and_bound_the_abundance():
    edges = [np.geomspace(1, 64, count) for count in (6, 9)]
    low, high = np.concatenate([e[:-1] for e in edges]), np.concatenate([e[1:] for e in edges])
    result = spectra.fit_bins(low, high, 500 * (1 / low - 1 / high))
    top, bottom = plot.spectra.recommended(result, ax=Figure().subplots(2)).axes
    assert line(top, "Observed")[:, 1] == pytest.approx(1000 * np.log(2) / 2.0 ** np.arange(6))
    for bar in bottom.collections[0].get_paths():
        (start, least), (end, most) = bar.get_extents().get_points()
        assert 1000 * (1 / start - 1 / 64) <= most + 1e-9
        assert least <= max(1000 * (1 / end - 1 / 64) + 1e-9, bottom.get_ylim()[0])


def test_a_bar_spans_the_numbers_that_its_bin_allows():
    result = spectra.fit_bins([1, 2, 4, 8], [2, 4, 8, 16], [800, 400, 200, 100])
    bars = plot.spectra.abundance(result, ax=Figure().add_subplot()).collections[0].get_paths()
    assert [bar.get_extents().extents.tolist() for bar in bars[:2]] == [[1, 700, 2, 1500], [2, 300, 4, 700]]


def test_every_group_is_named_and_a_doubtful_one_is_marked():
    names = [f"site {number:02}" for number in range(12)]
    with pytest.warns(DoubtWarning):
        result = spectra.fit_groups([*SIZES, 0.001], [*np.resize(names, 1000), names[3]])
    ax = plot.spectra.exponents(result, ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == names
    marked = next(each for each in ax.containers if each.get_label().startswith("Doubtful"))
    assert marked.lines[0].get_xydata().tolist() == [[result[names[3]].b, 3]]


def test_years_get_a_trend_and_other_groups_do_not():
    by_year = spectra.fit_groups(SIZES, 2000 + np.arange(1000) % 5)
    ax = plot.spectra.exponents(by_year, ax=Figure().add_subplot())
    assert np.polyfit(*line(ax, "Trend").T, 1)[0] == pytest.approx(by_year.trend().slope)
    ax = plot.spectra.exponents(spectra.fit_groups(SIZES, np.arange(1000) % 3), ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1", "2"]


def test_a_method_without_b_is_not_drawn():
    with pytest.raises(InputError, match="does not estimate b"):
        plot.spectra.abundance(spectra.fit(SIZES, "Llin"))
