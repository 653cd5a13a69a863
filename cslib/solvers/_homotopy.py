"""The exact lasso path of a real matrix, after Osborne, Presnell and Turlach (2000)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dtrtrs

from cslib._arrays import Array, norm


class Corner(NamedTuple):
    """A point where the path bends. Between two of them x is linear in the penalty."""

    x: Array
    penalty: float
    dual: Array


def corners(A: Array, y: Array, bound: float = 0.0, nonnegative: Array | bool = False) -> Iterator[Corner]:
    """Yield the corners of the lasso path, from x = 0 until the residual meets the bound.

    The entries that ``nonnegative`` marks may not fall below zero. Each corner's arrays are reused for the next.
    """
    m, n = A.shape
    most = min(m, n)
    Q, R = np.zeros((m, most), order="F"), np.zeros((most, most), order="F")  # of the active columns
    x, r, c = np.zeros(n), y.copy(), y @ A
    pull = np.where(nonnegative, c, np.abs(c))
    level, entering = pull.max(), int(pull.argmax())
    if level <= 0:
        return
    active, barred, k = np.zeros(most, int), np.zeros(n, bool), 0
    for _ in range(20 * most):
        if entering >= 0:
            barred[entering] = True
            w = A[:, entering] @ Q[:, :k]
            q = A[:, entering] - Q[:, :k] @ w
            again = q @ Q[:, :k]
            q -= Q[:, :k] @ again
            if k < most and (length := norm(q)) > 1e-11 * norm(w):  # a dependent column adds nothing
                Q[:, k], R[:k, k], R[k, k], active[k] = q / length, w + again, length, entering
                k += 1
        S = active[:k]
        z = dtrtrs(R[:, :k], np.sign(c[S]), trans=1)[0]
        d, u = dtrtrs(R[:, :k], z)[0], Q[:, :k] @ z
        a = u @ A
        # How far the level can fall before a correlation meets it, or a coefficient passes through zero.
        enter = np.minimum(_reach(level - c, 1 - a), np.where(nonnegative, np.inf, _reach(level + c, 1 + a)))
        enter[barred] = np.inf
        leave = _reach(np.abs(x[S]), -d * np.sign(c[S]))
        entering, leaving = int(enter.argmin()), int(leave.argmin())
        fall = min(enter[entering], leave[leaving])
        fall = level if fall > level - 1e-13 - 1e-9 * level else fall
        last = fall == level
        if bound and norm(r - fall * u) <= bound:
            fall, last = ((r @ u - np.sqrt(max((r @ u) ** 2 - (u @ u) * (r @ r - bound**2), 0))) / (u @ u), True)
        x[S] += fall * d
        r -= fall * u
        c -= fall * a
        level -= fall
        if last:
            x[np.abs(x) < 1e-12 * np.abs(x).max()] = 0  # passengers, which reach zero with the level
        yield Corner(x, level, r if bound else u)
        if last:
            return
        if leave[leaving] < enter[entering]:
            x[S[leaving]], entering = 0, -1
            Q_new, R_new = la.qr_delete(Q[:, :k], R[:k, :k], leaving, which="col", check_finite=False)
            k -= 1
            Q[:, :k], R[:k, :k], active[leaving:k] = Q_new[:, :k], R_new[:k], S[leaving + 1 :].copy()
            barred[:] = False
            barred[active[:k]] = True


def _reach(distance: Array, speed: Array) -> Array:
    """The time to cover each distance, which is infinite unless it is being closed."""
    return np.where(speed > 1e-11, np.maximum(distance, 0) / np.maximum(speed, 1e-11), np.inf)
