"""Published relationships: the screen of log a against b within each species, and species means."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from geodelta._text import Readable, counted, did_you_mean, listed, spelled
from geodelta.errors import InputError, say_doubts
from geodelta.findings import DOUBTFUL, Finding, Notes, warnings_in
from geodelta.stats.summary import with_limits, with_notes
from geodelta.tables.columns import find_column, first_found, matching, not_found
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import exclusion_notes, refuse, sift, too_few, unusable
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measured
from geodelta.weight_length._robust import FEWEST, robust_line
from geodelta.weight_length.relationship import ACROSS_SPECIES_SLOPE, Relationship
from geodelta.weight_length.units import unlike_a_fish

_KEYS = ["species", "length_type"]
_PARAMETERS = {"a": ("a", "alpha", "lw_a", "lwa"), "b": ("b", "beta", "lw_b", "lwb")}
_LENGTH_TYPES = ("TL", "FL", "SL")
_YES = {"true", "t", "yes", "y", "1", "1.0", "-1"}
_NO = {"false", "f", "no", "n", "0", "0.0", ""}
_POSSIBLE_B = (0.1, 10)  # beyond these, b is a slip or a code, and its form factor would overflow


@dataclass(frozen=True, repr=False, eq=False)
class Screen(Readable):
    """Screened relationships and their species means.

    ``relationships`` has each usable row under its original index: ``species, length_type, a, b, questionable,
    residual`` (in log10 a), ``robust_weight`` and ``status`` (ok, outlier, or unscreened among fewer than 5).
    ``means`` has a row for each species and length type: ``n, a`` (geometric mean), ``b`` (mean), their 95% limits,
    ``form_factor``, and the ``slope`` and ``intercept`` of the robust line.
    """

    relationships: pd.DataFrame
    means: pd.DataFrame
    excluded: Mapping[str, int]
    notes: tuple[Finding, ...]

    @property
    def outliers(self) -> pd.DataFrame:
        return self.relationships[self.relationships["status"] == "outlier"]

    def mean(self, species: Hashable, *, length_type: str | None = None) -> Relationship:
        """A species' mean relationship: for total length, unless the table names no length types."""
        row = select(self.means, species, length_type).iloc[0]
        return Relationship(float(row["a"]), float(row["b"]))

    def __str__(self) -> str:
        rows = self.relationships
        status = rows["status"].value_counts()
        lines = [
            f"{counted(len(rows), 'relationship')} for {rows['species'].nunique():,} species",
            f"  ok          {status.get('ok', 0):,}",
            f"  outliers    {status.get('outlier', 0):,}",
            f"  unscreened  {status.get('unscreened', 0):,}  (fewer than {FEWEST} for the species and length type)",
        ]
        if len(self.means):
            lines.append(f"  median of the species' mean b  {self.means.groupby('species')['b'].mean().median():.3f}")
        return with_notes(lines, self.notes)


def screen(table: pd.DataFrame, *, species: str | None = None, a: str | None = None, b: str | None = None) -> Screen:
    """Find the outliers among published relationships (in cm and g), and average the rest by species.

    ``species``, ``a`` and ``b`` name the columns. Three more are used if present, as in FishBase: ``length_type``,
    since a differs between them; ``a_tl``, which is a converted to total length; and ``questionable``.
    rfishbase's ``Type``, ``aTL`` and ``EsQ`` are the same three.

    >>> table = pd.DataFrame({"species": "cod", "b": [2.8, 2.9, 3.0, 3.1, 3.2, 3.05]})
    >>> screen(table.assign(a=[0.021, 0.0145, 0.01, 0.0068, 0.0048, 0.08])).outliers.index.tolist()
    [5]
    """
    table = as_pandas(table)
    rows, notes = _read(table, species, a, b)
    reasons = {"the species is missing": rows["species"].isna()} | unusable(rows["a"], "a") | unusable(rows["b"], "b")
    reasons["b is not between {} and {}".format(*_POSSIBLE_B)] = ~rows["b"].between(*_POSSIBLE_B)
    rows, excluded = sift(rows, reasons)
    if rows.empty:
        raise too_few("There is no relationship to screen.", excluded)
    rows, lines = _judge(rows)
    trusted = rows[(rows["status"] != "outlier") & ~rows["questionable"]]
    if rows["questionable"].any():
        notes.add(f"The means leave out outliers and the {rows['questionable'].sum():,} rows marked questionable.")
    means = _means(trusted).join(lines, on=_KEYS).assign(flag="")
    if unlike_a_fish(condition := 100 * means["form_factor"].median()):
        cause = f"These relationships give a Fulton's K of about {condition:.2g}, unlike any fish."
        notes.warn(cause, "Check that a is for cm and g. Relationship.from_units converts it.")
        means["flag"] = DOUBTFUL
    say_doubts(warnings_in(notes))
    return Screen(rows, means, dict(excluded), (*exclusion_notes(excluded), *notes))


def select(table: pd.DataFrame, species: Hashable, length_type: str | None) -> pd.DataFrame:
    """The rows of one species and length type."""
    rows = table[table["species"] == species]
    if rows.empty:
        raise InputError(f"No trusted relationship is for {species!r}.{did_you_mean(species, set(table['species']))}")
    usual = "" if (table["length_type"] == "").all() else "TL"
    wanted = (length_type or usual).upper()
    if wanted not in set(rows["length_type"]):
        found = listed(rows["length_type"].unique())
        raise InputError(
            f"{species} has no relationship for {wanted!r}, only for {found}. Choose one with length_type=."
        )
    return rows[rows["length_type"] == wanted]


def _read(table: pd.DataFrame, species: str | None, a: str | None, b: str | None) -> tuple[pd.DataFrame, Notes]:
    def optional(*names: str) -> pd.Series:
        found = first_found(table, None, *([name] for name in names))
        return pd.Series(np.nan, index=table.index) if found is None else table[found]

    def text(*names: str) -> pd.Series:
        return optional(*names).astype("string").fillna("").str.strip().astype(str)

    names = specimen_species(table, species, needed=True)
    if not names:
        raise not_found(table, "species column", f"Name it with {spelled('species')}.")
    length_type = text("length_type").str.upper()
    if not length_type.any() and text("type").str.upper().isin(_LENGTH_TYPES).any():  # as rfishbase calls it
        length_type = text("type").str.upper()
    rows = pd.DataFrame(
        {
            "species": table[names[0]],
            "length_type": length_type,
            "a": measured(table[_parameter(table, a, "a")], "a"),
            "b": measured(table[_parameter(table, b, "b")], "b"),
            "questionable": _yes_or_no(text("questionable", "es_q")),
        }
    )
    for_total_length = measured(optional("a_tl"), "a_tl")
    convert = (for_total_length > 0) & (rows["length_type"] != "TL")
    rows = rows.assign(a=rows["a"].mask(convert, for_total_length), length_type=rows["length_type"].mask(convert, "TL"))
    notes = Notes()
    if convert.any():
        notes.add(f"Converted {counted(convert.sum(), 'row')} to total length with a_tl.")
    if rows["length_type"].nunique() > 1:
        notes.add("Each length type is screened and averaged on its own, because a depends on it.")
    return rows, notes


def holds_relationships(table: pd.DataFrame) -> bool:
    return all(matching(table, names) for names in _PARAMETERS.values())


def _parameter(table: pd.DataFrame, given: str | None, name: str) -> str:
    return find_column(table, given, [name] if matching(table, [name]) else _PARAMETERS[name], option=name)


def _yes_or_no(text: pd.Series) -> pd.Series:
    lower = text.str.lower()
    refuse(text, ~lower.isin(_YES | _NO), "is neither yes nor no", "Write one of those, or leave it empty.")
    return lower.isin(_YES)


def _judge(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    b = rows["b"].to_numpy()
    log_a = np.log10(rows["a"].to_numpy())
    residual, weight = np.full((2, len(rows)), np.nan)
    lines = []
    for key, members in rows.groupby(_KEYS, observed=True).indices.items():
        if len(members) >= FEWEST:
            line = robust_line(b[members], log_a[members], usual_slope=ACROSS_SPECIES_SLOPE)
            residual[members] = line.residuals
            weight[members] = line.weights
            lines.append((*key, line.slope, line.intercept))
    status = np.select([np.isnan(weight), weight == 0], ["unscreened", "outlier"], "ok")
    table = pd.DataFrame(lines, columns=[*_KEYS, "slope", "intercept"]).astype({"slope": float, "intercept": float})
    return rows.assign(residual=residual, robust_weight=weight, status=status), table.set_index(_KEYS)


def _means(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.assign(a=np.log10(rows["a"])).groupby(_KEYS, observed=True)
    means = groups.size().to_frame("n")
    for name in ("a", "b"):
        mean = groups[name].mean()
        half = special.stdtrit(means["n"] - 1, 0.975) * groups[name].sem()
        means = means.assign(**with_limits(name, mean, (mean - half, mean + half)))
    means[["a", "a_low", "a_high"]] = 10 ** means[["a", "a_low", "a_high"]]
    means["form_factor"] = [Relationship(a, b).form_factor() for a, b in zip(means["a"], means["b"], strict=True)]
    return means.reset_index()
