"""Matérn fields (ν = 1) of unit variance on a mesh, by the SPDE method of Lindgren, Rue and Lindström (2011).

Q = K C⁻¹ K / (4πκ²), with K = κ²C + G and range √8/κ. Expanded, that is a weighted sum of fixed matrices.

With a barrier (Bakka et al. 2019), what a triangle on land adds to C and to G is multiplied by the square of the
mesh's ``barrier_range``, and K = κ²M + G, where M is the consistent mass matrix of the whole mesh.
"""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse

from geodelta.findings import Finding
from geodelta.laplace.parameters import IDENTITY, LOG, Parameter, Values, bounded
from geodelta.laplace.terms import Basis, Structure
from geodelta.mesh import Mesh
from geodelta.mesh.ashore import tows_ashore
from geodelta.mesh.barrier import touching
from geodelta.mesh.elements import consistent_mass, finite_elements, neighbours
from geodelta.model.effects.rows import Points

# The likelihood is flat beyond these bounds, where a field is white noise, a constant or a set of stripes.
_SHORTEST = 0.01  # range, in spacings of the vertices
_LONGEST = 50  # range, in multiples of its start
_ANISOTROPY = tuple(bounded("shared", name, "shape", IDENTITY, start=0, lower=-6, upper=6) for name in ("h0", "h1"))


class Space:
    """A mesh under tows that span ``extent`` km. ``ranges`` collects the parameters of the fields made on it."""

    def __init__(self, mesh: Mesh, extent: float, anisotropy: bool) -> None:
        self.mesh = mesh
        self.extent = extent
        self.neighbours = neighbours(mesh.triangles)
        self.ranges: set[Parameter] = set()
        self._anisotropy = anisotropy
        self._notes: dict[Points, tuple[Finding, ...]] = {}

    @cached_property
    def spacing(self) -> float:
        """The median distance from a vertex to its nearest neighbour. Those on a barrier or its shore do not count."""
        first, second = self.neighbours
        lengths = np.hypot(*(self.mesh.vertices[first] - self.mesh.vertices[second]).T)
        starts = np.flatnonzero(np.diff(first, prepend=-1))
        nearest = np.minimum.reduceat(np.where(first == second, np.inf, lengths), starts)
        if self.mesh.barrier is not None:
            offshore = ~touching(self.mesh.triangles[self.mesh.barrier], len(nearest))
            nearest = nearest[offshore] if offshore.any() else nearest
        return float(np.median(nearest))

    def notes(self, tows: Points) -> tuple[Finding, ...]:
        """What every field has to say of the tows that lie on a barrier."""
        if tows not in self._notes:
            self._notes[tows] = tows_ashore(self.mesh, tows.positions, tows.interpolation)
        return self._notes[tows]

    def matern(self, owner: str, name: str) -> Structure:
        """A field whose range is the parameter of this name."""
        start = max(self.extent / 5, 2 * self.spacing)
        reach = bounded(owner, name, "shape", LOG, start=start, lower=_SHORTEST * self.spacing, upper=_LONGEST * start)
        self.ranges.add(reach)
        if self._anisotropy:
            return Structure(self._basis, _anisotropic_weights, (reach, *_ANISOTROPY))
        return Structure(self._basis, _isotropic_weights, (reach,))

    @cached_property
    def _basis(self) -> Basis:
        mesh = self.mesh
        weights = np.ones(len(mesh.triangles))
        if mesh.barrier_range is not None:
            weights[mesh.barrier] = mesh.barrier_range**2
        mass, xx, yy, xy = finite_elements(mesh.vertices, mesh.triangles, weights)
        pieces = [xx, yy, xy] if self._anisotropy else [xx + yy]
        inverse = sparse.diags_array(1 / mass)
        products = [one @ inverse @ other for one, other in combinations_with_replacement(pieces, 2)]
        if mesh.barrier is None:
            with_mass = [sparse.diags_array(mass), *pieces]
        else:
            whole = consistent_mass(mesh.vertices, mesh.triangles)
            with_mass = [_symmetric(whole @ inverse @ each) for each in (whole, *pieces)]
        return Basis([*with_mass, *map(_symmetric, products)], mesh.vertices)


def _symmetric(matrix: sparse.sparray) -> sparse.sparray:
    return (matrix + matrix.T) / 2


def anisotropy(values: Values) -> np.ndarray | None:
    """The matrix H, if it is among the estimates."""
    if _ANISOTROPY[0] not in values:
        return None
    xx, yy, xy = _anisotropy_entries(values[_ANISOTROPY[0]], values[_ANISOTROPY[1]], np.exp)
    return np.array([[xx, xy], [xy, yy]])


def _anisotropy_entries(h0: Any, h1: Any, exp: Any) -> tuple[Any, Any, Any]:
    """H₀₀, H₁₁ and H₀₁. The determinant is 1."""
    return exp(h0), (1 + h1**2) / exp(h0), h1


def _isotropic_weights(theta: jax.Array) -> jax.Array:
    kappa2 = 8 * jnp.exp(-2 * theta[0])
    return jnp.array([kappa2, 2, 1 / kappa2]) / (4 * np.pi)


def _anisotropic_weights(theta: jax.Array) -> jax.Array:
    mass, stiffness, squared = _isotropic_weights(theta)
    h = _anisotropy_entries(theta[1], theta[2], jnp.exp)
    products = [h[i] * h[j] * (1 if i == j else 2) for i, j in combinations_with_replacement(range(3), 2)]
    return jnp.array([mass] + [stiffness * each for each in h] + [squared * each for each in products])
