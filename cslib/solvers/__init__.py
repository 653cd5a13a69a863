"""The solvers. All check their input in the same way, and return a `Result`."""

import sys
from collections.abc import Callable

from cslib.solvers._alps import fliht, liht
from cslib.solvers._basis_pursuit import basis_pursuit
from cslib.solvers._compiled.dispatch import without_kernels
from cslib.solvers._core.problem import Result, Tick
from cslib.solvers._eomp import eomp
from cslib.solvers._ka_niht import ka_niht, niht, rka_niht
from cslib.solvers._omp import lw_omp, omp
from cslib.solvers._pursuit import cosamp, htp, romp, subspace_pursuit
from cslib.solvers._regression.lasso import lasso
from cslib.solvers._regression.posterior import Posterior, posterior
from cslib.solvers._regression.recover import recover
from cslib.solvers._regression.total_variation import total_variation
from cslib.solvers._reweighted import irls, nral0
from cslib.solvers._sbl import sbl
from cslib.solvers._sl0 import sl0, sl0_mod
from cslib.solvers._tuned_iht import tuned_iht
from cslib.solvers._urlp import urlp
from cslib.solvers._vamp import vamp

SOLVERS: dict[str, Callable[..., Result]] = {
    solver.__name__: solver
    for solver in (
        sl0,
        sl0_mod,
        liht,
        fliht,
        urlp,
        eomp,
        ka_niht,
        rka_niht,
        omp,
        romp,
        lw_omp,
        niht,
        tuned_iht,
        nral0,
        irls,
        basis_pursuit,
        cosamp,
        subspace_pursuit,
        htp,
        vamp,
        recover,
        lasso,
        sbl,
    )
}

__all__ = ["SOLVERS", "Result", *SOLVERS, "total_variation", "Posterior", "posterior"]

# A pickle names its class's module, and earlier releases kept `Result` and `Posterior` in these.
for _former in ("_gate", "_core.gate", "_recover", "_recover.uncertainty"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules[__name__]
