"""The papers' transitions, against the first release. It is taken from the repository's history."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

RELEASE = "ed752ef"
ROOT = Path(__file__).parent.parent
SL0 = {"sigma_min": 0.01, "max_iter": 10**5}
# The options, N, the cells in a column, the nonzeros, and columns: two apart, and three neighbours on the paper's grid.
CASES = {
    "liht": ({"tol": 1e-5, "max_iter": 1000}, 1000, 120, "gaussian", [0.2, 0.495, 0.5, 0.505, 0.8]),
    "fliht": ({"tol": 1e-4, "max_iter": 1000}, 1000, 120, "gaussian", [0.2, 0.495, 0.5, 0.505, 0.8]),
    "sl0_mod": (SL0, 800, 100, "rademacher", [0.2, 0.475, 0.5, 0.525, 0.8]),
}
PROGRAM = """
import json, sys, time
import numpy as np
import cslib
from cslib.experiments import Method

name, options, n, steps, law, deltas = json.loads(sys.argv[1])
method, rhos = Method(getattr(cslib, name), single=True, **options), np.arange(1, steps + 1) / steps
cslib.phase_transition(method, n, [0.1], 4, rhos=[0.1, 0.11, 0.12, 0.13, 0.14])  # start the workers
start = time.perf_counter()
t = cslib.phase_transition(method, n, deltas, 100, coefficients=law, rhos=rhos)
print(json.dumps([time.perf_counter() - start, t.rho50.tolist()]))
"""


def _measure(folder: str | Path, *case: object) -> tuple[float, list[float]]:
    command = [sys.executable, "-c", PROGRAM, json.dumps(case)]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def transitions() -> None:
    """Transitions of 100 trials at the papers' N, at five values of δ, on every core"""
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(["git", "archive", RELEASE, "cslib"], cwd=ROOT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for name, case in CASES.items():
            (before, theirs), (now, ours) = (_measure(folder, name, *case) for folder in (old, ROOT))
            gap = np.abs(np.subtract(ours, theirs)).max()
            print(f"  {name}: {before:.0f} s to {now:.0f} s, {before / now:.1f}×; ρ₅₀ within {gap:.4f}", flush=True)
