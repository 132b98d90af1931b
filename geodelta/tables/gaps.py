"""One message for all that a table lacks: each error's own cure is tried, to find what would be refused next."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.tables.columns import ColumnError


class Attempt(NamedTuple):
    """The `result` came with these `fixes`, which the `errors` offered. It is None if they were not enough."""

    result: Any
    errors: list[InputError]
    fixes: dict[str, Any]


def attempt(read: Callable[..., Any]) -> Attempt:
    """Call `read`, and call it again with the options that each of its errors suggests."""
    errors: list[InputError] = []
    fixes: dict[str, Any] = {}
    while True:
        try:
            return Attempt(read(**fixes), errors, fixes)
        except InputError as error:
            errors.append(error)
            new = {option: value for option, value in error.fixes.items() if option not in fixes}
        fixes |= new
        if not new or None in new.values():
            return Attempt(None, errors, fixes)


def find_all(source: str, *finders: Callable[..., Any]) -> list[Any]:
    """What each finder finds, or one error for all those that fail."""
    attempts = [attempt(finder) for finder in finders]
    errors = [error for each in attempts for error in each.errors]
    if not errors:
        return [each.result for each in attempts]
    error = errors[0] if len(errors) == 1 else _as_one(source, errors)
    raise error.suggesting(**{option: value for each in attempts for option, value in each.fixes.items()})


def _as_one(source: str, errors: Sequence[InputError]) -> InputError:
    lines = [f"{source}: {len(errors)} things are missing or unclear."]
    for error in errors:
        text = error.brief if isinstance(error, ColumnError) else str(error).removeprefix(f"{source}: ")
        lines.append(f"  - {text[0].upper()}{text[1:]}")
    lines += dict.fromkeys(f"  {error.listing}" for error in errors if isinstance(error, ColumnError))
    return InputError(Finding("\n".join(lines), level="failed"))
