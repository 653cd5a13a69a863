"""Orthogonal matching pursuit, plain and log-weighted."""

from collections.abc import Callable

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, abs2, dot, ratio, rounded_size
from cslib.solvers._compiled.dispatch import attempt
from cslib.solvers._core.batch import FITTED, Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.matrix import Dense
from cslib.solvers._core.problem import LAST_RESORT, Callback, Problem, Result

CACHE_ENTRIES = 2**21  # signals are taken in groups whose Gram rows fit the processor's cache
REACHED = "reached k atoms"


@documented
def omp(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike | None = None,
    *,
    tol: float = 1e-10,
    max_iter: int = 5000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Orthogonal matching pursuit: add the column most like the residual, and refit.

    Each iteration adds ``argmax |aᵢᴴr| / ‖aᵢ‖`` to the support Λ, and sets ``x_Λ = A_Λ⁺ y``.

    Parameters
    ----------
    $A_y
    k : int or (b,) array_like of int, optional
        Stop at this many atoms, from 1 to ``min(m, n)``.
    tol : float, optional
        Stop when ``‖y − A x‖ ≤ tol ‖y‖``. Reaching either limit is convergence.
    $common

    References
    ----------
    Pati, Rezaiifar and Krishnaprasad (1993); Tropp and Gilbert (2007).

    Examples
    --------
    >>> omp([[1, 10], [0, 10]], [1, 0], k=1).x
    array([1., 0.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    # Without k, one more than can ever be chosen.
    k = np.full(len(problem.y), problem.n + 1) if k is None else problem.sparsity(k)
    if isinstance(problem.A, Dense) and callback is None and problem.A.kernels:
        attempt(_match_compiled, lambda *_: None, problem, problem.A, k)  # if it fails, every row is left to `_match`
    return _match(problem, k)


@documented
def lw_omp(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    prior: ArrayLike,
    *,
    amplitude: float | None = None,
    noise_std: float = 0.0,
    countdown: bool = True,
    tol: float = 1e-10,
    max_iter: int = 5000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Log-weighted OMP: `omp` with each correlation shifted by the prior log-odds of its entry.

    With ``g = 0.8 * amplitude``, the mean magnitude of a Gaussian nonzero, it adds the largest of::

        |aᵢᴴr| + (g (2K − 1) / 2m + σ² / g) log(pᵢ / (1 − pᵢ))

    Parameters
    ----------
    $A_y
    $k
    $prior
    $amplitude
    noise_std : float, optional
        The deviation σ of the noise on each measurement.
    countdown : bool, optional
        Let K be the number of atoms still to choose. Otherwise it stays at ``k``.
    tol : float, optional
        As in `omp`.
    $common

    References
    ----------
    Scarlett, Evans and Dey (2013). The weight is derived from a likelihood ratio, not taken from that paper.

    Examples
    --------
    >>> lw_omp([[1, 1, 0], [0, 0, 1]], [2, 0], k=1, prior=[0.1, 0.9, 0.1]).x.round(3)
    array([0., 2., 0.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    k, p = problem.sparsity(k), problem.prior(prior)
    g = 0.8 * problem.x_units("amplitude", amplitude, 1 / np.sqrt(k))
    noise = ratio(ratio(check.number("noise_std", noise_std, strict=False), problem.y_norm) ** 2, g)
    certain = (p == 0) | (p == 1)
    log_odds = np.log(np.where(certain, 1, ratio(p, 1 - p)))
    forced = LAST_RESORT * certain * (2 * p - 1)

    def bonus(rows: Array, chosen: int) -> Array:
        K = k[rows] - chosen * countdown
        return (g[rows] * (2 * K - 1) / (2 * problem.m) + noise[rows])[:, None] * log_odds + forced

    return _match(problem, k, bonus)


def _match(problem: Problem, k: Array, bonus: Callable[[Array, int], Array] | None = None) -> Result:
    most = min(int(k.max(initial=1)), problem.m, problem.n)
    group = max(8, CACHE_ENTRIES // (most * problem.n))
    for first in range(0, len(problem.live), group):
        s = Batch(problem, problem.live[first : first + group], k=k, c=problem.correlation, energy=1.0)
        s.taken, fewest = np.zeros(s.x.shape, bool), min(int(s.k.min()), most)
        for t in s.iterations("give k"):
            score = rounded_size(s.c) if bonus is None else rounded_size(s.c) + bonus(s.rows, t)
            score[s.taken] = -np.inf
            atom = score.argmax(axis=1)
            gram = problem.A.gram_rows(atom, score, later=(most - t - 1) * len(atom))
            drop = _add_atom(problem, s, atom, gram, t, most)
            s.energy -= drop
            if t + 1 < fewest and min(drop.tolist()) > 1e-28 and min(s.energy.tolist()) > problem.tol**2 + 1e-12:
                continue  # nothing can stop yet, and for one signal the tests below are a tenth of the work
            s.stop_if_fitted(s.energy)
            s.stop(s.k == t + 1, REACHED)
            stuck = (dot(s.c, s.c) < 1e-28) | (t + 1 == most)
            s.stop(stuck, "no atom can lower the residual to tol; raise tol to the noise level, or give k", False)
    return problem.result()


def _match_compiled(problem: Problem, A: Dense, k: Array) -> None:
    """Solve the rows that end plainly, at k atoms or a fit. Any other is left to `_match`, which says what happened."""
    assert A.kernels
    rows, most = problem.live, np.minimum(k, min(A.m, A.n, problem.max_iter))
    if not (A.gram_pays(np.minimum(most, 16).sum()) if len(rows) > 1 else A.small):
        return  # without the Gram matrix, it is better to fetch many of its rows in one product
    gram = A.gram if len(rows) > 1 else np.empty((0, A.n))
    x, taken = np.zeros((len(rows), A.n)), np.zeros(len(rows), int)
    for i, row in enumerate(rows):
        taken[i] = A.kernels.add_atoms(A.array, gram, problem.correlation[row], most[row], problem.tol**2 + 1e-12, x[i])
    fitted = problem.fits(x, problem.y[rows])
    done = fitted | (taken == k[rows])
    problem.finish(rows[done], x[done], True, REACHED)
    problem.message[rows[fitted]], problem.n_iter[rows[done]], problem.live = FITTED, taken[done], rows[~done]


def _add_atom(problem: Problem, s: Batch, atom: Array, gram: Array, t: int, most: int) -> Array:
    """Refit with one more atom in O(t n), by extending T, the inverse Cholesky factor of A_ΛᴴA_Λ.

    ``gram`` is the atom's row of AᴴA. Returns the drop in ‖r‖².
    """
    A, each = problem.A, np.arange(len(atom))
    if t == 0 or t == s.T.shape[1]:
        _make_room(s, t, min(max(2 * t, 64), most), problem.n if isinstance(A, Dense) else 0)
    s.atoms[:, t], s.taken[each, atom] = atom, True
    chosen = each[:, None], s.atoms[:, : t + 1]
    overlap = gram[chosen]
    T = s.T[:, :t, :t]
    w = np.matvec(T, overlap[:, :t])
    length2 = overlap[:, t].real - dot(w, w)
    # An atom in the span of the others gets a zero row, and so no weight.
    scale = (length2 > 1e-14) / np.sqrt(np.maximum(length2, 1e-14))
    row = s.T[:, t, : t + 1]
    row[:, :t], row[:, t] = np.vecmat(w, T), -1
    row *= scale[:, None]
    gain = s.c[each, atom] * scale
    change = -gain[:, None] * row.conj()
    s.x[chosen] += change
    if isinstance(A, Dense):
        s.gram[:, t] = gram
        s.c -= (change[:, None] @ s.gram[:, : t + 1])[:, 0]
    else:
        s.c = A.adjoint(s.y - A.forward(s.x))
    return abs2(gain)


def _make_room(s: Batch, used: int, size: int, width: int) -> None:
    """Grow the work arrays to hold ``size`` atoms."""
    b, dtype = len(s.x), s.x.dtype
    atoms, T, gram = (np.zeros((b, size), int), np.zeros((b, size, size), dtype), np.empty((b, size, width), dtype))
    if used:
        atoms[:, :used], T[:, :used, :used], gram[:, :used] = s.atoms, s.T, s.gram
    s.atoms, s.T, s.gram = atoms, T, gram
