import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import cslib
from cslib.experiments import Method, Runner, TrialError, _bands, _pool, mean
from cslib.experiments._fit import fit_column
from cslib.problems import MATRICES, Ensemble
from cslib.report import canvas

RHO = np.arange(1, 11) / 10
small = partial(cslib.phase_transition, n=40, deltas=[0.5], trials=6, n_jobs=1)


@pytest.mark.parametrize(
    ("solver", "law"), [(Method(cslib.omp, told=("k",)), "gaussian"), (Method(cslib.sl0, sigma_min=0.01), "rademacher")]
)
def test_the_band_agrees_with_the_whole_grid_for_less_work(solver, law):
    band, whole = (
        cslib.phase_transition(
            solver, 100, [0.6, 0.8], 100, coefficients=law, rhos=np.arange(1, 51) / 50, exhaustive=flag, n_jobs=1
        )
        for flag in (False, True)
    )
    assert abs(band.rho50 - whole.rho50).max() < 0.005
    assert (whole.cells.trials == 100).all() and band.cells.trials.sum() < 0.5 * whole.cells.trials.sum()
    full, skipped = band.cells.trials == 100, band.cells.trials == 0
    assert band.cells[full].equals(whole.cells[full])
    assert skipped.any() and not band.cells.successes[skipped].any()
    edges = band.cells[full].groupby("delta").successes
    assert edges.first().min() >= 96 and edges.last().max() <= 4


def test_results_do_not_depend_on_workers_or_on_other_columns():
    def mine(A, y, k):
        assert y.ndim == 1 and isinstance(k, int)
        return cslib.omp(A, y, k).x

    alone, together = small(mine), small(mine, deltas=[0.25, 0.5], n_jobs=2)
    assert together.cells[together.cells.delta == 0.5].reset_index(drop=True).equals(alone.cells)
    assert not small(mine, seed=1).cells.equals(alone.cells)


def test_solvers_see_the_same_problems_even_if_one_overwrites_them():
    def vandal(A, y):
        x = np.linalg.pinv(A) @ y
        A[:], y[:] = 0, 0
        return x

    table = Runner(n_jobs=1).sweep(
        {"a": vandal, "b": lambda A, y: np.linalg.pinv(A) @ y}, Ensemble(20, 10), [1, 2, 3], trials=2
    )
    assert table.error[table.solver == "a"].tolist() == table.error[table.solver == "b"].tolist()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_solver_that_raises_stops_the_sweep_with_its_coordinates(n_jobs):
    def fussy(A, y, k):
        return np.zeros(40) + 1 // (k - 20)

    with pytest.raises(TrialError, match=r"fussy raised ZeroDivisionError.*\nat n=40, m=20 .*k=20, trial=\d, seed=7"):
        small(fussy, seed=7, n_jobs=n_jobs)


@pytest.mark.parametrize("how", [Runner(n_jobs=1).sweep, Runner(n_jobs=2).sweep, Runner().time])
def test_a_solver_that_exits_has_failed(how):
    with pytest.raises(TrialError, match="raised SystemExit"):
        how({"quitter": lambda A, y: sys.exit()}, Ensemble(4, 2), [1], trials=1)


def test_an_answer_of_the_wrong_shape_is_refused():
    with pytest.raises(TrialError, match=r"shape \(40,\) or a Result, got shape \(20,\)"):
        small(lambda A, y: y)


@pytest.mark.parametrize(
    "bad", [{"deltas": [0]}, {"trials": 0}, {"coefficients": "cauchy"}, {"rhos": []}, {"seed": -1}, {"n_jobs": 0}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        small(cslib.omp, **bad)


def test_the_fit_is_maximum_likelihood():
    success = np.random.default_rng(0).random((60, 10)) < expit(12 * (0.47 - RHO))
    model = LogisticRegression(C=1e12, tol=1e-10).fit(np.tile(RHO, 60)[:, None], success.ravel())
    (value, low, high), _ = fit_column(RHO, success)
    assert value == pytest.approx(-model.intercept_[0] / model.coef_[0, 0], abs=1e-5)
    assert low < 0.47 < high < low + 0.1


@pytest.mark.parametrize(
    ("last_success", "expected"), [(0.35, (0.35, 0.3, 0.4)), (0, (np.nan, 0, 0.1)), (1, (np.nan, 1, 1))]
)
def test_the_fit_invents_nothing_when_outcomes_do_not_overlap(last_success, expected):
    assert fit_column(RHO, np.tile(last_success >= RHO, (5, 1)))[0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "wins", [[8, 15, 19, 20, 20, 20, 20, 20, 17, 0], [5, 7, 11, 14, 16, 14, 11, 9, 2, 0][::-1], [0] + [20] * 9]
)
def test_success_that_rises_before_it_falls_is_given_no_transition_at_the_edge(wins):
    (value, low, high), _ = fit_column(RHO, np.arange(20)[:, None] < np.array(wins))
    assert np.isnan(value) and (low, high) == (0, 1)


def test_intervals_resample_whole_trials():
    thresholds = np.random.default_rng(0).normal(0.5, 0.1, 50)
    rho = np.linspace(0, 1, 101)
    (_, low, high), _ = fit_column(rho, rho < thresholds[:, None])
    assert high - low == pytest.approx(2 * 1.96 * 0.1 / 50**0.5, rel=0.3)


def test_the_mean_has_students_interval():
    assert mean([1.0, 2.0, 3.0]) == pytest.approx((2, 2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5), abs=1e-3)


def test_history_is_the_error_after_each_iteration():
    table = Runner(n_jobs=1).sweep({"omp": cslib.omp}, Ensemble(40, 30), [3], trials=1, history=5)
    A, x, y = Ensemble(40, 30).problem(3)
    assert table.error.tolist() == pytest.approx(
        [cslib.metrics.relative_error(cslib.omp(A, y, k).x, x) for k in range(1, 6)]
    )


@pytest.mark.parametrize("matrix", MATRICES)
def test_ensembles_have_the_stated_norms(matrix):
    A, x, y = Ensemble(100, 50, matrix=matrix, snr_db=20).problem(5)
    assert np.linalg.norm(A, axis=0) == pytest.approx(1, rel=0.4 if matrix == "gaussian" else 1e-12)
    assert np.linalg.norm(y - A @ x) == pytest.approx(0.1 * np.linalg.norm(A @ x))


def test_the_plot_colours_only_cells_run_in_full_and_hatches_each_side():
    t = small(cslib.omp, n=100)
    ax = t.plot(canvas()[1])
    assert np.array_equal(ax.collections[0].get_array().mask.ravel(), t.cells.trials < 6)
    bars = {bars.get_label().split()[-1]: bars[0] for bars in ax.containers}
    below, above = bars["succeed"].get_bbox(), bars["fail"].get_bbox()
    band = t.cells.rho[t.cells.trials == 6]
    assert below.y0 < t.cells.rho.min() and above.y1 > t.cells.rho.max()
    assert band.min() < below.y1 == pytest.approx(above.y0) and above.y0 < band.max()
    assert bars["succeed"].get_hatch() != bars["fail"].get_hatch()


def test_importing_cslib_stays_light():
    code = "import sys, cslib; print({'matplotlib', 'pandas', 'IPython', 'distributed', 'joblib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_long_solve_shows_its_iterations(monkeypatch, capsys):
    import tqdm

    from cslib.notebook import with_progress

    at_once = {"delay": 0, "mininterval": 0}
    monkeypatch.setattr(tqdm, "tqdm", lambda *a, bar=tqdm.tqdm, **options: bar(*a, **options | at_once))
    monkeypatch.setenv("CSLIB_PROGRESS", "on")
    assert with_progress(cslib.omp)(np.eye(3), [3, 2, 1]).x.tolist() == pytest.approx([3, 2, 1])
    assert "omp: 3 iterations in" in capsys.readouterr().err
    assert with_progress(np.linalg.solve) is np.linalg.solve


def test_columns_planned_from_their_neighbours_have_the_same_curve_for_fewer_calls():
    calls = []

    def solver(A, Y, k):
        calls.append(len(A))
        return cslib.omp(A, Y, k)

    run = partial(cslib.phase_transition, Method(solver, batches=True), 200, trials=40, n_jobs=1)
    deltas = [0.4, 0.36, 0.37, 0.38, 0.39]
    together, planned = run(deltas), calls.count(76)
    alone = run([0.38])
    assert (together.rho50[3], together.low[3], together.high[3]) == (alone.rho50[0], alone.low[0], alone.high[0])
    assert planned < calls.count(76) - planned


def test_outer_cells_are_spared_the_last_trials_and_the_fit_is_the_same(monkeypatch):
    run = partial(cslib.phase_transition, Method(cslib.omp, told=("k",)), 100, [0.4, 0.42, 0.44], 60, n_jobs=1)
    trimmed = run()
    monkeypatch.setattr(_bands, "TRIMS", {})
    whole = run()
    assert trimmed.rho50.tolist() == whole.rho50.tolist() and trimmed.cells.trials.sum() < whole.cells.trials.sum()


def test_quick_tasks_travel_together_and_slow_or_unknown_ones_alone():
    tasks = [(i, function, 0, [1]) for i, function in enumerate([b"new", b"slow", *[b"quick"] * 5])]
    parcels = list(_pool._parcels(tasks, {b"slow": 1.0, b"quick": 0.4 * _pool.PARCEL}))
    assert parcels == [tasks[:1], tasks[1:2], tasks[2:5], tasks[5:]]


def test_a_task_that_only_waits_is_not_taken_for_a_quick_one():
    ((_, seconds),) = _pool._work_through([(0, lambda trial, ks: time.sleep(2 * _pool.PARCEL), 0, [1])])
    assert seconds > _pool.PARCEL


def test_a_column_unlike_its_neighbours_is_still_found():
    def solver(A, y, k, support):
        return np.linalg.pinv(A * support) @ y * (k <= (16 if len(A) == 21 else 4))

    t = cslib.phase_transition(solver, 40, [0.5, 0.525, 0.55], 40, n_jobs=1)
    assert t.rho50 == pytest.approx([4.5 / 20, 16.5 / 21, 4.5 / 22])
