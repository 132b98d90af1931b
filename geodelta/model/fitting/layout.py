"""A spec laid out on a survey's tows and a mesh: its time axis, effects and parameters. Catches play no part."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta.data import Survey
from geodelta.data.located import labelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import Term
from geodelta.mesh import Mesh
from geodelta.model.effects import EFFECTS
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.covariates import require
from geodelta.model.effects.fields import SpatialField, SpatiotemporalField, VaryingCoefficient
from geodelta.model.effects.fixed import FixedEffects
from geodelta.model.effects.formula import Formula
from geodelta.model.effects.rows import Covariates, Points, Rows
from geodelta.model.effects.space import Space
from geodelta.model.families import FAMILIES
from geodelta.model.fitting.limits import check_memory
from geodelta.model.fitting.part import Part, Predictor
from geodelta.model.spec import PartSpec, Spec, parts_of
from geodelta.tables.time import TIME, TimeAxis


class Layout:
    """``time`` has the steps that the effects run over, and ``reported`` those of them that get an estimate.

    ``covariates`` are the columns that predictions need. Those that are constant within each step are in ``yearly``,
    by the step's label, and places must supply the rest, which are ``mapped``. ``memory`` is as in `Context`.
    """

    def __init__(self, spec: Spec, survey: Survey, mesh: Mesh, memory: dict[str, Any] | None = None) -> None:
        expect(spec, Spec)
        expect(survey, Survey)
        expect(mesh, Mesh)
        self.spec = spec
        self.survey = survey.subset(np.ones(len(survey), bool))  # a copy, which later edits of the user's cannot reach
        self.mesh = mesh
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
        self.yearly = self._yearly()
        self.mapped = [name for name in self.covariates if name != TIME and name not in self.yearly]
        self.reported = self._reported(parts)
        self.time = self.reported.filled() if any(part.links_steps for part in parts) else self.reported
        steps = self.time.steps(self._frame[TIME])
        self.tows = Rows(points, steps, Covariates(self._frame, survey.source), points.rows)
        self.parts = [Part(part.name, list(self._effects(part))) for part in parts]
        check_memory(self.family, self.parts, len(survey), self.space, len(self.time))

    @cached_property
    def at_tows(self) -> list[Predictor]:
        return [part.predictor(self.tows) for part in self.parts]

    @cached_property
    def catch(self) -> np.ndarray:
        return self.survey.frame["catch"].to_numpy(float)

    @cached_property
    def effort(self) -> np.ndarray:
        return self.survey.frame["effort"].to_numpy(float)

    @cached_property
    def typical_effort(self) -> float:
        return float(np.median(self.effort))

    @cached_property
    def data(self) -> np.ndarray:
        """Each tow's datum, as a family takes it."""
        return np.column_stack([self.catch, np.log(self.effort)])

    @cached_property
    def effects(self) -> dict[Term, Effect]:
        """Those that have a term."""
        return {effect.term: effect for part in self.parts for effect in part.effects if effect.term}

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The one table of parameters, in the order in which they are reported. Priors and fixed values go here."""
        found = []
        for part in self.parts:
            found += part.coefficients
            found += [each for each in self.family.dispersion if each.owner == part.name]
            found += [each for term in part.terms for each in term.within.parameters + term.across.parameters]
        return sorted(dict.fromkeys(found), key=lambda each: each.owner not in self.family.parts)

    def _yearly(self) -> pd.DataFrame:
        frame = self._frame
        require(frame, self.covariates, self.survey.source)
        constant = [name for name in self.covariates if name != TIME and frame.groupby(TIME)[name].nunique().max() == 1]
        return frame.drop_duplicates(TIME).set_index(TIME)[constant].sort_index()

    def _reported(self, parts: list[PartSpec]) -> TimeAxis:
        """The surveyed steps, with those between them if every formula has a value there."""
        surveyed = TimeAxis.of(self.survey.frame)
        filled = surveyed.filled()
        if len(filled) == len(surveyed) or len(self.yearly.columns):
            return surveyed
        trial = self.survey.frame.iloc[np.zeros(len(filled), int)].assign(**{TIME: filled.labels})
        for columns in dict.fromkeys(self._columns_of(part.formula) for part in parts):
            try:
                columns.matrix(trial, "")
            except InputError:
                return surveyed
        return filled

    def _columns_of(self, formula: Formula) -> FormulaColumns:
        if formula.text not in self._columns:
            self._columns[formula.text] = FormulaColumns(formula, self._frame, self.survey.source, self.memory)
        return self._columns[formula.text]

    def _effects(self, part: PartSpec) -> Iterator[Effect]:
        context = Context(part.name, self.tows, self.time, self.space, self.memory)
        yield FixedEffects(part.name, self._columns_of(part.formula))
        if part.catchability:
            yield FixedEffects(part.name, self._columns_of(part.catchability), predicts=False)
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
