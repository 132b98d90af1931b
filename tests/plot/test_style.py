import matplotlib
from PIL import Image

from geodelta.plot import style


def test_a_name_with_dollar_signs_is_drawn_as_typed(tmp_path):
    before = dict(matplotlib.rcParams)
    ax = style.axes(style.figure().add_subplot())
    ax.set_title(style.plain(r"$\nonsense{$"))
    style.save(ax, tmp_path / "figure.png", dpi=50)
    with Image.open(tmp_path / "figure.png") as image:
        assert image.size == (320, 200)
    assert dict(matplotlib.rcParams) == before
