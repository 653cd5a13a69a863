"""The winner of a contest on all the rows, and within the caller's bound on the noise."""

from collections.abc import Callable

import numpy as np

from cslib._arrays import Array, dot, norm, ratio
from cslib.solvers._core.matrix import Operator
from cslib.solvers._regression.cross_validation import NEVER, Entry

PULLS = 500  # steps toward the bound
INSIDE = 1 - 1e-9  # of the bound, so that round-off does not leave x outside


def within_bound(A: Operator, y: Array, x: Array, bound: Array | None) -> bool:
    """Whether each row's residual is within its ``bound`` (b,), if there is one."""
    return bound is None or bool(np.all(norm(y - A.forward(x)) <= bound))


def refit(entry: Entry, A: Operator, y: Array, bound: Array | None, show: Callable[[Array], object]) -> Array:
    """An entry's estimate from all the rows, taken only as much further as the ``bound`` asks.

    The bound has no say in the contest: a good estimate can miss it by a hair, and would lose to a bad one.
    """
    resume, x, outside = entry.candidate.resume, np.zeros((len(y), A.n), A.dtype), None
    first = entry.position_on_all_rows()
    if first == NEVER and bound is not None and resume:  # too few rows to hold any out, so the bound alone decides
        first = 0
    estimates = enumerate(entry.candidate.path(A, y))
    if resume and entry.estimates and entry.position < NEVER:
        estimates = enumerate(resume(A, y, first, entry.estimates[-1]), first)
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
        return _pulled(A, y, x, bound)
    if outside is None:
        return x
    return outside + _length(y - A.forward(outside), A.forward(x - outside), bound) * (x - outside)


def _length(r: Array, image: Array, bound: Array) -> Array:
    """The least t (b, 1) at which ‖r − t image‖ meets the bound, or else comes nearest."""
    excess = np.maximum(dot(r, r) - (INSIDE * bound) ** 2, 0)
    along, square = dot(r, image), dot(image, image)
    return ratio(along - np.sqrt(np.maximum(along**2 - square * excess, 0)), square)[:, None]


def _pulled(A: Operator, y: Array, x: Array, bound: Array) -> Array:
    """x, moved by conjugate gradients just until it meets the bound, or as it was if it cannot."""
    z, r = x, y - A.forward(x)
    direction = g = A.adjoint(r)
    for _ in range(PULLS):
        image = A.forward(direction)
        length = _length(r, image, bound)
        z, r = z + length * direction, r - length * image
        if np.all(norm(r) <= bound):
            return z
        g, before = A.adjoint(r), dot(g, g)
        direction = g + ratio(dot(g, g), before)[:, None] * direction
    return x
