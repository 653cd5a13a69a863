"""Estimates with 95 % intervals. Trials are the independent unit, so they are what is resampled."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from cslib._arrays import Array

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 400
TAIL = RESAMPLES // 40  # 2.5 % of them
FEWEST = 3  # two trials show no skew and often tie, so they leave an interval unbounded


class Estimate(NamedTuple):
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float


def resampled_interval(value: float, again: Any, trials: int) -> Estimate:
    """The interval of a statistic, from its values ``again`` on the `resamples` of so many trials.

    Their percentiles alone cover too seldom, so three allowances widen them. Each fades as the trials grow.
    """
    value, again = float(value), np.sort(np.asarray(again, float))
    if trials < FEWEST:
        return Estimate(value, -np.inf, np.inf)
    if np.isnan(value) or np.isnan(again).any():
        return Estimate(value, np.nan, np.nan)
    low, high = float(again[TAIL - 1]), float(again[-TAIL])
    if np.isinf(value):
        return Estimate(value, min(low, value), max(high, value))
    shift = float(np.mean(again[np.isfinite(again)] - value))
    down, up = max(value + shift - low, 0), max(high - value - shift, 0)
    # Skew: percentiles lean to the long side only a third as far as they should, and a sample understates its skew.
    down, up = down + 3 * max(0, down - up), up + 3 * max(0, up - down)
    # Few trials: Student's quantile for the normal one, and n − 1 for n in the variance.
    stretch = float(stdtrit(trials - 1, 0.975)) / 1.96 * (trials / (trials - 1)) ** 0.5
    # Bias: noise lifts a maximum or a distance. At a tie, resampling shows √2 − 1 of that lift on average, and
    # least when the lift is greatest. The factors here and for skew are those that tests/test_intervals.py needs.
    down, up = stretch * down + 5 * max(shift, 0), stretch * up + 5 * max(-shift, 0)
    return Estimate(value, min(low, value - down), max(high, value + up))


def resamples(trials: int) -> Array:
    """Trial indices of shape (RESAMPLES, trials). They are always the same, so comparisons stay paired.

    Each trial appears equally often in all, so that chance does not pass for bias.
    """
    return np.random.default_rng(trials).permutation(RESAMPLES * trials).reshape(RESAMPLES, trials) % trials


def bootstrap(statistic: Callable[..., Any], *samples: Any) -> Estimate:
    """``statistic(*samples)``, with an interval from resampling the trials of all the samples together.

    Parameters
    ----------
    statistic : callable
        From the samples to a number.
    *samples : (trials, ...) array_like

    Examples
    --------
    >>> bootstrap(lambda a, b: a.mean() / b.mean(), [2, 4, 6], [1, 2, 3])
    Estimate(value=2.0, low=2.0, high=2.0)
    """
    arrays = [np.asarray(sample) for sample in samples]
    if statistic is np.mean and arrays[0].ndim == 1:
        return mean(*arrays)
    value, trials = statistic(*arrays), len(arrays[0])
    again = [statistic(*(array[rows] for array in arrays)) for rows in resamples(trials)]
    value, low, high = resampled_interval(value, again, trials)
    if low == high:
        # Resampling cannot show an outcome that never came up, so booleans are tried with their unseen share reversed.
        unseen = np.arange(trials) < round(trials * _rate(0, trials).high)
        for i, array in enumerate(arrays):
            if array.dtype == bool:
                other = float(statistic(*arrays[:i], (array.T ^ unseen).T, *arrays[i + 1 :]))
                low, high = min(low, other), max(high, other)
    return Estimate(value, low, high)


def mean(sample: Any) -> Estimate:
    """The mean of (trials,) values, with Clopper and Pearson's interval for booleans.

    Numbers get Student's interval, lengthened on the side to which they are skewed. If all are 0 or all are 1, they
    are taken for rates or differences of rates, which another trial could change. A NaN is never left out.

    Examples
    --------
    >>> [round(v, 2) for v in mean([True] * 10)]
    [1.0, 0.69, 1.0]
    """
    values = np.asarray(sample)
    n, average = len(values), float(values.mean())
    if values.dtype == bool:
        return _rate(int(values.sum()), n)
    if n < FEWEST:
        return Estimate(average, -np.inf, np.inf)
    if not np.isfinite(average):
        return Estimate(average, average, average)
    spread = float(values.std())
    if not spread:
        unseen = _rate(0, n).high * (average in (0, 1))
        return Estimate(average, average - unseen, unseen if average == 0 else average)
    t, error = float(stdtrit(n - 1, 0.975)), spread / (n - 1) ** 0.5
    # The first term of Edgeworth's expansion of Student's statistic, doubled because a sample understates its skew.
    lean = float(np.mean(((values - average) / spread) ** 3)) * (2 * t**2 + 1) / (3 * n**0.5)
    return Estimate(average, average - (t - min(lean, 0)) * error, average + (t + max(lean, 0)) * error)


def _rate(successes: int, trials: int) -> Estimate:
    low = betaincinv(successes, trials - successes + 1, 0.025) if successes else 0
    high = betaincinv(successes + 1, trials - successes, 0.975) if successes < trials else 1
    return Estimate(successes / trials, float(low), float(high))


def mean_ratio(a: Any, b: Any) -> Estimate:
    """The mean of ``a`` over that of ``b``, for paired (trials,) values. A NaN is left out of its own mean.

    Examples
    --------
    >>> mean_ratio([3, 6, 9], [2, 4, 6])
    Estimate(value=1.5, low=1.5, high=1.5)
    """
    return bootstrap(lambda a, b: np.nanmean(a) / np.nanmean(b), a, b)


def curve(table: "DataFrame", x: str, y: str, statistic: Callable[[Array], Any] | None = None) -> "DataFrame":
    """Summarise a sweep for plotting.

    Parameters
    ----------
    table : DataFrame
        From `Runner.sweep`.
    x, y : str
        Its columns for the two axes.
    statistic : callable, optional
        From the (trials,) values of ``y`` to a number, which is then bootstrapped. The default is `mean`.

    Returns
    -------
    DataFrame
        With the columns ``solver``, ``x``, ``y``, ``low`` and ``high``.
    """
    import pandas as pd

    rows = [
        (*cell, *(mean(values) if statistic is None else bootstrap(statistic, values)))
        for cell, values in table.groupby(["solver", x], sort=False)[y]
    ]
    return pd.DataFrame(rows, columns=["solver", x, y, "low", "high"])


def per_trial(table: "DataFrame", y: str) -> "DataFrame":
    """The mean of column ``y`` of a sweep, with a row for each trial and a column for each solver.

    A trial that holds a NaN has the mean NaN.
    """
    means = table.pivot_table(y, "trial", "solver", sort=False, dropna=False)
    return means.mask(table.assign(**{y: table[y].isna()}).pivot_table(y, "trial", "solver", sort=False) > 0)
