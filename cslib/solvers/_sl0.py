"""Smoothed ℓ0: SL0, and SL0-mod from Oxvig et al. (2013)."""

from typing import Any

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, abs2, norm, to_single
from cslib.solvers._core.batch import Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.matrix import Operator
from cslib.solvers._core.problem import FEWEST_ROWS, Callback, Problem, Result

NOT_SPARSE = "x has too many large entries for these measurements to pin it down; to go on all the same, give sigma_min"


@documented
def sl0(
    A: MatrixLike,
    y: ArrayLike,
    *,
    sigma_min: float | None = None,
    sigma_up: float = 0.5,
    inner_steps: int = 3,
    mu: float = 1.0,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Smoothed ℓ0: descend on a Gaussian stand-in for the count of nonzeros, narrowing it in stages.

    From ``x = A⁺y`` and ``σ = 2 max|x|``, each stage repeats::

        x ← x − μ x ∘ exp(−|x|² / 2σ²),    x ← x − A⁺(A x − y)

    and then shrinks σ. It has converged when σ has come down to ``sigma_min``.

    Parameters
    ----------
    $A_y
    sigma_min : float, optional
        The last width, in the units of ``x``. The paper uses 0.01. With noise, set it near the noise in ``x``.
    sigma_up : float, optional
        The factor in (0, 1) on σ between stages. Nearer 1 is slower and recovers more.
    inner_steps : int, optional
        The steps in a stage, L.
    mu : float, optional
        The step size.
    tol : float, optional
        The default ``sigma_min`` is ``tol * max|A⁺y|``.
    $common

    References
    ----------
    Oxvig, Pedersen, Arildsen and Larsen (2013), Algorithm 1, after Mohimani, Babaie-Zadeh and Jutten (2009).

    Examples
    --------
    >>> sl0([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3) + 0
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize, keep_tight=True)
    return _anneal(
        problem,
        sigma_min,
        start=2.0,
        sigma_up=check.number("sigma_up", sigma_up, 0, 1),
        L=check.count("inner_steps", inner_steps),
        mu=check.number("mu", mu),
    )


@documented
def sl0_mod(
    A: MatrixLike,
    y: ArrayLike,
    *,
    sigma_min: float | None = None,
    tune_sigma: bool = True,
    grow_steps: bool = True,
    tune_mu: bool = True,
    single: bool = False,
    tol: float = 1e-6,
    max_iter: int = 20_000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """SL0 with its schedule tuned to the undersampling δ = m/n.

    The step is that of `sl0`. With the three changes off, it is `sl0`. It has converged when σ has come down to
    ``sigma_min``. Unless that is given, it also ends if a σ near ``0.003 max|A⁺y|`` finds more large entries than
    it can recover, a share ``1 − 0.4 √(1 − δ)`` of m. The stages left would take ten times as long, to move ``x`` by
    about 1 %.

    Parameters
    ----------
    $A_y
    sigma_min : float, optional
        The last width, in the units of ``x``. The paper uses 0.01. With noise, set it near the noise in ``x``.
    tune_sigma : bool, optional
        Start at ``σ = max|A⁺y| / 2.75δ``, and shrink it by 0.7 a stage.
    grow_steps : bool, optional
        Allow L + 1 steps a stage, with L = 2, 4, 8, …, and end a stage once ``x`` moves by under 0.01σ,
        or only by round-off.
    tune_mu : bool, optional
        Use μ = 0.05 (0.001 if δ > 1/2) for four stages and while ``σ > 0.75 max|A⁺y|``, and then 1.5.
        The small step ends early if every entry exceeds σ/2, which happens only on tiny problems.
    $single
    tol : float, optional
        The default ``sigma_min`` is ``tol * max|A⁺y|``.
    $common

    References
    ----------
    Oxvig, Pedersen, Arildsen and Larsen (2013), Algorithm 2.

    Examples
    --------
    >>> sl0_mod([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3) + 0
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize, keep_tight=True)
    delta = min(problem.m / problem.n, 1)
    schedule: dict[str, Any] = {"start": 2.0, "sigma_up": 0.5, "L": 3, "mu": 1.0}
    if tune_sigma:
        schedule |= {"start": 1 / (2.75 * delta), "sigma_up": 0.7}
    if grow_steps:
        schedule |= {"L": 2, "L_up": 2, "extra_step": 1, "epsilon": 0.01}
    if tune_mu:
        schedule |= {"mu": 1.5, "mu_start": 0.05 if delta <= 0.5 else 0.001}
    return _anneal(problem, sigma_min, single=single, **schedule)


def _anneal(
    problem: Problem,
    sigma_min: float | None,
    *,
    start: float,
    sigma_up: float,
    L: int,
    mu: float,
    L_up: int = 1,
    extra_step: int = 0,
    epsilon: float = 0.0,
    mu_start: float | None = None,
    single: bool = False,
) -> Result:
    """The listing's outer loop. Each row moves on to its next σ without waiting for the others."""
    A = problem.A
    steps = A.fastest(_steps) if A.small and A.signals > 1 else _steps
    x0 = A.min_norm(problem.y)
    peak = np.abs(x0).max(axis=1)
    floor = problem.x_units("sigma_min", sigma_min, max(problem.tol, 1e-15) * peak)
    x0 = to_single(x0) if single else x0
    s = Batch(problem, x=x0, x0=x0, sigma=start * peak, sigma_min=floor, L=float(L), i=0, j=0)
    s.peak, s.least = peak[s.rows], np.abs(s.x0).min(axis=1)
    s.stop(s.sigma <= s.sigma_min, "sigma_min is above the first sigma, so x is A⁺y; lower it", False)
    round_off = 10 * np.finfo(x0.dtype).eps if epsilon else 0  # x never comes to a closer rest than this
    for allowed in s.strides("raise sigma_min"):
        most = int(min(allowed, (s.L - s.j).min() + extra_step))
        near = np.maximum(epsilon * s.sigma, round_off * norm(s.x))
        s.x, settled, taken = steps(A, s.x, s.x0, s.sigma, _step_size(s, mu_start or mu, mu), near, most)
        s.count(taken)
        s.j += taken
        stage_over = settled | (s.j >= s.L + extra_step)
        s.sigma[stage_over] *= sigma_up
        s.L[stage_over] *= L_up
        s.i += stage_over
        s.j[stage_over] = 0
        s.stop(s.sigma <= s.sigma_min, "sigma reached sigma_min")
        if sigma_min is None and L_up > 1 and problem.m >= FEWEST_ROWS and stage_over.any():
            s.stop(_not_sparse(s, problem.m), NOT_SPARSE)
    return problem.result()


def _steps(
    A: Operator, x: Array, x0: Array, sigma: Array, mu: Array, near: Array, most: int
) -> tuple[Array, Array, int]:
    """The inner loop, until a step moves some rows by less than ``near``. Returns x, those rows, and the steps."""
    for taken in range(1, most + 1):
        x_prev, x = x, x0 + A.null_part(_descend(x, sigma, mu))
        settled = norm(x - x_prev) < near
        if np.count_nonzero(settled):
            return x, settled, taken
    return x, settled, most


def _not_sparse(s: Batch, m: int) -> Array:
    """Which rows begin a narrow stage with too many large entries, and no gap below them to mark a true support."""
    size = np.abs(s.x) / s.sigma[:, None]
    large, far = (size > 4).sum(axis=1), (size > 20).sum(axis=1)
    most = m * (1 - 0.4 * np.sqrt(max(1 - m / s.x.shape[1], 0)))
    # At a wider σ entries still come and go. One that gets to a narrower σ with fewer may yet be exact.
    narrow = (s.sigma < 1e-2 * s.peak) & (s.sigma > 1e-3 * s.peak)
    return (s.j == 0) & narrow & (large > most) & (large > far + 1)


def _step_size(s: Batch, mu_start: float, mu_end: float) -> Array:
    """The paper's μ(σ, i). On a tiny problem σ can fall below every entry while x waits, so there it does not."""
    early = ((s.i < 4) | (s.sigma > 0.75 * s.peak)) & (s.sigma > 2 * s.least)
    return np.where(early, mu_start, mu_end)


def _descend(x: Array, sigma: Array, mu: Array) -> Array:
    """x − μ x ∘ exp(−|x|²/2σ²), floored at e⁻⁴⁰ because an underflowing exp is four times slower."""
    z = abs2(x)
    z *= (-0.5 / sigma**2).astype(z.dtype)[:, None]
    return x - mu.astype(z.dtype)[:, None] * x * np.exp(np.maximum(z, -40, out=z), out=z)
