import base64
import io
import re

import matplotlib
import numpy as np
import pandas as pd
from PIL import Image

from geodelta.plot import style
from geodelta.plot.report import html as _html


def test_a_name_with_dollar_signs_is_drawn_as_typed(tmp_path):
    before = dict(matplotlib.rcParams)
    ax = style.axes(style.figure().add_subplot())
    ax.set_title(style.plain(r"$\nonsense{$"))
    style.save(ax, tmp_path / "figure.png", dpi=50)
    with Image.open(tmp_path / "figure.png") as image:
        assert image.size == (320, 200)
    assert dict(matplotlib.rcParams) == before


def test_tables_escape_text_and_round_numbers():
    frame = pd.DataFrame({"<b>": ["<script>", None], "year": [2001, 2002], "t": [12345.678, np.nan]})
    cells = re.findall(r'">([^<]*)</t[hd]>', _html._table(frame))
    assert cells == ["&lt;b&gt;", "year", "t", "&lt;script&gt;", "2001", "12,346", "–", "2002", "–"]


def test_a_picture_is_embedded_with_its_caption_escaped():
    markup = _html._picture(style.figure((2, 1)), '"><script>')
    assert "<script>" not in markup
    with Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]*)', markup)[1]))) as image:
        assert image.size == (300, 150)


def test_a_page_escapes_its_title(tmp_path):
    _html.write_page("base.html", tmp_path / "page.html", title="<i>cod</i> & ling")
    assert "<h1>&lt;i&gt;cod&lt;/i&gt; &amp; ling</h1>" in (tmp_path / "page.html").read_text(encoding="utf-8")
