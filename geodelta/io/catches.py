"""The surveys of many species that share one set of hauls."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.data import Survey
from geodelta.data.pooled import without_frame_notes
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.io._categories import split_survey
from geodelta.io._records import haul_years
from geodelta.io._units import in_one_unit, without_record_units
from geodelta.io._weights import settled_weights, smallest_weights
from geodelta.io.request import CATEGORY_OPTIONS, Request
from geodelta.tables.absences import absence_notes
from geodelta.tables.categories import CATEGORY
from geodelta.tables.names import spelling
from geodelta.tables.pooling import pooled_hauls
from geodelta.tables.rows import name_rows
from geodelta.tables.species import Names, Wanted, names_wanted
from geodelta.tables.table import Table
from geodelta.tables.time import TIME
from geodelta.tables.where import select, where_advice

_WORRYING_SHARE = 0.05  # of the hauls with a catch: leaving out more lowers the index noticeably


@dataclass(frozen=True)
class Catches:
    """A catch table in one form, whatever file it came from.

    `records` has `haul` (a position in `hauls`), `species`, `amount`, `count`, `row` (in the file) and `TIME`.
    `namesakes` are the species that have several codes, with the column of those. `selected` says that `where` has
    been applied already. `category` heads any categories, which are the species unless the records have `CATEGORY`.
    """

    hauls: pd.DataFrame
    records: pd.DataFrame
    catch_name: str
    aliases: Mapping[str, Sequence[str]]
    source: str
    notes: Sequence[str]
    namesakes: Mapping[str, tuple[str, list[str]]] = field(default_factory=dict)
    selected: bool = False
    category: str | None = None


class SpeciesSurveys(Mapping[str, Survey]):
    """A mapping from species to `Survey`, in order of the number of hauls that caught each.

    A survey is built when it is asked for. It has every haul, with a catch of 0 where the species has no record.
    A species may be asked for in any letter case, or by a common name or code that the file gives it.
    A list of names gives one survey of them all, as for a species that was renamed. If `category` is the column of
    species, each name in the list is a category of that survey.
    """

    def __init__(self, catches: Catches, request: Request) -> None:
        notes = Notes(catches.notes)
        self._catches = catches
        self._request = request
        self._chosen = select(catches.hauls, None if catches.selected else request.where, catches.source, notes)
        self._records = catches.records[self._chosen[catches.records["haul"]]].reset_index(drop=True)
        if self._records.empty:
            raise InputError(f"{catches.source}: no haul has a record of any species. Check the catch table.")
        self._smallest = smallest_weights(self._records)
        self._ranking = _rank(self._records, int(self._chosen.sum()))
        self._names = Names(self._ranking["hauls"].to_dict(), catches.aliases, catches.source)
        hauls = catches.hauls[self._chosen]
        self._years = haul_years(Table(hauls, catches.source), request)
        notes += pooled_hauls(hauls, self._years, in_file=True, divided=request.divides_years)
        self.source = catches.source
        self.notes = tuple(notes)

    def ranking(self) -> pd.DataFrame:
        """One row a species, most frequent first: `species`, `hauls` with a catch, their `share`, and `years`."""
        return self._ranking.reset_index()

    @property
    def _are_categories(self) -> bool:
        """Whether several species are to be the categories of one survey."""
        return self._catches.category is not None and CATEGORY not in self._records

    def __getitem__(self, species: Wanted) -> Survey:
        notes = Notes(self.notes)
        if self._are_categories:
            records, unit = self._side_by_side(names_wanted(species), notes)
        else:
            records, unit = self._records_of(species, notes)
        column = self._catches.catch_name
        plain = {name: value for name, value in self._request.survey.items() if name not in CATEGORY_OPTIONS}

        def built(hauls: pd.DataFrame) -> Survey:
            arguments = {**plain, "catch": column, "catch_unit": unit}
            survey = Survey(without_record_units(hauls, records, column), **arguments, source=self.source, notes=notes)
            survey.notes = without_frame_notes(survey.notes)
            return survey

        if self._catches.category is None:
            totals = self._totals(records)
            return built(self._catches.hauls.assign(**{column: totals})[self._chosen & ~np.isnan(totals)])
        chosen = Table(self._catches.hauls[self._chosen], self.source)
        chosen.notes = notes
        among = records.assign(haul=(np.cumsum(self._chosen) - 1)[records["haul"]])
        return split_survey(chosen, among, (self._catches.category, column), self._with_classes(records), built)

    def _with_classes(self, records: pd.DataFrame) -> Request:
        """The request, with any classes that these records need."""
        return self._request

    def _totals(self, records: pd.DataFrame) -> np.ndarray:
        """NaN for a haul if any part has no weight."""
        return np.bincount(records["haul"], records["amount"], len(self._chosen))

    def _records_of(self, species: Wanted, notes: Notes) -> tuple[pd.DataFrame, str | None]:
        """With their amounts settled, and the unit of those."""
        names = self._names.find_all(species)
        records = self._records[self._records["species"].isin(names)]
        column = self._catches.catch_name
        records, unit = in_one_unit(records, column, self._request.survey.get("catch_unit"), self.source, notes)
        records = records.assign(amount=settled_weights(records, self._smallest, self._request.unweighed, notes))
        totals = self._totals(records)
        self._note_species(names[0], records, totals, notes)
        self._note_names(names, names_wanted(species), totals, notes)
        return records, unit

    def _side_by_side(self, wanted: list[str], notes: Notes) -> tuple[pd.DataFrame, str | None]:
        """The same for several species, each under the name that it was asked for by."""
        found = [self._records_of(name, notes) for name in wanted]
        if len({unit for _, unit in found}) > 1:
            raise InputError(f"{self.source}: {listed(wanted, 6)} are not in one unit, so they make no total.")
        every = pd.concat(
            [records.assign(**{CATEGORY: name}) for name, (records, _) in zip(wanted, found, strict=True)]
        )
        if every.index.has_duplicates:
            raise InputError(f"{self.source}: two of {listed(wanted, 6)} are one species. Name each once.")
        lost = np.isnan(self._totals(every)).sum()
        if lost > _WORRYING_SHARE * self._chosen.sum():
            notes.warn(
                f"Left out {counted(lost, 'haul')} of {self._chosen.sum():,} for all species, as one was not weighed.",
                f"Estimate weights from counts with {spelled('unweighed', 'estimate')}, or leave that species out.",
            )
        return every.astype({CATEGORY: pd.CategoricalDtype(wanted, ordered=True)}), found[0][1]

    def _note_species(self, name: str, records: pd.DataFrame, totals: np.ndarray, notes: Notes) -> None:
        recorded = records["haul"].nunique()
        title = " joined with ".join(map(self._names.titled, dict.fromkeys([name, *records["species"].unique()])))
        notes.add(
            f"Species is {title}. It is recorded in {counted(recorded, 'haul')}, "
            f"and zero in the other {self._chosen.sum() - recorded:,}."
        )
        parts = records[records.duplicated(records.columns.intersection(["haul", CATEGORY]), keep=False)]
        if len(parts):
            hauls = counted(parts["haul"].nunique(), "haul")
            notes.add(f"Added up several records in each of {hauls} ({name_rows(parts['row'])}).")
        if unweighed := int(np.isnan(totals).sum()):
            notes.append(self._unweighed_note(name, records, unweighed, unweighed / (unweighed + (totals > 0).sum())))

    def _note_names(self, names: list[str], asked: list[str], totals: np.ndarray, notes: Notes) -> None:
        """What the names take in that may be another species, and what they leave out that may be this one."""
        for name in names:
            notes += namesake_notes(name, self._catches.namesakes, asked)
        alike = dict.fromkeys(other for name in names for other in self._names.lookalikes(name))
        if similar := [other for other in alike if other not in names]:
            joining = f"If it is the same species, join the names with {spelled('species', [*names, similar[0]])}."
            notes.add(f"Records under the similar name {listed(similar, 4)} are not included.", joining)
        years = pd.Series(totals[self._chosen] != 0).groupby(self._years)
        notes += absence_notes(years.sum(), years.size(), self._hauls_by_year.drop(names, errors="ignore"), names)

    @cached_property
    def _hauls_by_year(self) -> pd.DataFrame:
        """The hauls that caught each species, with a column for each year."""
        return _caught(self._records).groupby(["species", TIME])["haul"].nunique().unstack(fill_value=0)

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
            self._names.find_all(cast(Wanted, species))
        except KeyError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranking.index)

    def __len__(self) -> int:
        return len(self._ranking)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} species in {self._chosen.sum():,} hauls of {self.source}>"


def _caught(records: pd.DataFrame) -> pd.DataFrame:
    amount = records["amount"]
    count = records["count"]
    return records[(amount > 0) | (count > 0) | (amount.isna() & count.isna())]


def _rank(records: pd.DataFrame, hauls: int) -> pd.DataFrame:
    ranking = _caught(records).groupby("species").agg(hauls=("haul", "nunique"), years=(TIME, "nunique"))
    ranking = ranking.reindex(sorted(records["species"].unique()), fill_value=0).rename_axis("species")
    ranking.insert(1, "share", ranking["hauls"] / hauls)
    return ranking.sort_values("hauls", ascending=False, kind="stable")


def namesake_notes(name: str, namesakes: Mapping[str, tuple[str, list[str]]], asked: list[str]) -> list[Finding]:
    """A note if the name stands for several codes. It is a warning if only some of those were asked for."""
    if name not in namesakes:
        return []
    column, values = namesakes[name]
    spelt = set(map(spelling, asked))
    meant = [value for value in values if spelling(value) in spelt]
    in_part = 0 < len(meant) < len(values) and spelling(name) not in spelt
    cause = f"The name {name!r} pools more than one {column!r}: {listed(values, 6)}."
    return [Finding(cause, where_advice(column, (meant or values)[0]), "warning" if in_part else "note")]
