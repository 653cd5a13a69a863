"""Cross-validation: choose among estimates by how well they predict measurements that they were not fitted to."""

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
    """By how much a loss may exceed the best one: some standard errors, clipped to two shares of the best loss."""

    standard_errors: float
    least: float  # as a share of its median, which no outlier moves
    most: float  # as a share of its mean


TIE = Margin(standard_errors=1.5, least=0.01, most=0.25)  # among methods this close, the earlier one is chosen
DROP = Margin(standard_errors=2.5, least=0.01, most=3.0)  # a method that is further behind is tried on no more folds
DROP_LATER = Margin(standard_errors=1.0, least=0.01, most=1.0)  # the same for a method that would lose a tie
FEWEST_TO_DROP = 4  # validation rows, before any method is dropped
NEARLY_EXACT = 1e-3  # a relative error at which it is worth looking for an exact fit
NEARER = 100  # the factor by which that error must fall before it is worth looking again
ROUND_OFF = 1e-13  # of a loss, for a y of norm 1
UNSTABLE = 0.5  # a relative change of x, from leaving some rows out, that shows a method to be guessing
MOVED = 0.02  # if the predictions change by a smaller share, the path has paused, which is no sign of failure
PROGRESS = 0.005  # of the median residual: a smaller gain does not renew a method's patience
OVERFITTED = 0.003  # once the training residual is this share of the validation one, a closer fit changes nothing
LARGE_OUTLIER = 5  # times the median residual: the row of an outlier this large does not count in the error
USUAL = 0.99  # the share of the measurements that are not among the strongest
BEYOND_CHANCE = 3.0  # standard errors, with room for the choice among methods and settings
PASSING_ERRORS = 0.5, 0.9  # the errors that pass whatever their spread, on the fewest rows and on the most
END = 10**6  # a position beyond the end of any path


class Candidate(NamedTuple):
    """A method, as a regularisation path: a sequence of estimates (b, n) that fit ``y`` (b, m) ever more closely.

    A position along the path must mean the same amount of regularisation whichever rows the method is given.
    """

    name: str
    path: Callable[[Operator, Array], Iterator[Array]]
    patience: int  # how many estimates may fail to predict better before the rest of the path is given up
    resume: Callable[[Operator, Array, int, Array], Iterator[Array]] | None = None  # from a position, near an x
    margin: Margin = Margin(0, 0, 0)  # by which a later estimate must predict better than an earlier one
    bic_position: int = 0  # the position with the least BIC; cross-validation tends to stop sooner
    bic_prefers: bool = False  # whether the BIC clearly prefers it, so that it ties unless it is clearly beaten


@dataclass(eq=False)
class Evaluation:
    """How well one candidate has predicted on the folds so far."""

    candidate: Candidate
    by_fold: list[Array] = field(default_factory=list)  # the residuals, as (positions, b, validation rows)
    position: int = 0  # the best one
    estimates: list[Array] = field(default_factory=list)  # for each fold, one from about the best position

    def residuals(self) -> Array:
        """The (b, validation rows) residuals at the best position. A path that had ended stays at its end."""
        return np.hstack([r[min(self.position, len(r) - 1)] for r in self.by_fold])

    def position_on_all_rows(self) -> int:
        """The best position, or one nearer to that of the BIC which does not predict clearly worse."""
        if self.candidate.bic_position <= self.position:
            return self.position
        allowed = within(self.losses(), DROP)
        further = range(self.candidate.bic_position, self.position, -1)
        return next((position for position in further if allowed[min(position, len(allowed) - 1)]), self.position)

    def instability(self) -> float:
        """The relative spread of its estimates over the folds."""
        centre = np.mean(self.estimates, axis=0) if self.estimates else 0
        return float(np.linalg.norm(np.std(self.estimates, axis=0)) / np.linalg.norm(centre)) if np.any(centre) else 0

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
            losses = np.array([_sizes(one.residuals()) for one in running])
            close = within(losses, DROP)
            tied = np.where([one.candidate.bic_prefers for one in running], close, within(losses, TIE))
            best = min(compress(running, tied), key=lambda one: max(one.instability(), UNSTABLE))
            if len(self._rows) >= FEWEST_TO_DROP:
                stable = all(one.instability() <= UNSTABLE for one in running)  # or a tie may go to any of them
                later = stable & (np.arange(len(running)) > running.index(best))
                running = list(compress(running, np.where(later, within(losses, DROP_LATER), close)))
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
            if residuals and np.linalg.norm(r - residuals[-1]) > MOVED * error:
                waited += 1
            residuals.append(r)
            median, loss = np.sort(sizes)[len(sizes) // 2], sizes.mean()
            if loss < best - PROGRESS * median:
                waited = 0
            if isinstance(fold.A, Dense):
                kept[position] = x
            elif loss < best:  # an operator's estimates are large
                kept = {position: x}
            best = min(best, loss)
            if training_error < OVERFITTED * median * np.sqrt(len(sizes)):
                break
            if waited >= candidate.patience and position > max(result.position, candidate.bic_position):
                break
        result.by_fold.append(np.array(residuals or [self.y[:, fold.validation]]))
        too_few = self.folds.A.m < FEWEST_ROWS  # to tell noise from signal, so fit as closely as can be
        result.position = END if too_few else int(within(result.losses(), candidate.margin).argmax())
        if kept:
            result.estimates.append(kept[min(kept, key=lambda i: abs(i - result.position))])

    def _inliers(self, r: Array, outliers: Array | None) -> Array:
        """The mask of the residuals ``r`` (b, validation rows) that the estimated (b, m) ``outliers`` do not spoil."""
        if outliers is None:
            return np.ones(r.shape, bool)
        return np.abs(outliers[:, self._rows]) <= LARGE_OUTLIER * np.median(np.abs(r))

    def noise(self, result: Evaluation, outliers: Array | None) -> float:
        """The mean squared residual of the inliers, or more if they are larger on the rows that A weighs most."""
        r = result.residuals()
        inliers = self._inliers(r, outliers)
        weightings = inliers, inliers * self.folds.energies[self._rows]
        return float(max(ratio(np.sum(abs2(r) * weights), weights.sum()) for weights in weightings))

    def errors(self, result: Evaluation, outliers: Array | None = None) -> tuple[Array, Array]:
        """For each signal, the error of prediction over that of a constant, and whether it is lower beyond chance.

        Only inliers count. The strongest measurements do not, if that lowers the error: those at the centre of
        k-space, say, hold most of the energy, and no others can stand in for them.
        """
        r, y = result.residuals(), self.y[:, self._rows]
        inliers = self._inliers(r, outliers)
        usual = np.abs(y) <= np.quantile(np.abs(self.y), USUAL, axis=1, method="higher")[:, None]
        errors, useful = zip(_against_a_constant(r, y, inliers), _against_a_constant(r, y, inliers & usual))
        return np.minimum(*errors), np.logical_or(*useful)


def _against_a_constant(r: Array, y: Array, counted: Array) -> tuple[Array, Array]:
    """`CrossValidation.errors`, on the ``counted`` measurements.

    A few strong rows can make a large gain look uncertain. So an error also passes if it is lower than luck gives on
    that many rows.
    """
    rows = np.maximum(counted.sum(axis=1, keepdims=True), 1)
    r, spread = r * counted, (y - np.sum(y * counted, axis=1, keepdims=True) / rows) * counted
    errors = np.divide(norm(r), norm(spread), out=np.ones(len(y)), where=norm(spread) > 0)
    gains = abs2(spread) - abs2(r)
    significant = gains.mean(axis=1) * np.sqrt(y.shape[1] - 1) > BEYOND_CHANCE * gains.std(axis=1)
    lucky = np.clip(1 - BEYOND_CHANCE / 2 / np.sqrt(y.shape[1]), *PASSING_ERRORS)
    return errors, significant | (errors < lucky)


def _sizes(r: Array) -> Array:
    """The norms over the signals, which are the last axis but one."""
    return np.sqrt(abs2(r).sum(axis=-2))


def within(losses: Array, margin: Margin) -> Array:
    """Which rows of ``losses`` are within a margin of the best row, by a paired comparison of their entries."""
    best = losses[losses.mean(axis=1).argmin()]
    excess = losses - best
    allowed = margin.standard_errors * excess.std(axis=1) / np.sqrt(max(len(best) - 1, 1))
    allowed = np.clip(allowed, margin.least * np.median(best), margin.most * best.mean())
    return excess.mean(axis=1) <= allowed + ROUND_OFF
