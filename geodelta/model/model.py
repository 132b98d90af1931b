"""The model as the user states it."""

from dataclasses import dataclass
from typing import Any, Literal, cast

import pandas as pd

from geodelta._checks import expect
from geodelta._files import PathLike
from geodelta.data import Domain, Survey
from geodelta.errors import InputError
from geodelta.mesh import Mesh
from geodelta.mesh.mesh import AUTO
from geodelta.model.categories.fit import as_fit, as_start
from geodelta.model.categories.solving import check_shared_has_categories, refined_split, solve_split
from geodelta.model.diagnostics.refinement import refined
from geodelta.model.fit import Fit
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import read_outlook
from geodelta.model.fitting.solution import solve
from geodelta.model.spec import Spec
from geodelta.model.storage import fits


@dataclass(frozen=True)
class Model(Spec):
    """A spatio-temporal GLMM. A model is an immutable value: vary it with `dataclasses.replace`.

    - `family`: delta_gamma, delta_lognormal, delta_gengamma, poisson_link_gamma, poisson_link_lognormal,
      poisson_link_gengamma, tweedie, poisson, negative_binomial, negative_binomial_1, or binomial for presence.
    - `formula`: fixed effects, smoothers, linked year effects, and random intercepts and slopes, such as
      "0 + C(year) + s(depth) + (1 | vessel)" or "1 + rw(year)".
    - `spatial`: whether there is a field that all years share.
    - `spatiotemporal`: how the yearly fields are related: "off", "iid", "ar1" or "rw".
    - `anisotropy`: whether correlation may reach further in one direction.
    - `share_range`: whether the spatial and yearly fields have one range.
    - `spatial_varying`: columns whose coefficients vary in space.
    - `interpolation`: "linear" within triangles, or the value of the "nearest" knot.
    - `catchability`: terms, such as "C(vessel) + pass", that affect catches but not density. Predictions are for a
      factor's first level, and for a covariate's zero if that is within the tows, or else its median: see `Fit.notes`.
    - `clamp`: whether predictions hold each numeric covariate, other than the year, within the range of the tows.
      In the second part of a delta model, those are the tows with a catch.
    - `priors`: on ranges and standard deviations, by their names in `Fit.parameters`, such as
      {"range": {"above": 30}, "spatial_sd": {"below": 1.5, "chance": 0.9}}. The chance is 0.95 unless given.
    - `fixed`: values at which to hold any parameters, such as {"range": 40}.
    - `shared`: for a survey with categories, the parameters that take one value for all, such as ["range"]. A name
      may also be a term of the formula, or "anisotropy".

    In a family with two parts, a pair gives each part its own formula, fields, range sharing, catchability, priors or
    fixed values.

    >>> Model(spatiotemporal=["iid", "off"]).spatiotemporal
    ('iid', 'off')
    """

    def fit(
        self,
        survey: Survey,
        mesh: Mesh | None = None,
        *,
        knots: int | Literal["auto"] | None = None,
        domain: Domain | None = None,
        barrier: Any = None,
        until: int | str | None = None,
        yearly: pd.DataFrame | None = None,
        start: Fit | None = None,
        progress: bool | None = None,
        threads: int | None = None,
    ) -> "Fit[Model]":
        """Estimate the model by maximum marginal likelihood.

        Give a `mesh`, or the `knots` for `Mesh.from_kmeans`. With `knots="auto"`, the knots are doubled until the index
        over `domain` settles, and a note says what was chosen. The fit keeps `domain` for calls that give none.
        `barrier` goes with `knots`: land for correlation to go round, as in `Mesh.from_kmeans`.

        `until` is the last year, or the label of the last step, to forecast. `yearly` has a row a year, with the year
        and covariates that have one value in each, such as a climate index. It serves the years that have no tows, and
        the tows too if they lack those columns.

        `start` is an earlier fit to begin from, such as last year's from `load`. It may have other tows, years, terms
        or knots. The nearer it is, the sooner the same estimates are found.

        `progress` defaults to showing on a terminal or in a notebook, once a fit has taken two seconds. `threads`
        limits the cores in use, and defaults to all of them, up to eight. The result does not depend on it.
        """
        if (mesh is None) == (knots is None):
            raise InputError("Give either a mesh or knots, as in model.fit(survey, knots='auto', domain=domain).")
        if mesh is not None and barrier is not None and barrier is not False:
            raise InputError(
                "A mesh has its own barrier, or none. Give barrier= with knots=, or build the mesh with "
                "gd.Mesh.from_kmeans(survey, domain=domain, barrier=land)."
            )
        if domain is not None:
            expect(domain, Domain)
        survey, outlook = read_outlook(self, survey, until, yearly)
        check_shared_has_categories(self, survey)
        options: dict[str, Any] = {"progress": progress, "threads": threads}
        if start is not None:
            options["start"] = as_start(start, survey)
        if knots == AUTO:
            if domain is None:
                raise InputError(
                    "knots='auto' settles the index over a domain. Give one, or gd.Domain.from_survey(survey)."
                )
            refine = refined if survey.catches is None else refined_split
            return as_fit(refine(self, survey, domain, barrier=barrier, outlook=outlook, **options), domain, threads)
        if mesh is None:
            mesh = Mesh.from_kmeans(survey, cast(int, knots), domain=domain, barrier=barrier)
        if survey.catches is None:
            return Fit(solve(Layout(self, survey, mesh, outlook=outlook), **options), domain)
        return as_fit(solve_split(self, survey, mesh, outlook=outlook, **options), domain, threads)


def load(path: PathLike) -> Fit[Model]:
    """Reopen a fit that `Fit.save` wrote. The file is plain data: nothing in it is run."""
    return as_fit(*fits.read(path, Model))
