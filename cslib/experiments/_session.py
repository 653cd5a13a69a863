"""Get trials done: take what the store has, run the rest, and keep each as it ends."""

import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import cached_property, partial
from numbers import Number

import numpy as np

from cslib._arrays import Array
from cslib.experiments import _pool
from cslib.experiments._fingerprint import Fingerprint
from cslib.experiments._method import Method, check_call
from cslib.experiments._progress import progress
from cslib.experiments._sources import BY_VERSION, is_own, sources
from cslib.experiments._store import Store
from cslib.experiments._trial import blame, measure, prepare, score
from cslib.problems import Ensemble, is_yours
from cslib.solvers import without_kernels


def say(line: str) -> None:
    """Not a warning, which would be shown only once, and which notebooks often silence."""
    print(f"cslib: {line}", file=sys.stderr, flush=True)


class Series:
    """The trials of one method on one ensemble."""

    def __init__(self, method: Method, ensemble: Ensemble, seed: int, history: int = 0, largest: bool = False) -> None:
        self.method, self.ensemble, self.seed, self.history, self.largest = method, ensemble, seed, history, largest
        self.key = ""  # in the store
        self.modules: set[str] = set()  # the user's, which a worker needs
        self.done: dict[tuple[int, int], tuple[Array, float]] = {}
        self.used: set[tuple[int, int]] = set()

    @property
    def function(self) -> Callable[..., Array]:
        """From a trial and its sparsities to their measures."""
        return partial(measure, self.method, self.ensemble, self.seed, history=self.history, largest=self.largest)

    @cached_property
    def packed(self) -> bytes:
        """The function, ready to send to a worker."""
        return _pool.pack(self.function, self.modules)

    def keep(self, trial: int, ks: list[int], measures: Array, seconds: float) -> None:
        """Note a finished trial."""
        for k, row in zip(ks, measures):
            self.done.setdefault((trial, k), (row, seconds / len(ks)))

    def values(self, trials: int, ks: list[int]) -> Array:
        """The measures, of shape (trials, sparsities, measures)."""
        self.used.update((trial, k) for trial in range(trials) for k in ks)
        return np.array([[self.done[trial, k][0] for k in ks] for trial in range(trials)])


class Session:
    """An open store and pool of workers."""

    def __init__(self, seed: int, store: Store | None, pool: _pool.Pool) -> None:
        self._seed, self._store, self._pool = seed, store, pool
        self._series: list[Series] = []

    def series(
        self, method: Method, ensembles: list[Ensemble], history: int = 0, largest: bool = False
    ) -> list[Series]:
        """A `Series` for each ensemble, holding what the store has of it."""
        check_call(method)
        code, modules = self._code(method, ensembles)
        # Options are part of the question, so that a second setting of a solver is not taken for an edit of it.
        options = {k: v for k, v in method.solver.keywords.items() if isinstance(v, str | Number | np.ndarray | None)}
        made = [Series(method, ensemble, self._seed, history, largest) for ensemble in ensembles]
        for series in made:
            asked = method.name, options, method.told, sorted(vars(series.ensemble).items()), self._seed, history
            if self._store:
                series.key = f"{Fingerprint(asked + ('largest',) * largest).digest}-{code}"
            series.modules = modules
        if store := self._store:
            if any(store.passed_over(series.key) for series in made):
                say(f"{store.path} has trials from other code or versions. They are kept, and {method.name} runs again")
            for series in made:
                for row in store.load(series.key):
                    series.keep(*row)
        self._series += made
        return made

    def _code(self, method: Method, ensembles: list[Ensemble]) -> tuple[str, set[str]]:
        """A digest of all the code that these trials can run, and the user's modules among it."""
        here = self._pool.name == "here"
        if here and not self._store:
            return "", set()
        yours = {id(v): v for ensemble in ensembles for v in vars(ensemble).values() if is_yours(v)}
        # What an ensemble holds is in the key already. It is here for the files behind it.
        behind = [value for value in yours.values() if not isinstance(value, np.ndarray)]
        memory = Fingerprint((method, {type(ensemble) for ensemble in ensembles}, behind))
        packages = {"cslib", *BY_VERSION, *memory.libraries, *memory.imported}
        own, found = sources({name.partition(".")[0] for name in memory.own}, False), sources(packages, True)
        seen = self._pool.ready(packages, found, max(own.changed, found.changed))
        for cached in memory.caches if here else ():
            cached.cache_clear()  # it may hold what was computed before an edit
        # Workers import from files. Where this process may hold something else, the two must not share trials.
        loads = sorted({mark for place in (own, *seen) for mark in place.loads})
        apart = loads or any(map(is_own, memory.imported))
        if self._store and memory.trouble:
            say(f"the trials of {method.name} cannot be reused, since it cannot be compared: {memory.trouble}")
        digests = memory.digest, own.digest, {place.digest for place in seen}, loads, self._pool.name if apart else ""
        return Fingerprint((sys.version_info[:2], digests)).digest, memory.own

    def fill(self, wanted: list[tuple[Series, list[int]]], trials: int, label: str) -> None:
        """Finish the first ``trials`` trials of these sparsities in each series."""
        # Trial by trial, so that cheap and dear series mix and the time remaining is a fair guess.
        todo = [
            (series, trial, missing)
            for trial in range(trials)
            for series, ks in wanted
            if (missing := [k for k in ks if (trial, k) not in series.done])
        ]
        self.solve(todo, label)

    def solve(self, todo: list[tuple[Series, int, list[int]]], label: str) -> None:
        """Run each of these: a series, one of its trials, and the sparsities."""
        if not todo:
            return
        here = self._pool.name == "here"
        outcomes = self._pool.run([(i, s.function if here else s.packed, t, ks) for i, (s, t, ks) in enumerate(todo)])
        with closing(outcomes):  # so that the workers stop at once if the store fails
            for index, measures, seconds in progress(outcomes, label, len(todo)):
                series, trial, ks = todo[index]
                series.keep(trial, ks, measures, seconds)
                if self._store:
                    self._store.add(series.key, trial, ks, measures, seconds)

    def clock(self, groups: list[tuple[list[Series], list[int]]], trials: int) -> None:
        """Time the series of each group in turn on each of its problems. The seconds follow the other measures."""
        cells = [(group, k, trial) for trial in range(trials) for group, ks in groups for k in ks]
        with _pool.one_thread(), without_kernels():
            # The first problem is solved twice, to warm the caches.
            for group, k, trial in progress([cells[0], *cells], "timing"):
                A, x, y = group[0].ensemble.problem(k, self._seed, trial)
                for series in group:
                    call = prepare(series.method, series.ensemble, A, x, y)
                    with blame(series.method, series.ensemble, self._seed, trial, k):
                        start = time.perf_counter()
                        answer = call()
                        seconds = time.perf_counter() - start
                        series.done[trial, k] = np.append(score(answer, x), seconds), 0.0

    def finish(self) -> None:
        """The experiment has ended without an error."""

    def seconds(self) -> float:
        """The processor time of the trials that were used, whenever they were run."""
        return sum(series.done[cell][1] for series in self._series for cell in series.used)
