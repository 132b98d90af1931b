"""Reading tables, surveys and grids from files as agencies and spreadsheets wrote them."""

from geodelta.io.agencies import read_fishglob, read_race
from geodelta.io.datras import read_datras
from geodelta.io.files.table import read_table
from geodelta.io.hauls import surveys_from_hauls
from geodelta.io.survey import read_domain, read_survey

__all__ = [
    "read_datras",
    "read_domain",
    "read_fishglob",
    "read_race",
    "read_survey",
    "read_table",
    "surveys_from_hauls",
]
