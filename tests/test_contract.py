"""What holds for every entry of SOLVERS."""

import numpy as np
import pandas as pd
import pylops
import pytest
from helpers import A0, NAMES, Y0, assert_close, easy, solve, takes
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import cslib

pytestmark = [pytest.mark.parametrize("name", NAMES), pytest.mark.filterwarnings("error", "ignore::ResourceWarning")]
seeds = st.integers(0, 1000)


@pytest.mark.parametrize("complex_", [False, True])
def test_recovers_an_easy_signal_and_reports_on_it(name, complex_, capsys):
    A, x, y = easy(complex_=complex_)
    result = solve(name, A, y, 3)
    assert_close(result.x, x)
    assert result.x.dtype == A.dtype
    assert result.converged is True and type(result.n_iter) is int and result.n_iter > 0
    assert result.residual_norm == pytest.approx(np.linalg.norm(y - A @ result.x), abs=1e-12)
    assert isinstance(result.message, str) and result.message
    assert np.isnan(result.holdout_error) or result.holdout_error < 1e-6
    assert capsys.readouterr() == ("", "")


@given(seed=seeds, a=st.integers(-150, 150), b=st.integers(-150, 150))
def test_scaling_the_data_only_scales_x(name, seed, a, b):
    A, _, y = easy(seed)
    assert_close(solve(name, A * 10.0**a, y * 10.0**b, 3).x / 10.0 ** (b - a), solve(name, A, y, 3).x, 1e-4)


@given(seed=seeds)
def test_permuting_columns_permutes_x(name, seed):
    A, _, y = easy(seed)
    order = np.random.default_rng(seed).permutation(80)
    assert_close(solve(name, A[:, order], y, 3).x, solve(name, A, y, 3).x[order], 1e-4)


@given(seed=seeds, complex_=st.booleans())
def test_a_batch_equals_its_columns_solved_singly(name, seed, complex_):
    A, _, Y = easy(seed, columns=6, complex_=complex_)
    Y *= [1, 1e-6, 0, 1e6, 1, 1]
    ks = [3, 4, 3, 5, 3, 3]
    batch = solve(name, A, Y, ks)
    assert batch.x.shape == (80, 6)
    for j, k in enumerate(ks):
        one = solve(name, A, Y[:, j], k)
        assert_close(batch.x[:, j], one.x, 1e-4)
        assert (batch.converged[j], batch.message[j]) == (one.converged, one.message)
        assert batch.residual_norm[j] == pytest.approx(one.residual_norm, abs=1e-4 * np.linalg.norm(Y[:, j]))


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("form", ["sparse", "operator", "pylops"])
def test_takes_sparse_matrices_and_operators(name, form, complex_):
    A, x, y = easy(m=30, n=44, k=2, complex_=complex_)
    wrap = {
        "sparse": sparse.coo_matrix,
        "operator": aslinearoperator,
        "pylops": lambda A: pylops.MatrixMult(A, dtype=A.dtype),
    }
    assert_close(solve(name, wrap[form](A), y, 2).x, x)


def test_a_real_operator_that_drops_imaginary_parts_loses_none(name):
    A, x, y = easy(m=30, n=44, k=2)
    operator = LinearOperator(A.shape, matvec=lambda v: A @ v.real, rmatvec=lambda r: A.T @ r.real, dtype=float)
    assert_close(solve(name, operator, (1 + 2j) * y, 2).x, (1 + 2j) * x)


@pytest.mark.parametrize("layout", ["fortran", "strided"])
def test_reads_any_layout_and_changes_nothing(name, layout):
    A, x, y = easy()
    A, y = (np.asfortranarray(A), y) if layout == "fortran" else (A.repeat(2, 1)[:, ::2], y.repeat(2)[::2])
    A.flags.writeable = y.flags.writeable = False
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = solve(name, A, y, 3), solve(name, A, y, 3)
    assert_close(first.x, x)
    assert np.array_equal(first.x, second.x)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


def test_repeated_and_dependent_rows(name):
    A, x, _ = easy()
    A = np.vstack([A, A[:2], A[2] - 0.5 * A[3], np.zeros(80)])
    assert_close(solve(name, A, A @ x, 3).x, x)


def test_zero_columns_get_zero(name):
    A, x, y = easy()
    result = solve(name, np.column_stack([np.zeros(48), A, np.zeros(48)]), y, 3)
    assert_close(result.x, np.r_[0, x, 0])


def test_duplicate_columns_share_their_weight(name):
    A, x, y = easy()
    used, unused = np.flatnonzero(x)[0], np.flatnonzero(x == 0)[0]
    estimate = solve(name, np.column_stack([A, A[:, used], A[:, unused]]), y, 4).x
    estimate[[used, unused]] += estimate[80:]
    assert_close(estimate[:80], x)


@pytest.mark.parametrize("m", [80, 120])
def test_square_and_tall_matrices(name, m):
    A, x, y = easy(m=m)
    assert_close(solve(name, A, y, 3).x, x)
    noisy = solve(name, A, y + 1e-6 * np.random.default_rng(1).standard_normal(m), 3)
    assert_close(noisy.x, x, 1e-2)


def test_columns_of_very_unequal_norm(name):
    A, x, y = easy()
    scale = 10 ** np.random.default_rng(1).uniform(-4, 4, 80)
    estimate = solve(name, A * scale, y, 3).x
    if name == "basis_pursuit":  # its objective depends on the columns' units
        assert_close(A @ (estimate * scale), y, 1e-6)
        assert np.abs(estimate).sum() <= np.abs(x / scale).sum() * (1 + 1e-6)
    elif name == "lasso":  # and so does this one
        c = (y - A * scale @ cslib.lasso(A * scale, y, 0.1).x) @ A * scale
        assert np.abs(c).max() == pytest.approx(0.1, rel=1e-5)
    else:
        assert_close(estimate * scale, x)


@pytest.mark.parametrize(
    ("A", "y", "x"),
    [
        pytest.param(A0, 1e-9 * Y0, [0, 0, 2e-9], id="tiny"),
        pytest.param(1e6 * A0, Y0, [0, 0, 2e-6], id="huge"),
        pytest.param(1e-200 * A0, 1e-200 * Y0, [0, 0, 2], id="squares underflow"),
        pytest.param(1e200 * A0, 1e200 * Y0, [0, 0, 2], id="squares overflow"),
        pytest.param(10 * A0, 10 * Y0, [0, 0, 2], id="norm of ten"),
        pytest.param([[1, 0, 1], [0, 1, 1]], [2, 2], [0, 0, 2], id="lists of integers"),
        pytest.param(np.uint8([[200, 0, 200], [0, 200, 200]]), np.uint8([200, 200]), [0, 0, 1], id="uint8"),
        pytest.param(A0.astype("f"), Y0.astype("f"), [0, 0, 2], id="float32"),
        pytest.param(A0, 1j * Y0, [0, 0, 2j], id="complex y"),
        pytest.param(A0, Y0[:, None], [[0], [0], [2]], id="y as a column"),
        pytest.param(A0[[0, 0, 1]], Y0[[0, 0, 1]], [0, 0, 2], id="a repeated measurement"),
        pytest.param([[1, 10], [0, 10]], [1, 0], [1, 0], id="unequal columns"),
        pytest.param([[2]], [6], [3], id="one by one"),
    ],
)
def test_small_cases(name, A, y, x):
    result = solve(name, A, y, 1)
    if name == "vamp":  # a large-system method, which must own up to that
        assert not result.converged and "use recover" in str(result.message)
    else:
        assert_close(result.x, x)
    assert result.x.dtype == (complex if np.iscomplexobj(x) else float)


@pytest.mark.parametrize("form", ["y", "A", "table", "sparse", "operator"])
def test_single_precision_data_leave_no_entries_that_only_fit_their_rounding(name, form):
    A, x, y = easy()
    single = A.astype("f")
    forms = {"y": A, "A": single, "table": pd.DataFrame(single), "sparse": sparse.csr_array(single)}
    given = forms.get(form, pylops.MatrixMult(single, dtype="float32"))
    estimate = solve(name, given, y.astype("f") if form == "y" else y, 3).x
    assert_close(estimate, x)
    if np.count_nonzero(solve(name, A, y, 3).x) == 3:  # others leave small entries in any precision
        assert np.array_equal(estimate != 0, x != 0)


def test_an_operator_that_is_linear_only_over_the_reals(name):
    rows, x = np.sort(np.random.default_rng(1).choice(51, 30, replace=False)), np.zeros(100)
    x[[7, 30]] = 2, -1
    A = pylops.Restriction(51, rows, dtype=complex) @ pylops.signalprocessing.FFT(100, real=True)
    assert_close(solve(name, A, A @ x, 2).x, x)


def test_one_huge_column_does_not_hide_the_others(name):
    A, x, y = easy()
    A[:, np.flatnonzero(x == 0)[0]] *= 1e18
    result = solve(name, A, y, 3)
    if name in ("basis_pursuit", "lasso"):  # to them that column is free of charge
        assert result.residual_norm < 1e-3 or not result.converged
    else:
        assert_close(result.x, x)


def test_zero_y_gives_zero(name):
    result = solve(name, A0, [0, 0], 1)
    assert result.x.tolist() == [0, 0, 0] and result.converged and result.residual_norm == 0


@pytest.mark.parametrize("A", [[[1, 2], [0, 0]], [[0, 0], [0, 0]]])
def test_y_out_of_reach_is_not_a_success(name, A):
    result = solve(name, A, [0, 3], 1)
    assert result.x.tolist() == [0, 0] and not result.converged and result.residual_norm == 3


def test_an_iteration_limit_is_reported(name):
    A, _, y = easy(k=14)
    result = solve(name, A, y, 14, max_iter=1e0)
    assert np.isfinite(result.x).all() and not result.converged and result.n_iter == 1
    assert "raise max_iter" in result.message


@given(seed=seeds, m=st.integers(1, 6), n=st.integers(1, 8), data=st.data())
def test_degenerate_integer_problems_end_with_a_finite_answer(name, seed, m, n, data):
    rng = np.random.default_rng(seed)
    A, Y = rng.integers(-1, 2, (m, n)), rng.integers(-2, 3, (m, 3))
    result = solve(name, A, Y, data.draw(st.integers(1, min(m, n))))
    assert np.isfinite(result.x).all() and np.isfinite(result.residual_norm).all()


@pytest.mark.parametrize("columns", [None, 2])
def test_the_callback_sees_each_iterate_in_the_callers_units(name, columns):
    A, x, y = easy(columns=columns)
    seen = []
    result = solve(name, 5 * A, 7 * y, 3, callback=seen.append)
    assert {iterate.shape for iterate in seen} == {x.shape}
    assert len(seen) in (np.max(result.n_iter), np.sum(result.n_iter))
    assert_close(seen[-1], result.x, 1e-4)
    assert not np.shares_memory(seen[-1], result.x)


def test_its_arguments_go_through_the_shared_input_checks(name):
    with pytest.raises(ValueError, match=r"y\[1\] is nan"):
        solve(name, A0, [1, np.nan], 1)
    for option, value in {"tol": -1, "max_iter": 0}.items():
        with pytest.raises(ValueError, match=f"{option} .* {value}"):
            solve(name, A0, Y0, 1, **{option: value})


def test_an_impossible_k_or_prior_is_named(name):
    for k in (4, 0, -1, 1.5, np.nan, [1, 1]) if takes(name, "k") else ():
        with pytest.raises(ValueError, match="k must be (a whole number from 1 to 2, got|one number)"):
            solve(name, A0, Y0, k)
    for prior in ([0.5, 1.2, 0], [-0.1, 0, 0], [0.5, 0.5], [np.nan] * 3) if takes(name, "prior") else ():
        with pytest.raises(ValueError, match="prior must"):
            solve(name, A0, Y0, 1, prior=prior)


def test_a_large_operator_stays_matrix_free_or_is_refused_at_once(name):
    n, products = 2**14, []
    dct = cslib.operators.subsampled_dct(n, n // 2, signs=True)
    A = LinearOperator(
        dct.shape, lambda v: products.append(1) or dct @ v, lambda r: products.append(1) or dct.H @ r, dtype=float
    )
    x = np.zeros(n)
    x[[5, 900, 12000]] = [1, -2, 1.5]
    if name in ("urlp", "nral0", "irls", "sbl"):
        with pytest.raises(ValueError, match="limit is 33,554,432 entries.*basis_pursuit"):
            solve(name, A, dct @ x, 3)
        assert len(products) < 100
    else:
        assert_close(solve(name, A, dct @ x, 3).x, x)
        assert len(products) < n // 4


def test_is_documented(name):
    doc = cslib.SOLVERS[name].__doc__
    assert all(part in doc for part in ("Parameters", "Returns", "References", "Examples")) and "$" not in doc
    assert getattr(cslib, name) is cslib.SOLVERS[name]
