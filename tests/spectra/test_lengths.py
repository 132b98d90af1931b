from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from geodelta import DoubtWarning, InputError, io, spectra, weight_length

# The counts are exact expectations, so fractional.
pytestmark = pytest.mark.filterwarnings("ignore:.*their unit may make the limits too narrow")

PARAMETERS = {"Gadus morhua": (0.008, 3.1), "Sprattus sprattus": (0.004, 3.2)}
TABLE = pd.DataFrame([(name, *pair) for name, pair in PARAMETERS.items()], columns=["species", "a", "b"])


@pytest.fixture(scope="module")
def catch():
    """Cod in classes of 1 cm and sprat in classes of 0.5 cm, in exact proportion to one power law a year."""
    parts = []
    for year, exponent in {2001: -1.5, 2002: -1.7}.items():
        for (name, (a, b)), width in zip(PARAMETERS.items(), (1, 0.5), strict=True):
            edges = np.arange(0, 100, width)[10:]
            mass = a * edges**b
            rows = {"year": year, "species": name, "length_cm": edges[:-1], "low": mass[:-1], "high": mass[1:]}
            parts.append(pd.DataFrame(rows | {"number": -1e4 * np.diff(mass ** (exponent + 1))}))
    return pd.concat(parts)


def exponents(result):
    return pytest.approx(result.table.b.tolist())


def test_classes_become_each_species_own_bins_of_mass(catch):
    result = spectra.from_lengths(catch, PARAMETERS)
    assert spectra.fit_binned_groups(catch.low, catch.high, catch.number, catch.year).table.b.tolist() == exponents(
        result
    )
    assert "0.5 or 1 cm wide" in str(result)
    cod = spectra.from_lengths(catch[catch.species == "Gadus morhua"], weight_length.Relationship(0.008, 3.1))
    assert exponents(cod) == [-1.5, -1.7]


def test_parameters_and_lengths_may_come_in_many_forms(catch):
    length = np.tile([10.0, 20, 40], 2)
    rows = TABLE.loc[[0, 0, 0, 1, 1, 1]]
    fitted = weight_length.fit_groups(length, rows.a * length**rows.b, rows.species)
    standard = TABLE.assign(a=1.0, length_type="SL")
    in_mm = catch.assign(**{"Length (mm)": catch.length_cm * 10}).drop(columns="length_cm")
    expected = exponents(spectra.from_lengths(catch, PARAMETERS))
    for table, parameters in [
        (catch, TABLE.assign(species=["gadus_morhua ", "SPRATTUS SPRATTUS"])),
        (catch, pd.concat([standard, TABLE.assign(length_type="TL")])),
        (catch, fitted),
        (catch, weight_length.screen(TABLE)),
        (catch.merge(TABLE), None),
        (in_mm, PARAMETERS),
    ]:
        assert spectra.from_lengths(table, parameters).table.b.tolist() == expected


def test_the_unit_of_length_is_stated_or_evident_or_doubted(catch):
    expected = exponents(spectra.from_lengths(catch, PARAMETERS, xmin=20))
    bare = catch.drop(columns="length_cm")
    cod = catch.species == "Gadus morhua"
    for table in [
        bare.assign(length=catch.length_cm * 10),
        bare.assign(length_in=catch.length_cm / 2.54),
        bare.assign(length=catch.length_cm * np.where(cod, 1, 10), length_unit=np.where(cod, "cm", "mm")),
        bare.assign(length_mid_cm=catch.length_cm + np.where(cod, 0.5, 0.25)),
    ]:
        assert spectra.from_lengths(table, PARAMETERS, xmin=20).table.b.tolist() == expected
    with pytest.warns(DoubtWarning, match="median animal weigh .* kg.*length_unit='mm'"):
        result = spectra.from_lengths(bare.assign(length=catch.length_cm * 10).query("length < 500"), PARAMETERS)
    assert set(result.table.flag) == {"doubtful"}
    with pytest.warns(DoubtWarning, match="may be for mm or kg"):
        spectra.from_lengths(catch, TABLE.assign(a=TABLE.a / 10**TABLE.b))


def counted_at(edges, **columns):
    """Classes of one species with W = 0.01·L³, in exact proportion to b = −2."""
    return pd.DataFrame({"length_cm": edges[:-1], "number": -1e6 * np.diff(edges**-3.0), "a": 0.01, "b": 3} | columns)


def test_lengths_to_the_nearest_millimetre_from_the_mode():
    table = counted_at(np.arange(2.05, 30, 0.1))
    table = table.assign(length_mm=(table.pop("length_cm") * 10 + 0.5).round())
    table.loc[0.01 * ((table.length_mm - 0.5) / 10) ** 3 < 3, "number"] *= 1e-3
    result = spectra.from_lengths(table, resolution=1, xmin="mode")["all"]
    assert (result.b, result.xmin) == pytest.approx((-2, 0.01 * 6.75**3))


def test_class_widths_may_change_over_the_years_and_have_strays():
    table = pd.concat([counted_at(np.arange(5.0, 100, 5), year=1990), counted_at(np.arange(5.0, 100), year=2020)])
    assert exponents(spectra.from_lengths(table)) == [-2, -2]
    stray = pd.concat([table.query("year == 1990"), counted_at(np.array([47, 47.001]), year=1990)])
    assert spectra.from_lengths(stray)[1990].b == pytest.approx(-2, abs=1e-4)


def test_the_layouts_of_the_r_packages():
    edges = np.arange(10.0, 40, 2)
    table = counted_at(edges, species="dab")
    known = pd.DataFrame({"species": ["dab", "sole"], "alpha": 0.01, "beta": 3})
    low, number = table.length_cm, table.number
    wide = pd.DataFrame([number.to_numpy()] * 2, columns=[f"L{cm:g}" for cm in low])
    for layout, parameters in [
        ({"SpecCode": 1, "LngtClass": low, "Number": number, "LWa": 0.01, "LWb": 3}, None),
        ({"species": "dab", "length_bin_min": low, "length_bin_max": low + 2, "bin_count": number}, known),
        ({"species": "dab", "length": low, "dl": 2, "catch": number}, known),
        ({"species": "dab", "length": [f"{cm:g}-{cm + 2:g}" for cm in low], "n": number}, known),
        ({"length": low, "dab": number, "sole": number, "total": 2 * number}, known),
        (wide.assign(species=["dab", "sole"]), known),
    ]:
        assert spectra.from_lengths(pd.DataFrame(layout), parameters)["all"].b == pytest.approx(-2)
    with pytest.raises(InputError, match=r"frequency table.*'Anzahl'"):
        spectra.from_lengths(table.rename(columns={"number": "Anzahl"}))


def test_species_without_parameters_are_counted_and_named(catch):
    with pytest.warns(DoubtWarning, match="83.2% of the individuals have no"):
        result = spectra.from_lengths(catch, TABLE[:1])
    assert result.excluded == {"no weight–length parameters": (catch.species != "Gadus morhua").sum()}
    assert "most of them 'Sprattus sprattus'" in str(result)


def test_rates_are_averaged_over_all_hauls_even_empty_ones():
    rows = {"year": 2020, "haul": list("aab"), "species": "x", "length_cm": [10, 11, 20], "number_per_hour": [8, 3, 1]}
    lengths, hauls = pd.DataFrame(rows), pd.DataFrame({"haul": list("abc"), "year": 2020, "ship": "Dana"})
    survey = SimpleNamespace(lengths=lengths, hauls=hauls, notes=())
    assert spectra.from_lengths(lengths, {"x": (0.01, 3)})[2020].n == pytest.approx(12 / 2)
    assert spectra.from_lengths(survey, {"x": (0.01, 3)}, by="ship")["Dana"].n == pytest.approx(12 / 3)


def test_bad_input_is_explained(catch):
    for table, parameters, message in [
        (catch, None, "found no weight–length parameters"),
        (catch, {"herring": (0.01, 3)}, "No row has both"),
        (catch, pd.concat([TABLE, TABLE.assign(b=3)]), "more than one a and b for 'gadus morhua'"),
        (catch, TABLE.assign(a=-2), r"'a' is not .* above zero in rows 0 \(-2\)"),
        (catch.drop(columns="species"), TABLE, "found no species column"),
        (catch.assign(length=catch.length_cm.replace(98, 999)).drop(columns="length_cm"), TABLE, "999, too long"),
        (catch, pd.DataFrame({"species": ["Gadus morhua"], "alpha": 0.6, "beta": 66}), "too large for an exponent"),
        ("catch.csv", TABLE, "read_table"),
    ]:
        with pytest.raises(InputError, match=message):
            spectra.from_lengths(table, parameters)


def test_the_north_sea_from_its_lengths(reference_data):
    rows = pd.read_csv(reference_data / "spectra" / "north_sea_ibts.csv.gz")
    expected = pd.read_csv(reference_data / "spectra" / "north_sea_ibts_expected.csv").b.tolist()
    assert spectra.from_lengths(rows).table.b.tolist() == pytest.approx(expected, abs=2e-6)
    bare = rows[["year", "aphia_id", "length_min_cm", "number_per_hour"]]
    as_in_r = spectra.from_lengths(bare, rows, xmin=4, bound_rule="sizeSpectra")
    assert as_in_r.table.b.tolist() == pytest.approx(expected, abs=2e-6)


def test_datras_in_one_call(reference_data):
    survey = io.read_datras(reference_data / "raw" / "datras_exchange_2018_layout.zip")
    known = pd.read_csv(reference_data / "spectra" / "north_sea_ibts.csv.gz")[["aphia_id", "a", "b"]].drop_duplicates()
    result = spectra.from_lengths(survey, known, by=["year", "quarter"], xmin=4, bound_rule="sizeSpectra")[2017, 1]
    rows = (
        survey.lengths.query("quarter == 1")
        .astype({"species": int})
        .merge(known, left_on="species", right_on="aphia_id")
    )
    low, high = rows.a * rows.length_cm**rows.b, rows.a * (rows.length_cm + rows.width_cm) ** rows.b
    rate = rows.number_per_hour / (survey.hauls.quarter == 1).sum()
    assert result.ci == pytest.approx(spectra.fit_bins(low[low >= 4], high[low >= 4], rate[low >= 4]).ci)
    assert -1.9 < result.b < -1.3  # the same survey's thirty earlier years span -1.75 to -1.38
