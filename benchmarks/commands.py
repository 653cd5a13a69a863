"""Time whole commands at the last commit and at an earlier release: python -m benchmarks.commands [NAME ...]

The names are papers, figures and test, and the default is the first two. Each commit runs in a clone of its own, on
every core, so the machine must be otherwise idle. Installing and compiling are not timed.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.clock import timed

ROOT = Path(__file__).parent.parent
RELEASE = "56a72c7"
REPRODUCE = [sys.executable, "-m", "cslib", "reproduce"]
PAPERS = [*REPRODUCE, "01", "02", "03", "04", "05", "--scale", "published"]
MAKE_TEST = ["make", "test", f"PYTHON={sys.executable}"]
# Each has a command that prepares the clone, and the command to time. A first run fills Python's and Numba's caches.
COMMANDS = {
    "papers": (PAPERS, PAPERS),
    "figures": (REPRODUCE, REPRODUCE),
    "test": ([*MAKE_TEST, "ARGS=--notest"], MAKE_TEST),
}


def seconds(commit: str, prepare: list[str], command: list[str]) -> float:
    """The time on the clock that ``command`` takes in a fresh clone of ``commit``, once ``prepare`` has run there."""
    with tempfile.TemporaryDirectory() as clone:
        # PYTHONPATH puts the clone's cslib before an installed one, in the kernels and the workers too.
        variables = os.environ | {"PYTHONPATH": clone, "PYTHONDONTWRITEBYTECODE": ""}

        def run(words: list[str]) -> None:
            subprocess.run(words, cwd=clone, env=variables, stdout=sys.stderr, check=True)

        run(["git", "clone", "--quiet", "--no-checkout", str(ROOT), "."])
        run(["git", "checkout", "--quiet", "--detach", commit])
        run(prepare)
        return timed(run, command)[0]


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(COMMANDS):
        sys.exit(f"unknown command {', '.join(unknown)}; choose from {', '.join(COMMANDS)}")
    for name in sys.argv[1:] or ["papers", "figures"]:
        before, now = (seconds(commit, *COMMANDS[name]) for commit in (RELEASE, "HEAD"))
        print(f"{name}: {before:.0f} s at {RELEASE}, {now:.0f} s now, {before / now:.2f} times as fast", flush=True)
