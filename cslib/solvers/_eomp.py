"""Enhanced orthogonal matching pursuit, from Aziz, Salim and Osamy (2014)."""

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, largest, rounded_size
from cslib.solvers._core.batch import Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._core.support import until_support_repeats


@documented
def eomp(
    A: MatrixLike,
    y: ArrayLike,
    *,
    keep: int | None = None,
    select: str = "least_squares",
    beta: float = 0.0,
    tol: float = 1e-9,
    max_iter: int | None = None,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Enhanced OMP: choose atoms by the minimum-norm fit to the residual, refit, and prune.

    Each iteration is::

        T = supp H_⌊m/2⌋(A⁺r) ∪ supp x,    x ← H_keep(A_T⁺ y)

    Parameters
    ----------
    $A_y
    keep : int, optional
        The entries kept, ⌊m/3⌋ by default. A signal with more nonzeros cannot be recovered exactly.
    select : {"least_squares", "correlation"}, optional
        What ranks the atoms to add: the paper's A⁺r, or Aᴴr as in OMP.
    beta : float, optional
        Also stop, converged, when ``‖y − A x‖ < beta``, in the units of ``y``. The paper uses 1e-6.
    tol : float, optional
        It has converged when ``‖y − A x‖ ≤ tol ‖y‖`` or T stays the same. It also stops, without converging,
        on returning to an earlier T. ``max_iter`` is m by default.
    $common

    References
    ----------
    Aziz, Salim and Osamy (2014), Algorithm 1, with the whole matrix in its line 11.

    Examples
    --------
    >>> eomp([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3)
    array([0., 0., 2.])
    """
    check.refuse_unknown("select", [select], ["least_squares", "correlation"])
    problem = Problem(A, y, tol, 1 if max_iter is None else max_iter, callback, normalize, keep_tight=True)
    A, m, n = problem.A, problem.m, problem.n
    problem.max_iter = problem.max_iter if max_iter else m  # the default has to wait until A is checked
    add = min(max(m // 2, 1), n)
    keep = min(max(m // 3, 1) if keep is None else check.count("keep", keep), n)

    def update(s: Batch) -> Array:
        score = np.abs(A.min_norm(s.r)) if select == "least_squares" else np.abs(A.adjoint(s.r))
        s.T = largest(score, np.full(len(s.r), add)) | (s.x != 0)
        x = A.fit(s.T, s.y)
        return x * largest(rounded_size(x), s.k)  # an exact fit to more than `keep` equal nonzeros is a tie

    beta = check.number("beta", beta, strict=False)
    return until_support_repeats(problem, np.full(len(problem.y), keep), update, beta)
