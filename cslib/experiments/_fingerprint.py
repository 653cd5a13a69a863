"""A digest of what a callable computes, so that stored trials are reused only for the same code."""

import dis
import hashlib
import importlib
import inspect
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))


class Fingerprint:
    """Follows an object through its code, defaults, closures and globals. Comments and docstrings do not count.

    Installed packages count by their version and the file that defines what is used. cslib and the user's own
    modules are followed function by function. Files that a solver reads as it runs are not seen.

    Attributes
    ----------
    modules : set of module
        The user's own modules that were met.
    """

    def __init__(self, *things: Any) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[Any, tuple[int, Any]] = {}
        self.modules: set[ModuleType] = set()
        self._add(things)

    def __str__(self) -> str:
        return self._hash.hexdigest()[:32]

    def _note(self, *labels: object) -> None:
        self._hash.update(repr(labels).encode())

    def _first_visit(self, key: Any, thing: Any) -> bool:
        if key in self._seen:
            self._note("again", self._seen[key][0])
            return False
        self._seen[key] = len(self._seen), thing  # held, so that its id is not reused
        return True

    def _add(self, thing: Any, names: tuple[str, ...] = ()) -> None:
        """Add ``thing``. If it is a module, ``names`` are the attributes that may be asked of it."""
        if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic | type(...)):
            self._note(thing)
        elif isinstance(thing, tuple):
            self._note("tuple", len(thing))
            for item in thing:
                self._add(item, names)
        elif isinstance(thing, set | frozenset):
            self._note(sorted(str(Fingerprint(item)) for item in thing))
        elif isinstance(thing, ModuleType):
            if self._first_visit((id(thing), names), thing) and self._follows(thing):
                self._add(tuple((name, vars(thing)[name]) for name in names if name in vars(thing)), names)
        elif self._first_visit(id(thing), thing):
            self._add(self._parts(thing))

    def _parts(self, thing: Any) -> Any:
        if isinstance(thing, list | dict):
            return tuple(thing.items() if isinstance(thing, dict) else thing)
        if isinstance(thing, np.ndarray) and thing.dtype != object:
            return str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).digest()
        if isinstance(thing, CodeType):
            steps = tuple((step.opname, step.argval) for step in dis.get_instructions(thing))
            return steps, thing.co_argcount, thing.co_kwonlyargcount, thing.co_varnames
        if isinstance(thing, property | cached_property):
            return thing.fget if isinstance(thing, property) else thing.func
        if isinstance(thing, FunctionType):
            closure = _closure(thing)
            if self._follows(sys.modules.get(thing.__globals__.get("__name__", ""))):
                self._add_globals(thing, closure)
                return thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing)
            # A library's decorator may hold the user's function.
            return thing.__qualname__, closure if "<locals>" in thing.__code__.co_qualname else ()
        if isinstance(thing, type):
            if not self._follows(sys.modules.get(thing.__module__)):
                return thing.__qualname__
            members = [
                (k, v) for k, v in vars(thing).items() if k != "_abc_impl" and (k[:2] != "__" or inspect.isfunction(v))
            ]
            return thing.__bases__, tuple(members)
        if hasattr(thing, "__wrapped__"):
            return thing.__wrapped__
        if isinstance(thing, np.ufunc) or type(thing).__name__ == "fortran":
            return repr(thing.__name__)
        try:
            reduced = thing.__reduce_ex__(2)
        except Exception:
            return uuid.uuid4().hex  # its state cannot be read, so nothing stored can be trusted to match
        if isinstance(reduced, str):
            return type(thing), getattr(thing, "__module__", None), reduced
        return type(thing), tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)

    def _add_globals(self, function: FunctionType, closure: tuple[Any, ...]) -> None:
        steps = list(_instructions(function.__code__))
        names = tuple(sorted({step.argval for step in steps if step.opcode in dis.hasname}))
        self._add(closure, names)
        for step in steps:
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                self._add(function.__globals__[step.argval], names)
            elif step.opname == "IMPORT_NAME":
                package = function.__globals__.get("__package__")  # in case the import is relative
                for name in [step.argval, *([f"{package}.{step.argval}".rstrip(".")] if package else [])]:
                    with suppress(ImportError, ValueError):
                        self._add(importlib.import_module(name), names)

    def _follows(self, module: ModuleType | None) -> bool:
        """Whether to look inside a module. If not, its version and source are added instead."""
        if module is None or module.__name__ == "__main__":
            return True
        package, file = module.__name__.partition(".")[0], getattr(module, "__file__", None) or ""
        if package in sys.stdlib_module_names and (not file or file.startswith(INSTALLED)):
            self._note(module.__name__)
            return False
        if package == "cslib":
            return True
        if file.startswith(INSTALLED) or "site-packages" in file:
            source = Path(file).read_bytes() if file.endswith(".py") else b""
            version = getattr(sys.modules[package], "__version__", "")
            self._note(module.__name__, str(version), hashlib.sha256(source).digest())
            return False
        self.modules.add(module)
        return True


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _closure(function: FunctionType) -> tuple[Any, ...]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable not yet assigned
            values.append(cell.cell_contents)
    return tuple(values)
