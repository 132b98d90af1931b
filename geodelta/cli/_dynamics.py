"""The part of ``geodelta taylor`` that follows sites over time: Gompertz dynamics, synchrony and correlation."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from geodelta._files import file_stem
from geodelta.cli._groups import in_panel
from geodelta.cli._laws import LawOutput, refuse_unused
from geodelta.errors import InputError, gathered_doubts, warn

if TYPE_CHECKING:
    import pandas as pd

    from geodelta.taylor.preparing import SampleTable

_option = in_panel("Dynamics and synchrony")


class GompertzMethod(StrEnum):
    STATE_SPACE = "state-space"
    YULE_WALKER = "yule-walker"


@dataclass
class DynamicsOptions:
    gompertz: Annotated[GompertzMethod | None, _option("Fit Gompertz dynamics, and test their laws.")] = None
    add: Annotated[float | None, _option("For yule-walker: a constant added to every value.")] = None
    draws: Annotated[int | None, _option("For state-space: draws in each chain (1000).")] = None
    target_accept: Annotated[float | None, _option("For state-space: raise it after divergences (0.9).")] = None
    x: Annotated[str | None, _option("Eastings or longitudes, for correlation against distance.", "--x")] = None
    y: Annotated[str | None, _option("Northings or latitudes.", "--y")] = None
    crs: Annotated[str | None, _option("Their CRS, such as EPSG:4326, or none for a local grid.")] = None
    seed: Annotated[int, _option("For everything random.")] = 0

    def __post_init__(self) -> None:
        if self.gompertz is not GompertzMethod.YULE_WALKER:
            refuse_unused("without --gompertz yule-walker", add=self.add)
        if self.gompertz is not GompertzMethod.STATE_SPACE:
            refuse_unused("without --gompertz state-space", draws=self.draws, target_accept=self.target_accept)

    def run(self, output: LawOutput, samples: "SampleTable", factors: list[str], min_samples: int) -> bool:
        """Do what was asked, for each level of the ``factors`` that last over time. False if a fit did not converge."""
        from geodelta.taylor.roles import group_codes, is_constant

        if not (self.x or self.y or self.crs or self.gompertz):
            return True
        if not (samples.site and samples.time):
            raise InputError(
                "Dynamics and correlations need sites sampled over time. Name the columns with --site and --time."
            )
        table = samples.frame
        panel = {"value": samples.value, "effort": samples.effort, "site": samples.site[0], "time": samples.time[0]}
        options = panel | {"min_samples": min_samples, "fill_zeros": False}  # They are filled in already.
        times = group_codes(table, samples.time)
        lasting = [name for name in factors if not is_constant(table[name], times)]
        if lasting:
            return self._run_levels(output, table, lasting, options)
        return self._run(output, table, options)

    def _run_levels(self, output: LawOutput, table: "pd.DataFrame", factors: list[str], panel: dict[str, Any]) -> bool:
        """Each table gets the rows of every level, and each level its own figures."""
        import pandas as pd

        converged = []
        failures = []
        tables = defaultdict(list)
        for key, rows in table.groupby(factors, observed=True):
            level = ", ".join(f"{factor} {each}" for factor, each in zip(factors, key, strict=True))
            own = LawOutput(output.law)
            print(f"\nFor {level}:")
            with gathered_doubts() as doubts:
                try:
                    converged.append(self._run(own, rows, panel))
                except InputError as error:
                    failures.append(error)
                    print(f"Not done. {error}")
            for doubt in doubts:
                warn(doubt.after(f"For {level}:"))
            for name, part in own.tables.items():
                tables[name].append(part.assign(**dict(zip(factors, key, strict=True))))
            for name, draw in own.figures.items():
                output.figures[f"{name}_{file_stem(level)}"] = _titled(draw, level)
        if not converged:
            raise failures[0]
        output.tables |= {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
        return all(converged)

    def _run(self, output: LawOutput, table: "pd.DataFrame", panel: dict[str, Any]) -> bool:
        if self.x or self.y or self.crs:
            self._correlate(output, table, panel)
        return self._fit(output, table, panel) if self.gompertz else True

    def _correlate(self, output: LawOutput, table: "pd.DataFrame", panel: dict[str, Any]) -> None:
        from geodelta.tables.columns import find_column
        from geodelta.taylor import correlation_by_distance

        if not (self.x and self.y and self.crs):
            raise InputError(
                "Correlation against distance needs --x, --y and --crs (such as EPSG:4326, or none for a local grid)."
            )
        x = find_column(table, self.x, option="x")
        y = find_column(table, self.y, option="y")
        crs = None if self.crs == "none" else self.crs
        result = correlation_by_distance(table, x=x, y=y, crs=crs, seed=self.seed, **panel)
        output.add("correlation", result, result.pairs, "correlation")

    def _fit(self, output: LawOutput, table: "pd.DataFrame", panel: dict[str, Any]) -> bool:
        from geodelta import taylor

        if self.gompertz is GompertzMethod.YULE_WALKER:
            fit = taylor.yule_walker(table, add=self.add or 0.0, **panel)
        else:
            print("\nSampling the state-space model, which can take a few minutes...", flush=True)
            given = {"draws": self.draws, "target_accept": self.target_accept}
            options = panel | {name: each for name, each in given.items() if each is not None}
            fit = taylor.gompertz(table, count=options.pop("value"), seed=self.seed, **options)
        output.add("gompertz", fit, fit.parameters, "series")
        output.tables |= {"gompertz_density": fit.density, "gompertz_excluded": fit.excluded}
        if not fit.converged:
            return False
        try:
            synchrony = fit.synchrony(seed=self.seed)
            output.add("synchrony", synchrony, synchrony.draws, "synchrony")
            check = fit.check(rho=synchrony.rho, seed=self.seed)
            output.add("gompertz_check", check, check.table, "check")
            output.tables["gompertz_regression"] = fit.regression(seed=self.seed)
        except InputError as error:  # Too few sites for these, but the fit is still worth writing.
            print(f"\nThe simulations stop here. {error}")
        return True


def _titled(draw: Callable[..., Any], title: str) -> Callable[..., Any]:
    def titled(ax: Any) -> Any:
        from geodelta.plot import style

        ax.figure.suptitle(style.plain(title))
        return draw(ax)

    return titled
