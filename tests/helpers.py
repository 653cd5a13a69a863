import gc
import inspect
import tracemalloc
from pathlib import Path

import numpy as np

import cslib

ROOT = Path(__file__).parent.parent
NAMES = list(cslib.SOLVERS)
S = 1 / np.sqrt(2)
A0 = np.array([[1, 0, S], [0, 1, S]])
Y0 = np.array([np.sqrt(2), np.sqrt(2)])


def takes(name, parameter):
    return parameter in inspect.signature(cslib.SOLVERS[name]).parameters


def solve(name, A, y, k, **options):
    """Call any solver, with k if it takes one, and a flat prior if it needs one."""
    if takes(name, "k"):
        options["k"] = k
    if takes(name, "prior") and takes(name, "k"):
        options.setdefault("prior", np.full(np.shape(A)[1:], 0.5))
    return cslib.SOLVERS[name](A, y, **options)


def easy(seed=0, m=48, n=80, k=3, complex_=False, columns=None):
    """A problem that every solver should get right."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) + (1j * rng.standard_normal((m, n)) if complex_ else 0)
    A /= np.linalg.norm(A, axis=0)
    X = np.zeros((n, columns or 1), A.dtype)
    for x in X.T:
        phase = np.exp(2j * np.pi * rng.random(k)) if complex_ else rng.choice([-1, 1], k)
        x[rng.choice(n, k, replace=False)] = phase * rng.uniform(1, 2, k)
    x = X if columns else X[:, 0]
    return A, x, A @ x


def peak_bytes(call):
    """The memory that a call needs, as the lesser peak of two runs.

    tracemalloc sees the whole process, so the first run also pays for imports and for filling Python's caches
    of abstract classes. That share depends on the tests that came before.
    """
    peaks = []
    for _ in range(2):
        gc.collect()  # empties the free lists, whose reuse would hide a varying share of the memory
        tracemalloc.start()
        try:
            call()
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    return min(peaks)


def assert_close(estimate, x, tol=1e-3):
    assert estimate.shape == np.shape(x)
    assert np.abs(estimate - x).max() <= tol * np.abs(x).max()
