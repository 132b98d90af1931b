"""Units of density as UDUNITS reads them, which the CF conventions require of a NetCDF file."""

from geodelta.tables import units

_WEIGHTS = ("mg", "g", "kg", "t", "lb")
_EFFORTS = {
    "km²": "km2",
    "ha": "hectare",
    "m²": "m2",
    "cm²": "cm2",
    "ft²": "ft2",
    "nmi²": "nautical_mile2",
    "acres": "acre",
    "m³": "m3",
    "km³": "km3",
    "litres": "litre",
    "nmi": "nautical_mile",
    "hours": "hour",
    "minutes": "minute",
    "seconds": "second",
    "days": "day",
    **{length: length for length in ("km", "m", "dm", "cm", "ft")},
}


def udunits(label: str) -> str:
    """What is counted, be it fish or hooks, has no dimension. Nor has anything that is not known.

    >>> udunits("kg/km²"), udunits("individuals/100 m³"), udunits("fish/hook")
    ('kg/km2', '1/(100 m3)', '1')
    """
    amount, effort = units.rate_in(label)
    count, weight = units.split_multiple(amount or "")
    times, plain = units.split_multiple(effort or "")
    above = _product(count, weight if weight in _WEIGHTS else "")
    below = _product(times, _EFFORTS.get(plain, ""))
    if below == "1":
        return above
    return f"{above}/({below})" if " " in below else f"{above}/{below}"


def _product(number: float, unit: str) -> str:
    return unit if unit and number == 1 else f"{number:g} {unit}".strip()
