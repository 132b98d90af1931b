"""Reading the tows and the domain together, so that one message says all that both lack and gives the command."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from geodelta.cli._inputs import GRID_PREFIXED, Region, Tows
from geodelta.errors import InputError

if TYPE_CHECKING:
    from geodelta.data import Domain, Survey
    from geodelta.plot.land import Land

_TO_FILL_IN = {"crs": "CRS", "grid_crs": "CRS", "area": "KM2", "effort": "COLUMN_OR_NUMBER"}


def read_both(
    tows: Tows, region: Region, land: "Land", command: Callable[[Tows, Region], str]
) -> tuple["Survey", "Domain"]:
    """`command` writes the command line for other options. The one that is offered has been tried on both files."""
    from geodelta.tables.gaps import attempt

    first = attempt(lambda **fixes: _changed(tows, fixes).read())
    known = _changed(tows, first.fixes)
    if first.errors and not (region.grid or region.region):
        second = attempt(lambda: region)  # there is no file to read, and a footprint would be wasted
    else:
        second = attempt(partial(_read_region, region, first.result, known, land))
    errors = first.errors + second.errors
    if not errors:
        return first.result, second.result
    lines = [str(error) for error in errors]
    fixes = [*first.fixes.values(), *second.fixes.values()]
    if fixes:
        if None in fixes:
            lines.append("Run this, with your own value for each word in capitals:")
        elif first.result is None or second.result is None:
            lines.append("Once that is put right, and if these choices are the ones you mean, run:")
        else:
            lines.append("If these choices are the ones you mean, run:")
        tows = _changed(tows, _filled(first.fixes | _shared(second.fixes)))
        region = _changed(region, _filled(_for_grid(second.fixes)))
        lines.append(f"  {command(tows, region)}")
    raise errors[0] if len(lines) == 1 else InputError("\n".join(lines))


def _read_region(region: Region, survey: "Survey | None", tows: Tows, land: "Land", /, **fixes: Any) -> "Domain":
    region = _changed(region, _for_grid(fixes))
    tows = _changed(tows, _shared(fixes))
    return region.from_file(survey, tows) if survey is None else region.read(survey, tows, land)


def _shared(fixes: dict[str, Any]) -> dict[str, Any]:
    """Those of the grid's fixes for which it has no flag of its own."""
    return {name: value for name, value in fixes.items() if name not in GRID_PREFIXED}


def _changed(group: Any, fixes: dict[str, Any]) -> Any:
    flags = {field.name for field in fields(group)}
    return replace(group, **{name: value for name, value in fixes.items() if name in flags})


def _for_grid(fixes: dict[str, Any]) -> dict[str, Any]:
    return {f"grid_{name}" if name in GRID_PREFIXED else name: value for name, value in fixes.items()}


def _filled(fixes: dict[str, Any]) -> dict[str, Any]:
    return {name: _TO_FILL_IN.get(name, "COLUMN") if value is None else value for name, value in fixes.items()}
