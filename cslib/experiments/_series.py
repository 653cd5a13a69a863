"""A series: the trials of one solver on one ensemble of problems."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib.experiments import _pool
from cslib.experiments._method import Method
from cslib.experiments._trial import DESCRIBED, MEASURES, measure
from cslib.problems import Ensemble, name_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from cslib.experiments._record import Entry


@dataclass(eq=False)
class Series:
    """The trials of one solver on one kind of problem, at any number of sparsities.

    A trial is one random draw of the matrix, with a signal for each sparsity. Solving for one signal gives a row of
    `MEASURES`. The first trials may be ``recorded``. The others are in ``done``, solved now or read from a store.
    """

    method: Method
    ensemble: Ensemble
    seed: int
    history: int = 0
    largest: bool = False
    rivals: list["Series"] | None = field(default=None, repr=False)  # in a timing, all the series that take turns
    key: str = ""  # in the store
    modules: set[str] = field(default_factory=set)  # the user's, which a worker needs
    recorded: "Entry | None" = None
    done: dict[tuple[int, int], tuple[Array, float]] = field(default_factory=dict)  # (trial, k): measures, seconds

    @cached_property
    def needed(self) -> dict[int, int]:
        """For each sparsity, the number of trials that the experiment has used."""
        return {}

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

    def in_record(self, k: int) -> Array:
        """The measures at this sparsity that come from the record, with a row for each of the first trials."""
        return self.recorded.rows[k] if self.recorded and k in self.recorded.rows else np.empty((0, 0))

    def missing(self, trials: int, ks: list[int]) -> dict[int, list[int]]:
        """The sparsities that are still to be solved, for each of the first ``trials`` trials that has any."""
        lacking: dict[int, list[int]] = {}
        for k in ks:
            for trial in range(len(self.in_record(k)), trials):
                if (trial, k) not in self.done:
                    lacking.setdefault(trial, []).append(k)
        return lacking

    def rows(self, trials: int, k: int) -> Array:
        """The measures at one sparsity, of shape (trials, measures)."""
        self.needed[k] = max(trials, self.needed.get(k, 0))
        read = self.in_record(k)[:trials]
        solved = [self.done[trial, k][0] for trial in range(len(read), trials)]
        return np.array([*read, *solved]) if solved else read

    def values(self, trials: int, ks: list[int]) -> Array:
        """The measures, of shape (trials, sparsities, measures)."""
        return np.stack([self.rows(trials, k) for k in ks], axis=1)

    def solves_read(self) -> int:
        """How many of the solves that were used come from the record."""
        return sum(min(trials, len(self.in_record(k))) for k, trials in self.needed.items())

    def seconds(self) -> float:
        """The processor time of the other solves that were used, whenever they ran."""
        solved = ((trial, k) for k, trials in self.needed.items() for trial in range(len(self.in_record(k)), trials))
        return sum(self.done[solve][1] for solve in solved)

    def table(self, name: str, ks: list[int], trials: int) -> "DataFrame":
        """The rows of `Runner.sweep` for this series, under the solver's ``name``."""
        import pandas as pd

        values = self.values(trials, ks).reshape(trials * len(ks), -1)
        settings = {key: name_of(value) for key in DESCRIBED if (value := getattr(self.ensemble, key)) is not None}
        if "signal" in settings:
            del settings["coefficients"]
        cells = {"k": np.tile(ks, trials), "trial": np.repeat(np.arange(trials), len(ks))}
        timing = {"seconds": values[:, -1]} if self.rivals else {}
        table = pd.DataFrame({"solver": name} | settings | cells | timing | dict(zip(MEASURES, values.T)))
        if not self.history:
            return table
        iterations = np.tile(np.arange(1, self.history + 1), len(values))
        errors = values[:, len(MEASURES) :].ravel()
        return table.loc[table.index.repeat(self.history)].assign(iteration=iterations, error=errors)


Task = tuple[Series, int, list[int]]  # a series, one of its trials, and the sparsities to solve in it
