"""Baselines that take many atoms at a time: CoSaMP, subspace pursuit, HTP and ROMP."""

import numpy as np

from cslib._arrays import Array, ArrayLike, MatrixLike, hard_threshold, largest, norm, rounded_size
from cslib.solvers._core.batch import FITTED, Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._core.support import until_support_repeats


@documented
def cosamp(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    tol: float = 1e-9,
    max_iter: int = 100,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Compressive sampling matching pursuit: ``T = supp H_2k(Aᴴr) ∪ supp x``, then ``x ← H_k(A_T⁺ y)``.

    Where 3k exceeds m the fit would not be unique, so it adds only m − k atoms, and at least one.

    Parameters
    ----------
    $A_y
    $k
    tol : float, optional
        As in `eomp`.
    $common

    References
    ----------
    Needell and Tropp (2009).

    Examples
    --------
    >>> cosamp([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    A = problem.A

    def update(s: Batch) -> Array:
        add = np.clip(np.minimum(2 * s.k, problem.m - s.k), 1, problem.n)
        s.T = largest(np.abs(A.adjoint(s.r)), add) | (s.x != 0)
        return hard_threshold(A.fit(s.T, s.y), s.k)

    return until_support_repeats(problem, problem.sparsity(k), update)


@documented
def subspace_pursuit(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    tol: float = 1e-9,
    max_iter: int = 100,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Subspace pursuit: ``T = supp H_k(Aᴴr) ∪ supp x``, ``Λ = supp H_k(A_T⁺ y)``, then ``x ← A_Λ⁺ y``.

    Parameters
    ----------
    $A_y
    $k
    tol : float, optional
        It has converged when ``‖y − A x‖ ≤ tol ‖y‖`` or a step fails to lower the residual.
    $common

    References
    ----------
    Dai and Milenkovic (2009).

    Examples
    --------
    >>> subspace_pursuit([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    A = problem.A

    def update(s: Batch) -> Array:
        T = largest(np.abs(A.adjoint(s.r)), s.k) | (s.x != 0)
        x = A.fit(largest(np.abs(A.fit(T, s.y)), s.k), s.y)
        x = np.where((norm(s.y - A.forward(x)) < norm(s.r))[:, None], x, s.x)
        s.T = x != 0
        return x

    return until_support_repeats(problem, problem.sparsity(k), update)


@documented
def htp(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    tol: float = 1e-9,
    max_iter: int = 200,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Hard thresholding pursuit: ``Λ = supp H_k(x + Aᴴr)``, then ``x ← A_Λ⁺ y``.

    The unit step is for unit-norm columns, and is scaled to suit others.

    Parameters
    ----------
    $A_y
    $k
    tol : float, optional
        As in `eomp`.
    $common

    References
    ----------
    Foucart (2011).

    Examples
    --------
    >>> htp([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    A = problem.A

    def update(s: Batch) -> Array:
        s.T = largest(np.abs(s.x + A.adjoint(s.r)), s.k)
        return A.fit(s.T, s.y)

    return until_support_repeats(problem, problem.sparsity(k), update)


@documented
def romp(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    tol: float = 1e-9,
    max_iter: int = 5000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Regularised OMP: add a group of atoms whose correlations are alike, and refit.

    It cuts the k largest ``|Aᴴr|``, from the top down, into disjoint groups that each span a factor 2, and adds
    the group of most energy. The result is not pruned, so it may have up to 3k − 1 nonzeros.

    Parameters
    ----------
    $A_y
    $k
    tol : float, optional
        It has converged when ``‖y − A x‖ ≤ tol ‖y‖``, or it has 2k atoms or all of them.
    $common

    References
    ----------
    Needell and Vershynin (2009), with the groups and the stopping rule of their code.

    Examples
    --------
    >>> romp([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    A = problem.A
    s = Batch(problem, k=problem.sparsity(k), r=problem.y, support=np.zeros(problem.x.shape, bool))
    for _ in s.iterations():
        for support, c, size in zip(s.support, rounded_size(A.adjoint(s.r)).astype(float), s.k):
            free = np.flatnonzero(~support)
            best = free[np.argsort(-c[free], kind="stable")[:size]]
            support[best[_strongest_group(c[best])]] = True
        s.x = A.fit(s.support, s.y)
        s.r = s.y - A.forward(s.x)
        s.stop(norm(s.r) <= problem.tol, FITTED)
        s.stop(s.support.sum(axis=1) >= np.minimum(2 * s.k, problem.n), "reached 2k atoms, or all of them")
    return problem.result()


def _strongest_group(sizes: Array) -> slice:
    """Cut falling ``sizes`` wherever one is under half the first of its group, and give the group of most energy."""
    ends = np.searchsorted(-sizes, -sizes / 2, side="right")
    cuts = [0]
    while cuts[-1] < len(sizes):
        cuts.append(ends[cuts[-1]])
    group = np.argmax(np.add.reduceat(sizes**2, cuts[:-1]))
    return slice(cuts[group], cuts[group + 1])
