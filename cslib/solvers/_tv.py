"""Total variation, for images."""

from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import Any

import numpy as np

from cslib import _checks as check
from cslib._arrays import Array, abs2, norm, ratio
from cslib.solvers._core.docs import documented
from cslib.solvers._core.gate import Callback, Problem, Result
from cslib.solvers._core.holdout import Candidate, Contest, Folds
from cslib.solvers._core.matrix import Operator
from cslib.solvers._core.primal_dual import State, at_rest, saddle_points, within

PENALTIES = 0.5 * 0.4 ** np.arange(22)  # as multiples of the typical pixel
ROUGH = 3e-4  # the tolerance while a penalty is being chosen
RUN = 20  # the steps over which the movement of x is measured


@documented
def total_variation(
    A: Any,
    y: Any,
    shape: Any,
    *,
    noise_norm: Any = None,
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
    tol : float, optional
        It has converged when 20 steps move ``x`` by at most ``tol * ‖x‖`` each, and the bound holds to ``10 tol ‖y‖``.
        Here and in ``holdout_error``, ``x`` and ``y`` are taken without the constant image that fits best.
    $common

    $returns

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
    bounds = None if noise_norm is None else problem.y_units("noise_norm", noise_norm)
    folds, flat = Folds(problem.A, problem.y), problem.A.forward(np.ones((1, problem.n), problem.A.dtype))[0]
    for row in problem.live:
        image = _Image(problem, row, shape, flat)
        with problem.limited(row):
            if image.contrast < 1e-13:
                problem.record(row, image.whole(np.zeros(problem.n)), True, "a constant fits y")
            elif bounds is None:
                _solve_penalised(problem, row, image, folds)
            else:
                _solve_bounded(problem, row, image, bounds[row] / image.contrast)
    return problem.result()


def _solve_penalised(problem: Problem, row: int, image: "_Image", folds: Folds) -> None:
    contest = Contest(folds, image.y[None], lambda x: image.show(x[0]))
    entry = contest.winner([Candidate("total variation", image.path, 2)])
    assert entry is not None
    (problem.holdout_error[row],) = contest.errors(entry)
    iterates = image.iterates(problem.A, image.y, penalty=PENALTIES[min(entry.position, len(PENALTIES) - 1)])
    x = image.whole(next(_still(iterates, problem.tol, image.show)).x)
    if problem.holdout_error[row] < contest.useless:
        problem.record(row, x, True, "x has settled, at the penalty that predicted held-out measurements best")
    else:
        problem.record(row, x, False, "no image with flat regions predicts held-out measurements; check A, y and shape")


def _solve_bounded(problem: Problem, row: int, image: "_Image", bound: float) -> None:
    before = np.inf
    for s in _still(image.iterates(problem.A, image.y, bound=bound), problem.tol, image.show):
        missed = float(norm(s.image[: problem.m] * image.size - image.y))
        if missed <= bound + 10 * problem.tol:
            return problem.record(row, image.whole(s.x), True, "x has settled within noise_norm")
        if abs(missed - before) < 1e-5 * missed:
            least = missed * image.contrast * problem.y_norm[row]
            advice = f"no x fits y that closely; pass a noise_norm above {least:.3g}"
            return problem.record(row, image.whole(s.x), False, advice)
        before = missed


def _still(iterates: Iterator[State], tol: float, show: Callable[[Array], object] | None = None) -> Iterator[State]:
    """Yield each iterate that ends a run of steps which, on average, moved x by at most ``tol * ‖x‖``."""
    before: Any = np.inf
    for steps, s in enumerate(iterates, 1):
        if show:
            show(s.x)
        if steps % RUN == 0:
            if np.linalg.norm(s.x - before) <= RUN * tol * norm(s.x) + 1e-14:
                yield s
            before = s.x


class _Image:
    """One row as a saddle point of ``K = [A; ∇]``, with each block scaled to a norm of at most 1.

    A background level costs no variation, and would only distort the scales. So ``y`` is what is left by the constant
    that fits best, whose measurements are a multiple of ``flat``, and is scaled to norm 1.
    """

    def __init__(self, problem: Problem, row: int, shape: tuple[int, ...], flat: Array) -> None:
        A, y = problem.A, problem.y[row]
        self.shape, self.size, self.weight = shape, A.spectral_norm, 1 / np.sqrt(4 * len(shape))
        self.level = np.vdot(flat, y) / norm(flat) ** 2 if norm(flat) > 1e-6 * self.size * np.sqrt(A.n) else 0.0
        self.contrast = float(norm(y - self.level * flat))
        self.y = (y - self.level * flat) / (self.contrast or 1)
        self._step = partial(problem.step, row)
        back = A.adjoint(self.y[None])
        self.pixel = float(ratio(norm(back) ** 3, norm(A.forward(back)) ** 2)[0] / np.sqrt(A.n)) or 1.0  # roughly

    def whole(self, x: Array) -> Array:
        """An estimate with its background and its scale restored."""
        return self.level + self.contrast * x

    def show(self, x: Array) -> None:
        """Count an iteration."""
        self._step(self.whole(x))

    def path(self, A: Operator, y: Array) -> Iterator[Array]:
        """A rough minimiser (1, n) at each penalty, each from the last."""
        state = None
        for penalty in PENALTIES:
            state = next(_still(self.iterates(A, y[0], penalty=penalty, start=state), ROUGH))
            yield state.x[None]

    def iterates(
        self, A: Operator, y: Array, bound: float = 0.0, penalty: float = 0.0, start: State | None = None
    ) -> Iterator[State]:
        """Toward the minimum under the bound or the penalty. One of the two is zero."""
        m, y, bound = A.m, y / self.size, bound / self.size
        penalty *= self.pixel / self.size**2 / self.weight

        def forward(x: Array) -> Array:
            return np.append(A.forward(x) / self.size, self._gradient(self.weight * x))[None]

        def adjoint(u: Array) -> Array:
            return A.adjoint(u[:, :m] / self.size) + self.weight * self._gradient_adjoint(u[0, m:])

        def dual_prox(u: Array, step: float) -> Array:
            u[:m] = within(u[:m] - step * y, step * bound) / (1 + step * penalty)
            slopes = u[m:].reshape(len(self.shape), -1)
            slopes *= 1 / np.sqrt(np.maximum(abs2(slopes).sum(axis=0), 1))
            return u

        K = Operator((m + len(self.shape) * A.n, A.n), A.dtype, forward, adjoint)
        return saddle_points(K, np.sqrt(2), lambda x, _: x, dual_prox, start or at_rest(K, 10 / self.pixel))

    def _gradient(self, x: Array) -> Array:
        x = x.reshape(self.shape)
        slopes = np.zeros((x.ndim, *x.shape), x.dtype)
        for axis, slope in enumerate(slopes):
            lines = x.swapaxes(0, axis)
            np.subtract(lines[1:], lines[:-1], out=slope.swapaxes(0, axis)[:-1])
        return slopes

    def _gradient_adjoint(self, u: Array) -> Array:
        x = np.zeros(self.shape, u.dtype)
        for axis, slope in enumerate(u.reshape(-1, *self.shape)):
            lines, slope = x.swapaxes(0, axis), slope.swapaxes(0, axis)[:-1]
            lines[1:] += slope
            lines[:-1] -= slope
        return x.ravel()
