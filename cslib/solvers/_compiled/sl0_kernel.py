"""SL0's inner loop, with a matrix product of its own that is quicker than BLAS on a few rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.base import BaseContext
from scipy.linalg import get_lapack_funcs

from cslib._arrays import Array
from cslib.solvers._compiled.cache import FEATURES, kernel
from cslib.solvers._core.matrix import Dense

# Cached code holds this width, so only the cache's key, of which the features are part, may set it.
VECTOR_BYTES = 128 if "+avx512f" in FEATURES.split(",") else 64  # two registers, and the width of a panel
TAYLOR = 1 / np.cumprod([1.0, *range(1, 11)])  # 1/i!

intrinsic: Any = extending.intrinsic
Intrinsic = tuple[object, Callable]  # its signature, and a function that emits its LLVM code


class Vector(types.Type):
    """Two registers of floats. Numba will not keep a tile of sums in vector registers by itself."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@extending.register_model(Vector)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def _address(context: BaseContext, builder: ir.IRBuilder, array: types.Array, values: Sequence) -> ir.Value:
    """The pointer to vector number ``values[1]`` of the contiguous array ``values[0]``."""
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, context.get_value_type(Vector(array.dtype)).as_pointer()), [values[1]])


@intrinsic
def _load(_: object, array: types.Array, index: types.Integer) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, values: Sequence) -> ir.Value:
        return builder.load(_address(context, builder, array, values), align=1)

    return Vector(array.dtype)(array, numba.intp), emit


@intrinsic
def _store(_: object, array: types.Array, index: types.Integer, vector: Vector) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, values: Sequence) -> None:
        builder.store(values[2], _address(context, builder, array, values), align=1)

    return numba.void(array, numba.intp, vector), emit


@intrinsic
def _add(_: object, total: Vector, weight: types.Float, vector: Vector) -> Intrinsic:
    """``total + weight * vector``."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, values: Sequence) -> ir.Value:
        blank, index = values[0].type(None), ir.IntType(32)
        first = builder.insert_element(blank, values[1], index(0))
        spread = builder.shuffle_vector(first, blank, ir.VectorType(index, total.lanes)(None))
        return builder.fadd(values[0], builder.fmul(spread, values[2], flags=["contract"]), flags=["contract"])

    return total(total, total.dtype, vector), emit


@kernel
def _aligned(size: int, like: Array) -> Array:
    """Zeros that begin on a cache line, since a load across two costs double."""
    space = np.zeros(size + 64, like.dtype)
    start = (64 - np.intp(space.ctypes.data) % 64) // like.itemsize
    return space[start : start + size]


def _panels(matrix: Array) -> Array:
    """A matrix cut into panels of columns, for ``rows @ matrix``. BLAS would do that again at every product."""
    height, width = len(matrix), VECTOR_BYTES // matrix.itemsize
    count = -(-matrix.shape[1] // width)
    panels = _aligned(count * height * width, np.empty(0, matrix.dtype)).reshape(count, height, width)
    for i, panel in enumerate(panels):
        part = matrix[:, i * width : (i + 1) * width]
        panel[:, : part.shape[1]] = part
    return panels


def _projector(F: Array, complement: bool, triangle: bool) -> tuple[Array, Array, Array, Array, bool]:
    """FᵀF as `_steps` takes it, for a matrix F with orthonormal rows, or I − FᵀF if ``complement``.

    ``triangle`` first rotates the rows, which leaves FᵀF as it is and puts zeros below the diagonal of F.
    """
    if triangle and len(F):
        F = np.triu(get_lapack_funcs("geqrt", (F,))(min(len(F), 32), F)[0])  # quicker than `qr`
    first, second = _panels(F.T), _panels(F)
    return first, _spans(first), second, _spans(second), complement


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
            a = b = c = d = e = f = _load(out, i * count + p)
            for t in range(spans[p, 0], spans[p, 1]):
                vector = _load(panels, p * height + np.intp(t))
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


def steps(A: Dense, x: Array, x0: Array, sigma: Array, mu: Array, near: Array, most: int) -> tuple[Array, Array, int]:
    """`_sl0._steps`. Taken one at a time, small batches would spend as long in Python as in their products."""
    x, settled = x.copy(), np.zeros(len(x), bool)
    return x, settled, _steps(A.packed_null_part(_projector, x, most), x, x0, sigma, mu, near, most, settled)


@kernel
def _steps(parts: tuple, x: Array, x0: Array, sigma: Array, mu: Array, near: Array, most: int, settled: Array) -> int:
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
def _exp(z: float, real: type) -> float:
    """For −40 ≤ z ≤ 0, to a few units in the last place of 1. Unlike the C library's, it runs on whole registers."""
    w, e = z * real(1 / 32), real(0)
    for i in range(np.finfo(real).bits // 6, 0, -1):
        e = e * w + real(TAYLOR[i])
    e *= w
    for _ in range(5):
        e *= e + real(2)  # from eʷ − 1 to e²ʷ − 1
    return e + real(1)
