"""nbval must pass where round-off differs: another BLAS kernel, no SIMD dispatch, another worker count."""

import os
import platform
import subprocess
import sys

from helpers import ROOT
from numpy._core._multiarray_umath import __cpu_dispatch__

PROBE = """
import joblib, numpy, threadpoolctl
print(threadpoolctl.threadpool_info()[0]["architecture"].lower(), joblib.cpu_count())
print(numpy.show_config("dicts")["SIMD Extensions"].get("found", []))
"""


def test_nbval_passes_on_what_looks_like_another_machine():
    kernel = "Sandybridge" if platform.machine() in ("x86_64", "AMD64") else "ARMV8"
    changes = {
        "OPENBLAS_CORETYPE": kernel,
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "LOKY_MAX_CPU_COUNT": "1",
    }
    options = {"cwd": ROOT, "env": os.environ | changes, "text": True}
    assert subprocess.check_output([sys.executable, "-c", PROBE], **options).split() == [kernel.lower(), "1", "[]"]
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "notebooks"]
    assert subprocess.run(command, **options).returncode == 0
