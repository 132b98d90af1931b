import numpy as np
import pandas as pd
import pytest

from geodelta import InputError
from geodelta import weight_length as wl


@pytest.fixture(scope="module")
def fishbase(reference_data):
    return pd.read_csv(reference_data / "weight_length" / "fishbase_relationships.csv.gz")


def studies(n=12):
    b = np.linspace(2.8, 3.2, n)
    return pd.DataFrame({"species": "cod", "a": 0.01 * 10 ** (-1.6 * (b - 3)), "b": b})


def test_all_of_fishbase(fishbase):
    result = wl.screen(fishbase)
    assert len(result.relationships) + sum(result.excluded.values()) == len(fishbase)
    assert result.excluded == {"the species is missing": 39, "a is zero": 1}
    screened = result.relationships.query("status != 'unscreened'")
    rate = (screened.status == "outlier").groupby(screened.questionable).mean()
    assert rate[False] < 0.05 and rate[True] > 4 * rate[False]  # the screen never sees FishBase's own verdicts
    assert result.means.b.median() == pytest.approx(3.025, abs=0.02)


def test_the_gila_trout_of_figure_8(fishbase):
    trout = fishbase.query("species == 'Oncorhynchus gilae'").dropna(subset="a_tl")
    result = wl.screen(trout[["species", "a_tl", "b"]], a="a_tl")
    mean = result.means.iloc[0]
    assert (len(trout), result.outliers.b.tolist()) == (25, [3.236])
    assert mean[["a", "a_low", "a_high"]].tolist() == pytest.approx([0.0099, 0.0072, 0.0137], abs=5e-5)
    assert mean[["b", "b_low", "b_high"]].tolist() == pytest.approx([3.012, 2.948, 3.075], abs=5.1e-4)
    assert (mean.intercept, mean.slope) == pytest.approx((4.544, -2.174), rel=0.003)


def test_an_extreme_b_on_the_line_is_kept_and_a_usual_b_off_it_is_not():
    extra = pd.DataFrame({"species": "cod", "a": [0.01 * 10**-1.6, 0.02], "b": [4.0, 3.0]}, index=["on", "off"])
    assert wl.screen(pd.concat([studies(), extra])).outliers.index.tolist() == ["off"]


def test_means_leave_out_outliers_and_questionable_rows():
    extra = pd.DataFrame({"species": "cod", "a": [0.1, 0.0101], "b": 3.0, "questionable": ["no", "Yes"]})
    mean = wl.screen(pd.concat([studies(), extra])).mean("cod")
    assert (mean.a, mean.b) == pytest.approx((0.01, 3))


def test_length_types_are_converted_or_kept_apart():
    standard = pd.DataFrame({"species": "cod", "a": 0.02, "b": 3.0, "length_type": "sl", "a_tl": [0.01, np.nan]})
    result = wl.screen(pd.concat([studies().assign(length_type="TL"), standard]))
    assert result.means.set_index("length_type").n.to_dict() == {"SL": 1, "TL": 13}
    assert (result.mean("cod").a, result.mean("cod", length_type="SL").a) == pytest.approx((0.01, 0.02))


def test_few_studies_go_unscreened_and_one_b_is_no_obstacle():
    assert set(wl.screen(studies(4)).relationships.status) == {"unscreened"}
    cubes = pd.DataFrame({"species": "cod", "a": [0.01, 0.011, 0.009, 0.0105, 0.1], "b": 3.0})
    assert wl.screen(cubes).outliers.a.tolist() == [0.1]


def test_bad_input_is_explained():
    with pytest.raises(InputError, match="Did you mean 'cod'"):
        wl.screen(studies()).mean("Cod")
    with pytest.raises(InputError, match="Left out 12 rows: a is negative"):
        wl.screen(studies().assign(a=-2))
    with pytest.raises(InputError, match=r"12 rows: b is not between 0\.1 and 10"):
        wl.screen(studies(), a="b", b="a")
    with pytest.raises(InputError, match=r"neither yes nor no in rows 0 \('perhaps'"):
        wl.screen(studies().assign(questionable="perhaps"))
