"""Baselines that reweight a nonconvex objective, on the dense matrix: NRAL0 and IRLS."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg as la

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, abs2, norm
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._urlp import bfgs, start
from cslib.solvers.linesearch import SmoothL0, fletcher


@documented
def nral0(
    A: MatrixLike,
    y: ArrayLike,
    *,
    amplitude: float | None = None,
    scale_hessian: bool = True,
    through_basis: bool = False,
    tol: float = 1e-4,
    max_iter: int = 20_000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Null-space reweighted approximate ℓ0: minimise ``Σ wᵢ (1 − exp(−|xᵢ|²/2σ²))`` as `urlp` does its sum.

    It starts from ``w = 1`` and ``σ = max|A⁺y| + 0.01``, and uses Fletcher's search. After each stage
    ``w = 1 / (|x| + 0.09)`` and σ is divided by 3. It needs n × n matrices.

    Parameters
    ----------
    $A_y
    $amplitude
    scale_hessian, through_basis : bool, optional
        As in `urlp`. The identity is in units of ``amplitude``.
    tol : float, optional
        It has converged after the first stage with ``σ ≤ tol * amplitude``.
    $common

    References
    ----------
    Pant, Lu and Antoniou (2010). The constants come from third-party notes, not from that paper.

    Examples
    --------
    >>> nral0([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3) + 0
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    check.flags(scale_hessian=scale_hessian, through_basis=through_basis)
    V = problem.dense("nral0", square=True).null_basis.array
    peak = start(problem)
    unit = problem.x_units("amplitude", amplitude, peak)

    def iterates(row: int) -> Iterator[Array]:
        x, w, sigma = problem.x[row].copy(), 1 / unit[row], peak[row] + 0.01 * unit[row]
        h0 = None if scale_hessian else unit[row] ** 3  # the weights give the objective degree −1
        yield from bfgs(SmoothL0(w, sigma), x, V, fletcher, h0, through_basis)
        while sigma > max(problem.tol, 1e-12) * unit[row]:
            w, sigma = 1 / (np.abs(x) + 0.09 * unit[row]), sigma / 3
            yield from bfgs(SmoothL0(w, sigma), x, V, fletcher, h0, through_basis)

    for row in problem.live:
        problem.follow(row, iterates(row), "sigma reached its floor")
    return problem.result()


@documented
def irls(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 0.1,
    amplitude: float | None = None,
    tol: float = 1e-4,
    max_iter: int = 5000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Iteratively reweighted least squares for the ℓp norm. It needs the dense matrix.

    From ``x = A⁺y`` and ε = 1, with ``Q = diag((|x|² + ε)^(1 − p/2))``::

        x ← Q Aᴴ (A Q Aᴴ)⁻¹ y

    and ε is divided by 10 whenever the relative change is under √ε/100.

    Parameters
    ----------
    $A_y
    p : float, optional
        The exponent, in [0, 2).
    $amplitude
    tol : float, optional
        It has converged after the first stage with ``√ε ≤ tol``, which is raised to 1e-6 if smaller.
    $common

    References
    ----------
    Chartrand and Yin (2008), as public implementations have it.

    Examples
    --------
    >>> irls([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3) + 0
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    p = check.number("p", p, 0, 2, strict=False)
    rows = problem.dense("irls").whitened[0].array  # the same constraints, without dependent ones
    unit = problem.x_units("amplitude", amplitude, start(problem))
    posv = la.get_lapack_funcs("posv", (rows,))

    def iterates(row: int) -> Iterator[Array]:
        x = problem.x[row] / unit[row]
        b = rows @ x
        for eps in 10.0 ** -np.arange(13):
            change = np.inf
            while change >= np.sqrt(eps) / 100 * norm(x):
                root = (abs2(x) + eps) ** (0.5 - p / 4)
                B = rows * root
                _, multiplier, failed = posv(B @ B.conj().T, b)
                x, previous = root * (la.lstsq(B, b)[0] if failed else B.conj().T @ multiplier), x
                change = float(norm(x - previous))
                yield x * unit[row]
            if eps <= 1.001 * problem.tol**2:
                return

    for row in problem.live:
        problem.follow(row, iterates(row), "epsilon reached its floor")
    return problem.result()
