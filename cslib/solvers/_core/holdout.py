"""Choose among estimates by how well they predict measurements that they were not fitted to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from cslib._arrays import Array, abs2, norm
from cslib.solvers._core.gate import FEWEST_ROWS
from cslib.solvers._core.matrix import SMALL, Dense, Operator

NEARLY_EXACT = 1e-3  # a relative error at which it is worth looking for an exact fit
UNSTEADY = 0.5  # a relative change of x, from leaving some rows out, that shows a method to be guessing
NEVER = 10**6  # a position beyond the end of any path

Settles = Callable[[str, Array], bool]


class Candidate(NamedTuple):
    """A method, as a path of estimates (b, n) that fit ``y`` (b, m) ever more closely.

    The same position along it must mean the same thing whichever rows it is given.
    """

    name: str
    path: Callable[[Operator, Array], Iterator[Array]]
    patience: int  # the estimates that may fail to predict better, before the rest of the path is given up
    resume: Callable[[Operator, Array, int, Array], Iterator[Array]] | None = None  # from a position, near an x
    doubt: float = 0.0  # the standard errors by which a later estimate must predict better than an earlier one


class Folds:
    """Which rows are held out in turn: an eighth each time, or fewer of many.

    ``least`` folds are enough to set one method, and ``planned`` to choose among several.
    """

    def __init__(self, A: Operator, y: Array) -> None:
        self.A = A
        parts = min(int(np.clip(A.m // 256, 8, 20)), A.m)
        part = np.random.default_rng(0).permutation(A.m)[_first_copies(A, y)] % parts  # seeded, so as to be repeatable
        self.held = [part == i for i in np.unique(part)[:8]]
        self.least, most = (min(-(-rows * parts // A.m), 8) for rows in (128, 256))
        self.planned = int(np.clip(SMALL // (A.m * A.n), self.least, most)) if isinstance(A, Dense) else most
        self._matrices: dict[int, Operator] = {}

    def matrix(self, fold: int) -> Operator:
        """The rows that a fold is fitted to. If small they are kept, so that columns of y share factorisations."""
        A = self._matrices.get(fold) or self.A.rows(~self.held[fold])
        if A.m * A.n <= SMALL:
            self._matrices[fold] = A
        return A


def _first_copies(A: Operator, y: Array) -> Array:
    """For each measurement, the first that is the same in A and in y. One copy must not vouch for another."""
    mixed = A.forward(np.random.default_rng(0).standard_normal((1, A.n)).astype(A.dtype))[0]
    _, first, group = np.unique((mixed + np.pi * y.sum(axis=0)).astype("F"), return_index=True, return_inverse=True)
    copies = np.bincount(group)[group]
    return np.where(copies <= max(8, A.m // 100), first[group], np.arange(A.m))  # more are blank rows, or coarse data


@dataclass
class Entry:
    """How one candidate has fared."""

    candidate: Candidate
    misses: list[Array] = field(default_factory=list)  # for each fold, (positions, b, held rows) residuals
    fitting: int = NEVER  # the first position within the noise bound
    position: int = 0  # the best one
    estimates: list[Array] = field(default_factory=list)  # for each fold, one from about the best position

    def residuals(self, position: int) -> Array:
        """The (b, held rows) errors of prediction there. A path that had ended stays at its end."""
        return np.hstack([miss[min(position, len(miss) - 1)] for miss in self.misses])

    def unsteadiness(self) -> float:
        """The relative spread of its estimates over the folds."""
        centre = np.mean(self.estimates, axis=0) if self.estimates else 0
        return float(np.linalg.norm(np.std(self.estimates, axis=0)) / np.linalg.norm(centre)) if np.any(centre) else 0

    def losses(self, position: int | None = None) -> Array:
        """One number for each held-out row. Plain sizes, so that a few strong or spoilt rows do not decide."""
        return _sizes(self.residuals(self.position if position is None else position))


class Contest:
    """Candidates for some rows of a problem, which share a support, judged on the same held-out measurements.

    ``y`` is those rows, weighted to have norm 1 together. ``show`` is given each estimate, and ``bound`` (b,) rules
    out those with a larger residual in any row.
    """

    def __init__(self, folds: Folds, y: Array, show: Callable[[Array], object], bound: Array | None = None) -> None:
        self.folds, self.y, self.show = folds, y, show
        self.bound = None if bound is None else np.maximum(bound, 1e-7 + 2 * folds.A.eps)  # paths end short of zero
        self._held: list[int] = []

    def winner(self, candidates: Sequence[Candidate], settles: Settles | None = None) -> Entry | None:
        """Of the candidates that predict about as well as the best, the first steady one. Losers leave after each fold.

        Estimates that predict almost exactly are offered to ``settles``. If it takes one, there is no winner.
        """
        entries = [Entry(candidate) for candidate in candidates]
        for fold, held in enumerate(self.folds.held):
            self._held += np.flatnonzero(held).tolist()
            A = self.folds.matrix(fold)
            for entry in entries:
                if any(settles and settles(entry.candidate.name, x) for x in self._follow(entry, A, held)):
                    return None
            entries = [entry for entry in entries if entry.fitting < NEVER] or entries
            losses = np.array([entry.losses() for entry in entries])
            tied = compress(entries, _ties(losses, 1.5, 0.01, 0.25))
            best = min(tied, key=lambda entry: max(entry.unsteadiness(), UNSTEADY))
            if len(self._held) >= 4:
                entries = list(compress(entries, _ties(losses, 3.0, 0.01, 3.0)))
            # A few rows may miss the signal altogether, so the verdict that nothing predicts waits for more.
            enough = self.folds.planned if len(entries) > 1 else self.folds.least
            if fold + 1 >= enough and self.errors(best).min() < self.useless:
                break
        return best

    def _follow(self, entry: Entry, A: Operator, held: Array) -> Iterator[Array]:
        """Walk a path on one fold, while it may yet predict better. Yield the first estimates to be nearly exact."""
        y, whole = self.y, self.folds.A
        misses, best, waited, fitting = list[Array](), np.inf, 0, NEVER
        nearly, share, kept = NEARLY_EXACT * np.sqrt(held.mean()), np.sqrt(A.m / whole.m), dict[int, Array]()
        for x in entry.candidate.path(A, y[:, ~held]) if A.m else ():
            self.show(x)
            r = y - whole.forward(x)
            miss, left, missed = r[:, held], np.linalg.norm(r[:, ~held]), np.linalg.norm(r[:, held])
            if max(missed, left * np.sqrt(held.mean())) < nearly and not entry.misses:
                nearly /= 100
                yield x
            # A path may rest for long between a strong component and the weaker ones, which is no sign of failure.
            waited += bool(misses) and np.linalg.norm(miss - misses[-1]) > 0.02 * missed
            misses.append(miss)
            # An operator's estimates are large, so only the best is kept.
            kept |= {len(misses) - 1: x} if isinstance(A, Dense) or not kept else {}
            if fitting == NEVER and self.bound is not None and any(norm(r[:, ~held]) > self.bound * share):
                waited = 0
                continue
            fitting = min(fitting, len(misses) - 1)
            if (loss := _sizes(miss).mean()) < best:
                waited *= loss > best - 0.005 * np.median(_sizes(miss))
                best, kept = loss, kept if isinstance(A, Dense) else {len(misses) - 1: x}
            spent = left < 0.003 * np.median(np.abs(miss)) * np.sqrt(miss.size)  # a closer fit would change nothing
            if spent or (waited >= entry.candidate.patience and len(misses) > entry.position + 1):
                break
        entry.fitting = min(entry.fitting, fitting)
        entry.misses.append(np.array(misses or [y[:, held]]))
        entry.position = self._best_position(entry)
        entry.estimates += [kept[min(kept, key=lambda i: abs(i - entry.position))]] if kept else []

    def _best_position(self, entry: Entry) -> int:
        length = max(map(len, entry.misses))
        first = min(entry.fitting, length - 1)
        if self.folds.A.m < FEWEST_ROWS:  # too few to tell noise from signal, so fit as closely as is allowed
            return NEVER if self.bound is None else first
        losses = np.array([entry.losses(i) for i in range(first, length)])
        return first + int(_ties(losses, entry.candidate.doubt, 0.0, 0.02).argmax())

    def refit(self, entry: Entry) -> Array:
        """The winner's estimate from all the rows, taken further along its path if the bound asks for that."""
        A, resume, x = self.folds.A, entry.candidate.resume, np.zeros((len(self.y), self.folds.A.n))
        estimates = enumerate(entry.candidate.path(A, self.y))
        if resume and entry.estimates and entry.position < NEVER:
            estimates = enumerate(resume(A, self.y, entry.position, entry.estimates[-1]), entry.position)
        for position, x in estimates:
            self.show(x)
            if position >= entry.position and self.fits(x):
                break
        return x

    @property
    def useless(self) -> float:
        """The held-out error that is no better than guessing zero. On few rows, luck alone can lower it a good way."""
        return float(np.clip(1 - 1.5 / np.sqrt(len(self._held)), 0.5, 0.9))

    def fits(self, x: Array) -> bool:
        """Whether x is within the bound."""
        return self.bound is None or bool(np.all(norm(self.y - self.folds.A.forward(x)) <= self.bound))

    def errors(self, entry: Entry, spoilt: Array | None = None) -> Array:
        """Each row's relative error of prediction, without the measurements whose (b, m) ``spoilt`` part is large.

        The strongest 1 % of the measurements are left out if that lowers it. Those at the centre of k-space, say,
        hold most of the energy, and no others can stand in for them.
        """
        miss, y = entry.residuals(entry.position), self.y[:, self._held]
        if spoilt is not None:
            sound = np.abs(spoilt[:, self._held]) <= 5 * np.median(np.abs(miss))
            miss, y = miss * sound, y * sound
        usual = np.abs(y) <= np.quantile(np.abs(self.y), 0.99, axis=1, method="higher")[:, None]
        return np.minimum(_relative(miss, y), _relative(miss * usual, y * usual))


def _relative(miss: Array, y: Array) -> Array:
    return np.divide(norm(miss), norm(y), out=np.ones(len(y)), where=norm(y) > 0)


def _sizes(r: Array) -> Array:
    return np.sqrt(abs2(r).sum(axis=0))


def _ties(losses: Array, errors: float, least: float, most: float) -> Array:
    """Which rows of ``losses`` are within some standard ``errors`` of the best, measurement for measurement.

    That margin is held between the shares ``least`` of its median loss, which no outlier moves, and ``most`` of its
    mean.
    """
    best = losses[losses.mean(axis=1).argmin()]
    excess = losses - best
    margin = errors * excess.std(axis=1) / np.sqrt(max(len(best) - 1, 1))
    return excess.mean(axis=1) <= np.clip(margin, least * np.median(best), most * best.mean()) + 1e-13
