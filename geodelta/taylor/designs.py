"""Sampling designs compared by the number of samples that each takes to reach a precision."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import Readable, counted, p_text
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Notes, warnings_in
from geodelta.stats.summary import tabulate, with_notes
from geodelta.tables.values import amounts
from geodelta.taylor.law import flagged
from geodelta.taylor.levels import Levels
from geodelta.taylor.preparing import read_samples
from geodelta.taylor.samples import usable_samples


def stopping_points(
    levels: Levels,
    frame: pd.DataFrame,
    value: str,
    *,
    effort: str | None = None,
    fill_zeros: bool | None = None,
    precision: float = 0.1,
    min_samples: int = 1,
) -> pd.DataFrame:
    """The stopping point of each level's samples, under that level's law. Rows are followed in the table's order.

    ``samples`` is NaN where all those ``available`` do not reach the precision. ``missing`` counts the level's rows
    without a value or an effort.
    """
    samples = read_samples(frame, value, effort=effort, groups=[levels.factor], fill_zeros=fill_zeros)
    if samples.frequency:
        raise InputError(
            f"{samples.frequency!r} makes this a frequency table, which has lost the order of its samples. "
            "Give a row for each sample, in the order taken."
        )
    frame = samples.frame
    table, notes = usable_samples(samples, [levels.factor])
    density = (table["value"] / table["effort"]).reindex(range(len(frame))).to_numpy()
    rows = []
    for name, law in levels.laws.items():
        values = density[frame[levels.factor].isin([name]).to_numpy()]
        if np.isnan(values).all():
            raise InputError(f"No sample has {levels.factor} {name}. Give the table that the laws were fitted to.")
        stop = law.stopping_point(values, precision=precision, min_samples=min_samples)
        rows.append((name, stop.samples or np.nan, len(stop.path), stop.missing))
    doubts = list(dict.fromkeys(warnings_in([*levels.notes, *notes])))
    say_doubts(doubts)
    return flagged(pd.DataFrame(rows, columns=["level", "samples", "available", "missing"]), doubts)


@dataclass(frozen=True, eq=False, repr=False)
class Designs(Readable):
    """``table`` has the mean and variance of the samples needed under each design; ``tests``, ANOVA and Bartlett's."""

    table: pd.DataFrame
    tests: pd.DataFrame

    def __str__(self) -> str:
        anova, bartlett = self.tests["p_value"]
        lines = [
            "Samples needed by each design",
            tabulate(self.table),
            f"Equal means (ANOVA): {p_text(anova)}. Equal variances (Bartlett): {p_text(bartlett)}.",
        ]
        notes = Notes()
        if lost := self.table["not_reached"].sum():
            notes.warn(f"Left out {counted(lost, 'sequence')} that never reached the precision, so means are too low.")
        return with_notes(lines, notes)


def compare_designs(designs: Mapping[str, ArrayLike]) -> Designs:
    """Test whether designs differ in the mean or the variance of the number of samples needed.

    Each design is a list of stopping points, such as the ``samples`` column of ``stopping_points``.

    >>> compare_designs({"one mesh": [40, 44, 48], "all meshes": [30, 34, 38]}).tests["statistic"].round(3).tolist()
    [9.375, 0.0]
    """
    from scipy.stats import bartlett, f_oneway

    if not isinstance(designs, Mapping) or len(designs) < 2:
        raise InputError('Give two or more designs by name, as in {"by year": [46, 51, 38], "by mesh": [40, 44, 52]}.')
    given = {name: amounts(values, str(name)) for name, values in designs.items()}
    for name, values in given.items():
        if values.nunique() < 2:
            raise InputError(
                f"Design {name!r} has {counted(values.nunique(), 'distinct stopping point')}, but a variance needs 2. "
                "Add sequences, or ask for a precision that more of them reach."
            )
    rows = [(name, each.count(), each.isna().sum(), each.mean(), each.var()) for name, each in given.items()]
    reached = [values.dropna() for values in given.values()]
    tests = [("anova", *f_oneway(*reached)), ("bartlett", *bartlett(*reached))]
    return Designs(
        pd.DataFrame(rows, columns=["design", "sequences", "not_reached", "mean", "variance"]),
        pd.DataFrame(tests, columns=["test", "statistic", "p_value"]),
    )
