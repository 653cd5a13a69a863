"""Exact sparse fits, and when one is evidence that x has been found."""

import numpy as np

from cslib._arrays import Array, abs2, largest
from cslib.solvers._core.matrix import Dense, Operator

STEPS = 200  # of LSQR, for an operator: columns that need more are too nearly dependent to prove anything
CLEAR = 1e-5  # of the largest entry of a guess: smaller ones are at first taken for zeros
# The most unknowns that still prove a fit, as a share of the rank: of an array; of an operator, whose rank is not
# known; of a square system; and of one with coarse data.
OF_ARRAY, OF_OPERATOR, OF_SQUARE, OF_COARSE = 0.9, 0.75, 1 / 2, 1 / 8
IN_SPAN = 1e-5  # the share of a column that may lie outside a span, or more if the data are coarse, up to `FAR`
FAR = 1e-2
MOST_VALUES, DIGITS = 4, 3  # of a digital signal, and the decimals to which a guess must show them


def tolerance(eps: float) -> float:
    """The relative residual of an exact fit, for data that came in the precision ``eps``."""
    return max(1e-9, 2 * eps)


def exact_fit(A: Operator, y: Array, guess: Array, eps: float) -> Array | None:
    """The x (b, n) near ``guess`` that fits ``y`` (b, m) at the data's precision ``eps``, if that proves it right.

    It must have clearly fewer unknowns than there are independent measurements. And its columns must be
    independent and span no other, since another x would then fit as well, and might be sparser.
    """
    exact = tolerance(eps)
    dense, most = isinstance(A, Dense), _most_unknowns(A, y, exact)
    size = np.sqrt(abs2(guess).sum(axis=0))
    # The clear nonzeros first, then as many as still leave the fit something to prove.
    supports = [size > CLEAR * size.max()]
    if dense:
        supports.append(largest(size[None], np.array([max(most, 1)]))[0])
    for support in supports:
        x = _pruned(A, y, support, exact) if 0 < support.sum() <= most else None
        if x is not None:
            return None if _is_ambiguous(A, abs2(x).sum(axis=0) > 0, eps) else x
    return _few_values(A, y, guess, exact, most // 2) if dense and len(y) == 1 else None


def _most_unknowns(A: Operator, y: Array, exact: float) -> int:
    rank = int(np.sum(A.svd[1] > exact * A.svd[1].max())) if isinstance(A, Dense) else min(A.m, A.n)
    if not rank == A.m == A.n:
        return int(rank * (OF_ARRAY if isinstance(A, Dense) else OF_OPERATOR))
    # Every y has a fit, so only its zeros are evidence. Counts and other coarse data give many of those by chance.
    measurements = y[y != 0]
    coarse = 2 * len(np.unique(measurements)) <= len(measurements) and rank * OF_COARSE >= 1
    return int(rank * (OF_COARSE if coarse else OF_SQUARE))


def _fit(A: Operator, support: Array, y: Array) -> Array:
    return A.fit(np.broadcast_to(support, (len(y), A.n)), y, STEPS)


def _pruned(A: Operator, y: Array, support: Array, exact: float) -> Array | None:
    """The fit on ``support``, less the entries that only take up round-off, if it is exact."""
    while A.residual_norm(y, x := _fit(A, support, y)) <= exact:
        needed = abs2(x).sum(axis=0) > (10 * exact) ** 2
        if np.array_equal(needed, support):
            return x
        support = needed
    return None


def _is_ambiguous(A: Operator, support: Array, eps: float) -> bool:
    """Whether these columns are dependent, or another lies in their span, as found by fitting random vectors."""
    close = min(max(IN_SPAN, 100 * eps), FAR)
    mix = support * A.probes(1, A.n)
    if np.linalg.norm(_fit(A, support, A.forward(mix)) - mix) > close * np.linalg.norm(mix):
        return True
    probes = A.probes(3, A.m)
    whole, left = (abs2(A.adjoint(r)).sum(axis=0) for r in (probes, probes - A.forward(_fit(A, support, probes))))
    return bool(np.any(~support & (left < close**2 * whole) & (whole > 1e-20)))


def _few_values(A: Operator, y: Array, guess: Array, exact: float, most: int) -> Array | None:
    """An exact fit whose nonzeros take a few values, as in a digital signal. Those values are then the unknowns."""
    levels, level = np.unique(np.round(guess[0] / max(np.abs(guess).max(), 1e-300), DIGITS), return_inverse=True)
    if not 0 < np.count_nonzero(levels) <= min(most // MOST_VALUES, MOST_VALUES):
        return None
    patterns = (level == np.flatnonzero(levels)[:, None]).astype(A.dtype)
    x = np.linalg.lstsq(A.forward(patterns).T, y.T)[0].T @ patterns
    return x if A.residual_norm(y, x) <= exact and np.count_nonzero(x) < A.n else None
