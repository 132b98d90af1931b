"""Relationships by sex, season, area or species, and tests of whether they differ."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import p_text
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.stats.regression import compare_lines
from geodelta.stats.summary import with_notes
from geodelta.tables.grouping import Grouped
from geodelta.weight_length.estimator import specimen_rows
from geodelta.weight_length.fitting import Fit, Fitter

_SHOWN = ["n", "length_min_cm", "length_max_cm", "a", "a_low", "a_high", "b", "b_low", "b_high", "r_squared"]
_SHOWN += ["isometry_p_value", "flagged", "flag"]
_HEADINGS = {"length_min_cm": "from_cm", "length_max_cm": "to_cm", "r_squared": "r²", "isometry_p_value": "p(b=3)"}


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
        # Class means and repeat captures are fewer independent points than specimens.
        rows = pd.concat(
            fit.used.assign(group=code, count=fit.used["count"].to_numpy() * (fit.line.n / fit.n))
            for code, fit in enumerate(self.values())
        )
        x, y = np.log10(rows[["length_cm", "weight_g"]].to_numpy()).T
        return compare_lines(x, y, rows["group"], frequencies=rows["count"])

    @property
    def notes(self) -> tuple[Finding, ...]:
        """Rows and groups left out, and every caution of every fit, with the groups that it is about."""
        return (*super().notes, *self._merged(lambda fit: fit._findings))

    def __str__(self) -> str:
        table = self.table
        shown = table[[*table.columns[: len(self.by)], *_SHOWN]].rename(columns=_HEADINGS)
        if not table["flag"].any():
            shown = shown.drop(columns="flag")
        formats = {"n": "{:,.0f}".format, "p(b=3)": "{:.3f}".format}
        length_type = self.first.length_type or "length type not stated"
        limits = f"{100 * self.first.line.level:g}% limits"
        lines = [
            f"W = a L^b by {', '.join(self.by)}  (W in g, L in cm, {length_type}; {limits})",
            shown.to_string(index=False, float_format="{:.4g}".format, formatters=formats),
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
    notes = Notes()
    rows = specimen_rows(length_cm, weight_g, counts, groups, notes)
    result = Fits(rows, groups, Fitter(drop_flagged, length_type, level, tuple(notes)).fit)
    say_doubts(warnings_in(result.notes))
    return result
