"""The report of a fit: one HTML file that needs nothing beside it."""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geodelta import __version__
from geodelta._files import PathLike
from geodelta._text import number
from geodelta.data.geometry.projection import describe
from geodelta.data.weighting import WEIGHT
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS
from geodelta.plot.land import Land
from geodelta.plot.report.categories import total_index
from geodelta.plot.report.gallery import Gallery, caption, pictures
from geodelta.plot.report.html import Embedded, write_page
from geodelta.plot.report.results import MapChoices, Results
from geodelta.plot.series import tonnes
from geodelta.tables.categories import CATEGORY
from geodelta.tables.frames import as_pandas
from geodelta.tables.time import TIME, instants

if TYPE_CHECKING:
    from geodelta.data import Domain
    from geodelta.model import Fit

_LIBRARIES = ("jax", "numpy", "scipy", "pandas", "formulaic", "pyproj", "shapely", "matplotlib")


def write_report(
    fit: Fit,
    domain: Domain,
    path: PathLike,
    *,
    strata: Any = None,
    design: pd.DataFrame | None = None,
    title: str | None = None,
    land: Land = True,
) -> None:
    """Write the verdict, index, maps, diagnostics and settings of a fit as one HTML page.

    ``strata`` adds an index for each, as in ``fit.index``. ``design`` is the result of ``design_index``, to show
    beside the model's. The report of a fit that did not converge says why, and has no results.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so its name must end in .html, unlike {Path(path).name}.")
    results = Results(fit, domain, strata, design=as_pandas(design))
    render(results, pictures(results, MapChoices(land)), path, title=title)


def render(
    results: Results,
    gallery: Gallery,
    path: PathLike,
    *,
    title: str | None = None,
    drawn: Mapping[str, Embedded] | None = None,
    command: str | None = None,
    files: Sequence[Path] = (),
) -> None:
    """Write the page. Pictures already ``drawn`` are not drawn again."""
    write_page(
        "categories.html" if results.is_split else "fit.html",
        path,
        title=title or f"{results.subject}: {results.fit.survey.source}",
        results=results,
        pictures={name: caption(name, results) for name in gallery},
        drawing=lambda name: (drawn or {}).get(name) or gallery[name](),
        headline=_headline(results) if results.fit.converged else "",
        readable=lambda index: _readable(index, results),
        settings=_settings(results.fit),
        command=command,
        inputs=_inputs(results, files),
        versions=_versions(),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _headline(results: Results) -> str:
    index = total_index(results) if results.is_split else results.index
    surveyed = index[~index["flag"].isin(WITHOUT_TOWS)]
    last = surveyed.iloc[-1]
    if last["biomass"] == 0:
        return f"Nothing was caught in {last[TIME]}, the last year."
    size, unit = tonnes(index["biomass"], results.unit)
    middle, low, high = (_rounded(last[name] / size) for name in ("biomass", "biomass_low", "biomass_high"))
    biomass = f"{results.measure.capitalize()} in {last[TIME]} is {middle} {unit or 'units of catch'}"
    if results.relative:
        biomass = f"The relative index in {last[TIME]} is {middle}"
    if results.of_presence:
        biomass = f"The area occupied in {last[TIME]} is {middle} km²"
    biomass += f" (95% interval {low} to {high})"
    if len(surveyed) > 1:
        biomass += f", {last['biomass'] / surveyed['biomass'].mean():.0%} of the mean of all surveyed years"
    if last["flag"] == DOUBTFUL:
        return f"{biomass}, but that figure is in doubt."
    if results.of_presence:
        return f"{biomass}."
    if results.is_split:
        top = results.composition[results.composition[TIME] == last[TIME]].nlargest(1, "proportion").iloc[0]
        share = f"{top['proportion']:.0%} ({top['proportion_low']:.0%} to {top['proportion_high']:.0%})"
        return f"{biomass}. The largest share is that of {results.category_name} {top[CATEGORY]}: {share}."
    middle, low, high = (_rounded(last[f"effective_area_{name}"]) for name in ("corrected", "low", "high"))
    return f"{biomass}. The effective area occupied is {middle} km² ({low} to {high})."


def _rounded(value: float) -> str:
    return number(float(f"{value:.3g}"))


def _readable(index: pd.DataFrame, results: Results) -> pd.DataFrame:
    """The main columns of an index, under plain headings."""
    size, unit = tonnes(results.index["biomass"], results.unit)
    table = index[[name for name in (CATEGORY, "stratum", TIME) if name in index]].rename(columns=str.capitalize)
    heading = f"{results.measure.capitalize()} ({unit})" if unit else "Biomass"
    heading = "Area occupied (km²)" if results.of_presence else heading
    table["Relative index" if results.relative else heading] = index["biomass"] / size
    table["95% low"] = index["biomass_low"] / size
    table["95% high"] = index["biomass_high"] / size
    table["SE of log"] = index["log_biomass_se"]
    for name, other in (("True", results.truth), ("Design-based", results.design)):
        if other is not None and "stratum" not in index and CATEGORY not in index:
            table[name] = index[TIME].map(other.set_index(TIME)["biomass"]) / size
    table["Effective area (km²)"] = index["effective_area_corrected"]
    table["Area low"] = index["effective_area_low"]
    table["Area high"] = index["effective_area_high"]
    table["Centre"] = list(map(_place, index["centre_lon"], index["centre_lat"]))
    if (index["flag"] != "ok").any():
        table["Note"] = index["flag"].replace("ok", "").str.replace("_", "\N{NO-BREAK SPACE}")
    return table


def _place(lon: float, lat: float) -> str | None:
    return None if np.isnan(lon) else f"{abs(lat):.2f}°{'NS'[lat < 0]}\N{NO-BREAK SPACE}{abs(lon):.2f}°{'EW'[lon < 0]}"


def _settings(fit: Fit) -> pd.DataFrame:
    rows = {name: repr(value) for name, value in asdict(fit.model).items()}
    rows["mesh"] = f"{len(fit.mesh.knots):,} knots, {len(fit.mesh.vertices):,} vertices"
    rows["projection"] = describe(fit.mesh.crs)
    return pd.DataFrame(rows.items(), columns=["Setting", "Value"])


def _inputs(results: Results, files: Sequence[Path]) -> pd.DataFrame:
    """The digests of the files read, and of the numbers that reached the model, which ignore how a file was saved."""
    rows = []
    for path in files:
        with path.open("rb") as file:
            rows.append((path.name, hashlib.file_digest(file, "sha256").hexdigest()))
    tows = results.fit.survey.frame.filter([TIME, "catch", "effort", "x", "y", WEIGHT])
    numbers = {
        "tows as fitted": tows.assign(**{TIME: instants(tows[TIME])}),
        "cells as summed": results.domain.frame[["x", "y", "area"]],
        "mesh vertices": results.fit.mesh.vertices,
    }
    if results.fit.survey.catches is not None:
        numbers["catches by category"] = results.fit.survey.catches
    for name, values in numbers.items():
        rounded = np.asarray(values, dtype="<f4")  # the last digits of a projected position differ between machines
        rows.append((name, hashlib.sha256(rounded.tobytes()).hexdigest()))
    return pd.DataFrame(rows, columns=["Input", "SHA-256"])


def _versions() -> str:
    ours = [f"geodelta {__version__}", f"Python {platform.python_version()} on {platform.system()}"]
    return ", ".join([*ours, *(f"{name} {version(name)}" for name in _LIBRARIES)])
