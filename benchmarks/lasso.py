"""The lasso against scikit-learn, celer and skglm."""

import tracemalloc
import warnings
from functools import partial

import celer
import numpy as np
import skglm
from scipy import signal, sparse
from sklearn.linear_model import Lasso, LassoCV

import cslib
from benchmarks.clock import timed
from cslib.solvers import without_kernels

# Rows, columns, nonzeros, and the correlation of neighbouring columns or the density of a sparse matrix.
ARRAYS = [(100, 300, 10, 0), (400, 800, 60, 0), (1000, 10_000, 100, 0.8), (200, 20_000, 20, 0.5)]
ARRAYS += [(2000, 2000, 200, 0.95), (5000, 1000, 300, 0), (20_000, 300, 30, 0.5)]
SPARSE = [(10_000, 50_000, 200, 0.002), (2000, 5000, 100, 0.02), (50_000, 2000, 100, 0.01)]
CHOOSING = [(100, 300, 10, 0), (500, 50, 10, 0.5), (400, 800, 60, 0), (500, 5000, 30, 0.8), (20_000, 200, 15, 0.8)]


def _problem(
    m: int, n: int, k: int, structure: float, is_sparse: bool = False
) -> tuple[np.ndarray | sparse.csc_matrix, np.ndarray, np.ndarray]:
    """A, held by columns as the peers want it, x, and y at 30 dB."""
    rng = np.random.default_rng(0)
    if is_sparse:
        A = sparse.csc_matrix(sparse.random_array((m, n), density=structure, rng=rng))
    else:
        A = np.asfortranarray(signal.lfilter([np.sqrt(1 - structure**2)], [1, -structure], rng.standard_normal((m, n))))
    x = rng.permutation(rng.standard_normal(n) * (np.arange(n) < k))
    return A, x, A @ x + 0.03 * (A @ x).std() * rng.standard_normal(m)


def _race(A: np.ndarray | sparse.csc_matrix, y: np.ndarray, share: float) -> str:
    penalty = share * np.abs(y @ A).max()

    def objective(x: np.ndarray) -> float:
        return np.sum((y - A @ x) ** 2) / 2 + penalty * np.abs(x).sum()

    ours, result = timed(cslib.lasso, A, y, penalty, repeats=7)
    by_rows = timed(cslib.lasso, A.tocsr() if sparse.issparse(A) else A.copy("C"), y, penalty, repeats=5)[0]
    with without_kernels():
        plain = timed(cslib.lasso, A, y, penalty, repeats=3)[0]
    tracemalloc.start()
    cslib.lasso(A, y, penalty)
    memory = tracemalloc.get_traced_memory()[1] / (A.data.nbytes + A.indices.nbytes if sparse.issparse(A) else A.nbytes)
    tracemalloc.stop()
    best, options = objective(result.x), {"alpha": penalty / len(y), "fit_intercept": False}
    gap = 1e-8 * best / (y @ y)  # their tolerance is a share of ‖y‖², and ours of the objective
    models = {
        "scikit-learn": Lasso(tol=gap, max_iter=10**5, **options),
        "celer": celer.Lasso(tol=gap, **options),
        "skglm": skglm.Lasso(tol=1e-7 * options["alpha"], **options),  # this one bounds the gradient
    }
    peers = {name: timed(model.fit, A, y, repeats=5 if ours < 0.1 else 2) for name, model in models.items()}
    excess = max(abs(objective(fit.coef_) / best - 1) for _, fit in peers.values())
    times = ", ".join(f"{name} {1e3 * seconds:.1f}" for name, (seconds, _) in peers.items())
    return (
        f"{np.count_nonzero(result.x)} nonzeros, {1e3 * ours:.1f} ms ({1e3 * by_rows:.1f} by rows, {1e3 * plain:.1f} "
        f"without Numba), memory {memory:.1f} × A; {times}: {min(t for t, _ in peers.values()) / ours:.2f} × ours; "
        f"objectives within {excess:.0e}"
    )


def at_a_penalty() -> None:
    """At two shares of the largest penalty, each solver asked for a relative duality gap of 1e-8"""
    for sizes in ARRAYS + SPARSE:
        A, _, y = _problem(*sizes, is_sparse=sizes in SPARSE)
        for share in (0.1, 0.005):
            print(f"  {sizes}, {share}: {_race(A, y, share)}", flush=True)


def choosing() -> None:
    """The lasso choosing its own penalty, against LassoCV with its defaults"""
    warnings.simplefilter("ignore")  # it warns wherever it stops early
    for sizes in CHOOSING:
        A, x, y = _problem(*sizes)
        ours, result = timed(cslib.lasso, A, y, repeats=5)
        theirs, fit = timed(LassoCV(fit_intercept=False).fit, A, y, repeats=2)
        errors = map(partial(_decibels, x), (result.x, fit.coef_))
        print(f"  {sizes}: {1e3 * ours:.0f} ms, LassoCV {theirs / ours:.1f} × ours; errors {', '.join(errors)}")


def _decibels(x: np.ndarray, estimate: np.ndarray) -> str:
    return f"{20 * np.log10(np.linalg.norm(estimate - x) / np.linalg.norm(x)):.1f} dB"
