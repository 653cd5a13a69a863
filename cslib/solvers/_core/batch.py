"""Solve many problems as one, retiring each as it finishes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._arrays import Array
from cslib.solvers._core.problem import Problem

FITTED = "the relative residual is within tol"
SETTLED = "the relative change of x is within tol"
STRIDE = 256  # iterations: a kernel that takes them cannot be interrupted


class Batch:
    """The state of the rows still being solved. Each attribute is an array with one entry a row.

    A solver loops over `iterations` and calls `stop`, which retires rows from every attribute.
    """

    def __init__(self, problem: Problem, rows: Array | None = None, **state: Array | float) -> None:
        rows = problem.live if rows is None else rows
        self._problem, self.rows = problem, rows
        for name, value in ({"x": problem.x, "y": problem.y} | state).items():
            setattr(self, name, np.asarray(value)[rows] if np.ndim(value) else np.full(len(rows), value))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def iterations(self, advice: str = "try another solver", limit: int | None = None) -> Iterator[int]:
        """Count from 0 until no row is left or ``limit`` is reached, which by default is ``max_iter``."""
        problem = self._problem
        for i in range(problem.max_iter if limit is None else limit):
            if not len(self.rows):
                return
            started = self.rows
            yield i
            problem.n_iter[started] += 1
            problem.show(self.rows, self.x)
        problem.finish(self.rows, self.x, False, problem.out_of_iterations(advice))

    def strides(self, advice: str) -> Iterator[int]:
        """`iterations`, for a loop that may take several at a pass. It is told how many, and tells `count`."""
        problem = self._problem
        while len(self.rows) and (left := problem.max_iter - int(problem.n_iter[self.rows[0]])):
            yield min(left, STRIDE) if problem.callback is None else 1
            problem.show(self.rows, self.x)
        problem.finish(self.rows, self.x, False, problem.out_of_iterations(advice))

    def count(self, iterations: int) -> None:
        """Note that every row has taken this many more."""
        self._problem.n_iter[self.rows] += iterations

    def stop_if_fitted(self, energy: Array) -> None:
        """Stop the rows that fit within ``tol``. ``energy`` is a cheap ‖r‖², good to about 1e-14."""
        problem = self._problem
        close = energy <= problem.tol**2 + 1e-12
        if close.any():
            close[close] = problem.fits(self.x[close], self.y[close])
            self.stop(close, FITTED)

    def stop(self, done: Array, message: str, converged: bool = True) -> None:
        """Finish the rows where ``done`` holds, and drop them."""
        if np.count_nonzero(done):  # a third of the cost of any()
            self._problem.finish(self.rows[done], self.x[done], converged, message)
            for name, value in list(vars(self).items()):
                if name != "_problem":
                    setattr(self, name, value[~done])
