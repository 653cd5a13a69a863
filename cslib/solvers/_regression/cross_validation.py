"""Choose among estimates by how well they predict measurements that they were not fitted to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from cslib._arrays import Array, abs2, norm, ratio
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.problem import FEWEST_ROWS
from cslib.solvers._regression.folds import Fold, Folds


class Margin(NamedTuple):
    """How much worse than the best a loss may be: some standard errors, held between two shares of the best."""

    standard_errors: float
    least: float  # of its median, which no outlier moves
    most: float  # of its mean


TIE = Margin(standard_errors=1.5, least=0.01, most=0.25)  # closer than this, the earlier method wins
HOPE = Margin(standard_errors=2.5, least=0.01, most=3.0)  # further behind than this, a method leaves the contest
FAINT_HOPE = Margin(standard_errors=1.0, least=0.01, most=1.0)  # the same for one that would lose a tie
FEWEST_HELD = 4  # rows, before any method has to leave
NEARLY_EXACT = 1e-3  # a relative error at which it is worth looking for an exact fit
NEARER = 100  # times, before it is worth looking again
ROUND_OFF = 1e-13  # of a loss, for a y of norm 1
UNSTEADY = 0.5  # a relative change of x, from leaving some rows out, that shows a method to be guessing
MOVED = 0.02  # a smaller relative change of the predictions is a path at rest, which is no sign of failure
PROGRESS = 0.005  # of the typical miss: a smaller gain does not renew a method's patience
SPENT = 0.003  # once the fitted rows are missed by only this share of the held ones, a closer fit changes nothing
SPOILT = 5  # times the typical miss: an outlier this large takes its row out of the error
USUAL = 0.99  # the share of the measurements that are not among the strongest
BEYOND_CHANCE = 3.0  # standard errors, with room for the choice among methods and settings
LUCK = 0.5, 0.9  # the errors that pass whatever their spread, on the fewest rows and on the most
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
    doubt: Margin = Margin(0, 0, 0)  # by which a later estimate must predict better than an earlier one
    placed: int = 0  # the position advised by another guide than the held-out rows, which tend to stop too soon
    favoured: bool = False  # whether that guide speaks so well of it that it ties unless it is clearly beaten


@dataclass(eq=False)
class Entry:
    """How one candidate has fared."""

    candidate: Candidate
    misses: list[Array] = field(default_factory=list)  # for each fold, (positions, b, held rows) residuals
    position: int = 0  # the best one
    estimates: list[Array] = field(default_factory=list)  # for each fold, one from about the best position

    def residuals(self, position: int) -> Array:
        """The (b, held rows) errors of prediction there. A path that had ended stays at its end."""
        return np.hstack([miss[min(position, len(miss) - 1)] for miss in self.misses])

    def position_on_all_rows(self) -> int:
        """The best position, or one nearer to where the candidate is ``placed`` that does not predict clearly worse."""
        if self.candidate.placed <= self.position:
            return self.position
        allowed = within(self.losses(), HOPE)
        further = range(self.candidate.placed, self.position, -1)
        return next((position for position in further if allowed[min(position, len(allowed) - 1)]), self.position)

    def unsteadiness(self) -> float:
        """The relative spread of its estimates over the folds."""
        centre = np.mean(self.estimates, axis=0) if self.estimates else 0
        return float(np.linalg.norm(np.std(self.estimates, axis=0)) / np.linalg.norm(centre)) if np.any(centre) else 0

    def losses(self) -> Array:
        """For each position and held-out row, the plain size of the miss, so that a few strong rows do not decide."""
        positions = np.arange(max(map(len, self.misses)))
        return np.hstack([_sizes(miss)[np.minimum(positions, len(miss) - 1)] for miss in self.misses])

    def loss(self) -> Array:
        """The `losses` at the best position."""
        return _sizes(self.residuals(self.position))


class Contest:
    """Candidates for some rows of a problem, which share a support, judged on the same held-out measurements.

    ``y`` is those rows, weighted to have norm 1 together. ``show`` is given each estimate.
    """

    def __init__(self, folds: Folds, y: Array, show: Callable[[Array], object]) -> None:
        self.folds, self.y, self.show = folds, y, show
        self._held: list[int] = []

    def winner(self, candidates: Sequence[Candidate], settles: Settles | None = None) -> Entry | None:
        """Of the candidates that predict about as well as the best, the first steady one. Losers leave after each fold.

        Estimates that predict almost exactly are offered to ``settles``. If it takes one, there is no winner.
        """
        entries = [Entry(candidate) for candidate in candidates]
        for index in range(len(self.folds.held)):
            fold = self.folds.fold(index, self.y)
            self._held += np.flatnonzero(fold.held).tolist()
            for entry in entries:
                if any(settles and settles(entry.candidate.name, x) for x in self._follow(entry, fold)):
                    return None
            losses = np.array([entry.loss() for entry in entries])
            hopeful = within(losses, HOPE)
            tied = np.where([entry.candidate.favoured for entry in entries], hopeful, within(losses, TIE))
            best = min(compress(entries, tied), key=lambda entry: max(entry.unsteadiness(), UNSTEADY))
            if len(self._held) >= FEWEST_HELD:
                steady = all(entry.unsteadiness() <= UNSTEADY for entry in entries)  # or a tie may go to any of them
                later = steady & (np.arange(len(entries)) > entries.index(best))
                entries = list(compress(entries, np.where(later, within(losses, FAINT_HOPE), hopeful)))
            # A few rows may miss the signal altogether, so the verdict that nothing predicts waits for more.
            enough = self.folds.planned if len(entries) > 1 else self.folds.least
            if index + 1 >= enough and self.judge(best)[1].any():
                break
        return best

    def _follow(self, entry: Entry, fold: Fold) -> Iterator[Array]:
        """Walk a path on one fold, while it may yet predict better. Yield the first estimates to be nearly exact."""
        misses, kept = list[Array](), dict[int, Array]()
        best, waited, nearly = np.inf, 0, NEARLY_EXACT
        share = np.sqrt(fold.held.mean())  # of the norm of y, on the held rows
        for position, x in enumerate(entry.candidate.path(fold.A, fold.y) if fold.A.m else ()):
            self.show(x)
            miss, left = fold.residuals(x)
            sizes, missed = _sizes(miss), np.linalg.norm(miss)
            if not entry.misses and max(missed / share, left) < nearly:
                nearly /= NEARER
                yield x
            if misses and np.linalg.norm(miss - misses[-1]) > MOVED * missed:
                waited += 1
            misses.append(miss)
            typical, loss = np.sort(sizes)[len(sizes) // 2], sizes.mean()
            if loss < best - PROGRESS * typical:
                waited = 0
            if isinstance(fold.A, Dense):
                kept[position] = x
            elif loss < best:  # an operator's estimates are large
                kept = {position: x}
            best = min(best, loss)
            if left < SPENT * typical * np.sqrt(len(sizes)):
                break
            if waited >= entry.candidate.patience and position > max(entry.position, entry.candidate.placed):
                break
        entry.misses.append(np.array(misses or [self.y[:, fold.held]]))
        too_few = self.folds.A.m < FEWEST_ROWS  # to tell noise from signal, so fit as closely as can be
        entry.position = NEVER if too_few else int(within(entry.losses(), entry.candidate.doubt).argmax())
        if kept:
            entry.estimates.append(kept[min(kept, key=lambda i: abs(i - entry.position))])

    def _misses(self, entry: Entry, outliers: Array | None) -> tuple[Array, Array]:
        """The (b, held rows) errors of prediction, and which are sound: not spoilt by large (b, m) ``outliers``."""
        miss = entry.residuals(entry.position)
        if outliers is None:
            return miss, np.ones(miss.shape, bool)
        return miss, np.abs(outliers[:, self._held]) <= SPOILT * np.median(np.abs(miss))

    def noise(self, entry: Entry, outliers: Array | None) -> float:
        """The mean square of the sound misses, or more if they are larger on the rows that A weighs most."""
        miss, sound = self._misses(entry, outliers)
        weightings = sound, sound * self.folds.energies[self._held]
        return float(max(ratio(np.sum(abs2(miss) * weights), weights.sum()) for weights in weightings))

    def judge(self, entry: Entry, outliers: Array | None = None) -> tuple[Array, Array]:
        """For each row of y, the error of prediction over that of a constant, and whether it is lower beyond chance.

        Only sound measurements count. The strongest do not, if that lowers the error: those at the centre of k-space,
        say, hold most of the energy, and no others can stand in for them.
        """
        miss, sound = self._misses(entry, outliers)
        y = self.y[:, self._held]
        usual = np.abs(y) <= np.quantile(np.abs(self.y), USUAL, axis=1, method="higher")[:, None]
        errors, useful = zip(_against_a_constant(miss, y, sound), _against_a_constant(miss, y, sound & usual))
        return np.minimum(*errors), np.logical_or(*useful)


def _against_a_constant(miss: Array, y: Array, counted: Array) -> tuple[Array, Array]:
    """`Contest.judge`, on the ``counted`` measurements.

    A few strong rows can make a large gain look uncertain. So an error also passes if it is lower than luck gives on
    that many rows.
    """
    rows = np.maximum(counted.sum(axis=1, keepdims=True), 1)
    miss, spread = miss * counted, (y - np.sum(y * counted, axis=1, keepdims=True) / rows) * counted
    errors = np.divide(norm(miss), norm(spread), out=np.ones(len(y)), where=norm(spread) > 0)
    gains = abs2(spread) - abs2(miss)
    significant = gains.mean(axis=1) * np.sqrt(y.shape[1] - 1) > BEYOND_CHANCE * gains.std(axis=1)
    lucky = np.clip(1 - BEYOND_CHANCE / 2 / np.sqrt(y.shape[1]), *LUCK)
    return errors, significant | (errors < lucky)


def _sizes(r: Array) -> Array:
    """The norms over the signals, which are the last axis but one."""
    return np.sqrt(abs2(r).sum(axis=-2))


def within(losses: Array, margin: Margin) -> Array:
    """Which rows of ``losses`` are within a margin of the best, measurement for measurement."""
    best = losses[losses.mean(axis=1).argmin()]
    excess = losses - best
    allowed = margin.standard_errors * excess.std(axis=1) / np.sqrt(max(len(best) - 1, 1))
    allowed = np.clip(allowed, margin.least * np.median(best), margin.most * best.mean())
    return excess.mean(axis=1) <= allowed + ROUND_OFF
