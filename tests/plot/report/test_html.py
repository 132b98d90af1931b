import base64
import io
import re

import numpy as np
import pandas as pd
from PIL import Image

from geodelta.findings import Finding
from geodelta.plot import style
from geodelta.plot.report import html


def test_tables_escape_text_and_round_numbers():
    frame = pd.DataFrame({"<b>": ["<script>", None], "year": [2001, 2002], "t": [12345.678, np.nan]})
    cells = re.findall(r'">([^<]*)</t[hd]>', html._table(frame))
    assert cells == ["&lt;b&gt;", "year", "t", "&lt;script&gt;", "2001", "12,346", "–", "2002", "–"]


def test_a_picture_is_embedded_with_its_caption_escaped():
    markup = html._picture(style.figure((2, 1)), '"><script>')
    assert "<script>" not in markup
    with Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]*)', markup)[1]))) as image:
        assert image.size == (300, 150)


def test_findings_are_shown_from_their_fields_and_escaped():
    markup = html._findings([Finding("<b> is odd.", "Drop <b>.", "warning")])
    assert markup == '<ul><li data-level="warning">&lt;b&gt; is odd. <em>Drop &lt;b&gt;.</em></li></ul>'
    assert html._findings([]) == ""


def test_a_page_escapes_its_title(tmp_path):
    html.write_page("base.html", tmp_path / "page.html", title="<i>cod</i> & ling")
    assert "<h1>&lt;i&gt;cod&lt;/i&gt; &amp; ling</h1>" in (tmp_path / "page.html").read_text(encoding="utf-8")
