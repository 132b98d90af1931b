"""Each species' taxon, and any other groups that the meta-analysis is to use."""

from collections.abc import Mapping, Sequence

import pandas as pd

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.io.files.table import TableFile
from geodelta.study.settings import EcosystemSettings
from geodelta.tables.columns import SPECIES, find_column, first_found, matching, not_found
from geodelta.tables.names import as_text, spelling


def read_groups(settings: EcosystemSettings, species: Sequence[str], groupings: Sequence[str]) -> pd.DataFrame:
    """A row for each species and a column for each grouping, with no gaps."""
    groups = pd.DataFrame(index=list(species))
    if not groupings:
        return groups
    if settings.taxa is None:
        raise InputError(f"grouping by {listed(groupings)} needs taxa: a file or table of species and their groups.")
    table = _table(settings)
    source = table.attrs.get("source", "taxa")
    column = first_found(table, None, ["species", "scientific_name"], *([name] for name in SPECIES), source=source)
    if column is None:
        raise not_found(table, "species column", "Call it 'species'.", source)
    names = as_text(table[column]).map(spelling)
    for grouping in groupings:
        levels = as_text(table[find_column(table, grouping, source=source)]).groupby(names)
        counts = levels.nunique().reindex(map(spelling, species), fill_value=0).set_axis(groups.index)
        for problem, bad in (("no", counts == 0), ("more than one", counts > 1)):
            if bad.any():
                raise InputError(
                    f"{source} gives {problem} {grouping} for {listed(groups.index[bad])}. Give each species one, "
                    "or list it under exclude."
                )
        groups[grouping] = levels.first()[groups.index.map(spelling)].to_numpy()
    return groups


def _table(settings: EcosystemSettings) -> pd.DataFrame:
    """The rows that apply to this ecosystem: those that name it, and those that name none."""
    if isinstance(settings.taxa, Mapping):
        if not all(isinstance(taxon, str) for taxon in settings.taxa.values()):
            raise InputError('taxa must give each species\' taxon as text, as in "Gadus morhua" = "Gadiformes".')
        return pd.DataFrame(list(settings.taxa.items()), columns=["species", "taxon"])
    table = TableFile(settings.taxa).frame
    for column in matching(table, ["ecosystem"]):
        table = table[table[column].isna() | (table[column].map(spelling) == spelling(settings.name))]
    return table
