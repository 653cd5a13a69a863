"""The working set behind `lasso`, and what else makes large arrays quick."""

import contextlib

import numpy as np
import pytest
from helpers import assert_close, easy, peak_bytes
from scipy import sparse
from scipy.optimize import nnls

import cslib
from cslib.problems import Ensemble
from cslib.solvers import without_kernels
from cslib.solvers._compiled import dispatch
from cslib.solvers._core import matrix
from cslib.solvers._core.lookahead import Lookahead
from cslib.solvers._l1 import subproblem

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.fixture(params=["kernels", "NumPy"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(dispatch, "LEAST_WORK", 1)
    monkeypatch.setattr(dispatch, "_failed", set())
    with without_kernels() if request.param == "NumPy" else contextlib.nullcontext():
        yield
    assert not dispatch._failed


def objective(A, y, penalty, x):
    return np.sum((y - A @ x) ** 2) / 2 + penalty * abs(x).sum()


def by_the_dual(A, y, penalty):
    """The lasso by another route: its dual is a least-distance problem, which NNLS solves (Lawson and Hanson)."""
    norms = np.linalg.norm(A, axis=0) + ~A.any(axis=0)
    B = np.hstack([A / norms, -A / norms])
    E = np.vstack([-B, y @ B - np.tile(penalty / norms, 2)])
    u = nnls(E, np.eye(len(E))[-1], maxiter=10**5)[0]
    return np.subtract(*np.split(u / (1 - E[-1] @ u), 2)) / norms


def awkward(kind, rng):
    A = rng.standard_normal((40, 90))
    return {
        "wide": A,
        "tall": A.T,
        "in any units": A * 10 ** rng.uniform(-3, 3, 90),
        "repeated": np.hstack([A, A[:, :30], -2 * A[:, 20:50], 0 * A[:, :2]]),
        "rank 5": A[:, :5] @ rng.standard_normal((5, 90)),
        "steps": np.tri(100)[rng.random(100) < 0.6],
        "counts": rng.integers(0, 2, (12, 90)) * 1.0,
        "uncentred": 50 + A,
        "blur": np.exp(-((np.arange(60)[:, None] - np.arange(120) / 2) ** 2) / 30),
    }[kind]


KINDS = ["wide", "tall", "in any units", "repeated", "rank 5", "steps", "counts", "uncentred", "blur"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_it_reaches_the_optimum_in_a_few_passes(kind, form, either_way, monkeypatch):
    monkeypatch.setattr("cslib.solvers._regression.lasso.WRITTEN_OUT", 0)
    rng = np.random.default_rng(0)
    A = awkward(kind, rng)
    y = A[:, :20:4] @ rng.standard_normal(5)
    y += 0.1 * y.std() * rng.standard_normal(len(y))
    for penalty in np.array([0.3, 1e-2, 1e-4]) * abs(y @ A).max():
        result = cslib.lasso(form(A), y, penalty)
        assert result.converged and result.n_iter < 60
        best = objective(A, y, penalty, by_the_dual(A, y, penalty))
        assert objective(A, y, penalty, result.x) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(("end", "columns"), [(1, 12), (10, 8), (10, 10), (100, 9)])
@pytest.mark.parametrize("penalty", [1, 0.01, 1e-5])
def test_it_reaches_the_optimum_on_unscaled_monomials(end, columns, penalty, either_way):
    t = np.linspace(0, end, 80)
    V, y = np.vander(t, columns), np.sin(10 * t / end) + 0.05 * np.random.default_rng(0).standard_normal(80)
    ours, best = (objective(V, y, penalty, x) for x in (cslib.lasso(V, y, penalty).x, by_the_dual(V, y, penalty)))
    assert ours < best * (1 + 1e-5)


def test_the_kernels_sweep_as_their_fallbacks_do():
    kernels = pytest.importorskip("cslib.solvers._compiled.kernels")
    rng = np.random.default_rng(0)
    B, y = sparse.random_array((30, 12), density=0.4, rng=rng, format="csc"), rng.standard_normal(30)
    terms = np.full(12, 0.2), np.where(np.arange(12) % 2, 0, -np.inf)
    ends = []
    for sweeps in (subproblem._column_sweeps, kernels.column_sweeps):
        x, r = np.zeros(12), y.copy()
        sweeps((B.indptr, B.indices, B.data), r, x, *terms, 0.0, 1)
        ends.append(x)
        assert_close(r, y - B @ x, 1e-13)
    x, g = np.zeros(12), y @ B
    kernels.gram_sweeps((B.T @ B).toarray(), g, x, *terms, 0.0, 1)
    np.testing.assert_allclose(ends, [x, x], atol=1e-13)
    assert x[1::2].min() == 0 > x.min()


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_array_is_not_copied(order):
    rng = np.random.default_rng(0)
    A = np.asarray(rng.standard_normal((600, 6000)) * rng.uniform(1, 3, 6000), order=order)
    x = np.repeat([1.0, 0.0], [10, 5990])
    for solve in (lambda: cslib.lasso(A, A @ x, 1e-3), lambda: cslib.omp(A, A @ x, 10)):
        assert_close(solve().x, x, 1e-5)
        assert peak_bytes(solve) < A.nbytes / 2


def test_a_sparse_matrix_with_duplicate_entries_is_summed_and_left_alone():
    rng = np.random.default_rng(0)
    A = sparse.csc_array((rng.random(9000), rng.integers(0, 600, 9000), np.arange(0, 9001, 15)), (600, 600))
    before, y = (A.data.copy(), A.indices.copy()), A @ np.repeat([1.0, 0.0], [5, 595])
    assert_close(cslib.lasso(A, y, 0.1).x, cslib.lasso(A.toarray(), y, 0.1).x, 1e-6)
    np.testing.assert_equal((A.data, A.indices), before)


@pytest.mark.parametrize("complex_", [False, True])
def test_compressing_a_tall_matrix_does_not_change_the_penalty_that_is_chosen(complex_, monkeypatch):
    A, _, y = easy(m=400, n=30, complex_=complex_)
    y = y + 0.03 * np.random.default_rng(1).standard_normal(400)
    compressed = cslib.lasso(A, y)
    monkeypatch.setattr("cslib.solvers._regression.folds.TALL", np.inf)
    whole = cslib.lasso(A, y)
    assert compressed.message == whole.message
    assert compressed.holdout_error == pytest.approx(whole.holdout_error, rel=1e-2)


@pytest.mark.parametrize(("m", "k", "snr_db", "seed"), [(80, 22, None, 7), (160, 55, None, 4), (160, 32, 30, 4)])
def test_numba_does_not_change_the_penalty_that_is_chosen_on_a_small_array(m, k, snr_db, seed):
    """On these draws, neighbouring penalties predict almost equally well."""
    A, _, y = Ensemble(400, m, snr_db=snr_db).problem(k, seed)
    compiled = cslib.lasso(A, y)
    with without_kernels():
        assert_close(cslib.lasso(A, y).x, compiled.x, 1e-6)


@pytest.mark.parametrize("kind", ["spherical", "coherent", "bernoulli"])
@pytest.mark.parametrize(("k", "noise"), [(8, 0), (8, 0.02), (8, 0.5), (45, 0), (45, 0.02)])
def test_a_large_array_gives_the_answers_of_a_small_one(kind, k, noise, monkeypatch):
    A, _, y = Ensemble(200, 80, matrix=kind, noise_norm=noise).problem(k)
    A, Y = A * np.linspace(1, 2, 200), np.column_stack([y, y[::-1]])

    def answers():
        pursuits = cslib.omp(A, y, k), cslib.omp(A, Y, k), cslib.lw_omp(A, y, k, np.linspace(0.01, 0.3, 200))
        return *pursuits, cslib.basis_pursuit(A, y, noise_norm=noise), cslib.htp(A, y, 8)

    small = answers()
    monkeypatch.setattr(matrix, "SMALL", 0)
    for ours, theirs in zip(answers(), small):
        assert_close(ours.x, theirs.x, 1e-7)
        assert ours.message == theirs.message


def test_basis_pursuit_leaps_along_the_path_of_a_large_array(monkeypatch):
    A, x, y = Ensemble(400, 200).problem(40)
    monkeypatch.setattr(matrix, "SMALL", 0)
    result = cslib.basis_pursuit(A, y)
    assert result.n_iter < 15 and np.array_equal(result.x != 0, x != 0)


@pytest.mark.parametrize(
    ("wanted", "most_fetches", "most_rows"), [(range(300), 12, 300), (range(999, 699, -1), 300, 460)]
)
def test_rows_are_fetched_ahead_only_while_the_guesses_serve(wanted, most_fetches, most_rows):
    ahead, fetched, scores = Lookahead(), [], -np.arange(1000.0)[None]
    for i, atom in enumerate(wanted):
        row = ahead.rows(lambda atoms: fetched.append(len(atoms)) or atoms[:, None], np.array([atom]), scores, 299 - i)
        scores[0, atom] = -np.inf
        assert row.tolist() == [[atom]]
    assert len(fetched) <= most_fetches and sum(fetched) <= most_rows
