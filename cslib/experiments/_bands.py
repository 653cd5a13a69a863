"""Which cells of a phase diagram to run: a band around the transition in each column."""

from collections.abc import Generator, Iterator
from itertools import pairwise

import numpy as np

from cslib._arrays import Array
from cslib.experiments._series import Series
from cslib.experiments._session import Session
from cslib.metrics import SUCCESS

# An edge cell's "exceptions" are its failures at the lower edge of a band, and its successes at the upper edge.
PILOT_TRIALS = 3
SATURATED = 0.04  # the share of exceptions that an edge cell may have
FIRST_LOOK = 0.25  # the same share for a first look at a band
MANY_TRIALS = 40  # enough for a band to be worth planning
REACH = 3.7  # a planned band's half-width, in scales of the logistic curve, where 2.4 % of trials are exceptions
TRIMS = {0.5: 0.0, 0.75: 0.03}  # after this share of the trials, a cell with so few exceptions will likely saturate
SPREAD = 0.5  # over √m, the ρ by which a band is expected to reach beyond its pilot trials
NEAR = 1.25  # the ratio of two values of m between which a transition is interpolated

Plan = Generator[tuple[Array, int], None, None]  # yields the cells and trials that it needs in order to go on


def run_bands(session: Session, columns: list["Column"], trials: int, exhaustive: bool, name: str) -> None:
    """Find each column's band, and run it in full.

    Widening a band draws and factorises every matrix again, so with many trials its edges are planned beforehand.
    """
    if exhaustive or trials < MANY_TRIALS:
        _locate(session, [] if exhaustive else columns, [min(PILOT_TRIALS, trials)] * 2, name)
        _run(session, {c: c.widen(trials, SATURATED) for c in columns}, f"{name}: {trials} trials")
        return
    left = len(columns)
    for wave in _waves(sorted(columns, key=lambda c: c.m)):
        label, left = f"{name}, {len(wave)} of {left} columns", left - len(wave)
        _locate(session, [c for c, beside in wave.items() if not beside], [2, PILOT_TRIALS], label)
        _run(session, {c: c.plan(beside, trials // 5) for c, beside in wave.items()}, f"{label}: first look")
        for share, exceptions in TRIMS.items():
            so_far = int(share * trials)
            _run(session, {c: c.trim(so_far, exceptions) for c in wave}, f"{label}: {so_far} trials")
        _run(session, {c: c.widen(trials, SATURATED) for c in wave}, f"{label}: {trials} trials")
        for column in wave:
            column.settle(trials)


def _waves(columns: list["Column"]) -> Iterator[dict["Column", list["Column"]]]:
    """Columns in order of m, a few at a time, each with finished neighbours to plan from. The first have none."""
    done = [0]
    for i in range(1, len(columns)):
        if i + 1 == len(columns) or columns[i + 1].m > NEAR * columns[done[-1]].m:
            done.append(i)
    yield {columns[i]: [] for i in done}
    while gaps := {(a + b) // 2: [columns[a], columns[b]] for a, b in pairwise(done) if b - a > 1}:
        yield {columns[i]: beside for i, beside in gaps.items()}
        done = sorted([*done, *gaps])


def _locate(session: Session, columns: list["Column"], rounds: list[int], label: str) -> None:
    for trials in rounds:
        _run(session, {c: c.bracket(trials) for c in columns}, f"{label}: locating")


def _run(session: Session, plans: dict["Column", Plan], label: str) -> None:
    """Advance every column's plan together, so that the workers always have plenty to do."""
    while asked := {column: wish for column, plan in plans.items() if (wish := next(plan, None))}:
        trials = max(trials for _, trials in asked.values())
        session.fill([(c.series, c.ks[cells].tolist()) for c, (cells, _) in asked.items()], trials, label)
        for column, (cells, _) in asked.items():
            column.trials[cells] = trials


class Column:
    """The cells at one δ. Its choices rest only on trials that were asked for, whatever else the store holds."""

    threshold = SUCCESS

    def __init__(self, series: Series, rhos: Array, threshold: float) -> None:
        m = series.ensemble.m
        self.series, self.m, self.threshold = series, m, threshold
        self.ks = np.unique(np.maximum(np.round(rhos * m), 1).astype(int))
        self.trials = np.zeros(len(self.ks), int)
        self.band = np.arange(len(self.ks))
        self.edges = [0.0, 1.0]

    def success(self, cells: Array, trials: int) -> Array:
        return self.series.values(trials, self.ks[cells].tolist())[:, :, 0] < self.threshold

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

    def plan(self, beside: list["Column"], trials: int) -> Plan:
        """Lay the band between those of two neighbours. With none, or if a first look disagrees, go by that look."""
        if beside:
            edges = [np.interp(self.m, [c.m for c in beside], edge) for edge in zip(*(c.edges for c in beside))]
            low, high = np.searchsorted(self.ks / self.m, edges)
            self.band = np.arange(max(low - 1, 0), min(high + 1, len(self.ks)))
        margin = 1 + int(SPREAD * len(self.ks) / self.m**0.5)  # cells are cheap beside a further round
        if not beside:
            self.band = self._wider(margin, margin)
        planned = len(self.band) if beside else 0
        yield from self.widen(trials, FIRST_LOOK if beside else SATURATED, margin)
        if len(self.band) != planned:
            self._narrow(self.band, trials)

    def widen(self, trials: int, exceptions: float, stride: int = 1) -> Plan:
        """Run the band, and move each edge outward until it has few exceptions, or meets the end of the grid."""
        while True:
            yield self.band, trials
            rate = self.success(self.band, trials).mean(axis=0)
            depth = 1 if trials >= 16 else 2  # with few trials, one cell can look sure by luck
            doubts = (1 - rate[:depth]).max(), rate[-depth:].max()
            down, up = (stride + int(8 * doubt) if doubt > exceptions + 1e-9 else 0 for doubt in doubts)
            band = self._wider(down, up)
            if len(band) == len(self.band):
                return
            self.band = band

    def _wider(self, down: int, up: int) -> Array:
        return np.arange(max(self.band[0] - down, 0), min(self.band[-1] + up + 1, len(self.ks)))

    def trim(self, trials: int, exceptions: float) -> Plan:
        """Run the band, and spare its outer cells the trials that are left."""
        yield self.band, trials
        self._cut(trials, exceptions)

    def _cut(self, trials: int, exceptions: float) -> None:
        """End the band, on each side, at the innermost cell whose share of exceptions is no more than this."""
        p = self.success(self.band, trials).mean(axis=0)
        first = np.flatnonzero(1 - p <= exceptions + 1e-9).max(initial=0)
        last = np.flatnonzero(p <= exceptions + 1e-9).min(initial=len(p) - 1)
        if first < last:
            self.band = self.band[first : last + 1]

    def settle(self, trials: int) -> None:
        """Note the edges for the neighbours. Keep one saturated cell a side, so that the fit is free of the plan."""
        rho, p = self.ks[self.band] / self.m, self.success(self.band, trials).mean(axis=0)
        # Of a logistic curve, these areas give the middle and the scale.
        middle, scale = rho[0] + np.trapezoid(p, rho), np.trapezoid(p * (1 - p), rho)
        self.edges = [middle - REACH * scale, middle + REACH * scale]
        self._cut(trials, SATURATED)

    def counts(self) -> dict[str, object]:
        successes = [self.success(np.array([i]), t).sum() if t else 0 for i, t in enumerate(self.trials)]
        return {"rho": self.ks / self.m, "m": self.m, "k": self.ks, "trials": self.trials, "successes": successes}
