"""A model's settings, checked and dealt out to its parts."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geodelta.errors import InputError
from geodelta.model.families import FAMILIES
from geodelta.model.fields import IN_TIME
from geodelta.model.formula import Formula, parse

if TYPE_CHECKING:
    from geodelta.model.model import Model

_BY_PART = ("formula", "spatial", "spatiotemporal", "share_range", "catchability")


class PartSettings(NamedTuple):
    formula: Formula
    spatial: bool
    spatiotemporal: str
    share_range: bool
    catchability: Formula | None
    spatial_varying: tuple[str, ...]


def checked(model: "Model") -> dict[str, Any]:
    """Every setting in its one spelling, so that equal models compare equal."""
    family = _choice("family", model.family, list(FAMILIES))
    settings = {
        "family": family,
        "anisotropy": _switch("anisotropy", model.anisotropy),
        "interpolation": _choice("interpolation", model.interpolation, ["linear", "nearest"]),
        "spatial_varying": _varying(model.spatial_varying, family),
    }
    for name, check in zip(_BY_PART, (_formula, _switch, _in_time, _switch, _catchability), strict=True):
        settings[name] = _one_or_pair(name, getattr(model, name), family, check)
    return settings


def of_part(model: "Model", number: int) -> PartSettings:
    own = {name: value[number] if isinstance(value := getattr(model, name), tuple) else value for name in _BY_PART}
    varying: Any = model.spatial_varying
    own["formula"] = parse(own["formula"])
    own["catchability"] = parse(own["catchability"]) if own["catchability"] else None
    return PartSettings(
        **own, spatial_varying=varying[number] if varying and isinstance(varying[0], tuple) else varying
    )


def _one_or_pair(name: str, value: Any, family: str, check: Any) -> Any:
    if not isinstance(value, list | tuple):
        return check(name, value)
    parts = FAMILIES[family].parts
    if len(value) != len(parts):
        wanted = "one value" if len(parts) == 1 else f"one value, or a pair for its {' and '.join(parts)} parts"
        raise InputError(f"{name}={value!r} has {len(value)} values, but the family {family} takes {wanted}.")
    values = tuple(check(name, each) for each in value)
    return values if len(set(values)) > 1 else values[0]


def _choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    spelled = value.strip().lower().replace("-", "_") if isinstance(value, str) else None
    if spelled is None or spelled not in allowed:
        hint = "".join(f" Did you mean {close!r}?" for close in get_close_matches(str(spelled), allowed, n=1))
        raise InputError(f"{name}={value!r} is not one of {', '.join(allowed)}.{hint}")
    return spelled


def _switch(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if value not in ("on", "off"):
        raise InputError(f"{name}={value!r} must be True or False.")
    return value == "on"


def _in_time(name: str, value: Any) -> str:
    return "off" if value is False or value is None else _choice(name, value, ["off", *IN_TIME])


def _formula(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name}={value!r} must be text, such as '0 + C(year)'.")
    return parse(value).text


def _catchability(name: str, value: Any) -> str:
    return _formula(name, value) if value else ""


def _varying(value: Any, family: str) -> Any:
    """Column names for all parts, or a pair of lists of them."""

    def names(name: str, each: Any) -> tuple[str, ...]:
        columns = [each] if isinstance(each, str) else each or []
        if not isinstance(columns, list | tuple) or not all(isinstance(column, str) for column in columns):
            raise InputError(f"{name}={value!r} must list column names, such as ['cold_pool'].")
        return tuple(dict.fromkeys(columns))

    if isinstance(value, list | tuple) and any(isinstance(each, list | tuple) for each in value):
        return _one_or_pair("spatial_varying", value, family, names)
    return names("spatial_varying", value)
