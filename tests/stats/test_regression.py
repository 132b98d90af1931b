import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols, wls
from statsmodels.stats.anova import anova_lm

from geodelta.errors import InputError
from geodelta.stats.regression import compare_lines, fit_line


@pytest.fixture
def points():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.uniform(1990, 2020, 60), "group": list("abc") * 20, "k": rng.integers(1, 5, 60)})
    return frame.assign(y=0.3 * frame.x + (frame.group == "b") + rng.normal(size=60))


def test_weighted_line_matches_a_formula_fit(points):
    line = fit_line(points.x, points.y, weights=points.k, level=0.9)
    expected = wls("y ~ x", points, weights=points.k).fit()
    assert np.array([line.intercept_ci, line.slope_ci]) == pytest.approx(expected.conf_int(0.1).to_numpy())
    assert line.r_squared == pytest.approx(expected.rsquared)
    assert line.p_value(0.29) == pytest.approx(expected.t_test("x = 0.29").pvalue)


def test_frequencies_act_as_repeated_rows(points):
    line = fit_line(points.x, points.y, frequencies=points.k)
    expected = ols("y ~ x", points.loc[points.index.repeat(points.k)]).fit()
    at = expected.get_prediction(pd.DataFrame({"x": [1980, 2000]}))
    assert line.slope_ci == pytest.approx(tuple(expected.conf_int().loc["x"]))
    assert np.transpose(line.limits([1980, 2000])) == pytest.approx(at.conf_int())
    assert np.transpose(line.limits([1980, 2000], individual=True)) == pytest.approx(at.conf_int(obs=True))


def test_ancova_matches_the_sequential_table(points):
    table = compare_lines(points.x, points.y, points.group, frequencies=points.k).set_index("test")
    rows = points.loc[points.index.repeat(points.k)]
    single, parallel, separate = (ols(f"y ~ {terms}", rows).fit() for terms in ("x", "x + group", "x * group"))
    for test, models in {"slopes": (parallel, separate), "intercepts": (single, parallel)}.items():
        expected = anova_lm(*models).loc[1, ["F", "df_diff", "df_resid", "Pr(>F)"]]
        assert table.loc[test].tolist() == pytest.approx(expected.tolist(), rel=1e-6, abs=0)


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(InputError, match="there are 3 at 1"):
        fit_line([1, 1, 1], [1, 2, 3])
    with pytest.raises(InputError, match=r"give 0\.95"):
        fit_line([1, 2, 3], [1, 2, 3], level=95)
    with pytest.raises(InputError, match="needs 2 groups"):
        compare_lines([1, 2, 3], [1, 2, 4], list("aaa"))
    with pytest.raises(InputError, match="'b' has a single value"):
        compare_lines([1, 2, 3, 1, 1, 1], [1, 2, 4, 1, 2, 3], list("aaabbb"))
