"""The lasso."""

from functools import cache, partial

import numpy as np

from cslib._arrays import Array, ArrayLike, MatrixLike, abs2
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._l1.descent import FALL, L1Path, lasso_solver, raw_weights, suits_working_set, warm_start
from cslib.solvers._regression.cross_validation import Candidate, CrossValidation
from cslib.solvers._regression.folds import Folds

WRITTEN_OUT = 2**18  # the entries of a sparse matrix that is quicker to treat as an array


@documented
def lasso(
    A: MatrixLike,
    y: ArrayLike,
    penalty: ArrayLike | None = None,
    *,
    tol: float = 1e-8,
    max_iter: int = 20_000,
    callback: Callback = None,
) -> Result:
    """The lasso: minimise ``½‖y − A x‖² + penalty · ‖x‖₁``, on the columns as given.

    A real array or sparse matrix is solved on a working set of columns, by coordinate descent and an exact step on the
    signs, and an iteration is one pass over ``A``. Complex data and operators go to FISTA with an adaptive step and
    restarts. scikit-learn's ``alpha`` is ``penalty / m``, without an intercept.

    Parameters
    ----------
    $A_y
    penalty : float or (b,) array_like, optional
        Positive. By default it is the one that best predicts held-out measurements: ``message`` then gives it, and
        ``holdout_error`` says how well. If none predicts them, it has not converged. With under 10
        measurements the default is a vanishing one.
    tol : float, optional
        It has converged when a dual point proves the objective optimal to a relative ``tol``, or when round-off
        explains all that is left of the gradient. ``message`` says which.
    $common

    References
    ----------
    Tibshirani (1996); Friedman, Hastie and Tibshirani (2010); Beck and Teboulle (2009).

    Examples
    --------
    >>> lasso(np.eye(3), [3, -2, 0.5], penalty=1).x
    array([ 2., -1.,  0.])
    """
    # Unit columns speed the iteration, and the weights give the penalty its meaning back.
    problem = Problem(A, y, tol, max_iter, callback, normalize=True, keep_tight=True, write_out=WRITTEN_OUT)
    given = None if penalty is None else problem.y_units("penalty", penalty) / problem.gain
    if given is not None and not given[problem.live].all():
        raise ValueError(f"penalty must be above 0, got {penalty!r}; basis_pursuit gives the limit at 0")
    weights, folds = raw_weights(problem), cache(lambda: Folds(problem.A, problem.y))
    for row in problem.live:
        with problem.limited(row):
            if given is None:
                _choose(problem, row, weights, folds())
            else:
                message = _minimise(problem, row, given[row] * weights)
                problem.finish(row, problem.x[row], True, message)
    return problem.result()


def _choose(problem: Problem, row: int, weights: Array, folds: Folds) -> None:
    """Solve one row at the penalty that best predicts held-out measurements."""
    y = problem.y[[row]]
    A, z = folds.whole(y)
    path, validation = L1Path(A, z, weights), CrossValidation(folds, y, partial(problem.step, [row]))
    best = validation.select([Candidate("lasso", path.estimates, path.patience)])
    assert best is not None
    level = path.levels[min(best.position, len(path.levels) - 1)]
    (problem.holdout_error[row],), (useful,), _ = validation.errors(best)
    # FISTA hardly moves at a small penalty, so it must come by way of larger ones.
    estimates = best.estimates(best.position)
    near = estimates[-1] if estimates and suits_working_set(A, y) else None
    message = _minimise(problem, row, level * weights, near)
    message += f", at a penalty of {float(level) * problem.gain * float(problem.y_norm[row]):.3g}"
    if not useful:
        message += ", but no penalty predicted held-out measurements; try recover"
    problem.finish(row, problem.x[row], useful, message)


def _minimise(problem: Problem, row: int, penalties: Array, near: Array | None = None) -> str:
    """Solve one row, from an x ``near`` the answer or else by way of larger penalties. Returns why it stopped."""
    y = problem.y[[row]]
    solver = lasso_solver(problem.A, y, near, correlation=problem.correlation[row] if near is None else None)
    factor = 1.0 if near is not None else float((np.abs(problem.correlation[row]) / penalties).max())
    while (factor := FALL * factor) > 1:
        problem.step([row], warm_start(solver, factor * penalties).x)
    for s in solver.iterates(penalties, problem.tol / 2):
        problem.step([row], s.x)
        objective = abs2(s.r).sum() / 2 + penalties @ np.abs(s.x[0])
        dual = s.dual / max((np.abs(s.correlation[0]) / penalties).max(), 1)
        if objective - np.vdot(dual, y - dual / 2).real <= problem.tol * objective:
            return "the duality gap is within tol"
        if s.violation <= solver.round_off:
            break
    return "x is optimal to round-off, which keeps the duality gap above tol"
