"""Check a caller's array, sparse matrix or linear operator, and wrap it as an `Operator`."""

from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array, safe_norm
from cslib._checks import numbers, precision
from cslib.solvers._core.matrix import SMALL, Dense, Operator, Product


def wrap(name: str, A: Any, make_complex: bool) -> Operator:
    """An array, sparse matrix or linear operator as an `Operator`."""
    if callable(A) and not hasattr(A, "matvec") and not hasattr(A, "__array__"):
        raise ValueError(
            f"{name} is a {type(A).__name__}, not a matrix. Wrap it as an operator: "
            "scipy.sparse.linalg.LinearOperator(shape, matvec=..., rmatvec=...)"
        )
    if not sparse.issparse(A) and not hasattr(A, "matvec"):
        array = numbers(name, A)
        _check_shape(name, array.shape)
        return Dense(np.ascontiguousarray(array, complex if make_complex else None), precision(A))
    _check_shape(name, A.shape)
    if not sparse.issparse(A):
        wrapped = _operator(name, A, make_complex)
    elif int(A.shape[0]) * int(A.shape[1]) <= SMALL:  # quicker to treat as dense
        return wrap(name, A.toarray(), make_complex)
    else:
        matrix = sparse.csr_array(A, copy=True)
        matrix.data = numbers(f"{name}.data", matrix.data)
        wrapped = _Sparse(matrix, complex if make_complex else matrix.dtype)
    wrapped.eps = max(wrapped.eps, precision(A))
    return wrapped


def as_real(A: Operator, split_x: bool = False) -> Operator:
    """A complex map as a real one, with the real parts of y, and of x if ``split_x``, before the imaginary ones."""
    if A.split_x:
        raise ValueError("A takes a complex x, which cannot be nonnegative")
    if A.dtype.kind == "f":
        return A

    def split(v: Array, both: bool = True) -> Array:
        return np.hstack([v.real, v.imag]) if both else v.real

    def joined(v: Array, both: bool = True) -> Array:
        return v[:, : v.shape[1] // 2] + 1j * v[:, v.shape[1] // 2 :] if both else v

    real = (
        Dense(np.vstack([A.array.real, A.array.imag]))
        if isinstance(A, Dense)
        else Operator(
            (2 * A.m, A.n * (1 + split_x)),
            float,
            lambda x: split(A.forward(joined(x, split_x))),
            lambda r: split(A.adjoint(joined(r)), split_x),
        )
    )
    real.eps, real.split_y, real.split_x = A.eps, True, split_x
    return real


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
    """Wrap a linear operator, after a dot test of its adjoint. One that is linear only over the reals becomes real."""
    m, n = map(int, A.shape)
    rng = np.random.default_rng(0)
    v, u = (rng.standard_normal((1, size, 2)) @ [1, 1j] for size in (n, m))
    first = A.matvec(v[0].real.copy())
    is_complex = np.dtype(getattr(A, "dtype", float)).kind == "c" or np.iscomplexobj(first)
    dtype = complex if is_complex or make_complex else float
    real_range = is_complex and not np.iscomplexobj(first) and not np.iscomplexobj(A.matvec(v[0].copy()))

    def rowwise(method: str, size: int) -> Product:
        def apply(v: Array) -> Array:
            if not is_complex and v.dtype.kind == "c":  # a real operator may discard imaginary parts
                return apply(v.real) + 1j * apply(v.imag)
            v = v.real if real_range and method == "rmatvec" else v
            return numbers(f"{name}.{method}(v)", getattr(A, method)(v.copy())).reshape(size)

        return lambda rows: np.array([apply(row) for row in rows], dtype).reshape(len(rows), size)

    wrapped = Operator((m, n), dtype, rowwise("matvec", m), rowwise("rmatvec", n))
    wrapped.eps = precision(first)
    try:
        back = wrapped.adjoint(u if is_complex else u.real)
    except (NotImplementedError, AttributeError) as error:
        raise ValueError(f"{name} has no adjoint: define rmatvec, the product with its conjugate transpose") from error
    if is_complex and safe_norm(wrapped.adjoint(1j * u) - 1j * back) > 1e-3 * safe_norm(back):
        wrapped = as_real(wrapped, split_x=bool(safe_norm(back.imag) > 1e-3 * safe_norm(back)))
    v = v if is_complex and not wrapped.split_y else rng.standard_normal((1, wrapped.n))
    image = wrapped.forward(v)
    size = safe_norm(image)[0]
    echo = np.vdot(wrapped.adjoint(image / (size or 1)), v)
    if abs(echo - size) > 1e-3 * size:
        raise ValueError(
            f"{name}.rmatvec is not the adjoint of {name}.matvec: <Av, u> = {size:.4g}, "
            f"but <v, rmatvec(u)> = {echo:.4g}"
        )
    return wrapped
