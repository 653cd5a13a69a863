"""From solvers to their phase transitions, in one call."""

from collections.abc import Iterable
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from cslib._arrays import Array, ArrayLike
from cslib._checks import count, number, numbers
from cslib.experiments._bands import Column, run_bands
from cslib.experiments._method import Solver, Solvers, named
from cslib.experiments._runner import Runner
from cslib.experiments._terms import on_equal_terms
from cslib.experiments._transition import Transition, TransitionComparison, fit_transition, solves_behind
from cslib.metrics import SUCCESS
from cslib.problems import Coefficients, Ensemble, Matrices, fixed_shape

DEFAULT_N = 800  # as in Oxvig et al. (2013)


def phase_transition(
    solver: Solver,
    n: int = DEFAULT_N,
    deltas: ArrayLike | None = None,
    trials: int = 100,
    *,
    coefficients: Coefficients = "rademacher",
    seed: int = 0,
    n_jobs: int = -1,
    store: str | PathLike[str] | None = None,
    exhaustive: bool = False,
    rhos: ArrayLike | None = None,
    matrix: Matrices = "spherical",
    scheduler: str | None = None,
    snr_db: float | None = None,
    success: float = SUCCESS,
) -> Transition:
    """Measure the sparsity up to which a solver recovers signals.

    Each (δ, trial) has one matrix, shared by its sparsities, so the cells of a column are correlated. A few
    trials locate the transition. The full count goes to a band of cells around it, widened until at most 4 %
    of the trials fail at its lower edge or succeed at its upper one.

    Parameters
    ----------
    solver : str, callable, Method or scikit-learn estimator
        As in `compare`. A required parameter ``k`` is given the sparsity.
    n : int, optional
        The length of the signal. If it is left at 800, a given matrix supplies it.
    deltas, rhos : array_like, optional
        The grid of δ = m/n and ρ = k/m, in (0, 1]. The defaults are 0.1, 0.2, …, 0.9 and 0.01, 0.02, …, 1.
        With a given matrix, the default δ go only as far as its rows. Values of ρ that round to the same k make
        one cell.
    trials : int, optional
        The independent draws in each cell.
    coefficients, matrix : optional
        As in `cslib.problems.Ensemble`.
    seed, n_jobs, store, scheduler : optional
        As in `cslib.experiments.Runner`.
    exhaustive : bool, optional
        Run every cell in full.
    snr_db : float, optional
        ‖A x‖ / ‖e‖ in dB. None is no noise. As in `compare`, OMP, E-OMP and basis pursuit are told the noise's norm if
        nothing else would stop them.
    success : float, optional
        The relative error under which a recovery has succeeded. In noise, set it above the error that the noise leaves.

    Returns
    -------
    Transition

    References
    ----------
    The protocol is that of Maleki and Donoho (2010), as used by Oxvig et al. (2013), Section 3.

    Examples
    --------
    >>> import cslib
    >>> t = phase_transition(cslib.basis_pursuit, n=100, deltas=[0.5], trials=10, n_jobs=1)
    >>> bool(abs(t.rho50[0] - cslib.l1_transition(0.5)) < 0.05)
    True
    """
    if n == DEFAULT_N and (shape := fixed_shape(matrix)):
        n = shape[1]
    runner = Runner(seed, n_jobs, store, scheduler)
    settings = {"coefficients": coefficients, "matrix": matrix, "snr_db": snr_db}
    found = run_transitions(runner, [solver], n, deltas, trials, rhos, None, exhaustive, success, **settings)
    return next(iter(found.transitions.values()))


def compare_transitions(
    solvers: Solvers,
    n: int | None = None,
    deltas: ArrayLike | None = None,
    trials: int = 100,
    *,
    coefficients: Coefficients = "rademacher",
    matrix: Matrices = "spherical",
    rhos: ArrayLike | None = None,
    told: Iterable[str] | None = None,
    exhaustive: bool = False,
    seed: int = 0,
    n_jobs: int = -1,
    store: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    snr_db: float | None = None,
    success: float = SUCCESS,
) -> TransitionComparison:
    """Measure the `phase_transition` of several solvers, on the same problems and on equal terms.

    Parameters
    ----------
    solvers, told
        As in `compare`.
    n : int, optional
        The length of the signal: 800, or the width of a given matrix.
    deltas, trials, coefficients, matrix, rhos, exhaustive, seed, n_jobs, store, scheduler, snr_db, success : optional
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
        _, n = fixed_shape(matrix) or (None, DEFAULT_N)
    runner = Runner(seed, n_jobs, store, scheduler)
    settings = {"coefficients": coefficients, "matrix": matrix, "snr_db": snr_db}
    return run_transitions(runner, solvers, n, deltas, trials, rhos, told, exhaustive, success, **settings)


def run_transitions(
    runner: Runner,
    solvers: Solvers,
    n: int,
    deltas: ArrayLike | None,
    trials: int,
    rhos: ArrayLike | None,
    told: Iterable[str] | None = None,
    exhaustive: bool = False,
    success: float = SUCCESS,
    **settings: Any,
) -> TransitionComparison:
    """`compare_transitions` on a given runner. ``settings`` go to each `Ensemble`."""
    n, trials, success = count("n", n), count("trials", trials), number("success", success)
    if deltas is None:
        rows, _ = fixed_shape(settings.get("matrix", "spherical")) or (n, n)
        deltas = [i / 10 for i in range(1, 10) if round(i / 10 * n) <= rows] or [rows / n]
    across, up = _grid("deltas", deltas), _grid("rhos", np.arange(1, 101) / 100 if rhos is None else rhos)
    ensembles = [Ensemble(n, max(round(delta * n), 1), **settings) for delta in across.tolist()]
    methods, found = on_equal_terms(named(solvers), told, ensembles), {}
    for name, method in methods.items():
        with runner._session() as session:
            columns = [Column(series, up, success) for series in session.open(method, ensembles)]
            run_bands(session, columns, trials, exhaustive, name)
            found[name] = fit_transition(name, across, columns, trials), columns
    transitions = {name: transition for name, (transition, _) in found.items()}
    return TransitionComparison(transitions, methods, partial(solves_behind, found))


def _grid(name: str, values: ArrayLike) -> Array:
    grid = np.atleast_1d(numbers(name, values))
    if grid.ndim != 1 or not len(grid) or not np.all((grid > 0) & (grid <= 1)):
        raise ValueError(f"{name} must be a list of numbers in (0, 1], got {values!r}")
    return grid
