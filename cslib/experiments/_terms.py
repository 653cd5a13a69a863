"""Equal terms: what each solver of a comparison is told, and what its reader must be told in turn."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cslib._arrays import Array, MatrixLike
from cslib._checks import refuse_unknown
from cslib.experiments._method import FACTS, FitK, Method, check_call, is_oracle, takes
from cslib.problems import Ensemble, is_noisy
from cslib.solvers import Result, basis_pursuit, eomp, irls, nral0, omp, sl0, sl0_mod, urlp

# Baselines that do not by themselves stop at the noise, and the options that would stop each.
STOPPED_BY: dict[object, tuple[str, ...]] = {
    omp: ("k", "tol", "max_iter"),
    eomp: ("beta", "tol", "max_iter"),
    basis_pursuit: ("noise_norm",),
    FitK: ("k", "noise_norm"),
} | dict.fromkeys([sl0, sl0_mod, urlp, nral0, irls], ())


def omp_to_the_noise(A: MatrixLike, y: Array, noise_norm: float, **options: Any) -> Result:
    """OMP, stopped when its residual is no larger than the noise."""
    return omp(A, y, **options | {"tol": noise_norm / float(np.linalg.norm(y))})


def eomp_to_the_noise(A: MatrixLike, y: Array, noise_norm: float, **options: Any) -> Result:
    """E-OMP, stopped likewise."""
    return eomp(A, y, **options | {"beta": noise_norm})


TO_THE_NOISE: dict[object, Callable[..., Result]] = {omp: omp_to_the_noise, eomp: eomp_to_the_noise}


def on_equal_terms(
    methods: dict[str, Method], told: Iterable[str] | None, ensembles: list[Ensemble]
) -> dict[str, Method]:
    """Give all that can take it each fact that is in ``told``, or that a method other than the oracle is told.

    If ``told`` is None, the noise's norm joins them where it would give a baseline the stopping rule that it lacks.
    """
    facts = {told} if isinstance(told, str) else set(told or ())
    refuse_unknown("fact", facts, FACTS)
    for method in methods.values():
        check_call(method)
        facts.update(() if is_oracle(method) else method.told)
    methods = {name: _tell(method, facts) for name, method in methods.items()}
    for name, method in methods.items():
        if "prior" in method.told and any(ensemble.prior is None for ensemble in ensembles):
            raise ValueError(
                f"{name} needs a prior, and these problems have none: pass prior=, or Method({method.name}, prior=...)"
            )
    noisy = any(map(is_noisy, ensembles))
    stoppable = [name for name, method in methods.items() if fits_noise(method) and _stops(method)]
    if noisy and stoppable and told is None:
        facts.add("noise_norm")
    if noisy and "noise_norm" in facts:
        methods = {name: _tell(_stopped(m) if name in stoppable else m, facts) for name, m in methods.items()}
    return methods


def _tell(method: Method, facts: set[str]) -> Method:
    told = (*method.told, *(fact for fact in facts if takes(method, fact)))
    return Method(method.solver, told=told, batches=method.batches)


def _stopped(method: Method) -> Method:
    stopped = TO_THE_NOISE.get(method.solver.func)
    return Method(stopped, told=method.told, **method.solver.keywords) if stopped else method


def fits_noise(method: Method) -> bool:
    """Whether this is a baseline with nothing to stop it from fitting the noise."""
    given = {*method.told, *(key for key, value in method.solver.keywords.items() if value is not None)}
    stops = _stops(method)
    return stops is not None and given.isdisjoint(stops)


def _stops(method: Method) -> tuple[str, ...] | None:
    function = method.solver.func
    return next((stops for solver, stops in STOPPED_BY.items() if solver is function or solver is type(function)), None)


def facts_of(method: Method) -> tuple[str, ...]:
    """What a method is told, with any fact that its options set to a fixed value."""
    fixed = (fact for fact in FACTS if method.solver.keywords.get(fact) is not None and fact not in method.told)
    return (*method.told, *(f"fixed {fact}" for fact in fixed))
