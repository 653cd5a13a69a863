"""Check a caller's array, sparse matrix or linear operator, and wrap it as an `Operator`."""

from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array, ArrayLike, LinearMap, safe_norm
from cslib._checks import numbers, precision
from cslib.solvers._core.matrix import SMALL, Dense, Operator, Product
from cslib.solvers._core.sparse import Sparse


def wrap(name: str, A: Any, make_complex: bool, write_out: int = SMALL) -> Operator:
    """An array, sparse matrix or linear operator as an `Operator`.

    A sparse matrix of up to ``write_out`` entries, zeros included, is quicker to treat as an array.
    """
    if callable(A) and not hasattr(A, "matvec") and not hasattr(A, "__array__"):
        raise ValueError(
            f"{name} is a {type(A).__name__}, not a matrix. Wrap it as an operator: "
            "scipy.sparse.linalg.LinearOperator(shape, matvec=..., rmatvec=...)"
        )
    if not sparse.issparse(A) and not hasattr(A, "matvec"):
        return _array(name, A, make_complex)
    _check_shape(name, A.shape)
    if not sparse.issparse(A):
        wrapped = _operator(name, A, make_complex)
    elif int(A.shape[0]) * int(A.shape[1]) <= write_out:
        return _array(name, A.toarray("C"), make_complex)
    else:
        wrapped = _sparse(name, A, make_complex)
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


def _array(name: str, A: ArrayLike, make_complex: bool) -> Dense:
    """An array, which is read once, and copied only if its type or its strides ask for that."""
    array = numbers(name, A, finite=False)
    _check_shape(name, array.shape)
    dtype = complex if make_complex else None
    dense = Dense(np.asarray(array, dtype, "F" if array.flags.f_contiguous else "C"), precision(A))
    if not np.isfinite(dense.squares).all():
        numbers(name, A)  # names the entry, unless the squares only overflowed
    return dense


def _sparse(name: str, A: sparse.sparray, make_complex: bool) -> Sparse:
    matrix = sparse.csc_array(A)  # it may share the caller's arrays
    matrix.data = numbers(f"{name}.data", matrix.data)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return Sparse(matrix, complex if make_complex else matrix.dtype)


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"{name} must be a matrix with at least one row and one column, got shape {shape}")


def _operator(name: str, A: LinearMap, make_complex: bool) -> Operator:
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
        correlation = wrapped.adjoint(u if is_complex else u.real)
    except (NotImplementedError, AttributeError) as error:
        raise ValueError(f"{name} has no adjoint: define rmatvec, the product with its conjugate transpose") from error
    if is_complex and safe_norm(wrapped.adjoint(1j * u) - 1j * correlation) > 1e-3 * safe_norm(correlation):
        wrapped = as_real(wrapped, split_x=bool(safe_norm(correlation.imag) > 1e-3 * safe_norm(correlation)))
    v = v if is_complex and not wrapped.split_y else rng.standard_normal((1, wrapped.n))
    image = wrapped.forward(v)
    size = safe_norm(image)[0]
    inner_product = np.vdot(wrapped.adjoint(image / (size or 1)), v)
    if abs(inner_product - size) > 1e-3 * size:
        raise ValueError(
            f"{name}.rmatvec is not the adjoint of {name}.matvec: <Av, u> = {size:.4g}, "
            f"but <v, rmatvec(u)> = {inner_product:.4g}"
        )
    return wrapped
