import numpy as np
import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.tables.values import amounts, measured, numbers, positive


@pytest.mark.parametrize(
    ("value", "kept_by"),
    [
        ("1.5", ["finite", "missing", "infinite"]),
        (None, ["missing", "infinite"]),
        (" ", ["missing", "infinite"]),
        (np.inf, ["infinite"]),
        ("1,5", []),
    ],
)
@pytest.mark.parametrize("keep", ["finite", "missing", "infinite"])
def test_what_is_not_kept_is_refused_by_its_label(value, kept_by, keep):
    column = pd.Series([1, value], index=[7, 9], name="kg")
    if keep in kept_by:
        assert numbers(column, keep=keep).dtype == float
    else:
        with pytest.raises(InputError, match=r"^'kg' is not a finite number in row 9 \("):
            numbers(column, keep=keep)


@pytest.mark.parametrize(
    ("read", "values", "message"),
    [
        (numbers, pd.to_datetime(["2001-01-01"]), "'kg' holds dates"),
        (numbers, np.ones((2, 2)), r"kg has the shape \(2, 2\)"),
        (amounts, [0, -9], r"'kg' is negative in row 1 \(-9\)"),
        (measured, [True, False], "'kg' holds true or false"),
        (positive, [[1, 2], [0, 3]], r"'kg' is not a finite number above zero in row 2 \(0\)"),
        (positive, -1, "kg is -1"),
    ],
)
def test_bare_values_take_the_name_given(read, values, message):
    with pytest.raises(InputError, match=message):
        read(values, "kg")
