"""The names that columns usually have, and finding a column whatever its case, padding and punctuation."""

from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache

import pandas as pd

from geodelta._text import did_you_mean, listed, nearest, spelled
from geodelta.errors import InputError
from geodelta.tables.headings import degree_pairs, everyday, likely
from geodelta.tables.names import OneOrSeveral, as_list, normalise
from geodelta.tables.rows import table_error
from geodelta.tables.units import split_unit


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
MID_LONGITUDE = _at("mid centre center", LONGITUDE)
MID_LATITUDE = _at("mid centre center", LATITUDE)
START_LONGITUDE = _at("start shoot begin", LONGITUDE)
START_LATITUDE = _at("start shoot begin", LATITUDE)
X = tuple(f"{stem}{unit}" for stem in _names("x easting eastings utm_x x_utm") for unit in ("", "_km", "_m"))
Y = tuple(f"{stem}{unit}" for stem in _names("y northing northings utm_y y_utm") for unit in ("", "_km", "_m"))

# These may be followed by a unit, as in catch_kg or "CPUE (kg/ha)": match them with `any_unit=True`.
CATCH = _names("catch weight wt wgt biomass catch_weight catch_wt catch_wgt total_catch total_weight total_catch_wt")
CPUE = _names("cpue density wcpue wtcpue wgt_cpue cpua wgt_cpua biomass_density")
SWEPT_AREA = _names("area_swept swept_area area_towed towed_area tow_area area_fished")
EFFORT = ("effort", *SWEPT_AREA)
HOOKS = _names("hooks hook_count n_hooks num_hooks number_of_hooks hooks_set traps pots")
AREA = _names("area cell_area area_in_survey grid_area")
STRATUM = _names("stratum strata stratum_id")
POSITION = LONGITUDE + MID_LONGITUDE + START_LONGITUDE + X + LATITUDE + MID_LATITUDE + START_LATITUDE + Y

# What tells hauls apart: an identifier, the voyage within which it counts, and the rest of a haul's context.
HAUL = tuple(f"{stem}{ending}" for stem in _names("haul tow set trawl") for ending in ("", "_id", "_no", "_number"))
HAUL += _names("haul_num hauljoin event_id fishing_event_id sample_id")
VOYAGE = _names("survey survey_id cruise cruise_id cruise6 cruisejoin trip trip_id mission leg")
VOYAGE += _names("vessel vessel_id ship country") + YEAR
CONTEXT = VOYAGE + _names("gear station station_id station_no stratum quarter season month day")
CONTEXT += tuple(name for name in DATE if name != "timestamp")  # which may belong to a record

# A count has other names in each kind of table. Two matches are an error, so no kind takes all of them.
_COUNTED = _names("count number numbers abundance")
COUNT = _COUNTED + _names("num catch_count catch_number number_caught number_fish")  # as a tow's catch
COUNT_BESIDE_WEIGHT = COUNT + _names("n catch_n catch_no catch_num n_caught total_number totno expcatchnum")
FREQUENCY = _COUNTED + _names("counts frequency freq n")  # the individuals on a row of a table of sizes

# Each in order of preference. A survey is named by its scientific name, then its common name, then its code.
SPECIES = _names(
    "accepted_name valid_name scientific_name scientific sci_name sci latin_name species_science_name "
    "species species_name spp taxon taxon_name especie espèce espece espécie soort art "
    "common_name common comname species_common_name "
    "species_code species_id spec_code spec sp sp_code svspp aphia_id valid_aphia valid_aphia_id tsn"
)
# Among specimens, these of them may be something else: `spec` may number the fish.
SPECIES_OR_NOT = _names("spec sp art sci scientific common")
# Those that a table of specimens prefers to the rest.
SPECIES_OF_SPECIMENS = _names(
    "species scientific_name species_name valid_name taxon common_name aphia_id valid_aphia_id species_code spec_code"
)


class ColumnError(InputError):
    """A column was not found. The message is `brief` and the `listing` of the columns, which errors may share."""

    brief = ""
    listing = ""


def matching(frame: pd.DataFrame, usual_names: Iterable[str], *, any_unit: bool = False) -> list[str]:
    """Every column that has one of the usual names."""
    wanted = _normalised(tuple(usual_names))
    return [
        name
        for name in frame.columns
        if normalise(name) in wanted or (any_unit and normalise(split_unit(name)[0]) in wanted)
    ]


@lru_cache(maxsize=1000)  # the same long lists are sought again and again
def _normalised(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(normalise, names))


def require_columns(
    frame: pd.DataFrame, names: Iterable[str], cure: str | Mapping[str, str] = "", *, source: str | None = None
) -> None:
    """Refuse a table unless it has one column with each exact name. `cure` is for all of them, or by name.

    >>> require_columns(pd.DataFrame(columns=["depth"]), ["dept", "sex"])
    Traceback (most recent call last):
    geodelta.errors.InputError: there is no column 'dept', 'sex'. The columns are 'depth'. Did you mean 'depth'?
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not a {type(frame).__name__}.")
    lacking = []
    for name in names:
        if not isinstance(name, Hashable):
            raise table_error(frame, f"give the name of a column, not a {type(name).__name__} of values.", "", source)
        copies = list(frame.columns).count(name)
        if copies > 1:
            cause = f"{copies} columns are called {name!r}."
            raise table_error(frame, cause, "Rename or remove all but one.", source)
        if not copies and name not in lacking:
            lacking.append(name)
    if lacking:
        cures = [cure] if isinstance(cure, str) else dict.fromkeys(cure.get(name, "") for name in lacking)
        advice = " ".join([did_you_mean(lacking[0], frame.columns), *cures]).strip()
        cause = f"there is no column {listed(lacking)}. The columns are {listed(frame.columns)}."
        raise table_error(frame, cause, advice, source)


def column(frame: pd.DataFrame, name: str, cure: str = "", *, source: str | None = None) -> pd.Series:
    """The column with this exact name."""
    require_columns(frame, [name], cure, source=source)
    return frame[name]


def first_found(
    frame: pd.DataFrame,
    given: str | None,
    *choices: Iterable[str],
    option: str | None = None,
    source: str | None = None,
    any_unit: bool = False,
) -> str | None:
    """The column that the user named, or else the match for the first set of usual names that has one, or None.

    A name that was given must exist, and two candidates are an error. `option` is the argument that names the column.
    """
    if given is None:
        candidates = (matching(frame, names, any_unit=any_unit) for names in choices)
        found = next(filter(None, candidates), [])
    elif not isinstance(given, Hashable) or given in frame.columns:
        found = [given]
    else:
        found = matching(frame, [given]) or [given]
    if any(name != found[0] for name in found[1:]):
        raise ambiguous(frame, found, option, source)
    if option and isinstance(given, str) and found[0] not in frame.columns:
        close = nearest(given, frame.columns) or likely(frame, option)
        hint = f"Did you mean {close[0]!r}?" if close else _name_it(option)
        error = _lacking(frame, f"there is no column {listed([given])}.", hint, source)
        raise error.suggesting(**{option: next(iter(close), None)})
    require_columns(frame, found, source=source)
    return found[0] if found else None


def find_column(
    frame: pd.DataFrame,
    given: str | None,
    usual_names: Iterable[str] = (),
    *,
    option: str | None = None,
    source: str | None = None,
    any_unit: bool = False,
) -> str:
    """As `first_found`, for a column that must be there.

    >>> find_column(pd.DataFrame(columns=["Year", " Catch (kg) "]), None, CATCH, any_unit=True)
    ' Catch (kg) '
    """
    usual_names = tuple(usual_names)
    found = first_found(frame, given, usual_names, option=option, source=source, any_unit=any_unit)
    if found is None:
        what = f"{option or usual_names[0]} column, such as {listed(usual_names, 6)}"
        raise not_found(frame, what, _name_it(option), source)
    return found


def optional_column(
    frame: pd.DataFrame, given: str | None, usual_names: Iterable[str], option: str, *, any_unit: bool = False
) -> str | None:
    """As `first_found`, but the name "none" turns off a column that has a usual name."""
    if given == "none" and given not in frame:
        return None
    return first_found(frame, given, usual_names, option=option, any_unit=any_unit)


def find_columns(frame: pd.DataFrame, given: OneOrSeveral, source: str | None = None) -> list[str]:
    """The columns that the user named, one at a time or with commas between."""
    return as_list(find_column(frame, name, source=source) for name in as_list(given, frame.columns))


def everyday_column(frame: pd.DataFrame, option: str, source: str | None = None) -> str | None:
    """The one column whose heading, though no usual name, says that it holds the time, catch, effort or area."""
    found = everyday(frame.columns, option)
    if len(found) > 1:
        raise ambiguous(frame, found, option, source)
    return found[0] if found else None


def time_column(frame: pd.DataFrame, given: str | None, source: str | None = None) -> str | None:
    """The column of years or, failing that, of dates. A column called 'time' may hold the time of day."""
    found = first_found(frame, given, YEAR, DATE, option="time", source=source)
    plain = matching(frame, ["time"])
    if found is None and plain and not frame[plain[0]].astype(str).str.fullmatch(r"\d\d?:[\d:]+|nan").all():
        return plain[0]
    return found or everyday_column(frame, "time", source)


def position_columns(frame: pd.DataFrame) -> list[str]:
    """Every column that has a part in the rows' positions."""
    usual = matching(frame, POSITION)
    if usual and any(frame[name].dtype.kind not in "if" or (frame[name].dropna() % 1).any() for name in usual):
        return usual
    return list(dict.fromkeys([*usual, *(name for pair in degree_pairs(frame.columns) for name in pair)]))


def not_found(frame: pd.DataFrame, what: str, cure: str, source: str | None = None, option: str = "") -> InputError:
    """With the `option` that names the column, the error offers the likely ones."""
    found = likely(frame, option) if option else []
    if found:
        others = f", or else {listed(found[1:])}" if found[1:] else ""
        cure = f"It may be {found[0]!r}{others}. {cure}"
    error = _lacking(frame, f"found no {what}.", cure, source)
    return error.suggesting(**{option: next(iter(found), None)}) if option else error


def _lacking(frame: pd.DataFrame, cause: str, cure: str, source: str | None) -> ColumnError:
    listing = f"The columns are {listed(frame.columns)}."
    error = ColumnError(*table_error(frame, f"{cause} {listing}", cure, source).args)
    error.brief = f"{cause} {cure}"
    error.listing = listing
    return error


def ambiguous(frame: pd.DataFrame, found: list[str], option: str | None, source: str | None) -> InputError:
    """The error for several columns that could all be the one wanted."""
    what = f"the {option} column" if option else "the column meant"
    error = table_error(frame, f"any of {listed(found)} could be {what}.", _name_it(option), source)
    return error.suggesting(**{option: found[0]}) if option else error


def _name_it(option: str | None) -> str:
    return f"Name the right one with {spelled(option)}." if option else "Name the right one."
