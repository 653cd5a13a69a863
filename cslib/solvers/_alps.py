"""The algebraic pursuits LIHT and FLIHT, from Cevher (2011)."""

from collections.abc import Callable

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, dot, hard_threshold, to_single
from cslib.solvers._core.batch import SETTLED, Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.matrix import Operator
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._core.wrap import wrap


@documented
def liht(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    frame: MatrixLike | None = None,
    step: ArrayLike | None = None,
    single: bool = False,
    tol: float = 1e-9,
    max_iter: int = 3000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Lipschitz iterative hard thresholding.

    With H_k keeping the k largest entries, and D the identity or a tight frame::

        x ← Dᴴ H_k(D (x + μ Aᴴ(y − A x)))

    Parameters
    ----------
    $A_y
    $k
    frame : (n', n) array_like or LinearOperator, optional
        The analysis operator D of a tight frame. ``k`` then counts its coefficients and may reach n',
        and ``normalize`` has no effect. ``x`` is the signal, and is real if ``A`` and ``y`` are.
    step : float or (b,) array_like, optional
        A fixed μ, which is the paper's 2/L. By default μ is its bound for Gaussian columns,
        ``1 / (1 + √(2k/m))²`` at unit norm, halved whenever a step proves it too long for this matrix.
    $single
    tol : float, optional
        It has converged when a step moves ``x`` by at most ``tol * ‖x‖``.
    $common

    References
    ----------
    Cevher (2011), equation (11).

    Examples
    --------
    >>> liht([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize and frame is None)
    return _pursue(problem, k, frame, step, single, momentum=False)


@documented
def fliht(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    frame: MatrixLike | None = None,
    step: ArrayLike | None = None,
    single: bool = False,
    tol: float = 1e-9,
    max_iter: int = 3000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Fast LIHT: the step of `liht`, taken from a point extrapolated with Nesterov's weights.

    With ``a₁ = 1`` and ``aᵢ₊₁ = (1 + √(1 + 4aᵢ²)) / 2``::

        z = xᵢ + (aᵢ − 1)/aᵢ₊₁ (xᵢ − xᵢ₋₁),    xᵢ₊₁ = Dᴴ H_k(D (z + μ Aᴴ(y − A z)))

    Parameters
    ----------
    $A_y
    $k
    frame, step, single
        As in `liht`, with ``3k`` in place of ``2k`` in the default step.
    tol : float, optional
        It has converged when the new ``x`` is within ``tol * ‖x‖`` of both the old one and ``z``.
    $common

    References
    ----------
    Cevher (2011), equation (13).

    Examples
    --------
    >>> fliht([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize and frame is None)
    return _pursue(problem, k, frame, step, single, momentum=True)


def _pursue(
    problem: Problem, k: ArrayLike, frame: MatrixLike | None, step: ArrayLike | None, single: bool, momentum: bool
) -> Result:
    A, c = problem.A, problem.correlation
    squared_norms, extrapolate = A.fastest(_squared_norms), A.fastest(_extrapolate)
    if frame is None:
        hard_step, k, gradient = A.fastest(_hard_step), problem.sparsity(k), A.sparse_gradient
    else:
        (hard_step, k), gradient = _frame_step(problem, frame, k), A.gradient
    if step is None:
        mu = 1 / (1 + np.sqrt((3 if momentum else 2) * k / problem.m)) ** 2
    else:
        if np.shape(step) not in ((), k.shape):
            raise ValueError(f"step must be one number, or one for each column of y, got shape {np.shape(step)}")
        mu = np.array([check.number("step", one) for one in np.broadcast_to(step, k.shape).tolist()]) * problem.gain**2
    c = to_single(c) if single else c
    # g = Aᴴ(y − A x) is affine in x, so the gradient at z needs no product of its own.
    zero = np.zeros_like(c)
    s = Batch(problem, k=k, mu=mu[:, None].astype(c.real.dtype), c=c, x=zero, g=c, z=zero, gz=c)
    a, round_off = 1.0, 1e6 * np.finfo(c.dtype).eps ** 2
    for _ in s.iterations("check k"):
        for _ in range(60):
            x = hard_step(s.z, s.mu, s.gz, s.k)
            g = gradient(s.c, x)
            moved, curvature, size = squared_norms(x, s.z, g, s.gz)
            # The quadratic bound needs μ‖Ad‖² ≤ ‖d‖². A move as small as round-off proves nothing.
            too_long = (s.mu[:, 0] * curvature > moved) & (moved > round_off * size)
            if step is not None or not np.count_nonzero(too_long):
                break
            s.mu[too_long] /= 2
        s.z, s.gz = x, g
        if momentum:
            a_next = (1 + (1 + 4 * a * a) ** 0.5) / 2
            theta, a = (a - 1) / a_next, a_next
            (s.z, stride), (s.gz, _) = extrapolate(x, s.x, theta), extrapolate(g, s.g, theta)
            moved = np.maximum(moved, stride)
        s.x, s.g, s.size = x, g, size
        s.stop(moved <= problem.tol**2 * size, SETTLED)
        s.stop(s.size > 1e16, "the iteration diverged; lower step, or leave it at its default", False)
    return problem.result()


def _hard_step(z: Array, mu: Array, g: Array, k: Array) -> Array:
    """H_k(z + μ g)."""
    return hard_threshold(z + mu * g, k)


def _squared_norms(x: Array, z: Array, g: Array, gz: Array) -> tuple[Array, Array, Array]:
    """‖d‖² and ‖A d‖² for d = x − z, from the gradients there, and ‖x‖²."""
    d = x - z
    return dot(d, d), dot(d, gz - g), dot(x, x)


def _extrapolate(x: Array, before: Array, theta: float) -> tuple[Array, Array]:
    """x + θd for d = x − before, and ‖d‖²."""
    d = x - before
    return x + theta * d, dot(d, d)


def _frame_step(problem: Problem, frame: MatrixLike, k: ArrayLike) -> tuple[Callable[..., Array], Array]:
    """`_hard_step` with Dᴴ H_k(D ·) for H_k, and the checked ``k``."""
    real = problem.A.dtype.kind == "f"
    D = wrap("frame", frame, make_complex=not real)
    if D.n != problem.n:
        raise ValueError(f"frame must be an analysis operator with {problem.n} columns, as A has, got shape {D.m, D.n}")
    bound = Operator((D.n, D.m), D.dtype, D.adjoint, D.forward).row_norm
    if bound is None:
        raise ValueError("frame must be tight: DᴴD is not a multiple of the identity")

    def hard_step(z: Array, mu: Array, g: Array, k: Array) -> Array:
        signal = D.adjoint(hard_threshold(D.forward(z + mu * g), k)) / bound**2
        # Among real signals, the nearest to a complex one is its real part.
        return signal.real if real else signal

    return hard_step, problem.sparsity(k, D.m)
