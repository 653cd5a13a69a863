"""What `recover` achieves."""

import tracemalloc

import numpy as np
import pywt
import spgl1

import cslib
from benchmarks.clock import timed
from cslib.experiments import Runner, bootstrap, per_trial
from cslib.metrics import psnr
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


def transitions() -> None:
    """The 50 % transition of recover at N = 800, over 20 trials, in steps of 0.02"""
    for law in ("rademacher", "gaussian"):
        t = cslib.phase_transition(
            cslib.recover, 800, [0.1, 0.2, 0.3, 0.5, 0.7], 20, coefficients=law, rhos=np.arange(1, 51) / 50
        )
        print(f"  {law}\n{t.table().round(3).to_string(index=False)}")
