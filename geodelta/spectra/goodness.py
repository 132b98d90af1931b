"""Whether the sizes follow a bounded power law at all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from geodelta._text import Readable, p_text
from geodelta.spectra.classes import class_totals, distinct, own_edges
from geodelta.spectra.power_law import PowerLaw
from geodelta.stats.regression import Floats
from geodelta.tables.rows import TooFewError

DEPARTS = 0.05  # the p-value below which sizes are said to depart from the law
_CLASSES = 20  # for sizes that have no bins of their own
_LEAST_EXPECTED = 5.0  # with fewer in a class, G is far from chi-squared


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit(Readable):
    """A G-test with Williams's correction. ``table`` has each size class's ``low, high, observed, expected``."""

    statistic: float
    df: int
    p_value: float
    table: pd.DataFrame

    def __str__(self) -> str:
        verdict = "depart from" if self.p_value < DEPARTS else "are consistent with"
        return (
            f"The sizes {verdict} a bounded power law (G = {self.statistic:.1f}, {self.df} df, {p_text(self.p_value)})."
        )


def g_test(data: pd.DataFrame, law: PowerLaw, unseen: pd.DataFrame | None = None, worth: float = 1.0) -> GoodnessOfFit:
    """Test on the data's own bins or else on 20 logarithmic classes, merged until each expects 5 individuals.

    ``unseen`` is the part of the law that the data cannot hold. A count of 1 is ``worth`` so many individuals.
    """
    total = data["count"].sum()
    n = worth * total
    edges = own_edges(data)
    edges = np.geomspace(law.xmin, law.xmax, _CLASSES + 1) if edges is None else edges
    edges = distinct(np.append(edges, [law.xmin, law.xmax]))
    edges = _merge(edges, worth * expected_in(edges, law, total, unseen))
    classes = len(edges) - 1
    if classes < 3:
        raise TooFewError(
            f"The test of fit needs 3 size classes that each expect {_LEAST_EXPECTED:g} individuals, "
            f"but these {n:g} individuals fill {classes}. Pool samples to test them."
        )
    observed = worth * class_totals(data, law, edges)
    expected = worth * expected_in(edges, law, total, unseen)
    df = classes - 2
    williams = 1 + (classes**2 - 1) / (6 * n * df)
    statistic = float(2 * special.kl_div(observed, expected).sum() / williams)
    table = pd.DataFrame({"low": edges[:-1], "high": edges[1:], "observed": observed, "expected": expected})
    return GoodnessOfFit(statistic, df, float(special.chdtrc(df, max(statistic, 0))), table)


def expected_in(edges: Floats, law: PowerLaw, n: float, unseen: pd.DataFrame | None) -> Floats:
    """How n individuals would fall into classes."""
    chance = law._moment(0, edges[:-1], edges[1:])
    if unseen is None or unseen.empty:
        return n * chance
    return np.maximum((n + unseen["count"].sum()) * chance - class_totals(unseen, law, edges), 0)


def _merge(edges: Floats, expected: Floats) -> Floats:
    below = np.append(0, np.cumsum(expected))
    n = below[-1]
    kept = [0]
    for position in range(1, len(edges) - 1):
        if min(below[position] - below[kept[-1]], n - below[position]) >= _LEAST_EXPECTED:
            kept.append(position)
    return edges[[*kept, -1]]
