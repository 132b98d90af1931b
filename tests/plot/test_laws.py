from geodelta.plot import style
from geodelta.plot._laws import finish, looks, name_rows


def test_many_groups_are_numbered_and_their_key_fits_beside_the_axes():
    ax = style.figure().add_subplot()
    lines = [
        ax.plot([1, 2], [i, 2 * i], color=look.colour, ls=look.dash, label=f"species {i}")[0]
        for i, look in zip(range(1, 41), looks(), strict=False)
    ]
    finish(ax, "x", "y", groups=lines)
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().texts] == [f"{i}. species {i}" for i in range(1, 41)]
    assert [(text.get_text(), *text.xy) for text in ax.texts] == [(str(i), 2, 2 * i) for i in range(1, 41)]
    key = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 < key.x0 and key.x1 <= ax.figure.bbox.x1 and key.y0 >= 0
    assert ax.bbox.width > 5 * ax.figure.dpi


def test_rows_get_room_unless_the_figure_has_other_panels():
    alone = style.figure().add_subplot()
    panel = style.figure().subplots(2)[0]
    for ax in (alone, panel):
        name_rows(ax, range(60))
    assert alone.figure.get_figheight() > 60 * alone.get_yticklabels()[0].get_fontsize() / 72 > 7
    assert panel.figure.get_figheight() == style.SIZE[1]
