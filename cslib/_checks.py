"""Turn a caller's arguments into checked values, or say what is wrong with them."""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Complex, Real
from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import DOUBLE_EPS, Array, ArrayLike

SCALES = ("quick", "paper", "published")
COPY = 1e-5  # the relative change in a number that was saved with six digits, as by %g


def refuse_unknown(kind: str, given: Iterable[str], valid: Iterable[str]) -> None:
    """Raise if any of ``given`` is not ``valid``, and list what is."""
    valid = list(valid)
    if unknown := [name for name in given if name not in valid]:
        raise ValueError(f"unknown {kind} {', '.join(map(repr, unknown))}; choose from {', '.join(valid)}")


def numbers(name: str, value: Any, finite: bool = True) -> Array:
    """``value`` as float64 or complex128, which must be ``finite`` unless the caller sees to that."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first")
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value)
        if array.dtype.kind == "O":
            array = np.array(array.tolist())
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        cells = np.ndenumerate(np.asarray(value, object)) if array.ndim else ()
        for where, cell in cells:
            if not isinstance(cell, Complex | np.bool_):
                raise ValueError(f"{name} must hold numbers, but {_place(name, value, where)} is {cell!r:.60}")
        raise ValueError(f"{name} must hold numbers, but holds values of type {array.dtype}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if finite and not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} must be finite, but {_place(name, value, where)} is {array[where]}")
    return array


def _place(name: str, value: object, where: tuple[int, ...]) -> str:
    """An entry by its position, and by its labels where they say more."""
    axes = [(word, labels(value, axis), i) for axis, (word, i) in enumerate(zip(("row", "column"), where))]
    named = [f"{word} {names[i]!r}" for word, names, i in axes if names and not only_count(names)]
    return f"{name}{list(where)} ({', '.join(named)})" if named else f"{name}{list(where)}"


def precision(value: object) -> float:
    """The spacing near 1 of the coarsest floats in an array, a table, a list or an operator."""
    dtypes: Any = getattr(value, "dtypes", getattr(value, "dtype", None))
    if dtypes is None:
        with suppress(ValueError):  # `numbers` explains a ragged list
            dtypes = np.asarray(value).dtype
    names = " ".join(map(str, dtypes)) if hasattr(dtypes, "values") else str(dtypes)
    # By name, since pandas, PyTorch and others each have their own kind of dtype.
    coarse = {"float16": 2.0**-10, "float32": 2.0**-23, "complex64": 2.0**-23, "f4": 2.0**-23, "c8": 2.0**-23}
    return next((eps for name, eps in coarse.items() if name in names.lower()), DOUBLE_EPS)


def labels(value: Any, axis: int) -> list | None:
    """The names along an axis, if pandas or xarray has given it any."""
    if not hasattr(value, "loc") or axis >= getattr(value, "ndim", 0):
        return None
    index = value.axes[axis] if hasattr(value, "iloc") else value.indexes.get(value.dims[axis])
    return None if index is None else index.tolist()


def only_count(names: list) -> bool:
    """Whether these are the labels that pandas gives by default."""
    return names == list(range(len(names)))


def copied_column(A: Array, y: Array) -> int | None:
    """The first column of ``A`` (m, n) that is a copy of ``y`` (m,), as when a table still holds its target."""
    peak = np.abs(y).argmax()
    likely = np.flatnonzero(np.isclose(A[peak], y[peak], COPY, 0)) if y[peak] else ()
    return next((int(j) for j in likely if np.allclose(A[:, j], y, COPY, 0)), None)


def number(name: str, value: object, low: float = 0, high: float = np.inf, *, strict: bool = True) -> float:
    """A finite real number below ``high`` and above ``low``, or equal to it if not ``strict``."""
    if not isinstance(value, Real) or not low <= float(value) < high or (strict and value == low):
        raise ValueError(f"{name} must be a number in {'(' if strict else '['}{low}, {high}), got {value!r}")
    return float(value)


def count(name: str, value: object, low: int = 1) -> int:
    """A whole number of at least ``low``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer() or value < low:
        raise ValueError(f"{name} must be a whole number of at least {low}, got {value!r}")
    return int(value)  # type: ignore[call-overload]


def dimensions(shape: ArrayLike) -> tuple[int, ...]:
    """A length, or the sides of an array, as a tuple."""
    return tuple(count("shape", size) for size in np.atleast_1d(shape).tolist())


def flags(**values: object) -> list[bool]:
    """Each value as True or False. Anything else is refused, since the text "no" would count as true."""
    for name, value in values.items():
        if not isinstance(value, int | np.bool_) or value not in (0, 1):
            raise ValueError(f"{name} must be True or False, got {value!r}")
    return list(map(bool, values.values()))


def sparsity(k: ArrayLike, limit: int, columns: int) -> Array:
    """``k`` as one integer in [1, limit] for each column."""
    values = np.asarray(k)
    if values.dtype.kind not in "iuf" or not np.all((values == np.floor(values)) & (values >= 1) & (values <= limit)):
        raise ValueError(f"k must be a whole number from 1 to {limit}, got {values.tolist()!r}")
    if values.shape not in ((), (columns,)):
        raise ValueError(
            f"k must be one number or one for each of the {columns} columns of y, got shape {values.shape}"
        )
    return np.broadcast_to(values.astype(int), columns)


def probabilities(prior: ArrayLike, n: int) -> Array:
    """``prior`` as n numbers in [0, 1]."""
    p = numbers("prior", prior)
    if p.shape != (n,):
        raise ValueError(f"prior must have shape ({n},), one value for each column of A, got {p.shape}")
    bad = np.flatnonzero((p.real < 0) | (p.real > 1) | (p.imag != 0))
    if len(bad):
        raise ValueError(f"prior must lie in [0, 1], but {_place('prior', prior, (int(bad[0]),))} is {p[bad[0]]}")
    return p.real
