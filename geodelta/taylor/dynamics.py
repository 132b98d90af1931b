"""Gompertz dynamics at each site, and the Taylor's laws that they imply (Cohen and Saitoh 2016)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta._text import Readable, counted
from geodelta.errors import ConvergenceError, InputError
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.stats.mcmc import PosteriorSample
from geodelta.stats.regression import Floats, fit_line
from geodelta.stats.summary import tabulate, with_notes
from geodelta.taylor.check import MIN_SIMULATIONS, LawCheck, draws
from geodelta.taylor.law import Law, fit_pairs, logs
from geodelta.taylor.panel import Panel
from geodelta.taylor.simulation import Simulator, moments
from geodelta.taylor.synchrony import Synchrony, estimate_synchrony

PARAMETERS = ["a1", "a2", "sd"]


@dataclass(frozen=True, eq=False, repr=False)
class Gompertz(Readable):
    """yₜ = (1 + a₁)yₜ₋₁ + a₂yₜ₋₂ + eₜ at each site, for centred log density y and normal shocks e with SD ``sd``.

    ``parameters`` has a row a site. ``typical`` has the parameters of a typical site. ``posterior`` holds the draws and
    diagnostics of a state-space fit, and is None for Yule–Walker.
    """

    parameters: pd.DataFrame
    typical: pd.DataFrame
    posterior: PosteriorSample | None
    _panel: Panel
    _log_density: Floats
    _min_samples: int
    _added: float = 0.0

    @property
    def converged(self) -> bool:
        return self.posterior is None or self.posterior.converged

    @property
    def notes(self) -> tuple[Finding, ...]:
        return self._panel.notes

    @property
    def excluded(self) -> pd.DataFrame:
        """The sites left out, each with a reason."""
        return self._panel.excluded

    @property
    def density(self) -> pd.DataFrame:
        """For each site and time, the ``observed`` value per effort and the ``density`` that the fit puts there."""
        return self._panel.tidy(observed=self._panel.density, density=np.exp(self._log_density))

    @cached_property
    def temporal(self) -> Law:
        """The observed temporal law of the fitted sites."""
        return self._observed("temporal")

    @cached_property
    def spatial(self) -> Law:
        """The observed spatial law of the fitted sites."""
        return self._observed("spatial")

    @property
    def k(self) -> float:
        """Minus the slope of the sites' SD on the natural log of their mean density."""
        if len(self.parameters) < 3 or self.parameters["mean"].nunique() < 2:
            raise InputError("Estimating k needs 3 sites, and 2 different mean densities. Add sites, or give k.")
        return -fit_line(np.log(self.parameters["mean"]), self.parameters["sd"]).slope

    def simulate(self, *, k: float = 0.0, rho: float = 0.0, seed: int = 0) -> pd.DataFrame:
        """Simulate a ``density`` for each site and time that was sampled, from the first two fitted densities.

        The defaults give the fundamental simulation. ``k=self.k`` gives the adjusted-SD one, which subtracts
        k·ln(mean density) from each SD. ``rho`` as well gives the synchronised one, whose shocks have correlation ρ².
        A state-space fit draws Poisson counts at the observed effort, so that its result compares with ``observed``.
        """
        simulated = next(self._batches(k, rho, 1, seed))[0]
        return self._panel.tidy(density=simulated).dropna().reset_index(drop=True)

    def synchrony(self, *, k: float = 0.0, n: int = 5000, keep: int = 100, seed: int = 0) -> Synchrony:
        """Estimate ρ by approximate Bayesian computation: ``keep`` the best of ``n`` simulations with uniform ρ.

        With ``k=self.k``, as in the paper, the SDs are adjusted first, and ρ makes up for any that become too small.
        """
        return estimate_synchrony(self._simulator(k), self._min_samples, n=n, keep=keep, seed=seed)

    def check(self, *, k: float | None = None, rho: float | None = None, n: int = 500, seed: int = 0) -> LawCheck:
        """Test ``n`` each of the fundamental, adjusted and synchronised simulations against both observed laws.

        A fourth kind, "synchronised only", has ρ without the adjustment. ``k`` and ``rho`` are estimated unless given.
        """
        check_whole("n", n, MIN_SIMULATIONS)
        laws, notes = self._testable_laws()
        k = self.k if k is None else k
        rho = self.synchrony(seed=seed).rho if rho is None else rho
        kinds = {"fundamental": (0, 0), "adjusted": (k, 0), "synchronised": (k, rho), "synchronised only": (0, rho)}
        parts = []
        for name, (its_k, its_rho) in kinds.items():
            batches = self._batches(its_k, its_rho, n, seed)
            found = [[moments(batch, law.kind, self._min_samples) for law in laws] for batch in batches]
            for law, pieces in zip(laws, zip(*found, strict=True), strict=True):
                parts.append(draws(name, law, *np.concatenate(pieces, axis=1)))
        notes.insert(0, Finding(f"The adjustment has k = {k:.3f}, and the synchrony is rho = {rho:.3f}."))
        if still := int((self._simulator(k).sd == 0).sum()):
            notes.add(f"The adjusted SD would be negative at {counted(still, 'site')}, and is 0 there.")
        return LawCheck(pd.concat(parts, ignore_index=True), tuple(notes))

    def regression(self, *, k: float = 0.0, rho: float = 0.0, seed: int = 0) -> pd.DataFrame:
        """Regress the sites' log₁₀ temporal variance and mean on a₁, a₂ and SD, for the data and for one simulation."""
        simulated = next(self._batches(k, rho, 1, seed))[0]
        parts = []
        for data, density in (("observed", self._panel.density), ("simulated", simulated)):
            mean, variance = moments(density, "temporal", self._min_samples)
            sites = self.parameters[PARAMETERS].assign(mean=mean, variance=variance).query("variance > 0")
            for response, values in zip(("log10_mean", "log10_variance"), logs(sites), strict=True):
                table = _regress(values, sites[PARAMETERS])
                parts.append(table.assign(data=data, response=response)[["data", "response", *table]])
        return pd.concat(parts, ignore_index=True)

    def __str__(self) -> str:
        method = "Yule-Walker" if self.posterior is None else "a state-space model of counts"
        sites = self.parameters[PARAMETERS]
        table = self.typical.assign(lowest_site=sites.min().to_numpy(), highest_site=sites.max().to_numpy())
        heading = f"Gompertz dynamics at {counted(len(sites), 'site')} over {len(self._panel.times)} times, by {method}"
        diagnostics = [] if self.posterior is None else [str(self.posterior)]
        return with_notes([heading, tabulate(table), *diagnostics], self.notes)

    def _observed(self, kind: str) -> Law:
        panel = self._panel
        mean, variance = moments(panel.density, kind, 2)
        if kind == "temporal":
            groups = {"site": panel.sites, "n": panel.seen.sum(axis=0)}
        else:
            groups = {"time": panel.times, "n": panel.seen.sum(axis=1)}
        pairs = pd.DataFrame(groups).assign(mean=mean, variance=variance)
        return fit_pairs(pairs, kind=kind, notes=warnings_in(self.notes), min_samples=self._min_samples)

    def _testable_laws(self) -> tuple[list[Law], Notes]:
        laws = []
        notes = Notes(warnings_in(self.notes))
        for kind in ("temporal", "spatial"):
            try:
                laws.append(getattr(self, kind))
            except InputError as error:
                notes.append(error.finding.after(f"There is no {kind} law to check.", "note"))
        if not laws:
            raise InputError(" ".join(note for note in notes if note.level == "note"))
        return laws, notes

    def _simulator(self, k: float) -> Simulator:
        if self.posterior is not None and not self.converged:
            raise ConvergenceError(" ".join(["The fit cannot be simulated from.", *self.posterior.problems]))
        if not np.isfinite(k):
            raise InputError(f"k is {k}, but must be a finite number. Give 0 for no adjustment.")
        a1, a2, sd, mean = self.parameters[[*PARAMETERS, "mean"]].to_numpy().T
        adjusted = np.maximum(sd - k * np.log(mean), 0)
        return Simulator(self._panel, self._log_density, a1, a2, adjusted, self.posterior is not None, self._added)

    def _batches(self, k: float, rho: float, n: int, seed: int) -> Iterator[Floats]:
        if not 0 <= rho <= 1:
            raise InputError(f"rho is {rho}, but must lie between 0 and 1. Estimate it with synchrony().rho.")
        return self._simulator(k).batches(np.full(n, float(rho)), seed)


def _regress(response: Floats, parameters: pd.DataFrame) -> pd.DataFrame:
    from statsmodels.regression.linear_model import OLS

    design = parameters.assign(intercept=1.0)
    if len(design) < 5 or np.linalg.matrix_rank(design) < 4:
        raise InputError(
            f"A regression on a1, a2 and sd needs 5 sites that differ in them, but there are {len(design)}."
        )
    fit = OLS(response, design).fit()
    standardised = fit.params * parameters.std() / response.std(ddof=1)
    table = pd.DataFrame({"estimate": fit.params, "se": fit.bse, "t": fit.tvalues, "p_value": fit.pvalues})
    table = table.assign(standardised=standardised, adjusted_r_squared=fit.rsquared_adj, sites=len(design))
    return table.rename_axis("term").reset_index()
