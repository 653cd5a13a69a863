"""A digest of a solver as it is in memory, so that stored trials are reused only for the same code."""

import dis
import hashlib
import io
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache, cached_property, reduce
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np

from cslib.experiments._cache.sources import is_own

CACHED = type(cache(abs))
LOCKS: dict[type, Callable[[], object]] = {type(make()): make for make in (threading.Lock, threading.RLock)}
# What Python writes into a class or a module by itself, some of it only on first use.
BOOKKEEPING = {"_abc_impl", "__annotations_cache__", "__warningregistry__"} | {
    f"__{name}__"
    for name in "annotations builtins cached dict doc file firstlineno loader path slotnames spec weakref".split()  # noqa: SIM905
}
BY_NAME = ("import_module", "__import__", "modules", "load_solver", "resolve_name")  # ways from text to a module
IMMUTABLE_TYPE = 1 << 8


class Fingerprint(cloudpickle.Pickler):
    """Pickles objects into a digest that is the same in any process: the user's code by value, libraries by name.

    Attributes
    ----------
    digest : str
        It is random if something could not be pickled, and ``trouble`` then says what.
    own, libraries : set of str
        The user's modules that were met, and the other packages. Their files are for `sources` to read.
    imported : set of str
        The packages that the user's code may import as it runs.
    caches : list
        The user's functions that are under `functools.cache`.
    """

    def __init__(self, thing: object) -> None:
        self.trouble, loaded = "", 0
        while loaded != len(sys.modules):  # an import on the way may add to a package that was already passed
            loaded, digest = len(sys.modules), hashlib.sha256()
            super().__init__(SimpleNamespace(write=digest.update), protocol=4)
            self.fast = True  # pickle's own memo would record which equal strings happen to be one object
            self.own, self.libraries, self.imported, self._words = (set[str]() for _ in range(4))
            self.caches: list[Any] = []
            self._seen: dict[int, tuple[int, object]] = {}
            self._is_own, self._imports_by_name = cache(is_own), False
            self.dump(thing)
        if self._imports_by_name:
            self.imported |= {name for word in self._words if (name := word.partition(".")[0]).isidentifier()}
            for name in sorted(self.imported & sys.modules.keys()):
                self.dump(sys.modules[name] if self._is_own(name) else None)
        self.digest = uuid.uuid4().hex if self.trouble else digest.hexdigest()[:32]

    def dump(self, thing: object) -> None:
        try:
            super().dump(thing)
        except Exception as error:
            self.trouble = str(error)

    def persistent_id(self, thing: Any) -> object:
        """What is written in place of ``thing``, or None to pickle it as usual."""
        if type(thing) is str:
            self._words.add(thing)
        if thing is None or type(thing) in (str, bytes, int, float, complex, bool, tuple):
            return None
        if type(thing) in (set, frozenset):
            return "set", *sorted(thing, key=repr)
        if isinstance(thing, CodeType):
            steps = tuple((step.opname, step.argval) for step in dis.get_instructions(thing))
            arguments = thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags, thing.co_varnames
            return steps, arguments, thing.co_exceptiontable
        if id(thing) in self._seen:
            return "again", self._seen[id(thing)][0]
        self._seen[id(thing)] = len(self._seen), thing  # held, so that its id is not reused
        return None if type(thing) in (list, dict) else self._name(thing) or self._parts(thing)

    def _follows(self, module: str) -> bool:
        """Note a module, and say whether it is the user's."""
        if own := self._is_own(module):
            self.own.add(module)
        else:
            self.libraries.add(module.partition(".")[0])
        return own

    def _name(self, thing: object) -> tuple[str, str] | None:
        """Where a library keeps ``thing``, if it does."""
        if isinstance(thing, ModuleType):
            return None if self._follows(thing.__name__) else (thing.__name__, "")
        module = str(getattr(thing, "__module__", type(thing).__module__))
        if self._follows(module):
            return None
        if name := getattr(thing, "__qualname__", None):
            found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
            if found is thing or (isinstance(thing, type) and thing.__flags__ & IMMUTABLE_TYPE):
                return module, name
        members = getattr(sys.modules.get(module), "__dict__", {})
        return next(((module, key) for key, value in members.items() if value is thing), None)

    def _parts(self, thing: Any) -> object:
        if isinstance(thing, FunctionType):
            used = self._used(thing) if self._follows(thing.__globals__.get("__name__", "__main__")) else []
            state = thing.__defaults__, thing.__kwdefaults__, thing.__closure__, vars(thing)
            return thing.__qualname__, thing.__code__, state, used
        if isinstance(thing, type | ModuleType):
            members = [item for item in vars(thing).items() if item[0] not in BOOKKEEPING]
            return type(thing), thing.__name__, getattr(thing, "__bases__", ()), members
        if isinstance(thing, CACHED):
            self.caches.append(thing)
            return "cached", vars(thing)
        if isinstance(thing, cached_property | staticmethod | classmethod):
            return type(thing), thing.func if isinstance(thing, cached_property) else thing.__func__
        if type(thing).__module__.startswith("numba.") and hasattr(thing, "__wrapped__"):  # its pickle is random
            return type(thing), thing.__wrapped__, getattr(thing, "targetoptions", None)
        if isinstance(thing, TypeVar) or type(thing).__name__ == "fortran":  # the latter is from BLAS or LAPACK
            return "named", thing.__name__
        if isinstance(thing, (*LOCKS, WeakKeyDictionary)) or (
            isinstance(thing, io.TextIOBase) and not thing.readable()
        ):
            return "no answer depends on it"
        if isinstance(thing, Enum | np.ndarray) and hasattr(thing, "__dict__"):  # their pickles leave it out
            return vars(thing), thing.__reduce_ex__(4)
        if hasattr(thing, "__wrapped__") and isinstance(thing.__reduce_ex__(4), str):  # it pickles as a mere name
            return type(thing), vars(thing)
        return None

    def _used(self, function: FunctionType) -> list[object]:
        """The globals that a function names, and the user's modules that it imports."""
        space, used = function.__globals__, []
        steps = [step for step in _instructions(function.__code__) if step.opname != "EXTENDED_ARG"]
        for i, step in enumerate(steps):
            self._imports_by_name |= step.argval in BY_NAME
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in space:
                used.append(space[step.argval])
            elif step.opname == "LOAD_GLOBAL" and step.argval in ("globals", "eval", "exec"):
                used.append([item for item in space.items() if item[0] not in BOOKKEEPING])
            elif step.opname == "IMPORT_NAME":
                level, names = steps[i - 2].argval, steps[i - 1].argval
                package = (space.get("__package__") or "" if level else step.argval).partition(".")[0]
                self.imported.add(package)
                try:
                    used += [__import__(step.argval, space, None, names, level)] if self._is_own(package) else []
                except Exception:  # it may be optional, and otherwise the solver will fail by itself
                    if {"sys", "path"} <= set(function.__code__.co_names):
                        self.trouble = f"it finds {step.argval} only as it runs"
        return used


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
