"""Species that appear or vanish whole in some year, as when a name changes or they were not looked for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.findings import Finding
from geodelta.tables.names import spelling
from geodelta.tables.pooling import year_spans

_NEARBY = 3  # years on each side of an absence, which show how often the species would have been caught
_EXPECTED = 15  # hauls that should have caught it: none at all is beyond chance, even for a patchy species
_EXPECTED_IF_COMMON = 5  # the same for a species that is in most hauls
_COMMON = 0.5
_ALIKE = 2.0  # the factor within which a species is about as frequent under its other name
_OFFERED = 3  # names


def absence_notes(
    caught: pd.Series, hauls: pd.Series, others: pd.DataFrame | None = None, names: Sequence[str] = ()
) -> list[Finding]:
    """A note if a species is in no haul of some years, though frequent in the years around them.

    `hauls` counts all hauls by year, in order, and `caught` those with the species. `others` has the same counts in a
    row for each other species, among which one may be this one under a name that is not in `names`.
    """
    caught = caught.reindex(hauls.index, fill_value=0)
    absent, share = _unlikely_absences(caught.to_numpy(), hauls.to_numpy())
    if not absent.any():
        return []
    cause = (
        f"The species is in no haul of {year_spans(hauls.index[absent])}, but in {share:.0%} of those of nearby years."
    )
    unsought = "If it was not yet identified or not looked for, leave those years out."
    found = [] if others is None else _stand_ins(others, hauls, caught.to_numpy() > 0, absent, share, names[0])
    if not found:
        return [Finding(cause, f"If it had another name or code, join the two. {unsought}")]
    cause += f" The reverse is true of {listed(found)}."
    return [
        Finding(cause, f"If it was renamed, join the names with {spelled('species', [*names, found[0]])}. {unsought}")
    ]


def _unlikely_absences(caught: np.ndarray, hauls: np.ndarray) -> tuple[np.ndarray, float]:
    """Which years are in a run with no catch that chance does not explain, and the share of hauls near those runs."""
    present = np.flatnonzero(caught)
    empty = np.flatnonzero(caught == 0)
    absent = np.zeros(len(caught), bool)
    near = np.zeros(len(caught), bool)
    if not len(present) or not len(empty):
        return absent, 0.0
    for run in np.split(empty, np.flatnonzero(np.diff(empty) > 1) + 1):
        around = np.r_[present[present < run[0]][-_NEARBY:], present[present > run[0]][:_NEARBY]]
        share = caught[around].sum() / hauls[around].sum()
        if share * hauls[run].sum() >= (_EXPECTED_IF_COMMON if share >= _COMMON else _EXPECTED):
            absent[run] = True
            near[around] = True
    return absent, caught[near].sum() / max(hauls[near].sum(), 1)


def _stand_ins(
    others: pd.DataFrame, hauls: pd.Series, present: np.ndarray, absent: np.ndarray, share: float, name: str
) -> list[str]:
    """Species that are about as frequent in just the years that this one lacks. A year of changeover may have both."""
    counts = others.reindex(columns=hauls.index, fill_value=0).to_numpy()
    seen = counts[:, absent] > 0
    overlap = (counts[:, present] > 0).sum(axis=1)
    fits = (seen.mean(axis=1) >= _COMMON) & (overlap <= min(1, present.sum() - 1))
    shares = counts[fits][:, absent].sum(axis=1) / (seen[fits] @ hauls.to_numpy()[absent])
    distance = pd.Series(np.abs(np.log(shares / share)), others.index[fits]).sort_values(kind="stable")
    # Among hundreds of species some fit by chance, unless this one is common or the change lasts.
    telling = share >= _COMMON or min(absent.sum(), present.sum()) > 1
    throughout = others.index[seen.all(axis=1)] if telling else []
    alike = distance.index[(distance <= np.log(_ALIKE)) & distance.index.isin(throughout)]
    related = [other for other in distance.index if _stems(other) & _stems(name)]
    return list(related or alike)[:_OFFERED]


def _stems(name: str) -> set[str]:
    """The longer words of a name without their endings, which change with the genus."""
    return {word[:6] for word in spelling(name).split() if len(word) > 3 and word.isalpha()}
