"""One fit for each group of rows, where a group that is too small is set aside with its reason."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import Readable, counted
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import TooFewError, exclusion_notes, too_few

_NAMED = 5  # groups named in a note


class _Result(Protocol):
    @property
    def excluded(self) -> Mapping[str, int]: ...

    def row(self) -> dict[str, object]: ...


Result = TypeVar("Result", bound=_Result)


def labels(groups: ArrayLike | pd.DataFrame, length: int) -> pd.DataFrame:
    """One or several grouping columns as a table with a row for each measurement."""
    groups = as_pandas(groups)
    if not isinstance(groups, pd.DataFrame):
        if np.ndim(groups) != 1:
            raise InputError("groups must hold a label for each row: a column such as frame['year'], or a DataFrame.")
        column = pd.Series(groups)
        groups = column.to_frame("group" if column.name is None else column.name)
    if len(groups) != length or not groups.shape[1]:
        raise InputError(f"There are {length:,} rows but {groups.size and len(groups):,} group labels. Give one a row.")
    distinct = groups.loc[:, ~groups.columns.duplicated()]
    return distinct.reset_index(drop=True).rename(columns=str).convert_dtypes()


class Grouped(Readable, Mapping[Hashable, Result]):
    """Fits by group: ``result[1986]``, or ``result["cod", "female"]`` with two grouping columns.

    ``by`` names those columns, ``skipped`` lists the groups that could not be fitted, and ``excluded`` counts the
    rows left out for each reason.
    """

    def __init__(
        self, rows: pd.DataFrame, groups: ArrayLike | pd.DataFrame, fit: Callable[[pd.DataFrame], Result]
    ) -> None:
        keys = labels(groups, len(rows))
        self.by = tuple(keys.columns)
        self._fits: dict[Hashable, Result] = {}
        self.excluded = +Counter({"the group is missing": int(keys.isna().any(axis=1).sum())})
        self._failures: dict[Hashable, dict[str, object]] = {}
        for key, members in keys.groupby(list(self.by), observed=True):
            plain = tuple(part.item() if isinstance(part, np.generic) else part for part in key)
            name = plain if len(plain) > 1 else plain[0]
            try:
                self._fits[name] = fit(rows.iloc[members.index])
                self.excluded.update(self._fits[name].excluded)
            except TooFewError as error:
                self._failures[name] = {"rows": len(members), "reason": str(error)}
        if not self._fits:
            reasons = [f"For {self.name_of(key)}: {failure['reason']}" for key, failure in self._failures.items()]
            raise too_few(" ".join(["No group can be fitted.", *reasons[:1]]), self.excluded)

    def __getitem__(self, key: Hashable) -> Result:
        return self._fits[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def first(self) -> Result:
        """One of the fits, for the settings that they all share."""
        return next(iter(self.values()))

    @property
    def table(self) -> pd.DataFrame:
        """One row for each fitted group."""
        return self._keyed({key: fit.row() for key, fit in self.items()})

    @property
    def skipped(self) -> pd.DataFrame:
        return self._keyed(self._failures) if self._failures else pd.DataFrame(columns=[*self.by, "rows", "reason"])

    @property
    def notes(self) -> tuple[Finding, ...]:
        if not self._failures:
            return exclusion_notes(self.excluded)
        shown = self._names_of(self._failures)
        rows = counted(self.skipped["rows"].sum(), "row")
        return (
            *exclusion_notes(self.excluded),
            Finding(f"Skipped {counted(len(self._failures), 'group')} ({rows}) with too few data: {shown}."),
        )

    def _parts(self, key: Any) -> tuple[Hashable, ...]:
        return key if len(self.by) > 1 else (key,)

    def name_of(self, key: Hashable) -> str:
        return ", ".join(map(str, self._parts(key)))

    def _names_of(self, keys: Iterable[Hashable]) -> str:
        names = [self.name_of(key) for key in keys]
        return "; ".join(names[:_NAMED]) + (f"; and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")

    def _merged(self, notes_of: Callable[[Result], Iterable[Finding]]) -> list[Finding]:
        """The groups' own notes, each kind once, with the groups that it holds for. A kind shares its advice."""
        kinds: dict[str, dict[Hashable, Finding]] = {}
        for key, fit in self.items():
            for note in notes_of(fit):
                kinds.setdefault(note.advice or note, {})[key] = note
        merged = []
        for notes in kinds.values():
            first = next(iter(notes.values()))
            same = [key for key, note in notes.items() if note == first]
            others = [key for key, note in notes.items() if note != first]
            likewise = f" Likewise, with other figures, for {self._names_of(others)}." if others else ""
            named = Finding(f"For {self._names_of(same)}: {first.cause}{likewise}", first.advice, first.level)
            merged.append(first if len(same) == len(self) else named)
        return merged

    def _keyed(self, rows: Mapping[Hashable, Mapping[str, object]]) -> pd.DataFrame:
        values = pd.DataFrame(list(rows.values()))
        names = [f"{name}_group" if name in values else name for name in self.by]
        return pd.DataFrame([self._parts(key) for key in rows], columns=names).join(values)
