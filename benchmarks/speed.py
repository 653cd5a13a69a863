"""Time and memory, at equal accuracy."""

import tracemalloc
from functools import partial

import numpy as np
import pylops
import spams
import spgl1
from scipy.optimize import linprog
from sklearn.linear_model import lars_path, orthogonal_mp

import cslib
from benchmarks.clock import timed
from cslib.metrics import SUCCESS, relative_error
from cslib.problems import Ensemble
from tests import listings

DELTAS = (0.1, 0.3, 0.5, 0.8)


def column(delta: float, trial: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    m = round(800 * delta)
    return Ensemble(800, m, "rademacher").batch([max(round(m * i / 100), 1) for i in range(1, 101)], trial=trial)


def sl0() -> None:
    """SL0-mod on 100 sparsities at N = 800, against the listing, which is given its pseudo-inverse free"""
    square = np.ones((1000, 1000))
    peak = 2e9 / timed(np.matmul, square, square.copy(), repeats=5)[0]
    seconds, flops = np.zeros(3), 0
    for delta in DELTAS:
        A, X, Y = column(delta)
        inverse = np.linalg.pinv(A)
        plain = [timed(listings.sl0_mod, A, y, inverse) for y in Y.T]
        ours = [timed(cslib.sl0_mod, A, Y, sigma_min=0.01, single=single, repeats=2) for single in (False, True)]
        won = relative_error(np.transpose([x for _, (x, _) in plain]), X) < SUCCESS
        agree = [int(np.sum(won == (relative_error(result.x, X) < SUCCESS))) for _, result in ours]
        here = np.array([sum(t for t, _ in plain), ours[0][0], ours[1][0]])
        seconds, flops = seconds + here, flops + 4 * 800 * min(len(A), 800 - len(A)) * ours[0][1].n_iter.sum()
        print(f"  δ = {delta}: listing, double, single {here.round(2)} s; the same outcome in {agree} of 100")
    print(f"  {seconds[0] / seconds[1]:.1f}× in double, {seconds[0] / seconds[2]:.1f}× in single")
    print(f"  double runs at {flops / seconds[1] / peak:.0%} of the matrix-product rate, {peak / 1e9:.0f} Gflop/s")


def omp() -> None:
    """OMP on 400 × 800 with k = 60"""
    A = Ensemble(800, 400).problem(60)[0]
    rng = np.random.default_rng(0)
    Y = A @ rng.permuted(rng.standard_normal((800, 500)) * (np.arange(800) < 60)[:, None], axis=0)
    columns, signals, y = np.asfortranarray(A), np.asfortranarray(Y), Y[:, 0].copy()
    contests = {
        "500 signals": {
            "cslib": lambda: cslib.omp(A, Y, 60).x,
            "scikit-learn": lambda: orthogonal_mp(A, Y, n_nonzero_coefs=60, precompute=True),
            "SPAMS": lambda: spams.omp(signals, columns, L=60, numThreads=1).toarray(),
        },
        "one signal": {
            "cslib": lambda: cslib.omp(A, y, 60).x,
            "scikit-learn": lambda: orthogonal_mp(A, y, n_nonzero_coefs=60),
            "SPAMS": lambda: spams.omp(signals[:, :1], columns, L=60, numThreads=1).toarray()[:, 0],
            "PyLops": lambda: pylops.optimization.sparsity.omp(pylops.MatrixMult(A), y, niter_outer=60, sigma=0)[0],
        },
    }
    for title, calls in contests.items():
        results = {name: timed(call, repeats=3 if "500" in title else 20) for name, call in calls.items()}
        ours, x = results["cslib"]
        for name, (seconds, theirs) in results.items():
            gap = np.max(relative_error(theirs, x))
            print(f"  {title}, {name}: {1e3 * seconds:.1f} ms, {seconds / ours:.2f} × ours; x within {gap:.0e} of ours")


def basis_pursuit() -> None:
    """Basis pursuit on 400 × 800 with k = 100: the median of five problems"""
    tight = {"opt_tol": 1e-10, "bp_tol": 1e-10, "iter_lim": 10_000}
    calls = {
        "cslib": lambda A, y: cslib.basis_pursuit(A, y).x,
        # LARS ends at an absolute level of the correlations, so it is given a large y.
        "LARS": lambda A, y: lars_path(A, 1e4 * y, method="lasso", return_path=False)[2] / 1e4,
        "spgl1": lambda A, y: spgl1.spg_bp(A, y, **tight)[0],
        "HiGHS": lambda A, y: np.subtract(*linprog(np.ones(1600), A_eq=np.hstack([A, -A]), b_eq=y).x.reshape(2, -1)),
    }
    problems = [Ensemble(800, 400).problem(100, trial=trial) for trial in range(5)]
    for name, call in calls.items():
        runs = [(*timed(call, A, y, repeats=1 if name == "HiGHS" else 7), x) for A, x, y in problems]
        worst = max(relative_error(estimate, x) for _, estimate, x in runs)
        print(f"  {name}: {1e3 * np.median([run[0] for run in runs]):.0f} ms, error at most {worst:.0e}")


def large() -> None:
    """One OMP and one basis pursuit on 4000 × 8000 with k = 600"""
    A, x, y = Ensemble(8000, 4000).problem(600)
    columns, signal = np.asfortranarray(A), np.asfortranarray(y[:, None])
    contests = {
        "OMP": {
            "cslib": lambda: cslib.omp(A, y, 600).x,
            "SPAMS": lambda: spams.omp(signal, columns, L=600, numThreads=1).toarray()[:, 0],
        },
        "basis pursuit": {
            "cslib": lambda: cslib.basis_pursuit(A, y).x,
            "LARS": lambda: lars_path(columns, 1e4 * y, method="lasso", max_iter=10**4, return_path=False)[2] / 1e4,
        },
    }
    for title, calls in contests.items():
        results = {name: timed(call, repeats=2 if name == "cslib" else 1) for name, call in calls.items()}
        for name, (seconds, estimate) in results.items():
            times, error = seconds / results["cslib"][0], relative_error(estimate, x)
            print(f"  {title}, {name}: {seconds:.2f} s, {times:.1f} × ours; error {error:.0e}", flush=True)


def growth() -> None:
    """Time and peak memory beyond the input, with m, n and k ten times larger"""
    calls = {
        "sl0_mod": lambda A, y, k: cslib.sl0_mod(A, y, sigma_min=0.01),
        "omp": cslib.omp,
        "fliht": cslib.fliht,
        "basis_pursuit": lambda A, y, k: cslib.basis_pursuit(A, y),
    }
    problems = [(*Ensemble(800 * f, 400 * f).problem(60 * f), 60 * f) for f in (1, 10)]
    for name, call in calls.items():
        costs = []
        for A, x, y, k in problems:
            solve = partial(call, A, y, k)
            seconds, result = timed(solve, repeats=5 if k < 100 else 1)
            tracemalloc.start()
            solve()
            costs.append((seconds, tracemalloc.get_traced_memory()[1] / 2**20))
            tracemalloc.stop()
            assert relative_error(result.x, x) < SUCCESS
        (t1, m1), (t2, m2) = costs
        print(f"  {name}: {t1:.3g} s to {t2:.3g} s ({t2 / t1:.0f}×), {m1:.1f} MiB to {m2:.0f} MiB ({m2 / m1:.0f}×)")
