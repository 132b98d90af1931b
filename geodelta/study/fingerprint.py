"""Digests of all that a stock's fit depends on. A stored outcome is reused only while its digest is unchanged.

Users' folders hold these digests, so what goes into them is frozen. A new input may count only where it is used.
"""

import hashlib
import json
from dataclasses import asdict
from typing import Any

import pandas as pd

from geodelta.data.weighting import WEIGHT
from geodelta.errors import InputError
from geodelta.findings import warnings_in
from geodelta.model import Model
from geodelta.model.fitting.layout import Layout
from geodelta.model.prediction.places import domain_covariates
from geodelta.model.spec import parts_of
from geodelta.study.stock import Stock
from geodelta.tables.time import TIME

# The first release whose fits gave the results that they give now. Raise it to have every stored stock refitted.
_RESULTS_AS_OF = "0.1.0"
_COLUMN_SETTINGS = ("formula", "catchability", "spatial_varying")
_FIRST_SETTINGS = (
    "family",
    "formula",
    "spatial",
    "spatiotemporal",
    "anisotropy",
    "share_range",
    "spatial_varying",
    "interpolation",
    "catchability",
)
_MESH_DECIMALS = 4  # of a km: the last digits of k-means centres differ between machines


def fingerprint(stock: Stock) -> str:
    """That of version 2: version 1's inputs, and also the whole mesh, the names of the columns and the cells' years."""
    record = {name: value for name, value in stock.mesh.record().items() if value is not None}
    mesh = json.loads(json.dumps(record), parse_float=lambda text: round(float(text) * 10**_MESH_DECIMALS))
    tows, cells = _tables(stock)
    years = stock.domain.frame.filter([TIME]).to_dict("list")
    inputs = [version_1_fingerprint(stock), mesh, list(tows), list(cells), years]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()


def version_1_fingerprint(stock: Stock) -> str:
    """That of version 1. Of the mesh it has the vertices and triangles, and not the knots."""
    settings = [_RESULTS_AS_OF, _settings(stock.model), stock.survey.crs.srs, stock.domain.crs.srs]
    if stock.refining_seed is not None:
        settings.append(f"knots refined with seed {stock.refining_seed}")
    if stock.outlook.until is not None:
        settings.append(f"until {stock.outlook.until}")
    settings += [note.cause for note in warnings_in([*stock.survey.notes, *stock.domain.notes])]  # they flag the index
    digest = hashlib.sha256(json.dumps(settings, default=str).encode())
    for table in _tables(stock):
        digest.update(_hashed(table))
    if stock.outlook.yearly is not None:
        digest.update(_hashed(stock.outlook.yearly))
    digest.update(stock.mesh.vertices.round(_MESH_DECIMALS).tobytes() + stock.mesh.triangles.astype("<i8").tobytes())
    digest.update(_corrections(stock))
    return digest.hexdigest()


def _hashed(table: pd.DataFrame | pd.Series) -> bytes:
    """The same with any pandas. Older ones tell -0.0 from 0.0, and one NaN from another."""
    if isinstance(table, pd.Series):
        plain = _plain(table)
    else:
        plain = pd.DataFrame({name: _plain(table[name]) for name in table})
    return pd.util.hash_pandas_object(plain, index=False).to_numpy().tobytes()


def _plain(values: pd.Series) -> pd.Series:
    return values.mask(values.isna()) + 0.0 if values.dtype == float else values


def _corrections(stock: Stock) -> bytes:
    """What the first release left out of predictions, so that just the stocks that it got wrong are refitted.

    Those are the yearly covariates that the domain supplies, and catchability that is not held at zero.
    """
    if not any(part.catchability or set(part.covariates) - {TIME} for part in parts_of(stock.model)):
        return b""
    try:
        layout = Layout(stock.model, stock.survey, stock.mesh)
        supplied = domain_covariates(layout, stock.domain).filter(layout.yearly.columns)
    except InputError:  # which the fit will report
        return b"refused"
    held = [part.name for part in layout.parts if part.catchability and not part.catchability.zero]
    digests = [_hashed(supplied[name]) for name in supplied]
    return b"".join([*digests, *map(str.encode, held)])


def _settings(model: Model) -> dict[str, Any]:
    """The first release's settings, in its order, and any later one that is not at its default."""
    given = asdict(model)
    defaults = asdict(type(model)())
    changed = sorted(name for name in given if given[name] != defaults[name])
    return {name: given[name] for name in [*_FIRST_SETTINGS, *changed]}


def _tables(stock: Stock) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tows and the cells, without the columns that the model ignores. Any later setting may name a column."""
    settings = _settings(stock.model)
    terms = _text([settings[name] for name in settings if name in _COLUMN_SETTINGS or name not in _FIRST_SETTINGS])

    def used(frame: pd.DataFrame, *always: str) -> pd.DataFrame:
        named = [name for name in frame if name not in always and str(name) in terms]
        return frame[[*always, *named]]

    weights = [] if stock.survey.weights is None else [WEIGHT]
    tows = used(stock.survey.frame, TIME, "catch", "effort", "x", "y", *weights)
    return tows, used(stock.domain.frame, "x", "y", "area")


def _text(setting: Any) -> str:
    return " ".join(map(_text, setting)) if isinstance(setting, list | tuple) else str(setting)
