"""The default solver: an exact sparse fit if there is one, and otherwise the best predictor of unseen measurements."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, norm
from cslib.solvers._candidates import suitable
from cslib.solvers._core.docs import documented
from cslib.solvers._core.exact import exact_fit, tolerance
from cslib.solvers._core.gate import FEWEST_ROWS, Callback, Problem, Result
from cslib.solvers._core.holdout import NEARLY_EXACT, NEVER, UNSTEADY, Contest, Entry, Folds
from cslib.solvers._core.l1_path import L1Path, raw_weights
from cslib.solvers._core.matrix import SMALL, Dense
from cslib.solvers._core.stepwise import stepwise_path
from cslib.solvers._vamp import GENERAL, Start, messages

WRITTEN_OUT = 2**18  # up to this many, writing an operator out takes fewer products than solving with it
STARTS = (  # of VAMP, each with its iteration limit; the restarts take the data to be noiseless
    ("vamp", GENERAL, 300),
    ("vamp, restarted for Gaussian nonzeros", Start(means=(0,), variance=1, density=1.6), 300),
    ("vamp, restarted for two-valued nonzeros", Start(means=(-1, 1), variance=1e-4, density=1.15), 300),
    ("vamp, restarted to roam", Start(means=(0,), variance=1, density=1.6, trust=0.8), 600),
)


@documented
def recover(
    A: Any,
    y: Any,
    *,
    noise_norm: Any = None,
    nonnegative: bool = False,
    joint: bool = False,
    outliers: bool = False,
    tol: float = 1e-7,
    max_iter: int = 10_000,
    callback: Callback = None,
) -> Result:
    """Find a sparse ``x`` with ``y ≈ A x``, and say how far to trust it.

    On an array it first looks for an exact sparse fit, with `vamp` from several priors. One counts only if it holds
    at the precision the data came in, has clearly fewer unknowns than the rank of ``A``, and its columns span no
    others, which could give a sparser one.

    Failing that, it holds some measurements out, and lets them judge the methods that suit the problem: `vamp`,
    stepwise least squares, `lasso` and `sbl`. The one that predicts them best, at its best setting, is fitted again
    to all the rows. ``message`` names it, and ``holdout_error`` says how well it predicted. The message also warns if
    ``x`` hung on which rows were left out. Each estimate that is judged counts as one iteration.

    Parameters
    ----------
    $A_y
    noise_norm : float or (b,) array_like, optional
        A bound on the norm of the noise, in the units of ``y``. Only estimates that fit within it are considered.
    nonnegative : bool, optional
        No entry of ``x`` is negative. ``x`` is then real, even if the data are complex.
    joint : bool, optional
        The columns of ``y`` come from signals with the same support.
    outliers : bool, optional
        A few readings are grossly wrong. It solves on [A I], and ``noise_norm`` and ``holdout_error`` then concern
        the other readings. It does not combine with ``joint``.
    tol : float, optional
        Passed to `vamp`. It has converged if it found an exact fit, or ``holdout_error`` is clearly under 1: below
        0.9, or as low as 0.5 with very few measurements.
    $common

    $returns

    Examples
    --------
    >>> result = recover([[1, 0, 1], [0, 1, 1]], [2, 2])
    >>> result.x.round(3), result.converged
    (array([0., 0., 2.]), True)

    References
    ----------
    See `vamp`, `lasso` and `sbl`. Stepwise least squares is the single best replacement of Soussen, Idier, Brie and
    Duan (2011).
    """
    nonnegative, joint, outliers = check.flags(nonnegative=nonnegative, joint=joint, outliers=outliers)
    if joint and outliers:
        raise ValueError("joint and outliers do not combine: a wrong reading in one column is not wrong in all")
    problem = Problem(A, y, tol, max_iter, callback, normalize=True, keep_tight=True, real=nonnegative)
    n, limit = problem.n, SMALL if isinstance(problem.A, Dense) else WRITTEN_OUT
    if outliers:
        problem.allow_outliers()
    if problem.m * problem.n <= limit:
        problem.dense("recover")
    signs = nonnegative and np.arange(problem.n) < n
    while True:
        search = _Search(problem, signs, n, None if noise_norm is None else problem.y_units("noise_norm", noise_norm))
        if joint and len(problem.live) > 1:
            search.solve(problem.live)
        else:
            for row in search.left_by_vamp():
                search.solve(np.array([row]))
        if not (outliers and problem.forget_overwhelming_outliers()):
            break
    problem.x[signs & (problem.x.real < 0)] = 0  # in an iterate at which max_iter stopped it
    return problem.result()


class _Search:
    """The work on one problem. Its unknowns after the first ``n`` are outliers."""

    def __init__(self, problem: Problem, nonnegative: Array | bool, n: int, bounds: Array | None) -> None:
        self.problem, self.nonnegative, self.n, self.bounds = problem, nonnegative, n, bounds
        self.folds = Folds(problem.A, problem.y)

    def left_by_vamp(self) -> list[int]:
        """The rows that have no exact fit yet after VAMP, which takes them as a batch."""
        problem, rows = self.problem, self.problem.live.tolist()
        if not isinstance(problem.A, Dense) or problem.m < FEWEST_ROWS:
            return rows
        for name, start, limit in STARTS if problem.A.small else STARTS[:1]:
            trying = np.array([row for row in rows if start is GENERAL or self.worth_searching([row])], int)
            left = problem.max_iter - problem.n_iter[trying].max(initial=0)
            deque(messages(problem, trying, min(limit, left), start), 0)
            rows = [row for row in rows if row not in trying or not self.accept([row], name, problem.x[[row]])]
        return rows

    def worth_searching(self, rows: Any) -> bool:
        """Whether many x fit these rows exactly, so that one of them may be sparse."""
        U, y = self.problem.A.dense().svd[0], self.problem.y[rows]
        return U.shape[1] < self.problem.n and norm(y - y @ U.conj() @ U.T).max() <= tolerance(self.problem.eps)

    def shares(self, rows: Any) -> Array:
        """(b, 1) factors that give rows with one support their relative sizes back, and norm 1 together."""
        sizes = self.problem.y_norm[rows] / self.problem.y_norm[rows].max()
        return (sizes / norm(sizes))[:, None]

    def accept(self, rows: Any, method: str, guess: Array) -> bool:
        """Record the exact fit near ``guess``, if there is one."""
        problem, shares = self.problem, self.shares(rows)
        x = exact_fit(problem.A, problem.y[rows] * shares, guess, problem.eps)
        if x is None or np.any(self.nonnegative & (x.real < 0)):
            return False
        wrong = np.count_nonzero(x[:, self.n :])
        message = f"{method}: an exact fit with {x[:, : self.n].any(axis=0).sum()} nonzeros"
        problem.record(rows, x / shares, True, message + f", apart from {wrong} wrong readings" * bool(wrong))
        return True

    def solve(self, rows: Array) -> None:
        """Solve some rows that share a support."""
        problem, shares = self.problem, self.shares(rows)
        y = problem.y[rows] * shares
        bound = None if self.bounds is None else self.bounds[rows] * shares[:, 0]
        if self.bounds is not None and self.bounds[rows].min() >= 1:
            problem.holdout_error[rows] = 1
            return problem.record(rows, np.zeros(problem.n), True, "noise_norm is at least ‖y‖, so x = 0")
        with problem.limited(rows):
            for method, guess in self.guesses(rows, y):
                problem.step(rows, guess / shares)
                if self.accept(rows, method, guess):
                    return
            contest = Contest(self.folds, y, lambda x: problem.step(rows, x / shares), bound)
            candidates = suitable(problem, y, self.nonnegative)
            if (entry := contest.winner(candidates, partial(self.accept, rows))) is None:
                return
            x, method = contest.refit(entry), entry.candidate.name
            if np.linalg.norm(y - problem.A.forward(x)) < NEARLY_EXACT and self.accept(rows, method, x):
                return
            errors = contest.errors(entry, x[:, self.n :] if problem.n > self.n else None)
            if errors.min() >= contest.useless and candidates[0].name == "vamp" and bound is None:
                # The held-out rows could not judge, as when each sees unknowns of its own. VAMP needs no judge.
                x, method = contest.refit(Entry(candidates[0], position=NEVER)), "vamp"
            fits, change = contest.fits(x), self.change(x, entry.estimates)
            for row, estimate, error in zip(rows, x / shares, errors):
                converged, verdict = _verdict(error, contest.useless, fits, change)
                problem.record(row, estimate, converged, f"{method}: {verdict}")
                problem.holdout_error[row] = error

    def change(self, x: Array, others: list[Array]) -> float:
        """How far the ``others`` typically lie from x, relative to it and in the caller's units."""
        weights = raw_weights(self.problem)[: self.n]
        distances = [np.linalg.norm((other - x)[:, : self.n] * weights) for other in [0 * x, *others]]
        return float(np.sqrt(np.mean(np.square(distances[1:]))) / distances[0]) if others and distances[0] else 0.0

    def guesses(self, rows: Array, y: Array) -> Iterator[tuple[str, Array]]:
        """Further places to look for an exact fit, which reach further on all the rows than in the contest."""
        A = self.problem.A
        if not A.small:
            return
        if not self.worth_searching(rows):
            yield "least squares", A.min_norm(y)
            return
        paths = {"stepwise least squares": stepwise_path(A, y, self.nonnegative)}
        if (l1 := L1Path(A, y, np.ones(A.n), True, self.nonnegative)).exact:
            paths["basis pursuit"] = l1.estimates(A, y)
        for method, path in paths.items():
            yield from ((method, x) for x in deque(path, 1))


def _verdict(error: float, useless: float, within_bound: bool, change: float) -> tuple[bool, str]:
    """Whether an estimate that is not an exact fit has converged, and what to say of it."""
    if not error < useless:
        return False, (
            f"no sparse x explains y: it missed held-out measurements by {error:.0%}. Check that A and y belong "
            "together, try more measurements or another basis, or say what you know: noise_norm, or outliers"
        )
    if not within_bound:
        return False, "no estimate fits y within noise_norm; raise it, or leave it out"
    if change > UNSTEADY:
        return True, (
            "it predicted held-out measurements best, but x is in doubt: leaving a few of them out changed it by over "
            f"{UNSTEADY:.0%}. Columns of A may be too alike to tell apart, so trust A x more than x"
        )
    return True, "no exact sparse fit could be proved; this method predicted held-out measurements best"
