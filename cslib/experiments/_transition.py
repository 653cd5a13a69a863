"""Phase transitions, with the trials spent where the outcome is in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib.experiments._bands import Column
from cslib.experiments._fit import fit_column, unresolved
from cslib.experiments._stats import Estimate, resampled_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Transition:
    """Where a solver's recoveries give out.

    Attributes
    ----------
    name : str
        The solver.
    deltas : (d,) ndarray
        The undersampling m/n of each column.
    rho50, low, high : (d,) ndarray
        The ρ = k/m of 50 % success, from a logistic fit, and its 95 % interval from resampling trials. Where
        the transition lies outside the grid, ``rho50`` is NaN and the interval says on which side. It
        is [0, 1] if the sparsest signals fail too, so that the fit finds no transition.
    cells : DataFrame
        ``delta, rho, m, k, trials, successes`` for every cell. One that was not run has 0 trials. The fit
        uses those with the full count, and with 40 trials or more only out to a saturated one on each side.
    """

    name: str
    deltas: Array
    rho50: Array
    low: Array
    high: Array
    cells: "DataFrame" = field(repr=False)
    _resampled: Array = field(repr=False)

    def table(self) -> "DataFrame":
        """The curve, with the columns ``solver, delta, rho50, low, high``."""
        import pandas as pd

        columns = {"delta": self.deltas, "rho50": self.rho50, "low": self.low, "high": self.high}
        return pd.DataFrame({"solver": self.name} | columns)

    def estimate(self, statistic: Callable[..., float], *others: "Transition", extreme: bool = False) -> Estimate:
        """``statistic(rho50, *other rho50s)``, with an interval from resampling the trials they share.

        A transition outside the grid counts as lying on its edge, and one that the grid is too coarse to place as
        lying anywhere within half a cell. Pass ``extreme=True`` for a maximum, a minimum or a distance.
        """
        curves = [self, *others]
        values = [np.where(np.isnan(t.rho50), np.median(t._resampled, axis=0), t.rho50) for t in curves]
        rng = np.random.default_rng(0)
        draws = [t._resampled + t._unresolved * rng.uniform(-1, 1, t._resampled.shape) for t in curves]
        trials = min(t.cells["trials"].max() for t in curves)
        again = [statistic(*rows) for rows in zip(*draws)]
        return resampled_interval(statistic(*values), again, int(trials), extreme)

    @cached_property
    def _unresolved(self) -> Array:
        delta, rho, trials, wins = (self.cells[key].to_numpy() for key in ("delta", "rho", "trials", "successes"))
        fitted = ((delta == d) & (trials == trials.max()) for d in self.deltas)
        return np.array([unresolved(rho[cells], wins[cells] / trials[cells]) for cells in fitted])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the success rates and the fitted curve beside the ℓ1 curve, on ``ax`` or a new figure."""
        from cslib.report import phase_diagram

        return phase_diagram(ax, self.cells, self.table())


def fit_transition(name: str, deltas: Array, columns: list[Column], trials: int) -> Transition:
    """The transition through columns whose bands have been run."""
    import pandas as pd

    fits = [fit_column(c.ks[c.band] / c.m, c.success(c.band, trials)) for c in columns]
    cells = pd.concat([pd.DataFrame({"delta": d} | c.counts()) for d, c in zip(deltas, columns)], ignore_index=True)
    rho50, low, high = np.array([estimate for estimate, _ in fits]).T
    return Transition(name, deltas, rho50, low, high, cells, np.column_stack([again for _, again in fits]))
