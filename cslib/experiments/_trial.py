"""One trial: draw the problems, call a solver on them, and measure the outcome."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from cslib._arrays import Array
from cslib.metrics import relative_error, support_found
from cslib.problems import Ensemble

MEASURES = ("error", "max_error", "support_found", "n_iter")
FACTS = ("k", "prior", "support", "noise_norm")


class TrialError(RuntimeError):
    """A solver failed in a sweep. The message says how to draw that problem again."""


class Method:
    """A solver as an experiment calls it: with fixed options, and told some facts about each problem.

    Parameters
    ----------
    solver : callable
        ``solver(A, y, ...)``, returning an array or a `Result`.
    told : tuple of {"k", "prior", "support", "noise_norm"}, optional
        The true values to pass by these names. Required parameters with these names are always passed.
    batches : bool, optional
        Whether it takes ``y`` of shape (m, b). By default only cslib's own solvers are taken to.
    **options
        Passed to every call.

    Examples
    --------
    >>> import cslib
    >>> Method(cslib.omp, told=("k",)).told, Method(cslib.ka_niht, amplitude=1).told
    (('k',), ('k', 'prior'))
    """

    def __init__(
        self, solver: Callable[..., Any], *, told: tuple[str, ...] = (), batches: bool | None = None, **options: Any
    ) -> None:
        if not callable(solver):
            raise ValueError(f"a solver must be a callable (A, y), got {solver!r}")
        if not set(told) <= set(FACTS):
            raise ValueError(f"told must be a tuple drawn from {FACTS}, got {told!r}")
        self.solver = partial(solver, **dict(sorted(options.items())))  # their order must not alter the store's key
        try:
            parameters = inspect.signature(self.solver).parameters
        except ValueError:
            inspect.signature(solver).bind_partial(**options)  # names the option that does not exist
            raise
        required = {name for name, p in parameters.items() if p.default is p.empty}
        self.told = tuple(fact for fact in FACTS if fact in told or fact in required)
        ours = is_ours(self.solver.func)
        self.batches = ours and not hasattr(self.solver.func, "__wrapped__") if batches is None else batches

    @property
    def name(self) -> str:
        """The name of the underlying function."""
        return getattr(self.solver.func, "__name__", type(self.solver.func).__name__)


def is_ours(solver: Callable[..., Any]) -> bool:
    """Whether a solver comes from cslib."""
    return getattr(solver, "__module__", "").startswith("cslib.solvers.")


def as_method(solver: Any) -> Method:
    """``solver`` itself if it is a `Method`, and otherwise one that calls it plainly."""
    return solver if isinstance(solver, Method) else Method(solver)


def prepare(method: Method, ensemble: Ensemble, A: Array, x: Array, y: Array) -> Callable[..., Any]:
    """The call on one problem or batch, with its own copy of the data in case the solver alters it."""
    facts = {
        "k": np.count_nonzero(x, axis=0) if x.ndim > 1 else int(np.count_nonzero(x)),
        "prior": None if ensemble.prior is None else np.array(ensemble.prior),
        "support": x != 0,
        "noise_norm": np.linalg.norm(y - A @ x, axis=0) if "noise_norm" in method.told else None,
    }
    return partial(method.solver, A.copy(), y.copy(), **{fact: facts[fact] for fact in method.told})


def score(answer: Any, x: Array) -> Array:
    """The `MEASURES` of a solver's answer, in a row for each column of ``x``.

    An answer that holds a NaN has failed: its errors are infinite, and it has found none of the support.
    """
    estimate = np.asarray(getattr(answer, "x", answer))
    if estimate.shape not in (x.shape, (*x.shape, 1)):
        raise ValueError(f"it must return an array of shape {x.shape} or a Result, got shape {estimate.shape}")
    estimate, x = estimate.reshape(len(x), -1), x.reshape(len(x), -1)
    with np.errstate(over="ignore", invalid="ignore"):
        values = [relative_error(estimate, x), np.abs(estimate - x).max(axis=0), support_found(estimate, x)]
    values = list(np.where(np.isnan(estimate).any(axis=0), [[np.inf], [np.inf], [0.0]], values))
    return np.column_stack([*values, np.broadcast_to(getattr(answer, "n_iter", np.nan), x.shape[1])])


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


def measure(method: Method, ensemble: Ensemble, seed: int, trial: int, ks: list[int], history: int) -> Array:
    """A row for each sparsity: its `MEASURES`, then the error after each of ``history`` iterations."""
    A, X, Y = ensemble.batch(ks, seed, trial)
    rows = []
    for columns in [slice(None)] if method.batches else range(len(ks)):
        with blame(method, ensemble, seed, trial, ks[columns]):
            rows.append(_solve(prepare(method, ensemble, A, X[:, columns], Y[:, columns]), X[:, columns], history))
    return np.vstack(rows)


def _solve(call: Callable[..., Any], x: Array, history: int) -> Array:
    if not history:
        return score(call(), x)
    errors: list[Array] = []
    final = score(call(callback=lambda estimate: errors.append(np.atleast_1d(relative_error(estimate, x)))), x)
    errors = [np.where(np.isnan(error), np.inf, error) for error in errors]
    # A solver that stopped early stays where it is.
    return np.column_stack([final, *(errors + [final[:, 0]] * history)[:history]])
