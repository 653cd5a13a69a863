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
from cslib.solvers._regression.candidates import is_ill_conditioned, suitable
from cslib.solvers._regression.cross_validation import END, NEARLY_EXACT, UNSTABLE, CrossValidation, Evaluation
from cslib.solvers._regression.folds import Folds
from cslib.solvers._regression.problem import Regression
from cslib.solvers._regression.refit import refit, within_bound
from cslib.solvers._regression.significance import significant
from cslib.solvers._regression.stepwise import BicChoice, bic_choice, stepwise_path
from cslib.solvers._vamp import GENERAL, WITH_PRIOR, Start, vamp_iterates

DENSE_ENTRIES = 2**18  # up to this many entries, writing an operator out takes fewer products than solving with it
CLOSEST = 1e-7  # the least bound on a relative residual that is asked of a path, since each ends short of zero
PLAIN_NOISE = 0.01  # a smaller residual may only be a wrong choice among columns that are alike
BREAKS_EACH, SPARE_BREAKS = 3, 200  # breakpoints of the lasso path, for each row and besides; any more are a cycle
STARTS = (  # of VAMP, each with its iteration limit; the restarts take the data to be noiseless
    ("vamp", GENERAL, 300),
    ("vamp, restarted for Gaussian nonzeros", Start(means=(0,), variance=1, density=1.6), 300),
    ("vamp, restarted for two-valued nonzeros", Start(means=(-1, 1), variance=1e-4, density=1.15), 300),
    ("vamp, restarted to roam", Start(means=(0,), variance=1, density=1.6, trust=0.8), 600),
)


def solve(
    problem: Regression,
    noise_norm: ArrayLike | None,
    nonnegative: bool,
    joint: bool,
    outliers: bool,
    prior: Array | None = None,
) -> None:
    """Do the work of `recover` on a checked problem."""
    n, limit = problem.n, SMALL if isinstance(problem.A, Dense) else DENSE_ENTRIES
    if outliers:
        problem.allow_outliers()
    if prior is not None:  # an outlier is taken to be as likely as the average nonzero
        prior = np.pad(prior, (0, problem.n - n), mode="mean")
    if problem.m * problem.n <= limit:
        problem.dense("recover")
    signs = bool(nonnegative) and np.arange(problem.n) < n - problem.has_intercept
    while True:
        bounds = None if noise_norm is None else problem.y_units("noise_norm", noise_norm)
        search = _Search(problem, signs, n, bounds, prior)
        if joint and len(problem.live) > 1:
            search.solve(problem.live, search.choice(problem.live))
        else:
            search.solve_each()
        if not (outliers and problem.remove_huge_outliers()):
            break
    problem.x = clip_negative(problem.x, signs)  # in an iterate at which max_iter stopped it
    problem.refit_intercept()


class _Search:
    """The work on one problem. Its unknowns after the first ``n`` are outliers."""

    def __init__(
        self, problem: Regression, nonnegative: Array | bool, n: int, bounds: Array | None, prior: Array | None
    ) -> None:
        self.problem, self.nonnegative, self.n, self.bounds, self.prior = problem, nonnegative, n, bounds, prior
        self.folds, self.closest = Folds(problem.A, problem.y), CLOSEST + 2 * problem.eps

    def unsolved_by_vamp(
        self, rows: list[int], name: str, start: Start, limit: int, prior: Array | None = None
    ) -> list[int]:
        """Those rows that have no exact fit yet after VAMP, which takes them as a batch."""
        problem = self.problem
        if not isinstance(problem.A, Dense) or problem.m < FEWEST_ROWS:
            return rows
        left = problem.max_iter - problem.n_iter[rows].max(initial=0)
        deque(vamp_iterates(problem, np.array(rows, int), min(limit, left), start, prior=prior), 0)
        return [row for row in rows if not self.accept([row], name, problem.x[[row]])]

    def solve_each(self) -> None:
        """Solve every row by itself."""
        rows = self.problem.live.tolist()
        # On a tall matrix, least squares finds any exact fit that is the only one.
        trying = [row for row in rows if not self.folds.tall or self.worth_searching(*self.whole([row]), None)]
        left = self.unsolved_by_vamp(trying, *STARTS[0])
        if self.prior is not None:
            left = self.unsolved_by_vamp(left, "vamp with the prior", WITH_PRIOR, STARTS[0][2], self.prior)
        solved = set(trying) - set(left)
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
        wrong = np.count_nonzero(x[:, self.n :])
        nonzeros = x[:, : self.n - problem.has_intercept].any(axis=0).sum()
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
            candidates = {one.name: one for one in suitable(problem, A, y, self.nonnegative, choice, self.prior)}
            if (best := validation.select(list(candidates.values()), accept_exact)) is None:
                return
            bound = None if self.bounds is None else np.maximum(self.bounds[rows] * shares[:, 0], self.closest)
            x, method = refit(best, A, y, bound, validation.show), best.candidate.name
            if accept_exact(method, x):
                return
            outliers = x[:, self.n :] if problem.n > self.n else None
            errors, useful = validation.errors(best, outliers)
            if not useful.any() and "vamp" in candidates and not is_ill_conditioned(A):
                # Cross-validation cannot tell if each row sees unknowns of its own. VAMP tunes itself without it.
                x, method = refit(Evaluation(candidates["vamp"], position=END), A, y, bound, validation.show), "vamp"
            if useful.any():
                problem.insignificant[rows] = ~significant(A, y, x, validation.noise(best, outliers))
            problem.holdout_error[rows] = errors
            fits = within_bound(A, y, x, bound)
            change = _relative_change(x, best.estimates, raw_weights(problem)[: self.n - problem.has_intercept])
            for row, estimate, error, good in zip(rows, x / shares, errors, useful):
                converged, words = _outcome(error, good, fits, change)
                problem.finish(row, estimate, converged, f"{method}: {words}")

    def guesses(self, A: Operator, y: Array, choice: BicChoice | None) -> Iterator[tuple[str, Array]]:
        """Further places to look for an exact fit, which reach further on all the rows than on a fold."""
        if choice:
            yield "stepwise least squares", choice.x
        if not self.worth_searching(A, y, choice):
            if A.small and A.m >= A.n:
                yield "least squares", A.min_norm(y)
            return
        paths = {"stepwise least squares": stepwise_path(A, y, self.nonnegative)}
        if suits_working_set(A, y):
            most = BREAKS_EACH * min(A.m, A.n) + SPARE_BREAKS
            points = islice(breakpoints(A.dense().array, y[0], 0, self.nonnegative), most)
            paths["basis pursuit"] = (point.x[None] for point in points)
        for method, path in paths.items():
            yield from ((method, x) for x in deque(path, 1))


def _relative_change(x: Array, others: list[Array], weights: Array) -> float:
    """How far the ``others`` typically lie from x, on the entries that have ``weights`` and in those units."""
    size, *distances = (np.linalg.norm((other - x)[:, : len(weights)] * weights) for other in [0 * x, *others])
    return float(np.sqrt(np.mean(np.square(distances))) / size) if distances and size else 0.0


def _outcome(error: float, useful: bool, fits: bool, change: float) -> tuple[bool, str]:
    """Whether an estimate that is not an exact fit has converged, and what to say of it."""
    if not useful:
        return False, (
            f"no sparse x explains y: it missed held-out measurements by {error:.0%} of what a constant does, "
            "which could be chance. Check that A and y belong together, try more measurements or another basis, or "
            "say what you know: intercept, noise_norm, or outliers"
        )
    if not fits:
        return False, "no estimate fits y within noise_norm; raise it, or leave it out"
    if change > UNSTABLE:
        return True, (
            "it predicted held-out measurements best, but x is in doubt: leaving a few of them out changed it by over "
            f"{UNSTABLE:.0%}. Columns of A may be too alike to tell apart, so trust A x more than x"
        )
    return True, "no exact sparse fit could be proved; this method predicted held-out measurements best"
