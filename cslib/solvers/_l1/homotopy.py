"""The exact lasso path of a real matrix, after Osborne, Presnell and Turlach (2000)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dtrtrs

from cslib._arrays import Array, norm, time_to_bound

VANISHED = 1e-12  # the relative size of an entry that has reached zero with the penalty


class Breakpoint(NamedTuple):
    """A point where the path bends. Between two of them x is linear in the penalty."""

    x: Array
    penalty: float
    dual: Array


def breakpoints(A: Array, y: Array, bound: float = 0.0, nonnegative: Array | bool = False) -> Iterator[Breakpoint]:
    """Yield the breakpoints of the lasso path, from x = 0 until the residual meets the bound.

    The entries that ``nonnegative`` marks may not fall below zero. Each one's arrays are reused for the next.
    """
    m, n = A.shape
    most = min(m, n)
    Q, R = np.zeros((m, most), order="F"), np.zeros((most, most), order="F")  # of the active columns
    x, r, c = np.zeros(n), y.copy(), y @ A
    score = np.where(nonnegative, c, np.abs(c))
    level, entering = float(score.max()), int(score.argmax())
    if level <= 0:
        return
    active, free, k = np.zeros(most, int), np.ones(n), 0
    signs, z, u = np.zeros(most), np.zeros(most), np.zeros(m)  # z = R⁻ᵀ signs, and u = Q z
    for _ in range(20 * most):
        if entering >= 0:
            free[entering] = 0
            q, w, square = _orthogonalised(A[:, entering].copy(), Q[:, :k])
            if k < most and square:
                length, sign = square**0.5, 1 if c.item(entering) > 0 else -1
                Q[:, k], R[:k, k], R[k, k], active[k] = q / length, w, length, entering
                signs[k], z[k] = sign, (sign - w.dot(z[:k])) / length
                u = u + z[k] * Q[:, k]
                k += 1
        S = active[:k]
        d, a, on = dtrtrs(R[:, :k], z[:k])[0], u.dot(A), x[S]
        entering, enter = _next_to_enter(level, c, a, free, nonnegative)
        leaving, leave = _next_to_leave(on, d * signs[:k])
        fall = min(enter, leave)
        fall = level if fall > level - 1e-13 - 1e-9 * level else fall
        last = fall == level
        if bound:
            if norm(r - fall * u) <= bound:
                fall, last = float(time_to_bound(r, u, bound)), True
            r -= fall * u
        x[S] = on + fall * d
        c -= fall * a
        level -= fall
        if last:
            x[np.abs(x) < VANISHED * np.abs(x).max()] = 0
        yield Breakpoint(x, level, r if bound else u)
        if last:
            return
        if leave < enter:
            x[S[leaving]], entering = 0, -1
            Q_new, R_new = la.qr_delete(Q[:, :k], R[:k, :k], leaving, 1, "col", overwrite_qr=True, check_finite=False)
            k -= 1
            Q[:, :k], R[:k, :k] = Q_new[:, :k], R_new[:k]
            active[leaving:k], signs[leaving:k] = S[leaving + 1 :], signs[leaving + 1 : k + 1]
            z[:k] = dtrtrs(R[:, :k], signs[:k], trans=1)[0]
            u, free[:] = Q[:, :k] @ z[:k], 1
            free[active[:k]] = 0


def _orthogonalised(q: Array, Q: Array) -> tuple[Array, Array, float]:
    """What Q lacks of q, what it has, and the square of the first, which is 0 if q depends on Q."""
    w = q.dot(Q)
    q -= Q.dot(w)
    square, known = float(q.dot(q)), float(w.dot(w))
    if square < known:  # so much has cancelled that the rest is not yet orthogonal
        again = q.dot(Q)
        q -= Q.dot(again)
        w, square = w + again, float(q.dot(q))
    return q, w, square * (square > 1e-22 * known)


def _next_to_enter(level: float, c: Array, a: Array, free: Array, nonnegative: Array | bool) -> tuple[int, float]:
    """The free entry whose correlation, moving at −a, first meets the falling level, and how far that falls."""
    end = c - level * a  # its sign is the side on which they meet
    side = np.sign(end)
    if nonnegative is not False:
        side[nonnegative & (end < 0)] = 0
    closing = 1 - side * a
    met_at = side * end * free / np.maximum(closing, 1e-11)
    while met_at.item(i := int(met_at.argmax())) > 0:
        if closing.item(i) > 1e-11:
            return i, max(level - side.item(i) * c.item(i), 0) / closing.item(i)
        met_at[i] = 0  # it runs alongside the level
    return 0, np.inf


def _next_to_leave(x: Array, growth: Array) -> tuple[int, float]:
    """The coefficient that first passes through zero, and how far the level falls until then."""
    i = int(((growth + 1e-11) / (np.abs(x) + 1e-290)).argmin())
    return i, abs(x.item(i)) / -growth.item(i) if growth.item(i) < -1e-11 else np.inf
