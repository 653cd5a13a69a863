"""`recover` on regressions: the intercept, the support and the message; and `SparseRegressor`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, easy, peak_bytes
from regression_problems import draw
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import cslib
from cslib.cli import main
from cslib.estimator import SparseRegressor
from cslib.metrics import relative_error
from cslib.operators import subsampled_dct
from cslib.problems import Ensemble

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.mark.parametrize(
    ("name", "seed", "worst_db"),
    [("links", 1, -25), ("copy_number", 0, -18), ("tall", 0, -18), ("text", 0, -20), ("expression", 0, -17)],
)
def test_regressions_that_people_have(name, seed, worst_db):
    A, y, score, _ = draw(name, seed)
    result = cslib.recover(A, y)
    assert result.converged and score(result.x) < worst_db
    assert result.support[score.truth == 0].sum() <= 0.1 * result.support.sum()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("told", [False, True])
def test_noise_about_a_large_mean_is_no_success(seed, told):
    rng = np.random.default_rng(seed)
    A, y = rng.standard_normal((100, 60)), 170 + 7 * rng.standard_normal(100)
    result = cslib.recover(A, y, intercept=True) if told else cslib.recover(np.column_stack([np.ones(100), A]), y)
    assert not result.converged and result.holdout_error > 0.9 and not result.support[1 - told :].any()


@pytest.mark.parametrize("seed", range(3))
def test_the_true_noise_norm_does_no_harm(seed):
    A, y, score, noise = draw("blocks", seed)
    told, untold = cslib.recover(A, y, noise_norm=noise), cslib.recover(A, y)
    assert told.residual_norm <= noise and score(told.x) < score(untold.x) + 0.5


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_an_intercept_is_found_beside_uncentred_columns(form, complex_, noise):
    A, X, _ = easy(complex_=complex_, columns=2)
    A, levels = A + 0.3, np.array([1e3, -2]) * (1 + 2j * complex_ if complex_ else 1)
    Y = A @ X + levels + noise * np.random.default_rng(1).standard_normal((48, 2))
    result = cslib.recover(form(A), Y, intercept=True)
    assert_close(result.x, X, 5 * noise + 1e-9)
    assert result.intercept == pytest.approx(levels, abs=10 * noise + 1e-9)
    assert result.residual_norm == pytest.approx(np.linalg.norm(Y - A @ result.x - result.intercept, axis=0), abs=1e-9)
    assert np.array_equal(result.support, X != 0) and result.converged.all()


@pytest.mark.parametrize("option", ["nonnegative", "outliers", "joint"])
def test_an_intercept_goes_with_what_else_is_known(option):
    A, x, _ = easy(m=80)
    x = abs(x)
    Y = np.outer(A @ x, [1, 2]) - 40 + 1e-3 * np.random.default_rng(1).standard_normal((80, 2))
    Y[3] += 500 * (option == "outliers")
    result = cslib.recover(A, Y, intercept=True, **{option: True})
    assert_close(result.x, np.outer(x, [1, 2]), 5e-3)
    assert result.intercept == pytest.approx([-40, -40], abs=5e-3)


def test_an_intercept_keeps_a_sparse_matrix_sparse():
    A, y, score, _ = draw("text", 1)
    A = A[:, 1:]
    result = cslib.recover(A, y, intercept=True)
    assert peak_bytes(lambda: cslib.recover(A, y, intercept=True)) < 0.05 * 8 * np.prod(A.shape)
    assert score(np.r_[0, result.x]) < -20 and result.intercept == pytest.approx(np.mean(y - A @ result.x))


@pytest.mark.parametrize("form", [sparse.csc_array, aslinearoperator])
def test_an_intercept_does_not_hide_a_column_of_years_in_a_large_matrix(form):
    rng, x = np.random.default_rng(0), np.r_[0.05, np.full(10, 2), np.zeros(1990)]
    A = sparse.hstack([2000.0 + rng.integers(20, size=(1500, 1)), sparse.random_array((1500, 2000), rng=rng)])
    result = cslib.recover(form(A), A @ x + 3, intercept=True)
    assert_close(result.x, x, 1e-7)
    assert result.intercept == pytest.approx(3, abs=1e-4)


def test_the_intercept_of_an_empty_model_is_the_mean():
    A, y = easy()[0], np.exp(np.linspace(0, 4, 48))
    assert cslib.recover(A, y, intercept=True, noise_norm=1e3).intercept == pytest.approx(y.mean())


def low_rank(seed, m, rank, n, values):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n))
    return A, np.r_[values(rng), np.zeros(n)][:n]


def test_a_tall_matrix_of_low_rank_is_searched_like_a_wide_one():
    A, x = low_rank(4, 700, 100, 200, lambda rng: rng.choice([-1, 1], 45))
    assert_close(cslib.recover(A, A @ x).x, x, 1e-9)


def test_the_support_is_not_fooled_by_dependent_rows_blank_rows_or_an_early_stop():
    A, x = low_rank(0, 400, 30, 100, lambda rng: rng.standard_normal(25))
    assert cslib.recover(A, A @ x).support[x == 0].sum() <= 1
    for seed in range(4):
        A, x, y = easy(seed, m=30)
        y = y + 0.03 * np.random.default_rng(seed).standard_normal(30)
        padded = cslib.recover(np.vstack([A, np.zeros((300, 80))]), np.r_[y, np.zeros(300)])
        assert padded.support[x == 0].sum() <= 1 and relative_error(padded.x, x) < 0.2
    assert not cslib.recover(A, y, max_iter=5).support.any()


def test_a_constant_y_is_all_intercept_and_a_constant_column_gets_none_of_it():
    A, x, y = easy()
    A = np.column_stack([np.full(48, 0.1), A])
    flat, sloped = (cslib.recover(A, data, intercept=True) for data in (np.full(48, 0.3), y + 5))
    assert (flat.intercept, flat.x.any(), flat.converged, flat.message) == (0.3, False, True, "y is constant")
    assert_close(sloped.x, np.r_[0, x], 1e-9)


def test_the_support_leaves_out_what_only_fits_noise():
    false = found = 0
    for trial in range(5):
        A, x, y = Ensemble(200, 100, snr_db=15).problem(12, trial=trial)
        support = cslib.recover(A, y).support
        false, found = false + support[x == 0].sum(), found + support[x != 0].sum()
    assert false <= 3 and found > 35


def test_the_support_of_an_operator_and_of_columns_that_could_stand_in_for_each_other():
    rng, x = np.random.default_rng(0), np.repeat([1.0, 0.0], [20, 4076])
    S = subsampled_dct(4096, 1000, signs=True)
    assert np.sum(cslib.recover(S, S @ x + 0.01 * rng.standard_normal(1000)).support != (x != 0)) <= 1
    A = rng.standard_normal((60, 40))
    A[:, 1] = A[:, 0] + 1e-4 * A[:, 1]
    result = cslib.recover(A, A[:, 0] + A[:, 5] + 0.05 * rng.standard_normal(60))
    assert np.flatnonzero(result.support).tolist() == [5]


@pytest.mark.parametrize("extra", ["constant", "copy", "factor"])
def test_redundant_columns_leave_the_others_in_the_support(extra):
    rng = np.random.default_rng(0)
    X, levels = rng.standard_normal((200, 5)), np.eye(3)[rng.integers(3, size=200)]
    y = X @ [3, -2, 1, 1, 0] + 0.1 * rng.standard_normal(200)
    redundant = {"constant": np.ones(200), "copy": X[:, 4], "factor": levels}[extra]
    result = cslib.recover(np.column_stack([X, redundant]), y, intercept=True)
    assert np.flatnonzero(result.support).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("size", [5, 50, 1e3, 1e9])
def test_the_size_of_the_outliers_does_not_change_the_support(size):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 12))
    y = 5 + 2 * X[:, 1] - X[:, 4] + 0.3 * rng.standard_normal(80)
    y[:4] += size
    assert np.flatnonzero(cslib.recover(X, y, intercept=True, outliers=True).support).tolist() == [1, 4]


def test_other_solvers_have_no_intercept_and_their_nonzeros_as_support():
    A, x, y = easy()
    result = cslib.omp(A, y, 3)
    assert result.intercept == 0 and np.array_equal(result.support, x != 0)
    assert cslib.Result(x, True, 1, 0.0, "as an earlier release made it").intercept == 0


def test_the_command_line_fits_an_intercept(tmp_path, capsys):
    A, x, y = easy()
    np.savez(tmp_path / "problem.npz", A=A, y=y + 12.5)
    assert main(["solve", str(tmp_path / "problem.npz"), "--intercept"]) == 0
    out, said = capsys.readouterr()
    assert_close(np.array(out.split(), float), x, 1e-9)
    assert float(said.split("intercept ")[1].split(",")[0]) == pytest.approx(12.5)


def test_the_command_line_marks_what_the_data_do_not_bear_out(tmp_path, capsys):
    a, b, noise = np.random.default_rng(0).standard_normal((3, 60))
    table = np.column_stack([a, b, b + 1e-4 * a**2, 3 * a + b + 0.1 * noise])
    np.savetxt(tmp_path / "table.csv", table, delimiter=",", header="age,dose,twin,y", comments="")
    assert main(["solve", str(tmp_path / "table.csv"), "--y-name", "y"]) == 0
    age, *twins = [line for line in capsys.readouterr().err.splitlines() if line.startswith("  ")]
    assert "age" in age and "may be zero" not in age
    assert {line.endswith("(may be zero)") for line in twins} == {True}


def test_the_regressor_passes_scikit_learns_checks():
    with warnings.catch_warnings(action="ignore"):
        outcomes = check_estimator(SparseRegressor(), on_fail=None)
    assert [(one["check_name"], one["exception"]) for one in outcomes if one["status"] == "failed"] == []


@pytest.mark.parametrize(("solver", "options"), [("recover", None), ("lasso", None), ("omp", {"k": 3})])
def test_the_regressor_works_in_a_pipeline(solver, options):
    A, x, y = easy(m=90)
    X, y = 5 + A, y + 30 + 0.01 * np.random.default_rng(1).standard_normal(90)
    regressor = SparseRegressor(solver, options=options)
    assert cross_val_score(make_pipeline(StandardScaler(), regressor), X, y, cv=3).min() > 0.98
    fitted = pickle.loads(pickle.dumps(regressor.fit(X, y)))
    assert relative_error(fitted.coef_, x) < 0.05 and abs(fitted.predict(X) - y).max() < 0.05


@pytest.mark.parametrize("dtype", ["f", "d"])
def test_a_constant_feature_gets_no_weight_from_any_solver(dtype):
    X, _, y = easy()
    X[:, 0] = 2024.1
    assert SparseRegressor("irls").fit(X.astype(dtype), y + 0.01 * np.sin(np.arange(48))).coef_[0] == 0


@pytest.mark.parametrize("fit_intercept", [False, True])
def test_the_regressor_pairs_a_prior_by_name_and_rows_by_position(fit_intercept):
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((14, 120))).add_prefix("gene")
    prior = pd.Series(0.01, table.columns)
    prior[["gene3", "gene40", "gene77"]] = 0.9
    y = (2 * table.gene3 - 1.5 * table.gene40 + table.gene77).set_axis(table.index[::-1])
    model = SparseRegressor("lw_omp", fit_intercept=fit_intercept, options={"k": 3, "prior": prior.sort_index()})
    assert np.flatnonzero(model.fit(table, y).coef_).tolist() == [3, 40, 77]


@pytest.mark.parametrize("solver", ["omp", "basis_pursuit", "recover"])
@pytest.mark.parametrize(("level", "mean"), [(5, 0), (1000, 0), (-150, 100)])
def test_the_regressor_does_not_fit_the_rounding_of_single_precision(solver, level, mean):
    X = mean + np.random.default_rng(0).standard_normal((80, 120))
    y = level + X[:, [3, 40, 77]] @ [2, -1.5, 1]
    model = SparseRegressor(solver).fit(X.astype("f"), y.astype("f"))
    assert np.flatnonzero(model.support_).tolist() == [3, 40, 77]
    assert model.intercept_ == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("solver", ["recover", "omp"])
def test_the_regressor_notices_the_target_among_the_features(solver):
    A, _, y = easy()
    table = pd.DataFrame(A).add_prefix("f").assign(price=y + 3)
    for target in (table.price, table[["price"]]):
        with pytest.raises(ValueError, match="still holds the target: its column 'price'"):
            SparseRegressor(solver).fit(table, target)
    assert "y is a copy of column 'price'" in SparseRegressor(solver).fit(table, y + 3).result_.message


def test_the_regressor_warns_of_failure_and_names_bad_settings():
    X, y = easy()[0], np.random.default_rng(1).standard_normal(48)
    with pytest.warns(ConvergenceWarning, match="no sparse x explains y"):
        SparseRegressor().fit(X, y)
    with pytest.raises(ValueError, match="unknown solver 'lars'"):
        SparseRegressor("lars").fit(X, y)
    with pytest.raises(ValueError, match="set fit_intercept"):
        SparseRegressor(options={"intercept": False}).fit(X, y)
    with pytest.raises(ValueError, match="lasso cannot fit an intercept on a sparse X"):
        SparseRegressor("lasso").fit(sparse.csr_array(X), y)


@pytest.mark.parametrize(
    ("n", "m", "k", "snr_db", "trial"), [(400, 160, 32, 30, 1), (200, 80, 20, 20, 22), (256, 100, 10, 20, 8)]
)
def test_on_a_gaussian_matrix_it_gives_the_answer_of_vamp(n, m, k, snr_db, trial):
    A, _, y = Ensemble(n, m, snr_db=snr_db).problem(k, seed=3, trial=trial)
    assert relative_error(cslib.recover(A, y).x, cslib.vamp(A, y).x) < 1e-6


def spectra(seed, rows):
    """Mixtures of 12 broad bands in 60 noisy channels, and the amount of the first band in each."""
    rng = np.random.default_rng(seed)
    bands = np.exp(-(((np.linspace(0, 1, 60) - rng.random((12, 1))) / 0.15) ** 2))
    amounts = rng.random((rows, 12))
    return amounts @ bands + 1e-3 * rng.standard_normal((rows, 60)), amounts[:, 0]


def test_ridge_wins_where_every_column_matters_and_the_message_says_so():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1060, 6)) @ rng.standard_normal((6, 90)) + rng.standard_normal((1060, 90))
    y = X @ rng.standard_normal(90) + rng.standard_normal(1060)
    result = cslib.recover(X[:60], y[:60], intercept=True)
    assert result.converged and result.message.startswith("ridge") and "does not look sparse" in result.message
    peer = RidgeCV(np.logspace(-3, 3, 13)).fit(X[:60], y[:60]).predict(X[60:])
    assert np.linalg.norm(X[60:] @ result.x + result.intercept - y[60:]) < 1.12 * np.linalg.norm(peer - y[60:])


def test_the_support_of_spectra_does_not_turn_on_the_order_of_the_rows():
    X, y = spectra(0, 80)
    orders = (np.random.default_rng(seed).permutation(80) for seed in range(3))
    assert not any(cslib.recover(X[order], y[order], intercept=True).support.any() for order in orders)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("rows", [60, 6000])  # of which cross-validation leaves out every one, and only a few
def test_a_column_that_rests_on_one_row_is_not_in_the_support(form, rows):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.standard_normal((rows, 4)), np.arange(rows) == 7, np.arange(rows) < 12])
    result = cslib.recover(form(X), X @ [2, 0, -1, 0, 5, 3] + 0.1 * rng.standard_normal(rows), intercept=True)
    assert np.flatnonzero(result.support).tolist() == [0, 2, 5]
