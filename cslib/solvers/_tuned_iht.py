"""Maleki and Donoho's tuned iterative hard thresholding."""

import numpy as np
from scipy.special import ndtri

from cslib._arrays import Array, ArrayLike, MatrixLike, dot, norm
from cslib.solvers._core.batch import Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Problem, Result

# Maleki and Donoho's false-alarm rates, by undersampling.
DELTAS = (0.05, 0.11, 0.21, 0.41, 0.5, 0.6, 0.7, 0.8, 0.93)
FALSE_ALARMS = (0.0015, 0.002, 0.004, 0.011, 0.015, 0.02, 0.027, 0.035, 0.043)


@documented
def tuned_iht(
    A: MatrixLike,
    y: ArrayLike,
    *,
    tol: float = 1e-5,
    max_iter: int = 300,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Iterative hard thresholding at a level set by a false-alarm rate, so that it needs no ``k``.

    With ``c = Aᴴ(y − A x)``, it sets ``x ← x + 0.65 c`` and zeroes the entries that Gaussian interference
    with the median magnitude of ``0.65 c`` would exceed more often than the rate tuned for m/n. If that
    would leave nothing, and so stall for ever, it keeps the largest entry.

    Parameters
    ----------
    $A_y
    tol : float, optional
        It has converged when ``‖y − A x‖ ≤ tol ‖y‖``.
    $common

    References
    ----------
    Maleki and Donoho (2010), with the constants of their code and of the Magni package.

    Examples
    --------
    >>> tuned_iht([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    A = problem.A
    rate = np.interp(problem.m / problem.n, DELTAS, FALSE_ALARMS)
    level = ndtri(1 - rate / 2) / ndtri(0.75)  # in medians; for complex interference it errs on the safe side
    above_interference = A.fastest(_above_interference)
    s = Batch(problem, c=problem.correlation, c0=problem.correlation)
    for _ in s.iterations():
        s.x = above_interference(s.x, 0.65 * s.c, level)
        s.c = A.sparse_gradient(s.c0, s.x)
        s.stop_if_fitted(1 - dot(s.x, s.c0 + s.c))
        s.stop(norm(s.c) > 1e3, "the iteration diverged; try niht or recover", False)
    return problem.result()


def _above_interference(x: Array, step: Array, level: float) -> Array:
    """The entries of x + step that reach ``level`` times the step's median magnitude, or else the largest."""
    x = x + step
    size = np.abs(x)
    return x * (size >= np.minimum(level * _median(np.abs(step)), size.max(axis=1))[:, None])


def _median(values: Array) -> Array:
    """The median of each row, at a quarter of the cost of `numpy.median`."""
    n = values.shape[1]
    values.partition(n // 2, axis=1)
    return (values[:, n // 2] + values[:, : (n + 1) // 2].max(axis=1)) / 2
