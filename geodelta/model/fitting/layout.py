"""A spec laid out on a survey's tows and a mesh: its time axis, effects and parameters."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta.data import Survey
from geodelta.data.geometry.projection import LONLAT, unbroken_longitudes
from geodelta.data.located import labelled
from geodelta.data.positions import is_longitude
from geodelta.data.survey import expect_unsplit
from geodelta.findings import Notes
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import Term
from geodelta.mesh import Mesh
from geodelta.model.effects import EFFECTS
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.catchability import Catchability
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.covariates import levels_of, numbers, refuse_no_data, require
from geodelta.model.effects.fields import SpatialField, SpatiotemporalField, VaryingCoefficient
from geodelta.model.effects.fixed import FixedEffects
from geodelta.model.effects.formula import Formula
from geodelta.model.effects.rows import Covariates, Points, Rows
from geodelta.model.effects.space import Space
from geodelta.model.families import FAMILIES
from geodelta.model.fitting.limits import check_memory
from geodelta.model.fitting.outlook import AS_SURVEYED, Outlook
from geodelta.model.fitting.part import Part, Predictor
from geodelta.model.fitting.rules import with_rules
from geodelta.model.fitting.timeline import timeline, yearly_covariates
from geodelta.model.spec import PartSpec, Spec, parts_of
from geodelta.tables.time import TIME, calendar_columns


class Layout:
    """``time``, ``reported`` and ``predictable`` are as in `Timeline`.

    ``covariates`` are the columns that predictions need. A step's label gives those ``of_time``, and places must supply
    those that are ``mapped``. The rest are constant within each step, and ``yearly`` has them by the step's label, for
    places that do not. ``towed_ranges`` has the least and greatest value at the tows of each covariate that is a
    quantity: not time, and not a factor. ``memory`` is as in `Context`.
    """

    def __init__(
        self,
        spec: Spec,
        survey: Survey,
        mesh: Mesh,
        memory: dict[str, Any] | None = None,
        outlook: Outlook = AS_SURVEYED,
    ) -> None:
        expect(spec, Spec)
        expect_unsplit(survey)
        expect(mesh, Mesh)
        self.spec = spec
        self.survey = survey.subset(np.ones(len(survey), bool))  # a copy, which later edits of the user's cannot reach
        self.mesh = mesh
        self.outlook = outlook
        self.family = FAMILIES[spec.family]
        self.memory = memory or {}
        self.notes = Notes()
        self._columns: dict[str, FormulaColumns] = {}
        self._frame = labelled(self.survey)

        parts = parts_of(spec)
        positions = survey.coordinates(mesh.crs)
        interpolation = mesh.interpolation(positions, spec.interpolation, what="tows")
        points = Points(np.arange(len(survey)), positions, interpolation)
        self.space = Space(mesh, float(np.hypot(*np.ptp(positions, axis=0))), spec.anisotropy)
        self.covariates = list(dict.fromkeys(name for part in parts for name in part.covariates))
        require(self._frame, self.covariates, survey.source)
        self.of_time = [TIME, *calendar_columns(self._frame[TIME])]
        others = [name for name in self.covariates if name not in self.of_time]
        self.yearly = yearly_covariates(self._frame, others, outlook)
        self.mapped = [name for name in others if name not in self.yearly]
        if memory is None:  # a saved fit must open, whatever its tows hold
            self._refuse_no_data(parts)
        quantities = self._quantities(self.covariates, parts)
        towed = {name: each[self.counting] for name, each in quantities.items()}
        self.towed_ranges = {name: (float(each.min()), float(each.max())) for name, each in towed.items()}
        self.longitudes = self._longitudes(quantities)
        formulas = list(dict.fromkeys(self._columns_of(part.formula) for part in parts))
        self.time, self.reported, self.predictable = timeline(self.survey, parts, formulas, self.yearly, outlook.until)
        steps = self.time.steps(self._frame[TIME])
        self.tows = Rows(points, steps, Covariates(self._frame, survey.source), points.rows)
        self.parts = [Part(part.name, list(self._effects(part))) for part in parts]
        self.parameters = self._parameters()
        self._note_references()
        check_memory(self.family, self.parts, len(survey), self.space, len(self.time))

    @cached_property
    def at_tows(self) -> list[Predictor]:
        return [part.predictor(self.tows) for part in self.parts]

    @cached_property
    def catch(self) -> np.ndarray:
        """As the family models them."""
        return self.family.observed(self.survey.frame["catch"].to_numpy(float))

    @cached_property
    def effort(self) -> np.ndarray:
        return self.survey.frame["effort"].to_numpy(float)

    @cached_property
    def weights(self) -> np.ndarray:
        """What each tow's log likelihood is multiplied by."""
        weights = self.survey.weights
        return np.ones(len(self.survey)) if weights is None else weights

    @cached_property
    def counting(self) -> np.ndarray:
        """The tows that count: a weight of 0 takes a tow out of the fit."""
        return self.weights > 0

    @cached_property
    def typical_effort(self) -> float:
        return float(np.median(self.effort))

    @cached_property
    def data(self) -> np.ndarray:
        """Each tow's datum, as a family takes it."""
        return np.column_stack([self.catch, np.log(self.effort)])

    @cached_property
    def informed_ranges(self) -> list[dict[str, tuple[float, float]]]:
        """For each part, ``towed_ranges`` among the tows that inform it: only catches say how large a catch is."""
        ranges = []
        for informing in self.family.informing(self.catch):
            chosen = informing & self.counting if informing[self.counting].any() else self.counting
            values = {name: self.tows.numbers(name)[chosen] for name in self.towed_ranges}
            ranges.append({name: (float(each.min()), float(each.max())) for name, each in values.items()})
        return ranges

    @cached_property
    def effects(self) -> dict[Term, Effect]:
        """Those that have a term."""
        return {effect.term: effect for part in self.parts for effect in part.effects if effect.term}

    @cached_property
    def sharing(self) -> dict[str, list[Parameter]]:
        """What each name in the spec's ``shared`` may stand for: a parameter in every part, a term, or "anisotropy"."""
        named: dict[str, list[Parameter]] = {}
        for each in self.parameters:
            named.setdefault(each.name, []).append(each)
        for part in self.parts:
            for term, own in part.by_term.items():
                named[term] = list(dict.fromkeys([*named.get(term, ()), *own]))
        if self.spec.anisotropy:
            named["anisotropy"] = [each for each in self.parameters if each.owner not in self.family.parts]
        return named

    @cached_property
    def shared(self) -> set[Parameter]:
        """The parameters that other categories' tows inform too."""
        return {each for name in self.spec.shared for each in self.sharing.get(name, ())}

    def _parameters(self) -> list[Parameter]:
        """The one table of parameters, in the order in which they are reported, with any priors and fixed values."""
        found = []
        for part in self.parts:
            found += part.coefficients
            found += [each for each in self.family.dispersion if each.owner == part.name]
            found += [each for term in part.terms for each in term.within.parameters + term.across.parameters]
        ordered = sorted(dict.fromkeys(found), key=lambda each: each.owner not in self.family.parts)
        return with_rules(ordered, self.spec, self.space.ranges)

    def _quantities(self, names: list[str], parts: list[PartSpec]) -> dict[str, pd.Series]:
        """The tows' values of those of some columns that are neither time nor factors."""
        frame = self._frame
        source = self.survey.source
        require(frame, names, source)
        coded = [*self.of_time, *(name for part in parts for name in part.formula.coded)]
        kept = [name for name in names if name not in coded and levels_of(frame, name, source) is None]
        return {name: pd.Series(numbers(frame, name, source), frame.index, name=name) for name in kept}

    def _longitudes(self, quantities: dict[str, pd.Series]) -> list[str]:
        """The covariates that hold the tows' longitudes, with a warning for any that jumps within the survey."""
        if not quantities:
            return []
        towed = self.survey.coordinates(LONLAT)[:, 0]
        names = [name for name, values in quantities.items() if is_longitude(values.to_numpy(), towed)]
        for name in names:
            written = quantities[name].to_numpy()
            if not np.array_equal(written, unbroken_longitudes(written)):
                convention = "0 to 360" if written.min() < 0 else "-180 to 180"
                self.notes.warn(
                    f"The covariate {name!r} jumps by 360° within the survey, so neighbours are at its opposite ends.",
                    f"Write the tows' longitudes from {convention}, or use x in its place.",
                )
        return names

    def _refuse_no_data(self, parts: list[PartSpec]) -> None:
        of_catchability = [name for part in parts if part.catchability for name in part.catchability.columns]
        for column in self._quantities([*self.covariates, *of_catchability], parts).values():
            refuse_no_data(column, self.survey.source)

    def _note_references(self) -> None:
        held = {part.name: ", ".join(part.catchability.held) for part in self.parts if part.catchability}
        alike = len(held) == len(self.parts) and len(set(held.values())) == 1
        for name, text in held.items():
            whose = "" if alike else f" in the {name} part"
            cause = f"The index and all predictions hold catchability{whose} at {text}."
            if text and cause not in self.notes:
                self.notes.add(cause)

    def _columns_of(self, formula: Formula) -> FormulaColumns:
        if formula.text not in self._columns:
            self._columns[formula.text] = FormulaColumns(formula, self._frame, self.survey.source, self.memory)
        return self._columns[formula.text]

    def _effects(self, part: PartSpec) -> Iterator[Effect]:
        context = Context(part.name, self.tows, self.time, self.space, self.memory)
        yield FixedEffects(part.name, self._columns_of(part.formula))
        if part.catchability:
            yield Catchability(context, self._columns_of(part.catchability), self._columns_of(part.formula))
        if part.spatial:
            yield SpatialField(context)
        if part.spatiotemporal != "off" and part.spatial and len(self.time) == 1:
            self.notes.add("With one year, the yearly field cannot be told from the spatial field, and is left out.")
        elif part.spatiotemporal != "off":
            yield SpatiotemporalField(context, part.spatiotemporal, share_range=part.share_range)
        for column in part.spatial_varying:
            yield VaryingCoefficient(context, column)
        for call, predicts in part.calls.items():
            require(self._frame, call.columns, self.survey.source)
            effect = EFFECTS[call.name](context, *call.columns, **dict(call.options))  # type: ignore[call-arg]
            effect.predicts = predicts
            yield effect
