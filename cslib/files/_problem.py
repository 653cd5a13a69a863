"""Find ``A`` and ``y`` in one file or two."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib._checks import numbers
from cslib.files import _columns, _formats, _headers, _labels, _rows
from cslib.files._choose import choose_a, choose_prior, choose_y, note_alternatives
from cslib.files._entry import Entry, Matrix
from cslib.files._source import FileError, Options, Source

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
) -> tuple[Matrix, Array]:
    """Read a problem from NumPy, MATLAB, Octave, HDF5, Matrix Market, text, .xlsx or Parquet. Nothing is unpickled.

    Parameters
    ----------
    a_file, y_file : path
        One file that holds both, or one for each. A file may be compressed, or a pipe.
    a_name, y_name : str, optional
        The variables or sheets to take, or fields such as ``data.A``. By default they are found by name (``A``,
        ``Phi``; ``y``, ``b``, ``u``) or shape. ``y_name`` may also be a column of a table.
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
    A, y, _ = read_named_problem(
        a_file, y_file, a_name=a_name, y_name=y_name, decimal=decimal, labels=labels, max_gib=max_gib, note=note
    )
    return A, y


def read_named_problem(
    a_file: str | PathLike[str],
    y_file: str | PathLike[str] | None = None,
    *,
    a_name: str | None = None,
    y_name: str | None = None,
    decimal: str | None = None,
    labels: bool | None = None,
    max_gib: float = MAX_GIB,
    note: Callable[[str], object] | None = None,
) -> tuple[Matrix, Array, list[str] | None]:
    """Read a problem as `read_problem` does, with the names of the entries of ``x``.

    Returns
    -------
    A, y
        As from `read_problem`.
    columns : list of str or None
        The name of each column of ``A``, if it comes from a table whose header names them all.
    """
    options = Options(decimal, labels, max_gib)
    a_source, in_a = y_source, in_y = _list(Path(a_file), options)
    again = a_source.path.is_file() and not y_name  # a pipe gives its bytes once, and a table its target
    if y_file and (Path(y_file) != a_source.path or again):
        y_source, in_y = _list(Path(y_file), options)
    a = choose_a(a_source, in_a, a_name)
    b = _find_y(y_source, in_y, y_name, a)
    with _reading(a_source.path):
        _separate_labels(a, b)
    A, y = _load(a_source, a), _load(y_source, b, dense=True)
    if A.ndim != 2:
        raise a_source.error(f"A must be a matrix, but is {a}")
    if y.ndim == 2 and (y.shape[1] == 1 or y.shape == (1, A.shape[0])):
        y = y.ravel()
    if y.ndim not in (1, 2) or len(y) != A.shape[0]:
        hint = _shape_hint(a, b, A.shape, y.shape)
        raise y_source.error(f"y has shape {y.shape}, but A in {a_source.path} has {A.shape[0]} rows{hint}")
    if a.table and b.table:
        y = y[_rows.row_order(a.table, b.table)]
    if not sparse.issparse(A):
        _columns.check_copies(a_source, A, y, a, b)
    if not a_name:
        note_alternatives(a_source, in_a, "A", a, b)
    if not y_name:
        note_alternatives(y_source, in_y, "y", b, a)
    if a.table:
        a.table.account()
    if b.table and b.table is not a.table:
        b.table.account(target_only=b.table.target is not None)
    _tell(note, options)
    return A, y, a.table.column_names() if a.table else None


def read_prior(
    file: str | PathLike[str],
    *,
    decimal: str | None = None,
    labels: bool | None = None,
    max_gib: float = MAX_GIB,
    note: Callable[[str], object] | None = None,
    columns: Sequence[str] | None = None,
) -> Array:
    """Read the (n,) probabilities for a solver's ``prior``. The formats and options are those of `read_problem`.

    If the file names its entries, they are put in the order of ``columns``, the names from `read_named_problem`.
    """
    source, entries = _list(Path(file), Options(decimal, labels, max_gib))
    entry = choose_prior(source, entries)
    if entry.table:
        _headers.find_prior_header(entry.table)
        _labels.drop_labels(entry.table, None, True)
    prior = _load(source, entry, dense=True).ravel()
    if entry.table:
        prior = prior[_rows.prior_order(entry.table, columns)]
        entry.table.account()
    _tell(note, source.options)
    return prior


def _find_y(source: Source, entries: list[Entry], name: str | None, a: Entry) -> Entry:
    """A column of the table that is ``A`` or that is alone in its file, or else an array of its own."""
    home = next((entry for entry in entries if entry is a or len(entries) == 1), None)
    alone = home is a and len(entries) == 1
    if home and home.table and not any(entry.name == name for entry in entries if entry is not home):
        if name and (target := _columns.find_target(home.table, name)):
            return target
        if alone or (name and name != home.name):
            raise _columns.no_target(home.table, name)
    if alone:
        raise source.error(f"holds only one array, {a}; give the file with y as well")
    return choose_y(source, entries, name, a)


def _separate_labels(a: Entry, b: Entry) -> None:
    """Tell headers, labels and totals from the data."""
    if a.table and a.table is b.table:
        _rows.check_total(a.table, False)
        _labels.drop_labels(a.table, None, False)
        return
    for table, other in ((a.table, b), (b.table, a)):
        if table:
            _rows.check_total(table, len(table.rows) in other.shape)
    whole_y = b.table if b.table and b.table.target is None else None
    _headers.find_headers(a.table, whole_y, (a.shape or (0,))[0], b.shape)
    if b.table:  # y first: its labels are the easier to tell
        _labels.drop_labels(b.table, a.table, b.table is whole_y)
    if a.table:
        _labels.drop_labels(a.table, b.table, False)


def _shape_hint(a: Entry, b: Entry, a_shape: tuple[int, ...], y_shape: tuple[int, ...]) -> str:
    """What may explain why ``y`` does not have a row for each of ``A``."""
    if not y_shape:
        return ""
    short, long = (b.table, a.table) if y_shape[0] < a_shape[0] else (a.table, b.table)
    header = _headers.header_hint(short, long) if abs(y_shape[0] - a_shape[0]) == 1 else ""
    transposed = "; is A transposed?" if y_shape[0] == a_shape[1] else ""
    return (_rows.lone_row_hint(short, long) or header) + transposed


def _tell(note: Callable[[str], object] | None, options: Options) -> None:
    """Pass on the choices made, which is done last so that a refusal stands alone."""
    if note:
        for line in options.notes:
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


def _list(path: Path, options: Options) -> tuple[Source, list[Entry]]:
    """A file, and the arrays in it."""
    with _reading(path):
        source = Source(path, options)
        return source, _formats.entries(source)


def _load(source: Source, entry: Entry, dense: bool = False) -> Matrix:
    assert entry.load
    source.check_size(str(entry), entry.nbytes)
    with _reading(source.path):
        value: Any = entry.load()  # SciPy's sparse classes share no type that has their methods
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
