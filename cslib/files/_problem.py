"""Find ``A`` and ``y`` in one file or two."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib._checks import numbers
from cslib.files import _binary
from cslib.files._entry import Entry, FileError
from cslib.files._text import Dialect, read_text

USUAL_NAMES = {"A": ("A", "Phi"), "y": ("y", "b", "u"), "prior": ("prior", "p")}
MAX_GIB = 2.0
TEXT_GROWTH = 16  # about what text takes in memory while it is parsed, over its size on disk


def read_problem(
    a_file: str | PathLike[str],
    y_file: str | PathLike[str] | None = None,
    *,
    a_name: str | None = None,
    y_name: str | None = None,
    decimal: str | None = None,
    labels: bool | None = None,
    max_gib: float = MAX_GIB,
    note: Callable[[str], object] | None = None,
) -> tuple[Any, Array]:
    """Read a problem from NumPy, MATLAB, Matrix Market or delimited text files. Nothing is unpickled.

    Parameters
    ----------
    a_file, y_file : path
        One file that holds both, or one for each.
    a_name, y_name : str, optional
        The variables to take. By default they are found by name (``A``, ``Phi``; ``y``, ``b``, ``u``) or shape.
    decimal : {".", ","}, optional
        The decimal mark, for text that leaves it open.
    labels : bool, optional
        Whether a first row or column of text that counts 0, 1, 2, … is a header or an index.
    max_gib : float, optional
        Refuse an array that would take more memory than this, before reading it.
    note : callable, optional
        Given a line for each choice that was made without being asked.

    Returns
    -------
    A : (m, n) ndarray or sparse array
    y : (m,) or (m, b) ndarray

    Raises
    ------
    FileError
        If a file is unreadable, incomplete or ambiguous.
    """
    dialect, notes = Dialect(decimal, labels), list[str]()
    a_path, y_path = Path(a_file), Path(y_file or a_file)
    in_a = _list(a_path, dialect, False, max_gib, notes)
    in_y = _list(y_path, dialect, True, max_gib, notes) if y_file else in_a
    if not y_file and len(in_a) == 1 and in_a[0].load:
        raise FileError(f"{a_path}: holds only one array, {in_a[0]}; give the file with y as well")
    a = _choose(a_path, in_a, "A", a_name, lambda e: len(e.shape) == 2 and min(e.shape) > 1)
    rest = [entry for entry in in_y if entry is not a]
    m = a.shape[:1]
    shapes = [e.shape for e in rest if e.shape in (m, (*m, 1), (1, *m))] or [e.shape for e in rest if e.shape[:1] == m]
    b = _choose(y_path, rest, "y", y_name, lambda e: e.shape in shapes)
    A, y = _load(a_path, a, max_gib), _load(y_path, b, max_gib, dense=True)
    if A.ndim != 2:
        raise FileError(f"{a_path}: A must be a matrix, but is {a}")
    if y.ndim == 2 and (y.shape[1] == 1 or y.shape == (1, A.shape[0])):
        y = y.ravel()
    A, y = _without_numbered_header(A, y, (a_path, a), (y_path, b), notes)
    if y.ndim not in (1, 2) or len(y) != A.shape[0]:
        hint = "; is A transposed?" if y.shape[:1] == A.shape[1:] else ""
        raise FileError(f"{y_path}: y has shape {y.shape}, but A in {a_path} has {A.shape[0]} rows{hint}")
    _tell(note, notes)
    return A, y


def read_prior(
    file: str | PathLike[str],
    *,
    decimal: str | None = None,
    labels: bool | None = None,
    max_gib: float = MAX_GIB,
    note: Callable[[str], object] | None = None,
) -> Array:
    """Read the (n,) probabilities for a solver's ``prior``. The formats and options are those of `read_problem`."""
    path, notes = Path(file), list[str]()
    entries = _list(path, Dialect(decimal, labels), True, max_gib, notes)
    entry = _choose(path, entries, "prior", None, lambda e: 1 in (len(e.shape), *e.shape))
    prior = _load(path, entry, max_gib, dense=True).ravel()
    _tell(note, notes)
    return prior


def _tell(note: Callable[[str], object] | None, notes: list[str]) -> None:
    """Pass on the choices made, which is done last so that a refusal stands alone."""
    if note:
        for line in notes:
            note(line)


def _without_numbered_header(
    A: Any, y: Array, a_from: tuple[Path, Entry], y_from: tuple[Path, Entry], notes: list[str]
) -> tuple[Any, Array]:
    """Drop a first row that counts up, where the other array's shape shows that it is one too many."""
    (a_path, a), (y_path, b), rows = a_from, y_from, len(y) if y.ndim else 0
    both_count = a.first_row_counts and b.first_row_counts
    if both_count and A.shape[0] == rows and A[0, 0] == 0 == y.flat[0] and A.shape[1] > 2:
        raise FileError(f"{a_path}, row 1: counts up and may be a header; pass --labels yes or --labels no")
    taken = "the first row counts up and is one too many, so it is taken as a header"
    if a.first_row_counts and A.shape[0] == rows + 1:
        notes.append(f"{a_path}: {taken}")
        return A[1:], y
    if b.first_row_counts and rows == A.shape[0] + 1:
        notes.append(f"{y_path}: {taken}")
        return A, y[1:]
    return A, y


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except Exception as error:  # on a damaged file the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or " ".join(str(error).split()) or type(error).__name__
        raise FileError(f"{path}: cannot be read: {cause}") from None


def _check_size(path: Path, what: str, nbytes: int, max_gib: float) -> None:
    if nbytes > max_gib * 2**30:
        raise FileError(
            f"{path}: {what} would take {nbytes / 2**30:.3g} GiB, over the limit of {max_gib:g}; --max-gib raises it"
        )


def _list(path: Path, dialect: Dialect, vector: bool, max_gib: float, notes: list[str]) -> list[Entry]:
    with _reading(path):
        found = _binary.entries(path)
        if found is None:
            _check_size(path, "reading this text", TEXT_GROWTH * path.stat().st_size, max_gib)
            found = [read_text(path, dialect, vector, notes)]
        return found


def _choose(path: Path, entries: list[Entry], role: str, name: str | None, fits: Callable[[Entry], bool]) -> Entry:
    usual = USUAL_NAMES[role]
    tests: list[Callable[[Entry], bool]] = [
        lambda e: e.name == usual[0],
        lambda e: e.name in usual,
        lambda e: e.name.lower() in map(str.lower, usual) and fits(e),
        lambda e: e.load is not None and fits(e),
        lambda e: len(entries) == 1,
    ]
    for test in [lambda e: e.name == name] if name else tests:
        if matches := list(filter(test, entries)):
            break
    if len(matches) != 1:
        trouble = f"has no {name}" if name else f"does not show which is {role}"
        flag = f"; choose with --{role.lower()}-name" if role in ("A", "y") else f"; name it {role}"
        raise FileError(f"{path}: {trouble}. It holds {', '.join(map(str, entries)) or 'nothing'}{flag}")
    return matches[0]


def _load(path: Path, entry: Entry, max_gib: float, dense: bool = False) -> Any:
    if entry.load is None:
        raise FileError(f"{path}: {entry} is not an array of numbers")
    _check_size(path, str(entry), max(entry.nbytes, 8 * dense * int(np.prod(entry.shape, dtype=float))), max_gib)
    with _reading(path):
        value = entry.load()
        if sparse.issparse(value) and hasattr(value, "check_format"):
            value.check_format(full_check=True)  # indices out of range would crash the products
    try:
        if sparse.issparse(value) and not dense:
            value = sparse.csr_array(value)
            numbers(f"{entry.name}.data", value.data)
            return value
        checked = numbers(entry.name, value)
    except ValueError as error:
        raise FileError(f"{path}: {error}") from None
    # Single precision stays as it is: the solvers judge rank and exact fits by it.
    return value if not dense and value.dtype.char in "fF" else checked
