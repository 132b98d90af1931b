"""Tables and intervals as the laws' summaries print them."""

import pandas as pd


def tabulate(table: pd.DataFrame) -> str:
    return table.dropna(axis=1, how="all").to_string(index=False, float_format=_number, na_rep="")


def interval(estimate: float, limits: tuple[float, float]) -> str:
    return f"{estimate:.3f} ({limits[0]:.3f} to {limits[1]:.3f})"


def _number(value: float) -> str:
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
