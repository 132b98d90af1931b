import numpy as np
import pandas as pd
import pytest

from geodelta import InputError, spectra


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
