"""The way into and out of every solver: checking, scaling and the `Result`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, norm, ratio, safe_norm
from cslib.solvers._matrix import DENSE_LIMIT, Dense
from cslib.solvers._wrap import wrap

Callback = Callable[[Array], object] | None

LAST_RESORT = 1e6  # a penalty beyond any magnitude of a scaled problem, which still leaves them in order


@dataclass(frozen=True, eq=False)
class Result:
    """What a solver returns. For ``y`` of shape (m, b), every field has one entry for each column.

    Attributes
    ----------
    x : (n,) or (n, b) ndarray
        The estimate: finite, and complex128 if ``A`` or ``y`` is complex, otherwise float64.
    converged : bool or (b,) ndarray
        Whether the solver's stopping rule was met. It does not say that ``x`` is the true signal.
    n_iter : int or (b,) ndarray
        The iterations taken.
    residual_norm : float or (b,) ndarray
        ``‖y − A x‖``, in the units of ``y``.
    message : str or list of str
        Why the solver stopped and, if it did not converge, what to try.
    """

    x: Array
    converged: Any
    n_iter: Any
    residual_norm: Any
    message: Any


class Problem:
    """A checked problem, scaled so that each ``y`` and the typical column of ``A`` have norm 1.

    ``normalize`` gives every column norm 1. ``keep_tight`` waives that for an operator with orthogonal
    rows of equal norm, whose projections would otherwise need inner iterations.
    """

    def __init__(
        self, A: Any, y: Any, tol: float, max_iter: int, callback: Callback, normalize: bool, keep_tight: bool = False
    ) -> None:
        self.tol = check.number("tol", tol, strict=False)
        self.max_iter = check.count("max_iter", max_iter)
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be callable, got {callback!r}")
        self.callback = callback
        y = check.numbers("y", y)
        A = wrap("A", A, make_complex=y.dtype.kind == "c")
        self.m, self.n = A.m, A.n
        if y.ndim not in (1, 2) or len(y) != A.m:
            raise ValueError(f"y must have shape ({A.m},) or ({A.m}, b) to match A of shape {A.m, A.n}, got {y.shape}")
        self._single = y.ndim == 1
        y = np.ascontiguousarray(np.atleast_2d(y.T), A.dtype)
        self.y_norm = safe_norm(y)
        self.y = ratio(y, self.y_norm[:, None])

        if keep_tight and not isinstance(A, Dense) and A.row_norm:
            norms, normalize = np.full(A.n, A.row_norm * np.sqrt(A.m / A.n)), False
        else:
            norms = A.column_norms()
        self.gain = float(safe_norm(norms) / np.sqrt(A.n)) or 1.0
        # A column of pure round-off must not be blown up into an atom.
        norms = norms * (norms > 1e-14 * self.gain)
        self._scale = ratio(1.0, norms) if normalize else np.float64(1 / self.gain)
        self.A = A.scaled(self._scale)

        self.correlation = self.A.adjoint(self.y)
        self.live: Array = np.flatnonzero(norm(self.correlation) > 1e-14)
        self.x = np.zeros((len(y), A.n), A.dtype)
        self.n_iter = np.zeros(len(y), int)
        self.converged = self.y_norm == 0
        blind = "y is orthogonal to every column of A, so x = 0; check that they belong together"
        self.message = np.where(self.converged, "y is zero", blind).astype(object)

    def sparsity(self, k: Any, limit: int | None = None) -> Array:
        """``k``, checked, for each row."""
        return check.sparsity(k, limit or min(self.m, self.n), len(self.y))

    def x_units(self, name: str, value: float | None, default: Any) -> Array:
        """A positive size in the caller's units of x, or the scaled default, for each row."""
        if value is None:
            return np.broadcast_to(default, len(self.y))
        return ratio(check.number(name, value) * self.gain, self.y_norm)

    def dense(self, solver: str, square: bool = False) -> Dense:
        """Write out ``A``, unless it, or the n × n matrix that the solver needs, is too large."""
        rows = self.n if square else 0
        rows = rows if isinstance(self.A, Dense) else max(rows, self.m)
        if rows * self.n > DENSE_LIMIT:
            raise ValueError(
                f"{solver} needs a dense {rows} × {self.n} matrix, and its limit is {DENSE_LIMIT:,} entries. "
                "Use a matrix-free solver: recover, basis_pursuit, sl0_mod, niht or omp"
            )
        self.A = dense = self.A.dense()
        return dense

    def record(self, rows: Any, x: Array, converged: bool, message: str) -> None:
        """Store the outcome of some rows."""
        self.x[rows], self.converged[rows], self.message[rows] = x, converged, message

    def show(self, rows: Any, x: Array) -> None:
        """Pass the present iterate of some rows to the callback."""
        if self.callback is not None:
            self.x[rows] = x
            self.callback(self._unscaled())

    def follow(self, row: int, iterates: Iterator[Array], message: str) -> bool:
        """Run a method that takes one row at a time. It has converged if it ends within ``max_iter``."""
        for x in iterates:
            if self.n_iter[row] == self.max_iter:
                self.record(row, self.x[row], False, self.out_of_iterations())
                return False
            self.x[row] = x
            self.n_iter[row] += 1
            self.show(row, x)
        self.record(row, self.x[row], True, message)
        return True

    def out_of_iterations(self, advice: str = "try another solver") -> str:
        """The message for a solve that ``max_iter`` ended."""
        return f"stopped at max_iter = {self.max_iter}; raise max_iter or tol, or {advice}"

    def _unscaled(self) -> Array:
        x = self.x * self._scale * self.y_norm[:, None] + 0.0  # adding zero turns −0 into 0
        return x[0] if self._single else x.T

    def result(self) -> Result:
        """The outcome, in the caller's units and shapes."""
        with np.errstate(over="ignore", invalid="ignore"):
            broken = ~np.isfinite(np.atleast_2d(self._unscaled().T)).all(axis=1)
        self.record(broken, np.zeros(self.n), False, "x overflowed; rescale A or y, or try another solver")
        residual = norm(self.y - self.A.forward(self.x)) * self.y_norm
        x = self._unscaled()
        if self._single:
            return Result(x, bool(self.converged[0]), int(self.n_iter[0]), float(residual[0]), self.message[0])
        return Result(x, self.converged, self.n_iter, residual, self.message.tolist())
