"""Check recorded trials against today's code, by solving a sample of them again."""

from collections.abc import Callable
from math import ceil, isclose
from typing import NamedTuple
from zlib import crc32

import numpy as np

from cslib._arrays import Array
from cslib.experiments._method import Method, has_callback
from cslib.experiments._record import as_text, problem_digest
from cslib.experiments._series import Series, Task
from cslib.experiments._trial import MEASURES

Solve = Callable[[Method, list[Task]], list[list[Array]]]  # `Session.solve_again`

LEAST_SAMPLE = 4  # solves of each solver in each experiment
CLOSER_LOOK = 48  # solves, once any has differed: enough to tell a rare effect of round-off from a fault
POINT_LOOK = 8  # trials at a point where a solve has differed, to see whether the whole point is false
STRAY = 0.02  # the share of solves, and one more, that round-off may change although no nudge does
CLOSE = 2e-3  # the relative change in an error that is allowed: a few times the record's own rounding
ERROR_RANGE = 1e-6, 1e6  # a smaller error shows only round-off, and a larger one only that the solver diverged
# In single precision, round-off decides when a slow solve comes to rest, which moves its error by `CLOSE` of this.
LEAST_IN_SINGLE = 1e-2
ITERATIONS_CLOSE = 0.1  # the same for a count of iterations, which round-off changes near a stopping rule
NUDGE = 1e-7  # a relative change in y that stands in for round-off
NUDGE_IN_SINGLE = 1e-5  # single precision adds about 1e-7 at every iteration, and a solve may take thousands
NUDGES = 5  # at most: a solve is nudged only while it is in doubt
SWAY = 5  # a few nudges understate by about this factor how far round-off can move a measure
SAME_DIGEST = 1e-5  # the record keeps seven digits of it, and a user's matrix may be in single precision


class Difference(NamedTuple):
    """A solve that differs from the record by more than round-off explains."""

    size: float
    sentence: str
    series: Series
    k: int


def title_of(method: Method) -> str:
    """A solver's name with its options."""
    options = as_text(method.solver.keywords | dict.fromkeys(method.told, "told"))
    return f"{method.name}({options})" if options else method.name


def place_of(series: Series, k: int) -> str:
    """The sizes of a problem. A sparsity of 0 is one that a prior decides."""
    return f"n = {series.ensemble.n}, m = {series.ensemble.m}" + (f", k = {k}" if k else "")


def sample(name: str, total: int, share: float, least: int) -> list[int]:
    """Which of so many trials to solve again. A larger share keeps those of a smaller one."""
    order = np.random.default_rng(crc32(name.encode())).permutation(total)
    return sorted(order[: max(ceil(share * total), least)].tolist())


def sample_tasks(counts: dict[Series, dict[int, int]], share: float, least: int) -> list[Task]:
    """A share of one solver's trials, with about ``least`` solves or more. ``counts`` has the trials at each k."""
    trials = [(series, trial) for series, at_k in counts.items() for trial in range(max(at_k.values()))]
    solves = sum(sum(at_k.values()) for at_k in counts.values())
    chosen = sample(title_of(trials[0][0].method), len(trials), share, ceil(least * len(trials) / solves))
    picked = (trials[i] for i in chosen)
    return [
        (series, trial, sorted(k for k, count in counts[series].items() if trial < count)) for series, trial in picked
    ]


def verify(tasks: list[Task], counts: dict[Series, dict[int, int]], share: float, solve: Solve) -> str:
    """Why today's code disagrees with the recorded trials of one solver, or nothing if it agrees.

    ``tasks`` are solved again first. If any differs, a larger sample of the trials in ``counts`` decides. A few
    differences are excused, unless they are most of the trials at one point of a curve.
    """
    for series in dict.fromkeys(series for series, _, _ in tasks):
        if digest := series.recorded and series.recorded.digest:
            k, recorded = digest
            if not isclose(problem_digest(series, k), recorded, rel_tol=SAME_DIGEST):
                return (
                    f"The problems at {place_of(series, k)} are no longer those of the record. The solver is not the "
                    f"cause: the code that draws them has changed, or NumPy {np.__version__} has other random streams"
                )
    differences = _differences(tasks, solve)
    if differences and count_solves(tasks) < CLOSER_LOOK:
        tasks = sample_tasks(counts, share, CLOSER_LOOK)
        differences = _differences(tasks, solve)
    if len(differences) > 1 + STRAY * count_solves(tasks):
        return _disagreement(differences, tasks)
    for series, k in dict.fromkeys((found.series, found.k) for found in differences):
        at_point = sample_tasks({series: {k: counts[series][k]}}, 0, POINT_LOOK)
        if len(differing := _differences(at_point, solve)) > len(at_point) / 2:
            return _disagreement(differing, at_point)
    return ""


def _disagreement(differences: list[Difference], tasks: list[Task]) -> str:
    largest = max(differences, key=lambda found: found.size)
    return (
        f"{title_of(tasks[0][0].method)} no longer agrees with the record: {len(differences)} of {count_solves(tasks)} "
        f"solves differ by more than round-off explains. {largest.sentence}"
    )


def count_solves(tasks: list[Task]) -> int:
    """A task has a solve for each sparsity."""
    return sum(len(ks) for _, _, ks in tasks)


def _differences(tasks: list[Task], solve: Solve) -> list[Difference]:
    """The solves that differ from the record.

    Round-off explains a difference if the solver repeats itself, and nudging y makes a difference of like size.
    """
    method, history = tasks[0][0].method, tasks[0][0].history

    def solved(method: Method, which: list[int]) -> dict[int, Array]:
        return dict(zip(which, map(np.array, solve(method, [tasks[i] for i in which])))) if which else {}

    def gap(first: Array, second: Array) -> Array:
        """The difference in each measure of each solve, of which up to 1 is allowed."""
        difference = abs(_scaled(first, method) - _scaled(second, method))
        difference[np.isnan(second[:, MEASURES.index("n_iter")]), MEASURES.index("n_iter")] = 0  # no longer reported
        return difference

    width = len(MEASURES) + history  # which leaves out the seconds of a timing
    recorded = [np.array([series.in_record(k)[trial, :width] for k in ks]) for series, trial, ks in tasks]
    today = solved(method, list(range(len(tasks))))
    gaps = {i: gap(recorded[i], today[i]) for i in today}
    repeated = solved(method, [i for i in gaps if gaps[i].max() > 1])
    steady = {i: gap(today[i], again).max(axis=1) <= 1 for i, again in repeated.items()}
    for seed in range(NUDGES):
        nudging = Method(_nudged, told=method.told, batches=method.batches, method=method, seed=seed)
        for i, nudged in solved(nudging, [i for i in steady if (gaps[i][steady[i]] > 1).any()]).items():
            left = gap(recorded[i], today[i]) - SWAY * gap(today[i], nudged)
            gaps[i][steady[i]] = np.minimum(gaps[i], left)[steady[i]]
    names = [*MEASURES, *(f"error after iteration {step}" for step in range(1, history + 1))]
    found = []
    for i, (series, trial, ks) in enumerate(tasks):
        for j in np.flatnonzero(gaps[i].max(axis=1) > 1):
            first = np.argmax(gaps[i][j] > 1)
            change = f"the {names[first]} was {recorded[i][j, first]:.4g} and is now {today[i][j, first]:.4g}"
            erratic = "" if steady[i][j] else ", and solving it once more gives yet another answer"
            sentence = f"At {place_of(series, ks[j])}, trial {trial}, {change}{erratic}"
            found.append(Difference(gaps[i][j].max(), sentence, series, ks[j]))
    return found


def _nudged(A: object, y: Array, method: Method, seed: int, **facts: object) -> object:
    if not has_callback(method):
        facts.pop("callback", None)
    nudge = NUDGE_IN_SINGLE if method.solver.keywords.get("single") else NUDGE
    return method.solver(A, y * (1 + nudge * np.random.default_rng(seed).standard_normal(y.shape)), **facts)


def _scaled(rows: Array, method: Method) -> Array:
    """The measures of some solves, on scales where a difference of 1 is the most that is allowed."""
    least = LEAST_IN_SINGLE if method.solver.keywords.get("single") else ERROR_RANGE[0]
    scaled = np.log(least + np.minimum(rows, ERROR_RANGE[1])) / CLOSE
    support, iterations = MEASURES.index("support_found"), MEASURES.index("n_iter")
    scaled[:, support] = rows[:, support] / CLOSE
    scaled[:, iterations] = np.log(rows[:, iterations] + 1 / ITERATIONS_CLOSE) / ITERATIONS_CLOSE  # one more is allowed
    if method.solver.keywords.get("tol") == 0:  # round-off alone decides whether such a solve ever comes to rest
        scaled[:, iterations] = 0
    return np.nan_to_num(scaled, nan=-1e9)  # so that a blank agrees only with a blank
