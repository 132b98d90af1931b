"""A law for each level of a factor, and tests of whether laws differ."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta._text import Readable, counted, listed, p_text
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.stats.regression import compare_lines
from geodelta.stats.summary import tabulate, with_limits, with_notes
from geodelta.tables.rows import exclusion_notes
from geodelta.taylor.law import RESULT_COLUMNS, Law, fit_pairs, flagged, logs, shortfall, stands


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Readable):
    """``laws`` maps each level of ``factor`` to its law. ``excluded`` lists the other levels, each with a reason."""

    factor: str
    laws: Mapping[Hashable, Law]
    excluded: pd.DataFrame
    notes: tuple[Finding, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row a level. Columns that end in ``_bonferroni``, and ``holds``, allow for the number of levels."""
        return flagged(pd.DataFrame([_row(name, law, len(self.laws)) for name, law in self.laws.items()]), self.notes)

    def __str__(self) -> str:
        table = self.table
        kind = next(iter(self.laws.values())).kind.capitalize()
        shown = ["level", "groups", "slope", "slope_low", "slope_high", "intercept", "adjusted_r_squared"]
        shown += ["quadratic_p_value", "holds"]
        lines = [
            f"{kind} Taylor's law by {self.factor}: it holds at {table['holds'].sum()} of "
            f"{counted(len(table), 'level')}, after Bonferroni correction.".lstrip(),
            tabulate(table[shown].rename(columns={"level": self.factor})),
        ]
        failing = {
            "is curved on log scales": [name for name, law in self.laws.items() if _is_curved(law)],
            "has a slope that does not differ from 0": [name for name, law in self.laws.items() if _is_flat(law)],
        }
        lines += [f"Tested alone, the law {fault} at {listed(at, 10)}." for fault, at in failing.items() if at]
        if len(self.laws) > 1:
            slopes, intercepts = ancova(self.laws)["p_value"]
            lines.append(
                f"ANCOVA: equal slopes, {p_text(slopes)}; equal intercepts given one slope, {p_text(intercepts)}."
            )
        return with_notes(lines, self.notes)


def fit_by(law: Law, factor: str, *, min_groups: int = 5) -> Levels:
    """Refit a law at each level of ``factor``, a column of its ``points``."""
    check_whole("min_groups", min_groups, 3)
    values = describing(law, factor)
    laws = {}
    lacking = []
    doubts = warnings_in(law.notes)
    for name, points in law.points.groupby(values, observed=True):
        if lack := shortfall(points, min_groups):
            lacking.append((name, len(points), lack))
        else:
            lost = law.excluded[law.excluded[factor].isin([name])].reset_index(drop=True)
            said = [*doubts, *exclusion_notes(lost["reason"].value_counts(), "group")]
            own = fit_pairs(points, kind=law.kind, notes=said, min_groups=min_groups, level=law.level)
            laws[name] = replace(own, excluded=lost)
    absent = law.excluded[factor][~law.excluded[factor].isin(values)]
    lacking += [(name, 0, "no usable group") for name in absent.dropna().unique()]
    if not laws:
        raise InputError(
            f"No level of {factor!r} has {min_groups} usable groups with different means. "
            "Choose a factor with fewer levels, or lower min_groups."
        )
    excluded = pd.DataFrame(lacking, columns=["level", "groups", "reason"])
    notes = Notes(doubts)
    if values.hasnans:
        notes.add(f"Left out {counted(values.isna().sum(), 'group')} with no {factor}.")
    if lacking:
        names = listed(excluded["level"], 10)
        count = counted(len(excluded), "level")
        notes.add(f"Left out {count} without {min_groups} usable groups that differ in mean: {names}.")
    return Levels(factor, laws, excluded, tuple(notes))


def ancova(laws: Mapping[Hashable, Law]) -> pd.DataFrame:
    """Test whether named laws differ in slope and, given one slope, in intercept.

    Give ``levels.laws``, or any others, such as ``{"observed": one, "simulated": another}``.
    """
    if not isinstance(laws, Mapping) or len(laws) < 2 or not all(isinstance(law, Law) for law in laws.values()):
        raise InputError('ANCOVA needs two or more fitted laws by name, as in ancova({"north": one, "south": other}).')
    x, y = np.concatenate([logs(law.points) for law in laws.values()], axis=1)
    return compare_lines(x, y, np.repeat(np.arange(len(laws)), [law.n for law in laws.values()]))


def compare_quality(first: Levels, second: Levels) -> pd.DataFrame:
    """Welch's t tests of whether two sets of laws fit equally well, by adjusted R² and by RMSE.

    As in Xu et al. (2017), only the levels at which the law holds are compared.
    """
    from scipy.stats import ttest_ind

    one, other = (_holding(levels) for levels in (first, second))
    rows = []
    for measure in ("adjusted_r_squared", "rmse"):
        test = ttest_ind(one[measure], other[measure], equal_var=False)
        means = {"first": one[measure].mean(), "second": other[measure].mean()}
        sizes = {"first_levels": len(one), "second_levels": len(other)}
        rows.append({"measure": measure, **means, **sizes, "t": test.statistic, "df": test.df, "p_value": test.pvalue})
    return pd.DataFrame(rows)


def describing(law: Law, name: str) -> pd.Series:
    """The column of a law's points that describes its groups under this name."""
    if name not in law.points.columns or name in ("mean", "variance"):
        known = listed(each for each in law.points.columns if each not in RESULT_COLUMNS)
        raise InputError(
            f"The law's groups have no single value of {name!r} (they have: {known}). "
            "Make it one of the grouping columns, or give it to fit in groups=."
        )
    return law.points[name]


def _row(name: Hashable, law: Law, tests: int) -> dict[str, object]:
    return {
        "level": name,
        "groups": law.n,
        **with_limits("slope", law.slope, law.slope_ci),
        **with_limits("intercept", law.intercept, law.intercept_ci),
        "adjusted_r_squared": law.adjusted_r_squared,
        "rmse": law.rmse,
        "p_value": law.p_value,
        "p_bonferroni": np.minimum(law.p_value * tests, 1),
        "quadratic": law.quadratic,
        "quadratic_p_value": law.quadratic_p_value,
        "quadratic_p_bonferroni": np.minimum(law.quadratic_p_value * tests, 1),
        "holds": stands(law, (1 - law.level) / tests),
    }


def _is_curved(law: Law) -> bool:
    return law.quadratic_p_value < 1 - law.level


def _is_flat(law: Law) -> bool:
    return not law.p_value < 1 - law.level


def _holding(levels: Levels) -> pd.DataFrame:
    table = levels.table.query("holds")
    if len(table) < 2:
        raise InputError(
            f"The law holds at {counted(len(table), 'level')} of {levels.factor!r}, but Welch's test needs 2. "
            "Choose a factor with more levels, or more groups in each."
        )
    return table
