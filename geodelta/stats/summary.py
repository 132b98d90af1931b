"""How the laws and the meta-analysis set out their results: in rows, and as text."""

from collections.abc import Iterable, Sequence

import pandas as pd

from geodelta.findings import Finding


def with_limits(name: str, estimate: float, limits: Sequence[float]) -> dict[str, float]:
    """The three columns of an estimate in a row of results."""
    return {name: estimate, f"{name}_low": limits[0], f"{name}_high": limits[1]}


def with_notes(lines: Iterable[str], notes: Iterable[Finding]) -> str:
    """A summary, followed by its notes."""
    return "\n".join([*lines, *map(marked, notes)])


def marked(note: Finding) -> str:
    return f"Warning: {note}" if note.level == "warning" else note


def tabulate(table: pd.DataFrame) -> str:
    return table.dropna(axis=1, how="all").to_string(index=False, float_format=_number, na_rep="")


def interval(estimate: float, limits: Sequence[float]) -> str:
    return f"{estimate:.3f} ({limits[0]:.3f} to {limits[1]:.3f})"


def _number(value: float) -> str:
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
