"""The two ends of a spectrum: where it starts, and whether a nearly empty end decides b."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.findings import Notes
from geodelta.spectra.classes import class_totals
from geodelta.spectra.goodness import expected_in
from geodelta.spectra.spectrum import Spectrum
from geodelta.stats.regression import Floats
from geodelta.tables.rows import TooFewError

MODE = "mode"
_CLASSES = 100  # logarithmic ones, at whose edges the sample is held against the law
_NEARLY_EMPTY = 0.15  # of the individuals that the law expects below an edge; North Sea trawls keep above it
_LEAST_EXPECTED = 10  # individuals there; fewer may be absent by chance
_LEAST_SHARE = 0.08  # of the sample expected there; the first classes of most real samples are thin
_OUTLIERS = 0.01  # of the sample, at most, may lie above an empty stretch of sizes
MATERIAL = 0.05  # a change in b, which must also exceed this many standard errors:
_ERRORS = 2


def modal_edge(rows: pd.DataFrame) -> float | None:
    """The least lower edge in the fullest of the classes 0–1, 1–2 and so on, which is sizeSpectraFit's xmin."""
    usable = rows[rows["low"].between(0, np.inf, "neither") & rows["count"].between(0, np.inf, "neither")]
    if usable.empty:
        return None
    classes = np.floor(usable["low"].to_numpy())
    return float(usable["low"][classes == usable["count"].groupby(classes).sum().idxmax()].min())


def end_doubts(spectrum: Spectrum, refit: Callable[..., Spectrum]) -> Notes:
    """Strays, slips and sizes that the gear mostly misses stretch a bound. ``refit`` takes an ``xmin`` or ``xmax``."""
    law = spectrum.distribution
    edges = np.geomspace(law.xmin, law.xmax, _CLASSES + 1)
    observed = spectrum._worth * class_totals(spectrum.data, law, edges)
    expected = spectrum._worth * expected_in(edges, law, spectrum.n, spectrum._unseen)
    ends = (
        ("xmin", "below", "least", _thin_start(observed, expected)),
        ("xmax", "above", "greatest", _gap_near_top(observed, expected)),
    )
    notes = Notes()
    for name, side, extreme, edge in ends:
        if edge is None:
            continue
        bound = float(f"{edges[edge]:.3g}")
        beyond = slice(edge) if name == "xmin" else slice(edge, None)
        with suppress(TooFewError):
            other = refit(**{name: bound})
            if abs(other.b - spectrum.b) > max(MATERIAL, _ERRORS * other.se):
                found, due = (part[beyond].sum() / part.sum() for part in (observed, expected))
                notes.warn(
                    f"The law does not fit: it puts {due:.1%} of the individuals {side} {bound:,g}, where "
                    f"{found:.2%} are. Without those sizes, b is {other.b:.2f}, not {spectrum.b:.2f}.",
                    f"Set {spelled(name)} to the {extreme} size that is sampled well.",
                )
                break
    return notes


def _thin_start(observed: Floats, expected: Floats) -> int | None:
    """If the first classes are nearly empty, the edge at which the sample falls farthest short of the law."""
    found = np.cumsum(observed)
    due = np.cumsum(expected)
    empty = (found < _NEARLY_EMPTY * due) & (due >= max(_LEAST_EXPECTED, _LEAST_SHARE * due[-1]))
    return int((due - found).argmax()) + 1 if empty.any() else None


def _gap_near_top(observed: Floats, expected: Floats) -> int | None:
    """The first edge of an empty stretch that the law would fill, with only outliers above it."""
    found = np.cumsum(observed)
    empty = np.flatnonzero((observed == 0) & (found >= (1 - _OUTLIERS) * found[-1]))
    stretches = np.split(empty, np.flatnonzero(np.diff(empty) > 1) + 1)
    return next((int(stretch[0]) for stretch in stretches if expected[stretch].sum() >= _LEAST_EXPECTED), None)
