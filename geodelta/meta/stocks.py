"""Each stock's slope, averaged over the values of σ that the data allow.

At any one σ a slope is drawn towards its groups' mean, and at a σ of 0 it is taken to be that mean exactly. So an
interval at the best σ alone is too narrow, by far if that is 0.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from geodelta.meta.marginal import slope_terms
from geodelta.meta.objective import DesignObjective, Evaluation
from geodelta.meta.weights import Weights

_NODES = 10  # values of σ
_REACH = 4  # of the nodes on each side of the best σ, in standard errors
_MOST_SIGMA = 1.0  # past the best σ: slopes do not differ by more, though a few stocks cannot show it


def predicted_slopes(objective: DesignObjective, best: Evaluation, weights: Weights) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD of each stock's slope. The nodes are weighted by the restricted likelihood."""
    matrix = weights.matrix
    nodes = [replace(weights, sigma=sigma) for sigma in _sigmas(weights)]
    sigmas = np.tile([node.sigma for node in nodes], (len(matrix), 1))
    means = np.tile(matrix @ best.point[: objective.count], (len(nodes), 1)).T
    covariances = np.array([node.covariance for node in nodes])
    scores = matrix.T @ slope_terms(means, sigmas, best.terms.curve).gradient
    means = means - matrix @ np.einsum("nij,jn->in", covariances, scores)  # one scoring step at each node
    terms = slope_terms(means, sigmas, best.terms.curve)
    shares = softmax([-node.restriction()[0] for node in nodes] - terms.nll.sum(axis=0))
    slopes = terms.slope @ shares
    from_mean = terms.slope_gradient**2 * ((matrix @ covariances) * matrix).sum(axis=2).T
    variances = terms.slope_variance + from_mean + (terms.slope - slopes[:, None]) ** 2
    return slopes, np.sqrt(variances @ shares + _from_pooling(objective, best))


def _sigmas(weights: Weights) -> np.ndarray:
    """Nodes of equal prior weight: even in σ below a typical stock's standard error, and in log σ above it."""
    if not weights.spare:
        return np.zeros(_NODES)
    values = weights.values
    total = 1 / values.mean()
    own = total - weights.sigma**2
    freedom = max(1, values.mean() ** 2 / (values**2).mean() * weights.spare)
    ends = total * np.exp(_REACH * np.sqrt(2 / freedom) * np.array([-1, 1])) - own
    low, high = np.arcsinh(np.sqrt(ends.clip(0, (weights.sigma + _MOST_SIGMA) ** 2) / own))
    return np.sqrt(own) * np.sinh(low + (high - low) * (np.arange(_NODES) + 0.5) / _NODES)


def _from_pooling(objective: DesignObjective, best: Evaluation) -> np.ndarray:
    """The variance that each slope gains because the distributions of s and τ are estimated too."""
    pull = np.einsum("si,sij->sj", best.terms.slope_gradient, objective.to_stocks)

    def variance(free: np.ndarray) -> np.ndarray:
        covariance = np.linalg.pinv(best.hessian[np.ix_(free, free)])
        return ((pull[:, free] @ covariance) * pull[:, free]).sum(axis=1)

    positions = np.arange(len(best.point))
    return variance(positions != objective.count) - variance(positions < objective.count)
