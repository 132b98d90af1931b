"""How results say that they are no biomass: they are relative where effort is no area, or they are of presence."""

from typing import TypeVar

import pandas as pd

from geodelta._text import CHANCE_OF_PRESENCE, KM2_OCCUPIED, RELATIVE_UNITS
from geodelta.data.survey import Survey
from geodelta.tables import units

INDEX_UNIT = "index_unit"
"""The column that an index gains if it is relative, or an area occupied."""
RELATIVE = "relative"
_PER = "density_per"  # among the attributes of a table of relative density
OF_PRESENCE = "of_presence"
"""Among the attributes of a table whose density is a chance of presence."""

AnyFrame = TypeVar("AnyFrame", bound=pd.DataFrame)


def marked_index(index: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    relative = units.is_relative(survey.effort_unit) and INDEX_UNIT not in index
    return index.assign(**{INDEX_UNIT: RELATIVE}) if relative else index


def unit_of_index(index: pd.DataFrame, unit: str | None) -> str | None:
    """The catch's unit, unless the index says otherwise."""
    if INDEX_UNIT not in index:
        return unit
    return KM2_OCCUPIED if (index[INDEX_UNIT] == KM2_OCCUPIED).all() else RELATIVE_UNITS


def presences(survey: Survey) -> Survey:
    """Catches of 0 or 1 in a unit of area, whose design-based index is the area occupied."""
    tows = survey.with_catch(survey.frame["catch"] > 0)
    tows.frame["effort"] = 1.0
    tows.catch_unit = KM2_OCCUPIED
    tows.effort_unit = units.KM2
    return tows


def marked_density(density: AnyFrame, survey: Survey) -> AnyFrame:
    if units.is_relative(survey.effort_unit):
        density.attrs[_PER] = survey.effort_unit
    return density


def unit_of_density(density: pd.DataFrame, unit: str | None) -> str:
    """From the unit of the catch, unless that of the density itself was given."""
    if density.attrs.get(OF_PRESENCE):
        return CHANCE_OF_PRESENCE
    return unit if unit and "/" in unit else units.rate_label(unit, density.attrs.get(_PER))
