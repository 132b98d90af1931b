import numpy as np
import pytest

import geodelta as gd
from geodelta.meta.series import read_series
from geodelta.meta.simulate import simulate_indices

GOOD = simulate_indices(6)
BIOMASS, AREA = GOOD["biomass_plugin"], GOOD["effective_area"]
SECOND, LATE = GOOD["stock"] == "stock 2", GOOD["year"] > 2012
HUGE = [
    ("log_biomass_se", GOOD["log_biomass_se"] * BIOMASS),
    ("log_biomass_se", GOOD["log_biomass_se"] * 100),
    ("log_effective_area_se", GOOD["log_effective_area_se"] * AREA),
    ("log_effective_area_se", GOOD["log_effective_area_se"] * 100),
]


def read(table):
    return read_series(table, ["stock"], [], 5, "paper")


@pytest.mark.parametrize(("column", "values"), HUGE)
def test_errors_in_units_or_percent_are_refused_or_their_stock_is_left_out(column, values):
    with pytest.raises(gd.InputError, match=f"'{column}' is above 3.* rows 0 .*CV in percent"):
        read(GOOD.assign(**{column: values}))
    for rows in (SECOND, SECOND & LATE):
        series = read(GOOD.assign(**{column: values.where(rows, GOOD[column])}))
        assert "stock 2" not in series.stocks.index
        assert [column in doubt and "'stock 2'" in doubt for doubt in series.doubts] == [True]


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        ("biomass_plugin", np.log(BIOMASS), "a log already"),
        ("effective_area", np.log(AREA), "a log already"),
        ("effective_area", np.log10(AREA), "a log already"),
        ("log_biomass_se", 2.5 + 0 * AREA, "varies far less"),
        ("log_effective_area_se", 2.5 + 0 * AREA, "varies far less"),
        ("log_biomass_se", 0 * AREA, "is 0"),
        ("log_effective_area_se", 0 * AREA, "is 0"),
        ("biomass_plugin", BIOMASS.mask(LATE, BIOMASS / 1000), "in 2013"),
        ("biomass_plugin", BIOMASS.mask(GOOD["year"] == 2005, BIOMASS * 1000), "in 2005"),
        ("effective_area", AREA.mask(LATE, AREA * 10), "its unit had changed"),
    ],
)
def test_a_wrong_scale_is_warned_of_in_all_stocks_or_one(column, values, words):
    table = GOOD.assign(log_covariance=0.0)
    for rows, named in [(SECOND, "stock 'stock 2'"), (GOOD["year"] > 0, "stocks '")]:
        (doubt,) = read(table.assign(**{column: values.where(rows, table[column])}).iloc[::-1]).doubts
        assert words in doubt and named in doubt and doubt.level == "warning"


def test_variances_are_told_by_the_covariance():
    with pytest.raises(gd.InputError, match="not variances"):
        read(GOOD.assign(log_biomass_se=GOOD["log_biomass_se"] ** 2))


def test_one_useless_year_is_left_out_with_a_note():
    series = read(GOOD.assign(log_biomass_se=GOOD["log_biomass_se"].mask(GOOD.index == 3, 1e4)))
    assert not series.doubts
    assert series.notes == ("Years left out, with a standard error above 10 (1): 'stock 1 2004'.",)


@pytest.mark.parametrize("years", [5, 30])
@pytest.mark.parametrize("kind", ["noisy", "uneven"])
def test_honest_tables_raise_no_alarm(kind, years):
    table = simulate_indices(100, years, kind=kind)
    rng = np.random.default_rng(0)
    rare = np.where(rng.random(len(table)) < 0.3, rng.uniform(1, 2, len(table)), 0)
    for value, error in [("biomass_plugin", "log_biomass_se"), ("effective_area", "log_effective_area_se")]:
        table[value] *= np.exp(rng.normal(0, rare))
        table[error] = np.hypot(table[error], rare)
    assert not read(table).doubts
    small = table["biomass_plugin"] / table.groupby("stock")["biomass_plugin"].transform("median")
    assert not read(table.assign(biomass_plugin=10 * small)).doubts


def test_indices_of_presence_or_of_several_seasons_are_refused():
    with pytest.raises(gd.InputError, match="index of presence"):
        read(GOOD.assign(index_unit="km² occupied"))
    first_quarters = GOOD["year"].astype(str) + "-Q1"
    assert len(read(GOOD.assign(year=first_quarters)).stocks) == 6
    with pytest.raises(gd.InputError, match="mixes a stock's seasons"):
        read(GOOD.assign(year=first_quarters.mask(SECOND & LATE, first_quarters.str.replace("Q1", "Q3"))))
