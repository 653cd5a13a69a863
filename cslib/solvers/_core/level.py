"""An intercept, as one more column of the matrix."""

import numpy as np
from scipy import sparse

from cslib._arrays import Array, safe_norm
from cslib.solvers._core.matrix import Dense, Operator


class Level:
    """The problem ``y = A x + c``, rewritten with [A 1] so that little of c is left to find.

    Each row of ``y`` (b, m) loses its median, which no outlier moves. The columns lose their means, which would make
    them all alike, as far as that keeps a sparse matrix sparse.
    """

    def __init__(self, A: Operator, y: Array) -> None:
        if A.split_y:
            raise ValueError("intercept needs a real problem if x is nonnegative, or A is linear only over the reals")
        self.shift = np.median(y.real, axis=1) + (1j * np.median(y.imag, axis=1) if y.dtype.kind == "c" else 0)
        self.y = y - self.shift[:, None]
        centred, self.means = A.centred()
        self.height = float(safe_norm(centred.column_norms()) / np.sqrt(A.n * A.m)) or 1.0  # that of a typical column
        ones = np.full((A.m, 1), self.height)
        if isinstance(centred, Dense):
            self.A: Operator = Dense(np.hstack([centred.array, ones]), A.eps)
        else:
            self.A = centred.beside(sparse.csc_array(ones))

    def intercepts(self, x: Array) -> Array:
        """The c of each row of x (b, n + 1)."""
        return self.shift + self.height * x[:, -1] - x[:, :-1] @ self.means
