"""The standard pictures of a fit, under the names in ``captions``. Each is drawn only when asked for."""

from collections.abc import Callable
from functools import cache
from math import inf

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geodelta.findings import WITHOUT_TOWS
from geodelta.model.prediction.partial import covariates
from geodelta.plot import diagnostics, families, partial, places, series, style
from geodelta.plot._atlas import Atlas
from geodelta.plot.report import categories
from geodelta.plot.report.captions import CAPTIONS
from geodelta.plot.report.results import MapChoices, Results
from geodelta.tables.time import TIME, Label, seasons_in

Gallery = dict[str, Callable[[], Figure | Axes]]

_MOST_STRATA = len(style.PALETTE)  # more would share colours
_LONGEST_PERIOD = 5  # years to average on each side of the change: a longer mean would hide it


def pictures(results: Results, choices: MapChoices) -> Gallery:
    """Every picture that this fit has. One that did not converge has only its mesh."""
    fit = results.fit
    gallery: Gallery = {"mesh": lambda: places.draw_mesh(fit.mesh, fit.survey, choices.land, style.figure)}
    if fit.converged and results.is_split:
        gallery |= categories.pictures(results, choices)
    elif fit.converged:
        gallery |= _series(results) | _maps(results, choices) | _diagnostics(results, choices)
        if covariates(fit.model):
            gallery["partial_effects"] = lambda: partial.sheet(fit)
    return {name: gallery[name] for name in sorted(gallery, key=list(CAPTIONS).index)}


def caption(name: str, results: Results) -> str:
    """What a picture shows of this fit."""
    if not results.fit.converged:
        return CAPTIONS[name]
    unsurveyed = results.index["flag"].isin(WITHOUT_TOWS).any() and not results.is_split
    many = results.by_stratum is not None and results.by_stratum["stratum"].nunique() > _MOST_STRATA
    biomass = results.measure
    return CAPTIONS[name].format(
        biomass=biomass,
        Biomass=biomass.capitalize(),
        design="" if results.design is None else ", beside the design-based estimate",
        hollow=" Hollow marks are years without a survey." if unsurveyed else "",
        strata=f"the {_MOST_STRATA} richest strata" if many else "each stratum",
    )


def _series(results: Results) -> Gallery:
    index = results.index
    gallery: Gallery = {
        "index": lambda: _index(results),
        "effective_area": lambda: _with_truth(series.effective_area(index, ax=_axes()), results, "effective_area"),
        "area_against_biomass": lambda: series.area_against_biomass(index, unit=results.unit, ax=_axes()),
    }
    if results.by_stratum is not None:
        gallery["index_by_stratum"] = lambda: _richest_strata(results.by_stratum, results.unit)
    if (compared := results.families) is not None:
        gallery["index_by_family"] = lambda: families.index_by_family(compared, ax=_axes(families.SIZE))
    return gallery


def _richest_strata(index: pd.DataFrame, unit: str | None) -> Axes:
    richest = index.groupby("stratum", observed=True)["biomass"].sum().nlargest(_MOST_STRATA).index
    return series.biomass(index[index["stratum"].isin(richest)], unit=unit, ax=_axes((8, 4.4)))


def _index(results: Results) -> Axes:
    ax = series.biomass(results.index, design=results.design, unit=results.unit, ax=_axes((8, 3.9)))
    size, _ = series.biomass_unit(results.index["biomass"], results.unit)
    return _with_truth(ax, results, "biomass", size)


def _with_truth(ax: Axes, results: Results, column: str, size: float = 1) -> Axes:
    if (truth := results.truth) is not None:
        ax.plot(truth[TIME], truth[column] / size, color=style.INK, linestyle="--", linewidth=1.2, label="Truth")
        style.legend_above(ax, *ax.get_legend_handles_labels())
    return ax


def _maps(results: Results, choices: MapChoices) -> Gallery:
    fit = results.fit
    years = results.years
    dpi = inf if choices.for_print else style.DPI
    atlas = cache(lambda: Atlas(results.density, choices.land, style.figure, dpi))

    def with_years(*needed: Label) -> Atlas:
        if years is None or set(needed) <= set(years):
            return atlas()
        return Atlas(fit.density(results.domain, years=needed), choices.land, style.figure, dpi)

    gallery: Gallery = {
        "density": lambda: atlas().density(years, results.density_unit, choices.limits),
        "centre": lambda: places.draw_centres(results.index, results.domain, fit.mesh.crs, choices.land, style.figure),
        "core_areas": lambda: atlas().core_areas(years, choices.shares),
        "encounter": lambda: atlas().encounter(years),
        "uncertainty": lambda: atlas().uncertainty(years),
    }
    index = results.index
    stocked = index.loc[(index["biomass"] > 0) & ~index["flag"].isin(WITHOUT_TOWS), TIME].tolist()
    in_a_year = len(seasons_in(stocked)) or 1  # so that like seasons compare
    span = in_a_year * min(max(len(stocked) // (4 * in_a_year), 1), _LONGEST_PERIOD)
    if choices.change or len(stocked) >= 2 * span:
        before, after = choices.change or (stocked[:span], stocked[-span:])
        gallery["change"] = lambda: with_years(*before, *after).change(before, after)
    return gallery


def _diagnostics(results: Results, choices: MapChoices) -> Gallery:
    fit = results.fit
    years = [year for year in results.years or () if year in fit.survey.years] or None
    gallery: Gallery = {
        "residual_quantiles": lambda: diagnostics.residual_quantiles(results.residuals, ax=_axes()),
        "calibration": lambda: diagnostics.calibration(fit.calibration(), ax=_axes()),
        "residuals_by_year": lambda: diagnostics.residuals_by_year(results.residuals, ax=_axes()),
        "residuals_by_fitted": lambda: diagnostics.residuals_by_fitted(results.residuals, ax=_axes()),
        "residual_map": lambda: places.draw_residuals(
            results.residuals, fit.mesh.crs, years, choices.land, style.figure
        ),
    }
    if fit.anisotropy is not None:
        gallery["anisotropy"] = lambda: diagnostics.anisotropy(fit, ax=_axes())
    return gallery


def _axes(size: tuple[float, float] = diagnostics.SIZE) -> Axes:
    return style.figure(size).add_subplot()
