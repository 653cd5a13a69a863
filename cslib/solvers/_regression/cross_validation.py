"""Cross-validation: choose among estimates by how well they predict measurements that they were not fitted to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from cslib._arrays import Array, abs2, norm
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.problem import FEWEST_ROWS
from cslib.solvers._regression.folds import Fold, Folds

TIE, DROP = 1.5, 2.5  # standard errors: a method this close to the best is as good, and one further behind is dropped
FEWEST_TO_DROP = 16  # validation rows: on fewer, the best of many estimates can look perfect by luck
MOST_BEHIND = 3  # times the least loss: a method that is further behind is dropped, however few rows show it
NEARLY_EXACT = 1e-3  # a relative error at which it is worth looking for an exact fit
NEARER = 100  # the factor by which that error must fall before it is worth looking again
ROUND_OFF = 1e-13  # of a loss, for a y of norm 1
UNSTABLE = 0.5  # a relative change of x, from leaving some rows out, that shows a method to be guessing
OVERFITTED = 0.003  # once the training residual is this share of the validation one, a closer fit changes nothing
LARGE_OUTLIER = 5  # times the median residual: the row of an outlier this large does not count in the error
BEYOND_CHANCE = 3.0  # standard errors, with room for the choice among methods and settings
PASSING_ERRORS = 0.5, 0.9  # the errors that pass whatever their spread, on the fewest rows and on the most
END = 10**6  # a position beyond the end of any path


class Candidate(NamedTuple):
    """A method, as a regularisation path: a sequence of estimates (b, n) that fit ``y`` (b, m) ever more closely.

    A position along the path must mean the same amount of regularisation whichever rows the method is given.
    """

    name: str
    path: Callable[[Operator, Array], Iterator[Array]]
    patience: int = 3  # how many estimates may fail to predict better before the rest of the path is given up
    resume: Callable[[Operator, Array, int, Array], Iterator[Array]] | None = None  # from a position, near an x
    margin: float = 0  # the share of the least loss by which an earlier estimate that ties with it may be worse
    least_position: int = 0  # how far the final fit goes, even if cross-validation would stop sooner
    handicap: float = 1  # a factor on its loss, in comparisons with other methods
    favoured: bool = False  # whether, as the first, it is tried on every fold and wins unless it is clearly beaten
    sparse: bool = True  # if not, it wins only by predicting best, and never by a tie


@dataclass(eq=False)
class Evaluation:
    """How well one candidate has predicted on the folds so far."""

    candidate: Candidate
    by_fold: list[Array] = field(default_factory=list)  # the residuals, as (positions, b, validation rows)
    position: int = 0  # the best one
    kept: list[dict[int, Array]] = field(default_factory=list)  # for each fold, estimates by their position

    @property
    def final_position(self) -> int:
        """The position for the fit to all the rows."""
        return max(self.position, self.candidate.least_position)

    def estimates(self, position: int) -> list[Array]:
        """From each fold, the estimate nearest to a position."""
        return [path[min(path, key=lambda i: abs(i - position))] for path in self.kept if path]

    def residuals(self) -> Array:
        """The (b, validation rows) residuals at the best position. A path that had ended stays at its end."""
        return np.hstack([r[min(self.position, len(r) - 1)] for r in self.by_fold])

    def instability(self) -> float:
        """The relative spread of its best estimates over the folds."""
        estimates = self.estimates(self.position) or [np.zeros(1)]
        return spread(estimates, np.mean(estimates, axis=0))

    def losses(self) -> Array:
        """The (positions, validation rows) absolute residuals. Squares would let a few strong rows decide."""
        positions = np.arange(max(map(len, self.by_fold)))
        return np.hstack([_sizes(r)[np.minimum(positions, len(r) - 1)] for r in self.by_fold])


class CrossValidation:
    """Compares candidates on the same validation rows, for some signals that share a support.

    ``y`` (b, m) is their measurements, weighted to have norm 1 together. ``show`` is given each estimate.
    """

    def __init__(self, folds: Folds, y: Array, show: Callable[[Array], object]) -> None:
        self.folds, self.y, self.show = folds, y, show
        self._rows: list[int] = []  # the validation rows of the folds so far

    def select(
        self, candidates: Sequence[Candidate], accept_exact: Callable[[str, Array], bool] | None = None
    ) -> Evaluation | None:
        """The first stable candidate that predicts about as well as the best. Poor ones are dropped after each fold.

        Estimates that predict almost exactly are offered to ``accept_exact``. If it takes one, None is returned.
        """
        running = [Evaluation(candidate) for candidate in candidates]
        for index in range(len(self.folds.validation)):
            fold = self.folds.fold(index, self.y)
            self._rows += np.flatnonzero(fold.validation).tolist()
            for one in running:
                if any(accept_exact and accept_exact(one.candidate.name, x) for x in self._follow(one, fold)):
                    return None
            best, promising = _choose(running)
            running = promising if len(self._rows) >= FEWEST_TO_DROP else running
            # A few rows may see nothing of the signal, so it takes all the folds to conclude that nothing predicts.
            enough = self.folds.planned if len(running) > 1 else self.folds.least
            if index + 1 >= enough and self.errors(best)[1].any():
                break
        return best

    def _follow(self, result: Evaluation, fold: Fold) -> Iterator[Array]:
        """Follow a path on one fold while it may yet predict better. Yield the first estimates to be nearly exact."""
        candidate, residuals, kept = result.candidate, list[Array](), dict[int, Array]()
        best, waited, nearly = np.inf, 0, NEARLY_EXACT
        share = np.sqrt(fold.validation.mean())  # of the norm of y, on the validation rows
        for position, x in enumerate(candidate.path(fold.A, fold.y) if fold.A.m else ()):
            self.show(x)
            r, training_error = fold.residuals(x)
            sizes, error = _sizes(r), np.linalg.norm(r)
            if not result.by_fold and max(error / share, training_error) < nearly:
                nearly /= NEARER
                yield x
            if residuals and np.linalg.norm(r - residuals[-1]) > ROUND_OFF:  # a path that pauses has not failed
                waited += 1
            residuals.append(r)
            median, loss = np.sort(sizes)[len(sizes) // 2], sizes.mean()
            if loss < best - ROUND_OFF:
                waited = 0
            if isinstance(fold.A, Dense):
                kept[position] = x
            elif loss < best:  # an operator's estimates are large
                kept = {position: x}
            best = min(best, loss)
            if training_error < OVERFITTED * median * np.sqrt(len(sizes)):
                break
            if waited >= candidate.patience and position > result.final_position:
                break
        result.by_fold.append(np.array(residuals or [self.y[:, fold.validation]]))
        too_few = self.folds.A.m < FEWEST_ROWS  # to tell noise from signal, so fit as closely as can be
        result.position = END if too_few else int(within(result.losses(), TIE, candidate.margin).argmax())
        result.kept.append(kept)

    def errors(self, result: Evaluation, outliers: Array | None = None) -> tuple[Array, Array, float]:
        """For each signal, its error over that of a constant and whether that is lower beyond chance; and the noise.

        The noise is the mean squared residual. Rows that the estimated (b, m) ``outliers`` spoil do not count. A few
        strong rows can make a large gain look uncertain, so an error also passes if it is lower than luck would give.
        """
        r, y = result.residuals(), self.y[:, self._rows]
        gross = np.zeros(r.shape) if outliers is None else outliers[:, self._rows]
        inliers = np.abs(gross) <= LARGE_OUTLIER * np.median(np.abs(r))
        rows = np.maximum(inliers.sum(axis=1, keepdims=True), 1)
        r, centred = r * inliers, (y - np.sum(y * inliers, axis=1, keepdims=True) / rows) * inliers
        errors = np.divide(norm(r), norm(centred), out=np.ones(len(y)), where=norm(centred) > 0)
        gains = abs2(centred) - abs2(r)
        significant = gains.mean(axis=1) * np.sqrt(y.shape[1] - 1) > BEYOND_CHANCE * gains.std(axis=1)
        lucky = np.clip(1 - BEYOND_CHANCE / 2 / np.sqrt(y.shape[1]), *PASSING_ERRORS)
        return errors, significant | (errors < lucky), float(abs2(r).sum() / rows.sum())


def _choose(running: list[Evaluation]) -> tuple[Evaluation, list[Evaluation]]:
    """The winner so far, and the methods that are worth another fold."""
    losses = np.array([one.candidate.handicap * _sizes(one.residuals()) for one in running])
    means, sparse = losses.mean(axis=1), np.array([one.candidate.sparse for one in running])
    tied, close = within(losses, TIE), within(losses, DROP)
    eligible = tied & sparse & (means <= means[~sparse].min(initial=np.inf))
    leader = running[means.argmin()]
    best = min(compress(running, eligible), key=lambda one: max(one.instability(), UNSTABLE), default=leader)
    if running[0].candidate.favoured and close[0]:
        best = running[0]
    stable = all(one.instability() <= UNSTABLE for one in running)  # or a tie may yet go to any of them
    would_lose_a_tie = stable & sparse & (np.arange(len(running)) > running.index(best))
    promising = np.where(would_lose_a_tie, tied, close) | [one.candidate.favoured for one in running]
    return best, list(compress(running, promising))


def spread(estimates: list[Array], x: Array, weights: Array | float = 1) -> float:
    """How far the estimates typically lie from x, as a share of its norm, with the entries times ``weights``."""
    size = np.linalg.norm(x * weights) * np.sqrt(len(estimates))
    return float(np.linalg.norm((np.array(estimates) - x) * weights) / size) if size else 0


def _sizes(r: Array) -> Array:
    """The norms over the signals, which are the last axis but one."""
    return np.sqrt(abs2(r).sum(axis=-2))


def within(losses: Array, standard_errors: float, most: float = MOST_BEHIND) -> Array:
    """Which rows of ``losses`` exceed the best row by at most so many standard errors, and the share ``most`` of it."""
    best = losses[losses.mean(axis=1).argmin()]
    excess = losses - best
    allowed = standard_errors * excess.std(axis=1) / np.sqrt(max(len(best) - 1, 1))
    return excess.mean(axis=1) <= np.minimum(allowed, most * best.mean()) + ROUND_OFF
