"""Turn a caller's arguments into checked arrays and operators, or say what is wrong with them."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array, safe_norm
from cslib.solvers._matrix import Dense, Operator, Product

SMALL_SPARSE = 2**21  # a sparse matrix with up to this many entries is quicker to treat as dense


def numbers(name: str, value: Any) -> Array:
    """``value`` as finite float64 or complex128."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first")
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value)
        if array.dtype.kind == "O":
            array = np.array(array.tolist())
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, but holds values of type {array.dtype}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} must be finite, but {name}{list(where)} is {array[where]}")
    return array


def number(name: str, value: Any, low: float = 0, high: float = np.inf, *, strict: bool = True) -> float:
    """A finite real number below ``high`` and above ``low``, or equal to it if not ``strict``."""
    if not isinstance(value, Real) or not low <= float(value) < high or (strict and value == low):
        raise ValueError(f"{name} must be a number in {'(' if strict else '['}{low}, {high}), got {value!r}")
    return float(value)


def count(name: str, value: Any, low: int = 1) -> int:
    """A whole number of at least ``low``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise ValueError(f"{name} must be a whole number of at least {low}, got {value!r}")
    return int(value)


def sparsity(k: Any, limit: int, columns: int) -> Array:
    """``k`` as one integer in [1, limit] for each column."""
    values = np.asarray(k)
    if values.dtype.kind not in "iuf" or not np.all((values == np.floor(values)) & (values >= 1) & (values <= limit)):
        raise ValueError(f"k must be a whole number from 1 to {limit}, got {values.tolist()!r}")
    if values.shape not in ((), (columns,)):
        raise ValueError(
            f"k must be one number or one for each of the {columns} columns of y, got shape {values.shape}"
        )
    return np.broadcast_to(values.astype(int), columns)


def probabilities(prior: Any, n: int) -> Array:
    """``prior`` as n numbers in [0, 1]."""
    p = numbers("prior", prior)
    if p.shape != (n,):
        raise ValueError(f"prior must have shape ({n},), one value for each column of A, got {p.shape}")
    bad = np.flatnonzero((p.real < 0) | (p.real > 1) | (p.imag != 0))
    if len(bad):
        raise ValueError(f"prior must lie in [0, 1], but prior[{bad[0]}] is {p[bad[0]]}")
    return p.real


def matrix(name: str, A: Any, make_complex: bool) -> Operator:
    """An array, sparse matrix or linear operator as an `Operator`."""
    if not sparse.issparse(A) and not hasattr(A, "matvec"):
        array = numbers(name, A)
        _check_shape(name, array.shape)
        single = getattr(A, "dtype", None) in (np.float32, np.complex64)
        array = np.ascontiguousarray(array, complex if make_complex else None)
        return Dense(array, 2.0**-23 if single else 2.0**-52)
    _check_shape(name, A.shape)
    if not sparse.issparse(A):
        return _operator(name, A, make_complex)
    if int(A.shape[0]) * int(A.shape[1]) <= SMALL_SPARSE:
        return matrix(name, A.toarray(), make_complex)
    A = sparse.csr_array(A, copy=True)
    A.data = numbers(f"{name}.data", A.data)
    return _Sparse(A, complex if make_complex else A.dtype)


class _Sparse(Operator):
    def __init__(self, A: Any, dtype: Any) -> None:
        adjoint = A.conj().T
        super().__init__(A.shape, dtype, lambda x: (A @ x.T).T, lambda r: (adjoint @ r.T).T)
        self.sparse = A

    def column_norms(self) -> Array:
        size = abs(self.sparse)
        peak = size.max() or 1.0
        return peak * np.sqrt((size / peak).power(2).sum(axis=0))


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"{name} must be a matrix with at least one row and one column, got shape {shape}")


def _operator(name: str, A: Any, make_complex: bool) -> Operator:
    """Wrap a linear operator, after one dot test of its adjoint."""
    m, n = map(int, A.shape)
    probe = np.random.default_rng(0).standard_normal((2, n))
    declared = np.dtype(getattr(A, "dtype", float)).kind == "c"
    is_complex = declared or np.iscomplexobj(A.matvec(probe[0].copy()))
    dtype = complex if is_complex or make_complex else float

    def rowwise(method: str, size: int) -> Product:
        def apply(v: Array) -> Array:
            if not is_complex and v.dtype.kind == "c":  # a real operator may discard imaginary parts
                return apply(v.real) + 1j * apply(v.imag)
            return numbers(f"{name}.{method}(v)", getattr(A, method)(v.copy())).reshape(size)

        return lambda rows: np.array([apply(row) for row in rows], dtype).reshape(len(rows), size)

    wrapped = Operator((m, n), dtype, rowwise("matvec", m), rowwise("rmatvec", n))
    v = probe[:1] + 1j * probe[1:] if is_complex else probe[:1]
    image = wrapped.forward(v)
    size = safe_norm(image)[0]
    try:
        back = wrapped.adjoint(image / (size or 1))
    except (NotImplementedError, AttributeError) as error:
        raise ValueError(f"{name} has no adjoint: define rmatvec, the product with its conjugate transpose") from error
    if abs(np.vdot(back, v) - size) > 1e-3 * size:
        raise ValueError(
            f"{name}.rmatvec is not the adjoint of {name}.matvec: <Av, u> = {size:.4g}, "
            f"but <v, rmatvec(u)> = {np.vdot(back, v):.4g}"
        )
    return wrapped
