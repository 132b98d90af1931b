"""Numbers and units for people to read."""


def number(value: float, digits: int = 3) -> str:
    """A number for reading: a few significant digits, and no exponent at ordinary sizes.

    >>> [number(value) for value in (1234567.8, 12.345, 0.00123456, 0, 3e-9)]
    ['1,234,568', '12.3', '0.00123', '0', '3e-09']
    """
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e13 else f"{value:.{digits}g}"


def density_unit(unit: str | None) -> str:
    """The unit of density, from that of the catch or as it was given.

    >>> density_unit("kg"), density_unit("fish/hook"), density_unit(None)
    ('kg/km²', 'fish/hook', 'catch/km²')
    """
    return unit if unit and "/" in unit else f"{unit or 'catch'}/km²"
