"""The default solver: VAMP, checked, with other attempts behind it."""

from typing import Any

import numpy as np
import scipy.linalg as la
from scipy.special import gammaln

from cslib._arrays import Array, abs2, largest, norm
from cslib.solvers._docs import documented
from cslib.solvers._gate import Callback, Problem, Result
from cslib.solvers._l1 import minimise_l1
from cslib.solvers._matrix import DENSE_LIMIT, Dense, Operator
from cslib.solvers._vamp import FEWEST_ROWS, GENERAL, Start, pass_messages

SMALL = 2**21  # up to this many entries of A, every attempt is cheap enough to make
ATTEMPTS = (  # each with its iteration limit; the restarts take the data to be noiseless
    ("vamp", GENERAL, 300),
    ("vamp, restarted for Gaussian nonzeros", Start(means=(0,), variance=1, density=1.6), 300),
    ("vamp, restarted for two-valued nonzeros", Start(means=(-1, 1), variance=1e-4, density=1.15), 300),
    ("vamp, restarted to roam", Start(means=(0,), variance=1, density=1.6, trust=0.8), 600),
)
FALLBACK = "basis pursuit"


@documented
def recover(A: Any, y: Any, *, tol: float = 1e-7, max_iter: int = 10_000, callback: Callback = None) -> Result:
    """Find a sparse ``x`` with ``y ≈ A x``, told nothing else. ``message`` says which method gave it.

    It equilibrates the columns and runs `vamp`. An estimate whose largest entries fit ``y`` exactly, with
    fewer of them than there are independent measurements, is refitted and returned. Failing that, it restarts
    `vamp` from other priors and tries `basis_pursuit`, checking each in the same way. If none fits exactly,
    ``y`` is taken as noisy or ``x`` as only nearly sparse: the first estimate stands, unless another attempt
    found a clearly better support. Above 2²¹ entries of ``A`` there are no restarts, and
    basis pursuit runs only if `vamp` cannot, or does not settle. With under 10 measurements it runs alone.

    Parameters
    ----------
    $A_y
    tol : float, optional
        Passed to each method. It has converged if it found an exact fit, or the method it used converged.
    $common

    $returns

    Examples
    --------
    >>> result = recover([[1, 0, 1], [0, 1, 1]], [2, 2])
    >>> result.x.round(3), result.converged
    (array([0., 0., 2.]), True)

    References
    ----------
    See `vamp` and `basis_pursuit`. Supports are compared by the extended BIC of Chen and Chen (2008).
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize=True, keep_tight=True)
    small, tiny = problem.m * problem.n <= SMALL, problem.m < FEWEST_ROWS
    if small:
        problem.dense("recover")
    rows, settled = problem.live, np.zeros(len(problem.y), bool)
    evidence = {row: _Evidence(problem, row) for row in rows}
    for name, start, limit in _attempts(problem):
        left = problem.max_iter - problem.n_iter[rows].max(initial=0)
        pass_messages(problem, rows, min(limit, left), start)
        if start is GENERAL:
            settled = problem.converged.copy()
        rows = np.array([row for row in rows if not evidence[row].weigh(name)], int)
    for row in rows:
        if small or not settled[row]:
            minimise_l1(problem, row, 0.0)
            evidence[row].weigh(FALLBACK)
        if small and not (tiny or settled[row] or evidence[row].fits):
            # Fitting noise exactly can be wild where VAMP fails too, so there are looser fits to choose from.
            for bound in (1e-1, 1e-2, 1e-3):
                minimise_l1(problem, row, bound)
                evidence[row].estimates[f"{FALLBACK} within {bound:.1%} of y"] = problem.x[row].copy()
    for row, found in evidence.items():
        if found.fits:
            nonzeros, method, x = min(found.fits, key=lambda fit: fit[0])
            problem.record(row, x, True, f"{method}: an exact fit with {nonzeros} nonzeros")
        elif small and not tiny:
            _report(problem, row, *_most_plausible(problem, row, found.estimates), settled[row])
        else:
            _report(problem, row, "vamp" if settled[row] else FALLBACK, problem.x[row], settled[row])
    return problem.result()


def _attempts(problem: Problem) -> tuple[tuple[str, Start, int], ...]:
    """The runs of VAMP that the problem's size allows. It needs an SVD, unless the rows are orthogonal."""
    entries = problem.m * problem.n
    diagonalisable = entries <= DENSE_LIMIT or isinstance(problem.A, Dense) or problem.A.row_norm
    if problem.m < FEWEST_ROWS or not diagonalisable:
        return ()
    return ATTEMPTS if entries <= SMALL else ATTEMPTS[:1]


class _Evidence:
    """What the attempts on one row have found: their estimates, and any exact sparse fits."""

    def __init__(self, problem: Problem, row: int) -> None:
        self.problem, self.row = problem, row
        self.estimates: dict[str, Array] = {}
        self.fits: list[tuple[int, str, Array]] = []

    def weigh(self, method: str) -> bool:
        """Take in the row's present estimate, and say whether the search can end."""
        A, y = self.problem.A, self.problem.y[self.row]
        self.estimates[method] = self.problem.x[self.row].copy()
        x = _exact_fit(A, y[None], np.abs(self.estimates[method][None]))
        if x is None:
            return False
        self.fits.append((int(np.count_nonzero(x)), method, x))
        if not isinstance(A, Dense):
            return True
        # If the chosen columns span others too, as with a blur, they would fit many a y, and this fit proves little.
        Q = la.qr(A.array[:, x != 0], mode="economic", check_finite=False)[0]
        return bool(np.all(norm(A.array[:, x == 0].T @ Q.conj()) < 1 - 1e-6))


def _exact_fit(A: Operator, y: Array, size: Array) -> Array | None:
    """An exact sparse fit among the entries of largest ``size``, if there is one."""
    rank = len(A.svd[1]) if isinstance(A, Dense) else min(A.m, A.n)
    most = A.n if rank == A.n else max(int(0.95 * rank), 1)
    exact = max(1e-9, 10 * A.eps)
    # The clear nonzeros first, then as many as still leave the fit something to prove.
    clear = size > 1e-5 * size.max()
    supports = [clear] if 0 < clear.sum() <= most else []
    if isinstance(A, Dense):
        supports.append(largest(size, np.array([most])))
    for support in supports:
        x = A.fit(support, y)
        if norm(y - A.forward(x))[0] <= exact:
            return A.fit(np.abs(x) > exact * np.abs(x).max(), y)[0]
    return None


def _most_plausible(problem: Problem, row: int, estimates: dict[str, Array]) -> tuple[str, Array]:
    """The first VAMP estimate, unless another attempt found a far better support."""
    A, y = problem.dense("recover"), problem.y[row]
    prefixes = {name: _best_prefix(A, y, x) for name, x in estimates.items()}
    best = min(prefixes, key=lambda name: prefixes[name][0])
    # A posterior mean beats a refit on a similar support. A lead of m/2 is a residual energy 40 % lower.
    if prefixes["vamp"][0] <= prefixes[best][0] + problem.m / 2 and norm(y - A.array @ estimates["vamp"]) <= 1:
        return "vamp", estimates["vamp"]
    return f"{best}, pruned and refitted", A.fit(prefixes[best][1][None], y[None])[0]


def _report(problem: Problem, row: int, method: str, x: Array, settled: bool) -> None:
    """Record an estimate that is not an exact fit."""
    if problem.n_iter[row] >= problem.max_iter and not (method == "vamp" and settled):
        problem.record(row, x, False, f"{method}: {problem.out_of_iterations()}")
    elif method == "vamp" and not settled:
        problem.record(
            row, x, False, "vamp: did not settle, but nothing fitted better; try basis_pursuit with noise_norm"
        )
    else:
        problem.record(row, x, True, f"{method}: no exact sparse fit, so y is noisy or x is not sparse enough for one")


def _best_prefix(A: Dense, y: Array, x: Array) -> tuple[float, Array]:
    """The lowest extended BIC among fits on the j largest entries of x, j ≤ m/2, and that support."""
    order = np.argsort(-np.abs(x), kind="stable")[: max(min(A.m // 2, A.n), 1)]
    Q = la.qr(A.array[:, order], mode="economic")[0]
    left = np.maximum(1 - np.cumsum(abs2(y @ Q.conj())), 1e-15)
    j = np.arange(1, len(order) + 1)
    score = A.m * np.log(left) + j * np.log(A.m) + 2 * (gammaln(A.n + 1) - gammaln(j + 1) - gammaln(A.n - j + 1))
    return float(score.min()), np.isin(np.arange(A.n), order[: score.argmin() + 1])
