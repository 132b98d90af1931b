"""Geometry on the plane, in km: projections, polygons, grids of cells and footprints."""
