"""List the arrays in NumPy, MATLAB and Matrix Market files from their headers alone."""

import io
import zipfile
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
from scipy import sparse

from cslib.files._entry import Entry, FileError
from cslib.files._text import decode

MATLAB_NUMBERS = {"double", "single", "logical", "sparse"} | {f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64)}


def entries(path: Path) -> list[Entry] | None:
    """The arrays in a file, which is known by its first bytes, or None if it may be text."""
    with path.open("rb") as file:
        head = file.read(520)
    if head.startswith(b"\x93NUMPY"):
        with path.open("rb") as file:
            return [_npy_entry(path.stem, file, partial(np.load, path, allow_pickle=False))]
    if head.startswith(b"PK\x03\x04"):
        return _npz(path)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return _hdf5(path, matlab=head.startswith(b"MATLAB") or path.suffix.lower() == ".mat")
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or (path.suffix.lower() == ".mat" and b"\0" in head[:4]):
        return _mat(path)
    banner = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").lower()  # in any Unicode encoding
    if banner.startswith(b"%%matrixmarket") or path.name.lower().endswith((".mtx", ".mtx.gz")):
        return [_matrix_market(path, head)]
    if head.startswith(b"\x80") and head[1:2] in b"\x02\x03\x04\x05":
        raise FileError(f"{path}: a pickle, which could run code and is never opened; save it with numpy.save")
    if path.suffix.lower() in (".npy", ".npz", ".mat"):
        raise FileError(f"{path}: not a {path.suffix} file, despite its name (in Octave, use save -v7)")
    return None


def _npy_entry(name: str, file: IO[bytes], load: Any) -> Entry:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        kind = "pickled objects, which are never opened" if dtype.hasobject else "not numbers"
        return Entry(name, shape, prod(shape) * dtype.itemsize, None, kind)
    return Entry(name, shape, prod(shape) * max(16 if dtype.kind == "c" else 8, dtype.itemsize), load)


def _npz(path: Path) -> list[Entry]:
    def load(name: str) -> Any:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    found = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    found[member[:-4]] = _npy_entry(member[:-4], file, partial(load, member))
    if not found:
        raise FileError(f"{path}: a zip archive with no NumPy arrays; save a spreadsheet as CSV")
    if {"format", "shape", "data"} <= found.keys() and found["shape"].shape == (2,):  # from scipy.sparse.save_npz
        shape = tuple(load("shape").tolist())
        nbytes = sum(entry.nbytes for entry in found.values()) + 8 * sum(shape)
        return [Entry(path.stem, shape, nbytes, partial(sparse.load_npz, path), "sparse")]
    return list(found.values())


def _mat(path: Path) -> list[Entry]:
    def load(name: str) -> Any:
        return scipy.io.loadmat(path, variable_names=[name], appendmat=False)[name]

    found = []
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        # The listing does not count a sparse matrix's nonzeros, nor tell a sparse logical from a full one.
        nbytes = 8 * sum(shape) + path.stat().st_size if kind == "sparse" else 8 * prod(shape)
        found.append(Entry(name, shape, nbytes, partial(load, name) if kind in MATLAB_NUMBERS else None, kind))
    return found


def _hdf5(path: Path, matlab: bool) -> list[Entry]:
    """MATLAB v7.3 stores each array transposed, complex numbers as pairs, and sparse matrices as groups."""
    import h5py

    def values(dataset: Any) -> Any:
        data = dataset[()]
        return data["real"] + 1j * data["imag"] if data.dtype.names == ("real", "imag") else data

    def load(name: str, shape: tuple[int, ...]) -> Any:
        with h5py.File(path, "r") as file:
            item = file[name]
            if isinstance(item, h5py.Dataset):
                return values(item).T if matlab else values(item)
            if "data" not in item:
                return sparse.csc_array(shape)
            return sparse.csc_array((values(item["data"]), item["ir"][()], item["jc"][()]), shape=shape)

    found = []
    with h5py.File(path, "r") as file:
        for name in file:
            if name.startswith("#") or not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            item = file[name]
            kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()
            if "MATLAB_sparse" in item.attrs:
                shape: tuple[int, ...] = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
                nbytes = 16 * sum(part.size for part in item.values()) + 8 * sum(shape)
                found.append(Entry(name, shape, nbytes, partial(load, name, shape), "sparse"))
            elif "MATLAB_empty" in item.attrs:
                found.append(Entry(name, (), 0, None, "empty"))
            elif isinstance(item, h5py.Dataset) and kind in MATLAB_NUMBERS:
                shape = item.shape[::-1] if matlab else item.shape
                nbytes = prod(shape) * (16 if item.dtype.kind in "cV" else 8)
                found.append(Entry(name, shape, nbytes, partial(load, name, shape)))
            else:
                found.append(Entry(name, (), 0, None, "group" if kind == "double" else kind))
    return found


def _matrix_market(path: Path, head: bytes) -> Entry:
    def read(reader: Any) -> Any:
        if head.startswith(b"\x1f\x8b") or (head.startswith(b"%%") and b"\n" in head):
            return reader(path)
        # SciPy takes neither a byte-order mark, nor UTF-16, nor lines that end in a bare carriage return.
        return reader(io.BytesIO("\n".join([*decode(path).lstrip("\ufeff").splitlines(), ""]).encode()))

    m, n, stored, layout, field, _ = read(scipy.io.mminfo)
    width = 16 if field == "complex" else 8
    nbytes = m * n * width if layout == "array" else stored * (width + 16) + 8 * (m + n)
    return Entry(path.stem, (m, n), nbytes, partial(read, scipy.io.mmread))
