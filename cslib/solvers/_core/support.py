"""The loop of the pursuits that choose a support, refit and prune."""

from collections.abc import Callable

import numpy as np

from cslib._arrays import Array, norm, ratio
from cslib.solvers._core.batch import FITTED, Batch
from cslib.solvers._core.problem import Problem, Result


def until_support_repeats(problem: Problem, k: Array, update: Callable[[Batch], Array], beta: float = 0.0) -> Result:
    """Repeat ``x ← update`` until it fits, or the support ``s.T`` that determines x stays or comes round again.

    The support of a pruned x would not do: it can repeat while the values, and so the next T, still change.
    """
    s = Batch(problem, k=k, r=problem.y, beta=ratio(beta, problem.y_norm))
    seen: dict[tuple[int, bytes], int] = {}
    for i in s.iterations("try recover"):
        s.x = update(s)
        s.r = s.y - problem.A.forward(s.x)
        s.stop(norm(s.r) <= problem.tol, FITTED)
        s.stop(norm(s.r) < s.beta, "the residual is under beta")
        keys = [(row, bits.tobytes()) for row, bits in zip(s.rows.tolist(), np.packbits(s.T, axis=1))]
        s.period = np.array([i - seen.setdefault(key, i) for key in keys])
        s.stop(s.period == 1, "the support stopped changing")
        s.stop(s.period > 1, "the support went round a cycle; x may be noisy or not sparse enough: try recover", False)
    return problem.result()
