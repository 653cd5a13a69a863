"""The 50 % point of a logistic fit, for one column of a phase diagram."""

import numpy as np
from scipy.special import expit

from cslib._arrays import Array
from cslib.experiments._stats import TAIL, Estimate, resampled_interval, resampled_means


def crossings(rho: Array, rate: Array) -> Array:
    """Where the success rate falls through one half, for each row of ``rate`` (fits, cells).

    If no cell has a majority of successes the answer is −∞, and if none has a majority of failures +∞.
    If successes and failures do not overlap, the likelihood has no maximum, and the answer is the middle
    of the gap: the limit of ever steeper fits.
    """
    last_success = np.where(rate > 0, rho, -np.inf).max(axis=1)
    first_failure = np.where(rate < 1, rho, np.inf).min(axis=1)
    below, above = (rate < 0.5).all(axis=1), (rate > 0.5).all(axis=1)
    point = np.where(below, -np.inf, np.inf)
    inside = ~below & ~above
    point[inside] = (last_success[inside] + first_failure[inside]) / 2
    overlap = inside & (last_success > first_failure)
    if overlap.any():
        point[overlap] = _logistic(rho, rate[overlap])
    return point


def _logistic(rho: Array, rate: Array) -> Array:
    """Maximum likelihood by Newton's method, which from a flat start approaches from one side."""
    centre, width = rho.mean(), rho.std()
    design = np.column_stack([np.ones(len(rho)), (rho - centre) / width])
    products = (design[:, :, None] * design[:, None]).reshape(-1, 4)
    beta = np.zeros((len(rate), 2))
    for _ in range(50):
        p = expit(beta @ design.T)
        hessian = ((p * (1 - p)) @ products).reshape(-1, 2, 2) + 1e-12 * np.eye(2)
        step = np.linalg.solve(hessian, ((rate - p) @ design)[:, :, None])[:, :, 0]
        beta += step
        if np.abs(step).max() < 1e-9:
            break
    falling = beta[:, 1] < -1e-9
    point = centre - width * beta[:, 0] / np.where(falling, beta[:, 1], -1)
    # Success that does not fall with ρ has no transition: the mean rate says on which side it lies.
    return np.where(falling, np.clip(point, rho[0], rho[-1]), np.where(rate.mean(axis=1) < 0.5, -np.inf, np.inf))


def fit_column(rho: Array, success: Array) -> tuple[Estimate, Array]:
    """The 50 % point from ``success`` (trials, cells), and its resampled values held to the range of ``rho``.

    A transition outside that range has the value NaN, and an interval that reaches to 0 or 1. If success rises
    with ρ before it falls, and so throws the fit out of the range, there is none: NaN, with the interval [0, 1].
    """
    trials, rate = len(success), success.mean(axis=0)
    value = crossings(rho, rate[None])[0]
    again = crossings(rho, resampled_means(success))
    held = again.clip(rho[0], rho[-1])
    if rate[0] < 0.5 < rate.max() and not rho[0] < value < rho[-1]:
        return Estimate(np.nan, 0.0, 1.0), held
    _, low, high = resampled_interval(value.clip(rho[0], rho[-1]), held, trials)
    if blur := unresolved(rho, rate):
        low, high = min(low, value - blur), max(high, value + blur)
    low = 0.0 if np.sum(again == -np.inf) >= TAIL else max(low, 0.0)
    high = 1.0 if np.sum(again == np.inf) >= TAIL else min(high, 1.0)
    return Estimate(value if np.isfinite(value) else np.nan, low, high), held


def unresolved(rho: Array, rate: Array) -> float:
    """Half the cells' spacing at a fit whose outcomes do not overlap, and which resampling cannot move. Otherwise 0."""
    if rho[rate > 0].max(initial=0) > rho[rate < 1].min(initial=1):
        return 0.0
    value = crossings(rho, rate[None])[0]
    return float(np.diff(rho)[(rho[:-1] <= value) & (value <= rho[1:])].max(initial=0) / 2)
