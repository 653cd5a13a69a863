"""One small, realistic slip in a paper's solver, or in a baseline, must fail that paper's notebook under nbval."""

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
    "04_aziz2014_eomp, ROMP": (
        "_pursuit.py",
        "-sizes / 2",
        "-sizes / 2.5",
    ),  # it has no listing, so only the record holds it
}


@pytest.mark.parametrize("case", SLIPS)
def test_nbval_notices(case, tmp_path):
    (file, right, wrong), name = SLIPS[case], case.partition(",")[0]
    for folder in ("cslib", f"figures/{name}"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for source in ROOT.glob(f"notebooks/{name}.*"):  # without its .py, even a sound notebook would print other links
        shutil.copy(source, tmp_path)
    shutil.copy(ROOT / "conftest.py", tmp_path)
    path = tmp_path / "cslib" / "solvers" / file
    source = path.read_text("utf-8")
    assert source.count(right) == 1
    path.write_text(source.replace(right, wrong), "utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-x", f"{name}.ipynb"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    # A crash would fail too, but would say nothing of the comparisons, with the listing, the record and the outputs.
    caught = "romp.* no longer agrees" if "ROMP" in case else "AssertionError|no longer agrees|Cell outputs differ"
    assert result.returncode == 1 and re.search(caught, result.stdout), result.stdout
