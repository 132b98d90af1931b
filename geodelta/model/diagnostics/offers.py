"""Priors and held values as advice, with numbers that suit the survey, spelled so that they can be pasted."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from geodelta._text import as_flag, spelled
from geodelta.laplace.parameters import Parameter
from geodelta.model.assumptions import USUAL_CHANCE
from geodelta.model.effects.structures import effect_size
from geodelta.model.fitting.layout import Layout
from geodelta.model.spec import by_part

_SHARE_OF_EXTENT = 0.1  # an offered range is above this share of the survey's extent: few tows cannot show a shorter
_SPACINGS = 2.0  # and above this many spacings of the vertices, so that the mesh can hold it
_LARGE_SD = 3.0  # on the predictor's scale: an offered SD is below this, which spans 400-fold from −1 SD to +1
_FLAGS = {"priors": "prior", "fixed": "fix"}


def offered_priors(layout: Layout, doubted: Collection[Parameter]) -> str:
    """The model's priors, with more for the terms that these parameters shape. Nothing if there are none to add.

    A field's range, its standard deviation and the fields that share the range can stand in for each other, so a prior
    on one alone would only move the trouble.
    """
    ranges = _with_their_terms(layout, set(doubted)) & layout.space.ranges
    shaped = _with_their_terms(layout, ranges.union(doubted))
    reach = max(_SHARE_OF_EXTENT * layout.space.extent, _SPACINGS * layout.space.spacing)
    added: dict[Parameter, Any] = {}
    for each in _unruled(layout, shaped):
        if each in layout.space.ranges:
            added[each] = {"above": _rounded(reach)}
        elif each.role == "scale":
            added[each] = {"below": _rounded(_LARGE_SD / effect_size(each, {each: 0.0}))}
    return _spelled(layout, "priors", added)


def offered_values(layout: Layout, doubted: Collection[Parameter]) -> str:
    """The model's held values, with these parameters at the ordinary values from which a fit starts."""
    added = {each: _rounded(float(each.link.natural(each.start))) for each in _unruled(layout, doubted)}
    return _spelled(layout, "fixed", added)


def stated(prior: Mapping[str, float]) -> str:
    """A prior in words.

    >>> stated({"above": 30.0, "chance": 0.95})
    'above 30 with chance 0.95'
    """
    side = "above" if "above" in prior else "below"
    return f"{side} {prior[side]:g} with chance {prior['chance']:g}"


def _with_their_terms(layout: Layout, chosen: set[Parameter]) -> set[Parameter]:
    return {each for term in layout.effects if chosen.intersection(term.parameters) for each in term.parameters}


def _unruled(layout: Layout, chosen: Collection[Parameter]) -> list[Parameter]:
    return [each for each in layout.parameters if each in chosen and not each.prior and each.fixed is None]


def _rounded(value: float) -> float:
    rounded = float(f"{value:.2g}")
    return int(rounded) if rounded.is_integer() else rounded


def _spelled(layout: Layout, setting: str, added: Mapping[Parameter, Any]) -> str:
    """The whole setting, since in Python it takes the place of the old one."""
    if not added:
        return ""
    given = by_part(layout.spec, setting)
    parts = []
    for part, rules in zip(layout.family.parts, given, strict=True):
        own = {each.name: rule for each, rule in added.items() if each.owner == part}
        parts.append({name: _plain(rule) for name, rule in rules.items()} | own)
    common = {name: rule for name, rule in parts[0].items() if all(own.get(name) == rule for own in parts)}
    texts = list(_texts(common, ""))
    for number, own in enumerate(parts, 1):
        texts += _texts({name: rule for name, rule in own.items() if name not in common}, f":{number}")
    value = common if all(own == common for own in parts) else tuple(parts)
    return spelled(setting, value, flags=as_flag(_FLAGS[setting], texts))


def _plain(rule: Any) -> Any:
    if not isinstance(rule, Mapping):
        return rule
    return {key: value for key, value in rule.items() if (key, value) != ("chance", USUAL_CHANCE)}


def _texts(rules: Mapping[str, Any], part: str) -> Iterable[str]:
    for name, rule in rules.items():
        if isinstance(rule, Mapping):
            limit = f">{rule['above']}" if "above" in rule else f"<{rule['below']}"
            yield f"{name}{part}{limit}" + (f"@{rule['chance']}" if "chance" in rule else "")
        else:
            yield f"{name}{part}={rule}"
