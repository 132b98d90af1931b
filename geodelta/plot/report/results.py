"""One analysis: a fit over a domain, with each of its tables worked out once and only when asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from geodelta._text import CHANCE_OF_PRESENCE, KM2_OCCUPIED, RELATIVE_UNITS
from geodelta.errors import GeodeltaError
from geodelta.findings import DOUBTFUL, Finding, Notes

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geodelta.data import Domain
    from geodelta.model import Fit
    from geodelta.model.comparison import FamilyComparison
    from geodelta.plot.land import Land
    from geodelta.tables.time import Label

_FAMILY = "choice of family"


@dataclass(frozen=True)
class MapChoices:
    """What to show on the maps. The change defaults to that from the first few years to the last few."""

    land: Land = True
    change: tuple[Sequence[Label], Sequence[Label]] | None = None
    limits: tuple[float, float] | None = None
    shares: Sequence[float] = (0.5, 0.75, 0.95)
    for_print: bool = False  # whether cells need finer pixels than a report's pictures have


@dataclass
class Results:
    """What the files, pictures and report of a fit are all made from. Parts that were not asked for are None."""

    fit: Fit
    domain: Domain
    strata: Any = None
    years: Sequence[Label] | None = None  # of the density; None for all
    design: pd.DataFrame | None = None
    design_total: pd.DataFrame | None = None  # of the categories
    truth: pd.DataFrame | None = None
    range_edges: pd.DataFrame | None = None
    cross_validation: pd.DataFrame | None = None
    ahead: int | None = None  # steps, if cross-validation left the future out
    knot_sensitivity: pd.DataFrame | None = None
    families: FamilyComparison | None = None
    notes: Notes = field(default_factory=Notes)

    @cached_property
    def index(self) -> pd.DataFrame:
        return self.fit.index(self.domain)

    @cached_property
    def assessment(self) -> pd.DataFrame:
        return self.fit.assessment_table(self.domain)

    @cached_property
    def composition(self) -> pd.DataFrame:
        return self.fit.composition(self.domain)

    @cached_property
    def by_stratum(self) -> pd.DataFrame | None:
        return None if self.strata is None else self.fit.index(self.domain, strata=self.strata)

    @cached_property
    def density(self) -> gpd.GeoDataFrame:
        return self.fit.density(self.domain, years=self.years)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        return self.fit.residuals()

    @cached_property
    def checks(self) -> pd.DataFrame:
        return self.fit.check(self.domain).table

    @cached_property
    def doubts(self) -> dict[str, Finding]:
        """Why the index may be wrong, by the name of the check, and why that of some stratum may be."""
        from geodelta.model.comparison.verdict import doubt_about

        doubts = self.fit.check(self.domain).doubts
        if self.families is not None and (choice := doubt_about(self.fit.model.family, self.families.table)):
            doubts = doubts | {_FAMILY: choice}
        if self.strata is None:
            return doubts
        try:
            by_stratum = self.fit.check(self.domain, strata=self.strata).doubts
        except GeodeltaError:  # there is no index by stratum, and a note says why
            return doubts
        return doubts | {f"{name}, by stratum": each for name, each in by_stratum.items() if name not in doubts}

    @property
    def warning(self) -> str:
        """How much is in doubt, in one line."""
        if self.is_split and "flag" in self.assessment:
            years = f"{(self.assessment['flag'] == DOUBTFUL).sum()} of {len(self.assessment)} years"
            return f"The index and the proportions may be wrong in {years}, which are flagged {DOUBTFUL}."
        count = 0 if self.is_split else (self.index["flag"] == DOUBTFUL).sum()
        if count == (self.index["biomass"] > 0).sum():
            return "The index may be wrong in every year. Do not use it as it stands."
        if count:
            return f"The index may be wrong in {count} of {len(self.index)} years, which are flagged {DOUBTFUL}."
        if _FAMILY in self.doubts:
            return "The index depends on the choice of family by more than its limits allow for."
        return "The index may be wrong in some strata or years with no survey."

    @property
    def is_split(self) -> bool:
        """Whether the fit has categories."""
        return self.fit.survey.catches is not None

    @property
    def category_name(self) -> str:
        assert self.fit.survey.catches is not None
        return str(self.fit.survey.catches.columns.name)

    @property
    def of_presence(self) -> bool:
        """Whether the index is the area occupied, and no biomass."""
        from geodelta.model.families import FAMILIES
        from geodelta.model.families.base import OCCUPIED

        return FAMILIES[self.fit.model.family].measures == OCCUPIED

    @property
    def subject(self) -> str:
        """For a title."""
        if self.is_split:
            return "Index and composition"
        return "Area occupied" if self.of_presence else "Abundance index"

    @property
    def measure(self) -> str:
        """What the index is, for a sentence."""
        from geodelta.tables.units import COUNT

        if self.of_presence:
            return "the area occupied"
        if self.relative:
            return "the relative index"
        return "abundance" if self.unit == COUNT else "biomass"

    @property
    def relative(self) -> bool:
        """Whether effort is no area, so that the index is no total."""
        from geodelta.tables.units import is_relative

        return is_relative(self.fit.survey.effort_unit) and not self.of_presence

    @property
    def unit(self) -> str | None:
        """The unit of biomass: the catch's, unless the index is only relative, or of presence."""
        if self.of_presence:
            return KM2_OCCUPIED
        return RELATIVE_UNITS if self.relative else self.fit.survey.catch_unit

    @property
    def density_unit(self) -> str:
        from geodelta.tables.units import rate_label

        if self.of_presence:
            return CHANCE_OF_PRESENCE
        return rate_label(self.fit.survey.catch_unit, self.fit.survey.effort_unit)
