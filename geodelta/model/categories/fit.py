"""A fit of a survey with categories: each category's own results, one after another, and their proportions."""

import io
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from geodelta._checks import expect, generator
from geodelta._fork import jax_is_stranded
from geodelta._text import spelled
from geodelta.data import Domain, Survey
from geodelta.errors import ConvergenceError, InputError, gathered_doubts, say_doubts, warn
from geodelta.findings import DOUBTFUL, Finding
from geodelta.model.categories import findings, summary
from geodelta.model.categories.audit import SplitAudit
from geodelta.model.categories.composition import Amounts, assessment_table, composition_table
from geodelta.model.categories.errors import Sensitivity, amounts_of
from geodelta.model.categories.measuring import measure
from geodelta.model.diagnostics.audit import Audit
from geodelta.model.diagnostics.checks import Checks
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fit import NO_CATEGORIES, AnyModel, Fit, StrandedFit
from geodelta.model.fitting.limits import check_result
from geodelta.model.fitting.solution import Solution
from geodelta.model.fitting.split import SplitSolution
from geodelta.model.prediction.density import density_bytes
from geodelta.model.storage import fits
from geodelta.tables.categories import CATEGORY, Category, as_column
from geodelta.tables.time import Years

if TYPE_CHECKING:
    import geopandas
    import xarray

Result = TypeVar("Result")
_SEEDS = 2**32  # to draw each category's own from


class SplitFit(Fit[AnyModel]):
    """A `Fit` whose tables have a column `category`. `categories` has each one's own fit."""

    def __init__(self, split: SplitSolution, domain: Domain | None = None, threads: int | None = None) -> None:
        failure = findings.failure(split)
        self._split = split
        self._threads = threads
        self._sensitivities: WeakKeyDictionary[Audit, Sensitivity] = WeakKeyDictionary()
        self._fits = {label: Fit[AnyModel](each, domain) for label, each in split.solutions.items()}
        self.categories = MappingProxyType(self._fits)
        self.domain = domain
        self.model = cast(AnyModel, split.spec)
        self.survey = split.survey
        self.mesh = split.lead.layout.mesh
        self.years = split.lead.layout.reported.labels.copy()
        self.converged = not failure
        self.message = failure or Finding("The fit converged.", level="ok")
        each = findings.merged(split, {label: fit.notes for label, fit in self._fits.items()})
        self.notes = () if failure else (*findings.own_notes(split), *each)
        self.nll = np.nan if failure else sum(fit.nll for fit in self._fits.values())
        self.aic = 2 * self.nll + 2 * summary.parameter_count(split)

    @property
    def parameters(self) -> pd.DataFrame:
        self._require_results()
        return summary.parameters(self._split)

    @property
    def anisotropy(self) -> np.ndarray | None:
        self._require_results()
        found = [each for fit in self._fits.values() if (each := fit.anisotropy) is not None]
        if not all(np.array_equal(each, found[0]) for each in found):
            raise InputError(f"Each category has its own anisotropy, unless that is shared. {self._choose_one()}")
        return found[0] if found else None

    def check(self, domain: Domain | None = None, *, strata: Any = None) -> Checks:
        if not self.converged:
            return Checks({"convergence": self.message})
        if domain is not None or self.domain is not None or strata is not None:
            return self._audit(domain, strata).checks
        own = self._each(lambda fit: fit.check())
        audits = {label: audit for label, fit in self._fits.items() if (audit := fit._audits.without_domain)}
        merged = findings.merged_checks(self._split, {label: each.findings for label, each in own.items()})
        if len(audits) < len(own):
            return merged
        return Checks({**merged.findings, **SplitAudit(self._split, audits).checks.findings})

    def index(self, domain: Domain | None = None, *, strata: Any = None) -> pd.DataFrame:
        return self._warned(self._audit(domain, strata)).index

    def composition(
        self, domain: Domain | None = None, *, strata: Any = None, plus_group: float | None = None
    ) -> pd.DataFrame:
        return composition_table(self._amounts(domain, strata).with_plus_group(plus_group))

    def assessment_table(
        self, domain: Domain | None = None, *, strata: Any = None, plus_group: float | None = None
    ) -> pd.DataFrame:
        return assessment_table(self._amounts(domain, strata).with_plus_group(plus_group))

    def index_covariance(self, domain: Domain | None = None, *, strata: Any = None) -> pd.DataFrame:
        cells = self._domain(domain)
        self._warned(self._audit(cells, strata))
        own = self._each(lambda fit: fit.index_covariance(cells, strata=strata), say=False)
        return pd.concat(own.values(), keys=list(own), names=[CATEGORY])

    def area_slope(self, domain: Domain | None = None) -> NoReturn:
        raise InputError(f"The slope of area on biomass is for one category at a time. {self._choose_one()}")

    def range_edges(
        self,
        domain: Domain | None = None,
        *,
        axes: str | Sequence[str] = ("x", "y"),
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        strata: Any = None,
    ) -> pd.DataFrame:
        cells = self._domain(domain)
        table = self._mapped(lambda fit: fit.range_edges(cells, axes=axes, quantiles=quantiles, strata=strata))
        return table.reset_index(drop=True)

    def density(self, domain: Domain | None = None, *, years: Years = None) -> "geopandas.GeoDataFrame":
        cells = self._domain(domain)
        size = len(self._fits) * density_bytes(self._split.lead, cells, years)
        check_result(size, f"Ask for fewer years, with years=. {self._choose_one()}")
        return self._mapped(lambda fit: fit.density(cells, years=years)).reset_index(drop=True)

    def predict(self, places: pd.DataFrame | Survey | Domain, **options: Any) -> pd.DataFrame:
        return self._mapped(lambda fit: fit.predict(places, **options))

    def partial_effect(self, covariate: str) -> pd.DataFrame:
        modelled = {label: fit for label, fit in self._fits.items() if fit.model == self.model}
        return self._stacked(lambda fit: fit.partial_effect(covariate), modelled).reset_index(drop=True)

    def draws(
        self, domain: Domain | None = None, n: int = 100, *, years: Years = None, seed: int | None = 0
    ) -> "xarray.DataArray":
        raise InputError(f"Draws of density are for one category at a time. {self._choose_one()}")

    def simulate(self, n: int = 1, *, fields: str = "fitted", seed: int | None = 0) -> list[Survey]:
        seeds = self._seeds(seed)
        own = self._each(lambda fit: fit.simulate(n, fields=fields, seed=seeds[fit]))
        surveys = []
        for number in range(n):
            catches = pd.DataFrame({label: each[number].frame["catch"] for label, each in own.items()})
            surveys.append(self.survey.with_catch(catches.reindex(columns=self._split.labels, fill_value=0)))
        return surveys

    def residuals(self, *, seed: int | None = 0) -> pd.DataFrame:
        seeds = self._seeds(seed)
        return self._stacked(lambda fit: fit.residuals(seed=seeds[fit]))

    def calibration(self, *, bins: int = 10, seed: int | None = 0) -> pd.DataFrame:
        seeds = self._seeds(seed)
        return self._stacked(lambda fit: fit.calibration(bins=bins, seed=seeds[fit])).reset_index(drop=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickled, (self._encoded(self.domain), type(self.model))

    def __repr__(self) -> str:
        return summary.summary(self._split, None if self.converged else self.message, self.nll, self.aic, self.notes)

    def _encoded(self, domain: Domain | None) -> bytes:
        return fits.encode(self._split, domain)

    def _require_results(self) -> None:
        if not self.converged:
            raise ConvergenceError(self.message)

    def _choose_one(self) -> str:
        return f"Choose one, as in fit.categories[{next(iter(self._fits))!r}]."

    def _seeds(self, seed: int | None) -> dict[Fit, int]:
        return dict(
            zip(self._fits.values(), generator(seed).integers(_SEEDS, size=len(self._fits)).tolist(), strict=True)
        )

    def _each(
        self, work: Callable[[Fit], Result], among: dict[Category, Fit] | None = None, *, say: bool = True
    ) -> dict[Category, Result]:
        """The work's result for each category, after one warning for all."""
        self._require_results()
        found = {}
        refused = {}
        for label, fit in (among or self._fits).items():
            try:
                with gathered_doubts() as own:
                    found[label] = work(fit), own
            except InputError as error:
                refused[label] = error
            self._split.spare_memory(label)
        self._refuse(refused)
        if say and (doubts := findings.merged(self._split, {label: each for label, (_, each) in found.items()})):
            warn(findings.abridged(doubts))
        return {label: result for label, (result, _) in found.items()}

    def _refuse(self, errors: Mapping[Category, InputError]) -> None:
        """Raise the first, after the names of the categories that have it."""
        if errors:
            raise InputError(findings.merged(self._split, {label: [each.finding] for label, each in errors.items()})[0])

    def _mapped(self, work: Callable[[Fit], pd.DataFrame]) -> Any:
        """`_stacked`, for a result that says where each category is."""

        def doubting(fit: Fit) -> pd.DataFrame:
            if fit.model == self.model:
                return work(fit)
            with gathered_doubts():  # this one outranks them
                table = work(fit)
            say_doubts([findings.EVENLY_SPREAD])
            return table.assign(flag=DOUBTFUL)

        return self._stacked(doubting)

    def _stacked(self, work: Callable[[Fit], Any], among: dict[Category, Fit] | None = None) -> Any:
        own = self._each(work, among)
        table = pd.concat(own.values())
        places = self._split.labels.get_indexer(pd.Index(list(own), self._split.labels.dtype))
        table.insert(0, CATEGORY, as_column(self._split.labels, places.repeat(list(map(len, own.values())))))
        if "flag" in table:
            table["flag"] = table["flag"].astype(object).fillna("ok").astype("category")
        table.attrs[CATEGORY] = self._split.labels.name
        return table

    def _audit(self, domain: Domain | None, strata: Any) -> SplitAudit:
        self._require_results()
        cells = self._domain(domain)
        labels = None if strata is None else cells.strata(strata)
        kept = {label: fit._audits.kept(cells, labels) for label, fit in self._fits.items()}
        audits = {label: each for label, each in kept.items() if each and each in self._sensitivities}
        lacking = [label for label in kept if label not in audits]
        found = measure(self._split, lacking, cells, labels, self._threads) if lacking else {}
        self._refuse({label: each for label, each in found.items() if isinstance(each, InputError)})
        for label, each in found.items():
            if not isinstance(each, InputError):
                audits[label] = self._fits[label]._audits.keep(cells, labels, each[0])
                self._sensitivities[each[0]] = each[1]
        audits = {label: audits[label] for label in kept}
        scatters = {label: self._sensitivities[each].scatter for label, each in audits.items()}
        return SplitAudit(self._split, audits, scatters)

    @staticmethod
    def _warned(audit: SplitAudit) -> SplitAudit:
        say_doubts(list(audit.checks.doubts.values()))
        return audit

    def _amounts(self, domain: Domain | None, strata: Any) -> Amounts:
        if self._split.lead.layout.family.measures == OCCUPIED:
            raise InputError("A model of presence has no amounts to take proportions of. Use another family.")
        audit = self._warned(self._audit(domain, strata))
        return amounts_of(
            self._split, audit, {label: self._sensitivities[each] for label, each in audit.audits.items()}
        )


def amounts_in(fit: Fit, domain: Domain | None) -> Amounts:
    """The categories' totals and their covariance, after any warning."""
    if not isinstance(fit, Fit):
        raise InputError(f"Expected the result of Model.fit, not a {type(fit).__name__}.")
    if not isinstance(fit, SplitFit):
        raise InputError(NO_CATEGORIES)
    return fit._amounts(domain, None)


def as_fit(solved: Solution | SplitSolution, domain: Domain | None = None, threads: int | None = None) -> Fit:
    return SplitFit(solved, domain, threads) if isinstance(solved, SplitSolution) else Fit(solved, domain)


def unpickled(content: bytes, model_type: type) -> Fit:
    if jax_is_stranded():
        return StrandedFit(unpickled, content, model_type)
    return as_fit(*fits.decode(io.BytesIO(content), model_type))


def as_start(fit: Fit, survey: Survey) -> Any:
    """What `as_fit` was given, if it can start a fit to this survey: a solution, or with categories a split one."""
    expect(fit, Fit)
    if not fit.converged:
        raise InputError(f"The fit in {spelled('start')} did not converge, so it has no estimates. Leave it out.")
    if isinstance(fit, SplitFit) and survey.catches is None:
        raise InputError(
            f"The fit in {spelled('start')} has categories, but {survey.source} has none. Start from a fit without."
        )
    if not isinstance(fit, SplitFit) and survey.catches is not None:
        raise InputError(
            f"{survey.source} has categories, but the fit in {spelled('start')} has none. Start from a fit with them."
        )
    return fit._split if isinstance(fit, SplitFit) else fit._solution
