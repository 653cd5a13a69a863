"""Sparse Bayesian learning."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.linalg as la

from cslib._arrays import Array, ArrayLike, MatrixLike, abs2
from cslib.solvers._core.batch import SETTLED
from cslib.solvers._core.docs import documented
from cslib.solvers._core.exact import exact_fit
from cslib.solvers._core.matrix import Dense
from cslib.solvers._core.problem import FEWEST_ROWS, Callback, Problem, Result

NOISELESS_LIMIT = 300  # iterations; a sparse fit takes from 30, and nears this only at the edge of what can be found
FIRST_NOISE = 0.1  # the share of the energy of y that is at first taken for noise
LEAST_NOISE = 1e-13  # of the total variance, so that C keeps a Cholesky factor
LEAST_FREEDOM, LEAST_KNOWN = 1e-3, 1e-14  # keep the divisors m − Σw and w above their round-off
VANISHED = 1e-20  # a variance that is only round-off, for a y of norm 1


@documented
def sbl(
    A: MatrixLike,
    y: ArrayLike,
    *,
    noise_norm: ArrayLike | None = None,
    tol: float = 1e-5,
    max_iter: int = 2000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Sparse Bayesian learning: give each entry a Gaussian prior of its own, and learn the variances γ from ``y``.

    With ``C = σ²I + A Γ Aᴴ``, each iteration raises the likelihood of ``y`` by expectation maximisation::

        x = Γ Aᴴ C⁻¹ y,    wᵢ = γᵢ aᵢᴴ C⁻¹ aᵢ,    γᵢ ← |xᵢ|² + γᵢ (1 − wᵢ)

    An entry is dropped when wᵢ, the share of it that the data determine, has all but vanished. It copes well with
    columns that are nearly parallel. It needs a dense matrix.

    If the noise is not given and ``A`` is wide, it first assumes none, for up to 300 iterations, and keeps an exact
    sparse fit. Otherwise it learns the noise too, by MacKay's updates ``γᵢ ← |xᵢ|² / wᵢ`` and
    ``σ² ← ‖y − A x‖² / (m − Σw)``. Those are quicker, but find fewer signals, and with far fewer rows than columns
    take the noise for less than it is. With under 10 measurements they assume none.

    Parameters
    ----------
    $A_y
    noise_norm : float or (b,) array_like, optional
        The norm of the noise, in the units of ``y``, which fixes σ² at ``noise_norm² / m``. Entries then fade slowly,
        so expect tiny values in place of zeros.
    tol : float, optional
        It has converged when a step moves ``x`` by at most ``tol * ‖x‖``.
    $common

    References
    ----------
    Wipf and Rao (2004); Tipping (2001), for MacKay's updates.

    Examples
    --------
    >>> sbl([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    dense = problem.dense("sbl")
    bounds = None if noise_norm is None else problem.noise_bounds(noise_norm)
    for row in problem.live:
        one = problem.y[[row]]
        if bounds is None:
            means = _in_unknown_noise(dense, one, problem.tol, problem.eps)
        else:
            means = posterior_means(dense, one, problem.tol, bounds[row] ** 2 / dense.m)
        problem.follow(row, (x[0] for x in means), SETTLED)
    return problem.result()


def _in_unknown_noise(A: Dense, y: Array, tol: float, eps: float) -> Iterator[Array]:
    """Noiseless iterates, where many x fit exactly. Unless they reach a sparse fit, those that learn the noise."""
    if FEWEST_ROWS <= A.m < A.n:
        for x in islice(posterior_means(A, y, tol, noise=0.0), NOISELESS_LIMIT):
            yield x
        if (exact := exact_fit(A, y, x, eps)) is not None:
            yield exact
            return
    yield from posterior_means(A, y, tol)


def posterior_means(A: Dense, y: Array, tol: float, noise: float | None = None) -> Iterator[Array]:
    """Yield x (b, n) until it settles. The rows of ``y`` (b, m) share their variances. ``noise`` is σ², if known."""
    b, m, learning = len(y), A.measurements, noise is None
    if noise is None:
        noise = FIRST_NOISE / (m * b) if m >= FEWEST_ROWS else 0.0
    on, variance = np.arange(A.n), np.full(A.n, 1 / (A.n * b))
    x, gram, c = np.zeros((b, A.n), A.dtype), None, A.adjoint(y)
    while len(on):
        root, noise = np.sqrt(variance), max(noise, LEAST_NOISE * variance.sum())
        # The same posterior, through whichever matrix is smaller.
        if len(on) > A.m:
            B = A.array[:, on] * root
            W = _inverse_factor(B @ B.conj().T, noise)
            Z = W @ B
            known, mean = abs2(Z).sum(axis=0), (y @ W.T) @ Z.conj() * root
        else:
            gram = A.array[:, on].conj().T @ A.array[:, on] if gram is None else gram
            W = _inverse_factor(gram * root * root[:, None], noise)
            known, mean = 1 - noise * abs2(W).sum(axis=0), (c[:, on] * root @ W.T) @ W.conj() * root
        before, x = x, np.zeros_like(x)
        x[:, on] = mean
        yield x
        if np.linalg.norm(x - before) <= tol * np.linalg.norm(x):
            return
        if learning:
            freedom = b * max(m - known.sum(), LEAST_FREEDOM)
            noise = abs2(y - A.forward(x)).sum() / freedom if m >= FEWEST_ROWS else 0.0
            variance = abs2(mean).mean(axis=0) / np.maximum(known, LEAST_KNOWN)
        else:
            variance = abs2(mean).mean(axis=0) + variance * (1 - known)
        keep = (known > tol**1.5 * known.max()) & (variance > VANISHED)
        if not keep.all():
            on, variance, gram = on[keep], variance[keep], None if gram is None else gram[keep][:, keep]


def _inverse_factor(M: Array, shift: float) -> Array:
    """W with ``WᴴW = (M + shift I)⁻¹``."""
    M.flat[:: len(M) + 1] += shift
    factor = la.cholesky(M, lower=True, check_finite=False)
    return la.get_lapack_funcs("trtri", (factor,))(factor, lower=True)[0]
