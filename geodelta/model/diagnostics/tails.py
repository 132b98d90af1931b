"""A generalised gamma whose tail is too heavy to give a reliable mean.

Below Q = 0, catches have moments only up to the power −1/(σQ). So σQ must be above −1 for a mean, which the index
is made of, and above −½ for a variance.
"""

from collections.abc import Iterator

import numpy as np

from geodelta._text import number, spelled
from geodelta.findings import Finding
from geodelta.model.diagnostics.parameters import natural
from geodelta.model.families.gengamma import GeneralisedGamma, share_of_largest
from geodelta.model.fitting.solution import Solution
from geodelta.stats import Z95

_NO_VARIANCE = -0.5
_NO_MEAN = -1.0
_AT_THE_EDGE = -0.9  # a fit that fails beyond this was on its way to having no mean
_ON_THE_EDGE = -0.99  # beyond this, rounding alone decides whether the optimiser finds an optimum


def has_no_mean(solution: Solution) -> bool:
    shape = _shape(solution)
    return shape is not None and shape[0] * shape[1] < _ON_THE_EDGE


def tail_notes(solution: Solution) -> Iterator[Finding]:
    """A warning if the catches have no variance, or if their having no mean is within the 95% limits."""
    shape = _shape(solution)
    if shape is None or shape[1] >= 0:
        return
    sigma, q = shape
    low = sigma * q - Z95 * _product_se(solution, sigma, q)
    if sigma * q > _NO_VARIANCE and low > _NO_MEAN:
        return
    layout = solution.layout
    catches = np.count_nonzero(layout.catch[layout.counting] > 0)
    faults = ["have an infinite variance"] if sigma * q <= _NO_VARIANCE else []
    if low <= _NO_MEAN:
        faults.append(f"may have no mean, as -1 is within its 95% limits, which reach {low:.2f}")
    cause = (
        f"The generalised gamma's tail is so heavy (dispersion × Q = {sigma * q:.2f}) that catches "
        f"{' and '.join(faults)}. Those as rare as 1 in the survey's {catches:,} make up "
        f"{share_of_largest(sigma, q, 1 / catches):.0%} of the index, so its scale is unreliable."
    )
    yield Finding(cause, f"The trend suffers less. Compare the index from {_lighter(solution)}.", "warning")


def tail_failure(solution: Solution) -> tuple[str, str] | None:
    """The clause that explains a failed fit, and its advice, if the shape Q is the cause."""
    shape = _shape(solution)
    if shape is None:
        return None
    sigma, q = shape
    advice = f"Use {_lighter(solution)}, or hold Q with fixed, and check the largest catches for errors."
    if sigma * q < _AT_THE_EDGE:
        edge = f"dispersion × Q reached {number(sigma * q, 3)}, and must stay above -1"
        return f", because the catches' tail is too heavy for a generalised gamma to have a mean ({edge})", advice
    of_q = solution.layout.family.dispersion[1]
    if of_q.at_limit(solution.values[of_q]):
        return ", as the catches do not determine the generalised gamma's shape", advice
    return None


def _shape(solution: Solution) -> tuple[float, float] | None:
    """σ and Q, if the family has them."""
    family = solution.layout.family
    if not isinstance(getattr(family, "amount", None), GeneralisedGamma):
        return None
    sigma, q = (natural(solution, each) for each in family.dispersion)
    return sigma, q


def _product_se(solution: Solution, sigma: float, q: float) -> float:
    estimate = solution.posterior.estimate
    places = [estimate.parameters.index(each) for each in solution.layout.family.dispersion]
    gradient = np.array([sigma * q, sigma])  # in log σ and Q
    return float(np.sqrt(gradient @ estimate.covariance[np.ix_(places, places)] @ gradient))


def _lighter(solution: Solution) -> str:
    return spelled("family", solution.layout.family.name.replace(GeneralisedGamma.name, "lognormal"))
