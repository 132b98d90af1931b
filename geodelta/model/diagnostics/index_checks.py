"""Whether an index can be trusted. Each check is a function of the evidence, and names the rows that it doubts."""

from collections.abc import Callable

import numpy as np

from geodelta._text import listed, number, spelled
from geodelta.findings import UNSURVEYED, Finding
from geodelta.model.diagnostics.cures import steadier
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.diagnostics.judgement import MOST, Judgement, between, doubted, passed
from geodelta.model.prediction.flags import clamp_advice, well_beyond
from geodelta.model.prediction.index import LEAST_CORRECTION
from geodelta.model.spec import parts_of
from geodelta.tables.time import TIME

_FEWEST_CELLS = 50  # among fewer, any cell is a large part of the ground
_MOST_CORRECTION = 2.0  # beyond this, most of the total is the correction, and its second-order terms are as large
_VAGUE = 2.0  # a standard error of log biomass: limits 50 times either way
_PATCHY = 0.95  # patches that surely leave less than this share of the effective area are worth a note


def yearly_ground(evidence: Evidence) -> Judgement:
    """Ground that other years towed. A model that links the years carries their density over to it."""
    rows = evidence.rows
    missed = (rows["unseen_biomass"] - rows["far_biomass"]).where(rows["flag"] != UNSURVEYED)
    bad = (missed > MOST) & evidence.matters
    if not bad.any():
        most = np.nan_to_num(missed.max())
        return passed(f"At most {most:.0%} of a year's {evidence.what} is where only other years towed.")
    most = missed[bad].max()
    cause = f"In {evidence.where(bad)}, up to {most:.0%} of the {evidence.what} is where only other years towed."
    if any(part.links_steps for part in parts_of(evidence.solution.layout.spec)):
        return Judgement(Finding(cause, "The estimate there is carried over from those years."))
    linked = spelled("spatiotemporal", "rw")
    return doubted(bad, cause, f"Carry that ground over from neighbouring years with {linked}, or leave the year out.")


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
    shares = rows["in_few"].where((rows["cells"] >= _FEWEST_CELLS) & evidence.matters).dropna()
    if shares.empty:
        return None
    top = rows.loc[shares.idxmax()]
    richest = f"The richest {top['few']:,.0f} of {top['cells']:,.0f} cells"
    cause = f"{richest} hold up to {top['in_few']:.0%} of the {evidence.what}"
    bad = (shares > MOST).reindex(rows.index, fill_value=False)
    if not bad.any():
        return passed(f"{cause}.")
    advice = f"Check their areas and covariates, and the catches near them. {steadier(evidence.solution.layout)}"
    return doubted(bad, f"{cause}, in {evidence.where(bad)}.", advice)


def bias_correction(evidence: Evidence) -> Judgement:
    rows = evidence.rows
    factors = rows["correction"]
    dropped = factors < LEAST_CORRECTION
    bad = dropped | ((factors > _MOST_CORRECTION) & evidence.matters)
    if not bad.any():
        sound = factors[evidence.matters]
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
    vague = (rows["log_biomass_se"] > _VAGUE) & (rows["flag"] != UNSURVEYED) & evidence.matters
    bad = undefined | vague
    if not bad.any():
        return passed("Every estimate has a finite and useful standard error.")
    cause = f"The tows do not determine the index in {evidence.where(bad)}: its limits are over 50 times either way."
    return doubted(bad, cause, steadier(evidence.solution.layout))


def patches(evidence: Evidence) -> Judgement | None:
    """Never a doubt: biomass does not depend on them, and the area's limits allow for them."""
    rows = evidence.rows
    factors = rows.loc[evidence.matters, ["patches", "patches_low", "patches_high"]].dropna()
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


OF_THE_ESTIMATE: dict[str, Callable[[Evidence], Judgement | None]] = {
    "each year's ground": yearly_ground,
    "yearly covariates": yearly_covariates,
    "cells of the forecast": forecast_cells,
    "few cells": few_cells,
    "bias correction": bias_correction,
    "precision": precision,
    "patches": patches,
}
