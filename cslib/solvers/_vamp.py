"""Vector approximate message passing, learning its prior and the noise level by EM."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, abs2, dot, norm
from cslib.solvers._core.batch import SETTLED, Batch
from cslib.solvers._core.docs import documented
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.problem import FEWEST_ROWS, Callback, Problem, Result
from cslib.theory import l1_transition

TINY = 1e-24  # the floor on variances, in a problem scaled to ‖y‖ = 1
SUREST = 1e-6  # how near to 0 or 1 a prior probability may come, so that its log odds are finite


class Start(NamedTuple):
    """How a run begins and learns. Means and variances are relative to the size of a nonzero."""

    means: tuple[float, ...]  # of the Gaussians beside the spike; if all are zero, they stay so
    variance: float
    density: float  # as a multiple of what ℓ1 could recover
    noise: float = 1e-12  # as a share of the energy of y
    em_steps: int = 1
    trust: float = 1.0  # a factor on τ₁; below 1 the iteration roams rather than settle on a poor fit


GENERAL = Start(means=(-1, 0, 1), variance=1 / 3, density=1.0, noise=0.01, em_steps=3)
WITH_PRIOR = Start(means=(0,), variance=1, density=1.0, noise=0.01)  # one Gaussian: few rows cannot fit a mixture


@documented
def vamp(
    A: MatrixLike,
    y: ArrayLike,
    *,
    damping: float = 0.85,
    tol: float = 1e-7,
    max_iter: int = 300,
    callback: Callback = None,
    normalize: bool = True,
    prior: ArrayLike | None = None,
) -> Result:
    """Vector approximate message passing, told neither the sparsity nor the noise level.

    Two estimators take turns, each passing on only what the other did not tell it::

        x₁ = E[x | r₁ = x + N(0, τ₁)]  under a prior of a spike at zero and three Gaussians
        x₂ = E[x | y = A x + N(0, σ²)]  under the prior N(r₂, τ₂)

    EM learns the mixture from ``r₁``, and σ² and τ₂ from ``y − A r₂``. An operator with orthogonal rows of
    equal norm stays matrix-free, and any other is written out for its SVD. The theory assumes a matrix with
    generic right singular vectors; `recover` guards against others.

    With a ``prior`` p, the nonzeros come from one Gaussian, and entry i is nonzero with the log odds
    ``a + b logit(pᵢ)``. EM learns a, and b between 0 and 1, so a prior that the data contradict loses its weight.

    Parameters
    ----------
    $A_y
    damping : float, optional
        The share of each new message that is taken, in (0, 1]. Lower is steadier and slower.
    tol : float, optional
        It has converged when a step moves ``x`` by at most ``tol * ‖x‖``, or by a hundredth of its own
        estimated error. With under 10 measurements it never counts as converged.
    prior : (n,) array_like, optional
        The probability that each entry is nonzero. Entries at 0 stay zero, unless all are at 0.
    $common

    References
    ----------
    Rangan, Schniter and Fletcher (2019), with the mixture prior of Vila and Schniter (2013).

    Examples
    --------
    >>> A = np.random.default_rng(0).standard_normal((40, 80))
    >>> np.flatnonzero(abs(vamp(A, A[:, 3] - 2 * A[:, 7]).x) > 1e-3)
    array([3, 7])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize, keep_tight=True)
    damping = check.number("damping", damping, 0, 1 + 1e-12)
    start, p = (GENERAL, None) if prior is None else (WITH_PRIOR, problem.prior(prior))
    deque(vamp_iterates(problem, problem.live, problem.max_iter, start, damping, p), 0)
    if problem.m < FEWEST_ROWS:
        advice = f"with under {FEWEST_ROWS} measurements vamp cannot be trusted; use recover"
        problem.finish(problem.live, problem.x[problem.live], False, advice)
    return problem.result()


def vamp_iterates(
    problem: Problem, rows: Array, limit: int, start: Start = GENERAL, damping: float = 0.85, prior: Array | None = None
) -> Iterator[Array]:
    """Run VAMP on some rows of a scaled problem, for at most ``limit`` iterations, yielding the unfinished rows' x.

    A ``prior`` (n,) needs a ``start`` with a single Gaussian.
    """
    if not len(rows) or not limit:
        return
    Vh, gain, b, outside = _diagonalised(problem)
    n, power, zero = problem.n, gain**2, np.zeros_like(problem.x)
    s = Batch(problem, rows, b=b, outside=outside, x=zero, r1=zero, r2=zero, tau1=0.0, tau2=1 / n)
    _first_guess(s, start, Vh.m, n)
    if prior is not None:
        given_odds = logit(np.clip(prior, SUREST, 1 - SUREST))
        allowed = (prior > 0) | ~prior.any()
        s.log_odds, s.prior_weight = np.tile(given_odds, (len(rows), 1)), np.ones(len(rows))
    for i in s.iterations("try recover", limit):
        residual = s.b - gain * Vh.forward(s.r2)
        _learn_variances(s, abs2(residual), power, problem.A.measurements - Vh.m, noise_only=prior is not None)
        share = s.tau2[:, None] / (power * s.tau2[:, None] + s.noise[:, None])
        seen = np.maximum(share @ power / n, 1e-12)  # 1 − the divergence of the linear step
        r1 = s.r2 + Vh.adjoint(gain * share * residual) / seen[:, None]
        tau1 = np.maximum(start.trust * s.tau2 * (1 - seen) / seen, TINY)
        new = damping if i else 1.0
        s.r1, s.tau1 = new * r1 + (1 - new) * s.r1, (new * np.sqrt(tau1) + (1 - new) * np.sqrt(s.tau1)) ** 2

        for _ in range(start.em_steps - 1):
            _learn_prior(s, *_responsibilities(s), learn_means=any(start.means))
        posterior = _responsibilities(s, None if prior is None else np.where(allowed, s.log_odds, -np.inf))
        x, variance = _denoise(s, *posterior)
        _learn_prior(s, *posterior, learn_means=any(start.means))
        if prior is not None:
            x *= allowed
            _learn_odds(s, 1 - posterior[0][:, 0], given_odds)
        slope = np.clip(variance / s.tau1, 1e-9, 0.99)
        s.r2 = (x - slope[:, None] * s.r1) / (1 - slope[:, None])
        s.tau2 = np.maximum(s.tau1 * slope / (1 - slope), TINY)
        moved, s.x = norm(x - s.x), x
        yield x
        s.stop(moved <= np.maximum(problem.tol * norm(x), 0.01 * np.sqrt(n * variance)) * (i > 4), SETTLED)
        s.stop(~(dot(s.r2, s.r2) < 1e20), "the messages diverged; lower damping, or try recover", False)


def _diagonalised(problem: Problem) -> tuple[Operator, Array, Array, Array]:
    """Vᴴ, the singular values, Uᴴy, and the energy of y outside the range of A."""
    A, y = problem.A, problem.y
    if not isinstance(A, Dense) and A.row_norm:
        return A.scaled(1 / A.row_norm), np.full(A.m, A.row_norm), y, np.zeros(len(y))
    U, gain, Vh = problem.dense("vamp").svd
    b = y @ U.conj()
    return Vh, gain, b, norm(y - b @ U.T) ** 2


def _first_guess(s: Batch, start: Start, rank: int, n: int) -> None:
    """Give each row a prior with the energy of y, whose component 0 is the spike, and a noise level."""
    density = min(start.density * rank / n * l1_transition(rank / n), 0.9)
    power, parts, each = 1 / (n * density), len(start.means), np.ones((len(s.rows), 1))
    s.weight = each * [1 - density, *[density / parts] * parts]
    s.mean = (each * [0, *start.means] * np.sqrt(power)).astype(s.x.dtype)
    s.var = each * [0, *[start.variance] * parts] * power
    s.noise = each[:, 0] * start.noise / rank


def _learn_variances(s: Batch, energy: Array, power: Array, spare: int, noise_only: bool) -> None:
    """Fit E|residual|² = power τ₂ + σ² by a few likelihood steps from the denoiser's own τ₂.

    With very few rows, one step on σ² alone is steadier.
    """
    for _ in range(1 if noise_only else 3):
        inverse = 1 / (power * s.tau2[:, None] + s.noise[:, None])
        weighted = energy * inverse**2
        if not noise_only:
            s.tau2 = np.maximum(s.tau2 * (weighted @ power) / (inverse @ power), TINY)
        observed = s.noise * weighted.sum(axis=1) + s.outside / s.noise
        s.noise = np.maximum(observed / (inverse.sum(axis=1) + spare / s.noise), TINY)


def _learn_odds(s: Batch, nonzero: Array, given_odds: Array) -> None:
    """A Newton step of the logistic regression of the (b, n) probabilities ``nonzero`` on the caller's log odds.

    Adding 1 to each curvature keeps the step short where few entries are in doubt.
    """
    expected = expit(s.log_odds)
    gradient, curvature = nonzero - expected, expected * (1 - expected) + TINY
    centred = given_odds - (curvature @ given_odds / curvature.sum(axis=1))[:, None]
    weight = np.clip(s.prior_weight + dot(gradient, centred) / (dot(curvature, centred**2) + 1), 0, 1)
    shift = gradient.sum(axis=1) / (curvature.sum(axis=1) + 1)
    s.log_odds = s.log_odds + shift[:, None] + (weight - s.prior_weight)[:, None] * centred
    s.prior_weight = weight


def _responsibilities(s: Batch, log_odds: Array | None = None) -> tuple[Array, Array, Array]:
    """The (b, components, n) probability that an entry is from a component, r₁ less its mean, and that squared.

    ``log_odds`` (b, n), of a single Gaussian against the spike, take the place of the mixture's weights.
    """
    half = 0.5 if s.r1.dtype.kind == "f" else 1.0
    total = s.var + s.tau1[:, None]
    offset = s.r1[:, None, :] - s.mean[:, :, None]
    distance = abs2(offset)
    odds = distance * (-half / total)[:, :, None]
    if log_odds is None:
        odds += (np.log(s.weight) - half * np.log(total))[:, :, None]
    else:
        odds -= half * np.log(total)[:, :, None]
        odds[:, 1] += log_odds
    odds -= odds.max(axis=1, keepdims=True)
    member = np.exp(np.maximum(odds, -60, out=odds), out=odds)
    member *= 1 / member.sum(axis=1, keepdims=True)
    return member, offset, distance


def _denoise(s: Batch, member: Array, offset: Array, _: Array) -> tuple[Array, Array]:
    """The posterior mean and average variance of x given r₁."""
    # Given its component, an entry has mean `mean + shrink * offset` and variance `shrink * τ₁`.
    shrink = s.var / (s.var + s.tau1[:, None])
    means = shrink[:, :, None] * offset
    means += s.mean[:, :, None]
    x = np.einsum("bcn,bcn->bn", member, means)
    means -= x[:, None, :]
    spread = dot(member, abs2(means)).sum(axis=1)
    return x, (spread + (member.sum(axis=2) * shrink).sum(axis=1) * s.tau1) / x.shape[1]


def _learn_prior(s: Batch, member: Array, offset: Array, distance: Array, learn_means: bool) -> None:
    """One EM step on the mixture."""
    shrink, count = s.var / (s.var + s.tau1[:, None]), member.sum(axis=2)
    shift = learn_means * shrink * np.vecdot(member, offset) / count
    s.var = shrink * s.tau1[:, None] + np.maximum(shrink**2 * dot(member, distance) / count - abs2(shift), 0)
    s.mean = s.mean + shift
    s.weight = np.maximum(count / member.shape[2], 1e-12)
