"""Estimates with 95 % intervals. Trials are the independent unit, so they are what is resampled."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple
from warnings import catch_warnings

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from cslib._arrays import Array, ArrayLike
from cslib.experiments._trial import RANGES, SETTINGS

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 400
TAIL = RESAMPLES // 40  # 2.5 % of them
Z = 1.96  # the normal quantile of a 95 % interval
FEWEST = 3  # two trials show no skew and often tie, so they leave an interval unbounded


class Estimate(NamedTuple):
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float

    def __format__(self, layout: str) -> str:
        """With a format, such as ``f"{lead:.1f}"``, it is shown as its value."""
        return format(self.value, layout) if layout else repr(self)

    def clip(self, low: float = -np.inf, high: float = np.inf) -> "Estimate":
        """The same, held to the range in which the quantity must lie."""
        return Estimate(*np.clip(self, low, high).tolist())


def resampled_interval(value: float, again: ArrayLike, trials: int, extreme: bool = False) -> Estimate:
    """The interval of a statistic, from its values ``again`` on the `resamples` of so many trials.

    It spans the percentile interval and Efron's BCa, and for an ``extreme`` the basic interval less its bias too. Both
    arms are then lengthened as Student's is over the normal one, which matters only for few trials.
    """
    value, again = float(value), np.sort(np.asarray(again, float))
    if trials < FEWEST:
        return Estimate(value, -np.inf, np.inf)
    if np.isnan(value) or np.isnan(again).any():
        return Estimate(value, np.nan, np.nan)
    ends = [value, float(again[TAIL - 1]), float(again[-TAIL])]
    if np.isinf(value):
        return Estimate(value, min(ends), max(ends))
    if extreme:
        # A resample has √2 times the noise, so at a tie it shows only √2 − 1 of the lift that noise gives the value.
        shown = float(np.mean(again[np.isfinite(again)])) - value
        unseen = shown / (2**0.5 - 1) - shown
        ends += [2 * value - end - unseen for end in ends[1:]]
    ends += _bca(value, again)
    stretch = float(stdtrit(trials - 1, 0.975)) / Z * (trials / (trials - 1)) ** 0.5
    return Estimate(value, value - stretch * (value - min(ends)), value + stretch * (max(ends) - value))


def _bca(value: float, again: Array) -> list[float]:
    """Efron's (1987) bias-corrected and accelerated percentiles, with a sixth of the skew as the acceleration."""
    if not np.isfinite(again).all() or np.ptp(again) <= 1e-12 * abs(value):
        return []
    tied = abs(again - value) <= 1e-9 * again.std()  # round-off must not decide on which side these lie
    below = np.mean(np.where(tied, 0.5, again < value))
    bias = ndtri(np.clip(below, 1 / RESAMPLES, 1 - 1 / RESAMPLES))
    acceleration = np.mean(((again - again.mean()) / again.std()) ** 3) / 6
    z = bias + np.array([-Z, Z])
    # Past the formula's pole, the end is the outermost resample.
    levels = ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9))
    return np.quantile(again, levels).tolist()


def ratio_interval(value: float, again: ArrayLike, trials: int, extreme: bool = False) -> Estimate:
    """`resampled_interval` on a logarithmic scale, where a ratio and its inverse are alike and stay positive."""
    with np.errstate(divide="ignore", over="ignore"):
        _, low, high = np.exp(resampled_interval(np.log(value), np.log(again), trials, extreme)).tolist()
    return Estimate(float(value), min(low, float(value)), max(high, float(value)))


@lru_cache(8)
def resamples(trials: int) -> Array:
    """Trial indices of shape (RESAMPLES, trials). They are always the same, so comparisons stay paired.

    Each trial appears equally often in all, so that chance does not pass for bias.
    """
    return np.random.default_rng(trials).permutation(RESAMPLES * trials).reshape(RESAMPLES, trials) % trials


def resampled_means(values: Array) -> Array:
    """The mean of (trials, columns) values on each of the `resamples`, of shape (RESAMPLES, columns)."""
    return _counts(len(values)) @ values / len(values)


@lru_cache(8)
def _counts(trials: int) -> Array:
    """How often each trial appears in each of the `resamples`."""
    return np.array([np.bincount(rows, minlength=trials) for rows in resamples(trials)], float)


def bootstrap(
    statistic: Callable[..., float], *samples: ArrayLike, log: bool = False, extreme: bool = False
) -> Estimate:
    """``statistic(*samples)``, with an interval from resampling the trials of all the samples together.

    Parameters
    ----------
    statistic : callable
        From the samples to a number.
    *samples : (trials, ...) array_like
    log : bool, optional
        Make the interval on a logarithmic scale. It is for ratios, and keeps their interval positive.
    extreme : bool, optional
        Say that the statistic is a maximum, a minimum or a distance. Noise pushes those one way, and without this
        their interval covers too seldom near a tie.

    Examples
    --------
    >>> bootstrap(lambda a, b: a.mean() / b.mean(), [2, 4, 6], [1, 2, 3])
    Estimate(value=2.0, low=2.0, high=2.0)
    """
    arrays = [np.asarray(sample) for sample in samples]
    if statistic is np.mean and arrays[0].ndim == 1 and not log:
        return mean(*arrays)
    value, trials = statistic(*arrays), len(arrays[0])
    again = [statistic(*(array[rows] for array in arrays)) for rows in resamples(trials)]
    value, low, high = (ratio_interval if log else resampled_interval)(value, again, trials, extreme)
    if low == high:
        # Resampling cannot show an outcome that never came up, so booleans are tried with their unseen share reversed.
        unseen = np.arange(trials) < round(trials * _rate(0, trials).high)
        for i, array in enumerate(arrays):
            if array.dtype == bool:
                other = float(statistic(*arrays[:i], (array.T ^ unseen).T, *arrays[i + 1 :]))
                low, high = min(low, other), max(high, other)
    return Estimate(value, low, high)


def mean(sample: ArrayLike) -> Estimate:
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
        unseen = _rate(0, n).high if average in (0, 1) else 0.0
        return Estimate(average, average - unseen, unseen if average == 0 else average)
    t, error = float(stdtrit(n - 1, 0.975)), spread / (n - 1) ** 0.5
    # The first term of Edgeworth's expansion of Student's statistic, doubled because a sample understates its skew.
    lean = float(np.mean(((values - average) / spread) ** 3)) * (2 * t**2 + 1) / (3 * n**0.5)
    return Estimate(average, average - (t - min(lean, 0)) * error, average + (t + max(lean, 0)) * error)


def _rate(successes: int, trials: int) -> Estimate:
    low = betaincinv(successes, trials - successes + 1, 0.025) if successes else 0
    high = betaincinv(successes + 1, trials - successes, 0.975) if successes < trials else 1
    return Estimate(successes / trials, float(low), float(high))


def mean_ratio(a: ArrayLike, b: ArrayLike) -> Estimate:
    """The mean of ``a`` over that of ``b``, for paired (trials,) values. A NaN is left out of its own mean.

    Unless a value is negative, the interval is made on a logarithmic scale.

    Examples
    --------
    >>> mean_ratio([3, 6, 9], [2, 4, 6])
    Estimate(value=1.5, low=1.5, high=1.5)
    """
    positive = not any(np.any(np.asarray(sample) < 0) for sample in (a, b))
    with catch_warnings(action="ignore", category=RuntimeWarning):  # a resample may hold only zeros, or only NaNs
        return bootstrap(lambda a, b: float(np.nanmean(a) / np.nanmean(b)), a, b, log=positive)


def varying(table: "DataFrame", given: Iterable[str] = (), options: tuple[str, ...] = ()) -> list[str]:
    """The settings in a table of trials that still vary once the ``given`` columns are fixed, in turn."""
    fixed, found = list(given), []
    changing = [name for name in (*SETTINGS, *options) if name in table and table[name].nunique(dropna=False) > 1]
    table = table[[*dict.fromkeys(fixed + changing)]].drop_duplicates()
    for name in (name for name in changing if name not in fixed):
        before = len(table[fixed].drop_duplicates()) if fixed else 1
        fixed.append(name)
        if len(table[fixed].drop_duplicates()) > before:
            found.append(name)
    return found


def curve(
    table: "DataFrame", x: str, y: str, statistic: Callable[[Array], float] | None = None, *, pool: Iterable[str] = ()
) -> "DataFrame":
    """Summarise a sweep for plotting.

    Parameters
    ----------
    table : DataFrame
        From `Runner.sweep`.
    x, y : str
        Its columns for the two axes.
    statistic : callable, optional
        From the (trials,) values of ``y`` to a number, which is then bootstrapped. The default is `mean`.
    pool : iterable of str, optional
        Settings to average over, within each trial.

    Returns
    -------
    DataFrame
        With the columns ``solver``, ``x``, ``y``, ``low`` and ``high``. Any other setting that varies has a column
        too, and rows of its own.
    """
    import pandas as pd

    pool = [pool] if isinstance(pool, str) else list(pool)
    keys = ["solver", x, *varying(table.drop(columns=pool), ["solver", x])]
    if pool:
        table = table.groupby([*keys, "trial"], sort=False, dropna=False)[y].agg(np.mean).reset_index()
    rows = [
        (*cell, *(mean(values).clip(*RANGES.get(y, ())) if statistic is None else bootstrap(statistic, values)))
        for cell, values in table.groupby(keys, sort=False, dropna=False)[y]
    ]
    return pd.DataFrame(rows, columns=[*keys, y, "low", "high"])


def per_trial(table: "DataFrame", y: str) -> "DataFrame":
    """The mean of column ``y`` of a sweep, with a row for each trial and a column for each solver.

    A trial that holds a NaN has the mean NaN.
    """
    means = table.pivot_table(y, "trial", "solver", sort=False, dropna=False)
    return means.mask(table.assign(**{y: table[y].isna()}).pivot_table(y, "trial", "solver", sort=False) > 0)
