"""Greedy pursuits that take many atoms at a time: E-OMP, ROMP, CoSaMP, subspace pursuit and HTP."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, hard_threshold, largest, norm, ratio, rounded_size
from cslib.solvers._batch import FITTED, Batch
from cslib.solvers._docs import documented
from cslib.solvers._gate import Callback, Problem, Result


@documented
def eomp(
    A: Any,
    y: Any,
    *,
    keep: int | None = None,
    select: str = "least_squares",
    beta: float = 0.0,
    tol: float = 1e-9,
    max_iter: int | None = None,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Enhanced OMP: choose atoms by the minimum-norm fit to the residual, refit, and prune.

    Each iteration is::

        T = supp H_⌊m/2⌋(A⁺r) ∪ supp x,    x ← H_keep(A_T⁺ y)

    Parameters
    ----------
    $A_y
    keep : int, optional
        The entries kept, ⌊m/3⌋ by default. A signal with more nonzeros cannot be recovered exactly.
    select : {"least_squares", "correlation"}, optional
        What ranks the atoms to add: the paper's A⁺r, or Aᴴr as in OMP.
    beta : float, optional
        Also stop, converged, when ``‖y − A x‖ < beta``, in the units of ``y``. The paper uses 1e-6.
    tol : float, optional
        It has converged when ``‖y − A x‖ ≤ tol ‖y‖`` or T stays the same. It also stops, without converging,
        on returning to an earlier T. ``max_iter`` is m by default.
    $common
    $normalize

    $returns

    References
    ----------
    Aziz, Salim and Osamy (2014), Algorithm 1, with the whole matrix in its line 11.

    Examples
    --------
    >>> eomp([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3)
    array([0., 0., 2.])
    """
    check.refuse_unknown("select", [select], ["least_squares", "correlation"])
    problem = Problem(A, y, tol, 1 if max_iter is None else max_iter, callback, normalize, keep_tight=True)
    A, m, n = problem.A, problem.m, problem.n
    problem.max_iter = problem.max_iter if max_iter else m  # the default has to wait until A is checked
    add = min(max(m // 2, 1), n)
    keep = min(max(m // 3, 1) if keep is None else check.count("keep", keep), n)

    def update(s: Batch) -> Array:
        score = np.abs(A.min_norm(s.r)) if select == "least_squares" else np.abs(A.adjoint(s.r))
        s.T = largest(score, np.full(len(s.r), add)) | (s.x != 0)
        x = A.fit(s.T, s.y)
        return x * largest(rounded_size(x), s.k)  # an exact fit to more than `keep` equal nonzeros is a tie

    return _iterate(problem, np.full(len(problem.y), keep), update, check.number("beta", beta, strict=False))


@documented
def cosamp(
    A: Any, y: Any, k: Any, *, tol: float = 1e-9, max_iter: int = 100, callback: Callback = None, normalize: bool = True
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
    $normalize

    $returns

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

    return _iterate(problem, problem.sparsity(k), update)


@documented
def subspace_pursuit(
    A: Any, y: Any, k: Any, *, tol: float = 1e-9, max_iter: int = 100, callback: Callback = None, normalize: bool = True
) -> Result:
    """Subspace pursuit: ``T = supp H_k(Aᴴr) ∪ supp x``, ``Λ = supp H_k(A_T⁺ y)``, then ``x ← A_Λ⁺ y``.

    Parameters
    ----------
    $A_y
    $k
    tol : float, optional
        It has converged when ``‖y − A x‖ ≤ tol ‖y‖`` or a step fails to lower the residual.
    $common
    $normalize

    $returns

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

    return _iterate(problem, problem.sparsity(k), update)


@documented
def htp(
    A: Any, y: Any, k: Any, *, tol: float = 1e-9, max_iter: int = 200, callback: Callback = None, normalize: bool = True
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
    $normalize

    $returns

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

    return _iterate(problem, problem.sparsity(k), update)


def _iterate(problem: Problem, k: Array, update: Callable[[Batch], Array], beta: float = 0.0) -> Result:
    """Repeat ``x ← update`` until it fits, or the support ``s.T`` that determines x stays or comes round again.

    The support of a pruned x would not do: it can repeat while the values, and so the next T, still change.
    """
    s = Batch(problem, k=k, r=problem.y, beta=ratio(beta, problem.y_norm))
    seen: dict[tuple[int, bytes], int] = {}
    for i in s.iterations("try recover"):
        s.x = update(s)
        s.r = s.y - problem.A.forward(s.x)
        s.stop(norm(s.r) <= problem.tol, FITTED)
        s.stop(norm(s.r) < s.beta, "the residual is under beta")
        keys = [(row, bits.tobytes()) for row, bits in zip(s.rows.tolist(), np.packbits(s.T, axis=1))]
        s.period = np.array([i - seen.setdefault(key, i) for key in keys])
        s.stop(s.period == 1, "the support stopped changing")
        s.stop(s.period > 1, "the support went round a cycle; x may be noisy or not sparse enough: try recover", False)
    return problem.result()


@documented
def romp(
    A: Any,
    y: Any,
    k: Any,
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
    $normalize

    $returns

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
