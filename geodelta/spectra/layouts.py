"""Tables with a column for each size class, species or year, or with classes written as text, as a row a count."""

import re

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.findings import Notes
from geodelta.spectra import headings
from geodelta.spectra.rounding import find_grid
from geodelta.tables.columns import YEAR, matching
from geodelta.tables.names import normalise, words
from geodelta.tables.rows import refuse, table_error
from geodelta.tables.sizes import LENGTH, WEIGHT
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measured
from geodelta.tables.years import CALENDAR

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_CLASS = re.compile(
    rf"(?P<name>[a-z_. ]*?)(?P<sign>[<>≤≥]=?)?[\[( ]*(?P<low>{_NUMBER})"
    rf"(?: *(?:[-–_,;]|to) *<?(?P<high>{_NUMBER}|inf))?[\])]?(?P<plus>\+)?(?P<unit>[a-z_. ()]*)(?P<more>\+)?",
    re.IGNORECASE,
)
_OF_LENGTH = {"l", "len", "length", "lngt", "tl", "fl", "sl", *LENGTH.units}
_OF_MASS = {"w", "wt", "weight", "mass", *WEIGHT.units}
_OF_EITHER = {"", "x", "size", "bin", "class"}  # R puts an X before a heading that is a number
_TOTALS = ("total", "totals", "sum", "all", "all_species", "grand_total")
_LEAST_CLASSES = 3
_LEAST_MIZER_CLASSES = 20  # mizer has 100 by default; sieves and counters have a dozen


def stacked(
    table: pd.DataFrame, notes: Notes, *, species: bool = False, counted: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The table in long form, and its new column of groups, if it has one.

    With ``species``, sizes are lengths, and columns of counts are those of species unless they are years.
    If the user has named the column of counts, the table is ``counted``, and long already.
    """
    table = _with_edges(table, notes)
    if counted:
        return table, []
    classes = _class_columns(table)
    if len(classes) >= _LEAST_CLASSES and not headings.size_columns(table):
        return _from_class_columns(table, classes, notes, lengths=species), []
    if headings.size_columns(table) and headings.count_column(table) is None:
        if matching(table, ["w"]) and matching(table, ["sp"]) and (value := matching(table, ["value"])):
            return table.rename(columns={value[0]: headings.PER_SIZE}), []
        return _from_count_columns(table, notes, species)
    return table, []


def _parsed(text: object) -> tuple[str, float, float] | None:
    """What a class's label says of its unit, and its edges. The upper one is NaN if it gives only one size.

    >>> _parsed("L10-15cm"), _parsed("(1,2]"), _parsed("60+"), _parsed("depth")
    (('l_cm', 10.0, 15.0), ('', 1.0, 2.0), ('', 60.0, inf), None)
    """
    found = _CLASS.fullmatch(str(text).strip())
    if not found:
        return None
    name = words(f"{found['name']} {found['unit']}")
    if not set(name.split("_")) <= _OF_LENGTH | _OF_MASS | _OF_EITHER:
        return None
    size = float(found["low"])
    sign = (found["sign"] or "")[:1]
    if sign in ("<", "≤"):
        return name, 0.0, size
    return name, size, np.inf if sign or found["plus"] or found["more"] else float(found["high"] or np.nan)


def _named(stem: str, side: str, unit: str | None) -> str:
    return "_".join(filter(None, [stem, side, unit]))


def _with_edges(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A column of labels such as 10-15 or (1,2] as two columns of edges."""
    for name in matching(table, [*(name for names in headings.sizes() for name in names), "bin", "class"]):
        if pd.api.types.is_numeric_dtype(table[name]):
            continue
        column = table[name].astype(object)
        labels = {label: _parsed(label) for label in column.dropna().unique()}
        ranges = {label: found for label, found in labels.items() if found and not np.isnan(found[2])}
        if len(ranges) <= len(labels) / 2:
            continue
        total = column.map(normalise).isin(map(normalise, _TOTALS))
        cure = "Write each class as its two edges, such as 10-15."
        refuse(column, column.notna() & ~column.isin(list(ranges)) & ~total, "is no size class", cure)
        stem, unit = _quantity(f"{words(name)}_{next(iter(ranges.values()))[0]}")
        edges = {
            _named(stem, side, unit): column.map({label: found[place] for label, found in ranges.items()}).astype(float)
            for place, side in ((1, "min"), (2, "max"))
        }
        notes.add(f"Read the edges of each class from {name!r}.")
        return table.drop(columns=name).assign(**edges)[~total]
    return table


def _quantity(name: str, otherwise: str = "size") -> tuple[str, str | None]:
    """Whether a label is that of a length or a mass, and its unit."""
    parts = name.split("_")
    for stem, known, quantity in (("length", _OF_LENGTH, LENGTH), ("mass", _OF_MASS, WEIGHT)):
        if known.intersection(parts):
            return stem, next((part for part in parts if part in quantity.units), None)
    return otherwise, None


def _class_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The headings that are sizes, each with its ``name``, ``low`` and ``high``."""
    found = {heading: parsed for heading in table if (parsed := _parsed(heading))}
    classes = pd.DataFrame(found.values(), index=list(found), columns=["name", "low", "high"])
    return classes.iloc[:0] if _are_years(list(found)) else classes


def _are_years(names: list[str]) -> bool:
    found = [re.fullmatch(r"(?i)(?:x|y|year_?)?(\d{4})", str(name).strip()) for name in names]
    return all(each and CALENDAR[0] <= int(each[1]) <= CALENDAR[1] for each in found)


def _from_class_columns(table: pd.DataFrame, classes: pd.DataFrame, notes: Notes, *, lengths: bool) -> pd.DataFrame:
    if odd := [name for name in table if name not in classes.index and re.fullmatch(r"X?\d[\d.e]*", str(name))]:
        raise table_error(table, f"the headings {listed(odd, 5)} are no sizes.", "Write each as a plain number.")
    kinds = {_quantity(name) for name in classes["name"]} - {("size", None)}
    if len(kinds) > 1:
        cause = f"the columns from {classes.index[0]!r} to {classes.index[-1]!r} are classes of more than one kind."
        raise table_error(table, cause, "Keep one set of classes, in one unit.")
    stem, unit = next(iter(kinds), ("length" if lengths else "size", None))
    long = _melted(_without_total_rows(table, notes), list(classes.index))
    place = long.pop("_place").to_numpy()
    low, high = (classes[edge].to_numpy() for edge in ("low", "high"))
    notes.add(f"Read {len(classes):,} columns, {classes.index[0]!r} to {classes.index[-1]!r}, as size classes.")
    if not np.isnan(high).any():
        return long.assign(**{_named(stem, "min", unit): low[place], _named(stem, "max", unit): high[place]})
    if (open_ended := ~np.isnan(high)).any():
        notes.add(f"Left out the classes {listed(classes.index[open_ended])}, which are not single sizes.")
    long = long.assign(**{_named(stem, "", unit): low[place]})[~open_ended[place]]
    sizes = np.unique(low[low > 0])
    grid = find_grid(sizes, np.ones(len(sizes)))
    if grid and grid.logarithmic and len(sizes) >= _LEAST_MIZER_CLASSES and (long["count"] % 1).any():
        cause = "Took the numbers as densities per unit of mass, as mizer keeps them in such a table."
        notes.warn(cause, "If they are the numbers in each class, b is 1 lower.")
        return long.rename(columns={"count": headings.PER_SIZE})
    return long


def _from_count_columns(table: pd.DataFrame, notes: Notes, species: bool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each class, with columns of counts side by side. Other columns of numbers may be covariates."""
    sizes = headings.size_columns(table)
    years = matching(table, YEAR)
    names = specimen_species(table, None)
    columns = [name for name in headings.could_count(table) if name not in matching(table, _TOTALS)]
    if len(columns) < 2:
        return table, []
    labels = [*years, *names[:1]]
    parts = [part for _, part in table.groupby(labels)] if labels else [table]
    binned = len(sizes) > 1 and all(part[sizes[0]].is_monotonic_increasing for part in parts)
    if not (binned or any(headings.lists_classes(part[sizes[0]]) for part in parts)):
        return table, []
    if _are_years(columns) and not years:
        group = "year"
        values = np.array([int(str(name).strip()[-4:]) for name in columns])
    elif (species and not names) or not (table[columns].fillna(0) % 1).to_numpy().any():
        group = "species" if species and not names else "column"
        values = np.array(columns, dtype=object)
    else:
        return table, []
    long = _melted(table, columns)
    notes.add(f"Read {len(columns):,} columns, {columns[0]!r} to {columns[-1]!r}, as counts by {group}.")
    return long.assign(**{group: values[long.pop("_place")]}), [] if group == "species" else [group]


def _without_total_rows(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    texts = table.select_dtypes(exclude="number").astype(object)
    total = texts.map(normalise).isin([normalise(name) for name in _TOTALS]).any(axis=1)
    if not total.any() or total.all():
        return table
    notes.add("Left out the rows of totals.")
    return table[~total]


def _melted(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """A row for each cell of these columns, with its ``count`` and its column's ``_place``. An empty cell is none."""
    counts = np.column_stack([measured(table[name], "count").fillna(0) for name in columns])
    counting = matching(table, _TOTALS)
    rest = table.drop(columns=[*columns, *counting])
    while (name := headings.count_column(rest)) is not None:  # beside classes, it is their total
        rest = rest.drop(columns=name)
    long = rest.iloc[np.repeat(np.arange(len(table)), len(columns))]
    return long.assign(count=counts.ravel(), _place=np.tile(np.arange(len(columns)), len(table)))
