"""Basis pursuit: an exact homotopy for real matrices, and a primal-dual iteration for the rest."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg as la

from cslib._arrays import Array, ArrayLike, MatrixLike, norm, soft_threshold
from cslib.solvers._core.docs import documented
from cslib.solvers._core.matrix import Dense, Operator, cholesky
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._l1.descent import FALL, SMALLEST, approach, lasso_solver
from cslib.solvers._l1.homotopy import VANISHED, breakpoints
from cslib.solvers._l1.primal_dual import saddle_points, shrink_norm, zero_state

OPTIMAL = "x is feasible and its duality gap is within tol"
STAGES, PASSES, SLACK = 40, 20, 1e-6  # the most penalties, the most passes at each, and how closely each is solved
NEARLY_FULL = 0.9  # with more nonzeros a row than this, following the path through each breakpoint is quicker


@documented
def basis_pursuit(
    A: MatrixLike,
    y: ArrayLike,
    *,
    noise_norm: float = 0.0,
    tol: float = 1e-8,
    max_iter: int = 20_000,
    callback: Callback = None,
) -> Result:
    """Basis pursuit: minimise ``‖x‖₁`` subject to ``‖A x − y‖ ≤ noise_norm``.

    A real array is solved exactly, by following the lasso path. On a large one it leaps along the path with the
    working set of `lasso`, and so reads ``A`` only a few dozen times. Complex data, operators, and any path that ties
    have led astray go to a restarted primal-dual iteration. The columns are used as given, since their norms are
    part of this problem.

    Parameters
    ----------
    $A_y
    noise_norm : float or (b,) array_like, optional
        The bound on the residual, in the units of ``y``.
    tol : float, optional
        It has converged when a dual point proves ``‖x‖₁`` optimal to a relative ``tol``, and the bound
        holds to ``tol ‖y‖``. If no ``x`` meets the bound, the best fit is returned as not converged.
    $common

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
    bounds = problem.noise_bounds(noise_norm)
    for row in problem.live:
        _minimise(problem, row, bounds[row])
    return problem.result()


def _minimise(problem: Problem, row: int, bound: float) -> None:
    """Solve one row of a scaled problem."""
    A, y, tol = problem.A, problem.y[row], max(problem.tol, 1e-12)
    if isinstance(A, Dense) and A.dtype.kind == "f":
        if not A.small and _ended_by(problem, row, _continuation(A, y, bound, tol)):
            return
        array, dual = A.array, np.zeros(A.m)

        def path() -> Iterator[Array]:
            for x, _, dual[:] in breakpoints(array, y, bound):
                yield x

        if not problem.follow(row, path(), OPTIMAL):
            return
        x = problem.x[row]
        if _optimal(x, A.array @ x - y, y @ dual, dual, dual @ A.array, bound, tol):
            return
    # The part of y outside the range of A is out of reach of any x, and uses up some of the bound.
    reachable = A.forward(A.min_norm(y[None]))[0]
    out_of_range = float(norm(y - reachable))
    slack = np.sqrt(max(bound**2 - out_of_range**2, 0))
    if isinstance(A, Dense) and slack == 0:  # equivalent constraints, perfectly conditioned
        A, W = A.whitened
        reachable = W @ reachable
    done = problem.follow(row, _iterates(A, reachable, slack, tol), OPTIMAL)
    if done and out_of_range > bound + max(tol, 100 * problem.eps):
        advice = f"no x fits y that closely; pass a noise_norm above {out_of_range * problem.y_norm[row]:.3g}"
        problem.finish(row, problem.x[row], False, advice)


def _ended_by(problem: Problem, row: int, steps: Iterator[tuple[Array, bool]]) -> bool:
    """Follow these steps, and say whether they proved an answer or used up ``max_iter``."""
    with problem.limited(row):
        for x, proved in steps:
            problem.step(row, x)
            if proved:
                problem.finish(row, x, True, OPTIMAL)
                return True
        return False
    return True


def _continuation(A: Dense, y: Array, bound: float, tol: float) -> Iterator[tuple[Array, bool]]:
    """Yield the lasso's x at falling penalties, until the piece of the path that one lies on leads to the answer.

    Each comes with whether it is proved optimal. It gives up if x needs nearly as many nonzeros as there are rows.
    """
    c = A.adjoint(y[None])[0]
    solver, level = lasso_solver(A, y[None], correlation=c), FALL * np.abs(c).max()
    for _ in range(STAGES):
        x = approach(solver, np.full(A.n, level), SLACK, PASSES).x[0]
        yield x, False
        (S,) = np.nonzero(x)
        if len(S) > NEARLY_FULL * A.m or level < SMALLEST or (factor := cholesky(A.sub_gram(S))) is None:
            return
        # While the signs stay, x = fit − level · drift, and the residual is r + level · u.
        fit, drift = np.zeros((2, A.n))
        fit[S], drift[S] = la.cho_solve((factor, True), np.column_stack([c[S], np.sign(x[S])])).T
        fitted, u = A.forward(np.array([fit, drift]))
        r, end = y - fitted, 0.0
        if norm(r) <= bound + tol:
            end = np.sqrt(max(bound**2 - r @ r, 0) / (u @ u))
            x, r = fit - end * drift, r + end * u
            x[np.abs(x) < VANISHED * np.abs(x).max()] = 0
            dual = r if bound else u
            if _optimal(x, r, y @ dual, dual, A.adjoint(dual[None])[0], bound, tol):
                yield x, True
                return
        level = max(end, FALL * level)


def _optimal(x: Array, r: Array, fit: float, dual: Array, correlation: Array, bound: float, tol: float) -> bool:
    """Whether x is feasible, and a dual point u with ``fit = <y, u>`` and ``correlation = Aᴴu`` closes the gap."""
    size = np.abs(x).sum()
    lower = (fit - bound * norm(dual)) / max(np.abs(correlation).max(), 1e-300)
    return bool(norm(r) <= bound + tol and size - lower <= tol * size)


def _iterates(A: Operator, y: Array, bound: float, tol: float) -> Iterator[Array]:
    """Yield primal-dual iterates until one is optimal."""
    size = float(norm(y))
    y, bound = y / size, bound / size

    def dual_prox(u: Array, step: float) -> Array:
        return shrink_norm(u - step * y, step * bound)

    for s in saddle_points(A, A.spectral_norm, soft_threshold, dual_prox, zero_state(A, float(np.sqrt(A.n)))):
        yield s.x * size
        if _optimal(s.x, s.image - y, -float(np.vdot(y, s.dual).real), s.dual, s.correlation, bound, tol):
            return
