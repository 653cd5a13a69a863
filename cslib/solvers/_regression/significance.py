"""Which nonzeros of an estimate are statistically significant."""

import numpy as np
import scipy.linalg as la
from scipy.special import logsumexp

from cslib._arrays import Array, abs2, largest
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.sparse import Sparse

MOST_FITTED = 1000  # columns in one least-squares fit
RIDGE = 1e-10  # gives dependent unit columns a Gram matrix with an inverse
LEAST_NOISE = 10 * RIDGE  # so that the ridge decides nothing
LEAST_OUTSIDE = 100 * RIDGE  # the same for the energy of a column outside the span of others
EQUAL_GAINS = 1e-4  # gains that differ by only this share are equal, so that round-off decides nothing
SURE = 0.8  # the probability that a column is the right one, among all that could take its place
FEWEST_COLUMNS = 20  # fewer count as this many, which leaves about 5 % to chance
WORTH_TESTING = 1 / 4  # of the threshold: a weaker entry is unlikely to reach it once the others are refitted
CHUNK = 2**18  # entries of a Gram matrix that are held at once


def threshold(A: Operator, signals: int) -> float:
    """The fall in ‖r‖²/σ² that the best of n useless columns hardly reaches (Laurent and Massart, 2000)."""
    parts = 1 + (A.dtype.kind == "c")
    freedom, log_n = signals * parts - 1, np.log(max(A.n, FEWEST_COLUMNS))
    return float(freedom + 2 * np.sqrt(freedom * log_n) + 2 * log_n) / parts


def eliminate(inverse: Array, values: Array, i: int) -> None:
    """Take column i out of a least-squares fit, in place, and leave zeros where it was.

    ``inverse`` (k, k) is that of the Gram matrix, and ``values`` (k, b) are the coefficients of the k columns.
    """
    share = inverse[:, i] / inverse[i, i]
    values -= np.outer(share, values[i])
    inverse -= np.outer(share, inverse[i])


class Refit:
    """Least squares for ``y`` (b, m) on some columns, from which the useless ones can be pruned."""

    def __init__(self, A: Dense | Sparse, y: Array, atoms: Array) -> None:
        self.A, self.y, self.atoms = A, y, atoms
        gram = A.sub_gram(atoms) + RIDGE * np.eye(len(atoms))
        self.inverse = la.inv(gram, check_finite=False) if len(atoms) else gram
        self.values = A.adjoint(y)[:, atoms] @ self.inverse.T

    def x(self) -> Array:
        x = np.zeros((len(self.y), self.A.n), self.A.dtype)
        x[:, self.atoms] = self.values
        return x

    def losses(self) -> Array:
        """The rise in ‖r‖² if each column left."""
        return abs2(self.values).sum(axis=0) / np.maximum(self.inverse.diagonal().real, RIDGE)

    def prune(self, least_gain: float) -> None:
        """Drop the least useful column, for as long as one lowers ‖r‖² by less than ``least_gain``."""
        gone = np.zeros(len(self.atoms), bool)
        while not gone.all() and (losses := np.where(gone, np.inf, self.losses())).min() < least_gain:
            i = int(losses.argmin())
            eliminate(self.inverse, self.values.T, i)
            gone[i] = True
        self.atoms, self.values, self.inverse = self.atoms[~gone], self.values[:, ~gone], self.inverse[~gone][:, ~gone]


def pruned(A: Dense | Sparse, y: Array, x: Array) -> Array:
    """Least squares on the support of x, less the columns that do no more than chance would."""
    fit = Refit(A, y, np.flatnonzero(x.any(axis=0)))
    before = None
    while (count := len(fit.atoms)) != before:  # columns that fitted the noise made it look smaller than it is
        noise = abs2(y - A.forward(fit.x())).sum() / (len(y) * (A.measurements - count))
        fit.prune(threshold(A, len(y)) * noise)
        before = count
    return fit.x()


def significant(A: Operator, y: Array, x: Array, noise: float) -> Array:
    """The (n,) mask of the nonzeros of x that stand out from noise of this variance, and have no likely substitute."""
    noise = max(noise, LEAST_NOISE)
    least_gain, r = threshold(A, len(y)) * noise, y - A.forward(x)
    energy = abs2(x + A.adjoint(r)).sum(axis=0) * x.any(axis=0)  # of each entry with its shrinkage undone
    if not isinstance(A, Dense | Sparse):  # with no columns to compare, they are taken to be far apart
        return energy > least_gain
    most = min(MOST_FITTED, A.measurements // 2, A.n)
    tested = (energy > WORTH_TESTING * least_gain) & largest(energy[None], np.array([max(most, 1)]))[0]
    fit = Refit(A, y, np.flatnonzero(tested))
    fit.prune(least_gain)
    support = (energy > least_gain) & ~tested if tested.sum() == MOST_FITTED else np.zeros(A.n, bool)
    support[fit.atoms[_probabilities(fit, noise) > SURE]] = True
    return support & ~_interchangeable(A.dense(), fit.atoms) if A.small else support


def _interchangeable(A: Dense, atoms: Array) -> Array:
    """The (n,) mask of the columns that depend on others, if so many are chosen that quite others could fit as well.

    That takes over half of their rank. A column that the rest do not span has no part in it.
    """
    _, gains, directions = A.svd
    dependent = directions.column_norms() ** 2 < 1 - LEAST_OUTSIDE
    rank = len(gains) - np.sum(~dependent)
    return dependent & (2 * dependent[atoms].sum() > rank)


def _probabilities(fit: Refit, noise: float) -> Array:
    """For each column of a fit, its share of the likelihood among all that could take its place."""
    A, atoms = fit.A, fit.atoms
    if not len(atoms):
        return np.zeros(0)
    c, lengths = A.adjoint(fit.y - A.forward(fit.x())), np.sqrt(fit.inverse.diagonal().real)
    chunks = np.array_split(np.arange(len(atoms)), min(len(atoms) * max(A.n, A.m) // CHUNK + 1, len(atoms)))

    def overlaps(weights: Array) -> Array:
        combinations = np.zeros((len(weights), A.n), A.dtype)
        combinations[:, atoms] = weights
        return A.normal(combinations)

    power, vectors = np.linalg.eigh(fit.inverse)
    basis = (vectors * np.sqrt(np.maximum(power, 0))).T  # weights that make the columns orthonormal
    outside = A.column_norms() ** 2 - sum(abs2(overlaps(basis[chunk])).sum(axis=0) for chunk in chunks)
    scale, shares = noise * (2 if A.dtype.kind == "f" else 1), []
    for chunk in chunks:
        overlap = overlaps(fit.inverse.T[chunk] / lengths[chunk, None])  # with what each column adds to the others
        own = fit.values[:, chunk] / lengths[chunk]
        correlations = sum(abs2(row + part[:, None] * overlap) for row, part in zip(c, own))
        gains = correlations / np.maximum(outside + abs2(overlap), LEAST_OUTSIDE)
        gains[:, atoms] = -np.inf
        gains[np.arange(len(chunk)), atoms[chunk]] = losses = abs2(own).sum(axis=0)
        blur = scale + EQUAL_GAINS * losses
        shares.append(np.exp(losses / blur - logsumexp(gains / blur[:, None], axis=1)))
    return np.concatenate(shares)
