"""Triangular meshes: knots, triangulation, interpolation and finite elements."""

from geodelta.mesh.mesh import Mesh

__all__ = ["Mesh"]
