"""Remake the built-in coastline: python scripts/make_land.py ne_10m_land.zip

The file, zipped or as a .shp, is Natural Earth's: https://naciscdn.org/naturalearth/10m/physical/ne_10m_land.zip
"""

import sys

import geopandas as gpd
import numpy as np
import pyarrow as pa
import shapely
from pyarrow import parquet

from geodelta.io.land import BUILT_IN, STEPS_A_DEGREE

land = gpd.read_file(sys.argv[1])
polygons = shapely.get_parts(land.geometry[land["featurecla"] != "Null island"].to_numpy())
_, points, (rings, parts) = shapely.to_ragged_array(polygons)
steps = np.round(points * STEPS_A_DEGREE).astype(np.int32)
columns = [pa.ListArray.from_arrays(parts, pa.ListArray.from_arrays(rings, values)) for values in steps.T]
table = pa.table(columns, ["lon", "lat"], metadata={"credit": "Made with Natural Earth (public domain)"})
parquet.write_table(table, BUILT_IN, use_dictionary=False, column_encoding="DELTA_BINARY_PACKED", compression="zstd")
print(f"{len(polygons):,} polygons and {len(points):,} vertices in {BUILT_IN.stat().st_size / 1e6:.1f} MB")
