import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from geodelta import DoubtWarning, InputError, plot, weight_length

LENGTH = np.arange(10.0, 50)
WEIGHT = 0.01 * LENGTH**3.1 * np.where(LENGTH == 20, 10, 1)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_curve_and_the_flagged_specimens(ax):
    drawn = lines(plot.weight_length.relationship(weight_length.fit(LENGTH, WEIGHT, drop_flagged=True), ax=ax))
    assert drawn["Flagged (1)"].tolist() == [[20, WEIGHT[10]]]
    length, weight = drawn["W = 0.01 L$^{3.100}$"].T
    assert weight == pytest.approx(0.01 * length**3.1)


def test_group_names_stay_text(ax):
    fits = weight_length.fit_groups(LENGTH, WEIGHT, [r"$\x", "_b"] * 20, drop_flagged=True)
    plot.weight_length.relationship(fits, ax=ax).figure.draw_without_rendering()
    assert [text.get_text().split(":")[0].strip() for text in ax.get_legend().texts][:2] == [r"\$\x", "_b"]


@pytest.mark.parametrize("draw", [plot.weight_length.relationship, plot.weight_length.condition])
def test_every_one_of_many_groups_is_named_beside_its_own_law(ax, draw):
    b = np.append(np.linspace(2.8, 3.2, 8), 3.8)
    with pytest.warns(DoubtWarning, match="For fish 8: b is outside"):
        weight = 80 * (LENGTH / 20) ** b[:, None]
        fits = weight_length.fit_groups(
            np.tile(LENGTH, 9), weight.ravel(), np.repeat([f"fish {i}" for i in range(9)], 40)
        )
    captions = [text.get_text() for text in draw(fits, ax=ax).get_legend().texts]
    for place, caption in enumerate(captions):
        assert caption.startswith(f"{place + 1}. fish {place}:") and f"{b[place]:.3f}" in caption
    assert [caption.endswith("(doubtful)") for caption in captions] == [False] * 8 + [True]


def test_condition_of_published_relationships_needs_a_range(ax):
    seasons = {"spring": weight_length.Relationship(0.0326, 2.601)}
    [curve] = lines(plot.weight_length.condition(seasons, length_cm=(18, 28), ax=ax)).values()
    assert curve[0].round(2).tolist() == [18, 1.03]
    with pytest.raises(InputError, match="length_cm="):
        plot.weight_length.condition(seasons, ax=ax)


def test_a_species_outlier_and_robust_line(ax):
    b = np.array([2.8, 2.9, 3.0, 3.1, 3.2, 3.05])
    a = 0.01 * 10 ** (-1.5 * (b - 3)) * [1, 1, 1, 1, 1, 5]
    screen = weight_length.screen(pd.DataFrame({"species": "cod", "a": a, "b": b}))
    drawn = lines(plot.weight_length.published(screen, "cod", ax=ax))
    assert drawn["Outlier"].tolist() == [[3.05, a[5]]]
    assert drawn["Robust line"][:, 1] == pytest.approx(a[[0, 4]])
