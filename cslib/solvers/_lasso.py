"""The lasso."""

from functools import partial
from typing import Any

import numpy as np

from cslib._arrays import abs2
from cslib.solvers._core.docs import documented
from cslib.solvers._core.gate import Callback, Problem, Result
from cslib.solvers._core.holdout import Contest, Folds
from cslib.solvers._core.l1_path import L1Path, raw_weights


@documented
def lasso(
    A: Any, y: Any, penalty: Any = None, *, tol: float = 1e-8, max_iter: int = 20_000, callback: Callback = None
) -> Result:
    """The lasso: minimise ``½‖y − A x‖² + penalty · ‖x‖₁``, on the columns as given.

    A real array is solved exactly, by following the path of solutions. Complex data and operators go to FISTA with
    an adaptive step and restarts. scikit-learn's ``alpha`` is ``penalty / m``, without an intercept.

    Parameters
    ----------
    $A_y
    penalty : float or (b,) array_like, optional
        Positive. By default it is the one that best predicts held-out measurements: ``message`` then gives it, and
        ``holdout_error`` says how well. If none predicts them, it has not converged. With under 10
        measurements the default is a vanishing one.
    tol : float, optional
        It has converged when a dual point proves the objective optimal to a relative ``tol``.
    $common

    $returns

    References
    ----------
    Tibshirani (1996); Osborne, Presnell and Turlach (2000); Beck and Teboulle (2009).

    Examples
    --------
    >>> lasso(np.eye(3), [3, -2, 0.5], penalty=1).x
    array([ 2., -1.,  0.])
    """
    # Unit columns speed the iteration, and the weights give the penalty its meaning back.
    problem = Problem(A, y, tol, max_iter, callback, normalize=True, keep_tight=True)
    given = None if penalty is None else problem.y_units("penalty", penalty) / problem.gain
    if given is not None and not given[problem.live].all():
        raise ValueError(f"penalty must be above 0, got {penalty!r}; basis_pursuit gives the limit at 0")
    folds, weights = Folds(problem.A, problem.y), raw_weights(problem)
    for row in problem.live:
        path = L1Path(problem.A, problem.y[[row]], weights, exact=True)
        with problem.limited(row):
            level, useful, choice = _choose(problem, row, path, folds) if given is None else (given[row], True, "")
            _minimise(problem, row, path, level)
            problem.record(row, problem.x[row], useful, "the duality gap is within tol" + choice)
    return problem.result()


def _choose(problem: Problem, row: int, path: L1Path, folds: Folds) -> tuple[float, bool, str]:
    """The level that best predicts held-out measurements, whether it predicts them at all, and what to say of it."""
    contest = Contest(folds, problem.y[[row]], partial(problem.step, [row]))
    entry = contest.winner([path.candidate("lasso")])
    assert entry is not None
    level = path.levels[min(entry.position, len(path.levels) - 1)]
    (problem.holdout_error[row],) = contest.errors(entry)
    choice = f", at a penalty of {float(level) * problem.gain * float(problem.y_norm[row]):.3g}"
    useful = bool(problem.holdout_error[row] < contest.useless)
    return level, useful, choice + ", but no penalty predicted held-out measurements; try recover" * (not useful)


def _minimise(problem: Problem, row: int, path: L1Path, level: float) -> None:
    """Take one row down the path to ``level``, and go on there until its duality gap is within ``tol``."""
    A, y, penalties = problem.A, problem.y[[row]], level * path.weights
    for x in path.estimates(A, y, np.append(path.levels[path.levels > level], level)):
        problem.step([row], x)
    for s in path.fista(A, y, penalties, x):
        problem.step([row], s.x)
        objective = abs2(s.r).sum() / 2 + penalties @ path.sizes(s.x)
        dual = s.dual / max((path.sizes(s.back) / penalties).max(), 1)
        gap = objective - np.vdot(dual, y - dual / 2).real
        if gap <= problem.tol * objective or s.pull < 100 * A.eps:  # round-off in the gradient limits the proof
            return
