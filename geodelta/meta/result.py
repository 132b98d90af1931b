"""The result of a meta-analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geodelta._text import Readable, listed
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.meta.bayesian import BayesianMetaAnalysis, fit_bayesian
from geodelta.meta.estimate import DesignFit
from geodelta.meta.likelihood import padded, plain_slopes
from geodelta.meta.methods import WHY_THEY_DIFFER
from geodelta.meta.series import Series
from geodelta.meta.verdict import (
    WaldEstimate,
    detectable_slope,
    paragraphs,
    predictive_shares,
    supported,
    to_text,
    verdict,
    wald,
)
from geodelta.stats.ranking import ranked_by_aic
from geodelta.tables.names import as_list


@dataclass(frozen=True, eq=False, repr=False)
class MetaAnalysis(Readable):
    """What ``meta_analysis`` returns.

    ``coefficients``, ``sigma``, ``aic``, ``slopes`` and ``variance_explained`` belong to the design in ``by``.
    ``mean``, ``shares``, ``supports``, ``detectable_slope`` and ``verdict`` speak of all stocks, so they come from the
    constant design. All are by ``method``, and ``methods`` has the other beside it.
    """

    by: tuple[str, ...]
    _series: Series
    _fits: Mapping[tuple[str, ...], DesignFit]
    _encounter: DesignFit | None
    method: str
    _others: tuple[MetaAnalysis, ...] = ()

    @property
    def _fit(self) -> DesignFit:
        return self._fits[self.by]

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each level: factor, level, stocks, estimate, se, low, high, p_value. NaN where confounded."""
        return _coefficients(self._fit)

    @property
    def sigma(self) -> float:
        """The SD of stocks' slopes about the design's means."""
        return self._fit.whole_sigma

    @property
    def aic(self) -> float:
        """The AIC of this design, from the unrestricted likelihood. ``designs`` has them all."""
        return self._fit.aic

    @property
    def variance_explained(self) -> float:
        """The share of the constant design's σ² that this design removes. NaN if that σ is 0."""
        constant = self._fits[()].whole_sigma
        return max(0.0, 1 - (self.sigma / constant) ** 2) if constant else np.nan

    @property
    def slopes(self) -> pd.DataFrame:
        """A row for each stock, with its predicted ``slope`` and ``se``, which allow for uncertain parameters.

        ``expected_slope`` is the design's mean for the stock's groups, towards which the slope is shrunk.
        ``plain_slope`` is the least-squares slope of its series, which ignores the errors.
        """
        fit = self._fit
        tests = wald(fit.slopes, fit.slope_se).rename(columns={"estimate": "slope"})
        expected = fit.design.matrix[:, : fit.design.size] @ fit.free[: fit.design.size]
        others = {"expected_slope": expected, "plain_slope": plain_slopes(padded(self._series))}
        return pd.concat([self._series.table(), tests], axis=1).assign(**others)

    @property
    def designs(self) -> pd.DataFrame:
        """Every design from the constant to the full one, the lowest AIC first."""
        rows = [
            (fit.design.name, fit.design.size, fit.whole_sigma, self.design(by).variance_explained, fit.nll, fit.aic)
            for by, fit in self._fits.items()
        ]
        columns = ["design", "coefficients", "sigma", "variance_explained", "nll", "aic"]
        return ranked_by_aic(pd.DataFrame(rows, columns=columns))

    def design(self, by: str | Sequence[str] | None = None) -> MetaAnalysis:
        """The results under another fitted design, given by its columns or its name. None is the constant design."""
        for factors, fit in self._fits.items():
            if set(factors) == set(as_list(by)) or as_list(by) == [fit.design.name]:
                return replace(self, by=factors)
        names = listed(fit.design.name for fit in self._fits.values())
        raise InputError(f"No design {by!r} was fitted. Choose from {names}, or run meta_analysis with another by.")

    @property
    def mean(self) -> WaldEstimate:
        """The mean slope of all stocks: estimate, se, low, high, p_value."""
        return _last(self._fits[()])

    @property
    def shares(self) -> dict[str, float]:
        """The predicted shares of stocks with a ``negative`` slope, a ``weak`` one (0 to 0.1) and a ``strong`` one."""
        return predictive_shares(self.mean.estimate, self._fits[()].whole_sigma)

    @property
    def supports(self) -> str:
        """One of basin, proportional_density, neither (the slope is negative) and undecided."""
        return supported(self.mean, shrunk=self._series.shrunk)

    @property
    def detectable_slope(self) -> float:
        """The smallest mean slope that data as precise as these would tell from 0 four times in five."""
        return detectable_slope(self.mean)

    @property
    def verdict(self) -> str:
        """The finding in plain words."""
        return verdict(self.mean, self._fits[()].whole_sigma, shrunk=self._series.shrunk)

    @property
    def methods(self) -> pd.DataFrame:
        """The mean slope and σ of the constant design by each method that the table allows, this one first."""
        rows = [
            (each.method, len(each._series.stocks), *each.mean, each.design().sigma, each.supports)
            for each in (self, *self._others)
        ]
        return pd.DataFrame(rows, columns=["method", "stocks", *WaldEstimate._fields, "sigma", "supports"])

    @property
    def encounter(self) -> WaldEstimate | None:
        """The change in slope from an encounter rate of 0 to 1, in the full design. None if it was not checked."""
        return None if self._encounter is None else _last(self._encounter)

    @property
    def series(self) -> pd.DataFrame:
        """The years that were used: stock, year, log_biomass, log_effective_area and their errors."""
        return self._series.points.copy()

    @property
    def notes(self) -> tuple[Finding, ...]:
        """What was left out, confounded or thinly supported, and last any signs that the table is wrong."""
        return self._series.notes + self._series.doubts

    def bayesian(
        self, *, chains: int = 4, warmup: int = 500, draws: int = 500, seed: int = 0, target_accept: float = 0.9
    ) -> BayesianMetaAnalysis:
        """Fit this design again with NumPyro's NUTS sampler."""
        settings = {"chains": chains, "warmup": warmup, "draws": draws, "seed": seed, "target_accept": target_accept}
        return fit_bayesian(self._series, self._fit, **settings)

    def __str__(self) -> str:
        blocks = [
            f"Meta-analysis of {len(self._series.stocks)} stocks and {len(self._series.points):,} stock-years",
            paragraphs(self.verdict),
            f"Design {self._fit.design.name}: sigma {self.sigma:.3f}\n{to_text(self.coefficients)}",
        ]
        if len(self._fits) > 1:
            blocks.append(to_text(self.designs.drop(columns="nll")))
        if check := self.encounter:
            blocks.append(f"Slope on encounter rate: {check.estimate:.3f} (SE {check.se:.3f}, p = {check.p_value:.2g})")
        if self._others:
            why = paragraphs(f"All of the above is by the {self.method} method. {WHY_THEY_DIFFER}")
            blocks.append(f"{why}\n{to_text(self.methods)}")
        if self.notes:
            blocks.append(paragraphs(notes=self.notes))
        return "\n\n".join(blocks)


def _coefficients(fit: DesignFit) -> pd.DataFrame:
    contrasts = np.where(fit.design.estimable[:, None], fit.design.contrasts, np.nan)
    se = np.sqrt(((contrasts @ fit.covariance) * contrasts).sum(axis=1))
    tests = wald(contrasts @ fit.free, se, fit.weights.freedom(contrasts), fit.dispersion)
    return pd.concat([fit.design.terms, tests], axis=1)


def _last(fit: DesignFit) -> WaldEstimate:
    return WaldEstimate(*map(float, _coefficients(fit).iloc[-1][list(WaldEstimate._fields)]))
