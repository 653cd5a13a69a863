"""List the arrays in NumPy's files from their headers alone."""

import zipfile
from collections.abc import Callable
from functools import partial
from math import prod
from typing import IO

import numpy as np
from scipy import sparse

from cslib.files._entry import Entry, Matrix, dense_bytes, sparse_bytes
from cslib.files._source import Source


def npy_entries(source: Source) -> list[Entry]:
    """The one array in the file."""
    load = partial(source.read, partial(np.load, allow_pickle=False))
    return [source.read(lambda file: _entry(source.stem, file, load))]


def npz_entries(source: Source) -> list[Entry]:
    """The arrays in the archive, or the sparse matrix that they make up."""

    def load(name: str) -> Matrix:
        return source.read(lambda file: np.load(file, allow_pickle=False)[name])

    found = {}
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    found[member[:-4]] = _entry(member[:-4], file, partial(load, member))
    if not found:
        raise source.error("a zip archive with no NumPy arrays; unpack it, or save a spreadsheet as .xlsx or CSV")
    if {"format", "shape", "data"} <= found.keys() and found["shape"].shape in ((1,), (2,)):  # from save_npz
        shape = tuple(load("shape").tolist())
        nbytes = sparse_bytes(shape, 0, False) + 2 * sum(entry.nbytes for entry in found.values())
        return [Entry(source.stem, shape, nbytes, partial(source.read, sparse.load_npz), "sparse")]
    return list(found.values())


def _entry(name: str, file: IO[bytes], load: Callable[[], Matrix]) -> Entry:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        kind = "pickled objects, which are never opened" if dtype.hasobject else "not numbers"
        return Entry(name, shape, prod(shape) * dtype.itemsize, None, kind)
    return Entry(name, shape, dense_bytes(shape, dtype), load)
