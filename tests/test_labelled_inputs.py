"""Arrays that pandas or xarray has labelled are paired by their labels, and their faults are named by them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import NAMES, assert_close, easy, solve, takes

import cslib

A, X, Y = easy(m=20, n=30, k=2)
ROWS, COLUMNS = [f"s{i}" for i in range(20)], [f"f{j}" for j in range(30)]
FRAME = pd.DataFrame(A, ROWS, COLUMNS).rename_axis(index="sample", columns="feature")
SERIES = pd.Series(Y, FRAME.index)
FORMS = [lambda labelled: labelled, xr.DataArray]


@pytest.mark.parametrize("a_form", FORMS)
@pytest.mark.parametrize("y_form", FORMS)
def test_rows_are_paired_by_label(a_form, y_form):
    assert_close(cslib.recover(a_form(FRAME), y_form(SERIES.sort_values())).x, X)
    with pytest.raises(ValueError, match="'s3' stands beside 'other'"):
        cslib.recover(a_form(FRAME), y_form(SERIES.rename({"s3": "other"})))


@pytest.mark.parametrize("given", [xr.DataArray(A, dims=("sample", "feature")), xr.DataArray(FRAME)])
def test_without_coordinates_rows_are_paired_by_position(given):
    assert_close(cslib.recover(given, xr.DataArray(Y, dims="sample")).x, X)


def test_dimensions_that_show_a_transpose_are_refused():
    square = xr.DataArray(A[:, :20], dims=("feature", "sample"))
    with pytest.raises(ValueError, match="transpose"):
        cslib.omp(square, xr.DataArray(Y, dims="sample"))


@pytest.mark.parametrize("name", [name for name in NAMES if takes(name, "prior") and name != "vamp"])  # it averages
@pytest.mark.parametrize("a_form", FORMS)
@pytest.mark.parametrize("prior_form", FORMS)
def test_a_prior_is_paired_by_label(name, a_form, prior_form):
    twins = a_form(pd.DataFrame([[1, 1, 0], [0, 0, 1]], columns=list("abc")))

    def found(values, labels=None):
        return solve(name, twins, [2, 0], 1, prior=prior_form(pd.Series(values, labels))).x

    assert_close(found([0.9, 0.1, 0.1], list("bca")), [0, 2, 0])
    assert_close(found([0.1, 0.9, 0.1]), [0, 2, 0])
    with pytest.raises(ValueError, match="columns of A and prior are labelled differently"):
        found([0.9, 0.1, 0.1], list("bcd"))
    with pytest.raises(ValueError, match=r"prior\[0\] \(row 'b'\) is 1.5"):
        found([1.5, 0.1, 0.1], list("bca"))


@pytest.mark.parametrize("name", NAMES)
def test_a_target_left_in_the_table_is_refused_or_named(name):
    table = FRAME.assign(price=Y)
    for y in (table.price, table[["price"]]):
        with pytest.raises(ValueError, match="A still holds the target: its column 'price'"):
            solve(name, table, y, 2)
    assert "y is a copy of column 'price'" in solve(name, table, Y, 2).message
    messages = solve(name, table, np.column_stack([2 * Y, Y]), 2).message
    assert ["copy" in message for message in messages] == [False, True]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FRAME.convert_dtypes().mask(A[14, 25] == FRAME), r"A\[14, 25\] \(row 's14', column 'f25'\) is (<NA>|nan)"),
        (FRAME.assign(f3="red"), r"A\[0, 3\] \(row 's0', column 'f3'\) is 'red'"),
        (FRAME.assign(f3=pd.Timestamp(2024, 1, 1)), "column 'f3'.* is Timestamp"),
        (pd.DataFrame(A).mask(A[2, 1] == A), r"A\[2, 1\] is nan"),
        ([[1, None]] * 20, r"A\[0, 1\] is None"),
        (pd.concat([FRAME, FRAME.sum().to_frame("Total").T]), "21 labelled rows and y has 20 .'Total' is in only one"),
    ],
)
def test_a_fault_is_named_with_its_place(table, message):
    with pytest.raises(ValueError, match=message):
        cslib.recover(table, SERIES)
