"""Basis pursuit: an exact homotopy for real matrices, and a primal-dual iteration for the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dtrtrs

from cslib import _checks as check
from cslib._arrays import Array, norm, ratio, soft_threshold
from cslib.solvers._docs import documented
from cslib.solvers._gate import Callback, Problem, Result
from cslib.solvers._matrix import Dense, Operator

OPTIMAL = "x is feasible and its duality gap is within tol"


@documented
def basis_pursuit(
    A: Any, y: Any, *, noise_norm: float = 0.0, tol: float = 1e-8, max_iter: int = 20_000, callback: Callback = None
) -> Result:
    """Basis pursuit: minimise ``‖x‖₁`` subject to ``‖A x − y‖ ≤ noise_norm``.

    A real array is solved exactly, by following the lasso path. Complex data, operators, and any path that
    ties have led astray go to a restarted primal-dual iteration. The columns are used as given, since
    their norms are part of this problem.

    Parameters
    ----------
    $A_y
    noise_norm : float or (b,) array_like, optional
        The bound on the residual, in the units of ``y``.
    tol : float, optional
        It has converged when a dual point proves ``‖x‖₁`` optimal to a relative ``tol``, and the bound
        holds to ``tol ‖y‖``. If no ``x`` meets the bound, the best fit is returned as not converged.
    $common

    $returns

    References
    ----------
    Chen, Donoho and Saunders (1998). The path is that of Osborne, Presnell and Turlach (2000), and the
    iteration that of Chambolle and Pock (2011), with Halpern's averaging and restarts.

    Examples
    --------
    >>> basis_pursuit([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize=False)
    bound = check.numbers("noise_norm", noise_norm)
    if bound.shape not in ((), problem.y_norm.shape) or bound.dtype.kind == "c" or (bound < 0).any():
        raise ValueError(f"noise_norm must be one number ≥ 0, or one for each column of y, got {noise_norm!r}")
    bound = ratio(bound, problem.y_norm)
    problem.record(bound >= 1, np.zeros(problem.n), True, "noise_norm is at least ‖y‖, so x = 0")
    for row in problem.live[bound[problem.live] < 1]:
        minimise_l1(problem, row, bound[row])
    return problem.result()


def minimise_l1(problem: Problem, row: int, bound: float) -> None:
    """Solve one row of a scaled problem."""
    A, y, tol = problem.A, problem.y[row], max(problem.tol, 1e-12)
    if isinstance(A, Dense) and A.dtype.kind == "f":
        dual = np.zeros(A.m)
        if not problem.follow(row, _homotopy(A.array, y, bound, dual), OPTIMAL):
            return
        x = problem.x[row]
        if _optimal(x, A.array @ x - y, y @ dual, dual, dual @ A.array, bound, tol):
            return
    # The part of y outside the range of A is out of reach of any x, and uses up some of the bound.
    reachable = A.forward(A.min_norm(y[None]))[0]
    missed = float(norm(y - reachable))
    slack = np.sqrt(max(bound**2 - missed**2, 0))
    if isinstance(A, Dense) and slack == 0:  # equivalent constraints, perfectly conditioned
        A, W = A.whitened
        reachable = W @ reachable
    done = problem.follow(row, _primal_dual(A, reachable, slack, tol), OPTIMAL)
    if done and missed > bound + max(tol, 100 * problem.A.eps):
        advice = f"no x fits y that closely; pass a noise_norm above {missed * problem.y_norm[row]:.3g}"
        problem.record(row, problem.x[row], False, advice)


def _optimal(x: Array, r: Array, fit: float, dual: Array, back: Array, bound: float, tol: float) -> bool:
    """Whether x is feasible, and a dual point u with ``fit = <y, u>`` and ``back = Aᴴu`` closes the gap."""
    size = np.abs(x).sum()
    lower = (fit - bound * norm(dual)) / max(np.abs(back).max(), 1e-300)
    return bool(norm(r) <= bound + tol and size - lower <= tol * size)


def _homotopy(A: Array, y: Array, bound: float, dual: Array) -> Iterator[Array]:
    """Yield the corners of the lasso path until the residual meets the bound, keeping ``dual`` up to date."""
    m, n = A.shape
    most = min(m, n)
    Q, R = np.zeros((m, most), order="F"), np.zeros((most, most), order="F")  # of the active columns
    x, r, c = np.zeros(n), y.copy(), y @ A
    level, entering = np.abs(c).max(), int(np.abs(c).argmax())
    active, barred, k = np.zeros(most, int), np.zeros(n, bool), 0
    for _ in range(20 * most):
        if entering >= 0:
            barred[entering] = True
            w = A[:, entering] @ Q[:, :k]
            q = A[:, entering] - Q[:, :k] @ w
            again = q @ Q[:, :k]
            q -= Q[:, :k] @ again
            if k < most and (length := norm(q)) > 1e-11 * norm(w):  # a dependent column adds nothing
                Q[:, k], R[:k, k], R[k, k], active[k] = q / length, w + again, length, entering
                k += 1
        S = active[:k]
        z = dtrtrs(R[:, :k], np.sign(c[S]), trans=1)[0]
        d, u = dtrtrs(R[:, :k], z)[0], Q[:, :k] @ z
        a = u @ A
        # How far the level can fall before a correlation meets it, or a coefficient passes through zero.
        enter = np.minimum(_reach(level - c, 1 - a), _reach(level + c, 1 + a))
        enter[barred] = np.inf
        leave = _reach(np.abs(x[S]), -d * np.sign(c[S]))
        entering, leaving = int(enter.argmin()), int(leave.argmin())
        fall = min(enter[entering], leave[leaving])
        fall = level if fall > level - 1e-13 - 1e-9 * level else fall
        last = fall == level
        if bound and norm(r - fall * u) <= bound:
            fall, last = ((r @ u - np.sqrt(max((r @ u) ** 2 - (u @ u) * (r @ r - bound**2), 0))) / (u @ u), True)
        x[S] += fall * d
        r -= fall * u
        c -= fall * a
        level -= fall
        dual[:] = r if bound else u
        if last:
            x[np.abs(x) < 1e-12 * np.abs(x).max()] = 0  # passengers, which reach zero with the level
            yield x
            return
        if leave[leaving] < enter[entering]:
            x[S[leaving]], entering = 0, -1
            Q_new, R_new = la.qr_delete(Q[:, :k], R[:k, :k], leaving, which="col", check_finite=False)
            k -= 1
            Q[:, :k], R[:k, :k], active[leaving:k] = Q_new[:, :k], R_new[:k], S[leaving + 1 :].copy()
            barred[:] = False
            barred[active[:k]] = True
        yield x


def _reach(distance: Array, speed: Array) -> Array:
    """The time to cover each distance, which is infinite unless it is being closed."""
    return np.where(speed > 1e-11, np.maximum(distance, 0) / np.maximum(speed, 1e-11), np.inf)


def _primal_dual(A: Operator, y: Array, bound: float, tol: float) -> Iterator[Array]:
    """Yield Chambolle-Pock iterates, reflected and averaged with an anchor that moves at each restart."""
    step = 0.99 / _spectral_norm(A)
    size = float(norm(y))
    y, bound, n = y / size, bound / size, A.n
    z = np.zeros(2 * n + 2 * A.m, A.dtype)  # x, Aᴴu, u and A x, which all combine linearly
    primal, dual = slice(n), slice(2 * n, 2 * n + A.m)
    anchor, age, total, first_move = z, 0, 0, 0.0
    balance = float(np.sqrt(n))
    while True:
        x, back, u, image = np.split(z, [n, 2 * n, 2 * n + A.m])
        x_new = soft_threshold(x + step / balance * back, step / balance)
        image_new = A.forward(x_new[None])[0]
        u_new = u + step * balance * (y - 2 * image_new + image)
        u_new *= max(1 - step * balance * bound / max(float(norm(u_new)), 1e-300), 0)
        back_new = A.adjoint(u_new[None])[0]
        yield x_new * size
        if _optimal(x_new, image_new - y, np.vdot(y, u_new).real, u_new, back_new, bound, tol):
            return
        z_new = np.concatenate([x_new, back_new, u_new, image_new])
        move = float(np.sqrt(balance * norm(x_new - x) ** 2 + norm(u_new - u) ** 2 / balance))
        first_move = first_move if age else move
        age, total = age + 1, total + 1
        if age >= 10 and (move < 0.2 * first_move or age > 0.3 * total):
            shift = z_new - anchor
            if min(norm(shift[primal]), norm(shift[dual])) > 1e-12:
                balance = float(np.sqrt(balance * norm(shift[dual]) / norm(shift[primal])))
            z, anchor, age = z_new, z_new, 0
        else:
            z = (age * (2 * z_new - z) + anchor) / (age + 1)


def _spectral_norm(A: Operator) -> float:
    """An upper estimate of ‖A‖, by power iteration unless the rows are orthogonal."""
    if A.row_norm:
        return A.row_norm
    v = np.random.default_rng(0).standard_normal((1, A.n)).astype(A.dtype)
    for _ in range(50):
        v = A.normal(v / norm(v))
    return 1.05 * float(np.sqrt(norm(v)[0]))
