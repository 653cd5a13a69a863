"""`recover` and `total_variation` on the problems of tests/real_problems.py."""

import logging
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import spgl1
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.linear_model import LassoCV, OrthogonalMatchingPursuitCV

import cslib
from benchmarks.clock import timed
from cslib.operators import subsampled_dct
from cslib.problems import Ensemble
from tests.real_problems import PROBLEMS

EXACT = -80  # dB: errors below this are ties
SEEDS = range(3)


def by_column(solve: Callable[[np.ndarray, int], np.ndarray], y: np.ndarray) -> np.ndarray:
    columns = [solve(column, j) for j, column in enumerate(y.reshape(len(y), -1).T)]
    return np.column_stack(columns).reshape(-1, *y.shape[1:])


def told_the_noise(A: Any, y: np.ndarray, score: Any) -> np.ndarray:
    options = {"iscomplex": np.dtype(A.dtype).kind == "c", "iter_lim": min(10 * len(y), 3000)}
    return by_column(lambda v, j: spgl1.spgl1(A, v.astype(A.dtype), sigma=np.ravel(score.noise)[j], **options)[0], y)


def cross_validated(model: Any, A: Any, y: np.ndarray, score: Any) -> np.ndarray:
    """With its defaults, and left to fit the intercept itself where the first column is one."""
    first = int(getattr(score, "intercept", False))
    features = (A.toarray() if sparse.issparse(A) else A)[:, first:]

    def solve(v: np.ndarray, _: int) -> np.ndarray:
        fit = model(fit_intercept=bool(first)).fit(features, v)
        return np.r_[fit.intercept_, fit.coef_] if first else fit.coef_

    return by_column(solve, y)


def _draw(name: str, snr: float | None, seed: int) -> dict[str, Any]:
    A, y, score = PROBLEMS[name](snr, seed)
    seconds, result = timed(cslib.recover, A, y)
    row = {"recover": score(result.x), "recover_s": seconds, "held_out": np.max(result.holdout_error)}
    row["false_exact"] = "an exact fit" in str(result.message) and (snr is not None or row["recover"] > EXACT)
    row["unsaid"] = row["recover"] > 0 and np.all(result.converged) and "in doubt" not in str(result.message)
    peers = {"spgl1": told_the_noise}
    if not isinstance(A, LinearOperator) and A.dtype.kind == "f" and np.prod(A.shape) <= 2**21:
        peers["LassoCV"] = partial(cross_validated, LassoCV)
        peers["OMPCV"] = partial(cross_validated, OrthogonalMatchingPursuitCV)
    for peer, solve in peers.items():
        row[f"{peer}_s"], x = timed(solve, A, y, score)
        row[peer] = score(x)
    return row


def against_peers() -> None:
    """The median error in dB and time over three seeds. The peers run 3000 iterations at most, or their defaults"""
    warnings.simplefilter("ignore")  # the peers warn wherever they stop early
    logging.disable(logging.WARNING)
    for snr in (30, None):
        draws = pd.DataFrame([{"problem": name} | _draw(name, snr, seed) for name in PROBLEMS for seed in SEEDS])
        table = draws.drop(columns=["false_exact", "unsaid", "OMPCV_s"]).groupby("problem", sort=False).median()
        best = table[["spgl1", "LassoCV", "OMPCV"]].min(axis=1)
        table["behind"] = table.recover.clip(EXACT) - best.clip(EXACT)
        table["of_time_allowed"] = table.recover_s / (10 * table.LassoCV_s).fillna(5 * table.spgl1_s).clip(1)
        print(f"  SNR {snr}\n{table.round(2).to_string()}")
        print("  a false exact fit:", list(draws.problem[draws.false_exact]))
        print("  worse than x = 0 without saying so:", list(draws.problem[draws.unsaid]), flush=True)


def images() -> None:
    """total_variation against recover on wavelets, both told nothing, at 30 dB: medians over three seeds"""
    for name in PROBLEMS:
        runs = []
        for A, y, score in (PROBLEMS[name](30, seed) for seed in SEEDS):
            if not hasattr(score, "shape"):
                break
            analysis = LinearOperator((A.shape[1],) * 2, score.ana, lambda c, s=score: s.syn(c).ravel(), dtype=A.dtype)
            seconds, result = timed(cslib.total_variation, aslinearoperator(A) @ analysis, y, score.shape)
            runs.append([score(score.ana(result.x)), score(cslib.recover(A, y).x), seconds])
        if runs:
            print("  {}: {:.1f} dB against {:.1f}, in {:.1f} s".format(name, *np.median(runs, axis=0)), flush=True)


def memory() -> None:
    """recover's time and peak memory at 30 dB, as the problem grows tenfold"""
    for factor in (1, 10):
        A, _, y = Ensemble(500 * factor, 200 * factor, snr_db=30).problem(30 * factor)
        S, rng = subsampled_dct(20_000 * factor, 6000 * factor, signs=True), np.random.default_rng(0)
        x = rng.standard_normal(S.shape[1]) * (rng.random(S.shape[1]) < 0.03)
        noisy = S @ x + 0.03 * (S @ x).std() * rng.standard_normal(S.shape[0])
        for matrix, data, size, of in ((A, y, A.nbytes, "A"), (S, noisy, x.nbytes, "x")):
            seconds = timed(cslib.recover, matrix, data)[0]
            tracemalloc.start()
            cslib.recover(matrix, data)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"  {matrix.shape}: {seconds:.2f} s, {peak / 2**20:.0f} MiB, {peak / size:.1f} times {of}")
