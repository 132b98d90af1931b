import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.tables import columns, units


def table(*names):
    return pd.DataFrame(columns=list(names))


@pytest.mark.parametrize(
    "name", ["length_cm", "LENGTH_CM", " Length (cm) ", "length.cm", "LengthCm", "\ufefflength cm"]
)
def test_case_padding_and_punctuation_do_not_matter(name):
    assert columns.find_column(table("id", name, 3), None, ["length_cm"]) == name
    assert columns.find_column(table("id", name, 3), "length-cm") == name


def test_an_exact_name_settles_a_near_tie():
    assert columns.find_column(table("Year", "year"), "Year") == "Year"
    with pytest.raises(InputError, match=r"a\.csv: any of 'Year', 'year' could be the time column.*--time"):
        columns.find_column(table("Year", "year"), None, columns.YEAR, option="time", source="a.csv")


def test_a_missing_column_lists_the_ones_there_are():
    with pytest.raises(InputError, match=r"no year column.*'a', 'b'"):
        columns.find_column(table("a", "b"), None, columns.YEAR)
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        columns.first_found(table("depth"), "dpeth")
    assert columns.first_found(table("a"), None, columns.YEAR) is None


@pytest.mark.parametrize(
    ("name", "amount", "effort"),
    [
        ("Catch_KG", "kg", None),
        ("catch (tonnes)", "t", None),
        ("CPUE_KGKM2", "kg", "km²"),
        ("cpue kg·ha⁻¹", "kg", "ha"),
        ("density (t/nmi²)", "t", "nmi²"),
        ("cpue_noha", "individuals", "ha"),
        ("n_per_hook", "individuals", "hooks"),
        ("fish per 100 hooks", "individuals", "100 hooks"),
        ("area_nm2", None, "nmi²"),
        ("Area in sq km", None, "km²"),
        ("swept_area_m^2", None, "m²"),
        ("n_hooks", None, "hooks"),
        ("area_1000_m2", None, "1000 m²"),
        ("catch_1000_kg", None, None),
        ("weight", None, None),
        ("depth_m", None, None),
        ("month", None, None),
    ],
)
def test_units_are_read_from_names(name, amount, effort):
    assert units.split_unit(name)[1] == (amount, effort)


@pytest.mark.parametrize("text", ["hectars", "sq mi", "yd2", "kg/ha"])
def test_an_unknown_area_unit_is_refused(text):
    for read in (units.area_unit, units.effort_unit):
        with pytest.raises(InputError, match="km2"):
            read(text)


def test_every_lacking_column_is_named_at_once_with_its_cure():
    cures = {"stock": "Name it.", "se": "Add it."}
    with pytest.raises(InputError, match=r"^a\.csv: there is no column 'stock', 'se'\..* Name it\. Add it\.$"):
        columns.require_columns(table("year"), ["stock", "year", "se"], cures, source="a.csv")
    with pytest.raises(InputError, match="2 columns are called 'kg'"):
        columns.column(table("kg", "kg"), "kg")
