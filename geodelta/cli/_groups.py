"""Options in groups, so that a command with dozens of flags is a function of a few arguments.

A group is a dataclass whose fields are typer options. typer sees the fields; the command gets the dataclass.
"""

import inspect
import os
import shlex
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import typer

from geodelta._text import as_flag


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each of a command's arguments that is a group into that group's options."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in declared.items() if is_dataclass(each.annotation)}

    @wraps(command)
    def spread(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    parameters: list[inspect.Parameter] = []
    for name, each in declared.items():
        options = inspect.signature(groups[name]).parameters.values() if name in groups else [each]
        parameters += [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in options]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def in_panel(panel: str) -> Callable[..., Any]:
    """A maker of options that ``--help`` shows together under a heading."""
    return lambda text, *names, **more: typer.Option(*names, help=text, rich_help_panel=panel, **more)


def command_line(name: str, *groups: Any) -> str:
    """The command with these groups and words, quoted for this system's shell. Flags are named after fields."""
    words = ["geodelta", name]
    for group in groups:
        words += _words(group) if is_dataclass(group) else [str(group)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _words(group: Any) -> Iterator[str]:
    for field in fields(group):
        value = getattr(group, field.name)
        flag = as_flag(field.name)
        if value == field.default:
            continue
        if field.default is MISSING:
            yield str(value)
        elif value is True:
            yield flag
        else:
            for each in value if isinstance(value, list) else [value]:
                yield from (flag, str(each))


def named_files(*groups: Any) -> list[Path]:
    """The files that the options name."""
    values = [getattr(group, field.name) for group in groups for field in fields(group)]
    paths = [Path(value) for value in values if isinstance(value, str | Path)]
    return list(dict.fromkeys(filter(os.path.isfile, paths)))  # unlike Path.is_file, it takes text of any length


def items(values: list[str] | str | None) -> list[str]:
    """The items of an option that is repeated, or written with commas.

    >>> items(["gpkg, tif", "nc"]), items(None)
    (['gpkg', 'tif', 'nc'], [])
    """
    texts = [values] if isinstance(values, str) else values or []
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]


def numbers(values: list[str] | str | None, kind: Callable[[str], Any], flag: str, example: str) -> list[Any]:
    """The items of such an option as numbers."""
    try:
        return [kind(item) for item in items(values)]
    except ValueError:
        raise typer.BadParameter(f"{values!r} must be written like {example}.", param_hint=flag) from None
