"""What is particular to one solver, and agreement with other packages."""

import numpy as np
import pandas as pd
import pylops
import pytest
from helpers import A0, Y0, assert_close, easy, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import ARDRegression, Lasso, orthogonal_mp

import cslib
from cslib._arrays import largest, soft_threshold
from cslib.metrics import relative_error
from cslib.problems import Ensemble
from cslib.solvers.linesearch import SmoothL0, SmoothLp, banach, fletcher


def highs(A, y):
    return linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y, method="highs").fun


def test_omp_agrees_with_scikit_learn():
    ks = [5, 30, 70, 90]
    A, _, Y = Ensemble(200, 100, noise_std=0.01).batch(ks)
    for x, y, k in zip(cslib.omp(A, Y, ks).x.T, Y.T, ks):
        assert_close(x, orthogonal_mp(A, y, n_nonzero_coefs=k), 1e-8)


def test_omp_stops_at_the_first_limit_and_names_it():
    exact = cslib.omp(np.eye(3), [1, 0, 0], k=2)
    assert exact.x.tolist() == [1, 0, 0] and exact.n_iter == 1 and "tol" in exact.message
    assert_close(cslib.omp(np.eye(2), [1, 0.05], tol=0.01).x, [1, 0.05], 1e-12)
    capped = cslib.omp(np.eye(3), [3, 2, 1], k=1, tol=1e-12)
    assert_close(capped.x, [3, 0, 0], 1e-12)
    assert capped.converged and "k atoms" in capped.message
    with pytest.raises(ValueError, match="from 1 to 2, got 4"):
        cslib.omp(A0, Y0, k=4)


@pytest.mark.parametrize("matrix", ["gaussian", "bernoulli", "binary", "coherent", "ill_conditioned", "dct"])
@pytest.mark.parametrize("k", [5, 25])
def test_basis_pursuit_reaches_the_optimum_of_highs(matrix, k):
    A, _, y = Ensemble(80, 40, "rademacher", matrix).problem(k)
    result = cslib.basis_pursuit(A, y)
    assert result.converged and result.residual_norm < 1e-7
    assert abs(result.x).sum() == pytest.approx(highs(A, y), rel=1e-7)


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), m=st.integers(2, 7))
def test_basis_pursuit_is_not_led_astray_by_ties(seed, m):
    rng = np.random.default_rng(seed)
    A = rng.integers(-1, 2, (m, 12))
    y = A @ rng.integers(0, 2, 12)
    result = cslib.basis_pursuit(A, y)
    assert result.converged and abs(result.x).sum() == pytest.approx(highs(A, y), rel=1e-6)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("complex_", [False, True])
def test_basis_pursuit_with_a_noise_bound_meets_the_optimality_conditions(form, complex_):
    A, _, y = easy(complex_=complex_)
    y = y + 0.02 * np.random.default_rng(1).standard_normal(48)
    result = cslib.basis_pursuit(form(A), y, noise_norm=0.1)
    c, on = A.conj().T @ (y - A @ result.x), abs(result.x) > 1e-5
    assert result.converged and result.residual_norm == pytest.approx(0.1, rel=1e-5)
    assert_close(c[on] / abs(c).max(), np.sign(result.x[on]), 1e-3)


def test_basis_pursuit_says_when_the_bound_is_out_of_reach_or_idle():
    impossible = cslib.basis_pursuit([[1], [1]], [1, 3])
    assert not impossible.converged and "noise_norm above 1.41" in impossible.message
    assert_close(impossible.x, [2])
    assert cslib.basis_pursuit(A0, Y0, noise_norm=3).x.tolist() == [0, 0, 0]


@pytest.mark.parametrize("F", [SmoothLp(0.1, 0.3), SmoothL0(np.linspace(1, 2, 6), 0.7)])
@pytest.mark.parametrize("phase", [0, 1j])
def test_gradients_match_finite_differences(F, phase):
    a, b, c, d = np.random.default_rng(0).standard_normal((4, 6))
    x, v = a + phase * b, c + phase * d
    slope = (F.value(x + 1e-6 * v) - F.value(x - 1e-6 * v)) / 2e-6
    assert np.vdot(F.weights(x) * x, v).real == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(("search", "flatness"), [(banach, 0.01), (fletcher, 0.1)])
def test_line_searches_descend_and_flatten_the_slope(search, flatness):
    F, x = SmoothLp(0.1, 1.0), np.random.default_rng(0).standard_normal(20)
    v = -F.weights(x) * x
    z = x + search(F, x, v) * v
    assert F.value(z) < F.value(x) and (F.weights(z) * z) @ v >= -flatness * (v @ v)


def test_urlp_recovers_with_fletchers_search_too():
    A, x, y = Ensemble(128, 50).problem(15)
    assert_close(cslib.urlp(A, y, line_search="fletcher").x, x, 1e-6)
    with pytest.raises(ValueError, match="unknown line_search 'wolfe'; choose from banach, fletcher"):
        cslib.urlp(A, y, line_search="wolfe")


@pytest.mark.parametrize("name", ["ka_niht", "rka_niht", "lw_omp"])
def test_priors_of_zero_and_one(name):
    A, x, y = easy()
    for prior in (x != 0, np.where(x != 0, 0.5, 0), np.ones(80), np.zeros(80)):
        assert_close(solve(name, A, y, 3, prior=prior).x, x)
    ruled_out = np.where(x != 0, 0, 0.5)
    assert not solve(name, A, y, 3, prior=ruled_out).x[x != 0].any()


def test_rka_niht_does_not_stop_while_its_weights_alone_hold_a_wrong_support():
    prior = np.full(200, 0.1)
    for trial in range(10):
        A, x, y = Ensemble(200, 80).problem(10, trial=trial)
        result = cslib.rka_niht(A, y, 10, prior)
        assert result.converged and result.n_iter < 300 and relative_error(result.x, x) < 1e-6


@pytest.mark.parametrize("solver", [cslib.liht, cslib.fliht])
def test_each_column_can_have_a_step_of_its_own(solver):
    ks, steps = [3, 8], [0.5, 0.2]
    A, _, Y = Ensemble(100, 50).batch(ks)
    alone = [solver(A, y, k, step=step, max_iter=5).x for y, k, step in zip(Y.T, ks, steps)]
    assert np.allclose(solver(A, Y, ks, step=steps, max_iter=5).x.T, alone)
    for wrong in ([0.5], [0.5, 0], [0.5, np.nan], "long"):
        with pytest.raises(ValueError, match="step must be"):
            solver(A, Y, ks, step=wrong)


def test_a_step_that_is_too_long_is_reported_and_the_default_never_is():
    A, _, y = Ensemble(100, 50, matrix="binary").problem(5)
    result = cslib.liht(A, y, 5, step=5.0)
    assert not result.converged and np.isfinite(result.x).all() and "lower step" in result.message
    for solver in (cslib.liht, cslib.niht):
        iterates = []
        solver(A, y, 5, callback=iterates.append, max_iter=50)
        assert np.all(np.diff(np.linalg.norm(y - iterates @ A.T, axis=1)) <= 1e-12)


def test_a_frame_must_be_tight_and_fit_the_signal():
    with pytest.raises(ValueError, match="frame must be tight"):
        cslib.liht(A0, Y0, 1, frame=np.diag([1, 2, 3]))
    with pytest.raises(ValueError, match="3 columns"):
        cslib.liht(A0, Y0, 1, frame=np.eye(4))


@pytest.mark.parametrize("name", ["sl0_mod", "liht", "fliht"])
def test_single_precision_gives_the_same_outcomes(name):
    ks = list(range(6, 50, 4))
    A, X, Y = Ensemble(120, 70).batch(ks)
    double, single = (solve(name, A, Y, ks, tol=1e-5, max_iter=2000, single=flag).x for flag in (False, True))
    assert single.dtype == float
    assert np.array_equal(relative_error(single, X) < 0.01, relative_error(double, X) < 0.01)


@pytest.mark.parametrize("name", ["omp", "niht", "recover"])
def test_a_large_sparse_matrix_with_unequal_columns(name):
    rng = np.random.default_rng(0)
    A = sparse.random_array((1000, 2500), density=0.03, rng=rng, data_sampler=rng.standard_normal)
    scale = 10 ** rng.uniform(-2, 2, 2500)
    x = np.zeros(2500)
    x[:10] = 1
    assert_close(solve(name, A @ sparse.diags_array(scale), A @ x, 10).x * scale, x)


def test_a_large_operator_has_its_column_norms_estimated():
    A, x, y = easy(m=300, n=400, k=10)
    scale = 10 ** np.random.default_rng(1).uniform(-2, 2, 400)
    assert_close(cslib.omp(aslinearoperator(A * scale), y, 10).x * scale, x)


def test_vamp_refuses_a_large_operator_with_no_cheap_svd_and_recover_falls_back():
    n = 2**13
    A = aslinearoperator(sparse.diags_array(np.linspace(1, 2, 5000))) @ cslib.operators.subsampled_dct(n, 5000)
    x = np.zeros(n)
    x[[7, 4000]] = 1, -2
    with pytest.raises(ValueError, match="limit is"):
        cslib.vamp(A, A @ x)
    result = cslib.recover(A, A @ x)
    assert_close(result.x, x, 1e-8)
    assert result.message == "lasso: an exact fit with 2 nonzeros"


def test_complex_shrinkage_keeps_phase_and_zero():
    assert_close(soft_threshold(np.array([0, 3 + 4j]), 1), [0, 2.4 + 3.2j], 1e-15)


@pytest.mark.parametrize("solver", [cslib.omp, cslib.romp])
def test_round_off_does_not_break_exact_ties(solver):
    for trial in range(20):
        A, _, y = Ensemble(256, 50, "ones", "bernoulli").problem(12, trial=trial)
        assert np.array_equal(solver(A, y, 12).x != 0, solver(A[::-1] / 3, y[::-1], 12).x != 0)


@pytest.mark.parametrize(
    ("y", "group"),
    [
        ([10, 6, 4, 4, 4, 4, 4, 4, 4], [0, 1]),  # the 6 and the 4s have more energy, but lie across a cut
        ([10, 4, -4, 4, 4, 4, 4, 4, 1], [1, 2, 3, 4, 5, 6, 7]),
        ([1, 3.9, -4, 8], [2, 3]),  # exactly half is still inside
    ],
)
def test_romp_adds_the_strongest_of_disjoint_groups(y, group):
    assert np.flatnonzero(cslib.romp(np.eye(len(y)), y, len(y), max_iter=1).x).tolist() == group


def test_round_off_does_not_choose_which_equal_entries_eomp_keeps():
    for trial in range(20):
        A, _, y = Ensemble(64, 48, "ones", "gaussian").problem(12, trial=trial)
        first, second = (cslib.eomp(*data, keep=8, normalize=False).x for data in ((A, y), (A[::-1] / 3, y[::-1])))
        assert np.array_equal(first != 0, second != 0)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("shape", [(40, 90), (90, 40)])
@pytest.mark.parametrize("share", [0.003, 0.3, 1.5])
def test_lasso_agrees_with_scikit_learn(form, shape, share):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape) * rng.uniform(0.3, 3, shape[1])
    y = A[:, :5].sum(axis=1) + 0.3 * rng.standard_normal(len(A))
    penalty = share * abs(y @ A).max()
    theirs = Lasso(penalty / len(A), fit_intercept=False, tol=1e-13, max_iter=10**6).fit(A, y).coef_
    result = cslib.lasso(form(A), y, penalty)
    assert result.converged and np.isnan(result.holdout_error)
    assert_close(result.x, theirs, 1e-5)


def test_complex_lasso_meets_the_optimality_conditions_for_each_penalty():
    A, _, Y = easy(complex_=True, columns=2, k=8)
    X = cslib.lasso(A, Y, [0.05, 0.5]).x
    for x, c, penalty in zip(X.T, (A.conj().T @ (Y - A @ X)).T, [0.05, 0.5]):
        assert_close(c[x != 0], penalty * np.sign(x[x != 0]), 1e-5)
        assert abs(c).max() <= penalty * (1 + 1e-5)


def test_lasso_names_the_penalty_it_chose():
    A, x, y = Ensemble(200, 100, snr_db=20).problem(8)
    result = cslib.lasso(3 * A, 5 * y)
    assert 0.1 < result.holdout_error < 0.2 and relative_error(0.6 * result.x, x) < 0.15
    assert_close(cslib.lasso(3 * A, 5 * y, float(result.message.split()[-1])).x, result.x, 1e-3)
    for penalty in (0, -1, [1, 2]):
        with pytest.raises(ValueError, match="penalty must be"):
            cslib.lasso(A, y, penalty)


def test_sbl_agrees_with_scikit_learn():
    A, _, y = easy(m=120, n=30)
    y = y + 0.02 * np.random.default_rng(1).standard_normal(120)
    flat = dict.fromkeys(["alpha_1", "alpha_2", "lambda_1", "lambda_2"], 1e-12)
    theirs = ARDRegression(fit_intercept=False, threshold_lambda=1e9, tol=1e-9, max_iter=3000, **flat).fit(A, y)
    assert_close(cslib.sbl(A, y, tol=1e-8).x, theirs.coef_, 1e-3)


def test_sbl_does_not_drop_an_entry_that_is_only_out_of_favour():
    problems = [Ensemble(150, 60).problem(15, trial=trial) for trial in range(10)]
    assert sum(relative_error(cslib.sbl(A, y).x, x) < 0.01 for A, x, y in problems) >= 9


def test_sbl_recovers_what_the_noiseless_textbook_form_does():
    for trial in range(3):
        A, x, y = Ensemble(200, 100).problem(44, trial=trial)  # MacKay's updates alone stop near k = 35
        assert_close(cslib.sbl(A, y).x, x, 1e-9)


def test_sbl_told_the_noise_follows_the_textbook_and_gains_by_it():
    A, x, y = Ensemble(150, 60, snr_db=30).problem(12)
    noise_norm, variance = np.linalg.norm(y - A @ x), np.full(150, y @ y / 150)
    for _ in range(1000):
        covariance = np.linalg.inv(A.T @ A * 60 / noise_norm**2 + np.diag(1 / variance))
        mean = covariance @ A.T @ y * 60 / noise_norm**2
        variance = mean**2 + covariance.diagonal()
    told = cslib.sbl(A, y, noise_norm=noise_norm).x
    assert_close(told, mean, 5e-3)
    assert relative_error(told, x) < relative_error(cslib.sbl(A, y).x, x)


def test_sbl_takes_a_noise_norm_for_each_column():
    result = cslib.sbl(A0, np.column_stack([Y0, Y0]), noise_norm=[0, 3])
    assert result.converged.all() and np.allclose(result.x.T, [[0, 0, 2], [0, 0, 0]], atol=1e-3)


def test_sbl_does_not_take_a_wild_fit_of_the_noise_for_a_sparse_one():
    A = np.exp(-(((np.linspace(0, 1, 60)[:, None] - np.linspace(0, 1, 80)) / 0.05) ** 2))
    x = np.eye(80)[[15, 50]].sum(axis=0)
    y = A @ x + 0.01 * np.random.default_rng(0).standard_normal(60)
    assert np.linalg.norm(cslib.sbl(A, y).x) < 2 * np.linalg.norm(x)


def test_labelled_rows_are_paired_by_label_or_refused():
    A, x, y = easy()
    names = [f"sample {i}" for i in range(48)]
    table, series = pd.DataFrame(A, names), pd.Series(y, names)
    assert_close(cslib.omp(table, series.sort_values()).x, x)
    assert_close(cslib.omp(table, pd.Series(y)).x, x)  # only one has names
    with pytest.raises(ValueError, match="labelled differently: 'sample 0' stands beside 'sample 0 '"):
        cslib.omp(table, series.rename({"sample 0": "sample 0 "}))
    with pytest.raises(ValueError, match="y.loc"):  # 0, 1, 2, … may be names, or what is left of them
        cslib.omp(pd.DataFrame(A), pd.Series(y).sort_values())


@pytest.mark.parametrize("name", ["recover", "basis_pursuit", "omp", "htp"])
def test_a_real_signal_from_the_half_spectrum_that_makes_it(name):
    rows, x = np.random.default_rng(0).choice(128, 60, replace=False), np.zeros(65, complex)
    x[[7, 30]] = 2 + 1j, -1 + 3j
    A = pylops.Restriction(128, rows) @ pylops.signalprocessing.FFT(128, real=True).H
    assert_close(solve(name, A, A @ x, 2).x, x)


def test_a_column_of_round_off_is_not_blown_up():
    A, _, y = Ensemble(60, 30, snr_db=10).problem(3)
    noise = np.sin(np.pi * np.arange(30)) / 100
    assert cslib.omp(np.column_stack([A, noise]), y + 1e16 * noise).x[-1] == 0


def test_ties_go_to_the_lower_index():
    mask = largest(np.array([[1.0, 2, 2, 2], [0, 0, 0, 0]]), np.array([2, 1]))
    assert mask.tolist() == [[False, True, True, False], [True, False, False, False]]


def test_a_failing_sl0_mod_ends_early_near_where_it_would_have():
    A, X, Y = Ensemble(200, 100, "rademacher").batch([20, 60, 70])
    early, full = cslib.sl0_mod(A, Y), cslib.sl0_mod(A, Y, sigma_min=1e-6)
    assert ["too many large entries" in message for message in early.message] == [False, True, True]
    assert (3 * early.n_iter < full.n_iter)[1:].all() and (relative_error(early.x, full.x) < 0.03).all()
    assert relative_error(early.x, X)[0] < 1e-7


def test_sl0_mod_does_not_give_up_on_a_large_support_that_is_right():
    A, X, Y = Ensemble(100, 95, "rademacher").batch(list(range(86, 96)))
    early, full = (relative_error(cslib.sl0_mod(A, Y, sigma_min=least).x, X) < 1e-3 for least in (None, 1e-6))
    assert full.sum() >= 3 and early.tolist() == full.tolist()


@pytest.mark.parametrize("options", [{"single": True}, {"single": True, "tol": 1e-5}, {"tol": 0}])
def test_sl0_mod_ends_a_stage_that_moves_x_only_by_round_off(options):
    A, x, y = Ensemble(200, 100).problem(10)
    result = cslib.sl0_mod(A, y, **options)
    assert result.converged and result.n_iter < 1000
    np.testing.assert_allclose(result.x, x, atol=1e-5)
