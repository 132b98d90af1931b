"""The part of ``geodelta taylor`` that follows sites over time: Gompertz dynamics, synchrony and correlation."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Any

from geodelta.cli import _laws
from geodelta.cli._laws import Findings
from geodelta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class GompertzMethod(StrEnum):
    STATE_SPACE = "state-space"
    YULE_WALKER = "yule-walker"


def settings(method: GompertzMethod | None, **given: float | None) -> dict[str, Any]:
    for name, value in given.items():
        owner = GompertzMethod.YULE_WALKER if name == "add" else GompertzMethod.STATE_SPACE
        if method is not owner:
            _laws.refuse_unused(f"without --gompertz {owner}", **{name: value})
    return {name: value for name, value in given.items() if value is not None}


def add_correlation(
    results: Findings,
    table: pd.DataFrame,
    options: dict[str, Any],
    x: str | None,
    y: str | None,
    crs: str | None,
    seed: int,
) -> None:
    from geodelta.taylor import correlation_by_distance

    if not (x and y and crs):
        raise InputError(
            "Correlation against distance needs --x, --y and --crs (such as EPSG:4326, or none for a local grid)."
        )
    east, north = (_laws.column(table, name, [], option, required=True) for name, option in ((x, "x"), (y, "y")))
    crs = None if crs == "none" else crs
    result = correlation_by_distance(table, options["value"], x=east, y=north, crs=crs, seed=seed, **_panel(options))
    results.add("correlation", result, result.pairs, "correlation")


def add_dynamics(
    results: Findings,
    table: pd.DataFrame,
    options: dict[str, Any],
    method: GompertzMethod,
    tuning: dict[str, Any],
    seed: int,
) -> tuple[str, ...]:
    """Fit and test the dynamics. Returns the sampler's problems."""
    from geodelta import taylor

    if method is GompertzMethod.YULE_WALKER:
        fit = taylor.yule_walker(table, options["value"], **_panel(options), **tuning)
    else:
        print("\nSampling the state-space model, which can take a few minutes...", flush=True)
        fit = taylor.gompertz(table, options["value"], **_panel(options), **tuning, seed=seed)
    results.add("gompertz", fit, fit.parameters, "series")
    results.tables |= {"gompertz_density": fit.density, "gompertz_excluded": fit.excluded}
    if fit.posterior and fit.posterior.problems:
        return fit.posterior.problems
    try:
        synchrony = fit.synchrony(seed=seed)
        results.add("synchrony", synchrony, synchrony.draws, "synchrony")
        check = fit.check(rho=synchrony.rho, seed=seed)
        results.add("gompertz_check", check, check.table, "check")
        results.tables["gompertz_regression"] = fit.regression(seed=seed)
    except InputError as error:  # Too few sites for these, but the fit is still worth writing.
        print(f"\nThe simulations stop here. {error}")
    return ()


def _panel(options: dict[str, Any]) -> dict[str, Any]:
    if not options["site"] or not options["time"]:
        raise InputError(
            "Dynamics and correlations need sites sampled over time. Name the columns with --site and --time."
        )
    return {name: each for name, each in options.items() if name != "value"}
