import pandas as pd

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
    assert specimen_species(table("accepted_name"), None, needed=True) == ["accepted_name"]
    assert specimen_species(table("accepted_name", "taxon"), None, needed=True) == ["taxon"]
