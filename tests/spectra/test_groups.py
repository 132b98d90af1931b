import numpy as np
import pandas as pd
import pytest

from geodelta import DoubtWarning, InputError, spectra


@pytest.fixture(scope="module")
def steepening():
    years = range(2000, 2010)
    sizes = [spectra.PowerLaw(-1.5 - 0.05 * (year - 2000), 1, 1000).sample(2000, seed=year) for year in years]
    return pd.DataFrame({"year": np.repeat(years, 2000), "mass": np.concatenate(sizes), "area": ["n", "s"] * 10_000})


def test_the_thirty_north_sea_years(reference_data):
    rows = pd.read_csv(reference_data / "spectra" / "north_sea_ibts.csv.gz")
    expected = pd.read_csv(reference_data / "spectra" / "north_sea_ibts_expected.csv")
    result = spectra.fit_binned_groups(rows.mass_min_g, rows.mass_max_g, rows.number_per_hour, rows.year)
    table, names = result.table, ["year", "xmin", "xmax", "n"]
    assert table[names].to_numpy(float) == pytest.approx(expected[names].to_numpy(), rel=1e-7)
    assert table.b.tolist() == pytest.approx(expected.b.tolist(), abs=2e-6)
    # R reports the outermost points of a grid of step 0.001 that lie within the interval.
    assert (expected.low - table.b_low).between(0, 0.001).all()
    assert (table.b_high - expected.high).between(0, 0.001).all()
    # R's lm on the expected table, weighted by 1/(high - low)².
    assert (result.trend().slope, *result.trend().ci) == pytest.approx((-0.000957, -0.004311, 0.002398), abs=2e-5)


def test_trend_is_weighted_and_recovers_the_truth(steepening):
    result = spectra.fit_groups(steepening.mass, steepening.year)
    table, trend = result.table, result.trend()
    assert trend.slope == pytest.approx(np.polyfit(table.year, table.b, 1, w=1 / table.se)[0])
    assert trend.ci[0] < -0.05 < trend.ci[1] < 0
    assert "steepening" in str(result)


def test_each_group_is_the_fit_of_its_rows_whatever_the_index(steepening):
    rows = steepening.sample(frac=1, random_state=0).set_axis([7] * len(steepening))
    result = spectra.fit_groups(rows.mass, rows[["year", "area"]], method="LBNbiom", xmin=2)
    alone = spectra.fit(steepening.query("year == 2003 and area == 's'").mass, "LBNbiom", xmin=2)
    assert (len(result), result[2003, "s"].ci) == (20, alone.ci)


def test_groups_keep_their_tests_and_doubts(steepening):
    rows = pd.concat([steepening.query("year < 2004"), pd.DataFrame({"year": [2001, 2003], "mass": [0.02, 0.1]})])
    with pytest.warns(DoubtWarning, match=r"For 2001: The law does not fit.* for 2003\. Set xmin=") as caught:
        result = spectra.fit_groups(rows.mass, rows.year)
    assert (len(caught), result.table.flag.tolist()) == (1, ["", "doubtful", "", "doubtful"])
    assert result.table.fit_p_value.tolist() == [fit.goodness_of_fit().p_value for fit in result.values()]
    assert "depart from a bounded power law (p < 0.05) in 2 of 4 groups: 2001; 2003" in str(result)
    assert "lower bounds differ" in str(result)
    with pytest.warns(DoubtWarning):
        assert result.trend().table.flag[0] == "doubtful"
    cured = spectra.fit_groups(rows.mass, rows.year, xmin=1).table
    assert cured.b.tolist() == pytest.approx([-1.5, -1.55, -1.6, -1.65], abs=0.04)


def test_every_row_is_accounted_for():
    result = spectra.fit_groups([1, 2, 9, 0, 4, 4, 3], ["a", "a", "a", "a", "b", "b", None])
    assert (result["a"].n, result.skipped["rows"].tolist()) == (3, [2])
    assert result.excluded == {"the group is missing": 1, "size is zero": 1}
    assert "Skipped 1 group (2 rows) with too few data: b." in str(result)


def test_too_few_or_unordered_groups_give_no_trend(steepening):
    with pytest.raises(InputError, match="needs 3 groups, but only 2"):
        spectra.fit_groups(steepening.mass, steepening.year % 2).trend()
    with pytest.raises(InputError, match="one numeric grouping"):
        spectra.fit_groups(steepening.mass, steepening.area).trend()
    with pytest.raises(InputError, match=r"No group can be fitted\. For 1: .* every size is 5"):
        spectra.fit_groups([5, 6], [1, 2])
    with pytest.raises(InputError, match="a label for each row"):
        spectra.fit_groups(steepening.mass, "year")
