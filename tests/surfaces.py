"""A made-up density table, for testing maps and exports without a fit."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

ALEUTIAN = "+proj=laea +lat_0=52 +lon_0=180 +datum=WGS84 +units=km"


def density_table(crs=ALEUTIAN, *, origin=(0, 0), turn=0.0, years=(2001, 2002, 2004), seed=0):
    """Squares 10 km wide in 12 columns and 8 rows, turned by an angle, with one corner missing."""
    random = np.random.default_rng(seed)
    x, y = (axis.ravel()[3:] for axis in np.meshgrid(np.arange(-55, 60, 10), np.arange(-35, 40, 10)))
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    cells = shapely.transform(shapely.box(x - 5, y - 5, x + 5, y + 5), lambda points: points @ rotation + origin)
    x, y = shapely.get_coordinates(shapely.centroid(cells)).T
    fixed = {"cell": np.arange(len(x)), "x": x, "y": y, "area": random.uniform(50, 100, len(x)), "geometry": cells}
    table = pd.concat([pd.DataFrame({"year": year, **fixed}) for year in years], ignore_index=True)
    table["density"] = random.lognormal(3, 1.5, len(table))
    table["log_density_se"] = random.uniform(0.1, 1, len(table))
    table["encounter_probability"] = random.random(len(table))
    return gpd.GeoDataFrame(table, crs=crs)
