"""`vamp` and `recover`, given the probability that each entry is nonzero."""

import numpy as np
import pandas as pd
import pytest
from fresh_problems import DEGREES, draw
from helpers import assert_close, easy
from scipy import sparse

import cslib
from cslib.cli import main
from cslib.estimator import SparseRegressor
from cslib.operators import subsampled_dct
from cslib.problems import Ensemble

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

PRIOR = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)])  # that of Jiang et al.
BOTH = pytest.mark.parametrize("solve", [cslib.vamp, cslib.recover])


def jiang(m, trials, noise_std=1e-3**0.5):
    ensemble = Ensemble(240, m, prior=tuple(PRIOR.tolist()), noise_std=noise_std)
    return [ensemble.problem(trial=trial) for trial in range(trials)]


def error_db(problems, solve):
    return 10 * np.log10(np.mean([np.sum((solve(A, y, x).x - x) ** 2) / np.sum(x**2) for A, x, y in problems]))


@pytest.mark.parametrize(("solve", "trials"), [(cslib.vamp, 20), (cslib.recover, 4)])
def test_a_prior_helps_more_than_it_helps_hard_thresholding(solve, trials):
    problems = jiang(50, trials)
    theirs = error_db(problems, lambda A, y, x: cslib.rka_niht(A, y, np.count_nonzero(x), PRIOR, amplitude=1))
    assert error_db(problems, lambda A, y, x: solve(A, y, prior=PRIOR)) < theirs - 3


@pytest.mark.parametrize(("solve", "trials"), [(cslib.vamp, 10), (cslib.recover, 3)])
def test_a_reversed_prior_does_little_harm(solve, trials):
    problems = jiang(70, trials)
    misled = error_db(problems, lambda A, y, x: solve(A, y, prior=PRIOR[::-1]))
    assert misled < error_db(problems, lambda A, y, x: solve(A, y)) + 2


@BOTH
@pytest.mark.parametrize("complex_", [False, True])
def test_a_prior_recovers_a_batch_exactly_from_too_few_measurements(solve, complex_):
    A, x, y = easy(m=20, n=200, k=12, complex_=complex_)
    prior = np.where(x != 0, 0.9, 0.005)
    assert_close(solve(A, np.outer(y, [1, -3]), prior=prior).x, np.outer(x, [1, -3]), 1e-4)
    assert np.linalg.norm(cslib.vamp(A, y).x - x) > 0.3 * np.linalg.norm(x)


@BOTH
def test_priors_of_zero_and_one(solve):
    A, x, y = easy()
    for prior in (x != 0, np.where(x != 0, 0.5, 0), np.full(80, 0.5), np.zeros(80)):
        assert_close(solve(A, y, prior=prior).x, x)


def test_vamp_obeys_a_zero_in_the_prior_and_recover_overrules_it():
    A, x, y = easy()
    ruled_out = np.where(x != 0, 0, 0.5)
    assert not cslib.vamp(A, y, prior=ruled_out).x[x != 0].any()
    assert_close(cslib.recover(A, y + 1e-3 * np.sin(np.arange(48)), prior=ruled_out).x, x, 0.01)


def test_a_prior_on_low_degrees_helps_a_polynomial_fit():
    A, y, score, _ = draw("polynomial", 0)
    told = cslib.recover(A, y, prior=0.25 ** DEGREES.sum(axis=1))
    assert "prior" in told.message and score(told.x) < score(cslib.recover(A, y).x) - 3


@pytest.mark.parametrize("option", ["nonnegative", "outliers", "joint", "intercept"])
def test_a_prior_goes_with_what_else_is_known(option):
    A, x, _ = easy(m=40, n=50)
    X = np.outer(abs(x), [1, 2])
    Y = A @ X + 1e-3 * np.random.default_rng(1).standard_normal((40, 2))
    assert_close(cslib.recover(A, Y, prior=np.where(x != 0, 0.5, 0.02), **{option: True}).x, X, 5e-3)


@pytest.mark.parametrize(
    "A", [subsampled_dct(2048, 200, signs=True), sparse.random_array((1100, 2048), density=0.02, rng=0)]
)
def test_a_large_matrix_takes_a_prior(A):
    x = np.r_[np.random.default_rng(0).uniform(1, 2, 70), np.zeros(1978)]
    y = A @ x + 1e-3 * np.random.default_rng(1).standard_normal(A.shape[0])
    assert_close(cslib.recover(A, y, prior=np.where(np.arange(2048) < 90, 0.8, 1e-3)).x, x, 0.05)


@pytest.mark.parametrize("solver", ["vamp", "recover"])
def test_the_command_line_and_the_regressor_pass_a_named_prior_on(solver, tmp_path, capsys):
    A, x, y = easy(m=20, n=200, k=12)
    table = pd.DataFrame(A).add_prefix("f")
    prior = pd.Series(np.where(x != 0, 0.9, 0.005), table.columns, name="p").sort_index()
    assert_close(SparseRegressor(solver, options={"prior": prior}).fit(table, y + 4).coef_, x)
    table.assign(y=y).to_csv(tmp_path / "table.csv", index=False)
    prior.to_csv(tmp_path / "prior.csv")
    flags = ["--y-name", "y", "--solver", solver, "--prior", str(tmp_path / "prior.csv")]
    assert main(["solve", str(tmp_path / "table.csv"), *flags, "--out", str(tmp_path / "x.npy")]) == 0
    assert_close(np.load(tmp_path / "x.npy"), x)
