"""What a comparison can show: each metric is a mean over trials, perhaps in decibels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib._checks import refuse_unknown
from cslib.experiments._stats import Estimate, mean, ratio_interval, resampled_means

if TYPE_CHECKING:
    from pandas import DataFrame, Series

DIVERGED = 1000.0  # stands for an infinite error, which could be neither drawn nor resampled
LARGEST = 1e100  # so that a square does not overflow
TINIEST = 1e-32  # the square of round-off, so that an exact answer has a finite level in dB

MetricLike = str | Callable[["DataFrame"], "Series"]


@dataclass(frozen=True)
class Metric:
    """A value for each solve, and how the means of those are shown and ranked."""

    label: str
    of: Callable[["DataFrame"], "Series"]
    sign: int = 1  # −1 if less is better
    layout: str = ".3g"
    decibels: bool = False
    limits: tuple[float, float] = (0.0, np.inf)

    def level(self, means: Array) -> Array:
        """Means as they are shown."""
        return 10 * np.log10(np.maximum(means, TINIEST)) if self.decibels else means

    def estimates(self, values: Array) -> list[Estimate]:
        """The level of each column of (trials, settings) values, with its interval."""
        if not self.decibels:
            return [mean(column).clip(*self.limits) for column in values.T]
        values = np.maximum(values, TINIEST)
        powers = (ratio_interval(v, again, len(values)) for v, again in zip(values.mean(0), resampled_means(values).T))
        with np.errstate(divide="ignore"):
            return [Estimate(*(10 * np.log10(power)).tolist()) for power in powers]


def _error(trials: "DataFrame") -> "Series":
    return trials["error"].replace(np.inf, DIVERGED).clip(upper=LARGEST)


METRICS = {
    "nmse_db": Metric("NMSE (dB)", lambda trials: _error(trials) ** 2, -1, ".1f", decibels=True),
    "error": Metric("mean relative error", _error, -1),
    "success": Metric("success rate", lambda trials: trials["success"], 1, ".2f", limits=(0, 1)),
    "support_found": Metric(
        "share of the support found", lambda trials: trials["support_found"], 1, ".2f", False, (0, 1)
    ),
    "seconds": Metric("time of a solve (s)", lambda trials: trials["seconds"], -1),
}


def as_metric(metric: MetricLike) -> tuple[str, Metric]:
    """The name and the meaning of a metric, given by name or as a function of the table of trials."""
    if callable(metric):
        name = getattr(metric, "__name__", "value").replace("<lambda>", "value")
        return name, Metric(name.replace("_", " "), metric, limits=(-np.inf, np.inf))
    refuse_unknown("metric", [metric], METRICS)
    return metric, METRICS[metric]
