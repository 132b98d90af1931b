"""How results say that they are relative: where effort is no area, a sum over cells is no total."""

from typing import TypeVar

import pandas as pd

from geodelta.data.survey import Survey
from geodelta.tables import units

INDEX_UNIT = "index_unit"
"""The column that an index gains if it is relative."""
RELATIVE = "relative"
_PER = "density_per"  # among the attributes of a table of relative density

AnyFrame = TypeVar("AnyFrame", bound=pd.DataFrame)


def marked_index(index: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    return index.assign(**{INDEX_UNIT: RELATIVE}) if units.is_relative(survey.effort_unit) else index


def marked_density(density: AnyFrame, survey: Survey) -> AnyFrame:
    if units.is_relative(survey.effort_unit):
        density.attrs[_PER] = survey.effort_unit
    return density


def unit_of_density(density: pd.DataFrame, unit: str | None) -> str:
    """From the unit of the catch, unless that of the density itself was given."""
    return unit if unit and "/" in unit else units.rate_label(unit, density.attrs.get(_PER))
