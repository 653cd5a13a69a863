"""One trial: draw the problems, call a solver on them, and measure the outcome."""

import time
from collections.abc import Callable
from functools import partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib.experiments._method import Method, has_callback
from cslib.metrics import relative_error, support_found
from cslib.problems import Ensemble, Matrix, product

MEASURES = ("error", "max_error", "support_found", "n_iter")
RANGES = dict.fromkeys([*MEASURES, "seconds"], (0.0, np.inf)) | {"support_found": (0.0, 1.0)}
# The columns of a table of trials that say which problems they are.
DESCRIBED = ("n", "m", "coefficients", "signal", "matrix", "noise_std", "noise_norm", "snr_db")
SETTINGS = (*DESCRIBED, "k", "iteration")


class TrialError(RuntimeError):
    """A solver failed in a sweep. The message says how to draw that problem again."""


class Drawn(NamedTuple):
    """The problems of one trial, a column for each sparsity, or just one of them."""

    ensemble: Ensemble
    seed: int
    trial: int
    k: Any  # a list, or for one problem a number
    A: Matrix
    x: Array
    y: Array
    support: Array  # a mask of the shape of x

    def part(self, j: int) -> "Drawn":
        """The problem in column ``j``."""
        return self._replace(k=self.k[j], x=self.x[:, j], y=self.y[:, j], support=self.support[:, j])


def draw(ensemble: Ensemble, ks: list[int], seed: int, trial: int) -> Drawn:
    """A trial's problems. Where your own signal has more than m nonzeros, its support is its k largest, at most m."""
    A, X, Y = ensemble.batch(ks, seed, trial)
    support = X != 0
    if ensemble.signal:
        counts = support.sum(axis=0)
        support = _among_largest(X, np.where(counts <= ensemble.m, counts, np.minimum(ks, ensemble.m)))
    return Drawn(ensemble, seed, trial, ks, A, X, Y, support)


def _among_largest(x: Array, counts: Array) -> Array:
    """A mask of the ``counts`` largest entries in each column."""
    return np.argsort(np.argsort(-np.abs(x).astype(float), axis=0, kind="stable"), axis=0) < counts


def prepare(method: Method, problem: Drawn) -> Callable[..., object]:
    """The call on one problem or batch, with its own copy of the data in case the solver alters it."""
    A, x, y, prior = problem.A, problem.x, problem.y, problem.ensemble.prior
    facts = {
        "k": problem.support.sum(axis=0) if x.ndim > 1 else int(problem.support.sum()),
        "prior": None if prior is None else np.array(prior),
        "support": problem.support.copy(),
        "noise_norm": np.linalg.norm(y - product(A, x), axis=0) if "noise_norm" in method.told else None,
    }
    own = A if hasattr(A, "matvec") else A.copy()
    return partial(method.solver, own, y.copy(), **{fact: facts[fact] for fact in method.told})


def estimate_in(answer: Any, shape: tuple[int, ...]) -> Array | None:
    """The x in a solver's answer, if it has one."""
    if isinstance(answer, tuple) and answer and not hasattr(answer, "x") and not isinstance(answer[0], Number):
        return estimate_in(answer[0], shape)
    found = getattr(answer, "best_estimator_", answer)
    found = found.coef_.T if hasattr(found, "coef_") else getattr(found, "x", found)
    if found is None or (isinstance(found, float) and np.isnan(found)):
        return None
    if np.ma.is_masked(found):
        raise ValueError("its answer has masked entries: fill them, or return None if it fails")
    try:
        estimate = np.asarray(found.toarray() if sparse.issparse(found) else found)
    except ValueError:  # a ragged list
        estimate = np.array(None)
    numeric = estimate.dtype.kind in "biufc" or (estimate.ndim > 0 and isinstance(estimate.flat[0], Number))
    if not numeric or estimate.shape not in (shape, (*shape, 1), (1, *shape)):
        raise ValueError(
            f"it must return an array of shape {shape} or a Result, "
            f"got {f'shape {estimate.shape}' if numeric else f'a {type(found).__name__}'}. "
            "It may also return a tuple that begins with x, an estimator with coef_, or None if it fails"
        )
    return np.array(estimate.tolist()) if estimate.dtype == object else estimate


def score(answer: object, problem: Drawn, largest: bool = False) -> Array:
    """The `MEASURES` of a solver's answer, in a row for each column of ``x``.

    No answer has the error of x = 0, and is known by a ``max_error`` of NaN. One that holds a NaN has diverged, and its
    errors are infinite. With ``largest``, the support is sought only among the k largest entries.
    """
    estimate = estimate_in(answer, problem.x.shape)
    x, support = (array.reshape(len(array), -1) for array in (problem.x, problem.support))
    if estimate is None:
        return np.tile([1.0, np.nan, 0.0, np.nan], (x.shape[1], 1))
    estimate = estimate.reshape(x.shape)
    chosen = np.where(_among_largest(estimate, support.sum(axis=0)), estimate, 0) if largest else estimate
    with np.errstate(over="ignore", invalid="ignore"):
        values = [_error(estimate, x), np.abs(estimate - x).max(axis=0), support_found(chosen, support)]
    values = list(np.where(np.isnan(estimate).any(axis=0), [[np.inf], [np.inf], [0.0]], values))
    n_iter = getattr(answer, "n_iter", None)
    return np.column_stack([*values, np.broadcast_to(np.nan if n_iter is None else n_iter, x.shape[1])])


def _error(estimate: Array, x: Array) -> Array:
    error = relative_error(estimate, x)
    return np.where(np.isnan(error), np.inf, error)


def measure(
    method: Method, ensemble: Ensemble, seed: int, trial: int, ks: list[int], history: int, largest: bool
) -> Array:
    """A row for each sparsity: its `MEASURES`, then the error after each of ``history`` iterations."""
    batch = draw(ensemble, ks, seed, trial)
    problems = [batch] if method.batches else map(batch.part, range(len(ks)))
    return np.vstack([_blaming(method, problem, partial(_solve, history, largest)) for problem in problems])


def timed(method: Method, problem: Drawn) -> Array:
    """The `MEASURES` of one solve, and then its seconds on the clock."""
    return _blaming(method, problem, _time)


def _blaming(method: Method, problem: Drawn, solve: Callable[[Method, Drawn], Array]) -> Array:
    """Turn a solver's failure into a `TrialError`. Its ``sys.exit()`` would otherwise pass for success."""
    try:
        return solve(method, problem)
    except (Exception, SystemExit) as error:
        ensemble, seed, trial, k = problem[:4]
        raise TrialError(
            f"{method.name} raised {type(error).__name__}: {error}\n"
            f"at n={ensemble.n}, m={ensemble.m} (delta={ensemble.m / ensemble.n:.4g}), k={k}, "
            f"trial={trial}, seed={seed}. To draw it again: cslib.problems.{ensemble}"
            f".{'batch' if isinstance(k, list) else 'problem'}({k}, seed={seed}, trial={trial})"
        ) from error


def _time(method: Method, problem: Drawn) -> Array:
    call = prepare(method, problem)
    start = time.perf_counter()
    answer = call()
    seconds = time.perf_counter() - start
    return np.append(score(answer, problem), seconds)


def _solve(history: int, largest: bool, method: Method, problem: Drawn) -> Array:
    errors: list[Array] = []

    def follow(iterate: Array) -> None:
        errors.append(np.atleast_1d(_error(np.asanyarray(iterate).reshape(problem.x.shape), problem.x)))

    following = {"callback": follow} if history and has_callback(method) else {}
    final = score(prepare(method, problem)(**following), problem, largest)
    # A solver that stopped early stays where it is, and one with no callback is at its final error throughout.
    return np.column_stack([final, *(errors + [final[:, 0]] * history)[:history]])
