"""The surveys of many species that share one set of hauls."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.io._weights import estimate_unweighed, settle_zeros, smallest_weights
from geodelta.tables.names import as_text, spelling
from geodelta.tables.rows import name_rows
from geodelta.tables.species import Names
from geodelta.tables.where import select, where_advice

Unweighed = Literal["drop", "estimate"]

_SURVEY_OPTIONS = [name for name in inspect.signature(Survey).parameters if name not in ("frame", "source", "notes")]
_WORRYING_SHARE = 0.05
_SEASONS = ("survey", "survey_unit", "quarter", "season")


@dataclass(frozen=True)
class Settings:
    """What the user said about a survey's table. `survey` holds the arguments that go on to `Survey`."""

    survey: Mapping[str, Any] = field(default_factory=dict)
    haul: str | Sequence[str] | None = None
    species_column: str | None = None
    where: Mapping[str, Any] | None = None
    unweighed: Unweighed = "drop"

    def __post_init__(self) -> None:
        if self.unweighed not in ("drop", "estimate"):
            raise InputError(f"unweighed is {self.unweighed!r}, but must be 'drop' or 'estimate'.")
        if unknown := [name for name in self.survey if name not in _SURVEY_OPTIONS]:
            raise InputError(f"There is no option {listed(unknown)}. Those for a survey are {listed(_SURVEY_OPTIONS)}.")

    def with_defaults(self, **defaults: Any) -> Settings:
        given = {name: value for name, value in self.survey.items() if value is not None}
        return replace(self, survey=defaults | given)


@dataclass(frozen=True)
class Catches:
    """A catch table in one form, whatever file it came from.

    `records` has `haul` (a position in `hauls`), `species`, `amount`, `count`, `row` (in the file) and `year`.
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

    def __init__(self, catches: Catches, settings: Settings) -> None:
        notes = list(catches.notes)
        chosen = select(catches.hauls, settings.where, catches.source, notes)
        records = catches.records[chosen[catches.records["haul"]]]
        if records.empty:
            raise InputError(f"{catches.source}: no haul has a record of any species. Check the catch table.")
        self._catches, self._settings, self._chosen = catches, settings, chosen
        self._records = records.reset_index(drop=True)
        self._smallest = smallest_weights(records)
        self._ranking = _rank(self._records, int(chosen.sum()))
        self._names = Names(self._ranking["hauls"].to_dict(), catches.aliases, catches.source)
        self.source = catches.source
        self.notes = (*notes, *_pooling_notes(catches.hauls[chosen]))

    def ranking(self) -> pd.DataFrame:
        """One row a species, most frequent first: `species`, `hauls` with a catch, their `share`, and `years`."""
        return self._ranking.reset_index()

    def __getitem__(self, species: str) -> Survey:
        name = self._names.find(species)
        notes = list(self.notes)
        records = self._records[self._records["species"] == name]
        records = records.assign(amount=settle_zeros(records, self._smallest, notes))
        if self._settings.unweighed == "estimate":
            records = records.assign(amount=estimate_unweighed(records, notes))
        totals = np.bincount(records["haul"], records["amount"], len(self._chosen))  # NaN if any part has no weight
        notes += self._species_notes(name, records, totals)
        hauls = self._catches.hauls.assign(**{self._catches.catch_name: totals})[self._chosen & ~np.isnan(totals)]
        arguments = {**self._settings.survey, "catch": self._catches.catch_name}
        return Survey(hauls, **arguments, source=self.source, notes=notes)

    def _species_notes(self, name: str, records: pd.DataFrame, totals: np.ndarray) -> Iterator[str]:
        listed_in, unweighed = records["haul"].nunique(), int(np.isnan(totals).sum())
        title, others = self._names.titled(name), self._chosen.sum() - listed_in
        yield f"Species is {title}. It is recorded in {counted(listed_in, 'haul')}, and zero in the other {others:,}."
        if (parts := records.duplicated("haul", keep=False)).any():
            hauls = counted(records["haul"][parts].nunique(), "haul")
            yield f"Added up several records in each of {hauls} ({name_rows(records['row'][parts])})."
        if unweighed:
            yield self._unweighed_note(name, records, unweighed, unweighed / (unweighed + (totals > 0).sum()))
        if similar := self._names.lookalikes(name):
            yield f"Records under the similar name {listed(similar, 4)} are not included."

    def _unweighed_note(self, name: str, records: pd.DataFrame, hauls: int, share: float) -> str:
        column, lacking = self._catches.catch_name, records["amount"].isna()
        if share == 1:
            raise InputError(
                f"{self.source}: {name!r} was caught but has no {column!r} in any haul. "
                f"To use counts, name their column with {spelled('catch')}."
            )
        note = (
            f"Left out {counted(hauls, 'haul')} where it was caught but has no {column!r}, which is not a zero "
            f"({name_rows(records['row'][lacking])})."
        )
        if share >= _WORRYING_SHARE:
            note += f" That is {share:.0%} of the hauls that caught it, so the index will be too low."
            if self._settings.unweighed == "drop" and (records["count"][lacking] > 0).any():
                note += f" Estimate weights from counts with {spelled('unweighed', 'estimate')}."
        return note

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


def choose_species(surveys: SpeciesSurveys, species: str | int | None) -> Survey:
    """The survey asked for, or the only one. Species are never pooled."""
    return surveys[surveys._names.only() if species is None else str(species)]


def _rank(records: pd.DataFrame, hauls: int) -> pd.DataFrame:
    amount, count = records["amount"], records["count"]
    caught = records[(amount > 0) | (count > 0) | (amount.isna() & count.isna())].groupby("species")
    ranking = caught.agg(hauls=("haul", "nunique"), years=("year", "nunique"))
    ranking = ranking.reindex(sorted(records["species"].unique()), fill_value=0).rename_axis("species")
    ranking.insert(1, "share", ranking["hauls"] / hauls)
    return ranking.sort_values("hauls", ascending=False, kind="stable")


def _pooling_notes(hauls: pd.DataFrame) -> Iterator[str]:
    for name in hauls.columns:
        if spelling(name).replace(" ", "_") in _SEASONS and len(counts := as_text(hauls[name]).value_counts()) > 1:
            shown = ", ".join(f"{value} ({counted(count, 'haul')})" for value, count in counts.head(6).items())
            yield f"The hauls pool more than one {name!r}: {shown}. {where_advice(name, counts.index[0])}"
            return
