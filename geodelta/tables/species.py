"""Species' names: finding their columns, and the species that a user means."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from geodelta._text import counted, listed, nearest, offering, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import SPECIES, SPECIES_OF_SPECIMENS, SPECIES_OR_NOT, find_column, matching
from geodelta.tables.names import as_text, spelling, words

_NEAR = 0.7  # similarity, below which a suggestion for an unknown name is no help
_LOOKALIKE = 0.92  # about one letter in a scientific name; any lower, and species of one genus match
# Words in a heading that say something of a species, and do not name it.
_ABOUT_A_SPECIES = {"confidence", "certainty", "rank", "level", "quality", "flag", "status", "comment", "comments"}
_ABOUT_A_SPECIES |= {"note", "notes", "remarks", "author", "authority"}
_OF_MANY_SPECIES = {"group", "category", "type", "class", "guild", "target", "dominant"}
_GENUS = ("genus", "genus_name", "genus_code")
_EPITHET = ("specific_epithet", "species_epithet", "epithet")

Wanted = str | int | Iterable[str | int]
"""A species, or several names that are to be joined as one."""


def species_columns(frame: pd.DataFrame, given: str | None, source: str | None = None) -> list[str]:
    """The columns that name the species, the best first. Scientific names are preferred to common names and codes."""
    if given is not None:
        return [find_column(frame, given, source=source)]
    found = _in_order(frame, SPECIES)
    found += _in_order(frame, _EPITHET) if genus_columns(frame) else []
    headings = {name: set(words(name).split("_")) for name in frame.columns if frame[name].dtype.kind == "O"}
    others = [name for name, said in headings.items() if said & {"species", "taxon"} and not said & _ABOUT_A_SPECIES]
    found += [name for name in others if not headings[name] & _OF_MANY_SPECIES]
    return [name for name in dict.fromkeys(found or others) if frame[name].notna().any()]


def genus_columns(frame: pd.DataFrame) -> list[str]:
    return _in_order(frame, _GENUS)[:1]


def names_wanted(species: Wanted) -> list[str]:
    """The name, or each of the names to be joined.

    >>> names_wanted(21740), names_wanted(["cod", "codling"])
    (['21740'], ['cod', 'codling'])
    """
    if isinstance(species, str) or not isinstance(species, Iterable):
        return [str(species)]
    if not (names := [str(name) for name in species]):
        raise UnknownSpeciesError("species is an empty list. Give a name, or several names to join.")
    return names


def specimen_species(frame: pd.DataFrame, given: str | None, *, needed: bool = False) -> list[str]:
    """The species columns of a table of specimens or parameters: those that can mean nothing else, the best first.

    If there are none and the species is `needed`, any of `species_columns` will do.
    """
    found = _in_order(frame, SPECIES_OF_SPECIMENS)
    if given is not None or (needed and not found):
        return species_columns(frame, given)
    return found or _in_order(frame, [usual for usual in SPECIES if usual not in SPECIES_OR_NOT])


def _in_order(frame: pd.DataFrame, usual_names: Sequence[str]) -> list[str]:
    return [name for usual in usual_names for name in matching(frame, [usual])]


def label_species(frame: pd.DataFrame, names: Sequence[str], notes: Notes) -> tuple[pd.Series, dict[str, list[str]]]:
    """Each row's species, from the first column that has one, and the other names that each species goes by."""
    texts = [as_text(frame[name]) for name in names]
    labels, *others = _with_genus(texts[0], frame)
    for text in texts[1:]:
        labels = labels.where(labels.notna(), text)
    usual: dict[str, str] = {}
    respelt = {name: usual.setdefault(spelling(name), name) for name in labels.value_counts().index}
    changed = [f"{name!r} as {to!r}" for name, to in respelt.items() if name != to]
    if changed:
        notes.add(f"Names that differ only in case or spacing are one species: read {', '.join(changed[:5])}.")
        labels = labels.map(respelt)
    aliases: dict[str, list[str]] = {}
    for text in texts[1:] + others:
        for label, alias in pd.DataFrame({"label": labels, "alias": text}).dropna().drop_duplicates().to_numpy():
            if alias != label:
                aliases.setdefault(label, []).append(alias)
    return labels, aliases


def _with_genus(labels: pd.Series, frame: pd.DataFrame) -> list[pd.Series]:
    """Whole names where the genus has a column of its own, and then other ways to ask for them.

    Many genera have a species called americanus, or MED. A name or number that is whole already stays as it is.
    """
    found = genus_columns(frame)
    if not found:
        return [labels]
    genus = as_text(frame[found[0]])
    whole = (genus.fillna("") + " " + labels.fillna("")).str.strip().where(genus.notna() | labels.notna())
    distinct = labels.dropna().unique()
    if all(re.fullmatch(r"[a-z]+\.?", label) for label in distinct):
        return [whole, labels]
    short = [label for label in distinct if re.fullmatch(r"(?i)[^\W\d_]+\.?|(spp?|cf|aff)\b.*", label)]
    pairs = pd.DataFrame({"label": labels, "genus": genus})[labels.isin(short).to_numpy()].dropna().drop_duplicates()
    genera = pairs["genus"].map(spelling).groupby(pairs["label"].map(spelling).to_numpy()).nunique()
    shared = labels.isin([label for label in short if genera.get(spelling(label), 0) > 1])
    whole = whole.where(labels.isin(short) & (labels != genus))
    return [whole.where(shared & whole.notna(), labels), whole, whole.str.replace(" ", ""), labels]


def _adds_or_drops_genus(name: str, alias: str) -> bool:
    return name.endswith(f" {alias}") or alias.replace(" ", "").endswith(name.replace(" ", ""))


def namesakes(frame: pd.DataFrame, names: Sequence[str], labels: pd.Series) -> dict[str, tuple[str, list[str]]]:
    """The species that have several codes or scientific names in these rows: the column of those, and its values."""
    vernacular = [name for name in frame.columns if {"common", "comname"} & set(words(name).split("_"))]
    found: dict[str, tuple[str, list[str]]] = {}
    for name in [name for name in _in_order(frame, SPECIES) if name != names[0] and name not in vernacular]:
        pairs = pd.DataFrame({"label": labels.to_numpy(), "other": as_text(frame[name]).to_numpy()})
        pairs = pairs.dropna().drop_duplicates()
        pairs = pairs[~pairs.assign(other=pairs["other"].map(spelling)).duplicated()]
        for label, others in pairs[pairs.duplicated("label", keep=False)].groupby("label")["other"]:
            found.setdefault(str(label), (name, others.tolist()))
    return found


class UnknownSpeciesError(InputError, KeyError):
    """A KeyError too, as a mapping must raise."""

    __str__ = InputError.__str__


class Names:
    """The species of a file, most frequent first, each with its other names."""

    def __init__(self, hauls_by_species: Mapping[str, int], aliases: Mapping[str, Sequence[str]], source: str) -> None:
        self._hauls = hauls_by_species
        self._aliases = aliases
        self._source = source
        self._meanings: dict[str, dict[str, None]] = {}
        for name in hauls_by_species:
            for alias in aliases.get(name, ()):
                self._meanings.setdefault(spelling(alias), {})[name] = None
        self._meanings |= {spelling(name): {name: None} for name in hauls_by_species}

    def find(self, wanted: object) -> str:
        found = list(self._meanings.get(spelling(wanted), ()))
        if len(found) == 1:
            return found[0]
        if found:
            raise UnknownSpeciesError(f"{self._source}: {wanted!r} can mean any of {listed(found, 10)}. Choose one.")
        near = map(self._described, self._near(spelling(wanted))[:5])
        hint = offering(near) or f" The most frequent are {self._commonest()}."
        raise UnknownSpeciesError(f"{self._source} has no species {str(wanted)!r}.{hint}")

    def find_all(self, wanted: Wanted) -> list[str]:
        return list(dict.fromkeys(map(self.find, names_wanted(wanted))))

    def only(self) -> str:
        if len(self._hauls) > 1:
            raise InputError(
                f"{self._source} holds {len(self._hauls):,} species, and a survey is of one. Choose it with "
                f"{spelled('species')}. The most frequent are {self._commonest()}."
            ).suggesting(species=max(self._hauls, key=self._hauls.__getitem__))
        return next(iter(self._hauls))

    def lookalikes(self, name: str) -> list[str]:
        """Other species whose names could be a misspelling or a life stage of this one."""
        close = nearest(name, self._hauls, most=4, similarity=_LOOKALIKE)
        within = re.compile(rf"(?<![^\W\d]){re.escape(spelling(name))}\b")
        longer = [other for other in self._hauls if within.search(spelling(other))]
        return [other for other in dict.fromkeys(close + longer) if other != name and not other.isdigit()]

    def _near(self, text: str) -> list[str]:
        containing = [known for known in self._meanings if f" {text}" in f" {known}"]
        close = [] if text.isdigit() else nearest(text, self._meanings, most=3, similarity=_NEAR)
        return list(dict.fromkeys(name for known in containing + close for name in self._meanings[known]))

    def _commonest(self) -> str:
        return ", ".join(map(self._described, list(self._hauls)[:10]))

    def titled(self, name: str) -> str:
        """A species with the first of its other names, if it has one."""
        others = [alias for alias in self._aliases.get(name, ()) if not alias.isdigit()]
        others = [alias for alias in others if not _adds_or_drops_genus(name, alias)]
        return f"{name!r} ({others[0]})" if others else repr(name)

    def _described(self, name: str) -> str:
        return f"{self.titled(name)} in {counted(self._hauls[name], 'haul')}"
