"""The surveys of many species that share one set of hauls."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.io._weights import settled_weights, smallest_weights
from geodelta.io.request import Request
from geodelta.tables.names import as_text, spelling
from geodelta.tables.rows import name_rows
from geodelta.tables.species import Names
from geodelta.tables.time import TIME
from geodelta.tables.where import select, where_advice

_WORRYING_SHARE = 0.05  # of the hauls with a catch: leaving out more lowers the index noticeably
_SEASONS = ("survey", "survey unit", "quarter", "season")


@dataclass(frozen=True)
class Catches:
    """A catch table in one form, whatever file it came from.

    `records` has `haul` (a position in `hauls`), `species`, `amount`, `count`, `row` (in the file) and `TIME`.
    """

    hauls: pd.DataFrame
    records: pd.DataFrame
    catch_name: str
    aliases: Mapping[str, Sequence[str]]
    source: str
    notes: Sequence[str]


class SpeciesSurveys(Mapping[str, Survey]):
    """A mapping from species to `Survey`, in order of the number of hauls that caught each.

    A survey is built when it is asked for. It has every haul, with a catch of 0 where the species has no record.
    A species may be asked for in any letter case, or by a common name or code that the file gives it.
    """

    def __init__(self, catches: Catches, request: Request) -> None:
        notes = Notes(catches.notes)
        self._catches = catches
        self._request = request
        self._chosen = select(catches.hauls, request.where, catches.source, notes)
        self._records = catches.records[self._chosen[catches.records["haul"]]].reset_index(drop=True)
        if self._records.empty:
            raise InputError(f"{catches.source}: no haul has a record of any species. Check the catch table.")
        self._smallest = smallest_weights(self._records)
        self._ranking = _rank(self._records, int(self._chosen.sum()))
        self._names = Names(self._ranking["hauls"].to_dict(), catches.aliases, catches.source)
        _note_pooling(catches.hauls[self._chosen], notes)
        self.source = catches.source
        self.notes = tuple(notes)

    def ranking(self) -> pd.DataFrame:
        """One row a species, most frequent first: `species`, `hauls` with a catch, their `share`, and `years`."""
        return self._ranking.reset_index()

    def __getitem__(self, species: str) -> Survey:
        name = self._names.find(species)
        notes = Notes(self.notes)
        records = self._records[self._records["species"] == name]
        records = records.assign(amount=settled_weights(records, self._smallest, self._request.unweighed, notes))
        totals = np.bincount(records["haul"], records["amount"], len(self._chosen))  # NaN if any part has no weight
        self._note_species(name, records, totals, notes)
        hauls = self._catches.hauls.assign(**{self._catches.catch_name: totals})[self._chosen & ~np.isnan(totals)]
        arguments = {**self._request.survey, "catch": self._catches.catch_name}
        return Survey(hauls, **arguments, source=self.source, notes=notes)

    def _note_species(self, name: str, records: pd.DataFrame, totals: np.ndarray, notes: Notes) -> None:
        recorded = records["haul"].nunique()
        notes.add(
            f"Species is {self._names.titled(name)}. It is recorded in {counted(recorded, 'haul')}, "
            f"and zero in the other {self._chosen.sum() - recorded:,}."
        )
        parts = records[records.duplicated("haul", keep=False)]
        if len(parts):
            hauls = counted(parts["haul"].nunique(), "haul")
            notes.add(f"Added up several records in each of {hauls} ({name_rows(parts['row'])}).")
        if unweighed := int(np.isnan(totals).sum()):
            notes.append(self._unweighed_note(name, records, unweighed, unweighed / (unweighed + (totals > 0).sum())))
        if similar := self._names.lookalikes(name):
            notes.add(f"Records under the similar name {listed(similar, 4)} are not included.")

    def _unweighed_note(self, name: str, records: pd.DataFrame, hauls: int, share: float) -> Finding:
        column = self._catches.catch_name
        if share == 1:
            raise InputError(
                f"{self.source}: {name!r} was caught but has no {column!r} in any haul. "
                f"To use counts, name their column with {spelled('catch')}."
            )
        lacking = records[records["amount"].isna()]
        cause = (
            f"Left out {counted(hauls, 'haul')} where it was caught but has no {column!r}, which is not a zero "
            f"({name_rows(lacking['row'])})."
        )
        if share < _WORRYING_SHARE:
            return Finding(cause)
        cause += f" That is {share:.0%} of the hauls that caught it, so the index will be too low."
        if self._request.unweighed == "drop" and (lacking["count"] > 0).any():
            return Finding(cause, f"Estimate weights from counts with {spelled('unweighed', 'estimate')}.", "warning")
        return Finding(cause, level="warning")

    def __contains__(self, species: object) -> bool:
        try:
            self._names.find(species)
        except KeyError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranking.index)

    def __len__(self) -> int:
        return len(self._ranking)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} species in {self._chosen.sum():,} hauls of {self.source}>"


def _rank(records: pd.DataFrame, hauls: int) -> pd.DataFrame:
    amount = records["amount"]
    count = records["count"]
    caught = records[(amount > 0) | (count > 0) | (amount.isna() & count.isna())].groupby("species")
    ranking = caught.agg(hauls=("haul", "nunique"), years=(TIME, "nunique"))
    ranking = ranking.reindex(sorted(records["species"].unique()), fill_value=0).rename_axis("species")
    ranking.insert(1, "share", ranking["hauls"] / hauls)
    return ranking.sort_values("hauls", ascending=False, kind="stable")


def _note_pooling(hauls: pd.DataFrame, notes: Notes) -> None:
    for name in hauls.columns:
        counts = as_text(hauls[name]).value_counts() if spelling(name) in _SEASONS else pd.Series()
        if len(counts) > 1:
            shown = ", ".join(f"{value} ({counted(count, 'haul')})" for value, count in counts.head(6).items())
            notes.add(f"The hauls pool more than one {name!r}: {shown}.", where_advice(name, counts.index[0]))
            return
