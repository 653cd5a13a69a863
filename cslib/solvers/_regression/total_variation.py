"""Total variation, for images."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import partial
from math import prod
from numbers import Integral

import numpy as np
import scipy.linalg as la

from cslib import _checks as check
from cslib._arrays import DOUBLE_EPS, Array, ArrayLike, MatrixLike, abs2, norm, ratio
from cslib.solvers._core.docs import documented
from cslib.solvers._core.matrix import Operator
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers._l1.primal_dual import State, saddle_points, shrink_norm, zero_state
from cslib.solvers._regression.cross_validation import Candidate, CrossValidation, Evaluation
from cslib.solvers._regression.folds import Folds

FIRST = 0.5  # the penalty that the search begins at, as a multiple of the typical pixel; most images want less
LOWEST = DOUBLE_EPS  # a penalty below this is lost in round-off
FALL = 0.4  # from one penalty to the next
CLIMB = 3  # the penalties added above at a time, since each climb repeats the search
SURER = 2  # times the usual folds for a climb: high penalties predict nearly alike, yet one too many blurs x
FAINT = 0.03  # of the typical pixel: an x that varies less is as good as constant, at the tolerance `ROUGH`
ROUGH = 3e-4  # the tolerance while a penalty is being chosen
RUN = 20  # the steps over which the movement of x is measured
UNSEEN = 1e-6  # of ‖A‖: with a smaller gain than this on a constant image, A does not measure the background
CHANNELS = range(2, 5)  # the lengths of an axis that looks like colour: up to RGBA


@documented
def total_variation(
    A: MatrixLike,
    y: ArrayLike,
    shape: int | Sequence[int],
    *,
    noise_norm: ArrayLike | None = None,
    channel_axis: int | None = None,
    tol: float = 1e-5,
    max_iter: int = 10_000,
    callback: Callback = None,
) -> Result:
    """The image with the least total variation that explains ``y``. It suits regions that are flat, with sharp edges.

    With ∇x the differences between neighbouring pixels, and ``TV(x) = Σᵢ ‖(∇x)ᵢ‖``, it minimises::

        TV(x) subject to ‖y − A x‖ ≤ noise_norm,    or without one,    ½‖y − A x‖² + penalty · TV(x)

    Parameters
    ----------
    $A_y
    shape : int or tuple of int
        The shape of the image, signal or volume, with n entries in all. ``A`` acts on its flattened pixels, and
        ``x.reshape(shape)`` is the image.
    noise_norm : float or (b,) array_like, optional
        The bound on the residual, in the units of ``y``; 0 for exact data. Without it the penalty is the one that
        best predicts held-out measurements, and ``holdout_error`` says how well.
    channel_axis : int, optional
        The axis of ``shape`` that holds colours or other channels, as in scikit-image. No differences are taken along
        it, and ``‖(∇x)ᵢ‖`` covers all the channels of a pixel, which favours edges that they share.
    tol : float, optional
        It has converged when 20 steps move ``x`` by at most ``tol * ‖x‖`` each, and the bound holds to ``10 tol ‖y‖``.
        Here and in ``holdout_error``, ``x`` and ``y`` are taken without the constant image that fits best.
        An ``x`` that is nearly constant counts as 3 % of the size that ``y`` suggests.
    $common

    References
    ----------
    Rudin, Osher and Fatemi (1992); Candès, Romberg and Tao (2006). The iteration is that of `basis_pursuit`.

    Examples
    --------
    >>> A = np.random.default_rng(0).standard_normal((20, 60))
    >>> steps = np.repeat([1.0, 3.0, 2.0], 20)
    >>> total_variation(A, A @ steps, 60, noise_norm=0).x[::20].round(2)
    array([1., 3., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize=False, keep_tight=True)
    shape = check.dimensions(shape)
    if prod(shape) != problem.n:
        raise ValueError(f"shape must hold {problem.n} pixels, one for each column of A, but {shape} has {prod(shape)}")
    grid = _Grid(shape, channel_axis)
    bounds = None if noise_norm is None else problem.y_units("noise_norm", noise_norm)
    folds = Folds(problem.A, problem.y)
    for row in problem.live:
        image = _Image(problem, row, grid)
        with problem.limited(row):
            if image.contrast < 1e-13:
                problem.finish(row, image.restored(np.zeros(problem.n)), True, "a constant fits y")
            elif bounds is None:
                _solve_penalised(problem, row, image, folds)
            else:
                _solve_bounded(problem, row, image, bounds[row] / image.contrast)
    problem.message[problem.live] += grid.advice()
    return problem.result()


def _solve_penalised(problem: Problem, row: int, image: "_Image", folds: Folds) -> None:
    validation, best, penalty = _best_penalty(image, folds)
    (problem.holdout_error[row],), (useful,), _ = validation.errors(best)
    iterates = image.iterates(problem.A, image.y, penalty=penalty)
    x = image.restored(next(image.settled(iterates, problem.tol, image.show)).x)
    if useful:
        problem.finish(row, x, True, "x has settled, at the penalty that predicted held-out measurements best")
    else:
        problem.finish(row, x, False, "no image with flat regions predicts held-out measurements; check A, y and shape")


def _best_penalty(image: "_Image", folds: Folds) -> tuple[CrossValidation, Evaluation, float]:
    """The penalty that predicts best, and its evaluation.

    Cross-validation goes down the penalties for as long as they predict better. If the best is at the top, it
    begins again higher, until x is constant.
    """
    highest, more_folds = FIRST, copy(folds)
    more_folds.least *= SURER
    while True:
        penalties = highest * FALL ** np.arange(np.log(LOWEST / highest) / np.log(FALL))
        validation = CrossValidation(folds, image.y[None], lambda x: image.show(x[0]))
        best = validation.select([Candidate("total variation", partial(image.path, penalties), 2)])
        assert best is not None
        if best.position > 0 or all(map(image.is_constant, best.estimates(0))):
            return validation, best, penalties[min(best.position, len(penalties) - 1)]
        highest, folds = highest / FALL**CLIMB, more_folds


def _solve_bounded(problem: Problem, row: int, image: "_Image", bound: float) -> None:
    before = np.inf
    for s in image.settled(image.iterates(problem.A, image.y, bound=bound), problem.tol, image.show):
        residual = float(norm(s.image[: problem.m] * image.size - image.y))
        if residual <= bound + 10 * problem.tol:
            return problem.finish(row, image.restored(s.x), True, "x has settled within noise_norm")
        if abs(residual - before) < 1e-5 * residual:
            least = residual * image.contrast * problem.y_norm[row]
            advice = f"no x fits y that closely; pass a noise_norm above {least:.3g}"
            return problem.finish(row, image.restored(s.x), False, advice)
        before = residual


class _Grid:
    """The differences between neighbouring pixels, along every axis but that of the channels."""

    def __init__(self, shape: tuple[int, ...], channel_axis: int | None) -> None:
        self.shape, self.channel_axes = shape, _channel_axes(shape, channel_axis)
        self.axes = tuple(axis for axis in range(len(shape)) if axis not in self.channel_axes)
        self.channels = prod(shape[axis] for axis in self.channel_axes)

    def advice(self) -> str:
        """What to add to the message, if an axis that was taken for space looks like colour."""
        short = [axis for axis in self.axes if self.shape[axis] in CHANNELS]
        if self.channel_axes or not short or max(self.shape) in CHANNELS:
            return ""
        return f"; axis {short[-1]} was taken for space, so if it holds colour channels, pass channel_axis={short[-1]}"

    def constant(self, levels: Array) -> Array:
        """The flattened image that has one level in each channel."""
        sides = [1 if axis in self.axes else side for axis, side in enumerate(self.shape)]
        return np.broadcast_to(levels.reshape(sides), self.shape).ravel()

    def gradient(self, x: Array) -> Array:
        """∇x, with one image for each axis of space."""
        x = x.reshape(self.shape)
        slopes = np.zeros((len(self.axes), *x.shape), x.dtype)
        for axis, slope in zip(self.axes, slopes):
            lines = x.swapaxes(0, axis)
            np.subtract(lines[1:], lines[:-1], out=slope.swapaxes(0, axis)[:-1])
        return slopes

    def gradient_adjoint(self, u: Array) -> Array:
        """∇ᴴu, flattened."""
        x = np.zeros(self.shape, u.dtype)
        for axis, slope in zip(self.axes, u.reshape(-1, *self.shape)):
            lines, slope = x.swapaxes(0, axis), slope.swapaxes(0, axis)[:-1]
            lines[1:] += slope
            lines[:-1] -= slope
        return x.ravel()

    def clip(self, u: Array) -> None:
        """Shorten each pixel's slopes, over all its axes and channels, to a norm of at most 1."""
        slopes = u.reshape(-1, *self.shape)
        squares = abs2(slopes).sum(axis=(0, *(1 + axis for axis in self.channel_axes)), keepdims=True)
        slopes *= 1 / np.sqrt(np.maximum(squares, 1))


def _channel_axes(shape: tuple[int, ...], axis: object) -> tuple[int, ...]:
    """``channel_axis``, checked, as no axis or one."""
    if axis is None:
        return ()
    if isinstance(axis, bool) or not isinstance(axis, Integral) or not -len(shape) <= int(axis) < len(shape):
        raise ValueError(f"channel_axis must be None or an axis of shape {shape}, got {axis!r}")
    if len(shape) == 1:
        raise ValueError(f"shape must have an axis of space beside channel_axis, got {shape}")
    return (int(axis) % len(shape),)


class _Image:
    """One row as a saddle point of ``K = [A; ∇]``, with each block scaled to a norm of at most 1.

    A background level costs no variation, and would only distort the scales. So ``y`` is what is left by the levels
    that fit best, one for each channel, and is scaled to norm 1.
    """

    def __init__(self, problem: Problem, row: int, grid: _Grid) -> None:
        A, y = problem.A, problem.y[row]
        self.grid, self.size, self.weight = grid, A.spectral_norm, 1 / np.sqrt(4 * len(grid.axes))
        flats = np.array([A.forward(grid.constant(one)[None])[0] for one in np.eye(grid.channels, dtype=A.dtype)])
        levels = y @ la.pinv(flats, atol=UNSEEN * self.size * np.sqrt(A.n / grid.channels))
        self.level, rest = grid.constant(levels), y - levels @ flats
        self.contrast = float(norm(rest))
        self.y = rest / (self.contrast or 1)
        self._step = partial(problem.step, row)
        correlation = A.adjoint(self.y[None])
        self.pixel = (
            float(ratio(norm(correlation) ** 3, norm(A.forward(correlation)) ** 2)[0] / np.sqrt(A.n)) or 1.0
        )  # roughly

    def restored(self, x: Array) -> Array:
        """An estimate with its background and its scale restored."""
        return self.level + self.contrast * x

    def show(self, x: Array) -> None:
        """Count an iteration."""
        self._step(self.restored(x))

    def is_constant(self, x: Array) -> bool:
        """Whether a higher penalty has nothing left to flatten."""
        return bool(x.reshape(self.grid.shape).std(axis=self.grid.axes).max() < FAINT * self.pixel)

    def settled(
        self, iterates: Iterator[State], tol: float, show: Callable[[Array], object] | None = None
    ) -> Iterator[State]:
        """Yield each iterate that ends a run of steps which, on average, moved x by at most ``tol * ‖x‖``.

        An x that a high penalty is taking to zero would never pass, so x counts as at least `FAINT`.
        """
        before: Array | float = np.inf
        least = FAINT * self.pixel * np.sqrt(prod(self.grid.shape))
        for steps, s in enumerate(iterates, 1):
            if show:
                show(s.x)
            if steps % RUN == 0:
                if np.linalg.norm(s.x - before) <= RUN * tol * max(norm(s.x), least) + 1e-14:
                    yield s
                before = s.x

    def path(self, penalties: Array, A: Operator, y: Array) -> Iterator[Array]:
        """A rough minimiser (1, n) at each penalty, each from the last."""
        state = None
        for penalty in penalties:
            state = next(self.settled(self.iterates(A, y[0], penalty=penalty, start=state), ROUGH))
            yield state.x[None]

    def iterates(
        self, A: Operator, y: Array, bound: float = 0.0, penalty: float = 0.0, start: State | None = None
    ) -> Iterator[State]:
        """Toward the minimum under the bound or the penalty. One of the two is zero."""
        m, y, bound = A.m, y / self.size, bound / self.size
        penalty *= self.pixel / self.size**2 / self.weight

        def forward(x: Array) -> Array:
            return np.append(A.forward(x) / self.size, self.grid.gradient(self.weight * x))[None]

        def adjoint(u: Array) -> Array:
            return A.adjoint(u[:, :m] / self.size) + self.weight * self.grid.gradient_adjoint(u[0, m:])

        def dual_prox(u: Array, step: float) -> Array:
            u[:m] = shrink_norm(u[:m] - step * y, step * bound) / (1 + step * penalty)
            self.grid.clip(u[m:])
            return u

        K = Operator((m + len(self.grid.axes) * A.n, A.n), A.dtype, forward, adjoint)
        return saddle_points(K, np.sqrt(2), lambda x, _: x, dual_prox, start or zero_state(K, 10 / self.pixel))
