"""nbval must pass where round-off differs: other BLAS kernels, no SIMD dispatch, no Numba, another worker count.

Each kernel costs one run of the notebooks. To try just one, of any name, set OPENBLAS_CORETYPE.
"""

import os
import platform
import subprocess
import sys

import pytest
from helpers import ROOT
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

PROBE = """
import joblib, numpy, threadpoolctl
print(threadpoolctl.threadpool_info()[0]["architecture"].lower(), joblib.cpu_count())
print(numpy.show_config("dicts")["SIMD Extensions"].get("found", []))
"""
# Sums of two doubles at a time, of four, of four with fused multiply-add and of eight, with the instructions for each.
X86 = {"Nehalem": "SSE42", "Sandybridge": "AVX", "Haswell": "AVX2", "SkylakeX": "AVX512_SKX"}
GIVEN = os.environ.get("OPENBLAS_CORETYPE")

if GIVEN is not None:
    KERNELS = [GIVEN]
elif platform.machine() in ("x86_64", "AMD64"):
    KERNELS = [kernel for kernel, needs in X86.items() if __cpu_features__[needs]]
else:
    KERNELS = ["ARMV8"]


@pytest.mark.parametrize("kernel", KERNELS)
def test_nbval_passes_on_what_looks_like_another_machine(kernel):
    changes = {"OPENBLAS_CORETYPE": kernel, "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__)}
    alone = kernel == KERNELS[0]  # one worker is slow, and once is enough
    if alone:
        changes["LOKY_MAX_CPU_COUNT"] = "1"
    if kernel == KERNELS[-1]:
        changes["NUMBA_DISABLE_JIT"] = "1"
    options = {"cwd": ROOT, "env": os.environ | changes, "text": True}
    loaded, workers, simd = subprocess.check_output([sys.executable, "-c", PROBE], **options).split(maxsplit=2)
    if GIVEN is None:  # a given kernel may go by another name, as Prescott does by Katmai
        assert loaded == kernel.lower()
    if alone:
        assert workers == "1"
    assert simd.strip() == "[]"
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-n", "auto", "notebooks"]
    assert subprocess.run(command, **options).returncode == 0
