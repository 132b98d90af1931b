"""What is common to formats with a table of hauls and one of catches, which may also come joined as one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.io.agencies.base import Agency
from geodelta.io.agencies.fields import Fields, Spellings, find_fields
from geodelta.io.catches import Catches, SpeciesSurveys
from geodelta.io.files.table import TableFile
from geodelta.io.hauls import join_tables, split_long
from geodelta.io.request import Request
from geodelta.tables import columns, units
from geodelta.tables.columns import matching
from geodelta.tables.rows import sift
from geodelta.tables.species import species_columns
from geodelta.tables.table import geometry_name
from geodelta.tables.where import meeting, read_conditions

_WHOLE_CATCH = 10  # species; a table with fewer was cut down to some, and so to the hauls that caught those
_FEW_GAPS = 0.1  # of the hauls: real files lack a position or an effort for fewer, and more is a fault of the file


class PairedFormat(Agency):
    """Its fields are called `year`, `x`, `y`, `weight`, `count` and `species`, and otherwise as the format likes."""

    several_files = True

    title: str  # as in "TA.csv holds MEDITS data"
    spellings: ClassVar[Spellings]
    of_hauls: tuple[str, ...]  # the fields that the table of hauls must have
    of_catch: tuple[str, ...]
    amounts: ClassVar[Mapping[str, str]] = {"weight": "kg", "count": "individuals"}  # fields, with their units
    efforts: ClassVar[Mapping[str, str]] = {}
    for_zeros = "Give the table of all hauls as the first file, and this one with {catch_table}."

    def keys(self, hauls: Fields, catch: Fields) -> list[str]:
        """The fields that identify a haul."""
        return ["haul"]

    def faults(self, hauls: Fields) -> dict[str, pd.Series]:
        """The hauls that the agency does not use, by the reason."""
        return {}

    def prepare(self, hauls: Fields, catch: Fields, request: Request) -> None:
        """Work out the fields that the valid hauls and their records do not give as they are."""

    def usual_catch(self, hauls: Fields, catch: Fields, request: Request) -> str:
        """The field to use if the user names none."""
        return "weight"

    def finish(self, catches: Catches) -> Catches:
        return catches

    def recognises(self, file: TableFile) -> bool:
        return not self._lacking(file, self.of_hauls) or not self._lacking(file, self.of_catch)

    def claims(self, files: Sequence[TableFile], named: Sequence[str]) -> bool:
        """Half of the pair is claimed, to be refused, unless the user has made a whole survey of it."""
        if not self.recognises(files[0]):
            return False
        hauls, catch = self._in_order(files)
        lacks_hauls = self._lacking(hauls, self.of_hauls)
        if not lacks_hauls and not self._lacking(catch, self.of_catch):
            return True
        if lacks_hauls:
            return len(files) == 1 and not self._has_position(hauls) and not matching(hauls.frame, named)
        return not matching(catch.frame, [*columns.CATCH, *columns.CPUE, *columns.COUNT, *named], any_unit=True)

    def read(self, files: Sequence[TableFile], request: Request) -> SpeciesSurveys:
        hauls, catch = self._open(files)
        keys = self.keys(hauls, catch)
        self._keep_valid(hauls, catch, keys)
        self.prepare(hauls, catch, request)
        request = _dropping_few(self._with_defaults(request, hauls, catch, keys), hauls)
        names = species_columns(catch.table.frame, request.species_column, catch.table.source)
        if request.species_column is None:
            names = self.species(catch, names)
        _pair_counts(catch, request)
        if hauls is not catch:
            return SpeciesSurveys(self.finish(join_tables(hauls.table, catch.table, names, request)), request)
        self._check_zeros(catch, names[0], keys)
        return SpeciesSurveys(self.finish(split_long(catch.table, names, request)), request)

    def species(self, catch: Fields, usual: list[str]) -> list[str]:
        """The columns of species, the best first, given those with the usual headings."""
        return list(dict.fromkeys([*usual, *catch.named(["species", "common", "code"])]))

    def _lacking(self, file: TableFile, fields: Sequence[str]) -> list[str]:
        found = find_fields(file.frame, self.spellings)
        return list(dict.fromkeys(self.spellings[field].split(",")[0] for field in fields if field not in found))

    def _has_position(self, file: TableFile) -> bool:
        found = "x" in find_fields(file.frame, self.spellings) or matching(file.frame, columns.POSITION)
        return bool(found) or geometry_name(file.frame) is not None

    def _in_order(self, files: Sequence[TableFile]) -> tuple[TableFile, TableFile]:
        """The hauls and then the catches, whichever way round they were given."""
        swapped = self._lacking(files[-1], self.of_catch) and not self._lacking(files[0], self.of_catch)
        return (files[-1], files[0]) if swapped else (files[0], files[-1])

    def _open(self, files: Sequence[TableFile]) -> tuple[Fields, Fields]:
        first, second = self._in_order(files)
        lacks_hauls = self._lacking(first, self.of_hauls)
        lacks_catch = self._lacking(second, self.of_catch)
        if first is second and bool(lacks_hauls) != bool(lacks_catch):
            held, other = ("catches", "hauls") if lacks_hauls else ("hauls", "catches")
            raise InputError(
                f"{first.source} holds the {held} of {self.title}, but lacks {listed(lacks_hauls or lacks_catch)}. "
                f"Give the table of {other} as well, with {spelled('catch_table')}."
            )
        if lacks_hauls or lacks_catch:
            raise InputError(
                f"{(first if lacks_hauls else second).source} does not hold {self.title}, as it lacks "
                f"{listed(lacks_hauls or lacks_catch)}. Check that it is the right file, with its own headings."
            )
        hauls = Fields(first.table(), self.spellings)
        hauls.table.notes.add(f"{first.source} holds {self.title}.")
        return hauls, hauls if first is second else Fields(second.table(), self.spellings)

    def _keep_valid(self, hauls: Fields, catch: Fields, keys: list[str]) -> None:
        """Leave out the faulty hauls with their records, and count them."""
        faults = {reason: np.asarray(bad, bool) for reason, bad in self.faults(hauls).items() if bad.any()}
        if not faults:
            return
        known = hauls.keys(keys or ["year", "x", "y"])
        invalid = np.any(list(faults.values()), axis=0)
        first = ~known.duplicated() if hauls is catch else np.ones(len(known), bool)
        kept, lost = sift(hauls.table.frame[first], {reason: bad[first] for reason, bad in faults.items()})
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in lost.items())
        if invalid.all():
            raise hauls.table.error(f"no haul is valid: {reasons}.")
        hauls.table.notes.add(f"Kept {len(kept):,} of {counted(first.sum(), 'haul')}, leaving out {reasons}.")
        if hauls is not catch:
            repeated = known.isin(known[invalid]) & ~invalid
            cure = "Its catch could be either's. Give the invalid haul and its records another number, or remove them."
            hauls.table.refuse(repeated, f"a valid haul has the {listed(hauls.named(keys))} of an invalid one", cure)
            catch.table.frame = catch.table.frame[~catch.keys(keys).isin(known[invalid])]
        hauls.table.frame = hauls.table.frame[~invalid]

    def _with_defaults(self, request: Request, hauls: Fields, catch: Fields, keys: list[str]) -> Request:
        """A unit goes with its column, whoever chose that. Positions that the user has added are left to be found."""
        request = request.with_defaults(haul=hauls.named(keys) or None, time=hauls.headings.get("year"))
        if request.survey.get("x") is None and not has_position(hauls):
            request = request.with_defaults(x=hauls.headings["x"], y=hauls.headings["y"], crs="EPSG:4326")
        request = request.with_defaults(catch=catch.headings[self.usual_catch(hauls, catch, request)])
        amount = _field_of(catch, request.survey["catch"], self.amounts)
        request = request.with_defaults(catch_unit=self.amounts.get(amount))
        if amount and not _is_rate(request):
            request = request.with_defaults(effort=next(iter(hauls.named(self.efforts)), None))
        effort = _field_of(hauls, request.survey.get("effort"), self.efforts)
        return request.with_defaults(effort_unit=self.efforts.get(effort))

    def _check_zeros(self, catch: Fields, species: str, keys: list[str]) -> None:
        """A list of what was caught has every haul only if it has every species, or one that is caught everywhere."""
        kinds = catch.table.frame[species]
        zero = (catch.numbers("weight") == 0) & ~(catch.numbers("count") > 0)
        if not keys or not 0 < kinds.nunique() < _WHOLE_CATCH or zero.any() or kinds.hasnans:
            return
        haul = pd.Series(catch.keys(keys).factorize()[0])
        everywhere = haul.groupby(kinds.to_numpy()).nunique().max() == haul.nunique()
        cause = (
            f"{catch.table.source} lists only what was caught, of {kinds.nunique()} species. Any haul that caught none "
            "of those is missing, which makes the index too high."
        )
        advice = self.for_zeros.format(catch_table=spelled("catch_table"))
        say = catch.table.notes.add if everywhere and kinds.nunique() > 1 else catch.table.notes.warn
        say(cause, advice)


def has_position(hauls: Fields) -> bool:
    """Whether there are positions under the plainest headings."""
    return all(len(matching(hauls.table.frame, usual)) == 1 for usual in (columns.LONGITUDE, columns.LATITUDE))


def needs_effort(hauls: Fields, request: Request) -> bool:
    """Whether the user has neither given an effort, nor added a column of it, nor called the catch a density."""
    added = matching(hauls.table.frame, columns.EFFORT, any_unit=True)
    return request.survey.get("effort") is None and not added and not _is_rate(request)


def chosen(hauls: Fields, request: Request) -> np.ndarray:
    """The rows that `where` will keep, as far as this table tells. No other row is worth a complaint."""
    frame = hauls.table.frame
    conditions = [each for each in read_conditions(request.where, frame) if each.is_about(frame)]
    return meeting(frame, conditions, hauls.table.source)


def _dropping_few(request: Request, hauls: Fields) -> Request:
    """Agencies publish a few hauls with no position or effort, and those are left out unasked."""
    named = [request.survey.get(option) for option in ("time", "x", "y", "effort")]
    needed = matching(hauls.table.frame, [name for name in named if isinstance(name, str)])
    gaps = hauls.table.frame[needed + hauls.named(["effort"])].isna().any(axis=1)
    if gaps.any() and gaps[chosen(hauls, request)].mean() > _FEW_GAPS:
        return request
    return replace(request, survey={**request.survey, "drop_incomplete": True})


def _is_rate(request: Request) -> bool:
    unit = request.survey.get("catch_unit")
    return bool(unit and units.catch_unit(unit).effort)


def _field_of(table: Fields, heading: object, fields: Iterable[str]) -> str:
    """Which of the fields has this heading, or else nothing."""
    found = matching(table.table.frame, [heading]) if isinstance(heading, str) else []
    return next((field for field in fields if table.headings.get(field) in found), "")


def _pair_counts(catch: Fields, request: Request) -> None:
    """Let a count show that a weight of 0 was a catch, and a weight that a count of 0 was one."""
    if "count" not in catch:
        return
    amount = _field_of(catch, request.survey["catch"], ["weight", "count"])
    if amount == "count":
        count = catch.numbers("count")
        catch.put("count", count.mask((count == 0) & (catch.numbers("weight") > 0)))
    elif amount == "weight" and not matching(catch.table.frame, columns.COUNT_BESIDE_WEIGHT):
        catch.put("count", catch.numbers("count"), "count")
