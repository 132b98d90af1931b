"""A model's settings as a frozen value: checked, and dealt out to its parts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from geodelta._text import did_you_mean, listed
from geodelta.errors import InputError
from geodelta.model.assumptions import NO_RULES, checked_fixed, checked_priors
from geodelta.model.effects import EFFECTS, read_formula
from geodelta.model.effects.formula import Call, Formula
from geodelta.model.effects.structures import IN_TIME
from geodelta.model.families import FAMILIES


@dataclass(frozen=True)
class Spec:
    """All of a `Model` but its `fit`. Each setting is kept in one spelling, so that equal models compare equal."""

    family: str = "delta_gamma"
    formula: str | Sequence[str] = "0 + C(year)"
    _: KW_ONLY
    spatial: bool | Sequence[bool] = True
    spatiotemporal: str | Sequence[str] = "iid"
    anisotropy: bool = False
    share_range: bool | Sequence[bool] = True
    spatial_varying: Sequence[str] | Sequence[Sequence[str]] = ()
    interpolation: str = "linear"
    catchability: str | Sequence[str] = ""
    clamp: bool = False
    priors: Mapping[str, Mapping[str, float]] | Sequence[Mapping[str, Mapping[str, float]]] = NO_RULES
    fixed: Mapping[str, float] | Sequence[Mapping[str, float]] = NO_RULES
    shared: Sequence[str] = ()

    def __post_init__(self) -> None:
        family = _choice("family", self.family, FAMILIES)
        settings = {
            "family": family,
            "anisotropy": _switch("anisotropy", self.anisotropy),
            "clamp": _switch("clamp", self.clamp),
            "interpolation": _choice("interpolation", self.interpolation, ["linear", "nearest"]),
            "spatial_varying": _varying(self.spatial_varying, family),
            "shared": _shared(self.shared),
        }
        for name, check in _BY_PART.items():
            settings[name] = _one_or_pair(name, getattr(self, name), family, check)
        for name, value in settings.items():
            object.__setattr__(self, name, value)
        for priors, fixed in zip(by_part(self, "priors"), by_part(self, "fixed"), strict=True):
            if both := sorted(priors.keys() & fixed.keys()):
                raise InputError(
                    f"Both priors and fixed name {listed(both)}, but a parameter that is held has no use for a prior. "
                    "Keep one of them, or give a pair for each, so that they are for different parts."
                )


class PartSpec(NamedTuple):
    """The settings of one of a family's parts."""

    name: str
    formula: Formula
    spatial: bool
    spatiotemporal: str
    share_range: bool
    catchability: Formula | None
    spatial_varying: tuple[str, ...]
    priors: Mapping[str, Mapping[str, float]]
    fixed: Mapping[str, float]

    @property
    def calls(self) -> dict[Call, bool]:
        """Each effect that the formulas call, and whether it enters predictions."""
        calls = {call: EFFECTS[call.name].predicts for call in self.formula.calls}
        for call in self.catchability.calls if self.catchability else ():
            calls[call] = False
        return calls

    @property
    def covariates(self) -> list[str]:
        """The columns that predictions need."""
        called = [column for call, predicts in self.calls.items() if predicts for column in call.columns]
        return [*self.formula.columns, *self.spatial_varying, *called]

    @property
    def links_steps(self) -> bool:
        """Whether some effect runs through unsurveyed steps of time."""
        return self.spatiotemporal not in ("off", "iid") or any(EFFECTS[call.name].links_steps for call in self.calls)


def parts_of(spec: Spec) -> list[PartSpec]:
    varying = spec.spatial_varying
    parts = []
    for number, name in enumerate(FAMILIES[spec.family].parts):
        own = {setting: by_part(spec, setting)[number] for setting in _BY_PART}
        own["formula"] = read_formula(own["formula"])
        own["catchability"] = read_formula(own["catchability"]) if own["catchability"] else None
        own["spatial_varying"] = varying[number] if _is_nested(varying) else varying
        parts.append(PartSpec(name, **own))
    return parts


def by_part(spec: Spec, setting: str) -> tuple[Any, ...]:
    """Each part's value of a setting that may be a pair."""
    value = getattr(spec, setting)
    return value if isinstance(value, tuple) else (value,) * len(FAMILIES[spec.family].parts)


def _one_or_pair(name: str, value: Any, family: str, check: Callable[[str, Any], Any]) -> Any:
    if not isinstance(value, list | tuple):
        return check(name, value)
    parts = FAMILIES[family].parts
    if len(value) != len(parts):
        wanted = "one value" if len(parts) == 1 else f"one value, or a pair for its {' and '.join(parts)} parts"
        raise InputError(f"{name}={value!r} has {len(value)} values, but the family {family} takes {wanted}.")
    values = tuple(check(name, each) for each in value)
    return values if len(set(values)) > 1 else values[0]


def _choice(name: str, value: Any, allowed: Collection[str]) -> str:
    spelled = value.strip().lower().replace("-", "_") if isinstance(value, str) else ""
    if spelled not in allowed:
        raise InputError(f"{name}={value!r} is not one of {', '.join(allowed)}.{did_you_mean(spelled, allowed)}")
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
    return read_formula(value).text


def _catchability(name: str, value: Any) -> str:
    return _formula(name, value) if value else ""


def _varying(value: Any, family: str) -> Any:
    """Column names for all parts, or a pair of lists of them."""

    def names(name: str, each: Any) -> tuple[str, ...]:
        columns = [each] if isinstance(each, str) else each or []
        if not isinstance(columns, list | tuple) or not all(isinstance(column, str) for column in columns):
            raise InputError(f"{name}={value!r} must list column names, such as ['cold_pool'].")
        return tuple(dict.fromkeys(columns))

    if _is_nested(value):
        return _one_or_pair("spatial_varying", value, family, names)
    return names("spatial_varying", value)


def _shared(value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value or []
    if not isinstance(names, list | tuple | set) or not all(isinstance(name, str) for name in names):
        raise InputError(f"shared={value!r} must list names from fit.parameters, such as ['range'].")
    return tuple(sorted(set(names)))


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(each, list | tuple) for each in value)


_BY_PART = {
    "formula": _formula,
    "spatial": _switch,
    "spatiotemporal": _in_time,
    "share_range": _switch,
    "catchability": _catchability,
    "priors": checked_priors,
    "fixed": checked_fixed,
}
