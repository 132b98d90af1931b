"""Sites with several rows at one time: repeat visits, samples side by side, or things that should not be pooled."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from geodelta._text import listed, spelled
from geodelta.findings import Finding
from geodelta.tables.columns import POSITION, matching
from geodelta.taylor import roles
from geodelta.taylor.roles import group_codes, in_order, is_constant, repeated

_NOTABLE = 0.05  # of the rows: fewer repeats are a station that was towed again
_BY_DESIGN = 0.25  # of the rows: from here, the repeats shape a variance
_TELLS = 0.2  # of the repeats: a column that tells fewer apart does so by the way


@dataclass(frozen=True)
class Repeats:
    """The ``share`` of rows that repeat a site and time, and the columns that tell them apart.

    Those are ``visits`` such as months, ``places`` within the site, and ``days``. ``others`` has a column that tells
    the rest apart, or is empty if none does. It is None if there is no rest.
    """

    share: float
    visits: list[str]
    places: list[str]
    days: list[str]
    others: list[str] | None

    @property
    def matter(self) -> bool:
        return self.share >= _BY_DESIGN

    @property
    def telling(self) -> list[str]:
        return [*self.visits, *self.places, *self.days, *(self.others or ())]

    def __str__(self) -> str:
        apart = f", with another {listed(self.telling)}" if self.telling else ""
        return f"{self.share:.0%} of the rows repeat a site and time{apart}"


def find_repeats(frame: pd.DataFrame, cell: Sequence[str], taken: Sequence[str | None]) -> Repeats | None:
    """``cell`` names the site, the time and any factors. The ``taken`` columns hold the values and effort."""
    key = list(cell)
    share = repeated(frame, key)
    if share < _NOTABLE:
        return None

    def telling(names: Sequence[str]) -> list[str]:
        found = []
        for name in names:
            left = repeated(frame, key)
            if name not in taken and left >= _NOTABLE and repeated(frame, [*key, name]) <= (1 - _TELLS) * left:
                key.append(name)
                found.append(name)
        return found

    visits = telling(in_order(frame, roles.VISIT))
    places = telling([*in_order(frame, roles.PLACE), *matching(frame, POSITION)])
    days = telling(in_order(frame, roles.DAY))
    places += telling(in_order(frame, roles.SAMPLE))
    if repeated(frame, key) < _BY_DESIGN:
        return Repeats(share, visits, places, days, None)
    rest = sorted(roles.labelling(frame, [*taken, *key]), key=lambda name: frame[name].nunique())
    return Repeats(share, visits, places, days, telling(rest)[:1])


def pooled_note(repeats: Repeats, kind: str, few_times: bool) -> Finding:
    """What to say of repeats that share a variance. ``few_times`` is whether they alone give sites enough samples."""
    cause = f"In the {kind} law, {repeats}, and are pooled."
    if not repeats.matter or kind == "grouped":
        return Finding(cause)
    if repeats.others is not None:
        name = next(iter(repeats.others), None)
        apart = f"group by it too, as in {spelled('by', name, python=f'grouped(groups=[..., {name!r}])')}"
        cure = f"If {name!r} marks species, gears or seasons, keep one or {apart}." if name else ""
        return Finding(cause, cure or "Name each row's visit or species in a column, or add up the rows.", "warning")
    if kind == "spatial" and (repeats.visits or repeats.days):
        cure = "Keep one visit, or average each site's visits, or number them in a column 'visit'."
        return Finding(f"{cause} So its variance is partly that between visits.", cure, "warning")
    if kind == "temporal" and few_times and not (repeats.visits or repeats.days):
        cure = "Add up or average each site's samples at each time."
        return Finding(f"{cause} With so few times, its variance is largely that within sites.", cure, "warning")
    return Finding(cause)


def mixed_column(frame: pd.DataFrame, value: str, keys: Sequence[str]) -> str | None:
    """A column of species or of studies that has several values within one group."""
    codes = group_codes(frame, keys)
    for name in [*roles.species_names(frame, value, keys)[:1], *in_order(frame, roles.STUDY)]:
        known = frame[name].notna().to_numpy()
        if not is_constant(frame[name][known], codes[known]):
            return name
    return None
