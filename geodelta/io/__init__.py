"""Reading tables, surveys and grids from files as agencies and spreadsheets wrote them."""

from geodelta.io.table import read_table

__all__ = ["read_table"]
