"""Get trials done: take what the store has, run the rest, and keep each as it ends."""

import os
from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from cslib._arrays import Array
from cslib.experiments import _pool
from cslib.experiments._fingerprint import Fingerprint
from cslib.experiments._store import Store
from cslib.experiments._trial import Method, measure
from cslib.problems import Ensemble


def progress(steps: Iterable[Any], label: str, total: int | None = None) -> Any:
    """A progress bar for work that outlasts a second, unless ``CSLIB_PROGRESS`` is ``off``."""
    from tqdm import tqdm

    off = os.environ.get("CSLIB_PROGRESS") == "off"
    return tqdm(steps, label, total, leave=False, ncols=100, mininterval=1, delay=1, smoothing=0, disable=off)


class Series:
    """The trials of one method on one ensemble."""

    def __init__(self, method: Method, code: Fingerprint, ensemble: Ensemble, seed: int, history: int) -> None:
        self.function = partial(measure, method, ensemble, seed, history=history)
        self.key = str(Fingerprint(str(code), sorted(vars(ensemble).items()), seed, history))
        self._modules = code.modules
        self.done: dict[tuple[int, int], tuple[Array, float]] = {}
        self.used: set[tuple[int, int]] = set()

    @cached_property
    def packed(self) -> bytes:
        """The function, ready to send to a worker."""
        return _pool.pack(self.function, self._modules)

    def keep(self, trial: int, ks: list[int], measures: Array, seconds: float) -> None:
        """Note a finished trial."""
        for k, row in zip(ks, measures):
            self.done.setdefault((trial, k), (row, seconds / len(ks)))

    def values(self, trials: int, ks: list[int]) -> Array:
        """The measures, of shape (trials, sparsities, measures)."""
        self.used.update((trial, k) for trial in range(trials) for k in ks)
        return np.array([[self.done[trial, k][0] for k in ks] for trial in range(trials)])


class Session:
    """An open store and pool of workers. Without a pool, trials run in this process."""

    def __init__(self, seed: int, store: Store | None, pool: _pool.Pool | None) -> None:
        self._seed, self._store, self._pool = seed, store, pool
        self._series: list[Series] = []

    def series(self, method: Method, ensembles: list[Ensemble], history: int = 0) -> list[Series]:
        """A `Series` for each ensemble, holding what the store has of it."""
        code = Fingerprint(measure, Ensemble, method)
        made = [Series(method, code, ensemble, self._seed, history) for ensemble in ensembles]
        for series in made:
            for row in self._store.load(series.key) if self._store else ():
                series.keep(*row)
        self._series += made
        return made

    def fill(self, wanted: list[tuple[Series, list[int]]], trials: int, label: str) -> None:
        """Finish the first ``trials`` trials of these sparsities in each series."""
        # Trial by trial, so that cheap and dear series mix and the time remaining is a fair guess.
        todo = [
            (series, trial, missing)
            for trial in range(trials)
            for series, ks in wanted
            if (missing := [k for k in ks if (trial, k) not in series.done])
        ]
        if not todo:
            return
        if self._pool is None:
            outcomes: Any = (_pool.work(i, s.function, trial, ks) for i, (s, trial, ks) in enumerate(todo))
        else:
            outcomes = self._pool([(i, s.packed, trial, ks) for i, (s, trial, ks) in enumerate(todo)])
        for index, measures, seconds in progress(outcomes, label, len(todo)):
            series, trial, ks = todo[index]
            series.keep(trial, ks, measures, seconds)
            if self._store:
                self._store.add(series.key, trial, ks, measures, seconds)

    def seconds(self) -> float:
        """The processor time of the trials that were used, whenever they were run."""
        return sum(series.done[cell][1] for series in self._series for cell in series.used)
