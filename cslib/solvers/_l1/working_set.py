"""The lasso on a real matrix, solved on a few of its columns at a time.

Each pass reads the matrix once, to find the columns that ought to join the working set. On that set, sweeps of
coordinate descent find the signs, and an exact step on those signs finishes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cslib._arrays import Array
from cslib.solvers._core.matrix import Dense
from cslib.solvers._core.sparse import Sparse
from cslib.solvers._l1.subproblem import OnColumns, OnGram, Terms

FEWEST_NEW, GROWTH = 48, 0.7  # the columns that may join at a pass: this many, or this share of those in use
NEAR = 0.9  # an unused column keeps its place while its correlation is this share of its penalty
ROUGH = 0.03  # while many columns join, a pass only cuts the violation to this share
MANY = 0.1  # of the columns in use


class Iterate(NamedTuple):
    """A step toward a minimiser, with one row for each signal."""

    x: Array
    r: Array  # y − A x
    dual: Array  # a residual near it
    correlation: Array  # its product with Aᴴ
    violation: float  # of the optimality (KKT) conditions: the norm of the least subgradient


class WorkingSet:
    """Minimisers of ``½‖y − A x‖² + Σ penaltyᵢ|xᵢ|`` for one ``y`` (1, m), each sought from the last, or from ``x``.

    ``correlation`` is Aᵀ(y − A x), if that is known.
    """

    round_off = 0.0  # in the violation of an iterate, which has already allowed for it

    def __init__(
        self, A: Dense | Sparse, y: Array, x: Array, nonnegative: Array | bool, correlation: Array | None
    ) -> None:
        self.A, self.y, self.x = A, y[0], x[0].copy()
        self.floors = np.where(np.broadcast_to(nonnegative, A.n), 0, -np.inf)
        self.members = np.flatnonzero(self.x)
        self.part = OnGram(A) if isinstance(A, Dense) else OnColumns(A)
        self.part.place(self.members, np.arange(len(self.members)))
        self.r = self.y - self.part.image(self.x[self.members])
        self.g = A.adjoint(self.r[None])[0] if correlation is None else correlation

    def iterates(self, penalties: Array, slack: float) -> Iterator[Iterate]:
        """Passes without end. None does more than bring each violation within the share ``slack`` of its penalty."""
        terms = Terms(penalties, self.floors)
        entries, violation = self._violations(terms)
        while True:
            outside = self.x[entries] == 0
            joined = self._admit(entries[outside], (violation * penalties[entries])[outside], penalties)
            changing = joined > MANY * np.count_nonzero(~outside)
            goal = max(slack, ROUGH * min(violation.max(initial=0), 1) * changing)
            W = self.members
            self.x[W] = self.part.minimise(self.x[W], self.g[W], self.r, terms.on(W), goal)
            self._read()
            entries, violation = self._violations(terms)
            size = float(np.linalg.norm(violation * penalties[entries]))
            yield Iterate(self.x[None].copy(), self.r[None], self.r[None], self.g[None], size)

    def _violations(self, terms: Terms) -> tuple[Array, Array]:
        """The entries that are nonzero or may have to be, and their `Terms.violation`."""
        entries = np.flatnonzero((np.abs(self.g) > terms.penalties) | (self.x != 0))
        return entries, terms.on(entries).violation(self.x[entries], self.g[entries])

    def _read(self) -> None:
        """The residual and the gradient, afresh, so that round-off does not build up."""
        self.r = self.y - self.part.image(self.x[self.members])
        self.g = self.A.adjoint(self.r[None])[0]

    def _admit(self, zeros: Array, excess: Array, penalties: Array) -> int:
        """Let in those ``zeros`` whose correlation has the most ``excess``, in the places of idle columns first.

        Returns how many.
        """
        W, inside = self.members, np.zeros(self.A.n, bool)
        inside[W] = True
        wanted = (excess > 0) & ~inside[zeros]
        new, most = zeros[wanted], max(FEWEST_NEW, int(GROWTH * np.count_nonzero(self.x[W])))
        if len(new) > most:
            new = np.sort(new[np.argpartition(-excess[wanted], most)[:most]])
        if len(new):
            idle = np.flatnonzero((self.x[W] == 0) & (np.abs(self.g[W]) < NEAR * penalties[W]))
            places = np.append(idle, len(W) + np.arange(len(new)))[: len(new)]
            self.members = np.append(W, new[len(idle) :])
            self.members[places] = new
            self.part.place(self.members, places)
        return len(new)
