"""A `Problem` with further unknowns: an intercept, and gross errors in the measurements."""

from copy import copy

import numpy as np
from scipy import sparse

from cslib._arrays import Array, ArrayLike, MatrixLike, safe_norm
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.problem import Callback, Problem

HUGE = 0.01  # of the largest outlier: those above this share are removed together
DROWNED = 1e-3  # of ‖y‖: if the other measurements come to less, they are solved for again without the huge outliers


class Regression(Problem):
    """What `recover` and `posterior` solve. Its unknowns are the caller's, then any intercept, then any outliers."""

    def __init__(
        self,
        A: MatrixLike,
        y: ArrayLike,
        tol: float,
        max_iter: int,
        callback: Callback,
        *,
        intercept: bool,
        nonnegative: bool = False,
        outliers: bool = False,
        prior: ArrayLike | None = None,
        **options: bool,
    ) -> None:
        self.has_intercept = bool(intercept)
        self._removed = np.zeros(1)  # what `remove_huge_outliers` took out of y, in the caller's units
        super().__init__(A, y, tol, max_iter, callback, normalize=True, real=nonnegative, **options)
        self.first_outlier, self.given_as_array = self.n, isinstance(self.A, Dense)
        p = None if prior is None else np.append(self.prior(prior), np.ones(self.n - self.given_n))
        if outliers:  # which are further unknowns, on [A I]
            self._begin(self.A.beside(sparse.eye_array(self.m, format="csc")), self.y)
        self.nonnegative = bool(nonnegative) and np.arange(self.n) < self.given_n  # the mask of such unknowns
        self.probabilities = None if p is None else np.pad(p, (0, self.n - len(p)), mode="mean")  # of each unknown

    def _scale_data(self, A: Operator, y: Array, normalize: bool, keep_tight: bool) -> None:
        if self.has_intercept:
            A, y = self._with_intercept(A, y)
        super()._scale_data(A, y, normalize, keep_tight)

    def _with_intercept(self, A: Operator, y: Array) -> tuple[Operator, Array]:
        """``y = A x + c``, rewritten with the matrix [A 1] so that little of c is left to find.

        Each row of ``y`` (b, m) loses its median, which no outlier moves. The columns lose their means, which would
        make them all alike, as far as that keeps a sparse matrix sparse.
        """
        if A.split_y:
            raise ValueError("intercept needs a real problem if x is nonnegative, or A is linear only over the reals")
        self._medians = np.median(y.real, axis=1) + (1j * np.median(y.imag, axis=1) if y.dtype.kind == "c" else 0)
        centred, self._means = A.centred()
        self._height = float(safe_norm(centred.column_norms()) / np.sqrt(A.n * A.m)) or 1.0  # that of a typical entry
        ones, y = np.full((A.m, 1), self._height), y - self._medians[:, None]
        if isinstance(centred, Dense):
            return Dense(np.hstack([centred.array, ones]), A.eps), y
        return centred.beside(sparse.csc_array(ones)), y

    def _begin(self, A: Operator, y: Array) -> None:
        super()._begin(A, y)
        self.insignificant = np.zeros(self.x.shape, bool)  # entries to leave out of the result's support
        if self.has_intercept:
            self.message[self.converged] = "y is constant"

    def part(self, A: Operator, y: Array) -> Problem:
        """A problem of its own on some of these scaled data, which the caller's callback does not see."""
        part = copy(self)
        part.callback = None
        part._begin(A, y)
        return part

    def remove_huge_outliers(self) -> bool:
        """If outliers drowned the other measurements, as a fill value does, set them to zero and begin again."""
        size = np.abs(self.x[:, self.first_outlier :])
        huge = (size > HUGE * size.max(axis=1, keepdims=True)) & (self.n_iter < self.max_iter)[:, None]
        rest = safe_norm(self.y * ~huge)
        huge &= ((rest > 0) & (rest < DROWNED))[:, None]
        if not huge.any():
            return False
        self._removed = self._removed + huge * self.y * self.y_norm[:, None]
        rest, spent = np.where(huge.any(axis=1), rest, 1), self.n_iter
        self._begin(self.A, self.y * ~huge / rest[:, None])
        self.y_norm, self.n_iter = self.y_norm * rest, spent
        return True

    def refit_intercept(self) -> None:
        """Make the intercept, if there is one, the best for the rest of x. A penalty may have shrunk it."""
        if self.has_intercept:
            ones = self.A.forward(np.eye(1, self.n, self.given_n, self.A.dtype))[0]
            self.x[:, self.given_n] += (self.y - self.A.forward(self.x)) @ ones.conj() / np.vdot(ones, ones)

    def _residuals(self) -> Array:
        self.x[:, self.first_outlier :] = 0  # outliers count as part of the residual
        return super()._residuals() + self._removed

    def _intercepts_and_support(self, x: Array) -> tuple[Array, Array]:
        intercepts = np.zeros(len(x))
        if self.has_intercept:
            intercepts = self._medians + self._height * x[:, -1] - x[:, :-1] @ self._means
        return intercepts, (x != 0) & ~self.insignificant[:, : self.first_outlier]
