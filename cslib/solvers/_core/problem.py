"""The way into and out of every solver: checking, scaling and the `Result`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cslib import _checks as check
from cslib._arrays import DOUBLE_EPS, Array, ArrayLike, MatrixLike, norm, ratio, safe_norm
from cslib.solvers._core.labelled import order, target_warnings
from cslib.solvers._core.matrix import DENSE_LIMIT, SMALL, Dense, Operator
from cslib.solvers._core.wrap import as_real, wrap

Callback = Callable[[Array], object] | None
Rows = int | list[int] | Array  # which signals of a batch: an index, several, or a mask

LAST_RESORT = 1e6  # a penalty beyond any magnitude of a scaled problem, which still leaves them in order
FEWEST_ROWS = 10  # with fewer measurements, nothing can be learnt from them about the noise or the distribution of x
ALL_NOISE = "noise_norm is at least ‖y‖, so x = 0"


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
    holdout_error : float or (b,) ndarray
        ``‖y − A x‖ / ‖y − mean(y)‖`` on measurements that were kept from the method to validate it. It cannot
        fall below the relative noise, and at 1 the method did no better than a constant. NaN where it was not measured.
    intercept : scalar or (b,) ndarray
        The constant that `recover` adds to ``A x`` if asked to, and otherwise 0. The residual allows for it.
    support : (n,) or (n, b) ndarray of bool
        From `recover`, the entries that the data show to be nonzero. From any other solver, ``x != 0``.
    """

    x: Array
    converged: Any  # these are scalars or arrays, as y has one column or several, which a type checker cannot know
    n_iter: Any
    residual_norm: Any
    message: Any
    holdout_error: Any = np.nan
    intercept: Any = 0.0
    support: Any = None


class Tick(partial[object]):
    """A callback that only counts iterations, and so is spared a copy of x for each."""


class _OutOfIterations(Exception):
    pass


class Problem:
    """A checked problem, scaled so that each ``y`` and the typical column of ``A`` have norm 1.

    Each column of the caller's ``y`` is a row here. ``normalize`` gives every column of ``A`` norm 1. ``keep_tight``
    waives that for an operator with orthogonal rows of equal norm, whose projections would otherwise need inner
    iterations. ``real`` keeps x real, and ``write_out`` is passed to `wrap`.
    """

    def __init__(
        self,
        A: MatrixLike,
        y: ArrayLike,
        tol: float,
        max_iter: int,
        callback: Callback,
        normalize: bool,
        keep_tight: bool = False,
        real: bool = False,
        write_out: int = SMALL,
    ) -> None:
        self.tol = check.number("tol", tol, strict=False)
        self.max_iter = check.count("max_iter", max_iter)
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be callable, got {callback!r}")
        self.callback, self._given_A = callback, A  # with its labels
        self._scale_data(*self._checked(A, y, real, write_out), normalize, keep_tight)

    def _checked(self, given_A: MatrixLike, given_y: ArrayLike, real: bool, write_out: int) -> tuple[Operator, Array]:
        """The caller's data as an `Operator` and the rows y (b, m). It notes their shapes and precision."""
        y = check.numbers("y", given_y)[order("y", given_y, given_A, axis=0)]
        A = wrap("A", given_A, make_complex=y.dtype.kind == "c", write_out=write_out)
        A = as_real(A) if real else A
        m = A.m // (1 + A.split_y)
        if y.ndim not in (1, 2) or len(y) != m:
            shape = m, A.n // (1 + A.split_x)
            raise ValueError(f"y must have shape ({m},) or ({m}, b) to match A of shape {shape}, got {y.shape}")
        self._warnings = target_warnings(given_A, given_y, y)
        self._one_signal, self._split_x, self.given_n = y.ndim == 1, A.split_x, A.n
        self.eps = max(A.eps, check.precision(given_y))  # the precision that the data came in
        if self.eps > DOUBLE_EPS and self.tol:  # a closer fit would only be to their rounding
            self.tol = max(self.tol, self.eps / 2)
        y = np.atleast_2d(y.T)
        return A, np.ascontiguousarray(np.hstack([y.real, y.imag]) if A.split_y else y, A.dtype)

    def _scale_data(self, A: Operator, y: Array, normalize: bool, keep_tight: bool) -> None:
        if keep_tight and not isinstance(A, Dense) and A.row_norm:
            norms, normalize = np.full(A.n, A.row_norm * np.sqrt(A.m / A.n)), False
        else:
            norms = A.column_norms()
        self.gain = float(safe_norm(norms) / np.sqrt(A.n)) or 1.0  # the norm of the caller's typical column
        self.scale = ratio(1.0, _without_round_off(norms, A.m)) if normalize else np.float64(1 / self.gain)
        self._column_norms, self.y_norm = norms * self.scale, safe_norm(y)
        self._begin(A.scaled(self.scale), ratio(y, self.y_norm[:, None]))

    def _begin(self, A: Operator, y: Array) -> None:
        """Start from x = 0 on these scaled data. The `live` rows are those that a solver has to work on."""
        self.A, self.y, self.m, self.n = A, y, A.m, A.n
        A.signals = len(y)
        self.correlation = A.adjoint(y)
        self.live: Array = np.flatnonzero(norm(self.correlation) > 1e-14)
        self.x = np.zeros((len(y), A.n), A.dtype)
        self.n_iter = np.zeros(len(y), int)
        self.holdout_error = np.full(len(y), np.nan)
        self.converged = norm(y) == 0
        orthogonal = "y is orthogonal to every column of A, so x = 0; check that they belong together"
        self.message = np.where(self.converged, "y is zero", orthogonal).astype(object)

    def sparsity(self, k: ArrayLike, limit: int | None = None) -> Array:
        """``k``, checked, for each row."""
        parts = 1 + self._split_x
        return parts * check.sparsity(k, limit or min(self.m, self.n) // parts, len(self.y))

    def prior(self, prior: ArrayLike) -> Array:
        """``prior``, checked, for each entry of x."""
        parts = 1 + self._split_x
        p = check.probabilities(prior, self.given_n // parts)
        return np.tile(p[order("prior", prior, self._given_A, axis=1)], parts)

    def y_units(self, name: str, value: ArrayLike) -> Array:
        """A size in the caller's units of y, one or one for each column, as a share of each ‖y‖."""
        sizes = check.numbers(name, value)
        if sizes.shape not in ((), self.y_norm.shape) or sizes.dtype.kind == "c" or (sizes < 0).any():
            raise ValueError(f"{name} must be one number ≥ 0, or one for each column of y, got {value!r}")
        return ratio(sizes, self.y_norm)

    def noise_bounds(self, noise_norm: ArrayLike) -> Array:
        """``noise_norm`` as a share of each ‖y‖. A row that may be all noise is answered with 0, and leaves `live`."""
        bounds = self.y_units("noise_norm", noise_norm)
        self.finish(bounds >= 1, np.zeros(self.n), True, ALL_NOISE)
        self.live = self.live[bounds[self.live] < 1]
        return bounds

    def x_units(self, name: str, value: float | None, default: ArrayLike) -> Array:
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

    def fits(self, x: Array, y: Array) -> Array:
        """Which rows of x fit their y within ``tol``, or within round-off."""
        return norm(y - self.A.forward(x)) <= max(self.tol, 1e-14)

    def finish(self, rows: Rows, x: Array, converged: bool, message: str) -> None:
        """Store the outcome of some rows."""
        self.x[rows], self.converged[rows], self.message[rows] = x, converged, message

    def show(self, rows: Rows, x: Array) -> None:
        """Pass the present iterate of some rows to the callback."""
        if isinstance(self.callback, Tick):
            self.callback()
        elif self.callback is not None:
            self.x[rows] = x
            self.callback(self._shaped(self._in_units()))

    def step(self, rows: Rows, x: Array) -> None:
        """Count an iteration of some rows, inside `limited`."""
        if max(self.n_iter[rows].flat) >= self.max_iter:
            raise _OutOfIterations
        self.x[rows] = x
        self.n_iter[rows] += 1
        self.show(rows, x)

    @contextmanager
    def limited(self, rows: Rows) -> Iterator[None]:
        """A block that is cut short, and the rows finished as not converged, if `step` would pass ``max_iter``."""
        try:
            yield
        except _OutOfIterations:
            self.finish(rows, self.x[rows], False, self.out_of_iterations())

    def follow(self, row: int, iterates: Iterator[Array], message: str) -> bool:
        """Run a method that takes one row at a time. It has converged if it ends within ``max_iter``."""
        with self.limited(row):
            for x in iterates:
                self.step(row, x)
            self.finish(row, self.x[row], True, message)
        return bool(self.converged[row])

    def out_of_iterations(self, advice: str = "try another solver") -> str:
        """The message for a solve that ``max_iter`` ended."""
        return f"stopped at max_iter = {self.max_iter}; raise max_iter or tol, or {advice}"

    def _in_units(self) -> Array:
        """The rows of x in the caller's units, without any unknowns that were added after scaling."""
        x = self.x[:, : len(self._column_norms)]
        return x * self.scale * self.y_norm[:, None] + 0.0  # adding zero turns −0 into 0

    def _shaped(self, rows: Array) -> Array:
        """Rows like those of x, in the shape that the caller expects."""
        x = rows[:, : self.given_n]
        if self._split_x:
            x = x[:, : self.given_n // 2] + 1j * x[:, self.given_n // 2 :]
        return x[0] if self._one_signal else x.T

    def _residuals(self) -> Array:
        """y − A x for each row, in the caller's units."""
        return (self.y - self.A.forward(self.x)) * self.y_norm[:, None]

    def _intercepts_and_support(self, x: Array) -> tuple[Array, Array]:
        """Those two fields of the `Result`, for the rows x in the caller's units."""
        return np.zeros(len(x)), x != 0

    def result(self) -> Result:
        """The outcome, in the caller's units and shapes."""
        with np.errstate(over="ignore", invalid="ignore"):
            broken = np.flatnonzero(~np.isfinite(self._in_units()).all(axis=1))
        self.finish(broken, np.zeros(self.n), False, "x overflowed; rescale A or y, or try another solver")
        if self.eps > DOUBLE_EPS:  # entries that small only fit the rounding of the data
            x = self.x[:, : len(self._column_norms)]
            x *= np.abs(x) * self._column_norms > self.eps * min(2, 20 / np.sqrt(self.m))
        x, message = self._in_units(), self.message + np.array(self._warnings, object)
        intercept, support = self._intercepts_and_support(x)
        fields = [self.converged, self.n_iter, safe_norm(self._residuals()), message, self.holdout_error, intercept]
        if self._one_signal:
            fields = [field.item() for field in fields]
        else:
            fields[3] = message.tolist()
        return Result(self._shaped(x), *fields, self._shaped(support) != 0)  # type: ignore[call-arg]


def _without_round_off(norms: Array, m: int) -> Array:
    """Column norms, with zero for columns of pure round-off, which must not be blown up into atoms.

    Those lie far below the rest across a wide gap. A few huge columns above such a gap only have other units.
    """
    ordered = np.sort(norms)[::-1]
    for above in np.flatnonzero(ordered[1:] < 1e-12 * ordered[:-1]) + 1:
        if above > min(len(norms) / 2, m - 1):
            return norms * (norms >= ordered[above - 1])
    return norms
