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
from cslib.solvers._regression.cross_validation import Candidate, Margin
from cslib.solvers._regression.problem import Regression
from cslib.solvers._regression.significance import MOST_FITTED, pruned
from cslib.solvers._regression.stepwise import ROWS_EACH, BicChoice, stepwise_path, stepwise_refit
from cslib.solvers._sbl import posterior_means
from cslib.solvers._vamp import GENERAL, SUREST, WITH_PRIOR, vamp_iterates

UNEQUAL = 1.5  # columns whose norms differ by more than this factor make a different lasso once they are scaled
ILL_CONDITIONED = 4  # the largest singular value over the median, beyond which very different x predict alike
CORRELATED = 1.2  # the most by which two estimates of an operator's column energies may go together
SBL_TOL = 1e-3  # a smaller step does not show in the predictions
SBL_LIMIT, SBL_STRIDE = 100, 10  # iterations in all, and between the estimates that are validated
# The same for VAMP, with its damping. An array may have any structure, and needs the steadier iteration.
VAMP_ON_ARRAY, VAMP_ON_OPERATOR = (100, 10, 0.5), (300, 4, 0.85)
FURTHER_COLUMN = Margin(standard_errors=1.5, least=0, most=0.02)  # a further column has to earn its place
# Each method's `Candidate.patience`, which is longer where estimates are cheap and close together.
PATIENCE = {"stepwise": 5, "vamp on an array": 3, "reweighted": 3, "vamp on an operator": 2, "pruned": 2, "sbl": 1}


def suitable(
    problem: Regression, A: Operator, y: Array, nonnegative: Array | bool, bic: BicChoice | None, prior: Array | None
) -> list[Candidate]:
    """The methods that suit ``A`` and ``y``, which stand for some signals of a problem, in the order that breaks a tie.

    ``nonnegative`` marks the entries that cannot be negative.
    """
    plain = _without_prior(problem, A, y, nonnegative, bic)
    if prior is None:
        return plain
    weighted = L1Path(A, y, np.log(np.maximum(prior, SUREST) / 2) / np.log(0.5), nonnegative)
    lasso = Candidate("lasso weighted by the prior", weighted.estimates, weighted.patience, weighted.estimates)
    vamp = [
        one._replace(name="vamp with the prior", path=partial(_vamp, problem, nonnegative, prior=prior))
        for one in plain
        if one.name == "vamp"
    ]
    return [*vamp, *plain, lasso] if vamp else [lasso, *plain]


def _without_prior(
    problem: Regression, A: Operator, y: Array, nonnegative: Array | bool, bic: BicChoice | None
) -> list[Candidate]:
    weights, dense = raw_weights(problem), isinstance(A, Dense)
    given, unit = L1Path(A, y, weights, nonnegative), L1Path(A, y, np.ones(A.n), nonnegative)
    found = [Candidate("lasso", given.estimates, given.patience, given.estimates)]
    if dense and weights.max() > UNEQUAL * weights.min():
        found.append(Candidate("lasso on unit columns", unit.estimates, unit.patience, unit.estimates))
    if A.measurements < FEWEST_ROWS:
        return found
    vamp = []
    if len(y) == 1 and (dense or (A.row_norm and _columns_alike(A))):
        patience = PATIENCE["vamp on an array" if dense else "vamp on an operator"]
        vamp.append(Candidate("vamp", partial(_vamp, problem, nonnegative), patience))
    if A.small:
        stepwise = _stepwise(nonnegative, bic)
        first = [stepwise, *vamp] if stepwise.bic_prefers or is_ill_conditioned(A) else [*vamp, stepwise]
        return [*first, *found, Candidate("sbl", partial(_sbl, nonnegative), PATIENCE["sbl"])]
    if isinstance(A, Dense | Sparse):
        found.insert(0, Candidate("pruned lasso", partial(_pruned_lasso, unit, nonnegative), PATIENCE["pruned"]))
    if dense or not vamp:
        found.append(Candidate("reweighted lasso", unit.reweighted, PATIENCE["reweighted"]))
    return vamp + found


def is_ill_conditioned(A: Operator) -> bool:
    """Whether a small array has columns so far from orthogonal that VAMP is not to be taken on trust."""
    gains = A.dense().svd[1] if A.small else np.ones(1)
    return bool(gains.max() > ILL_CONDITIONED * np.median(gains))


def _stepwise(nonnegative: Array | bool, bic: BicChoice | None) -> Candidate:
    return Candidate(
        "stepwise least squares",
        partial(stepwise_path, nonnegative=nonnegative),
        PATIENCE["stepwise"],
        resume=partial(stepwise_refit, nonnegative=nonnegative),
        margin=FURTHER_COLUMN,
        bic_position=bic.position if bic else 0,
        bic_prefers=bic.distinct if bic else False,
    )


def _thinned(iterates: Iterator[Array], stride: int, nonnegative: Array | bool) -> Iterator[Array]:
    """Every ``stride``-th iterate and the last."""
    while chunk := deque(islice(iterates, stride), 1):
        yield clip_negative(chunk[0], nonnegative)


def _sbl(nonnegative: Array | bool, A: Operator, y: Array) -> Iterator[Array]:
    return _thinned(islice(posterior_means(A.dense(), y, tol=SBL_TOL), SBL_LIMIT), SBL_STRIDE, nonnegative)


def _vamp(
    problem: Regression, nonnegative: Array | bool, A: Operator, y: Array, prior: Array | None = None
) -> Iterator[Array]:
    limit, stride, damping = VAMP_ON_ARRAY if isinstance(A, Dense) else VAMP_ON_OPERATOR
    part, start = problem.part(A, y), GENERAL if prior is None else WITH_PRIOR
    return _thinned(vamp_iterates(part, part.live, limit, start, damping, prior), stride, nonnegative)


def _pruned_lasso(path: L1Path, nonnegative: Array | bool, A: Operator, y: Array) -> Iterator[Array]:
    """What stepwise least squares would find, on a matrix too large for it: the lasso proposes the columns."""
    assert isinstance(A, Dense | Sparse)
    for x in path.estimates(A, y):
        if x.any(axis=0).sum() > min(A.measurements // ROWS_EACH, MOST_FITTED):
            return
        yield clip_negative(pruned(A, y, x), nonnegative)


def _columns_alike(A: Operator) -> bool:
    """Whether the columns have about equal norms, as VAMP assumes. Then two rough estimates of them are unrelated."""
    first, second = abs2(A.adjoint(A.probes(4, A.m))).reshape(2, 2, -1).mean(axis=1)
    return bool(np.mean(first * second) < CORRELATED * first.mean() * second.mean())
