"""A plain install works away from the checkout: not activated, in a path with spaces, beside a hostile kernel."""

import json
import os
import re
import shlex
import subprocess
import sys
import venv

import numpy as np
import pytest
from helpers import A0, ROOT, Y0


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_commands_work(source, tmp_path):
    home = tmp_path / "my work"
    venv.create(home / "the env")
    scripts = home / "the env" / ("Scripts" if os.name == "nt" else "bin")
    environment = {key: value for key, value in os.environ.items() if key not in ("PIP_CONSTRAINT", "VIRTUAL_ENV")}

    def run(*command):
        result = subprocess.run(list(map(str, command)), cwd=home, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
        (package,) = home.glob("cslib_notebooks-*.whl")
    pip = [sys.executable, "-m", "pip", "--python", home / "the env"]
    run(*pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", package, "nbval")

    page = (ROOT / "docs" / "your-paper.md").read_text("utf-8")
    environment["PATH"] = os.pathsep.join([str(scripts), os.defpath])
    for program, *arguments in map(shlex.split, re.search(r"(?s)```sh\n(.*?)```", page)[1].splitlines()):
        run(scripts / program, *arguments)
    saved = (home / "notebooks" / "01_smith2026_amp.ipynb").read_text("utf-8")
    assert "results from the record" in saved and "**Finding.**" in (home / "figures" / "README.md").read_text("utf-8")

    kernel = home / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "wrong", "language": "python"}))
    environment |= {"JUPYTER_PATH": str(home / "jupyter"), "PATH": os.defpath}

    np.savez(home / "a problem.npz", A=A0, y=Y0)
    assert list(map(float, run(scripts / "cslib", "solve", "a problem.npz").split())) == pytest.approx([0, 0, 2])
    run(scripts / "cslib", "reproduce", "oxvig", "--out", "the results", "-p", "figures", "fig2", "-p", "deltas", "0.3")
    assert "magni sl0_mod" in (home / "the results" / "01_oxvig2013_sl0" / "fig2.csv").read_text()
