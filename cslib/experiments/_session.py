"""Get an experiment's trials: take those that the record or the store has, and solve the rest."""

import sys
from contextlib import closing
from itertools import product

from cslib._arrays import Array
from cslib.experiments import _pool
from cslib.experiments._cache import Store, store_keys
from cslib.experiments._method import Method, check_call
from cslib.experiments._progress import progress
from cslib.experiments._replay import Replay
from cslib.experiments._series import Series, Task
from cslib.experiments._trial import draw, timed
from cslib.problems import Ensemble
from cslib.solvers import without_kernels

WORTH_WORKERS = 4.0  # seconds of solves, of which two workers save about as much as they take to start


def say(line: str) -> None:
    """Not a warning, which would be shown only once, and which notebooks often silence."""
    print(f"cslib: {line}", file=sys.stderr, flush=True)


class Session:
    """Gets the trials of one experiment, such as one call of `Runner.sweep`.

    `open` makes a `Series` for each kind of problem, with any trials that the ``replay`` or the ``store`` already has.
    `fill` then solves the missing ones on the ``pool`` of workers, and adds them to the store.
    """

    def __init__(self, seed: int, pool: _pool.Pool, store: Store | None = None, replay: Replay | None = None) -> None:
        self._seed, self._pool, self._store, self._replay = seed, pool, store, replay
        self.series: list[Series] = []

    def open(self, method: Method, ensembles: list[Ensemble], history: int = 0, largest: bool = False) -> list[Series]:
        """A `Series` for each ensemble, holding the trials that are already known."""
        check_call(method)
        group = [Series(method, ensemble, self._seed, history, largest) for ensemble in ensembles]
        self._read_record(group)
        if not self._replay or self._replay.reuse:
            self._read_store(group)
        return group

    def _read_record(self, group: list[Series]) -> None:
        self.series += group
        if self._replay:
            self._replay.load(group, self.solve_again)

    def _read_store(self, group: list[Series]) -> None:
        """Take what the store has of these series, and make the workers ready for the rest."""
        if not group or (self._pool.name == "here" and not self._store):
            return
        keys, modules, trouble = store_keys(group, self._pool)
        for series, key in zip(group, keys):
            series.key, series.modules = key, modules
        if not (store := self._store):
            return
        name = group[0].method.name
        if trouble:
            say(f"the trials of {name} cannot be reused, since it cannot be compared: {trouble}")
        if any(store.passed_over(series.key) for series in group if not series.recorded):
            say(f"{store.path} has trials from other code or versions. They are kept, and {name} runs again")
        for series in group:
            for row in store.load(series.key):
                series.keep(*row)

    def fill(self, wanted: list[tuple[Series, list[int]]], trials: int, label: str) -> None:
        """Finish the first ``trials`` trials of these sparsities in each series."""
        todo = [(series, trial, ks) for series, asked in wanted for trial, ks in series.missing(trials, asked).items()]
        # Trial by trial, so that cheap and dear series mix and the time remaining is a fair guess.
        self._solve(sorted(todo, key=lambda task: task[1]), label)

    def _solve(self, todo: list[Task], label: str) -> None:
        if not todo:
            return
        if self._replay:
            self._replay.lacks(todo[0])
        here = self._pool.name == "here"
        outcomes = self._pool.run([(i, s.function if here else s.packed, t, ks) for i, (s, t, ks) in enumerate(todo)])
        with closing(outcomes):  # so that the workers stop at once if the store fails
            for index, measures, seconds in progress(outcomes, label, len(todo)):
                series, trial, ks = todo[index]
                series.keep(trial, ks, measures, seconds)
                if self._store:
                    self._store.add(series.key, trial, ks, measures, seconds)

    def solve_again(self, method: Method, tasks: list[Task]) -> list[list[Array]]:
        """The measures of each solve of these recorded tasks, as ``method`` gives them today."""
        seconds = sum(len(ks) * series.recorded.seconds for series, _, ks in tasks if series.recorded)
        fresh = Session(self._seed, self._pool if seconds > WORTH_WORKERS else _pool.Pool())
        first = tasks[0][0]
        group = fresh.open(method, [series.ensemble for series, _, _ in tasks], first.history, first.largest)
        todo = [(series, trial, ks) for series, (_, trial, ks) in zip(group, tasks)]
        fresh._solve(todo, f"{first.method.name} again")
        return [[series.done[trial, k][0] for k in ks] for series, trial, ks in todo]

    def time(
        self, methods: list[Method], settings: list[tuple[Ensemble, list[int]]], trials: int
    ) -> list[list[Series]]:
        """Time the methods in turn on each problem. Return a series for each setting and method."""
        for method in methods:
            check_call(method)
        groups = [[Series(method, ensemble, self._seed) for method in methods] for ensemble, _ in settings]
        for group in groups:
            for series in group:
                series.rivals = group
        for of_one_method in zip(*groups):
            self._read_record(list(of_one_method))
        untimed = []
        for group, (_, ks) in zip(groups, settings):
            lacking = [(series, *task) for series in group for task in series.missing(trials, ks).items()]
            if lacking and self._replay:
                self._replay.lacks(lacking[0])
            if lacking:
                untimed += [(group, k) for k in ks]
                for series in group:
                    series.recorded = None  # times can be compared only if they were taken together
        self._take_turns(list(product(range(trials), untimed)))
        return groups

    def _take_turns(self, problems: list[tuple[int, tuple[list[Series], int]]]) -> None:
        with _pool.one_thread(), without_kernels():
            # The first problem is solved twice, to warm the caches.
            for trial, (group, k) in progress(problems[:1] + problems, "timing"):
                problem = draw(group[0].ensemble, [k], self._seed, trial).part(0)
                for series in group:
                    series.done[trial, k] = timed(series.method, problem), 0.0
