"""Check a caller's array, sparse matrix or linear operator, and wrap it as an `Operator`."""

from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array, safe_norm
from cslib._checks import numbers
from cslib.solvers._matrix import Dense, Operator, Product

SMALL_SPARSE = 2**21  # a sparse matrix with up to this many entries is quicker to treat as dense


def wrap(name: str, A: Any, make_complex: bool) -> Operator:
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
        return wrap(name, A.toarray(), make_complex)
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
