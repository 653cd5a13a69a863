"""The default solver."""

from cslib import _checks as check
from cslib._arrays import ArrayLike, MatrixLike
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Result
from cslib.solvers._regression.problem import Regression
from cslib.solvers._regression.search import solve


@documented
def recover(
    A: MatrixLike,
    y: ArrayLike,
    *,
    noise_norm: ArrayLike | None = None,
    nonnegative: bool = False,
    joint: bool = False,
    outliers: bool = False,
    intercept: bool = False,
    tol: float = 1e-7,
    max_iter: int = 10_000,
    callback: Callback = None,
    prior: ArrayLike | None = None,
) -> Result:
    """Find a sparse ``x`` with ``y ≈ A x``, and say how far to trust it.

    On an array it first looks for an exact sparse fit, with `vamp` from several priors. One counts only if it holds
    at the precision the data came in, has clearly fewer unknowns than the rank of ``A``, and its columns span no
    others, which could give a sparser one.

    Failing that, it cross-validates the methods that suit the problem: `vamp`, stepwise least squares, `lasso`, `sbl`
    and ridge regression. The one that predicts the held-out measurements best, at its best setting, is fitted again to
    all the rows. ``message`` names it, and ``holdout_error`` says how well it predicted. The message also warns if
    ``x`` depended on which rows were left out, or does not look sparse. ``support`` marks the nonzeros that are
    significant and stable across the folds. Each estimate that is validated counts as one iteration.

    Parameters
    ----------
    $A_y
    noise_norm : float or (b,) array_like, optional
        A bound on the norm of the noise, in the units of ``y``. The chosen method goes on until it fits within it.
    nonnegative : bool, optional
        No entry of ``x`` is negative. ``x`` is then real, even if the data are complex.
    joint : bool, optional
        The columns of ``y`` come from signals with the same support.
    outliers : bool, optional
        A few readings are grossly wrong. It solves on [A I], and ``noise_norm`` and ``holdout_error`` then concern
        the other readings. It does not combine with ``joint``.
    intercept : bool, optional
        Fit ``y ≈ A x + c``, and return c as ``intercept``. A sparse ``A`` stays sparse.
    prior : (n,) array_like, optional
        The probability that each entry is nonzero. `vamp` and a weighted lasso are then also tried with it, so
        cross-validation decides whether it is used, and even an entry at 0 may be chosen. ``message`` says if it was.
    tol : float, optional
        Passed to `vamp`. It has converged if it found an exact fit, or predicted held-out measurements better than a
        constant does, by more than chance.
    $common

    Examples
    --------
    >>> result = recover([[1, 0, 1], [0, 1, 1]], [2, 2])
    >>> result.x.round(3), result.converged
    (array([0., 0., 2.]), True)

    References
    ----------
    See `vamp`, `lasso` and `sbl`. Stepwise least squares is the single best replacement of Soussen, Idier, Brie and
    Duan (2011), stopped by the extended BIC of Chen and Chen (2008).
    """
    check.flags(nonnegative=nonnegative, joint=joint, outliers=outliers, intercept=intercept)
    if joint and outliers:
        raise ValueError("joint and outliers do not combine: a wrong reading in one column is not wrong in all")
    known = {"intercept": intercept, "nonnegative": nonnegative, "outliers": outliers}
    problem = Regression(A, y, tol, max_iter, callback, prior=prior, keep_tight=True, **known)
    solve(problem, noise_norm, joint)
    return problem.result()
