"""The methods among which `recover` chooses."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from cslib._arrays import Array, abs2, clip_negative
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.problem import FEWEST_ROWS
from cslib.solvers._core.sparse import Sparse
from cslib.solvers._l1.descent import L1Path, raw_weights
from cslib.solvers._regression.cross_validation import Candidate
from cslib.solvers._regression.problem import Regression
from cslib.solvers._regression.significance import MOST_FITTED, pruned
from cslib.solvers._regression.stepwise import ROWS_EACH, BicChoice, stepwise_path, stepwise_refit
from cslib.solvers._sbl import posterior_means
from cslib.solvers._vamp import GENERAL, SUREST, WITH_PRIOR, vamp_iterates

SAMPLED = 32  # the columns whose correlations with all the others are looked at
HANDICAP = 1.1  # on the loss of stepwise least squares against VAMP's: the best of its many estimates is partly luck
SBL_TOL = 1e-3  # a smaller step does not show in the predictions
SBL_LIMIT, SBL_STRIDE = 100, 10  # iterations in all, and between the estimates that are validated
# The same for VAMP, with its damping. On an array like a random one, it runs to its end just as `vamp` does, since
# it then tunes itself better than a few validation rows can. Any other array needs the steadier iteration.
VAMP_ON_RANDOM, VAMP_ON_ARRAY, VAMP_ON_OPERATOR = (300, 300, 0.85), (100, 10, 0.5), (300, 4, 0.85)
FURTHER_COLUMN = 0.02  # the most of the loss that is given up for an estimate with fewer columns
RIDGE_PENALTIES = np.geomspace(1e3, 1e-12, 46)  # for unit columns: from x ≈ 0 to least squares, three to a decade


def suitable(problem: Regression, A: Operator, y: Array, bic: BicChoice | None) -> list[Candidate]:
    """The methods that suit ``A`` and ``y``, which stand for some of a problem's signals, in the order for ties."""
    nonnegative, prior, dense = problem.nonnegative, problem.probabilities, isinstance(A, Dense)
    weights = {"lasso": raw_weights(problem)}
    if prior is not None:  # halving p makes the weight 1, and not 0, where an entry is sure to be nonzero
        weights = {"lasso weighted by the prior": -np.log2(np.maximum(prior, SUREST) / 2)} | weights
    paths = {name: L1Path(A, y, one, nonnegative) for name, one in weights.items()}
    found = [Candidate(name, path.estimates, path.patience, path.estimates) for name, path in paths.items()]
    if A.measurements < FEWEST_ROWS:
        return found
    vamp = []
    like_random = A.small and A.m < A.n and is_incoherent(A, y)
    if len(y) == 1 and (dense or A.row_norm):
        settings = VAMP_ON_RANDOM if like_random else VAMP_ON_ARRAY if dense else VAMP_ON_OPERATOR
        priors = {"vamp": None} if prior is None else {"vamp with the prior": prior, "vamp": None}
        vamp = [Candidate(name, partial(_vamp, problem, p, *settings)) for name, p in priors.items()]
    if dense and not np.any(nonnegative):
        found.append(
            Candidate("ridge regression", _ridge, len(RIDGE_PENALTIES), handicap=1 + FURTHER_COLUMN, sparse=False)
        )
    if A.small:
        path, bic_position = partial(stepwise_path, nonnegative=nonnegative), bic.position if bic else 0
        stepwise = Candidate("stepwise least squares", path, margin=FURTHER_COLUMN, least_position=bic_position)
        refit = partial(stepwise_refit, nonnegative=nonnegative)  # against the traps that similar columns set
        first = [stepwise._replace(resume=refit), *vamp]
        if vamp and like_random:  # VAMP can fail for want of the rows that a fold leaves out
            first = [vamp[0]._replace(favoured=True), *vamp[1:], stepwise._replace(handicap=HANDICAP)]
        return [*first, *found, Candidate("sbl", partial(_sbl, nonnegative), patience=1)]
    unit = L1Path(A, y, np.ones(A.n), nonnegative)
    if isinstance(A, Dense | Sparse):
        return [*vamp, Candidate("pruned lasso", partial(_pruned_lasso, unit)), *found]
    return [*vamp, *found] if vamp else [*found, Candidate("reweighted lasso", unit.reweighted)]


def is_incoherent(A: Operator, y: Array) -> bool:
    """Whether the columns of a small array that are most like y are about as unlike all others as random ones are.

    VAMP assumes so. For the correlation c of two random columns, ``−m log(1 − c²)`` is about χ², and the largest of p
    such values is about ``2 log p``. Twice that is allowed.
    """
    atoms = np.argsort(-np.abs(A.adjoint(y)[0]))[:SAMPLED]
    squares = abs2(A.adjoint(A.dense().columns(atoms)))
    squares[np.arange(len(atoms)), atoms] = 0
    return bool(1 - squares.max() > squares.size ** (-4 / A.measurements))


def _thinned(iterates: Iterator[Array], stride: int, nonnegative: Array | bool) -> Iterator[Array]:
    """Every ``stride``-th iterate and the last."""
    while chunk := deque(islice(iterates, stride), 1):
        yield clip_negative(chunk[0], nonnegative)


def _sbl(nonnegative: Array | bool, A: Operator, y: Array) -> Iterator[Array]:
    return _thinned(islice(posterior_means(A.dense(), y, tol=SBL_TOL), SBL_LIMIT), SBL_STRIDE, nonnegative)


def _vamp(
    problem: Regression, prior: Array | None, limit: int, stride: int, damping: float, A: Operator, y: Array
) -> Iterator[Array]:
    part, start = problem.part(A, y), GENERAL if prior is None else WITH_PRIOR
    return _thinned(vamp_iterates(part, part.live, limit, start, damping, prior), stride, problem.nonnegative)


def _ridge(A: Operator, y: Array) -> Iterator[Array]:
    """The minimisers of ``‖y − A x‖² + penalty · ‖x‖²``, from the SVD that VAMP needs too."""
    U, gains, Vh = A.dense().svd
    filters = gains / (gains**2 + RIDGE_PENALTIES[:, None, None])
    return map(Vh.adjoint, filters * (y @ U.conj()))


def _pruned_lasso(path: L1Path, A: Operator, y: Array) -> Iterator[Array]:
    """What stepwise least squares would find, on a matrix too large for it: the lasso proposes the columns."""
    assert isinstance(A, Dense | Sparse)
    for x in path.estimates(A, y):
        if len(atoms := np.flatnonzero(x.any(axis=0))) > min(A.measurements // ROWS_EACH, MOST_FITTED):
            return
        yield clip_negative(pruned(A, y, atoms)[0], path.nonnegative)
