"""The precision matrices of random fields: Matérn in space, and independent, AR1 or random walk in time."""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse

from geodelta.laplace.parameters import CORRELATION, IDENTITY, LOG, Parameter, bounded
from geodelta.laplace.terms import Basis, Structure
from geodelta.mesh import Mesh
from geodelta.mesh.elements import finite_elements, neighbours

ANISOTROPY = tuple(bounded("shared", name, "shape", IDENTITY, start=0, lower=-6, upper=6) for name in ("h0", "h1"))
_ZERO_SD, _LARGEST_SD = 1e-3, 1e4
_PAIRS = list(combinations_with_replacement(range(3), 2))


class Space:
    """Matérn fields (ν = 1) of unit variance on a mesh, by the SPDE method of Lindgren, Rue and Lindström (2011).

    Q = K C⁻¹ K / (4πκ²), with K = κ²C + G and range √8/κ. Expanded, that is a weighted sum of fixed matrices.
    """

    def __init__(self, mesh: Mesh, extent: float, anisotropy: bool) -> None:
        self.mesh, self.extent, self.anisotropy = mesh, extent, anisotropy
        self.neighbours = neighbours(mesh.triangles)

    @cached_property
    def spacing(self) -> float:
        """The median distance from a vertex to its nearest neighbour."""
        first, second = self.neighbours
        lengths = np.hypot(*(self.mesh.vertices[first] - self.mesh.vertices[second]).T)
        starts = np.flatnonzero(np.diff(first, prepend=-1))
        return float(np.median(np.minimum.reduceat(np.where(first == second, np.inf, lengths), starts)))

    def matern(self, owner: str, name: str) -> Structure:
        """A field whose range is a new parameter."""
        start = max(self.extent / 5, 2 * self.spacing)
        reach = bounded(owner, name, "shape", LOG, start=start, lower=self.spacing / 100, upper=50 * start)
        if self.anisotropy:
            return Structure(self._basis, _anisotropic_weights, (reach, *ANISOTROPY))
        return Structure(self._basis, _isotropic_weights, (reach,))

    @cached_property
    def _basis(self) -> Basis:
        mass, *pieces = finite_elements(self.mesh.vertices, self.mesh.triangles)
        pieces = pieces if self.anisotropy else [pieces[0] + pieces[1]]
        inverse = sparse.diags_array(1 / mass)
        products = [one @ inverse @ other for one, other in combinations_with_replacement(pieces, 2)]
        return Basis(
            [sparse.diags_array(mass), *pieces, *((each + each.T) / 2 for each in products)], self.mesh.vertices
        )


def anisotropy_matrix(h0: Any, h1: Any, exp: Any = np.exp) -> list[list[Any]]:
    """H, which has determinant 1."""
    return [[exp(h0), h1], [h1, (1 + h1**2) / exp(h0)]]


def _isotropic_weights(theta: jax.Array) -> jax.Array:
    kappa2 = 8 * jnp.exp(-2 * theta[0])
    return jnp.array([kappa2, 2, 1 / kappa2]) / (4 * np.pi)


def _anisotropic_weights(theta: jax.Array) -> jax.Array:
    mass, stiffness, squared = _isotropic_weights(theta)
    (xx, xy), (_, yy) = anisotropy_matrix(theta[1], theta[2], jnp.exp)
    h = xx, yy, xy
    return jnp.array(
        [mass, *(stiffness * each for each in h), *(squared * h[i] * h[j] * (1 + (i != j)) for i, j in _PAIRS)]
    )


def scale(owner: str, name: str, start: float, unit: float = 1.0) -> Parameter:
    """A standard deviation. One that moves the predictor by less than 0.001 counts as zero."""
    return bounded(owner, name, "scale", LOG, start=start / unit, lower=_ZERO_SD / unit, upper=_LARGEST_SD / unit)


def effect_size(sd: Parameter, value: float) -> float:
    """A standard deviation on the predictor's scale, from its working value."""
    return float(_ZERO_SD * np.exp(value - sd.lower))


def independent(sd: Parameter, periods: int = 1) -> Structure:
    """εₜ = δₜ."""
    return Structure(Basis([sparse.eye_array(periods)]), _scaled_weights, (sd,))


def random_walk(sd: Parameter, periods: int) -> Structure:
    """εₜ = εₜ₋₁ + δₜ, with ε₁ = δ₁."""
    differences = sparse.eye_array(periods) - sparse.eye_array(periods, k=-1)
    return Structure(Basis([differences.T @ differences]), _scaled_weights, (sd,))


def autoregressive(sd: Parameter, periods: int) -> Structure:
    """εₜ = ρεₜ₋₁ + √(1 − ρ²) δₜ, with ε₁ = δ₁."""
    rho = bounded(sd.owner, "rho", "shape", CORRELATION, start=0.3, lower=-0.999999, upper=0.999999)
    inner = sparse.diags_array(np.pad(np.ones(periods - 2), 1))
    beside = sparse.eye_array(periods, k=1) + sparse.eye_array(periods, k=-1)
    return Structure(Basis([sparse.eye_array(periods), inner, beside]), _autoregressive_weights, (sd, rho))


def levels(count: int) -> Structure:
    """Independent elements of unit variance."""
    return Structure(Basis([sparse.eye_array(count)]), _unit_weights)


IN_TIME = {"iid": independent, "ar1": autoregressive, "rw": random_walk}


def _scaled_weights(theta: jax.Array) -> jax.Array:
    return jnp.exp(-2 * theta)


def _autoregressive_weights(theta: jax.Array) -> jax.Array:
    cosh, sinh = jnp.cosh(theta[1]), jnp.sinh(theta[1])  # ρ is sinh / cosh
    return jnp.array([cosh**2, sinh**2, -sinh * cosh]) * jnp.exp(-2 * theta[0])


def _unit_weights(theta: jax.Array) -> jax.Array:
    return jnp.ones(1)
