"""The files behind a solver: which modules are the user's own, and a digest of the packages that it imports."""

import hashlib
import importlib.metadata
import os
import re
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, all_suffixes
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

STARTED = time.time()
PLACES = (*map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")), os.path.dirname(os.__file__))
CODE = (*all_suffixes(), ".so", ".dylib", ".dll")
# What cslib's trials stand on. These are large and not edited, so their distribution's version speaks for them.
BY_VERSION = {"numpy": "numpy", "scipy": "scipy", "numba": "numba", "pywt": "pywavelets"}
# The parts of cslib that no trial runs, so that editing them leaves stored trials valid.
NOT_IN_TRIALS = {"__main__", "cli", "estimator", "files", "notebook", "notebooks", "report"}
NOT_IN_TRIALS |= {"_bands", "_compare", "_compare_transitions", "_comparison", "_fit", "_metrics", "_notes"}
NOT_IN_TRIALS |= {"_present", "_progress", "_record", "_replay", "_stats", "_transition", "_verify"}
IMPORT = re.compile(rb"\n([ \t]*+)(?:from +(\w+)[\w.]* +import|import +(\w[\w., ]*))")
IMPORT_BY_NAME = re.compile(rb"import(?:_module|__)\(f?['\"](\w+)")

_loads: dict[int, tuple[object, str]] = {}


class Sources(NamedTuple):
    """Some packages as they are on disk."""

    digest: str
    changed: float  # when one was last written, if since cslib was imported, and otherwise 0
    loads: list[str]  # a mark for each loaded module of those packages, since it may be older than its file


@cache
def _installed(path: str) -> bool:
    real = Path(path).resolve()
    by_name = {"site-packages", "dist-packages"} & {*real.parts, *Path(path).parts}
    return bool(by_name) or any(real.is_relative_to(Path(place).resolve()) for place in PLACES)


def _spec(package: str) -> ModuleSpec | None:
    try:
        return find_spec(package)
    except (ImportError, ValueError):
        return None


def _roots(spec: ModuleSpec | None) -> list[str]:
    return [*(spec.submodule_search_locations or filter(None, [spec.has_location and spec.origin]))] if spec else []


def is_own(module: str) -> bool:
    """Whether a module is the user's, rather than part of Python, of cslib or of an installed package."""
    package = module.partition(".")[0]
    if package == "cslib":
        return False
    if package != "__main__" and (spec := _spec(package)):
        return not all(map(_installed, _roots(spec)))
    return True


def _files(package: str, spec: ModuleSpec) -> Iterator[tuple[str, str]]:
    """The name and path of each file of a package's code."""
    skipped = {"__pycache__", "tests"} | (NOT_IN_TRIALS if package == "cslib" else set())
    script = getattr(sys.modules["__main__"], "__file__", None)  # it holds the trial count, and counts from memory
    for root in [spec.origin] if spec.origin and package in BY_VERSION else _roots(spec):
        if not os.path.isdir(root):
            yield "", root
        for folder, folders, files in os.walk(root, followlinks=True):
            folders[:] = sorted(name for name in folders if name.isidentifier() and name not in skipped)
            for name in sorted(files):
                path = os.path.join(folder, name)
                if name.endswith(CODE) and name.partition(".")[0] not in skipped and path != script:
                    yield path[len(root) :].replace(os.sep, "/"), path


@cache
def _read(path: str, *stamp: float) -> tuple[bytes, set[tuple[str, bool]]]:
    """A file's digest, and the packages that it imports, each with whether that may be optional."""
    content = Path(path).read_bytes()
    text = b"\n" + content if path.endswith(".py") else b""
    imports = {(name.decode(), True) for name in IMPORT_BY_NAME.findall(text)}
    for indent, one, several in IMPORT.findall(text):
        imports |= {(name.decode(), bool(indent)) for name in re.findall(rb"(?:^|,) *(\w+)", one or several)}
    return hashlib.sha256(content).digest(), imports


@cache
def _version(package: str, changed: float) -> str:
    try:
        return importlib.metadata.version(BY_VERSION[package])
    except ImportError:
        return ""


def sources(packages: Iterable[str], follow: bool) -> Sources:
    """Read every file of these packages. With ``follow``, also of those they import, and what those cannot lack.

    Without it their Python is taken to be compared in memory, so that only a changed binary brings ``loads``.
    """
    direct, latest, loads = set(packages), 0.0, []
    todo, digests = set(direct), dict[str, str]()
    while todo := todo - digests.keys():
        package = min(todo)
        digest, changed, doubt = hashlib.sha256(), 0.0, False
        spec = None if package in sys.stdlib_module_names and not is_own(package) else _spec(package)
        for name, path in _files(package, spec) if spec and package != "__main__" else ():
            with suppress(OSError):  # what cannot be read cannot be imported
                status = os.stat(path)
                stamp = status.st_mtime, status.st_ctime
                if recent := [moment for moment in stamp if STARTED < moment <= time.time()]:
                    changed, doubt = max(changed, *recent), doubt or follow or not path.endswith(".py")
                content, imports = _read(path, status.st_size, *stamp)
                digest.update(name.encode() + content)
                if follow and package not in ("cslib", *BY_VERSION):
                    todo |= {other for other, optional in imports if package in direct or not optional}
        if package in BY_VERSION:
            digest.update(_version(package, changed).encode())
        digests[package], latest = digest.hexdigest(), max(latest, changed)
        loads += _marks(package) if doubt else []
    return Sources(hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest(), latest, loads)


def _marks(package: str) -> list[str]:
    """Text that is unique to this process and to each import or reload, which gives a module a new spec."""
    specs = [getattr(m, "__spec__", m) for name, m in sys.modules.copy().items() if name.partition(".")[0] == package]
    return sorted(_loads.setdefault(id(spec), (spec, uuid.uuid4().hex))[1] for spec in specs)
