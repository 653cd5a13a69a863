"""Compile kernels with Numba, and keep each on disk in one file that is checked before it is loaded.

Numba's own cache runs whatever its index points to, so damage or two writers at once can crash a process. It also
raises if it cannot write, and on Windows it can spend hours on a folder that refuses it.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.base import BaseContext
from numba.core.registry import cpu_target
from numba.misc.appdirs import user_cache_dir

from cslib._atomic import write_files

config: Any = numba.config
if config.DISABLE_JIT:
    raise ImportError("NUMBA_DISABLE_JIT is set")

VERSIONS = numba.__version__, llvmlite.__version__, np.__version__
_, PROCESSOR, FEATURES = cpu_target.target_context.codegen().magic_tuple()  # what Numba compiles for


def runs_here() -> bool:
    """Whether the code is sure to use no instruction that this processor lacks. Numba can be told of another one."""
    asked, named = FEATURES.split(","), PROCESSOR not in ("generic", llvmlite.binding.get_host_cpu_name())
    lacking = [name for name, present in llvmlite.binding.get_host_cpu_features().items() if not present]
    # Another processor's name brings its own features, but for those that are switched off.
    return not any(f"+{name}" in asked or (named and f"-{name}" not in asked) for name in lacking)


def kernel(function: Callable, reorder: bool = True) -> Callable:
    """Compile at the first call, and keep the result on disk if possible. ``reorder`` lets sums run in any order."""
    fastmath = {"contract", "reassoc", "nsz"} if reorder else {"contract"}
    compiled: Any = numba.njit(function, error_model="numpy", fastmath=fastmath, nogil=True)
    compiled._cache = KernelCache(function)
    return compiled


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks of its cache. Any failure is a miss, after which the kernel is compiled."""

    def __init__(self, function: Callable) -> None:
        self._name, self._source = function.__name__, Path(inspect.getfile(function))
        self._sources = repr(VERSIONS).encode() + self._source.read_bytes() + Path(__file__).read_bytes()

    def load_overload(self, sig: tuple, target_context: BaseContext) -> compiler.CompileResult | None:
        target_context.refresh()
        for path in self._paths(sig, target_context):
            with suppress(Exception):
                checksum, _, code = path.read_bytes().partition(b"\n")
                if checksum == self._checksum(path, code):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: tuple, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that mean nothing to another process
            return
        for path in self._paths(sig, cres.target_context):
            with suppress(Exception):
                code = serialize.dumps(cres._reduce())
                return write_files({path: self._checksum(path, code) + b"\n" + code})

    def _paths(self, sig: tuple, context: Any) -> list[Path]:
        """Where the code for these argument types and this processor may be, in order of choice."""
        key = str(self._source), sys.implementation.cache_tag, sig, context.codegen().magic_tuple()
        name = f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        if config.CACHE_DIR:
            return [Path(config.CACHE_DIR, name)]
        return [self._source.parent / "__pycache__" / name, Path(user_cache_dir("cslib", False), name)]

    def _checksum(self, path: Path, code: bytes) -> bytes:
        """A digest that fits only this code, under this name, from today's source and libraries."""
        return hashlib.sha256(self._sources + path.name.encode() + code).hexdigest().encode()
