"""From a list of solvers to their comparison, in one call."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import combinations, product
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._checks import count, number
from cslib.experiments._bands import Column
from cslib.experiments._comparison import Comparison, TransitionComparison
from cslib.experiments._method import Method, named
from cslib.experiments._runner import Runner, Sparsities, solves
from cslib.experiments._session import say
from cslib.experiments._terms import fits_noise, on_equal_terms
from cslib.experiments._transition import Transition, measure_transition
from cslib.metrics import SUCCESS
from cslib.problems import Ensemble, fixed_shape

if TYPE_CHECKING:
    from pandas import DataFrame

TIMED_TRIALS = 20  # timings run one at a time, and vary far less than errors do


def compare(
    solvers: Any,
    n: int | None = None,
    m: Any = None,
    k: Any = None,
    *,
    snr_db: Any = None,
    matrix: Any = "spherical",
    coefficients: Any = "gaussian",
    trials: int = 100,
    told: Iterable[str] | None = None,
    success: float = SUCCESS,
    seed: int = 0,
    n_jobs: int = -1,
    store: str | PathLike[str] | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run several solvers on the same random problems ``y = A x + e``, on equal terms.

    A solver that requires ``k``, ``support`` or ``noise_norm`` is told the true value, and so is every other that has
    such a parameter. If OMP, E-OMP or basis pursuit would be left in noise with no stopping rule, the noise's norm is
    told too. Every figure and table says who was told what.

    Parameters
    ----------
    solvers : list, or dict by name
        Each is a name in `SOLVERS`, a function ``(A, y)``, a `Method` or a scikit-learn estimator. An answer may be an
        array, a sparse column, a `Result`, a tuple that begins with one of those, or a fitted estimator. None is a
        failed trial.
    n : int
        The length of the signal. A given matrix supplies it, and ``m``.
    m, k : int or iterable of int
        The numbers of measurements and of nonzeros. Pairs with k > m are left out.
    snr_db : float or iterable of float, optional
        ‖A x‖ / ‖e‖ in dB. None is no noise.
    matrix, coefficients : optional
        As in `cslib.problems.Ensemble`: a name, or your own.
    trials : int, optional
        The problems at each setting.
    told : iterable of str, optional
        Facts to tell every solver that can take them, beside those that one requires. With ``()``, the noise's norm
        is not volunteered.
    success : float, optional
        The relative error under which a recovery has succeeded.
    seed, n_jobs, store, scheduler : optional
        As in `cslib.experiments.Runner`.

    Returns
    -------
    cslib.experiments.Comparison

    Examples
    --------
    >>> c = compare(["omp", "htp"], n=64, m=32, k=[4, 8], snr_db=30, trials=10, n_jobs=1)
    >>> c.told
    {'omp': ('k',), 'htp': ('k',)}
    >>> c.table().shape
    (2, 2)
    """
    rows, columns = fixed_shape(matrix) or (None, None)
    sizes = {"n": columns if n is None else n, "m": rows if m is None else m, "k": k}
    if missing := [name for name, value in sizes.items() if value is None]:
        raise ValueError(f"compare needs {' and '.join(missing)}, as in compare(solvers, n=256, m=100, k=[10, 20])")
    ms, ks = ([count(name, value) for value in _several(name, sizes[name])] for name in "mk")
    if min(ks) > max(ms):
        raise ValueError(f"k must not exceed m, but the least k is {min(ks)} and the greatest m is {max(ms)}")
    ensembles = [
        Ensemble(count("n", sizes["n"]), m, coefficients, matrix, snr_db=level)
        for m, level in product(ms, _levels(snr_db))
        if m >= min(ks)
    ]
    methods = _methods(solvers, ensembles, told)
    if any(map(_is_noisy, ensembles)) and (unstopped := [name for name in methods if fits_noise(methods[name])]):
        say(f"no stopping rule for noise: {', '.join(unstopped)}")
    runner = Runner(seed, n_jobs, store, scheduler)
    return _sweep(runner, methods, ensembles, partial(_up_to_m, ks), trials, success)


def _up_to_m(ks: list[int], ensemble: Ensemble) -> list[int]:
    return [k for k in ks if k <= ensemble.m]


def _several(name: str, values: Any) -> list[Any]:
    listed = list(dict.fromkeys(values)) if np.iterable(values) and not isinstance(values, str) else [values]
    if not listed:
        raise ValueError(f"{name} is empty: give at least one value")
    return listed


def _levels(snr_db: Any) -> list[float | None]:
    if snr_db is None:
        return [None]
    levels = [np.inf if level is None else level for level in _several("snr_db", snr_db)]
    if not all(isinstance(level, Real) and float(level) > -np.inf for level in levels):
        raise ValueError(f"snr_db must be a number of decibels or several, got {snr_db!r}")
    return list(dict.fromkeys(map(float, levels)))


def _is_noisy(ensemble: Ensemble) -> bool:
    return bool(ensemble.noise_std or ensemble.noise_norm) or ensemble.snr_db not in (None, np.inf)


def _methods(solvers: Any, ensembles: list[Ensemble], told: Iterable[str] | None) -> dict[str, Method]:
    from cslib.report import label

    methods = on_equal_terms(named(solvers), told, any(map(_is_noisy, ensembles)))
    for first, second in combinations(methods, 2):
        if label(first) == label(second):
            raise ValueError(f"{first!r} and {second!r} would both be shown as {label(first)}: rename one")
    for name, method in methods.items():
        if "prior" in method.told and any(ensemble.prior is None for ensemble in ensembles):
            raise ValueError(
                f"{name} needs a prior, and these problems have none: give Method({method.name}, prior=...)"
            )
    return methods


def _sweep(
    runner: Runner,
    methods: Mapping[str, Method],
    ensembles: list[Ensemble],
    ks: Sparsities,
    trials: int,
    success: float = SUCCESS,
    history: int = 0,
    timed: bool = False,
) -> Comparison:
    success, trials = number("success", success), count("trials", trials)
    time = partial(runner.time, methods, ensembles, ks, trials=trials if timed else min(trials, TIMED_TRIALS))
    table = time() if timed else runner.sweep(methods, ensembles, ks, trials=trials, history=history, largest=True)
    return Comparison(table.assign(success=table["error"] < success), methods, success, time)


def measure_comparison(
    runner: Runner, solvers: Any, ensembles: Any, ks: Sparsities, trials: int, told: Any = None, **options: Any
) -> Comparison:
    """`compare` on a given runner, over any ensembles. ``options`` are ``success``, ``history`` and ``timed``."""
    ensembles = [ensembles] if isinstance(ensembles, Ensemble) else list(ensembles)
    return _sweep(runner, _methods(solvers, ensembles, told), ensembles, ks, trials, **options)


def compare_transitions(
    solvers: Any,
    n: int | None = None,
    deltas: Any = None,
    trials: int = 100,
    *,
    coefficients: Any = "rademacher",
    matrix: Any = "spherical",
    rhos: Any = None,
    told: Iterable[str] | None = None,
    exhaustive: bool = False,
    seed: int = 0,
    n_jobs: int = -1,
    store: str | PathLike[str] | None = None,
    scheduler: str | None = None,
) -> TransitionComparison:
    """Measure the `phase_transition` of several solvers, on the same problems and on equal terms.

    Parameters
    ----------
    solvers, told
        As in `compare`.
    n : int, optional
        The length of the signal: 800, or the width of a given matrix.
    deltas, trials, coefficients, matrix, rhos, exhaustive, seed, n_jobs, store, scheduler : optional
        As in `phase_transition`.

    Returns
    -------
    cslib.experiments.TransitionComparison

    Examples
    --------
    >>> c = compare_transitions(["basis_pursuit", "omp"], n=100, deltas=[0.5], trials=10, n_jobs=1)
    >>> c.lead("basis_pursuit", "omp").low > 0
    True
    """
    if n is None:
        _, n = fixed_shape(matrix) or (None, 800)
    runner = Runner(seed, n_jobs, store, scheduler)
    options = {"rhos": rhos, "exhaustive": exhaustive, "coefficients": coefficients, "matrix": matrix}
    return measure_transitions(runner, solvers, n, deltas, trials, told, **options)


def measure_transitions(
    runner: Runner, solvers: Any, n: int, deltas: Any, trials: int, told: Any = None, **options: Any
) -> TransitionComparison:
    """`compare_transitions` on a given runner. ``options`` go to `measure_transition`."""
    methods = _methods(solvers, [Ensemble(1, 1)], told)  # a transition's problems have no noise, and no prior
    found = {
        name: measure_transition(runner, m, n, deltas, trials, name=name, **options) for name, m in methods.items()
    }
    transitions = {name: transition for name, (transition, _) in found.items()}
    return TransitionComparison(transitions, methods, partial(_solves_behind, found))


def _solves_behind(found: Mapping[str, tuple[Transition, list[Column]]]) -> "DataFrame":
    import pandas as pd

    tables = [
        solves(name, column.series, column.ks[column.trials == trials].tolist(), trials).assign(delta=delta)
        for name, (transition, columns) in found.items()
        for delta, column in zip(transition.deltas, columns)
        for trials in np.unique(column.trials[column.trials > 0]).tolist()
    ]
    rows = pd.concat(tables, ignore_index=True)
    return rows.assign(rho=rows["k"] / rows["m"], success=rows["error"] < SUCCESS)
