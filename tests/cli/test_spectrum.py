import numpy as np
import pandas as pd
import pytest

from geodelta import spectra

SIZES = spectra.PowerLaw(-2, 1, 1000).sample(600, seed=0)


@pytest.fixture
def save(tmp_path):
    def save(columns, name="sizes.csv", **options):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False, **options)
        return tmp_path / name

    return save


def test_individual_masses_in_a_continental_file(run, save, tmp_path):
    file = save({"id": range(601), "Mass (g)": [*SIZES, 0]}, sep=";", decimal=",")
    code, text = run("spectrum", file, "--out", tmp_path / "out")
    assert (code, "Left out 1 row: size is zero." in text) == (0, True)
    assert pd.read_csv(tmp_path / "out" / "spectra.csv").b[0] == pytest.approx(spectra.fit(SIZES).b)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"spectra.csv", "abundance.png", "biomass.png"}


def test_years_are_pooled_aloud_or_fitted_with_a_trend(run, save):
    file = save({"year": 2000 + np.arange(600) % 3, "mass": SIZES})
    assert "Pooled 3 years" in run("spectrum", file)[1]
    assert "Trend in b" in run("spectrum", file, "--by", "Year")[1]
    assert f"b = {spectra.fit(SIZES[::3]).b:.3f}" in run("spectrum", file, "--where", "year=2000")[1]


def test_all_methods(run, save):
    assert f"{spectra.fit(SIZES, 'LCD').b:.3f}" in run("spectrum", save({"x": SIZES}), "--method", "all")[1]


def test_counts_in_bins(run, save):
    file = save({"bin_min": [1, 2, 4, 8], "bin_max": [2, 4, 8, 16], "count": [800, 400, 200, 100]})
    assert "b = -2.000" in run("spectrum", file)[1]


def test_numbers_at_length_with_a_file_of_parameters(run, save):
    length = np.arange(10.0, 40)
    file = save(
        {"year": 2020, "species": 126436, "length_cm": length, "number": 1e6 * (length**-3 - (length + 1) ** -3)}
    )
    parameters = save({"AphiaID": [126436], "a": 0.01, "b": 3}, "parameters.csv")
    assert "-2.000" in run("spectrum", file, "--parameters", parameters)[1]


def test_datras(run, reference_data):
    exchange = reference_data / "raw" / "datras_exchange_2018_layout.zip"
    parameters = reference_data / "spectra" / "north_sea_ibts.csv.gz"
    code, text = run("spectrum", exchange, "--parameters", parameters, "--xmin", 4, "--where", "quarter=1")
    assert (code, " 2017 " in text, "averaged over hauls" in text) == (0, True, True)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"mass": ["1", "2", "big", "4"]}, [], "sizes.csv: 'mass' is not a finite number in row 4 ('big')"),
        ({"mass": [3, 3, 3]}, [], "every size is 3"),
        ({"mass": ["about 11", "2", "3", "9"]}, [], "'about 11'"),
        ({"u": [1, 2], "v": [3, 4]}, [], "Name it with --size"),
        ({"number": range(1, 601), "mass": SIZES}, [], "--count none"),
        ({"low": [1, 2], "high": [2, 4]}, [], "found no column of counts"),
        ({"low": [1, 2], "high": [2, 4], "n": [5, 2]}, ["--method", "LT"], "--method cannot be used"),
        ({"mass": SIZES}, ["--method", "LT", "--bins", "many"], "--bins is 'many'"),
    ],
)
def test_bad_input_is_explained(run, save, columns, options, message):
    code, text = run("spectrum", save(columns), *options)
    assert (code, message in text) == (1, True), text


def test_the_input_is_never_overwritten(run, save, tmp_path):
    assert "overwrite the input" in run("spectrum", save({"mass": SIZES}, "spectra.csv"), "--out", tmp_path)[1]
