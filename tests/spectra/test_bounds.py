"""Bounds that cut through the length classes of several species."""

import numpy as np
import pandas as pd
import pytest

from geodelta import InputError, spectra

# The counts are exact expectations, so fractional.
pytestmark = pytest.mark.filterwarnings("ignore:.*their unit may make the limits too narrow")


def community(width, *, b=-2.0, smallest=1e-4, share=lambda species, mass: 1.0):
    """The numbers that a power law expects in the classes of twelve species, scaled to a few thousand fish."""
    law = spectra.PowerLaw(b, smallest, 1e7)
    edges = np.arange(width, 200, width, dtype=float)
    parts = []
    for species, a in enumerate(np.geomspace(0.003, 0.02, 12)):
        mass = a * edges**3
        number = 300 * np.diff(law.cdf(mass)) / (law.cdf(2000) - law.cdf(4)) * share(species, mass[:-1])
        rows = {"species": f"s{species}", "length_cm": edges[:-1], "a": a, "b": 3.0, "number": number}
        parts.append(pd.DataFrame(rows | {"low": mass[:-1], "high": mass[1:]}))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(("width", "b", "smallest"), [(1, -2, 1e-4), (5, -2, 4), (5, -1, 1e-4), (2, -0.5, 1)])
def test_bounds_that_cut_classes_leave_b_unbiased(width, b, smallest):
    table = community(width, b=b, smallest=smallest)
    result = spectra.from_lengths(table, xmin=4, xmax=2000)["all"]
    assert result.b == pytest.approx(b, abs=1e-6)
    assert result.goodness_of_fit().statistic == pytest.approx(0, abs=1e-6)
    assert spectra.fit_bins(table.low, table.high, table.number, xmin=4, xmax=2000).b == pytest.approx(b, abs=1e-6)


def test_species_may_keep_to_their_own_sizes():
    table = community(1, share=lambda species, mass: (mass < 100) == (species < 6))
    assert spectra.from_lengths(table, xmin=4, xmax=20_000)["all"].b == pytest.approx(-2, abs=0.01)


def test_a_table_that_was_cut_beforehand_gives_the_same():
    table = community(5).query("low >= 4 and high <= 2000")
    assert spectra.from_lengths(table, xmin=4, xmax=2000)["all"].b == pytest.approx(-2, abs=1e-6)


def test_two_series_of_bins_may_share_edges():
    low, high = np.array([[1, 2, 4, 8, 16, 32, 1, 4, 16], [2, 4, 8, 16, 32, 64, 4, 16, 64]])
    assert spectra.fit_bins(low, high, 64 / low - 64 / high, xmin=1.5).b == pytest.approx(-2)


def test_the_rule_of_sizespectra_fits_what_remains_as_it_is():
    table = community(5)
    kept = table[table.low >= 4]
    result = spectra.from_lengths(table, xmin=4, bound_rule="sizeSpectra")["all"]
    assert result.ci == pytest.approx(spectra.fit_bins(kept.low, kept.high, kept.number).ci)
    assert result.b > -1.8
    with pytest.raises(InputError, match="Choose unbiased or sizeSpectra"):
        spectra.from_lengths(table, bound_rule="R")
