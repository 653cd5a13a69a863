"""When the compiled kernels are used: if Numba is there, and the work is enough to be worth loading it for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

LEAST_WORK = 2**18  # the entries of the matrix times the signals
_allowed = ContextVar("kernels", default=True)


def kernels_for(work: int) -> Any:
    """The module `kernels`, or None. The choice does not hang on earlier calls, so neither does any last digit."""
    return _load() if work >= LEAST_WORK and _allowed.get() else None


@cache
def _load() -> Any:
    try:
        from cslib.solvers._core import kernels
    except (ImportError, RuntimeError):  # the second if LLVM cannot tell what the processor is
        return None
    return kernels


@contextmanager
def without_kernels() -> Iterator[None]:
    """A block in which every solver runs on NumPy alone."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)
