import numpy as np
import pytest
from matplotlib.figure import Figure

from geodelta import InputError, plot, spectra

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


def test_exact_bins_lie_on_the_biomass_line_and_bound_the_abundance():
    edges = [np.geomspace(1, 64, count) for count in (6, 9)]
    low, high = np.concatenate([e[:-1] for e in edges]), np.concatenate([e[1:] for e in edges])
    result = spectra.fit_bins(low, high, 500 * (1 / low - 1 / high))
    top, bottom = plot.spectra.recommended(result, ax=Figure().subplots(2)).axes
    assert line(top, "Observed")[:, 1] == pytest.approx(1000 * np.log(2) / 2.0 ** np.arange(6))
    for (size, least), (_, most) in bottom.collections[0].get_segments():
        assert least - 1e-9 <= 1000 * (1 / size - 1 / 64) <= most + 1e-9


def test_years_get_a_trend_and_other_groups_do_not():
    by_year = spectra.fit_groups(SIZES, 2000 + np.arange(1000) % 5)
    ax = plot.spectra.exponents(by_year, ax=Figure().add_subplot())
    assert np.polyfit(*line(ax, "Trend").T, 1)[0] == pytest.approx(by_year.trend().slope)
    ax = plot.spectra.exponents(spectra.fit_groups(SIZES, np.arange(1000) % 3), ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1", "2"]


def test_a_method_without_b_is_not_drawn():
    with pytest.raises(InputError, match="does not estimate b"):
        plot.spectra.abundance(spectra.fit(SIZES, "Llin"))
