"""A study file, or the same as a dictionary: every key checked, and the defaults dealt out to the ecosystems."""

import codecs
import json
import os
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import pandas as pd

from geodelta._files import PathLike
from geodelta._text import did_you_mean
from geodelta.data import Domain
from geodelta.errors import InputError
from geodelta.io.agencies import AGENCIES
from geodelta.io.files.options import FILE_OPTIONS
from geodelta.io.request import HAUL_OPTIONS, SURVEY_OPTIONS
from geodelta.mesh import Mesh
from geodelta.mesh.mesh import AUTO
from geodelta.meta.methods import METHODS, UNSHRUNK
from geodelta.model import Model
from geodelta.model.families import FAMILIES
from geodelta.model.families.base import OCCUPIED
from geodelta.tables.frames import as_pandas

_MAX_BYTES = 2**20  # a larger file is data that was named by mistake
# With this link a year's effect scales density everywhere alike. With a logit it also changes the area occupied.
DEFAULT_MODEL = Model(family="poisson_link_gamma")
_OWN_KEYS = {
    "catch_table": "catch",
    **{name: name for name in ("species", "cell_size", "knots", "trim", "until", "yearly", "barrier", "barrier_range")},
}
_FILES = ("hauls", "catch", "domain", "mesh", "taxa", "yearly", "barrier")
DOMAIN_OPTIONS = ("area", "x", "y", "crs", "area_unit", "drop_incomplete", "where", *FILE_OPTIONS)
_TABLES = {
    "model": [setting.name for setting in fields(Model)],
    "survey_options": [*SURVEY_OPTIONS, *HAUL_OPTIONS, *FILE_OPTIONS],
    "domain_options": DOMAIN_OPTIONS,
}

Rule = tuple[str, Callable[[Any], bool]]  # what a key's value must be, and the test of that


def _kind(wanted: str, *kinds: type) -> Rule:
    return wanted, lambda value: isinstance(value, kinds)


def _whole(least: int) -> Rule:
    return f"a whole number of at least {least}", lambda value: _is_list([value], Integral) and value >= least


def _is_list(value: Any, *kinds: type) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(v, kinds) and not isinstance(v, bool) for v in value)


_PATH = (str, os.PathLike)
_TABLE = _kind("a file name", *_PATH, pd.DataFrame)
_OPTIONS = _kind("a table of options", Mapping)
_NAMES: Rule = 'a list of names, such as ["Gadus morhua"]', lambda value: _is_list(value, str, Integral)
_SPECIES: Rule = (
    'a list of names, such as ["Gadus morhua"], in which a list of names joins them as one species',
    lambda value: isinstance(value, list | tuple) and all(_NAMES[1]([v]) or (_NAMES[1](v) and v) for v in value),
)
_AGENCY: Rule = f"one of {', '.join(AGENCIES)}", lambda value: value in list(AGENCIES)
_YEARS: Rule = "a list of years", lambda value: _is_list(value, Integral)
_SPAN: Rule = "the first and last year, such as [1991, 2017]", lambda v: _is_list(v, Integral) and len(v) == 2
_WIDTH: Rule = "a width in km, above 0", lambda value: _is_list([value], Real) and value > 0
_BY: Rule = 'a list of up to 4 groupings, such as ["taxon", "ecosystem"]', lambda v: _is_list(v, str) and len(v) <= 4
_KNOTS: Rule = f'{_whole(3)[0]}, or "{AUTO}"', lambda v: _whole(3)[1](v) or (isinstance(v, str) and v == AUTO)
_METHOD: Rule = " or ".join(f'"{name}"' for name in METHODS), lambda value: value in list(METHODS)
_LAND: Rule = (
    "a file of polygons, or true for the built-in coast",
    lambda value: isinstance(value, (bool, *_PATH)) or hasattr(value, "geom_type"),
)
_SWITCH = _kind("true or false", bool)
_ECOSYSTEMS = _kind("a table for each ecosystem, headed like [ecosystems.north_sea]", Mapping)


@dataclass(frozen=True, kw_only=True)
class _SharedKeys:
    """The keys that are allowed at the top, as the default, and in an ecosystem. Each is annotated with its rule."""

    model: Annotated[Model, _kind("a table of model settings", Mapping, Model)]
    survey_options: Annotated[Mapping[str, Any], _OPTIONS] = field(default_factory=dict)
    years: Annotated[Sequence[int] | None, _SPAN] = None
    exclude_years: Annotated[Sequence[int], _YEARS] = ()
    species: Annotated[Sequence[str | int | Sequence[str | int]] | None, _SPECIES] = None
    most_frequent: Annotated[int | None, _whole(1)] = None
    exclude: Annotated[Sequence[str | int], _NAMES] = ()
    taxa: Annotated[Any, _kind("a file name, or a table of species and taxa", *_PATH, Mapping, pd.DataFrame)] = None
    cell_size: Annotated[float | None, _WIDTH] = None
    trim: Annotated[bool, _SWITCH] = False
    knots: Annotated[int | str, _KNOTS] = 100
    seed: Annotated[int, _whole(0)] = 0
    barrier: Annotated[Any, _LAND] = None
    barrier_range: Annotated[float | None, _kind("a share of the range, such as 0.1", Real)] = None
    until: Annotated[int | None, _whole(1)] = None
    yearly: Annotated[Any, _TABLE] = None


@dataclass(frozen=True)
class EcosystemSettings(_SharedKeys):
    """One ecosystem's keys. Files are paths or, from Python, the objects that they would hold."""

    name: str
    hauls: Annotated[Any, _TABLE] = None
    catch: Annotated[Any, _TABLE] = None
    format: Annotated[str | None, _AGENCY] = None
    surveys: Annotated[Mapping[str, Any] | None, _kind("a table of species and their files", Mapping)] = None
    domain: Annotated[Any, _kind("a file name", *_PATH, Domain, pd.DataFrame)] = None
    domain_options: Annotated[Mapping[str, Any], _OPTIONS] = field(default_factory=dict)
    mesh: Annotated[Any, _kind("a file name", *_PATH, Mesh)] = None


@dataclass(frozen=True)
class Settings:
    """A whole study. ``files`` are all those that it reads."""

    ecosystems: Annotated[list[EcosystemSettings], _ECOSYSTEMS]
    files: list[Path]
    title: Annotated[str, _kind("text", str)] = "Area and abundance"
    by: Annotated[Sequence[str] | None, _BY] = None
    min_years: Annotated[int, _whole(3)] = 5
    method: Annotated[str, _METHOD] = UNSHRUNK
    bayesian: Annotated[bool, _SWITCH] = False


def _rules(keys: type) -> dict[str, Rule]:
    hints = get_type_hints(keys, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}


def read_settings(study: PathLike | Mapping[str, Any]) -> Settings:
    """Check a study. The files that it names are found from the study file's folder."""
    if isinstance(study, Mapping):
        return _settings(_with_pandas(study), "the study", Path())
    return _settings(_read_toml(Path(study)), str(study), Path(study).parent)


def _settings(given: Mapping[str, Any], source: str, folder: Path) -> Settings:
    shared_rules = _rules(_SharedKeys)
    _check(given, _rules(Settings) | shared_rules, source)
    if not given.get("ecosystems"):
        raise InputError(f"{source} has no ecosystems. Add a table such as [ecosystems.north_sea], with its files.")
    shared = {key: value for key, value in given.items() if key in shared_rules}
    ecosystems = [
        _ecosystem(str(name), shared, own, folder, f"{source}, ecosystem {name!r}")
        for name, own in given["ecosystems"].items()
    ]
    named = [getattr(each, key) for each in ecosystems for key in _FILES]
    named += [file for each in ecosystems if isinstance(each.surveys, dict) for file in each.surveys.values()]
    others = {key: value for key, value in given.items() if key not in (*shared, "ecosystems")}
    return Settings(ecosystems, [file for file in named if isinstance(file, Path)], **others)


def check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    """Refuse the keys that would otherwise be ignored, and say where each belongs if it does elsewhere."""
    unknown = [key for key in given if key not in known]
    if unknown:
        causes = [f"there is no key {key!r} here.{_home(key) or did_you_mean(key, known)}" for key in unknown]
        raise InputError(f"{where}: {' Also, '.join(causes)} The keys are {', '.join(known)}.")


def _home(key: str) -> str:
    """Where a key belongs, with a space before it. In TOML, a line is part of the last [heading] above it."""
    top = "at the top of the file, above the first [heading]"
    if key in _rules(Settings):
        return f" It is for the whole study, and belongs {top}."
    if key in _rules(_SharedKeys):
        return f" It belongs {top}, or directly under an ecosystem's heading."
    if key in _rules(EcosystemSettings):
        return " It belongs directly under an ecosystem's heading, such as [ecosystems.north_sea]."
    if key == "catch_table":
        return " A table of catches is named by catch, directly under an ecosystem's heading."
    tables = [f"{table}.{key} = …" for table, keys in _TABLES.items() if key in keys]
    return f" Write it as {' or '.join(tables)}, directly under an ecosystem's heading." if tables else ""


def as_key(table: str, option: str, value: object) -> str:
    """An option as a study file has it: as a key of the ecosystem, or else in this table of options."""
    key = _OWN_KEYS.get(option, f"{table}.{option}")
    if isinstance(value, Mapping) and option not in ("priors", "fixed"):
        return " and ".join(as_key(table, f"{option}.{_toml(name)}", each) for name, each in value.items())
    if option == "species" and isinstance(value, list):
        value = [value]  # names to be joined are one item of the study's list
    return key if value is None else f"{key} = {_toml(value)}"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(name)} = {_toml(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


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


def _with_pandas(given: Any) -> Any:
    """The keys, with any polars or Arrow table among their values as a DataFrame."""
    return {key: as_pandas(value) for key, value in given.items()} if isinstance(given, Mapping) else given


def _ecosystem(name: str, shared: dict[str, Any], own: Any, folder: Path, where: str) -> EcosystemSettings:
    own = _with_pandas(own)
    _check(own, _rules(EcosystemSettings), where)
    choice = {"species", "most_frequent"}
    overruled = choice if choice & set(own) else set()
    keys = {key: value for key, value in shared.items() if key not in overruled} | dict(own)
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
    model = DEFAULT_MODEL
    for layer in layers:
        if isinstance(layer, Model):
            model = layer
            changes.clear()
        else:
            changes.update(layer)
    check_keys(changes, _TABLES["model"], f"{where}, model")
    try:
        model = replace(model, **changes)
    except InputError as error:
        raise InputError(f"{where}, model: {error}") from error
    if FAMILIES[model.family].measures == OCCUPIED:
        raise InputError(
            f"{where}, model: a study sets area against biomass, and the family {model.family} estimates no biomass. "
            f"Use another, such as {DEFAULT_MODEL.family}."
        )
    return model


def _located(value: Any, folder: Path, where: str) -> Any:
    if not isinstance(value, _PATH):
        return value
    path = folder / os.path.expanduser(os.fspath(value).replace("\\", "/"))  # noqa: PTH111
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{where}: there is no file {str(path)!r}. Paths start from the study file's folder.")
    return path
