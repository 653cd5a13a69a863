"""Fit the method that cross-validation chose to all the rows, and within the caller's bound on the noise."""

from collections.abc import Callable

import numpy as np

from cslib._arrays import Array, dot, norm, ratio, time_to_bound
from cslib.solvers._core.matrix import Operator
from cslib.solvers._regression.cross_validation import END, Evaluation

CG_STEPS = 500  # of conjugate gradients toward the bound
INSIDE = 1 - 1e-9  # of the bound, so that round-off does not leave x outside


def within_bound(A: Operator, y: Array, x: Array, bound: Array | None) -> bool:
    """Whether each row's residual is within its ``bound`` (b,), if there is one."""
    return bound is None or bool(np.all(norm(y - A.forward(x)) <= bound))


def refit(chosen: Evaluation, A: Operator, y: Array, bound: Array | None, show: Callable[[Array], object]) -> Array:
    """A candidate's estimate from all the rows, taken only as much further as the ``bound`` asks.

    The bound has no say in the choice of method: a good estimate can exceed it by a hair, and would lose to a bad one.
    """
    resume, x, outside = chosen.candidate.resume, np.zeros((len(y), A.n), A.dtype), None
    first = chosen.final_position
    if first == END and bound is not None and resume:  # too few rows to hold any out, so the bound alone decides
        first = 0
    estimates = enumerate(chosen.candidate.path(A, y))
    if resume and chosen.position < END and (near := chosen.estimates(first)):
        estimates = enumerate(resume(A, y, first, near[-1]), first)
    for position, x in estimates:
        show(x)
        if position < first:
            continue
        if within_bound(A, y, x, bound):
            break
        outside = x
    if bound is None:
        return x
    if not within_bound(A, y, x, bound):
        return _moved_to_bound(A, y, x, bound)
    if outside is None:
        return x
    length = time_to_bound(y - A.forward(outside), A.forward(x - outside), INSIDE * bound)
    return outside + length[:, None] * (x - outside)


def _moved_to_bound(A: Operator, y: Array, x: Array, bound: Array) -> Array:
    """x, moved by conjugate gradients just until it meets the bound, or as it was if it cannot."""
    z, r = x, y - A.forward(x)
    direction = g = A.adjoint(r)
    for _ in range(CG_STEPS):
        image = A.forward(direction)
        length = time_to_bound(r, image, INSIDE * bound)[:, None]
        z, r = z + length * direction, r - length * image
        if np.all(norm(r) <= bound):
            return z
        g, before = A.adjoint(r), dot(g, g)
        direction = g + ratio(dot(g, g), before)[:, None] * direction
    return x
