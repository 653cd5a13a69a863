"""Today's code against that of a release, which is taken from the repository's history."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

FIRST, THIRD = "ed752ef", "56a72c7"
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
RECOVER = """
import json, sys, time
import numpy as np
from threadpoolctl import threadpool_limits
import cslib

sys.path.append(json.loads(sys.argv[1])[0])
import real_problems, regression_problems

threadpool_limits(1)
draws = {name: lambda seed, f=f: f(30, seed) for name, f in real_problems.PROBLEMS.items()}
draws |= {name: lambda seed, n=name: regression_problems.draw(n, seed) for name in regression_problems.PROBLEMS}
cslib.recover(*draws["blocks"](0)[:2])  # load the kernels
seconds = {}
for name, draw in draws.items():
    for A, y, *_ in map(draw, range(3)):
        if not isinstance(A, np.ndarray):
            break
        start = time.perf_counter()
        cslib.recover(A, y)
        seconds.setdefault(name, []).append(time.perf_counter() - start)
print(json.dumps({name: np.median(times) for name, times in seconds.items()}))
"""


@contextmanager
def _released(commit: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "cslib"], cwd=ROOT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield folder


def _measure(folder: str | Path, program: str, *case: object) -> Any:
    command = [sys.executable, "-c", program, json.dumps(case)]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def transitions() -> None:
    """Transitions of 100 trials at the papers' N, at five values of δ, on every core, against the first release"""
    with _released(FIRST) as old:
        for name, case in CASES.items():
            (before, theirs), (now, ours) = (_measure(folder, PROGRAM, name, *case) for folder in (old, ROOT))
            gap = np.abs(np.subtract(ours, theirs)).max()
            print(f"  {name}: {before:.0f} s to {now:.0f} s, {before / now:.1f}×; ρ₅₀ within {gap:.4f}", flush=True)


def recover_time() -> None:
    """recover on the arrays among people's problems, in noise, against the third release: medians over three seeds"""
    with _released(THIRD) as old:
        before, now = (_measure(folder, RECOVER, str(ROOT / "tests")) for folder in (old, ROOT))
    gains = {name: before[name] / now[name] for name in now}
    for name, gain in gains.items():
        print(f"  {name}: {before[name]:.2f} s to {now[name]:.2f} s, {gain:.1f}×")
    typical = np.exp(np.mean(np.log(list(gains.values()))))
    print(f"  in all {sum(before.values()) / sum(now.values()):.2f}×, and {typical:.2f}× in the geometric mean")
