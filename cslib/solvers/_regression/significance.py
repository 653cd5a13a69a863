"""Which nonzeros of an estimate the data bear out."""

import numpy as np
from scipy.special import logsumexp

from cslib._arrays import Array, abs2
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
STABLE = 0.8  # of the folds: one in eight may miss an entry, since it may hold the very rows that place it
ONE_ROW = 0.9  # a column with more of its energy in a single row rests on that row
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


def pruned(A: Dense | Sparse, y: Array, atoms: Array, noise: float = 0) -> tuple[Array, Array, Array]:
    """Least squares on some columns, less those that do no more than chance would in noise of this variance.

    By default the variance is estimated from the residual, which grows as columns that fitted the noise leave.
    Returns x, the columns that stay, and the inverse of their Gram matrix.
    """
    inverse = np.linalg.inv(A.sub_gram(atoms) + RIDGE * np.eye(len(atoms)))
    x, kept = np.zeros((len(y), A.n), A.dtype), np.ones(len(atoms), bool)
    x[:, atoms] = values = A.adjoint(y)[:, atoms] @ inverse.T
    residual_energy = A.residual_norm(y, x) ** 2
    while kept.any():
        losses = np.where(kept, abs2(values).sum(axis=0) / np.maximum(inverse.diagonal().real, RIDGE), np.inf)
        variance, i = noise or residual_energy / (len(y) * (A.measurements - kept.sum())), int(losses.argmin())
        if losses[i] >= threshold(A, len(y)) * variance:
            break
        eliminate(inverse, values.T, i)
        residual_energy, kept[i] = residual_energy + losses[i], False
    x[:, atoms] = values * kept
    return x, atoms[kept], inverse[kept][:, kept]


def support(A: Operator, y: Array, x: Array, others: list[Array], noise: float) -> Array:
    """The (n,) mask of the entries that are significant in x, and in nearly all the folds' estimates ``others``."""
    shown = _significant(A, y, x, noise)
    votes = sum(_significant(A, y, other, noise) for other in others if shown.any())
    return shown & (votes > STABLE * len(others))


def rests_on_one_row(A: Operator, atom: int) -> bool:
    """Whether nearly all the energy of a unit column lies in a single row. An operator's is taken not to."""
    return isinstance(A, Dense | Sparse) and bool(abs2(A.forward(np.eye(1, A.n, atom, A.dtype))).max() > ONE_ROW)


def _significant(A: Operator, y: Array, x: Array, noise: float) -> Array:
    """The (n,) mask of the nonzeros of x that stand out from noise of this variance, and have no likely substitute."""
    noise = max(noise, LEAST_NOISE)
    gains = abs2(x + A.adjoint(y - A.forward(x))).sum(axis=0) * x.any(axis=0)  # of each entry, without its shrinkage
    shown = gains > (least_gain := threshold(A, len(y)) * noise)
    if not isinstance(A, Dense | Sparse):  # with no columns to compare, they are taken to be far apart
        return shown
    tested = np.argsort(-gains)[: min(np.sum(gains > WORTH_TESTING * least_gain), A.measurements // 2, MOST_FITTED)]
    fit, atoms, inverse = pruned(A, y, tested, noise)
    shown[tested if len(tested) == MOST_FITTED else ...] = False
    shown[atoms] = _probabilities(A, y, fit, atoms, inverse, noise) > SURE
    return shown & ~_interchangeable(A.dense(), atoms) if A.small else shown


def _interchangeable(A: Dense, atoms: Array) -> Array:
    """The (n,) mask of the columns that depend on others, if so many are chosen that quite others could fit as well.

    That takes over half of their rank. A column that the rest do not span has no part in it.
    """
    _, gains, directions = A.svd
    dependent = directions.column_norms() ** 2 < 1 - LEAST_OUTSIDE
    rank = len(gains) - np.sum(~dependent)
    return dependent & (2 * dependent[atoms].sum() > rank)


def _probabilities(A: Operator, y: Array, x: Array, atoms: Array, inverse: Array, noise: float) -> Array:
    """For each column of a `pruned` fit, its share of the likelihood among all that could take its place."""
    if not len(atoms):
        return np.zeros(0)
    c, lengths = A.adjoint(y - A.forward(x)), np.sqrt(inverse.diagonal().real)
    chunks = np.array_split(np.arange(len(atoms)), min(len(atoms) * max(A.n, A.m) // CHUNK + 1, len(atoms)))

    def overlaps(weights: Array) -> Array:
        combinations = np.zeros((len(weights), A.n), A.dtype)
        combinations[:, atoms] = weights
        return A.normal(combinations)

    power, vectors = np.linalg.eigh(inverse)
    basis = (vectors * np.sqrt(np.maximum(power, 0))).T  # weights that make the columns orthonormal
    outside = A.column_norms() ** 2 - sum(abs2(overlaps(basis[chunk])).sum(axis=0) for chunk in chunks)
    scale, shares = noise * (2 if A.dtype.kind == "f" else 1), []
    for chunk in chunks:
        overlap = overlaps(inverse.T[chunk] / lengths[chunk, None])  # with what each column adds to the others
        own = x[:, atoms[chunk]] / lengths[chunk]
        correlations = sum(abs2(row + part[:, None] * overlap) for row, part in zip(c, own))
        gains = correlations / np.maximum(outside + abs2(overlap), LEAST_OUTSIDE)
        gains[:, atoms] = -np.inf
        gains[np.arange(len(chunk)), atoms[chunk]] = losses = abs2(own).sum(axis=0)
        blur = scale + EQUAL_GAINS * losses
        shares.append(np.exp(losses / blur - logsumexp(gains / blur[:, None], axis=1)))
    return np.concatenate(shares)
