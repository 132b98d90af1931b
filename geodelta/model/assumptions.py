"""The settings `priors` and `fixed` as a model keeps them: checked, in one spelling, and frozen."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Any, NoReturn

from geodelta._text import did_you_mean
from geodelta.errors import InputError

USUAL_CHANCE = 0.95  # of a prior that states none
_PRIOR_KEYS = ("above", "below", "chance")


class FrozenDict(dict[str, Any]):
    """A setting that is a mapping. It is a dict, so that it prints, compares and becomes JSON as one."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A model cannot be changed. Make another with dataclasses.replace.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


NO_RULES = FrozenDict()


def checked_priors(name: str, value: Any) -> FrozenDict:
    named = _named(name, value, {"range": {"above": 30}, "spatial_sd": {"below": 1.5, "chance": 0.9}})
    return FrozenDict({key: _prior(key, each) for key, each in named.items()})


def _prior(name: str, value: Any) -> FrozenDict:
    keys = list(value) if isinstance(value, Mapping) else []
    unknown = [key for key in keys if key not in _PRIOR_KEYS]
    sides = [key for key in keys if key in ("above", "below")]
    if unknown or len(sides) != 1:
        raise InputError(
            f"The prior on {name!r} is {value!r}, but must be like {{'above': 30, 'chance': 0.95}} for a range, or "
            f"{{'below': 1.5, 'chance': 0.95}} for a standard deviation."
            f"{did_you_mean(unknown[0], _PRIOR_KEYS) if unknown else ''}"
        )
    limit = value[sides[0]]
    chance = value.get("chance", USUAL_CHANCE)
    if not _is_number(limit) or limit <= 0:
        raise InputError(f"The prior on {name!r} has {sides[0]}={limit!r}, which must be a number above 0.")
    if not _is_number(chance) or not 0 < chance < 1:
        raise InputError(
            f"The prior on {name!r} has chance={chance!r}, which must be above 0 and below 1, such as 0.95. "
            "To be certain of a value, hold the parameter with fixed."
        )
    return FrozenDict({sides[0]: float(limit), "chance": float(chance)})


def checked_fixed(name: str, value: Any) -> FrozenDict:
    named = _named(name, value, {"range": 40})
    for key, each in named.items():
        if not _is_number(each):
            raise InputError(
                f"{key!r} cannot be held at {each!r}. Give one finite number, as in fixed={{'range': 40}}, or a "
                "mapping for each part, as in fixed=({'range': 40}, {})."
            )
    return FrozenDict({key: float(each) for key, each in named.items()})


def _named(name: str, value: Any, example: dict[str, Any]) -> dict[str, Any]:
    """In the order of the names, so that equal models are written alike."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{name}={value!r} must be a mapping from the names in fit.parameters, such as {example}.")
    return {key: value[key] for key in sorted(value)}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)
