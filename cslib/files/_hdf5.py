"""HDF5, and so MATLAB v7.3, which stores arrays transposed, complex numbers as pairs and sparse matrices as groups."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod
from typing import TypeAlias

import h5py
import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib.files._entry import Entry, Matrix, dense_bytes, sparse_bytes
from cslib.files._matlab import NUMBERS
from cslib.files._source import Source

# The datasets in such a group are parts of something else, and would be misread as arrays.
FOREIGN = {"pandas_type": "pandas table; use to_csv", "OCTAVE_NEW_FORMAT": "Octave HDF5; use save -v7"}
Item: TypeAlias = h5py.Group | h5py.Dataset | h5py.Datatype | h5py.ExternalLink
MOST_LINKS = 17  # HDF5 follows a chain of 16 soft links to a hard one


def entries(source: Source) -> list[Entry]:
    """The datasets in the file, and those in its groups and structs."""
    with source.open() as stream, h5py.File(stream, "r") as file:
        return list(_members(source, file, "", {file.id}))


def _members(source: Source, group: h5py.Group, prefix: str, above: set[h5py.h5g.GroupID]) -> Iterator[Entry]:
    for key in group.id:  # as bytes, since a name need not be UTF-8
        if key.startswith(b"#"):
            continue
        name, item = prefix + key.decode(errors="replace"), _follow(group, key)
        if item is None:
            yield Entry(name, kind="a link to nothing", unseen=True, lost=True)
        elif where := _elsewhere(item):
            yield Entry(name, kind=f"{where}; name the file that holds its values, or copy them in", unseen=True)
        elif _is_struct(item) and item.id not in above:
            yield from _members(source, item, f"{name}.", above | {item.id})
        else:
            yield replace(_entry(source, name, item), original=f"{source.path}:{item.name}")


def _follow(group: h5py.Group, path: bytes, links: int = MOST_LINKS) -> Item | None:
    """What a path leads to within the file: an object, a link out of the file, or None."""
    item = group.file["/"] if path.startswith(b"/") else group
    for key in (key for key in path.split(b"/") if key not in (b"", b".")):
        if not links or not isinstance(item, h5py.Group) or not item.id.links.exists(key):
            return item if isinstance(item, h5py.ExternalLink) else None
        kind = item.id.links.get_info(key).type
        if kind == h5py.h5l.TYPE_EXTERNAL:
            return h5py.ExternalLink(*(part.decode(errors="replace") for part in item.id.links.get_val(key)))
        item = _follow(item, item.id.links.get_val(key), links - 1) if kind == h5py.h5l.TYPE_SOFT else item[key]
    return item


def _elsewhere(item: Item) -> str:
    """How its values lie outside it, if they do. HDF5 cannot follow from a stream, and fills what it misses with 0."""
    if isinstance(item, h5py.ExternalLink):
        return f"a link to {item.path} in {item.filename}"
    if isinstance(item, h5py.Dataset) and item.is_virtual:
        return "a virtual dataset"
    if isinstance(item, h5py.Dataset) and item.external:
        return f"raw data in {item.external[0][0]}"
    return ""


def _matlab_class(item: Item) -> str:
    # MATLAB's strings are of fixed length. The others lie in a heap, where damage can make HDF5 loop for ever.
    classed = "MATLAB_class" in item.attrs and item.attrs.get_id("MATLAB_class").dtype.kind == "S"
    return str(np.asarray(item.attrs["MATLAB_class"]).astype(str).item()) if classed else ""


def _is_struct(item: Item) -> bool:
    marked = any(mark in item.attrs for mark in (*FOREIGN, "MATLAB_sparse"))
    return isinstance(item, h5py.Group) and not marked and _matlab_class(item) in ("", "struct")


def _entry(source: Source, name: str, item: Item) -> Entry:
    if foreign := [what for mark, what in FOREIGN.items() if mark in item.attrs]:
        return Entry(name, kind=foreign[0])
    if "MATLAB_sparse" in item.attrs:
        parts: dict[str, Item] = {key: _follow(item, key.encode()) for key in item}
        if where := next(filter(None, map(_elsewhere, parts.values())), ""):
            return Entry(name, kind=where, unseen=True)
        shape = int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1
        stored = max(parts["data"].size, parts["ir"].size) if "data" in parts else 0
        nbytes = sparse_bytes(shape, stored, bool(stored and parts["data"].dtype.names))
        return Entry(name, shape, nbytes, partial(_load, source, item.name, shape), "sparse")
    if "MATLAB_empty" in item.attrs or getattr(item, "shape", ()) is None:
        return Entry(name, kind="empty")
    if (kind := _matlab_class(item)) not in NUMBERS | {""} or not _holds_numbers(item):
        return Entry(name, kind=kind or "not numbers")
    shape = item.shape[::-1] if _is_matlab(source) else item.shape
    return Entry(name, shape, dense_bytes(shape, item.dtype), partial(_load, source, item.name, shape))


def _has_gaps(dataset: h5py.Dataset) -> bool:
    """Whether chunks are missing, as after a write that broke off, or in a matrix written block by block."""
    if not dataset.chunks:
        return False
    return bool(dataset.id.get_num_chunks() < prod(-(-n // side) for n, side in zip(dataset.shape, dataset.chunks)))


def _is_matlab(source: Source) -> bool:
    return source.head.startswith(b"MATLAB") or source.suffix == ".mat"


def _holds_numbers(item: Item) -> bool:
    try:
        return isinstance(item, h5py.Dataset) and (item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag"))
    except TypeError:  # NumPy has no such type
        return False


def _load(source: Source, name: str, shape: tuple[int, ...]) -> Matrix:
    with source.open() as stream, h5py.File(stream, "r") as file:
        item = file[name]
        if isinstance(item, h5py.Dataset):
            if item.size and not item.id.get_storage_size():
                raise source.error(f"{name} was created, but its values were never written")
            if _has_gaps(item):
                source.note(f"parts of {name} were never written, and are read as {item.fillvalue}")
            values = _unpacked(source, item, _values(item))
            return values.T if _is_matlab(source) else values
        if "data" not in item:
            return sparse.csc_array(shape)
        return sparse.csc_array((_values(item["data"]), item["ir"][()], item["jc"][()]), shape=shape)


def _values(dataset: h5py.Dataset) -> Array:
    data = np.asarray(dataset[()])
    if not data.dtype.names:
        return data
    values = data["real"].astype(np.complex64 if data["real"].dtype.char == "f" else complex)
    values.imag = data["imag"]
    return values


def _unpacked(source: Source, dataset: h5py.Dataset, values: Array) -> Array:
    """The values that the stored ones stand for, by netCDF's conventions."""
    attributes = dataset.attrs
    _refuse_missing(source, dataset, values)
    if values.dtype.kind in "iu" and "_Unsigned" in attributes:
        unsigned = np.asarray(attributes["_Unsigned"]).astype(str).item().lower() in ("true", "1")
        values = values.view(f"{values.dtype.byteorder}{'u' if unsigned else 'i'}{values.dtype.itemsize}")
    for key, apply in (("scale_factor", np.multiply), ("add_offset", np.add)):
        if key in attributes:
            amount = np.asarray(attributes[key])
            if amount.size != 1 or amount.dtype.kind not in "iuf":
                raise source.error(f"the {key} of {dataset.name} is not one number")
            values = values.astype(values.dtype if values.dtype.kind in "fc" else float, copy=False)
            apply(values, amount.item(), out=values)
    return values


def _refuse_missing(source: Source, dataset: h5py.Dataset, values: Array) -> None:
    marks = {key: dataset.attrs[key] for key in ("_FillValue", "missing_value") if key in dataset.attrs}
    # HDF5's own fill, which netCDF sets even without the attribute. But 0, 1 and any byte are ordinary values.
    if dataset.dtype.kind in "iuf" and dataset.dtype.itemsize > 1 and dataset.fillvalue not in (0, 1):
        marks["fill value"] = dataset.fillvalue
    for key, given in marks.items():
        listed = np.ravel(given)
        # The attribute may be in another precision or sign than the values. A cast could turn any other into data.
        alike = values.dtype.kind == "f" or (listed.dtype.kind in "iu" and listed.itemsize == values.itemsize)
        for mark in listed.astype(values.dtype if alike else float):
            if (missing := values == mark).any():
                where = [int(i) for i in np.unravel_index(missing.argmax(), values.shape)]
                raise source.error(f"{dataset.name}{where} is missing: it holds the {key}, {mark}")
