"""A sparse matrix as an `Operator` whose columns can be had."""

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csc_array, hstack

from cslib._arrays import DOUBLE_EPS, Array, column_means
from cslib.solvers._core.matrix import GATHER, Dense, Operator


class Sparse(Operator):
    """A CSC ``matrix`` without duplicates. The ``scale`` of its columns is kept apart, which spares a copy."""

    def __init__(
        self, matrix: csc_array, dtype: DTypeLike, eps: float = DOUBLE_EPS, scale: Array | float = 1.0
    ) -> None:
        self.m, self.n = matrix.shape
        self.dtype, self.eps = np.dtype(dtype), eps
        self._matrix, self._transpose, self._scale = matrix, matrix.T, np.broadcast_to(scale, self.n)

    def forward(self, x: Array) -> Array:
        if GATHER * len(used := np.flatnonzero(x.any(axis=0))) < self.n:
            return (self.part(used) @ x[:, used].T).T
        return (self._matrix @ (x * self._scale).T).T

    def adjoint(self, r: Array) -> Array:
        return (self._transpose @ r.T.conj()).T.conj() * self._scale

    def part(self, atoms: Array) -> csc_array:
        """These columns, as a CSC matrix."""
        picked = self._matrix[:, atoms]
        picked.data *= np.repeat(self._scale[atoms], np.diff(picked.indptr))
        return picked

    def sub_gram(self, atoms: Array) -> Array:
        """`Dense.sub_gram`."""
        B = self.part(atoms)
        return (B.conj().T @ B).toarray()

    def scaled(self, scale: Array | float) -> "Sparse":
        return Sparse(self._matrix, self.dtype, self.eps, scale * self._scale)

    def rows(self, kept: Array) -> "Sparse":
        return Sparse(self._matrix[np.flatnonzero(kept)], self.dtype, self.eps, self._scale)

    def beside(self, columns: csc_array) -> "Sparse":
        scale = np.append(self._scale, np.ones(columns.shape[1]))
        return Sparse(hstack([self._matrix, columns], format="csc"), self.dtype, self.eps, scale)

    def centred(self) -> tuple["Sparse", Array]:
        """Only columns that are over half full, which at most doubles them. The others have small means."""
        (full,) = np.nonzero(2 * np.diff(self._matrix.indptr) > self.m)
        means = np.zeros(self.n, self._matrix.dtype)
        means[full] = column_means(self._matrix[:, full].toarray())
        shifts = csc_array(np.ones((self.m, 1))) @ csc_array(means[None])
        return Sparse(csc_array(self._matrix - shifts), self.dtype, self.eps, self._scale), means * self._scale

    def column_norms(self) -> Array:
        sizes, starts = np.abs(self._matrix.data), self._matrix.indptr
        peak = sizes.max(initial=0) or 1.0
        sizes *= 1 / peak
        norms, filled = np.zeros(self.n), starts[:-1] < starts[1:]
        norms[filled] = peak * np.sqrt(np.add.reduceat(np.square(sizes, out=sizes), starts[:-1][filled]))
        return norms * np.abs(self._scale)

    def dense(self) -> Dense:
        return Dense(self._matrix.toarray("C").astype(self.dtype, copy=False) * self._scale, self.eps)
