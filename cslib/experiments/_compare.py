"""From a list of solvers to their comparison, in one call."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._arrays import ArrayLike
from cslib._checks import count, number, probabilities
from cslib.experiments._comparison import Comparison
from cslib.experiments._method import Method, Solvers, has_option, named, with_options
from cslib.experiments._record import as_text
from cslib.experiments._runner import Runner, Sparsities
from cslib.experiments._session import say
from cslib.experiments._terms import fits_noise, on_equal_terms
from cslib.experiments._transition import solves_behind
from cslib.experiments._trial import MEASURES, SETTINGS
from cslib.metrics import SUCCESS
from cslib.problems import Coefficients, Ensemble, Matrices, Signal, fixed_shape, is_noisy

if TYPE_CHECKING:
    from pandas import DataFrame

TIMED_TRIALS = 20  # timings run one at a time, and vary far less than errors do
PROBLEM_OPTIONS = "n", "m", "k", "snr_db", "matrix", "coefficients", "prior", "signal"  # those of `problem_grid`
TAKEN = {"solver", "trial", "seconds", "success", "low", "high", "value", "nmse_db", *SETTINGS, *MEASURES}  # as columns

Sizes = int | Iterable[int] | None
_solves_behind = solves_behind  # the name under which pickles from earlier releases look for it


def compare(
    solvers: Solvers,
    n: Sizes = None,
    m: Sizes = None,
    k: Sizes = None,
    *,
    snr_db: float | Iterable[float | None] | None = None,
    matrix: Matrices = "spherical",
    coefficients: Coefficients = "gaussian",
    trials: int = 100,
    told: Iterable[str] | None = None,
    success: float = SUCCESS,
    seed: int = 0,
    n_jobs: int = -1,
    store: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    vary: Mapping[str, Iterable[object]] | None = None,
    history: int = 0,
    prior: ArrayLike | None = None,
    signal: Signal | None = None,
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
        failed trial. The name ``"oracle"`` is least squares on the true support, which is drawn as a reference.
    n, m, k : int or iterable of int
        The length of the signal, and the numbers of measurements and of nonzeros. A given matrix supplies ``n`` and
        ``m``. Settings with k > m are left out, unless you give a ``signal``, and so are those with m > n.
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
    vary : dict, optional
        The values of an option, by its name. Each solver that has the option, and has not fixed it, runs with every
        value. The others run once, and are drawn as level lines.
    history : int, optional
        Measure the error after each of this many iterations, through each solver's ``callback(x)``. A solver with no
        ``callback`` is drawn as a level line.
    prior : (n,) array_like, optional
        Make entry i nonzero with probability ``prior[i]``, and leave out ``k``. Solvers that need a prior get this one.
    signal : callable, optional
        ``signal(rng, n, k)`` returns the whole of x, with shape (n,). If that has more than m nonzeros, as a
        compressible signal does, its sparsity counts as k (at most m), and its support as its k largest entries.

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
    >>> c = compare(["sl0", "oracle"], n=64, m=32, k=6, vary={"sigma_up": [0.5, 0.9]}, trials=10, n_jobs=1)
    >>> c.table().index.tolist()
    [0.5, 0.9]
    """
    ensembles, ks = problem_grid(n, m, k, snr_db, matrix, coefficients, prior, signal)
    runner = Runner(seed, n_jobs, store, scheduler)
    return run_comparison(runner, solvers, ensembles, ks, trials, told, success, vary, history, warn=True)


def problem_grid(
    n: Sizes = None,
    m: Sizes = None,
    k: Sizes = None,
    snr_db: float | Iterable[float | None] | None = None,
    matrix: Matrices = "spherical",
    coefficients: Coefficients = "gaussian",
    prior: ArrayLike | None = None,
    signal: Signal | None = None,
) -> tuple[list[Ensemble], Sparsities]:
    """The ensembles and the sparsities that these arguments of `compare` describe."""
    rows, columns = fixed_shape(matrix) or (None, None if prior is None else np.size(prior))
    sizes = {"n": columns if n is None else n, "m": rows if m is None else m}
    if prior is None:
        sizes["k"] = k
    elif k is not None:
        raise ValueError("a prior decides the number of nonzeros, so leave out k")
    if missing := [name for name, value in sizes.items() if value is None]:
        raise ValueError(f"compare needs {' and '.join(missing)}, as in compare(solvers, n=256, m=100, k=[10, 20])")
    given = {name: list(dict.fromkeys(count(name, size) for size in _several(name, sizes[name]))) for name in sizes}
    ns, ms, ks = given["n"], given["m"], given.get("k", [0])
    if signal is None and min(ks) > max(ms):
        raise ValueError(f"k must not exceed m, but the least k is {min(ks)} and the greatest m is {max(ms)}")
    shapes = [(n, m) for n, m in product(ns, ms) if signal is not None or m >= min(ks)]
    if isinstance(matrix, str):  # if no shape is left, `Ensemble` says why
        shapes = [(n, m) for n, m in shapes if m <= n] or shapes
    ensembles = []
    for (n, m), level in product(shapes, _levels(snr_db)):
        p = None if prior is None else tuple(probabilities(prior, n).tolist())
        ensembles.append(Ensemble(n, m, coefficients, matrix, snr_db=level, prior=p, signal=signal))
    return ensembles, ks if signal else partial(_up_to_m, ks)


def _up_to_m(ks: list[int], ensemble: Ensemble) -> list[int]:
    return [k for k in ks if k <= ensemble.m]


def _several(name: str, values: Any) -> list[Any]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not listed:
        raise ValueError(f"{name} is empty: give at least one value")
    return listed


def _levels(snr_db: float | Iterable[float | None] | None) -> list[float | None]:
    if snr_db is None:
        return [None]
    levels = [np.inf if level is None else level for level in _several("snr_db", snr_db)]
    if not all(isinstance(level, Real) for level in levels):
        raise ValueError(f"snr_db must be a number of decibels or several, got {snr_db!r}")
    return list(dict.fromkeys(map(float, levels)))


def run_comparison(
    runner: Runner,
    solvers: Solvers,
    ensembles: Ensemble | Iterable[Ensemble],
    ks: Sparsities,
    trials: int,
    told: Iterable[str] | None = None,
    success: float = SUCCESS,
    vary: Mapping[str, Iterable[object]] | None = None,
    history: int = 0,
    timed: bool = False,
    warn: bool = False,
) -> Comparison:
    """`compare` on a given runner and any ensembles. With ``timed``, the solves are those of `Runner.time`."""
    if timed and history:
        raise ValueError("a timing is of the whole solve, so give only one of timed and history")
    ensembles = [ensembles] if isinstance(ensembles, Ensemble) else list(ensembles)
    success, trials = number("success", success), count("trials", trials)
    variants, labels = _variants(named(solvers), vary or {})
    variants = on_equal_terms(variants, told, ensembles)
    methods = {name: variants[variant] for variant, name in zip(labels.index, labels["solver"])}
    if warn and any(map(is_noisy, ensembles)) and (unstopped := [s for s in methods if fits_noise(methods[s])]):
        say(f"no stopping rule for noise: {', '.join(unstopped)}")
    time = partial(runner.time, variants, ensembles, ks, trials=trials if timed else min(trials, TIMED_TRIALS))
    sweep = partial(runner.sweep, variants, ensembles, ks, trials=trials, history=history, largest=True)
    table = _labelled(time if timed else sweep, labels)
    table = table.assign(success=table["error"] < success)
    return Comparison(table, methods, success, partial(_labelled, time, labels), tuple(labels.columns[1:]))


def _variants(
    methods: dict[str, Method], vary: Mapping[str, Iterable[object]]
) -> tuple[dict[str, Method], "DataFrame"]:
    """The methods to run, and a table that gives each one's solver and options. One that lacks them has many rows."""
    import pandas as pd

    if not isinstance(vary, Mapping):
        raise ValueError(f'vary must give an option\'s values by its name, as in {{"alpha": [1, 2]}}; got {vary!r}')
    if unknown := [option for option in vary if not any(has_option(method, option) for method in methods.values())]:
        raise ValueError(f"vary names {unknown[0]!r}, which is not an open option of {' or '.join(methods)}")
    choices = {option: _by_label(option, values) for option, values in vary.items()}
    variants, rows = {}, []
    for (name, method), labels in product(methods.items(), product(*choices.values())):
        own = {option: label for option, label in zip(vary, labels) if has_option(method, option)}
        variant = f"{name} {own}" if own else name
        variants[variant] = with_options(method, {option: choices[option][label] for option, label in own.items()})
        rows.append((variant, name, *labels))
    columns = [f"{option}_option" if option in TAKEN else option for option in vary]
    return variants, pd.DataFrame(rows, columns=["", "solver", *columns]).set_index("")


def _by_label(option: str, values: Iterable[object]) -> dict[object, object]:
    """An option's values, by what a table shows for them: numbers if all are, and otherwise text."""
    listed = _several(f"vary[{option!r}]", values)
    numeric = all(isinstance(value, Real) and not isinstance(value, bool) and value == value for value in listed)
    labelled = {value if numeric else as_text(value): value for value in listed}
    if len(labelled) < len(listed):
        raise ValueError(f"two values of vary[{option!r}] have the same name; they are shown as {list(labelled)}")
    return labelled


def _labelled(run: Callable[[], "DataFrame"], labels: "DataFrame") -> "DataFrame":
    """The solves of the `_variants`, under their solvers' names and with a column for each varied option."""
    solves = run()
    if labels.shape[1] == 1:
        return solves
    # In the order of the labels, so that every solver has its settings in the same order.
    return labels.reset_index().merge(solves.rename(columns={"solver": ""}), on="").drop(columns="")
