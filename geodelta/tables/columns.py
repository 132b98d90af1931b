"""The names that columns usually have, and finding a column whatever its case, padding and punctuation."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Literal, overload

from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.tables.units import split_unit, words

if TYPE_CHECKING:
    import pandas as pd


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _in_degrees(*stems: str) -> tuple[str, ...]:
    endings = ("", "_dd", "_deg", "_degrees", "_decimal", "_wgs84", "_e", "_n")
    return tuple(f"{stem}{ending}" for ending in endings for stem in stems)


def _at(moments: str, names: tuple[str, ...]) -> tuple[str, ...]:
    pairs = [(moment, name) for moment in moments.split() for name in names]
    return tuple(f"{a}_{b}" for pair in pairs for a, b in (pair, pair[::-1]))


YEAR = _names("year yr survey_year yyyy")
DATE = _names("date datetime date_time tow_date haul_date survey_date sample_date event_date start_date timestamp")
LONGITUDE = _in_degrees("lon", "longitude", "long", "lng", "decimal_longitude", "dec_lon")
LATITUDE = _in_degrees("lat", "latitude", "decimal_latitude", "dec_lat")
MID_LONGITUDE, MID_LATITUDE = _at("mid centre center", LONGITUDE), _at("mid centre center", LATITUDE)
START_LONGITUDE, START_LATITUDE = _at("start shoot begin", LONGITUDE), _at("start shoot begin", LATITUDE)
X = tuple(f"{stem}{unit}" for stem in _names("x easting eastings utm_x x_utm") for unit in ("", "_km", "_m"))
Y = tuple(f"{stem}{unit}" for stem in _names("y northing northings utm_y y_utm") for unit in ("", "_km", "_m"))

# These may be followed by a unit, as in catch_kg or "CPUE (kg/ha)": match them with `any_unit=True`.
CATCH = _names("catch weight wt wgt biomass catch_weight catch_wt catch_wgt total_catch total_weight total_catch_wt")
COUNT = _names("count number num numbers abundance catch_count catch_number number_caught number_fish")
CPUE = _names("cpue density wcpue wtcpue wgt_cpue cpua wgt_cpua biomass_density")
SWEPT_AREA = _names("area_swept swept_area area_towed towed_area tow_area area_fished")
EFFORT = ("effort", *SWEPT_AREA)
HOOKS = _names("hooks hook_count n_hooks num_hooks number_of_hooks hooks_set traps pots")
AREA = _names("area cell_area area_in_survey grid_area")
STRATUM = _names("stratum strata stratum_id")


def normalise(name: object) -> str:
    """What is left of a name without case, padding or punctuation.

    >>> normalise(" Area swept (km²)")
    'areasweptkm2'
    """
    return words(str(name).replace("/", " ")).replace("_", "")


def matching(frame: pd.DataFrame, usual_names: Iterable[str], *, any_unit: bool = False) -> list[str]:
    """Every column that has one of the usual names."""
    wanted = {normalise(name) for name in usual_names}
    return [
        name
        for name in frame.columns
        if normalise(name) in wanted or (any_unit and normalise(split_unit(name)[0]) in wanted)
    ]


@overload
def find_column(
    frame: pd.DataFrame,
    given: str | None,
    usual_names: Iterable[str] = ...,
    *,
    what: str = ...,
    option: str | None = ...,
    source: str | None = ...,
    any_unit: bool = ...,
    required: Literal[True] = ...,
) -> str: ...
@overload
def find_column(
    frame: pd.DataFrame,
    given: str | None,
    usual_names: Iterable[str] = ...,
    *,
    what: str = ...,
    option: str | None = ...,
    source: str | None = ...,
    any_unit: bool = ...,
    required: bool,
) -> str | None: ...
def find_column(
    frame: pd.DataFrame,
    given: str | None,
    usual_names: Iterable[str] = (),
    *,
    what: str = "",
    option: str | None = None,
    source: str | None = None,
    any_unit: bool = False,
    required: bool = True,
) -> str | None:
    """The column that the user named, or else the only one with a usual name.

    `what` says what the column holds, `option` is the argument that names it, and `source` is the file: all three
    serve the error messages. Two candidates are an error, and so is none, unless `required` is false. A name that
    was given must always exist.

    >>> import pandas as pd
    >>> find_column(pd.DataFrame(columns=["Year", " Catch (kg) "]), None, CATCH, any_unit=True)
    ' Catch (kg) '
    """
    usual_names, source = tuple(usual_names), source or "the table"
    what = what or option or next(iter(usual_names), "")
    if given is None:
        found = matching(frame, usual_names, any_unit=any_unit)
    elif not isinstance(given, Hashable):
        raise InputError(f"{source}: give the name of a column, not a {type(given).__name__} of values.")
    else:
        found = [name for name in frame.columns if name == given] or matching(frame, [given])
    if len(found) > 1:
        raise ambiguous(found, what, option, source)
    if found:
        return found[0]
    if given is not None:
        close = difflib.get_close_matches(str(given), [str(name) for name in frame.columns], n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"{source}: there is no column {given!r}. The columns are {listed(frame.columns)}.{hint}")
    if required:
        raise InputError(
            f"{source}: found no {what} column. Looked for {listed(usual_names, 6)}; "
            f"the columns are {listed(frame.columns)}. {_name_it(option)}."
        )
    return None


def first_found(
    frame: pd.DataFrame,
    given: str | None,
    *choices: Iterable[str],
    option: str,
    source: str | None = None,
    any_unit: bool = False,
) -> str | None:
    """The column given, or else the match for the first set of usual names that has one."""
    source = source or frame.attrs.get("source")
    for names in choices or [()]:
        found = find_column(frame, given, names, option=option, source=source, any_unit=any_unit, required=False)
        if found is not None:
            return found
    return None


def find_columns(frame: pd.DataFrame, given: str | Iterable[str], source: str) -> list[str]:
    """The columns that the user named, one at a time or with commas between."""
    texts = [given] if isinstance(given, str) else given
    names = [name for text in texts for name in ([text] if text in frame else text.split(","))]
    return [find_column(frame, name, source=source) for name in names]


def ambiguous(found: list[str], what: str, option: str | None, source: str) -> InputError:
    """The error for several columns that could all be the one wanted."""
    if len(set(found)) == 1:
        return InputError(f"{source}: {len(found)} columns are called {found[0]!r}. Rename or remove all but one.")
    return InputError(f"{source}: any of {listed(found)} could be the {what} column. {_name_it(option)}.")


def _name_it(option: str | None) -> str:
    return f"Name the right one with {spelled(option)}" if option else "Name the right one"
