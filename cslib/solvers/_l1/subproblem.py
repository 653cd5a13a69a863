"""The lasso on a working set: through its Gram matrix for an array, and on the columns for a sparse matrix."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dpotrf, dtrtrs
from scipy.sparse.linalg import LinearOperator, cg

from cslib._arrays import Array
from cslib.solvers._compiled.dispatch import fastest, kernels_for
from cslib.solvers._core.matrix import Dense
from cslib.solvers._core.sparse import Sparse

ROOM = 6  # the factor by which a working set may grow before it is moved; what it does not fill costs nothing
SWEEPS = 30  # cost about as much as an exact step, so neither kind of work can waste more than the other
ROUNDS, SPARSE_ROUNDS = 20, 2  # of sweeps and an exact step before A is read again, which costs little if it is sparse
ROUND_OFF = 2.0**-50  # in a gradient, relative to 1 + ‖x‖₁
RIDGE = 1e-13  # lets dependent columns be factorised; a step along their dependence ends when one of them leaves
FINE_RIDGE = 1e-11  # the same for the columns themselves, and so 1e-22 on their Gram matrix
DEPENDENT = 1e-10  # a column's energy outside the span of those before it, below which the Gram matrix blurs it
FINE_GOAL = 1e-6  # to come this close on such columns, a small violation is not enough
NEARLY_OPTIMAL = 0.05  # a violation by the nonzeros that is too small to mislead the choice of which entries enter
WORK = 64  # NumPy does sweeps so badly that Numba is worth loading for a matrix this many times smaller than usual
MOST_FACTORISED = 1000  # sparse columns; more take conjugate gradients, whose memory is that of the columns
CG_STEPS, CG_TOL, HALVINGS = 200, 1e-3, 30


class Terms(NamedTuple):
    """For each entry of x, its penalty and its least value, which is 0 or −∞."""

    penalties: Array
    floors: Array

    def on(self, entries: Array) -> "Terms":
        """The terms of some entries."""
        return Terms(self.penalties[entries], self.floors[entries])

    def slope(self, x: Array, g: Array) -> Array:
        """The downhill slope of the objective where x is not zero, from g = Aᵀr."""
        return g - np.copysign(self.penalties, x)

    def violation(self, x: Array, g: Array) -> Array:
        """How far each entry of g is from the optimality conditions, beyond round-off, over its penalty."""
        idle = np.abs(np.maximum(g, self.floors)) - self.penalties
        excess = np.where(x == 0, idle, np.abs(self.slope(x, g)))
        return np.maximum(excess - ROUND_OFF * (1 + np.abs(x).sum()), 0) / self.penalties


class OnGram:
    """Some columns of an array, and their Gram matrix."""

    def __init__(self, A: Dense) -> None:
        self.A, self.G, self._space = A, np.empty((0, 0)), np.empty((0, A.m))
        self._sweeps = fastest(kernels_for(WORK * A.measurements * A.n), _gram_sweeps)

    def place(self, members: Array, places: Array) -> None:
        """The working set is now ``members``, of which those at ``places`` are new."""
        before, size = len(self.G), len(members)
        if size > len(self._space):
            space = np.empty((min(ROOM * size, self.A.n), self.A.m))
            space[:before] = self._space[:before]
            self._space = space
        if size > before:
            G = np.empty((size, size))
            G[:before, :before] = self.G
            self.G = G
        self.columns = self._space[:size]
        self.columns[places] = new = self.A.columns(members[places])
        self.G[places, :before] = rows = new @ self.columns[:before].T
        self.G[:before, places] = rows.T
        added = self.columns[before:]
        self.G[before:, before:] = added @ added.T  # symmetric, which halves the work

    def image(self, x: Array) -> Array:
        """A x."""
        return x @ self.columns

    def minimise(self, x: Array, g: Array, r: Array, terms: Terms, goal: float) -> Array:
        """Take x, whose gradient is g and residual r, to a `violation` of at most ``goal``."""
        for _ in range(ROUNDS):
            self._sweeps(self.G, g, x, *terms, goal, SWEEPS)
            if terms.violation(x, g).max(initial=0) <= goal:
                break
            S = np.flatnonzero(x)
            R = _factor(self.G[S][:, S])
            self._move(x, g, S, _exact_step(R, x[S], terms.slope(x, g)[S]))
            settled = terms.violation(x, g).max() <= goal
            dependent = 0 < len(S) <= self.A.m and x[S].all() and np.diag(R).min() ** 2 < DEPENDENT
            if dependent and (goal < FINE_GOAL or not settled):
                self._move(x, g, S, _fine_step(self.columns[S], x[S], terms.slope(x, g)[S]))
            if settled:
                break
        return x

    def _move(self, x: Array, g: Array, S: Array, step: Array) -> None:
        x[S] += step
        g -= step @ self.G[S]


def _factor(gram: Array) -> Array:
    """An upper triangle R with RᵀR the Gram matrix, plus what it takes to make that definite."""
    diagonal, ridge = np.diag(gram).copy(), RIDGE
    while True:
        np.fill_diagonal(gram, diagonal + ridge)
        R, failed = dpotrf(gram.T)
        if not failed:
            return R
        ridge *= 100


def _fine_step(columns: Array, x: Array, slope: Array) -> Array:
    """`_exact_step` where the Gram matrix has lost too many digits, by QR. It ends if an entry reaches zero."""
    k = len(x)
    R = dgeqrf(np.hstack([columns, FINE_RIDGE * np.eye(k)]).T)[0][:k]
    d = dtrtrs(R, dtrtrs(R, slope, trans=1)[0])[0]
    speeds = -d / x
    return d if speeds.max() <= 1 else np.where(speeds == speeds.max(), -x, d / speeds.max())


def _exact_step(R: Array, x: Array, slope: Array) -> Array:
    """The step to the minimum at the signs of x. An entry that reaches zero on the way stays there.

    The step is R⁻¹q. Holding entry i still keeps q orthogonal to R⁻ᵀeᵢ, so one factorisation serves throughout.
    """
    if not len(x):
        return x
    z, q, fixed = x.copy(), dtrtrs(R, slope, trans=1)[0], np.empty((0, len(x)))
    while True:
        d = dtrtrs(R, q)[0] * (z != 0)
        speeds = -d / np.where(z != 0, z, 1)  # toward zero
        i = int(speeds.argmax())
        if not speeds[i] > 1:
            return z + d - x
        z += d / speeds[i]
        z[i] = 0
        z *= z * x > 0
        v = np.zeros(len(x))
        v[i] = 1
        v = dtrtrs(R, v, trans=1)[0]
        for _ in range(2):  # once leaves too much if R is ill conditioned
            v -= fixed.dot(v).dot(fixed)
        fixed = np.concatenate([fixed, v[None] / v.dot(v) ** 0.5])
        q *= 1 - 1 / speeds[i]
        q -= (fixed[-1] @ q) * fixed[-1]


class OnColumns:
    """Some columns of a sparse matrix. Their Gram matrix could be far larger than all of it."""

    def __init__(self, A: Sparse) -> None:
        self.A, self._sweeps = A, fastest(kernels_for(WORK * A.m * A.n), _column_sweeps)

    def place(self, members: Array, places: Array) -> None:
        """`OnGram.place`."""
        self.columns = self.A.part(members)

    def image(self, x: Array) -> Array:
        """A x."""
        return self.columns @ x

    def minimise(self, x: Array, g: Array, r: Array, terms: Terms, goal: float) -> Array:
        """`OnGram.minimise`."""
        B, r = self.columns, r.copy()
        for _ in range(SPARSE_ROUNDS):
            self._sweeps((B.indptr, B.indices, B.data), r, x, *terms, goal, SWEEPS)
            g = B.T @ r
            if terms.violation(x, g).max(initial=0) <= goal:
                break
            S = np.flatnonzero(x)
            used, slope = B[:, S], terms.slope(x, g)[S]
            if len(S) <= MOST_FACTORISED:
                step = _exact_step(_factor((used.T @ used).toarray()), x[S], slope)
            else:
                step = _conjugate_step(used, x[S], slope)
            x[S] += step
            r -= used @ step
        return x


def _conjugate_step(B: Array, x: Array, slope: Array) -> Array:
    """`_exact_step`, by conjugate gradients. Entries that cross stop at zero, and it is halved until it gains."""
    Bt = B.T
    gram = LinearOperator((len(x), len(x)), lambda v: Bt @ (B @ v) + RIDGE * v, dtype=float)
    d = cg(gram, slope, rtol=CG_TOL, maxiter=CG_STEPS)[0]
    for _ in range(HALVINGS):
        step = np.where((x + d) * x > 0, d, -x)
        if slope @ step > np.sum((B @ step) ** 2) / 2:
            return step
        d /= 2
    return 0 * d


def _moved(x: float, correlation: float, energy: float, penalty: float, floor: float) -> float:
    """The best value of one entry, with the others fixed."""
    target = x * energy + correlation
    if abs(target) <= penalty:
        return 0.0
    return max((target - penalty if target > 0 else target + penalty) / energy, floor)


def _gram_sweeps(G: Array, g: Array, x: Array, penalties: Array, floors: Array, goal: float, most: int) -> None:
    """Coordinate descent on x and its gradient g, in place.

    Python is too slow for more than one visit to each entry that ought to enter, strongest first. The exact
    step does the rest. The nonzeros must first be nearly optimal, or many would enter only to be taken out again.
    """
    if np.any((x != 0) & (Terms(penalties, floors).violation(x, g) > max(goal, NEARLY_OPTIMAL))):
        return
    excess = (np.abs(g) - penalties) * (x == 0)
    for j in np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)].tolist():
        if new := _moved(0.0, g.item(j), G.item(j, j), penalties.item(j), floors.item(j)):
            x[j] = new
            g -= new * G[j]


def _column_sweeps(
    parts: tuple[Array, Array, Array], r: Array, x: Array, penalties: Array, floors: Array, goal: float, most: int
) -> None:
    """`_gram_sweeps`, once over every entry, on the ``parts`` of a CSC matrix and the residual r."""
    starts, rows, values = parts
    for j, (start, stop) in enumerate(zip(starts.tolist(), starts[1:].tolist())):
        where, column = rows[start:stop], values[start:stop]
        new = _moved(x.item(j), float(column @ r[where]), float(column @ column), penalties.item(j), floors.item(j))
        if new != x[j]:
            r[where] -= (new - x[j]) * column
            x[j] = new
