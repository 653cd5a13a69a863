"""Solvers as an experiment calls them, and what each is told about the problems."""

import inspect
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import partial
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from cslib._arrays import Array
from cslib._checks import refuse_unknown
from cslib.problems import Matrix, product
from cslib.solvers import SOLVERS

FACTS = ("k", "prior", "support", "noise_norm")
MATRIX_NAMES, READING_NAMES = {"a", "phi"}, {"y", "b"}  # by which a signature shows that it wants them the other way


class Method:
    """A solver as an experiment calls it: with fixed options, and told some facts about each problem.

    Parameters
    ----------
    solver : str, callable or scikit-learn estimator
        A name in `SOLVERS`, ``"oracle"``, or ``solver(A, y, ...)``. Its answer may be an array, a sparse column, a
        `Result`, a tuple that begins with one of those, or a fitted estimator. None is a failed trial.
    told : tuple of {"k", "prior", "support", "noise_norm"}, optional
        The true values to pass by these names. Required parameters with these names are always passed.
    batches : bool, optional
        Whether it takes ``y`` of shape (m, b). By default only cslib's own solvers are taken to.
    **options
        Passed to every call.

    Examples
    --------
    >>> import cslib
    >>> Method(cslib.omp, told=("k",)).told, Method("ka_niht", amplitude=1).told
    (('k',), ('k', 'prior'))
    """

    def __init__(
        self, solver: "Solver", *, told: tuple[str, ...] = (), batches: bool | None = None, **options: object
    ) -> None:
        solver = _as_function(solver)
        if not set(told) <= set(FACTS):
            raise ValueError(f"told must be a tuple drawn from {FACTS}, got {told!r}")
        self.solver = partial(solver, **dict(sorted(options.items())))  # their order must not alter the store's key
        if signature := signature_of(solver):
            signature.bind_partial(**options)  # names an option that does not exist
        required = {name for name, p in _parameters(self).items() if p.default is p.empty}
        self.told = tuple(fact for fact in FACTS if fact in told or fact in required)
        ours = is_ours(self.solver.func)
        self.batches = ours and not hasattr(self.solver.func, "__wrapped__") if batches is None else batches

    @property
    def name(self) -> str:
        """The name of the underlying function."""
        return getattr(self.solver.func, "__name__", type(self.solver.func).__name__)


class Estimator(Protocol):
    """A regressor in the manner of scikit-learn, which has ``coef_`` once it is fitted."""

    def fit(self, X: Array, y: Array, /) -> object: ...


Solver = str | Callable[..., object] | Method | Estimator
Solvers = Solver | Iterable[Solver] | Mapping[str, Solver]


def oracle(A: Matrix, y: Array, support: Array) -> Array:
    """Least squares on the true support: a reference for solvers, which have to find the support."""
    chosen = np.flatnonzero(support)
    selector = np.arange(len(support))[:, None] == chosen
    return selector @ np.linalg.lstsq(product(A, selector.astype(float)), y)[0]


def is_oracle(method: Method) -> bool:
    """Whether a method is the `oracle`, under any name."""
    return method.solver.func is oracle


class Fit:
    """A scikit-learn estimator as a solver. Each problem gets a fresh copy, so that no fit starts from the last."""

    def __init__(self, estimator: Any) -> None:
        self.estimator, self.__name__ = estimator, type(estimator).__name__

    def __call__(self, A: Matrix, y: Array) -> Estimator:
        return self._fit(deepcopy(self.estimator), A, y)

    def _fit(self, estimator: Estimator, A: Matrix, y: Array) -> Estimator:
        estimator.fit(A @ np.eye(A.shape[1]) if hasattr(A, "matvec") else A, y)
        return estimator


class FitK(Fit):
    """scikit-learn's OMP with its stopping rule left open, so that it can be told one."""

    def __call__(self, A: Matrix, y: Array, k: int | None = None, noise_norm: float | None = None) -> Estimator:
        rule = {"n_nonzero_coefs": k} if k or noise_norm is None else {"tol": noise_norm**2}
        return self._fit(deepcopy(self.estimator).set_params(**rule), A, y)


def fits_intercept(method: Method) -> bool:
    """Whether this is an estimator that spends a measurement on a constant."""
    return isinstance(method.solver.func, Fit) and bool(getattr(method.solver.func.estimator, "fit_intercept", False))


def _as_function(solver: object) -> Callable[..., object]:
    if isinstance(solver, str):
        by_name: dict[str, Callable[..., object]] = {**SOLVERS, "oracle": oracle}
        refuse_unknown("solver", [solver], by_name)
        return by_name[solver]
    if hasattr(solver, "fit") and inspect.isclass(solver):
        raise ValueError(f"{solver.__name__} is a class: pass an instance, such as {solver.__name__}()")
    if callable(solver):
        return solver
    if hasattr(solver, "fit"):
        open_ended = getattr(solver, "n_nonzero_coefs", 0) is None and getattr(solver, "tol", None) is None
        return (FitK if open_ended else Fit)(solver)
    raise ValueError(f"a solver must be a callable (A, y), a name or a scikit-learn estimator, got {solver!r}")


def signature_of(function: Callable[..., object], **options: Any) -> inspect.Signature | None:
    """A function's signature, or None for compiled code that does not say."""
    if sys.version_info >= (3, 14):  # which would evaluate the annotations, whose names may not exist at run time
        from annotationlib import Format

        options["annotation_format"] = Format.FORWARDREF
    try:
        return inspect.signature(function, **options)
    except ValueError:
        return None


def _parameters(method: Method) -> Mapping[str, inspect.Parameter]:
    signature = signature_of(method.solver)
    return signature.parameters if signature else {}


def is_ours(solver: Callable[..., object]) -> bool:
    """Whether a solver comes from cslib."""
    return (getattr(solver, "__module__", None) or "").startswith("cslib.solvers.")


def as_method(solver: Solver) -> Method:
    """``solver`` itself if it is a `Method`, and otherwise one that calls it plainly."""
    return solver if isinstance(solver, Method) else Method(solver)


def takes(method: Method, fact: str) -> bool:
    """Whether a method has a parameter for this fact, which its options have left open."""
    return fact in list(_parameters(method))[2:] and fact not in method.solver.keywords


def has_callback(method: Method) -> bool:
    """Whether a method can be given a ``callback``, by that name or among any keywords."""
    signature = signature_of(method.solver)
    return not signature or any(p.name == "callback" or p.kind is p.VAR_KEYWORD for p in signature.parameters.values())


def has_option(method: Method, option: str) -> bool:
    """Whether a function has left this parameter open, or an estimator has it."""
    if isinstance(function := method.solver.func, Fit):
        return option in getattr(function.estimator, "get_params", dict)()
    return takes(method, option)


def with_options(method: Method, options: Mapping[str, object]) -> Method:
    """The method with these options fixed. It is no longer told a fact that is among them."""
    told = tuple(fact for fact in method.told if fact not in options)
    if options and isinstance(function := method.solver.func, Fit):
        return Method(deepcopy(function.estimator).set_params(**options), told=told)
    return Method(partial(method.solver, **options), told=told, batches=method.batches)


def check_call(method: Method) -> None:
    """Refuse a method that could not be called as ``solver(A, y, **facts)``, and show how to write it."""
    signature = signature_of(method.solver)
    if signature is None:
        return
    first, second, *_ = [*map(str.lower, signature.parameters), "", ""]
    try:
        if first in READING_NAMES and second in MATRIX_NAMES:
            raise TypeError("the matrix must come first")
        if hasattr(method.solver.func, "__wrapped__"):  # a wrapper shows the signature of what it wraps
            signature = signature_of(method.solver, follow_wrapped=False) or signature
        history = ["callback"] if "callback" in signature.parameters else []  # a sweep with a history passes it
        signature.bind("A", "y", **dict.fromkeys([*method.told, *history]))
    except TypeError as error:
        name = method.name
        raise ValueError(
            f"{name}({', '.join(signature.parameters)}) cannot be called ({error}). Write it as {name}(A, y) or "
            f"{name}(A, y, k). It may also ask for {', '.join(FACTS[1:])}; fix the rest by Method({name}, option=...)"
        ) from None


def named(solvers: Any) -> dict[str, Method]:
    """One solver, a list or a mapping, as methods by name. Those of a list that share a name are numbered."""
    if isinstance(solvers, Mapping):
        methods = {str(name): as_method(solver) for name, solver in solvers.items()}
    else:
        several = isinstance(solvers, Iterable) and not isinstance(solvers, str) and not hasattr(solvers, "fit")
        listed = list(map(as_method, solvers if several else [solvers]))
        totals, seen, methods = Counter(method.name for method in listed), Counter[str](), {}
        for method in listed:
            seen[method.name] += 1
            methods[method.name if totals[method.name] == 1 else f"{method.name} ({seen[method.name]})"] = method
    if not methods:
        raise ValueError("solvers is empty: give at least one")
    for first, second in combinations(methods, 2):
        from cslib.report import label

        if label(first) == label(second):
            raise ValueError(f"{first!r} and {second!r} would both be shown as {label(first)}: rename one")
    return methods
