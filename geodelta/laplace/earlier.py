"""What an earlier fit of much the same problems knows, so that the next need not find it out again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import Term


@dataclass(frozen=True)
class Earlier:
    """``modes`` are for the new problems' terms. ``covariance`` is that of some ``parameters`` that were well known.

    It ``will_do`` if the new estimate's own covariance is not wanted, so that no Hessian need be measured.
    """

    modes: Mapping[Term, np.ndarray]
    parameters: Sequence[Parameter] = ()
    covariance: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    will_do: bool = False

    def pairs(self, parameters: Sequence[Parameter]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Steps in some parameters, and the changes that they would make in the gradient, as for `steps.corrected`.

        The steps are conjugate, so none undoes another. They span the variance parameters, and the coefficients follow.
        """
        place = {each: number for number, each in enumerate(self.parameters)}
        common = [number for number, each in enumerate(parameters) if each in place and each.fixed is None]
        own = [place[parameters[number]] for number in common]
        covariance = np.zeros((len(parameters), len(parameters)))
        covariance[np.ix_(common, common)] = self.covariance[np.ix_(own, own)]
        spanned = [number for number in common if parameters[number].role != "coefficient"]
        directions = np.linalg.eigh(covariance[np.ix_(spanned, spanned)])[1]
        changes = np.zeros((len(spanned), len(parameters)))
        changes[:, spanned] = directions.T
        return [(covariance @ change, change) for change in changes]
