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
from geodelta.errors import InputError
from geodelta.plot.land import Land
from geodelta.plot.report.gallery import MapChoices, Picture, pictures
from geodelta.plot.report.html import write_page
from geodelta.plot.report.results import Results

if TYPE_CHECKING:
    from geodelta.data import Domain
    from geodelta.model import Fit

_LIBRARIES = ("jax", "numpy", "scipy", "pandas", "scikit-learn", "formulaic", "pyproj", "shapely", "matplotlib")
_FLAGS = {
    "ok": "",
    "no_catch": "no\N{NO-BREAK SPACE}catch",
    "no_zeros": "no\N{NO-BREAK SPACE}zeros",
    "unsurveyed": "unsurveyed",
}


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
    results = Results(fit, domain, strata, design=design)
    render(results, pictures(results, MapChoices(land)), path, title=title)


def render(
    results: Results,
    gallery: Sequence[Picture],
    path: PathLike,
    *,
    title: str | None = None,
    drawn: Mapping[str, Path] | None = None,
    command: str | None = None,
    files: Sequence[Path] = (),
) -> None:
    """Write the page. Pictures already ``drawn`` to PNG files are not drawn again."""
    fit, checks = results.fit, results.fit.check().table
    by_name = {picture.name: picture for picture in gallery}
    write_page(
        "fit.html",
        path,
        title=title or f"Abundance index: {results.name}",
        results=results,
        checks=checks,
        concerns=list(checks[checks["status"] != "ok"].itertuples()),
        pictures=by_name,
        drawing=lambda name: (drawn or {}).get(name) or by_name[name].draw(),
        headline=_headline(results) if fit.converged else "",
        readable=lambda index: _readable(index, results),
        settings=_settings(results),
        command=command,
        inputs=_inputs(results, files),
        versions=_versions(),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _headline(results: Results) -> str:
    surveyed = results.index[results.index["flag"] != "unsurveyed"]
    last = surveyed.iloc[-1]
    if last["biomass"] == 0:
        return f"Nothing was caught in {last['year']}, the last year."
    size, unit = _tonnes(results)
    middle, low, high = (_rounded(last[name] / size) for name in ("biomass", "biomass_low", "biomass_high"))
    against = f", {last['biomass'] / surveyed['biomass'].mean():.0%} of the mean of all surveyed years"
    area = _rounded(last["effective_area_corrected"])
    return (
        f"Biomass in {last['year']} is {middle} {unit or 'units of catch'} (95% interval {low} to {high})"
        f"{against * (len(surveyed) > 1)}. The effective area occupied is {area} km²."
    )


def _rounded(value: float) -> str:
    return number(float(f"{value:.3g}"))


def _tonnes(results: Results) -> tuple[float, str | None]:
    return (1e3, "t") if results.unit == "kg" and results.index["biomass"].max() >= 1e4 else (1, results.unit)


def _readable(index: pd.DataFrame, results: Results) -> pd.DataFrame:
    """The main columns of an index, under plain headings."""
    size, unit = _tonnes(results)
    table = index[[name for name in ("stratum", "year") if name in index]].rename(columns=str.capitalize)
    table[f"Biomass ({unit})" if unit else "Biomass"] = index["biomass"] / size
    table["95% low"], table["95% high"] = index["biomass_low"] / size, index["biomass_high"] / size
    table["SE of log"] = index["log_biomass_se"]
    for name, other in (("True", results.truth), ("Design-based", results.design)):
        if other is not None and "stratum" not in index:
            table[name] = index["year"].map(other.set_index("year")["biomass"]) / size
    table["Effective area (km²)"] = index["effective_area_corrected"]
    table["Centre"] = list(map(_place, index["centre_lon"], index["centre_lat"]))
    if (index["flag"] != "ok").any():
        table["Note"] = index["flag"].map(_FLAGS)
    return table


def _place(lon: float, lat: float) -> str | None:
    return None if np.isnan(lon) else f"{abs(lat):.2f}°{'NS'[lat < 0]}\N{NO-BREAK SPACE}{abs(lon):.2f}°{'EW'[lon < 0]}"


def _settings(results: Results) -> pd.DataFrame:
    fit = results.fit
    rows = [(name, repr(value)) for name, value in asdict(fit.model).items()]
    rows += [
        ("mesh", f"{len(fit.mesh.knots):,} knots, {len(fit.mesh.vertices):,} vertices"),
        ("projection", describe(fit.mesh.crs)),
    ]
    return pd.DataFrame(rows, columns=["Setting", "Value"])


def _inputs(results: Results, files: Sequence[Path]) -> pd.DataFrame:
    """The digests of the files read, and of the numbers that reached the model, which ignore how a file was saved."""
    fit, rows = results.fit, []
    for path in files:
        with path.open("rb") as file:
            rows.append((path.name, hashlib.file_digest(file, "sha256").hexdigest()))
    numbers = {
        "tows as fitted": fit.survey.frame[["year", "catch", "effort", "x", "y"]],
        "cells as summed": results.domain.frame[["x", "y", "area"]],
        "mesh vertices": fit.mesh.vertices,
    }
    for name, values in numbers.items():
        rounded = np.asarray(values, dtype="<f4")  # the last digits of a projected position differ between machines
        rows.append((name, hashlib.sha256(rounded.tobytes()).hexdigest()))
    return pd.DataFrame(rows, columns=["Input", "SHA-256"])


def _versions() -> str:
    ours = [f"geodelta {__version__}", f"Python {platform.python_version()} on {platform.system()}"]
    return ", ".join([*ours, *(f"{name} {version(name)}" for name in _LIBRARIES)])
