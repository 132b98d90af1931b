"""Whether the tows speak for a domain. Each check is a function of the evidence, and names the rows that it doubts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from geodelta._text import number, spelled
from geodelta.findings import Finding, joined
from geodelta.mesh.ashore import MUCH_INLAND
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.diagnostics.judgement import MOST, Judgement, between, doubted, passed
from geodelta.model.diagnostics.shores import SWOLLEN
from geodelta.model.prediction.flags import clamp_advice

_WORTH_A_NOTE = 0.05  # of the area or the biomass
MUCH = 0.2  # of the biomass: with more than this on ground that no tow has seen, a guess there moves the total
_MOVED = 1.1  # the ratio by which covariates beyond the tows' values may move the index
_FROM_SWELLING = 0.1  # of the biomass: enclosed water that adds more through the bias correction moves the total


def same_covariates(evidence: Evidence) -> Judgement | None:
    if evidence.coverage.values.columns.empty:
        return None
    if not evidence.mismatches:
        return passed("The domain's covariates agree with the tows'.")
    return Judgement(joined(evidence.mismatches), True)


def surveyed_ground(evidence: Evidence) -> Judgement:
    rows = evidence.rows
    bad = ((rows["far_biomass"] > MUCH) & evidence.matters) | (rows["far_area"] > MOST)
    shown = rows[bad] if bad.any() else rows
    shares = _shares(shown["far_area"], shown["far_biomass"], evidence.what)
    cause = f"{shares} over {number(evidence.reach)} km from any tow"
    advice = f"Leave that ground out, with {spelled('trim', True, 'domain.trimmed(survey)')}."
    if bad.any():
        return doubted(bad, f"{cause}, so the index is extrapolated in {evidence.where(bad)}.", advice)
    if rows[["far_area", "far_biomass"]].max(axis=None) > _WORTH_A_NOTE:
        return Judgement(Finding(f"{cause}.", advice))
    return passed(f"{cause}.")


def cells_ashore(evidence: Evidence) -> Judgement | None:
    if evidence.shores is None:
        return None
    rows = evidence.rows
    bad = (rows[["inland_area", "inland_biomass"]].max(axis=1) > MUCH_INLAND) & evidence.matters
    advice = (
        "If those cells are land, leave them out of the domain. If they are water, build the mesh with this domain, "
        "and with a coast that has their inlets."
    )
    if bad.any():
        shares = _shares(rows["inland_area"][bad], rows["inland_biomass"][bad], evidence.what)
        cause = f"{shares} so far onto the barrier that the fields there are held near zero, in {evidence.where(bad)}."
        return doubted(bad, cause, advice)
    cause = f"{_shares(rows['barrier_area'], rows['barrier_biomass'], evidence.what)} on the barrier."
    if (bad := (rows["barrier_biomass"] > MUCH) & evidence.matters).any():
        return doubted(bad, f"{cause} That is too much of the index in {evidence.where(bad)}.", advice)
    if rows[["barrier_area", "barrier_biomass"]].max(axis=None) > _WORTH_A_NOTE:
        return Judgement(Finding(cause, advice))
    return passed(cause)


def enclosed_water(evidence: Evidence) -> Judgement | None:
    if evidence.shores is None:
        return None
    rows = evidence.rows
    added = rows["swollen_correction"]
    if not (rows["swollen_area"] > 0).any():
        return passed(f"In no cell does the barrier raise the fields' variance to {SWOLLEN:g} times that at the tows.")
    bad = (added > _FROM_SWELLING) & evidence.matters
    cause = (
        f"In enclosed water, the barrier raises the fields' variance to as much as "
        f"{number(evidence.shores.swelling.max(), 2)} times that at the tows. The bias correction there adds up to "
        f"{np.nan_to_num((added[bad] if bad.any() else added).max()):.0%} to the biomass"
    )
    if not bad.any():
        return passed(f"{cause}.")
    advice = (
        "Leave inlets and lagoons that have few tows out of the domain, or let more through the land, with "
        f"{spelled('barrier_range', 0.2)} for the mesh."
    )
    return doubted(bad, f"{cause}, in {evidence.where(bad)}.", advice)


def towed_covariates(evidence: Evidence) -> Judgement | None:
    if evidence.coverage.values.columns.empty:
        return None
    rows = evidence.rows
    spans = evidence.coverage.spans()
    if not spans:
        return passed("Every cell's covariates are within the tows' values.")
    moved = np.log(rows["against_held"]).abs()
    bad = ((moved > np.log(_MOVED)) | (rows["beyond_biomass"] > MUCH)) & evidence.matters
    shown = rows[bad] if bad.any() else rows
    shares = _shares(shown["beyond_area"], shown["beyond_biomass"], evidence.what)
    cause = f"{shares} beyond the tows' values: {spans}."
    if evidence.mismatches:
        return Judgement(Finding(cause))
    if evidence.solution.layout.spec.clamp:
        return Judgement(Finding(cause, "Each is held at the nearest value that was towed."))
    if bad.any():
        effect = f"In {evidence.where(bad)}, the index is {between(shown['against_held'])} times that with those held."
        return doubted(bad, f"{cause} {effect}", clamp_advice())
    return passed(f"{cause} That hardly moves the index.")


def _shares(area: pd.Series, biomass: pd.Series, what: str) -> str:
    return f"{area.max():.0%} of the area and up to {np.nan_to_num(biomass.max()):.0%} of the {what} lie"


OF_THE_DOMAIN: dict[str, Callable[[Evidence], Judgement | None]] = {
    "covariates of the domain": same_covariates,
    "surveyed ground": surveyed_ground,
    "cells on the barrier": cells_ashore,
    "enclosed water": enclosed_water,
    "range of covariates": towed_covariates,
}
"""Faults in where the index is taken. They explain any that the later checks find, and no other model cures them."""
