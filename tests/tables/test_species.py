import pandas as pd
import pytest

from geodelta.tables.columns import SPECIES, SPECIES_OF_SPECIMENS, SPECIES_OR_NOT
from geodelta.tables.species import species_columns, specimen_species


def table(*names):
    return pd.DataFrame("cod", [0], list(names))


def test_a_survey_prefers_the_scientific_name_and_specimens_their_species_column():
    both = table("species", "scientific_name")
    assert species_columns(both, None) == ["scientific_name", "species"]
    assert specimen_species(both, None) == ["species", "scientific_name"]


def test_specimens_are_not_split_by_a_heading_that_may_number_them():
    assert specimen_species(table("spec", "length"), None) == []


def test_any_usual_heading_serves_where_a_species_is_needed():
    assert specimen_species(table("spec"), None, needed=True) == ["spec"]
    assert specimen_species(table("accepted_name", "taxon"), None, needed=True) == ["taxon"]


@pytest.mark.parametrize("heading", sorted({*SPECIES, *SPECIES_OF_SPECIMENS} - set(SPECIES_OR_NOT)))
def test_surveys_and_laws_take_the_same_headings_for_the_species(heading):
    assert species_columns(table(heading, "length"), None) == [heading]
    assert specimen_species(table(heading, "length"), None) == [heading]
