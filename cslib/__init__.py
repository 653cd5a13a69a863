"""Sparse solvers from five compressive-sensing papers, their baselines, and phase transitions."""

from cslib import operators
from cslib.experiments import Transition, phase_transition
from cslib.solvers import (
    SOLVERS,
    Result,
    basis_pursuit,
    cosamp,
    eomp,
    fliht,
    htp,
    irls,
    ka_niht,
    liht,
    lw_omp,
    niht,
    nral0,
    omp,
    recover,
    rka_niht,
    romp,
    sl0,
    sl0_mod,
    subspace_pursuit,
    tuned_iht,
    urlp,
    vamp,
)
from cslib.theory import l1_transition

__version__ = "0.1.0"

__all__ = [
    "SOLVERS",
    "Result",
    "Transition",
    "basis_pursuit",
    "cosamp",
    "eomp",
    "fliht",
    "htp",
    "irls",
    "ka_niht",
    "l1_transition",
    "liht",
    "lw_omp",
    "niht",
    "nral0",
    "omp",
    "operators",
    "phase_transition",
    "recover",
    "rka_niht",
    "romp",
    "sl0",
    "sl0_mod",
    "subspace_pursuit",
    "tuned_iht",
    "urlp",
    "vamp",
]
