"""Measured phase transitions: that of one solver, and those of several side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib._checks import refuse_unknown
from cslib.experiments import _notes
from cslib.experiments._bands import Column
from cslib.experiments._fit import fit_column, unresolved
from cslib.experiments._method import Method
from cslib.experiments._present import File, Presented, saved
from cslib.experiments._stats import Estimate, resampled_interval
from cslib.experiments._trial import SETTINGS
from cslib.metrics import SUCCESS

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


class TransitionComparison(Presented):
    """What `cslib.compare_transitions` found.

    Attributes
    ----------
    transitions : dict of Transition
        Each solver's own, with its cells and its phase diagram.
    told : dict
        The facts that each solver was told.
    """

    def __init__(
        self, transitions: Mapping[str, Transition], _methods: Mapping[str, Method], _trials: Callable[[], "DataFrame"]
    ) -> None:
        super().__init__(_methods)
        self.transitions, self._trials = dict(transitions), _trials

    def __repr__(self) -> str:
        return repr(self.table().round(3))

    @cached_property
    def trials(self) -> "DataFrame":
        """A row for each solve, as in `Comparison`, with its ``delta`` and ``rho``."""
        return self._trials()

    def curves(self) -> "DataFrame":
        """The columns ``solver, delta, rho50, low, high``."""
        import pandas as pd

        return pd.concat([transition.table() for transition in self.transitions.values()], ignore_index=True)

    def table(self) -> "DataFrame":
        """ρ₅₀, with a row for each δ and a column for each solver. It is NaN where it lies outside the grid."""
        import pandas as pd

        deltas = next(iter(self.transitions.values())).deltas
        table = pd.DataFrame({name: transition.rho50 for name, transition in self.transitions.items()}, deltas)
        return self._noted(table.rename_axis(index="delta", columns="rho50"), self._notes())

    def _notes(self) -> list[str]:
        common = _notes.problems(self.trials, [name for name in SETTINGS if name not in ("m", "k")])
        notes = [common, *_notes.terms(self._methods, self.trials)]
        if (threshold := self.trials.attrs.get("success", SUCCESS)) != SUCCESS or _notes.any_noise(self.trials):
            notes.append(f"Success is a relative error under {threshold:g}.")
        return notes

    def lead(self, a: str, b: str) -> Estimate:
        """By how much the transition of ``a`` lies above that of ``b``, on average over δ."""
        refuse_unknown("solver", [a, b], self.transitions)
        return self.transitions[a].estimate(lambda a, b: np.mean(a - b), self.transitions[b]).clip(-1, 1)

    def plot(self, *, width: str | float = "page", file: File = None, **axis: object) -> "Axes | Array":
        """Draw the transitions beside the ℓ1 curve, and return the axes. The options are those of `Comparison.plot`."""
        return saved(self._draw(width, pyplot=True, **axis)[0], file)

    def _draw(self, width: str | float = "page", *, pyplot: bool, **axis: object) -> tuple["Axes | Array", "DataFrame"]:
        from cslib.report import transitions

        curves, notes = self.curves(), [*self._notes(), "Half the recoveries succeed on a curve, and more below it."]
        if (curves["rho50"].isna() & (curves["low"] > 0)).any():
            notes.append("An arrowhead marks a transition above the grid.")
        panels = {"": lambda ax, looks: transitions(ax, curves, looks, **axis)}
        return self._figure(panels, notes, width, pyplot), curves

    def to_latex(self, *, width: str = "column", file: File = None) -> str:
        """The `table` as a booktabs float, with the best of each row and its ties in bold.

        With ``width="page"`` it spans both columns of a page. ``file`` also gets it.
        """
        table = self.table()

        def ties(delta: object, solver: str, rivals: list[str]) -> bool:
            i = list(table.index).index(delta)
            curves = (self.transitions[name] for name in rivals)
            best = max(curves, key=lambda t: t.low[i] if np.isnan(t.rho50[i]) else t.rho50[i])
            lead = best.estimate(lambda a, b: a[i] - b[i], self.transitions[solver])
            return lead.value <= 0 or -np.inf < lead.low <= 0

        if table.isna().any(axis=None):
            table.attrs["notes"].append("A dash marks a transition outside the grid.")
        title = "The sparsity ρ = k/m at which half the recoveries succeed:"
        return self._latex(table, title, lambda value: "–" if np.isnan(value) else f"{value:.3f}", ties, width, file)


def solves_behind(found: Mapping[str, tuple[Transition, list[Column]]]) -> "DataFrame":
    """`TransitionComparison.trials`, from each solver's transition and its columns."""
    import pandas as pd

    tables = []
    for name, (transition, columns) in found.items():
        for delta, column in zip(transition.deltas, columns):
            for trials in np.unique(column.trials[column.trials > 0]).tolist():
                ks = column.ks[column.trials == trials].tolist()
                tables.append(column.series.table(name, ks, trials).assign(delta=delta))
    rows = pd.concat(tables, ignore_index=True)
    rows.attrs["success"] = column.threshold
    return rows.assign(rho=rows["k"] / rows["m"], success=rows["error"] < column.threshold)
