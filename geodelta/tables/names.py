"""Names of columns, species and groups: what two ways of typing one have in common."""

import re
import unicodedata
from collections.abc import Container, Iterable

import numpy as np
import pandas as pd

OneOrSeveral = str | Iterable[str] | None


def as_list(names: OneOrSeveral, known: Container[str] | None = None) -> list[str]:
    """One name, several or none, as a list without repeats. With `known`, any other text is split at its commas.

    >>> as_list("year"), as_list(None), as_list(["sex, age", "a,b", "sex"], known=["a,b"])
    (['year'], [], ['sex', 'age', 'a,b'])
    """
    if names is None:
        return []
    found = []
    for text in [names] if isinstance(names, str) else names:
        if known is None or text in known:
            found.append(text)
        else:
            found += [name.strip() for name in text.split(",")]
    return list(dict.fromkeys(found))


def words(name: object) -> str:
    """A name as lower-case words joined by underscores.

    >>> words(" AreaSwept (km²) "), words("CPUE kg/ha")
    ('area_swept_km2', 'cpue_kg_per_ha')
    """
    text = unicodedata.normalize("NFKC", str(name))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).casefold().replace("/", "_per_")
    return "_".join(re.findall(r"[^\W_]+", text))


def normalise(name: object) -> str:
    """What is left of a name without case, padding or punctuation.

    >>> normalise(" Area swept (km²)")
    'areasweptkm2'
    """
    return words(str(name).replace("/", " ")).replace("_", "")


def as_text(values: pd.Series) -> pd.Series:
    """Names and codes as text, so that 12, 12.0 and "012" agree. Missing values stay missing."""
    codes, distinct = pd.factorize(values)
    texts = [re.sub(r"^(-?)0*(\d+)(\.0)?$", r"\1\2", str(value).strip()) or None for value in distinct]
    return pd.Series(np.array([*texts, None], object)[codes], values.index, object)


def spelling(name: object) -> str:
    """What two ways of typing one name share.

    >>> spelling(" Gadus_Morhua."), spelling(126436)
    ('gadus morhua', '126436')
    """
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().replace("_", " ").split()).rstrip(".")
