"""A domain's covariates against the tows': whether they are the same quantities, and what lies beyond the tows'."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geodelta._text import number
from geodelta.data import Domain
from geodelta.findings import Finding
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.places import domain_covariates, over_rows
from geodelta.model.prediction.surface import Prediction, expected_at
from geodelta.tables.rows import name_rows
from geodelta.tables.time import TIME, Label

_MOSTLY = 0.5  # of the area: with more than this beyond the tows' values, holding the covariate is no cure
_NO_DATA = (-32768, -32767, -9999, -999, -99, 999, 9999, 32767, 65535, -99999, 99999, -999999, 999999)
_APART = 0.5  # in widths of the tows' range: a code for no data is farther than this beyond it, and a real depth is not
_OFFSET = 0.5  # of the tows' interquartile range: a grid that is coarse, or a climatology, is offset by less
_FEWEST = 30  # tows within the domain, below which an offset may be chance
_POSITIONS = {"x", "y"}  # which geodelta works out itself, for tows and cells alike


class Coverage:
    """``values`` has the numeric covariates that the domain supplies, and ``beyond`` marks those outside the tows'.

    ``constants`` has any covariate that the domain sets to one value, though it varies between a year's tows.
    """

    def __init__(self, solution: Solution, domain: Domain, labels: np.ndarray) -> None:
        layout = solution.layout
        self._solution = solution
        self._domain = domain
        self._areas = domain.frame["area"].to_numpy(float)
        self._ranges = layout.towed_ranges
        supplied = domain_covariates(layout, domain)
        self.values = supplied[[name for name in supplied if name in self._ranges]]
        single = [name for name in supplied if name in layout.mapped and supplied[name].nunique() == 1]
        self.constants = {name: supplied[name].dropna().iloc[0] for name in single if name not in _POSITIONS}
        self.beyond = self._outside(self._ranges)
        self._unseen = self.beyond.any(axis=1).to_numpy()
        self._moving = np.any([self._outside(each).any(axis=1) for each in layout.informed_ranges], axis=0)
        self._held = {} if layout.spec.clamp else dict(self._held_densities(supplied, labels))

    def measure(self, prediction: Prediction, area: np.ndarray) -> dict:
        """The shares beyond the tows' values, and the biomass against what it is with the covariates held."""
        places = prediction.places
        unseen = self._unseen[places.points.rows]
        biomass = area * prediction.expected.density
        held = biomass.copy()
        if places.label in self._held:
            moving = self._moving[places.points.rows]
            held[moving] = area[moving] * self._held[places.label]
        return {
            "beyond_area": area[unseen].sum() / area.sum(),
            "beyond_biomass": biomass[unseen].sum() / biomass.sum(),
            "against_held": biomass.sum() / held.sum(),
        }

    def spans(self) -> str:
        """The values of each covariate that goes beyond those of the tows with a catch. Empty if there is none."""
        narrowest = self._solution.layout.informed_ranges[-1]
        spans = []
        for name, outside in self._outside(narrowest).items():
            caught = "" if narrowest[name] == self._ranges[name] else f" ({_ends(*narrowest[name])} with a catch)"
            if outside.any():
                spans.append(self._span(name) + caught)
        return "; ".join(spans)

    def mismatches(self, cells: np.ndarray) -> Iterator[Finding]:
        """Each covariate that seems to be another quantity in the domain. ``cells`` is from `tow_cells`."""
        for name in self.values:
            if name in _POSITIONS:
                continue
            if found := self._no_data(name) or self._frozen(name) or self._disjoint(name) or self._offset(name, cells):
                yield found

    def _outside(self, ranges: dict[str, tuple[float, float]]) -> pd.DataFrame:
        counted = self._areas > 0
        marks = {name: values.lt(ranges[name][0]) | values.gt(ranges[name][1]) for name, values in self.values.items()}
        return pd.DataFrame({name: each.to_numpy() & counted for name, each in marks.items()}, range(len(counted)))

    def _frozen(self, name: str) -> Finding | None:
        """Codes for regions that are surveyed in turn also have one value a year, but the domain maps those codes."""
        yearly = self._solution.layout.yearly
        if name not in yearly or self._domain.years is not None:
            return None
        values = self.values[name]
        if values.nunique() > 1 and values.isin(yearly[name]).all():
            return None
        cause = f"The tows have one {name} for each year, but {self._domain.source} has its own, the same in all years."
        return Finding(cause, "Drop the domain's column, unless the index is meant for those values.", "warning")

    def _no_data(self, name: str) -> Finding | None:
        values = self.values[name]
        low, high = self._ranges[name]
        margin = _APART * (high - low)
        coded = values[values.isin(_NO_DATA) & ~values.between(low - margin, high + margin) & (self._areas > 0)]
        if coded.empty:
            return None
        rows = name_rows(coded.index, coded)
        cause = f"{self._domain.source}: {name!r} has what looks like a code for no data in {rows}."
        return Finding(cause, "Fill those values in, or leave the cells out.", "warning")

    def _disjoint(self, name: str) -> Finding | None:
        share = np.average(self.beyond[name], weights=self._areas)
        if share <= _MOSTLY:
            return None
        cause = f"{share:.0%} of the area is beyond the tows' values: {self._span(name)}."
        flipped = (-self.values[name]).between(*self._ranges[name])
        if np.average(flipped, weights=self._areas) > _MOSTLY:
            return Finding(
                cause, "The sign looks reversed, as with elevation for depth. Negate one of them.", "warning"
            )
        advice = "Give both the same quantity in the same unit. If they have it, leave out the cells beyond the tows'."
        return Finding(cause, advice, "warning")

    def _offset(self, name: str, cells: np.ndarray) -> Finding | None:
        """A domain that has one value throughout, or one a year, is a scenario and not a map."""
        layout = self._solution.layout
        inside = cells >= 0
        if inside.sum() < _FEWEST or name not in layout.mapped or self.values[name].nunique() <= len(layout.time):
            return None
        towed = layout.tows.numbers(name)[inside]
        mapped = self.values[name].to_numpy()[cells[inside]]
        low, high = np.quantile(towed, [0.25, 0.75])
        if high == low or abs(np.median(mapped - towed)) <= _OFFSET * (high - low):
            return None
        cause = (
            f"The tows have a median {name} of {number(np.median(towed))}, but the cells that they lie in have "
            f"{number(np.median(mapped))}."
        )
        advice = "Give both the same quantity in the same unit. If the domain is a scenario, so is the index."
        return Finding(cause, advice, "warning")

    def _span(self, name: str) -> str:
        values = self.values[name][self._areas > 0]
        cells = _ends(values.min(), values.max())
        return f"{name} is {cells} in {self._domain.source}, and {_ends(*self._ranges[name])} in the tows"

    def _held_densities(self, supplied: pd.DataFrame, labels: np.ndarray) -> Iterator[tuple[Label, np.ndarray]]:
        """Each step's density under ``clamp``, in the cells that it would change."""
        layout = self._solution.layout
        domain = self._domain
        frame = supplied[self._moving]
        if domain.years is not None:
            frame = frame.assign(**{TIME: domain.frame[TIME].to_numpy()[self._moving]})
            labels = np.intersect1d(labels, frame[TIME])
        if len(frame) and len(labels):
            positions = domain.coordinates(layout.mesh.crs)[self._moving]
            for places in over_rows(layout, frame, positions, labels, domain.source, "cells", clamp=True):
                yield places.label, expected_at(self._solution.mode, places).density


def _ends(low: float, high: float) -> str:
    return number(low) if low == high else f"{number(low)} to {number(high)}"
