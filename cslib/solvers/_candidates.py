"""The methods among which `recover` chooses."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from cslib._arrays import Array, abs2
from cslib.solvers._core.gate import FEWEST_ROWS, Problem
from cslib.solvers._core.holdout import Candidate
from cslib.solvers._core.l1_path import L1Path, raw_weights
from cslib.solvers._core.matrix import Dense, Operator
from cslib.solvers._core.stepwise import stepwise_path, stepwise_refit
from cslib.solvers._sbl import posterior_means
from cslib.solvers._vamp import messages

SHORT = 256  # up to this rank the lasso path has few enough corners to visit them all


def suitable(problem: Problem, y: Array, nonnegative: Array | bool) -> list[Candidate]:
    """The methods that suit the rows ``y`` of a problem, in the order in which they win a tie."""
    A, weights = problem.A, raw_weights(problem)
    dense, small = isinstance(A, Dense), A.small
    given, unit = (L1Path(A, y, w, small and min(A.m, A.n) <= SHORT, nonnegative) for w in (weights, np.ones(A.n)))
    found = [given.candidate("lasso")]
    if dense and weights.max() > 1.2 * weights.min():
        found.append(unit.candidate("lasso on unit columns"))
    if A.m < FEWEST_ROWS:
        return found

    def thinned(iterates: Iterator[Array], stride: int) -> Iterator[Array]:
        """Every ``stride``-th iterate and the last, without any entries whose sign is not allowed."""
        while chunk := deque(islice(iterates, stride), 1):
            yield np.where(nonnegative & (chunk[0].real < 0), 0, chunk[0])

    def sbl(A: Operator, y: Array) -> Iterator[Array]:
        return thinned(islice(posterior_means(A.dense(), y, 1e-3), 100), 10)

    def vamp(A: Operator, y: Array) -> Iterator[Array]:
        # An array may have any structure, and needs the steadier iteration.
        limit, damping, stride = (100, 0.5, 10) if dense else (300, 0.85, 4)
        part = problem.part(A, y)
        return thinned(messages(part, part.live, limit, damping=damping), stride)

    with_vamp = len(y) == 1 and (dense or (A.row_norm and _columns_alike(A)))
    if small:
        path, refit = (partial(f, nonnegative=nonnegative) for f in (stepwise_path, stepwise_refit))
        found = [Candidate("stepwise least squares", path, 8, refit, doubt=1.5), *found, Candidate("sbl", sbl, 3)]
    elif dense or not with_vamp:
        found.append(Candidate("reweighted lasso", unit.reweighted, 3))
    if with_vamp:
        # Where columns are far from orthogonal, very different x predict alike, and a tie goes to the sparsest.
        gains = A.dense().svd[1] if small else np.ones(1)
        found.insert(int(gains.max() > 4 * np.median(gains)), Candidate("vamp", vamp, 4 if dense else 2))
    return found


def _columns_alike(A: Operator) -> bool:
    """Whether the columns have about equal norms, as VAMP assumes. Then two rough estimates of them are unrelated."""
    first, second = abs2(A.adjoint(A.probes(4))).reshape(2, 2, -1).mean(axis=1)
    return bool(np.mean(first * second) < 1.2 * first.mean() * second.mean())
