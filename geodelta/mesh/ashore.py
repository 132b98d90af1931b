"""Tows and cells that lie on a mesh's barrier.

Just ashore, a point takes its value from the shore's vertices, with their variance. A vertex inland has next to none
of its own, so the further in a point lies, the nearer its fields are held to zero.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta.data.geometry.projection import to_lonlat
from geodelta.findings import Finding
from geodelta.mesh.barrier import MOST_ASHORE, touching
from geodelta.mesh.locate import locate
from geodelta.mesh.mesh import Mesh

MUCH_INLAND = 0.05  # of the tows, the area or the biomass: fewer points with no fields do not move an index
_INLAND = 0.25  # of a point's weight on vertices inland: about half its variance is then lost


class Ashore(NamedTuple):
    """Which points are on the barrier, and which of those are so far inland that their fields are damped."""

    on_barrier: np.ndarray
    inland: np.ndarray


def ashore(mesh: Mesh, positions: np.ndarray, interpolation: sparse.csr_array) -> Ashore:
    if mesh.barrier is None:
        return Ashore(*np.zeros((2, len(positions)), bool))
    dry = ~touching(np.delete(mesh.triangles, mesh.barrier, axis=0), len(mesh.vertices))
    return Ashore(on_barrier(mesh, positions), interpolation @ dry.astype(float) > _INLAND)


def on_barrier(mesh: Mesh, positions: np.ndarray) -> np.ndarray:
    if mesh.barrier is None:
        return np.zeros(len(positions), bool)
    return locate(positions, mesh.vertices, mesh.triangles[mesh.barrier])[0] >= 0


def tows_ashore(mesh: Mesh, positions: np.ndarray, interpolation: sparse.csr_array) -> tuple[Finding, ...]:
    """What a fit says of its tows on the barrier, if there are any."""
    covered, inland = ashore(mesh, positions, interpolation)
    if not covered.any():
        return ()
    cause = f"The barrier covers {covered.sum():,} of {len(covered):,} tows"
    if covered.mean() > MOST_ASHORE:
        return (Finding(f"{cause}.", "Check that it is the land, and not the water.", "warning"),)
    if not inland.any():
        return (Finding(f"{cause}. Their fields are taken from the shore beside them."),)
    first = int(inland.argmax())
    lon, lat = to_lonlat(positions[first], mesh.crs)[0]
    cause += (
        f", with {inland.sum():,} so far inland that the fields there are held near zero. The first is number "
        f"{first + 1:,}, at longitude {lon:.3f}, latitude {lat:.3f}."
    )
    advice = "Check their positions. If those are right, the barrier needs a finer coast, which has their inlets."
    return (Finding(cause, advice, "warning" if inland.mean() > MUCH_INLAND else "note"),)
