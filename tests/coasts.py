"""Land in the square from 0 to 100 km, surveys around it, and the barrier model straight from its equations."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import shapely
from cases import CRS, as_survey

import geodelta as gd

_NORTH = np.linspace(-100, 75, 700)
SPINES = {  # of peninsulas that reach in from the south, and end 25 km short of the square's top
    "straight": np.column_stack([np.full(len(_NORTH), 50.0), _NORTH]),
    "slanting": np.column_stack([35 + 0.4 * _NORTH, _NORTH]),
    "curved": np.column_stack([50 + 12 * np.sin(_NORTH / 14), _NORTH]),
    "wiggly": np.column_stack([50 + 1.5 * np.sin(_NORTH / 1.5) + 5 * np.sin(_NORTH / 20), _NORTH]),
}


def peninsula(shape="straight", width=1.0):
    return shapely.LineString(SPINES[shape]).buffer(width / 2, cap_style="flat")


def facing(shape):
    """Four places 5 km east of a peninsula's spine, and then the four as far west."""
    spine = SPINES[shape][np.searchsorted(_NORTH, [15, 25, 35, 45])]
    return np.vstack([spine + np.array([5, 0]), spine - np.array([5, 0])])


def tows_around(land, tows=300, seed=0):
    points = np.random.default_rng(seed).uniform(0, 100, (5 * tows, 2))
    x, y = points[~shapely.intersects_xy(land, *points.T)][:tows].T
    return as_survey(pd.DataFrame({"year": 2001 + np.arange(tows) % 3, "x": x, "y": y, "catch": 0.0, "effort": 1.0}))


def cells_around(land, size=4.0):
    ticks = np.arange(size / 2, 100, size)
    x, y = (each.ravel() for each in np.meshgrid(ticks, ticks))
    cells = pd.DataFrame({"x": x, "y": y, "area": size**2})
    return gd.Domain(cells[~shapely.intersects_xy(land, x, y)], crs=CRS)


def barrier_of(mesh):
    return shapely.union_all(shapely.polygons(mesh.vertices[mesh.triangles[mesh.barrier]]))


def barrier_precision(mesh, reach, h0=0.0, h1=0.0, xp=jnp):
    """Q = K C̃⁻¹ K / (4πκ²), with K = κ²M + G_water + f²G_land and C̃ = C_water + f²C_land."""
    corners = mesh.vertices[mesh.triangles]
    edges = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    area = np.abs(np.linalg.det(edges[:, :2])) / 2
    share = np.ones(len(area))
    if mesh.barrier is not None:
        share[mesh.barrier] = mesh.barrier_range**2
    adjugate = xp.array([[(1 + h1**2) / xp.exp(h0), -h1], [-h1, xp.exp(h0)]])
    kappa = np.sqrt(8) / reach
    stiffness = xp.einsum("tia,ab,tjb,t->tij", edges, adjugate, edges, share / (4 * area))
    blocks = kappa**2 * area[:, None, None] * (1 + np.eye(3)) / 12 + stiffness
    chosen = np.eye(len(mesh.vertices))[mesh.triangles]
    k = chosen.reshape(-1, len(mesh.vertices)).T @ (blocks @ chosen).reshape(-1, len(mesh.vertices))
    return k / ((share * area) @ chosen.sum(axis=1) / 3) @ k / (4 * np.pi * kappa**2)


def covariance_at(mesh, places, reach=50.0):
    weights = mesh.interpolation(places).toarray()
    return weights @ np.linalg.solve(barrier_precision(mesh, reach, xp=np), weights.T)


def correlations(mesh, places, reach=50.0):
    """Between each place in the first half and its partner in the second."""
    covariance = covariance_at(mesh, places, reach)
    sd = np.sqrt(np.diag(covariance))
    return np.diag(covariance / np.outer(sd, sd), len(places) // 2)
