"""A spectrum for each year from a spatial model's numbers by size class, with the survey's sampling error.

b makes the binned score ΣN·s(b) zero, where N are the classes' totals over the domain. So it moves with N as −s/ΣN·s′,
and its variance follows from the covariance of the totals.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from geodelta._checks import check_level, check_positive_if_given
from geodelta._text import listed, spelled
from geodelta.errors import InputError, gathered_doubts
from geodelta.findings import WITHOUT_TOWS, Notes, joined
from geodelta.spectra._parameters import scale_doubts
from geodelta.spectra.ends import end_doubts
from geodelta.spectra.groups import Spectra
from geodelta.spectra.length_classes import unit_doubts
from geodelta.spectra.masses import mass_bins
from geodelta.spectra.power_law import PowerLaw
from geodelta.spectra.rounding import closed_gaps
from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.within import Within, open_ended
from geodelta.tables.categories import is_open, least_gap, lower_bounds, span_of
from geodelta.tables.names import words
from geodelta.tables.sizes import LENGTH, WEIGHT
from geodelta.tables.time import TIME
from geodelta.tables.units import COUNT, unit_size
from geodelta.weight_length import Relationship

if TYPE_CHECKING:
    from geodelta.data import Domain
    from geodelta.model import Fit
    from geodelta.model.categories.composition import Amounts

_NUDGE = 1e-3  # in b, for the slopes of the classes' chances
_THIN = 0.01  # of the animals: after a class that holds more, a gap is a wider class and not an empty one


def from_fit(
    fit: Fit,
    domain: Domain | None = None,
    *,
    parameters: Relationship | tuple[float, float] | None = None,
    length_unit: str | None = None,
    xmin: float | None = None,
    xmax: float | None = None,
    level: float = 0.95,
) -> Spectra:
    """Each surveyed year's spectrum over a domain, from a fit whose categories are classes of length or of mass.

    The classes count by their totals over the domain, so each place counts by its area, and the limits hold the
    error of those totals. A category is the lower edge of its class. ``parameters`` are a and b of W = a·L^b in grams
    and centimetres, for classes of length. ``xmin`` and ``xmax`` are in grams.
    """
    from geodelta.model.categories.fit import amounts_in

    check_level(level)
    check_positive_if_given(xmin=xmin, xmax=xmax)
    with gathered_doubts():  # each goes to the years that it touches
        amounts = amounts_in(fit, domain)
    if fit.survey.catch_unit not in (None, COUNT):
        raise InputError(f"A spectrum needs numbers of animals, and these catches are in {fit.survey.catch_unit}.")
    notes = Notes()
    bins = _mass_classes(amounts, parameters, length_unit, notes)
    within = Within(
        xmin or bins["low"][bins["low"] > 0].min(), xmax or bins["high"][bins["high"] < np.inf].max(), level
    )
    towed = np.flatnonzero(~amounts.rows["flag"].isin(WITHOUT_TOWS))

    def one_year(rows: pd.DataFrame) -> Spectrum:
        row = int(rows["row"].iloc[0])
        own = bins.assign(count=amounts.totals[row])
        spectrum = _fitted(within, own, amounts.covariance[row])
        found = end_doubts(spectrum, lambda **bound: _fitted(replace(within, **bound), own, amounts.covariance[row]))
        if amounts.doubted[row, within.sift(own, {})[0].index].any():
            found.append(joined(fit.check(domain).doubts.values()))
        return replace(spectrum, _remarks=(*spectrum._remarks, *notes, *found))

    return Spectra(pd.DataFrame({"row": towed}), amounts.rows[TIME].iloc[towed], one_year)._announced()


def _fitted(within: Within, bins: pd.DataFrame, covariance: np.ndarray) -> Spectrum:
    """The test of fit takes the numbers for a sample of the size that has their proportions' squared error."""
    spectrum = within.binned(bins, {})
    kept = within.sift(bins, open_ended(bins))[0]
    used = kept[kept["count"] > 0]
    count = used["count"].to_numpy()
    covariance = covariance[np.ix_(used.index, used.index)]
    laws = (PowerLaw(spectrum.b + step, spectrum.xmin, spectrum.xmax) for step in (-_NUDGE, 0, _NUDGE))
    below, at, above = (np.log(law._moment(0, used["low"].to_numpy(), used["high"].to_numpy())) for law in laws)
    slopes = (above - below) / (2 * _NUDGE) / (count @ (2 * at - above - below) / _NUDGE**2)
    se = float(np.sqrt(slopes @ covariance @ slopes))
    reach = se * float(special.ndtri((1 + within.level) / 2))
    shares = count / count.sum()
    of_shares = (np.eye(len(count)) - shares[:, None]) / count.sum()
    size = shares @ (1 - shares) / np.trace(of_shares @ covariance @ of_shares.T)
    return replace(spectrum, slope_ci=(spectrum.b - reach, spectrum.b + reach), se=se, _worth=size / count.sum())


def _mass_classes(amounts: Amounts, parameters: Any, length_unit: str | None, notes: Notes) -> pd.DataFrame:
    """The ``low`` and ``high`` of each category in grams."""
    name = str(amounts.labels.name)
    low, high = _edges(amounts, notes)
    if {"age", "species"} & set(words(name).split("_")):
        raise InputError(f"A spectrum needs classes of length or mass, and these are of {name!r}.")
    if unit := WEIGHT.unit_of(name):
        if parameters is not None:
            raise InputError(f"The classes of {name!r} are masses already. Leave {spelled('parameters')} out.")
        return pd.DataFrame({"low": low, "high": high}) * unit_size(unit, WEIGHT.units)
    if parameters is None:
        raise InputError(
            f"Classes of {name!r} need a and b of W = a·L^b, for g and cm, as in parameters=(0.01, 3) "
            "(--parameters 0.01,3). Classes of mass need their unit in their heading, as in 'mass_g'."
        )
    law = _relationship(parameters)
    unit = length_unit or LENGTH.unit_of(name)
    cm = unit_size(unit or "cm", LENGTH.units)
    bins = mass_bins(cm * low, cm * high, law.a, law.b)
    notes += scale_doubts(pd.DataFrame({"a": law.a, "b": law.b, "high": cm * high[high < np.inf]}))
    if unit is None:
        notes.add(f"Read {name!r} as cm, as it names no unit.", f"If that is wrong, set {spelled('length_unit')}.")
        notes += unit_doubts(bins.assign(count=amounts.totals.sum(axis=0)))
    return bins


def _relationship(parameters: Any) -> Relationship:
    if isinstance(parameters, Relationship):
        return parameters
    if not isinstance(parameters, tuple | list) or len(parameters) != 2:
        raise InputError("The classes are not by species, so parameters must be one a and b, such as (0.01, 3).")
    return Relationship(*parameters)


def _edges(amounts: Amounts, notes: Notes) -> tuple[np.ndarray, np.ndarray]:
    """Those that the labels state, or else classes as wide as the least gap between them. A plus group has no end."""
    labels = amounts.labels
    low = lower_bounds(labels)
    if low is None:
        raise InputError(f"A spectrum needs classes of length or mass, and not {listed(labels, 5)}.")
    spans = [span_of(label) for label in labels]
    width = least_gap(low)
    high = np.array([span[1] if span else bound + width for span, bound in zip(spans, low, strict=True)])
    if any(spans):
        high = closed_gaps(low, high)
    else:
        totals = amounts.totals.sum(axis=0)
        gaps = ~np.isclose(high[:-1], low[1:]) & (np.minimum(totals[:-1], totals[1:]) > _THIN * totals.sum())
        if gaps.any():
            raise InputError(
                f"The classes are {width:g} wide, but there is none at {high[:-1][gaps][0]:g}. Give the survey one "
                f"{spelled('class_width')}, or label each class with both its edges, as in '10-15'."
            )
        position = "lower edge"
        if np.allclose(low / width % 1, 0.5):
            position = "middle"
            low = low - width / 2
        notes.add(f"Took each {labels.name} as the {position} of a class {width:g} wide.")
        high = low + width
    return low, np.where(list(map(is_open, labels)), np.inf, high)
