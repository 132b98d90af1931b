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


EDGES = 2.0 ** np.arange(7)
COUNTS = [320, 160, 80, 40, 20, 10]
MIZER = np.geomspace(0.001, 40_000, 100)


@pytest.mark.parametrize(
    "columns",
    [
        {"bin_min": EDGES[:-1], "bin_max": EDGES[1:], "bin_count": COUNTS},
        {"wmin": EDGES[:-1], "wmax": EDGES[1:], "Number": COUNTS},
        {"binMid": 1.5 * EDGES[:-1], "binWidth": EDGES[:-1], "binCountNorm": COUNTS / EDGES[:-1]},
        {"species": "cod", "weight": EDGES[:-1], "dw": EDGES[:-1], "catch": COUNTS},
        {"sp": "cod", "w": MIZER, "value": MIZER**-2},
        {"sp": ["cod", "dab"]} | {f"{w:.3g}": [w**-2] * 2 for w in MIZER},
        {"size_class": EDGES[:-1], "individuals": COUNTS},
        {"mass_g": [f"({low:g},{2 * low:g}]" for low in EDGES[:-1]], "n": COUNTS},
        {"mass_min": 10 * EDGES[:-1], "mass_max": 10 * EDGES[1:] - 1, "n": COUNTS},
        {"site": ["a", "Total"], "<1 g": 9}
        | {f"{low:g}-{2 * low:g} g": [n, 7] for low, n in zip(EDGES, COUNTS, strict=False)},
        {"bin_min": EDGES[:-1], "bin_max": EDGES[1:], "1999": COUNTS, "2000": COUNTS},
    ],
    ids=lambda columns: " ".join(list(columns)[:3]),
)
def test_usual_layouts_need_no_flags(run, save, columns):
    code, text = run("spectrum", save(columns))
    assert (code, " -2.000 " in text, "biomass" in text) == (0, True, False), text


def test_a_column_of_units_is_followed(run, save):
    heavy = SIZES > 5
    file = save({"weight": SIZES / np.where(heavy, 1000, 1), "unit": np.where(heavy, "kg", "grams")})
    assert f"b = {spectra.fit(SIZES).b:.3f}" in run("spectrum", file)[1]


def test_densities_are_found_and_do_not_narrow_the_limits(run, save):
    low, high = spectra.fit(SIZES).ci
    text = run("spectrum", save({"mass_mg": SIZES, "ind/m2": 50, "n_hauls": 4, "species": ["u", "v"] * 300}))[1]
    assert f"limits {low:.3f} to {high:.3f}" in text
    assert ("30,000 individuals" in text, "Pooled 2 species" in text, "Warning" in text) == (True, True, False)


def test_a_doubt_is_in_the_last_line_and_in_the_table(run, save, tmp_path):
    file = save({"year": [*[2001, 2002] * 300, 2002], "mass": [*SIZES, 0.01]})
    last = run("spectrum", file, "--by", "year", "--out", tmp_path / "out")[1].splitlines()[-1]
    assert last.startswith("Warning: For 2002: The law does not fit")
    assert pd.read_csv(tmp_path / "out" / "spectra.csv").flag.fillna("").tolist() == ["", "doubtful"]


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
        ({"length": range(10, 20), "Anzahl": range(20, 10, -1)}, [], "frequency table"),
        ({"mass": SIZES}, ["--xmin", "peak"], "xmin is 'peak'"),
        ({"mass": ["1-2", "2-4", "big"], "n": [5, 2, 1]}, [], "is no size class in row 4 ('big')"),
        ({"mass": SIZES}, ["--method", "LT", "--bins", "many"], "--bins is 'many'"),
    ],
)
def test_bad_input_is_explained(run, save, columns, options, message):
    code, text = run("spectrum", save(columns), *options)
    assert (code, message in text) == (1, True), text


def test_the_input_is_never_overwritten(run, save, tmp_path):
    assert "overwrite the input" in run("spectrum", save({"mass": SIZES}, "spectra.csv"), "--out", tmp_path)[1]
