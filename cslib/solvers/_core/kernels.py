"""The inner loops that NumPy cannot run at the machine's speed, compiled by Numba.

`Dense.kernels` imports this file, and only for real problems that are large enough. Each kernel has a NumPy twin.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending

from cslib._arrays import Array

config: Any = numba.config
if config.DISABLE_JIT:
    raise ImportError("NUMBA_DISABLE_JIT is set")

# The cache is kept by processor, unless one is named. Then it must not hold a width that depends on this one.
VECTOR_BYTES = 64 if not config.CPU_NAME and binding.get_host_cpu_features().get("avx512f") else 32
DENSE_WIDTH, SPARSE_WIDTH = 3, 8  # the vectors across a panel, which leave each product's sums in registers
ROWS_IN_CACHE = 64  # of a sparse product's panel, in the first-level cache


def kernel(function: Callable[..., Any]) -> Any:
    """Compile at the first call, and keep the result beside this file, or else in the user's cache, if possible."""
    compiled = numba.njit(function, error_model="numpy", fastmath={"contract", "reassoc", "nsz"}, nogil=True)
    with suppress(RuntimeError):  # nowhere to write
        compiled.enable_caching()
    return compiled


# Numba will not keep a tile of sums in vector registers by itself, so here is a vector type with three operations.


intrinsic: Any = extending.intrinsic


class Vector(numba.types.Type):
    """One register of floats."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@extending.register_model(Vector)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, context.get_value_type(Vector(kind.dtype)).as_pointer()), [index])


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    """Vector number ``index`` of a contiguous array."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return Vector(array.dtype)(array, numba.intp), emit


@intrinsic
def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return numba.void(array, numba.intp, vector), emit


@intrinsic
def _add(_: Any, total: Any, weight: Any, vector: Any) -> Any:
    """``total + weight * vector``."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        blank, index = values[0].type(None), ir.IntType(32)
        first = builder.insert_element(blank, values[1], index(0))
        spread = builder.shuffle_vector(first, blank, ir.VectorType(index, total.lanes)(None))
        return builder.fadd(values[0], builder.fmul(spread, values[2], flags=["contract"]), flags=["contract"])

    return total(total, total.dtype, vector), emit


class Packed:
    """A matrix cut into panels of columns, for ``rows @ matrix``. BLAS would do that again at every product."""

    def __init__(self, matrix: Array, sparse_rows: bool = False) -> None:
        height, self._columns = matrix.shape
        self._product, vectors = (_sparse_product, SPARSE_WIDTH) if sparse_rows else (_dense_product, DENSE_WIDTH)
        width = vectors * VECTOR_BYTES // matrix.itemsize
        count = -(-self._columns // width)
        space = np.zeros(count * height * width + VECTOR_BYTES, matrix.dtype)
        start = -space.ctypes.data % VECTOR_BYTES // matrix.itemsize  # a load across two cache lines costs double
        self._panels = space[start : start - VECTOR_BYTES].reshape(count, height, width)
        for i, panel in enumerate(self._panels):
            part = matrix[:, i * width : (i + 1) * width]
            panel[:, : part.shape[1]] = part

    def __call__(self, rows: Array) -> Array:
        count, height, width = self._panels.shape
        assert rows.shape[1] == height  # the kernels check no index
        out = np.zeros((len(rows), count * width), self._panels.dtype)
        if out.size:
            self._product(np.ascontiguousarray(rows, out.dtype), self._panels, out)
        return out[:, : self._columns]


@kernel
def _dense_product(x: Array, panels: Array, out: Array) -> None:
    """Four rows at a time, so that each vector of the matrix serves four sums."""
    count, height, _ = panels.shape
    last, zero = len(x) - 1, _load(out, 0)
    for p in range(count):
        for i in range(0, len(x), 4):
            a, b, c, d = i, min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = d0 = d1 = d2 = zero
            for t in range(height):
                at = (p * height + t) * DENSE_WIDTH
                u, v, w = _load(panels, at), _load(panels, at + 1), _load(panels, at + 2)
                a0, a1, a2 = _add(a0, x[a, t], u), _add(a1, x[a, t], v), _add(a2, x[a, t], w)
                b0, b1, b2 = _add(b0, x[b, t], u), _add(b1, x[b, t], v), _add(b2, x[b, t], w)
                if c > b:
                    c0, c1, c2 = _add(c0, x[c, t], u), _add(c1, x[c, t], v), _add(c2, x[c, t], w)
                    d0, d1, d2 = _add(d0, x[d, t], u), _add(d1, x[d, t], v), _add(d2, x[d, t], w)
            # Past the end of x the rows coincide, and the first is the one that was summed.
            for row, sums in ((d, (d0, d1, d2)), (c, (c0, c1, c2)), (b, (b0, b1, b2)), (a, (a0, a1, a2))):
                for j in range(DENSE_WIDTH):
                    _store(out, (row * count + p) * DENSE_WIDTH + j, sums[j])


@kernel
def _sparse_product(x: Array, panels: Array, out: Array) -> None:
    """Only the rows of the matrix that meet a nonzero, with all the signals taking each block while it is near."""
    count, height, _ = panels.shape
    blocks = -(-height // ROWS_IN_CACHE)
    where, weight = np.empty(x.size + 1, np.uint32), np.empty(x.size + 1, x.dtype)
    ends, found = np.zeros(blocks * len(x) + 1, np.uint64), np.uint64(0)
    for block in range(blocks):
        for i in range(len(x)):
            part = x[i, block * ROWS_IN_CACHE : (block + 1) * ROWS_IN_CACHE]
            for j in range(len(part)):
                where[found], weight[found] = (block * ROWS_IN_CACHE + j) * SPARSE_WIDTH, part[j]
                found += np.uint64(part[j] != 0)
            ends[block * len(x) + i + 1] = found
    for p in range(count):
        for block in range(blocks):
            for i in range(len(x)):
                o, run = (i * count + p) * SPARSE_WIDTH, block * len(x) + i
                a, b, c, d = _load(out, o), _load(out, o + 1), _load(out, o + 2), _load(out, o + 3)
                e, f, g, h = _load(out, o + 4), _load(out, o + 5), _load(out, o + 6), _load(out, o + 7)
                for t in range(ends[run], ends[run + 1]):
                    w, at = weight[t], p * height * SPARSE_WIDTH + where[t]
                    a, b = _add(a, w, _load(panels, at)), _add(b, w, _load(panels, at + 1))
                    c, d = _add(c, w, _load(panels, at + 2)), _add(d, w, _load(panels, at + 3))
                    e, f = _add(e, w, _load(panels, at + 4)), _add(f, w, _load(panels, at + 5))
                    g, h = _add(g, w, _load(panels, at + 6)), _add(h, w, _load(panels, at + 7))
                for j, total in enumerate((a, b, c, d, e, f, g, h)):
                    _store(out, o + j, total)


def hard_threshold(x: Array, k: Array) -> Array:
    """Keep the ``k[i]`` entries of largest magnitude in row ``i``. A tie goes to the lower index."""
    kept = np.empty(x.shape, x.dtype)
    bits = f"i{x.itemsize}"  # without their signs, floats are ordered as their bits are
    _keep_largest(np.ascontiguousarray(x).view(bits), k, kept.view(bits))
    return kept


@kernel
def _keep_largest(x: Array, k: Array, kept: Array) -> None:
    """Find each row's threshold by bisection, since counting is far quicker than moving entries about."""
    integer, unsigned = x.dtype.type, np.iinfo(x.dtype).max
    size = np.empty(x.shape[1], x.dtype)
    for i in range(len(x)):
        row, out, high = x[i], kept[i], integer(0)
        for j in range(len(row)):
            size[j] = row[j] & unsigned
            high = max(high, size[j])
        low, above = integer(-1), np.int32(0)  # more than k entries exceed low, and `above` exceed high
        while high - low > 1 and above < k[i]:
            middle, count = integer(low + (high - low) // 2), np.int32(0)
            for j in range(len(row)):
                count = np.int32(count + (size[j] > middle))
            if count > k[i]:
                low = middle
            else:
                high, above = middle, count
        for j in range(len(row)):
            out[j] = row[j] * (size[j] > high)
        for j in range(len(row)):
            if above >= k[i]:
                break
            if size[j] == high:
                out[j], above = row[j], np.int32(above + 1)


@kernel
def gaps(x: Array, z: Array, g: Array, gz: Array) -> tuple[Array, Array, Array]:
    """`_alps._gaps`, in one pass."""
    sums = np.empty((3, len(x)), x.dtype)
    for i in range(len(x)):
        moved = bent = size = x.dtype.type(0)
        for j in range(x.shape[1]):
            d = x[i, j] - z[i, j]
            moved, bent, size = moved + d * d, bent + d * (gz[i, j] - g[i, j]), size + x[i, j] * x[i, j]
        sums[0, i], sums[1, i], sums[2, i] = moved, bent, size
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


def descend(x: Array, sigma: Array, mu: Array) -> Array:
    """`_sl0._descend`, in three passes. NumPy's exponential is the quicker one."""
    z = _exponent(x, sigma)
    return _shrink(x, mu, np.exp(z, out=z))


@kernel
def _exponent(x: Array, sigma: Array) -> Array:
    z, real = np.empty(x.shape, x.dtype), x.dtype.type
    for i in range(len(x)):
        factor = real(-0.5 / sigma[i] ** 2)
        for j in range(x.shape[1]):
            z[i, j] = max(x[i, j] * x[i, j] * factor, real(-40))
    return z


@kernel
def _shrink(x: Array, mu: Array, bell: Array) -> Array:
    for i in range(len(x)):
        step = x.dtype.type(mu[i])
        for j in range(x.shape[1]):
            bell[i, j] = x[i, j] - step * x[i, j] * bell[i, j]
    return bell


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
