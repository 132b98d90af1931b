"""The headings by which a table of samples names its values, places, times and species."""

from collections.abc import Iterable, Sequence

import pandas as pd

from geodelta.tables import columns
from geodelta.tables.columns import matching
from geodelta.tables.names import as_list, normalise, words
from geodelta.tables.repeats import group_numbers
from geodelta.tables.species import species_columns, specimen_species
from geodelta.tables.units import catch_unit_in


def _headings(stems: str) -> tuple[str, ...]:
    endings = ("", "_id", "_no", "_num", "_number", "_code", "_name")
    return tuple(stem + ending for stem in stems.split() for ending in endings)


SITE = ("site", "site_id", "plot", "plot_id", "station", "station_id")
# Each of these may be the site, a region that holds many, or a part of one.
PLACE = _headings("site plot station route transect quadrat quad subplot point trap core grid plant tree net")
PLACE += _headings("location locality lake pond river stream population subpop")
STUDY = _headings("study dataset")
# The parts of a year, the longest first, or the times of a table that has no years.
VISIT = _headings("season quarter month period census session round week visit occasion survey pass")
DAY = (*columns.DATE, "day", "jdate", "julian_date", "julian_day", "doy", "yday", "day_of_year", "time")
SAMPLE = (*columns.HAUL, *_headings("sample replicate rep"), "sample_desc", "sample_event")

COUNTS = (*columns.COUNT, "counts", "individuals", "individual_count", "organism_quantity", "abund", "species_total")
EFFORTS = (*columns.EFFORT, "area", *columns.HOOKS, "trap_nights")

_ORGANISMS = ("genus_species", "bird", "fish", "insect", "butterfly", "animal", "organism", "alpha_code")
_SPECIES_CODES = ("aou", "id_species", "taxon_id")
_OF_A_SITE = {"dominant", "target", "group", "host"}  # beside "species", these do not say what was counted
_RATES = {"cpue", "cpua", "wcpue", "wtcpue", "numcpue", "density", "dens", "per"}
_WEIGHTS = {"weight", "wt", "wgt", "biomass", "mass", "kg", "g", "grams", "tonnes", "lb", "lbs"}


def in_order(frame: pd.DataFrame, headings: Sequence[str]) -> list[str]:
    """The columns that have one of these headings, in the order of the headings."""
    found = as_list(matching(frame, headings))
    order = [normalise(heading) for heading in headings] if found[1:] else []
    return sorted(found, key=lambda name: order.index(normalise(name))) if order else found


def usual_sites(frame: pd.DataFrame) -> list[str]:
    return in_order(frame, SITE) or in_order(frame, PLACE)


def usual_times(frame: pd.DataFrame) -> list[str]:
    """The column of years or, failing that, the first of other times. A time of day is none."""
    found = in_order(frame, (*columns.YEAR, "time", *VISIT, *columns.DATE))
    clock = r"\d\d?:[\d:]+"
    return [name for name in found if not frame[name].dropna().head().astype(str).str.fullmatch(clock).all()][:1]


def species_names(frame: pd.DataFrame, value: str | None = None, keys: Sequence[str] = ()) -> list[str]:
    """The columns that name the species. One of the ``keys`` comes first, and last a 'taxon' that is only a class."""
    texts = [*species_columns(frame, None), *matching(frame, _ORGANISMS)]
    texts = [name for name in texts if frame[name].dtype.kind == "O" and not parts_of(name) & _OF_A_SITE]
    names = as_list([*texts, *specimen_species(frame, None), *matching(frame, _SPECIES_CODES)])
    kinds = {name: frame[name].nunique() for name in names if name != value}
    return sorted(kinds, key=lambda name: (kinds[name] <= max(kinds.values()) / 2, name not in keys))


def parts_of(name: object) -> set[str]:
    return set(words(name).split("_"))


def is_rate(name: str) -> bool:
    """Whether a heading says that its values are already per unit of effort.

    >>> [is_rate(name) for name in ("count_per_m2", "Density", "catch_kg", "count")]
    [True, True, False, False]
    """
    unit = catch_unit_in(name)
    return bool(parts_of(name) & _RATES or (unit.amount and unit.effort))


def is_weight(name: str) -> bool:
    return bool(parts_of(name) & _WEIGHTS)


def is_whole(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and not (values.dropna() % 1).any()


def group_codes(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """A number for each combination of these columns. An empty cell is a value like any other."""
    if not names:
        return pd.Series(0, frame.index)
    return pd.Series(group_numbers(frame, names), frame.index)


def repeated(frame: pd.DataFrame, names: Sequence[str]) -> float:
    """The share of rows that are like an earlier one in these columns."""
    return float(group_codes(frame, names).duplicated().mean())


def is_constant(values: pd.Series, codes: pd.Series) -> bool:
    """Whether each group has one value."""
    try:
        return bool((values.groupby(codes.to_numpy()).nunique(dropna=False) == 1).all())
    except TypeError:  # Cells that cannot be compared, such as lists, describe no group.
        return False


def labelling(frame: pd.DataFrame, taken: Iterable[str | None]) -> list[str]:
    """The other columns that could label rows: text, dates and whole numbers, but no second measure of the catch."""
    measures = matching(frame, (*COUNTS, *columns.CATCH, *columns.CPUE), any_unit=True)
    free = [name for name in frame.columns if name not in (*taken, *measures)]
    plain = [name for name in free if pd.api.types.infer_dtype(frame[name]) not in ("mixed", "unknown-array")]
    return [name for name in plain if frame[name].dtype.kind != "f" or is_whole(frame[name])]
