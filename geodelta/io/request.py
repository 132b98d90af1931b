"""What the user asks of a survey's table."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from geodelta._text import listed
from geodelta.data import Survey
from geodelta.data.split import Classes
from geodelta.errors import InputError

Unweighed = Literal["drop", "estimate"]

SURVEY_OPTIONS = [name for name in inspect.signature(Survey).parameters if name not in ("frame", "source", "notes")]
CATEGORY_OPTIONS = ["category", "class_width", "plus_group"]
HAUL_OPTIONS = ["haul", "species_column", "where", "unweighed"]


@dataclass(frozen=True)
class Request:
    """The options of `surveys_from_hauls`. `survey` holds the arguments that go on to `Survey`."""

    survey: Mapping[str, Any] = field(default_factory=dict)
    haul: str | Sequence[str] | None = None
    species_column: str | None = None
    where: Mapping[str, Any] | None = None
    unweighed: Unweighed = "drop"

    def __post_init__(self) -> None:
        if self.unweighed not in ("drop", "estimate"):
            raise InputError(f"unweighed is {self.unweighed!r}, but must be 'drop' or 'estimate'.")
        if unknown := [name for name in self.survey if name not in SURVEY_OPTIONS]:
            raise InputError(f"There is no option {listed(unknown)}. Those for a survey are {listed(SURVEY_OPTIONS)}.")

    @property
    def divides_years(self) -> bool:
        return self.survey.get("step") is not None

    @property
    def has_categories(self) -> bool:
        return self.survey.get("category") is not None

    @property
    def classes(self) -> Classes:
        return Classes(self.survey.get("class_width"), self.survey.get("plus_group"))

    def with_defaults(self, haul: Sequence[str] | None = None, **defaults: Any) -> Request:
        """With a format's own `haul` and arguments for `Survey`, wherever the user gave none."""
        given = {name: value for name, value in self.survey.items() if value is not None}
        return replace(self, haul=self.haul or haul, survey=defaults | given)
