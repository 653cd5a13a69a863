"""Phase transitions, with the trials spent where the outcome is in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._arrays import Array
from cslib._checks import count, numbers
from cslib.experiments._bands import Column, run_bands
from cslib.experiments._fit import fit_column, unresolved
from cslib.experiments._method import as_method
from cslib.experiments._runner import Runner
from cslib.experiments._stats import Estimate, resampled_interval
from cslib.problems import Ensemble, fixed_shape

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

    def estimate(self, statistic: Callable[..., Any], *others: "Transition", extreme: bool = False) -> Estimate:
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


def phase_transition(
    solver: Any,
    n: int = 800,
    deltas: Any = None,
    trials: int = 100,
    *,
    coefficients: Any = "rademacher",
    seed: int = 0,
    n_jobs: int = -1,
    store: str | PathLike[str] | None = None,
    exhaustive: bool = False,
    rhos: Any = None,
    matrix: Any = "spherical",
    scheduler: str | None = None,
) -> Transition:
    """Measure the sparsity up to which a solver recovers signals, to a relative error under 0.01.

    Each (δ, trial) has one matrix, shared by its sparsities, so the cells of a column are correlated. A few
    trials locate the transition. The full count goes to a band of cells around it, widened until at most 4 %
    of the trials fail at its lower edge or succeed at its upper one.

    Parameters
    ----------
    solver : str, callable, Method or scikit-learn estimator
        As in `compare`. A required parameter ``k`` is given the sparsity.
    n : int, optional
        The length of the signal. If it is left at 800, a given matrix supplies it.
    deltas, rhos : array_like, optional
        The grid of δ = m/n and ρ = k/m, in (0, 1]. The defaults are 0.1, 0.2, …, 0.9 and 0.01, 0.02, …, 1.
        With a given matrix, the default δ go only as far as its rows. Values of ρ that round to the same k make
        one cell.
    trials : int, optional
        The independent draws in each cell.
    coefficients, matrix : optional
        As in `cslib.problems.Ensemble`.
    seed, n_jobs, store, scheduler : optional
        As in `cslib.experiments.Runner`.
    exhaustive : bool, optional
        Run every cell in full.

    Returns
    -------
    Transition

    References
    ----------
    The protocol is that of Maleki and Donoho (2010), as used by Oxvig et al. (2013), Section 3.

    Examples
    --------
    >>> import cslib
    >>> t = phase_transition(cslib.basis_pursuit, n=100, deltas=[0.5], trials=10, n_jobs=1)
    >>> bool(abs(t.rho50[0] - cslib.l1_transition(0.5)) < 0.05)
    True
    """
    if n == 800 and (shape := fixed_shape(matrix)):
        n = shape[1]
    runner = Runner(seed, n_jobs, store, scheduler)
    options = {"rhos": rhos, "exhaustive": exhaustive, "coefficients": coefficients, "matrix": matrix}
    return measure_transition(runner, solver, n, deltas, trials, **options)[0]


def measure_transition(
    runner: Runner,
    solver: Any,
    n: int,
    deltas: Any,
    trials: int,
    *,
    rhos: Any = None,
    exhaustive: bool = False,
    name: str | None = None,
    **settings: Any,
) -> tuple[Transition, list[Column]]:
    """`phase_transition` on a given runner, and the columns with its trials. ``settings`` go to each `Ensemble`."""
    import pandas as pd

    method, n, trials = as_method(solver), count("n", n), count("trials", trials)
    name = name or method.name
    if deltas is None:
        rows, _ = fixed_shape(settings.get("matrix", "spherical")) or (n, n)
        deltas = [i / 10 for i in range(1, 10) if round(i / 10 * n) <= rows] or [rows / n]
    deltas = _grid("deltas", deltas)
    rhos = _grid("rhos", np.arange(1, 101) / 100 if rhos is None else rhos)
    ms = [max(round(delta * n), 1) for delta in deltas.tolist()]
    with runner._session() as session:
        all_series = session.series(method, [Ensemble(n, m, **settings) for m in ms])
        columns = [Column(series, m, rhos) for series, m in zip(all_series, ms)]
        run_bands(session, columns, trials, exhaustive, name)
        fits = [fit_column(c.ks[c.band] / c.m, c.success(c.band, trials)) for c in columns]
        cells = pd.concat([pd.DataFrame({"delta": d} | c.counts()) for d, c in zip(deltas, columns)], ignore_index=True)
    rho50, low, high = np.array([estimate for estimate, _ in fits]).T
    return Transition(name, deltas, rho50, low, high, cells, np.column_stack([again for _, again in fits])), columns


def _grid(name: str, values: Any) -> Array:
    grid = np.atleast_1d(numbers(name, values))
    if grid.ndim != 1 or not len(grid) or not np.all((grid > 0) & (grid <= 1)):
        raise ValueError(f"{name} must be a list of numbers in (0, 1], got {values!r}")
    return grid
