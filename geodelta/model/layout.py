"""A model laid out on a survey's tows and a mesh: its years, columns and random effects. Catches play no part."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.problem import Loading
from geodelta.laplace.terms import Term
from geodelta.mesh import Mesh
from geodelta.model import arguments, fields, limits, settings
from geodelta.model.covariates import numbers, require
from geodelta.model.design import Design
from geodelta.model.families import FAMILIES

if TYPE_CHECKING:
    from geodelta.model.model import Model


@dataclass(frozen=True)
class Field:
    """A random field, which may multiply a covariate."""

    term: Term
    covariate: str | None = None


@dataclass(frozen=True)
class Part:
    """One linear predictor. The coefficients of ``design`` come first, then those of catchability."""

    name: str
    design: Design
    coefficients: tuple[Parameter, ...]
    fixed: sparse.csr_array  # at the tows, with catchability
    fields: tuple[Field, ...]
    loadings: tuple[Loading, ...]  # how the fields, and then the random intercepts, reach the tows
    terms: dict[str, list[int]]  # the columns of each term of the formulas


class Layout:
    """``years`` are the periods of the yearly fields, and ``reported`` those of them that get an estimate."""

    def __init__(self, model: "Model", survey: Survey, mesh: Mesh) -> None:
        arguments.expect(survey, Survey)
        arguments.expect(mesh, Mesh)
        survey = survey.subset(np.ones(len(survey), bool))  # a copy, which later edits of the user's cannot reach
        self.model, self.survey, self.mesh, self.family = model, survey, mesh, FAMILIES[model.family]
        self._settings = [settings.of_part(model, number) for number in range(len(self.family.parts))]
        self._designs: dict[str, Design] = {}
        self.points = survey.coordinates(mesh.crs)
        self.interpolation = mesh.interpolation(self.points, model.interpolation, what="tows")
        self.space = fields.Space(mesh, float(np.hypot(*np.ptp(self.points, axis=0))), model.anisotropy)
        self.reported, self.years = self._calendar()
        self.periods = np.searchsorted(self.years, survey.frame["year"].to_numpy())
        limits.check_memory(self.family, self._settings, survey, len(mesh.vertices), len(self.years))
        self.parts = tuple(map(self._part, self.family.parts, self._settings))

    @cached_property
    def typical_effort(self) -> float:
        return float(self.survey.frame["effort"].median())

    @cached_property
    def covariates(self) -> list[str]:
        """The columns that predictions need."""
        return list(
            dict.fromkeys(name for each in self._settings for name in (*each.formula.columns, *each.spatial_varying))
        )

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """The covariates that are constant within each year, with a row for each surveyed year."""
        frame = self.survey.frame
        require(frame, self.covariates, self.survey.source)
        constant = [
            name for name in self.covariates if name != "year" and frame.groupby("year")[name].nunique().max() == 1
        ]
        return frame.drop_duplicates("year").set_index("year")[constant].sort_index()

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Every parameter, in the order in which they are reported."""
        found: list[Any] = []
        for part in self.parts:
            terms = [loading.term for loading in part.loadings]
            found += [*part.coefficients, *(each for each in self.family.dispersion if each.owner == part.name)]
            found += [each for term in terms for each in (*term.within.parameters, *term.across.parameters)]
        return sorted(dict.fromkeys(found), key=lambda each: each.owner == "shared")

    def _calendar(self) -> tuple[np.ndarray, np.ndarray]:
        surveyed = self.survey.years
        calendar = np.arange(surveyed[0], surveyed[-1] + 1)
        if len(calendar) > len(surveyed) and self._predicts(calendar):
            return calendar, calendar
        return surveyed, calendar if any(each.spatiotemporal in ("ar1", "rw") for each in self._settings) else surveyed

    def _predicts(self, years: np.ndarray) -> bool:
        """Whether every formula has a value in all these years."""
        trial = self.survey.frame.iloc[np.zeros(len(years), int)].assign(year=years)
        designs = [self._design(each.formula) for each in self._settings]
        try:
            for design in designs:
                design.matrix(trial, "")
        except InputError:
            return False
        return not len(self.yearly.columns)

    def _design(self, formula: settings.Formula) -> Design:
        if formula.text not in self._designs:
            self._designs[formula.text] = Design(formula, self.survey.frame, self.survey.source)
        return self._designs[formula.text]

    def _part(self, name: str, own: settings.PartSettings) -> Part:
        design, groups = self._design(own.formula), own.formula.groups
        names, fixed, terms = design.names, design.tows, design.terms
        if own.catchability:
            extra = self._design(own.catchability)
            kept = [column for column, label in enumerate(extra.names) if label != "Intercept"]
            moved = {column: len(names) + number for number, column in enumerate(kept)}
            terms = terms | {
                term: [moved[each] for each in columns] for term, columns in extra.terms.items() if term != "1"
            }
            names, fixed = (
                names + [extra.names[each] for each in kept],
                sparse.hstack([fixed, extra.tows[:, kept]], "csr"),
            )
            groups = tuple(dict.fromkeys(groups + own.catchability.groups))
        coefficients = tuple(Parameter(name, label, "coefficient") for label in names)
        own_fields = tuple(self._fields(name, own))
        loadings = (*map(self._loading, own_fields), *(self._intercepts(name, columns) for columns in groups))
        return Part(name, design, coefficients, fixed, own_fields, loadings, terms)

    def _loading(self, field: Field) -> Loading:
        vertices, weights = corners(self.interpolation)
        covariate = numbers(self.survey.frame, field.covariate, "")[:, None] if field.covariate else 1.0
        return Loading(field.term, 0, vertices, weights * covariate)

    def _fields(self, owner: str, own: settings.PartSettings) -> list[Field]:
        space, found = self.space, []

        def add(
            name: str, start: float, within: fields.Structure, kind: str = "", covariate: str | None = None
        ) -> None:
            unit = (
                np.sqrt(np.mean(numbers(self.survey.frame, covariate, self.survey.source) ** 2)) if covariate else 1.0
            )
            sd = fields.scale(owner, name, start, unit or 1.0)
            across = fields.IN_TIME[kind](sd, len(self.years)) if kind else fields.independent(sd)
            found.append(Field(Term(sd, across, within, space.neighbours), covariate))

        if own.spatial:
            add("spatial_sd", 1.2, space.matern(owner, "range"))
        if own.spatiotemporal != "off" and not (len(self.years) == 1 and own.spatial):
            within = space.matern(owner, "range" if own.share_range else "spatiotemporal_range")
            add("spatiotemporal_sd", 0.6, within, own.spatiotemporal if len(self.years) > 1 else "")
        for column in own.spatial_varying:
            add(f"varying_sd[{column}]", 0.3, space.matern(owner, "range"), covariate=column)
        return found

    def _intercepts(self, owner: str, columns: tuple[str, ...]) -> Loading:
        require(self.survey.frame, columns, self.survey.source)
        groups = self.survey.frame.groupby(list(columns), sort=False, observed=True).ngroup().to_numpy()
        sd = fields.scale(owner, f"group_sd[{':'.join(columns)}]", 0.3)
        term = Term(sd, fields.independent(sd), fields.levels(groups.max() + 1))
        return Loading(term, 0, groups[:, None], np.ones((len(groups), 1)))


def corners(interpolation: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The vertices that each point lies between, and their weights. Every row has as many."""
    shape = (interpolation.shape[0], -1)
    return interpolation.indices.astype(np.int64).reshape(shape), interpolation.data.reshape(shape)
