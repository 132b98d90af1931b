"""Relationships by sex, season, area or species, and tests of whether they differ."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import counted, p_text
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.stats.regression import compare_lines
from geodelta.stats.summary import with_notes
from geodelta.tables.grouping import Grouped
from geodelta.tables.values import measurements
from geodelta.weight_length.fitting import CHECK_UNITS, Fit, fit_rows, unlike_a_fish

_SHOWN = ["n", "length_min_cm", "length_max_cm", "a", "a_low", "a_high", "b", "b_low", "b_high", "r_squared", "flagged"]


class Fits(Grouped[Fit]):
    """A `Fit` for each group, with ``table``, ``skipped`` and ``notes``."""

    @property
    def specimens(self) -> pd.DataFrame:
        """Every group's specimens, each judged against its own group."""
        sizes = [len(fit.specimens) for fit in self.values()]
        rows = pd.concat([fit.specimens for fit in self.values()])
        keys = self.table.iloc[np.repeat(np.arange(len(self)), sizes), : len(self.by)].set_axis(rows.index)
        return pd.concat([keys.rename(columns=lambda name: f"{name}_group" if name in rows else name), rows], axis=1)

    @property
    def flagged(self) -> pd.DataFrame:
        return self.specimens.query("flag != ''")

    def compare(self) -> pd.DataFrame:
        """ANCOVA. The row ``slopes`` tests for one b; ``intercepts`` tests for one a, given one b."""
        if len(self) < 2:
            raise InputError(" ".join(["A comparison needs 2 groups, but only 1 could be fitted.", *self.notes]))
        rows = pd.concat([fit.used.assign(group=code) for code, fit in enumerate(self.values())])
        x, y = np.log10(rows[["length_cm", "weight_g"]].to_numpy()).T
        return compare_lines(x, y, rows["group"], frequencies=rows["count"])

    @property
    def notes(self) -> tuple[Finding, ...]:
        notes = Notes(super().notes)
        if kept := sum(fit._flagged_but_used for fit in self.values()):
            notes.warn(f"The fits include {counted(kept, 'row')} flagged as likely entry errors.")
        if sum(unlike_a_fish(fit._condition) for fit in self.values()) > len(self) / 2:
            notes.warn("Fulton's K is unlike any fish's in most groups.", CHECK_UNITS)
        return tuple(notes)

    def __str__(self) -> str:
        table = self.table
        shown = table[[*table.columns[: len(self.by)], *_SHOWN]]
        shown = shown.rename(columns={"length_min_cm": "from_cm", "length_max_cm": "to_cm", "r_squared": "r²"})
        length_type = self.first.length_type or "length type not stated"
        limits = f"{100 * self.first.line.level:g}% limits"
        lines = [
            f"W = a L^b by {', '.join(self.by)}  (W in g, L in cm, {length_type}; {limits})",
            shown.to_string(index=False, float_format="{:.4g}".format, formatters={"n": "{:,.0f}".format}),
        ]
        if len(self) > 1:
            slopes, intercepts = self.compare()["p_value"]
            lines.append(
                f"Test of one b for all groups: {p_text(slopes)}. Of one a, given one b: {p_text(intercepts)}."
            )
        return with_notes(lines, self.notes)


def fit_groups(
    length_cm: ArrayLike,
    weight_g: ArrayLike,
    groups: ArrayLike | pd.DataFrame,
    *,
    counts: ArrayLike | None = None,
    drop_flagged: bool = False,
    length_type: str | None = None,
    level: float = 0.95,
) -> Fits:
    """`fit` for each group. ``groups`` is a column of labels, or a DataFrame of several.

    >>> fits = fit_groups([10, 20, 40] * 2, [10, 82, 640, 12, 95, 770], ["male"] * 3 + ["female"] * 3)
    >>> round(fits["male"].b, 2), fits.compare()["p_value"].round(3).tolist()
    (3.0, [0.942, 0.001])
    """
    rows = measurements(counts, length_cm=length_cm, weight_g=weight_g)
    return Fits(rows, groups, partial(fit_rows, drop_flagged=drop_flagged, length_type=length_type, level=level))
