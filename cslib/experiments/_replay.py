"""Sessions that add their trials to a record, or read them from one and solve a sample again."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any, NoReturn
from zlib import crc32

import numpy as np

from cslib._arrays import Array
from cslib.experiments import _pool
from cslib.experiments._method import Method
from cslib.experiments._progress import progress
from cslib.experiments._record import Key, Record, as_text, key_of
from cslib.experiments._runner import Runner
from cslib.experiments._session import Series, Session, say
from cslib.experiments._store import Store
from cslib.experiments._trial import MEASURES
from cslib.problems import Ensemble

if TYPE_CHECKING:
    from pandas import DataFrame

LEAST_SAMPLE = 4  # solves of each solver in each experiment, so that more than a stray one can disagree
ERROR_RANGE = 1e-6, 1e6  # a smaller error shows only round-off, and a larger one only that the solver diverged
# In single precision, round-off decides when a slow solve comes to rest, which moves its error by `CLOSE` of this.
LEAST_IN_SINGLE = 1e-2
CLOSE = 2e-3  # in the logarithm of an error: a few times the record's own rounding
NUDGE = 1e-7  # round-off in single precision, which some trials use
NUDGES = 5  # at most: a solve is nudged only while it is in doubt
SWAY = 5  # a few nudges understate how far round-off can move an error
STRAY = 0.02  # the share of solves, and one more, that round-off may tip although no nudge does

Task = tuple[Series, int, list[int]]


class ReplayError(RuntimeError):
    """The record lacks a trial, or today's code disagrees with it."""


@dataclass
class Replay:
    """A record that is being read, the share of it to solve again, and the counts so far."""

    record: Record
    share: float
    advice: Callable[[], str]  # what to do about a failure
    read: int = 0
    again: int = 0

    def fail(self, cause: str) -> NoReturn:
        raise ReplayError(f"{cause}. {self.advice()}") from None


class Recording(Session):
    """A session whose trials, once it has ended well, go into a record."""

    def __init__(self, seed: int, store: Store | None, pool: _pool.Pool, record: Record) -> None:
        super().__init__(seed, store, pool)
        self._record, self._keys = record, dict[Series, Key]()

    def series(self, *arguments: Any) -> list[Series]:
        made = super().series(*arguments)
        self._keys |= {series: key_of(series) for series in made}
        return made

    def clock(self, groups: list[tuple[list[Series], list[int]]], trials: int) -> None:
        self._keys |= {series: key_of(series, group) for group, _ in groups for series in group}
        super().clock(groups, trials)

    def finish(self) -> None:
        functions: dict[Key, set[int]] = {}
        for series, key in self._keys.items():
            functions.setdefault(key, set()).add(id(series.method.solver.func))
        for series, key in self._keys.items():
            if len(functions[key]) > 1:
                say(f"two solvers are named {series.method.name} and have the same options, so neither is recorded")
            elif series.used:
                self._record.series.setdefault(key, {}).update({cell: series.done[cell] for cell in series.used})


class Replaying(Session):
    """A session that takes its trials from a record. It ends by solving a share of each solver's again."""

    def __init__(self, seed: int, pool: _pool.Pool, replay: Replay) -> None:
        super().__init__(seed, None, pool)
        self._replay = replay

    def series(
        self, method: Method, ensembles: list[Ensemble], history: int = 0, largest: bool = False
    ) -> list[Series]:
        made = [Series(method, ensemble, self._seed, history, largest) for ensemble in ensembles]
        for series in made:
            self._load(series, key_of(series))
        return made

    def _load(self, series: Series, key: Key) -> None:
        if series.method.name == "<lambda>":
            self._replay.fail("the record knows a solver by its name, and a lambda has none: write it with def")
        series.done = self._replay.record.series.get(key, {})
        self._series.append(series)

    def clock(self, groups: list[tuple[list[Series], list[int]]], trials: int) -> None:
        for group, _ in groups:
            for series in group:
                self._load(series, key_of(series, group))
        self.fill([(series, ks) for group, ks in groups for series in group], trials, "")

    def solve(self, todo: list[Task], label: str) -> None:
        for series, trial, ks in todo:
            self._replay.fail(
                f"the record lacks trial {trial} of {_title(series.method)} "
                f"at n = {series.ensemble.n}, m = {series.ensemble.m}, k = {ks[0]}, seed = {series.seed}"
            )

    def finish(self) -> None:
        by_solver: dict[str, list[Task]] = {}
        for series in self._series:
            self._replay.read += len(series.used)
            ks: dict[int, list[int]] = {}
            for trial, k in sorted(series.used):
                ks.setdefault(trial, []).append(k)
            by_solver.setdefault(_title(series.method), []).extend((series, *task) for task in ks.items())
        for title, tasks in by_solver.items():
            least = ceil(LEAST_SAMPLE * len(tasks) / max(sum(len(ks) for _, _, ks in tasks), 1))
            self._verify(title, [tasks[i] for i in _sample(title, len(tasks), self._replay.share, least)])

    def _verify(self, title: str, tasks: list[Task]) -> None:
        """Solve these again. A gap is put down to round-off if nudging y by as little opens a like one."""
        recorded = [_levels(series, trial, ks) for series, trial, ks in tasks]
        today = self._again(tasks, None)
        gaps = [abs(old - new) for old, new in zip(recorded, today)]
        for nudge in range(NUDGES):
            doubtful = [i for i, gap in enumerate(gaps) if gap.max() > CLOSE]
            for i, nudged in zip(doubtful, self._again([tasks[i] for i in doubtful], nudge)):
                gaps[i] = np.minimum(gaps[i], abs(recorded[i] - today[i]) - SWAY * abs(nudged - today[i]))
        solves, differing = sum(map(len, gaps)), sum(int(np.sum(gap.max(axis=1) > CLOSE)) for gap in gaps)
        self._replay.again += solves
        if differing > 1 + STRAY * solves:
            series, trial, ks = tasks[worst := max(range(len(gaps)), key=lambda i: gaps[i].max())]
            j, step = np.unravel_index(gaps[worst].argmax(), gaps[worst].shape)
            self._replay.fail(
                f"{title} no longer agrees with the record: {differing} of {solves} solves differ by more than "
                f"round-off explains. At n = {series.ensemble.n}, m = {series.ensemble.m}, k = {ks[j]}, trial {trial}, "
                f"the error{f' after iteration {step}' * bool(step)} was {np.exp(recorded[worst][j, step]):.3g} "
                f"and is now {np.exp(today[worst][j, step]):.3g}"
            )

    def _again(self, tasks: list[Task], nudge: int | None) -> list[Array]:
        if not tasks:
            return []
        method, fresh = tasks[0][0].method, Session(self._seed, None, self._pool)
        if nudge is not None:
            method = Method(_nudged, told=method.told, batches=method.batches, solve=method.solver, nudge=nudge)
        made = fresh.series(method, [series.ensemble for series, _, _ in tasks], tasks[0][0].history)
        todo = [(series, trial, ks) for series, (_, trial, ks) in zip(made, tasks)]
        fresh.solve(todo, f"{tasks[0][0].method.name} again")
        return [_levels(*task) for task in todo]


def _nudged(A: Any, y: Array, solve: Callable[..., Any], nudge: int, **facts: Any) -> Any:
    return solve(A, y * (1 + NUDGE * np.random.default_rng(nudge).standard_normal(y.shape)), **facts)


def _levels(series: Series, trial: int, ks: list[int]) -> Array:
    """The logarithm of each sparsity's final error, and then of those in its history."""
    rows = np.array([series.done[trial, k][0] for k in ks])
    errors = np.hstack([rows[:, :1], rows[:, len(MEASURES) :][:, : series.history]])
    least, most = ERROR_RANGE
    if series.method.solver.keywords.get("single"):
        least = LEAST_IN_SINGLE
    return np.log(least + np.minimum(errors, most))


def _title(method: Method) -> str:
    options = as_text(method.solver.keywords | dict.fromkeys(method.told, "told"))
    return f"{method.name}({options})" if options else method.name


def _sample(name: str, total: int, share: float, least: int) -> list[int]:
    """Which of so many trials to solve again. A larger share keeps those of a smaller one."""
    order = np.random.default_rng(crc32(name.encode())).permutation(total)
    return sorted(order[: max(ceil(share * total), least)].tolist())


class RecordedRunner(Runner):
    """A `Runner` that can add what it computes to a record, or read it from one."""

    _recording: Record | None = None
    _replay: Replay | None = None

    def _open(self, store: Store | None, pool: _pool.Pool) -> Session:
        if self._replay:
            return Replaying(self.seed, pool, self._replay)
        return Recording(self.seed, store, pool, self._recording) if self._recording else super()._open(store, pool)

    def repeat(self, function: Callable[..., Any], trials: int, *, rtol: float = 1e-3, **options: Any) -> "DataFrame":
        """A slow computation that is not a sweep, recorded and replayed as trials are.

        Parameters
        ----------
        function : callable
            ``function(trial, **options)`` returns the rows of a table, as a DataFrame or a list of dicts.
        trials : int
        rtol : float, optional
            How far round-off may move its numbers when a trial is computed again.
        **options
            All that it depends on, since the record knows it by these and by its name.

        Returns
        -------
        DataFrame
            The rows of all the trials, with a column ``trial``.
        """
        import pandas as pd

        def compute(which: Any) -> "DataFrame":
            steps = progress(which, function.__name__)
            return pd.concat([pd.DataFrame(function(t, **options)).assign(trial=t) for t in steps], ignore_index=True)

        name = f"{function.__name__} {as_text(options | {'trials': trials, 'seed': self.seed})}"
        if not (replay := self._replay):
            table = compute(range(trials))
            if self._recording:
                self._recording.tables[name] = table.copy()
            return table
        if name not in replay.record.tables:
            replay.fail(f"the record lacks {name}")
        table, sample = replay.record.tables[name], _sample(name, trials, replay.share, 1)
        recorded = table[table["trial"].isin(sample)].reset_index(drop=True)
        today = compute(sample)
        try:
            pd.testing.assert_frame_equal(today, recorded, check_dtype=False, rtol=rtol, atol=ERROR_RANGE[0])
        except AssertionError as error:
            replay.fail(f"{name} no longer agrees with the record: {' '.join(str(error).split())[:300]}")
        replay.read += trials
        replay.again += len(sample)
        return table.copy()
