"""Estimates with 95 % intervals. Trials are the independent unit, so they are what is resampled."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from cslib._arrays import Array

if TYPE_CHECKING:
    from pandas import DataFrame

RESAMPLES = 400


class Estimate(NamedTuple):
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float


def percentile_interval(value: float, again: Any) -> Estimate:
    """The interval of a statistic's resampled values, stretched to hold ``value`` if need be."""
    low, high = np.quantile(again, [0.025, 0.975], method="nearest")
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))


def resamples(trials: int) -> Array:
    """Trial indices of shape (RESAMPLES, trials). They are always the same, so comparisons stay paired."""
    return np.random.default_rng(trials).integers(trials, size=(RESAMPLES, trials))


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
    if len(arrays[0]) < 2:
        return Estimate(float(statistic(*arrays)), -np.inf, np.inf)
    again = [statistic(*(array[rows] for array in arrays)) for rows in resamples(len(arrays[0]))]
    return percentile_interval(statistic(*arrays), again)


def mean(sample: Any) -> Estimate:
    """The mean of (trials,) values, with Wilson's interval for booleans and Student's otherwise.

    Examples
    --------
    >>> [round(v, 2) for v in mean([True] * 10)]
    [1.0, 0.72, 1.0]
    """
    values = np.asarray(sample)
    n, average = len(values), float(values.mean())
    if values.dtype == bool:
        z2 = 1.96**2 / n
        half = (z2 * average * (1 - average) + z2**2 / 4) ** 0.5
        low, high = (average + z2 / 2 - half) / (1 + z2), (average + z2 / 2 + half) / (1 + z2)
        return Estimate(average, max(min(low, average), 0.0), min(max(high, average), 1.0))
    half = float(stdtrit(n - 1, 0.975) * values.std(ddof=1) / np.sqrt(n)) if n > 1 else np.inf
    return Estimate(average, average - half, average + half)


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
    """The mean of column ``y`` of a sweep, with a row for each trial and a column for each solver."""
    return table.pivot_table(y, "trial", "solver", sort=False)
