"""One analysis: a fit over a domain, with each of its tables worked out once and only when asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geodelta.data import Domain
    from geodelta.model import Fit


@dataclass
class Results:
    """What the files, pictures and report of a fit are all made from. Parts that were not asked for are None."""

    fit: Fit
    domain: Domain
    strata: Any = None
    years: Sequence[int] | None = None  # of the density; None for all
    design: pd.DataFrame | None = None
    truth: pd.DataFrame | None = None
    range_edges: pd.DataFrame | None = None
    cross_validation: pd.DataFrame | None = None
    knot_sensitivity: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def index(self) -> pd.DataFrame:
        return self.fit.index(self.domain)

    @cached_property
    def by_stratum(self) -> pd.DataFrame | None:
        return None if self.strata is None else self.fit.index(self.domain, strata=self.strata)

    @cached_property
    def density(self) -> gpd.GeoDataFrame:
        return self.fit.density(self.domain, years=self.years)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        return self.fit.residuals()

    @property
    def unit(self) -> str | None:
        """The unit of biomass: the catch's, unless effort is not an area, when the index is only relative."""
        survey = self.fit.survey
        return survey.catch_unit if survey.effort_unit in ("km²", None) else "relative units"

    @property
    def density_unit(self) -> str:
        survey = self.fit.survey
        return f"{survey.catch_unit or 'catch'}/{(survey.effort_unit or 'km²').removesuffix('s')}"

    @property
    def name(self) -> str:
        """What was surveyed, for a title."""
        return self.fit.survey.source
