"""The minimisers of least squares plus an ℓ1 penalty, as the penalty falls."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from cslib._arrays import Array, abs2
from cslib.solvers._core.gate import Problem
from cslib.solvers._core.holdout import Candidate
from cslib.solvers._core.homotopy import corners
from cslib.solvers._core.matrix import Dense, Operator

SMALLEST = 1e-11  # penalty, for a y of norm 1 and a column of norm 1
SLACK = 0.04  # the share of the penalty's pull that a rough solution may leave unbalanced


def raw_weights(problem: Problem) -> Array:
    """The weights under which the ℓ1 norm of the scaled x is a multiple of that of the caller's."""
    scale = np.atleast_1d(problem.scale * problem.gain)
    return np.append(np.where(scale > 0, scale, 1), np.ones(problem.n - len(scale)))  # outliers have unit columns


class Iterate(NamedTuple):
    """A step of FISTA."""

    x: Array
    r: Array  # y − A x
    dual: Array  # the residual that the step began from
    back: Array  # its product with Aᴴ
    pull: float  # the norm of the gradient that the penalty does not balance


class L1Path:
    """Minimisers of ``½‖y − A x‖² + level · Σ wᵢ‖xᵢ‖``, where xᵢ is entry i of all the rows of x (b, n).

    The entries that ``nonnegative`` marks may not fall below zero. ``exact`` follows the path corner by corner where
    that is possible, which is quicker if columns are alike. Otherwise each level is solved roughly, from the last.
    """

    def __init__(self, A: Operator, y: Array, weights: Array, exact: bool, nonnegative: Array | bool = False) -> None:
        self.weights, self.nonnegative, self._m = weights, nonnegative, A.m
        self.exact = exact and isinstance(A, Dense) and A.dtype.kind == "f" and len(y) == 1
        self.exact &= bool(weights.max() < 1e6 * weights.min())  # beyond that, round-off hides the corners
        # Levels are free on an exact path. An operator has no other method to turn to, so it gets more steps at each.
        self._fall, self._patience = (0.7, 6) if self.exact else (0.5, 3 if isinstance(A, Dense) else 2)
        self._steps = 100 if isinstance(A, Dense) else 300
        self._curvature = 1.0  # where the step size left off
        top = max(float((self.sizes(A.adjoint(y)) / weights).max()), SMALLEST)
        count = np.log(SMALLEST / weights.max() / top) / np.log(self._fall)
        self.levels = top * self._fall ** np.arange(max(int(count), 1))

    def candidate(self, name: str) -> Candidate:
        """This path, for a contest."""
        return Candidate(name, self.estimates, self._patience, None if self.exact else self._resumed)

    def estimates(self, A: Operator, y: Array, levels: Array | None = None) -> Iterator[Array]:
        """The minimiser at each of ``levels``, or of its own, on some or all of the rows."""
        levels = self.levels * A.m / self._m if levels is None else levels
        if self.exact:
            return self._interpolated(A.dense(), y, levels)
        return self._rough(A, y, levels, np.zeros((len(y), A.n), A.dtype))

    def _resumed(self, A: Operator, y: Array, first: int, x: Array) -> Iterator[Array]:
        return self._rough(A, y, self.levels[first:], x)

    def _rough(self, A: Operator, y: Array, levels: Array, x: Array) -> Iterator[Array]:
        for level in levels:
            yield (x := self._approach(A, y, level * self.weights, x, SLACK))

    def reweighted(self, A: Operator, y: Array) -> Iterator[Array]:
        """The path with the penalty lifted from entries that stood clear of it at the last level, so that they are not
        shrunk (Zou and Li, 2008). That suits a truly sparse x, so it ends at a quarter as many nonzeros as rows.
        """
        x = np.zeros((len(y), A.n), A.dtype)
        for level in self.levels[0] * 0.6 ** np.arange(50) * A.m / self._m:
            cut = level * self.weights
            yield (x := self._approach(A, y, cut / (1 + (self.sizes(x) / cut) ** 2), x, 2 * SLACK))
            if 4 * x.any(axis=0).sum() > A.m:
                return

    def sizes(self, x: Array) -> Array:
        """‖xᵢ‖, or zero where its sign is not allowed."""
        if self.nonnegative is not False:
            x = np.where(self.nonnegative & (x < 0), 0, x)
        return np.abs(x[0]) if len(x) == 1 else np.sqrt(abs2(x).sum(axis=0))

    def _interpolated(self, A: Dense, y: Array, levels: Array) -> Iterator[Array]:
        weights = self.weights / self.weights.min()
        path = corners(A.scaled(1 / weights).array, y[0], nonnegative=self.nonnegative)
        path = islice(path, 3 * min(A.m, A.n) + 200)  # any more are ties going round in circles
        x = before = np.zeros(A.n)
        low = high = float((self.sizes(A.adjoint(y)) / weights).max())
        for level in levels * self.weights.min():
            while low > level and (corner := next(path, None)):
                before, high, x, low = x, low, corner.x.copy(), corner.penalty
            share = np.clip((level - low) / max(high - low, 1e-300), 0, 1)
            yield (x + share * (before - x))[None] / weights

    def _approach(self, A: Operator, y: Array, penalties: Array, x: Array, slack: float) -> Array:
        for steps, s in enumerate(self.fista(A, y, penalties, x)):
            if steps == self._steps or s.pull <= slack * np.linalg.norm(penalties[s.x.any(axis=0)]) + A.eps:
                break
        return s.x

    def fista(self, A: Operator, y: Array, penalties: Array, x: Array) -> Iterator[Iterate]:
        """Iterates without end. The step follows the curvature met, which on a sparse x is far below ‖A‖²."""
        r = y - A.forward(x)
        z, rz, t, curvature = x, r, 1.0, self._curvature
        while True:
            g = A.adjoint(rz)
            curvature *= 0.9
            while True:
                x_new, cut = z + g * (1 / curvature), penalties * (1 / curvature)
                if self.nonnegative is not False:
                    x_new[self.nonnegative & (x_new < 0)] = 0
                x_new *= 1 - cut / np.maximum(self.sizes(x_new), cut)
                r_new, d = y - A.forward(x_new), x_new - z
                moved, bent = float(np.vdot(d, d).real), float(np.linalg.norm(r_new - rz)) ** 2
                if bent <= curvature * moved + 100 * A.eps**2 or moved == 0:
                    break
                curvature = max(1.5 * curvature, bent / moved)
            self._curvature = curvature = max(curvature, 1e-3)
            yield Iterate(x_new, r_new, rz, g, curvature * np.sqrt(moved))
            change = x_new - x
            t = 1.0 if np.vdot(d, change).real < 0 else t  # the momentum points uphill
            t_new = (1 + np.sqrt(1 + 4 * t * t)) / 2
            z, rz = x_new + (t - 1) / t_new * change, r_new + (t - 1) / t_new * (r_new - r)
            x, r, t = x_new, r_new, t_new
