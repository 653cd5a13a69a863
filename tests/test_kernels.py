"""The compiled kernels give what NumPy gives, and are loaded only where they pay."""

import errno
import os
import platform
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, solve

import cslib
from cslib.experiments import Runner
from cslib.problems import Ensemble
from cslib.solvers import _alps, _sl0, _tuned_iht
from cslib.solvers._compiled import dispatch
from cslib.solvers._core.matrix import Dense

numba = pytest.importorskip("numba")
kernels = dispatch.kernels_for(dispatch.LEAST_WORK)
compiler, sl0_kernel = (import_module(f"cslib.solvers._compiled.{name}") for name in ("cache", "sl0_kernel"))
BOTH = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@pytest.fixture(autouse=True)
def no_kernel_fails(monkeypatch):
    """One that did would give way to its fallback, and so agree with it."""
    monkeypatch.setattr(dispatch, "_failed", set())
    yield
    assert not dispatch._failed


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(dispatch, "LEAST_WORK", 1)


def both_ways(solver, *arguments, **options):
    with dispatch.without_kernels():
        plain = solver(*arguments, **options)
    return solver(*arguments, **options), plain


@BOTH
def test_the_sparse_gradient_of_any_shape(dtype):
    rng = np.random.default_rng(0)
    for _ in range(60):
        b, m, n = rng.integers(0, 11), rng.integers(1, 30), rng.integers(1, 300)
        A, c = rng.standard_normal((m, n)).astype(dtype) / m, rng.standard_normal((b, n)).astype(dtype)
        x = (rng.standard_normal((b, n)) * (rng.random((b, n)) < rng.random())).astype(dtype)
        g = kernels.sparse_gradient(Dense(A.astype(float)), c, x)
        assert g.dtype == dtype
        np.testing.assert_allclose(g, c - x @ A.T @ A, atol=500 * np.finfo(dtype).eps)


@BOTH
def test_thresholding_is_the_same_to_the_bit_ties_included(dtype):
    rng = np.random.default_rng(0)
    for n in (1, 2, 17, 300):
        tied, wide = rng.integers(-3, 4, (30, n)), rng.standard_normal((30, n)) * 10 ** rng.uniform(-44, 30, (30, n))
        x = np.vstack([tied, wide, np.zeros(n), np.ones(n)]).astype(dtype)
        for k in (rng.integers(1, n + 1, len(x)), np.full(len(x), n)):
            for g in (0 * x, x[::-1].copy()):  # the first leaves every tie in place
                step = x, np.full((len(x), 1), 2, dtype), g, k  # a factor that rounds nothing
                assert np.array_equal(kernels.hard_step(*step), _alps._hard_step(*step))


@pytest.mark.parametrize("n", [1, 2, 3, 8, 17, 300])
def test_the_level_of_interference_is_the_same_ties_included(n):
    rng = np.random.default_rng(0)
    step = np.vstack([rng.integers(-3, 4, (50, n)), rng.standard_normal((50, n)), np.zeros(n)])
    x = rng.integers(-2, 3, step.shape) * 1.0
    for level in (0.5, 1.0, 3.0, 100.0):
        expected = _tuned_iht._above_interference(x, step, level)
        assert np.array_equal(kernels.above_interference(x, step, level), expected)


@BOTH
def test_the_exponential(dtype):
    z = np.linspace(-40, 0, 2001, dtype=dtype)
    ours = [sl0_kernel._exp(one, dtype) for one in z]
    np.testing.assert_allclose(ours, np.exp(z.astype(float)), rtol=0, atol=9 * np.finfo(dtype).eps)


@BOTH
@pytest.mark.parametrize("most", [3, 10**4])  # the second makes the null basis and the triangle pay
def test_smoothed_steps_of_any_shape(dtype, most, always):
    rng = np.random.default_rng(0)
    for b in range(1, 15):
        n = rng.integers(2, 150)
        A = Dense(rng.standard_normal((n if b == 5 else rng.integers(1, n), n)))
        A.signals = b
        x, x0 = rng.standard_normal((2, b, n)).astype(dtype)
        sigma, mu = 10 ** rng.uniform(-3, 1, b), rng.uniform(0, 1.5, b)
        near = np.where(np.arange(b) == 0, 1e9 * (most > 3), 0)
        (ours, *end), (plain, *expected) = (f(A, x, x0, sigma, mu, near, most) for f in (kernels.steps, _sl0._steps))
        np.testing.assert_equal(end, expected)
        assert ours.dtype == dtype
        np.testing.assert_allclose(ours, plain, atol=200 * np.finfo(dtype).eps)


@pytest.mark.parametrize("max_iter", [7, 300, 10**20])
def test_a_callback_sees_every_step_and_changes_nothing(max_iter, always):
    A, _, Y = Ensemble(100, 60).batch([5, 40, 55])
    seen, options = type("Trace", (list,), {"__call__": list.append})(), {"sigma_min": 0.001, "max_iter": max_iter}
    watched, alone = cslib.sl0_mod(A, Y, callback=seen, **options), cslib.sl0_mod(A, Y, **options)
    assert alone.n_iter.tolist() == watched.n_iter.tolist() and len(seen) == alone.n_iter.max() <= max_iter
    assert alone.converged.all() == (max_iter > 300)
    np.testing.assert_allclose(alone.x, watched.x, atol=1e-9)


@pytest.mark.parametrize("m", [40, 90, 100])
@pytest.mark.parametrize("name", ["sl0", "sl0_mod", "liht", "fliht", "tuned_iht", "omp"])
def test_solvers_take_the_same_steps(name, m, always):
    ks = np.arange(1, 16)
    A, _, Y = Ensemble(100, m).batch(ks.tolist())
    compiled, plain = both_ways(solve, name, A, Y, ks, max_iter=150)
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
        seen.append(dispatch.kernels_for(10**9))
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
kernels = sys.modules.get("cslib.solvers._compiled.kernels")
print(kernels)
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


@pytest.mark.parametrize(("package", "error"), [("llvmlite", "OSError"), ("numba", "AttributeError")])
def test_a_large_solve_does_without_a_numba_that_will_not_load(package, error, tmp_path):
    (tmp_path / f"{package}.py").write_text(f"raise {error}")
    assert python(f"sys.path.insert(0, {str(tmp_path)!r})" + LARGE) == ["None"]


@pytest.mark.parametrize("name", ["sl0_mod", "fliht", "tuned_iht", "omp"])
def test_a_kernel_that_will_not_compile_gives_way_to_its_fallback(name, always, monkeypatch):
    calls = []

    def broken(key):
        calls.append(key)
        raise numba.TypingError("no")

    for module in (kernels, sl0_kernel):
        for key, value in vars(module).items():
            if numba.extending.is_jitted(value):
                monkeypatch.setattr(module, key, lambda *_, key=key: broken(key))
    A, _, Y = Ensemble(100, 60).batch([3, 4, 5, 6])
    ours, plain = both_ways(solve, name, A, Y, 6)
    np.testing.assert_allclose(ours.x, plain.x, atol=1e-12)
    assert 0 < len(calls) == len(dispatch._failed)
    dispatch._failed.clear()


WIDTH_WITH_AVX512 = """
from llvmlite import binding
features = binding.get_host_cpu_features()
features["avx512f"] = True
binding.get_host_cpu_features = lambda: features
from cslib.solvers._compiled import sl0_kernel
print(sl0_kernel.VECTOR_BYTES)
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names features of x86")
def test_the_width_follows_numbas_key_and_not_how_the_processor_was_named():
    assert python(WIDTH_WITH_AVX512) == python(WIDTH_WITH_AVX512, NUMBA_CPU_NAME=compiler.PROCESSOR) == ["128"]
    assert python(WIDTH_WITH_AVX512, NUMBA_CPU_FEATURES="+avx2,-avx512f") == ["64"]


@pytest.mark.parametrize(
    ("processor", "features", "runs"),
    [("generic", "", True), ("generic", "+avx512f", False), ("other", "", False), ("other", "-avx512f", True)],
)
def test_code_is_not_run_on_a_processor_that_lacks_its_instructions(processor, features, runs, monkeypatch):
    monkeypatch.setattr(compiler.llvmlite.binding, "get_host_cpu_features", lambda: {"avx2": True, "avx512f": False})
    monkeypatch.setattr(compiler, "PROCESSOR", processor)
    monkeypatch.setattr(compiler, "FEATURES", features)
    assert (dispatch._load.__wrapped__() is kernels) == runs


def twice(x):
    return 2 * x


def loaded(value=1.5):
    """Whether a small kernel, made anew as in another process, came from the cache. It must be right either way."""
    kernel = compiler.kernel(twice)
    assert kernel(value) == 2 * value
    return bool(kernel.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_damaged_cache_is_compiled_again_and_mended(cache):
    assert not loaded(3)
    (other,) = cache.iterdir()
    assert not loaded()
    (file,) = set(cache.iterdir()) - {other}
    good = file.read_bytes()
    flipped = [good[:i] + bytes([good[i] ^ 1]) + good[i + 1 :] for i in (0, len(good) // 4, len(good) - 1)]
    for damaged in (b"", good[: len(good) // 2], b"garbage\n" * 99, other.read_bytes(), *flipped):
        file.write_bytes(damaged)
        assert [loaded(), loaded()] == [False, True]


def test_code_from_another_numba_is_not_loaded(cache, monkeypatch):
    assert [loaded(), loaded()] == [False, True]
    monkeypatch.setattr("cslib.solvers._compiled.cache.VERSIONS", ())
    assert not loaded()


def test_a_cache_that_cannot_be_written_is_done_without(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    cache.touch()
    assert [loaded(), loaded()] == [False, False]
    cache.unlink()
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [loaded(), loaded()] == [False, False] and not list(cache.iterdir())


ONE_KERNEL = """
from cslib.solvers._compiled.kernels import _moved
assert _moved(0.0, 3.0, 1.0, 1.0, 0.0) == 2
print(len(_moved.stats.cache_hits))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_a_read_only_install_caches_elsewhere_or_not_at_all(tmp_path):
    shutil.copytree(ROOT / "cslib", tmp_path / "cslib", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "cslib" / "solvers" / "_compiled" / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    caches = [tmp_path / "cache", tmp_path / "cache", blocked]
    assert [python(ONE_KERNEL, tmp_path, XDG_CACHE_HOME=str(cache)) for cache in caches] == [["0"], ["1"], ["0"]]
