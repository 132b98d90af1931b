"""Giving each row of numbers at length the weight–length parameters of its species."""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.spectra.headings import PARAMETERS
from geodelta.tables.columns import matching, not_found
from geodelta.tables.frames import as_pandas
from geodelta.tables.names import as_text, spelling
from geodelta.tables.rows import refuse
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measured, positive
from geodelta.weight_length import Relationship, Screen

Parameters: TypeAlias = pd.DataFrame | Mapping[Any, Relationship | tuple[float, float]] | Relationship | Screen | None

_STEEPEST = 6  # no animal's weight rises faster with length; mizer's beta, a ratio of masses, is far larger
_LIGHTEST = 5e-5  # g per cm³ of length cubed: half that of the thinnest pipefish


def has_parameters(table: pd.DataFrame) -> bool:
    return bool(_columns(table))


def _columns(table: pd.DataFrame) -> dict[str, str]:
    for a, b in PARAMETERS:
        if matching(table, [a]) and matching(table, [b]):
            return {"a": matching(table, [a])[0], "b": matching(table, [b])[0]}
    return {}


def scale_doubts(rows: pd.DataFrame) -> Notes:
    """For rows with an ``a``, a ``b`` and a ``high`` edge in cm: whether a is for grams and centimetres."""
    notes = Notes()
    lightness = (rows["a"] * rows["high"] ** (rows["b"] - 3)).median()
    if lightness < _LIGHTEST:
        cause = f"The parameters make an animal of 10 cm weigh about {1000 * lightness:.2g} g, so may be for mm or kg."
        notes.warn(cause, "Give a for grams and centimetres: multiply it by 10^b if for mm, and by 1,000 if for kg.")
    return notes


def row_parameters(table: pd.DataFrame, parameters: Parameters, species: list[str]) -> pd.DataFrame:
    """``a`` and ``b`` for each row, matched on any of the species columns; NaN where there are none."""
    if isinstance(parameters, Relationship):
        return pd.DataFrame({"a": parameters.a, "b": parameters.b}, index=table.index)
    if parameters is None:
        return _a_and_b(table, f"Add them, or give a table of species, a and b with {spelled('parameters')}.")
    if not species:
        raise not_found(table, "species column to match the parameters with", f"Name it with {spelled('species')}.")
    given = _as_table(parameters)
    values = _a_and_b(given, "Give each species' a and b, for weight in g and length in cm.")
    names = specimen_species(given, None) or [found for name in species for found in matching(given, [name])]
    if not names:
        raise not_found(given, "species column among the parameters", "Call it 'species'.")
    known = pd.concat([values.assign(key=_keys(given[name])) for name in names]).dropna().drop_duplicates()
    found = np.full((len(table), 2), np.nan)
    for name in species:
        keys = _keys(table[name])
        lacking = np.isnan(found[:, 0])
        needed = known[known["key"].isin(keys[lacking])]
        for key in needed["key"][needed["key"].duplicated()].iloc[:1]:
            raise InputError(
                f"The parameters hold more than one a and b for {key!r}. Keep one, or average them with "
                "gd.weight_length.screen (geodelta weight-length --published)."
            )
        found[lacking] = needed.set_index("key").reindex(keys[lacking])[["a", "b"]]
    return pd.DataFrame(found, index=table.index, columns=["a", "b"])


def _as_table(parameters: Parameters) -> pd.DataFrame:
    parameters = as_pandas(parameters)
    if isinstance(parameters, Screen):
        parameters = parameters.means
    if isinstance(parameters, pd.DataFrame):
        return _total_length_first(parameters)
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must be a table or a mapping by species, not a {type(parameters).__name__}.")
    pairs = [each if isinstance(each, Relationship) else Relationship(*each) for each in parameters.values()]
    return pd.DataFrame({"species": list(parameters), "a": [one.a for one in pairs], "b": [one.b for one in pairs]})


def _total_length_first(table: pd.DataFrame) -> pd.DataFrame:
    """Where a species is listed for several length types, keep total length."""
    types = matching(table, ["length_type"])
    names = specimen_species(table, None)
    if not types or not names:
        return table
    total = (table[types[0]].astype(str).str.strip().str.upper() == "TL").to_numpy()
    return table[total | ~table[names[0]].isin(table[names[0]][total]).to_numpy()]


def _a_and_b(table: pd.DataFrame, cure: str) -> pd.DataFrame:
    if not has_parameters(table):
        raise not_found(table, "weight–length parameters in columns 'a' and 'b'", cure)
    columns = {name: measured(table[heading], name) for name, heading in _columns(table).items()}
    cure = "Give a and b of W = a·L^b, in columns of those names."
    refuse(columns["b"], columns["b"].between(_STEEPEST, np.inf, "neither"), "is too large for an exponent", cure)
    checked = {name: positive(column, name) for name, column in columns.items()}
    return pd.DataFrame(checked, index=table.index)


def _keys(names: pd.Series) -> np.ndarray:
    """Names and codes as text, so that "Gadus_morhua" meets "gadus morhua" and 126436.0 meets "126436"."""
    return as_text(names).map(cache(spelling), na_action="ignore").to_numpy()
