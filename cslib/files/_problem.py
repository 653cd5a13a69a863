"""Find ``A`` and ``y`` in one file or two."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib._checks import numbers
from cslib.files import _headers, _labels, _market, _matlab, _numpy, _octave
from cslib.files._choose import choose_a, choose_prior, choose_y, rivals
from cslib.files._entry import Entry, FileError
from cslib.files._rows import row_order
from cslib.files._source import Source
from cslib.files._text import Dialect, Table, read_table

MAX_GIB = 2.0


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
    """Read a problem from NumPy, MATLAB, Octave, HDF5, Matrix Market or delimited text files. Nothing is unpickled.

    Parameters
    ----------
    a_file, y_file : path
        One file that holds both, or one for each. A file may be compressed, or a pipe.
    a_name, y_name : str, optional
        The variables to take, or fields such as ``data.A``. By default they are found by name (``A``, ``Phi``;
        ``y``, ``b``, ``u``) or shape.
    decimal : {".", ","}, optional
        The decimal mark, for text that leaves it open.
    labels : bool, optional
        Whether a first row or column of text that may be a header or an index, such as 0, 1, 2, …, is one.
    max_gib : float, optional
        Refuse an array that would take more memory than this, before reading it.
    note : callable, optional
        Given a line for each choice that was made without being asked.

    Returns
    -------
    A : (m, n) ndarray or sparse array
    y : (m,) or (m, b) ndarray
        In the order of the rows of ``A``, if both files name their rows. Either array keeps single precision.

    Raises
    ------
    FileError
        If a file is unreadable, incomplete or ambiguous.
    """
    dialect, notes = Dialect(decimal, labels), list[str]()
    a_source, in_a, a_table = listing = _list(Path(a_file), dialect, max_gib)
    apart = y_file and (Path(y_file) != a_source.path or a_source.path.is_file())  # a pipe gives its bytes once
    y_source, in_y, y_table = _list(Path(y_file or ""), dialect, max_gib) if apart else listing
    if not apart and len(in_a) == 1 and in_a[0].load:
        raise a_source.error(f"holds only one array, {in_a[0]}; give the file with y as well")
    a = choose_a(a_source, in_a, a_name)
    b = choose_y(y_source, in_y, y_name, a)
    with _reading(a_source.path):
        _headers.settle_headers(a_table, y_table, (a.shape or (0,))[0], b.shape, notes)
        for table, other in ((y_table, a_table), (a_table, y_table)):  # y first: its labels are the easier to tell
            if table:
                _labels.drop_labels(table, other, table is y_table, notes)
    A, y = _load(a_source, a), _load(y_source, b, dense=True)
    if A.ndim != 2:
        raise a_source.error(f"A must be a matrix, but is {a}")
    if y.ndim == 2 and (y.shape[1] == 1 or y.shape == (1, A.shape[0])):
        y = y.ravel()
    if y.ndim not in (1, 2) or len(y) != A.shape[0]:
        hint = "; is A transposed?" if y.shape[:1] == A.shape[1:] else ""
        if y.ndim and abs(len(y) - A.shape[0]) == 1:
            hint = _headers.header_hint(*((y_table, a_table) if len(y) < A.shape[0] else (a_table, y_table))) + hint
        raise y_source.error(f"y has shape {y.shape}, but A in {a_source.path} has {A.shape[0]} rows{hint}")
    if a_table and y_table:
        y = y[row_order(a_table, y_table, notes)]
    notes += [] if a_name else rivals(a_source, in_a, "A", a, b)
    notes += [] if y_name else rivals(y_source, in_y, "y", b, a)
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
    source, entries, table = _list(Path(file), Dialect(decimal, labels), max_gib)
    notes = list[str]()
    if table:
        _headers.settle_prior(table, notes)
    prior = _load(source, choose_prior(source, entries), dense=True).ravel()
    _tell(note, notes)
    return prior


def _tell(note: Callable[[str], object] | None, notes: list[str]) -> None:
    """Pass on the choices made, which is done last so that a refusal stands alone."""
    if note:
        for line in notes:
            note(line)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # damage is reported by the checks, in one line
            yield
    except FileError:
        raise
    except Exception as error:  # on a damaged file the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise FileError(f"{path}: cannot be read: {' '.join(cause.split())[:200]}") from None


def _list(path: Path, dialect: Dialect, max_gib: float) -> tuple[Source, list[Entry], Table | None]:
    """A file, the arrays in it, and its table if it is delimited text."""
    with _reading(path):
        source = Source(path, max_gib)
        if (found := _declared(source, dialect)) is not None:
            return source, found, None
        table = read_table(source, dialect)
        return source, [Entry(source.stem, table.values.shape, 0, table.numbers)], table


def _declared(source: Source, dialect: Dialect) -> list[Entry] | None:
    """The arrays in a file whose first bytes show its format, or None."""
    head = source.head
    if head.startswith(b"\x93NUMPY"):
        return _numpy.npy_entries(source)
    if head.startswith(b"PK\x03\x04"):
        return _numpy.npz_entries(source)
    if b"\x89HDF" in (head[:4], head[512:516]):
        from cslib.files import _hdf5  # h5py is slow to import

        return _hdf5.entries(source)
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return _matlab.entries(source)
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").lower()  # in any Unicode encoding
    if _octave.HEADING.search(text):
        return _octave.entries(source)
    if re.search(rb"%\s*matrixmarket\s+(matrix|vector)|%%matrixmarket", text) or source.suffix == ".mtx":
        return _market.entries(source, dialect.decimal)
    if source.suffix == ".mat" and b"\0" in head[:4]:
        return _matlab.entries_v4(source)
    if head.startswith(b"Octave-1-"):
        raise source.error("Octave's own binary format, which is not read; use save -v7")
    if head.startswith(b"\x80") and head[1:2] in b"\x02\x03\x04\x05":
        raise source.error("a pickle, which could run code and is never opened; save it with numpy.save")
    if source.suffix in (".npy", ".npz") or (source.suffix == ".mat" and head.startswith(b"MATLAB")):
        raise source.error(f"not a whole {source.suffix} file, despite its name")
    return None


def _load(source: Source, entry: Entry, dense: bool = False) -> Any:
    assert entry.load
    source.check_size(str(entry), entry.nbytes)
    with _reading(source.path):
        value = entry.load()
        if 0 in value.shape:
            raise source.error(f"{entry} is empty")
        if sparse.issparse(value):
            if hasattr(value, "check_format"):  # indices out of range would crash the products
                value.check_format(full_check=True)
                if (np.diff(value.indptr) < 0).any():  # which SciPy checks only if the last is positive
                    raise ValueError("its sparse indices are damaged")
            source.check_size(str(entry), entry.nbytes + dense * prod(value.shape) * (9 + value.dtype.itemsize))
            value = value.toarray() if dense else sparse.csr_array(value)
        try:
            checked = numbers(*((f"{entry.name}.data", value.data) if sparse.issparse(value) else (entry.name, value)))
        except ValueError as error:
            raise source.error(str(error)) from None
    # Single precision stays as it is: the solvers judge rank and exact fits by it.
    if value.dtype.char in "fF":
        return value
    return value.astype(checked.dtype, copy=False) if sparse.issparse(value) else checked
