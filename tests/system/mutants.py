"""One small, realistic slip in each paper's solver must fail that paper's notebook under nbval."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

SLIPS = {
    "01_oxvig2013_sl0": ("_sl0.py", "1 / (2.75 * delta)", "1 / (2.5 * delta)"),
    "02_cevher2011_alps": ("_alps.py", "(3 if momentum else 2) * k", "2 * k"),
    "03_pant2011_urlp": ("_urlp.py", "np.sqrt(1 - p) * peak", "(1 - p) * peak"),
    "04_aziz2014_eomp": ("_eomp.py", "np.abs(A.min_norm(s.r))", "np.abs(A.adjoint(s.r))"),
    "05_jiang2018_ka_niht": ("_ka_niht.py", "beta * support * p", "beta * support"),
}


@pytest.mark.parametrize("name", SLIPS)
def test_nbval_notices(name, tmp_path):
    file, right, wrong = SLIPS[name]
    shutil.copytree(ROOT / "cslib", tmp_path / "cslib", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "notebooks" / f"{name}.ipynb", tmp_path)
    path = tmp_path / "cslib" / "solvers" / file
    source = path.read_text("utf-8")
    assert source.count(right) == 1
    path.write_text(source.replace(right, wrong), "utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-x", f"{name}.ipynb"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    # A crash would fail too, but would say nothing of the comparisons, with the listing and with the outputs.
    assert result.returncode == 1 and re.search("AssertionError|Cell outputs differ", result.stdout), result.stdout
