"""What `recover` says of an estimate that is not an exact fit."""

import numpy as np

from cslib._arrays import Array
from cslib.solvers._regression.cross_validation import UNSTEADY


def relative_change(x: Array, others: list[Array], weights: Array) -> float:
    """How far the ``others`` typically lie from x, on the entries that have ``weights`` and in those units."""
    size, *distances = (np.linalg.norm((other - x)[:, : len(weights)] * weights) for other in [0 * x, *others])
    return float(np.sqrt(np.mean(np.square(distances))) / size) if distances and size else 0.0


def verdict(error: float, useful: bool, fits: bool, change: float) -> tuple[bool, str]:
    """Whether it has converged, and what to say of it."""
    if not useful:
        return False, (
            f"no sparse x explains y: it missed held-out measurements by {error:.0%} of what a constant does, "
            "which could be chance. Check that A and y belong together, try more measurements or another basis, or "
            "say what you know: intercept, noise_norm, or outliers"
        )
    if not fits:
        return False, "no estimate fits y within noise_norm; raise it, or leave it out"
    if change > UNSTEADY:
        return True, (
            "it predicted held-out measurements best, but x is in doubt: leaving a few of them out changed it by over "
            f"{UNSTEADY:.0%}. Columns of A may be too alike to tell apart, so trust A x more than x"
        )
    return True, "no exact sparse fit could be proved; this method predicted held-out measurements best"
