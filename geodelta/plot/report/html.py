"""Self-contained HTML pages. A template in ``templates/`` extends ``base.html`` and fills its ``content`` block.

Every value is escaped. The filters are ``frame | table``, ``drawing | picture("caption")``, ``notes | findings`` and
``value | number``. A ``<div class="verdict ok">`` (or ``warning``, ``failed``) holds a page's conclusion.
"""

import base64
import io
from collections.abc import Iterable
from math import floor, log10
from numbers import Integral, Real
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image, WebPImagePlugin

from geodelta import __version__
from geodelta._files import PathLike, write_text
from geodelta._text import number
from geodelta.findings import Notes
from geodelta.plot import style

_PAGE_DPI = 150
_SHOWN_DPI = 110  # on the page, so that a picture's labels are about as large as the text
_LIKE_SIZE = 30  # numbers further apart than this factor would lose or gain digits by sharing their decimals


class Embedded(NamedTuple):
    """A picture as a page holds it, and its width there."""

    webp: bytes
    width: int


def embedded(image: Image.Image) -> Embedded:
    """From the pixels that ``style.rendered`` gives."""
    packed = io.BytesIO()
    # Naming the plugin spares Pillow loading the others. A slower method gives a smaller page, but no truer picture.
    image.save(packed, WebPImagePlugin.WebPImageFile.format, quality=88, method=0)
    return Embedded(packed.getvalue(), round(image.width * _SHOWN_DPI / image.info["dpi"][0]))


def write_page(template: str, path: PathLike, *, title: str, **values: object) -> None:
    """Fill a template and write the page atomically."""
    environment = Environment(
        loader=PackageLoader("geodelta.plot.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(table=_table, picture=_picture, findings=_findings, number=_cell)
    write_text(environment.get_template(template).render(title=title, version=__version__, **values), path)


def _findings(findings: Iterable[str]) -> Markup:
    """A list, marked by level, with the advice set off from each cause."""
    item = Markup('<li data-level="{0.level}">{0.cause} <em>{0.advice}</em></li>')
    items = Markup().join(map(item.format, Notes(findings)))
    return Markup("<ul>{}</ul>").format(items) if items else items


def _cell(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return number(float(value))
    return str(value)


def _aligned(column: pd.Series, decimals: int | None) -> Iterable[object]:
    """Numbers of like size all get the same decimals, so that they line up."""
    if not pd.api.types.is_float_dtype(column):
        return column
    if decimals is None:
        sizes = column.dropna().abs()
        if sizes.empty or not 1e-3 < sizes.min() <= sizes.max() < min(_LIKE_SIZE * sizes.min(), 1e13):
            return column
        decimals = max(2 - floor(log10(sizes.median())), 0)
    return [None if pd.isna(value) else f"{value:,.{decimals}f}" for value in column]


def _table(frame: pd.DataFrame, decimals: int | None = None) -> Markup:
    """A table without its index, with numbers rounded and set to the right."""
    kinds = ["number" if pd.api.types.is_numeric_dtype(kind) else "text" for kind in frame.dtypes]

    def row(tag: str, values: Iterable[object]) -> Markup:
        cell = Markup('<{0} class="{1}">{2}</{0}>')
        cells = (cell.format(tag, kind, _cell(value)) for kind, value in zip(kinds, values, strict=True))
        return Markup("<tr>{}</tr>\n").format(Markup().join(cells))

    columns = [_aligned(column, decimals) for _, column in frame.items()]
    body = Markup().join(row("td", values) for values in zip(*columns, strict=True))
    page = Markup('<div class="table"><table><thead>{}</thead><tbody>{}</tbody></table></div>')
    return page.format(row("th", frame.columns), body)


def _picture(drawing: Figure | Axes | Embedded, caption: str) -> Markup:
    """A picture in the page, with its caption."""
    webp, width = drawing if isinstance(drawing, Embedded) else embedded(style.rendered(drawing, _PAGE_DPI))
    page = Markup(
        '<figure><img src="data:image/webp;base64,{0}" alt="{1}" width="{2}"><figcaption>{1}</figcaption></figure>'
    )
    return page.format(base64.b64encode(webp).decode(), caption, width)
