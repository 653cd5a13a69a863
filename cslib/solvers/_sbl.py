"""Sparse Bayesian learning."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg as la

from cslib._arrays import Array, abs2
from cslib.solvers._core.batch import SETTLED
from cslib.solvers._core.docs import documented
from cslib.solvers._core.gate import FEWEST_ROWS, Callback, Problem, Result
from cslib.solvers._core.matrix import Dense


@documented
def sbl(
    A: Any, y: Any, *, tol: float = 1e-5, max_iter: int = 2000, callback: Callback = None, normalize: bool = True
) -> Result:
    """Sparse Bayesian learning: give each entry a Gaussian prior of its own, and learn the variances γ from ``y``.

    With ``C = σ²I + A Γ Aᴴ``, each iteration raises the likelihood of ``y`` by::

        x = Γ Aᴴ C⁻¹ y,    wᵢ = γᵢ aᵢᴴ C⁻¹ aᵢ,    γᵢ ← |xᵢ|² / wᵢ,    σ² ← ‖y − A x‖² / (m − Σw)

    An entry is dropped when wᵢ, the share of it that the data determine, has all but vanished. It copes well with
    columns that are nearly parallel. With far fewer rows than columns it takes the noise for less than it is, and
    so fits some. With under 10 measurements it assumes none. It needs a dense matrix.

    Parameters
    ----------
    $A_y
    tol : float, optional
        It has converged when a step moves ``x`` by at most ``tol * ‖x‖``.
    $common
    $normalize

    $returns

    References
    ----------
    Tipping (2001), with MacKay's updates; Wipf and Rao (2004).

    Examples
    --------
    >>> sbl([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    dense = problem.dense("sbl")
    for row in problem.live:
        problem.follow(row, (x[0] for x in posterior_means(dense, problem.y[[row]], problem.tol)), SETTLED)
    return problem.result()


def posterior_means(A: Dense, y: Array, tol: float) -> Iterator[Array]:
    """Yield x (b, n) until it settles. The rows of ``y`` (b, m) share their variances."""
    b, m = len(y), A.measurements
    on, variance, noise = np.arange(A.n), np.full(A.n, 1 / (A.n * b)), 0.1 / (m * b)
    x, gram, c = np.zeros((b, A.n), A.dtype), None, A.adjoint(y)
    while len(on):
        root, noise = np.sqrt(variance), max(noise * (m >= FEWEST_ROWS), 1e-13 * variance.sum())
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
        noise = abs2(y - A.forward(x)).sum() / (b * max(m - known.sum(), 1e-3))
        variance = abs2(mean).mean(axis=0) / np.maximum(known, 1e-14)
        keep = (known > tol**1.5 * known.max()) & (variance > 1e-20)
        if not keep.all():
            on, variance, gram = on[keep], variance[keep], None if gram is None else gram[keep][:, keep]


def _inverse_factor(M: Array, shift: float) -> Array:
    """W with ``WᴴW = (M + shift I)⁻¹``."""
    M.flat[:: len(M) + 1] += shift
    factor = la.cholesky(M, lower=True, check_finite=False)
    return la.get_lapack_funcs("trtri", (factor,))(factor, lower=True)[0]
