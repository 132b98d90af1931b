"""Wide tables, which have a column for each year, visit, site or species, as tables with a row for each sample."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.findings import Notes
from geodelta.tables.columns import CATCH, CPUE, POSITION, matching
from geodelta.tables.names import normalise, words
from geodelta.tables.rows import missing
from geodelta.tables.values import numbers
from geodelta.tables.years import MONTHS
from geodelta.taylor import roles

_LEAST_COLUMNS = 3  # as a law needs 3 points
_LEAST_SPECIES = 5  # columns with no telling headings: fewer are more likely a few measurements
_SPARSE = 0.25  # of the cells are zero or blank in a table of species, and far fewer in one of measurements
_MOSTLY = 0.5  # of a column's cells, or of the columns

_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
_SUMMARY = r"(grand )?totals?|sum|all|mean|average|sd|variance"  # the label of a spreadsheet's last rows
_NUMBER = re.compile(r"\d+")
_MONTH = re.compile(rf"(?:{'|'.join(MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?")
_BINOMIAL = re.compile(r"[A-Z][a-z]+[ ._][a-z]{3,}")
# What is left of a heading without its numbers: nothing but a prefix, a word for a time, or the name of a quantity.
_PREFIXES = {"", "x", "y", "c", "n", "t", "det", "yr", "year", "time", "rep", *map(normalise, roles.VISIT)}
_VALUES = {normalise(name) for name in (*roles.COUNTS, *CATCH, *CPUE)}
_EFFORTS = {normalise(name) for name in roles.EFFORTS}
_DESCRIPTIONS = (
    "total totals sum all mean average sd se var variance richness id unnamed index row col block treatment trt "
    "temp temperature sst rain rainfall precip precipitation snow wind depth elev elevation altitude salinity ph "
    "nao pdo enso effort area nights duration hours minutes observer observers surveys nsurveys coordx coordy "
    "ele forest moisture date day dur"
)
_PLACES = "creek river lake pond island bay point hill wood park reef"  # as in Snow Creek

Labels = dict[str, object]


@dataclass(frozen=True, eq=False)
class Stacked:
    """A wide table in long form. ``site`` and ``time`` name its columns, if it has such."""

    frame: pd.DataFrame
    value: str
    site: str | None
    time: str | None


def stack(
    frame: pd.DataFrame, site: str | None, time: str | None, notes: Notes, value: str = "count"
) -> Stacked | None:
    """The table in long form, if it is wide. ``site`` and ``time`` are the columns that it is known to have.

    ``value`` is what to call the values, unless the headings say.
    """
    frame = _with_labels(frame).rename(columns=str)
    time = time or next(iter(roles.usual_times(frame)), None)
    site = site or next(iter(roles.usual_sites(frame)), None)
    labels = frame.iloc[:, 0].astype(str).str.strip()
    summaries = labels.str.fullmatch(_SUMMARY, case=False, na=False).to_numpy(bool)
    if summaries.any():
        frame = frame[~summaries].copy()
        if _as_numbers(frame.iloc[:, 0]).notna().all():
            frame[frame.columns[0]] = pd.to_numeric(frame.iloc[:, 0])
    stacked = _by_times(frame, site, time, value, notes) or _by_names(frame, site, time, value, notes)
    if stacked and summaries.any():
        notes.add(f"Left out the rows of {listed(labels[summaries].unique())}.")
    return stacked


def has_year_columns(frame: pd.DataFrame) -> bool:
    return sum(bool(_YEAR.search(str(name))) for name in frame.columns) >= _LEAST_COLUMNS


def _with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The index as a column, if it holds years or names, as after a pivot."""
    index = frame.index
    if index.name in frame.columns or index.name == "row":
        return frame
    if any(index.names):
        return frame.reset_index()
    if index.dtype.kind in "iu" and all(_YEAR.fullmatch(str(label)) for label in index) and "year" not in frame:
        return frame.rename_axis("year").reset_index()
    return frame.rename_axis("name").reset_index() if index.dtype.kind == "O" and "name" not in frame else frame


def _by_times(frame: pd.DataFrame, site: str | None, time: str | None, value: str, notes: Notes) -> Stacked | None:
    """Headings such as 1999, X2004.1.count, y.1 or Jan."""
    families: dict[str, dict[str, Labels]] = defaultdict(dict)
    for name in frame.columns:
        stem, labels = _dated(name)
        if labels and not set(labels) & set(frame.columns):
            families[stem][name] = labels
    large = {stem: found for stem, found in families.items() if len(found) >= _LEAST_COLUMNS}
    stems = [stem for stem in large if stem in _VALUES] or [stem for stem in large if stem in _PREFIXES]
    stems = stems or [stem for stem, found in large.items() if "year" in _first(found) and stem not in _EFFORTS]
    if len(stems) != 1:
        return None
    found = large[stems[0]]
    if "visit" in _first(found) and "year" not in _first(found):
        numbered_sites = time and not site and not frame[time].duplicated().any()
        from_zero = _first(found)["visit"] == 0 and stems[0] in ("", "x")  # the classes of a frequency table
        if numbered_sites:
            return None
        if from_zero:
            return _tally(frame, found, site, notes)
    value = _free(frame, stems[0] if stems[0] in _VALUES else value)
    others = frame.drop(columns=[name for each in large.values() for name in each])
    if not site and not roles.species_names(others):
        others, site = _named_rows(others, "site")
    long = _melted(frame, others, found, value)
    for stem in _EFFORTS & set(large):
        by_labels = {tuple(labels.values()): name for name, labels in large[stem].items()}
        paired = [by_labels.get(tuple(labels.values())) for labels in found.values()]
        if all(paired):
            long["effort"] = np.concatenate([numbers(frame[name]) for name in paired])
    what = " and ".join(_first(found))
    notes.add(f"Read {len(found)} columns as the {value} in each {what}: {listed(found, 3)}.")
    return Stacked(long, value, site, "year" if "year" in _first(found) else time or next(iter(_first(found))))


def _dated(name: str) -> tuple[str, Labels]:
    """A heading without its year, month or number, and those.

    >>> _dated("X2004.1.count"), _dated("y.2"), _dated("March")
    (('count', {'year': 2004, 'visit': 1}), ('y', {'visit': 2}), ('', {'month': 3}))
    """
    text = words(name)
    labels: Labels = {}
    if year := _YEAR.search(text):
        labels["year"] = int(year[0])
        text = _YEAR.sub("_", text, count=1).removeprefix("x_")
    parts = text.split("_")
    months = [part for part in parts if _MONTH.fullmatch(part)]
    counts = _NUMBER.findall(text)
    if months:
        labels["month"] = MONTHS.index(months[0][:3]) + 1
    if counts:
        labels["visit"] = int(counts[0]) if len(counts) == 1 else "-".join(counts)
    return _NUMBER.sub("", "".join(part for part in parts if part not in months)), labels


def _tally(frame: pd.DataFrame, found: Mapping[str, Labels], site: str | None, notes: Notes) -> Stacked:
    others = frame.drop(columns=list(found))
    value = _free(others, "count")
    if not site:
        others, site = _named_rows(others, "site")
    classes: dict[str, Labels] = {name: {value: labels["visit"]} for name, labels in found.items()}
    notes.add(f"Read {len(found)} columns as the numbers of samples with each count: {listed(found, 3)}.")
    return Stacked(_melted(frame, others, classes, "frequency").fillna({"frequency": 0}), value, site, None)


def _by_names(frame: pd.DataFrame, site: str | None, time: str | None, value: str, notes: Notes) -> Stacked | None:
    """Headings that are the names of sites or of species."""
    names, described = _amount_columns(frame, [site, time])
    others = frame.drop(columns=names)
    if len(names) < _LEAST_COLUMNS:
        return None
    species = roles.species_names(others) or [name for name in others if _are_binomials(others[name])]
    series = time and not site and not roles.repeated(others, [time, *species, *roles.in_order(others, roles.VISIT)])
    if series and not _are_binomials(pd.Series(names)):
        heading = site = _free(others, "site")
    elif len(names) < _LEAST_SPECIES or not _is_community(frame[names]):
        return None
    elif species:
        if site or roles.repeated(others, species):
            return None
        others = others if roles.species_names(others) else others.rename(columns={species[0]: "species"})
        heading = site = _free(others, "site")
    else:
        heading = _free(others, "species")
        if not site and not series:
            others, site = _named_rows(others, "sample")
    left = f" Left out {listed(described, 10)}, which seem to hold something else." if described else ""
    notes.add(f"Read {len(names)} columns as one {heading} each: {listed(names, 10)}.{left}")
    fractional = [name for name in names if (numbers(frame[name]).dropna() % 1 > 0).mean() > _MOSTLY]
    if 0 < len(fractional) < _MOSTLY * len(names) and all(roles.is_whole(frame[n]) for n in {*names} - {*fractional}):
        cause = f"Took {listed(fractional, 5)} for a {heading}, though the other columns hold whole numbers."
        notes.warn(cause, "If it is something else, remove it, or name the one column of values.")
    value = _free(others, value)
    return Stacked(_melted(frame, others, {name: {heading: name} for name in names}, value), value, site, time)


def _is_community(table: pd.DataFrame) -> bool:
    """Whether columns look like species or sites, and not like several kinds of measurement."""
    if _are_binomials(table.columns.to_series()) or len({_NUMBER.sub("", name) for name in table}) == 1:
        return True
    empty = table.isna() | (table == 0)
    if all(roles.is_whole(table[name]) for name in table):
        return bool(empty.any().mean() >= _MOSTLY)
    return bool(empty.to_numpy().mean() >= _SPARSE)


def _amount_columns(frame: pd.DataFrame, taken: Sequence[str | None]) -> tuple[list[str], list[str]]:
    """The columns that could each hold a site's or a species' amounts, and the other columns of numbers."""
    known = matching(frame, (*POSITION, *roles.VISIT, *roles.DAY, *roles.SAMPLE, *roles.STUDY, *roles.SITE, "year"))
    known += [*matching(frame, roles.EFFORTS, any_unit=True), *roles.species_names(frame)]
    read = {name: _as_numbers(frame[name]) for name in frame.columns if name not in (*taken, *known)}
    numeric = {name: values for name, values in read.items() if values.notna().mean() > _MOSTLY}
    latin = _are_binomials(pd.Series(list(numeric), dtype=object))
    amounts = [
        name
        for name, values in numeric.items()
        if (not _describes(name) or (latin and _BINOMIAL.match(name)))
        and values[values < 0].nunique() <= 1  # One may be the code for a gap.
        and not (len(values) > _LEAST_SPECIES and (values.diff().dropna() == 1).all())
    ]
    table = pd.DataFrame({name: _as_numbers(frame[name].reset_index(drop=True)) for name in amounts}).fillna(0)
    amounts = [name for name in amounts if not np.allclose(2 * table[name], table.sum(axis=1))]  # a total
    return amounts, [name for name in numeric if name not in amounts]


def _describes(name: str) -> bool:
    parts = roles.parts_of(_NUMBER.sub("", name))
    return bool(parts & set(_DESCRIPTIONS.split())) and not parts & set(_PLACES.split())


def _as_numbers(column: pd.Series) -> pd.Series:
    """The cells that are filled in, with NaN for any that is no number."""
    if column.dtype.kind in "bmM":
        return pd.Series(np.nan, column.index)
    return pd.to_numeric(column[~missing(column)].astype(object), errors="coerce").astype(float)


def _are_binomials(names: pd.Series) -> bool:
    return names.dtype.kind == "O" and names.astype(str).str.match(_BINOMIAL).mean() > _MOSTLY


def _named_rows(others: pd.DataFrame, heading: str) -> tuple[pd.DataFrame, str]:
    """The table and the column that names its rows: the first, if that is distinct text, or else their numbers."""
    for name in others.columns[:1]:
        if others[name].dtype.kind == "O" and others[name].is_unique:
            return others, name
    heading = _free(others, heading)
    return others.assign(**{heading: others.index if others.index.is_unique else range(len(others))}), heading


def _melted(frame: pd.DataFrame, others: pd.DataFrame, found: Mapping[str, Labels], value: str) -> pd.DataFrame:
    """``others`` once for each column in ``found``, with its labels and values. Rows keep their names."""
    long = others.iloc[np.tile(np.arange(len(others)), len(found))].copy()
    for name, labels in pd.DataFrame(list(found.values())).items():
        long[name] = labels.to_numpy().repeat(len(others))
    return long.assign(**{value: np.concatenate([numbers(frame[name]) for name in found])})


def _first(found: Mapping[str, Labels]) -> Labels:
    return next(iter(found.values()))


def _free(frame: pd.DataFrame, name: str) -> str:
    return _free(frame, f"{name}_") if name in frame else name
