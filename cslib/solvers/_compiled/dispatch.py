"""When the compiled kernels are used: if Numba works, and the work is enough to be worth loading it for."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from types import ModuleType

LEAST_WORK = 2**18  # the entries of the matrix times the signals
_allowed = ContextVar("kernels", default=True)
_failed: set[Callable] = set()
_log = logging.getLogger("cslib")


def kernels_for(work: int) -> ModuleType | None:
    """The module `kernels`, or None. The choice does not depend on earlier calls, so neither does any last digit."""
    return _load() if work >= LEAST_WORK and _allowed.get() else None


@cache
def _load() -> ModuleType | None:
    try:
        from cslib.solvers._compiled import kernels

        if not kernels.runs_here():
            raise RuntimeError("NUMBA_CPU_NAME or NUMBA_CPU_FEATURES asks for more than this processor may have")
    except Exception:  # a broken install can raise anything
        _log.info("Numba cannot be used, so NumPy does its work", exc_info=True)
        return None
    return kernels


def fastest(kernels: ModuleType | None, fallback: Callable) -> Callable:
    """The kernel that has this NumPy function's name, or the function if ``kernels`` is None."""
    return partial(attempt, getattr(kernels, fallback.__name__.lstrip("_")), fallback) if kernels else fallback


def attempt(kernel: Callable, fallback: Callable, *arguments: object) -> object:
    """What the kernel returns, or else its fallback. A kernel that fails to compile or run is not tried again."""
    if kernel not in _failed:
        try:
            return kernel(*arguments)
        except Exception:
            _failed.add(kernel)
            _log.info("The kernel %s failed, so NumPy does its work", kernel.__name__, exc_info=True)
    return fallback(*arguments)


@contextmanager
def without_kernels() -> Iterator[None]:
    """A block in which every solver runs on NumPy alone."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)
