"""What `recover` does: an exact sparse fit if there is one, and otherwise the best predictor of unseen measurements."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from cslib._arrays import Array, abs2, norm
from cslib.solvers._core.gate import FEWEST_ROWS, Problem
from cslib.solvers._core.homotopy import corners
from cslib.solvers._core.l1_path import has_columns, raw_weights
from cslib.solvers._core.matrix import SMALL, Dense, Operator
from cslib.solvers._recover.candidates import is_ill_conditioned, suitable
from cslib.solvers._recover.exact import exact_fit, tolerance
from cslib.solvers._recover.folds import Folds
from cslib.solvers._recover.holdout import NEARLY_EXACT, NEVER, UNSTEADY, Contest, Entry
from cslib.solvers._recover.refit import refit, within_bound
from cslib.solvers._recover.significance import shown
from cslib.solvers._recover.stepwise import Choice, sparse_choice, stepwise_path
from cslib.solvers._vamp import GENERAL, Start, messages

WRITTEN_OUT = 2**18  # up to this many, writing an operator out takes fewer products than solving with it
PLAIN_NOISE = 0.01  # a smaller residual may only be a wrong choice among columns that are alike
STARTS = (  # of VAMP, each with its iteration limit; the restarts take the data to be noiseless
    ("vamp", GENERAL, 300),
    ("vamp, restarted for Gaussian nonzeros", Start(means=(0,), variance=1, density=1.6), 300),
    ("vamp, restarted for two-valued nonzeros", Start(means=(-1, 1), variance=1e-4, density=1.15), 300),
    ("vamp, restarted to roam", Start(means=(0,), variance=1, density=1.6, trust=0.8), 600),
)


def solve(
    problem: Problem, noise_norm: Any = None, nonnegative: bool = False, joint: bool = False, outliers: bool = False
) -> None:
    """Do the work of `recover` on a checked problem."""
    n, limit = problem.n, SMALL if isinstance(problem.A, Dense) else WRITTEN_OUT
    if outliers:
        problem.allow_outliers()
    if problem.m * problem.n <= limit:
        problem.dense("recover")
    signs = bool(nonnegative) and np.arange(problem.n) < n - problem.has_intercept
    while True:
        search = _Search(problem, signs, n, None if noise_norm is None else problem.y_units("noise_norm", noise_norm))
        if joint and len(problem.live) > 1:
            search.solve(problem.live, search.choice(problem.live))
        else:
            search.solve_each()
        if not (outliers and problem.forget_overwhelming_outliers()):
            break
    problem.x[signs & (problem.x.real < 0)] = 0  # in an iterate at which max_iter stopped it


class _Search:
    """The work on one problem. Its unknowns after the first ``n`` are outliers."""

    def __init__(self, problem: Problem, nonnegative: Array | bool, n: int, bounds: Array | None) -> None:
        self.problem, self.nonnegative, self.n, self.bounds = problem, nonnegative, n, bounds
        self.folds = Folds(problem.A, problem.y)

    def left_by_vamp(self, rows: list[int], name: str, start: Start, limit: int) -> list[int]:
        """Those rows that have no exact fit yet after VAMP, which takes them as a batch."""
        problem = self.problem
        if not isinstance(problem.A, Dense) or problem.m < FEWEST_ROWS or self.folds.tall:
            return rows
        left = problem.max_iter - problem.n_iter[rows].max(initial=0)
        deque(messages(problem, np.array(rows, int), min(limit, left), start), 0)
        return [row for row in rows if not self.accept([row], name, problem.x[[row]])]

    def solve_each(self) -> None:
        """Solve every row by itself."""
        problem = self.problem
        rows = self.left_by_vamp(problem.live.tolist(), *STARTS[0])
        choices = {row: self.choice(np.array([row])) for row in rows}
        hard = [row for row in rows if self.worth_searching(problem.A, problem.y[[row]], choices[row])]
        left = hard
        for start in STARTS[1:]:
            left = self.left_by_vamp(left, *start)
        for row in rows:
            if row in left or row not in hard:
                self.solve(np.array([row]), choices[row])

    def choice(self, rows: Array) -> Choice | None:
        """What stepwise least squares makes of some rows, where it can be used."""
        A, y = self.folds.whole(self.problem.y[rows] * self.shares(rows))
        return sparse_choice(A, y, self.nonnegative) if A.small and A.measurements >= FEWEST_ROWS else None

    def worth_searching(self, A: Operator, y: Array, choice: Choice | None) -> bool:
        """Whether many x fit exactly, so that one may be sparse, and y is not plainly a few columns in noise."""
        if not A.small or (choice and choice.clear and np.linalg.norm(y - A.forward(choice.x)) > PLAIN_NOISE):
            return False
        U = A.dense().svd[0]
        return U.shape[1] < A.n and norm(y - y @ U.conj() @ U.T).max() <= tolerance(self.problem.eps)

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

    def solve(self, rows: Array, choice: Choice | None) -> None:
        """Solve some rows that share a support."""
        problem, shares = self.problem, self.shares(rows)
        y = problem.y[rows] * shares
        bound = None if self.bounds is None else np.maximum(self.bounds[rows] * shares[:, 0], 1e-7 + 2 * problem.eps)
        if self.bounds is not None and self.bounds[rows].min() >= 1:
            problem.holdout_error[rows] = 1
            return problem.record(rows, np.zeros(problem.n), True, "noise_norm is at least ‖y‖, so x = 0")
        with problem.limited(rows):
            A, z = self.folds.whole(y)
            for method, guess in self.guesses(A, z, choice):
                problem.step(rows, guess / shares)
                if np.linalg.norm(z - A.forward(guess)) < NEARLY_EXACT and self.accept(rows, method, guess):
                    return
            contest = Contest(self.folds, y, lambda x: problem.step(rows, x / shares))
            candidates = suitable(problem, A, z, self.nonnegative, choice)
            if (entry := contest.winner(candidates, partial(self.accept, rows))) is None:
                return
            x, method = refit(entry, A, z, bound, contest.show), entry.candidate.name
            if np.linalg.norm(z - A.forward(x)) < NEARLY_EXACT and self.accept(rows, method, x):
                return
            errors, useful = contest.judge(entry, x[:, self.n :] if problem.n > self.n else None)
            vamp = [candidate for candidate in candidates if candidate.name == "vamp"]
            if not useful.any() and vamp and not is_ill_conditioned(A):
                # The held-out rows could not judge, as when each sees unknowns of its own. VAMP needs no judge.
                x, method = refit(Entry(vamp[0], position=NEVER), A, z, bound, contest.show), "vamp"
            fits, change = within_bound(A, z, x, bound), self.change(x, entry.estimates)
            noise = float(abs2(entry.residuals(entry.position)).mean())
            problem.doubtful[rows] = ~shown(A, z, x, noise) if useful.any() else True
            for row, estimate, error, good in zip(rows, x / shares, errors, useful):
                converged, verdict = _verdict(error, good, fits, change)
                problem.record(row, estimate, converged, f"{method}: {verdict}")
                problem.holdout_error[row] = error

    def change(self, x: Array, others: list[Array]) -> float:
        """How far the ``others`` typically lie from x, relative to it and in the caller's units."""
        weights = raw_weights(self.problem)[: self.n]
        distances = [np.linalg.norm((other - x)[:, : self.n] * weights) for other in [0 * x, *others]]
        return float(np.sqrt(np.mean(np.square(distances[1:]))) / distances[0]) if others and distances[0] else 0.0

    def guesses(self, A: Operator, y: Array, choice: Choice | None) -> Iterator[tuple[str, Array]]:
        """Further places to look for an exact fit, which reach further on all the rows than in the contest."""
        if choice:
            yield "stepwise least squares", choice.x
        if not self.worth_searching(A, y, choice):
            if A.small and A.m >= A.n:
                yield "least squares", A.min_norm(y)
            return
        paths = {"stepwise least squares": stepwise_path(A, y, self.nonnegative)}
        if has_columns(A, y):
            most = 3 * min(A.m, A.n) + 200  # any more are ties going round in circles
            paths["basis pursuit"] = (
                c.x[None] for c in islice(corners(A.dense().array, y[0], 0, self.nonnegative), most)
            )
        for method, path in paths.items():
            yield from ((method, x) for x in deque(path, 1))


def _verdict(error: float, useful: bool, fits: bool, change: float) -> tuple[bool, str]:
    """Whether an estimate that is not an exact fit has converged, and what to say of it."""
    if not useful:
        return False, (
            f"no sparse x explains y: it missed held-out measurements by {error:.0%}. Check that A and y belong "
            "together, try more measurements or another basis, or say what you know: noise_norm, or outliers"
        )
    if not fits:
        return False, "no estimate fits y within noise_norm; raise it, or leave it out"
    if change > UNSTEADY:
        return True, (
            "it predicted held-out measurements best, but x is in doubt: leaving a few of them out changed it by over "
            f"{UNSTEADY:.0%}. Columns of A may be too alike to tell apart, so trust A x more than x"
        )
    return True, "no exact sparse fit could be proved; this method predicted held-out measurements best"
