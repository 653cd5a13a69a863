"""Intervals cover a known truth at least 90 % of the time. `python tests/test_intervals.py` prints the table."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import cslib
from cslib.experiments import Runner, Transition, bootstrap, curve, mean, mean_ratio, per_trial
from cslib.experiments._fit import fit_column
from cslib.experiments._stats import ratio_interval, resampled_interval, resamples
from cslib.problems import Ensemble

TRIALS = (3, 5, 6, 8, 10, 20, 100)


def normal(*shape):
    return lambda rng, n: rng.normal(size=(n, *shape))


def exponential(rng, n):
    return rng.exponential(size=n)


def lognormal(rng, n):
    return rng.lognormal(size=n)


def squared_errors(rng, n):
    return rng.chisquare(4, n) / 4


def timings(rng, n):
    """Of two solvers, on problems that are hard or easy for both."""
    return rng.lognormal(0, 0.3, (n, 1)) * rng.lognormal(0, 0.3, (n, 2)) * [2, 1]


def two_rates(rng, n):
    """The difference of two solvers' success rates, over five cells."""
    return (rng.binomial(5, 0.7, n) - rng.binomial(5, 0.6, n)) / 5


MEANS = {"normal": (normal(), 0), "exponential": (exponential, 1), "difference of rates": (two_rates, 0.1)}
# How trials are drawn, a statistic that takes many resamples at once, and its true value.
STATISTICS = {
    "mean, normal": (normal(), lambda s: s.mean(-1), 0),
    "mean, exponential": (exponential, lambda s: s.mean(-1), 1),
    "mean in dB": (squared_errors, lambda s: 10 * np.log10(s.mean(-1)), 0),
    "geometric mean": (lognormal, lambda s: np.exp(np.log(s).mean(-1)), 1),
    "median": (lognormal, lambda s: np.median(s, -1), 1),
    "ratio of means": (timings, lambda s: s[..., 0].mean(-1) / s[..., 1].mean(-1), 2),
    "largest of 4 tied means": (normal(4), lambda s: np.einsum("...tc->...c", s).max(-1) / s.shape[-2], 0),
}
# The spacing of the cells, and the deviations of a transition from matrix to matrix and from cell to cell.
GRIDS = {"fine": (0.01, 0.02, 0.02), "medium": (0.05, 0.03, 0.04), "coarse": (1 / 7, 0.03, 0.04)}
SUMMARIES = {
    "mean": lambda gap: gap.sum() / 7,
    "mean distance, truly 0": lambda gap: abs(gap).sum() / 7,
    "mean distance, truly 0.02": lambda gap: abs(gap + 0.02).sum() / 7,
    "largest distance, truly 0": lambda gap: abs(gap).max(),
}


def share(estimates, truth):
    _, low, high = np.array(estimates).T
    return np.mean((low <= truth) & (truth <= high))


def cover_mean(kind, n, repeats):
    draw, truth = MEANS[kind]
    rng = np.random.default_rng([n, repeats])
    return share([mean(draw(rng, n)) for _ in range(5 * repeats)], truth)


def cover_rate(n):
    """Exactly, for each of many true rates."""
    successes, p = np.arange(n + 1), np.linspace(0.001, 0.999, 999)[:, None]
    _, low, high = np.array([mean(np.arange(n) < k) for k in successes]).T
    return (binom.pmf(successes, n, p) * ((low <= p) & (p <= high))).sum(axis=1)


def at_once(statistic, sample, rows, kind):
    """`bootstrap` without its loop, which would take most of this file's time."""
    interval = ratio_interval if "ratio" in kind else resampled_interval
    return interval(statistic(sample), statistic(sample[rows]), len(sample), extreme="largest" in kind)


def cover_bootstrap(kind, n, repeats):
    draw, statistic, truth = STATISTICS[kind]
    rng, rows = np.random.default_rng([n, repeats]), resamples(n)
    return share([at_once(statistic, draw(rng, n), rows, kind) for _ in range(3 * repeats)], truth)


@cache
def columns(grid, n, repeats):
    """Simulated columns, each with its true 50 % point. The cells of a trial share a matrix, and so a shift."""
    step, shared, own = GRIDS[grid]
    rng, made, cells = np.random.default_rng([n, repeats]), [], []
    for delta, truth in enumerate(rng.uniform(0.3, 0.7, repeats)):
        rho = np.arange(1, round(1 / step) + 1) * step
        rho = rho[abs(rho - truth) < 2 * np.hypot(shared, own) + 2 * step]
        success = rho < truth + rng.normal(0, shared, (n, 1)) + rng.normal(0, own, (n, len(rho)))
        made.append((truth, *fit_column(rho, success)))
        cells.append(np.column_stack(np.broadcast_arrays(delta, rho, n, success.sum(axis=0))))
    return *map(np.array, zip(*made)), pd.DataFrame(np.vstack(cells), columns=["delta", "rho", "trials", "successes"])


def cover_rho50(grid, n, repeats):
    truth, estimates, _, _ = columns(grid, n, repeats)
    return share(estimates, truth)


@cache
def curves(grid, n, repeats):
    """Curves of seven columns, drawn from those simulated, each with its truth."""
    truth, estimates, again, cells = columns(grid, n, repeats)
    rng = np.random.default_rng([n, repeats])
    chosen = (rng.choice(repeats, 7, replace=False) for _ in range(repeats // 2))
    return [(Transition("", i, *estimates[i].T, cells, again[i].T), truth[i]) for i in chosen]


def cover_estimate(grid, summary, n, repeats):
    statistic, extreme = SUMMARIES[summary], "distance" in summary
    found = [
        t.estimate(lambda r, true=true: statistic(r - true), extreme=extreme) for t, true in curves(grid, n, repeats)
    ]
    return share(found, statistic(np.zeros(7)))


ROWS = {f"mean: {kind}": partial(cover_mean, kind) for kind in MEANS}
ROWS |= {f"bootstrap: {kind}": partial(cover_bootstrap, kind) for kind in STATISTICS}
ROWS |= {f"rho50: {grid} grid": partial(cover_rho50, grid) for grid in GRIDS}
ROWS |= {f"estimate: {summary}, fine grid": partial(cover_estimate, "fine", summary) for summary in SUMMARIES}
ROWS |= {"estimate: mean, coarse grid": partial(cover_estimate, "coarse", "mean")}


@pytest.mark.xdist_group("intervals")  # so that one process simulates the columns that several rows share
@pytest.mark.parametrize("row", ROWS)
def test_intervals_cover_and_are_not_needlessly_wide(row):
    covered = pd.Series({n: ROWS[row](n, 160) for n in TRIALS})
    if row.startswith("estimate"):  # its 80 curves share their columns, which is too few to judge each count alone
        assert covered.mean() >= 0.9, covered
    else:
        assert covered.loc[6:].min() >= 0.9 and covered.loc[:5].min() >= 0.85, covered
    # Where the truth is 0, or lies between two cells that no trial tells apart, it is hardly ever missed.
    assert covered.loc[20:].mean() < 0.995 or "coarse" in row or "truly 0," in row, covered


@pytest.mark.parametrize("n", [1, 2, *TRIALS, 500])
def test_the_interval_of_a_rate_covers_whatever_the_rate(n):
    assert cover_rate(n).min() >= 0.95 and (n < 20 or cover_rate(n).mean() < 0.98)


@pytest.mark.parametrize("kind", STATISTICS)
def test_the_simulation_uses_the_public_intervals(kind):
    draw, statistic, _ = STATISTICS[kind]
    sample = draw(np.random.default_rng(0), 8)
    expected = pytest.approx(at_once(statistic, sample, resamples(8), kind))
    assert bootstrap(statistic, sample, log="ratio" in kind, extreme="largest" in kind) == expected
    if kind == "ratio of means":
        assert mean_ratio(*sample.T) == expected
    if sample.ndim == 1:
        table = pd.DataFrame({"solver": "a", "x": 1, "y": sample})
        assert tuple(curve(table, "x", "y", statistic).iloc[0, 2:]) == expected
        assert tuple(curve(table, "x", "y").iloc[0, 2:]) == mean(sample)


@pytest.mark.parametrize("n", [1, 2])
def test_one_or_two_trials_bound_nothing(n):
    sample = np.arange(1.0, n + 1)
    assert mean(sample)[1:] == bootstrap(np.median, sample)[1:] == (-np.inf, np.inf)
    t = cslib.phase_transition(cslib.omp, 40, [0.5], n, n_jobs=1)
    assert (t.low[0], t.high[0]) == (0, 1) and t.estimate(np.mean)[1:] == (-np.inf, np.inf)


@pytest.mark.parametrize("outcome", [False, True])
@pytest.mark.parametrize("n", [3, 20, 500])
def test_a_rate_never_has_an_interval_of_no_width(n, outcome):
    same = np.full(n, outcome)
    table = pd.DataFrame({"solver": "a", "x": 1, "trial": range(n), "success": same})
    assert tuple(curve(table, "x", "success", np.mean).iloc[0, 2:]) == bootstrap(np.mean, same) == mean(same)
    shares = per_trial(table, "success").a
    for _, low, high in (
        mean(same),
        mean(shares),
        mean(shares - shares),
        bootstrap(lambda a: a.mean(), same),
        bootstrap(lambda a, b: a.mean() - b.mean(), same, same),
    ):
        assert 1 / n < high - low < 9 / n


def test_two_solvers_that_a_coarse_grid_cannot_tell_apart_are_not_equal():
    def up_to(limit):
        def solver(A, y, support):
            return np.linalg.pinv(A * support) @ y * (support.sum() <= limit)

        return cslib.phase_transition(solver, 40, [0.5], 6, rhos=[0.25, 0.5, 0.75], n_jobs=1)

    value, low, high = up_to(14).estimate(lambda a, b: a[0] - b[0], up_to(10))
    assert value == 0 and low < -0.2 and high > 0.2


@pytest.mark.parametrize("history", [0, 2])
def test_a_solver_that_returns_nan_has_failed(history):
    def giving_up(A, y, k, callback=lambda x: None):
        x = cslib.omp(A, y, k).x + (np.nan if k > 1 else 0)
        callback(x)
        return x

    table = Runner(n_jobs=1).sweep({"nan": giving_up}, Ensemble(20, 10), [1, 5], trials=4, history=history)
    assert (table.support_found == (table.k == 1)).all() and (np.isposinf(table.error) == (table.k > 1)).all()
    errors = per_trial(table, "error")["nan"]
    assert mean(errors) == mean_ratio(errors, np.ones(4)) == (np.inf,) * 3
    for statistic in (None, np.median):
        assert set(curve(table, "k", "error", statistic).query("k == 5").low) == {np.inf}


@pytest.mark.filterwarnings("error")
def test_a_ratio_of_mostly_missing_values_has_no_interval_and_no_warning():
    ratio = mean_ratio([3, np.nan, np.nan, np.nan], [2, 2, 2, 2])
    assert ratio.value == 1.5 and np.isnan(ratio.low)


def test_a_nan_in_a_table_is_not_left_out():
    table = pd.DataFrame({"solver": list("bbaacc") * 3, "trial": np.repeat(range(3), 6), "x": 1, "y": 2.0})
    table.loc[(table.index == 0) | (table.solver == "c"), "y"] = np.nan
    means = per_trial(table, "y")
    assert list(means.isna().sum().items()) == [("b", 1), ("a", 0), ("c", 3)] and np.isnan(mean(means.b)).all()
    assert curve(table, "x", "y").y.isna().tolist() == [True, False, True]


if __name__ == "__main__":
    print(pd.DataFrame({n: {row: 100 * ROWS[row](n, 600) for row in ROWS} for n in TRIALS}).round(1).to_string())
