"""The compiled kernels give what NumPy gives, and are loaded only where they pay."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

import cslib
from cslib._arrays import hard_threshold
from cslib.experiments import Runner
from cslib.problems import Ensemble
from cslib.solvers import _sl0
from cslib.solvers._core import compiled

pytest.importorskip("numba")
kernels = compiled.kernels_for(compiled.LEAST_WORK)
BOTH = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(compiled, "LEAST_WORK", 1)


def both_ways(solver, *arguments, **options):
    with compiled.without_kernels():
        plain = solver(*arguments, **options)
    return solver(*arguments, **options), plain


@BOTH
@pytest.mark.parametrize("sparse", [False, True])
def test_packed_products_of_any_shape(dtype, sparse):
    rng = np.random.default_rng(0)
    for _ in range(60):
        b, height, width = rng.integers(0, 11), rng.integers(1, 200), rng.integers(1, 300)
        matrix = rng.standard_normal((width, height)).astype(dtype).T
        rows = (rng.standard_normal((b, height)) * (rng.random((b, height)) < rng.random())).astype(dtype)
        product = kernels.Packed(matrix, sparse)(np.asfortranarray(rows))
        assert product.dtype == dtype
        np.testing.assert_allclose(product, rows @ matrix, atol=500 * np.finfo(dtype).eps)


@BOTH
def test_thresholding_is_the_same_to_the_bit_ties_included(dtype):
    rng = np.random.default_rng(0)
    for n in (1, 2, 17, 300):
        tied, wide = rng.integers(-3, 4, (30, n)), rng.standard_normal((30, n)) * 10 ** rng.uniform(-44, 30, (30, n))
        x = np.vstack([tied, wide, np.zeros(n), np.ones(n)]).astype(dtype)
        for k in (rng.integers(1, n + 1, len(x)), np.full(len(x), n)):
            assert np.array_equal(kernels.hard_threshold(x, k), hard_threshold(x, k))


@BOTH
def test_the_smoothed_step(dtype):
    x = np.random.default_rng(0).standard_normal((3, 50)).astype(dtype)
    sigma, mu = np.array([2, 0.3, 1e-6]), np.array([0.05, 1.5, 1])
    np.testing.assert_allclose(kernels.descend(x, sigma, mu), _sl0._descend(x, sigma, mu), atol=9 * np.finfo(dtype).eps)


@pytest.mark.parametrize("m", [40, 90, 100])
@pytest.mark.parametrize("name", ["sl0", "sl0_mod", "liht", "fliht", "tuned_iht", "omp"])
def test_solvers_take_the_same_steps(name, m, always):
    ks = np.arange(1, 16)
    A, _, Y = Ensemble(100, m).batch(ks.tolist())
    compiled, plain = both_ways(cslib.SOLVERS[name], A, Y, *[ks] * (name in ("liht", "fliht", "omp")), max_iter=150)
    np.testing.assert_allclose(compiled.x, plain.x, atol=1e-8)
    assert compiled.message == plain.message and abs(compiled.n_iter - plain.n_iter).max() <= 1


@pytest.mark.parametrize("options", [{}, {"k": 12}, {"k": 30}, {"tol": 0.1}, {"tol": 0, "k": 3}, {"max_iter": 4}])
@pytest.mark.parametrize("matrix", ["spherical", "bernoulli", "repeated", "rank 5", "tall"])
@pytest.mark.parametrize("signals", [1, 8])
def test_omp_ends_alike_on_awkward_problems(matrix, options, signals, always):
    rng = np.random.default_rng(0)
    A = Ensemble(60, 30, matrix="bernoulli" if matrix == "bernoulli" else "spherical").problem(1)[0]
    odd = {"repeated": np.hstack([A, A, 0 * A]), "rank 5": A[:, :5] @ rng.standard_normal((5, 60)), "tall": A.T}
    A = odd.get(matrix, A)
    Y = A[:, :3] @ rng.standard_normal((3, 8)) + rng.standard_normal((len(A), 8)) * [1e-3, 0, 0, 0, 1e-8, 1, 1, 0]
    Y[:, -1] = 0
    compiled, plain = both_ways(cslib.omp, A, Y[:, :signals], **options)
    np.testing.assert_allclose(compiled.residual_norm, plain.residual_norm, atol=1e-7)
    assert compiled.message == plain.message and compiled.n_iter.tolist() == plain.n_iter.tolist()


def test_a_timing_gives_no_solver_a_kernel():
    seen = []

    def spy(A, y):
        seen.append(compiled.kernels_for(10**9))
        return A[0]

    Runner(n_jobs=1).time({"spy": spy}, Ensemble(8, 4), [1], trials=1)
    Runner(n_jobs=1).sweep({"spy": spy}, Ensemble(8, 4), [1], trials=1)
    assert seen == [None, None, kernels]


def python(code, folder=ROOT, **environment):
    start = "import sys, cslib\nfrom cslib.problems import Ensemble\n"
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")} | environment
    done = subprocess.run([sys.executable, "-c", start + code], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0 and not done.stderr, done.stderr.decode()
    return done.stdout.decode().split()


LARGE = """
A, x, y = Ensemble(800, 400).problem(9)
assert abs(cslib.liht(A, y, 9).x - x).max() < 1e-6
kernels = sys.modules.get("cslib.solvers._core.kernels")
print(kernels and len(kernels._keep_largest.stats.cache_hits))
"""


def test_a_small_solve_does_not_load_numba():
    code = """
A, x, y = Ensemble(500, 200).problem(9)
cslib.omp(A, y), cslib.fliht(A, y, 9), cslib.sl0_mod(A, y), cslib.tuned_iht(A, y), cslib.recover(A, y)
print("numba" in sys.modules)
"""
    assert python(code) == ["False"]


def test_a_large_solve_does_without_numba():
    assert python("sys.modules['numba'] = None" + LARGE) == python(LARGE, NUMBA_DISABLE_JIT="1") == ["None"]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_a_read_only_install_caches_elsewhere_or_not_at_all(tmp_path):
    shutil.copytree(ROOT / "cslib", tmp_path / "cslib", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "cslib" / "solvers" / "_core" / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    caches = [tmp_path / "cache", tmp_path / "cache", blocked]
    assert [python(LARGE, tmp_path, XDG_CACHE_HOME=str(cache)) for cache in caches] == [["0"], ["1"], ["0"]]
