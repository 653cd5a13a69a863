"""The inner loops that NumPy cannot run at the machine's speed, compiled by Numba.

`Dense.kernels` imports this file, and only for real problems that are large enough. Each kernel has a NumPy twin.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending
from numba.core.registry import cpu_target
from scipy.linalg import get_lapack_funcs

from cslib._arrays import Array
from cslib.solvers._compiled.cache import KernelCache

config: Any = numba.config
if config.DISABLE_JIT:
    raise ImportError("NUMBA_DISABLE_JIT is set")

# What Numba compiles for, which is also the key to cached code. That code holds the width, so nothing else may set it.
_, PROCESSOR, FEATURES = cpu_target.target_context.codegen().magic_tuple()
VECTOR_BYTES = 64 if "+avx512f" in FEATURES.split(",") else 32
DENSE_WIDTH, SPARSE_WIDTH = 2, 8  # the registers across a panel. LLVM splits a vector well only by powers of two.
BLOCK = 64  # the rows of a sparse product's panel that stay in the first-level cache: one for each bit of a mask
LARGEST = 2**63 - 1  # rank
TAYLOR = 1 / np.cumprod([1.0, *range(1, 11)])  # 1/i!


def runs_here() -> bool:
    """Whether the code is sure to use no instruction that this processor lacks. Numba can be told of another one."""
    asked, named = FEATURES.split(","), PROCESSOR not in ("generic", binding.get_host_cpu_name())
    lacking = [name for name, present in binding.get_host_cpu_features().items() if not present]
    # Another processor's name brings its own features, but for those that are switched off.
    return not any(f"+{name}" in asked or (named and f"-{name}" not in asked) for name in lacking)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile at the first call, and keep the result on disk if possible."""
    compiled: Any = numba.njit(function, error_model="numpy", fastmath={"contract", "reassoc", "nsz"}, nogil=True)
    compiled._cache = KernelCache(function)
    return compiled


# Numba will not keep a tile of sums in vector registers by itself, so here is a vector type with three operations.


intrinsic: Any = extending.intrinsic


class Vector(numba.types.Type):
    """A few registers of floats."""

    def __init__(self, dtype: Any, registers: int) -> None:
        self.dtype, self.lanes = dtype, registers * 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {registers})")


@extending.register_model(Vector)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def _address(context: Any, builder: Any, kind: Any, vector: Vector, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, context.get_value_type(vector).as_pointer()), [index])


@intrinsic(prefer_literal=True)
def _load(_: Any, array: Any, index: Any, registers: Any) -> Any:
    """Vector number ``index`` of a contiguous array."""
    vector = Vector(array.dtype, registers.literal_value)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, vector, *values[:2]), align=1)

    return vector(array, numba.intp, registers), emit


@intrinsic
def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, vector, *values[:2]), align=1)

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


@intrinsic
def _lowest_bit(_: Any, mask: Any) -> Any:
    return mask(mask), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(1))


@kernel
def _aligned(size: int, like: Array) -> Array:
    """Zeros that begin on a cache line, since a load across two costs double."""
    space = np.zeros(size + 64, like.dtype)
    start = (64 - np.intp(space.ctypes.data) % 64) // like.itemsize
    return space[start : start + size]


def _panels(matrix: Array, registers: int) -> Array:
    """A matrix cut into panels of columns, for ``rows @ matrix``. BLAS would do that again at every product."""
    height, width = len(matrix), registers * VECTOR_BYTES // matrix.itemsize
    count = -(-matrix.shape[1] // width)
    panels = _aligned(count * height * width, np.empty(0, matrix.dtype)).reshape(count, height, width)
    for i, panel in enumerate(panels):
        part = matrix[:, i * width : (i + 1) * width]
        panel[:, : part.shape[1]] = part
    return panels


class Gram:
    """AᵀA, for products with sparse rows."""

    def __init__(self, A: Array) -> None:
        self._panels = _panels(A.T @ A, SPARSE_WIDTH)

    def gradient(self, c: Array, x: Array) -> Array:
        """c − x AᵀA."""
        assert c.shape == x.shape == (len(x), self._panels.shape[1])  # the kernels check no index
        g = np.empty(x.shape, x.dtype)
        _sparse_gradient(c, x, self._panels, g)
        return g


def sparse_gradient(A: Any, c: Array, x: Array) -> Array:
    """`Operator.sparse_gradient`."""
    return A.packed(Gram, A.array, x).gradient(c, x)


@kernel
def _sparse_gradient(c: Array, x: Array, panels: Array, g: Array) -> None:
    """Only the rows of the matrix that meet a nonzero, with all the signals taking each block while it is near."""
    count, n, width = panels.shape
    masks = np.empty((-(-n // BLOCK), len(x)), np.uint64)
    for i in range(len(x)):
        for block in range(len(masks)):
            part, mask = x[i, block * BLOCK : (block + 1) * BLOCK], np.uint64(0)
            for j in range(len(part)):
                mask |= np.uint64(part[j] != 0) << np.uint64(j)
            masks[block, i] = mask
    sums = _aligned(len(x) * width, x)
    for p in range(count):
        for block in range(len(masks)):
            for i in range(len(x)):
                mask, total = masks[block, i], _load(sums, i, SPARSE_WIDTH)
                while mask:
                    at = np.uint64(block * BLOCK) + _lowest_bit(mask)
                    total = _add(total, x[i, at], _load(panels, p * n + np.intp(at), SPARSE_WIDTH))
                    mask &= mask - np.uint64(1)
                _store(sums, i, total)
        for i in range(len(x)):
            out, first, product = g[i, p * width : (p + 1) * width], c[i, p * width :], sums[i * width :]
            for t in range(len(out)):
                out[t] = first[t] - product[t]
        sums[:] = 0


class Projector:
    """FᵀF, for a matrix F with orthonormal rows, or I − FᵀF if ``complement``.

    ``triangle`` first rotates the rows, which leaves FᵀF as it is and puts zeros below the diagonal of F.
    """

    def __init__(self, F: Array, complement: bool, triangle: bool) -> None:
        if triangle and len(F):
            F = np.triu(get_lapack_funcs("geqrt", (F,))(min(len(F), 32), F)[0])  # quicker than `qr`
        first, second = _panels(F.T, DENSE_WIDTH), _panels(F, DENSE_WIDTH)
        self.parts = first, _spans(first), second, _spans(second), complement


@kernel
def _spans(panels: Array) -> Array:
    """Where the nonzero rows of each panel begin and end."""
    spans = np.empty((len(panels), 2), np.uint64)
    for p, panel in enumerate(panels):
        start, stop = 0, len(panel)
        while start < stop and not panel[start].any():
            start += 1
        while start < stop and not panel[stop - 1].any():
            stop -= 1
        spans[p] = start, stop
    return spans


@kernel
def _dense_product(x: Array, panels: Array, spans: Array, out: Array) -> None:
    """Up to six rows at a time, so that each vector of the matrix serves that many sums."""
    count, height, _ = panels.shape
    groups = -(-len(x) // 6)
    out[:] = 0
    for p in range(count):
        for group in range(groups):
            i = group * len(x) // groups
            rows = (group + 1) * len(x) // groups - i
            a = b = c = d = e = f = _load(out, i * count + p, DENSE_WIDTH)
            for t in range(spans[p, 0], spans[p, 1]):
                vector = _load(panels, p * height + np.intp(t), DENSE_WIDTH)
                a = _add(a, x[i, t], vector)
                if rows > 1:
                    b = _add(b, x[i + 1, t], vector)
                    if rows > 2:
                        c = _add(c, x[i + 2, t], vector)
                        if rows > 3:
                            d = _add(d, x[i + 3, t], vector)
                            if rows > 4:
                                e = _add(e, x[i + 4, t], vector)
                                if rows > 5:
                                    f = _add(f, x[i + 5, t], vector)
            for j, total in enumerate((a, b, c, d, e, f)):
                if j < rows:
                    _store(out, (i + j) * count + p, total)


def steps(A: Any, x: Array, x0: Array, sigma: Array, mu: Array, near: Array, most: int) -> tuple[Array, Array, int]:
    """`_sl0._steps`. Taken one at a time, small batches would spend as long in Python as in their products."""
    x, settled = x.copy(), np.zeros(len(x), bool)
    return x, settled, _steps(A.packed_null_part(x, most).parts, x, x0, sigma, mu, near, most, settled)


@kernel
def _steps(parts: Any, x: Array, x0: Array, sigma: Array, mu: Array, near: Array, most: int, settled: Array) -> int:
    first, first_spans, second, second_spans, complement = parts
    (b, n), real, width = x.shape, x.dtype.type, first.shape[2]
    z = np.empty((b, n), real)
    half = _aligned(b * len(first) * width, x).reshape(b, -1)
    part = _aligned(b * len(second) * width, x).reshape(b, -1)
    for taken in range(1, most + 1):
        for i in range(b):
            factor, step = real(-0.5 / sigma[i] ** 2), real(mu[i])
            for j in range(n):
                z[i, j] = x[i, j] - step * x[i, j] * _exp(max(x[i, j] * x[i, j] * factor, real(-40)), real)
        _dense_product(z, first, first_spans, half)
        _dense_product(half, second, second_spans, part)
        for i in range(b):
            moved = real(0)
            for j in range(n):
                new = x0[i, j] + (z[i, j] - part[i, j] if complement else part[i, j])
                moved, x[i, j] = moved + (new - x[i, j]) ** 2, new
            settled[i] = np.sqrt(moved) < near[i]
        if settled.any():
            return taken
    return most


@kernel
def _exp(z: float, real: Any) -> float:
    """For −40 ≤ z ≤ 0, to a few units in the last place of 1. Unlike the C library's, it runs on whole registers."""
    w, e = z * real(1 / 32), real(0)
    for i in range(np.finfo(real).bits // 6, 0, -1):
        e = e * w + real(TAYLOR[i])
    e *= w
    for _ in range(5):
        e *= e + real(2)  # from eʷ − 1 to e²ʷ − 1
    return e + real(1)


@intrinsic
def _rank(_: Any, value: Any) -> Any:
    """The bits of a float's magnitude, as an integer. They are ordered as the magnitudes are."""
    integer = numba.types.Integer.from_bitwidth(value.bitwidth)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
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


def hard_step(z: Array, mu: Array, g: Array, k: Array) -> Array:
    """`_alps._hard_step`."""
    x = np.empty(z.shape, z.dtype)
    _hard_step(z, mu, g, k, x)
    return x


@kernel
def _hard_step(z: Array, mu: Array, g: Array, k: Array, x: Array) -> None:
    row = _aligned(x.shape[1], x)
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
def _moved(x: float, pull: float, energy: float, penalty: float, floor: float) -> float:
    """`restricted._moved`."""
    target = x * energy + pull
    if abs(target) <= penalty:
        return 0.0
    return max((target - np.copysign(penalty, target)) / energy, floor)


@kernel
def gram_sweeps(G: Array, g: Array, x: Array, penalties: Array, floors: Array, goal: float, most: int) -> None:
    """`restricted._gram_sweeps`, over every entry and up to ``most`` times."""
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
    """`restricted._column_sweeps`, over every entry and up to ``most`` times."""
    starts, rows, values = parts
    for _ in range(most):
        settled = True
        for j in range(len(x)):
            where, column = rows[starts[j] : starts[j + 1]], values[starts[j] : starts[j + 1]]
            pull = energy = 0.0
            for i in range(len(column)):
                pull += column[i] * r[np.uintp(where[i])]
                energy += column[i] * column[i]
            new = _moved(x[j], pull, energy, penalties[j], floors[j])
            change, x[j] = new - x[j], new
            if change:
                settled &= abs(change) * energy <= goal * penalties[j]
                for i in range(len(column)):
                    r[np.uintp(where[i])] -= change * column[i]
        if settled:
            return
