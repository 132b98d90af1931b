import numpy as np
import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.tables.categories import find_label, labels_of_headings, pooled, read_labels


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([10, 2, 1.0], [1, 2, 10]),
        (["10", "9 plus", " 2"], [2, "9+", 10]),
        ([1.5, 1, 0.5], [0.5, 1, 1.5]),
        (["100-110", "20-30", "5-20"], ["5-20", "20-30", "100-110"]),
        (["dab", "Cod", "cod "], ["Cod", "dab"]),
        (pd.Categorical(["large", "small"], ["small", "medium", "large"]), ["small", "large"]),
        (pd.cut([12, 3], [0, 5, 10, 15], right=False), ["[0, 5)", "[10, 15)"]),
    ],
)
def test_labels_are_numbers_where_they_can_be_and_in_their_natural_order(values, labels):
    assert read_labels(pd.Series(values))[1] == labels


@pytest.mark.parametrize(
    ("names", "found"),
    [
        ([1, 2, 3], ("category", [1, 2, 3])),
        (["X1", "X2"], ("x", [1, 2])),
        (["len_10cm", "len_15cm"], ("len_cm", [10, 15])),
        (["age9", "age10+"], ("age", [9, "10+"])),
        (["male_1", "female_1"], ("category", ["male_1", "female_1"])),
    ],
)
def test_headings_give_their_numbers(names, found):
    assert labels_of_headings(names) == found


@pytest.mark.parametrize(
    ("labels", "width", "plus", "new", "places"),
    [
        ([3, 4, 11, 16], 5, None, [0, 5, 10, 15], [0, 0, 2, 3]),
        ([3, 4, 11, 16], 5, 10, [0, 5, "10+"], [0, 0, 2, 2]),
        ([0.1, 0.2, 0.3, 0.7], 0.2, None, [0, 0.2, 0.4, 0.6], [0, 1, 1, 3]),
        ([1, 2, 3, "4+"], None, 3, [1, 2, "3+"], [0, 1, 2, 2]),
        ([1, 2, 3, 4, "5+"], 2, None, [0, 2, "4+"], [0, 1, 1, 2, 2]),
        ([10, 12, 16], None, None, [10, 12, 16], [0, 1, 2]),
        (["0-5", "5-10", "10-20"], None, 5, ["0-5", "5+"], [0, 1, 1]),
    ],
)
def test_pooling(labels, width, plus, new, places):
    found = pooled(pd.Index(labels, name="length"), width, plus)
    assert (found[0].tolist(), found[1].tolist()) == (new, places)


def test_ages_reach_a_plus_group_that_no_fish_has():
    assert pooled(pd.Index([1, 2], name="Age"), None, 5)[0].tolist() == [1, 2, 3, 4, "5+"]


@pytest.mark.parametrize(
    ("labels", "width", "plus", "message"),
    [
        ([10, 15, 20], None, 17, "cut through"),
        ([10, 15, 20], 8, None, "steps of 5"),
        ([10, 11, 30], 5, 22, "cut through"),
        ([1, 2, "3+"], None, 5, "cut through"),
        ([1, 2, 3], None, 1, "above the least"),
        ([1, 2, 3], None, "2", "must be a number"),
        ([1, 2, 3], -1, None, "above zero"),
        (["cod", "dab"], None, 2, "rising numbers"),
    ],
)
def test_pooling_that_would_split_a_class_is_refused(labels, width, plus, message):
    with pytest.raises(InputError, match=message):
        pooled(pd.Index(labels, name="length"), width, plus)


def test_every_label_falls_in_the_class_that_holds_it():
    rng = np.random.default_rng(0)
    for _ in range(50):
        labels = pd.Index(np.unique(rng.integers(0, 300, 40)) / 10, name="length")
        width = rng.choice([0.5, 1, 2.5])
        new, places = pooled(labels, width, None)
        assert ((new[places] <= labels) & (labels < new[places] + width)).all()


def test_a_label_is_found_however_it_is_typed():
    assert find_label(pd.Index([1, "2+"], name="age"), "2 plus") == "2+"
    assert find_label(pd.Index([1.0, 1.5], name="length"), "1") == 1
    with pytest.raises(InputError, match=r"no species 'cud'.*'cod'"):
        find_label(pd.Index(["cod", "dab"], name="species"), "cud")
