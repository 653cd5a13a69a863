"""Knowledge-aided NIHT, from Jiang et al. (2018), and the NIHT that it builds on."""

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, dot, largest, norm, ratio
from cslib.solvers._core.batch import SETTLED, Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import LAST_RESORT, Callback, Problem, Result


@documented
def niht(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    *,
    recheck: bool = True,
    tol: float = 1e-9,
    max_iter: int = 1000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Normalised iterative hard thresholding: the step is the best one on the present support Λ.

    From ``x = H_k(Aᴴy)``, with ``g = Aᴴ(y − A x)``::

        μ = ‖g_Λ‖² / ‖A g_Λ‖²,    x ← H_k(x + μ g)

    If the support changes, μ is halved until it is at most ``0.99 ‖Δx‖² / ‖A Δx‖²``.

    Parameters
    ----------
    $A_y
    $k
    recheck : bool, optional
        Work out that bound afresh for each shorter step, which guarantees descent. Jiang et al. do so once.
    tol : float, optional
        It has converged when a step moves ``x`` by at most ``tol * ‖x‖``.
    $common

    References
    ----------
    Blumensath and Davies (2010), as restated by Jiang et al. (2018), Section 2.1.

    Examples
    --------
    >>> niht([[1, 0, 1], [0, 1, 1]], [2, 2], k=1).x.round(3)
    array([0., 0., 2.])
    """
    return _normalised(Problem(A, y, tol, max_iter, callback, normalize), k, recheck)


@documented
def ka_niht(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    prior: ArrayLike,
    *,
    amplitude: float | None = None,
    recheck: bool = False,
    tol: float = 1e-9,
    max_iter: int = 1000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Knowledge-aided NIHT: `niht` with the support chosen by ``|x + μ g| + α log p``, ``α = 1.5 / Σp``.

    Parameters
    ----------
    $A_y
    $k
    $prior
    $amplitude
    recheck, tol
        As in `niht`.
    $common

    References
    ----------
    Jiang, de Lamare, Zakharov, Li and He (2018), equation (7) and the listing without its Step 6.

    Examples
    --------
    >>> ka_niht([[1, 1, 0], [0, 0, 1]], [2, 0], k=1, prior=[0.1, 0.9, 0.1]).x.round(3)
    array([0., 2., 0.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    return _normalised(problem, k, recheck, problem.prior(prior), amplitude)


@documented
def rka_niht(
    A: MatrixLike,
    y: ArrayLike,
    k: ArrayLike,
    prior: ArrayLike,
    *,
    beta: float = 0.6,
    amplitude: float | None = None,
    recheck: bool = False,
    tol: float = 1e-9,
    max_iter: int = 1000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Recursive KA-NIHT: `ka_niht` with weights q that grow on the entries it keeps choosing.

    From ``q = p``, each iteration ends with ``q_Λ ← q_Λ + β p_Λ``, and ``α = 1.5 / Σq`` follows.

    Parameters
    ----------
    $A_y
    $k
    $prior
    beta : float, optional
        The rate β at which the weights grow.
    $amplitude
    recheck, tol
        As in `niht`, but a support that only the fading weights hold in place has not converged: they are
        then doubled, which skips the iterations spent waiting. ``tol=0`` waits, as the listing does.
    $common

    References
    ----------
    Jiang, de Lamare, Zakharov, Li and He (2018), equations (8) and (9) and the listing.

    Examples
    --------
    >>> rka_niht([[1, 1, 0], [0, 0, 1]], [2, 0], k=1, prior=[0.1, 0.9, 0.1]).x.round(3)
    array([0., 2., 0.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    beta = check.number("beta", beta, strict=False)
    return _normalised(problem, k, recheck, problem.prior(prior), amplitude, beta)


def _normalised(
    problem: Problem,
    k: ArrayLike,
    recheck: bool,
    p: Array | None = None,
    amplitude: float | None = None,
    beta: float = 0.0,
) -> Result:
    A, k = problem.A, problem.sparsity(k)
    support = largest(np.abs(problem.correlation), k)
    x = problem.correlation * support
    unit = problem.x_units("amplitude", amplitude, 1 / np.sqrt(k))
    s = Batch(problem, k=k, x=x, support=support, r=problem.y - A.forward(x), unit=unit, bonus=np.zeros((len(k), 1)))
    s.mu = np.ones(len(s.rows))
    if p is not None:
        s.q = np.tile(p, (len(s.rows), 1))
        ruled_out = 1.0 * (p == 0)
        penalty = LAST_RESORT * ruled_out
    for i in s.iterations("check k"):
        if p is not None and (beta or i == 0):
            alpha = ratio(1.5 * s.unit, s.q.sum(axis=1))
            s.bonus = alpha[:, None] * np.log(s.q + ruled_out) - penalty
        g = A.adjoint(s.r)
        g_on = g * s.support
        image = A.forward(g_on)
        on, curvature = dot(g_on, g_on), dot(image, image)
        # Once the gradient on the support nears round-off, the last step stands. The first is that for a lone atom.
        mu = np.divide(on, curvature, out=s.mu, where=on > 1e-20).copy()
        for attempt in range(60):
            x = s.x + mu[:, None] * g
            support = largest(np.abs(x) + s.bonus, s.k)
            x *= support
            r = s.y - A.forward(x)
            step = x - s.x
            moved = dot(step, step)
            # On one small problem each call to NumPy counts, and count_nonzero is several times as quick as any.
            if (attempt and not recheck) or not np.count_nonzero(changed := support != s.support):
                break
            image = r - s.r
            bound = 0.99 * ratio(moved, dot(image, image))
            too_long = changed.any(axis=1) & (mu > bound) & (bound > 0)
            if not np.count_nonzero(too_long):
                break
            mu[too_long] /= 2 if recheck else 2 ** np.ceil(np.log2(mu[too_long] / bound[too_long]))
        settled = moved < problem.tol**2 * dot(x, x)
        if p is not None and beta:
            s.q += beta * support * p
            if np.count_nonzero(settled):
                # The weights are still fading. While they alone hold the support, x only waits, so double them.
                unaided = largest(np.abs(s.x + mu[:, None] * g) - penalty, s.k)
                held = settled & (norm(g * (unaided & ~support)) > problem.tol)
                s.q[held] *= 1 + support[held]
                settled &= ~held
        s.x, s.r, s.support = x, r, support
        if np.count_nonzero(settled | (dot(r, r) > 1e12)):
            s.stop(settled, SETTLED)
            s.stop(dot(s.r, s.r) > 1e12, "the iteration diverged; pass recheck=True, or try recover", False)
    return problem.result()
