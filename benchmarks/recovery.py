"""What `recover` achieves."""

import tracemalloc

import numpy as np
import pywt
import spgl1

import cslib
from benchmarks.clock import timed
from cslib.experiments import Runner, bootstrap, per_trial
from cslib.metrics import psnr, relative_error
from cslib.operators import subsampled_dct, wavelet_basis
from cslib.problems import Ensemble


def photograph() -> None:
    """The photograph of 07_your_data, against spgl1 with its defaults"""
    image = pywt.data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)).ravel()
    W, S = wavelet_basis((256, 256), "db4", 5), subsampled_dct(image.size, round(0.3 * image.size), signs=True)
    A, y = S @ W, S @ image
    calls = {"recover": lambda: cslib.recover(A, y).x, "spgl1": lambda: spgl1.spg_bp(A, y)[0]}
    for name, call in calls.items():
        seconds, x = timed(call, repeats=3 if name == "recover" else 1)
        print(f"  {name}: {psnr(W @ x, image):.2f} dB in {seconds:.2f} s")
    tracemalloc.start()
    cslib.recover(A, y)
    print(f"  recover's peak memory: {tracemalloc.get_traced_memory()[1] / 2**20:.0f} MiB")
    tracemalloc.stop()


def noise() -> None:
    """The excess over least squares on the true support, in dB, at N = 800, δ = 0.4, ρ = 0.2: 40 trials"""

    def oracle(A: np.ndarray, y: np.ndarray, support: np.ndarray) -> np.ndarray:
        x = np.zeros(len(support))
        x[support] = np.linalg.lstsq(A[:, support], y)[0]
        return x

    for law in ("gaussian", "rademacher"):
        for snr in (20, 30, 40):
            ensemble = Ensemble(800, 320, law, snr_db=snr)
            table = Runner().sweep({"recover": cslib.recover, "oracle": oracle}, ensemble, [64], trials=40)
            errors = per_trial(table, "error") ** 2
            excess = bootstrap(lambda a, b: 10 * np.log10(a.mean() / b.mean()), errors.recover, errors.oracle)
            print(f"  {law}, {snr} dB: {excess.value:.1f} [{excess.low:.1f}, {excess.high:.1f}]")


def prior() -> None:
    """The mean squared error in dB on the problems of Jiang et al.'s Fig. 2, over 20 trials"""
    p, noise_std = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)]), 1e-3**0.5
    solvers = {
        "rka_niht": lambda A, y, k: cslib.rka_niht(A, y, k, p, amplitude=1),
        "lw_omp": lambda A, y, k: cslib.lw_omp(A, y, k, p, amplitude=1, noise_std=noise_std, countdown=True),
        "vamp": lambda A, y, k: cslib.vamp(A, y, prior=p),
        "recover": lambda A, y, k: cslib.recover(A, y, prior=p),
        "recover, no prior": lambda A, y, k: cslib.recover(A, y),
        "recover, reversed": lambda A, y, k: cslib.recover(A, y, prior=p[::-1]),
    }
    for m in (40, 50, 60, 70, 80):
        ensemble = Ensemble(240, m, prior=tuple(p.tolist()), noise_std=noise_std)
        draws = [ensemble.problem(seed=1, trial=trial) for trial in range(20)]
        for name, solve in solvers.items():
            errors = [relative_error(solve(A, y, np.count_nonzero(x)).x, x) ** 2 for A, x, y in draws]
            print(f"  m = {m}, {name}: {10 * np.log10(np.mean(errors)):.1f}", flush=True)


def transitions() -> None:
    """The 50 % transition of recover at N = 800, over 20 trials, in steps of 0.02"""
    for law in ("rademacher", "gaussian"):
        t = cslib.phase_transition(
            cslib.recover, 800, [0.1, 0.2, 0.3, 0.5, 0.7], 20, coefficients=law, rhos=np.arange(1, 51) / 50
        )
        print(f"  {law}\n{t.table().round(3).to_string(index=False)}")
