"""The minimisers of least squares plus an ℓ1 penalty, as the penalty falls."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from cslib._arrays import Array
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.problem import Problem
from cslib.solvers._core.sparse import Sparse
from cslib.solvers._l1.fista import Fista, sizes
from cslib.solvers._l1.working_set import Iterate, WorkingSet

SMALLEST = 1e-11  # penalty, for a y of norm 1 and a column of norm 1
FALL = 0.2  # of the penalty at each step on the way down to the one that is wanted, which keeps the working set small
SLACK = 0.04  # the violation of the optimality conditions that a rough solution may have, as a share of the penalty
PASSES = 6  # the most of a working set at each level
STEPS, STEPS_ON_ARRAY = 300, 100  # the same of FISTA; an operator has no other method to turn to
FISTA_DENSITY = 0.25  # nonzeros for each row, beyond which FISTA is quicker than a working set for a rough solution
SHORT = 256  # up to this rank the levels cost little, and so lie closer together
TIGHT = 1e-6  # the slack there; with more, what is left unsolved decides between levels that predict about as well


def raw_weights(problem: Problem) -> Array:
    """The weights under which the ℓ1 norm of the scaled x is a multiple of that of the caller's."""
    scale = np.atleast_1d(problem.scale * problem.gain)
    return np.append(np.where(scale > 0, scale, 1), np.ones(problem.n - len(scale)))  # outliers have unit columns


def suits_working_set(A: Operator, y: Array) -> bool:
    """Whether a working set can take this problem."""
    return isinstance(A, Dense | Sparse) and A.dtype.kind == "f" and len(y) == 1


def lasso_solver(
    A: Operator, y: Array, x: Array | None = None, nonnegative: Array | bool = False, correlation: Array | None = None
) -> WorkingSet | Fista:
    """The solver that suits this problem, starting from ``x`` or zero. ``correlation`` is Aᴴ(y − A x), if known."""
    x = np.zeros((len(y), A.n), A.dtype) if x is None else x
    if isinstance(A, Dense | Sparse) and suits_working_set(A, y):
        return WorkingSet(A, y, x, nonnegative, correlation)
    return Fista(A, y, x, nonnegative)


def approach(solver: WorkingSet | Fista, penalties: Array, slack: float, most: int | None = None) -> Iterate:
    """The first iterate whose violation is within the share ``slack`` of the penalty, or the last of ``most``."""
    steps = STEPS_ON_ARRAY if isinstance(solver.A, Dense) else STEPS
    most = most or (PASSES if isinstance(solver, WorkingSet) else steps)
    for s in islice(solver.iterates(penalties, slack), most):
        if s.violation <= slack * np.linalg.norm(penalties[s.x.any(axis=0)]) + solver.round_off / 100:
            break
    return s


def warm_start(solver: WorkingSet | Fista, penalties: Array) -> Iterate:
    """A rough solution, from which to go on to smaller penalties."""
    return approach(solver, penalties, SLACK, 1 if isinstance(solver, WorkingSet) else STEPS)


class L1Path:
    """Minimisers of ``½‖y − A x‖² + level · Σ wᵢ‖xᵢ‖``, where xᵢ is entry i of all the rows of x (b, n).

    The entries that ``nonnegative`` marks may not fall below zero. Each level is solved from the last.
    """

    def __init__(self, A: Operator, y: Array, weights: Array, nonnegative: Array | bool = False) -> None:
        self.weights, self.nonnegative, self._m = weights, nonnegative, A.measurements
        self._cheap = suits_working_set(A, y) and A.small and min(A.m, A.n) <= SHORT
        fall, self.patience = (0.6, 3) if self._cheap else (0.5, 3 if isinstance(A, Dense) else 2)
        top = max(float((sizes(A.adjoint(y), nonnegative) / weights).max()), SMALLEST)
        count = np.log(SMALLEST / weights.max() / top) / np.log(fall)
        self.levels = top * fall ** np.arange(max(int(count), 1))

    def estimates(self, A: Operator, y: Array, first: int = 0, x: Array | None = None) -> Iterator[Array]:
        """The minimiser at each level from the ``first`` on, on some or all of the rows, starting from ``x``."""
        x = np.zeros((len(y), A.n), A.dtype) if x is None else x
        solver: WorkingSet | Fista | None = None
        for level in self.levels[first:] * A.measurements / self._m:
            many = not self._cheap and np.count_nonzero(x) > FISTA_DENSITY * A.measurements
            if many and not isinstance(solver, Fista):
                solver = Fista(A, y, x, self.nonnegative)
            solver = solver or lasso_solver(A, y, x, self.nonnegative)
            yield (x := approach(solver, level * self.weights, TIGHT if self._cheap else SLACK).x)

    def reweighted(self, A: Operator, y: Array) -> Iterator[Array]:
        """The path with the penalty lifted from entries that stood clear of it at the last level, so that they are not
        shrunk (Zou and Li, 2008). That suits a truly sparse x, so it ends at a quarter as many nonzeros as rows.
        """
        solver, x = lasso_solver(A, y, None, self.nonnegative), np.zeros((len(y), A.n))
        for level in self.levels[0] * 0.6 ** np.arange(50) * A.measurements / self._m:
            cut = level * self.weights
            yield (x := approach(solver, cut / (1 + (sizes(x, False) / cut) ** 2), 2 * SLACK).x)
            if 4 * x.any(axis=0).sum() > A.measurements:
                return
