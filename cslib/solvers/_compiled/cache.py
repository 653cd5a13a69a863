"""Compiled kernels on disk, each in one file that is checked before it is loaded.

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

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

from cslib._atomic import write_files

config: Any = numba.config
VERSIONS = numba.__version__, llvmlite.__version__, np.__version__


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks of its cache. Any failure is a miss, after which the kernel is compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._source = function.__name__, Path(inspect.getfile(function))
        self._edition = repr(VERSIONS).encode() + self._source.read_bytes()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for path in self._paths(sig, target_context):
            with suppress(Exception):
                seal, _, code = path.read_bytes().partition(b"\n")
                if seal == self._seal(path, code):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that mean nothing to another process
            return
        for path in self._paths(sig, cres.target_context):
            with suppress(Exception):
                code = serialize.dumps(cres._reduce())
                return write_files({path: self._seal(path, code) + b"\n" + code})

    def _paths(self, sig: Any, context: Any) -> list[Path]:
        """Where the code for these argument types and this processor may be, in order of choice."""
        key = str(self._source), sys.implementation.cache_tag, sig, context.codegen().magic_tuple()
        name = f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        if config.CACHE_DIR:
            return [Path(config.CACHE_DIR, name)]
        return [self._source.parent / "__pycache__" / name, Path(user_cache_dir("cslib", False), name)]

    def _seal(self, path: Path, code: bytes) -> bytes:
        """A digest that fits only this code, under this name, from today's source and libraries."""
        return hashlib.sha256(self._edition + path.name.encode() + code).hexdigest().encode()
