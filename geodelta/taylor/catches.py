"""Catch lists, which have a row for each species or class that a sample held, and none for those that it lacked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import POSITION, matching
from geodelta.tables.pooling import part_columns
from geodelta.tables.table import MAX_ROWS
from geodelta.tables.where import Condition, meeting
from geodelta.taylor import roles
from geodelta.taylor.roles import group_codes, in_order, is_constant, repeated

_STRAY = 0.05  # of the absent rows, or of the samples: so few zeros, or gaps, say nothing of how a table is kept
_UNNAMED = 0.25  # of the rows: if more repeat a species in a sample, the columns have not told the samples apart
_SMALL = 3  # animals. Counts that are often 0 are often this small too,
_FEW_SMALL = 0.01  # so with less than this share of them, a row that is absent may be a count that was not made
_SERIES = 5  # times: a shorter run of rows may be unbroken by chance

FILLING = spelled("fill_zeros", True)
NOT_FILLING = spelled("fill_zeros", python="fill_zeros=False", flags="--no-fill-zeros")


@dataclass(frozen=True, eq=False)
class CatchList:
    """``sample`` names the columns that tell samples apart, and ``kind`` those that tell what a row counts."""

    frame: pd.DataFrame
    value: str
    effort: str | None
    sample: list[str]
    kind: list[str]

    def sampled(self, conditions: Sequence[Condition]) -> "CatchList":
        """The rows of the samples that are wanted, whatever they count."""
        codes = group_codes(self.frame, self.sample)
        named = [each.on(self.frame, None) for each in conditions]
        whole = [each for each in named if each.column not in self.kind and is_constant(self.frame[each.column], codes)]
        frame = self.frame[meeting(self.frame, whole)]
        return replace(self, frame=frame, sample=[name for name in self.sample if frame[name].notna().any()])

    def added_up(self, rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
        """One row for each sample and kind, where there were several, such as one for each sex."""
        key = [*self.sample, *self.kind]
        if not repeated(rows, key):
            return rows
        codes = group_codes(rows, key)
        values = rows[self.value].groupby(codes.to_numpy())
        parts = [name for name in part_columns(rows) if name != self.value and not is_constant(rows[name], codes)]
        several = values.size() > 1
        copies = (values.nunique()[several] == 1).all() and values.first()[several].nunique() > _SMALL
        totals = values.transform("first") if copies else values.transform("sum").where(values.transform("count") > 0)
        done = f"Took {self.value!r} once from" if copies else "Added up"
        which = f"{done} the rows of one sample ({listed(self.sample)}) in {counted(several.sum(), 'case')}"
        if parts:
            notes.add(f"{which}, as they differ in {listed(parts)}.")
        else:
            cure = "If they are separate samples, add a column 'sample' that numbers them."
            notes.warn(f"{which}, though no column says that they are its parts.", cure)
        return rows.assign(**{self.value: totals})[~codes.duplicated().to_numpy()].drop(columns=parts)

    def filled(self, rows: pd.DataFrame, asked: bool, notes: Notes) -> pd.DataFrame:
        """``rows``, and a zero for each of their kinds in each sample that lacks it, unless that is in doubt."""
        named = self.frame[self.frame[self.kind[0]].notna().to_numpy()]
        rows = rows[rows[self.kind[0]].notna().to_numpy() | (rows[self.value] > 0).to_numpy()]
        absent = self._absent(rows)
        if absent.empty:
            return rows
        if doubt := "" if asked else self._doubt(named, len(absent), len(rows)):
            self._warn_of_gaps(rows, absent, doubt, notes)
            return rows
        both = pd.concat([rows, absent])
        samples = group_codes(both, self.sample).nunique()
        notes.add(
            f"Added {counted(len(absent), 'zero')}, where one of the {samples:,} samples ({listed(self.sample)}) "
            f"has no row for a {self.kind[0]!r}.",
            "" if asked else f"If it was not looked for there, give {NOT_FILLING}.",
        )
        taken = group_codes(pd.concat([self.frame, both]), self.sample).to_numpy()[len(self.frame) :]
        return both.iloc[np.argsort(taken, kind="stable")]

    def totals(self) -> pd.DataFrame:
        """Each sample, with all that it held as its value."""
        codes = group_codes(self.frame, self.sample)
        totals = self.frame[self.value].groupby(codes.to_numpy()).transform("sum")
        return self.frame.assign(**{self.value: totals})[~codes.duplicated().to_numpy()]

    def is_shared(self) -> bool:
        """Whether any sample has several species. If none has, each species may have had its own survey."""
        return bool(repeated(self.frame.drop_duplicates([*self.sample, *self.kind]), self.sample))

    def _warn_of_gaps(self, rows: pd.DataFrame, absent: pd.DataFrame, doubt: str, notes: Notes) -> None:
        """Of the species with many absent rows, unless they have more zeros that are written."""
        name = self.kind[0]
        written = (rows[self.value] == 0).groupby(rows[name].to_numpy()).agg(["sum", "size"])
        gaps = absent[name].astype(object).value_counts().reindex(written.index, fill_value=0)
        many = gaps[gaps > np.maximum(written["sum"], _STRAY * written["size"])]
        if len(many):
            cause = (
                f"{counted(many.sum(), 'absent row')} of {name} {listed(many.index, 3)} were taken as not counted, "
                f"and not as zeros, since {doubt}."
            )
            notes.warn(cause, f"If they are zeros, give {FILLING}, and if not, {NOT_FILLING}.")

    def _doubt(self, named: pd.DataFrame, absent: int, present: int) -> str:
        """Why the absent rows may not be zeros."""
        values = named[self.value]
        real = values.groupby(group_codes(named, self.kind).to_numpy()).transform("max") > 0  # "none" is no species
        if (values[real.to_numpy()] == 0).mean() > _STRAY * absent / (absent + present):
            return "the table writes other zeros"
        if roles.is_whole(values) and not roles.is_weight(self.value) and (values <= _SMALL).mean() < _FEW_SMALL:
            return "hardly any count is near zero"
        for name in self.sample:
            if named[name].dtype.kind in "iufM" and self._is_unbroken(named, name):
                return f"each species runs unbroken from its first {name!r} to its last"
        return ""

    def _is_unbroken(self, named: pd.DataFrame, along: str) -> bool:
        """Whether rows lack only before and after each series, as in a compilation of unequal ones."""
        steps = pd.Series(pd.factorize(named[along], sort=True)[0])
        series = group_codes(named, [*self.kind, *(name for name in self.sample if name != along)])
        spans = steps.groupby(series.to_numpy()).agg(["min", "max", "nunique"])
        lengths = spans["max"] - spans["min"] + 1
        outside = (steps.max() + 1 - lengths).sum()
        return bool(spans["nunique"].median() >= _SERIES and (lengths - spans["nunique"]).sum() < _STRAY * outside)

    def _absent(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of zeros, each under the label of its sample's first row. A species stays within its studies."""
        study = [name for name in in_order(self.frame, roles.STUDY) if name in self.sample]
        samples = _described(self.frame, self.sample, [self.value, *self.kind], self.effort)
        named = rows[rows[self.kind[0]].notna().to_numpy()]
        kinds = _described(named, [*self.kind, *study], [self.value, *samples.columns.drop(study)], None)
        codes = group_codes(pd.concat([samples, kinds]), study).to_numpy()
        left = pd.DataFrame({"study": codes[: len(samples)], "sample": range(len(samples))})
        right = pd.DataFrame({"study": codes[len(samples) :], "kind": range(len(kinds))})
        size = (left["study"].value_counts() * right["study"].value_counts()).sum()
        if size > MAX_ROWS:
            raise InputError(
                f"{len(samples):,} samples of {len(kinds):,} species make {size:,.0f} rows with their zeros, and the "
                f"limit is {MAX_ROWS:,}. Take fewer species at once."
            )
        pairs = left.merge(right)
        grid = samples.iloc[pairs["sample"]].copy()
        for name in kinds.columns.drop(study):
            grid[name] = kinds[name].array[pairs["kind"].to_numpy()]
        key = [*self.sample, *self.kind]
        there = pd.concat([rows[key], grid[key]]).duplicated().to_numpy()[len(rows) :]
        return grid[~there].assign(**{self.value: 0.0}).filter(list(rows.columns))


def catch_list(
    frame: pd.DataFrame, value: str, effort: str | None, keys: Sequence[str], places: list[str], times: list[str]
) -> CatchList | None:
    """The table as a list of several species or classes, if it is one and its samples can be told apart."""
    species = roles.species_names(frame, value, keys)[:1]
    species = [name for name in species if frame[name].nunique(dropna=False) > 1]
    parts = [name for name in part_columns(frame) if name not in (value, effort)]
    if not species and not parts:
        return None
    named = in_order(frame, (*roles.STUDY, *roles.SITE, *roles.SAMPLE, *roles.VISIT))
    usual = [*named, *in_order(frame, (*roles.PLACE, *roles.DAY)), *matching(frame, POSITION)]
    by_species = group_codes(frame, species)
    given = list(dict.fromkeys([*places, *times, *keys]))
    kind = [name for name in given if name in parts or (name not in usual and is_constant(frame[name], by_species))]
    kind = list(dict.fromkeys([*species, *kind]))
    sample = [name for name in dict.fromkeys([*given, *named]) if name not in (value, effort, *kind)]
    sample = [name for name in sample if name in given or frame[name].nunique() > 1]
    if not repeated(frame, sample) or (not species and not repeated(frame, [*sample, *kind])):
        return None
    for name in [name for name in usual if name not in (value, *sample)]:
        if repeated(frame, [*sample, *kind, name]) < repeated(frame, [*sample, *kind]) and repeated(frame, [name]):
            sample.append(name)
    placed = set(sample) & {*matching(frame, (*roles.PLACE, *roles.SAMPLE, *POSITION)), *places} - set(kind)
    again = repeated(frame, [*sample, *kind])
    in_parts = bool(again and placed and times and repeated(frame, [*sample, *kind, *parts]) <= _STRAY * again)
    if not species:
        return CatchList(frame, value, effort, sample, kind) if in_parts else None
    if again > _UNNAMED and not in_parts:
        others = roles.labelling(frame, [value, effort, *sample, *kind, *parts])
        telling = [name for name in others if not repeated(frame, [*sample, *kind, name])]
        shared = [name for name in telling if repeated(frame, [*sample, name])]
        return CatchList(frame, value, effort, [*sample, shared[0]], kind) if shared else None
    # A few repeats are parts of a catch only in a list of what was found. Elsewhere they are samples of their own.
    found_only = placed and not (frame[value] == 0).any()
    return CatchList(frame, value, effort, sample, kind) if in_parts or found_only or not again else None


def _described(rows: pd.DataFrame, key: list[str], without: list[str], effort: str | None) -> pd.DataFrame:
    """A row for each combination of ``key``, with the columns that describe it. Any of its efforts will do for a 0."""
    codes = group_codes(rows, key)
    if effort:
        rows = rows.assign(**{effort: rows[effort].groupby(codes.to_numpy()).transform("max")})
    kept = [name for name in rows if name in key or (name not in without and is_constant(rows[name], codes))]
    return rows.loc[~codes.duplicated().to_numpy(), kept]
