"""The result of fitting one size spectrum."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geodelta._text import Readable, counted
from geodelta.errors import InputError, say_doubts
from geodelta.findings import DOUBTFUL, Finding, Notes, warnings_in
from geodelta.spectra.goodness import GoodnessOfFit, g_test
from geodelta.spectra.power_law import PowerLaw
from geodelta.spectra.regression import METHODS
from geodelta.stats.summary import with_limits, with_notes
from geodelta.tables.rows import TooFewError, exclusion_notes


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Readable):
    """A fitted size spectrum. ``b`` and ``ci`` compare between methods; ``slope`` and ``slope_ci`` do not.

    ``data`` holds the ``low, high, count`` that were fitted, with low = high for exact sizes. ``excluded`` counts the
    rows left out, by reason.
    """

    method: str
    slope: float
    slope_ci: tuple[float, float]
    se: float
    level: float
    xmin: float
    xmax: float
    data: pd.DataFrame
    excluded: Mapping[str, int]
    _remarks: tuple[Finding, ...] = ()
    _unseen: pd.DataFrame | None = None  # what the law expects within the bounds of the bins that they cut
    _worth: float = 1.0  # the individuals that a count of 1 is worth to the limits and tests

    @property
    def b(self) -> float:
        """The exponent of the individual size distribution. NaN for Llin, which does not estimate it."""
        return self.slope - self._offset

    @property
    def ci(self) -> tuple[float, float]:
        """The confidence limits of b."""
        return self.slope_ci[0] - self._offset, self.slope_ci[1] - self._offset

    @property
    def slope_estimates(self) -> str:
        """What this method's slope estimates: "b", "b + 1", "b + 2" or "nothing"."""
        if np.isnan(self._offset):
            return "nothing"
        return f"b + {self._offset}" if self._offset else "b"

    @property
    def n(self) -> float:
        """The number of individuals fitted."""
        total = float(self.data["count"].sum())
        return int(total) if total.is_integer() else total

    @property
    def distribution(self) -> PowerLaw:
        if np.isnan(self.b):
            raise InputError(f"{self.method} does not estimate b, so it gives no distribution. Use method='MLE'.")
        return PowerLaw(self.b, self.xmin, self.xmax)

    @property
    def table(self) -> pd.DataFrame:
        """The fit as one row."""
        return pd.DataFrame([self.row()])

    @property
    def notes(self) -> tuple[Finding, ...]:
        """Rows left out, and reasons for caution."""
        return (*exclusion_notes(self.excluded), *self._cautions)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Test the sizes against the fitted law."""
        if self.method in METHODS:
            raise InputError(f"The test of fit needs a likelihood fit, not {self.method}. Use method='MLE'.")
        return g_test(self.data, self.distribution, self._unseen, self._worth)

    @cached_property
    def _p_value(self) -> float:
        """That of the test of fit, or NaN if there can be none."""
        if self.method not in METHODS:
            with suppress(TooFewError):
                return self.goodness_of_fit().p_value
        return np.nan

    @property
    def _doubts(self) -> list[Finding]:
        return warnings_in(self._remarks)

    def _announced(self) -> "Spectrum":
        say_doubts(self._doubts)
        return self

    @property
    def _offset(self) -> float:
        return METHODS[self.method].offset if self.method in METHODS else 0

    @property
    def _cautions(self) -> Notes:
        cautions = Notes(self._remarks)
        if self.method in METHODS:
            cautions.warn(f"{self.method} is for comparison with earlier work: only MLE gives reliable limits.")
        return cautions

    def row(self) -> dict[str, object]:
        return {
            "method": self.method,
            "n": self.n,
            "xmin": self.xmin,
            "xmax": self.xmax,
            **with_limits("b", self.b, self.ci),
            "se": self.se,
            **with_limits("slope", self.slope, self.slope_ci),
            "slope_estimates": self.slope_estimates,
            "excluded": sum(self.excluded.values()),
            "fit_p_value": self._p_value,
            "flag": DOUBTFUL if self._doubts else "",
        }

    def __str__(self) -> str:
        def estimate(name: str, value: float, limits: tuple[float, float]) -> str:
            return f"  {name} = {value:#.4g}  ({100 * self.level:g}% limits {limits[0]:#.4g} to {limits[1]:#.4g})"

        lines = [
            f"Size spectrum by {self.method}: {counted(self.n, 'individual')} from {self.xmin:,g} to {self.xmax:,g}"
        ]
        if not np.isnan(self.b):
            lines.append(estimate("b", self.b, self.ci))
        if self.method in METHODS:
            meaning = "cannot be related to b" if np.isnan(self.b) else f"estimates {self.slope_estimates}"
            lines.append(f"{estimate('slope', self.slope, self.slope_ci)}, which {meaning}")
        else:
            with suppress(TooFewError):
                lines.append(f"  {self.goodness_of_fit()}")
        return with_notes(lines, self.notes)
