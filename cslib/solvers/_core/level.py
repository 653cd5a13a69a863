"""An intercept, as one more column of the matrix."""

import numpy as np
from scipy import sparse

from cslib._arrays import Array, safe_norm
from cslib.solvers._core.matrix import Dense, Operator


class Level:
    """The problem ``y = A x + c``, rewritten with [A 1] so that little of c is left to find.

    Each row of ``y`` (b, m) loses its median, which no outlier moves. An array also loses the means of its columns,
    which would otherwise make them all alike. A sparse matrix keeps them, and so stays sparse.
    """

    def __init__(self, A: Operator, y: Array) -> None:
        if A.split_y:
            raise ValueError("intercept needs a real problem if x is nonnegative, or A is linear only over the reals")
        self.shift = np.median(y.real, axis=1) + (1j * np.median(y.imag, axis=1) if y.dtype.kind == "c" else 0)
        self.y, self.means = y - self.shift[:, None], np.zeros(A.n)
        self.height = float(safe_norm(A.column_norms()) / np.sqrt(A.n * A.m)) or 1.0  # as long as a typical column
        if isinstance(A, Dense):
            self.means = A.array.mean(axis=0)
            both = np.full((A.m, A.n + 1), self.height, A.dtype)
            np.subtract(A.array, self.means, out=both[:, :-1])
            both[:, :-1][:, (A.array == A.array[0]).all(axis=0)] = 0  # and not the round-off of the mean
            self.A: Operator = Dense(both, A.eps)
        else:
            self.A = A.beside(sparse.csc_array(np.full((A.m, 1), self.height)))

    def intercepts(self, x: Array) -> Array:
        """The c of each row of x (b, n + 1)."""
        return self.shift + self.height * x[:, -1] - x[:, :-1] @ self.means
