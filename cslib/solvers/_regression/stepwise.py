"""Least squares on a set of columns that changes one column at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from cslib._arrays import Array, abs2, clip_negative, dot, norm
from cslib.solvers._core.matrix import Dense, Operator

PENALTIES = 0.7 ** np.arange(1, 140)  # on each column that is used, for a y of norm 1
INDEPENDENT = 1e-12  # the least energy that a unit column must have outside the span of those chosen
MOST_TO_EXCHANGE = 32  # up to this many chosen columns, every exchange of one for another is weighed too
SPARE_COLUMNS = 10  # a path is taken this many columns past twice the best count, to see whether it improves again
CLEAR = 4  # the worth of the typical chosen column over that of the best one left, if what is left is plainly noise
EXACT = 1e-22  # the energy of a residual that is only round-off
ROWS_EACH = 4  # the fewest rows for each column at which the BIC can be trusted
ROUND_OFF = 1e-6  # scores and losses this close differ only by round-off
STAY = 0.99  # of the penalty: a chosen column worth this much stays, so that it does not come and go
WORTH_EXCHANGING = 1e-4  # the least share of ‖r‖² that an exchange must gain
SPARE_MOVES = 20  # beyond two for each column; more are a cycle, from round-off or a sign that is not allowed


class BicChoice(NamedTuple):
    """The estimate on the regularisation path that the BIC prefers."""

    position: int
    x: Array
    clear: bool  # whether most of its columns stand far above all the others


def stepwise_path(A: Operator, y: Array, nonnegative: Array | bool = False) -> Iterator[Array]:
    """Local minima of ``‖y − A x‖² + penalty · (columns used)``, for penalties that fall from 1.

    This is the single best replacement of Soussen, Idier, Brie and Duan (2011). It is OMP with each column scored by
    what it adds to the span, and with the chance to take one back, which matters when columns are alike. The rows
    of ``y`` (b, m) share their columns. It ends at an exact fit, or when it needs over half as many columns as rows.
    """
    fit = _Fit(A.dense(), y, nonnegative)
    for penalty in PENALTIES:
        if not fit.descend(penalty):
            return
        yield fit.x()
        if fit.cost(0) < EXACT:
            return


def stepwise_refit(A: Operator, y: Array, first: int, x: Array, nonnegative: Array | bool = False) -> Iterator[Array]:
    """The path from its ``first`` penalty on, as the best of three descents, since any one may fall into a trap.

    They start from the path itself, from the path taken some way too far, and from the columns of a fold's ``x``.
    """
    direct, beyond, near = fits = [_Fit(A.dense(), y, nonnegative) for _ in range(3)]
    direct.follow(PENALTIES[:first])
    beyond.follow(PENALTIES[: first + SPARE_COLUMNS], most=2 * direct.k + SPARE_COLUMNS)
    for atom in np.flatnonzero(x.any(axis=0))[: len(near.atoms)]:
        near.add(atom)
    for penalty in PENALTIES[first:]:
        settled = [fit.descend(penalty) for fit in fits]
        yield min(fits, key=lambda fit: fit.cost(penalty)).x()
        if not any(settled):
            return


def bic_choice(A: Operator, y: Array, m: int, nonnegative: Array | bool = False) -> BicChoice | None:
    """The estimate with the least extended BIC (Chen and Chen, 2008), or None if x does not seem sparse enough to tell.

    Cross-validation chooses badly if there are few rows, or if each sees only a few columns. This uses all m rows
    that are not blank. With k columns of n it is ``m log ‖r‖² + k log m + 2 log C(n, k)``.
    """
    fit, numbers = _Fit(A.dense(), y, nonnegative), len(y) * (1 + (A.dtype.kind == "c"))
    least, best, count = np.inf, None, 0
    for position, penalty in enumerate(PENALTIES):
        if not fit.descend(penalty, most=min(2 * count, m // ROWS_EACH) + SPARE_COLUMNS):
            break
        subsets = gammaln(A.n + 1) - gammaln(fit.k + 1) - gammaln(A.n - fit.k + 1)
        score = numbers * (m * np.log(max(fit.cost(0), EXACT)) + fit.k * np.log(m)) + 2 * subsets
        if score < least - ROUND_OFF:
            worth, left = fit.losses() if fit.k else np.zeros(1), fit.gains(fit.c, fit.outside).max()
            best = BicChoice(position, fit.x(), np.median(worth) > CLEAR * left)
            least, count = score, fit.k
        if fit.cost(0) < EXACT or fit.k == A.n:
            break
    return best if 0 < count <= m / ROWS_EACH else None


class _Fit:
    """The fit on the first ``k`` of ``atoms``, kept up to date by Greville's updates of their pseudo-inverse."""

    def __init__(self, A: Dense, y: Array, nonnegative: Array | bool) -> None:
        self.A, self.y, self.nonnegative = A, y, np.broadcast_to(nonnegative, A.n)
        self.atoms, self.k, self.changed = np.zeros(min(A.measurements // 2 + 1, A.n), int), 0, False
        self.chosen, self.inverse = np.zeros((2, len(self.atoms), A.m), A.dtype)  # a row for each atom
        self.r, self.c = y.copy(), A.adjoint(y)
        self.outside = A.column_norms() ** 2  # each column's energy outside the span of the chosen ones

    def follow(self, penalties: Array, most: float = np.inf) -> None:
        """`descend` at each penalty in turn, until one has no minimum."""
        for penalty in penalties:
            if not self.descend(penalty, most):
                return

    def descend(self, penalty: float, most: float = np.inf) -> bool:
        """Move to a local minimum of the `cost`, and say whether one was reached within ``most`` columns."""
        for _ in range(2 * len(self.atoms) + SPARE_MOVES):
            losses, gains = self.losses(), self.gains(self.c, self.outside)
            if losses.min(initial=np.inf) < STAY * penalty:
                self.remove(int(losses.argmin()))
            elif gains.max() > penalty:
                if self.k >= min(len(self.atoms), most):
                    return False
                self.add(int(gains.argmax()))
            elif not (0 < self.k <= MOST_TO_EXCHANGE and self.changed and self.exchange(losses)):
                return True
        return False

    def cost(self, penalty: float) -> float:
        return dot(self.r, self.r).sum() + penalty * self.k

    def x(self) -> Array:
        x = np.zeros_like(self.c)
        x[:, self.atoms[: self.k]] = self.y @ self.inverse[: self.k].T
        return clip_negative(x, self.nonnegative)

    def losses(self) -> Array:
        """The rise in ‖r‖² if each chosen column left. One whose sign is not allowed leaves for nothing."""
        inverse = self.inverse[: self.k]
        values = inverse @ self.y.T
        allowed = ~(self.nonnegative[self.atoms[: self.k]] & (values.real < 0).any(axis=1))
        return allowed * dot(values, values) / dot(inverse, inverse)

    def gains(self, c: Array, outside: Array) -> Array:
        """The fall in ‖r‖² if each column joined."""
        allowed = (outside > INDEPENDENT) & ~(self.nonnegative & (c.real < 0).any(axis=0))
        return abs2(c).sum(axis=0) / np.where(allowed, outside, np.inf)

    def add(self, atom: int) -> None:
        column, chosen, inverse = self.A.array[:, atom], self.chosen[: self.k], self.inverse[: self.k]
        w = inverse @ column
        v = column - w @ chosen
        again = inverse @ v
        v -= again @ chosen
        if dot(v, v) > INDEPENDENT / 2:
            self.atoms[self.k], self.chosen[self.k], self.inverse[self.k] = atom, column, v.conj() / dot(v, v)
            inverse -= np.outer(w + again, self.inverse[self.k])
            self.k += 1
            self._update(v, 1)
        self.outside[atom] = 0

    def remove(self, i: int) -> None:
        v, self.k = np.conj(self.inverse[i]), self.k - 1
        for table in (self.atoms, self.chosen, self.inverse):
            table[i] = table[self.k]
        self.inverse[: self.k] -= np.outer(self.inverse[: self.k] @ v, v.conj() / dot(v, v))
        self._update(v, -1)

    def exchange(self, losses: Array) -> bool:
        """Make the best exchange of a chosen column for another, if it lowers the residual."""
        v = self.inverse[: self.k].conj() / norm(self.inverse[: self.k])[:, None]
        overlap, share = self.A.adjoint(v), self.y @ v.conj().T
        gains = self.gains(self.c[:, None] + share[:, :, None] * overlap, self.outside + abs2(overlap))
        gains[:, self.atoms[: self.k]] = 0
        i, atom = divmod(int((gains - losses[:, None]).argmax()), self.A.n)
        self.changed = gains[i, atom] > (1 + ROUND_OFF) * losses[i] + WORTH_EXCHANGING * self.cost(0)
        if self.changed:
            self.remove(i)
            self.add(atom)
        return self.changed

    def _update(self, v: Array, sign: int) -> None:
        """The span has gained the direction v, or lost it."""
        v = v / norm(v)
        overlap, share = self.A.adjoint(v[None])[0], sign * (self.y @ v.conj())
        self.r -= np.outer(share, v)
        self.c -= np.outer(share, overlap)
        self.outside -= sign * abs2(overlap)
        self.changed = True
