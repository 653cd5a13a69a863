"""`recover` and `posterior` on the problems of tests/regression_problems.py."""

import importlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from abess import LinearRegression
from scipy import sparse
from sklearn.linear_model import LassoCV, OrthogonalMatchingPursuitCV

import cslib
from benchmarks.clock import timed
from cslib.problems import Ensemble
from tests import real_problems
from tests.regression_problems import PROBLEMS, draw

SEEDS = range(7)
WRITTEN_OUT = 2**23  # entries; beyond it OMP-CV, which takes only arrays, needs gigabytes, and LassoCV minutes a draw


def _partition(y: np.ndarray) -> np.ndarray:
    """The jumps of the best piecewise constant fit, by dynamic programming with the usual penalty of 2σ² log m."""
    m, sums = len(y), np.r_[0, np.cumsum(y)]
    penalty = 2 * np.log(m) * (np.median(np.abs(np.diff(y))) / 0.954) ** 2
    costs, starts = np.zeros(m + 1), np.zeros(m + 1, int)
    for end in range(1, m + 1):
        options = costs[:end] - (sums[end] - sums[:end]) ** 2 / np.arange(end, 0, -1) + penalty
        starts[end], costs[end] = options.argmin(), options.min()
    profile, end = np.zeros(m), m
    while end:
        profile[starts[end] : end], end = y[starts[end] : end].mean(), starts[end]
    return np.diff(profile, prepend=0)


def _peers(name: str, A: np.ndarray | sparse.sparray, y: np.ndarray) -> dict[str, float | np.ndarray]:
    """Each peer's x and time, with its defaults. Where the first column is ones, it fits the intercept itself."""
    first = int(np.all(A[:, [0]].sum(axis=0) == len(y)) and name != "copy_number")
    models = {"abess": LinearRegression}
    features = sparse.csr_matrix(A[:, first:]) if sparse.issparse(A) else A[:, first:]
    if np.prod(A.shape) <= WRITTEN_OUT:
        models |= {"OMPCV": OrthogonalMatchingPursuitCV, "LassoCV": LassoCV}
        features = features.toarray() if sparse.issparse(A) else features
    found: dict[str, float | np.ndarray] = {"partition": _partition(y)} if name == "copy_number" else {}
    for peer, model in models.items():
        found[f"{peer}_s"], fit = timed(model(fit_intercept=bool(first)).fit, features, y)
        found[peer] = np.r_[fit.intercept_, fit.coef_] if first else fit.coef_
    return found


def against_peers() -> None:
    """The median error in dB and time over seven seeds, with nobody told anything"""
    warnings.simplefilter("ignore")  # the peers warn wherever they stop early
    rows = []
    for name in PROBLEMS:
        for seed in SEEDS:
            A, y, score, _ = draw(name, seed)
            seconds, result = timed(cslib.recover, A, y)
            found = {"recover": result.x, "recover_s": seconds} | _peers(name, A, y)
            row = {key: value if key.endswith("_s") else score(value) for key, value in found.items()}
            true = score.truth != 0
            counts = {"shown": result.support.sum(), "false": result.support[~true].sum(), "true": true.sum()}
            rows.append({"problem": name} | row | counts)
    draws = pd.DataFrame(rows).groupby("problem", sort=False)
    table, sums = draws.median().drop(columns=list(counts)), draws[list(counts)].sum()
    table["behind"] = table.recover - table[["abess", "LassoCV", "OMPCV", "partition"]].min(axis=1)
    table["false_%"], table["found_%"] = 100 * sums.false / sums.shown, 100 * (sums.shown - sums.false) / sums.true
    print(table.round(2).to_string())


def fresh() -> None:
    """The median error in dB over five seeds, on problems that recover was not tuned on"""
    warnings.simplefilter("ignore")  # the peers warn wherever they stop early
    sys.path.append(str(Path(real_problems.__file__).parent))  # the tests import each other by their bare names
    problems, rows = importlib.import_module("fresh_problems"), []
    for name in problems.PROBLEMS:
        for seed in range(10, 15):
            A, y, score, intercept = problems.draw(name, seed)
            rows.append({"problem": name, "recover": score(cslib.recover(A, y, intercept=intercept).x)})
            for model in (LinearRegression, OrthogonalMatchingPursuitCV, LassoCV) if np.isrealobj(A) else ():
                peer = "abess" if model is LinearRegression else model.__name__
                rows[-1][peer] = score(model(fit_intercept=intercept).fit(A, y).coef_)
    print(pd.DataFrame(rows).groupby("problem", sort=False).median().round(1).to_string())


def _kinds(seed: int) -> dict[str, tuple[np.ndarray | sparse.sparray, np.ndarray, np.ndarray, bool]]:
    """A, y, the true x and whether there is an intercept, for each kind of problem whose x is truly sparse."""
    kinds = {}
    for name in set(PROBLEMS) - {"text"}:  # which is too large
        A, y, score, _ = draw(name, seed)
        first = int(name in ("expression", "genotypes", "one_hot"))
        kinds[name] = A[:, first:], y, score.truth[first:], bool(first)
    for name in ("ricker", "unmixing"):
        A, y, score = real_problems.PROBLEMS[name](30, seed)
        kinds[name] = A, y, score.truth, False
    for name, matrix, law in [("Gaussian", "spherical", "gaussian"), ("complex", "spherical", "complex")]:
        A, x, y = Ensemble(200, 80, law, matrix, snr_db=20).problem(10, seed)
        kinds[name] = A, y, x, False
    return dict(sorted(kinds.items()))


def calibration() -> None:
    """posterior over seven seeds: how often an interval covers a nonzero, and the expected and true errors"""
    rows, entries = [], []
    for seed in SEEDS:
        for name, (A, y, x, intercept) in _kinds(seed).items():
            seconds, p = timed(cslib.posterior, A, y, intercept=intercept)
            inside = [(part(p.low) <= part(x)) & (part(x) <= part(p.high)) for part in (np.real, np.imag)]
            covered = np.mean(inside[: 1 + np.iscomplexobj(x)], axis=0)[x != 0].mean()
            expected, true = 20 * np.log10([p.error, np.linalg.norm(p.x - x) / np.linalg.norm(x)])
            count = p.probability.sum() / np.count_nonzero(x)
            rows.append([name, 100 * covered, expected, true, 100 * (not p.converged), count, seconds])
            entries.append(pd.DataFrame({"probability": p.probability, "nonzero": x != 0}))
    table = pd.DataFrame(
        rows, columns=["kind", "covered_%", "expected_db", "true_db", "warned_%", "count_ratio", "seconds"]
    )
    print(table.groupby("kind").mean().round(1).to_string())
    print(f"  the expected and true errors correlate by {table.expected_db.corr(table.true_db):.2f}")
    every = pd.concat(entries)
    bins = pd.cut(every.probability, [0, 0.01, 0.1, 0.3, 0.7, 0.9, 0.99, 1], include_lowest=True)
    print(every.groupby(bins, observed=True).agg(["mean", "size"]).round(4).to_string())
