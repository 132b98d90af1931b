"""A study file, or the same as a dictionary: every key checked, and the defaults dealt out to the ecosystems."""

from __future__ import annotations

import codecs
import os
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from geodelta._files import PathLike
from geodelta.data import Domain
from geodelta.errors import InputError
from geodelta.mesh import Mesh
from geodelta.model import Model

_MAX_BYTES = 2**20
# With this link a year's effect scales density everywhere alike. With a logit it also changes the area occupied.
_DEFAULT_MODEL = Model(family="poisson_link_gamma")
_FILES = ("hauls", "catch", "domain", "mesh", "taxa")


@dataclass(frozen=True)
class EcosystemSettings:
    """One ecosystem's keys. Files are paths or, from Python, the objects that they would hold."""

    name: str
    model: Model
    hauls: Any = None
    catch: Any = None
    format: str | None = None
    surveys: Mapping[str, Any] | None = None
    survey_options: Mapping[str, Any] = field(default_factory=dict)
    years: Sequence[int] | None = None
    exclude_years: Sequence[int] = ()
    species: Sequence[str | int] | None = None
    most_frequent: int | None = None
    exclude: Sequence[str | int] = ()
    taxa: Any = None
    domain: Any = None
    domain_options: Mapping[str, Any] = field(default_factory=dict)
    cell_size: float | None = None
    mesh: Any = None
    knots: int = 100
    seed: int = 0


@dataclass(frozen=True)
class Settings:
    """A whole study. ``files`` are all those that it reads."""

    ecosystems: list[EcosystemSettings]
    files: list[Path]
    title: str = "Area and abundance"
    by: Sequence[str] | None = None
    min_years: int = 5
    bayesian: bool = False


Rule = tuple[str, Callable[[Any], bool]]


def _kind(wanted: str, *kinds: type) -> Rule:
    return wanted, lambda value: isinstance(value, kinds)


def _whole(least: int) -> Rule:
    return f"a whole number of at least {least}", lambda value: _is_list([value], Integral) and value >= least


def _is_list(value: Any, *kinds: type) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(v, kinds) and not isinstance(v, bool) for v in value)


_PATH = (str, os.PathLike)
_NAMES: Rule = 'a list of names, such as ["Gadus morhua"]', lambda value: _is_list(value, str, Integral)
_OPTIONS = _kind("a table of options", Mapping)
_SHARED: dict[str, Rule] = {  # allowed at the top, as the default, and in an ecosystem
    "model": _kind("a table of model settings", Mapping, Model),
    "survey_options": _OPTIONS,
    "years": ("the first and last year, such as [1991, 2017]", lambda v: _is_list(v, Integral) and len(v) == 2),
    "exclude_years": ("a list of years", lambda value: _is_list(value, Integral)),
    "species": _NAMES,
    "most_frequent": _whole(1),
    "exclude": _NAMES,
    "taxa": _kind("a file name, or a table of species and taxa", *_PATH, Mapping, pd.DataFrame),
    "cell_size": ("a width in km, above 0", lambda value: _is_list([value], Real) and value > 0),
    "knots": _whole(3),
    "seed": _whole(0),
}
_OF_ECOSYSTEM: dict[str, Rule] = {
    "hauls": _kind("a file name", *_PATH, pd.DataFrame),
    "catch": _kind("a file name", *_PATH, pd.DataFrame),
    "format": ("datras, fishglob or race", lambda value: value in ("datras", "fishglob", "race")),
    "surveys": _kind("a table of species and their files", Mapping),
    "domain": _kind("a file name", *_PATH, Domain, pd.DataFrame),
    "domain_options": _OPTIONS,
    "mesh": _kind("a file name", *_PATH, Mesh),
}
_OF_STUDY: dict[str, Rule] = {
    "ecosystems": _kind("a table for each ecosystem, headed like [ecosystems.north_sea]", Mapping),
    "title": _kind("text", str),
    "by": ('a list of up to 4 groupings, such as ["taxon", "ecosystem"]', lambda v: _is_list(v, str) and len(v) <= 4),
    "min_years": _whole(3),
    "bayesian": _kind("true or false", bool),
}


def read_settings(study: PathLike | Mapping[str, Any]) -> Settings:
    """Check a study. The files that it names are found from the study file's folder."""
    if isinstance(study, Mapping):
        given, source, folder = study, "the study", Path()
    else:
        given, source, folder = _read_toml(Path(study)), str(study), Path(study).parent
    _check(given, _OF_STUDY | _SHARED, source)
    if not given.get("ecosystems"):
        raise InputError(f"{source} has no ecosystems. Add a table such as [ecosystems.north_sea], with its files.")
    shared = {key: value for key, value in given.items() if key in _SHARED}
    ecosystems = [
        _ecosystem(str(name), shared, own, folder, f"{source}, ecosystem {name!r}")
        for name, own in given["ecosystems"].items()
    ]
    named = [getattr(each, key) for each in ecosystems for key in _FILES]
    named += [file for each in ecosystems if isinstance(each.surveys, dict) for file in each.surveys.values()]
    others = {key: given[key] for key in _OF_STUDY if key in given and key != "ecosystems"}
    return Settings(ecosystems, [file for file in named if isinstance(file, Path)], **others)


def check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    """Refuse a key that would otherwise be ignored."""
    for key in given:
        if key not in known:
            hint = "".join(f" Did you mean {close!r}?" for close in get_close_matches(str(key), known, n=1))
            raise InputError(f"{where}: there is no key {key!r} here.{hint} The keys are {', '.join(known)}.")


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is over 1 MB, so it is no study file. Give the TOML file that names the data.")
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}. Check its name and folder.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text at byte {error.start}. Save it as UTF-8.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Put text in straight quotes, and use / in paths, as in "data/a.csv".'
        ) from error


def _check(given: Any, rules: Mapping[str, Rule], where: str) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"{where} is {given!r:.60}, but must be a table of keys, such as hauls and catch.")
    check_keys(given, rules, where)
    for key, value in given.items():
        wanted, holds = rules[key]
        if not holds(value):
            raise InputError(f"{where}: {key} is {value!r:.60}, but must be {wanted}.")


def _ecosystem(name: str, shared: dict[str, Any], own: Any, folder: Path, where: str) -> EcosystemSettings:
    _check(own, _OF_ECOSYSTEM | _SHARED, where)
    choice = {"species", "most_frequent"}
    keys = {key: value for key, value in shared.items() if not (key in choice and choice & set(own))} | dict(own)
    if choice <= set(keys):
        raise InputError(f"{where}: both species and most_frequent are given. Keep one.")
    if ("hauls" in keys) == ("surveys" in keys) or ("surveys" in keys and {"catch", "format"} & set(keys)):
        raise InputError(f"{where}: give either hauls (with catch, if that is another file) or surveys.")
    for key in ("exclude", "exclude_years"):
        keys[key] = [*shared.get(key, ()), *own.get(key, ())]
    keys["survey_options"] = {**shared.get("survey_options", {}), **own.get("survey_options", {})}
    keys["model"] = _model([shared.get("model", {}), own.get("model", {})], where)
    keys |= {key: _located(keys[key], folder, f"{where}, {key}") for key in _FILES if key in keys}
    if isinstance(keys.get("surveys"), dict):
        keys["surveys"] = {str(key): _located(file, folder, f"{where}, {key}") for key, file in keys["surveys"].items()}
    return EcosystemSettings(name, **keys)


def _model(layers: list[Any], where: str) -> Model:
    changes: dict[str, Any] = {}
    model = _DEFAULT_MODEL
    for layer in layers:
        model, changes = (layer, {}) if isinstance(layer, Model) else (model, {**changes, **layer})
    check_keys(changes, [setting.name for setting in fields(Model)], f"{where}, model")
    try:
        return replace(model, **changes)
    except InputError as error:
        raise InputError(f"{where}, model: {error}") from error


def _located(value: Any, folder: Path, where: str) -> Any:
    if not isinstance(value, _PATH):
        return value
    path = folder / os.path.expanduser(os.fspath(value).replace("\\", "/"))  # noqa: PTH111
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{where}: there is no file {str(path)!r}. Paths start from the study file's folder.")
    return path
