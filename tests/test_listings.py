"""Each paper's solver against its listing, on problems hard enough for the path to matter."""

import listings
import numpy as np
import pytest
from helpers import assert_close

import cslib
from cslib.problems import Ensemble


@pytest.mark.parametrize("m", [30, 50, 80])
def test_sl0_and_sl0_mod(m):
    A, _, Y = Ensemble(100, m, "rademacher").batch([m // 8, m // 4, m // 2, 3 * m // 4])
    plain, mod = cslib.sl0(A, Y, sigma_min=0.01), cslib.sl0_mod(A, Y, sigma_min=0.01)
    for j, y in enumerate(Y.T):
        x, steps = listings.sl0_mod(A, y)
        assert_close(plain.x[:, j], listings.sl0(A, y), 1e-9)
        assert_close(mod.x[:, j], x, 1e-8)
        assert mod.n_iter[j] == steps
    unchanged = cslib.sl0_mod(A, Y, sigma_min=0.01, tune_sigma=False, grow_steps=False, tune_mu=False)
    assert np.array_equal(unchanged.x, plain.x)


@pytest.mark.parametrize(("solver", "c"), [(cslib.liht, 2), (cslib.fliht, 3)])
@pytest.mark.parametrize("m", [40, 80])
def test_alps_on_a_basis(solver, c, m):
    ks = [3, 8, 12, 15, 20, 25]
    A, _, Y = Ensemble(100, m).batch(ks)
    X = solver(A, Y, ks, tol=0, max_iter=25).x
    for x, y, k in zip(X.T, Y.T, ks):
        assert_close(x, listings.alps(A, y, k, 2 * (1 + np.sqrt(c * k / m)) ** 2, 25, fast=c == 3), 1e-9)


@pytest.mark.parametrize("solver", [cslib.liht, cslib.fliht])
def test_alps_on_a_tight_frame(solver):
    A, _, y = Ensemble(60, 30).problem(5)
    D = np.linalg.qr(np.random.default_rng(0).standard_normal((150, 60)))[0]
    expected = listings.alps(A, y, 70, 20, 15, fast=solver is cslib.fliht, D=D)
    assert_close(solver(A, y, 70, frame=D, step=2 / 20, tol=0, max_iter=15).x, expected, 1e-9)
    assert_close(solver(A, y, 70, frame=3 * D, step=2 / 20, tol=0, max_iter=15).x, expected, 1e-9)


@pytest.mark.parametrize("k", [8, 16])
def test_urlp(k):
    A, _, y = Ensemble(80, 40).problem(k)
    ours, theirs = [], listings.urlp(A, y)
    cslib.urlp(A, y, eps_min=1e-5, callback=ours.append)
    assert_close(np.array(ours[:25]), np.array(theirs[:25]), 1e-8)
    assert_close(ours[-1], theirs[-1], 1e-7)


@pytest.mark.parametrize("k", [10, 20, 28])
def test_eomp(k):
    A, _, y = Ensemble(128, 64, "uniform", "gaussian", gain=0.06).problem(k)
    result = cslib.eomp(A, y, beta=1e-6, normalize=False)
    assert_close(result.x, listings.eomp(A, y, result.n_iter), 1e-9)


def test_eomp_stops_early_only_where_the_listing_would_go_nowhere_new():
    for trial in range(12):
        A, _, y = Ensemble(64, 32, "gaussian", "gaussian").problem(11, trial=trial)
        result = cslib.eomp(A, y, normalize=False)
        later = [listings.eomp(A, y, result.n_iter + more) for more in range(1, 2 if result.converged else 12)]
        assert min(abs(x - result.x).max() for x in later) < 1e-9


@pytest.mark.parametrize("trial", range(4))
def test_the_niht_family(trial):
    p = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)])
    A, x, y = Ensemble(240, 50, prior=tuple(p), noise_std=0.03).problem(trial=trial)
    k, options = np.count_nonzero(x), {"tol": 0, "max_iter": 30, "recheck": False}
    assert_close(cslib.niht(A, y, k, **options).x, listings.rka_niht(A, y, k, p, 30, weight=0), 1e-7)
    assert_close(cslib.ka_niht(A, y, k, p, amplitude=1, **options).x, listings.rka_niht(A, y, k, p, 30, beta=0), 1e-7)
    assert_close(cslib.rka_niht(A, y, k, p, amplitude=1, **options).x, listings.rka_niht(A, y, k, p, 30), 1e-7)
