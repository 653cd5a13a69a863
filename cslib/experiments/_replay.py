"""Read a notebook's trials from its record, and hold the record to today's code."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from cslib.experiments import _verify
from cslib.experiments._record import Key, Origin, Record, identity_of, key_of
from cslib.experiments._series import Series, Task
from cslib.experiments._verify import CLOSER_LOOK, LEAST_SAMPLE, Solve, sample_tasks, title_of, verify

if TYPE_CHECKING:
    from pandas import DataFrame


class ReplayError(RuntimeError):
    """The record lacks a trial, or today's code disagrees with it."""

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows. The calls that led here would only bury the advice."""
        return f"ReplayError: {self}".splitlines()


@dataclass
class Replay:
    """Supplies a notebook's trials from its record, and checks a sample of them by solving them again.

    A trial that the record lacks, or that today's code contradicts, raises `ReplayError`. With ``reuse`` it is left for
    the experiment to solve instead.
    """

    record: Record
    path: Path
    share: float  # of its trials, which are solved again
    advice: Callable[[], str]  # what to do about an error
    reuse: bool = False
    read: int = 0  # the solves that were taken from the record,
    again: int = 0  # and those of them that were solved again
    stale: set[Key] = field(default_factory=set)  # the series that were not reused, because they disagree

    def _fail(self, cause: str) -> NoReturn:
        if not self.path.exists():
            cause = f"This notebook has no record to read: {self.path} does not exist"
        raise ReplayError(f"{cause}.\n{self.advice()}") from None

    def load(self, group: list[Series], solve: Solve) -> None:
        """Give one solver's series their recorded trials. For reuse, each must first pass a check of its own."""
        keys = {series: key_of(series) for series in group}
        for series, key in keys.items():
            if series.method.name != "<lambda>" and key not in self.stale:
                series.recorded = self.record.series.get(key)
        if not self.reuse:
            return
        found = [series for series in group if series.recorded]
        stale = [series for series in found if self._disagrees(series, LEAST_SAMPLE, solve)]
        if stale:  # the solver may have changed, in a way that a few solves of its other series do not show
            stale += [other for other in found if other not in stale and self._disagrees(other, CLOSER_LOOK, solve)]
        for series in stale:
            series.recorded = None
            self.stale.add(keys[series])

    def _disagrees(self, series: Series, least: int, solve: Solve) -> bool:
        assert series.recorded
        counts = {series: {k: len(rows) for k, rows in series.recorded.rows.items()}}
        # One whole trial of every series would be a twentieth of some papers, so only some of its sparsities are taken.
        most = max(least, ceil(self.share * len(counts[series])))
        tasks = [(s, trial, _spread(ks, most)) for s, trial, ks in sample_tasks(counts, self.share, least)]
        cause = verify(tasks, counts, self.share, solve)
        self.again += 0 if cause else _verify.count_solves(tasks)
        return bool(cause)

    def lacks(self, task: Task) -> None:
        """Refuse to solve a trial that should have been read."""
        series, trial, ks = task
        if self.reuse:
            return
        if series.method.name == "<lambda>":
            self._fail("The record knows a solver by its name, and a lambda has none: write it with def")
        what = f"{trial} trials" if trial else "no trials"
        place = _verify.place_of(series, ks[0]) + (f", seed = {series.seed}" if series.seed else "")
        self._fail(f"This experiment is not in the record, which has {what} of {title_of(series.method)} at {place}")

    def finish(self, experiment: list[Series], solve: Solve) -> None:
        """Count what an experiment has read, and solve a share of each solver's trials again."""
        self.read += sum(series.solves_read() for series in experiment)
        by_solver: dict[tuple[object, str], dict[Series, dict[int, int]]] = {}
        for series in experiment:
            if series.needed and not self.reuse:
                solver = identity_of(series.method), title_of(series.method)
                by_solver.setdefault(solver, {})[series] = series.needed
        for counts in by_solver.values():
            tasks = sample_tasks(counts, self.share, LEAST_SAMPLE)
            if cause := verify(tasks, counts, self.share, solve):
                self._fail(cause)
            self.again += _verify.count_solves(tasks)

    def table(
        self, name: str, compute: Callable[[Iterable[int]], "DataFrame"], trials: int, rtol: float
    ) -> tuple["DataFrame", Origin] | None:
        """The table of a `Run.repeat` and its origin, with a share of its trials computed again, if it can be used."""
        import pandas as pd

        cause = f"This computation is not in the record: {name}"
        if name in self.record.tables:
            table, chosen = self.record.tables[name][0], _verify.sample(name, trials, self.share, 1)
            recorded, today = table[table["trial"].isin(chosen)].reset_index(drop=True), compute(chosen)
            try:
                pd.testing.assert_frame_equal(today, recorded, False, rtol=rtol, atol=_verify.ERROR_RANGE[0])
            except AssertionError as error:
                cause = f"{name} no longer agrees with the record: {' '.join(str(error).split())[:300]}"
            else:
                self.read += trials
                self.again += len(chosen)
                return self.record.tables[name]
        return None if self.reuse else self._fail(cause)


def _spread(ks: list[int], count: int) -> list[int]:
    """At most so many of these sparsities, from the first to the last."""
    return [ks[i] for i in np.unique(np.linspace(0, len(ks) - 1, count).round().astype(int))]
