"""Reading tables, surveys and grids from files as agencies and spreadsheets wrote them."""

from geodelta.io.agencies.datras.reader import read_datras
from geodelta.io.agencies.fishglob import read_fishglob
from geodelta.io.agencies.race import read_race
from geodelta.io.domain import read_domain
from geodelta.io.files.table import read_table
from geodelta.io.survey import read_survey, surveys_from_hauls

__all__ = [
    "read_datras",
    "read_domain",
    "read_fishglob",
    "read_race",
    "read_survey",
    "read_table",
    "surveys_from_hauls",
]
