"""Whether an index can be trusted. Each check is a function of the evidence, and names the rows that it doubts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import listed, number, spelled
from geodelta.findings import UNSURVEYED, Finding, joined
from geodelta.mesh.ashore import MUCH_INLAND
from geodelta.model.diagnostics.cures import steadier
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.diagnostics.shores import SWOLLEN
from geodelta.model.prediction.flags import clamp_advice, well_beyond
from geodelta.model.prediction.index import LEAST_CORRECTION
from geodelta.model.spec import parts_of
from geodelta.tables.time import TIME

NEGLIGIBLE = 0.01  # of a year's total: no error in a stratum that holds less is worth an alarm
_WORTH_A_NOTE = 0.05  # of the area or the biomass
MUCH = 0.2  # of the biomass: with more than this on ground that no tow has seen, a guess there moves the total
_MOST = 0.5  # of the area or the biomass
_MOVED = 1.1  # the ratio by which covariates beyond the tows' values may move the index
_FEWEST_CELLS = 50  # among fewer, any cell is a large part of the ground
_MOST_CORRECTION = 2.0  # beyond this, most of the total is the correction, and its second-order terms are as large
_VAGUE = 2.0  # a standard error of log biomass: limits 50 times either way
_FROM_SWELLING = 0.1  # of the biomass: enclosed water that adds more through the bias correction moves the total
_PATCHY = 0.95  # patches that surely leave less than this share of the effective area are worth a note


class Judgement(NamedTuple):
    """A finding, and the rows of the index that may be wrong because of it."""

    finding: Finding
    rows: np.ndarray | bool = False


def passed(text: str) -> Judgement:
    return Judgement(Finding(text, level="ok"))


def doubted(rows: pd.Series, cause: str, advice: str) -> Judgement:
    return Judgement(Finding(cause, advice, "warning"), rows.to_numpy())


def share_of_year(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Each stratum's share of its year's total. It is 1 without strata."""
    return values / values.groupby(rows[TIME]).transform("sum")


def same_covariates(evidence: Evidence) -> Judgement | None:
    if evidence.coverage.values.columns.empty:
        return None
    if not evidence.mismatches:
        return passed("The domain's covariates agree with the tows'.")
    return Judgement(joined(evidence.mismatches), True)


def surveyed_ground(evidence: Evidence) -> Judgement:
    rows = evidence.rows
    bad = ((rows["far_biomass"] > MUCH) & _matters(rows)) | (rows["far_area"] > _MOST)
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
    bad = (rows[["inland_area", "inland_biomass"]].max(axis=1) > MUCH_INLAND) & _matters(rows)
    advice = (
        "If those cells are land, leave them out of the domain. If they are water, build the mesh with this domain, "
        "and with a coast that has their inlets."
    )
    if bad.any():
        shares = _shares(rows["inland_area"][bad], rows["inland_biomass"][bad], evidence.what)
        cause = f"{shares} so far onto the barrier that the fields there are held near zero, in {evidence.where(bad)}."
        return doubted(bad, cause, advice)
    cause = f"{_shares(rows['barrier_area'], rows['barrier_biomass'], evidence.what)} on the barrier."
    if (bad := (rows["barrier_biomass"] > MUCH) & _matters(rows)).any():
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
    bad = (added > _FROM_SWELLING) & _matters(rows)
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


def yearly_ground(evidence: Evidence) -> Judgement:
    """Ground that other years towed. A model that links the years carries their density over to it."""
    rows = evidence.rows
    missed = (rows["unseen_biomass"] - rows["far_biomass"]).where(rows["flag"] != UNSURVEYED)
    bad = (missed > _MOST) & _matters(rows)
    if not bad.any():
        most = np.nan_to_num(missed.max())
        return passed(f"At most {most:.0%} of a year's {evidence.what} is where only other years towed.")
    most = missed[bad].max()
    cause = f"In {evidence.where(bad)}, up to {most:.0%} of the {evidence.what} is where only other years towed."
    if any(part.links_steps for part in parts_of(evidence.solution.layout.spec)):
        return Judgement(Finding(cause, "The estimate there is carried over from those years."))
    linked = spelled("spatiotemporal", "rw")
    return doubted(bad, cause, f"Carry that ground over from neighbouring years with {linked}, or leave the year out.")


def towed_covariates(evidence: Evidence) -> Judgement | None:
    if evidence.coverage.values.columns.empty:
        return None
    rows = evidence.rows
    spans = evidence.coverage.spans()
    if not spans:
        return passed("Every cell's covariates are within the tows' values.")
    moved = np.log(rows["against_held"]).abs()
    bad = ((moved > np.log(_MOVED)) | (rows["beyond_biomass"] > MUCH)) & _matters(rows)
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


def yearly_covariates(evidence: Evidence) -> Judgement | None:
    """The values that were supplied for steps with no tows."""
    layout = evidence.solution.layout
    labels = evidence.rows[TIME]
    unseen = ~labels.isin(layout.survey.years)
    names = [name for name in layout.yearly if name in layout.towed_ranges and name not in evidence.coverage.values]
    if not names or not unseen.any():
        return None
    for name in names:
        low, high = layout.towed_ranges[name]
        values = labels.map(layout.yearly[name]).astype(float)
        if (bad := values.notna() & well_beyond(values, low, high)).any():
            cause = (
                f"In {evidence.where(bad)}, {name} is {between(values[bad])}, beyond the surveyed years' "
                f"{number(low)} to {number(high)}."
            )
            if layout.spec.clamp:
                return Judgement(Finding(cause, "It is held at the nearest of those values."))
            return doubted(bad, cause, clamp_advice())
    return passed("The covariates of the years with no survey are within those of the surveyed years.")


def forecast_cells(evidence: Evidence) -> Judgement | None:
    layout = evidence.solution.layout
    future = layout.reported.labels[layout.reported.labels > layout.survey.years[-1]]
    lacking = np.setdiff1d(future, evidence.rows[TIME])
    if not len(lacking):
        return None
    cause = (
        f"The domain gives each year its own cells, but has none for {listed(lacking, 6)}, so those are not forecast."
    )
    return Judgement(Finding(cause, "Add their cells, with the covariates that you expect."))


def few_cells(evidence: Evidence) -> Judgement | None:
    rows = evidence.rows
    shares = rows["in_few"].where((rows["cells"] >= _FEWEST_CELLS) & _matters(rows)).dropna()
    if shares.empty:
        return None
    top = rows.loc[shares.idxmax()]
    richest = f"The richest {top['few']:,.0f} of {top['cells']:,.0f} cells"
    cause = f"{richest} hold up to {top['in_few']:.0%} of the {evidence.what}"
    bad = (shares > _MOST).reindex(rows.index, fill_value=False)
    if not bad.any():
        return passed(f"{cause}.")
    advice = f"Check their areas and covariates, and the catches near them. {steadier(evidence.solution.layout)}"
    return doubted(bad, f"{cause}, in {evidence.where(bad)}.", advice)


def bias_correction(evidence: Evidence) -> Judgement:
    rows = evidence.rows
    factors = rows["correction"]
    dropped = factors < LEAST_CORRECTION
    bad = dropped | ((factors > _MOST_CORRECTION) & _matters(rows))
    if not bad.any():
        sound = factors[_matters(rows)]
        return passed(f"The bias correction multiplies {evidence.what} by {sound.min():.2f} to {sound.max():.2f}.")
    cause = (
        f"The bias correction is out of its depth in {evidence.where(bad)}: it multiplies {evidence.what} by "
        f"{between(factors[bad])}, because the tows say little about the density there."
    )
    if dropped.any():
        cause += f" Where that is under {LEAST_CORRECTION}, {evidence.what} is left uncorrected."
    if (rows["flag"][bad] == UNSURVEYED).all():
        return doubted(bad, cause, "Those years have no tows. Forecast less far, or read only their limits.")
    return doubted(bad, cause, steadier(evidence.solution.layout))


def precision(evidence: Evidence) -> Judgement:
    rows = evidence.rows
    undefined = evidence.stocked & ~np.isfinite(evidence.index.select_dtypes(float)).all(axis=1)
    vague = (rows["log_biomass_se"] > _VAGUE) & (rows["flag"] != UNSURVEYED) & _matters(rows)
    bad = undefined | vague
    if not bad.any():
        return passed("Every estimate has a finite and useful standard error.")
    cause = f"The tows do not determine the index in {evidence.where(bad)}: its limits are over 50 times either way."
    return doubted(bad, cause, steadier(evidence.solution.layout))


def patches(evidence: Evidence) -> Judgement | None:
    """Never a doubt: biomass does not depend on them, and the area's limits allow for them."""
    rows = evidence.rows
    factors = rows.loc[_matters(rows), ["patches", "patches_low", "patches_high"]].dropna()
    if factors.empty:
        return None
    middle, low, high = factors.median()
    share = f"{1 - middle:.0%} ({1 - high:.0%} to {1 - low:.0%})"
    cause = f"The allowance for patches finer than the mesh takes {share} off the effective area."
    if high > _PATCHY:
        return passed(cause)
    advice = (
        "effective_area_corrected and its limits have that allowance, but effective_area and the maps do not. "
        f"More knots would resolve some of them. {evidence.what.capitalize()} needs none."
    )
    return Judgement(Finding(cause, advice))


def _matters(rows: pd.DataFrame) -> pd.Series:
    """The rows that hold more than a negligible part of their year's biomass, by the model or by the tows.

    The tows' total keeps one stratum that has run away from making all others seem negligible.
    """
    totals = rows.filter(["biomass", "whole_stratified"]).groupby(rows[TIME]).transform("sum")
    return rows["biomass"] > NEGLIGIBLE * totals.where(totals > 0).min(axis=1)


def _shares(area: pd.Series, biomass: pd.Series, what: str) -> str:
    return f"{area.max():.0%} of the area and up to {np.nan_to_num(biomass.max()):.0%} of the {what} lie"


def between(values: pd.Series) -> str:
    """The least and the greatest, or the one figure if both round to it."""
    return " to ".join(dict.fromkeys([number(values.min(), 2), number(values.max(), 2)]))


OF_THE_DOMAIN: dict[str, Callable[[Evidence], Judgement | None]] = {
    "covariates of the domain": same_covariates,
    "surveyed ground": surveyed_ground,
    "cells on the barrier": cells_ashore,
    "enclosed water": enclosed_water,
    "range of covariates": towed_covariates,
}
"""Faults in where the index is taken. They explain any that the later checks find, and no other model cures them."""

OF_THE_ESTIMATE: dict[str, Callable[[Evidence], Judgement | None]] = {
    "each year's ground": yearly_ground,
    "yearly covariates": yearly_covariates,
    "cells of the forecast": forecast_cells,
    "few cells": few_cells,
    "bias correction": bias_correction,
    "precision": precision,
    "patches": patches,
}
