"""What `recover` does: an exact sparse fit if there is one, and otherwise the best predictor of unseen measurements."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cslib._arrays import Array, ArrayLike, clip_negative, norm
from cslib.solvers._core.exact import exact_fit, tolerance
from cslib.solvers._core.matrix import SMALL, Dense, Operator
from cslib.solvers._core.problem import ALL_NOISE, FEWEST_ROWS, Rows
from cslib.solvers._l1.descent import raw_weights, suits_working_set
from cslib.solvers._l1.homotopy import breakpoints
from cslib.solvers._regression.candidates import is_incoherent, suitable
from cslib.solvers._regression.cross_validation import END, NEARLY_EXACT, UNSTABLE, CrossValidation, Evaluation, spread
from cslib.solvers._regression.folds import Folds
from cslib.solvers._regression.problem import Regression
from cslib.solvers._regression.refit import refit, within_bound
from cslib.solvers._regression.significance import rests_on_one_row, support
from cslib.solvers._regression.stepwise import BicChoice, bic_choice, stepwise_path
from cslib.solvers._vamp import GENERAL, WITH_PRIOR, Start, vamp_iterates

DENSE_ENTRIES = 2**18  # up to this many entries, writing an operator out takes fewer products than solving with it
CLOSEST = 1e-7  # the least bound on a relative residual that is asked of a path, since each ends short of zero
PLAIN_NOISE = 0.01  # a smaller residual may only be a wrong choice among columns that are alike
BREAKS_EACH, SPARE_BREAKS = 3, 200  # breakpoints of the lasso path, for each row and besides; any more are a cycle
STARTS = (  # of VAMP, each with its iteration limit; the restarts take the data to be noiseless
    ("vamp", GENERAL, 300),
    ("vamp with the prior", WITH_PRIOR, 300),
    ("vamp, restarted for Gaussian nonzeros", Start(means=(0,), variance=1, density=1.6), 300),
    ("vamp, restarted for two-valued nonzeros", Start(means=(-1, 1), variance=1e-4, density=1.15), 300),
    ("vamp, restarted to roam", Start(means=(0,), variance=1, density=1.6, trust=0.8), 600),
)


def solve(problem: Regression, noise_norm: ArrayLike | None = None, joint: bool = False) -> None:
    """Do the work of `recover` on a checked problem."""
    if problem.m * problem.n <= (SMALL if problem.given_as_array else DENSE_ENTRIES):
        problem.dense("recover")
    while True:
        search = _Search(problem, None if noise_norm is None else problem.y_units("noise_norm", noise_norm))
        if joint and len(problem.live) > 1:
            search.solve(problem.live, search.choice(problem.live))
        else:
            search.solve_each()
        if problem.n == problem.first_outlier or not problem.remove_huge_outliers():
            break
    problem.x = clip_negative(problem.x, problem.nonnegative)  # in an iterate at which max_iter stopped it
    problem.refit_intercept()


class _Search:
    """The work on one problem. ``bounds`` are those on the norm of the noise, for each row."""

    def __init__(self, problem: Regression, bounds: Array | None) -> None:
        self.problem, self.nonnegative, self.bounds = problem, problem.nonnegative, bounds
        self.folds, self.closest = Folds(problem.A, problem.y), CLOSEST + 2 * problem.eps

    def unsolved_by_vamp(self, rows: list[int], name: str, start: Start, limit: int) -> list[int]:
        """Those rows that have no exact fit yet after VAMP, which takes them as a batch."""
        problem = self.problem
        prior = problem.probabilities if start is WITH_PRIOR else None
        if not isinstance(problem.A, Dense) or problem.m < FEWEST_ROWS or (start is WITH_PRIOR and prior is None):
            return rows
        left = problem.max_iter - problem.n_iter[rows].max(initial=0)
        deque(vamp_iterates(problem, np.array(rows, int), min(limit, left), start, prior=prior), 0)
        return [row for row in rows if not self.accept([row], name, problem.x[[row]])]

    def solve_each(self) -> None:
        """Solve every row by itself."""
        rows = self.problem.live.tolist()
        # On a tall matrix, least squares finds any exact fit that is the only one.
        trying = [row for row in rows if not self.folds.tall or self.worth_searching(*self.whole([row]), None)]
        solved = set(trying) - set(self.unsolved_by_vamp(trying, *STARTS[0]))
        choices = {row: self.choice([row]) for row in rows if row not in solved}
        hard = left = [row for row, choice in choices.items() if self.worth_searching(*self.whole([row]), choice)]
        for start in STARTS[1:]:
            left = self.unsolved_by_vamp(left, *start)
        for row, choice in choices.items():
            if row in left or row not in hard:
                self.solve(np.array([row]), choice)

    def whole(self, rows: Rows) -> tuple[Operator, Array]:
        """The problem of some rows that share a support, on all the measurements."""
        return self.folds.whole(self.problem.y[rows] * self.shares(rows))

    def choice(self, rows: Rows) -> BicChoice | None:
        """What stepwise least squares makes of some rows, where it can be used."""
        (A, y), m = self.whole(rows), self.folds.informative
        return bic_choice(A, y, m, self.nonnegative) if A.small and m >= FEWEST_ROWS else None

    def worth_searching(self, A: Operator, y: Array, choice: BicChoice | None) -> bool:
        """Whether many x fit exactly, so that one may be sparse, and y is not plainly a few columns in noise."""
        if not A.small or (choice and choice.clear and A.residual_norm(y, choice.x) > PLAIN_NOISE):
            return False
        U = A.dense().svd[0]
        return U.shape[1] < A.n and norm(y - y @ U.conj() @ U.T).max() <= tolerance(self.problem.eps)

    def shares(self, rows: Rows) -> Array:
        """(b, 1) factors that give rows with one support their relative sizes back, and norm 1 together."""
        sizes = self.problem.y_norm[rows] / self.problem.y_norm[rows].max()
        return (sizes / norm(sizes))[:, None]

    def accept(self, rows: Rows, method: str, guess: Array) -> bool:
        """Finish with the exact fit near ``guess``, if there is one."""
        problem, shares = self.problem, self.shares(rows)
        x = exact_fit(problem.A, problem.y[rows] * shares, guess, problem.eps)
        if x is None or np.any(self.nonnegative & (x.real < 0)):
            return False
        wrong = np.count_nonzero(x[:, problem.first_outlier :])
        nonzeros = x[:, : problem.given_n].any(axis=0).sum()
        message = f"{method}: an exact fit with {nonzeros} nonzeros"
        problem.insignificant[rows] = False
        problem.finish(rows, x / shares, True, f"{message}, apart from {wrong} wrong readings" if wrong else message)
        return True

    def solve(self, rows: Array, choice: BicChoice | None) -> None:
        """Solve some rows that share a support."""
        problem, shares = self.problem, self.shares(rows)
        if self.bounds is not None and self.bounds[rows].min() >= 1:
            problem.holdout_error[rows] = 1
            return problem.finish(rows, np.zeros(problem.n), True, ALL_NOISE)
        validation = CrossValidation(self.folds, problem.y[rows] * shares, lambda x: problem.step(rows, x / shares))
        A, y = self.folds.whole(validation.y)

        def accept_exact(method: str, x: Array) -> bool:
            return A.residual_norm(y, x) < NEARLY_EXACT and self.accept(rows, method, x)

        problem.insignificant[rows] = True
        with problem.limited(rows):
            for method, guess in self.guesses(A, y, choice):
                validation.show(guess)
                if accept_exact(method, guess):
                    return
            candidates = suitable(problem, A, y, choice)
            if (best := validation.select(candidates, accept_exact)) is None:
                return
            bound = None if self.bounds is None else np.maximum(self.bounds[rows] * shares[:, 0], self.closest)
            x = refit(best, A, y, bound, validation.show)
            if accept_exact(best.candidate.name, x):
                return
            outliers = x[:, problem.first_outlier :] if problem.n > problem.first_outlier else None
            problem.holdout_error[rows], useful, noise = validation.errors(best, outliers)
            estimates = best.estimates(best.final_position)
            if useful.any() and best.candidate.sparse:
                self.mark_support(rows, x, estimates, noise)
            vamp = [one for one in candidates if one.name.startswith("vamp")]
            if not useful.any() and vamp and (not A.small or is_incoherent(A, y)):
                # Cross-validation cannot tell if each row sees unknowns of its own. VAMP tunes itself without it.
                best = Evaluation(vamp[0], position=END)
                x = refit(best, A, y, bound, validation.show)
            fits = within_bound(A, y, x, bound)
            change = spread(estimates, x, raw_weights(problem) * (np.arange(problem.n) < problem.given_n))
            for row, estimate, good in zip(rows, x / shares, useful):
                converged, words = _outcome(best.candidate.sparse, problem.holdout_error[row], good, fits, change)
                problem.finish(row, estimate, converged, f"{best.candidate.name}: {words}")

    def mark_support(self, rows: Array, x: Array, estimates: list[Array], noise: float) -> None:
        """Note which nonzeros of x the data bear out, given the ``estimates`` from the folds."""
        is_outlier = np.arange(self.problem.n) >= self.problem.first_outlier  # a fold cannot see those it leaves out
        shown = support(*self.whole(rows), x, [np.where(is_outlier, x, one) for one in estimates], noise)
        for atom in np.flatnonzero(shown).tolist():
            self.problem.insignificant[rows, atom] = rests_on_one_row(self.problem.A, atom)

    def guesses(self, A: Operator, y: Array, choice: BicChoice | None) -> Iterator[tuple[str, Array]]:
        """Further places to look for an exact fit, which reach further on all the rows than on a fold."""
        if choice:
            yield "stepwise least squares", choice.x
        if self.worth_searching(A, y, choice):
            for x in deque(stepwise_path(A, y, self.nonnegative), 1):
                yield "stepwise least squares", x
            if suits_working_set(A, y):
                points = breakpoints(A.dense().array, y[0], 0, self.nonnegative)
                for point in deque(islice(points, BREAKS_EACH * min(A.m, A.n) + SPARE_BREAKS), 1):
                    yield "basis pursuit", point.x[None]
        elif A.small and A.m >= A.n:
            yield "least squares", A.min_norm(y)


def _outcome(sparse: bool, error: float, useful: bool, fits: bool, change: float) -> tuple[bool, str]:
    """Whether an estimate that is not an exact fit has converged, and what to say of it."""
    if not useful:
        return False, (
            f"no sparse x explains y: it missed held-out measurements by {error:.0%} of what a constant does, "
            "which could be chance. Check that A and y belong together, try more measurements or another basis, or "
            "say what you know: intercept, noise_norm, or outliers"
        )
    if not fits:
        return False, "no estimate fits y within noise_norm; raise it, or leave it out"
    if not sparse:
        return True, "it predicted held-out measurements best, so x does not look sparse; trust A x more than x"
    if change > UNSTABLE:
        return True, (
            "it predicted held-out measurements best, but x is in doubt: leaving a few of them out changed it by over "
            f"{UNSTABLE:.0%}. Columns of A may be too alike to tell apart, so trust A x more than x"
        )
    return True, "no exact sparse fit could be proved; this method predicted held-out measurements best"
