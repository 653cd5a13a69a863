"""HDF5, and so MATLAB v7.3, which stores arrays transposed, complex numbers as pairs and sparse matrices as groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from cslib.files._entry import Entry, dense_bytes, sparse_bytes
from cslib.files._matlab import NUMBERS
from cslib.files._source import Source

# The datasets in such a group are parts of something else, and would be misread as arrays.
FOREIGN = {"pandas_type": "pandas table; use to_csv", "OCTAVE_NEW_FORMAT": "Octave HDF5; use save -v7"}


def entries(source: Source) -> list[Entry]:
    """The datasets in the file, and those in its groups and structs."""
    with _open(source) as file:
        return list(_members(source, file, {file.id}))


@contextmanager
def _open(source: Source) -> Iterator[Any]:
    with source.open() as stream, h5py.File(stream, "r") as file:
        yield file


def _members(source: Source, group: Any, above: set[Any]) -> Iterator[Entry]:
    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        item = group[key]
        name = item.name[1:].replace("/", ".")
        # MATLAB's strings are of fixed length. The others lie in a heap, where damage can make HDF5 loop for ever.
        classed = "MATLAB_class" in item.attrs and item.attrs.get_id("MATLAB_class").dtype.kind == "S"
        kind = np.asarray(item.attrs["MATLAB_class"]).astype(str).item() if classed else ""
        if foreign := [what for mark, what in FOREIGN.items() if mark in item.attrs]:
            yield Entry(name, kind=foreign[0])
        elif "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            stored = max(item[part].size for part in ("data", "ir")) if "data" in item else 0
            nbytes = sparse_bytes(shape, stored, bool(stored and item["data"].dtype.names))
            yield Entry(name, shape, nbytes, partial(_load, source, item.name, shape), "sparse")
        elif isinstance(item, h5py.Group) and kind in ("", "struct") and item.id not in above:
            yield from _members(source, item, above | {item.id})
        elif "MATLAB_empty" in item.attrs or getattr(item, "shape", ()) is None:
            yield Entry(name, kind="empty")
        elif kind in NUMBERS | {""} and _holds_numbers(item):
            shape = item.shape[::-1] if _is_matlab(source) else item.shape
            yield Entry(name, shape, dense_bytes(shape, item.dtype), partial(_load, source, item.name, shape))
        else:
            yield Entry(name, kind=kind or "not numbers")


def _is_matlab(source: Source) -> bool:
    return source.head.startswith(b"MATLAB") or source.suffix == ".mat"


def _holds_numbers(item: Any) -> bool:
    try:
        return isinstance(item, h5py.Dataset) and (item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag"))
    except TypeError:  # NumPy has no such type
        return False


def _load(source: Source, name: str, shape: tuple[int, ...]) -> Any:
    with _open(source) as file:
        item = file[name]
        if isinstance(item, h5py.Dataset):
            return _values(item).T if _is_matlab(source) else _values(item)
        if "data" not in item:
            return sparse.csc_array(shape)
        return sparse.csc_array((_values(item["data"]), item["ir"][()], item["jc"][()]), shape=shape)


def _values(dataset: Any) -> Any:
    data = np.asarray(dataset[()])
    if not data.dtype.names:
        return data
    values = data["real"].astype(np.complex64 if data["real"].dtype.char == "f" else complex)
    values.imag = data["imag"]
    return values
