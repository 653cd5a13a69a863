"""The types of arrays and matrices, and row-wise helpers. Inside the library a batch holds one signal in each row."""

from typing import TYPE_CHECKING, Any, NewType, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import sparray, spmatrix

Array = NDArray[Any]
DOUBLE_EPS = 2.0**-52  # the spacing of float64 near 1


class LinearMap(Protocol):
    """A matrix that is known by its products, such as a ``LinearOperator`` of SciPy or PyLops."""

    shape: tuple[int, int]

    def matvec(self, x: Array, /) -> Array: ...
    def rmatvec(self, y: Array, /) -> Array: ...


if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    MatrixLike: TypeAlias = ArrayLike | sparray | spmatrix | LinearMap
else:  # so that `help` shows these two by name, and not as unions that fill the screen
    ArrayLike, MatrixLike = NewType("ArrayLike", object), NewType("MatrixLike", object)


def abs2(x: Array) -> Array:
    """Squared magnitudes."""
    return x.real**2 + x.imag**2 if x.dtype.kind == "c" else x * x


def dot(a: Array, b: Array) -> Array:
    """Real part of the inner product of each pair of rows."""
    return np.vecdot(a, b).real


def norm(x: Array) -> Array:
    """Euclidean norm of each row."""
    return np.sqrt(dot(x, x))


def safe_norm(x: Array) -> Array:
    """Euclidean norm of each row, for data whose squares may overflow or underflow."""
    peak = np.abs(x).max(axis=-1)
    return peak * norm(x / np.where(peak > 0, peak, 1)[..., None])


def column_means(array: Array) -> Array:
    """The mean of each column. That of a constant one is exact, so that no round-off is left when it is taken away."""
    return np.where((array == array[0]).all(axis=0), array[0], array.mean(axis=0))


def ratio(a: Array | float, b: Array) -> Array:
    """``a / b`` for nonnegative ``b``, and zero where ``b`` is zero."""
    return a / np.where(b > 0, b, np.inf)


def clip_negative(x: Array, nonnegative: Array | bool) -> Array:
    """``x`` with zeros for its negative entries, among those that the mask ``nonnegative`` marks."""
    return np.where(nonnegative & (x.real < 0), 0, x)


def time_to_bound(r: Array, u: Array, bound: Array | float) -> Array:
    """For each row, the least t at which ``‖r − t u‖`` has fallen to the bound, or else comes nearest to it."""
    excess, along, square = np.maximum(dot(r, r) - bound**2, 0), dot(r, u), dot(u, u)
    return ratio(along - np.sqrt(np.maximum(along**2 - square * excess, 0)), square)


def to_single(x: Array) -> Array:
    """``x`` in single precision, real or complex."""
    return x.astype(np.complex64 if x.dtype.kind == "c" else np.float32)


def rounded_size(x: Array) -> Array:
    """Magnitudes to seven digits. Exact ties, which ±1 matrices are full of, then do not hang on round-off."""
    return np.abs(x).astype(np.float32)


def largest(score: Array, k: Array) -> Array:
    """Mask of the ``k[i]`` highest scores of row ``i``. A tie goes to the lower index."""
    cut = np.empty((len(score), 1), score.dtype)
    for i, (row, count) in enumerate(zip(score.copy(), k.tolist())):
        row.partition(-count)
        cut[i] = row[-count]
    mask = score >= cut
    if np.count_nonzero(mask) > k.sum():
        tied = score == cut
        room = k - (score > cut).sum(axis=1)
        mask &= ~tied | (tied.cumsum(axis=1) <= room[:, None])
    return mask


def hard_threshold(x: Array, k: Array) -> Array:
    """Keep the ``k[i]`` entries of largest magnitude in row ``i``."""
    return x * largest(np.abs(x), k)


def soft_threshold(x: Array, level: float) -> Array:
    """Shrink each magnitude by ``level``, keeping its sign or phase."""
    size = np.abs(x)
    return x * ratio(np.maximum(size - level, 0), size)
