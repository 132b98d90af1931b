"""A fitted model, and everything that it can be asked."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta._files import PathLike, atomic
from geodelta._fork import FORKED, jax_is_stranded
from geodelta.data import Domain, Survey
from geodelta.data.relative import marked_density, marked_index
from geodelta.errors import ConvergenceError, GeodeltaError, InputError, say_doubts
from geodelta.findings import DOUBTFUL, Finding
from geodelta.model.diagnostics import checks, notes, residuals, summary
from geodelta.model.diagnostics.audit import Audits
from geodelta.model.diagnostics.parameters import parameter_table
from geodelta.model.effects.space import anisotropy
from geodelta.model.fitting.solution import Solution, one_blas_thread
from geodelta.model.prediction import density, edges, index, partial, simulation
from geodelta.model.prediction.unshrunk import unshrunk_series
from geodelta.model.spec import Spec
from geodelta.model.storage import fits
from geodelta.tables.categories import Category
from geodelta.tables.time import TIME, Years

if TYPE_CHECKING:
    import geopandas
    import xarray

    from geodelta.meta.single import AreaSlope

AnyModel = TypeVar("AnyModel", bound=Spec)  # Model imports Fit, so Fit cannot name it
NO_CATEGORIES = "This fit has no categories. Give its survey some, as in gd.Survey(tows, category='age'), and refit."
_NO_DOMAIN = Finding("No domain was given, so its ground and covariates were not judged.", "Use fit.check(domain).")


class Fit(Generic[AnyModel]):
    """The result of `Model.fit` or `load`. Print it for a summary.

    `converged` says whether it has results. If it has none, `message` says why and what to try, `nll` and `aic` are
    NaN, and asking for anything else raises ConvergenceError. `notes` lists what the fit did unasked, such as leaving
    out a field whose variance reached zero. `years` are the years that get an estimate. `domain` is the domain that
    was saved with the fit, if any; it serves wherever none is given.

    A result that `check` would doubt comes with a `DoubtWarning`, and with "doubtful" in a column `flag`. The index
    always has that column, and other tables gain it only then.

    If effort is no area, the index is relative, and says so in a column `index_unit`.
    Otherwise biomass is in the catch's unit. Areas are in km², and positions in km in `mesh.crs`.
    Wherever `strata` is taken, it is a column of the domain, or polygons: see `Domain.strata`.

    If the survey has categories, tables gain a column `category`, and `categories` maps each one that was caught to
    its own fit.
    """

    categories: Mapping[Category, "Fit"] = MappingProxyType({})

    def __init__(self, solution: Solution, domain: Domain | None = None) -> None:
        failure = notes.failure(solution)
        self._solution = solution
        self._audits = Audits(solution)
        self.domain = domain
        self.model = cast(AnyModel, solution.layout.spec)
        self.survey = solution.layout.survey
        self.mesh = solution.layout.mesh
        self.years = solution.layout.reported.labels.copy()
        self.converged = not failure
        self.message = failure or Finding("The fit converged.", level="ok")
        self.notes = () if failure else notes.notes(solution)
        self.nll = np.nan if failure else solution.posterior.estimate.value
        posed = {each for problem in solution.problems for each in problem.parameters if each.fixed is None}
        self.aic = 2 * self.nll + 2 * len(posed)

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's part, name, estimate, standard error and 95% limits."""
        with self._converged() as solution:
            return parameter_table(solution)

    @property
    def anisotropy(self) -> np.ndarray | None:
        """The matrix H, if estimated. In the unit direction v, each range is divided by √(vᵀH⁻¹v)."""
        with self._converged() as solution:
            return anisotropy(solution.values)

    def check(self, domain: Domain | None = None, *, strata: Any = None) -> checks.Checks:
        """Judge the fit, and its index over the domain. `ok` is false only if a result may be wrong.

        With no domain, given or saved, the index is judged over the survey's own footprint.
        """
        if not self.converged:
            return checks.check(self._solution)
        with self._converged() as solution:
            if domain is not None or self.domain is not None or strata is not None:
                return self._audits.over(self._domain(domain), strata).checks
            audit = self._audits.without_domain
            found = checks.check(solution) if audit is None else audit.checks
        return checks.Checks({**found.findings, "domain": _NO_DOMAIN})

    def index(self, domain: Domain | None = None, *, strata: Any = None) -> pd.DataFrame:
        """Biomass, effective area and centre of gravity with standard errors, a row a year (and stratum)."""
        with self._converged():
            audit = self._audits.over(self._domain(domain), strata)
        audit.carry(audit.index)
        return marked_index(audit.index.copy(), self.survey)

    def index_covariance(self, domain: Domain | None = None, *, strata: Any = None) -> pd.DataFrame:
        """The covariance of log biomass between years."""
        self.index(domain, strata=strata)  # for its warnings
        with self._converged() as solution:
            return index.log_biomass_covariance(solution, self._domain(domain), strata)

    def composition(
        self, domain: Domain | None = None, *, strata: Any = None, plus_group: float | None = None
    ) -> pd.DataFrame:
        """Each category's `proportion` of its year's total, with `se`, 95% limits, and the year's `effective_n`.

        `plus_group` adds up the categories from that number on.
        """
        raise InputError(NO_CATEGORIES)

    def assessment_table(
        self, domain: Domain | None = None, *, strata: Any = None, plus_group: float | None = None
    ) -> pd.DataFrame:
        """`year`, `index` and `log_se` for a stock assessment. Unsurveyed years and empty ones are left out.

        With categories, the index is their total. `effective_n` follows, and a column for each proportion, such as
        `p_1`. `plus_group` is as in `composition`.
        """
        if plus_group is not None:
            raise InputError(NO_CATEGORIES)
        return index.for_assessment(self.index(domain, strata=strata))

    def area_slope(self, domain: Domain | None = None) -> "AreaSlope":
        """The slope of log effective area on log biomass across years, with most of the surfaces' shrinkage undone.

        Print it for a verdict. It is 0 if density rises in proportion everywhere, and above 0 if the stock spreads.
        """
        from geodelta.meta.single import area_slope

        table = self.index(domain)
        cells = self._domain(domain)
        with self._converged() as solution:
            series = unshrunk_series(solution, cells)
        return area_slope(table.join(series, on=TIME), self.check(cells).doubts.values())

    def range_edges(
        self,
        domain: Domain | None = None,
        *,
        axes: str | Sequence[str] = ("x", "y"),
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        strata: Any = None,
    ) -> pd.DataFrame:
        """Where each share of the biomass is passed, with 95% limits, along x, y, lon, lat or a column like depth."""
        with self._converged() as solution:
            cells = self._domain(domain)
            table = edges.range_edges(solution, cells, axes, quantiles, strata)
            return self._audits.over(cells, strata).flagged(table)

    def density(self, domain: Domain | None = None, *, years: Years = None) -> "geopandas.GeoDataFrame":
        """Density, the standard error of its log, and the chance of a catch, a row a cell and year.

        Density times area sums to `biomass_plugin`. The chance is that of a tow with the survey's median effort.
        """
        with self._converged() as solution:
            cells = self._domain(domain)
            table = marked_density(density.density(solution, cells, years), self.survey)
            return self._audits.for_maps(cells, table[TIME].unique()).flagged(table)

    def predict(
        self,
        places: pd.DataFrame | Survey | Domain,
        *,
        years: Years = None,
        time: str | None = None,
        x: str | None = None,
        y: str | None = None,
        crs: Any = None,
    ) -> pd.DataFrame:
        """As `density`, at any places, whose columns are found as for a Survey. The result keeps their index.

        Places with a year or a date are predicted in that year; others in each of `years`, or in all.
        """
        with self._converged() as solution:
            table = density.predict(solution, places, years, time=time, x=x, y=y, crs=crs)
            if isinstance(places, Domain):
                return self._audits.for_maps(places, table[TIME].unique()).flagged(table)
            audit = self._audits.without_domain
            return table if audit is None else audit.flagged_anywhere(table)

    def partial_effect(self, covariate: str) -> pd.DataFrame:
        """Density at each `value` of a covariate's column, with 95% limits, averaged over the surveyed years.

        The other covariates are at their medians or commonest levels among the tows with a catch, as `held` says, and
        the fields at their means over each year's tows. For a covariate of catchability, `density` is the catch that
        a unit of effort would take.
        """
        with self._converged() as solution:
            table = marked_density(partial.partial_effect(solution, covariate), self.survey)
            doubts = list(checks.check(solution).doubts.values())
        say_doubts(doubts)
        return table.assign(flag=DOUBTFUL) if doubts else table

    def draws(
        self, domain: Domain | None = None, n: int = 100, *, years: Years = None, seed: int | None = 0
    ) -> "xarray.DataArray":
        """Density by draw, year and cell, from joint draws of the parameters and the fields."""
        with self._converged() as solution:
            cells = self._domain(domain)
            drawn = density.draws(solution, cells, n, years, seed)
            labels = drawn[TIME].to_numpy()
            table = self._audits.for_maps(cells, labels).flagged(pd.DataFrame({TIME: labels}))
        return drawn.assign_coords(flag=(TIME, table["flag"].to_numpy(str))) if "flag" in table else drawn

    def simulate(self, n: int = 1, *, fields: str = "fitted", seed: int | None = 0) -> list[Survey]:
        """Surveys with new catches at the same tows, under draws of the "fitted" fields or under wholly "new" ones."""
        with self._converged() as solution:
            return simulation.from_fit(solution, n, fields, seed)

    def residuals(self, *, seed: int | None = 0) -> pd.DataFrame:
        """Randomised quantile residuals, under one draw of the random effects.

        If the model is right, `quantile` is uniform, and `residual` is standard normal whatever the `fitted` catch.
        """
        with self._converged() as solution:
            return residuals.quantile_residuals(solution, seed)

    def calibration(self, *, bins: int = 10, seed: int | None = 0) -> pd.DataFrame:
        """The share of tows with a catch, and its 95% limits, in bins of the predicted chance of one."""
        with self._converged() as solution:
            return residuals.calibration(solution, bins, seed)

    def save(self, path: PathLike, *, domain: Domain | None = None) -> None:
        """Write one file that `load` reopens without refitting. It holds the tows, and the domain if one is given."""
        content = self._encoded(self.domain if domain is None else self._domain(domain))
        with atomic(path) as scratch:
            scratch.write_bytes(content)

    def __reduce__(self) -> tuple[Any, ...]:
        """A fit passes between processes in its saved form."""
        return _unpickled, (self._encoded(self.domain), type(self.model))

    def __repr__(self) -> str:
        return summary.summary(self._solution, self.nll, self.aic)

    def _encoded(self, domain: Domain | None) -> bytes:
        return fits.encode(self._solution, domain)

    @contextmanager
    def _converged(self) -> Iterator[Solution]:
        if not self.converged:
            raise ConvergenceError(self.message)
        with one_blas_thread():
            yield self._solution

    def _domain(self, domain: Domain | None) -> Domain:
        chosen = self.domain if domain is None else domain
        if chosen is None:
            raise InputError("Give a domain: gd.read_domain(path), or gd.Domain.from_survey(survey) without a grid.")
        expect(chosen, Domain)
        return chosen


class StrandedFit(Fit):
    """A fit that reached a forked process. It fails when used, since an error while unpickling would hang a pool."""

    def __init__(self, unpickle: Callable[[bytes, type], Fit], content: bytes, model_type: type) -> None:
        self._unpickle = unpickle
        self._saved = (content, model_type)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name) if name.startswith("__") else GeodeltaError(FORKED)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._unpickle, self._saved


def _unpickled(content: bytes, model_type: type) -> Fit:
    if jax_is_stranded():
        return StrandedFit(_unpickled, content, model_type)
    solution, domain = fits.decode(io.BytesIO(content), model_type)
    assert isinstance(solution, Solution)
    return Fit(solution, domain)
