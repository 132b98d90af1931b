"""The standard pictures of a fit, with their captions. Each is drawn only when asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geodelta.plot import diagnostics, places, series, style
from geodelta.plot._atlas import Atlas
from geodelta.plot.land import Land
from geodelta.plot.report.results import Results


@dataclass(frozen=True)
class Picture:
    """A picture that is yet to be drawn. Its name is that of its file."""

    name: str
    caption: str
    draw: Callable[[], Figure | Axes]


@dataclass(frozen=True)
class MapChoices:
    """What to show on the maps. The change defaults to that from the first few years to the last few."""

    land: Land = True
    change: tuple[Sequence[int], Sequence[int]] | None = None
    limits: tuple[float, float] | None = None
    shares: Sequence[float] = (0.5, 0.75, 0.95)


def pictures(results: Results, choices: MapChoices) -> list[Picture]:
    """Every picture that this fit has. One that did not converge has only its mesh."""
    fit = results.fit
    mesh = Picture(
        "mesh",
        "The mesh that the random fields live on, and the tows of all years.",
        lambda: places.draw_mesh(fit.mesh, fit.survey, choices.land, None, style.figure),
    )
    if not fit.converged:
        return [mesh]
    return [*_series(results), *_maps(results, choices), *_diagnostics(results, choices), mesh]


def _series(results: Results) -> Iterator[Picture]:
    unit = results.unit
    beside = "" if results.design is None else ", beside the design-based estimate"
    hollow = " Hollow marks are years without a survey." * bool((results.index["flag"] == "unsurveyed").any())
    yield Picture("index", f"Biomass with 95% intervals{beside}.{hollow}", lambda: _index(results))
    if (by_stratum := results.by_stratum) is not None:
        totals = by_stratum.groupby("stratum", observed=True)["biomass"].sum()
        largest = by_stratum[by_stratum["stratum"].isin(totals.nlargest(len(style.PALETTE)).index)]
        which = "each stratum" if len(largest) == len(by_stratum) else f"the {len(style.PALETTE)} richest strata"
        caption = f"Biomass in {which}, with 95% intervals."
        yield Picture("index_by_stratum", caption, lambda: series.biomass(largest, unit=unit, ax=_axes((8, 4.4))))
    yield Picture(
        "effective_area",
        "Effective area occupied, bias-corrected, with 95% intervals: the area that the stock would fill at the "
        "density that its average member lives in.",
        lambda: _with_truth(series.effective_area(results.index, ax=_axes()), results, "effective_area"),
    )
    yield Picture(
        "area_against_biomass",
        "Effective area against biomass. Ellipses are one standard error; their lean can suggest a slope that is "
        "only sampling error.",
        lambda: series.area_against_biomass(results.index, unit=unit, ax=_axes()),
    )


def _index(results: Results) -> Axes:
    ax = series.biomass(results.index, design=results.design, unit=results.unit, ax=_axes((8, 3.9)))
    size, _ = series.biomass_unit(results.index["biomass"], results.unit)
    return _with_truth(ax, results, "biomass", size)


def _with_truth(ax: Axes, results: Results, column: str, size: float = 1) -> Axes:
    if (truth := results.truth) is not None:
        ax.plot(truth["year"], truth[column] / size, color=style.INK, linestyle="--", linewidth=1.2, label="Truth")
        style.legend_above(ax, *ax.get_legend_handles_labels())
    return ax


def _maps(results: Results, choices: MapChoices) -> Iterator[Picture]:
    fit, years = results.fit, results.years
    atlas = cache(lambda: Atlas(results.density, choices.land, style.figure))

    def with_years(*needed: int) -> Atlas:
        if years is None or set(needed) <= set(years):
            return atlas()
        return Atlas(fit.density(results.domain, years=needed), choices.land, style.figure)

    yield Picture(
        "density", "Density, on one log scale.", lambda: atlas().density(years, results.density_unit, choices.limits)
    )
    stocked = results.index.loc[results.index["biomass"] > 0, "year"].tolist()
    span = min(max(len(stocked) // 4, 1), 5)
    if choices.change or len(stocked) > 1:
        before, after = choices.change or (stocked[:span], stocked[-span:])
        caption = "The ratio of mean density in the later years to that in the earlier. Blank where both are near zero."
        yield Picture("change", caption, lambda: with_years(*before, *after).change(before, after))
    yield Picture(
        "centre",
        "The centre of gravity from year to year, with one standard error each way. The domain is shaded.",
        lambda: places.draw_centres(results.index, results.domain, fit.mesh.crs, choices.land, None, style.figure),
    )
    caption = "Core areas: the smallest areas that hold given shares of each year's biomass."
    yield Picture("core_areas", caption, lambda: atlas().core_areas(years, choices.shares))
    caption = "The probability that a tow of the survey's median effort catches any."
    yield Picture("encounter", caption, lambda: atlas().encounter(years))
    caption = "The standard error of log density. Below about 0.5 it is near the coefficient of variation."
    yield Picture("uncertainty", caption, lambda: atlas().uncertainty(years))


def _diagnostics(results: Results, choices: MapChoices) -> Iterator[Picture]:
    fit = results.fit
    yield Picture(
        "residual_quantiles",
        "Quantile residuals. If the model is right, nearly all lie in the grey band.",
        lambda: diagnostics.residual_quantiles(results.residuals, ax=_axes()),
    )
    yield Picture(
        "calibration",
        "How often tows had a catch, against the model's probability, with 95% intervals.",
        lambda: diagnostics.calibration(fit.calibration(), ax=_axes()),
    )
    yield Picture(
        "residuals_by_year",
        "The median, middle half and middle 95% of each year's residuals. Grey lines show where they belong.",
        lambda: diagnostics.residuals_by_year(results.residuals, ax=_axes()),
    )
    yield Picture(
        "residuals_by_fitted",
        "The same for groups of tows, in order of fitted catch.",
        lambda: diagnostics.residuals_by_fitted(results.residuals, ax=_axes()),
    )
    if fit.anisotropy is not None:
        caption = "The range of each field in every direction."
        yield Picture("anisotropy", caption, lambda: diagnostics.anisotropy(fit, ax=_axes()))
    surveyed = [year for year in results.years or () if year in fit.survey.years] or None
    yield Picture(
        "residual_map",
        "Each tow's residual. Patches of one colour are structure that the model has missed.",
        lambda: places.draw_residuals(results.residuals, fit.mesh.crs, surveyed, choices.land, None, style.figure),
    )


def _axes(size: tuple[float, float] = diagnostics.SIZE) -> Axes:
    return style.figure(size).add_subplot()
