"""The inner loops that NumPy cannot run at the machine's speed, compiled by Numba.

Only `dispatch` imports this file, and only for real problems that are large enough. Each public function has a NumPy
fallback of the same name.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext

from cslib._arrays import Array
from cslib.solvers._compiled.cache import kernel, runs_here  # noqa: F401
from cslib.solvers._compiled.sl0_kernel import Intrinsic, intrinsic, steps  # noqa: F401
from cslib.solvers._core.matrix import Dense

BLOCK = 128  # rows of a Gram matrix that stay in the processor's cache while every signal takes its share of them
LARGEST = 2**63 - 1  # the highest `_rank`


def sparse_gradient(A: Dense, c: Array, x: Array) -> Array:
    """`Operator.sparse_gradient`."""
    assert x.shape[1] == A.n  # the kernels check no index
    return c - _sparse_product(x, A.in_precision_of(x).gram)


@partial(kernel, reorder=False)  # so that the last digits do not depend on how the rows are grouped
def _sparse_product(x: Array, gram: Array) -> Array:
    """``x @ gram``, from only the rows that meet a nonzero. Taking four at a time saves loads and stores of the sum."""
    product, n = np.zeros(x.shape, x.dtype), len(gram)
    used, weights = np.zeros(BLOCK + 4, np.uintp), np.zeros(BLOCK + 4, x.dtype)
    for first in range(0, n, BLOCK):
        for i in range(len(x)):
            total, count = product[i], 0
            for j in range(first, min(first + BLOCK, n)):
                used[count], weights[count] = j, x[i, j]
                count += x[i, j] != 0  # a branch here would be mispredicted
            weights[count : count + 4] = 0
            for t in range(0, count, 4):
                p, q, r, s = gram[used[t]], gram[used[t + 1]], gram[used[t + 2]], gram[used[t + 3]]
                wp, wq, wr, ws = weights[t], weights[t + 1], weights[t + 2], weights[t + 3]
                for j in range(n):
                    total[j] = total[j] + wp * p[j] + wq * q[j] + wr * r[j] + ws * s[j]
    return product


@intrinsic
def _rank(_: object, value: types.Float) -> Intrinsic:
    """The bits of a float's magnitude, as an integer. They are ordered as the magnitudes are."""
    integer = types.Integer.from_bitwidth(value.bitwidth)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, values: Sequence) -> ir.Value:
        bits = builder.bitcast(values[0], context.get_value_type(integer))
        return builder.and_(bits, bits.type(integer.maxval))

    return integer(value), emit


@kernel
def _cut(row: Array, k: int) -> tuple[int, int]:
    """A rank that k entries exceed, or fewer if the next ones tie at it, and their number.

    It is found by bisection, since counting is far quicker than moving entries about.
    """
    integer = type(_rank(row[0]))
    low, high, above = integer(-1), integer(0), integer(0)  # more than k entries exceed low
    for j in range(len(row)):
        high = max(high, _rank(row[j]))
    while high > low + 1 and above < k:
        middle, count = integer(low + (high - low) // 2), integer(0)
        for j in range(len(row)):
            count = integer(count + (_rank(row[j]) > middle))
        if count > k:
            low = middle
        else:
            high, above = middle, count
    return high, above


@kernel
def hard_step(z: Array, mu: Array, g: Array, k: Array) -> Array:
    """`_alps._hard_step`."""
    x, row = np.empty(z.shape, z.dtype), np.empty(z.shape[1], z.dtype)
    for i in range(len(x)):
        for j in range(len(row)):
            row[j] = z[i, j] + mu[i, 0] * g[i, j]
        cut, kept = _cut(row, k[i])
        for j in range(len(row)):
            x[i, j] = row[j] if _rank(row[j]) > cut else 0
        for j in range(len(row)):
            if kept >= k[i]:
                break
            if _rank(row[j]) == cut:
                x[i, j], kept = row[j], kept + 1
    return x


@kernel
def above_interference(x: Array, step: Array, level: float) -> Array:
    """`_tuned_iht._above_interference`, in double precision."""
    x, n = x + step, x.shape[1]
    for i in range(len(x)):
        cut, above = _cut(step[i], n // 2)
        lower, upper, peak = 0, LARGEST, 0  # as ranks, whose extremes are found on whole registers
        for j in range(n):
            rank = _rank(step[i, j])
            lower, upper = max(lower, 0 if rank > cut else rank), min(upper, rank if rank > cut else LARGEST)
            peak = max(peak, _rank(x[i, j]))
        middle = np.array([lower, upper if 2 * above == n else lower, peak]).view(np.float64)
        least = min(level * ((middle[0] + middle[1]) / 2), middle[2])
        for j in range(n):
            x[i, j] = x[i, j] if abs(x[i, j]) >= least else 0
    return x


@kernel
def squared_norms(x: Array, z: Array, g: Array, gz: Array) -> tuple[Array, Array, Array]:
    """`_alps._squared_norms`, in one pass."""
    sums = np.empty((3, len(x)), x.dtype)
    for i in range(len(x)):
        moved = curvature = size = x.dtype.type(0)
        for j in range(x.shape[1]):
            d = x[i, j] - z[i, j]
            moved, curvature, size = moved + d * d, curvature + d * (gz[i, j] - g[i, j]), size + x[i, j] * x[i, j]
        sums[0, i], sums[1, i], sums[2, i] = moved, curvature, size
    return sums[0], sums[1], sums[2]


@kernel
def extrapolate(x: Array, before: Array, theta: float) -> tuple[Array, Array]:
    """`_alps._extrapolate`, in one pass."""
    ahead, moved, weight = np.empty(x.shape, x.dtype), np.empty(len(x), x.dtype), x.dtype.type(theta)
    for i in range(len(x)):
        total = x.dtype.type(0)
        for j in range(x.shape[1]):
            d = x[i, j] - before[i, j]
            ahead[i, j], total = x[i, j] + weight * d, total + d * d
        moved[i] = total
    return ahead, moved


@kernel
def add_atoms(A: Array, gram: Array, c: Array, most: int, floor: float, x: Array) -> int:
    """`_omp._add_atom`, up to ``most`` times on one signal, whose Gram rows then stay in the cache.

    It ends early if ‖r‖² falls to ``floor``, or the next atom would add nothing. ``gram`` is AᵀA, or empty.
    Returns the number of atoms.
    """
    m, n = A.shape
    rows = gram if len(gram) else np.empty((most, n))
    atoms, slots, T = np.empty(most, np.intp), np.zeros(most + 3, np.intp), np.empty((most, most))
    c, free, overlap, change, energy = c.copy(), np.ones(n), np.empty(most), np.zeros(most + 3), 1.0
    score = np.empty(n, np.float32)
    bits = score.view(np.int32)
    for t in range(most):
        for j in range(n):
            score[j] = abs(c[j]) * free[j]
        best, atom = np.int32(0), 0
        for j in range(n):
            best = max(best, bits[j])
        while bits[atom] != best:
            atom += 1
        atoms[t], free[atom], slots[t] = atom, 0, atom if len(gram) else t
        if not len(gram):
            np.dot(A[:, atom].copy(), A, rows[t])
        for i in range(t + 1):
            overlap[i] = rows[slots[t], atoms[i]]
        row, length2 = T[t], overlap[t]
        row[:t], row[t] = 0, -1
        for i in range(t):
            w, above = 0.0, T[i]
            for j in range(i + 1):
                w += above[j] * overlap[j]
            for j in range(i + 1):
                row[j] += w * above[j]
            length2 -= w * w
        if length2 <= 1e-14 or score[atom] < 1e-14:
            return t
        scale = 1 / np.sqrt(length2)
        gain = c[atom] * scale
        for i in range(t + 1):
            row[i] *= scale
            change[i] = -gain * row[i]
            x[atoms[i]] += change[i]
        energy -= gain * gain
        if energy <= floor:
            return t + 1
        for i in range(0, t + 1, 4):
            p, q, r, s = rows[slots[i]], rows[slots[i + 1]], rows[slots[i + 2]], rows[slots[i + 3]]
            wp, wq, wr, ws = change[i], change[i + 1], change[i + 2], change[i + 3]
            for j in range(n):
                c[j] -= wp * p[j] + wq * q[j] + wr * r[j] + ws * s[j]
    return most


@kernel
def _moved(x: float, correlation: float, energy: float, penalty: float, floor: float) -> float:
    """`subproblem._moved`."""
    target = x * energy + correlation
    if abs(target) <= penalty:
        return 0.0
    return max((target - np.copysign(penalty, target)) / energy, floor)


@kernel
def gram_sweeps(G: Array, g: Array, x: Array, penalties: Array, floors: Array, goal: float, most: int) -> None:
    """`subproblem._gram_sweeps`, over every entry and up to ``most`` times."""
    for _ in range(most):
        settled = True
        for j in range(len(x)):
            new = _moved(x[j], g[j], G[j, j], penalties[j], floors[j])
            change, x[j] = new - x[j], new
            if change:
                settled &= abs(change) * G[j, j] <= goal * penalties[j]
                row = G[j]
                for i in range(len(g)):
                    g[i] -= change * row[i]
        if settled:
            return


@kernel
def column_sweeps(
    parts: tuple[Array, Array, Array], r: Array, x: Array, penalties: Array, floors: Array, goal: float, most: int
) -> None:
    """`subproblem._column_sweeps`, over every entry and up to ``most`` times."""
    starts, rows, values = parts
    for _ in range(most):
        settled = True
        for j in range(len(x)):
            where, column = rows[starts[j] : starts[j + 1]], values[starts[j] : starts[j + 1]]
            correlation = energy = 0.0
            for i in range(len(column)):
                correlation += column[i] * r[np.uintp(where[i])]
                energy += column[i] * column[i]
            new = _moved(x[j], correlation, energy, penalties[j], floors[j])
            change, x[j] = new - x[j], new
            if change:
                settled &= abs(change) * energy <= goal * penalties[j]
                for i in range(len(column)):
                    r[np.uintp(where[i])] -= change * column[i]
        if settled:
            return
