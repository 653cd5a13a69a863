"""The solvers. All share one input gate and return a `Result`."""

from collections.abc import Callable

from cslib.solvers._alps import fliht, liht
from cslib.solvers._core.compiled import without_kernels
from cslib.solvers._core.gate import Result, Tick
from cslib.solvers._eomp import eomp
from cslib.solvers._ka_niht import ka_niht, niht, rka_niht
from cslib.solvers._l1 import basis_pursuit
from cslib.solvers._lasso import lasso
from cslib.solvers._omp import lw_omp, omp
from cslib.solvers._pursuit import cosamp, htp, romp, subspace_pursuit
from cslib.solvers._recover import Posterior, posterior, recover
from cslib.solvers._reweighted import irls, nral0
from cslib.solvers._sbl import sbl
from cslib.solvers._sl0 import sl0, sl0_mod
from cslib.solvers._tuned_iht import tuned_iht
from cslib.solvers._tv import total_variation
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
