"""The flags --prior and --fix, as the settings `priors` and `fixed` of a model."""

import re
from collections.abc import Callable
from typing import Any

from geodelta.errors import InputError

# A coefficient's name may hold any sign, so the number is found from the end.
_NAME = r"\s*(?P<name>\S.*?)(?::(?P<part>\d+))?\s*"
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
_PRIOR = re.compile(rf"{_NAME}(?P<sign>[<>])=?(?P<limit>{_NUMBER})(?:@(?P<chance>{_NUMBER}))?")
_FIXED = re.compile(rf"{_NAME}=(?P<value>{_NUMBER})")
_PARTS = ("1", "2")


def priors(texts: list[str] | None) -> Any:
    """A mapping for every part, or one for each part if any text names its own.

    >>> priors(["range>30", "spatial_sd:2<1.5@0.9"])
    [{'range': {'above': 30.0}}, {'range': {'above': 30.0}, 'spatial_sd': {'below': 1.5, 'chance': 0.9}}]
    """
    example = '"range>30", "spatial_sd<1.5@0.9" or "range:2>30", in quotes so that the shell leaves < and > alone'
    return _by_part(texts or [], "--prior", _PRIOR, example, _prior)


def fixed(texts: list[str] | None) -> Any:
    """As `priors`.

    >>> fixed(["range=40", "I(depth ** 2)=-0.5"])
    {'range': 40.0, 'I(depth ** 2)': -0.5}
    """
    return _by_part(texts or [], "--fix", _FIXED, "range=40 or range:2=40", lambda match: float(match["value"]))


def _prior(match: re.Match[str]) -> dict[str, float]:
    prior = {"above" if match["sign"] == ">" else "below": float(match["limit"])}
    if match["chance"]:
        prior["chance"] = float(match["chance"])
    return prior


def _by_part(
    texts: list[str], flag: str, pattern: re.Pattern[str], example: str, read: Callable[[re.Match[str]], Any]
) -> Any:
    """A part's own rule takes the place of one for every part."""
    rules: dict[str | None, dict[str, Any]] = {part: {} for part in (None, *_PARTS)}
    for text in texts:
        match = pattern.fullmatch(text)
        if not match or _holds_another(match["name"]):
            raise InputError(f"{flag} {text!r} must be written like {example}. Repeat the flag for each parameter.")
        if match["part"] not in rules:
            raise InputError(f"{flag} {text!r} is for part {match['part']}, but a delta model has parts 1 and 2.")
        if rules[match["part"]].setdefault(match["name"], read(match)) != read(match):
            raise InputError(f"{flag} is given twice for {match['name']!r}. Keep one of them.")
    if not any(rules[part] for part in _PARTS):
        return rules[None]
    return [rules[None] | rules[part] for part in _PARTS]


def _holds_another(name: str) -> bool:
    """Whether several rules were run together. A real name has signs only within brackets."""
    return any(sign in re.sub(r"[(\[].*[)\]]", "", name) for sign in "<>=")
