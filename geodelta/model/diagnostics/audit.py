"""Every check of a fit over a domain, and the flags and warnings that carry their doubts to each result."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geodelta.data import Domain
from geodelta.data.ground import usual_reach
from geodelta.errors import InputError, say_doubts
from geodelta.findings import DOUBTFUL, FORECAST, UNSURVEYED, Finding, joined, warnings_in
from geodelta.mesh.ashore import on_barrier
from geodelta.mesh.locate import locate
from geodelta.model.diagnostics import checks
from geodelta.model.diagnostics.agreement import Agreement
from geodelta.model.diagnostics.cures import auto_knots
from geodelta.model.diagnostics.domain_checks import OF_THE_DOMAIN
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.diagnostics.index_checks import OF_THE_ESTIMATE
from geodelta.model.diagnostics.judgement import Judgement
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.flags import with_flags
from geodelta.tables.time import TIME, Years

DESIGN = "design-based index"
_DOMAIN_NOTES = "notes of the domain"
OF_THE_INPUT = (checks.SurveyWarnings.name, _DOMAIN_NOTES)
"""Faults in what was read. No other model cures them, and they explain no gap between a model and its tows."""
_MESH_SCALE = np.log(1.3)  # with a range below the mesh's spacing, a smaller gap from the tows points to the mesh
_CELLS_A_REACH = 5  # in a stand-in domain: enough to follow the field between tows


class Audit:
    """``index`` has the flags, and ``checks`` the findings. A finding about the fit itself doubts every row.

    ``doubted`` marks the rows that each check with a warning doubts.
    """

    def __init__(self, solution: Solution, domain: Domain, strata: Any = None, years: Years = None) -> None:
        with np.errstate(all="ignore"):  # a year with no biomass has no shares
            evidence = Evidence(solution, domain, strata, years)
            judgements = _judged(evidence)
        if read := warnings_in(domain.notes):
            judgements[_DOMAIN_NOTES] = Judgement(joined(read), True)
        self.checks = checks.Checks({name: each.finding for name, each in judgements.items()})
        self._stocked = evidence.stocked
        self.doubted = {name: each.rows & self._stocked for name, each in judgements.items() if np.any(each.rows)}
        self._doubts = [(judgements[name].finding, rows) for name, rows in self.doubted.items()]
        doubtful = np.any([rows for _, rows in self._doubts], axis=0)
        self._surveyed = solution.surveyed
        flags = evidence.index["flag"]
        flags = flags.mask((flags != UNSURVEYED) & doubtful, DOUBTFUL)
        self.index = evidence.index.assign(flag=flags.mask(evidence.index[TIME] > self._surveyed[-1], FORECAST))

    def carry(self, table: pd.DataFrame) -> np.ndarray:
        """Warn of each doubt that touches a table with years, and strata if the index has them. Marks its rows."""
        keys = [name for name in ("stratum", TIME) if name in self.index]
        own = pd.MultiIndex.from_frame(self.index[keys]).get_indexer(pd.MultiIndex.from_frame(table[keys]))
        marked = np.zeros(len(table), bool)
        findings = []
        for finding, rows in self._doubts:
            touched = np.append(rows, self._everywhere(rows))[own]  # the last is for years that the index lacks
            marked |= touched
            if touched.any():
                findings.append(finding)
        say_doubts(findings)
        return marked

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """Such a table with its flags, after any warnings."""
        return with_flags(table, self.carry(table), self._surveyed)

    def flagged_anywhere(self, table: pd.DataFrame) -> pd.DataFrame:
        """The same for predictions at other places, which only a doubt about the whole fit touches."""
        findings = [finding for finding, rows in self._doubts if self._everywhere(rows)]
        say_doubts(findings)
        return with_flags(table, np.full(len(table), bool(findings)), self._surveyed)

    def _everywhere(self, rows: np.ndarray) -> bool:
        return bool(rows[self._stocked].all())


def _judged(evidence: Evidence) -> dict[str, Judgement]:
    """Causes come before their symptoms, whose own advice would then mislead."""
    own = checks.check(evidence.solution).findings
    judgements = {name: Judgement(finding, finding.level == "warning") for name, finding in own.items()}
    for name, check in OF_THE_DOMAIN.items():
        if found := check(evidence):
            judgements[name] = found
    causes = {name: each for name, each in judgements.items() if np.any(each.rows) and name not in OF_THE_INPUT}
    agreement = Agreement(evidence) if "tows" in evidence.rows else None
    mesh = checks.ShortRanges.name
    if agreement and not causes and mesh in own and own[mesh].level == "note":
        judgements[mesh] = _coarse_mesh(own[mesh], agreement)
    symptoms = {DESIGN: agreement.judgement()} if agreement else {}
    symptoms |= {name: check(evidence) for name, check in OF_THE_ESTIMATE.items()}
    return judgements | {name: _explained(each, causes) for name, each in symptoms.items() if each}


def _explained(symptom: Judgement, causes: dict[str, Judgement]) -> Judgement:
    """The judgement, with its advice deferred if a cause already doubts some of the same rows."""
    for name, cause in causes.items():
        if np.any(symptom.rows & cause.rows):
            advice = f"The finding on {name} may be the cause: follow its advice first."
            return Judgement(Finding(symptom.finding.cause, advice, "warning"), symptom.rows)
    return symptom


def _coarse_mesh(finding: Finding, agreement: Agreement) -> Judgement:
    """A range below the mesh's spacing matters if the whole index has left the tows' level."""
    off = agreement.off_scale(_MESH_SCALE)
    if not off.any():
        return Judgement(finding)
    cause = f"{finding.cause} That matters here, as the whole index has left the level of the tows."
    return Judgement(Finding(cause, auto_knots(), "warning"), off.to_numpy())


def _stand_in(solution: Solution) -> Domain:
    """The survey's footprint on the mesh, to judge a fit by without a domain. A cell has its nearest tow's values."""
    layout = solution.layout
    survey = layout.survey
    domain = Domain.from_survey(survey, cell_size=usual_reach(survey) / _CELLS_A_REACH)
    positions = domain.coordinates(layout.mesh.crs)
    on_mesh = locate(positions, layout.mesh.vertices, layout.mesh.triangles)[0] >= 0
    cells = domain.frame[on_mesh & ~on_barrier(layout.mesh, positions)].reset_index(drop=True)
    nearest = KDTree(survey.coordinates()).query(cells[["x", "y"]])[1]
    covariates = survey.frame[layout.mapped].drop(columns=["x", "y"], errors="ignore").iloc[nearest]
    domain.frame = cells.join(covariates.rename(columns={"area": "area_original"}).reset_index(drop=True))
    return domain


class _Kept(NamedTuple):
    cells: pd.DataFrame
    crs: Any
    warnings: list[Finding]
    strata: pd.Categorical | None
    audit: Audit


class Audits:
    """A fit's audits. The last with strata and the last without are kept, for the index, checks and maps to share."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._kept: dict[bool, _Kept] = {}

    def over(self, domain: Domain, strata: Any = None) -> Audit:
        labels = None if strata is None else domain.strata(strata)
        return self.kept(domain, labels) or self.keep(domain, labels, Audit(self._solution, domain, labels))

    def kept(self, domain: Domain, labels: pd.Categorical | None) -> Audit | None:
        """Users may edit a domain's frame, so a domain is known by its contents. ``labels`` are its cells' strata."""
        kept = self._kept.get(labels is None)
        alike = (
            kept
            and kept.crs == domain.crs
            and kept.warnings == warnings_in(domain.notes)
            and _same(kept.strata, labels)
        )
        return kept.audit if kept and alike and kept.cells.equals(domain.frame) else None

    def keep(self, domain: Domain, labels: pd.Categorical | None, audit: Audit) -> Audit:
        self._kept[labels is None] = _Kept(domain.frame.copy(), domain.crs, warnings_in(domain.notes), labels, audit)
        return audit

    def for_maps(self, domain: Domain, years: Years) -> Audit:
        """That of all years, so that a map has the index's verdict, unless only some years can be predicted."""
        try:
            return self.over(domain)
        except InputError:
            return Audit(self._solution, domain, years=years)

    @cached_property
    def without_domain(self) -> Audit | None:
        """That of the survey's own footprint, if it has one that the fit can predict over."""
        try:
            return Audit(self._solution, _stand_in(self._solution))
        except InputError:
            return None


def _same(one: pd.Categorical | None, other: pd.Categorical | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.categories.equals(other.categories) and np.array_equal(one.codes, other.codes)
