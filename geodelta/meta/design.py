"""Design matrices for the mean slope, and what each can and cannot tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg

from geodelta._text import listed
from geodelta.findings import Finding
from geodelta.meta.series import NAMES_SHOWN

_RANK_TOLERANCE = 1e-9  # a smaller share of the largest singular value means that groups are confounded
_ROUNDING = 1e-8  # how far an estimable coefficient may lie from the span of the data


@dataclass(frozen=True)
class Design:
    """Mean slopes ``matrix @ free``, with the reported coefficients ``contrasts @ free``.

    ``matrix`` has full rank. ``terms`` names each coefficient, and ``estimable`` is False where groups are confounded.
    If ``adjusted``, its last column is no coefficient's: see `allowing_for`.
    """

    by: tuple[str, ...]
    matrix: np.ndarray
    contrasts: np.ndarray
    terms: pd.DataFrame
    estimable: np.ndarray
    adjusted: bool = False

    @property
    def size(self) -> int:
        """The number of columns that make the groups' means."""
        return self.matrix.shape[1] - self.adjusted

    @property
    def adjustment(self) -> np.ndarray:
        """What takes ``free`` to the SD of the slopes that the last column explains. All zeros unless ``adjusted``."""
        return np.where(np.arange(self.matrix.shape[1]) < self.size, 0, self.matrix.std(axis=0))

    def allowing_for(self, values: np.ndarray) -> "Design":
        """The design in which slopes also follow these values, centred so that each mean stays that of its stocks."""
        centred = values - self.matrix @ linalg.lstsq(self.matrix, values)[0]
        if np.abs(centred).max() < _ROUNDING:
            return self
        contrasts = np.pad(self.contrasts, ((0, 0), (0, 1)))
        return replace(self, matrix=np.column_stack([self.matrix, centred]), contrasts=contrasts, adjusted=True)

    @property
    def name(self) -> str:
        return " + ".join(self.by) or "constant"

    def confounding(self) -> Finding:
        """A note that names the coefficients which the stocks cannot separate."""
        lost = self.terms[~self.estimable].groupby("factor", sort=False)["level"]
        names = " and ".join(f"{factor} ({listed(levels, NAMES_SHOWN)})" for factor, levels in lost)
        return Finding(
            f"In the design {self.name}, {names} are confounded: no stocks link these groups, so their coefficients "
            "are left empty. The slopes, sigma and AIC stand.",
            "Use one grouping at a time, or merge groups.",
        )


def build_design(groups: pd.DataFrame, by: Sequence[str], covariate: pd.Series | None = None) -> Design:
    """A mean for each level of the first factor, offsets that sum to zero for the others, and a covariate's slope.

    >>> groups = pd.DataFrame({"taxon": ["cod", "cod", "sole"], "sea": ["north", "south", "south"]})
    >>> build_design(groups, ["taxon", "sea"]).terms["level"].tolist()
    ['cod', 'sole', 'north', 'south']
    """
    blocks = {name: pd.get_dummies(groups[name], dtype=float) for name in by}
    blocks = blocks or {"mean": pd.DataFrame({"all stocks": np.ones(len(groups))})}
    codings = [np.eye(block.shape[1]) for block in blocks.values()]
    codings[1:] = [linalg.null_space(np.ones((1, len(coding)))) for coding in codings[1:]]
    terms = [(name, level, int(block[level].sum())) for name, block in blocks.items() for level in block]
    columns = [block.to_numpy() for block in blocks.values()]
    if covariate is not None:
        terms.append((str(covariate.name), "slope", len(groups)))
        columns.append((covariate - covariate.mean()).to_numpy()[:, None])
        codings.append(np.eye(1))
    coding = linalg.block_diag(*codings)
    full = np.hstack(columns) @ coding
    basis = linalg.orth(full.T, rcond=_RANK_TOLERANCE)
    estimable = np.abs(coding - coding @ basis @ basis.T).max(axis=1) < _ROUNDING
    table = pd.DataFrame(terms, columns=["factor", "level", "stocks"])
    return Design(tuple(by), full @ basis, coding @ basis, table, estimable)
