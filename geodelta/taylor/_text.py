"""How results print."""

import pandas as pd


class Readable:
    """A result that shows its summary at a prompt and in a notebook, as it does when printed."""

    def __repr__(self) -> str:
        return str(self)


def tabulate(table: pd.DataFrame) -> str:
    return table.dropna(axis=1, how="all").to_string(index=False, float_format=_number, na_rep="")


def interval(estimate: float, limits: tuple[float, float]) -> str:
    return f"{estimate:.3f} ({limits[0]:.3f} to {limits[1]:.3f})"


def p_text(p_value: float) -> str:
    if pd.isna(p_value):
        return "not testable"
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def _number(value: float) -> str:
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
