"""The folds of cross-validation: which rows validate an estimate, and the problem that the training rows pose."""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from cslib._arrays import Array
from cslib.solvers._core.matrix import SMALL, Dense, Operator, cholesky

FEWEST_PARTS, MOST_PARTS = (8, 20)  # a fold validates on one part of the rows: about `TO_CHOOSE`, if there are many
TO_TUNE, TO_CHOOSE = 128, 256  # validation rows that are enough to tune one method, and to choose among several
MOST_FOLDS = 8
COPIES, COPIED_SHARE = 8, 0.01  # more of one measurement than both of these are blank rows or coarse data
TALL = 3  # from this many rows for each column, it pays to compress them


class Fold(NamedTuple):
    """The problem on the training rows, which are those outside the mask ``validation``."""

    validation: Array
    A: Operator
    y: Array
    residuals: Callable[[Array], tuple[Array, float]]  # of an x: on the validation rows, and the norm on the rest


class Folds:
    """The masks of the rows of ``A`` that serve for ``validation`` in turn.

    ``least`` folds are enough to tune one method, and ``planned`` to choose among several.
    """

    def __init__(self, A: Operator, y: Array) -> None:
        self.A, self.tall = A, isinstance(A, Dense) and A.m >= TALL * (A.n + 1)
        parts = min(int(np.clip(A.m // TO_CHOOSE, FEWEST_PARTS, MOST_PARTS)), A.m)
        mixed = A.forward(A.probes(1, A.n))[0]
        self.informative = int(np.sum((mixed != 0) | y.any(axis=0)))  # the rows that are not blank
        order = np.random.default_rng(0).permutation(A.m)  # seeded, so as to be repeatable
        part = order[_first_copies(mixed, y)] % parts
        self.validation = [part == i for i in np.unique(part)[:MOST_FOLDS]]
        self.least, self.planned = (min(ceil(rows * parts / A.m), MOST_FOLDS) for rows in (TO_TUNE, TO_CHOOSE))
        if isinstance(A, Dense):  # as many as cost little
            self.planned = int(np.clip(SMALL // (A.m * A.n), self.least, self.planned))
        self._matrices: dict[int, Operator] = {}
        self._last: tuple[Array, tuple[Operator, Array]] | None = None

    def whole(self, y: Array) -> tuple[Operator, Array]:
        """The problem on all the rows. Only the last is remembered, since each may be large."""
        if not self.tall:
            return self.A, y
        if self._last is None or not np.array_equal(self._last[0], y):
            A, none = self.A.dense(), np.zeros(self.A.m, bool)
            self._last = y, _compressed(A, y, none, A.rows(none))
        return self._last[1]

    def fold(self, index: int, y: Array) -> Fold:
        """One of the problems, for some rows ``y`` (b, m)."""
        mask = self.validation[index]
        if self.tall:
            unseen = self.A.dense().rows(mask)
            R, z = _compressed(self.A.dense(), y, mask, unseen)
            return Fold(mask, R, z, lambda x: (y[:, mask] - unseen.forward(x), R.residual_norm(z, x)))
        A = self._matrices.get(index) or self.A.rows(~mask)
        if A.m * A.n <= SMALL:  # so that columns of y share its factorisations
            self._matrices[index] = A

        def residuals(x: Array) -> tuple[Array, float]:
            r = y - self.A.forward(x)
            return r[:, mask], float(np.linalg.norm(r[:, ~mask]))

        return Fold(mask, A, y[:, ~mask], residuals)


def _first_copies(mixed: Array, y: Array) -> Array:
    """For each measurement, the first that is the same in A and in y. A copy must not validate its original."""
    signature = (mixed + np.pi * y.sum(axis=0)).astype("F" if y.dtype.kind == "c" else "f")
    _, first, group = np.unique(signature, return_index=True, return_inverse=True)
    copies = np.bincount(group)[group]
    return np.where(copies <= max(COPIES, COPIED_SHARE * len(mixed)), first[group], np.arange(len(mixed)))


def _compressed(A: Dense, y: Array, validation: Array, unseen: Dense) -> tuple[Dense, Array]:
    """R and z, with only n + b rows, such that ‖z − R x‖ is ‖y − A x‖ on the training rows, for every x.

    ``unseen`` is the ``validation`` rows of A.
    """
    seen = y * ~validation
    correlation = A.adjoint(seen)
    gram = np.block([[(A.gram - unseen.gram).T, correlation.T], [correlation.conj(), seen.conj() @ seen.T]])
    if (factor := cholesky(gram)) is None:  # the Gram matrix has lost too much, as when y can be fitted exactly
        both = np.hstack([A.rows(~validation).array, y[:, ~validation].T])
        triangle = la.qr(both, mode="r", overwrite_a=True, check_finite=False)[0][: len(gram)]
    else:
        triangle = factor.conj().T
    R = Dense(np.ascontiguousarray(triangle[:, : A.n]), A.eps)
    R.measurements = int(np.sum(~validation))
    return R, np.ascontiguousarray(triangle[:, A.n :].T)
