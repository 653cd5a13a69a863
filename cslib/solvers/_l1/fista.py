"""The lasso by FISTA, for what a working set cannot take: operators, complex data and shared supports."""

from collections.abc import Iterator

import numpy as np

from cslib._arrays import Array, abs2, clip_negative
from cslib.solvers._core.matrix import Operator
from cslib.solvers._l1.working_set import Iterate


def sizes(x: Array, nonnegative: Array | bool) -> Array:
    """‖xᵢ‖ over the rows of x (b, n), or zero where its sign is not allowed."""
    if nonnegative is not False:
        x = clip_negative(x, nonnegative)
    return np.abs(x[0]) if len(x) == 1 else np.sqrt(abs2(x).sum(axis=0))


class Fista:
    """`WorkingSet`, for any ``A`` and for rows of ``y`` (b, m) that share a support."""

    def __init__(self, A: Operator, y: Array, x: Array, nonnegative: Array | bool) -> None:
        self.A, self.y, self.x, self.nonnegative = A, y, x, nonnegative
        self._curvature = 1.0  # where the step size left off
        self.round_off = 100 * A.eps  # in the violation of an iterate

    def iterates(self, penalties: Array, slack: float) -> Iterator[Iterate]:
        """Iterates without end. The step follows the curvature met, which on a sparse x is far below ‖A‖²."""
        A, y, x, curvature = self.A, self.y, self.x, self._curvature
        r = y - A.forward(x)
        z, rz, t = x, r, 1.0
        while True:
            g = A.adjoint(rz)
            curvature *= 0.9
            while True:
                x_new, cut = z + g * (1 / curvature), penalties * (1 / curvature)
                if self.nonnegative is not False:
                    x_new[self.nonnegative & (x_new < 0)] = 0
                x_new *= 1 - cut / np.maximum(sizes(x_new, False), cut)
                r_new, d = y - A.forward(x_new), x_new - z
                moved, energy = float(np.vdot(d, d).real), float(np.linalg.norm(r_new - rz)) ** 2
                if energy <= curvature * moved + 100 * A.eps**2 or moved == 0:
                    break
                curvature = max(1.5 * curvature, energy / moved)
            self._curvature = curvature = max(curvature, 1e-3)
            self.x = x_new
            yield Iterate(x_new, r_new, rz, g, curvature * np.sqrt(moved))
            change = x_new - x
            t = 1.0 if np.vdot(d, change).real < 0 else t  # the momentum points uphill
            t_new = (1 + np.sqrt(1 + 4 * t * t)) / 2
            z, rz = x_new + (t - 1) / t_new * change, r_new + (t - 1) / t_new * (r_new - r)
            x, r, t = x_new, r_new, t_new
