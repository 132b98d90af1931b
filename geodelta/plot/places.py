"""Maps of points and lines: the mesh and its tows, the track of the centre of gravity, and residuals.

``land``, ``years`` and ``ax`` work as in ``geodelta.plot.maps``, and each function returns the figure.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS

from geodelta.data.geometry.pixels import Box
from geodelta.data.geometry.projection import area_scale
from geodelta.errors import InputError
from geodelta.findings import FORECAST
from geodelta.plot import style
from geodelta.plot._basemap import Basemap, outline
from geodelta.plot._image import show_cells
from geodelta.plot._panels import NewFigure, Panels, Scale, Where
from geodelta.plot.land import Land
from geodelta.tables.time import TIME, TimeAxis, Years, instants

if TYPE_CHECKING:
    from geodelta.data import Domain, Survey
    from geodelta.mesh import Mesh
    from geodelta.model import Fit

_DOMAIN = "#D8E9F5"
_BARRIER = "#5B7A3A66"  # clear enough to show the true coast under it
_SHORE = "#3C5423"


def mesh_map(mesh: Mesh, survey: Survey | None = None, *, land: Land = True, ax: Axes | None = None) -> Figure:
    """Map a mesh with any barrier shaded, and over it the survey's tows with and without a catch."""
    return draw_mesh(mesh, survey, land, style.shown_figure, ax)


def centre_map(fit: Fit, domain: Domain, *, land: Land = True, ax: Axes | None = None) -> Figure:
    """Map the centre of gravity from year to year, with one standard error each way, over the shaded domain."""
    return draw_centres(fit.index(domain), domain, fit.mesh.crs, land, style.shown_figure, ax)


def residual_map(fit: Fit, *, years: Years = None, seed: int = 0, land: Land = True, ax: Where = None) -> Figure:
    """Map each tow's quantile residual by year. Patches of one colour are structure that the model has missed."""
    return draw_residuals(fit.residuals(seed=seed), fit.mesh.crs, years, land, style.shown_figure, ax)


def draw_mesh(mesh: Mesh, survey: Survey | None, land: Land, new_figure: NewFigure, ax: Where = None) -> Figure:
    basemap = Basemap(mesh.crs, _bounds(mesh.vertices), land, margin=0.01)
    sheet = Panels(1, basemap, new_figure, ax)
    ax = sheet.axes[0]
    ax.triplot(*mesh.vertices.T, mesh.triangles, color="#555555", linewidth=0.35, zorder=4)
    handles: list[Line2D | Patch] = []
    look: dict[str, Any] = {"fontsize": 9}
    if survey is not None:
        tows = _tows(ax, survey.coordinates(mesh.crs), survey.frame["catch"].to_numpy() > 0)
        handles += tows
        look["markerscale"] = 5 / tows[0].get_markersize()
    if mesh.barrier is not None:
        handles.append(_barrier(ax, mesh.vertices[mesh.triangles[mesh.barrier]]))
    if sheet.key is not None:
        look |= {"loc": "center", "ncols": len(handles), "frameon": False}
    if handles:
        (sheet.key or ax).legend(handles=handles, **look)
    if sheet.key is not None:
        sheet.key.set_axis_off()
    basemap.draw(ax)
    ax.set_title(f"Mesh of {len(mesh.vertices):,} vertices", fontsize=10, pad=2.5)
    return style.whole_figure(ax)


def _barrier(ax: Axes, corners: np.ndarray) -> Patch:
    """With an outline, so that a spit too thin to shade still shows."""
    land = outline(shapely.union_all(shapely.polygons(corners)))
    patch = PathPatch(land, facecolor=_BARRIER, edgecolor=_SHORE, linewidth=0.9, zorder=2.5, label="Barrier")
    ax.add_artist(patch)
    return patch


def _tows(ax: Axes, points: np.ndarray, caught: np.ndarray) -> list[Line2D]:
    size = np.clip(80 / np.sqrt(len(points)), 1, 3)
    lines = []
    for which, colour, name in ((~caught, style.ORANGE, "No catch"), (caught, style.BLUE, "Catch")):
        label = f"{name} ({which.sum():,} tows)"
        lines += ax.plot(*points[which].T, "o", ms=size, mew=0, color=colour, zorder=3, label=label)
    return lines


def draw_centres(
    index: pd.DataFrame, domain: Domain, crs: CRS, land: Land, new_figure: NewFigure, ax: Where = None
) -> Figure:
    index = index[index["flag"] != FORECAST].dropna(subset=["centre_x", "centre_y"])
    if index.empty:
        raise InputError("No year has a centre of gravity, because none has any biomass.")
    points = index[["centre_x", "centre_y"]].to_numpy()
    errors = index[["centre_x_se", "centre_y_se"]].fillna(0).to_numpy()
    labels = index[TIME].to_numpy()
    years = instants(labels)
    cells = domain.polygons(crs)
    basemap = Basemap(crs, _close_up(points, errors), land)
    sheet = Panels(1, basemap, new_figure, ax)
    norm = Normalize(years.min() - 0.5, years.max() + 0.5)
    ticks = style.year_ticks().tick_values(years.min() - 0.5, years.max() + 0.5)
    scale = Scale("Year", style.SEQUENTIAL, norm, {tick: f"{tick:.0f}" for tick in ticks if 0 <= norm(tick) <= 1})
    _shade(sheet.axes[0], cells, basemap, 900)
    _track(sheet.axes[0], points, errors, labels, scale)
    _scale_bar(sheet.axes[0], basemap.box, np.sqrt(area_scale(points, crs).mean()))
    _locator(sheet.axes[0], cells, Basemap(crs, shapely.total_bounds(cells), land), basemap.box)
    return sheet.finish(["Centre of gravity"], scale, years)


def _track(ax: Axes, points: np.ndarray, errors: np.ndarray, labels: np.ndarray, scale: Scale) -> None:
    x, y = points.T
    years = instants(labels)
    ax.plot(x, y, color="#555555", linewidth=0.6, zorder=4)
    ax.errorbar(x, y, xerr=errors[:, 0], yerr=errors[:, 1], fmt="none", ecolor="#A9B6C0", elinewidth=0.6, zorder=3)
    ax.scatter(x, y, c=years, cmap=scale.colours, norm=scale.norm, s=42, edgecolors="white", linewidths=0.6, zorder=5)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    look: dict[str, Any] = {"textcoords": "offset points", "size": 9, "zorder": 6, "path_effects": halo}
    for end, offset in {0: (5, -12), len(years) - 1: (5, 5)}.items():
        ax.annotate(style.plain(labels[end]), points[end], offset, **look)


def _locator(ax: Axes, cells: np.ndarray, whole: Basemap, view: Box) -> None:
    """In the top right corner, the whole domain with a frame around the part in view."""
    inset = ax.inset_axes((0.725, 0.585, 0.265, 0.4), zorder=7, anchor="NE")
    _shade(inset, cells, whole, 400)
    whole.draw(inset, below=False, beside=False)
    left, bottom, right, top = view
    inset.add_artist(Rectangle((left, bottom), right - left, top - bottom, fill=False, color=style.VERMILION, zorder=3))


def draw_residuals(
    residuals: pd.DataFrame, crs: CRS, years: Years, land: Land, new_figure: NewFigure, ax: Where = None
) -> Figure:
    chosen = TimeAxis.of(residuals).chosen(years)
    sheet = Panels(len(chosen), Basemap(crs, _bounds(residuals[["x", "y"]].to_numpy()), land), new_figure, ax)
    scale = Scale("Quantile residual", style.diverging(), Normalize(-3, 3), {tick: f"{tick}" for tick in range(-3, 4)})
    size = float(np.clip(60 / len(chosen), 3, 16))
    for axes, year in zip(sheet.axes, chosen, strict=True):
        tows = residuals[residuals[TIME] == year]
        x, y, residual = tows[["x", "y", "residual"]].to_numpy().T
        axes.scatter(x, y, c=residual, cmap=scale.colours, norm=scale.norm, s=size, linewidths=0, zorder=3)
    return sheet.finish([str(year) for year in chosen], scale, residuals["residual"].to_numpy())


def _bounds(points: np.ndarray) -> Box:
    return (*points.min(axis=0), *points.max(axis=0))


def _close_up(points: np.ndarray, errors: np.ndarray) -> Box:
    """A view of the track, with room on the right for the locator."""
    low = (points - errors).min(axis=0)
    high = (points + errors).max(axis=0)
    x, y = (low + high) / 2
    half = 0.52 * max(*(high - low), 1)
    return x - half, y - half, x + 1.8 * half, y + half


def _shade(ax: Axes, polygons: np.ndarray, basemap: Basemap, pixels: int) -> None:
    left, bottom, right, top = basemap.box
    cell_at, extent = basemap.raster(polygons, max(right - left, top - bottom) / pixels)
    show_cells(ax, np.where(cell_at >= 0, 1, np.nan), ListedColormap([_DOMAIN]), Normalize(0, 1), extent)


def _scale_bar(ax: Axes, box: Box, stretch: float) -> None:
    """`stretch` is the length on the map of 1 km of ground."""
    km = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, (box[2] - box[0]) / stretch)[1]
    length = km * stretch
    bar = AnchoredSizeBar(
        ax.transData, length, f"{km:g} km", "lower left", pad=0.6, sep=3, frameon=False, label_top=True
    )
    bar.txt_label.get_children()[0].set(fontsize=8)
    ax.add_artist(bar)
