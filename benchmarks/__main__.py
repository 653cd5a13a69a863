"""Speed, memory and recovery against peers, on one BLAS thread: python -m benchmarks [NAME ...]"""

import sys

from threadpoolctl import threadpool_limits

from benchmarks import applications, lasso, recovery, regression, release, speed

BENCHMARKS = {
    "sl0": speed.sl0,
    "transitions": release.transitions,
    "omp": speed.omp,
    "basis_pursuit": speed.basis_pursuit,
    "large": speed.large,
    "lasso": lasso.at_a_penalty,
    "lasso_cv": lasso.choosing,
    "growth": speed.growth,
    "photograph": recovery.photograph,
    "applications": applications.against_peers,
    "regression": regression.against_peers,
    "fresh": regression.fresh,
    "prior": recovery.prior,
    "recover_time": release.recover_time,
    "calibration": regression.calibration,
    "images": applications.images,
    "memory": applications.memory,
    "noise": recovery.noise,
    "recover": recovery.transitions,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    with threadpool_limits(1):
        for name in sys.argv[1:] or BENCHMARKS:
            print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
            BENCHMARKS[name]()
