"""What a saved fit needs in order to keep a survey and a domain, and to rebuild them exactly."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta.data.domain import Domain
from geodelta.data.geometry.projection import as_crs
from geodelta.data.survey import Survey
from geodelta.findings import Notes
from geodelta.tables.time import TIME


def restore_survey(
    frame: pd.DataFrame, *, crs: Any, catch_unit: str | None, effort_unit: str | None, source: str, notes: Iterable[str]
) -> Survey:
    """The survey that had these attributes. The values are checked again, but not converted or held to a unit."""
    plain: dict[str, Any] = {"catch": "catch", "effort": "effort", "catch_unit": "kg", "effort_unit": "tows"}
    survey = Survey(frame, **plain, time=TIME, x="x", y="y", crs=crs, source=source)
    survey.catch_unit = catch_unit
    survey.effort_unit = effort_unit
    survey.notes = tuple(Notes(notes))
    return survey


def restore_domain(
    frame: pd.DataFrame, outlines: np.ndarray | None, *, crs: Any, written_crs: Any, source: str, notes: Iterable[str]
) -> Domain:
    """The domain that had these attributes, `cell_outlines` and `crs_as_written`."""
    return Domain._laid_out(frame, as_crs(crs), source, notes, as_crs(written_crs), outlines)


def cell_outlines(domain: Domain) -> np.ndarray | None:
    """The cells' polygons, if they were given or have been worked out."""
    return domain._polygons


def crs_as_written(domain: Domain) -> CRS:
    """The CRS of the user's own coordinates, in which bare polygons of strata are read."""
    return domain._written_crs
