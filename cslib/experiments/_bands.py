"""Which cells of a phase diagram to run: a band around the transition in each column."""

from collections.abc import Generator
from typing import Any

import numpy as np

from cslib._arrays import Array
from cslib.experiments._session import Series, Session
from cslib.metrics import SUCCESS

PILOT_TRIALS = 3
SATURATED = 0.04  # the share of an edge cell's trials that may go against the rest

Plan = Generator[tuple[Array, int], None, None]  # yields the cells and trials that it needs in order to go on


def run_bands(session: Session, columns: list["Column"], trials: int, exhaustive: bool, name: str) -> None:
    """Find each column's band, and run it in full."""
    if not exhaustive:
        for _ in range(2):
            _run(session, {c: c.bracket(min(PILOT_TRIALS, trials)) for c in columns}, f"{name}: locating")
    for stage in [trials] if exhaustive or trials < 40 else [trials // 5, trials]:
        plans = {c: c.widen(stage, trim=stage < trials) for c in columns}
        _run(session, plans, f"{name}: {stage} trials")


def _run(session: Session, plans: dict["Column", Plan], label: str) -> None:
    """Advance every column's plan together, so that the workers always have plenty to do."""
    while asked := {column: wish for column, plan in plans.items() if (wish := next(plan, None))}:
        trials = max(trials for _, trials in asked.values())
        session.fill([(c.series, c.ks[cells].tolist()) for c, (cells, _) in asked.items()], trials, label)
        for column, (cells, _) in asked.items():
            column.trials[cells] = trials


class Column:
    """The cells at one δ. Its choices rest only on trials it asked for, whatever else the store holds."""

    def __init__(self, series: Series, m: int, rhos: Array) -> None:
        self.series, self.m = series, m
        self.ks = np.unique(np.maximum(np.round(rhos * m), 1).astype(int))
        self.trials = np.zeros(len(self.ks), int)
        self.band = np.arange(len(self.ks))

    def success(self, cells: Array, trials: int) -> Array:
        return self.series.values(trials, self.ks[cells].tolist())[:, :, 0] < SUCCESS

    def _narrow(self, cells: Array, trials: int) -> None:
        """Shrink the band to the cells in doubt and one sure cell on each side."""
        rate = self.success(cells, trials).mean(axis=0)
        first = np.flatnonzero(rate < 1).min(initial=len(cells))
        last = np.flatnonzero(rate > 0).max(initial=-1)
        self.band = np.arange(cells[max(first - 1, 0)], cells[min(last + 1, len(cells) - 1)] + 1)

    def bracket(self, trials: int) -> Plan:
        """Try up to nine cells across the band, and narrow it."""
        cells = np.unique(np.linspace(self.band[0], self.band[-1], 9).round().astype(int))
        yield cells, trials
        self._narrow(cells, trials)

    def widen(self, trials: int, trim: bool) -> Plan:
        """Run the band, and move each edge outward until it is saturated or meets the end of the grid."""
        while True:
            yield self.band, trials
            rate = self.success(self.band, trials).mean(axis=0)
            depth = 1 if trials >= 16 else 2  # with few trials, one cell can look sure by luck
            doubts = (1 - rate[:depth]).max(), rate[-depth:].max()
            down, up = (1 + int(8 * doubt) if doubt > SATURATED + 1e-9 else 0 for doubt in doubts)
            band = np.arange(max(self.band[0] - down, 0), min(self.band[-1] + up + 1, len(self.ks)))
            if len(band) == len(self.band):
                break
            self.band = band
        if trim:
            self._narrow(self.band, trials)

    def counts(self) -> dict[str, Any]:
        successes = [self.success(np.array([i]), t).sum() if t else 0 for i, t in enumerate(self.trials)]
        return {"rho": self.ks / self.m, "m": self.m, "k": self.ks, "trials": self.trials, "successes": successes}
