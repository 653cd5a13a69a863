"""One trial: draw the problems, call a solver on them, and measure the outcome."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib.experiments._method import Method
from cslib.metrics import relative_error, support_found
from cslib.problems import Ensemble, product

MEASURES = ("error", "max_error", "support_found", "n_iter")
RANGES = dict.fromkeys([*MEASURES, "seconds"], (0.0, np.inf)) | {"support_found": (0.0, 1.0)}
# The columns of a table of trials that say which problems they are.
DESCRIBED = ("n", "m", "coefficients", "matrix", "noise_std", "noise_norm", "snr_db")
SETTINGS = (*DESCRIBED, "k", "iteration")


class TrialError(RuntimeError):
    """A solver failed in a sweep. The message says how to draw that problem again."""


def prepare(method: Method, ensemble: Ensemble, A: Any, x: Array, y: Array) -> Callable[..., Any]:
    """The call on one problem or batch, with its own copy of the data in case the solver alters it."""
    facts = {
        "k": np.count_nonzero(x, axis=0) if x.ndim > 1 else int(np.count_nonzero(x)),
        "prior": None if ensemble.prior is None else np.array(ensemble.prior),
        "support": x != 0,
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


def score(answer: Any, x: Array, largest: bool = False) -> Array:
    """The `MEASURES` of a solver's answer, in a row for each column of ``x``.

    No answer has the error of x = 0, and is known by a ``max_error`` of NaN. One that holds a NaN has diverged, and its
    errors are infinite. With ``largest``, the support is sought only among the k largest entries.
    """
    estimate, x = estimate_in(answer, x.shape), x.reshape(len(x), -1)
    if estimate is None:
        return np.tile([1.0, np.nan, 0.0, np.nan], (x.shape[1], 1))
    estimate = estimate.reshape(x.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        found = support_found(_pruned(estimate, x) if largest else estimate, x)
        values = [relative_error(estimate, x), np.abs(estimate - x).max(axis=0), found]
    values = list(np.where(np.isnan(estimate).any(axis=0), [[np.inf], [np.inf], [0.0]], values))
    n_iter = getattr(answer, "n_iter", None)
    return np.column_stack([*values, np.broadcast_to(np.nan if n_iter is None else n_iter, x.shape[1])])


def _pruned(estimate: Array, x: Array) -> Array:
    rank = np.argsort(np.argsort(-np.abs(estimate).astype(float), axis=0, kind="stable"), axis=0)
    return np.where(rank < np.count_nonzero(x, axis=0), estimate, 0)


@contextmanager
def blame(method: Method, ensemble: Ensemble, seed: int, trial: int, k: int | list[int]) -> Iterator[None]:
    """Turn a solver's failure into a `TrialError`. Its ``sys.exit()`` would otherwise pass for success."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise TrialError(
            f"{method.name} raised {type(error).__name__}: {error}\n"
            f"at n={ensemble.n}, m={ensemble.m} (delta={ensemble.m / ensemble.n:.4g}), k={k}, "
            f"trial={trial}, seed={seed}. To draw it again: cslib.problems.{ensemble}"
            f".{'batch' if isinstance(k, list) else 'problem'}({k}, seed={seed}, trial={trial})"
        ) from error


def measure(
    method: Method, ensemble: Ensemble, seed: int, trial: int, ks: list[int], history: int, largest: bool
) -> Array:
    """A row for each sparsity: its `MEASURES`, then the error after each of ``history`` iterations."""
    A, X, Y = ensemble.batch(ks, seed, trial)
    rows = []
    for columns in [slice(None)] if method.batches else range(len(ks)):
        with blame(method, ensemble, seed, trial, ks[columns]):
            call = prepare(method, ensemble, A, X[:, columns], Y[:, columns])
            rows.append(_solve(call, X[:, columns], history, largest))
    return np.vstack(rows)


def _solve(call: Callable[..., Any], x: Array, history: int, largest: bool) -> Array:
    if not history:
        return score(call(), x, largest)
    errors: list[Array] = []
    answer = call(callback=lambda estimate: errors.append(np.atleast_1d(relative_error(estimate, x))))
    final = score(answer, x, largest)
    errors = [np.where(np.isnan(error), np.inf, error) for error in errors]
    # A solver that stopped early stays where it is.
    return np.column_stack([final, *(errors + [final[:, 0]] * history)[:history]])
